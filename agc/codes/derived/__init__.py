"""The codes in this package are made from other codes."""
