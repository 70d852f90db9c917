"""The code of a divisor on any curve, or its dual."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from agc.algebra.semigroups import PoleOrders
from agc.codes.base import ENCODERS, Encoder, Offer
from agc.codes.beyond import Listable
from agc.curves.base import Curve
from agc.geometry.divisors import Divisor
from agc.geometry.orders import CodeOrders
from agc.support.errors import AgcError
from agc.support.lazy import Array, lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector
    from agc.decoders.erasure.algorithm import DuursmaTables
    from agc.encoders.systematic import Systematic
    from agc.geometry.modules import Module
    from agc.geometry.reduction import Reduction


class CurveCode(Listable):
    encoder_names = ENCODERS

    def __init__(self, curve: Curve, divisor: Divisor, dual: bool = False) -> None:
        self.curve, self.divisor, self.dual = curve, divisor, dual
        self.family, self.field_spec, self.semigroup = curve.family, curve.field, curve.semigroup
        self.m = divisor.at_base(curve)
        self.is_one_point = not divisor.away_from_base(curve)
        self.evaluation_orders, self.fibre_count = self._pole_orders()
        self.orders = self.evaluation_orders.dual() if dual else self.evaluation_orders
        self.n, self.k = self.orders.n, self.orders.k
        self.settings = curve.settings | divisor.setting(curve, self.n) | ({"dual": 1} if dual else {})
        if self.k == 0:
            raise AgcError(f"{self.name} holds only the zero word; {'lower' if dual else 'raise'} the divisor's degree")
        goppa_bound = divisor.degree - 2 * self.genus + 2 if dual else self.n - divisor.degree
        self.designed_distance = max(goppa_bound, 1)
        self.distance_bound = max(self.designed_distance, self.orders.order_bound)

    @property
    def genus(self) -> int:
        return self.semigroup.genus

    def _pole_orders(self) -> tuple[CodeOrders, int]:
        if self.is_one_point and (known := self.curve.closed_form()):
            return CodeOrders(self.semigroup, self.semigroup, known[0], self.m), known[1]
        module = self.reduction.module
        if len(module.xs) == 0:
            raise AgcError(
                f"{self.curve.name} has no rational point left to evaluate at; choose another curve or divisor"
            )
        basis, eta = (PoleOrders.of((o + module.floor).tolist()) for o in (module.orders, self.reduction.eta_orders()))
        return CodeOrders(self.semigroup, basis, eta, self.m), len(set(module.xs.tolist()))

    def facts(self) -> dict[str, str]:
        from agc.codes.families.curve_facts import facts

        return facts(self)

    def figures(self) -> dict[str, Any]:
        return {
            "genus": self.genus,
            "order_bound": self.orders.order_bound,
            "multiplications": self.orders.multiplications(self.fibre_count),
            "semigroup": sorted(self.semigroup.least),
        }

    @lazy
    def reduction(self) -> Reduction:
        from agc.geometry.reduction import Reduction

        return Reduction(self.curve, self.divisor)

    @property
    def ring(self) -> Module:
        return self.reduction.ring

    @lazy
    def module(self) -> Module:
        return self.reduction.differentials() if self.dual else self.reduction.module

    @lazy
    def _message_orders(self) -> Array:
        import numpy as np

        floor = self.module.floor  # first, since it refuses a code that is too large
        return np.array(self.orders.message) - floor

    @lazy
    def systematic(self) -> Systematic:
        from agc.algebra.programs import Program
        from agc.encoders.fibres import systematic_program
        from agc.encoders.systematic import ByProgram
        from agc.support.cache import tables

        def build() -> list[Array]:
            information, program = systematic_program(self.module, self._message_orders[-1])
            return [information, *program]

        information, *program = tables(f"encoder {self.name} {self.reduction.key}", build)
        return ByProgram(self.arithmetic, self.n, information, Program(*program))

    @lazy
    def _evaluation(self) -> Encoder:
        from agc.encoders.evaluation import Evaluation

        return Evaluation(self.module, self._message_orders)

    @lazy
    def _fast(self) -> Encoder:
        from agc.encoders.evaluation import Fast

        return Fast(self.module, self._message_orders)

    def _other_encoder(self, name: str) -> Encoder:
        return self._fast if name == "fast" else self._evaluation

    def offers(self) -> dict[str, Offer]:
        offers = {
            "auto": self._bounded(lambda: self._auto),
            "voting": self._bounded(self._voting),
            "erasure": self._erasure_offer(self._duursma),
        }
        if self.is_one_point and not self.dual and self.m < self.n:
            offers["list"] = self._list_decoder
        return offers

    def _voting(self) -> Corrector:
        from agc.decoders.voting import algorithm as voting

        tables = voting.VotingTables(self.module, self._message_orders, self.distance_bound, self._evaluation.encode)
        return partial(voting.decode, tables)

    @lazy
    def _duursma_tables(self) -> DuursmaTables:
        from agc.decoders.erasure.algorithm import DuursmaTables

        other = self.reduction.module if self.dual else self.reduction.differentials()
        return DuursmaTables(self.ring, self.module, other, self._message_orders)

    def _duursma(self, batch: Batch) -> None:
        from agc.decoders.erasure.algorithm import by_locator

        by_locator(self._duursma_tables, batch)
        batch.hand_over(self._by_linear_system)

    def _cheapest(self, batch: Batch) -> None:
        """The first thing to try on a word. Here: whether it is a codeword already."""
        is_codeword = (self.systematic.encode(self.systematic.messages(batch.words)) == batch.words).all(axis=1)
        batch.ok |= is_codeword & (batch.erasure_counts() < self.distance_bound)

    def _auto(self, batch: Batch) -> None:
        erased = batch.erased
        if erased is not None and (erased == erased[0]).all():  # one linear system may settle them all
            self._by_linear_system(batch)
        within = batch.erasure_counts() < self.distance_bound
        batch.hand_over(self._cheapest, within)
        batch.hand_over(lambda rest: self.corrector("voting")(rest), within)
        batch.hand_over(self._by_linear_system, ~within)
