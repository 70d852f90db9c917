"""What the binary and the text form of bare words have in common."""

from __future__ import annotations

from dataclasses import dataclass

from agc.codes.base import Code
from agc.support.arrays import Mask, Words
from agc.support.errors import AgcError


@dataclass
class Rows:
    """Some messages or some words, one in each row."""

    symbols: Words
    erased: Mask | None = None  # of the same shape
    padding: int = 0  # zeros put in front of a shortened last row, which then is the only row


@dataclass
class Side:
    """One side of a code's encoder: its messages, or its words. Each form adds `read` and `render`."""

    code: Code
    is_words: bool

    @property
    def length(self) -> int:
        """Symbols in a row."""
        return self.code.n if self.is_words else self.code.k

    @property
    def noun(self) -> str:
        return "word" if self.is_words else "message"

    @property
    def field_size(self) -> int:
        return self.code.field_spec.order

    @property
    def batch_size(self) -> int:
        """How many rows are read at a time: one thread's share."""
        return max(1, self.code.symbols_per_part // self.code.n)

    def not_a_symbol(self, place: str, value: object) -> AgcError:
        """The error for a value that is too large for the field."""
        largest = self.field_size - 1
        return AgcError(
            f"{place}: {value} is not a symbol of {self.code.field_spec}; "
            f"use 0 to {largest} ({largest:#x}), or another code"
        )
