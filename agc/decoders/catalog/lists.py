"""The list decoder finds every codeword within its radius, and returns the nearest unless two tie.

`ListReach` says how far it reaches, and at what cost, in closed forms, so that `params` loads no kernel.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from agc.algebra.fields import FieldSpec
from agc.algebra.semigroups import PoleOrders
from agc.decoders.base import NOTHING, Decodable, Decoder, half_distance
from agc.decoders.chances import log10_ball
from agc.decoders.structures import CurveStructure, OnePointStructure
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.decoders.batch import Corrector


# Field multiplications a word, at the speed of a byte field: a fraction of a second, and about a minute.
_QUICK_WORK = 2e9
_PRACTICAL_WORK = 1e12
_LARGEST_BASIS = 1 << 27  # symbols, which take at most 256 MiB
# A list longer than n / m times the multiplicity adds nothing. Where m is near 0 that is no limit, so this one holds.
_MOST_LIST_PER_MULTIPLICITY = 64

# Scripts rely on the default radius, so it goes by these fixed costs of a multiplication in an odd field, which are
# above the true ones. The lower is for GF(p), and for GF(p^2) up to a certain p.
_FIXED_SLOWDOWN_OF_LOW_DEGREES = 15
_FIXED_SLOWDOWN_OF_OTHERS = 120
_LARGEST_PRIME_OF_LOW_SQUARE = 181


# Interpolation keeps a table of n^2 symbols. This is the length to which curves are limited for the same reason.
_LONGEST = 5000
# The bound on failures counts a word once for each rival codeword, so it says little unless it is small.
_LARGEST_USEFUL_BOUND = 0.01


class GuruswamiSudan(Decoder):
    name = "list"
    needs = (OnePointStructure,)
    gives_list = True

    def __init__(self, code: Decodable, radius: int | None = None) -> None:
        super().__init__(code)
        self._functions = code.structure(OnePointStructure)
        self._reach = ListReach(self._functions.semigroup, code.n, self._functions.max_message_order, code.field_spec)
        self._plan = self._plan_for(self._reach.default_radius() if radius is None else radius)
        self.note = f"multiplicity {self._plan.multiplicity}; --radius chooses another; a tie fails"

    @classmethod
    def applies_to(cls, code: Decodable) -> bool:
        return super().applies_to(code) and (code.n <= _LONGEST or code.has(CurveStructure))

    def with_radius(self, radius: int) -> Decoder:
        return GuruswamiSudan(self.code, radius)

    def _plan_for(self, radius: int) -> ListPlan:
        code = self.code
        plan = self._reach.plan(radius) if radius >= 0 else None
        if plan is not None:
            return plan
        furthest = self._reach.practical_radius()
        if furthest == NOTHING:
            raise AgcError(f"the rate or length of {code.name} is too high for list decoding; use auto")
        # No multiplicity reaches the Johnson radius n - sqrt(n m).
        is_reachable = 0 <= radius < code.n and (code.n - radius) ** 2 > code.n * self._functions.max_message_order
        cause = "would take too long" if is_reachable else "is out of reach"
        raise AgcError(f"radius {radius} {cause} for {code.name}; the largest practical one is {furthest}")

    def radius_with(self, erasures: int) -> int:
        """Erasures shorten the word, and the multiplicity stays as it was chosen."""
        plan = self._plan
        if erasures == 0:
            return plan.radius
        return min(plan.radius, self._reach.radius(plan.multiplicity, plan.list_size, erasures))

    def guarantee_with(self, erasures: int) -> int:
        return min(self.radius_with(erasures), half_distance(self.code.distance_bound, erasures))

    def estimate_failure(self, errors: int, erasures: int) -> float | None:
        """It fails where another codeword is at least as near as the one that was sent.

        On the line, the code has distance n - k + 1. Then at most a share of 1 / (q - 1)^(n - k) of the errors of
        one weight lie at any given offset from a codeword, and there are as many offsets as the ball has words.
        """
        if self._functions.semigroup.genus:
            return None
        field_size = self.code.field_spec.order
        length = self.code.n - erasures
        log10_bound = log10_ball(field_size, length, errors) - (length - self.code.k) * math.log10(field_size - 1)
        return 10**log10_bound if log10_bound <= math.log10(_LARGEST_USEFUL_BOUND) else None

    def build(self) -> Corrector:
        from agc.decoders.guruswami_sudan import Interpolation, ListTables, decode

        tables = ListTables(Interpolation(self._functions, self._plan.list_size), self._reach, self._plan)
        return partial(decode, tables)


@dataclass(frozen=True)
class ListPlan:
    radius: int
    multiplicity: int  # s: how often Q(z) passes through each received symbol
    list_size: int  # the degree of Q in z


@dataclass(frozen=True)
class _Budget:
    multiplications: float  # for a word, in the field of the code
    rounds_ratio_down: bool  # whether a list holds at most s floor(n / m) words, and not floor(s n / m)


@dataclass(frozen=True)
class ListReach:
    """It gives the reach of Guruswami-Sudan on the code of the functions with pole order at most m, at n points."""

    semigroup: PoleOrders
    n: int
    m: int
    field_spec: FieldSpec

    def reaches(self, radius: int, multiplicity: int, list_size: int, erasures: int = 0) -> bool:
        """Return whether Q(z) has more coefficients, below the weighted degree s (n - radius), than conditions."""
        points = self.n - erasures
        degree = multiplicity * (points - radius) - 1
        coefficients = sum(self.semigroup.count(degree - j * self.m) for j in range(list_size + 1))
        return coefficients > points * multiplicity * (multiplicity + 1) // 2

    def radius(self, multiplicity: int, list_size: int, erasures: int = 0) -> int:
        """Return the furthest radius that they reach, or NOTHING."""

        def is_beyond(radius: int) -> bool:
            return not self.reaches(radius, multiplicity, list_size, erasures)

        return bisect_left(range(self.n - erasures), True, key=is_beyond) - 1

    def default_radius(self) -> int:
        """Return as far as is quick, or if nothing is, as far as is practical, or else NOTHING."""
        quick = _Budget(_QUICK_WORK / _fixed_slowdown(self.field_spec), rounds_ratio_down=True)
        budgets = (quick, *self._practical_budgets())
        return next((radius for radius in map(self._furthest, budgets) if radius != NOTHING), NOTHING)

    def practical_radius(self) -> int:
        """Return the greatest radius that has a plan, or NOTHING."""
        return max(map(self._furthest, self._practical_budgets()))

    def longest_soft_list(self, most: int, is_quick: bool) -> int:
        """Return the longest list up to `most` that is quick or else practical, at a multiplicity as great, or 0."""
        if self.n > _LONGEST:
            return 0
        for work in (_QUICK_WORK, _PRACTICAL_WORK)[not is_quick :]:
            budget = _Budget(work / self.field_spec.slowdown, rounds_ratio_down=False)
            sizes = [size for size in range(1, most + 1) if self._is_affordable(size, size, budget)]
            if sizes:
                return sizes[0] if is_quick and work == _PRACTICAL_WORK else sizes[-1]
        return 0

    def _practical_budgets(self) -> list[_Budget]:
        """Return them in the order in which they are tried, each more generous than the one before.

        Scripts rely on the plans of the earlier ones, which fix the default radius and the reach beside erasures. But
        above rate 1/2 those round n / m down to 1, so only the last one passes half the distance.
        """
        slowdowns = {_fixed_slowdown(self.field_spec), self.field_spec.slowdown}
        amounts = sorted(_PRACTICAL_WORK / slowdown for slowdown in slowdowns)
        earlier = [_Budget(amount, rounds_ratio_down=True) for amount in amounts]
        return [*earlier, _Budget(amounts[-1], rounds_ratio_down=False)]

    def _furthest(self, budget: _Budget) -> int:
        """Return the greatest radius within the budget, or NOTHING."""
        return max((plan.radius for plan in self._longest_plans(budget)), default=NOTHING)

    def plan(self, radius: int) -> ListPlan | None:
        """Return the least multiplicity that reaches the radius in practical time, with the shortest list that does."""
        plans = (plan for budget in self._practical_budgets() for plan in self._longest_plans(budget))
        longest = next((plan for plan in plans if plan.radius >= radius), None)
        if longest is None:
            return None
        multiplicity = longest.multiplicity
        sizes = range(longest.list_size)
        shortest = bisect_left(sizes, True, lo=1, key=lambda size: self.reaches(radius, multiplicity, size))
        return ListPlan(radius, multiplicity, shortest)

    def _longest_plans(self, budget: _Budget) -> Iterator[ListPlan]:
        """Yield for each affordable multiplicity the longest list that is affordable, and how far that reaches."""
        for multiplicity in count(1):
            list_size = self._longest_list(multiplicity, budget)
            if list_size is None:
                return
            yield ListPlan(self.radius(multiplicity, list_size), multiplicity, list_size)

    def _longest_list(self, multiplicity: int, budget: _Budget) -> int | None:
        m = max(self.m, 1)
        useful = multiplicity * (self.n // m) if budget.rounds_ratio_down else multiplicity * self.n // m
        sizes = range(multiplicity, min(useful, multiplicity * _MOST_LIST_PER_MULTIPLICITY) + 1)
        affordable = bisect_left(sizes, True, key=lambda size: not self._is_affordable(multiplicity, size, budget))
        return sizes[affordable - 1] if affordable else None

    def _is_affordable(self, multiplicity: int, list_size: int, budget: _Budget) -> bool:
        """Return whether the budget covers a rough count of the basis reduction in guruswami_sudan.py."""
        word_order = self.n + 2 * self.semigroup.genus  # of the function that interpolates a word, at most
        z_powers = list_size + 1
        rows = self.semigroup.gamma * z_powers
        row_length = z_powers * (multiplicity * word_order + (list_size - multiplicity) * self.m)
        row_operations = rows * z_powers * multiplicity * (word_order - self.m) / 2
        multiplications = row_operations * row_length / 2  # rows shrink as the reduction goes on
        return rows * row_length <= _LARGEST_BASIS and multiplications <= budget.multiplications


def _fixed_slowdown(spec: FieldSpec) -> int:
    if spec.characteristic == 2:
        return spec.slowdown
    is_low = spec.degree == 1 or (spec.degree == 2 and spec.characteristic <= _LARGEST_PRIME_OF_LOW_SQUARE)
    return _FIXED_SLOWDOWN_OF_LOW_DEGREES if is_low else _FIXED_SLOWDOWN_OF_OTHERS
