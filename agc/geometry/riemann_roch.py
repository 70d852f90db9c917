"""A Riemann-Roch space from the divisor's module: the monomials x^e b_l up to the coefficient of the base point.

As written, a function may read 0 / 0 at a place where it has a value. So its value is taken from the leading terms
of its factors, as power series at that place.
"""

from __future__ import annotations

from functools import cache, partial

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.formulas import Polynomial
from agc.algebra.integers import square_and_multiply
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.geometry.algebras import RingPlace
from agc.geometry.based import INFINITE, BasedCurve
from agc.geometry.divisors import Divisor, Numbered, Positions
from agc.geometry.functions import Member, RationalFunction, shifted
from agc.geometry.generators import ByOrder, Generators
from agc.geometry.limits import require_few_functions, require_short_functions
from agc.geometry.places import Places, extension_of, place_names, places_of
from agc.geometry.plane.function_field import Local
from agc.geometry.plane.model import Functions, Model
from agc.geometry.reduction import FactorPower, Reduction
from agc.geometry.valuations import LeadingTerm, leading_term, product_of_terms
from agc.support.lazy import lazy


class Space:
    """The space of a divisor. For a multiple of the base point, it needs no tables until a value is asked for."""

    def __init__(self, curve: BasedCurve, divisor: Divisor) -> None:
        self._curve = curve
        self._divisor = divisor
        self._away = divisor.away_from_base(curve)
        # The members of one class share these.
        self._written_generator = cache(self._write_generator)
        self._leading_terms = cache(self._find_leading_terms)

    def members(self) -> list[Member]:
        """Return a basis, by rising pole order at the base point."""
        curve = self._curve
        gamma = curve.semigroup.gamma
        require_few_functions(curve, self._divisor.degree + 1 - curve.genus)
        require_short_functions(curve, sum(abs(n) * Numbered.of(name).degree for name, n in self._away.items()))
        least_orders = self._factors if self._away else curve.semigroup.least
        stop = self._divisor.at_base(curve) + 1
        monomials = sorted((order, least) for least in least_orders for order in range(least, stop, gamma))
        pairs = ((least, (order - least) // gamma) for order, least in monomials)
        return [Member(partial(self._written, *pair), partial(self._value, *pair)) for pair in pairs]

    @lazy
    def _generators(self) -> Generators:
        return Generators(self._curve, Reduction(self._curve, self._divisor, Positions(places=())))

    @lazy
    def _factors(self) -> ByOrder:
        return self._generators.functions()

    # Writing.

    def _written(self, least: int, exponent: int) -> RationalFunction:
        """Return x^exponent times the generator of the order `least`."""
        curve = self._curve
        above, below = self._written_generator(least)
        power_of_x = curve.monomial_of_order(exponent * curve.semigroup.gamma)
        function = RationalFunction(curve.field, curve.variables, shifted(above, power_of_x), below)
        return function.cancelled().rewritten(curve.coordinates, curve.definitions())

    def _write_generator(self, least: int) -> tuple[Polynomial, Polynomial]:
        if not self._away:
            return {self._curve.monomial_of_order(least): 1}, {self._curve.monomial_of_order(0): 1}
        powers = self._factors[least]
        return self._expanded(powers), self._expanded([FactorPower(base, -exponent) for base, exponent in powers])

    def _expanded(self, powers: list[FactorPower]) -> Polynomial:
        """Return the product of the factors with a positive exponent. The power of a monomial stays a monomial."""
        generators = self._generators
        algebra = generators.algebra
        product = generators.in_ring(algebra.field.array([1]))
        monomial = np.zeros(len(self._curve.variables), np.int64)
        for base, exponent in powers:
            terms = generators.polynomial(base)
            if exponent > 0 and list(terms.values()) == [1]:
                monomial += exponent * np.array(next(iter(terms)))
            elif exponent > 0:
                product = algebra.times(product, square_and_multiply(base, exponent, algebra.times))
        return shifted(generators.polynomial(product), tuple(monomial.tolist()))

    # Evaluating.

    def _value(self, least: int, exponent: int, degree: int, index: int) -> int:
        of_x, of_generators = self._leading_terms(degree, index)
        field = extension_of(self._curve.field, degree).large
        return product_of_terms(field, [(of_x, exponent), (of_generators[least], 1)]).value

    @lazy
    def _rational(self) -> tuple[Places, int]:
        """Return the rational places, and the index of the base point."""
        return places_of(self._curve), place_names(self._curve).index(self._curve.base)

    @lazy
    def _model(self) -> Model:
        """Return the ring as a model. Only the base point is over infinity, and the y_i / x^d_i vanish least there."""
        orders = np.array(self._curve.semigroup.least)
        return Model(self._generators.algebra, -(-orders // len(orders)))

    def _find_leading_terms(self, degree: int, index: int) -> tuple[LeadingTerm, dict[int, LeadingTerm]]:
        """Return the leading term of x at a place, and those of the generators."""
        places, base_index = self._rational
        extension = extension_of(self._curve.field, degree)
        if degree == 1 and index == base_index:
            leading = self._at_base
        else:
            model = self._model.over(extension)
            place = places.at(index) if degree == 1 else self._curve.ring_at(degree, index)

            def leading(function: PolynomialMatrix) -> LeadingTerm:
                return leading_term(model, place, extension.embed(function))

        of_generators = {
            least: product_of_terms(extension.large, [(leading(base), exponent) for base, exponent in powers])
            for least, powers in self._factors.items()
        }
        return leading(self._generators.in_ring(self._model.field.array([0, 1]))), of_generators

    def _at_base(self, function: PolynomialMatrix) -> LeadingTerm:
        """Return the leading term at the base point. Only the leading monomial matters, which spares a long series."""
        semigroup = self._curve.semigroup
        order = self._generators.order_of(function)
        i = order % semigroup.gamma
        e = (order - semigroup.least[i]) // semigroup.gamma
        *of_basis, of_x = self._ring_at_base
        coefficient = LeadingTerm(0, int(function[0, e, i]))
        return product_of_terms(self._model.field, [(coefficient, 1), (of_x, e), (of_basis[i], 1)])

    @lazy
    def _ring_at_base(self) -> list[LeadingTerm]:
        """Return the leading term of each y_i, and then of x."""
        field = self._model.field
        one = field.array([1])
        basis = matrices.diagonal(field, one, self._curve.semigroup.gamma)
        functions = Functions(matrices.stacked(basis, self._generators.in_ring(field.array([0, 1]))), one)
        series, depth = Local(self._model, RingPlace(INFINITE, basis[0, 0])).series(functions, 1)
        return [
            LeadingTerm(first - depth, int(row[first])) for row, first in zip(series, (series != 0).argmax(1).tolist())
        ]
