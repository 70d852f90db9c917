"""An improved code (Feng and Rao, 1995) keeps those monomials whose own term in the order bound is at least d.

Containers store `d=`, so the rule must never change: the terms are `CodeOrders.bound_at`, at the code's one base point.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from agc.codes.base import Code
from agc.codes.derived.base import Derived
from agc.codes.families.curve_code import CurveCode, curve_settings
from agc.decoders.structures import OnePointStructure
from agc.geometry.based import BasedCurve
from agc.geometry.divisors import Divisor, Positions
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Integers, Mask, Symbols, Words


class ImprovedCode(CurveCode):
    def __init__(self, curve: BasedCurve, divisor: Divisor | None, positions: Positions, distance: int) -> None:
        """It lies in the code of the divisor. Without one, it may have any pole at the base point."""
        super().__init__(curve, divisor or Divisor({curve.base: 1}), positions=positions)
        if divisor is None:
            self.m = max(self.orders.improved(distance).highest, 1)  # not 0, which would make the base point a position
            self.divisor = Divisor({curve.base: self.m})
        self.orders = replace(self.orders, limit=self.m, least_bound=distance)
        self.k = self.orders.k
        size: dict[str, int | str] = {} if divisor is None else {"G": str(divisor)}
        self.settings = curve_settings(curve, self.divisor, False, positions, self.n, size | {"d": distance})
        self.designed_distance = distance
        self.distance_bound = self.orders.order_bound

    def structures(self) -> list[object]:
        """A decoder of the one-point code around it would find words that it lacks."""
        return [structure for structure in super().structures() if not isinstance(structure, OnePointStructure)]

    @lazy
    def around_dual(self) -> CurveCode:
        """Return the differential code that checks the monomials before the first that is left out."""
        limit = min(self.orders.left_out, default=self.orders.highest + 1) - 1
        return self.with_divisor(self.curve, self.divisor.plus(limit - self.m, self.curve.base), dual=True)

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.systematic import ByMatrix
        from agc.support.cache import tables

        key = f"encoder {self.name} {self.curve.cache_key}"
        return ByMatrix(self.arithmetic, *tables(key, self._information_and_parity))

    def _information_and_parity(self) -> list[Integers | Symbols]:
        """Eliminate in the generator matrix or in the check matrix, whichever is smaller."""
        from agc.algebra.matrices import multiply, null_space
        from agc.encoders.systematic import from_generator, solve_checks

        field = self.arithmetic
        if 2 * self.k <= self.n or self.k == self.n:
            encoder = from_generator(field, self.module.monomial_values(self._message_orders))
            return [encoder.information, encoder.parity_matrix]
        checks = self.around_dual.matrix("generator", "evaluation")
        unchecked = self._message_orders[self.n - len(checks) :]
        if len(unchecked):
            products = multiply(field, self.module.monomial_values(unchecked), checks.T)
            checks = multiply(field, null_space(field, products), checks)
        return list(solve_checks(field, checks))


class DualOfImproved(Derived):
    """It is decoded as a part of a differential code, and has the distance bound of that."""

    def __init__(self, improved: ImprovedCode) -> None:
        super().__init__(improved.around_dual)
        self._improved: Code = improved
        self.settings = improved.settings | {"dual": 1}
        self.k = self.n - improved.k
        self.require_dimension("raise d=")

    def derivation(self) -> str:
        return f"cut down to the dual of {self._improved.name}"

    def lift(self, batch: Batch) -> Batch:
        return batch.copy()

    def lower(self, codewords: Words) -> tuple[Words, Mask]:
        return codewords, self.systematic.are_codewords(codewords)

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.systematic import from_generator

        return from_generator(self.arithmetic, self._improved.matrix("check"))
