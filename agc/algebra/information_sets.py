"""Searching a linear code by Brouwer and Zimmermann's method. See Grassl, "Searching for linear codes with large
minimum distance".

An information set is k positions that determine a codeword. The words with w symbols other than 0 on such a set are
the sums of multiples of w rows of the generator matrix that is the identity there. Once these have been seen for all
weights up to w, every other word has more than w such symbols on that set. With several disjoint sets, those counts
add up to a lower bound on the weight of every word that has not been seen. A set that has to borrow some positions
from earlier ones counts for that much less.

The same holds for the words of a coset, so the search also finds the lightest error that explains a received word.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from agc.algebra.effort import as_float
from agc.algebra.field_arithmetic import Field
from agc.algebra.linear_codes import Tails
from agc.algebra.matrices import complement, multiply, row_reduce
from agc.algebra.row_sums import RowSums, Sums
from agc.support.arrays import Integers, Symbols, Words
from agc.support.lazy import building

_MOST_SETS = 64  # a code with room for more has so few words that it is soon searched whole
_SYMBOLS_OF_ALL_SETS = 1 << 25
_SYMBOLS_OF_TAILS = 1 << 19  # which should fit the second-level cache
_SYMBOLS_OF_MULTIPLES = 1 << 25  # in all multiples of all rows, past which adding them counts as out of reach
_COST_OF_A_WORD = 8  # besides its symbols, in comparisons of one symbol


class _TailTable(NamedTuple):
    """A table of all sums of multiples of some number of rows, sorted by their first row."""

    words: Words
    starts: Integers  # [row] = the first sum that has no earlier row; one more entry is for "no row left"
    compared: Tails  # the same words, off the information set


class InformationSet:
    def __init__(self, field: Field, generator: Symbols, preferred: Integers, others: Integers) -> None:
        """Take as many of the `preferred` positions as it can. Words are compared there and on the `others`.

        Raises ValueError if these positions do not determine a codeword.
        """
        self.field = field
        k, n = generator.shape
        in_use = np.concatenate([preferred, others])
        order = np.concatenate([in_use, complement(in_use, n)])
        reduced, pivots = row_reduce(field, generator[:, order], len(in_use))
        if len(pivots) < k:
            raise ValueError("the positions hold no information set")
        self.rows = field.array(reduced[:, order.argsort()])  # the identity on `positions`
        self.positions = order[pivots]
        self.borrowed = int((pivots >= len(preferred)).sum())
        self.rest = np.delete(in_use, pivots)  # the other positions that are compared
        self._sums = RowSums(field, self.rows)
        self._tail_tables: dict[int, _TailTable] = {}

    def cleared(self, words: Words) -> Words:
        """Return each word less the codeword that agrees with it on this set."""
        agreeing = multiply(self.field, words.take(self.positions, axis=1), self.rows)
        return self.field.subtract(words, agreeing)

    def cost(self, weight: int) -> float:
        """Return the cost of adding so many rows to one word in every way, in comparisons of one symbol."""
        k, n = self.rows.shape
        if weight > 0 and k * self.field.units * n > _SYMBOLS_OF_MULTIPLES:
            return math.inf
        return self.count(weight) * (len(self.rest) + _COST_OF_A_WORD)

    def count(self, weight: int) -> float:
        """Return how many codewords have this weight on the set."""
        return as_float(math.comb(len(self.rows), weight) * self.field.units**weight)

    def heads(self, sums: Sums, added: int) -> Iterator[Sums]:
        """Yield the work of adding so many more rows to each sum in every way, as parts for `lightest`."""
        tail_weight = self._tail_weight(added)
        return self._sums.extended(sums, added - tail_weight, spare=tail_weight)

    def lightest(self, heads: Sums, added: int) -> tuple[Integers, Words]:
        """Return for each head the least weight off the set that the last rows can give it, and that word."""
        tails = self._tails(self._tail_weight(added))
        found = tails.compared.nearest(heads.words.take(self.rest, axis=1), tails.starts[heads.next_rows])
        return found.distances, self.field.subtract(heads.words, tails.words[found.tails])

    def _tail_weight(self, added: int) -> int:
        """Return how many of the added rows come from a table: as many as fit, but at least one."""
        weight = min(added, 1)
        while weight < added and self.count(weight + 1) * self.rows.shape[1] <= _SYMBOLS_OF_TAILS:
            weight += 1
        return weight

    def _tails(self, weight: int) -> _TailTable:
        with building:
            if weight not in self._tail_tables:
                self._tail_tables[weight] = self._tail_table(weight)
            return self._tail_tables[weight]

    def _tail_table(self, weight: int) -> _TailTable:
        k, n = self.rows.shape
        if weight == 0:
            words, first_rows = self.field.zeros(1, n), np.array([k])
        else:
            multiples = Sums.joined(self._sums.extended(self._sums.zero(), 1))
            by_first_row = multiples._replace(origins=multiples.next_rows - 1)
            words, _, first_rows = Sums.joined(self._sums.extended(by_first_row, weight - 1))
        starts = np.searchsorted(first_rows, np.arange(k + 1))
        return _TailTable(words, starts, Tails(words.take(self.rest, axis=1), self.field.order, len(self.rest)))


def disjoint_sets(field: Field, generator: Symbols, positions: Integers) -> list[InformationSet]:
    """Return information sets among these positions, if any, with as little overlap as a greedy choice gives."""
    most = min(max(_SYMBOLS_OF_ALL_SETS // generator.size, 1), _MOST_SETS)
    sets: list[InformationSet] = []
    unused = positions
    while len(sets) < most and generator[:, unused].any():
        try:
            sets.append(InformationSet(field, generator, unused, np.setdiff1d(positions, unused)))
        except ValueError:
            break
        unused = np.setdiff1d(unused, sets[-1].positions)
    return sets


class _Searchable(Protocol):
    """The facts about an information set on which the order of the search depends."""

    field: Field
    rows: Words
    borrowed: int

    def cost(self, weight: int) -> float: ...


_Set = TypeVar("_Set", bound=_Searchable)


class SearchStage(NamedTuple, Generic[_Set]):
    """A pass through the words that have one weight on one set."""

    information_set: _Set
    weight: int
    bound: float  # after this stage, no word that has not been seen is lighter; infinite once all have been seen


def stages(sets: list[_Set]) -> Iterator[SearchStage[_Set]]:
    """Yield the stages in the order that raises the bound most cheaply, until all words have been seen."""
    k = len(sets[0].rows)
    next_weights = dict.fromkeys(sets, 0)
    spent = 0.0

    def weights_to_next_gain(chosen: _Set) -> range:
        return range(next_weights[chosen], max(next_weights[chosen], chosen.borrowed) + 1)

    def cost(chosen: _Set, weights: range) -> float:
        return sum(map(chosen.cost, weights))

    while True:
        chosen = min(sets, key=lambda other: cost(other, weights_to_next_gain(other)))
        weights = weights_to_next_gain(chosen)
        spent += cost(chosen, weights)
        # Finishing one set sees every word. It is done as soon as that at most doubles the work so far.
        remaining = range(next_weights[sets[0]], k + 1)
        if sets[0].field.order ** k <= 2 * spent and cost(sets[0], remaining) <= spent:
            chosen, weights = sets[0], remaining
        for weight in weights:
            next_weights[chosen] = weight + 1
            if weight == k:
                yield SearchStage(chosen, weight, math.inf)
                return
            bound = sum(max(seen - other.borrowed, 0) for other, seen in next_weights.items())
            yield SearchStage(chosen, weight, bound)
