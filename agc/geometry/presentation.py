"""What a curve's file supplies. Everything else is derived from it by reduction.py."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

from agc.algebra.fields import FieldSpec
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.notation import power
from agc.algebra.semigroups import PoleOrders

INFINITE = -1  # as a coordinate


class Presentation(ABC):
    """A curve, as the ring of the functions that have poles only at its base point.

    The constructor takes the keys of `parameters`, checks them, and sets the attributes below. It should
    import nothing heavy, so that `params` answers at once. A monomial is a tuple of exponents of the
    `variables`, the first of which has the least positive pole order, gamma.
    """

    family: ClassVar[str]

    coordinates: Sequence[str] = ("x", "y")
    variables: Sequence[str] = ("x", "y")
    at_infinity: Sequence[str] = ("Q",)  # `Q` in a divisor means the first
    base = "Q"

    field: FieldSpec
    settings: dict[str, Any]  # the parameters, as the canonical name shows them
    equation: str
    pole_orders: Sequence[int]  # of the variables
    basis: Sequence[Monomial]  # for each class of pole orders mod gamma, the least monomial
    fibre_count: int | None = None  # set it if every x has gamma affine points or none: how many have gamma

    @abstractmethod
    def rules(self) -> dict[Monomial, Polynomial]:
        """The curve's equations, each as a monomial and what replaces it. Rewriting by them must end."""

    @abstractmethod
    def points(self, field: Any) -> Any:
        """The affine rational points, a row each, in any order. `field` is the galois class."""

    def variable_values(self, field: Any, points: Any) -> Any:
        """A galois array of the variables, with a row for each point, then for each other point at infinity."""
        return field(points)

    def function_values(self, field: Any, points: Any, monomials: Sequence[Monomial]) -> list[Any]:
        return monomial_values(self.variable_values(field, points), monomials)

    def closed_form(self) -> tuple[PoleOrders, int] | None:
        """If known: the orders of the functions that vanish at all affine points, and how many x these have."""
        if self.fibre_count is None:
            return None
        count = self.fibre_count * self.semigroup.gamma
        return PoleOrders.of(order + count for order in self.semigroup.least), self.fibre_count

    def order_of(self, monomial: Monomial) -> int:
        return sum(exponent * order for exponent, order in zip(monomial, self.pole_orders))

    def show(self, monomial: Monomial) -> str:
        return " ".join(filter(None, map(power, self.variables, monomial))) or "1"

    @cached_property
    def semigroup(self) -> PoleOrders:
        """The Weierstrass semigroup at the base point."""
        return PoleOrders.of(map(self.order_of, self.basis))

    @cached_property
    def basis_by_class(self) -> list[Monomial]:
        return sorted(self.basis, key=lambda monomial: self.order_of(monomial) % len(self.basis))

    @property
    def minus_one(self) -> int:
        return self.field.characteristic - 1

    @property
    def name(self) -> str:
        return f"{self.family}:{','.join(f'{key}={value}' for key, value in self.settings.items())}".rstrip(":")


def monomial_values(variables: Any, monomials: Sequence[Monomial]) -> list[Any]:
    """For each monomial its values, from a galois array with a column for each variable."""
    rows = []
    for monomial in monomials:
        row = type(variables).Ones(len(variables))
        for column, exponent in zip(variables.T, monomial):
            row = row * column**exponent if exponent else row
        rows.append(row)
    return rows
