"""`subfield=` gives the words whose symbols all lie in a smaller field."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from agc.algebra.fields import FieldSpec
from agc.codes.base import Code
from agc.codes.derived.base import Derived, require_small
from agc.decoders.structures import AlternantStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.algebra.extensions import Extension
    from agc.decoders.batch import Batch
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Integers, Mask, Symbols, Words


class Subfield(Derived):
    def __init__(self, parent: Code, spec: FieldSpec) -> None:
        super().__init__(parent, subfield=spec.order)
        self.field_spec = spec
        degree = parent.field_spec.degree // spec.degree
        require_small(self, degree * (parent.n - parent.k))
        self.k = len(self._solved[0])
        self.require_dimension("choose a larger subfield, or a code with fewer checks")

    def derivation(self) -> str:
        return f"cut down to its words over {self.field_spec}"

    @lazy
    def _extension(self) -> Extension:
        from agc.algebra.extensions import Extension

        return Extension(self.arithmetic, self.parent.arithmetic)

    @lazy
    def _solved(self) -> tuple[Integers, Symbols]:
        """Return the information set and parity matrix. Each coordinate of a parent's check is a check here."""
        from agc.encoders.systematic import solve_checks

        checks = self._extension.coordinates(self.parent.matrix("check"))
        return solve_checks(self.arithmetic, checks.reshape(-1, self.n))

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.systematic import ByMatrix

        return ByMatrix(self.arithmetic, *self._solved)

    def lift(self, batch: Batch) -> Batch:
        return batch.replaced(words=self._extension.embed(batch.words))

    def lower(self, codewords: Words) -> tuple[Words, Mask | bool]:
        coordinates = self._extension.coordinates(codewords)
        return coordinates[0], (coordinates[1:] == 0).all(axis=(0, 2))

    def alternant_structure(self) -> AlternantStructure | None:
        if not self.parent.has(AlternantStructure):
            return None
        return self.parent.structure(AlternantStructure)._replace(tables=lambda: self._alternant)

    @lazy
    def _alternant(self) -> Alternant:
        """Return the same checks, on fewer symbols."""
        import numpy as np

        tables = self.parent.structure(AlternantStructure).tables()
        return replace(tables, embedding=tables.elements(self._extension.embed(np.arange(self.field_spec.order))))
