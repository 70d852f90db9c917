"""A field as plain tables taken from galois, with arithmetic on whole numpy arrays.

The powers of the primitive element a come from galois and are kept in the cache, so a warm run does not import it.
Everything else follows from them.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from agc.algebra.fields import FieldSpec
from agc.algebra.kernel_tables import table_of
from agc.kernels.buffers import aligned
from agc.support.arrays import FieldTable, Integers, IntegersLike, Symbols
from agc.support.cache import tables
from agc.support.lazy import lazy

# Powers are worked out through logarithms of 8 bytes each. This many at a time bounds that scratch space.
_POWERS_AT_A_TIME = 1 << 20


class Field:
    """Arithmetic on symbols, which are plain integers of `dtype`. Get one from `field_of`.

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
        """`powers` are those of the primitive element, if they are not to come from galois."""
        self.spec = spec
        self.order = spec.order
        self.units = spec.order - 1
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
        """What kernels take; see kernels/field_table.py. It is built on first use, since that may load machine code."""
        return table_of(self)

    def __reduce__(self) -> tuple[object, tuple[FieldSpec]]:
        """A pickle holds only the spec, so that the process that reads it loads that code too."""
        return field_of, (self.spec,)

    def array(self, values: ArrayLike) -> Symbols:
        """The values as a contiguous array of `dtype`, which is the same array if they are one already."""
        return np.ascontiguousarray(values, self.dtype)

    def zeros(self, *shape: int) -> Symbols:
        """A new array of zeros, aligned for kernels."""
        return aligned(shape, self.dtype)

    def primitive_power(self, exponents: IntegersLike) -> Symbols:
        """a^exponents, which may be negative."""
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
        """Along the last axis."""
        if self.binary:
            return np.asarray(np.bitwise_xor.reduce(rows, axis=-1), self.dtype)
        prime = self.characteristic
        place_values = (prime**place for place in range(self.spec.degree))
        total = sum((rows // value).sum(axis=-1, dtype=np.int64) % prime * value for value in place_values)
        return np.asarray(total, self.dtype)

    def negate(self, values: IntegersLike) -> Symbols:
        """-values. In a binary field that may be the same array, and not a copy."""
        if self.binary:
            return np.asarray(values, self.dtype)
        minus_one = self.characteristic - 1
        return self.mul(values, minus_one)

    def subtract(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self.add(left, self.negate(right))

    def mul(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self._product_of_log.take(self._factor_logs.take(left) + self._factor_logs.take(right))

    def inverse(self, values: IntegersLike) -> Symbols:
        """1 / values. For 0 it gives 1, and raises nothing."""
        return self.primitive_power(-self.log[values])

    def divide(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self.mul(left, self.inverse(right))

    def power(self, values: IntegersLike, exponents: IntegersLike) -> Symbols:
        """values^exponents, with 0^0 = 1."""
        powers = self.primitive_power(self.log[values] * exponents)
        # 0 has the logarithm of 1, so its other powers have to be masked out.
        is_nonzero = (np.asarray(values) != 0) | (np.asarray(exponents) == 0)
        return powers * is_nonzero

    def vandermonde(self, points: Symbols | Integers, count: int) -> Symbols:
        """[i, j] = points[j]^i, for i < count."""
        rows = self.zeros(count, len(points))
        rows_at_a_time = max(1, _POWERS_AT_A_TIME // max(len(points), 1))
        for start in range(0, count, rows_at_a_time):
            stop = min(start + rows_at_a_time, count)
            rows[start:stop] = self.power(points, np.arange(start, stop)[:, None])
        return rows

    def embedding(self, subfield: Field) -> Symbols:
        """[s] = the symbol s of a subfield, as a symbol of this field. Raises ValueError if it is no subfield.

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
    """The arithmetic of the field that `spec` names. It is built on first use, and then shared."""
    return Field(spec)
