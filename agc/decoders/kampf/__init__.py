"""These are the decoders of Kampf, "Decoding Hermitian Codes - An Engineering Approach"."""
