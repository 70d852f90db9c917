"""`extend=1` gives each word one more symbol, which makes its sum 0."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from agc.codes.base import Code, Encoder
from agc.codes.derived.base import Derived
from agc.decoders.structures import AlternantStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Mask, Words


class Extended(Derived):
    """The distance grows by one in two cases.

    A binary word of odd weight gets a 1, so an odd distance becomes even. And where the checks are the sums of
    c_j X_j^i for i from 1 to r, the new symbol at the locator 0 makes them hold for i = 0 as well.
    """

    def __init__(self, parent: Code) -> None:
        super().__init__(parent, extend=1)
        self.n = parent.n + 1
        self.encoder_names = parent.encoder_names
        if self.field_spec.order == 2:
            self.designed_distance += parent.designed_distance % 2
            self.gains_a_bit = parent.distance_bound % 2 == 1
            self.distance_bound += self.gains_a_bit
        if alternant := self.alternant_structure():
            self.designed_distance = max(self.designed_distance, alternant.distance)
            self.distance_bound = max(self.distance_bound, alternant.distance)

    def derivation(self) -> str:
        return "extended by the symbol that makes the sum 0"

    @property
    def exact_distance(self) -> int | None:
        # A word of the parent's least weight grows by one symbol at most.
        is_exact = self.parent.exact_distance == self.distance_bound - 1
        is_even_already = self.field_spec.order == 2 and self.parent.exact_distance == self.distance_bound
        return self.distance_bound if is_exact or is_even_already else super().exact_distance

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.derived import Mapped, WithParityBit

        inner = self.parent.systematic
        if self.field_spec.order == 2 and inner.packed:
            return WithParityBit(inner)
        return Mapped(inner, self.n, lambda messages: self._extended(inner.encode(messages)))

    def _other_encoder(self, name: str) -> Encoder:
        from agc.encoders.derived import Carried

        return Carried(self.parent.encoder(name), self._extended, lambda words: words[:, :-1].copy())

    def _extended(self, codewords: Words) -> Words:
        import numpy as np

        field = self.arithmetic
        return np.column_stack([codewords, field.negate(field.sum(codewords))])

    def lift(self, batch: Batch) -> Batch:
        return batch.without(self.parent.n)

    def lower(self, codewords: Words) -> tuple[Words, Mask | bool]:
        return self._extended(codewords), True

    def alternant_structure(self) -> AlternantStructure | None:
        if not self.parent.has(AlternantStructure):
            return None
        inner = self.parent.structure(AlternantStructure)
        if not inner.is_narrow_sense:
            return None
        return AlternantStructure(inner.locator_field, lambda: self._alternant, inner.distance + 1)

    @lazy
    def _alternant(self) -> Alternant:
        import numpy as np

        tables = self.parent.structure(AlternantStructure).tables()
        locators = tables.field.array(np.append(tables.locators, 0))
        return replace(tables, locators=locators, multipliers=np.ones_like(locators), checks=tables.checks + 1)
