"""This is the decoder core of Reed-Solomon, BCH and Goppa codes, after Sarwate's report.

All three are the words c over a subfield with sum_j c_j Y_j X_j^i = 0 for i < r. With errata e_j,

    sum_i S_i z^(-i-1) = sum_j e_j Y_j / (z - X_j) = omega(z) / sigma(z),

so sigma is the least recurrence of the syndromes S_i, its roots are the positions (0 may be one), and
e_j = omega(X_j) / (sigma'(X_j) Y_j). Only the way to sigma differs between bm, euclid and hgcd.

The steps, in the order that a word takes them:

    tables.py                   the syndromes
    solutions.py                shorter sequences, which see the errors only
    bm.py or euclid.py          their least recurrence, which is the locator of the errors
    solutions.py                sigma, sigma' and omega
    this file                   the roots of sigma by Chien search, and the e_j by Forney's formula (section III)

Short codes evaluate the polynomials with a stored matrix of powers, and long ones by a transform.
hgcd.py does the middle three in its own way, with fast products. binary.py has a shorter way for packed bits,
and strips.py with chien.py a quicker one for many words of a short code.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from agc.algebra import transforms
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply, pad_columns
from agc.decoders.batch import Batch
from agc.decoders.key_equation.solutions import (
    FAILED,
    ErrorLocators,
    Sequences,
    Solutions,
    complete,
    errata_steps,
    syndrome_steps,
    without_erasures,
)
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import add, add_padded, cancelling, mul, unsigned
from agc.kernels.buffers import padded
from agc.kernels.jit import kernel
from agc.kernels.memory import BLOCK, copy, list_zeros, transpose_block
from agc.support.arrays import FieldTable, Integers, Symbols, Words

# Damaged words are taken in parts of about this many symbols, so that their polynomials stay in cache.
_SYMBOLS_AT_A_TIME = 1 << 19

# Solves the key equation from the syndromes, [word, i]. It reads the batch's erasures, and may add to its trace.
Solver = Callable[[Alternant, Symbols, Batch], Solutions]
# Finds the least recurrence of each sequence. It fails one whose recurrence is longer than half of the sequence.
Recurrence = Callable[[Field, Sequences], ErrorLocators]


def decode(alternant: Alternant, solve: Solver, batch: Batch, by_transform: bool = False) -> None:
    """Correct every word with 2 errors + erasures <= r. `by_transform` uses transforms even on a short code."""
    elements = alternant.elements(batch.words)
    syndromes = alternant.syndromes(elements, by_transform)
    if batch.trace is not None:
        batch.trace += syndrome_steps(alternant, syndromes, batch)
    if batch.erased is None and syndromes.max() == 0:
        batch.ok[:] = True
        return

    words_at_a_time = max(_SYMBOLS_AT_A_TIME // len(alternant.locators), 1)
    for start in range(0, len(syndromes), words_at_a_time):
        rows = slice(start, start + words_at_a_time)
        part = batch.subset(rows)
        solutions = solve(alternant, syndromes[rows], part)
        if batch.trace is not None:
            batch.trace += errata_steps(alternant, solutions, int(part.erasure_counts()[0]))
        _correct_errata(alternant, solutions, elements[rows], by_transform)
        solved = solutions.degrees != FAILED
        if alternant.embedding is None:
            # The elements are the batch's own words, so those are corrected already.
            batch.ok[rows] = solved
            np.copyto(batch.errors[rows], solutions.degrees - part.erasure_counts(), where=solved)
        else:
            # Past the radius, the result may meet every check and yet have elements that are no symbols.
            symbols = alternant.symbols(elements[rows]).astype(batch.words.dtype)
            in_subfield = (alternant.elements(symbols) == elements[rows]).all(axis=1)
            batch.accept(start + np.arange(len(symbols)), symbols, solved & in_subfield)
            if batch.trace is not None and solved[0]:
                batch.explain_failure("those values would give symbols outside the field of the code")


def solve_directly(recurrence: Recurrence, alternant: Alternant, syndromes: Symbols, batch: Batch) -> Solutions:
    """Solve the key equation by this recurrence, and handle the erasures in quadratic time."""
    sequences = without_erasures(alternant, syndromes, batch)
    locators = recurrence(alternant.field, sequences)
    most_erasures = alternant.checks - max(int(sequences.lengths.min()), 0)
    return complete(alternant, syndromes, batch.mask, most_erasures, locators)


class _Errata(NamedTuple):
    """It holds the roots of each sigma, as [word, root]. Only the first deg sigma entries of a row count.

    Forney's formula takes the ratio of the two values at a root, so they may share any factor.
    """

    positions: Integers  # the j with sigma(X_j) = 0
    derivative_values: Symbols  # sigma'(X_j)
    omega_values: Symbols  # omega(X_j)


def _correct_errata(alternant: Alternant, solutions: Solutions, elements: Words, by_transform: bool) -> None:
    """Correct the words in place.

    A sigma that has fewer roots among the X_j than its degree locates no pattern of errata. Its word is left alone,
    and its entry in `solutions.degrees` becomes FAILED.
    """
    length = max(int(solutions.degrees.max()), 0) + 1  # of the longest sigma
    if by_transform or not alternant.is_dense:
        errata = _locate_by_transform(alternant, solutions, length)
    else:
        errata = _locate_by_matrix(alternant, solutions, length)
    _apply_forney(alternant.field.table, alternant.multipliers, solutions.degrees, errata, elements)


def _locate_by_transform(alternant: Alternant, solutions: Solutions, length: int) -> _Errata:
    """Evaluate all three polynomials at every X_j, in one transform, and pick the values at the roots."""
    polynomials = [part[:, :length] for part in (solutions.sigma, solutions.derivative, solutions.omega)]
    values = transforms.evaluate(alternant.field, np.concatenate(polynomials), alternant.locators)
    sigma_values, derivative_values, omega_values = values.reshape(len(polynomials), -1, len(alternant.locators))
    positions = np.zeros((len(sigma_values), length), np.int64)
    _find_roots(pad_columns(sigma_values), len(alternant.locators), solutions.degrees, positions)
    words = np.arange(len(positions))[:, None]
    return _Errata(positions, derivative_values[words, positions], omega_values[words, positions])


def _locate_by_matrix(alternant: Alternant, solutions: Solutions, length: int) -> _Errata:
    """Evaluate sigma at every X_j, by one matrix product, and the other two polynomials at its roots alone."""
    field = alternant.field
    count = len(solutions.degrees)
    sigma_values = multiply(field, solutions.sigma[:, :length], alternant.powers)
    positions = np.zeros((count, length), np.int64)
    _find_roots(sigma_values, len(alternant.locators), solutions.degrees, positions)

    side = padded(length)
    errata = _Errata(positions, derivative_values=field.zeros(count, side), omega_values=field.zeros(count, side))
    by_root = field.zeros(side, side)
    by_power = field.zeros(side, side)
    _evaluate_at_roots(field.table, alternant.check_columns, solutions, by_root, by_power, errata)
    return errata


@kernel
def _find_roots(sigma_values: Symbols, n: int, degrees: Integers, positions: Integers) -> None:
    """List the zeros among the first n of each row of padded values, and fail the words that have too few."""
    for word in range(len(sigma_values)):
        if degrees[word] > 0:
            root_count = list_zeros(sigma_values[word], n, positions[word])
            if root_count != degrees[word]:
                degrees[word] = FAILED


@kernel
def _evaluate_at_roots(
    table: FieldTable,
    check_columns: Symbols,
    solutions: Solutions,
    by_root: Symbols,
    by_power: Symbols,
    errata: _Errata,
) -> None:
    """Fill in the values of the errata, each times Y_j. `by_root` and `by_power` are square scratch arrays."""
    for word in range(len(solutions.degrees)):
        degree = solutions.degrees[word]
        # Gather by_root[root, i] = Y_j X_j^i, and transpose it, so that the roots lie side by side in a vector.
        for root in range(degree):
            copy(by_root[root], 0, check_columns[unsigned(errata.positions[word, root])], 0, degree)
        for row in range(0, degree, BLOCK):
            for column in range(0, degree, BLOCK):
                transpose_block(by_root, by_power, row, column)
        # Each coefficient then adds its term to the values at all roots at once.
        for i in range(degree):
            add_padded(table, errata.derivative_values[word], 0, solutions.derivative[word, i], by_power[i], 0, degree)
            add_padded(table, errata.omega_values[word], 0, solutions.omega[word, i], by_power[i], 0, degree)


@kernel
def _apply_forney(table: FieldTable, multipliers: Symbols, degrees: Integers, errata: _Errata, elements: Words) -> None:
    """Subtract e_j = omega(X_j) / (sigma'(X_j) Y_j) at each root. A FAILED word has no roots to go through."""
    for word in range(len(elements)):
        for root in range(degrees[word]):
            position = unsigned(errata.positions[word, root])
            denominator = mul(table, errata.derivative_values[word, root], multipliers[position])
            minus_error = cancelling(table, errata.omega_values[word, root], denominator)
            elements[word, position] = add(table, elements[word, position], minus_error)
