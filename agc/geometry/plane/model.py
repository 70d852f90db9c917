"""A ring of functions on a plane curve, free over F[x], together with its behaviour at x = infinity.

Each basis element w_i has a degree d_i, and the w_i / x^d_i are a basis of a ring over F[1 / x]. So one table of
products describes both rings, and `flipped` goes from one to the other. Once both are integrally closed, this is
Hess's reduced basis: the functions without poles are the combinations of the w_i of degree 0, and the genus is the sum
of d_i - 1 over the others.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import convolve, trim
from agc.algebra.extensions import Extension
from agc.algebra.field_arithmetic import Field
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.geometry.algebras import Algebra
from agc.support.arrays import Integers, Symbols
from agc.support.lazy import lazy


class Functions(NamedTuple):
    """Some functions with one denominator, which is a monic polynomial in x."""

    numerators: PolynomialMatrix  # a row for each, on some basis over F[x]
    denominator: Symbols

    def over(self, extension: Extension) -> Functions:
        return Functions(extension.embed(self.numerators), extension.embed(self.denominator))


@dataclass
class Model:
    algebra: Algebra
    degrees: Integers  # [i] = d_i

    @property
    def field(self) -> Field:
        return self.algebra.field

    @property
    def genus(self) -> int:
        return int((self.degrees[1:] - 1).sum())

    def over(self, extension: Extension) -> Model:
        return Model(self.algebra.over(extension), self.degrees)

    @lazy
    def flipped(self) -> Model:
        """Return the model with 1 / x in place of x, and w_i / x^d_i in place of w_i."""
        degrees_of_products = np.add.outer(self.degrees, self.degrees).ravel()
        products = flip(self.algebra.products, degrees_of_products, self.degrees)
        return Model(Algebra(self.field, products), self.degrees)


def flip(elements: PolynomialMatrix, row_degrees: Integers, basis_degrees: Integers) -> PolynomialMatrix:
    """Return each row over x^(its degree), on the flipped basis. No term may be of a higher degree than its row."""
    rows, exponents, columns = np.nonzero(elements)
    flipped_exponents = row_degrees[rows] - basis_degrees[columns] - exponents
    flipped = np.zeros((len(elements), flipped_exponents.max(initial=0) + 1, elements.shape[2]), elements.dtype)
    flipped[rows, flipped_exponents, columns] = elements[rows, exponents, columns]
    return flipped


class Equation:
    """The equation f = c_0 y^N + c_1 y^(N-1) + ... + c_N, for polynomials c_k in x. c_0 is monic, and c_N is not 0.

    Its first ring has the basis 1 and w_i = c_0 y^i + ... + c_(i-1) y. That needs no c_0 = 1, and the ring is closed
    wherever the curve is smooth. See Nakagawa, "Binary forms and orders of algebraic number fields".
    """

    def __init__(self, field: Field, coefficients: Symbols) -> None:
        """Take as coefficients[k, e] that of x^e in c_k."""
        self.field = field
        self.coefficients = coefficients
        self.rank = len(coefficients) - 1
        self.leading = trim(coefficients[0])

    @lazy
    def _degrees(self) -> Integers:
        """Return the degrees of w_0 to w_N. Any line offset + slope k above the degrees of the c_k gives them."""
        degrees = {k: len(trim(row)) - 1 for k, row in enumerate(self.coefficients) if row.any()}
        steepest = max(degrees.values())

        def line(slope: int) -> Integers:
            offset = max(degree - slope * k for k, degree in degrees.items())
            return np.append(0, offset + slope * np.arange(1, self.rank + 1))

        # The lowest line leaves the least to be done at infinity.
        return min(map(line, range(-steepest, steepest + 1)), key=lambda line: int(line[:-1].sum()))

    @property
    def degrees(self) -> Integers:
        return self._degrees[:-1]

    @property
    def degree_of_w1(self) -> Integers:
        return self._degrees[1:2]

    def times_w(self, polynomial: Symbols, i: int) -> PolynomialMatrix:
        """Return a polynomial in x times w_i, as one row. That goes up to w_N, which is -c_N."""
        if i == self.rank:
            polynomial = self.field.negate(convolve(self.field, polynomial, self.coefficients[-1]))
            i = 0
        row = self.field.zeros(1, len(polynomial), self.rank)
        row[0, :, i] = polynomial
        return row

    @lazy
    def model(self) -> Model:
        field = self.field
        rank = self.rank
        products = field.zeros(rank, rank, 2 * self.coefficients.shape[1], rank)
        products[0, np.arange(rank), 0, np.arange(rank)] = 1
        for j in range(1, rank):
            products[j, 0] = products[0, j]
            for i in range(1, j + 1):
                # w_i w_j is the sum of c_(i+j-k) w_k over k > j, less that over k <= i.
                for k in [*range(j + 1, min(i + j, rank) + 1), *range(max(i + j - rank, 1), i + 1)]:
                    coefficient = self.coefficients[i + j - k]
                    (term,) = self.times_w(coefficient if k > j else field.negate(coefficient), k)
                    products[i, j, : len(term)] = field.add(products[i, j, : len(term)], term)
                products[j, i] = products[i, j]
        return Model(Algebra(field, matrices.trimmed(products.reshape(rank * rank, -1, rank))), self.degrees)

    @lazy
    def basis_in_powers_of_y(self) -> PolynomialMatrix:
        basis = self.field.zeros(self.rank, self.coefficients.shape[1], self.rank)
        basis[0, 0, 0] = 1
        for i in range(1, self.rank):
            basis[i, :, 1 : i + 1] = self.coefficients[:i][::-1].T
        return matrices.trimmed(basis)

    def cleared(self, coefficients: Symbols) -> PolynomialMatrix:
        """Return another polynomial in y, given like f, times the power of c_0 that brings it into the first ring."""
        field = self.field
        w1 = self.times_w(field.array([1]), 1)  # c_0 y
        value = field.zeros(1, 1, self.rank)
        factor = field.array([1])
        for coefficient in coefficients:  # by Horner's rule
            terms = matrices.stacked(
                self.model.algebra.times(value, w1), self.times_w(convolve(field, coefficient, factor), 0)
            )
            value = matrices.trimmed(field.add(terms[:1], terms[1:]))
            factor = convolve(field, factor, self.leading)
        return value
