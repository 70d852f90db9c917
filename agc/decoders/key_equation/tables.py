"""Its decoders see an alternant code as the checks sum_j c_j Y_j X_j^i = 0 for i < r."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agc.algebra import transforms
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply, pad_columns, translate
from agc.support.arrays import Symbols, Words
from agc.support.lazy import lazy

# The most entries of a check matrix that is stored, which keeps it within 8 MB. Longer codes use transforms.
_LARGEST_MATRIX = 1 << 22


@dataclass
class Alternant:
    """It holds the checks of a code. Its "symbols" may lie in a subfield; as members of `field` they are "elements"."""

    field: Field  # holds the X_j and Y_j
    locators: Symbols  # [j] = X_j, at which an error locator vanishes if position j is wrong
    multipliers: Symbols  # [j] = Y_j
    checks: int  # r
    embedding: Symbols | None = None  # [symbol] = its element, unless the symbols are elements already

    @property
    def is_dense(self) -> bool:
        """Return whether the code is short enough for `powers` and `check_columns` to be stored."""
        return len(self.locators) * self.checks <= _LARGEST_MATRIX

    @lazy
    def powers(self) -> Symbols:
        """Return [i, j] = X_j^i for i <= r, with the rows padded to whole vectors."""
        return pad_columns(self.field.vandermonde(self.locators, self.checks + 1))

    @lazy
    def check_columns(self) -> Symbols:
        """Return [j, i] = Y_j X_j^i for i < r, with the rows padded to whole vectors."""
        check_matrix = self.field.mul(self.powers[: self.checks, : len(self.locators)], self.multipliers)
        return pad_columns(check_matrix.T)

    @lazy
    def _symbol_of(self) -> Symbols:
        """Return [element] = its symbol, or 0 if it lies outside the subfield."""
        assert self.embedding is not None
        symbols = np.zeros(self.field.order, np.uint16)
        symbols[self.embedding] = np.arange(len(self.embedding))
        return symbols

    def elements(self, words: Symbols) -> Symbols:
        """Return the symbols as elements. Without an embedding this is the same array, and not a copy."""
        return words if self.embedding is None else translate(self.embedding, words)

    def symbols(self, elements: Symbols) -> Symbols:
        """Return the elements as symbols. What lies outside the subfield becomes 0."""
        return elements if self.embedding is None else translate(self._symbol_of, elements)

    def syndromes(self, elements: Words, by_transform: bool = False) -> Symbols:
        """Return [word, i] = S_i = sum_j elements[word, j] Y_j X_j^i, for i < r."""
        if by_transform or not self.is_dense:
            weights = self.field.mul(elements, self.multipliers)
            return transforms.power_sums(self.field, weights, self.locators, self.checks)
        padded_syndromes = multiply(self.field, elements, self.check_columns)
        return np.ascontiguousarray(padded_syndromes[:, : self.checks])
