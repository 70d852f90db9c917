"""The minimum distance of a linear code, or bounds on it, by the search of information_sets.py."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from agc.algebra import effort, weights
from agc.algebra.effort import Bounds, SearchStep, WordCosts
from agc.algebra.field_arithmetic import Field
from agc.algebra.fields import FieldSpec
from agc.algebra.information_sets import InformationSet, SearchStage, disjoint_sets, stages
from agc.algebra.linear_codes import LinearCode, Tails, packed
from agc.algebra.matrices import complement
from agc.algebra.row_sums import RowSums, Sums
from agc.support.arrays import Integers, Symbols, Words
from agc.support.threads import in_order

_PLANS_KEPT = 1 << 12  # a search asks for the same few again and again
_COST_OF_A_HEAD = 2  # next to that of a tail, since it is sorted too, and only partly uses its first tile
_MOST_SETS = 64
_TIME_FOR_SETS = 0.5  # which goes by before the first step
# A set adds to the bound only from the weight of what it has borrowed. Past this, that is over 2^64 words.
_MOST_BORROWED = 64
# Guessing takes as long as the proof has so far, but at most this share of what the proof has left.
_SHARE_FOR_GUESSES = 1 / 8
_SEARCH_FOR_EACH_REDUCTION = 4  # how long a guess searches its set, next to the time that it takes to make that


def bounds_within(field: Field, generator: Symbols, budget: float) -> Bounds:
    """Return what a search proves in so many comparisons of one symbol. The result does not depend on the machine."""
    k, n = generator.shape
    bounds = Bounds(1, n - k + 1)
    for chosen, weight, bound in stages(disjoint_sets(field, generator, np.arange(n))):
        budget -= _comparisons(chosen, weight)
        if budget < 0 or bounds.is_exact:
            break
        parts = LightWords(field, chosen.rows.take(chosen.rest, axis=1)).parts(weight)
        bounds = bounds.with_word(min(in_order(_Part.least_weight, parts), default=n)).at_least(bound)
    return bounds


def _comparisons(chosen: InformationSet, weight: int) -> float:
    """Return the cost of a stage. Multiples of a word have the same weight, so only one of them is tried."""
    return chosen.rows.size if weight <= 1 else chosen.cost(weight) / chosen.field.units


class _Planned(NamedTuple):
    """A stage, with its bound rounded up to a weight that a word can have."""

    information_set: LightWords
    weight: int
    bound: float
    time: float


class DistanceSearch:
    """A search that closes the bounds from both sides.

    The stages of Brouwer and Zimmermann raise the lower one. Between them come guesses, which lower the upper one:
    each looks at the lightest few words of a random information set, as Lee and Brickell do. Where the lower bound was
    the distance from the start, one lucky guess ends a search that no stages could. If it is quicker to count all
    weights than to finish the stages, that is done instead.
    """

    def __init__(self, code: LinearCode, bounds: Bounds) -> None:
        """Start from these bounds. If the upper one is below the distance, the search shows that no word is lighter."""
        self._code = code
        self._reduction_time = effort.reduction_time(code.field.spec, *code.matrix.shape)
        self._counting_time = weights.counting_time(code)
        self._proving = 0.0  # the time spent on stages
        self._guessing = 0.0
        self._guess_count = 0

        positions, parities = code.information_set(np.arange(code.n))
        self._divisor = code.weight_divisor(parities)
        self._bounds = bounds.at_least(self._rounded(bounds.lower))
        self._first_set = LightWords(code.field, parities)
        planned = self._cyclic_stages() if code.is_cyclic() else stages(self._disjoint_sets(positions))
        self._stages = self._useful(planned)  # those that are still to do

    def steps(self) -> Iterator[SearchStep]:
        """Yield the steps of the search. The last has exact bounds."""
        while not self._bounds.is_exact:
            yield self._step()
            stage_time = self._stages[0].time
            wanted = min(self._proving + stage_time, self._left() * _SHARE_FOR_GUESSES)
            if self._guessing + self._reduction_time <= wanted:
                yield from self._guesses(wanted - self._guessing)
            elif self._counting_time <= self._time_of_stages() and self._is_time_to_count(stage_time):
                spent = self._step().spent
                for step in weights.distance_by_counting(self._code, self._bounds):
                    yield step._replace(spent=spent + step.spent)
                return
            else:
                yield from self._next_stage()
        yield self._step()

    def _is_time_to_count(self, stage_time: float) -> bool:
        """Say whether to count now. The first stages go first, as a light word that they find may spare the rest."""
        return self._proving + stage_time >= self._counting_time * _SHARE_FOR_GUESSES

    def _step(self, of_stage: float = 0) -> SearchStep:
        """Return the state of the search, when the time `of_stage` has gone into the next stage."""
        return SearchStep(self._bounds, self._proving + self._guessing + of_stage, max(self._left() - of_stage, 0))

    def _left(self) -> float:
        return min(self._time_of_stages(), self._counting_time)

    def _time_of_stages(self) -> float:
        """Return the time that the stages take until they meet the upper bound."""
        if self._bounds.is_exact:
            return 0
        total = 0.0
        for stage in self._stages:
            total += stage.time
            if stage.bound >= self._bounds.upper:
                return total
        return math.inf

    def _rounded(self, bound: float) -> float:
        """Round the bound up to the next weight that a word can have."""
        return bound if math.isinf(bound) else bound + -bound % self._divisor

    def _next_stage(self) -> Iterator[SearchStep]:
        chosen, weight, bound, stage_time = self._stages[0]
        done = 0.0
        for least, time in in_order(lambda part: (part.least_weight(), part.time), chosen.parts(weight)):
            self._bounds = self._bounds.with_word(least)
            if self._bounds.is_exact:
                return
            done += time
            yield self._step(done)
        self._bounds = self._bounds.at_least(bound)
        self._proving += stage_time
        del self._stages[0]

    def _guesses(self, time: float) -> Iterator[SearchStep]:
        """Guess for about so long, or until a lighter word is found. The guesses are seeded, so all runs agree."""
        code = self._code
        depth = 1
        while depth < code.k and self._first_set.cost(depth + 1) <= _SEARCH_FOR_EACH_REDUCTION * self._reduction_time:
            depth += 1
        time_of_one = self._reduction_time + sum(map(self._first_set.cost, range(depth + 1)))

        def guess(seed: int) -> int:
            _, parities = code.information_set(np.random.default_rng(seed).permutation(code.n))
            parts = chain.from_iterable(map(LightWords(code.field, parities).parts, range(depth + 1)))
            return min(map(_Part.least_weight, parts))

        for least in in_order(guess, range(self._guess_count, self._guess_count + math.ceil(time / time_of_one))):
            self._guessing += time_of_one
            self._guess_count += 1
            if least < self._bounds.upper:
                self._bounds = self._bounds.with_word(least)
                return
            yield self._step()

    def _disjoint_sets(self, first_positions: Integers) -> list[LightWords]:
        """Return information sets with as little overlap as a greedy choice gives."""
        code = self._code
        sets = [self._first_set]
        unused = complement(first_positions, code.n)
        most = min(_MOST_SETS, _TIME_FOR_SETS / self._reduction_time)
        while len(sets) < most and len(unused) >= max(code.k - _MOST_BORROWED, 1):
            positions, parities = code.information_set(np.concatenate([unused, complement(unused, code.n)]))
            left = np.setdiff1d(unused, positions, assume_unique=True)
            borrowed = code.k - (len(unused) - len(left))
            if borrowed == code.k or borrowed > _MOST_BORROWED:
                break
            sets.append(LightWords(code.field, parities, borrowed))
            unused = left
        return sets

    def _cyclic_stages(self) -> Iterator[SearchStage[LightWords]]:
        """Yield the stages of one set, on which the shifts of a word of weight d have the mean weight d k / n."""
        k, n = self._code.k, self._code.n
        for weight in range(1, k + 1):
            yield SearchStage(self._first_set, weight, math.inf if weight == k else -(-(weight + 1) * n // k))

    def _useful(self, planned: Iterator[SearchStage[LightWords]]) -> list[_Planned]:
        """Return the stages up to the first that meets the upper bound, or that makes counting all weights quicker."""
        useful = []
        total = 0.0
        for stage in planned:
            time = stage.information_set.cost(stage.weight)
            useful.append(_Planned(stage.information_set, stage.weight, self._rounded(stage.bound), time))
            total += time
            if useful[-1].bound >= self._bounds.upper or total >= self._counting_time:
                break
        return useful


class _Part(NamedTuple):
    """A piece of work for one thread."""

    weight: int  # on the set
    heads: Words
    first_tails: Integers
    tails: Tails
    time: float

    def least_weight(self) -> int:
        return self.weight + self.tails.least_distance(self.heads, self.first_tails)


class _Plan(NamedTuple):
    tail_weight: int
    time: float


@lru_cache(_PLANS_KEPT)
def _plan(spec: FieldSpec, k: int, length: int, weight: int) -> _Plan:
    """Return the split into heads and tails that is the quickest to make, among those whose tails fit."""
    units = spec.order - 1
    costs = WordCosts(spec, length)

    def tails(tail_weight: int) -> int:
        return math.comb(k - (weight - tail_weight), tail_weight) * units ** (tail_weight - 1)

    def made(tail_weight: int) -> int:
        head_weight = weight - tail_weight
        return tails(tail_weight) + _COST_OF_A_HEAD * math.comb(k - tail_weight, head_weight) * units**head_weight

    # Besides its symbols, a tail has two indices while the table is being made.
    most_tails = effort.LARGEST_TABLE // (costs.bytes + 2 * np.dtype(np.int64).itemsize)
    best = 1
    while best < weight and tails(best + 1) <= most_tails and made(best + 1) < made(best):
        best += 1
    return _Plan(best, effort.as_float(made(best)) * costs.making + effort.as_float(tails(weight)) * costs.comparing)


class LightWords:
    """The words of the generator matrix [I | parities] that have a given weight on that information set.

    Such a word is a sum of that many rows: a head made of the earlier ones, and a tail made of the later ones. All
    tails are held in a table, and a head is compared with those that begin after its last row. So only about the square
    root of the number of words is ever made. Multiples have the same weight, so the first row of a tail has the factor
    1. `borrowed` is as for an InformationSet.
    """

    def __init__(self, field: Field, parities: Symbols, borrowed: int = 0) -> None:
        self.field = field
        self.rows = packed(field, field.array(parities))
        self.borrowed = borrowed
        self._length = parities.shape[1]
        self._sums = RowSums(field, self.rows)
        self._times: dict[int, float] = {0: 0}  # by weight

    def cost(self, weight: int) -> float:
        """Return the time that all parts of this weight take."""
        if weight not in self._times:
            self._times[weight] = _plan(self.field.spec, len(self.rows), self._length, weight).time
        return self._times[weight]

    def parts(self, weight: int) -> Iterator[_Part]:
        """Yield parts that between them hold a multiple of each word of this weight on the set, other than 0."""
        if weight == 0:
            return
        k = len(self.rows)
        tail_weight = _plan(self.field.spec, k, self._length, weight).tail_weight
        head_weight = weight - tail_weight
        table = Sums.joined(RowSums(self.field, self.rows[head_weight:]).leading_with_one(tail_weight))
        # [row] = the first tail that has no earlier row
        starts = np.searchsorted(table.origins + head_weight, np.arange(k))
        tails = Tails(table.words, self.field.order, self._length)
        del table
        costs = WordCosts(self.field.spec, self._length)
        for heads in self._sums.extended(self._sums.zero(), head_weight, spare=tail_weight):
            order = heads.next_rows.astype(np.min_scalar_type(k)).argsort(kind="stable")  # narrow keys sort far faster
            words = heads.words.take(order, axis=0)
            first_tails = starts[heads.next_rows[order]]
            times = (tails.count - first_tails) * costs.comparing + costs.making
            part_of_head = (times.cumsum() / effort.PART).astype(np.int64)
            edges = [0, *(np.flatnonzero(part_of_head[1:] != part_of_head[:-1]) + 1), len(times)]
            for part in map(slice, edges, edges[1:]):
                yield _Part(weight, words[part], first_tails[part], tails, float(times[part].sum()))
