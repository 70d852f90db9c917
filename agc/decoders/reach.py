"""How far the decoders past half the distance reach. Closed forms only, so `params` loads no kernel."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from agc.algebra.fields import FieldSpec
from agc.algebra.semigroups import PoleOrders
from agc.decoders.kampf.reach import JointReach as JointReach

# Field multiplications a word, at the speed of a byte field.
QUICK_WORK = 2e9
PRACTICAL_WORK = 1e12
_LARGEST_BASIS = 1 << 27  # symbols


@dataclass(frozen=True)
class ListPlan:
    radius: int
    multiplicity: int
    list_size: int


@dataclass(frozen=True)
class ListReach:
    """Guruswami-Sudan on the code of the functions with pole order at most m, at n points."""

    semigroup: PoleOrders
    n: int
    m: int
    field: FieldSpec

    def reaches(self, radius: int, multiplicity: int, list_size: int, erasures: int = 0) -> bool:
        """Whether Q(z) has more coefficients, below the weighted degree s (n - radius), than conditions."""
        n = self.n - erasures
        degree = multiplicity * (n - radius) - 1
        coefficients = sum(self.semigroup.count(degree - j * self.m) for j in range(list_size + 1))
        return coefficients > n * multiplicity * (multiplicity + 1) // 2

    def radius(self, multiplicity: int, list_size: int, erasures: int = 0) -> int:
        def is_beyond(radius: int) -> bool:
            return not self.reaches(radius, multiplicity, list_size, erasures)

        return bisect_left(range(self.n - erasures), True, key=is_beyond) - 1

    def _is_affordable(self, multiplicity: int, list_size: int, budget: float) -> bool:
        span = self.n + 2 * self.semigroup.genus
        rows = self.semigroup.gamma * (list_size + 1)
        length = (list_size + 1) * (multiplicity * span + (list_size - multiplicity) * self.m)
        steps = rows * (list_size + 1) * multiplicity * (span - self.m) / 2
        return rows * length <= _LARGEST_BASIS and self.field.slowdown * steps * length / 2 <= budget

    def plans(self, budget: float) -> Iterator[ListPlan]:
        """For each affordable multiplicity, its furthest radius, with the longest list that is affordable."""
        for multiplicity in count(1):
            sizes = range(multiplicity, multiplicity * min(self.n // max(self.m, 1), 64) + 1)
            sizes = sizes[
                : bisect_left(sizes, True, key=lambda size: not self._is_affordable(multiplicity, size, budget))
            ]
            if not sizes:
                return
            yield ListPlan(self.radius(multiplicity, sizes[-1]), multiplicity, sizes[-1])

    def _shortest(self, radius: int, multiplicity: int, longest: int) -> ListPlan:
        size = bisect_left(range(longest), True, 1, key=lambda size: self.reaches(radius, multiplicity, size))
        return ListPlan(radius, multiplicity, size)

    def furthest(self, budget: float) -> int:
        return max((plan.radius for plan in self.plans(budget)), default=-1)

    def plan(self, radius: int) -> ListPlan | None:
        """The least multiplicity that reaches the radius in practical time."""
        reaching = (plan for plan in self.plans(PRACTICAL_WORK) if plan.radius >= radius)
        return next((self._shortest(radius, plan.multiplicity, plan.list_size) for plan in reaching), None)
