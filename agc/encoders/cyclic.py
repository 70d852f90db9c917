"""Systematic encoding by a generator polynomial: highest degree first, parity last."""

from collections.abc import Callable

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply, pad_columns
from agc.algebra.polynomials import divide, series_inverse
from agc.encoders.systematic import ByMatrix, Systematic
from agc.support.lazy import Array, lazy

_LARGEST_MATRIX = 1 << 22  # entries

Relabel = Callable[[Array], Array]


def cyclic_encoder(
    symbols: Field, field: Field, n: int, generator: Array, to_field: Relabel, to_symbols: Relabel, is_linear: bool
) -> Systematic:
    """The generator lies over `field`. If `is_linear`, the symbols are a subfield and not just other labels."""
    encoder = _ByRemainder(symbols, field, n, generator, to_field, to_symbols)
    if is_linear and encoder.is_dense:
        return ByMatrix(symbols, encoder.information, symbols.array(to_symbols(encoder.remainders)[:, : n - encoder.k]))
    return encoder


class _ByRemainder(Systematic):
    """The parity is -(message z^(n-k) mod generator)."""

    def __init__(
        self, symbols: Field, field: Field, n: int, generator: Array, to_field: Relabel, to_symbols: Relabel
    ) -> None:
        super().__init__(symbols, n, np.arange(n - len(generator) + 1))
        self._field, self._generator = field, generator
        self._to_field, self._to_symbols = to_field, to_symbols
        self.is_dense = self.k * (n - self.k) <= _LARGEST_MATRIX

    @lazy
    def _reciprocal(self) -> Array:
        return series_inverse(self._field, self._generator[::-1], self.k)

    @lazy
    def remainders(self) -> Array:
        """The parity of each unit message, padded.

        z^(r+i) = q_i g + rest, where q_i holds the first i + 1 terms of 1 / g. So column j of the parities
        sums the products of those terms with g's coefficients, and grows from column j - 1 by one of them.
        """
        field, degree = self._field, self.n - self.k
        columns = field.zeros(degree, self.k)
        column = field.zeros(self.k)
        for j in range(degree):
            column = field.add(
                np.concatenate([field.zeros(1), column[:-1]]), field.mul(self._reciprocal, self._generator[j])
            )
            columns[j] = column
        return pad_columns(columns[::-1, ::-1].T)

    def parity(self, messages: Array) -> Array:
        field, degree = self._field, self.n - self.k
        elements = self._to_field(messages)
        if self.is_dense:
            parity = multiply(field, elements, self.remainders)[:, :degree]
        else:
            parity = field.zeros(len(messages), degree)
            for row, message in zip(parity, elements):
                shifted = np.concatenate([field.zeros(degree), message[::-1]])
                rest = divide(field, shifted, self._generator, self._reciprocal)[1]
                row[::-1][: len(rest)] = field.negate(rest)
        return self.field.array(self._to_symbols(parity))
