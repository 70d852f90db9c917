"""The projective line. Its codes are generalised Reed-Solomon codes."""

from typing import Any, ClassVar

from agc.algebra.fields import field_spec
from agc.algebra.formulas import Monomial, Polynomial
from agc.curves.base import Curve


class Line(Curve):
    family = "line"
    summary = "the projective line"
    parameters: ClassVar = {"field": int}
    examples = ("line:field=16,m=9", "line:field=64,m=39", "line:field=256,k=224")
    coordinates = variables = ("x",)
    equation = "the projective line"
    pole_orders = (1,)
    basis = ((0,),)

    def __init__(self, field: int) -> None:
        self.field = field_spec(field)
        self.settings = {"field": field}
        self.fibre_count = field

    def rules(self) -> dict[Monomial, Polynomial]:
        return {}

    def points(self, field: Any) -> Any:
        return field.elements[:, None]
