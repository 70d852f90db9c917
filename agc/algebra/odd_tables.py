"""Filling the part of a wide table that the vectors of an odd field need. kernels/odd_lanes.py explains the methods."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from agc.kernels import field_table
from agc.kernels.buffers import LANES
from agc.kernels.field_table import NIBBLE_VALUES
from agc.kernels.odd_lanes import LARGE_PRIMES, Pieces, load_routine
from agc.support.arrays import FieldTable, Symbols

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field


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
