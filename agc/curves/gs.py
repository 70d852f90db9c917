"""The third field of Garcia and Stichtenoth's first tower, over GF(q^2).

    y2^q + y2 = y1^(q+1)    and    y3^q + y3 = (y2 / y1)^(q+1).

The base point is the pole of y1. Only the fibre y1 = 0 needs care. It holds

- q unramified places with y2 = 0, where y1 and y2 vanish to orders 1 and q + 1, and
- q - 1 ramified places, where y1 vanishes to order q and y3 has a pole of order q + 1.

So the ring is spanned by the monomials that have no pole at either sort, and their exponent of y2 may be negative.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import ClassVar, NamedTuple

from agc.algebra.fields import field_spec, require_prime_power
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.semigroups import PoleOrders
from agc.curves.base import INFINITE, Curve, monomial_values, solutions
from agc.support.arrays import GaloisArray, GaloisField, Integers

_LARGEST_Q = 16  # the constructor searches about 2 q^4 monomials for the basis


class _Valuations(NamedTuple):
    """The valuations of a monomial, at the two sorts of place over y1 = 0."""

    unramified: int
    ramified: int


class GarciaStichtenoth(Curve):
    family = "gs"
    summary = "third field of the first Garcia-Stichtenoth tower, over GF(q^2)"
    parameters: ClassVar = {"q": int}
    examples = ("gs:q=2,m=10", "gs:q=3,k=38", "gs:q=4,k=123")
    coordinates = ("y1", "y2", "y3")
    variables = coordinates

    def __init__(self, q: int) -> None:
        require_prime_power("q", q, _LARGEST_Q)
        self._q = q
        self._gamma = q * q
        self.field = field_spec(q * q)
        self.settings = {"q": q}
        self.equation = f"y2^{q} + y2 = y1^{q + 1}, y3^{q} + y3 = (y2/y1)^{q + 1}"
        self.pole_orders = (q * q, q * (q + 1), q + 1)
        self.basis = self._least_monomials(least_valuation=0)

    def _valuations(self, monomial: Monomial) -> _Valuations:
        q = self._q
        of_y1, of_y2, of_y3 = monomial
        return _Valuations(of_y1 + (q + 1) * of_y2, q * of_y1 - (q + 1) * of_y3)

    def _least_monomials(self, least_valuation: int) -> list[Monomial]:
        """Return in each class the least monomial with at least this valuation at all places over y1 = 0."""
        q = self._q
        candidates = product(range(q * q + q + 2), range(-q, q), range(q))
        least: dict[int, Monomial] = {}
        # Later ones overwrite earlier ones. That also settles ties, and so it fixes the basis.
        for monomial in sorted(candidates, key=self.order_of, reverse=True):
            if min(self._valuations(monomial)) >= least_valuation:
                least[self.order_of(monomial) % self._gamma] = monomial
        return list(least.values())

    def closed_form(self) -> tuple[PoleOrders, int]:
        # A function that vanishes over y1 = 0, times y1^(q^2 - 1) - 1, which vanishes on all other fibres.
        fibre_count = self.field.order
        order_of_factor = self._gamma * (fibre_count - 1)
        vanishing = self._least_monomials(least_valuation=1)
        return PoleOrders.of(self.order_of(monomial) + order_of_factor for monomial in vanishing), fibre_count

    def rules(self) -> dict[Monomial, Polynomial]:
        q = self._q
        return {
            (0, q, 0): {(q + 1, 0, 0): 1, (0, 1, 0): self.minus_one},  # y2^q = y1^(q+1) - y2
            (0, 0, q): {(-q - 1, q + 1, 0): 1, (0, 0, 1): self.minus_one},  # y3^q = (y2 / y1)^(q+1) - y3
            (0, -1, 0): {(-q - 1, q - 1, 0): 1, (-q - 1, 0, 0): 1},  # 1 / y2 = (y2^(q-1) + 1) / y1^(q+1)
        }

    def coordinate_fractions(self) -> list[tuple[Monomial, Monomial]]:
        one = (0, 0, 0)
        # The poles of y3 lie over y1 = 0, and y1^2 cancels them.
        return [((1, 0, 0), one), ((0, 1, 0), one), ((2, 0, 1), (2, 0, 0))]

    def points(self, field: GaloisField) -> list[tuple[int, ...]]:
        q = self._q
        elements = field.elements
        traces = elements**q + elements
        # The pairs (y1, y2) are sorted, so the first q have y1 = 0, and as y2 the elements of trace 0.
        pairs = solutions(elements ** (q + 1), traces)
        of_trace_zero = pairs[:q, 1]
        other_pairs = pairs[q:]
        y1, y2 = field(other_pairs).T
        ordinary = [(*other_pairs[pair], y3) for pair, y3 in solutions((y2 / y1) ** (q + 1), traces)]
        unramified = [(0, 0, element) for element in of_trace_zero]
        ramified = [(0, element, INFINITE) for element in of_trace_zero[1:]]
        return [*ordinary, *unramified, *ramified]

    def function_values(self, field: GaloisField, points: Integers, monomials: Sequence[Monomial]) -> list[GaloisArray]:
        # Over y1 = 0 a monomial is 0 if its valuation is positive. Otherwise the factors that vanish or
        # have a pole there cancel to 1, so 1 stands in for them.
        y1, y2, _ = points.T
        unramified = (y1 == 0) & (y2 == 0)
        ramified = (y1 == 0) & (y2 != 0)
        stand_ins = points.copy()
        stand_ins[y1 == 0, 0] = 1
        stand_ins[unramified, 1] = 1
        stand_ins[ramified, 2] = 1
        rows = monomial_values(field(stand_ins), monomials)
        for row, monomial in zip(rows, monomials):
            valuations = self._valuations(monomial)
            if valuations.unramified > 0:
                row[unramified] = 0
            if valuations.ramified > 0:
                row[ramified] = 0
        return rows
