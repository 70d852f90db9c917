"""Collaborative decoding corrects interleaved rows together, as in section 6.2 of Kampf's thesis.

For each word:

1. Find the least locator that solves the key equations of all rows (joint_system.py).
2. Find its zeros, and each row's error values there. That gives an answer with t bad columns.
3. Make sure that no other answer is as near. Below half the distance none can be. Past it, any other would have a
   locator up to the order of phi_t among the solutions, so the answer stands if the solution is unique there.

Otherwise the word fails, as in the thesis. On a curve there is one more case: t points in special position have
several locators, or a locator has too many zeros to fix the values. `_settle` looks into those words.

`decode_powers` is the virtual extension of section 6.3. The j-th power of a codeword of pole order m, symbol by symbol,
is a codeword of pole order j m, and the j-th power of the received word is wrong in the same places or fewer. So the
powers are decoded together, as interleaved rows.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import multiply
from agc.decoders.base import NOTHING
from agc.decoders.batch import Batch, Failure, Steps
from agc.decoders.kampf.checks import Checks, Monomials, function_text, row_steps, syndrome_steps, zero_steps
from agc.decoders.kampf.error_values import Received, Syndromes, Zeros, correct_at_zeros, find_zeros, nearest_on_zeros
from agc.decoders.kampf.joint_system import (
    JointSystem,
    add_trial,
    count_solutions,
    independent_rows,
    joint_system,
    monic_vectors,
    restart,
    solution_basis,
)
from agc.decoders.kampf.reach import JointReach
from agc.kernels.buffers import padded
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import list_erasures
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words

# What the kernel makes of a word.
_NO_ANSWER = 0  # no codeword lies within the radius
_DECODED = 1
_OPEN = 2  # the solution is not unique, so there may be any number of answers
_TO_SETTLE = 3  # on a curve: it has several solutions, or too many zeros, and `_settle` must look into it
_REASONS = {
    _NO_ANSWER: "no solution within the radius locates errors that fit the syndromes",
    _OPEN: "the key equations do not single out one locator with errors that fit the syndromes",
    _TO_SETTLE: "the search does not single out one nearest codeword",
}

_UNSOLVED = -1  # in place of a number of columns

# Locators of one word whose zeros `_settle` looks at. A basis of two gives Q + 1, and the largest Hermitian curve
# that can be built has Q = 289.
_MOST_LOCATORS = 300


@dataclass
class JointTables:
    checks: Checks  # of the strongest row
    reach: JointReach


class JointResult(NamedTuple):
    """Each array has an entry for each word."""

    rows: Words  # [word, row, column], meaningful only where `found`
    found: Mask
    is_open: Mask  # it failed, but there may be codewords within the radius
    least_errors: Integers  # where it is open: no codeword differs from the word in fewer columns than this


class _JointJob(NamedTuple):
    """It holds words as the kernel takes and returns them. Each array has an entry for each word."""

    locating: Symbols  # [word, row, i]: the syndromes for the key equations
    syndromes: Symbols  # [word, row, i]: those of the wanted rows, which come first
    erased: Mask  # [word, column], with no columns if nothing is erased
    most_errors: Integers
    rows: Words  # [word, wanted row, column]; corrected in place where decoded, and spoilt elsewhere
    verdicts: Integers
    first_solutions: Integers  # the i of the first Delta_i that solves all equations


class _Limits(NamedTuple):
    distance: int
    has_genus: bool
    syndrome_counts: Integers  # of each wanted row
    counts_of_stronger: Integers  # the same, with 0 for the weakest rows
    counts_of_weakest: Integers  # the same, with 0 for all others
    has_stronger_rows: bool
    erasures: Integers  # room to list those of one word


def correct(
    tables: JointTables, rows: Words, erased: Mask, wanted: int, trace: list[Steps] | None = None
) -> JointResult:
    """Correct the first `wanted` rows of rows[word, row, column]. The others only help to locate the errors."""
    checks, reach = tables.checks, tables.reach
    word_count, height, n = rows.shape
    orders = np.array(reach.max_check_orders)
    syndromes = checks.syndromes(rows.reshape(-1, n)).reshape(word_count, height, checks.count)
    syndrome_counts = np.searchsorted(checks.monomials.orders, orders[:wanted], "right")
    erasure_counts = erased.sum(axis=1)
    radii = np.array([reach.radius(count) for count in range(erasure_counts.max() + 1)])[erasure_counts]
    most_columns = int((radii + erasure_counts)[radii != NOTHING].max(initial=0))

    verdicts = np.full(word_count, _NO_ANSWER)
    job = _JointJob(syndromes, syndromes, erased, radii, rows[:, :wanted].copy(), verdicts, np.zeros_like(verdicts))
    is_weakest = syndrome_counts == syndrome_counts.min()
    limits = _Limits(
        distance=reach.distance,
        has_genus=reach.semigroup.genus > 0,
        syndrome_counts=syndrome_counts,
        counts_of_stronger=np.where(is_weakest, 0, syndrome_counts),
        counts_of_weakest=np.where(is_weakest, syndrome_counts, 0),
        has_stronger_rows=not is_weakest.all(),
        erasures=np.zeros(n, np.int64),
    )
    zeros = Zeros.with_room_for(checks, checks.monomials.orders[most_columns])

    if trace is not None:
        counts = np.searchsorted(checks.monomials.orders, orders, "right")
        labelled = {f"row {row}": syndromes[0, row, :count] for row, count in enumerate(counts)}
        trace.append(syndrome_steps(checks, labelled))

    def run(part: _JointJob, locating_orders: Integers) -> None:
        system = joint_system(checks, locating_orders, most_columns + 1, reach.most_equations)
        _decode(checks.field.table, checks.monomials, limits, system, zeros, part)
        if trace is not None and radii[0] != NOTHING:
            trace.extend(_joint_steps(checks, system, int(erasure_counts[0]), reach.distance))

    if reach.keeps_all_equations:
        run(job, orders)
    else:
        for word in range(word_count):
            locating, locating_orders = independent_rows(checks, syndromes[word], orders)
            one_word = _JointJob._make(array[word : word + 1] for array in job)
            run(one_word._replace(locating=locating[None]), locating_orders)

    for word in np.flatnonzero(verdicts == _TO_SETTLE).tolist():
        own_syndromes = Syndromes(syndromes[word, :wanted], syndrome_counts)
        received = Received(rows[word, :wanted], np.flatnonzero(erased[word]), own_syndromes)
        answer = _settle(tables, received, syndromes[word], int(job.first_solutions[word]))
        if trace is not None:
            text = "That leaves the answer open, so the zeros of these solutions, and subsets of them, are searched."
            trace.append(Steps("Search among the zeros", text=text))
        if answer is not None:
            job.rows[word] = answer
            verdicts[word] = _DECODED
    found = verdicts == _DECODED
    if trace is not None and not found[0] and radii[0] != NOTHING:
        trace.append(Failure(_REASONS[verdicts[0]]))
    return JointResult(job.rows, found, ~found & (verdicts != _NO_ANSWER), job.first_solutions - erasure_counts)


def decode_powers(tables: JointTables, word_of_one: Symbols, batch: Batch) -> None:
    """Decode by powers. A codeword is `word_of_one` times a function's values, and only those are raised."""
    field = tables.checks.field
    exponents = np.arange(1, len(tables.reach.max_check_orders) + 1)
    values = field.divide(batch.words, word_of_one)
    rows = field.mul(field.power(values[:, None], exponents[:, None]), word_of_one)
    if batch.trace is not None:
        text = (
            "Row i is the received word to the power i + 1, symbol by symbol, apart from any fixed factor of each "
            "position. It is a word of a larger code, and wrong only where the received word is."
        )
        batch.trace.append(row_steps(field, "Powers", text, rows[0]))
    outcome = correct(tables, rows, batch.mask, wanted=1, trace=batch.trace)
    batch.accept_each(outcome.rows[:, 0], outcome.found)


