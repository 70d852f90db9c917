"""The default decoder takes the quickest way to correct all that the code guarantees."""

from __future__ import annotations

from typing import TYPE_CHECKING

from agc.decoders.base import NOTHING, Decodable, Decoder, usable_decoders
from agc.decoders.structures import (
    AlternantStructure,
    CheckStructure,
    CurveStructure,
    DerivedStructure,
    InterleavedStructure,
    SearchStructure,
)
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector


class Auto(Decoder):
    """It is never built itself, but stands for the decoder that `for_code` picks."""

    name = "auto"

    @classmethod
    def for_code(cls, code: Decodable) -> Decoder:
        if code.has(InterleavedStructure):
            from agc.decoders.catalog.rows import best_for_rows

            return best_for_rows(code)
        if code.has(AlternantStructure) and code.structure(AlternantStructure).distance == code.distance_bound:
            from agc.decoders.catalog.alternant import quickest_name
            from agc.decoders.catalog.erasures import SharedErasuresFirst

            name = quickest_name(code)
            return SharedErasuresFirst(code) if name == SharedErasuresFirst.name else code.decoder(name)
        if code.has(CurveStructure):
            return CheapestFirst(code)
        if code.has(DerivedStructure):
            from agc.decoders.catalog.inherited import ThroughParent

            return ThroughParent(code, cls.name)
        if code.has(SearchStructure):
            return code.decoder("search")
        for decoder in map(code.decoder, usable_decoders(code, besides=cls.name)):
            if decoder.guarantee_with(0) >= code.radius:
                return decoder
        raise AgcError(f"no decoder of {code.name} guarantees its radius of {code.radius}; choose one by its name")


class CheapestFirst(Decoder):
    """On a curve, voting gives the guarantee, but it is slow, so cheaper ways try each word first."""

    name = "auto"

    def radius_with(self, erasures: int) -> int:
        """From distance_bound erasures on, the symbols that remain may still fit exactly one codeword."""
        if erasures > self.code.n - self.code.k:
            return NOTHING
        return max(super().radius_with(erasures), 0)

    def guarantee_with(self, erasures: int) -> int:
        return super().radius_with(erasures)

    def build(self) -> Corrector:
        return self._correct

    def _correct(self, batch: Batch) -> None:
        if batch.erased is not None:
            from agc.decoders.shared_erasures import fill_in, is_repaid

            fill_in(self.code, batch, self.code.n - self.code.k)
            if not is_repaid(self.code, len(batch.words)) and (batch.erased == batch.erased[0]).all():
                self._solve_erasures(batch)  # one linear system may settle these few words
        is_within = batch.erasure_counts() < self.code.distance_bound
        batch.hand_over(self._first_try, is_within)
        # Through functions, so that tables which no word needs are never built.
        batch.hand_over(lambda rest: self.code.decoder("voting").corrector(rest), is_within)
        batch.hand_over(lambda rest: self._solve_erasures(rest), ~is_within)

    @lazy
    def _solve_erasures(self) -> Corrector:
        from agc.decoders.catalog.erasures import linear_system_corrector

        return linear_system_corrector(self.code)

    @lazy
    def _first_try(self) -> Corrector:
        if self.code.has(CheckStructure):
            from agc.decoders.catalog.hermitian import Division

            return Division(self.code).build_shortcut()
        return self._accept_codewords

    def _accept_codewords(self, batch: Batch) -> None:
        batch.ok |= self.code.systematic.are_codewords(batch.words)
