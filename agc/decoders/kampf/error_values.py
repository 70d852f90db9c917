"""An error locator leads to the errors in two steps: its zeros, then the values there.

The thesis leaves the values to other papers. Here they solve the linear system "check columns at the zeros, times
the values, equal the syndromes". The solution is checked against every syndrome, so the result is a codeword.

On a curve of genus g, a locator has up to g zeros besides the errors. If a codeword fits within the zeros, then the
syndromes do not fix the error values on all of them. The errors are then sought on subsets of the zeros.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from agc.decoders.kampf.checks import Checks, Monomials
from agc.kernels.arithmetic import add, add_padded, inverse, mul, negate, unsigned, whole_vectors
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import as_kernel, helper
from agc.kernels.memory import clear, copy, list_zeros
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words

# Elimination first uses only this many syndromes more than there are unknowns. That nearly always gives full rank.
_SPARE_CHECKS = 4
# Each subset costs an elimination, so this keeps a hopeless word to a fraction of a second.
_MOST_SUBSETS = 2000


class Zeros(NamedTuple):
    """This is scratch space for one word: the zeros of its locator, and the system for the error values at them."""

    locator_values: Symbols  # at each position, padded
    positions: Integers  # of the zeros
    # A row for each zero: [a combination of the check columns at the zeros | its coefficients]. Two more rows
    # follow the last zero's, for the solution and for checking it.
    system: Symbols
    pivots: Integers  # for each zero, where its row leads
    cancellers: Integers  # for each zero, -1 over the entry there
    errors_seen: Integers  # for each zero, not 0 if some row of the word was wrong there

    @classmethod
    def with_room_for(cls, checks: Checks, most_zeros: int) -> Zeros:
        most_zeros = min(most_zeros, checks.count)  # more unknowns than equations have no single solution
        return cls(
            locator_values=checks.field.zeros(checks.monomials.values.shape[1]),
            positions=np.zeros(checks.n, np.int64),
            system=checks.field.zeros(most_zeros + 2, padded(checks.count) + padded(most_zeros) + LANES),
            pivots=np.zeros(most_zeros, np.int64),
            cancellers=np.zeros(most_zeros, np.int64),
            errors_seen=np.zeros(most_zeros, np.int64),
        )


class Syndromes(NamedTuple):
    """It holds the syndromes of the rows of one word. A word that is not interleaved has one row."""

    values: Symbols  # [row, i]
    counts: Integers  # how many of them each row's code has; 0 for a row that is to be passed over


class Received(NamedTuple):
    """It holds one received word, with its syndromes."""

    rows: Words  # a single row unless it is interleaved
    erased: Integers  # the erased columns
    syndromes: Syndromes

    def bad_columns(self, answer: Words) -> Mask:
        """Return where the answer differs from the word, erasures aside."""
        is_bad = (answer != self.rows).any(axis=0)
        is_bad[self.erased] = False
        return is_bad

    def nearest(self, answers: Iterable[Words]) -> list[Words]:
        """Return those of the answers that have the fewest bad columns, each once."""
        distinct = list({answer.tobytes(): answer for answer in answers}.values())
        counts = [self.bad_columns(answer).sum() for answer in distinct]
        return [answer for answer, count in zip(distinct, counts) if count == min(counts)]


@helper
def find_zeros(table: FieldTable, phi: Monomials, locator: Symbols, places: Integers, terms: int, zeros: Zeros) -> int:
    """List and count the zeros of the sum of locator[places[i]] phi_i over i < terms."""
    values = zeros.locator_values
    clear(values, 0, len(values))
    for i in range(terms):
        add_padded(table, values, 0, locator[places[i]], phi.values[i], 0, len(values))
    return list_zeros(values, len(zeros.positions), zeros.positions)


@helper
def _eliminate(table: FieldTable, phi: Monomials, zeros: Zeros, zero_count: int, equations: int) -> bool:
    """Bring the check columns at the zeros, cut to so many equations, to echelon form. False if they are dependent."""
    system = zeros.system
    coefficients_start = whole_vectors(equations)
    for zero in range(zero_count):
        clear(system[zero], equations, coefficients_start - equations + whole_vectors(zero_count))
        copy(system[zero], 0, phi.check_columns[zeros.positions[zero]], 0, equations)
        system[zero, coefficients_start + zero] = 1
    for zero in range(zero_count):
        row = system[zero]
        pivot = 0
        while pivot < equations and row[pivot] == 0:
            pivot += 1
        if pivot == equations:
            return False
        canceller = negate(table, inverse(table, row[pivot]))
        zeros.pivots[zero] = pivot
        zeros.cancellers[zero] = canceller
        zeros.errors_seen[zero] = 0
        start = pivot & -LANES  # the whole vector that holds the pivot
        length = coefficients_start + zero + 1 - start
        for later in range(zero + 1, zero_count):
            target = system[unsigned(later)]
            add_padded(table, target, start, mul(table, canceller, target[unsigned(pivot)]), row, start, length)
    return True


@helper
def _solve(table: FieldTable, zeros: Zeros, zero_count: int, equations: int, syndromes: Symbols) -> None:
    """After `_eliminate`, cancel one row's first syndromes. The coefficients that do so are minus its errors."""
    coefficients_start = whole_vectors(equations)
    solution = zeros.system[zero_count]
    clear(solution, 0, coefficients_start + whole_vectors(zero_count))
    copy(solution, 0, syndromes, 0, equations)
    for zero in range(zero_count):
        factor = mul(table, zeros.cancellers[zero], solution[zeros.pivots[zero]])
        add_padded(table, solution, 0, factor, zeros.system[zero], 0, coefficients_start + zero + 1)


