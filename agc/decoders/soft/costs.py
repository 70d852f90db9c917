"""The cost of a symbol is the logarithm of how many times likelier the hard decision is. A word's cost is their sum.

So the cheapest codeword is the likeliest. `Batch.soft` holds the costs in one of two forms:

    [word, position, bit]      the cost of flipping each bit of the hard decision, high bit first, on any scale
    [word, position, symbol]   the cost of each element of the field, in natural logarithms
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import FieldSpec
from agc.decoders.batch import Batch
from agc.support.arrays import Integers, Mask, Reals, Words
from agc.support.errors import AgcError
from agc.support.lazy import lazy

_LEAST_PROBABILITY = 1e-30  # as a share of the greatest; even "impossible" symbols then have a cost that can be added
_MOST_COST = 1e6  # times the median of its word, for the same reason
_SHARPNESS_RANGE = (-10.0, 14.0)  # its logarithm to base 2, for costs whose median is about 1
_BISECTIONS = 9  # which find it to within 2%
_USUAL_MEDIAN = 6  # of true soft bits, in Gaussian noise that turns one in 25
LARGEST_TABLE = 1 << 26  # entries of one word's costs by symbol


def bits_in(spec: FieldSpec) -> int:
    return (spec.order - 1).bit_length()


def batch_of_llr(spec: FieldSpec, llr: Reals) -> Batch:
    """Return the hard decisions and their costs, for finite values of log P(0) / P(1) as [word, position, bit]."""
    symbols = np.zeros(llr.shape[:2], field_of(spec).dtype)
    for bit in range(llr.shape[2]):
        symbols = symbols << 1 | (llr[..., bit] < 0)
    sureness = np.abs(llr)
    if sureness.dtype != np.float32:  # its range is narrow
        sureness = sureness / np.maximum(sureness.max(axis=(1, 2), keepdims=True, initial=0), np.finfo(float).tiny)
    if spec.characteristic != 2:
        move_into_field(symbols, sureness, spec.order)
    return batch_of_bits(symbols, sureness.astype(np.float32, copy=False))


def move_into_field(symbols: Words, sureness: Reals, field_size: int) -> None:
    """In each hard decision that is no symbol, clear the least sure bit that makes it one, at no cost."""
    outside = np.nonzero(symbols >= field_size)
    cleared = symbols[outside][:, None] & ~(1 << np.arange(sureness.shape[2])[::-1])
    bits = np.where(cleared < field_size, np.minimum(sureness[outside], np.finfo(np.float32).max), np.inf).argmin(
        axis=1
    )
    symbols[outside] = cleared[np.arange(len(bits)), bits]
    sureness[*outside, bits] = 0


def batch_of_bits(symbols: Words, sureness: Reals, erased: Mask | None = None) -> Batch:
    """Return a batch for these hard decisions. A symbol without any cost is erased."""
    if erased is not None:
        sureness[erased] = 0
    return Batch(symbols, None if sureness.all() else np.asarray(~sureness.any(axis=2)), soft=sureness)


def batch_of_probabilities(spec: FieldSpec, probabilities: Reals) -> Batch:
    """Return the hard decisions and their costs, for [word, position, symbol]. Each row needs one above 0."""
    shares = probabilities / probabilities.max(axis=2, keepdims=True)
    table = -np.log(np.maximum(shares, _LEAST_PROBABILITY), dtype=np.float32)
    return Batch(table.argmin(axis=2).astype(field_of(spec).dtype), ~table.any(axis=2), soft=table)


def costs_of(batch: Batch, spec: FieldSpec) -> Costs:
    assert batch.soft is not None
    hard = batch.words.copy()
    if batch.soft.shape[2] == spec.order:
        return _SymbolCosts(hard, batch.soft)
    by_bits = _BitCosts(hard, batch.soft)
    # In an odd field, flipping a bit may give no symbol.
    return by_bits if spec.characteristic == 2 else _SymbolCosts(hard, by_bits.table(spec.order) * _USUAL_MEDIAN)


class Costs(ABC):
    """These are the costs of some words. A `sharpness` turns them into probabilities, and has an entry for each."""

    def __init__(self, hard: Words, values: Reals) -> None:
        self.hard = hard
        self._values = values

    @abstractmethod
    def of(self, which: Integers, codewords: Words) -> Reals:
        """Return the cost of codewords[i] in the word which[i]."""

    @property
    @abstractmethod
    def second(self) -> tuple[Words, Reals]:
        """Return the second likeliest symbol at each position, and its cost, which is the reliability there."""

    @abstractmethod
    def log_totals(self, sharpness: Reals) -> Reals:
        """Return -log P(the hard decision is right) as [word, position]."""

    @abstractmethod
    def mean_cost(self, sharpness: Reals) -> Reals: ...

    @abstractmethod
    def table(self, field_size: int) -> Reals:
        """Return the costs as [word, position, symbol]."""

    @abstractmethod
    def sharpness_for(self, errors: float) -> Reals:
        """Return the true sharpness, or if that is not known, the one under which a word has so many errors."""

    def solve(self, falling: Callable[[Reals], Reals], target: float) -> Reals:
        """Return the sharpness at which this function of it has fallen to the target, or else the nearest."""
        low, high = _SHARPNESS_RANGE
        logarithms = np.full(len(self.hard), (low + high) / 2, np.float32)
        step = (high - low) / 4
        for _ in range(_BISECTIONS):
            logarithms += np.where(falling(np.exp2(logarithms)) > target, step, -step).astype(np.float32)
            step /= 2
        return np.exp2(logarithms)


class _SymbolCosts(Costs):
    def of(self, which: Integers, codewords: Words) -> Reals:
        return self._values[which[:, None], np.arange(codewords.shape[1]), codewords].sum(axis=1)

    @lazy
    def second(self) -> tuple[Words, Reals]:
        others = self._values.copy()
        np.put_along_axis(others, self.hard[..., None], np.inf, axis=2)
        return others.argmin(axis=2).astype(self.hard.dtype), others.min(axis=2)

    def _weights(self, sharpness: Reals) -> Reals:
        return np.exp(self._values * -sharpness[:, None, None])

    def log_totals(self, sharpness: Reals) -> Reals:
        return np.log(self._weights(sharpness).sum(axis=2))

    def mean_cost(self, sharpness: Reals) -> Reals:
        weights = self._weights(sharpness)
        return ((weights * self._values).sum(axis=2) / weights.sum(axis=2)).sum(axis=1)

    def table(self, field_size: int) -> Reals:
        return self._values

    def sharpness_for(self, errors: float) -> Reals:
        return np.ones(len(self.hard), np.float32)


class _BitCosts(Costs):
    def __init__(self, hard: Words, sureness: Reals) -> None:
        """Each word is scaled so that the median of its values is 1, those of 0 and infinity aside."""
        ordered = np.sort(sureness.reshape(len(hard), -1))
        middles = ((ordered == 0).sum(axis=1) + np.isfinite(ordered).sum(axis=1) - 1) // 2
        medians = ordered[np.arange(len(hard)), middles]
        medians[(medians == 0) | np.isinf(medians)] = 1
        with np.errstate(over="ignore"):
            scaled = np.minimum(sureness / medians[:, None, None], np.float32(_MOST_COST))
        # numpy is slow along short rows, so here the bit is the first axis.
        super().__init__(hard, np.ascontiguousarray(scaled.transpose(2, 0, 1)[::-1]))

    def of(self, which: Integers, codewords: Words) -> Reals:
        differences = codewords ^ self.hard[which]
        rows, positions = np.divmod(np.flatnonzero(differences != 0), differences.shape[1])
        flipped = differences[rows, positions] >> np.arange(len(self._values), dtype=codewords.dtype)[:, None] & 1
        of_symbols = (self._values[:, which[rows], positions] * flipped).sum(axis=0)
        return np.asarray(np.bincount(rows, of_symbols, len(which)), np.float64)

    @lazy
    def second(self) -> tuple[Words, Reals]:
        return self.hard ^ (1 << self._values.argmin(axis=0)).astype(self.hard.dtype), self._values.min(axis=0)

    def log_totals(self, sharpness: Reals) -> Reals:
        return np.log((1 + np.exp(self._values * -sharpness[:, None])).prod(axis=0))

    def mean_cost(self, sharpness: Reals) -> Reals:
        weights = np.exp(self._values * -sharpness[:, None])
        return (weights * self._values / (1 + weights)).sum(axis=(0, 2))

    def table(self, field_size: int) -> Reals:
        if self.hard.shape[1] * field_size > LARGEST_TABLE:
            raise AgcError(f"soft bits would need {self.hard.shape[1]} x {field_size} costs a word; use a shorter code")
        differences = self.hard[..., None] ^ np.arange(field_size, dtype=self.hard.dtype)
        table = np.zeros(differences.shape, np.float32)
        for bit, values in enumerate(self._values):
            table += values[..., None] * (differences >> bit & 1)
        return table

    def sharpness_for(self, errors: float) -> Reals:
        return self.solve(lambda sharpness: -np.expm1(-self.log_totals(sharpness)).sum(axis=1), errors)
