"""Filling the table through which kernels know a field. kernels/field_table.py describes its two layouts."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from agc.kernels import field_table
from agc.kernels.buffers import LANES
from agc.kernels.field_table import BYTE_ROW, BYTE_VALUES, NIBBLE_VALUES
from agc.kernels.odd_lanes import LARGE_PRIMES, Pieces, load_routine
from agc.support.arrays import FieldTable, Integers, Symbols

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field


def table_of(field: Field) -> FieldTable:
    """Uses the field's arithmetic on arrays, which does not need the table."""
    return _byte_table(field) if field.spec.has_byte_symbols else _wide_table(field)


def _nibble_products(field: Field, factors: Integers, places: int) -> Symbols:
    """[i, place, nibble] = factors[i] * (nibble << 4 place).

    In a small field some of those numbers are not symbols. Their entries are never read, so any value does.
    """
    shifts = 4 * np.arange(places)
    symbols = np.arange(NIBBLE_VALUES) << shifts[:, None]
    return field.mul(factors[:, None, None] % field.order, symbols % field.order)


def _byte_table(field: Field) -> FieldTable:
    all_bytes = np.arange(BYTE_VALUES)
    products = _nibble_products(field, all_bytes, places=2)
    inverses = field.inverse(all_bytes % field.order)
    parts = (products, inverses, _bit_matrices(field, all_bytes))
    return np.concatenate([part.reshape(-1, BYTE_ROW) for part in parts])


def _bit_matrices(field: Field, factors: Integers) -> Symbols:
    """Bit j of [c, 7 - i] is bit i of c 2^j, which is how GFNI takes a matrix."""
    bits = np.arange(8)
    images = field.mul(factors[:, None] % field.order, (1 << bits) % field.order)  # [c, j]
    return np.packbits(images[:, None, :] >> bits[::-1, None] & 1, axis=2, bitorder="little")[:, :, 0]


def _wide_table(field: Field) -> FieldTable:
    table = np.zeros(field_table.BINARY_WIDE_TABLE_SIZE, np.uint16) if field.binary else table_for_odd_vectors(field)
    table[field_table.LOG :][: field.order] = field.log
    table[field_table.EXP :][: 2 * field.units] = np.tile(field.exp, 2)
    table[field_table.UNITS] = field.units
    table[field_table.CHARACTERISTIC] = field.characteristic
    if field.binary:
        table[field_table.SPLIT : field_table.UNITS] = _split_rows(field)
    else:
        table[field_table.ZECH :][: field.units] = _zech_logarithms(field)
        load_routine_of(field, table)
    return table


def _split_rows(field: Field) -> Symbols:
    """The bytes [row, place of a nibble, byte of the product, nibble], two to an entry of the table."""
    low_bytes = np.arange(BYTE_VALUES)
    high_bytes = low_bytes << 8
    products = _nibble_products(field, np.concatenate([low_bytes, high_bytes]), places=4)
    planes = np.stack([products & 0xFF, products >> 8], axis=2).astype(np.uint8)
    return planes.ravel().view(np.uint16)


def _zech_logarithms(field: Field) -> Integers:
    """[i] = log(1 + a^i), or the number of units where that sum is 0."""
    successors = field.add(field.exp, 1)
    return np.where(successors == 0, field.units, field.log[successors])


# Filling the part of a wide table that the vectors of an odd field need. kernels/odd_lanes.py explains the methods.


def table_for_odd_vectors(field: Field) -> FieldTable:
    """A new wide table with only that part filled."""
    pieces = Pieces(field.characteristic, field.spec.degree)
    if pieces.routine == LARGE_PRIMES:
        table = np.zeros(field_table.TIMES_RADIX, np.uint16)
        table[field_table.INVERSE_OF_PRIME] = pow(pieces.prime, -1, 1 << 16)
    else:
        factors = _rows_for_shuffles(field, pieces) if pieces.are_shuffled else _rows_for_digits(pieces)
        table = np.zeros(field_table.FACTORS + factors.size, np.uint16)
        table[field_table.FACTORS :] = factors.ravel()
        if pieces.number > 1:
            table[field_table.TIMES_RADIX :][: field.order] = field.mul(np.arange(field.order), pieces.radix)
    table[field_table.ROUTINE_NUMBER] = pieces.routine
    return table


def load_routine_of(field: Field, table: FieldTable) -> None:
    """Load the routine that this finished table names. A new one must first agree with numpy."""

    def is_right(routine: Callable[..., None]) -> bool:
        rng = np.random.default_rng(0)
        base, source, out = field.array(rng.integers(field.order, size=(3, 8 * LANES)))
        base[:2] = source[1:3] = field.units  # the largest sums
        for scalar in (0, 1, field.units // 2, field.units, *rng.integers(field.order, size=8).tolist()):
            routine(table.ctypes.data, out.ctypes.data, base.ctypes.data, scalar, source.ctypes.data, len(out))
            if not np.array_equal(out, field.add(base, field.mul(scalar, source))):
                return False
        return True

    load_routine(int(table[field_table.ROUTINE_NUMBER]), is_right)


def _split_symbols(pieces: Pieces) -> Symbols:
    """[s, i] = piece i of the symbol s."""
    highest_first = np.indices((pieces.radix,) * pieces.number, np.uint8).reshape(pieces.number, -1)
    return highest_first[::-1, : pieces.field_size].T


def _rows_for_digits(pieces: Pieces) -> Symbols:
    prime = pieces.prime
    digits = np.arange(prime)
    # Residues near 0 halve the products, so that their sum fits 16 bits.
    nearest = np.where(2 * digits < prime, digits, digits - prime)
    lifts = np.maximum(-nearest, 0) * prime
    parts = np.stack([nearest, lifts], axis=1).astype(np.uint16)
    return parts.take(_split_symbols(pieces), axis=0)


def _rows_for_shuffles(field: Field, pieces: Pieces) -> Symbols:
    """Few parts differ, so those are worked out and then copied to their places."""
    prime = pieces.prime
    split = _split_symbols(pieces)
    high, low = np.divmod(np.arange(NIBBLE_VALUES) % pieces.radix, prime)
    if pieces.are_pairs:
        # s (low + high x) = low s + high (s x), so a part depends on one piece of s and on the same piece of s x.
        of_s_x, of_s = np.divmod(np.arange(pieces.radix**2)[:, None], pieces.radix)
        products = field.add(field.mul(low, of_s), field.mul(high, of_s_x))
        part_numbers = split + pieces.radix * split[field.mul(np.arange(field.order), prime)]
    else:
        products = field.mul(low, np.arange(prime)[:, None])
        part_numbers = split
    for_adding = np.array([pieces.for_adding(piece) for piece in range(pieces.radix)], np.uint8)
    parts = for_adding[products].view(np.uint16)
    return parts.take(part_numbers, axis=0)
