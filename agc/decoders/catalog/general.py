"""These classes describe `voting`, `search` and `gmd`. Each corrects all that the proven distance allows."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import Decoder
from agc.decoders.structures import ConcatenatedStructure, CurveStructure, SearchStructure

if TYPE_CHECKING:
    from agc.decoders.batch import Corrector


class Voting(Decoder):
    name = "voting"
    needs = (CurveStructure,)
    can_trace = True

    def build(self) -> Corrector:
        from agc.decoders.voting import VotingTables, decode_by_route

        curve = self.code.structure(CurveStructure)
        distance = self.code.distance_bound
        route = curve.route() or [
            VotingTables(curve.module(), curve.message_orders(), distance, curve.evaluate, curve.name_of)
        ]
        return partial(decode_by_route, route)


class Search(Decoder):
    name = "search"
    note = "generic: tries light errors on information sets"
    needs = (SearchStructure,)

    def build(self) -> Corrector:
        from agc.decoders.coset_search import ErrorSearch

        code = self.code
        return ErrorSearch(code.arithmetic, code.matrix("generator"), code.distance_bound).correct


class GeneralisedMinimumDistance(Decoder):
    name = "gmd"
    needs = (ConcatenatedStructure,)
    can_trace = True

    def build(self) -> Corrector:
        from agc.decoders import gmd

        return partial(gmd.decode, self.code.structure(ConcatenatedStructure).tables())
