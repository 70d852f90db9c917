"""The marker begins each header. It stands alone, so that looking for it loads no code and no kernel."""

MARKER = b"\x89AGC\xd3\x1a\x6e\xb5"
