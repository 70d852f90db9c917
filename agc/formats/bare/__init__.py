"""Bare messages and words, with no header and no checksum."""