@helper
def _apply(
    table: FieldTable, phi: Monomials, zeros: Zeros, corrections: Symbols, syndromes: Symbols, row: Symbols
) -> bool:
    """Add a correction to the row at each zero, and say whether that leaves all of its syndromes 0."""
    left = zeros.system[len(corrections) + 1]
    copy(left, 0, syndromes, 0, len(syndromes))
    for zero in range(len(corrections)):
        position = zeros.positions[zero]
        add_padded(table, left, 0, corrections[zero], phi.check_columns[position], 0, len(syndromes))
        row[position] = add(table, row[position], corrections[zero])
        zeros.errors_seen[zero] |= corrections[zero]
    for i in range(len(syndromes)):  # noqa: SIM110 (kernels have no generators)
        if left[i]:
            return False
    return True


@helper
def correct_at_zeros(
    table: FieldTable, phi: Monomials, zeros: Zeros, zero_count: int, syndromes: Syndromes, rows: Words
) -> bool:
    """Take from each row the one error on the zeros that has its syndromes.

    False if some row has no such error, or several. The rows may then be left half corrected.
    """
    most_equations = syndromes.values.shape[1]
    for row in range(len(rows)):
        if syndromes.counts[row]:
            most_equations = min(most_equations, syndromes.counts[row])
    if zero_count > most_equations or zero_count > len(zeros.pivots):
        return False
    equations = min(most_equations, whole_vectors(zero_count + _SPARE_CHECKS))
    while not _eliminate(table, phi, zeros, zero_count, equations):
        if equations == most_equations:
            return False
        equations = most_equations
    coefficients_start = whole_vectors(equations)
    corrections = zeros.system[zero_count][coefficients_start : coefficients_start + zero_count]
    for row in range(len(rows)):
        if syndromes.counts[row] == 0:
            continue
        own_syndromes = syndromes.values[row][: syndromes.counts[row]]
        _solve(table, zeros, zero_count, equations, own_syndromes)
        if not _apply(table, phi, zeros, corrections, own_syndromes, rows[row]):
            return False
    return True


_correct_at_zeros = as_kernel(correct_at_zeros)


def _corrected_at(checks: Checks, positions: Integers, syndromes: Syndromes, rows: Words) -> Words | None:
    """Return the rows corrected at these positions, or None unless exactly one error there has the syndromes."""
    zeros = Zeros.with_room_for(checks, len(positions))
    zeros.positions[: len(positions)] = positions
    corrected = rows.copy()
    is_solved = _correct_at_zeros(checks.field.table, checks.monomials, zeros, len(positions), syndromes, corrected)
    return corrected if is_solved else None


def nearest_on_zeros(checks: Checks, word: Received, zeros: Integers, distance: int, most_errors: int) -> list[Words]:
    """Return the nearest codewords among those that differ from the word only at the zeros.

    `distance` is that of the weakest row. The list is empty if there is none within `most_errors`, or if the
    subsets are too many to try.
    """
    answer = _corrected_at(checks, zeros, word.syndromes, word.rows)
    if answer is not None:
        answers = [answer]
    elif len(zeros) >= distance:
        answers = _search_subsets(checks, word, zeros, most_errors)
    else:  # no codeword fits within so few zeros, so the system failed by having no solution at all
        answers = []
    return [answer for answer in answers if word.bad_columns(answer).sum() <= most_errors]


def _errors_of_stronger_rows(checks: Checks, word: Received, zeros: Integers) -> Integers:
    """Return the columns in which the rows with enough syndromes to fix their values are wrong.

    Every answer has these.
    """
    values, counts = word.syndromes
    for least_count in np.unique(counts)[1:]:
        is_strong = counts >= least_count
        strong = Received(word.rows[is_strong], word.erased, Syndromes(values[is_strong], counts[is_strong]))
        answer = _corrected_at(checks, zeros, strong.syndromes, strong.rows)
        if answer is not None:
            return np.flatnonzero(strong.bad_columns(answer))
    return zeros[:0]


def _search_subsets(checks: Checks, word: Received, zeros: Integers, most_errors: int) -> list[Words]:
    confirmed = _errors_of_stronger_rows(checks, word, zeros)
    sure = np.union1d(confirmed, word.erased).tolist()
    doubtful = np.setdiff1d(zeros, sure).tolist()
    # Either order meets all the nearest answers at the first size that has any. From below, that is their own
    # size. From above, it is that of the largest independent subsets, to one of which each of them extends.
    # Few errors are missing once a stronger row has shown some, so then the search goes from below. Otherwise it does
    # so only if it can afford every size.
    sizes = range(most_errors - len(confirmed) + 1)
    if not len(confirmed) and sum(math.comb(len(doubtful), size) for size in sizes) > _MOST_SUBSETS:
        sizes = range(len(doubtful) - 1, -1, -1)
    tried = 0
    for size in sizes:
        tried += math.comb(len(doubtful), size)
        if tried > _MOST_SUBSETS:
            break
        subsets = (np.array([*sure, *chosen], np.int64) for chosen in combinations(doubtful, size))
        trials = (_corrected_at(checks, subset, word.syndromes, word.rows) for subset in subsets)
        answers = word.nearest(answer for answer in trials if answer is not None)
        if answers:
            return answers
    return []
