"""Products of polynomials, and of matrices of them: by hand when short, by transforms when long.

A polynomial is an array of coefficients, lowest degree first. The zero polynomial may be empty.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from agc.algebra.additive_fft import to_coefficients, to_values
from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add, add_multiple, mul
from agc.kernels.buffers import writable
from agc.kernels.jit import kernel
from agc.support.arrays import FieldTable, Symbols

Matrix = Sequence[Sequence[Symbols]]

# The length of the shorter factor from which a transform is quicker.
TRANSFORM_FROM = {"binary": 384, "odd": 96}


def trim(polynomial: Symbols) -> Symbols:
    """Without leading zeros, so that len - 1 is the degree."""
    if len(polynomial) and polynomial[-1]:
        return polynomial
    return polynomial[: np.flatnonzero(polynomial).max(initial=-1) + 1]


@kernel
def _add_product(field: FieldTable, total: Symbols, short: Symbols, long: Symbols) -> None:
    for i in range(len(short)):
        if short[i]:
            add_multiple(field, total, i, short[i], long, 0, len(long))


@kernel
def _multiply_pointwise(field: FieldTable, values: Symbols, inner: int, rows: int, result: Symbols) -> None:
    """At each point, `values` holds a left matrix and then a right one, both by rows."""
    columns = result.shape[1] // rows
    for point in range(len(values)):
        for i in range(rows):
            for j in range(columns):
                total = 0
                for k in range(inner):
                    term = mul(field, values[point, i * inner + k], values[point, rows * inner + k * columns + j])
                    total = add(field, total, term)
                result[point, i * columns + j] = total


def _by_additive_fft(field: Field, left: Matrix, right: Matrix, length: int) -> Symbols:
    factors = [entry for matrix in (left, right) for row in matrix for entry in row]
    size = 1 << (length - 1).bit_length()
    values = field.zeros(size, len(factors))
    for column, factor in enumerate(factors):
        values[: len(factor), column] = factor
    to_values(field, values)
    result = field.zeros(size, len(left) * len(right[0]))
    _multiply_pointwise(field.table, values, len(right), len(left), result)
    to_coefficients(field, result)
    return np.ascontiguousarray(result[:length].T).reshape(len(left), -1, length)


def _by_complex_fft(field: Field, left: Matrix, right: Matrix, length: int) -> Symbols:
    """Odd fields. Symbols are split into digits below 256, so that every sum is exact in a double."""
    prime, degree = field.characteristic, field.spec.degree
    base, digits = (prime, degree) if prime < 256 else (256, 2)
    shape = (2 * digits - 1, 1 << (length - 1).bit_length())
    places = np.arange(shape[0])

    def spectrum(polynomial: Symbols) -> NDArray[np.complex128]:
        return np.fft.rfft2(polynomial.astype(np.int64) // base ** places[:digits, None] % base, shape)

    # What a 1 in each place of a product's digits is, in base-p digits.
    worth = field.primitive_power(places) if degree > 1 else base**places % prime
    worth_digits = worth.astype(np.int64) // prime ** np.arange(degree)[:, None] % prime
    lefts, rights = ([[spectrum(entry) for entry in row] for row in matrix] for matrix in (left, right))
    result = field.zeros(len(left), len(right[0]), length)
    for i, j in np.ndindex(result.shape[:2]):
        total = np.sum([lefts[i][k] * rights[k][j] for k in range(len(right))], axis=0)
        sums = np.rint(np.fft.irfft2(total, shape)[:, :length]).astype(np.int64) % prime
        result[i, j] = prime ** np.arange(degree) @ (worth_digits @ sums % prime)
    return result


def _products(field: Field, left: Matrix, right: Matrix) -> Symbols:
    widths = [max(1, *(len(entry) for row in matrix for entry in row)) for matrix in (left, right)]
    length = sum(widths) - 1
    is_long = min(widths) >= TRANSFORM_FROM["binary" if field.binary else "odd"]
    if is_long and not field.binary:
        return _by_complex_fft(field, left, right, length)
    if is_long and length <= field.order:
        return _by_additive_fft(field, left, right, length)
    result = field.zeros(len(left), len(right[0]), length)
    if is_long:  # the field has too few points: halve the longer factor
        half = max(widths) // 2
        for part in (slice(0, half), slice(half, None)):
            factors = [left, right]
            longer = int(widths[1] > widths[0])
            factors[longer] = [[entry[part] for entry in row] for row in factors[longer]]
            piece = _products(field, *factors)
            result[..., part.start : part.start + piece.shape[2]] ^= piece
        return result
    for i, j, k in product(range(len(left)), range(len(right[0])), range(len(right))):
        short, long = sorted((left[i][k], right[k][j]), key=len)
        _add_product(field.table, result[i, j], writable(short), writable(long))
    return result


def matrix_product(field: Field, left: Matrix, right: Matrix) -> list[list[Symbols]]:
    """Each entry is transformed once, however many products it enters."""
    return [[trim(entry) for entry in row] for row in _products(field, left, right)]


def convolve(field: Field, left: Symbols, right: Symbols) -> Symbols:
    """The product, with len(left) + len(right) - 1 coefficients."""
    return _products(field, [[left]], [[right]])[0, 0]
