"""The Suzuki curve y^q - y = x^q0 (x^q - x) over GF(q), q = 2 q0^2.

Every pair (x, y) is a point. The ring needs two more generators, z = x^(2 q0 + 1) + y^(2 q0) and
w = x y^(2 q0) + z^(2 q0), whose pole orders no monomial in x and y has.
"""

from __future__ import annotations

from itertools import product
from typing import ClassVar

from agc.algebra.fields import field_spec
from agc.algebra.formulas import Monomial, Polynomial
from agc.curves.base import Curve
from agc.geometry.based import inversion
from agc.geometry.functions import RationalFunction
from agc.support.arrays import GaloisArray, GaloisField, Integers
from agc.support.errors import AgcError

_Q0_BY_Q = {8: 2, 32: 4, 128: 8, 512: 16}  # it ends there since gamma is q, and the order bound takes gamma^2 steps


class Suzuki(Curve):
    family = "suzuki"
    summary = "y^q - y = x^q0 (x^q - x) over GF(q), q = 2 q0^2"
    parameters: ClassVar = {"q": int}
    examples = ("suzuki:q=8,m=45", "suzuki:q=32,k=768")
    variables = ("x", "y", "z", "w")

    def __init__(self, q: int) -> None:
        if q not in _Q0_BY_Q:
            raise AgcError(f"there is no Suzuki curve for q={q}; use {', '.join(map(str, _Q0_BY_Q))}")
        q0 = _Q0_BY_Q[q]
        self._q0 = q0
        self.field = field_spec(q)
        self.settings = {"q": q}
        self.equation = (
            f"y^{q} - y = x^{q0} (x^{q} - x), with z = x^{2 * q0 + 1} + y^{2 * q0}, w = x y^{2 * q0} + z^{2 * q0}"
        )
        self.pole_orders = (q, q + q0, q + 2 * q0, q + 2 * q0 + 1)
        self.basis = list(product([0], range(2), range(q0), range(q0)))  # the monomials in y, z, w that no rule fits
        self.fibre_count = q

    def rules(self) -> dict[Monomial, Polynomial]:
        q0 = self._q0
        return {
            (0, 2, 0, 0): {(1, 0, 1, 0): 1, (0, 0, 0, 1): 1},  # y^2 = x z + w
            (0, 0, q0, 0): {(q0 + 1, 0, 0, 0): 1, (0, 1, 0, 0): 1},  # z^q0 = x^(q0+1) + y
            (0, 0, 0, q0): {(q0, 1, 0, 0): 1, (0, 0, 1, 0): 1},  # w^q0 = x^q0 y + z
        }

    def definitions(self) -> dict[str, RationalFunction]:
        r = 2 * self._q0
        z = [(0, r), (r + 1, 0)]
        w = [(1, r), *((i * r, j * r) for i, j in z)]  # the power 2 q0 of a sum is taken term by term
        return {
            name: RationalFunction.of_monomials(self.field, self.coordinates, terms)
            for name, terms in [("z", z), ("w", w)]
        }

    def automorphism(self, index: int) -> Integers:
        """Move the point (a, b) to the origin, and then take (x, y) to (z / w, y / w)."""
        from agc.algebra.field_arithmetic import field_of
        from agc.geometry.places import rational_points

        field = field_of(self.field)
        r = 2 * self._q0
        points = field.array(rational_points(self))
        x, y = field.subtract(points, points[index]).T
        y = field.subtract(y, field.mul(x, field.power(points[index, 0], self._q0)))
        z = field.add(field.power(x, r + 1), field.power(y, r))
        w = field.add(field.mul(x, field.power(y, r)), field.power(z, r))
        return inversion(self, z, y, w)

    def points(self, field: GaloisField) -> list[tuple[int, ...]]:
        return list(product(range(field.order), repeat=2))

    def variable_values(self, field: GaloisField, points: Integers) -> GaloisArray:
        q0 = self._q0
        x, y = field(points).T
        z = x ** (2 * q0 + 1) + y ** (2 * q0)
        w = x * y ** (2 * q0) + z ** (2 * q0)
        return field([x, y, z, w]).T
