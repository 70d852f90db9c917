"""A plane curve's function field: its closed model, its places with their coordinates, and power series there.

The order of the places fixes their names and the positions in a word, so stored data depends on it. Affine places are
sorted by their point, and the branches of a singular point by the values of the model there. A place is at infinity
if x or y has a pole there. The rational ones among those are sorted by their point (x : y : 0), with (0 : 1 : 0) first
and then (1 : b : 0) by b.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.extensions import Extension
from agc.algebra.field_arithmetic import Field
from agc.algebra.formulas import Polynomial
from agc.algebra.matrices import multiply
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.algebra.polynomials import lowest_terms, series_inverse, terms_of
from agc.geometry.algebras import Algebra, RingPlace, common_eigenvector
from agc.geometry.based import INFINITE
from agc.geometry.functions import RationalFunction
from agc.geometry.limits import require_small_equation
from agc.geometry.places import PlaceTable, extension_of, finite_places, of_exact_degree, sorted_table
from agc.geometry.plane.closure import FACTOR_IN_ONE_VARIABLE, Closure, Reducible, close
from agc.geometry.plane.model import Equation, Functions, Model, flip
from agc.support.arrays import Integers, Symbols
from agc.support.cache import tables
from agc.support.lazy import lazy


class FunctionField:
    def __init__(self, field: Field, terms: Polynomial, name: str) -> None:
        """Take the terms of f, which holds both x and y. Raises Reducible, or AgcError if f is too large."""
        self.field = field
        self.key = f"{field.spec!r} {sorted(terms.items())}"
        if min(i for i, _ in terms) or min(j for _, j in terms):
            raise Reducible(FACTOR_IN_ONE_VARIABLE)  # x or y itself, which an `Equation` must not have
        # The rank is the degree in y, so the variables change places if the degree in x is lower.
        self.is_swapped = max(i for i, _ in terms) < max(j for _, j in terms)
        exponents = np.array(list(terms))[:, :: -1 if self.is_swapped else 1]
        of_x, of_y = exponents.T
        require_small_equation(name, rank=int(of_y.max()), degree=int(of_x.max()), spec=field.spec)
        coefficients = field.zeros(of_y.max() + 1, of_x.max() + 1)
        coefficients[of_y.max() - of_y, of_x] = list(terms.values())
        leading_coefficient = coefficients[0, np.flatnonzero(coefficients[0])[-1]]
        self._equation = Equation(field, field.divide(coefficients, leading_coefficient))
        self.model, self._basis, w1 = self._closure(name)
        self._y = Functions(w1, self._equation.leading)
        self._tables: dict[int, PlaceTable] = {}

    def _closure(self, name: str) -> Closure:
        def arrays() -> list[Symbols | Integers]:
            model, basis, w1 = close(self._equation, name)
            return [model.algebra.products, model.degrees, *basis, w1]

        products, degrees, numerators, denominator, w1 = tables(f"closure of {self.key}", arrays)
        return Closure(Model(Algebra(self.field, products), degrees), Functions(numerators, denominator), w1)

    def in_powers_of_y(self, functions: Functions) -> Functions:
        """Rewrite functions from the basis of the model to the basis 1, y, y^2, ..."""
        field = self.field
        numerators = matrices.trimmed(matrices.product(field, functions.numerators, self._basis.numerators))
        denominator = matrices.scaled(field, functions.denominator[None, :, None], self._basis.denominator)
        return Functions(numerators, denominator[0, :, 0])

    def written(self, functions: Functions) -> list[RationalFunction]:
        """Write functions on the basis 1, y, y^2, ... in lowest terms, in the variables of the equation as given."""
        direction = -1 if self.is_swapped else 1
        written = []
        for numerator in functions.numerators:
            above, below = lowest_terms(self.field, numerator, functions.denominator)
            terms_above = {(e, j)[::direction]: c for j, entry in enumerate(above) for e, c in terms_of(entry)}
            terms_below = {(e, 0)[::direction]: c for e, c in terms_of(below)}
            written.append(RationalFunction(self.field.spec, ("x", "y"), terms_above, terms_below))
        return written

    def fraction(self, variable: str) -> PolynomialMatrix:
        """Return the x or the y of the equation as given, as two elements of the model: numerator and denominator."""

        def element(polynomial: Symbols) -> PolynomialMatrix:
            return matrices.diagonal(self.field, polynomial, len(self.model.degrees))[:1]

        if (variable == "y") == self.is_swapped:
            return matrices.stacked(element(self.field.array([0, 1])), element(self.field.array([1])))
        return matrices.stacked(self._y.numerators, element(self._y.denominator))

    def values(self, functions: Functions, degree: int, index: int) -> Integers:
        """Return, at [function, 0], its value at one of the `places`, or INFINITE."""
        extension = extension_of(self.field.spec, degree)
        places = self.places(degree)
        model = self.model.over(extension)
        return values_at(model, functions.over(extension), places.xs[[index]], places.values[[index]])

    def places(self, degree: int) -> PlaceTable:
        """Return the places of this degree. Their coordinates are those of the equation as it was given."""
        if degree not in self._tables:
            arrays = tables(f"places of degree {degree} of {self.key}", lambda: self._find_places(degree))
            self._tables[degree] = PlaceTable(*arrays)
        return self._tables[degree]

    def _find_places(self, degree: int) -> Sequence[Integers | Symbols]:
        extension = extension_of(self.field.spec, degree)
        model = self.model.over(extension)
        rank = len(model.degrees)
        over_infinity = (RingPlace(INFINITE, values) for _, values in model.flipped.algebra.places_over(0))
        places = [*finite_places(model.algebra, extension), *of_exact_degree(over_infinity, extension)]
        xs = np.array([place.x for place in places], np.int64)
        values = model.field.array([place.values for place in places]).reshape(-1, rank)
        (ys,) = values_at(model, self._y.over(extension), xs, values)
        table = sorted_table(extension, places, np.column_stack([ys, xs] if self.is_swapped else [xs, ys]), rank)
        if degree > 1:
            return table
        order = np.argsort(self._ranks_at_infinity(table, extension), kind="stable")
        return [column[order] for column in table]

    def _ranks_at_infinity(self, table: PlaceTable, extension: Extension) -> Integers:
        """Return keys to sort rational places by: 0 if affine, 1 at (0 : 1 : 0), and 2 + b at (1 : b : 0)."""
        at_infinity = np.flatnonzero((table.coordinates == INFINITE).any(axis=1))
        y_over_x = Functions(self._y.numerators, np.append(self.field.zeros(1), self._y.denominator))
        (slopes,) = values_at(self.model, y_over_x, table.xs[at_infinity], table.values[at_infinity])
        if self.is_swapped:  # those were the values of x / y
            inverses = extension.large.inverse(np.maximum(slopes, 0)).astype(np.int64)
            slopes = np.select([slopes == 0, slopes == INFINITE], [INFINITE, 0], inverses)
        ranks = np.zeros(len(table.xs), np.int64)
        ranks[at_infinity] = np.where(slopes == INFINITE, 1, 2 + slopes)
        return ranks


class Local:
    """The power series at a rational place P of a closed model.

    Let u be x - x(P), or 1 / x if P lies over infinity. The left eigenvector of the ring's action at u = 0 is an
    element b for which b / u has a simple pole at P, and no other pole over u = 0. So t = u / b is a local parameter,
    at ramified places as at any other, and everything here is done by multiplying with b / u.
    """

    def __init__(self, model: Model, place: RingPlace) -> None:
        """Take the place, whose values over infinity are those of the flipped basis."""
        self._model = model
        self._field = model.field
        self._place = place
        self._is_over_infinity = place.x == INFINITE
        algebra = model.flipped.algebra if self._is_over_infinity else model.algebra
        centre = 0 if self._is_over_infinity else place.x
        b = common_eigenvector(self._field, algebra.action(centre).transpose(0, 2, 1), place.values)
        self._times_b = matrices.shifted(self._field, algebra.multiples(b[None, None]), centre)  # in powers of u

    @lazy
    def ramification(self) -> int:
        """Return the order to which u vanishes. It is at most the rank."""
        count = len(self._model.degrees) + 1
        series_of_u = self._coefficient_table(count, count + 1)[:, 1, 0]
        return int(np.flatnonzero(series_of_u)[0])

    def polar_parts(self, count: int) -> PolynomialMatrix:
        """Return rows that over u^(their length) have a pole of order 1, 2, ... at P, and no other over u = 0."""
        length = -(-count // self.ramification)
        parts = self._field.zeros(count, length, len(self._model.degrees))
        parts[0, -1] = self._times_b[0, 0]
        for j in range(1, count):
            parts[j] = self._over_u(parts[j - 1], self._times_b)
        return parts

    def _over_u(self, polar_part: Symbols, matrix: PolynomialMatrix) -> Symbols:
        """Return the polar part of polar_part @ matrix / u, in as many terms."""
        product = matrices.product(self._field, polar_part[None], matrix)
        return matrices.with_length(product, len(polar_part) + 1)[0, 1:]

    def _coefficient_table(self, count: int, length: int) -> Symbols:
        """Return, at [j, e, i], the coefficient of t^j in u^e w_i, for j < count. It must be 0 for e >= `length`.

        Coefficient j of z is coefficient j - 1 of (z - z(P)) b / u. With e running backwards, that step on the table
        is the one on polar parts, transposed.
        """
        field = self._field
        transposed = field.array(self._times_b.transpose(2, 1, 0))
        table = field.zeros(count, length, len(transposed))
        table[0, -1] = self._place.values
        for j in range(1, count):
            table[j] = self._over_u(table[j - 1], transposed)
            table[j, -1] = field.subtract(table[j, -1], field.mul(self._place.values, table[j, -1, 0]))
        return table[:, ::-1]

    def series(self, functions: Functions, stop: int) -> tuple[Symbols, int]:
        """Return, at [function, j], its coefficient of t^(j - depth), for exponents below `stop` > 0; and depth."""
        field = self._field
        elements = self._in_powers_of_u(functions)
        depth = self.ramification * int(np.flatnonzero(elements[-1, :, 0])[0])  # the order of the denominator
        count = depth + stop
        precision = depth + count
        length = precision // self.ramification + 1
        table = self._coefficient_table(precision, length).reshape(precision, -1)
        expanded = multiply(field, matrices.with_length(elements, length).reshape(len(elements), -1), table.T)
        reciprocal = series_inverse(field, expanded[-1, depth:], count)
        return matrices.scaled(field, expanded[:-1, :count, None], reciprocal)[:, :count, 0], depth

    def values(self, functions: Functions) -> Integers:
        """Return the value of each function at P, or INFINITE."""
        series, depth = self.series(functions, 1)
        return np.where(series[:, :depth].any(axis=1), INFINITE, series[:, depth].astype(np.int64))

    def _in_powers_of_u(self, functions: Functions) -> PolynomialMatrix:
        """Return the numerators, and below them the denominator."""
        degrees = self._model.degrees
        denominator = matrices.diagonal(self._field, functions.denominator, len(degrees))[:1]
        elements = matrices.stacked(functions.numerators, denominator)
        if not self._is_over_infinity:
            return matrices.shifted(self._field, elements, self._place.x)
        _, exponents, columns = np.nonzero(elements)
        return flip(elements, np.full(len(elements), (exponents + degrees[columns]).max()), degrees)


def values_at(model: Model, functions: Functions, xs: Integers, values: Symbols) -> Integers:
    """Return, at [function, place], its value there or INFINITE, at the places with these xs and rows of values."""
    field = model.field
    finite_xs = field.array(np.maximum(xs, 0))
    above = matrices.values_at_points(field, functions.numerators, finite_xs, values.T)
    (below,) = matrices.values_at_points(field, functions.denominator[None, :, None], finite_xs, values.T)
    results = field.divide(above, below).astype(np.int64)
    for index in np.flatnonzero((xs == INFINITE) | (below == 0)):
        results[:, index] = Local(model, RingPlace(int(xs[index]), values[index])).values(functions)
    return results