def _settle(tables: JointTables, word: Received, syndromes: Symbols, first_solution: int) -> Words | None:
    """Return the one nearest codeword, if the zeros of the solutions show that there is one."""
    checks, reach = tables.checks, tables.reach
    orders = np.array(reach.max_check_orders)
    if not reach.keeps_all_equations:
        syndromes, orders = independent_rows(checks, syndromes, orders)

    def solution_values(columns: int) -> Symbols:
        """Return the values as [solution, position], for the basis up to phi_columns."""
        basis = solution_basis(checks, syndromes, orders, columns, word.erased)
        return multiply(checks.field, basis, checks.monomials.values)[:, : checks.n]

    def answers_on(locator_values: Symbols, most_errors: int) -> list[Words]:
        return nearest_on_zeros(checks, word, np.flatnonzero(locator_values == 0), reach.distance, most_errors)

    # 1. The answer on the zeros of the first solution. Below half the distance it has no rival.
    values = solution_values(first_solution)
    answers = answers_on(values[-1], reach.radius(len(word.erased))) if len(values) else []
    if len(answers) != 1:
        return None
    is_bad = word.bad_columns(answers[0])
    errors = int(is_bad.sum())
    if 2 * errors + len(word.erased) < reach.distance:
        return answers[0]

    # 2. A rival's locator is among the solutions for as many columns. Each of them must vanish at these errors.
    values = solution_values(errors + len(word.erased))
    if values[:, is_bad].any():
        return None

    # 3. So a rival differs from the answer by a codeword within the zeros of one solution, of weight d or more.
    if checks.monomials.orders[errors + len(word.erased)] >= reach.distance and len(values) > 1:
        if checks.field.order ** (len(values) - 1) > _MOST_LOCATORS:
            return None
        for locator_values in multiply(checks.field, monic_vectors(checks, len(values)), values):
            if np.count_nonzero(locator_values == 0) >= reach.distance:
                answers += answers_on(locator_values, errors)
    nearest = word.nearest(answers)
    return nearest[0] if len(nearest) == 1 else None


