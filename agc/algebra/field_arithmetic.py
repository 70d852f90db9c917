"""A field as tables: arithmetic on whole numpy arrays, and the one table through which kernels know the field.

The powers of the primitive element a come from galois and are kept in the cache, so a warm run does not import it.
Everything else follows from them. kernels/field_table.py describes the two layouts of the kernels' table, and
kernels/odd_lanes.py explains what an odd field needs in it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from agc.algebra.fields import FieldSpec
from agc.kernels import field_table
from agc.kernels.buffers import LANES, aligned
from agc.kernels.byte_maps import bit_matrices_of, wide_matrices_of
from agc.kernels.field_table import BYTE_ROW, BYTE_VALUES, NIBBLE_VALUES
from agc.kernels.odd_lanes import LARGE_PRIMES, Pieces, load_routine
from agc.support.arrays import FieldTable, Integers, IntegersLike, Symbols
from agc.support.cache import tables
from agc.support.lazy import lazy

# Powers are worked out through logarithms of 8 bytes each. This many at a time bounds that scratch space.
_POWERS_AT_A_TIME = 1 << 20


class Field:
    """The arithmetic of a `FieldSpec` on arrays of symbols, which are integers of `dtype`. `field_of` makes one.

    The operations take integers or arrays of them, broadcast as numpy does, and return symbols. They do not check
    that their arguments are symbols.
    """

    spec: FieldSpec
    order: int  # the number of elements
    units: int  # the number of elements other than 0
    characteristic: int
    binary: bool  # whether the characteristic is 2, so that adding is xor
    dtype: np.dtype[np.unsignedinteger]
    exp: Symbols  # [i] = a^i, for i < units
    log: Integers  # [a^i] = i, and [0] = 0

    def __init__(self, spec: FieldSpec, powers: ArrayLike | None = None) -> None:
        """Build the tables. `powers` are those of the primitive element, if they are not to come from galois."""
        self.spec = spec
        self.order = spec.order
        self.units = spec.units
        self.characteristic = spec.characteristic
        self.binary = spec.characteristic == 2
        self.dtype = np.dtype(np.uint8 if spec.has_byte_symbols else np.uint16)

        if powers is None:
            (powers,) = tables(repr(spec), lambda: [spec.galois().primitive_element ** np.arange(self.units)])
        self.exp = np.asarray(powers).astype(self.dtype)
        self.log = np.zeros(self.order, np.int64)
        self.log[self.exp] = np.arange(self.units)

        # For `mul`, 0 gets a logarithm beyond any sum of two true ones, and the powers from there on are all 0. So a
        # product needs no test for zero.
        log_of_zero = 2 * self.units
        self._factor_logs = np.append(log_of_zero, self.log[1:]).astype(np.int32)
        self._product_of_log = np.concatenate([self.exp, self.exp, self.zeros(log_of_zero + 1)])

    @lazy
    def table(self) -> FieldTable:
        """Return the table that kernels take. It is built on first use, since that may load machine code."""
        return table_of(self)

    def __reduce__(self) -> tuple[object, tuple[FieldSpec]]:
        """Pickle only the spec, so that the process that reads it loads that code too."""
        return field_of, (self.spec,)

    def array(self, values: ArrayLike) -> Symbols:
        """Return the values as a contiguous array of `dtype`, which is the same array if they are one already."""
        return np.ascontiguousarray(values, self.dtype)

    def zeros(self, *shape: int) -> Symbols:
        """Return a new array of zeros, aligned for kernels."""
        return aligned(shape, self.dtype)

    def primitive_power(self, exponents: IntegersLike) -> Symbols:
        """Return a^exponents, which may be negative."""
        return self.exp[np.asarray(exponents) % self.units]

    def add(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        if self.binary:
            return np.bitwise_xor(left, right).astype(self.dtype, copy=False)
        prime = self.characteristic
        left = np.asarray(left, np.int32)
        right = np.asarray(right, np.int32)
        if self.spec.degree == 1:
            return np.asarray((left + right) % prime, self.dtype)
        # Digit by digit, without carries.
        place_values = (prime**place for place in range(self.spec.degree))
        total = sum((left // value + right // value) % prime * value for value in place_values)
        return np.asarray(total, self.dtype)

    def sum(self, rows: Symbols) -> Symbols:
        """Return the sum along the last axis."""
        if self.binary:
            return np.asarray(np.bitwise_xor.reduce(rows, axis=-1), self.dtype)
        prime = self.characteristic
        place_values = (prime**place for place in range(self.spec.degree))
        total = sum((rows // value).sum(axis=-1, dtype=np.int64) % prime * value for value in place_values)
        return np.asarray(total, self.dtype)

    def negate(self, values: IntegersLike) -> Symbols:
        """Return -values. In a binary field that may be the same array, and not a copy."""
        if self.binary:
            return np.asarray(values, self.dtype)
        minus_one = self.characteristic - 1
        return self.mul(values, minus_one)

    def subtract(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self.add(left, self.negate(right))

    def mul(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self._product_of_log.take(self._factor_logs.take(left) + self._factor_logs.take(right))

    def inverse(self, values: IntegersLike) -> Symbols:
        """Return 1 / values. For 0 it gives 1, and raises nothing."""
        return self.primitive_power(-self.log[values])

    def divide(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self.mul(left, self.inverse(right))

    def power(self, values: IntegersLike, exponents: IntegersLike) -> Symbols:
        """Return values^exponents, with 0^0 = 1."""
        powers = self.primitive_power(self.log[values] * exponents)
        # 0 has the logarithm of 1, so its other powers have to be masked out.
        is_nonzero = (np.asarray(values) != 0) | (np.asarray(exponents) == 0)
        return powers * is_nonzero

    def vandermonde(self, points: Symbols | Integers, count: int) -> Symbols:
        """Return, at [i, j], points[j]^i, for i < count."""
        rows = self.zeros(count, len(points))
        rows_at_a_time = max(1, _POWERS_AT_A_TIME // max(len(points), 1))
        for start in range(0, count, rows_at_a_time):
            stop = min(start + rows_at_a_time, count)
            rows[start:stop] = self.power(points, np.arange(start, stop)[:, None])
        return rows

    def embedding(self, subfield: Field) -> Symbols:
        """Return, at [s], the symbol s of a subfield as a symbol of this field. Raises ValueError for any other field.

        Its primitive element goes to the least power of ours that has the same minimal polynomial.
        """
        symbols = np.arange(subfield.order)
        if subfield.spec.degree == 1 or subfield is self:
            return self.array(symbols)
        successors = subfield.add(symbols, 1)
        # The units of the subfield are the powers of a^step.
        step = self.units // subfield.units
        for exponent in range(step, self.order, step):
            image = self.zeros(subfield.order)
            image[subfield.exp] = self.primitive_power(exponent * np.arange(subfield.units))
            # This map keeps products. If it also keeps s + 1, it keeps every sum s + t = t (s / t + 1).
            if np.array_equal(image[successors], self.add(image, 1)):
                return image
        raise ValueError(f"{subfield.spec} is not a subfield of {self.spec}")


@cache
def field_of(spec: FieldSpec) -> Field:
    """Return the arithmetic of the field that `spec` names. It is built on first use, and then shared."""
    return Field(spec)


def table_of(field: Field) -> FieldTable:
    """Return the field's table for kernels. It is filled by the arithmetic on arrays, which does not need it."""
    return _byte_table(field) if field.spec.has_byte_symbols else _wide_table(field)


