"""Hermitian codes. The one-point ones add Kampf's decoders to those of every curve."""

from __future__ import annotations

from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING

from agc.codes.base import Decoder, Offer
from agc.codes.beyond import Locatable
from agc.codes.families.curve_code import CurveCode
from agc.codes.families.curve_names import CurveFamily
from agc.curves.hermitian import Hermitian
from agc.decoders.reach import clifford_radius
from agc.support.lazy import Array, lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector
    from agc.decoders.kampf.division.algorithm import DivisionTables
    from agc.decoders.kampf.locators import Checks


class HermitianCode(CurveCode, Locatable):
    curve: Hermitian

    @property
    def has_checks(self) -> bool:
        return self.is_one_point and self.k < self.n

    @property
    def top(self) -> int:  # type: ignore[override]
        """The dual of the code of m is that of n + 2 g - 2 - m."""
        return self.m if self.dual else self.n + 2 * self.genus - 2 - self.m

    @property
    def exact_distance(self) -> int | None:
        # Yang and Kumar's true distances of the one-point codes equal the order bound.
        return self.distance_bound if self.is_one_point else super().exact_distance

    def offers(self) -> dict[str, Offer]:
        offers = super().offers()
        if self.has_checks:
            offers["division"] = self._division_decoder
            if not self.dual:
                offers["power"] = self._power_decoder
        return offers

    def _division_decoder(self) -> Decoder:
        def build() -> Corrector:
            from agc.decoders.kampf.division import extension as division_extension

            return partial(division_extension.decode, self.division_tables)

        return Decoder(self.radius, clifford_radius(self.curve.q, self.designed_distance), build)

    def _cheapest(self, batch: Batch) -> None:
        from agc.decoders.kampf.division import algorithm as division

        if self.has_checks:
            division.decode(self.division_tables, batch, is_exact=False)
        else:
            super()._cheapest(batch)

    @lazy
    def division_tables(self) -> DivisionTables:
        from agc.decoders.kampf.division.algorithm import DivisionTables

        return DivisionTables(self.checks, self.top, self.distance_bound)

    @lazy
    def checks(self) -> Checks:
        """By the thesis's monomials x^a y^b with a <= q."""
        import numpy as np

        from agc.algebra.matrices import pad_columns
        from agc.algebra.programs import Program
        from agc.decoders.kampf.locators import Checks
        from agc.encoders.fibres import syndrome_program
        from agc.support.cache import tables

        field, q, points = self.arithmetic, self.curve.q, self.reduction.points
        highest = max(self.top + q * q, self.semigroup.member(self.distance_bound + q))
        orders = np.array(list(takewhile(lambda order: order <= highest, self.semigroup)))
        count = self.semigroup.count(self.top)

        def build() -> list[Array]:
            a = -orders % (q + 1)
            b = (orders - a * q) // (q + 1)
            xs, ys = field.vandermonde(points[:, 0], q + 1), field.vandermonde(points[:, 1], b.max() + 1)
            monomials = np.array([field.mul(xs[i], ys[j]) for i, j in zip(a, b)])
            program = syndrome_program(field, xs, points[:, 1], a[:count], b[:count])
            return [monomials, *program]

        monomials, *program = tables(f"checks {self.name}", build)
        monomials, columns = pad_columns(monomials, copy=True), pad_columns(monomials[:count].T)
        return Checks.of(field, q, orders, monomials, columns, count, partial(Program(*program).rows, field))


FAMILY = CurveFamily.of(Hermitian, HermitianCode)
