"""This follows Koetter and Vardy, "Algebraic Soft-Decision Decoding of Reed-Solomon Codes".

Likely symbols become points of high multiplicity. A polynomial Q(z) through them has as a root every function whose
score, the sum of the multiplicities that it meets, exceeds the weighted degree of Q. The interpolation is that of Lee
and O'Sullivan, "Algebraic Soft-Decision Decoding of Hermitian Codes", which serves every one-point code.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agc.decoders.batch import Batch, Steps, count_marks
from agc.decoders.guruswami_sudan import Interpolation
from agc.decoders.soft.contest import Contest
from agc.decoders.structures import DerivedStructure
from agc.support.arrays import Integers, Mask, Reals, Words

_ERRORS_BEYOND_THE_RADIUS = 1  # that soft bits of an unknown scale are taken to have, on average
_BISECTIONS = 24


class Choices(NamedTuple):
    """These are the likeliest symbols of one word, as [rank, position], with their probabilities."""

    symbols: Words
    probabilities: Reals


def decode(contest: Contest, interpolation: Interpolation, derivations: Sequence[DerivedStructure]) -> None:
    """Offer each word's list. `derivations` lead from the code to the parent whose functions those are."""
    code, costs, trace = contest.code, contest.costs, contest.batch.trace
    sharpness = costs.sharpness_for(code.radius + _ERRORS_BEYOND_THE_RADIUS)
    tables = costs.table(code.field_spec.order) * sharpness[:, None, None] + costs.log_totals(sharpness)[..., None]
    for word, table in enumerate(tables):
        choices = _choices(contest, table, contest.erased[word], interpolation.list_size, derivations)
        multiplicities = assign_multiplicities(choices.probabilities, interpolation)
        codewords = interpolation.codewords_through(choices.symbols, multiplicities)
        for derivation in reversed(derivations):
            codewords, belongs = derivation.lower(codewords)
            codewords = codewords[np.broadcast_to(belongs, len(codewords))]
        which = np.full(len(codewords), word)
        found = contest.offer(which, codewords)
        errors = count_marks(contest.batch.changed(which, codewords))
        is_near = 2 * errors + contest.erased[word].sum() < code.distance_bound
        contest.note_hard(which[is_near], codewords[is_near])
        if trace is not None:
            trace += _steps(choices, multiplicities, interpolation.list_size, codewords, found)
    contest.decide()


def _choices(
    contest: Contest, table: Reals, erased: Mask, count: int, derivations: Sequence[DerivedStructure]
) -> Choices:
    """Return them for the last parent, from -log P as [position, symbol]."""
    symbols = np.argsort(table, axis=1, kind="stable")[:, :count]
    ranked = Batch(
        np.ascontiguousarray(symbols.T, contest.best.dtype),
        np.tile(erased, (symbols.shape[1], 1)),
        soft=np.take_along_axis(table, symbols, axis=1).T,
    )
    for derivation in derivations:
        ranked = derivation.lift(ranked)
    assert ranked.soft is not None
    probabilities = np.exp(-ranked.soft)
    probabilities[1:][ranked.words[1:] == ranked.words[0]] = 0  # where the parent has a certain symbol
    return Choices(ranked.words, probabilities if ranked.erased is None else probabilities * ~ranked.erased)


def assign_multiplicities(probabilities: Reals, interpolation: Interpolation) -> Integers:
    """Return those of Algorithm A, which raises the multiplicity m with the greatest p / (m + 1), again and again.

    It passes through floor(x p) for each x, so a bisection finds where it must end: before the conditions on Q would
    need a term of higher degree in z than the list size.
    """
    weight = max(interpolation.max_order, 1)
    terms = sum(interpolation.semigroup.count(power * weight - 1) for power in range(1, interpolation.list_size + 2))
    shares = probabilities / (probabilities.max() or 1)
    low, high = 0.0, math.sqrt(2 * terms) + 1
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if _conditions(np.floor(middle * shares)) < terms else (low, middle)
    return np.floor(low * shares).astype(np.int64)


def _conditions(multiplicities: Integers | Reals) -> int:
    return int((multiplicities * (multiplicities + 1)).sum()) // 2


def _steps(choices: Choices, multiplicities: Integers, list_size: int, codewords: Words, costs: Reals) -> list[Steps]:
    conditions = _conditions(multiplicities)
    text = (
        f"Q(z) must pass through each of these symbols with its multiplicity. Those are {conditions} conditions, "
        f"which a Q of degree {list_size} in z can meet."
    )
    points = Steps("Multiplicities", ["position", "symbol", "probability", "multiplicity"], text=text, is_across=True)
    for position, rank in np.argwhere(multiplicities.T).tolist():
        entry = (rank, position)
        points.rows.append(
            [position, choices.symbols[entry], f"{choices.probabilities[entry]:.2f}", multiplicities[entry]]
        )
    listed = Steps("Roots", ["codeword", "cost"], text="These codewords are the values of the roots of Q.")
    listed.rows = [(" ".join(map(str, codeword)), f"{cost:.3g}") for codeword, cost in zip(codewords, costs)]
    points.has_elements = listed.has_elements = False
    return [points, listed]
