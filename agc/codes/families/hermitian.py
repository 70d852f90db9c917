"""Hermitian codes are codes on a curve, and the one-point ones also have the checks that Kampf's decoders need."""

from __future__ import annotations

from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING

from agc.codes.families.curve_code import CurveCode
from agc.codes.families.curve_names import CurveFamily
from agc.curves.hermitian import Hermitian
from agc.decoders.structures import CheckStructure
from agc.geometry.divisors import USUAL
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.kampf.checks import Checks
    from agc.decoders.kampf.division.algorithm import DivisionTables
    from agc.support.arrays import Integers, Symbols


class HermitianCode(CurveCode):
    curve: Hermitian

    @property
    def _is_classical(self) -> bool:
        """Return whether it is a one-point code on all affine points, in their order and without factors."""
        return self.is_one_point and self.positions == USUAL

    @property
    def max_check_order(self) -> int:
        """Return the m of a one-point code's dual, which is n + 2 g - 2 - m."""
        return self.m if self.dual else self.n + 2 * self.genus - 2 - self.m

    @property
    def exact_distance(self) -> int | None:
        # Yang and Kumar's true distances of the one-point codes equal the order bound.
        return self.distance_bound if self._is_classical else super().exact_distance

    def structures(self) -> list[object]:
        structures = super().structures()
        if self._is_classical and self.k < self.n:
            structures.append(CheckStructure(self.semigroup, self.max_check_order, lambda: self.checks))
        return structures

    @property
    def division_tables(self) -> DivisionTables:
        """Return the tables for scripts that run the steps of `division`, as examples/table_5_2.py does."""
        from agc.decoders.catalog.hermitian import Division

        return Division(self).tables

    @lazy
    def checks(self) -> Checks:
        import numpy as np

        from agc.algebra.matrices import pad_columns
        from agc.algebra.programs import Program
        from agc.decoders.kampf.checks import Checks, Monomials, exponents
        from agc.support.cache import tables

        field = self.arithmetic
        q = self.curve.q
        count = self.semigroup.count(self.max_check_order)
        # Past the checks, monomials are needed for the division's remainders, and for locators with its extension.
        highest_order = max(self.max_check_order + q * q, self.semigroup.member(self.distance_bound + q))
        orders = np.array(list(takewhile(lambda order: order <= highest_order, self.semigroup)))

        def build() -> list[Symbols | Integers]:
            from agc.encoders.evaluation import syndrome_program

            points = self.reduction.points
            x_degrees, y_degrees = exponents(q, orders)
            x_powers = field.vandermonde(points[:, 0], q + 1)
            y_powers = field.vandermonde(points[:, 1], y_degrees.max() + 1)
            values = np.array([field.mul(x_powers[a], y_powers[b]) for a, b in zip(x_degrees, y_degrees)])
            return [values, *syndrome_program(field, x_powers, points[:, 1], x_degrees[:count], y_degrees[:count])]

        values, *program = tables(f"checks {self.name} {self.curve.cache_key}", build)
        monomials = Monomials.of(q, orders, pad_columns(values, copy=True), pad_columns(values[:count].T))
        return Checks(field, monomials, count, partial(Program(*program).rows, field))


FAMILY = CurveFamily.of(Hermitian, HermitianCode)
