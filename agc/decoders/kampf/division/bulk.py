"""This is the division decoder for many words of a Hermitian code. Its results are those of `algorithm.decode`.

The locator comes from the same Algorithm 1. But its zeros are found fibre by fibre, and the error values
are residues (both in residues.py), so that elimination is left with the few multiple zeros. That is several times
quicker, and takes seconds more to compile, which a few words would not repay.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import pad_columns
from agc.decoders.batch import Batch
from agc.decoders.kampf.checks import Monomials
from agc.decoders.kampf.division.algorithm import NO_SOLUTION, DivisionTables, Work, algorithm_1, work_for
from agc.decoders.kampf.error_values import Syndromes, Zeros, correct_at_zeros
from agc.decoders.kampf.residues import Orbits, Residues, correct_at_simple_zeros, evaluator_order, find_spots
from agc.kernels.buffers import writable
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import copy, list_erasures
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words

_FAILED = -1  # in place of a number of errors


class _BulkJob(NamedTuple):
    """It holds the words of a batch, as the kernels take and return them."""

    distance: int
    max_check_order: int
    syndromes: Symbols  # [word, i], padded. They are used up
    syndrome_count: Integers  # one entry, since a word has one row
    erased: Mask
    erasure_counts: Integers
    solutions: Integers  # for each word, the i of the Delta_i that is its locator, or NO_SOLUTION
    locators: Symbols  # [word, i] = the coefficient of phi_i
    words: Words  # corrected in place, or left as they are
    errors: Integers  # for each word, or _FAILED
    trial: Words  # one row, in which a word is corrected until the result is known to be good


def decode(tables: DivisionTables, orbits: Orbits, batch: Batch, is_exact: bool) -> None:
    """Correct the words whose first solution of the key equation locates their errors. It does not trace."""
    checks = tables.checks
    erasure_counts = batch.erasure_counts()
    most_erasures = min(int(erasure_counts.max()), tables.distance - 1)
    work = work_for(tables, most_erasures, is_exact)
    highest_order = checks.monomials.orders[len(work.pairs) - 1]
    job = _BulkJob(
        distance=tables.distance,
        max_check_order=tables.max_check_order,
        syndromes=pad_columns(checks.syndromes(batch.words)),
        syndrome_count=np.array([checks.count]),
        erased=batch.mask,
        erasure_counts=erasure_counts,
        solutions=np.full(len(batch.words), NO_SOLUTION),
        locators=checks.field.zeros(len(batch.words), len(work.pairs)),
        words=writable(batch.words),
        errors=np.full(len(batch.words), _FAILED),
        trial=checks.field.zeros(1, checks.n),
    )
    _locate(checks.field.table, checks.monomials, work, np.zeros(most_erasures, np.int64), job)
    residues = Residues.with_room_for(checks, orbits, highest_order)
    zeros = Zeros.with_room_for(checks, highest_order)
    _correct(checks.field.table, checks.monomials, orbits, residues, zeros, job)
    if job.words is not batch.words:
        batch.words[:] = job.words
    found = job.errors != _FAILED
    batch.errors[found] = job.errors[found]
    batch.ok[found] = True


@kernel
def _locate(table: FieldTable, phi: Monomials, work: Work, erasures: Integers, job: _BulkJob) -> None:
    """Run Algorithm 1 for each word. As one kernel with `_correct`, it would take far more memory to compile."""
    for word in range(len(job.words)):
        if job.erasure_counts[word] >= job.distance:
            continue
        erasure_count = list_erasures(job.erased[word], erasures)
        syndromes = job.syndromes[word][: job.syndrome_count[0]]
        solution = algorithm_1(table, phi, work, syndromes, erasures[:erasure_count], 0)
        job.solutions[word] = solution
        if solution != NO_SOLUTION:
            copy(job.locators[word], 0, work.pairs[solution], work.delta_start, solution + 1)


@helper
def _count_errors(orbits: Orbits, spots: Integers, job: _BulkJob, word: int) -> int:
    """Return at how many of these spots the trial differs from the word, erasures aside."""
    erased = job.erased[word]
    errors = 0
    for zero in range(len(spots)):
        position = orbits.positions[spots[zero]]
        is_erased = len(erased) > 0 and erased[position]
        if job.trial[0, position] != job.words[word, position] and not is_erased:
            errors += 1
    return errors


@kernel
def _correct(
    table: FieldTable, phi: Monomials, orbits: Orbits, residues: Residues, zeros: Zeros, job: _BulkJob
) -> None:
    """Find the zeros of each word's locator, and the error values there."""
    n = job.words.shape[1]
    for word in range(len(job.words)):
        solution = job.solutions[word]
        if solution == NO_SOLUTION:
            continue
        if solution == 0:  # 1 solves the key equation only if all syndromes are 0 and nothing is erased
            job.errors[word] = 0
            continue
        locator = job.locators[word][: solution + 1]

        # 1. The zeros. By Definition 23, a locator that leads with phi_i has at least i of them.
        zero_count = find_spots(table, orbits, residues, locator)
        if zero_count < solution:
            continue

        # 2. The values at the simple zeros, if there are enough syndromes for the evaluator.
        copy(job.trial, 0, job.words[word], 0, n)
        if evaluator_order(phi.q, phi.orders[solution]) <= job.max_check_order:
            unknowns = correct_at_simple_zeros(
                table, phi, orbits, residues, locator, zero_count, job.syndromes[word], job.trial[0], zeros.positions
            )
        else:
            unknowns = zero_count
            for zero in range(zero_count):
                zeros.positions[zero] = orbits.positions[residues.spots[zero]]

        # 3. The values at the others. This also checks that no syndrome is left.
        left = Syndromes(job.syndromes[word : word + 1], job.syndrome_count)
        if not correct_at_zeros(table, phi, zeros, unknowns, left, job.trial):
            continue
        errors = _count_errors(orbits, residues.spots[:zero_count], job, word)
        if 2 * errors + job.erasure_counts[word] < job.distance:
            copy(job.words[word], 0, job.trial, 0, n)
            job.errors[word] = errors
