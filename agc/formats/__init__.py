"""Bytes and text to batches of words, and back.

Each folder is one format. The files beside them know no format in particular.
"""
