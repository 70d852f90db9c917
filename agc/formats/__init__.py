"""Bytes and text to batches of words, and back.

Each folder is one format, and archive/ is made of side files. The files beside them know no format in particular.
"""
