"""Field arithmetic for kernels: single symbols, and the one primitive, target += c * source.

Every algorithm is written once above these functions. `field` is the table of layout.py.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from agc.kernels.buffers import LANES
from agc.kernels.field_table import BYTE_TABLE, CHARACTERISTIC, EXP, INVERSE_ROW, LOG, ODD_VECTORS, UNITS, ZECH
from agc.kernels.jit import helper, subroutine
from agc.kernels.lanes import SHUFFLE, add_product, load, store
from agc.kernels.odd_lanes import combine_prime, combine_quadratic
from agc.support.arrays import FieldTable, Symbols

HAS_SHUFFLE = SHUFFLE is not None
signed: Any = np.int64  # a symbol as a plain integer
unsigned: Any = np.uint64  # an unsigned index spares the test for a negative one


@helper
def is_binary(field: FieldTable) -> bool:
    if field.ndim == BYTE_TABLE:
        return True
    return field[CHARACTERISTIC] == 2


@helper
def mul(field: FieldTable, left: int, right: int) -> int:
    if field.ndim == BYTE_TABLE:
        row = unsigned(left)
        return signed(field[row, right & 15] ^ field[row, 16 + (right >> 4 & 15)])
    if left == 0 or right == 0:
        return 0
    return signed(field[EXP + field[LOG + left] + field[LOG + right]])


@helper
def inverse(field: FieldTable, value: int) -> int:
    if field.ndim == BYTE_TABLE:
        return signed(field[INVERSE_ROW + (value >> 5 & 7), value & 31])
    return signed(field[EXP + field[UNITS] - field[LOG + value]])


@helper
def add(field: FieldTable, left: int, right: int) -> int:
    if field.ndim == BYTE_TABLE:
        return left ^ right
    prime, units = signed(field[CHARACTERISTIC]), signed(field[UNITS])
    if prime == 2 or left == 0 or right == 0:
        return left ^ right
    if prime > units:
        return left + right - (prime if left + right >= prime else 0)
    # left + right = left (1 + right / left), and the table holds log(1 + a^i), or `units` for log 0.
    base = signed(field[LOG + left])
    ratio = field[LOG + right] - base
    zech = field[ZECH + ratio + (units if ratio < 0 else 0)]
    return 0 if zech == units else signed(field[EXP + base + zech])


@helper
def negate(field: FieldTable, value: int) -> int:
    if field.ndim == BYTE_TABLE:
        return value
    return mul(field, value, field[CHARACTERISTIC] - 1)


@helper
def cancelling(field: FieldTable, value: int, pivot: int) -> int:
    """The c for which value + c * pivot = 0."""
    return negate(field, mul(field, value, inverse(field, pivot)))


@helper
def _quotient(dividend: int, divisor: int) -> int:
    return signed(np.uint32(dividend) // np.uint32(divisor))


@subroutine
def _combine_symbols(
    field: FieldTable,
    out: Symbols,
    at: int,
    base: Symbols,
    base_at: int,
    scalar: int,
    source: Symbols,
    start: int,
    count: int,
) -> None:
    """The portable twin of the vector code, and the way of the odd fields."""
    i = 0
    if field.ndim != BYTE_TABLE:  # noqa: SIM102 (a test of its own is settled when compiling)
        if HAS_SHUFFLE and count >= LANES and field[ODD_VECTORS]:
            prime = signed(field[CHARACTERISTIC])
            if field[ODD_VECTORS] == 1:
                shoup = (prime, scalar, _quotient(scalar << 16, prime))
                while i + LANES <= count:
                    combine_prime(out, at + i, base, base_at + i, source, start + i, shoup)
                    i += LANES
            else:
                times_a = mul(field, scalar, prime)
                high, higher = _quotient(scalar, prime), _quotient(times_a, prime)
                matrix = (
                    prime,
                    _quotient(1 << 16, prime),
                    scalar - high * prime,
                    high,
                    times_a - higher * prime,
                    higher,
                )
                while i + LANES <= count:
                    combine_quadratic(out, at + i, base, base_at + i, source, start + i, matrix)
                    i += LANES
    while i < count:
        product = mul(field, scalar, source[unsigned(start + i)])
        out[unsigned(at + i)] = add(field, base[unsigned(base_at + i)], product)
        i += 1


@helper
def combine(
    field: FieldTable,
    out: Symbols,
    at: int,
    base: Symbols,
    base_at: int,
    scalar: int,
    source: Symbols,
    start: int,
    count: int,
) -> None:
    """out[at:] = base[base_at:] + scalar * source[start:], on `count` symbols.

    Two of the three ranges are either the same or apart. Nothing outside them is touched.
    """
    if HAS_SHUFFLE and count >= LANES and is_binary(field):
        # The last vector may overlap the one before it, so it is worked out first.
        last = count - LANES
        tail = add_product(field, load(base, base_at + last), scalar, load(source, start + last))
        i = 0
        while i < last:
            store(out, at + i, add_product(field, load(base, base_at + i), scalar, load(source, start + i)))
            i += LANES
        store(out, at + last, tail)
    else:
        _combine_symbols(field, out, at, base, base_at, scalar, source, start, count)


@helper
def combine_padded(
    field: FieldTable,
    out: Symbols,
    at: int,
    base: Symbols,
    base_at: int,
    scalar: int,
    source: Symbols,
    start: int,
    count: int,
) -> None:
    """`combine` for the hot loops, on arrays that have room for it to run on to a whole vector."""
    if HAS_SHUFFLE:
        if field.ndim != BYTE_TABLE:  # noqa: SIM102
            if field[CHARACTERISTIC] != 2:
                length = whole_vectors(count) if field[ODD_VECTORS] else count
                _combine_symbols(field, out, at, base, base_at, scalar, source, start, length)
                return
        i = 0
        while i < count:
            store(out, at + i, add_product(field, load(base, base_at + i), scalar, load(source, start + i)))
            i += LANES
    else:
        _combine_symbols(field, out, at, base, base_at, scalar, source, start, count)


@helper
def add_multiple(
    field: FieldTable, target: Symbols, at: int, scalar: int, source: Symbols, start: int, count: int
) -> None:
    """target[at:] += scalar * source[start:], on `count` symbols."""
    combine(field, target, at, target, at, scalar, source, start, count)


@helper
def add_padded(
    field: FieldTable, target: Symbols, at: int, scalar: int, source: Symbols, start: int, count: int
) -> None:
    """`add_multiple`, which may run on to a whole vector."""
    combine_padded(field, target, at, target, at, scalar, source, start, count)


@helper
def scale(field: FieldTable, target: Symbols, at: int, scalar: int, count: int) -> None:
    """target[at:] *= scalar, on `count` symbols."""
    combine(field, target, at, target, at, add(field, scalar, negate(field, 1)), target, at, count)


@helper
def whole_vectors(count: int) -> int:
    return (count + LANES - 1) & -LANES


@helper
def leading(vector: Symbols, top: int) -> int:
    """The highest index up to `top` that is not 0, or -1."""
    while top >= 0 and vector[top] == 0:
        top -= 1
    return top
