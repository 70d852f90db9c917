"""Matrices whose entries are polynomials in x, as arrays [row, degree, column] with the lowest degree first.

In this layout a row is one contiguous vector, and multiplying it by x is a shift by the number of columns.
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import identity, multiply
from agc.kernels.arithmetic import add_multiple
from agc.kernels.buffers import writable
from agc.kernels.jit import kernel
from agc.support.arrays import FieldTable, Symbols

PolynomialMatrix: TypeAlias = Symbols


def with_length(matrix: PolynomialMatrix, length: int) -> PolynomialMatrix:
    """Cut or padded to so many coefficients."""
    resized = np.zeros((len(matrix), length, matrix.shape[2]), matrix.dtype)
    resized[:, : matrix.shape[1]] = matrix[:, :length]
    return resized


def trimmed(matrix: PolynomialMatrix) -> PolynomialMatrix:
    """Return the matrix without the highest degrees at which every entry is 0. The degree 0 always stays."""
    return with_length(matrix, np.flatnonzero(matrix.any(axis=(0, 2))).max(initial=0) + 1)


def stacked(*matrices: PolynomialMatrix) -> PolynomialMatrix:
    """Return the rows of all of them."""
    length = max(matrix.shape[1] for matrix in matrices)
    return np.concatenate([with_length(matrix, length) for matrix in matrices])


def diagonal(field: Field, polynomial: Symbols, size: int) -> PolynomialMatrix:
    """Return the polynomial times the identity."""
    return field.array(identity(field, size)[:, None, :] * polynomial[:, None])


def product(field: Field, left: PolynomialMatrix, right: PolynomialMatrix) -> PolynomialMatrix:
    """Return left @ right. It is not trimmed."""
    rows, length, width = len(left), left.shape[1] + right.shape[1] - 1, right.shape[2]
    result = field.zeros(rows, length * width)
    _multiply(field.table, writable(left), writable(right).reshape(len(right), -1), width, result)
    return result.reshape(rows, length, width)


@kernel
def _multiply(table: FieldTable, left: PolynomialMatrix, right: Symbols, width: int, result: Symbols) -> None:
    """Add the product to `result`. Its rows and those of `right` are flattened."""
    for row in range(len(left)):
        for degree in range(left.shape[1]):
            for inner in range(len(right)):
                if left[row, degree, inner]:
                    factor = left[row, degree, inner]
                    add_multiple(table, result[row], degree * width, factor, right[inner], 0, right.shape[1])


def scaled(field: Field, matrix: PolynomialMatrix, polynomial: Symbols) -> PolynomialMatrix:
    """Return every entry times the polynomial. It is not trimmed."""
    rows, length, columns = matrix.shape
    as_one_row = matrix.transpose(1, 0, 2).reshape(1, length, rows * columns)
    (result,) = product(field, polynomial[None, :, None], as_one_row)
    return field.array(result.reshape(len(result), rows, columns).transpose(1, 0, 2))


def at(field: Field, matrix: PolynomialMatrix, value: int) -> Symbols:
    """Return, at [row, column], the entry at x = value."""
    powers = field.power(value, np.arange(matrix.shape[1]))
    return _combined_degrees(field, matrix, powers[None])[:, 0]


def shifted(field: Field, matrix: PolynomialMatrix, offset: int) -> PolynomialMatrix:
    """Return the matrix with x + offset in place of x."""
    if offset == 0:
        return matrix
    length = matrix.shape[1]
    powers = field.zeros(length, length)  # [e] = (x + offset)^e
    powers[0, 0] = 1
    for e in range(1, length):
        powers[e] = field.add(np.roll(powers[e - 1], 1), field.mul(powers[e - 1], offset))
    return _combined_degrees(field, matrix, powers.T)


def _combined_degrees(field: Field, matrix: PolynomialMatrix, weights: Symbols) -> PolynomialMatrix:
    """Return new entries whose coefficient e is the sum over d of weights[e, d] times coefficient d of the old."""
    rows, length, columns = matrix.shape
    combined = multiply(field, weights, matrix.transpose(1, 0, 2).reshape(length, rows * columns))
    return field.array(combined.reshape(len(weights), rows, columns).transpose(1, 0, 2))


def values_at_points(field: Field, matrix: PolynomialMatrix, xs: Symbols, columns: Symbols) -> Symbols:
    """Return, at [row, P], the sum over l of entry (row, l) at xs[P], times columns[l, P]."""
    rows, length, width = matrix.shape
    values = field.zeros(rows, len(xs))
    powers = field.vandermonde(xs, length)
    for column in range(width):
        values = field.add(values, field.mul(multiply(field, matrix[:, :, column], powers), columns[column]))
    return values