@helper
def _drop_stray_zeros(zeros: Zeros, zero_count: int, erased: Mask) -> int:
    """After `correct_at_zeros`, keep the zeros that are erased or had an error, and count them."""
    kept = 0
    for zero in range(zero_count):
        position = zeros.positions[zero]
        if zeros.errors_seen[zero] or (len(erased) > 0 and erased[position]):
            zeros.positions[kept] = position
            kept += 1
    return kept


@helper
def _correct_rows(
    table: FieldTable, phi: Monomials, limits: _Limits, zeros: Zeros, zero_count: int, job: _JointJob, word: int
) -> int:
    """Find the error values on the zeros. Returns how many columns are bad or erased, or _UNSOLVED.

    If the zeros are too many for the weakest rows, the stronger rows go first and show which of them are errors.
    """
    erased = job.erased[word]
    rows = job.rows[word]
    if correct_at_zeros(table, phi, zeros, zero_count, Syndromes(job.syndromes[word], limits.syndrome_counts), rows):
        return _drop_stray_zeros(zeros, zero_count, erased)
    if not limits.has_stronger_rows or zero_count < limits.distance:
        return _UNSOLVED
    stronger = Syndromes(job.syndromes[word], limits.counts_of_stronger)
    if not correct_at_zeros(table, phi, zeros, zero_count, stronger, rows):
        return _UNSOLVED
    columns = _drop_stray_zeros(zeros, zero_count, erased)
    weakest = Syndromes(job.syndromes[word], limits.counts_of_weakest)
    return columns if correct_at_zeros(table, phi, zeros, columns, weakest, rows) else _UNSOLVED


@helper
def _decode_word(
    table: FieldTable, phi: Monomials, limits: _Limits, system: JointSystem, zeros: Zeros, job: _JointJob, word: int
) -> int:
    """Take the three steps of the note above, and return the verdict."""
    erasure_count = list_erasures(job.erased[word], limits.erasures)
    erasures = limits.erasures[:erasure_count]
    most_columns = job.most_errors[word] + erasure_count

    # 1. The least solution.
    restart(system)
    first = 0
    while not add_trial(table, phi, system, job.locating[word], erasures, first):
        if first == most_columns:
            return _NO_ANSWER
        first += 1
    job.first_solutions[word] = first

    # 2. Its zeros and the error values. By Definition 23, a locator that leads with phi_i has at least i zeros.
    zero_count = find_zeros(table, phi, system.trials[first], system.coefficient_places, first + 1, zeros)
    columns = _correct_rows(table, phi, limits, zeros, zero_count, job, word) if zero_count >= first else _UNSOLVED
    if columns == _UNSOLVED:
        if zero_count >= limits.distance:
            return _TO_SETTLE
        is_only_solution = first == most_columns and count_solutions(system, erasure_count, first) == 1
        return _NO_ANSWER if is_only_solution else _OPEN
    errors = columns - erasure_count
    if errors > job.most_errors[word]:
        return _OPEN

    # 3. No other answer is as near.
    if 2 * errors + erasure_count < limits.distance:
        return _DECODED
    last = max(first, columns)
    for i in range(first + 1, last + 1):
        add_trial(table, phi, system, job.locating[word], erasures, i)
    if count_solutions(system, erasure_count, last) == 1:
        return _DECODED
    return _TO_SETTLE if limits.has_genus else _OPEN


@kernel
def _decode(
    table: FieldTable, phi: Monomials, limits: _Limits, system: JointSystem, zeros: Zeros, job: _JointJob
) -> None:
    for word in range(len(job.rows)):
        if job.most_errors[word] != NOTHING:
            job.verdicts[word] = _decode_word(table, phi, limits, system, zeros, job, word)


def _joint_steps(checks: Checks, system: JointSystem, erasure_count: int, distance: int) -> list[Steps]:
    """Return tables of the trials that were made, the zeros of the first solution, and any basis that was needed."""
    deltas = system.trials[:, system.coefficient_places]
    made = np.count_nonzero(deltas.diagonal())  # Delta_i leads with phi_i, unless it is still blank
    ends = padded(erasure_count) + system.binding
    solutions = np.flatnonzero(system.leads[:made] >= ends[:made])
    text = (
        "A locator Delta is a function that is 0 at every bad column. Each row's syndromes give equations for it, "
        "but fewer the higher its order. Delta_i starts as phi_i, and the earlier trials cancel all that they can."
    )
    trials = Steps("Joint key equation", ["i", "Delta_i", "equations", "solves all"], text=text)
    for i in range(made):
        delta = function_text(checks, deltas[i, : i + 1])
        trials.rows.append([i, delta, system.binding[i], "yes" if i in solutions else "no"])
    if len(solutions) == 0:
        return [trials]

    first = solutions[0]
    last = made - 1
    steps = [trials, zero_steps(checks, deltas[first, : first + 1])]
    if 2 * (last - erasure_count) + erasure_count < distance:
        return steps
    basis = ", ".join(f"Delta_{i}" for i in np.flatnonzero(system.leads[:made] >= ends[last]))
    text = (
        "Past half the distance, the answer stands only if no other solution gives a codeword as near. "
        f"Up to phi_{last}, a basis of all solutions is: {basis}."
    )
    return [*steps, Steps("All solutions (Theorem 14)", text=text)]
