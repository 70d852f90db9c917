"""The erasure decoders correct no errors: a word must fit a codeword wherever it is not erased.

`SharedErasuresFirst`, which serves `auto`, puts such a step in front of a decoder that does.
"""

from __future__ import annotations

from functools import partial
from itertools import takewhile
from typing import TYPE_CHECKING

from agc.decoders.base import NOTHING, Decodable, Decoder
from agc.decoders.catalog.alternant import BerlekampMassey
from agc.decoders.structures import AlternantStructure, CurveStructure, LinearStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.algebra.semigroups import PoleOrders
    from agc.decoders.batch import Batch, Corrector
    from agc.decoders.duursma import DuursmaTables
    from agc.support.arrays import Symbols

_LONGEST_FOR_SQUARE_MATRICES = 1024  # the syndrome form inverts two of n x n, which then takes up to some seconds


class Erasure(Decoder):
    """It solves the linear system of Duursma's Proposition 3."""

    name = "erasure"
    note = "erasures only: any pattern that determines the message"
    can_trace = True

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
        from agc.decoders.shared_erasures import fill_in

        by_linear_system = linear_system_corrector(self.code)

        def correct(batch: Batch) -> None:
            fill_in(self.code, batch, self.code.n - self.code.k)  # the same equations, solved once for many words
            batch.hand_over(by_linear_system)

        return correct


class ErasureByLocator(Erasure):
    """On a curve it uses Duursma's Theorem 10, and the linear system for the patterns that no locator fits."""

    @lazy
    def tables(self) -> DuursmaTables:
        return _duursma_tables(self.code)

    @lazy
    def _by_linear_system(self) -> Corrector:
        return linear_system_corrector(self.code)

    def build(self) -> Corrector:
        from agc.decoders.duursma import by_locator

        def correct(batch: Batch) -> None:
            by_locator(self.tables, batch)
            batch.hand_over(lambda rest: self._by_linear_system(rest))  # whose tables are built only if needed

        return correct


class ErasureByKeyEquation(Erasure):
    """Where a linear system gains nothing or is too large, it runs `auto` and keeps the results without errors."""

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self.note = f"erasures only: up to {code.distance_bound - 1}"

    def radius_with(self, erasures: int) -> int:
        return self.guarantee_with(erasures)

    def build(self) -> Corrector:
        from agc.decoders import driver

        def correct(batch: Batch) -> None:
            found = driver.correct(self.code.decoder(), batch.copy(), ["The word with errors allowed"])
            is_filled_in = found.ok & (found.errors == 0)
            batch.words[is_filled_in] = found.words[is_filled_in]
            batch.ok |= is_filled_in
            if found.ok.any():
                batch.explain_failure("it has errors, and this decoder only fills in erasures")

        return correct


class ErasureBySyndromes(Decoder):
    """It follows Duursma's Proposition 5 with Lemma 8, and has nothing to fall back on where no locator fits."""

    name = "syndromes"
    needs = (CurveStructure,)
    can_trace = True

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        if code.n > _LONGEST_FOR_SQUARE_MATRICES:
            longest = _LONGEST_FOR_SQUARE_MATRICES
            raise AgcError(f"the syndrome form takes codes of length up to {longest}; use erasure")
        self._orders = code.structure(CurveStructure).orders
        if self._orders.left_out:
            raise AgcError(f"the syndrome form needs the monomials that {code.name} leaves out; use erasure")
        always = sum(1 for _ in takewhile(self._fits, self._orders.ring)) - 1
        if always == 0:
            raise AgcError(f"the rate of {code.name} is too high for the syndrome form; use erasure")
        self._most_erasures_guaranteed = always
        self.note = f"erasures only: up to {always}, and more where their locator has a low order"

    @lazy
    def _dual_orders(self) -> PoleOrders:
        return self._orders.dual().module

    def _fits(self, locator_order: int) -> bool:
        """Return whether Definition 7 has a v_i for every message symbol. In each class, the highest symbol decides."""
        return all(-orders[-1] - locator_order in self._dual_orders for orders in self._orders.classes if orders)

    def radius_with(self, erasures: int) -> int:
        """The least locator of E erasures has a pole order from E up to that of the monomial phi_E."""
        ring = self._orders.ring
        possible = (order for order in range(erasures, ring.member(erasures) + 1) if order in ring)
        return 0 if any(map(self._fits, possible)) else NOTHING

    def guarantee_with(self, erasures: int) -> int:
        return 0 if erasures <= self._most_erasures_guaranteed else NOTHING

    def build(self) -> Corrector:
        from agc.decoders.duursma import by_recursion, square_matrices

        tables = _duursma_tables(self.code)
        return partial(by_recursion, tables, square_matrices(tables))


class SharedErasuresFirst(BerlekampMassey):
    """It gives the results of `bm`, but words that share their erasures and have no errors take one matrix."""

    def build(self) -> Corrector:
        by_key_equation = super().build()

        def correct(batch: Batch) -> None:
            if batch.erased is None:
                by_key_equation(batch)
                return
            from agc.decoders.shared_erasures import fill_in

            code, elements = self._on_elements
            fill_in(code, batch, self.code.distance_bound - 1, elements)
            batch.hand_over(by_key_equation)

        return correct

    @lazy
    def _on_elements(self) -> tuple[Decodable, Symbols | None]:
        """Return the code that has a matrix, and the element of each symbol if those are only labels."""
        unlabelled = self.code.unlabelled()
        if unlabelled is None:
            return self.code, None
        code, elements = unlabelled
        return code, elements()


def _duursma_tables(code: Decodable) -> DuursmaTables:
    from agc.decoders.duursma import DuursmaTables

    curve = code.structure(CurveStructure)
    return DuursmaTables(
        curve.ring(), curve.module(), curve.dual_module(), curve.message_orders(), curve.name_of, curve.name_in_ring
    )


def linear_system_corrector(code: Decodable) -> Corrector:
    from agc.decoders.duursma import LinearTables, by_linear_system

    encoder = code.systematic
    tables = LinearTables(
        code.arithmetic, encoder.information, encoder.redundancy, encoder.parity_matrix, encoder.parity
    )
    return partial(by_linear_system, tables)
