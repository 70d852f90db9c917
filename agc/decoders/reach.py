"""How far the decoders past half the distance reach. Closed forms only, so `params` loads no kernel."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

from agc.algebra.fields import FieldSpec
from agc.algebra.semigroups import PoleOrders

# Field multiplications a word, at the speed of a byte field.
QUICK_WORK = 2e9
PRACTICAL_WORK = 1e12
_LARGEST_BASIS = 1 << 27  # symbols


def clifford_radius(q: int, designed_distance: int) -> int:
    """What Kampf's Theorem 11 guarantees: half the distance less the Clifford defect, equation 5.3."""
    defect = ((q - 1 if q % 2 else q - 2) ** 2 + 4) / 8
    return max(0, math.floor((designed_distance - 1) // 2 - defect))


@dataclass(frozen=True)
class JointReach:
    """Rows that share a locator, each with syndromes up to its own pole order in `tops` (Kampf, 6.2)."""

    semigroup: PoleOrders
    tops: Sequence[int]
    distance: int  # the least among the rows whose values are wanted

    def equations(self, columns: int) -> int:
        order = self.semigroup.member(columns)
        return sum(rows * self.semigroup.count(top - order) for top, rows in Counter(self.tops).items())

    def radius(self, erasures: int = 0) -> int:
        """Equations 6.6 and 6.7: the most bad columns with no fewer equations than unknowns; -1 if none."""
        # d - 1 columns are told apart only if they lie in general position, which fewer than g never do.
        is_special = 0 < self.distance - 1 - erasures < self.semigroup.genus
        candidates = range(self.distance - erasures - is_special)
        return bisect_left(candidates, True, key=lambda errors: self.equations(errors + erasures) < errors) - 1

    def log10_failure(self, errors: int, field: int) -> float:
        """Equation 6.8."""
        return (errors - self.equations(errors)) * math.log10(field) - math.log10(field - 1)


def virtual_extension(semigroup: PoleOrders, top: int, m: int, distance: int, field: int) -> JointReach:
    """The fewest powers of the word that reach furthest. Its j-th power lies in the code of j m."""
    tops = [top - extra * m for extra in range(min(field - 1, 32))]
    choices = [JointReach(semigroup, tops[:rows], distance) for rows in range(1, len(tops) + 1) if tops[rows - 1] >= 0]
    return max(choices or [JointReach(semigroup, [top], distance)], key=JointReach.radius)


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


def log10_miscorrection(field: int, n: int, k: float, radius: int) -> float:
    """The share of all words that lie within the radius of a codeword."""
    log_terms = [
        math.lgamma(n + 1) - math.lgamma(i + 1) - math.lgamma(n - i + 1) + i * math.log(field - 1)
        for i in range(max(0, radius - 200), radius + 1)  # the lower terms are lost in rounding
    ]
    peak = max(log_terms)
    sphere = peak + math.log(sum(math.exp(term - peak) for term in log_terms))
    return min(0.0, (sphere - (n - k) * math.log(field)) / math.log(10))
