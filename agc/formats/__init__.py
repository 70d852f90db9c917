"""Bytes and text to batches of words, and back."""
