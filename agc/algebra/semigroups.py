"""Sets of pole orders that are closed under adding gamma, the least positive pole order."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

from agc.support.lazy import lazy


@dataclass(frozen=True)
class PoleOrders:
    """`least[i]` is the least member that is i mod gamma. For a semigroup that is its Apery set."""

    least: tuple[int, ...]

    @classmethod
    def of(cls, orders: Iterable[int]) -> "PoleOrders":
        """From one order of each class, in any sequence."""
        members = list(orders)
        least = tuple(sorted(members, key=lambda order: order % len(members)))
        if any(order % len(least) != i for i, order in enumerate(least)):
            raise ValueError(f"the pole orders {members} are not distinct mod {len(members)}")
        return cls(least)

    @property
    def gamma(self) -> int:
        return len(self.least)

    @lazy
    def genus(self) -> int:
        """For a semigroup, the number of gaps."""
        return sum(order // self.gamma for order in self.least)

    @lazy
    def greatest(self) -> int:
        return max(self.least)

    def __contains__(self, order: int) -> bool:
        return order >= self.least[order % self.gamma]

    def __iter__(self) -> Iterator[int]:
        return (order for order in count(min(self.least)) if order in self)

    def count(self, limit: int) -> int:
        """How many members are at most `limit`."""
        if limit >= self.greatest:
            return limit + 1 - self.genus
        return sum((limit - order) // self.gamma + 1 for order in self.least if order <= limit)

    def member(self, index: int) -> int:
        """For a semigroup, the pole order of the monomial phi_index, counting from 0."""
        return bisect_right(range(index + self.genus + 1), index, key=self.count)


LINE = PoleOrders((0,))
