"""Section 6.3: virtual extension, which decodes the powers of a word as interleaved rows."""
