"""A commutative ring that is free over F[x], known by the products of its basis w_0 = 1, w_1, ...

If the ring is integrally closed, its places over x = a are the ways to give the w_i values that respect the products.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.extensions import Extension
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import identity, multiply, null_space, pad_columns
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.support.arrays import Symbols
from agc.support.lazy import lazy


class RingPlace(NamedTuple):
    """A place, known by the values of a ring there. They lie in the field whose degree is that of the place."""

    x: int
    values: Symbols  # [i] = basis element i there


@dataclass
class Algebra:
    field: Field
    products: PolynomialMatrix  # row i rank + j is w_i w_j

    @property
    def rank(self) -> int:
        return int(self.products.shape[2])

    def over(self, extension: Extension) -> Algebra:
        """Return the ring with the larger field as its constants."""
        return Algebra(extension.large, extension.embed(self.products))

    def multiples(self, elements: PolynomialMatrix) -> PolynomialMatrix:
        """Return the matrix whose row r rank + j is element r times w_j."""
        rank = self.rank
        flat = matrices.product(self.field, elements, self._by_first_factor)
        by_element = flat.reshape(len(elements), -1, rank, rank).transpose(0, 2, 1, 3)
        return matrices.trimmed(by_element.reshape(len(elements) * rank, -1, rank))

    def times(self, elements: PolynomialMatrix, factor: PolynomialMatrix) -> PolynomialMatrix:
        """Return each of the elements times the one row of `factor`."""
        return matrices.trimmed(matrices.product(self.field, elements, self.multiples(factor)))

    @lazy
    def _by_first_factor(self) -> PolynomialMatrix:
        """Return, at [i, degree, j rank + l], the coefficient of w_l in w_i w_j."""
        rank = self.rank
        by_factors = self.products.reshape(rank, rank, -1, rank)
        return self.field.array(by_factors.transpose(0, 2, 1, 3).reshape(rank, -1, rank * rank))

    def action(self, a: int) -> Symbols:
        """Return, at [i, j, l], the coefficient of w_l in w_i w_j, at x = a."""
        powers = self.field.power(a, np.arange(self.products.shape[1]))
        rank = self.rank
        return multiply(self.field, powers[None], self._by_degree)[0, : rank**3].reshape(rank, rank, rank)

    @lazy
    def _by_degree(self) -> Symbols:
        """Return the matrix whose row e holds the coefficients of x^e in all the products."""
        return pad_columns(self.products.transpose(1, 0, 2).reshape(self.products.shape[1], -1))

    def places_over(self, a: int) -> list[RingPlace]:
        """Return the rational places. Their vectors of values are the common eigenvectors of the action."""
        field = self.field
        action = self.action(a)
        # Each w_i splits the spaces by its value, until every space is a line: that of one place.
        spaces = [identity(field, self.rank)]  # each as rows that span it
        for matrix in action[1:]:
            if all(len(space) == 1 for space in spaces):
                break
            eigenvalues = self._eigenvalues(matrix)
            spaces = [part for space in spaces for part in _eigenspaces(field, matrix, eigenvalues, space)]
        return [RingPlace(a, field.divide(vector, vector[0])) for (vector,) in spaces]

    def _eigenvalues(self, matrix: Symbols) -> Symbols:
        """Return the eigenvalues of multiplying by an element: the roots of the first relation among its powers."""
        field = self.field
        padded_matrix = pad_columns(matrix)
        powers = field.zeros(self.rank + 1, padded_matrix.shape[1])
        powers[0, 0] = 1
        for exponent in range(self.rank):
            powers[exponent + 1] = multiply(field, powers[exponent, None, : self.rank], padded_matrix)
        relation = null_space(field, powers[:, : self.rank].T)[:1]
        values = multiply(field, relation, self._powers_of_all)[0, : field.order]
        return field.array(np.flatnonzero(values == 0))

    @lazy
    def _powers_of_all(self) -> Symbols:
        """Return, at [e, a], a^e, so that one product evaluates a polynomial at every element of the field."""
        return pad_columns(self.field.vandermonde(np.arange(self.field.order), self.rank + 1))


def _eigenspaces(field: Field, matrix: Symbols, eigenvalues: Symbols, space: Symbols) -> list[Symbols]:
    """Return the eigenspaces within a space that the matrix maps into itself."""
    if len(space) == 1:
        return [space]
    images = multiply(field, matrix, space.T)
    combinations = (null_space(field, field.subtract(images, field.mul(space.T, value))) for value in eigenvalues)
    return [multiply(field, rows, space) for rows in combinations if len(rows)]


def common_eigenvector(field: Field, action: Symbols, eigenvalues: Symbols) -> Symbols:
    """Return the v with action[i] v = eigenvalues[i] v for every i. At a place there is exactly one, up to a factor."""
    rank = len(action)
    multiples_of_identity = eigenvalues[:, None, None] * identity(field, rank)
    (vector,) = null_space(field, field.subtract(action, multiples_of_identity).reshape(-1, rank))
    return vector
