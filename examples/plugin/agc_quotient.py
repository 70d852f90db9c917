"""A curve from outside agc. Install this folder beside agc, then try: agc params quotient:q=5,e=3,k=30"""

from typing import ClassVar

from agc import AgcError
from agc.algebra.fields import field_spec
from agc.curves.base import Curve, solutions


class Quotient(Curve):
    family = "quotient"
    summary = "y^q + y = x^e over GF(q^2), for e dividing q + 1"
    parameters: ClassVar = {"q": int, "e": int}
    examples = ("quotient:q=5,e=3,k=30",)
    variables = ("y", "x")  # the one of least pole order comes first

    def __init__(self, q, e):
        if not 1 < e < q or (q + 1) % e:
            raise AgcError(f"e={e} does not fit q={q}; use a proper divisor of {q + 1}")
        self.field = field_spec(q * q)
        self.settings = {"q": q, "e": e}
        self.equation = f"y^{q} + y = x^{e}"
        self.pole_orders = (e, q)
        self.basis = [(0, i) for i in range(e)]

    def rules(self):
        e, q = self.pole_orders
        return {(0, e): {(q, 0): 1, (1, 0): 1}}

    def points(self, field):
        (e, q), elements = self.pole_orders, field.elements
        return solutions(elements**e, elements**q + elements)

    def variable_values(self, field, points):
        return field(points[:, ::-1])
