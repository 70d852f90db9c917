"""How long it takes to go through codewords, and how a search reports on itself. This module loads no numerics.

Times are estimates, in seconds on one core of the machine in docs/performance.md. They choose among methods, size the
parts of the work, and tell what is hopeless. No result depends on them.
"""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

from agc.algebra.fields import FieldSpec

PART = 0.005  # what a thread takes at a time: long next to handing it over, and short next to the wait after Ctrl-C
LARGEST_TABLE = 1 << 24  # bytes of tails

# For one head and one tail.
_COMPARING_A_WORD = 0.16e-9
_COMPARING_A_BYTE = 0.012e-9
_COUNTING_A_WORD = 0.2e-9
# For one sum of rows.
_MAKING_A_WORD = 50e-9
_ADDING_A_BYTE = 1e-9
_ADDING_A_DIGIT = 8e-9  # in an extension field of odd characteristic
# For one row reduction.
_STARTING_A_REDUCTION = 400e-6
_MOVING_A_SYMBOL = 8e-9
_MULTIPLYING_BYTES = 0.05e-9

_BITS_OF_AN_ITEM = 64


class Bounds(NamedTuple):
    """The bounds on a minimum distance."""

    lower: int
    upper: int  # the weight of a codeword that was seen, or Singleton's bound

    @property
    def is_exact(self) -> bool:
        return self.lower == self.upper

    def with_word(self, weight: int) -> Bounds:
        assert weight >= self.lower, "a codeword is lighter than the proven bound"
        return Bounds(self.lower, min(self.upper, weight))

    def at_least(self, bound: float) -> Bounds:
        """Return the bounds once no word that has not been seen is lighter than this."""
        return Bounds(int(min(max(self.lower, bound), self.upper)), self.upper)


class SearchStep(NamedTuple):
    """A search is an iterator of these. It does a few milliseconds of work for each, and can be left at any."""

    bounds: Bounds
    spent: float
    left: float  # at most, since a lighter word shortens a search for the distance
    weights: list[int] | None = None  # in the last step of a search for them


class WordCosts:
    """The size of a word of one length, and the times that work on it takes."""

    def __init__(self, spec: FieldSpec, length: int) -> None:
        if spec.order == 2:
            self.bytes = -(-length // _BITS_OF_AN_ITEM) * _BITS_OF_AN_ITEM // 8
        else:
            self.bytes = length * -(-(spec.order - 1).bit_length() // 8)
        has_kernel = spec.characteristic == 2 or spec.degree == 1
        adding = self.bytes * _ADDING_A_BYTE if has_kernel else length * spec.degree * _ADDING_A_DIGIT
        self.making = _MAKING_A_WORD + adding
        self.comparing = _COMPARING_A_WORD + self.bytes * _COMPARING_A_BYTE
        self.counting = self.comparing + _COUNTING_A_WORD


def as_float(count: int) -> float:
    return float(count) if count.bit_length() < sys.float_info.max_exp else math.inf


def reduction_time(spec: FieldSpec, rows: int, n: int) -> float:
    return _STARTING_A_REDUCTION + rows * n * (_MOVING_A_SYMBOL + rows * spec.slowdown * _MULTIPLYING_BYTES)


def rows_of_tails(spec: FieldSpec, rows: int, n: int) -> int:
    """Return how many rows make the tails when counting weights: about as many as are left to make the heads."""
    tail_rows = 0
    while 2 * tail_rows < rows - 1 and spec.order ** (tail_rows + 1) * WordCosts(spec, n).bytes <= LARGEST_TABLE:
        tail_rows += 1
    return tail_rows


def counting_time(spec: FieldSpec, rows: int, n: int) -> float:
    """Return the time to count the weights of all sums of so many rows, with one multiple of each word."""
    costs = WordCosts(spec, n)
    tail_rows = rows_of_tails(spec, rows, n)
    tails = spec.order**tail_rows
    heads = as_float(spec.order ** (rows - tail_rows) // (spec.order - 1))
    return (heads + tails) * costs.making + heads * tails * costs.counting
