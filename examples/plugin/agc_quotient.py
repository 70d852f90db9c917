"""This plugin adds a curve. Install its directory beside agc, then try: agc params quotient:q=5,e=3,k=30

The curve is y^q + y = x^e over GF(q^2), a quotient of the Hermitian curve. It has one point at infinity, where y has
a pole of order e and x one of order q. pyproject.toml registers the class, and agc.curves.base has the whole contract.
"""

from __future__ import annotations

from typing import ClassVar

from agc import AgcError
from agc.algebra.fields import field_spec
from agc.algebra.formulas import Monomial, Polynomial
from agc.curves.base import Curve, solutions
from agc.support.arrays import GaloisArray, GaloisField, Integers


class Quotient(Curve):
    family = "quotient"  # the same as the name of the entry point
    summary = "y^q + y = x^e over GF(q^2), for e dividing q + 1"
    parameters: ClassVar = {"q": int, "e": int}  # agc itself adds m=, k=, G= and dual=
    examples = ("quotient:q=5,e=3,k=30",)

    # The variable of least pole order comes first. So the monomial (i, j) is y^i x^j, while a point is still (x, y).
    variables = ("y", "x")

    def __init__(self, q: int, e: int) -> None:
        if not 1 < e < q or (q + 1) % e:
            raise AgcError(f"e={e} does not fit q={q}; use a proper divisor of {q + 1}")
        self.q = q
        self.e = e
        self.field = field_spec(q * q)
        self.settings = {"q": q, "e": e}
        self.equation = f"y^{q} + y = x^{e}"
        self.pole_orders = (e, q)
        # 1, x, ..., x^(e-1). Since q and e are coprime, their pole orders fall in every class mod e.
        self.basis = [(0, j) for j in range(e)]

    def rules(self) -> dict[Monomial, Polynomial]:
        """x^e becomes y^q + y, which brings every polynomial down to the basis times powers of y."""
        return {(0, self.e): {(self.q, 0): 1, (1, 0): 1}}

    def points(self, field: GaloisField) -> Integers:
        """Return the pairs (x, y) on the curve. Here `field` is the galois class."""
        elements = field.elements
        return solutions(elements**self.e, elements**self.q + elements)

    def variable_values(self, field: GaloisField, points: Integers) -> GaloisArray:
        """Return (y, x) at each point. A curve whose variables are its coordinates does not need this method."""
        return field(points[:, ::-1])
