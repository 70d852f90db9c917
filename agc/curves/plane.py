"""Any C_ab curve by its equation: y^a + x^b + lower terms, with a and b coprime, and smooth."""

from math import gcd
from typing import Any, ClassVar

import numpy as np

from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec, require_prime_power
from agc.algebra.formulas import Monomial, Polynomial, parse_polynomial
from agc.curves.base import Curve
from agc.geometry.limits import LARGEST_PLANE_FIELD, require_small_ring
from agc.geometry.ring import is_unit_ideal
from agc.support.errors import AgcError


class Plane(Curve):
    family = "curve"
    summary = "any smooth C_ab curve: elliptic, hyperelliptic, ..."
    parameters: ClassVar = {"field": int, "f": str}
    examples = ("curve:field=13,f=y^2-x^3-4,m=10", "curve:field=16,f=y^2+y+x^5,m=20")

    def __init__(self, field: int, f: str) -> None:
        require_prime_power("field", field, LARGEST_PLANE_FIELD)
        self.field = field_spec(field)
        self.settings = {"field": field, "f": f}
        self.equation = f if "=" in f else f"{f} = 0"
        terms = parse_polynomial("f", f, "xy", field_of(self.field))
        b, a = (max((monomial[axis] for monomial in terms), default=0) for axis in (0, 1))
        if a == 0 or b == 0:
            raise AgcError(f"f={f} must hold both x and y; for the projective line use line:field={field}")
        if gcd(a, b) > 1 or any(i * a + j * b >= a * b for i, j in terms.keys() - {(b, 0), (0, a)}):
            raise AgcError(
                f"f={f} is not a C_ab curve with one point at infinity; it needs y^a and x^b with a and b "
                "coprime, and a i + b j < a b in every other term x^i y^j"
            )
        self._swapped = b < a  # the first variable must have the least pole order
        if self._swapped:
            terms, a, b, self.variables = {(j, i): c for (i, j), c in terms.items()}, b, a, ("y", "x")
        self._terms = terms
        self.pole_orders = (a, b)
        self.basis = [(0, j) for j in range(a)]
        require_small_ring(self)
        if not is_unit_ideal(self, [self._derivative(0), self._derivative(1)]):
            raise AgcError(f"f={f} is singular over {self.field} or an extension of it; give a smooth curve")

    def _derivative(self, axis: int) -> Polynomial:
        field = field_of(self.field)
        return {
            (monomial[0] - (axis == 0), monomial[1] - (axis == 1)): int(field.mul(value, factor))
            for monomial, value in self._terms.items()
            if (factor := monomial[axis] % field.characteristic)
        }

    def rules(self) -> dict[Monomial, Polynomial]:
        field, lead = field_of(self.field), (0, len(self.basis))
        divisor = field.negate(self._terms[lead])
        return {lead: {m: int(field.divide(value, divisor)) for m, value in self._terms.items() if m != lead}}

    def points(self, field: Any) -> Any:
        elements = field.elements
        coefficients = field.Zeros((len(self.basis) + 1, field.order, 1))
        for (i, j), value in self._terms.items():
            coefficients[j, :, 0] += field(value) * elements**i
        found = []
        for start in range(0, field.order, 256):
            total = coefficients[-1, start : start + 256]
            for coefficient in coefficients[-2::-1, start : start + 256]:
                total = total * elements + coefficient
            found.append(np.argwhere(np.asarray(total) == 0) + np.array([start, 0]))
        return np.concatenate(found)[:, :: -1 if self._swapped else 1]

    def variable_values(self, field: Any, points: Any) -> Any:
        return field(points[:, :: -1 if self._swapped else 1])
