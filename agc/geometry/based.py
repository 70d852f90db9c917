"""A curve with a rational base point, as the rest of this package sees it: by three tables.

They are its points, the values of its ring there, and the products of that ring. `Presentation` gets them from a
curve's equations and generators, and curves/general.py from any plane equation.
"""

from __future__ import annotations

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from agc.algebra.fields import FieldSpec
from agc.algebra.formulas import Monomial, power
from agc.algebra.semigroups import PoleOrders
from agc.support.arrays import Integers, Symbols
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.geometry.algebras import RingPlace
    from agc.geometry.divisors import Divisor
    from agc.geometry.functions import Member, RationalFunction
    from agc.geometry.places import PlaceTable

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
        """[place, coordinate], of the affine rational places in their fixed order."""

    @abstractmethod
    def value_table(self, points: Integers) -> Symbols:
        """[0, place] = x, and [1 + i, place] = y_i. The places are these points, and then all those at infinity.

        The column of the base point means nothing.
        """

    @abstractmethod
    def product_table(self) -> Symbols:
        """[i, j] = the function y_i y_j, padded (see modules.py)."""

    @abstractmethod
    def higher_places(self, degree: int) -> PlaceTable:
        """Those of a degree above 1, in their fixed order."""

    def ring_at(self, degree: int, index: int) -> RingPlace:
        """x and the y_i at one of the `higher_places`."""
        return self.higher_places(degree).at(index)

    def choices_for(self, divisor: Mapping[str, int]) -> Sequence[BasedCurve]:
        """The curve with each base point that a code may choose from. It takes the first with the best bound."""
        return [self]

    def definitions(self) -> dict[str, RationalFunction]:
        """The variables that are no coordinates, each as a function of the coordinates."""
        return {}

    def points_at_infinity(self) -> Sequence[Sequence[int]]:
        """The coordinates at each place of `at_infinity`. Override this unless they all have a pole there."""
        return [[INFINITE] * len(self.coordinates) for _ in self.at_infinity]

    def coordinate_names(self, degree: int) -> Sequence[str]:
        """Of the coordinates by which the places of this degree are listed."""
        return self.coordinates

    def space_members(self, divisor: Divisor) -> list[Member]:
        """A basis of its Riemann-Roch space."""
        from agc.geometry.riemann_roch import Space

        return Space(self, divisor).members()

    def closed_form(self) -> tuple[PoleOrders, int] | None:
        """If known: the orders of the functions that vanish at all affine points, and how many x these points have.

        With it, the parameters of a one-point code follow without building any table.
        """
        if self.fibre_count is None:
            return None
        # Those functions are the multiples of the product of x - a over the fibres.
        order_of_product = self.fibre_count * self.semigroup.gamma
        return PoleOrders.of(order + order_of_product for order in self.semigroup.least), self.fibre_count

    def order_of(self, monomial: Monomial) -> int:
        """Its pole order at the base point."""
        return sum(exponent * order for exponent, order in zip(monomial, self.pole_orders))

    def monomial_of_order(self, order: int) -> Monomial:
        """x^e y_i, for an order in the semigroup."""
        gamma = self.semigroup.gamma
        i = order % gamma
        x_exponent, *others = self.basis_by_class[i]
        return (x_exponent + (order - self.semigroup.least[i]) // gamma, *others)

    def show(self, monomial: Monomial) -> str:
        """As people write it: x^2 y."""
        factors = [power(variable, exponent) for variable, exponent in zip(self.variables, monomial)]
        return " ".join(factor for factor in factors if factor) or "1"

    @lazy
    def semigroup(self) -> PoleOrders:
        """The Weierstrass semigroup at the base point."""
        return PoleOrders.of(map(self.order_of, self.basis))

    @lazy  # so that a plugin's curve may set it
    def genus(self) -> int:
        return self.semigroup.genus

    @lazy
    def basis_by_class(self) -> list[Monomial]:
        """y_0, y_1, ...: the basis, sorted by pole order mod gamma."""
        gamma = len(self.basis)
        return sorted(self.basis, key=lambda monomial: self.order_of(monomial) % gamma)

    @property
    def cache_key(self) -> str:
        """Names its tables in the cache. It covers the curve's source, which may lie in another package."""
        from agc.support import fingerprints

        return f"{self.name} at {self.base} {fingerprints.of_file(inspect.getfile(type(self)))}"

    @property
    def name(self) -> str:
        """The start of the name of each code on this curve, such as hermitian:q=4."""
        settings = ",".join(f"{key}={value}" for key, value in self.settings.items())
        return f"{self.family}:{settings}".rstrip(":")


def known_point_count(curve: BasedCurve) -> int | None:
    """How many affine points the curve has, if its closed form tells."""
    closed_form = curve.closed_form()
    if closed_form is None:
        return None
    vanishing, _ = closed_form
    # Each point at which the functions must vanish takes away one pole order.
    return vanishing.genus - curve.semigroup.genus
