"""The additive transform of Gao and Mateer, "Additive Fast Fourier Transforms over Finite Fields".

It takes the coefficients of a polynomial f over GF(2^m) to its values at the symbols 0, 1, ..., 2^l - 1. Those are the
span of a basis, whose first element we call b. One level of the transform halves the problem:

1. Twist: g(x) = f(b x). Now g is wanted on a span that holds 1, so its points come in pairs x and x + 1.
2. Expand: g(x) = g0(x^2 + x) + x g1(x^2 + x). Both points of a pair have the same x^2 + x.
3. Evaluate g0 and g1 at those 2^(l - 1) values of x^2 + x, which are a span again.
4. Butterfly: g(x) = g0 + x g1, and g(x + 1) = g(x) + g1.

There is no recursion. Expanding leaves the coefficients of g0 and g1 interleaved, just like two columns of a matrix,
and all subproblems of a level share their constants. So `data` is a matrix flattened by rows, with a column for each
polynomial, and each level reads it as having half the rows and twice the columns. Every step then acts on whole rows,
which are contiguous.
"""

from __future__ import annotations

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from agc.algebra.checking import Draw, Run, in_trial_fields, numpy_product
from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add_multiple, inverse, mul, scale, unsigned
from agc.kernels.jit import checked_kernel, helper
from agc.support.arrays import FieldTable, Symbols


class _Levels(NamedTuple):
    """The constants of a transform of one size."""

    twists: Symbols  # [level] = its b
    pair_points: Symbols  # [pairs + i] = the x of the i-th pair, in the level that has that many pairs


def to_values(field: Field, columns: Symbols) -> None:
    """In place, replace each column of coefficients, lowest degree first, by the values at the symbols 0, 1, ...

    The field is binary, `columns` is contiguous, and its number of rows is a power of 2 up to the size of the field.
    """
    _forward(field.table, columns.reshape(-1), _levels(field, len(columns)))


def to_coefficients(field: Field, columns: Symbols) -> None:
    """The inverse of `to_values`, in place too."""
    _backward(field.table, columns.reshape(-1), _levels(field, len(columns)))


@cache
def _levels(field: Field, size: int) -> _Levels:
    level_count = size.bit_length() - 1
    twists = field.zeros(level_count)
    pair_points = field.zeros(size)
    basis = field.array(1 << np.arange(level_count))
    for level in range(level_count):
        twists[level] = basis[0]
        # Twisted, the basis is 1 and these. Their span holds one point of each pair.
        others = field.divide(basis[1:], basis[0])
        span = field.zeros(1)
        for element in others:
            span = np.concatenate([span, span ^ element])
        pair_points[len(span) : 2 * len(span)] = span
        # x^2 + x is linear and takes 1 to 0, so it takes the others to the basis of the next level.
        basis = field.mul(others, others) ^ others
    return _Levels(twists, pair_points)


def _transforms_rightly(run: Run, field: Field, draw: Draw, is_forward: bool) -> bool:
    """With 64 rows of 3 columns, the levels have runs that are shorter than a vector and runs that are longer."""
    if not field.binary:
        return True
    coefficients = draw(64, 3)
    values = numpy_product(field, field.vandermonde(np.arange(64), 64).T, coefficients)
    data, expected = (coefficients, values) if is_forward else (values, coefficients)
    run(field.table, data.reshape(-1), _levels(field, 64))
    return np.array_equal(data, expected)


@checked_kernel(in_trial_fields(partial(_transforms_rightly, is_forward=True)))
def _forward(table: FieldTable, data: Symbols, levels: _Levels) -> None:
    level_count = len(levels.twists)

    # Steps 1 and 2, from the whole problem down to constants, each of which is its own value.
    for level in range(level_count):
        width = len(data) >> (level_count - level)
        _twist(table, data, width, levels.twists[level])
        quarter = len(data) >> 2
        while quarter >= width:
            # Divide each run of 4 q coefficients by (x^2 + x)^q, which is x^2q + x^q since q is a power of 2. The
            # remainder takes the run's lower half, and the quotient its upper half.
            for at in range(0, len(data), 4 * quarter):
                _add_run(data, at + 2 * quarter, at + 3 * quarter, quarter)
                _add_run(data, at + quarter, at + 2 * quarter, quarter)
            quarter >>= 1

    # Step 4, from the constants back up.
    for height in range(level_count):
        pairs = 1 << height
        width = len(data) >> (height + 1)
        for pair in range(pairs):
            g0_at = 2 * pair * width
            g1_at = g0_at + width
            add_multiple(table, data, g0_at, levels.pair_points[pairs + pair], data, g1_at, width)
            _add_run(data, g1_at, g0_at, width)


@checked_kernel(in_trial_fields(partial(_transforms_rightly, is_forward=False)))
def _backward(table: FieldTable, data: Symbols, levels: _Levels) -> None:
    """The steps of `_forward` in reverse. In characteristic 2, adding undoes itself."""
    level_count = len(levels.twists)

    # Undo step 4.
    for height in range(level_count - 1, -1, -1):
        pairs = 1 << height
        width = len(data) >> (height + 1)
        for pair in range(pairs):
            g0_at = 2 * pair * width
            g1_at = g0_at + width
            _add_run(data, g1_at, g0_at, width)
            add_multiple(table, data, g0_at, levels.pair_points[pairs + pair], data, g1_at, width)

    # Undo steps 2 and 1.
    for level in range(level_count - 1, -1, -1):
        width = len(data) >> (level_count - level)
        quarter = width
        while 4 * quarter <= len(data):
            for at in range(0, len(data), 4 * quarter):
                _add_run(data, at + quarter, at + 2 * quarter, quarter)
                _add_run(data, at + 2 * quarter, at + 3 * quarter, quarter)
            quarter <<= 1
        _twist(table, data, width, inverse(table, levels.twists[level]))


@helper
def _add_run(data: Symbols, at: int, start: int, count: int) -> None:
    """data[at:] += data[start:], on `count` symbols."""
    for i in range(count):
        data[unsigned(at + i)] ^= data[unsigned(start + i)]


@helper
def _twist(table: FieldTable, data: Symbols, width: int, factor: int) -> None:
    """f(x) to f(factor x): multiply row i, of `width` symbols, by factor^i."""
    power = factor
    if factor != 1:
        for at in range(width, len(data), width):
            scale(table, data, at, power, width)
            power = mul(table, power, factor)
