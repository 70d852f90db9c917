"""Decoders for words that have erasures and no errors."""
