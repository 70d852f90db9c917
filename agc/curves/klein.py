"""The Klein quartic y^3 + x^3 y + x = 0 over GF(8).

It has two points at infinity, Q1 and Q2, and either can be the base point. With O the origin,

    (x) = 3 O - 2 Q1 - Q2    and    (y) = O + 2 Q2 - 3 Q1.

An automorphism of order 3 permutes O, Q1 and Q2, so the ring at either base point has generators u, v, w of pole
orders 3, 5, 7 with the same relations.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from agc.algebra.fields import field_spec
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.semigroups import PoleOrders
from agc.curves.base import INFINITE, Curve, monomial_values
from agc.geometry.based import BasedCurve
from agc.geometry.functions import RationalFunction
from agc.support.arrays import GaloisArray, GaloisField, Integers
from agc.support.errors import unknown


class _KleinFunctions(NamedTuple):
    """The functions u, v and w at one base point."""

    text: str
    monomials: list[Monomial]  # in x and y
    # Their values at the two places where x and y do not give them.
    at_origin: list[int]
    at_other_infinity: list[int]
    coordinates: list[tuple[Monomial, Monomial]]  # x and y, as quotients of monomials in u, v and w


_GENERATORS = {
    "Q1": _KleinFunctions(
        "u = y, v = x y, w = x^2 y",
        [(0, 1), (1, 1), (2, 1)],
        [0, 0, 0],
        [0, 0, 1],
        [((0, 1, 0), (1, 0, 0)), ((1, 0, 0), (0, 0, 0))],
    ),
    "Q2": _KleinFunctions(
        "u = x/y, v = x/y^2, w = x/y^3",
        [(1, -1), (1, -2), (1, -3)],
        [0, 0, 1],
        [0, 0, 0],
        [((2, 0, 0), (0, 1, 0)), ((1, 0, 0), (0, 1, 0))],
    ),
}


class Klein(Curve):
    family = "klein"
    summary = "y^3 + x^3 y + x = 0, over GF(8) unless field= says otherwise"
    parameters: ClassVar = {"field": int, "base": str}
    examples = ("klein:m=13",)
    variables = ("u", "v", "w")
    at_infinity = ("Q1", "Q2")
    field = field_spec(8)
    pole_orders = (3, 5, 7)
    basis = ((0, 0, 0), (0, 1, 0), (0, 0, 1))  # 1, v, w

    def __init__(self, base: str = "") -> None:
        """Make the curve. Without a base point, each code takes the one that gives it the better bound."""
        self.base = base.upper() or "Q1"
        if self.base not in _GENERATORS:
            raise unknown("base point", self.base, _GENERATORS)
        self.settings = {"base": self.base} if base else {}
        self.equation = f"y^3 + x^3 y + x = 0, with {_GENERATORS[self.base].text}"

    @classmethod
    def named(cls, arguments: Mapping[str, int | str]) -> BasedCurve:
        """Return the curve, which over any other field than GF(8) is a plane curve like any other."""
        if cls is not Klein:  # a plugin's subclass has keys of its own
            return super().named(arguments)
        field = int(arguments.get("field", cls.field.order))
        base = str(arguments.get("base", ""))
        if field == cls.field.order:
            return cls(base)
        from agc.curves.general import GeneralCurve

        return GeneralCurve(cls.family, {"field": field}, "y^3+x^3y+x", base)

    def alternatives(self) -> list[Curve]:
        return [self] if "base" in self.settings else [Klein(base) for base in _GENERATORS]

    def automorphism(self, index: int) -> Integers | None:
        """Rotate the projective coordinates once or twice. That permutes O, Q1 and Q2."""
        import numpy as np

        from agc.algebra.field_arithmetic import field_of
        from agc.geometry.places import rational_points

        field = field_of(self.field)
        points = [(x, y, 1) for x, y in rational_points(self).tolist()] + [(0, 1, 0), (1, 0, 0)]
        multiples = (field.mul(field.array(points), factor).tolist() for factor in range(1, field.order))
        index_of = {tuple(point): number for scaled in multiples for number, point in enumerate(scaled)}
        once = np.array([index_of[y, z, x] for x, y, z in points])
        base = len(points) - len(self.at_infinity) + self.at_infinity.index(self.base)
        return next((images for images in (once, once[once]) if images[index] == base), None)

    def closed_form(self) -> tuple[PoleOrders, int] | None:
        if self.base != "Q1":
            return None
        # u^7 - 1 vanishes on the 21 affine points off the origin, and u, v and w vanish at the origin.
        order_of_factor = 7 * self.semigroup.gamma
        fibre_count = self.field.order
        return PoleOrders.of(order_of_factor + order for order in self.pole_orders), fibre_count

    def rules(self) -> dict[Monomial, Polynomial]:
        return {
            (0, 2, 0): {(1, 0, 1): 1},  # v^2 = u w
            (0, 1, 1): {(4, 0, 0): 1, (0, 1, 0): 1},  # v w = u^4 + v
            (0, 0, 2): {(3, 1, 0): 1, (0, 0, 1): 1},  # w^2 = u^3 v + w
        }

    def coordinate_fractions(self) -> list[tuple[Monomial, Monomial]]:
        return _GENERATORS[self.base].coordinates

    def definitions(self) -> dict[str, RationalFunction]:
        pairs = zip(self.variables, _GENERATORS[self.base].monomials)
        return {
            name: RationalFunction.of_monomials(self.field, self.coordinates, [monomial]) for name, monomial in pairs
        }

    def points_at_infinity(self) -> list[tuple[int, int]]:
        return [(INFINITE, INFINITE), (INFINITE, 0)]

    def points(self, field: GaloisField) -> list[tuple[int, ...]]:
        x = field.elements[:, None]
        y = field.elements[None, :]
        is_on_curve = y**3 + x**3 * y + x == 0
        return list(zip(*is_on_curve.nonzero()))

    def variable_values(self, field: GaloisField, points: Integers) -> GaloisArray:
        generators = _GENERATORS[self.base]
        off_origin = field(points[1:])  # the origin sorts first
        values_off_origin = field(monomial_values(off_origin, generators.monomials)).T
        return field([generators.at_origin, *values_off_origin.tolist(), generators.at_other_infinity])
