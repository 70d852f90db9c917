"""The bytes that begin each header. They stand alone, so that looking for them loads no code and no kernel."""

MARKER = b"\x89AGC\xd3\x1a\x6e\xb5"
SPELT_MARKER = MARKER.hex().encode()
