"""The extension of the division decoder follows section 5.5 of Kampf's thesis.

Near half the distance, the first solution of the key equation need not locate the errors. The locator is then
sought among the candidates Delta_high + c Delta_low, for two pairs of Algorithm 1 and every constant c.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from agc.algebra.formulas import linear_combination
from agc.algebra.matrices import multiply
from agc.decoders.base import half_distance
from agc.decoders.batch import Batch, Corrector, Steps
from agc.decoders.kampf.checks import function_text, positions_text
from agc.decoders.kampf.division import algorithm
from agc.decoders.kampf.division.algorithm import DivisionTables, Pairs
from agc.decoders.kampf.error_values import Received, Syndromes, nearest_on_zeros
from agc.support.arrays import Integers, Symbols

# The thesis's three ways to pick a candidate: by most zeros; by most zeros among those where R / Lambda has few
# enough poles; or by working out the error values of each.
Criterion = Literal["zeros", "poles", "values"]

_ONLY_THE_FIRST = np.zeros(1, np.int64)  # c = 0


class _CandidateLocator(NamedTuple):
    constant: int  # c
    zeros: Integers


def decode(tables: DivisionTables, basic: Corrector, radius_with: Callable[[int], int], batch: Batch) -> None:
    """Run the basic decoder, then the extension. `radius_with` gives the most errors for a number of erasures."""
    erasures = batch.erasure_counts()
    trial = batch.copy()
    basic(trial)
    for word in np.flatnonzero(~trial.ok & (erasures < tables.distance)).tolist():
        extend(tables, trial, word)
    radii = np.array([radius_with(count) for count in range(erasures.max() + 1)])
    batch.accept_each(trial.words, trial.ok & (trial.errors <= radii[erasures]))


def extend(tables: DivisionTables, batch: Batch, word: int, criterion: Criterion = "values") -> bool:
    """Try to correct one word that the basic decoder left; `batch.ok` says whether that succeeds.

    The decoder always goes by "values". The other criteria, and the result, serve the counts of the thesis's Table
    5.2: it is False if the criterion keeps the wrong first solution, so that the word never reaches the extension.
    """
    rows = batch.words[word : word + 1]
    erased = batch.mask[word]
    syndromes = tables.checks.syndromes(rows)
    received = Received(rows, np.flatnonzero(erased), Syndromes(syndromes, np.array([tables.checks.count])))
    pairs = algorithm.solve(tables, syndromes[0], erased)
    if not pairs.solved:
        return True

    high = len(pairs.deltas) - 1
    for first in _candidates(tables, pairs, high, high, _ONLY_THE_FIRST, criterion):
        if criterion != "values":
            return False
        if _try(tables, received, first, batch, word):  # it was right, but had too many zeros to fix the values
            if batch.trace is not None:
                text = "A codeword fits within these zeros, so the errors are sought, and found, on subsets of them."
                batch.trace.append(Steps("Subsets of the zeros", text=text))
            return True

    # The second pair is the latest earlier one whose remainder is low enough, or else the next solution.
    earlier = np.flatnonzero(pairs.remainder_orders[:high] - tables.checks.monomials.orders[high] <= tables.ell)
    if len(earlier):
        low = int(earlier[-1])
    else:
        low = high
        pairs = algorithm.solve(tables, syndromes[0], erased, earliest=high + 1)
        high = len(pairs.deltas) - 1
        if not pairs.solved:
            return True

    candidates = _candidates(tables, pairs, high, low, np.arange(tables.checks.field.order), criterion)
    tried = []
    for candidate in candidates if criterion == "values" else candidates[:1]:
        tried.append(candidate)
        if _try(tables, received, candidate, batch, word):
            break
    if batch.trace is not None:
        batch.trace.append(_steps(tables, pairs, low, tried, batch.ok[word]))
        batch.explain_failure("no candidate has error values on its zeros that fit the syndromes")
    return True


def _steps(tables: DivisionTables, pairs: Pairs, low: int, tried: list[_CandidateLocator], is_decoded: bool) -> Steps:
    high = len(pairs.deltas) - 1
    text = (
        f"The locator may be Delta_{high} plus a constant times Delta_{low}. The candidates with at least {high} zeros "
        "are tried, those with the most first, until error values on the zeros fit the syndromes.\n"
        f"Delta_{high} = {function_text(tables.checks, pairs.deltas[high])}"
    )
    steps = Steps("Extension (section 5.5)", ["candidate", "its zeros", "values fit"], text=text)
    for candidate in tried:
        locator = linear_combination(tables.checks.field, [(candidate.constant, f"Delta_{low}"), (1, f"Delta_{high}")])
        fits = is_decoded and candidate is tried[-1]
        steps.rows.append([locator, positions_text(candidate.zeros), "yes" if fits else "no"])
    return steps


def _try(tables: DivisionTables, received: Received, candidate: _CandidateLocator, batch: Batch, word: int) -> bool:
    """Correct the word if its errors lie among the candidate's zeros, within half the distance."""
    most_errors = half_distance(tables.distance, len(received.erased))
    for answer in nearest_on_zeros(tables.checks, received, candidate.zeros, tables.distance, most_errors):
        batch.accept_within(np.array([word]), answer, tables.distance)
    return bool(batch.ok[word])


def _candidates(
    tables: DivisionTables, pairs: Pairs, high: int, low: int, constants: Integers, criterion: Criterion
) -> list[_CandidateLocator]:
    """Return those Delta_high + c Delta_low, for the constants c, that pass the criterion, by most zeros first."""
    checks = tables.checks
    field = checks.field

    def values_of(functions: Symbols) -> Symbols:
        return multiply(field, functions[[high, low]], checks.monomials.values)[:, : checks.n]

    # Where Delta_low is not 0, a point is a zero of exactly one candidate. Elsewhere it is one of all, or of none.
    high_values, low_values = values_of(pairs.deltas)
    vanishing_constants = field.negate(field.divide(high_values, low_values))[low_values != 0]
    zero_counts = np.bincount(vanishing_constants, minlength=field.order)
    zero_counts += np.count_nonzero((high_values == 0) & (low_values == 0))
    constants = constants[zero_counts[constants] >= high]  # Definition 23
    constants = constants[np.argsort(-zero_counts[constants], kind="stable")]
    is_zero = field.add(high_values, field.mul(constants[:, None], low_values)) == 0

    if criterion == "poles":
        high_values, low_values = values_of(pairs.remainders)
        is_pole = is_zero & (field.add(high_values, field.mul(constants[:, None], low_values)) != 0)
        has_few_poles = 2 * is_pole.sum(axis=1) < tables.distance
        constants = constants[has_few_poles]
        is_zero = is_zero[has_few_poles]
    return [_CandidateLocator(constant, np.flatnonzero(zeros)) for constant, zeros in zip(constants.tolist(), is_zero)]
