"""Three decoders of Reed-Solomon, BCH and Goppa codes, around one key equation."""
