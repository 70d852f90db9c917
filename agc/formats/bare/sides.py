"""Choosing the form in which bare messages and words are read and written."""

from __future__ import annotations

from agc.codes.base import Code
from agc.formats.bare.binary import Binary
from agc.formats.bare.text import Text


def side_of(code: Code, is_words: bool, base: int | None) -> Binary | Text:
    """The code's words or its messages: as text in base 16 or 10, or in binary if there is no base."""
    return Text(code, is_words, base) if base else Binary(code, is_words)