def _nibble_products(field: Field, factors: Integers, places: int) -> Symbols:
    """Return, at [i, place, nibble], factors[i] * (nibble << 4 place).

    In a small field some of those numbers are not symbols. Their entries are never read, so any value does.
    """
    shifts = 4 * np.arange(places)
    symbols = np.arange(NIBBLE_VALUES) << shifts[:, None]
    return field.mul(factors[:, None, None] % field.order, symbols % field.order)


def _byte_table(field: Field) -> FieldTable:
    all_bytes = np.arange(BYTE_VALUES)
    products = _nibble_products(field, all_bytes, places=2)
    inverses = field.inverse(all_bytes % field.order)
    images = field.mul(all_bytes[:, None] % field.order, (1 << np.arange(8)) % field.order)  # [c, j] = c 2^j
    parts = (products, inverses, bit_matrices_of(images))
    return np.concatenate([part.reshape(-1, BYTE_ROW) for part in parts])


def _wide_table(field: Field) -> FieldTable:
    table = np.zeros(field_table.BINARY_WIDE_TABLE_SIZE, np.uint16) if field.binary else _table_for_odd_vectors(field)
    table[field_table.LOG :][: field.order] = field.log
    table[field_table.EXP :][: 2 * field.units] = np.tile(field.exp, 2)
    table[field_table.UNITS] = field.units
    table[field_table.CHARACTERISTIC] = field.characteristic
    if field.binary:
        table[field_table.SPLIT : field_table.MATRICES] = _split_rows(field)
        factors = np.arange(BYTE_VALUES) << np.array([[0], [8]])
        images = field.mul(factors.reshape(-1, 1) % field.order, (1 << np.arange(16)) % field.order)
        table[field_table.MATRICES : field_table.UNITS] = wide_matrices_of(images).reshape(-1)
    else:
        table[field_table.ZECH :][: field.units] = _zech_logarithms(field)
        _load_routine_of(field, table)
    return table


def _split_rows(field: Field) -> Symbols:
    """Return the bytes [row, place of a nibble, byte of the product, nibble], two to an entry of the table."""
    low_bytes = np.arange(BYTE_VALUES)
    high_bytes = low_bytes << 8
    products = _nibble_products(field, np.concatenate([low_bytes, high_bytes]), places=4)
    planes = np.stack([products & 0xFF, products >> 8], axis=2).astype(np.uint8)
    return planes.ravel().view(np.uint16)


def _zech_logarithms(field: Field) -> Integers:
    """Return, at [i], log(1 + a^i), or the number of units where that sum is 0."""
    successors = field.add(field.exp, 1)
    return np.where(successors == 0, field.units, field.log[successors])


def _table_for_odd_vectors(field: Field) -> FieldTable:
    """Return a new wide table in which only what the vectors of an odd field need is filled."""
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


def _load_routine_of(field: Field, table: FieldTable) -> None:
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
    """Return, at [s, i], piece i of the symbol s."""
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
    """Return the rows of FACTORS. Few parts differ, so those are worked out and then copied to their places."""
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
