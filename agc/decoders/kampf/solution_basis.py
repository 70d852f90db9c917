"""This decoder searches a basis of all solutions, as in section 6.1 of Kampf's thesis.

Past half the distance the key equation has many solutions. If there are t errors, their locator is a combination of
the basis of Theorem 14 for that t (Lemma 15). As t is not known, each is tried in turn. The locator is picked as in
section 5.5: a combination must have enough zeros, and error values on them must fit the syndromes.

Each further error adds two functions to the basis (equation 6.3), and so multiplies the work by Q^2.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import multiply
from agc.decoders.base import NOTHING
from agc.decoders.batch import Batch, Steps
from agc.decoders.kampf.checks import Checks, function_text, positions_text, syndrome_steps, zeros_of
from agc.decoders.kampf.error_values import Received, Syndromes, nearest_on_zeros
from agc.decoders.kampf.joint_system import monic_vectors, solution_basis
from agc.support.arrays import Symbols, Words
from agc.support.layout import counted


@dataclass
class BasisTables:
    checks: Checks
    max_check_order: int
    distance: int
    largest_basis: int  # whose combinations are few enough to try


class _LocatorSearch(NamedTuple):
    """It holds the search for one number of bad positions."""

    t: int  # errors and erasures together
    basis: Symbols  # a row of coefficients for each function
    locators: Symbols  # the combinations that have enough zeros
    answers: list[list[Words]]  # for each of those, the nearest codewords on its zeros


def decode(tables: BasisTables, radius_with: Callable[[int], int], batch: Batch) -> None:
    """Take the nearest codeword to each word, unless two tie.

    `radius_with` gives the most errors for a number of erasures.
    """
    checks = tables.checks
    syndromes = checks.syndromes(batch.words)
    for word, erased in enumerate(batch.mask):
        rows = slice(word, word + 1)
        own_syndromes = Syndromes(syndromes[rows], np.array([checks.count]))
        received = Received(batch.words[rows], np.flatnonzero(erased), own_syndromes)
        radius = radius_with(len(received.erased))
        if radius == NOTHING:
            continue
        rounds: list[_LocatorSearch] = []
        nearest = _search(tables, received, radius, rounds)
        if batch.trace is not None:
            batch.trace += _steps(checks, received, rounds)
        if nearest is None:
            batch.explain_failure("the next basis has too many combinations to try")
        elif len(nearest) > 1:
            batch.explain_failure(f"{len(nearest)} codewords are equally near")
        elif nearest:
            batch.accept(np.array([word]), nearest[0])
        else:
            batch.explain_failure(f"no solution locates up to {counted(radius, 'error')} that fit the syndromes")


def _search(tables: BasisTables, word: Received, radius: int, rounds: list[_LocatorSearch]) -> list[Words] | None:
    """Return the nearest codewords within the radius, or None if the search grows too large. It appends its rounds."""
    checks = tables.checks
    erasures = len(word.erased)
    orders = np.array([tables.max_check_order])

    def basis_for(t: int) -> Symbols:
        return solution_basis(checks, word.syndromes.values, orders, t, word.erased)

    # A solution stays one as t grows. Points in special position have one even before t reaches their number.
    every_t = range(radius + erasures + 1)
    first = bisect_left(every_t, True, key=lambda t: len(basis_for(t)) > 0)
    nearest: list[Words] = []
    for t in every_t[first:]:
        basis = basis_for(t)
        if len(basis) > tables.largest_basis:
            return None
        rounds.append(_try_combinations(tables, word, t, basis, radius))
        nearest = word.nearest([*nearest, *(answer for found in rounds[-1].answers for answer in found)])
        if nearest:
            # A locator may have more zeros than its round asks for. Its answer waits for the round of any rival.
            least = int(word.bad_columns(nearest[0]).sum())
            if least + erasures <= t or 2 * least + erasures < tables.distance:
                break
    return nearest


def _try_combinations(tables: BasisTables, word: Received, t: int, basis: Symbols, radius: int) -> _LocatorSearch:
    checks = tables.checks
    field = checks.field
    factors = monic_vectors(checks, len(basis))
    basis_values = multiply(field, basis, checks.monomials.values)[:, : checks.n]
    is_zero = multiply(field, factors, basis_values) == 0
    # A locator with fewer zeros belongs to an earlier round.
    kept = np.flatnonzero(is_zero.sum(axis=1) >= t)
    answers = [nearest_on_zeros(checks, word, np.flatnonzero(is_zero[i]), tables.distance, radius) for i in kept]
    return _LocatorSearch(t, basis, multiply(field, factors[kept], basis), answers)


def _steps(checks: Checks, word: Received, rounds: list[_LocatorSearch]) -> list[Steps]:
    steps = [syndrome_steps(checks, {"S_i": word.syndromes.values[0]})]
    for t, basis, locators, answers in rounds:
        text = "If t positions are wrong or erased, a combination of these solutions locates them (Theorem 14)."
        if t == rounds[0].t > 0:
            text = f"The key equation has no solution for a smaller t. {text}"
        listing = Steps(f"Basis for t = {t}", ["i", "Delta_i"], text=text)
        listing.rows = [(np.flatnonzero(delta)[-1], function_text(checks, delta)) for delta in basis]

        combinations = (checks.field.order ** len(basis) - 1) // (checks.field.order - 1)
        fitting = [(locator, found[0]) for locator, found in zip(locators, answers) if found]
        text = (
            f"Combinations, up to a constant factor: {combinations}. With enough zeros: {len(locators)}. "
            f"With error values on those zeros that fit the syndromes: {len(fitting)}."
        )
        selection = Steps("Selection", ["locator", "its zeros", "errors among them"], text=text)
        for locator, answer in fitting:
            zeros = positions_text(zeros_of(checks, locator))
            wrong = positions_text(np.flatnonzero(word.bad_columns(answer)))
            selection.rows.append([function_text(checks, locator), zeros, wrong])
        steps += [listing, selection]
    return steps
