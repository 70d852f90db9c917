"""What the erasure decoder claims. It corrects no errors: a word must fit a codeword wherever it is not erased."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import NOTHING, Decodable, Decoder
from agc.decoders.structures import AlternantStructure, CurveStructure, LinearStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector
    from agc.decoders.erasure.algorithm import DuursmaTables


class Erasure(Decoder):
    """By a linear system: Duursma's Proposition 3."""

    name = "erasure"
    note = "erasures only: any pattern that determines the message"

    @classmethod
    def applies_to(cls, code: Decodable) -> bool:
        return any(map(code.has, (LinearStructure, CurveStructure, AlternantStructure)))

    @classmethod
    def for_code(cls, code: Decodable) -> Decoder:
        if code.has(CurveStructure):
            return ErasureByLocator(code)
        # Where the distance is n - k + 1, no pattern past it determines the message.
        is_mds = code.distance_bound == code.n - code.k + 1
        if code.has(AlternantStructure) and (is_mds or not code.has(LinearStructure)):
            return ErasureByKeyEquation(code)
        return cls(code)

    def radius_with(self, erasures: int) -> int:
        return 0 if erasures <= self.code.n - self.code.k else NOTHING

    def guarantee_with(self, erasures: int) -> int:
        return 0 if erasures < self.code.distance_bound else NOTHING

    def build(self) -> Corrector:
        return linear_system_corrector(self.code)


class ErasureByLocator(Erasure):
    """On a curve: Duursma's Theorem 10, and the linear system for the patterns that no locator fits."""

    @lazy
    def tables(self) -> DuursmaTables:
        from agc.decoders.erasure.algorithm import DuursmaTables

        curve = self.code.structure(CurveStructure)
        return DuursmaTables(curve.ring(), curve.module(), curve.dual_module(), curve.message_orders())

    @lazy
    def _by_linear_system(self) -> Corrector:
        return linear_system_corrector(self.code)

    def build(self) -> Corrector:
        from agc.decoders.erasure.algorithm import by_locator

        def correct(batch: Batch) -> None:
            by_locator(self.tables, batch)
            batch.hand_over(lambda rest: self._by_linear_system(rest))  # whose tables are built only if needed

        return correct


class ErasureByKeyEquation(Erasure):
    """Where a linear system gains nothing or would be too large: `auto`, keeping only results without errors."""

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self.note = f"erasures only: up to {code.distance_bound - 1}"

    def radius_with(self, erasures: int) -> int:
        return self.guarantee_with(erasures)

    def build(self) -> Corrector:
        import numpy as np

        def correct(batch: Batch) -> None:
            found = self.code.correct(batch.words.copy(), batch.erased)
            batch.accept(np.arange(len(found.ok)), found.words, found.ok & (found.errors == 0))

        return correct


def linear_system_corrector(code: Decodable) -> Corrector:
    from agc.decoders.erasure.algorithm import LinearTables, by_linear_system

    encoder = code.systematic
    tables = LinearTables(
        code.arithmetic, encoder.information, encoder.redundancy, encoder.parity_matrix, encoder.parity
    )
    return partial(by_linear_system, tables)
