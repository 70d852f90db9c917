"""The decoders bm, euclid and hgcd return the same result for every word, and differ only in speed."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import Decodable, Decoder, half_distance
from agc.decoders.structures import AlternantStructure

if TYPE_CHECKING:
    from agc.decoders.batch import Corrector
    from agc.decoders.key_equation.core import Recurrence, Solver
    from agc.decoders.key_equation.tables import Alternant

# The numbers of checks from which each decoder is the quickest, as measured in docs/performance.md.
_EUCLID_FROM = 2048
_HGCD_FROM_IN_BINARY_FIELDS = 14000
_HGCD_FROM_IN_ODD_FIELDS = 30000


class _KeyEquation(Decoder):
    needs = (AlternantStructure,)
    can_trace = True

    def radius_with(self, erasures: int) -> int:
        """The checks may prove less than is known of the code, as on Golay's."""
        return half_distance(self.code.structure(AlternantStructure).distance, erasures)


class _Quadratic(_KeyEquation):
    """Only its way to the locator is its own, so it can take the bits of a binary code packed."""

    @abstractmethod
    def _solver(self) -> Solver: ...

    @abstractmethod
    def _binary_recurrence(self, alternant: Alternant) -> Recurrence:
        """Return the solver for the syndromes of binary words without erasures."""

    def build(self) -> Corrector:
        from agc.decoders.key_equation import core, strips

        alternant = self.code.structure(AlternantStructure).tables()
        general: Corrector = partial(core.decode, alternant, self._solver())
        if strips.suits(alternant):
            general = strips.StripCorrector(alternant, self._solver(), general, isinstance(self, BerlekampMassey))
        if self.code.field_spec.order != 2:
            return general
        from agc.decoders.driver import correct_symbols

        return partial(correct_symbols, self, general)

    def build_packed(self, radius: int) -> Corrector | None:
        encoder = self.code.packed
        if encoder is None:
            return None
        from agc.decoders.key_equation import binary

        alternant = self.code.structure(AlternantStructure).tables()
        if not binary.suits(alternant, encoder):
            return None
        return binary.BinaryCorrector(alternant, encoder, self._binary_recurrence(alternant), radius)


class BerlekampMassey(_Quadratic):
    name = "bm"

    def _solver(self) -> Solver:
        from agc.decoders.key_equation import bm

        return bm.solve

    def _binary_recurrence(self, alternant: Alternant) -> Recurrence:
        from agc.decoders.key_equation import bm

        are_power_sums = alternant.checks % 2 == 0 and bool((alternant.multipliers == alternant.locators).all())
        return partial(bm.recurrence, are_power_sums=are_power_sums)


class Euclid(_Quadratic):
    name = "euclid"

    def _solver(self) -> Solver:
        from agc.decoders.key_equation import euclid

        return euclid.solve

    def _binary_recurrence(self, alternant: Alternant) -> Recurrence:
        from agc.decoders.key_equation import euclid

        return euclid.recurrence


class HalfGcd(_KeyEquation):
    name = "hgcd"

    def build(self) -> Corrector:
        from agc.decoders.key_equation import core, hgcd

        return partial(core.decode, self.code.structure(AlternantStructure).tables(), hgcd.solve, by_transform=True)


def quickest_name(code: Decodable) -> str:
    is_binary = code.structure(AlternantStructure).locator_field.characteristic == 2
    hgcd_from = _HGCD_FROM_IN_BINARY_FIELDS if is_binary else _HGCD_FROM_IN_ODD_FIELDS
    checks = code.structure(AlternantStructure).distance - 1
    if checks >= hgcd_from:
        return HalfGcd.name
    return Euclid.name if checks >= _EUCLID_FROM else BerlekampMassey.name
