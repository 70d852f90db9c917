"""Three decoders of Reed-Solomon, BCH and Goppa codes share one key equation."""
