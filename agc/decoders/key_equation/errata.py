"""From a solved key equation to the corrected word: section III of Sarwate's report.

The errata are at the positions j with sigma(X_j) = 0, and Forney's formula gives their values:

    e_j = omega(X_j) / (sigma'(X_j) Y_j).

Short codes evaluate the polynomials with a stored matrix of powers, and long ones by a transform.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra import transforms
from agc.algebra.matrices import multiply, pad_columns
from agc.decoders.key_equation.solutions import FAILED, Solutions
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import add, add_padded, cancelling, mul, unsigned
from agc.kernels.buffers import padded
from agc.kernels.jit import kernel
from agc.kernels.memory import BLOCK, copy, transpose_block
from agc.kernels.scans import list_zeros
from agc.support.arrays import FieldTable, Integers, Symbols, Words


class _Errata(NamedTuple):
    """The roots of each sigma, as [word, root]. Only the first deg sigma entries of a row count.

    Forney's formula takes the ratio of the two values at a root, so they may share any factor.
    """

    positions: Integers  # the j with sigma(X_j) = 0
    derivative_values: Symbols  # sigma'(X_j)
    omega_values: Symbols  # omega(X_j)


def correct(alternant: Alternant, solutions: Solutions, elements: Words, by_transform: bool) -> None:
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
