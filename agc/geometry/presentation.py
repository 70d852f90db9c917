"""A curve as this package reads it: by generators and relations of its ring, and by its points.

Curves subclass `agc.curves.base.Curve`, which adds what a code name needs. The note there goes through an example.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar

from agc.algebra.fields import FieldSpec
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.notation import power
from agc.algebra.semigroups import PoleOrders
from agc.support.arrays import GaloisArray, GaloisField, Integers
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

INFINITE = -1  # the coordinate of a point where that coordinate has a pole


class Presentation(ABC):
    """A curve, as the ring of the functions that have poles only at its base point.

    The ring is written in `variables`. The first of them, called x throughout this package, has the least positive
    pole order, gamma. A monomial is a tuple of exponents, one for each variable. A polynomial is a dict from
    monomials to coefficients, which are field elements as integers.

    `field` as an attribute is a FieldSpec, which loads no numerics. `field` as the argument of a method is the galois
    class of the same field.
    """

    # Every curve sets these.
    family: ClassVar[str]  # the part of a code name before the colon
    field: FieldSpec
    settings: dict[str, int | str]  # the parameters, as the canonical name shows them
    equation: str  # for people to read
    pole_orders: Sequence[int]  # of the variables, at the base point
    basis: Sequence[Monomial]  # for each class of pole orders mod gamma, the least monomial that lies in the ring

    # A curve changes these if they do not fit it.
    coordinates: Sequence[str] = ("x", "y")  # the names of the columns of `points`
    variables: Sequence[str] = ("x", "y")
    at_infinity: Sequence[str] = ("Q",)  # the rational points not among `points`; `Q` in a divisor means the first
    base = "Q"  # one of `at_infinity`
    fibre_count: int | None = None  # set it if every x has gamma affine points or none: how many have gamma

    @abstractmethod
    def rules(self) -> dict[Monomial, Polynomial]:
        """The curve's equations, each as a monomial free of x and the polynomial that replaces it.

        The first rule that fits is used. Rewriting must come to an end, and must bring two polynomials that are the
        same function to the same form.
        """

    @abstractmethod
    def points(self, field: GaloisField) -> ArrayLike:
        """The affine rational points, as a row of `coordinates` each, in any order. A coordinate may be INFINITE."""

    def variable_values(self, field: GaloisField, points: Integers) -> GaloisArray:
        """[place, variable] = its value there. Override this unless the variables are the coordinates.

        `points` holds all the affine points, sorted. The result has a row for each, and then one for each point at
        infinity other than the base.
        """
        return field(points)

    def function_values(self, field: GaloisField, points: Integers, monomials: Sequence[Monomial]) -> list[GaloisArray]:
        """For each monomial of the ring, its values at the places of `variable_values`.

        Override this instead of that if a monomial has a value where one of its factors has a pole.
        """
        return monomial_values(self.variable_values(field, points), monomials)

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

    @lazy
    def basis_by_class(self) -> list[Monomial]:
        """y_0, y_1, ...: the basis, sorted by pole order mod gamma."""
        gamma = len(self.basis)
        return sorted(self.basis, key=lambda monomial: self.order_of(monomial) % gamma)

    @property
    def minus_one(self) -> int:
        """As a coefficient, for use in `rules`."""
        return self.field.characteristic - 1

    @property
    def name(self) -> str:
        """The start of the name of each code on this curve, such as hermitian:q=4."""
        settings = ",".join(f"{key}={value}" for key, value in self.settings.items())
        return f"{self.family}:{settings}".rstrip(":")


def known_point_count(curve: Presentation) -> int | None:
    """How many affine points the curve has, if its closed form tells."""
    closed_form = curve.closed_form()
    if closed_form is None:
        return None
    vanishing, _ = closed_form
    # Each point at which the functions must vanish takes away one pole order.
    return vanishing.genus - curve.semigroup.genus


def monomial_values(variables: GaloisArray, monomials: Sequence[Monomial]) -> list[GaloisArray]:
    """For each monomial its values, from an array with a row for each point and a column for each variable."""
    galois_field = type(variables)
    rows = []
    for monomial in monomials:
        row = galois_field.Ones(len(variables))
        for column, exponent in zip(variables.T, monomial):
            if exponent:
                row = row * column**exponent
        rows.append(row)
    return rows
