"""Generalised minimum distance decoding of concatenated codes."""
