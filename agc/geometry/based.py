"""A curve with a rational base point, as the rest of this package sees it: by three tables.

They are its points, the values of its ring there, and the products of that ring. `Presentation` gets them from a
curve's equations and generators, and curves/general.py from any plane equation.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from agc.algebra.fields import FieldSpec
from agc.algebra.formulas import Monomial, Polynomial, power
from agc.algebra.semigroups import PoleOrders
from agc.support.arrays import GaloisArray, GaloisField, Integers, Symbols
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from agc.geometry.algebras import RingPlace
    from agc.geometry.divisors import Divisor
    from agc.geometry.functions import Member, RationalFunction
    from agc.geometry.places import PlaceTable
    from agc.geometry.valuations import CurveModel

INFINITE = -1  # the coordinate of a point where that coordinate has a pole


class BasedCurve(ABC):
    """A curve, as the ring of the functions that have poles only at its base point.

    The ring is written in `variables`. The first of them, called x throughout this package, has the least positive
    pole order, gamma. A monomial is a tuple of exponents, one for each variable. A polynomial is a dict from
    monomials to coefficients, which are field elements as integers.
    """

    # Every curve sets these.
    family: str  # the part of a code name before the colon
    field: FieldSpec
    settings: dict[str, int | str]  # the parameters, as the canonical name shows them
    equation: str  # for people to read
    pole_orders: Sequence[int]  # of the variables, at the base point
    basis: Sequence[Monomial]  # for each class of pole orders mod gamma, the least monomial that lies in the ring

    # A curve changes these if they do not fit it.
    coordinates: Sequence[str] = ("x", "y")  # the names of the columns of its points
    variables: Sequence[str] = ("x", "y")
    at_infinity: Sequence[str] = ("Q",)  # the rational places that are not affine; `Q` in a divisor means the first
    base = "Q"  # the name of a rational place
    fibre_count: int | None = None  # set it if every x has gamma affine points or none: how many have gamma

    @abstractmethod
    def point_table(self) -> Integers:
        """Return the affine rational places in their fixed order, as [place, coordinate]."""

    @abstractmethod
    def value_table(self, points: Integers) -> Symbols:
        """Return x at [0, place] and y_i at [1 + i, place], for these points and then all the places at infinity.

        The column of the base point means nothing.
        """

    @abstractmethod
    def product_table(self) -> Symbols:
        """Return, at [i, j], the function y_i y_j, padded (see modules.py)."""

    @abstractmethod
    def higher_places(self, degree: int) -> PlaceTable:
        """Return the places of a degree above 1, in their fixed order."""

    @abstractmethod
    def curve_model(self) -> CurveModel:
        """Return the model in which the valuations of functions are found."""

    def ring_at(self, degree: int, index: int) -> RingPlace:
        """Return x and the y_i at one of the `higher_places`."""
        return self.higher_places(degree).at(index)

    def choices_for(self, divisor: Mapping[str, int]) -> Sequence[BasedCurve]:
        """Return the curve with each base point that a code may choose. It takes the first with the best bound."""
        return [self]

    def based_at(self, place: str) -> BasedCurve | None:
        """Return the curve with this rational place as its base point, or None. Only voting uses it."""
        from agc.geometry.places import place_names

        images = self.automorphism(place_names(self).index(place))
        return None if images is None else _Moved(self, place, images)

    def automorphism(self, index: int) -> Integers | None:
        """Return, if one is known that takes the rational place of this index to the base point, each place's image."""
        return None

    def definitions(self) -> dict[str, RationalFunction]:
        """Return the variables that are no coordinates, each as a function of the coordinates."""
        return {}

    def points_at_infinity(self) -> Sequence[Sequence[int]]:
        """Return the coordinates at each place of `at_infinity`. Override this unless they all have a pole there."""
        return [[INFINITE] * len(self.coordinates) for _ in self.at_infinity]

    def coordinate_names(self, degree: int) -> Sequence[str]:
        """Return the names of the coordinates by which the places of this degree are listed."""
        return self.coordinates

    def space_members(self, divisor: Divisor) -> list[Member]:
        """Return a basis of the divisor's Riemann-Roch space."""
        from agc.geometry.riemann_roch import Space

        return Space(self, divisor).members()

    def closed_form(self) -> tuple[PoleOrders, int] | None:
        """Return, if known, the orders of the functions that vanish at all affine points, and how many x those have.

        With it, the parameters of a one-point code follow without building any table.
        """
        if self.fibre_count is None:
            return None
        # Those functions are the multiples of the product of x - a over the fibres.
        order_of_product = self.fibre_count * self.semigroup.gamma
        return PoleOrders.of(order + order_of_product for order in self.semigroup.least), self.fibre_count

    def order_of(self, monomial: Monomial) -> int:
        """Return the monomial's pole order at the base point."""
        return sum(exponent * order for exponent, order in zip(monomial, self.pole_orders))

    def monomial_of_order(self, order: int) -> Monomial:
        """Return x^e y_i, for an order in the semigroup."""
        gamma = self.semigroup.gamma
        i = order % gamma
        x_exponent, *others = self.basis_by_class[i]
        return (x_exponent + (order - self.semigroup.least[i]) // gamma, *others)

    def show(self, monomial: Monomial) -> str:
        """Return the monomial as people write it, such as x^2 y."""
        factors = [power(variable, exponent) for variable, exponent in zip(self.variables, monomial)]
        return " ".join(factor for factor in factors if factor) or "1"

    @lazy
    def semigroup(self) -> PoleOrders:
        """Return the Weierstrass semigroup at the base point."""
        return PoleOrders.of(map(self.order_of, self.basis))

    @lazy  # so that a plugin's curve may set it
    def genus(self) -> int:
        return self.semigroup.genus

    @lazy
    def basis_by_class(self) -> list[Monomial]:
        """Return y_0, y_1, ...: the basis, sorted by pole order mod gamma."""
        gamma = len(self.basis)
        return sorted(self.basis, key=lambda monomial: self.order_of(monomial) % gamma)

    @property
    def cache_key(self) -> str:
        """Return the name of its tables in the cache. It covers the curve's source, which may be a plugin's."""
        from agc.support import fingerprints

        classes = [cls for cls in type(self).__mro__ if issubclass(cls, BasedCurve)]
        sources = " ".join(dict.fromkeys(map(fingerprints.of_tables, classes)))
        # The classes of one directory have one digest, and a subclass may keep the name of its family.
        return f"{self.name} at {self.base} {type(self).__module__}.{type(self).__qualname__} {sources}"

    @property
    def name(self) -> str:
        """Return the start of the name of each code on this curve, such as hermitian:q=4."""
        settings = ",".join(f"{key}={value}" for key, value in self.settings.items())
        return f"{self.family}:{settings}".rstrip(":")


class _Moved(BasedCurve):
    """An automorphism carries the ring to another base point. The products stay, and the values change places."""

    def __init__(self, curve: BasedCurve, base: str, images: Integers) -> None:
        self._curve = curve
        self._images = images
        self.base = base
        self.variables = [f"{variable}'" for variable in curve.variables]
        for name in ("family", "field", "settings", "equation", "pole_orders", "basis", "coordinates", "at_infinity"):
            setattr(self, name, getattr(curve, name))

    def point_table(self) -> Integers:
        return self._curve.point_table()

    def value_table(self, points: Integers) -> Symbols:
        return self._curve.value_table(points).take(self._images, axis=1)

    def product_table(self) -> Symbols:
        return self._curve.product_table()

    def higher_places(self, degree: int) -> PlaceTable:
        raise NotImplementedError("an automorphism is known only on the rational places")

    def curve_model(self) -> CurveModel:
        raise NotImplementedError("voting needs no functions of the coordinates")

    @property
    def cache_key(self) -> str:
        return f"{self._curve.cache_key} moved to {self.base}"


def inversion(curve: BasedCurve, xs: Symbols, ys: Symbols, denominators: Symbols) -> Integers:
    """Return the `automorphism` that takes each affine point to (x, y) over its denominator, and Q to the origin.

    The one point whose denominator is 0 goes to Q.
    """
    import numpy as np

    from agc.algebra.field_arithmetic import field_of
    from agc.geometry.places import rational_points

    field = field_of(curve.field)
    index_of = {(x, y): index for index, (x, y) in enumerate(rational_points(curve).tolist())}
    images = zip(*(field.divide(values, np.maximum(denominators, 1)).tolist() for values in (xs, ys)))
    affine = [index_of[image] if is_finite else len(index_of) for image, is_finite in zip(images, denominators)]
    return np.array([*affine, index_of[0, 0]])


def known_point_count(curve: BasedCurve) -> int | None:
    """Return how many affine points the curve has, if its closed form tells."""
    closed_form = curve.closed_form()
    if closed_form is None:
        return None
    vanishing, _ = closed_form
    # Each point at which the functions must vanish takes away one pole order.
    return vanishing.genus - curve.semigroup.genus


class Presentation(BasedCurve):
    """A curve that is given by generators and relations of its ring, and by its points. Its base point is at infinity.

    Curves subclass `agc.curves.base.Curve`, which adds what a code name needs, and goes through an example. The
    attribute `field` is a FieldSpec, while `field` as the argument of a method is the galois class of the same field.
    """

    @abstractmethod
    def rules(self) -> dict[Monomial, Polynomial]:
        """Return the curve's equations, each as a monomial free of x and the polynomial that replaces it.

        The first rule that fits is used. Rewriting must come to an end, and must bring two polynomials that are the
        same function to the same form.
        """

    @abstractmethod
    def points(self, field: GaloisField) -> ArrayLike:
        """Return the affine rational points, a row of `coordinates` each, in any order. One may hold INFINITE."""

    def variable_values(self, field: GaloisField, points: Integers) -> GaloisArray:
        """Return, at [place, variable], its value there. Override this unless the variables are the coordinates.

        `points` holds all the affine points, sorted. The result has a row for each, and then one for each point at
        infinity other than the base.
        """
        return field(points)

    def function_values(self, field: GaloisField, points: Integers, monomials: Sequence[Monomial]) -> list[GaloisArray]:
        """Return for each monomial of the ring, its values at the places of `variable_values`.

        Override this instead of that if a monomial has a value where one of its factors has a pole.
        """
        return monomial_values(self.variable_values(field, points), monomials)

    def coordinate_fractions(self) -> list[tuple[Monomial, Monomial]]:
        """Return each coordinate as a quotient of two ring monomials. The lower may vanish at rational places only.

        Override this unless the coordinates are variables that lie in the ring. If they are no variables at all,
        places of higher degree are listed by the values of the variables.
        """
        one = (0,) * len(self.variables)
        return [(tuple(int(variable == name) for variable in self.variables), one) for name in self.coordinate_names(2)]

    def coordinate_names(self, degree: int) -> Sequence[str]:
        has_own_fractions = type(self).coordinate_fractions is not Presentation.coordinate_fractions
        are_known = degree == 1 or has_own_fractions or set(self.coordinates) <= set(self.variables)
        return self.coordinates if are_known else self.variables

    @property
    def minus_one(self) -> int:
        """Return -1 as a coefficient, for use in `rules`."""
        return self.field.characteristic - 1

    # The tables follow from the above.

    def point_table(self) -> Integers:
        """Return the points sorted by their coordinates, with an infinite one last."""
        import numpy as np

        points = np.asarray(self.points(self.field.galois())).astype(np.int64).reshape(-1, len(self.coordinates))
        keys = np.where(points == INFINITE, self.field.order, points)
        return points[np.lexsort(keys.T[::-1])]  # lexsort takes its last key as the most significant

    def value_table(self, points: Integers) -> Symbols:
        import numpy as np

        from agc.algebra.field_arithmetic import field_of

        x = (1,) + (0,) * (len(self.variables) - 1)
        rows = self.function_values(self.field.galois(), points, [x, *self.basis_by_class])
        values = field_of(self.field).array([np.asarray(row) for row in rows])
        return np.insert(values, len(points) + self.at_infinity.index(self.base), 0, axis=1)

    def product_table(self) -> Symbols:
        from agc.geometry.ring import as_functions, monomial_product
        from agc.kernels.buffers import padded

        basis = self.basis_by_class
        polynomials = [{monomial_product(left, right): 1} for left in basis for right in basis]
        length = padded(2 * self.semigroup.greatest + 1)
        return as_functions(self, polynomials, length).reshape(len(basis), len(basis), length)

    def higher_places(self, degree: int) -> PlaceTable:
        from agc.geometry.ring import places_of_ring

        return places_of_ring(self, degree)

    def curve_model(self) -> CurveModel:
        from agc.geometry.valuations import CurveModel

        return CurveModel.of(self)


def monomial_values(variables: GaloisArray, monomials: Sequence[Monomial]) -> list[GaloisArray]:
    """Return for each monomial its values, from an array with a row for each point and a column for each variable."""
    galois_field = type(variables)
    rows = []
    for monomial in monomials:
        row = galois_field.Ones(len(variables))
        for column, exponent in zip(variables.T, monomial):
            if exponent:
                row = row * column**exponent
        rows.append(row)
    return rows
