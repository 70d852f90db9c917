"""The projective line. Its ring is F[x], and its codes are generalised Reed-Solomon codes."""

from __future__ import annotations

from typing import ClassVar

from agc.algebra.fields import field_spec
from agc.algebra.formulas import Monomial, Polynomial
from agc.curves.base import Curve
from agc.support.arrays import GaloisArray, GaloisField


class Line(Curve):
    family = "line"
    summary = "the projective line"
    parameters: ClassVar = {"field": int}
    examples = ("line:field=16,m=9", "line:field=64,m=39", "line:field=256,k=224")
    coordinates = ("x",)
    variables = coordinates
    equation = "the projective line"
    pole_orders = (1,)
    basis = ((0,),)  # the constant 1

    def __init__(self, field: int) -> None:
        """Make the line over the field with this number of elements."""
        self.field = field_spec(field)
        self.settings = {"field": field}
        self.fibre_count = field

    def rules(self) -> dict[Monomial, Polynomial]:
        return {}

    def points(self, field: GaloisField) -> GaloisArray:
        return field.elements[:, None]
