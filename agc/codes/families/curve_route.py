"""This module finds the order in which voting best takes a two-point code apart.

A vote at a place P finds the one coefficient by which the code of G exceeds that of G - P. What is left is a word of
that smaller code, so the next vote may be at another place (Beelen, 2007). Each vote has its own term in the order
bound, and a route from G down to the zero code proves the least of its terms. A leg is a run of votes at one
place.
"""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from agc.geometry.divisors import Divisor, Numbered
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.codes.families.curve_code import CurveCode
    from agc.decoders.voting import VotingTables
    from agc.geometry.based import BasedCurve
    from agc.geometry.orders import CodeOrders

# The search builds tables for at most this many steps of divisors, which takes a few tenths of a second.
_MOST_STEPS = 1000
_POINTS_FOR_A_STEP = 8  # the pass over so many points takes about as long as one step


class Leg(NamedTuple):
    code: CurveCode  # for its tables, which do not depend on the coefficient of its base point
    orders: CodeOrders  # of the code that is left when the leg begins
    lowest: int | None = None  # the last pole order that it votes on; None if it goes on to the end

    def tables(self, distance: int) -> VotingTables:
        import numpy as np

        from agc.decoders.voting import VotingTables
        from agc.encoders.evaluation import Evaluation

        module = self.code.module
        message_orders = np.array(self.orders.message) - module.floor
        return VotingTables(
            module,
            message_orders,
            distance,
            Evaluation(module, message_orders).encode,
            self.code.curve_basis().name_of,
            lowest_order=0 if self.lowest is None else max(self.lowest - module.floor, 0),
            place=self.code.curve.base,
        )


def best_route(code: CurveCode) -> tuple[int, list[Leg]]:
    """Return the best bound that is found, and its route. That is empty if none beats the code's own base point."""
    places = list(dict.fromkeys([code.curve.base, *code.divisor.terms]))
    is_two_point = len(code.divisor.terms) <= 2 and all(Numbered.of(place).degree == 1 for place in places)
    # At least 2 g from either end, Riemann-Roch makes the first term the designed distance, at any place.
    may_gain = not 2 * code.genus <= code.designed_distance <= code.n - 2 * code.genus
    search = _RouteSearch(code)
    if len(places) > 1 and is_two_point and may_gain and not code.is_mds:
        search.run(places)
    # A leg that passes only gaps has nothing to vote on.
    legs = [leg for leg in search.route if leg.orders.k and (leg.lowest is None or leg.lowest <= leg.orders.highest)]
    return search.bound, legs


class _RouteSearch:
    """It holds the best route so far, and builds the tables that it needs until their cost reaches the limit."""

    def __init__(self, code: CurveCode) -> None:
        self.bound = code.distance_bound
        self.route: list[Leg] = []
        self._code = code
        self._steps_left = _MOST_STEPS
        self._curves: dict[str, BasedCurve | None] = {code.curve.base: code.curve}
        self._codes: dict[Hashable, CurveCode | None] = {_key(code.divisor, code.curve.base): code}

    def run(self, places: list[str]) -> None:
        """Run Dijkstra's search for the widest path. Among routes of one bound, those with fewer legs come first."""
        tie = count()
        heap = [(-self._code.n, 0, next(tie), self._code.divisor, place, list[Leg]()) for place in places]
        seen = set()
        while heap and -heap[0][0] > self.bound:
            minus_bound, _, _, divisor, place, legs = heappop(heap)
            m = divisor.terms.get(place, 0)
            state = _key(divisor, place), m
            if state in seen or (code := self._code_at(divisor, place)) is None:
                continue
            seen.add(state)
            orders = replace(code.orders, limit=-m - 1 if code.dual else m)
            leg = Leg(code, orders)
            if legs and legs[-1].code is code:
                *legs, leg = legs
            bound = -minus_bound
            if (to_the_end := min(bound, orders.order_bound)) > self.bound:
                self.bound, self.route = to_the_end, [*legs, leg._replace(lowest=None)]
            if orders.highest == orders.limit:  # otherwise the step loses no word, and needs no vote
                bound = min(bound, orders.bound_at(orders.limit))
            smaller = divisor.plus(1 if code.dual else -1, place)
            legs = [*legs, leg._replace(lowest=orders.limit)]
            for following in places:
                heappush(heap, (-bound, len(legs) + (following != place), next(tie), smaller, following, legs))

    def _code_at(self, divisor: Divisor, place: str) -> CurveCode | None:
        """Return a code with the tables of this divisor at this base point, or None if they are out of reach."""
        key = _key(divisor, place)
        if key not in self._codes:
            self._codes[key] = None
            with suppress(AgcError):  # the tables are too large
                self._codes[key] = self._build(Divisor(divisor.terms | {place: 1}), place)
        return self._codes[key]

    def _build(self, divisor: Divisor, place: str) -> CurveCode | None:
        from agc.geometry.reduction import Reduction

        code = self._code
        if place not in self._curves:
            self._curves[place] = code.curve.based_at(place)
        curve = self._curves[place]
        steps = 1 + code.n // _POINTS_FOR_A_STEP
        if curve is None or steps > self._steps_left:
            return None
        steps += Reduction(curve, divisor, code.positions_for(divisor)).step_count
        if steps > self._steps_left:
            return None
        self._steps_left -= steps
        return code.with_divisor(curve, divisor, code.dual)


def _key(divisor: Divisor, place: str) -> Hashable:
    """Return what decides the tables at this base point."""
    return place, frozenset((name, value) for name, value in divisor.terms.items() if value and name != place)
