"""A cyclic code is encoded systematically by a generator polynomial g of degree r = n - k.

A word lists its coefficients from the highest degree down, so the message m comes first. The parity is
-(m z^r mod g), which makes the word a multiple of g.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from agc.algebra import binary_polynomials
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply, pad_columns
from agc.algebra.polynomials import divide, series_inverse
from agc.encoders.systematic import ByMatrix, Systematic
from agc.support.arrays import Symbols, Words
from agc.support.lazy import lazy

_LARGEST_MATRIX = 1 << 22  # entries of a parity matrix; past a few megabytes, each message is divided by g instead

# Maps each entry of an array, between the symbols of a word and the elements of the generator's field.
Relabel = Callable[[Symbols], Symbols]


def cyclic_encoder(
    symbols: Field, field: Field, n: int, generator: Symbols, to_field: Relabel, to_symbols: Relabel, is_linear: bool
) -> Systematic:
    """Return an encoder of words over `symbols`, for a monic generator over `field`, given from its lowest degree up.

    If `is_linear`, the symbols are a subfield of `field`, so a matrix over the symbols can do the encoding. Otherwise
    they are just other labels for its elements, such as coordinates in a dual basis.
    """
    encoder = _ByRemainder(symbols, field, n, generator, to_field, to_symbols)
    if is_linear and encoder.has_matrix:
        if symbols.order == 2:
            parity_matrix = encoder._parity_bits()
        else:
            parity_matrix = to_symbols(encoder.unit_parities)[:, : n - encoder.k]
        return ByMatrix(symbols, encoder.information, symbols.array(parity_matrix))
    return encoder


class _ByRemainder(Systematic):
    """It works in the generator's field, and relabels on the way in and out."""

    def __init__(
        self, symbols: Field, field: Field, n: int, generator: Symbols, to_field: Relabel, to_symbols: Relabel
    ) -> None:
        self._degree = len(generator) - 1
        super().__init__(symbols, n, np.arange(n - self._degree))
        self._generator_field = field
        self._generator = generator
        self._to_field = to_field
        self._to_symbols = to_symbols
        self.has_matrix = self.k * self._degree <= _LARGEST_MATRIX

    def parity(self, messages: Words) -> Words:
        elements = self._to_field(messages)
        if self.has_matrix:
            parity = multiply(self._generator_field, elements, self.unit_parities)[:, : self._degree]
        else:
            parity = self._parity_by_division(elements)
        return self.field.array(self._to_symbols(parity))

    def _parity_bits(self) -> Symbols:
        """Return the parity matrix. The parity of the message z^i is z^(r+i) mod g."""
        generator = binary_polynomials.from_coefficients(self._generator[::-1].tolist())
        powers = list(binary_polynomials.powers_of_x(generator, self.n))[self._degree :]
        size = -(-self._degree // 8)
        rows = np.frombuffer(b"".join(power.to_bytes(size) for power in reversed(powers)), np.uint8)
        return np.unpackbits(rows).reshape(self.k, -1)[:, -self._degree :]

    def _parity_by_division(self, messages: Words) -> Words:
        field = self._generator_field
        parities = field.zeros(len(messages), self._degree)
        for parity, message in zip(parities, messages):
            # Polynomials start from the lowest degree, so both the message and its parity are reversed.
            dividend = np.concatenate([field.zeros(self._degree), message[::-1]])
            _, remainder = divide(field, dividend, self._generator, self._reciprocal)
            parity[::-1][: len(remainder)] = field.negate(remainder)
        return parities

    @lazy
    def _reciprocal(self) -> Symbols:
        """Return h_0, ..., h_(k-1), where 1 / g = sum_t h_t z^(-r-t)."""
        return series_inverse(self._generator_field, self._generator[::-1], self.k)

    @lazy
    def unit_parities(self) -> Symbols:
        """Return a row for each unit message: its parity in the generator's field, padded.

        The quotient of z^(r+i) by g is q_i = z q_(i-1) + h_i, and the codeword is q_i g. So its coefficient of z^j is
        c[j, i] = c[j - 1, i - 1] + g_j h_i, which gives all i at once for each j.
        """
        field = self._generator_field
        coefficients = field.zeros(self._degree, self.k)
        shifted = field.zeros(self.k)  # [i] = c[j - 1, i - 1]
        for j in range(self._degree):
            coefficients[j] = field.add(shifted, field.mul(self._reciprocal, self._generator[j]))
            shifted[1:] = coefficients[j, :-1]
        return pad_columns(coefficients[::-1, ::-1].T)  # a word starts from the highest degree
