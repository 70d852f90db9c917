"""Curves by their equation. This file has the smooth C_ab curves, and hands all others to general.py.

A C_ab curve is y^a + x^b + lower terms, with a and b coprime. It has one point at infinity, where x and y have poles
of order a and b. The first variable must have the lesser of the two. So if b < a, the variables are (y, x), while
the coordinates stay (x, y).
"""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from math import gcd
from typing import ClassVar

import numpy as np

from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec, require_prime_power
from agc.algebra.formulas import Monomial, Polynomial, parse_polynomial
from agc.curves.base import Curve
from agc.geometry.based import BasedCurve
from agc.geometry.limits import LARGEST_PLANE_FIELD, require_small_ring
from agc.geometry.ring import is_unit_ideal
from agc.support.arrays import GaloisArray, GaloisField, Integers
from agc.support.errors import AgcError

_FIBRES_AT_A_TIME = 256  # in the search for points, so that its memory does not grow with the square of the field


class _NotSmoothCab(AgcError):
    """The equation may still be a curve, but not one for this class."""


class Plane(Curve):
    family = "curve"
    summary = "any plane curve f(x, y) = 0, singular or not"
    parameters: ClassVar = {"field": int, "f": str, "base": str}
    examples = ("curve:field=13,f=y^2-x^3-4,m=10", "curve:field=16,f=y^2+y+x^5,m=20")

    def __init__(self, field: int, f: str) -> None:
        """Take the keys of the code name: the number of elements, and the equation as typed."""
        require_prime_power("field", field, LARGEST_PLANE_FIELD)
        self.field = field_spec(field)
        self.settings = {"field": field, "f": f}
        self.equation = f if "=" in f else f"{f} = 0"

        terms = parse_polynomial("f", f, "xy", field_of(self.field))
        a, b = _degrees_of_c_ab(terms, f, field)
        self._is_swapped = b < a
        if self._is_swapped:
            self.variables = ("y", "x")
            terms = {(j, i): coefficient for (i, j), coefficient in terms.items()}
        self._terms = terms  # of f, in the variables
        self._gamma = min(a, b)
        self.pole_orders = (self._gamma, max(a, b))
        self.basis = [(0, j) for j in range(self._gamma)]

        require_small_ring(self)
        # A singular point is one where both partial derivatives vanish.
        if not is_unit_ideal(self, [self._derivative(0), self._derivative(1)]):
            raise _NotSmoothCab(f"f={f} is singular over {self.field} or an extension of it; give a smooth curve")

    @classmethod
    def named(cls, arguments: Mapping[str, int | str]) -> BasedCurve:
        if cls is not Plane:  # a plugin's subclass has keys of its own
            return super().named(arguments)
        field, f, base = int(arguments["field"]), str(arguments["f"]), str(arguments.get("base", ""))
        with suppress(_NotSmoothCab):
            curve = cls(field, f)
            if not base:
                return curve
        from agc.curves.general import GeneralCurve

        return GeneralCurve(cls.family, {"field": field, "f": f}, f, base)

    def _derivative(self, variable: int) -> Polynomial:
        """Return the derivative of f, by the variable with this index."""
        field = field_of(self.field)
        derivative: Polynomial = {}
        for monomial, coefficient in self._terms.items():
            factor = monomial[variable] % field.characteristic
            if factor:
                exponents = list(monomial)
                exponents[variable] -= 1
                derivative[tuple(exponents)] = int(field.mul(coefficient, factor))
        return derivative

    def rules(self) -> dict[Monomial, Polynomial]:
        # f = 0, solved for the highest power of the second variable.
        field = field_of(self.field)
        highest = (0, self._gamma)
        others = dict(self._terms)
        denominator = field.negate(others.pop(highest))
        return {highest: {term: int(field.divide(coefficient, denominator)) for term, coefficient in others.items()}}

    def points(self, field: GaloisField) -> Integers:
        elements = field.elements
        # [j, first] = the coefficient of second^j in f, at that value of the first variable.
        coefficients = field.Zeros((self._gamma + 1, field.order))
        for (i, j), coefficient in self._terms.items():
            coefficients[j] += field(coefficient) * elements**i
        found = []
        for start in range(0, field.order, _FIBRES_AT_A_TIME):
            block = coefficients[:, start : start + _FIBRES_AT_A_TIME, None]
            # [first - start, second] = f there, by Horner's rule.
            values = block[self._gamma]
            for j in reversed(range(self._gamma)):
                values = values * elements + block[j]
            zeros = np.argwhere(np.asarray(values) == 0)
            zeros[:, 0] += start
            found.append(zeros)
        return self._reordered(np.concatenate(found))

    def variable_values(self, field: GaloisField, points: Integers) -> GaloisArray:
        return field(self._reordered(points))

    def _reordered(self, pairs: Integers) -> Integers:
        """Turn rows of coordinates into rows of variables, or back."""
        return pairs[:, ::-1] if self._is_swapped else pairs


def _degrees_of_c_ab(terms: Polynomial, text: str, field_size: int) -> tuple[int, int]:
    """Return the degrees a in y and b in x. Raises AgcError unless the terms have the form of a C_ab curve."""
    a = max((j for _, j in terms), default=0)
    b = max((i for i, _ in terms), default=0)
    if a == 0 or b == 0:
        raise AgcError(f"f={text} must hold both x and y; for the projective line use line:field={field_size}")
    lower_terms = terms.keys() - {(b, 0), (0, a)}
    if gcd(a, b) > 1 or any(i * a + j * b >= a * b for i, j in lower_terms):
        raise _NotSmoothCab(
            f"f={text} is not a C_ab curve with one point at infinity; it needs y^a and x^b with a and b "
            "coprime, and a i + b j < a b in every other term x^i y^j"
        )
    return a, b
