"""`dual=1` gives the words whose product with every codeword is 0. Codes on curves supply their own duals."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from agc.codes.base import Code
from agc.codes.derived.base import searched_distance
from agc.decoders.structures import AlternantStructure, LinearStructure, OnePointStructure, SearchStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic

_LONGEST_BY_MATRIX = 1024  # a matrix encodes faster than a decoder does, but takes k decodings to make


def dual_of(parent: Code) -> Code:
    is_reed_solomon = parent.is_mds and parent.has(AlternantStructure) and parent.has(OnePointStructure)
    return _DualOfReedSolomon(parent) if is_reed_solomon else _DualByMatrix(parent)


class _Dual(Code):
    def __init__(self, parent: Code) -> None:
        self.parent = parent
        self.family = parent.family
        self.settings = parent.settings | {"dual": 1}
        self.field_spec = parent.field_spec
        self.n = parent.n
        self.k = parent.n - parent.k
        if self.k == 0:
            raise AgcError(f"{self.name} holds only the zero word; choose a code with at least one check")

    def facts(self) -> dict[str, str]:
        parent = self.parent
        origin = f"{parent.name}, which the lines below describe\n[{parent.n}, {parent.k}] replaced by its dual"
        return {"derived from": origin, **parent.facts()}

    def figures(self) -> dict[str, object]:
        return {"parent": self.parent.name}


class _DualByMatrix(_Dual):
    def __init__(self, parent: Code) -> None:
        super().__init__(parent)
        self._bounds = searched_distance(self)
        self.designed_distance = 1
        self.distance_bound = self._bounds.lower

    @property
    def exact_distance(self) -> int | None:
        return self.distance_bound if self._bounds.upper == self.distance_bound else None

    def structures(self) -> list[object]:
        return [LinearStructure(), SearchStructure()]

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.systematic import from_generator

        return from_generator(self.arithmetic, self.parent.matrix("check"))


class _DualOfReedSolomon(_Dual):
    """This is a generalised Reed-Solomon code on the same locators.

    The parent's words are w_j f(X_j) for polynomials f, and its checks are Y_j X_j^i. The dual swaps w and Y.
    """

    bulk_erasure_decoder = "erasure"

    def __init__(self, parent: Code) -> None:
        super().__init__(parent)
        self.designed_distance = self.distance_bound = parent.k + 1
        self._checks = parent.structure(AlternantStructure)
        self._functions = parent.structure(OnePointStructure)

    def structures(self) -> list[object]:
        structures: list[object] = [
            AlternantStructure(self.field_spec, lambda: self._alternant, self.distance_bound),
            self._functions._replace(
                max_message_order=self.k - 1, word_of_one=lambda: self._checks.tables().multipliers
            ),
        ]
        if self.parity_matrix_fits:
            structures.append(LinearStructure())
        return structures

    @lazy
    def _alternant(self) -> Alternant:
        return replace(self._checks.tables(), multipliers=self._functions.word_of_one(), checks=self.parent.k)

    @lazy
    def systematic(self) -> Systematic:
        import numpy as np

        from agc.encoders.systematic import ByErasures, ByMatrix

        encoder = ByErasures(self.arithmetic, self.n, self.k, self.correct)
        if self.n > _LONGEST_BY_MATRIX:
            return encoder
        return ByMatrix(self.arithmetic, np.arange(self.k), encoder.parity_matrix)
