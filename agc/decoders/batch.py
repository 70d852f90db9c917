"""What a decoder is handed: words to correct in place."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agc.support.lazy import Array


def count_marks(marks: Array) -> Array:
    """In each row. Several times quicker than summing."""
    return np.bitwise_count(np.packbits(marks, axis=1)).sum(axis=1, dtype=np.int64)


@dataclass
class Steps:
    """One table of a trace."""

    title: str
    columns: Sequence[str]
    rows: list[Sequence[Any]] = field(default_factory=list)


@dataclass
class Batch:
    """A decoder replaces the words that it can decode and sets their `ok`. It leaves the others alone."""

    words: Array
    erased: Array | None = None
    trace: list[Steps] | None = None
    candidates: list[Array] | None = None  # a list decoder's findings, one array of codewords a word
    ok: Array = field(init=False)
    errors: Array = field(init=False)  # the symbols corrected in each word, erasures aside

    def __post_init__(self) -> None:
        self.ok = np.zeros(len(self.words), bool)
        self.errors = np.zeros(len(self.words), np.int64)
        if self.erased is not None and not self.erased.any():
            self.erased = None

    @property
    def mask(self) -> Array:
        """`erased` for kernels, with no columns if nothing is erased."""
        return np.zeros((len(self.words), 0), bool) if self.erased is None else self.erased

    def erasure_counts(self) -> Array:
        return np.zeros(len(self.words), np.int64) if self.erased is None else count_marks(self.erased)

    def changed(self, which: Array, codewords: Array) -> Array:
        """Where these codewords differ from the words `which`, erasures aside."""
        differs = codewords != self.words[which]
        return differs if self.erased is None else differs & ~self.erased[which]

    def accept(self, which: Array, codewords: Array, keep: Array) -> None:
        which, codewords = which[keep], codewords[keep]
        self.errors[which] = count_marks(self.changed(which, codewords))
        self.words[which], self.ok[which] = codewords, True

    def accept_within(self, which: Array, codewords: Array, distance: int) -> None:
        """Take the codewords for which 2 errors + erasures < distance."""
        errors = count_marks(self.changed(which, codewords))
        self.accept(which, codewords, 2 * errors + self.erasure_counts()[which] < distance)

    def hand_over(self, corrector: "Corrector", wanted: Array | bool = True) -> None:
        """Let another decoder try the wanted words that are still undecoded."""
        which = np.flatnonzero(~self.ok & wanted)
        if 0 < len(which) == len(self.words):
            corrector(self)
        elif len(which):
            rest = Batch(self.words[which], None if self.erased is None else self.erased[which], self.trace)
            corrector(rest)
            self.accept(which, rest.words, rest.ok)


Corrector = Callable[[Batch], None]
