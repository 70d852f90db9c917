"""A field as plain tables taken from galois, with arithmetic on whole numpy arrays."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from agc.algebra.fields import FieldSpec
from agc.kernels import field_table
from agc.kernels.buffers import LANES, aligned
from agc.support.arrays import FieldTable, Integers, IntegersLike, Symbols
from agc.support.cache import tables


class Field:
    """Symbols are plain integers of `dtype`. `table` is what kernels take (see field_table.py)."""

    def __init__(self, spec: FieldSpec) -> None:
        self.spec = spec
        self.order = spec.order
        self.units = spec.order - 1
        self.characteristic = spec.characteristic
        self.binary = spec.characteristic == 2
        self.dtype: np.dtype[np.unsignedinteger] = np.dtype(
            np.uint8 if self.binary and self.order <= 256 else np.uint16
        )
        (powers,) = tables(repr(spec), lambda: [spec.galois().primitive_element ** np.arange(self.units)])
        self.exp = np.asarray(powers).astype(self.dtype)
        self.log = np.zeros(self.order, np.int64)
        self.log[self.exp] = np.arange(self.units)
        # With this logarithm of 0, a sum of two logarithms lands among zeros if either is of 0.
        self._summands = np.append(2 * self.units, self.log[1:]).astype(np.int32)
        self._products = np.concatenate([self.exp, self.exp, self.zeros(2 * self.units + 1)])
        self.table = self._byte_table() if self.dtype == np.uint8 else self._wide_table()

    def _nibble_products(self, factors: Integers, places: int) -> Symbols:
        """[c, place, nibble] = c * (nibble << 4 place). Entries outside the field are never read."""
        symbols = np.arange(16) << 4 * np.arange(places)[:, None]
        return self.mul(factors[:, None, None] % self.order, symbols % self.order)

    def _byte_table(self) -> FieldTable:
        symbols = np.arange(256)
        inverses = self.inverse(symbols % self.order).reshape(-1, LANES)
        return np.concatenate([self._nibble_products(symbols, 2).reshape(256, -1), inverses])

    def _wide_table(self) -> FieldTable:
        table = np.zeros(field_table.WIDE_TABLE_SIZE, np.uint16)
        table[field_table.LOG :][: self.order] = self.log
        table[field_table.EXP :][: 2 * self.units] = np.tile(self.exp, 2)
        table[field_table.UNITS], table[field_table.CHARACTERISTIC] = self.units, self.characteristic
        if self.binary:
            products = self._nibble_products(np.concatenate([np.arange(256), np.arange(256) << 8]), 4)
            planes = np.stack([products & 255, products >> 8], axis=2).astype(np.uint8)
            table[field_table.SPLIT : field_table.UNITS] = planes.ravel().view(np.uint16)
        else:
            table[field_table.ODD_VECTORS] = self.spec.degree * self.spec.has_vectors
            successors = self.add(self.exp, 1)
            table[field_table.ZECH :][: self.units] = np.where(successors, self.log[successors], self.units)
        return table

    def array(self, values: ArrayLike) -> Symbols:
        return np.ascontiguousarray(values, self.dtype)

    def zeros(self, *shape: int) -> Symbols:
        return aligned(shape, self.dtype)

    def primitive_power(self, exponents: IntegersLike) -> Symbols:
        return self.exp[np.asarray(exponents) % self.units]

    def add(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        if self.binary:
            return np.bitwise_xor(left, right).astype(self.dtype, copy=False)
        prime = self.characteristic
        left, right = np.asarray(left, np.int32), np.asarray(right, np.int32)
        if self.spec.degree == 1:
            return np.asarray((left + right) % prime, self.dtype)
        places = (prime**i for i in range(self.spec.degree))
        return np.asarray(sum((left // place + right // place) % prime * place for place in places), self.dtype)

    def negate(self, values: IntegersLike) -> Symbols:
        return np.asarray(values, self.dtype) if self.binary else self.mul(values, self.characteristic - 1)

    def subtract(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self.add(left, self.negate(right))

    def mul(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self._products.take(self._summands.take(left) + self._summands.take(right))

    def inverse(self, values: IntegersLike) -> Symbols:
        return self.primitive_power(-self.log[values])

    def divide(self, left: IntegersLike, right: IntegersLike) -> Symbols:
        return self.mul(left, self.inverse(right))

    def power(self, values: IntegersLike, exponents: IntegersLike) -> Symbols:
        """With 0^0 = 1."""
        nonzero = (np.asarray(values) != 0) | (np.asarray(exponents) == 0)
        return self.primitive_power(self.log[values] * exponents) * nonzero

    def vandermonde(self, points: Symbols | Integers, count: int) -> Symbols:
        """Row i holds the i-th powers of the points."""
        rows = self.zeros(count, len(points))
        step = max(1, (1 << 20) // max(len(points), 1))
        for start in range(0, count, step):
            rows[start : start + step] = self.power(points, np.arange(start, min(start + step, count))[:, None])
        return rows

    def embedding(self, subfield: Field) -> Symbols:
        """Each element of a subfield as an element of this one.

        Its primitive element goes to the least power of ours that has the same minimal polynomial.
        """
        if subfield.spec.degree == 1 or subfield is self:
            return self.array(np.arange(subfield.order))
        successors = subfield.add(np.arange(subfield.order), 1)
        for exponent in range(self.units // subfield.units, self.order, self.units // subfield.units):
            image = self.zeros(subfield.order)
            image[subfield.exp] = self.primitive_power(exponent * np.arange(subfield.units))
            if np.array_equal(image[successors], self.add(image, 1)):
                return image
        raise ValueError(f"{subfield.spec} is not a subfield of {self.spec}")


@cache
def field_of(spec: FieldSpec) -> Field:
    return Field(spec)
