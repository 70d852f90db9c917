"""The valuations, the values and the divisor of any function on a curve.

A function is a quotient of two elements of a closed model. At a place, each is known by the leading term of its power
series. The degree of the function, which says when all its zeros and poles are found, comes from the ideals of the two.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from itertools import count
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.field_arithmetic import Field, field_of
from agc.algebra.fields import LARGEST_FIELD
from agc.algebra.formulas import Polynomial
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.geometry.algebras import Algebra, RingPlace
from agc.geometry.based import INFINITE, Presentation
from agc.geometry.bases import by_entry, by_order, reduce_basis
from agc.geometry.functions import RationalFunction
from agc.geometry.limits import require_low_degree
from agc.geometry.places import PlaceTable, extension_of, place_names, places_of
from agc.geometry.plane.function_field import Local
from agc.geometry.plane.model import Functions, Model, flip
from agc.geometry.ring import as_algebra, as_functions, ring
from agc.support.errors import AgcError
from agc.support.lazy import lazy


class LeadingTerm(NamedTuple):
    """The first of a power series."""

    valuation: int
    coefficient: int

    @property
    def value(self) -> int:
        """Return the value of the function at the place, or INFINITE."""
        if self.valuation == 0:
            return self.coefficient
        return 0 if self.valuation > 0 else INFINITE


def leading_term(model: Model, place: RingPlace, function: PolynomialMatrix) -> LeadingTerm:
    """Return the leading term of a function that is not 0, at a finite place."""
    field = model.field
    series = matrices.values_at_points(field, function, field.array([place.x]), place.values[:, None])
    while not series.any():
        series, _ = Local(model, place).series(Functions(function, field.array([1])), 2 * series.shape[1])
    valuation = int(np.flatnonzero(series[0])[0])
    return LeadingTerm(valuation, int(series[0, valuation]))


def product_of_terms(field: Field, powers: Sequence[tuple[LeadingTerm, int]]) -> LeadingTerm:
    valuation = sum(term.valuation * exponent for term, exponent in powers)
    logarithm = sum(int(field.log[term.coefficient]) * exponent for term, exponent in powers)
    return LeadingTerm(valuation, int(field.primitive_power(logarithm)))


@dataclass
class CurveModel:
    """A curve as a closed model, with its places in their fixed order."""

    model: Model
    places: Callable[[int], PlaceTable]  # by degree; over infinity they hold the values of the flipped basis
    fraction: Callable[[str], PolynomialMatrix]  # the numerator and the denominator of a variable, as two rows

    @classmethod
    def of(cls, curve: Presentation) -> CurveModel:
        """Return the curve's ring as a model. Only the base point lies over infinity."""
        field = field_of(curve.field)
        rational = places_of(curve)
        gamma = curve.semigroup.gamma
        orders = np.array(curve.semigroup.least)
        base = place_names(curve).index(curve.base)
        xs, values = rational.xs.astype(np.int64), rational.values.T.copy()
        xs[base], values[base] = INFINITE, np.arange(gamma) == 0
        fractions = dict(zip(curve.coordinate_names(2), curve.coordinate_fractions()))

        def places(degree: int) -> PlaceTable:
            return PlaceTable(rational.points, xs, values) if degree == 1 else curve.higher_places(degree)

        def fraction(name: str) -> PolynomialMatrix:
            if name not in fractions:
                raise AgcError(f"{curve.name} does not say how to compute {name}; give it coordinate_fractions()")
            length = max(map(curve.order_of, fractions[name])) + 1
            functions = as_functions(curve, [{monomial: 1} for monomial in fractions[name]], length)
            return by_entry(functions, orders // gamma)

        algebra = as_algebra(ring(curve, field.zeros(0), field.zeros(gamma, 0)))
        return cls(Model(algebra, -(-orders // gamma)), places, cache(fraction))

    def height(self, elements: PolynomialMatrix) -> int:
        """Return the least h for which the elements over x^h have no pole over infinity."""
        _, exponents, columns = np.nonzero(elements)
        return int((exponents + self.model.degrees[columns]).max(initial=0))

    def cleared(self, function: RationalFunction) -> PolynomialMatrix:
        """Return its numerator and its denominator as two rows, both times the denominators of the variables."""
        field, algebra = self.model.field, self.model.algebra
        constant = [0] * len(function.variables)
        highest = [max(exponents) for exponents in zip(constant, *function.numerator, *function.denominator)]
        fractions = list(map(self.fraction, function.variables))
        require_low_degree(algebra.rank * sum(most * self.height(rows) for most, rows in zip(highest, fractions)))
        one = matrices.diagonal(field, field.array([1]), algebra.rank)[:1]

        def powers(element: PolynomialMatrix, most: int) -> list[PolynomialMatrix]:
            rows, multiples = [one], algebra.multiples(element)
            for _ in range(most):
                rows.append(matrices.trimmed(matrices.product(field, rows[-1], multiples)))
            return rows

        of_variables = [(powers(rows[:1], most), powers(rows[1:], most)) for rows, most in zip(fractions, highest)]

        @cache
        def factor(variable: int, exponent: int) -> PolynomialMatrix:
            above, below = of_variables[variable]
            return algebra.times(above[exponent], below[-1 - exponent])

        def value(polynomial: Polynomial, variable: int) -> PolynomialMatrix:
            """Return the sum over the powers of one variable, whose coefficients are polynomials in the later ones."""
            if variable == len(highest):
                return field.mul(one, polynomial[()])
            by_exponent: dict[int, Polynomial] = {}
            for monomial, coefficient in polynomial.items():
                by_exponent.setdefault(monomial[0], {})[monomial[1:]] = coefficient
            terms = [algebra.times(value(rest, variable + 1), factor(variable, e)) for e, rest in by_exponent.items()]
            return reduce(field.add, matrices.stacked(np.zeros_like(one), *terms))[None]

        return matrices.trimmed(matrices.stacked(value(function.numerator, 0), value(function.denominator, 0)))


class Quotient:
    """A function on a curve, as two elements of its model."""

    def __init__(self, curve: CurveModel, function: RationalFunction) -> None:
        self._curve = curve
        self._field = curve.model.field
        self._rows = curve.cleared(function)
        if not self._rows[1].any():
            raise AgcError("the denominator is 0 on the whole curve; divide by another function")
        # Both over the same power of x, so the quotient stays, and the places over infinity become finite.
        self._height = curve.height(self._rows)
        self._flipped = flip(self._rows, np.full(2, self._height), curve.model.degrees)

    def value_at(self, degree: int, index: int) -> int:
        """Return a symbol of the place's field, or INFINITE."""
        return self.leading_term(degree, index).value if self._rows[0].any() else 0

    def leading_term(self, degree: int, index: int) -> LeadingTerm:
        self._require_not_zero()
        extension = extension_of(self._field.spec, degree)
        model, rows, place = self._curve.model, self._rows, self._curve.places(degree).at(index)
        if place.x == INFINITE:
            model, rows, place = model.flipped, self._flipped, RingPlace(0, place.values)
        model = model.over(extension)
        above, below = (leading_term(model, place, row[None]) for row in extension.embed(rows))
        return product_of_terms(extension.large, [(above, 1), (below, -1)])

    def valuations(self, max_degree: int | None) -> dict[tuple[int, int], int]:
        """Return those that are not 0, by the degree and the index of the place."""
        self._require_not_zero()
        found = {}
        missing = {"zeros": self._degree, "poles": self._degree}  # the degrees of those that are yet to be found
        for degree in count(1) if max_degree is None else range(1, max_degree + 1):
            if not any(missing.values()):
                break
            # What is missing lies at places of this degree or more, so beside one of them there is none or as much.
            kinds = [kind for kind, left in missing.items() if left == degree or left >= 2 * degree]
            if kinds and self._field.order**degree > LARGEST_FIELD:
                raise AgcError(
                    f"the function has {missing[kinds[0]]} {kinds[0]} at places of degree {degree} or more, which "
                    f"have no names over {self._field.spec}; ask for divisor(max_degree=1), or for a valuation"
                )
            for index in self._candidates(degree) if kinds else ():
                if valuation := self.leading_term(degree, index).valuation:
                    found[degree, index] = valuation
                    missing["zeros" if valuation > 0 else "poles"] -= abs(valuation) * degree
        return found

    def _require_not_zero(self) -> None:
        if not self._rows[0].any():
            raise AgcError("the function is 0 on the whole curve, so it has no valuation or divisor; take another")

    def _candidates(self, degree: int) -> Iterable[int]:
        """Return the indices of the places that lie over infinity, or at which one of the two elements is 0."""
        extension = extension_of(self._field.spec, degree)
        _, xs, values = self._curve.places(degree)
        finite_xs = extension.large.array(np.maximum(xs, 0))
        at_places = matrices.values_at_points(extension.large, extension.embed(self._rows), finite_xs, values.T)
        return map(int, np.flatnonzero((xs == INFINITE) | (at_places == 0).any(axis=0)))

    @lazy
    def _degree(self) -> int:
        """Return the degree of its zeros, and so of its poles: those of either element, less those that they share."""
        model = self._curve.model
        of_each = self._height * model.algebra.rank  # with the zeros of its flipped form over infinity
        most_over_infinity = of_each - max(_shared_zeros(model.algebra, row[None]) for row in self._rows)
        power_of_u = self._field.zeros(1, most_over_infinity + 1, model.algebra.rank)  # u = 1 / x
        power_of_u[0, -1, 0] = 1
        over_infinity = _shared_zeros(model.flipped.algebra, matrices.stacked(self._flipped, power_of_u))
        return of_each - _shared_zeros(model.algebra, self._rows) - over_infinity


def _shared_zeros(algebra: Algebra, elements: PolynomialMatrix) -> int:
    """Return the degree of the finite zeros that the elements share, which is the codimension of their ideal."""
    generators = by_order(algebra.multiples(elements), np.zeros(algebra.rank, np.int64))
    return int((reduce_basis(algebra.field, generators, algebra.rank).orders // algebra.rank).sum())
