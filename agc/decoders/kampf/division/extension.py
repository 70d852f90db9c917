"""The extension of the division decoder: section 5.5 of Kampf's thesis.

Near half the distance, the first solution of the key equation need not locate the errors. The locator is
then sought among the candidates Delta_i + c Delta_j.
"""

from typing import Literal

import numpy as np

from agc.algebra import notation
from agc.algebra.matrices import multiply
from agc.decoders.batch import Batch, Steps
from agc.decoders.kampf.division import algorithm as division
from agc.decoders.kampf.division.algorithm import DivisionTables, Pairs
from agc.support.lazy import Array

# How a candidate is picked: by most zeros; by most zeros among those where R / Lambda has few enough
# poles; or by working out the error values of each.
Criterion = Literal["zeros", "poles", "values"]


def decode(code: DivisionTables, batch: Batch) -> None:
    division.decode(code, batch)
    for word in np.flatnonzero(~batch.ok & (batch.erasure_counts() < code.distance)).tolist():
        extend(code, batch, word)


def extend(code: DivisionTables, batch: Batch, word: int, criterion: Criterion = "values") -> bool:
    """For a word whose first solution is wrong. Returns False if the criterion keeps that solution anyway."""
    checks, erased = code.checks, batch.mask[word]
    syndromes = checks.syndromes(batch.words[word : word + 1])
    pairs = division.solve(code, syndromes[0], erased)
    if not pairs.solved:
        return True
    high = len(pairs.deltas) - 1
    if criterion != "values" and _candidates(code, pairs, high, high, np.arange(1), criterion):
        return False
    # The second pair is an earlier one whose remainder is low enough, or else the next solution.
    earlier = np.flatnonzero(pairs.remainder_orders[:high] - checks.monomials.orders[high] <= code.ell)
    low = int(earlier[-1]) if len(earlier) else high
    if low == high:
        pairs = division.solve(code, syndromes[0], erased, high + 1)
        high = len(pairs.deltas) - 1
    candidates = _candidates(code, pairs, high, low, np.arange(checks.field.order), criterion) if pairs.solved else []
    for factor, zeros in candidates if criterion == "values" else candidates[:1]:
        trial = checks.corrected_at(zeros, syndromes, np.array([checks.count]), batch.words[word : word + 1])
        if trial is not None:
            batch.accept_within(np.array([word]), trial, code.distance)
        if batch.ok[word]:
            if batch.trace is not None:
                locator = f"Delta_{high} + {notation.element(checks.field, factor)} Delta_{low}"
                batch.trace.append(
                    Steps("division: extension", ["locator", "zeros"], [[locator, " ".join(map(str, zeros))]])
                )
            break
    return True


def _candidates(
    code: DivisionTables, pairs: Pairs, high: int, low: int, factors: Array, criterion: Criterion
) -> list[tuple[int, Array]]:
    """Each c, with the zeros of Delta_high + c Delta_low, that the criterion lets through; most zeros first."""
    field, phi = code.checks.field, code.checks.monomials

    def values(polynomials: Array) -> Array:
        return multiply(field, polynomials[[high, low]], phi.values)[:, : len(phi.columns)]

    first, second = values(pairs.deltas)
    # A point is a zero of one candidate, or of all, or of none.
    counts = np.bincount(field.negate(field.divide(first, second))[second != 0], minlength=field.order)
    counts += np.count_nonzero((first | second) == 0)
    factors = factors[counts[factors] >= high]  # Definition 23
    factors = factors[np.argsort(-counts[factors], kind="stable")]
    zeros = field.add(first, field.mul(factors[:, None], second)) == 0
    if criterion == "poles":
        first, second = values(pairs.remainders)
        poles = zeros & (field.add(first, field.mul(factors[:, None], second)) != 0)
        are_few = 2 * poles.sum(axis=1) < code.distance
        factors, zeros = factors[are_few], zeros[are_few]
    return list(zip(factors.tolist(), map(np.flatnonzero, zeros)))
