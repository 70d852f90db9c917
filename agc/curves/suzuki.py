"""The Suzuki curve y^q - y = x^q0 (x^q - x) over GF(q), q = 2 q0^2."""

from itertools import product
from typing import Any, ClassVar

from agc.algebra.fields import field_spec
from agc.algebra.formulas import Monomial, Polynomial
from agc.curves.base import Curve
from agc.support.errors import AgcError


class Suzuki(Curve):
    family = "suzuki"
    summary = "y^q - y = x^q0 (x^q - x) over GF(q), q = 2 q0^2"
    parameters: ClassVar = {"q": int}
    examples = ("suzuki:q=8,m=45", "suzuki:q=32,k=768")
    variables = ("x", "y", "z", "w")

    def __init__(self, q: int) -> None:
        roots = {2 * q0 * q0: q0 for q0 in (2, 4, 8, 16)}
        if q not in roots:
            raise AgcError(f"there is no Suzuki curve for q={q}; use {', '.join(map(str, roots))}")
        self._q0 = q0 = roots[q]
        self.field = field_spec(q)
        self.settings = {"q": q}
        e = 2 * q0
        self.equation = f"y^{q} - y = x^{q0} (x^{q} - x), with z = x^{e + 1} + y^{e}, w = x y^{e} + z^{e}"
        self.pole_orders = (q, q + q0, q + 2 * q0, q + 2 * q0 + 1)
        self.basis = list(product([0], range(2), range(q0), range(q0)))
        self.fibre_count = q

    def rules(self) -> dict[Monomial, Polynomial]:
        q0 = self._q0
        return {
            (0, 2, 0, 0): {(1, 0, 1, 0): 1, (0, 0, 0, 1): 1},  # y^2 = x z + w
            (0, 0, q0, 0): {(q0 + 1, 0, 0, 0): 1, (0, 1, 0, 0): 1},  # z^q0 = x^(q0+1) + y
            (0, 0, 0, q0): {(q0, 1, 0, 0): 1, (0, 0, 1, 0): 1},  # w^q0 = x^q0 y + z
        }

    def points(self, field: Any) -> Any:
        return list(product(range(field.order), repeat=2))

    def variable_values(self, field: Any, points: Any) -> Any:
        (x, y), e = field(points).T, 2 * self._q0
        z = x ** (e + 1) + y**e
        return field([x, y, z, x * y**e + z**e]).T
