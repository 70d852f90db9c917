"""The third field of Garcia and Stichtenoth's first tower, over GF(q^2).

y2^q + y2 = y1^(q+1) and y3^q + y3 = (y2 / y1)^(q+1). Over y1 = 0 lie q places with y2 = 0, where y1 and y2
vanish to orders 1 and q + 1, and q - 1 places where y1 vanishes to order q and y3 has a pole of order q + 1.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from agc.algebra.fields import field_spec, require_prime_power
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.semigroups import PoleOrders
from agc.curves.base import INFINITE, Curve, monomial_values, solutions


class GarciaStichtenoth(Curve):
    family = "gs"
    summary = "third field of the first Garcia-Stichtenoth tower, over GF(q^2)"
    parameters: ClassVar = {"q": int}
    examples = ("gs:q=2,m=10", "gs:q=3,k=38", "gs:q=4,k=123")
    coordinates = variables = ("y1", "y2", "y3")

    def __init__(self, q: int) -> None:
        require_prime_power("q", q, 16)
        self._q = q
        self.field = field_spec(q * q)
        self.settings = {"q": q}
        self.equation = f"y2^{q} + y2 = y1^{q + 1}, y3^{q} + y3 = (y2/y1)^{q + 1}"
        self.pole_orders = (q * q, q * (q + 1), q + 1)
        self.basis = self._least_monomials(lambda valuation: valuation >= 0)

    def _valuations(self, monomial: Monomial) -> tuple[int, int]:
        """At the two kinds of place over y1 = 0."""
        (i, j, power), q = monomial, self._q
        return i + (q + 1) * j, q * i - (q + 1) * power

    def _least_monomials(self, allowed: Callable[[int], bool]) -> list[Monomial]:
        q, least = self._q, {}
        candidates = [(i, j, power) for i in range(q * q + q + 2) for j in range(-q, q) for power in range(q)]
        for monomial in sorted(candidates, key=self.order_of, reverse=True):
            if all(map(allowed, self._valuations(monomial))):
                least[self.order_of(monomial) % (q * q)] = monomial
        return list(least.values())

    def closed_form(self) -> tuple[PoleOrders, int]:
        gamma = self._q**2
        vanishing = self._least_monomials(lambda valuation: valuation > 0)  # each times y1^(q^2 - 1) - 1
        return PoleOrders.of(self.order_of(monomial) + gamma * (gamma - 1) for monomial in vanishing), gamma

    def rules(self) -> dict[Monomial, Polynomial]:
        q = self._q
        return {
            (0, q, 0): {(q + 1, 0, 0): 1, (0, 1, 0): self.minus_one},
            (0, 0, q): {(-q - 1, q + 1, 0): 1, (0, 0, 1): self.minus_one},
            (0, -1, 0): {(-q - 1, q - 1, 0): 1, (-q - 1, 0, 0): 1},  # y2 (y2^(q-1) + 1) = y1^(q+1)
        }

    def points(self, field: Any) -> Any:
        q, elements = self._q, field.elements
        traces = elements**q + elements
        lower = solutions(elements ** (q + 1), traces)
        over_zero, (y1, y2) = lower[:q, 1], field(lower[q:]).T
        points = [(*lower[q + i], y3) for i, y3 in solutions((y2 / y1) ** (q + 1), traces)]
        return points + [(0, 0, y3) for y3 in over_zero] + [(0, y2, INFINITE) for y2 in over_zero[1:]]

    def function_values(self, field: Any, points: Any, monomials: Sequence[Monomial]) -> list[Any]:
        # Over y1 = 0 a monomial is 0 if its valuation is positive. Otherwise the factors that vanish or
        # have a pole there cancel to 1, so 1 stands in for them.
        special, unramified = points[:, 0] == 0, points[:, 1] == 0
        stand_ins = points.copy()
        stand_ins[special, 0], stand_ins[special & unramified, 1], stand_ins[special & ~unramified, 2] = (1, 1, 1)
        rows = monomial_values(field(stand_ins), monomials)
        for row, monomial in zip(rows, monomials):
            for valuation, places in zip(self._valuations(monomial), (unramified, ~unramified)):
                if valuation > 0:
                    row[special & places] = 0
        return rows
