"""A curve code's parameters from pole orders alone, in the terms of Lee, Bras-Amoros and O'Sullivan."""

from dataclasses import dataclass
from functools import cached_property

from agc.algebra.semigroups import PoleOrders


@dataclass(frozen=True)
class CodeOrders:
    ring: PoleOrders  # of R
    module: PoleOrders  # of M
    vanishing: PoleOrders  # of the functions in M that vanish at every evaluation point
    limit: int  # the highest pole order in the code

    @property
    def n(self) -> int:
        return self.vanishing.genus - self.module.genus

    @cached_property
    def classes(self) -> list[range]:
        """The orders of the message's monomials, by class. Those past eta add no new word."""
        ends = (min(self.limit + 1, order) for order in self.vanishing.least)
        return [range(start, end, self.ring.gamma) for start, end in zip(self.module.least, ends)]

    @property
    def k(self) -> int:
        return sum(map(len, self.classes))

    @property
    def message(self) -> list[int]:
        return sorted(order for orders in self.classes for order in orders)

    @cached_property
    def order_bound(self) -> int:
        """d_LO. Within a class the sum only grows as s falls, so the highest s of each decides."""
        gamma, eta = self.ring.gamma, self.vanishing.least
        tops = [orders[-1] for orders in self.classes if orders]
        return min(sum(max(eta[(a + s) % gamma] - a - s, 0) for a in self.ring.least) // gamma for s in tops)

    def dual(self) -> "CodeOrders":
        """Of the differential code, where order o pairs with the function of order -o and none below it."""
        gamma = self.ring.gamma
        module, vanishing = (PoleOrders.of(gamma - o for o in orders.least) for orders in (self.vanishing, self.module))
        return CodeOrders(self.ring, module, vanishing, -self.limit - 1)

    def multiplications(self, fibres: int) -> dict[str, int]:
        """For one word. `fast` is equation 3 of Matsumoto, Oishi and Sakaniwa."""
        sizes = [len(orders) for orders in self.classes if orders]
        evaluation = self.n * len(sizes) + self.k * fibres
        fast = evaluation - sum(size * size for size in sizes)
        return {"systematic": self.k * (self.n - self.k), "evaluation": evaluation, "fast": fast}
