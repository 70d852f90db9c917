"""Filling the table through which kernels know a field. kernels/field_table.py describes its two layouts."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from agc.kernels import field_table
from agc.kernels.field_table import BYTE_ROW, BYTE_VALUES, NIBBLE_VALUES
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
    if field.binary:
        table = np.zeros(field_table.BINARY_WIDE_TABLE_SIZE, np.uint16)
    else:
        from agc.algebra.odd_tables import load_routine_of, table_for_odd_vectors

        table = table_for_odd_vectors(field)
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
