"""This module says what every encoder does, and shares the words of a batch among the cores."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Protocol

from agc.support import threads
from agc.support.arrays import Words

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field

SYMBOLS_PER_PART = 1 << 19  # what a thread usually takes at a time, which should fit its cache
_LEAST_SHARED = 1 << 15  # symbols; for fewer, handing work to another thread takes longer than doing it


class Encoder(Protocol):
    """This is a one-to-one map from messages of k symbols to codewords of n, each a row of an array."""

    def encode(self, messages: Words) -> Words: ...

    def messages(self, words: Words) -> Words:
        """Return the message of each codeword. Nothing is checked or corrected."""


class SharedCode(Protocol):
    """These members of a code decide how its words are shared among threads."""

    n: int
    symbols_per_part: int

    @property
    def arithmetic(self) -> Field: ...


def in_parts(code: SharedCode, work: Callable[[slice], object], words: int) -> None:
    """Share so many words among the cores, in parts that fit their caches."""
    jobs = threads.idle_jobs() if words * code.n >= _LEAST_SHARED else 1
    words_for_each = -(-words // jobs)
    words_in_cache = max(code.symbols_per_part // code.n, 1)
    threads.in_parts(work, words, min(words_in_cache, words_for_each))


def map_rows(code: SharedCode, function: Callable[[Words], Words], rows: Words, width: int) -> Words:
    """Return function(rows), which has this width, worked out on all cores if the rows are many."""
    if 0 < len(rows) * code.n <= code.symbols_per_part:
        return function(rows)
    result = code.arithmetic.zeros(len(rows), width)

    def map_part(part: slice) -> None:
        result[part] = function(rows[part])

    in_parts(code, map_part, len(rows))
    return result
