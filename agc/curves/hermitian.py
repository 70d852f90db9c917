"""The Hermitian curve y^q + y = x^(q+1) over GF(q^2): the norm-trace curve of r = 2."""

from __future__ import annotations

from typing import ClassVar

from agc.curves.normtrace import NormTrace
from agc.geometry.based import inversion
from agc.support.arrays import Integers


class Hermitian(NormTrace):
    family = "hermitian"
    summary = "y^q + y = x^(q+1) over GF(q^2)"
    parameters: ClassVar = {"q": int}
    examples = (
        "hermitian:q=2,m=4",
        "hermitian:q=3,m=17",
        "hermitian:q=4,m=37",
        "hermitian:q=8,k=448",
        "hermitian:q=16,k=3584",
    )

    def __init__(self, q: int) -> None:
        super().__init__(q, r=2)
        self.q = q
        self.settings = {"q": q}

    def automorphism(self, index: int) -> Integers:
        """Move the point (a, b) to the origin, and then take (x, y) to (x / y, 1 / y)."""
        from agc.algebra.field_arithmetic import field_of
        from agc.geometry.places import rational_points

        field = field_of(self.field)
        points = field.array(rational_points(self))
        x, y = field.subtract(points, points[index]).T
        y = field.subtract(y, field.mul(x, field.power(points[index, 0], self.q)))
        return inversion(self, x, field.array([1] * len(x)), y)
