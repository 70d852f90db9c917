"""A module's basis as functions of the ring over polynomials in x.

A function of the ring is here a row of a polynomial matrix: its coefficients on the y_i.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import convolve, trim
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import identity
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.algebra.polynomials import divide, gcd
from agc.geometry.steps import ChangeOfBasis
from agc.support.arrays import Symbols


class Change(NamedTuple):
    """One step of a divisor. The new basis is `matrix` times the old, and for a pole is then divided by `prime`."""

    matrix: PolynomialMatrix
    prime: Symbols  # the minimal polynomial of x at the place
    is_pole: bool

    @classmethod
    def of(cls, field: Field, change: ChangeOfBasis) -> Change:
        """At a rational place."""
        gamma = len(change.constants)
        matrix = change.numerators(field, identity(field, gamma)).reshape(gamma, -1, gamma)
        return cls(matrix, field.array([int(field.negate(change.a)), 1]), change.is_pole)


class FactorPower(NamedTuple):
    base: PolynomialMatrix  # one function of the ring
    exponent: int


class Fractions(NamedTuple):
    """Basis element l is numerator l over the denominator, times all the units."""

    numerators: PolynomialMatrix  # row l is monic, and has its pole order in the class l
    denominator: Symbols
    zeros: Symbols  # a polynomial that has all the zeros that the steps demand
    units: tuple[FactorPower, ...] = ()  # of the short cuts


def basis_as_fractions(field: Field, gamma: int, changes: Iterable[Change]) -> Fractions:
    """The basis that these changes make of the ring's."""
    denominator = zeros = field.array([1])
    numerators = matrices.diagonal(field, denominator, gamma)
    for matrix, prime, is_pole in changes:
        numerators = matrices.trimmed(matrices.product(field, matrix, numerators))
        if is_pole:
            denominator = convolve(field, denominator, prime)
        else:
            zeros = convolve(field, zeros, prime)
    return Fractions(numerators, denominator, zeros)


def lowest_terms(field: Field, numerator: Symbols, denominator: Symbols) -> tuple[list[Symbols], Symbols]:
    """Of numerator[degree, l] over a monic polynomial in x: the polynomial for each l, and the monic denominator."""
    entries = [trim(field.array(entry)) for entry in numerator.T]
    common = denominator
    for entry in entries:
        common = gcd(field, common, entry)
    common = field.divide(common, common[-1])
    quotients = [divide(field, entry, common)[0] if len(entry) else entry for entry in entries]
    return quotients, divide(field, denominator, common)[0]


def terms_of(polynomial: Symbols) -> Iterator[tuple[int, int]]:
    """The degree and the coefficient of each term that is not 0."""
    return ((int(degree), int(polynomial[degree])) for degree in np.flatnonzero(polynomial))
