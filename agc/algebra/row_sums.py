"""Adding multiples of the rows of a matrix to words, in every way and a part at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.kernels.buffers import writable
from agc.kernels.jit import kernel
from agc.support.arrays import Integers, Words

_ITEMS_AT_A_TIME = 1 << 18  # of new sums
_ITEMS_OF_MULTIPLES = 1 << 22  # of the table of all multiples of all rows. Past this, each is made when it is needed.


class Sums(NamedTuple):
    """Some words to which multiples of rows are added, in the order of the rows."""

    words: Words
    next_rows: Integers  # [sum] = the first row that may still be added
    origins: Integers  # [sum] = the index of the word that it began as

    @classmethod
    def beginning(cls, words: Words, next_rows: Integers | int = 0) -> Sums:
        return cls(words, np.full(len(words), next_rows), np.arange(len(words)))

    @classmethod
    def joined(cls, parts: Iterable[Sums]) -> Sums:
        words, next_rows, origins = zip(*parts)
        return cls(np.concatenate(words), np.concatenate(next_rows), np.concatenate(origins))


class RowSums:
    """The rows of a binary matrix may be packed, as in linear_codes.py. Sums come in the order of their origins."""

    def __init__(self, field: Field, rows: Words) -> None:
        self.field = field
        self.rows = rows
        self._multiples: Words | None = rows if field.order == 2 else None  # row by row, each multiple other than 0

    def zero(self) -> Sums:
        return Sums.beginning(np.zeros((1, self.rows.shape[1]), self.rows.dtype))

    def leading_with_one(self, weight: int) -> Iterator[Sums]:
        """Yield the sums of so many rows in which the first has the factor 1. That row is their origin."""
        return self.extended(Sums.beginning(self.rows, np.arange(len(self.rows)) + 1), weight - 1)

    def extended(self, sums: Sums, added: int, spare: int = 0) -> Iterator[Sums]:
        """Yield the sums with so many more rows, none among the last `spare`. Going depth first holds few at a time."""
        if added == 0:
            yield sums
            return
        for fewer in self.extended(sums, added - 1, spare + 1):
            yield from self._with_one_more_row(fewer, len(self.rows) - spare)

    def _with_one_more_row(self, sums: Sums, row_count: int) -> Iterator[Sums]:
        units = self.field.units
        ends = (np.maximum(row_count - sums.next_rows, 0) * units).cumsum()  # [sum] = the new sums up to its last
        total = int(ends[-1])
        at_a_time = max(_ITEMS_AT_A_TIME // max(self.rows.shape[1], 1), 1)
        for start in range(0, total, at_a_time):
            old, multiples = np.empty((2, min(at_a_time, total - start)), np.int64)
            _list_choices(ends, start, row_count * units, old, multiples)
            words = self._added(sums.words, old, multiples)
            yield Sums(words, multiples // units + 1, sums.origins[old])

    def _added(self, words: Words, old: Integers, indices: Integers) -> Words:
        """Return words[old] plus multiples. A multiple's index is its row times the units, plus its factor less 1."""
        field = self.field
        units = field.units
        if self._multiples is None and self.rows.size * units <= _ITEMS_OF_MULTIPLES:
            products = field.mul(np.arange(1, units + 1)[:, None], self.rows[:, None])
            self._multiples = products.reshape(len(self.rows) * units, self.rows.shape[1])
        if self._multiples is None:
            multiples = field.mul(indices[:, None] % units + 1, self.rows.take(indices // units, axis=0))
            return field.add(words.take(old, axis=0), multiples)
        sums = np.empty((len(old), words.shape[1]), words.dtype)
        if field.binary:
            _xor_rows(writable(words), old, writable(self._multiples), indices, sums)
        elif field.spec.degree == 1:
            _add_rows_modulo(field.order, writable(words), old, writable(self._multiples), indices, sums)
        else:
            sums = field.add(words.take(old, axis=0), self._multiples.take(indices, axis=0))
        return sums


@kernel
def _list_choices(ends: Integers, start: int, multiple_count: int, old: Integers, multiples: Integers) -> None:
    """List for each new sum from `start` on its old one and the added multiple. Those of each run to the last."""
    at = 0
    for i in range(len(old)):
        while ends[at] <= start + i:
            at += 1
        old[i] = at
        multiples[i] = multiple_count - (ends[at] - start - i)


@kernel
def _xor_rows(left: Words, of_left: Integers, right: Words, of_right: Integers, sums: Words) -> None:
    """Set sums to left[of_left] ^ right[of_right]."""
    for i in range(len(sums)):
        first, second, total = left[of_left[i]], right[of_right[i]], sums[i]
        for item in range(len(total)):
            total[item] = first[item] ^ second[item]


@kernel
def _add_rows_modulo(prime: int, left: Words, of_left: Integers, right: Words, of_right: Integers, sums: Words) -> None:
    """Set sums to (left[of_left] + right[of_right]) % prime."""
    for i in range(len(sums)):
        first, second, total = left[of_left[i]], right[of_right[i]], sums[i]
        for item in range(len(total)):
            # All in 16 bits, so that a vector holds many. The sum itself might not fit them.
            room = np.uint16(prime - second[item])
            total[item] = (
                np.uint16(first[item] - room) if first[item] >= room else np.uint16(first[item] + second[item])
            )
