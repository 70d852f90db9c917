"""Sets of pole orders that are closed under adding gamma, the least positive pole order.

The pole orders of a curve's functions at one point form a numerical semigroup: they are closed under all sums, and
miss only as many natural numbers as the genus. Those of a module over these functions are closed under adding gamma
too. Either set is known from its least member in each residue class mod gamma. This module loads no numerics.
"""

from __future__ import annotations

import itertools
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from agc.support.lazy import lazy


@dataclass(frozen=True)
class PoleOrders:
    """An infinite set of integers, which supports `in` and iterates in rising order.

    `least[i]` is the least member that is i mod gamma. For a semigroup, `least` is its Apery set.
    """

    least: tuple[int, ...]

    @classmethod
    def of(cls, orders: Iterable[int]) -> PoleOrders:
        """Make the set from the least member of each residue class, in any sequence. Their number is gamma."""
        members = list(orders)
        gamma = len(members)
        least = tuple(sorted(members, key=lambda order: order % gamma))
        if any(order % gamma != residue for residue, order in enumerate(least)):
            raise ValueError(f"the pole orders {members} are not distinct mod {gamma}")
        return cls(least)

    @property
    def gamma(self) -> int:
        return len(self.least)

    @lazy
    def genus(self) -> int:
        """Return a semigroup's number of gaps. A class has order // gamma of them below its least member."""
        return sum(order // self.gamma for order in self.least)

    @lazy
    def greatest(self) -> int:
        """Return the greatest of `least`. Every integer from there on is a member."""
        return max(self.least)

    @lazy
    def generators(self) -> list[int]:
        """Return the members of a semigroup that are no sum of two others, rising."""
        found = [self.gamma]
        for order in sorted(self.least)[1:]:
            if not any(order - generator in self for generator in found):
                found.append(order)
        return found

    def __contains__(self, order: int) -> bool:
        return order >= self.least[order % self.gamma]

    def __iter__(self) -> Iterator[int]:
        return (order for order in itertools.count(min(self.least)) if order in self)

    def count(self, limit: int) -> int:
        """Return how many members are at most `limit`."""
        if limit >= self.greatest:
            return limit + 1 - self.genus
        return sum((limit - order) // self.gamma + 1 for order in self.least if order <= limit)

    def member(self, index: int) -> int:
        """Return, for a semigroup, the pole order of the monomial phi_index, counting from 0."""
        # It is the least limit whose count exceeds `index`, and at most `genus` gaps come before it.
        candidates = range(index + self.genus + 1)
        return bisect_right(candidates, index, key=self.count)


# On the line, every natural number is a pole order: the degree of a polynomial.
LINE = PoleOrders((0,))
