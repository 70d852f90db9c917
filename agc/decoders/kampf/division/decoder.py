"""What the division decoder claims. It needs the checks of a one-point Hermitian code."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import Decodable, Decoder, half_distance
from agc.decoders.kampf.reach import basic_radius, clifford_radius
from agc.decoders.structures import CheckStructure, CurveStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Corrector
    from agc.decoders.kampf.division.algorithm import DivisionTables


class Division(Decoder):
    """The thesis gives no chance of failure between its guarantee and its radius, and none is known."""

    name = "division"
    needs = (CheckStructure, CurveStructure)
    can_trace = True

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self._structure = code.structure(CheckStructure)

    def radius_with(self, erasures: int) -> int:
        """The key equation sees only the designed distance, even where the true one is greater."""
        by_key_equation = max(half_distance(self.code.designed_distance, erasures), 0)
        return min(super().radius_with(erasures), by_key_equation)

    def guarantee_with(self, erasures: int) -> int:
        semigroup = self._structure.semigroup
        proven = [0, basic_radius(semigroup, self._structure.max_check_order, erasures)]
        if erasures == 0:
            proven.append(clifford_radius(semigroup.gamma, self.code.designed_distance))
        return min(max(proven), self.radius_with(erasures))

    @lazy
    def tables(self) -> DivisionTables:
        from agc.decoders.kampf.division.algorithm import DivisionTables

        structure = self._structure
        return DivisionTables(structure.checks(), structure.max_check_order, self.code.distance_bound)

    def build(self) -> Corrector:
        from agc.decoders.kampf.division import extension

        return partial(extension.decode, self.tables, self.radius_with)

    def build_shortcut(self) -> Corrector:
        """For `auto`: without the extension, and with divisions that end early. It is quick, and may give up."""
        from agc.decoders.kampf.division import algorithm

        return partial(algorithm.decode, self.tables, is_exact=False)
