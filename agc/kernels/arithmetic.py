"""Field arithmetic for kernels: on single symbols, and the one vector primitive, out = base + c * source.

Every algorithm is written once above these functions. Each takes the field's table first (see field_table.py). Those
that plugins import call that argument `field`, since their keywords may not change.

A run of symbols is given as an array and an offset, and the runs of one call share a `count`. The primitive comes in
four forms:

                             into a third array   in place
    exactly `count`          combine              add_multiple
    on to a whole vector     combine_padded       add_padded

A test of `table.ndim` or of HAS_SHUFFLE is settled when compiling, and the side that is not taken is dropped. Such a
test stands alone in its `if` wherever the dropped side would not compile for the other kind of table.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import SupportsInt, cast

import numpy as np

from agc.kernels.buffers import LANES
from agc.kernels.field_table import BYTE_TABLE, CHARACTERISTIC, EXP, INVERSE_ROW, LOG, NIBBLE_VALUES, UNITS, ZECH
from agc.kernels.jit import helper, subroutine
from agc.kernels.lanes import add_product, load, store
from agc.kernels.odd_lanes import combine_odd
from agc.kernels.processor import SHUFFLE
from agc.support.arrays import FieldTable, Integers, Symbols

HAS_SHUFFLE = SHUFFLE is not None

# Conversions for compiled code, where each is a machine integer that annotations call `int`.
# A symbol is read from its array as unsigned, and a variable must keep one type on every path.
signed = cast("Callable[[SupportsInt], int]", np.int64)
# An unsigned index spares the test for a negative one, which would count from the end.
unsigned = cast("Callable[[SupportsInt], int]", np.uint64)


@helper
def is_binary(table: FieldTable) -> bool:
    """Say whether the field has characteristic 2."""
    if table.ndim == BYTE_TABLE:
        return True
    return table[CHARACTERISTIC] == 2


@helper
def mul(field: FieldTable, left: int, right: int) -> int:
    if field.ndim == BYTE_TABLE:
        row = unsigned(left)
        times_low_nibble = field[row, right & 0x0F]
        times_high_nibble = field[row, NIBBLE_VALUES + (right >> 4 & 0x0F)]
        return signed(times_low_nibble ^ times_high_nibble)
    if left == 0 or right == 0:
        return 0
    return signed(field[EXP + field[LOG + left] + field[LOG + right]])


@helper
def inverse(field: FieldTable, value: int) -> int:
    """Return 1 / value. For 0 the result means nothing, but is a symbol."""
    if field.ndim == BYTE_TABLE:
        # The high three bits choose one of the 8 rows of inverses, and the low five an entry in it.
        return signed(field[INVERSE_ROW + (value >> 5 & 0b111), value & 0b11111])
    return signed(field[EXP + field[UNITS] - field[LOG + value]])


@helper
def add(field: FieldTable, left: int, right: int) -> int:
    if field.ndim == BYTE_TABLE:
        return left ^ right
    prime = signed(field[CHARACTERISTIC])
    units = signed(field[UNITS])
    if prime == 2 or left == 0 or right == 0:
        return left ^ right  # with a 0, this is the sum in any field
    is_prime_field = prime > units
    if is_prime_field:
        total = left + right
        return total - prime if total >= prime else total
    # left + right = left (1 + right / left), and Zech's logarithm of i is log(1 + a^i).
    log_left = signed(field[LOG + left])
    log_ratio = field[LOG + right] - log_left
    if log_ratio < 0:
        log_ratio += units
    zech = field[ZECH + log_ratio]
    if zech == units:  # stands for the logarithm of 0
        return 0
    return signed(field[EXP + log_left + zech])


@helper
def negate(field: FieldTable, value: int) -> int:
    if field.ndim == BYTE_TABLE:
        return value
    minus_one = field[CHARACTERISTIC] - 1
    return mul(field, value, minus_one)


@helper
def cancelling(table: FieldTable, value: int, pivot: int) -> int:
    """Return the c for which value + c * pivot = 0."""
    return negate(table, mul(table, value, inverse(table, pivot)))


@subroutine
def _combine_otherwise(
    table: FieldTable,
    out: Symbols,
    at: int,
    base: Symbols,
    base_at: int,
    scalar: int,
    source: Symbols,
    start: int,
    count: int,
) -> None:
    """Do `combine` for odd fields, for short runs, and as the portable twin of the vector code."""
    done = 0

    # 1. Whole vectors, in odd fields.
    if table.ndim != BYTE_TABLE:  # noqa: SIM102
        if count >= LANES and table[CHARACTERISTIC] != 2:
            whole = count & -LANES
            if combine_odd(table, out, at, base, base_at, scalar, source, start, whole):
                done = whole

    # 2. The rest, one symbol at a time.
    while done < count:
        product = mul(table, scalar, source[unsigned(start + done)])
        out[unsigned(at + done)] = add(table, base[unsigned(base_at + done)], product)
        done += 1


@helper
def combine(
    table: FieldTable,
    out: Symbols,
    at: int,
    base: Symbols,
    base_at: int,
    scalar: int,
    source: Symbols,
    start: int,
    count: int,
) -> None:
    """Set out[at:] to base[base_at:] + scalar * source[start:], on `count` symbols.

    Any two of the three runs must be either the same or apart. Nothing outside them is touched.
    """
    if HAS_SHUFFLE and count >= LANES and is_binary(table):
        # The last vector ends where the run does, so it may overlap the one before it. It is worked out first, while
        # its inputs are still unchanged.
        last = count - LANES
        tail = add_product(table, load(base, base_at + last), scalar, load(source, start + last))
        done = 0
        while done < last:
            total = add_product(table, load(base, base_at + done), scalar, load(source, start + done))
            store(out, at + done, total)
            done += LANES
        store(out, at + last, tail)
    else:
        _combine_otherwise(table, out, at, base, base_at, scalar, source, start, count)


@helper
def combine_padded(
    table: FieldTable,
    out: Symbols,
    at: int,
    base: Symbols,
    base_at: int,
    scalar: int,
    source: Symbols,
    start: int,
    count: int,
) -> None:
    """Do `combine` for the hot loops. It may run on past `count` to a whole vector, or may not.

    All three arrays must have room for that. Where the result past `count` matters, keep zeros in `source` there.
    """
    if HAS_SHUFFLE:
        if table.ndim != BYTE_TABLE:  # noqa: SIM102
            if table[CHARACTERISTIC] != 2:
                if not combine_odd(table, out, at, base, base_at, scalar, source, start, count):
                    _combine_otherwise(table, out, at, base, base_at, scalar, source, start, count)
                return
        done = 0
        while done < count:
            total = add_product(table, load(base, base_at + done), scalar, load(source, start + done))
            store(out, at + done, total)
            done += LANES
    else:
        _combine_otherwise(table, out, at, base, base_at, scalar, source, start, count)


@helper
def add_multiple(
    field: FieldTable, target: Symbols, at: int, scalar: int, source: Symbols, start: int, count: int
) -> None:
    """Add scalar * source[start:] to target[at:], on `count` symbols."""
    combine(field, target, at, target, at, scalar, source, start, count)


@helper
def add_padded(
    table: FieldTable, target: Symbols, at: int, scalar: int, source: Symbols, start: int, count: int
) -> None:
    """Do `add_multiple`, but perhaps run on to a whole vector, as `combine_padded` does."""
    combine_padded(table, target, at, target, at, scalar, source, start, count)


@helper
def scale(table: FieldTable, target: Symbols, at: int, scalar: int, count: int) -> None:
    """Multiply `count` symbols of target[at:] by the scalar. In terms of the primitive, c t = t + (c - 1) t."""
    scalar_less_one = add(table, scalar, negate(table, 1))
    combine(table, target, at, target, at, scalar_less_one, target, at, count)


@helper
def whole_vectors(count: int) -> int:
    """Return `count`, rounded up to whole vectors. This is buffers.padded for compiled code."""
    return (count + LANES - 1) & -LANES


@helper
def leading(vector: Symbols | Integers, top: int) -> int:
    """Return the highest index up to `top` whose entry is not 0, or -1. For a polynomial that is its degree."""
    while top >= 0 and vector[top] == 0:
        top -= 1
    return top
