"""A curve code's parameters from pole orders alone, in the terms of Lee, Bras-Amoros and O'Sullivan."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, replace

from agc.algebra.semigroups import PoleOrders
from agc.support.lazy import lazy


@dataclass(frozen=True)
class CodeOrders:
    """The code is spanned by the monomials of M up to the order `limit`, modulo those functions whose word is 0."""

    ring: PoleOrders  # of R
    module: PoleOrders  # of M
    vanishing: PoleOrders  # of the functions in M that vanish at every evaluation point
    limit: int  # the highest pole order in the code
    least_bound: int = 0  # an improved code leaves out the orders whose `bound_at` is below this

    @property
    def n(self) -> int:
        """Return the length. Each point at which the functions must vanish takes away one pole order."""
        return self.vanishing.genus - self.module.genus

    @lazy
    def classes(self) -> list[range]:
        """Return the orders of the message's monomials, by class. Those from eta on add no new word."""
        classes = [
            range(least, min(self.limit + 1, eta_order), self.ring.gamma)
            for least, eta_order in zip(self.module.least, self.vanishing.least)
        ]
        if not self.least_bound:
            return classes
        # The bound falls as the order rises in a class, so each class keeps its start.
        ends = (bisect_left(orders, True, key=lambda s: self.bound_at(s) < self.least_bound) for orders in classes)
        return [orders[:end] for orders, end in zip(classes, ends)]

    @property
    def highest(self) -> int:
        """Return the highest order in the message, or if that is empty, one below the limit and the module."""
        return max((orders[-1] for orders in self.classes if orders), default=min(self.limit, *self.module.least) - 1)

    @property
    def left_out(self) -> list[int]:
        """Return the orders below the highest that an improved code lacks."""
        whole = replace(self, limit=self.highest, least_bound=0)
        return [order for orders, kept in zip(whole.classes, self.classes) for order in orders[len(kept) :]]

    def improved(self, distance: int) -> CodeOrders:
        """Return the orders of the largest code in the module to which the order bound gives this distance."""
        return replace(self, limit=self.vanishing.greatest, least_bound=distance)

    @property
    def k(self) -> int:
        """Return the dimension."""
        return sum(map(len, self.classes))

    @property
    def message(self) -> list[int]:
        """Return the orders of the message's monomials, rising."""
        return sorted(order for orders in self.classes for order in orders)

    @lazy
    def order_bound(self) -> int:
        """Return d_LO, the least `bound_at` over the message. It grows as s falls in a class, so the top decides."""
        return min(self.bound_at(orders[-1]) for orders in self.classes if orders) if self.k else self.n + 1

    def bound_at(self, s: int) -> int:
        """Return the number below which twice the errors must stay for the vote on the order s to be right.

        It is (1 / gamma) sum_i max(order(eta_j) - order(y_i) - s, 0), where j is the class of i + s.
        """
        gamma = self.ring.gamma
        eta_orders = self.vanishing.least
        return sum(max(eta_orders[(order + s) % gamma] - order - s, 0) for order in self.ring.least) // gamma

    def dual(self) -> CodeOrders:
        """Return the orders of the differential code, where o pairs with the function of order -o and none below it.

        All its differentials are the dual of the vanishing functions, and those without residues are the dual of M.
        """
        gamma = self.ring.gamma
        module = PoleOrders.of(gamma - order for order in self.vanishing.least)
        vanishing = PoleOrders.of(gamma - order for order in self.module.least)
        return CodeOrders(self.ring, module, vanishing, -self.limit - 1)

    def multiplications(self, fibres: int) -> dict[str, int]:
        """Count those of each encoder on so many fibres. `fast` is equation 3 of Matsumoto, Oishi and Sakaniwa."""
        sizes = [len(orders) for orders in self.classes if orders]
        # Each class's polynomial is evaluated once a fibre, and then each point takes a term from each class.
        evaluation = self.k * fibres + self.n * len(sizes)
        # The fast encoder is given a polynomial of `size` coefficients by its values on `size` fibres.
        spared = sum(size * size for size in sizes)
        return {"systematic": self.k * (self.n - self.k), "evaluation": evaluation, "fast": evaluation - spared}
