"""The weight distribution of a linear code, by going through all its words or all those of its dual."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np

from agc.algebra import effort, enumerators
from agc.algebra.effort import Bounds, SearchStep, WordCosts
from agc.algebra.linear_codes import LinearCode, Tails, packed
from agc.algebra.row_sums import RowSums, Sums
from agc.support.arrays import Integers, Symbols, Words
from agc.support.threads import in_order


def counting_time(code: LinearCode) -> float:
    return effort.counting_time(code.field.spec, *code.matrix.shape)


def distribution(code: LinearCode, bounds: Bounds) -> Iterator[SearchStep]:
    """Yield the steps of counting the code's weights. The last step has them."""
    for step in _span_weights(code, bounds):
        yield step._replace(weights=None)
    assert step.weights
    counts = list(enumerators.of_dual(code.field.order, step.weights)) if code.is_check else step.weights
    yield step._replace(bounds=_with_distance(bounds, enumerators.least_weight(counts)), weights=counts)


def distance_by_counting(code: LinearCode, bounds: Bounds) -> Iterator[SearchStep]:
    """Yield steps, the last with exact bounds. Of the dual's weights, only as many are transformed as that takes."""
    for step in _span_weights(code, bounds):
        yield step._replace(weights=None)
        if step.bounds.is_exact:
            return
    assert step.weights
    counts = enumerators.of_dual(code.field.order, step.weights) if code.is_check else step.weights
    yield SearchStep(_with_distance(bounds, enumerators.least_weight(counts)), step.spent, 0)


def _with_distance(bounds: Bounds, distance: int) -> Bounds:
    return bounds.with_word(distance).at_least(distance)


def _span_weights(code: LinearCode, bounds: Bounds) -> Iterator[SearchStep]:
    """Yield steps, the last with the weights of the words that the rows of the code's matrix span."""
    field, n = code.field, code.n
    # The rows are in reduced form, so if the word of all ones is among their sums, it is the sum of them all. The
    # words that hold the first row are then the complements of the others.
    has_complements = field.order == 2 and len(code.matrix) > 1 and field.sum(code.matrix.T).all()
    rows = code.matrix[1:] if has_complements else code.matrix
    tail_rows = effort.rows_of_tails(field.spec, len(rows), n)
    total = effort.counting_time(field.spec, len(rows), n)

    tail_sums = RowSums(field, packed(field, rows[:tail_rows]))
    zero = tail_sums.zero()
    every_tail = chain.from_iterable(tail_sums.extended(zero, weight) for weight in range(tail_rows + 1))
    tails = Tails(Sums.joined(every_tail).words, field.order, n)
    tally = tails.tally(zero.words)

    def tally_of(heads: Words) -> Integers:
        """Count the weights, where a head stands for all its multiples."""
        return tails.tally(heads) * field.units

    heads_of_a_part = max(int(effort.PART / (tails.count * WordCosts(field.spec, n).counting)), 1)
    all_words = field.order ** len(rows)
    for of_part in in_order(tally_of, _heads(code, rows[tail_rows:], heads_of_a_part)):
        tally += of_part
        if not code.is_check:
            bounds = bounds.with_word(int(np.flatnonzero(tally)[1]))
        spent = total * (int(tally.sum()) / all_words)
        yield SearchStep(bounds, spent, total - spent)
    yield SearchStep(bounds, total, 0, (tally + tally[::-1] if has_complements else tally).tolist())


def _heads(code: LinearCode, rows: Symbols, at_a_time: int) -> Iterator[Words]:
    """Yield one multiple of each sum of these rows, but 0."""
    sums = RowSums(code.field, packed(code.field, rows))
    for weight in range(1, len(rows) + 1):
        for heads in sums.leading_with_one(weight):
            for start in range(0, len(heads.words), at_a_time):
                yield heads.words[start : start + at_a_time]
