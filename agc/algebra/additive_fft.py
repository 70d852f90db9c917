"""The additive transform of Gao and Mateer, "Additive Fast Fourier Transforms over Finite Fields".

It takes the coefficients of polynomials over GF(2^m) to their values at the elements 0, 1, ...,
2^l - 1. Each level writes f(b x) = g0(x^2 + x) + x g1(x^2 + x) and leaves g0 and g1 interleaved. All
subproblems of a level share their constants, so every step acts on a contiguous block of them.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add_multiple, inverse, mul, scale, unsigned
from agc.kernels.jit import helper, kernel
from agc.support.arrays import FieldTable, Symbols


@cache
def _constants(field: Field, levels: int) -> tuple[Symbols, Symbols]:
    """For each level its b, and at [size / 2 + i] the point x of its i-th pair (x, x + 1)."""
    basis = field.array(1 << np.arange(levels))
    twists, pairs = field.zeros(levels), field.zeros(1 << levels)
    for level in range(levels):
        twists[level] = basis[0]
        scaled = field.divide(basis[1:], basis[0])
        span = field.zeros(1)
        for element in scaled:
            span = np.concatenate([span, span ^ element])
        pairs[len(span) : 2 * len(span)] = span
        basis = field.mul(scaled, scaled) ^ scaled
    return twists, pairs


@helper
def _add_block(data: Symbols, at: int, start: int, count: int) -> None:
    for i in range(count):
        data[unsigned(at + i)] ^= data[unsigned(start + i)]


@helper
def _twist(field: FieldTable, data: Symbols, block: int, factor: int) -> None:
    """f(x) to f(factor x)."""
    power = factor
    if factor != 1:
        for at in range(block, len(data), block):
            scale(field, data, at, power, block)
            power = mul(field, power, factor)


@kernel
def _forward(field: FieldTable, data: Symbols, twists: Symbols, pairs: Symbols) -> None:
    levels = len(twists)
    for level in range(levels):
        block = len(data) >> (levels - level)
        _twist(field, data, block, twists[level])
        # Expand in powers of x^2 + x, using (x^2 + x)^q = x^2q + x^q for q a power of 2.
        quarter = len(data) >> 2
        while quarter >= block:
            for at in range(0, len(data), 4 * quarter):
                _add_block(data, at + 2 * quarter, at + 3 * quarter, quarter)
                _add_block(data, at + quarter, at + 2 * quarter, quarter)
            quarter >>= 1
    for level in range(levels):
        block, count = len(data) >> (level + 1), 1 << level
        for i in range(count):
            at = 2 * i * block
            add_multiple(field, data, at, pairs[count + i], data, at + block, block)
            _add_block(data, at + block, at, block)


@kernel
def _backward(field: FieldTable, data: Symbols, twists: Symbols, pairs: Symbols) -> None:
    levels = len(twists)
    for level in range(levels - 1, -1, -1):
        block, count = len(data) >> (level + 1), 1 << level
        for i in range(count):
            at = 2 * i * block
            _add_block(data, at + block, at, block)
            add_multiple(field, data, at, pairs[count + i], data, at + block, block)
    for level in range(levels - 1, -1, -1):
        block = quarter = len(data) >> (levels - level)
        while 4 * quarter <= len(data):
            for at in range(0, len(data), 4 * quarter):
                _add_block(data, at + quarter, at + 2 * quarter, quarter)
                _add_block(data, at + 2 * quarter, at + 3 * quarter, quarter)
            quarter <<= 1
        _twist(field, data, block, inverse(field, twists[level]))


def to_values(field: Field, columns: Symbols) -> None:
    """In place. Each column is a polynomial; the number of rows is a power of 2 that the field holds."""
    _forward(field.table, columns.reshape(-1), *_constants(field, len(columns).bit_length() - 1))


def to_coefficients(field: Field, columns: Symbols) -> None:
    _backward(field.table, columns.reshape(-1), *_constants(field, len(columns).bit_length() - 1))
