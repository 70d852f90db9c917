"""The bases over F[x] of a divisor's modules, each element as a product of powers of functions of the ring."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import convolve
from agc.algebra.formulas import Polynomial
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.algebra.polynomials import from_roots, lowest_terms, square_free_parts, terms_of
from agc.geometry.algebras import Algebra
from agc.geometry.based import BasedCurve
from agc.geometry.bases import by_entry, by_order
from agc.geometry.differentials import dual_basis
from agc.geometry.functions import Product
from agc.geometry.reduction import FactorPower, Fractions, Reduction
from agc.geometry.ring import as_algebra
from agc.support.arrays import Symbols
from agc.support.lazy import lazy

ByOrder: TypeAlias = dict[int, list[FactorPower]]  # each element of a basis, by its true pole order


class Generators:
    def __init__(self, curve: BasedCurve, reduction: Reduction) -> None:
        self._curve = curve
        self._reduction = reduction
        self._field = reduction.ring.field
        self._gamma = reduction.ring.gamma
        self._degrees = reduction.ring.orders // self._gamma

    @lazy
    def algebra(self) -> Algebra:
        return as_algebra(self._reduction.ring)

    def functions(self) -> ByOrder:
        """Return the basis of M."""
        return self._quotients(self._fractions.numerators)

    def vanishing_functions(self) -> ByOrder:
        """Return the basis eta."""
        return self._quotients(self._numerators_of_eta())

    def differentials(self) -> ByOrder:
        """Return what stands before dx, in the dual basis of eta."""
        fibres = from_roots(self._field, np.unique(self._reduction.ring.xs))
        return self._duals(self._numerators_of_eta(), convolve(self._field, fibres, self._fractions.zeros))

    def differentials_without_residues(self) -> ByOrder:
        """Return what stands before dx, in the dual basis of M."""
        return self._duals(self._fractions.numerators, self._fractions.zeros)

    def written(self, powers: list[FactorPower]) -> Product:
        factors = [(self.polynomial(base), exponent) for base, exponent in powers]
        return Product.of(self._curve.field, self._curve.variables, factors)

    def polynomial(self, function: PolynomialMatrix) -> Polynomial:
        """Return a function of the ring in the curve's variables."""
        terms = terms_of(by_order(function, self._degrees)[0])
        return {self._curve.monomial_of_order(order): coefficient for order, coefficient in terms}

    def order_of(self, function: PolynomialMatrix) -> int:
        return int(np.flatnonzero(by_order(function, self._degrees)[0])[-1])

    def in_ring(self, polynomial: Symbols) -> PolynomialMatrix:
        """Return a polynomial in x as a function of the ring."""
        return matrices.diagonal(self._field, polynomial, self._gamma)[:1]

    @lazy
    def _fractions(self) -> Fractions:
        return self._reduction.fractions()

    def _numerators_of_eta(self) -> PolynomialMatrix:
        module = self._reduction.module
        eta = module.vanishing(np.zeros(len(module.xs), bool)).eta
        on_module = by_entry(eta, module.orders // self._gamma)
        return matrices.trimmed(matrices.product(self._field, on_module, self._fractions.numerators))

    def _true_order(self, numerator: Symbols) -> int:
        """Return the pole order of the function of the module that has this numerator."""
        _, denominator, _, units = self._fractions
        of_units = sum(exponent * self.order_of(base) for base, exponent in units)
        return self.order_of(numerator[None]) - self._gamma * (len(denominator) - 1) + of_units

    def _quotients(self, numerators: PolynomialMatrix) -> ByOrder:
        _, denominator, _, units = self._fractions
        return {self._true_order(row): [*self._in_lowest_terms(row, denominator), *units] for row in numerators}

    def _duals(self, numerators: PolynomialMatrix, multiplier: Symbols) -> ByOrder:
        """Return the dual basis of the submodule of these numerators. But for units, the multiplier takes R into it."""
        _, denominator, _, units = self._fractions
        member = convolve(self._field, denominator, multiplier)
        duals, different = dual_basis(self.algebra, self._reduction.ring.orders, numerators, member)
        common = [FactorPower(different, -1), *(FactorPower(base, -exponent) for base, exponent in units)]
        return {
            self._gamma - self._true_order(row): [*self._in_lowest_terms(dual, multiplier), *common]
            for row, dual in zip(numerators, duals)
        }

    def _in_lowest_terms(self, numerator: Symbols, denominator: Symbols) -> list[FactorPower]:
        field = self._field
        entries, below = lowest_terms(field, numerator, denominator)
        above = field.zeros(1, max(map(len, entries)), self._gamma)
        for i, entry in enumerate(entries):
            above[0, : len(entry), i] = entry
        parts = square_free_parts(field, below) if len(below) > 1 else ()
        return [
            FactorPower(above, 1),
            *(FactorPower(self.in_ring(field.divide(part, part[-1])), -times) for part, times in parts),
        ]
