"""The Klein quartic y^3 + x^3 y + x = 0 over GF(8).

Its automorphism of order 3 permutes O, Q1 and Q2, so the ring at either base point has generators u, v, w
of pole orders 3, 5, 7 with the same relations.
"""

from typing import Any, ClassVar

from agc.algebra.fields import field_spec
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.semigroups import PoleOrders
from agc.curves.base import Curve, monomial_values
from agc.support.errors import unknown

# For each base point: u, v, w as monomials in x and y, and their values at O and at the other point at infinity.
_GENERATORS = {
    "Q1": ([(0, 1), (1, 1), (2, 1)], [0, 0, 0], [0, 0, 1], "u = y, v = x y, w = x^2 y"),
    "Q2": ([(1, -1), (1, -2), (1, -3)], [0, 0, 1], [0, 0, 0], "u = x/y, v = x/y^2, w = x/y^3"),
}


class Klein(Curve):
    family = "klein"
    summary = "y^3 + x^3 y + x = 0 over GF(8)"
    parameters: ClassVar = {"base": str}
    examples = ("klein:m=13",)
    variables = ("u", "v", "w")
    at_infinity = ("Q1", "Q2")
    field = field_spec(8)
    pole_orders = (3, 5, 7)
    basis = ((0, 0, 0), (0, 1, 0), (0, 0, 1))

    def __init__(self, base: str = "") -> None:
        self.base = base.upper() or "Q1"
        if self.base not in _GENERATORS:
            raise unknown("base point", self.base, _GENERATORS)
        self.settings = {"base": self.base} if base else {}
        self.equation = f"y^3 + x^3 y + x = 0, with {_GENERATORS[self.base][3]}"

    def alternatives(self) -> list[Curve]:
        return [self] if self.settings else [Klein(base) for base in _GENERATORS]

    def closed_form(self) -> tuple[PoleOrders, int] | None:
        # y^7 - 1 vanishes on the 21 points off the origin, and u, v, w vanish there.
        return (PoleOrders.of(21 + order for order in self.pole_orders), 8) if self.base == "Q1" else None

    def rules(self) -> dict[Monomial, Polynomial]:
        return {
            (0, 2, 0): {(1, 0, 1): 1},  # v^2 = u w
            (0, 1, 1): {(4, 0, 0): 1, (0, 1, 0): 1},  # v w = u^4 + v
            (0, 0, 2): {(3, 1, 0): 1, (0, 0, 1): 1},  # w^2 = u^3 v + w
        }

    def points(self, field: Any) -> Any:
        x, y = field.elements[:, None], field.elements
        return list(zip(*(y**3 + x**3 * y + x == 0).nonzero()))

    def variable_values(self, field: Any, points: Any) -> Any:
        monomials, at_origin, at_infinity, _ = _GENERATORS[self.base]
        off_origin = field(monomial_values(field(points[1:]), monomials)).T
        return field([at_origin, *off_origin.tolist(), at_infinity])
