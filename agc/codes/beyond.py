"""Decoders past half the distance, for the codes of all functions up to one pole order."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial
from typing import TYPE_CHECKING

from agc.algebra.semigroups import PoleOrders
from agc.codes.base import Code, Decoder
from agc.decoders.reach import PRACTICAL_WORK, QUICK_WORK, ListReach, virtual_extension
from agc.support.errors import AgcError
from agc.support.lazy import Array, lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Corrector
    from agc.decoders.kampf.locators import Checks
    from agc.geometry.modules import Module


class Listable(Code):
    """The words are `constant` times the values of the ring's functions of pole order at most `m`."""

    semigroup: PoleOrders
    m: int

    @property
    @abstractmethod
    def ring(self) -> Module: ...

    @property
    def constant(self) -> Array:
        return self.arithmetic.zeros(self.n) + 1

    def _list_decoder(self, radius: int | None = None) -> Decoder:
        reach = ListReach(self.semigroup, self.n, self.m, self.field_spec)
        chosen = reach.furthest(QUICK_WORK) if radius is None else radius
        if radius is None and chosen < 0:
            chosen = reach.furthest(PRACTICAL_WORK)
        plan = reach.plan(chosen) if chosen >= 0 else None
        if plan is None:
            furthest = reach.furthest(PRACTICAL_WORK)
            if furthest < 0:
                raise AgcError(f"the rate or length of {self.name} is too high for list decoding; use auto")
            cause = (
                "is out of reach"
                if chosen < 0 or (self.n - chosen) ** 2 <= self.n * self.m or chosen >= self.n
                else "would take too long"
            )
            raise AgcError(f"radius {chosen} {cause} for {self.name}; the largest practical one is {furthest}")

        def build() -> Corrector:
            from agc.decoders.guruswami_sudan import algorithm as guruswami_sudan

            return partial(guruswami_sudan.decode, guruswami_sudan.ListTables(self.ring, self.constant, reach, plan))

        note = f"multiplicity {plan.multiplicity}; --radius chooses another; a tie fails"
        return Decoder(chosen, min(chosen, self.radius), build, note)


class Locatable(Listable):
    """Reed-Solomon and Hermitian codes: their checks are the ring's monomials up to the pole order `top`."""

    top: int

    @lazy
    @abstractmethod
    def checks(self) -> Checks: ...

    @property
    def has_checks(self) -> bool:
        """Whether this code is of the kind, and small enough, to have `checks`."""
        return True

    def to_elements(self, words: Array) -> Array:
        """The words as `checks` takes them."""
        return words

    def to_symbols(self, elements: Array) -> Array:
        return elements

    def _power_decoder(self) -> Decoder:
        reach = virtual_extension(self.semigroup, self.top, self.m, self.distance_bound, self.field_spec.order)
        if self.k == 1:
            raise AgcError(f"the words of {self.name} are constant, so their powers add nothing; use auto")
        if len(reach.tops) == 1 or reach.radius() <= self.radius:
            raise AgcError(
                f"the rate of {self.name} is too high for power decoding to gain on its radius of {self.radius}; "
                "use auto, or a rate below 1/3"
            )

        def build() -> Corrector:
            from agc.decoders.kampf.collaborative import algorithm as collaborative
            from agc.decoders.kampf.power import algorithm as power

            return partial(power.decode, collaborative.JointTables(self.checks, reach), self.constant)

        estimate = partial(reach.log10_failure, field=self.field_spec.order)
        return Decoder(reach.radius(), None, build, f"with {len(reach.tops)} powers of the word", estimate)
