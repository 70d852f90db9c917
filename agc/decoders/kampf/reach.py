"""Closed forms say how far Kampf's decoders reach. Q is the size of the field, g the genus and t counts errors."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from agc.algebra.semigroups import PoleOrders
from agc.decoders.base import NOTHING, half_distance
from agc.decoders.chances import log10_choose, log10_sum
from agc.support.lazy import lazy

# Equations beyond the unknowns cost time and soon add nothing. So a joint system keeps only as many as this many of
# its strongest rows have, and some more for the sake of short codes.
_ROWS_OF_EQUATIONS = 4
_SPARE_EQUATIONS = 64


def clifford_radius(q: int, designed_distance: int) -> int:
    """Return what Theorem 11 guarantees: half the distance less the Clifford defect of equation 5.3."""
    side = q - 1 if q % 2 else q - 2
    defect = side**2 / 8 + 1 / 2
    return math.floor((designed_distance - 1) // 2 - defect)


def basic_radius(semigroup: PoleOrders, max_check_order: int, erasures: int) -> int:
    """Return the errors up to which every solution of one row's key equation locates them: 2 t + erasures + g < d*.

    A locator of order t + erasures + g exists. Multiplied into the error it gives a word of weight at most t in a
    code of greater distance, so that product is 0.
    """
    designed_distance = max_check_order - 2 * semigroup.genus + 2
    return half_distance(designed_distance - semigroup.genus, erasures)


@dataclass(frozen=True)
class JointReach:
    """It gives the reach of rows that share an error locator (section 6.2)."""

    semigroup: PoleOrders
    max_check_orders: Sequence[int]  # for each row, the highest pole order of which it has a syndrome
    distance: int  # the least among the rows whose error values are wanted

    @lazy
    def _rows_by_order(self) -> Counter[int]:
        return Counter(self.max_check_orders)

    @lazy
    def _radii(self) -> dict[int, int]:
        return {}

    @lazy
    def most_equations(self) -> int:
        """Return how many equations the decoder keeps."""
        return _ROWS_OF_EQUATIONS * self.semigroup.count(max(self._rows_by_order)) + _SPARE_EQUATIONS

    @lazy
    def keeps_all_equations(self) -> bool:
        return self.equations(0) <= self.most_equations

    def equations_by_row(self, columns: int) -> list[tuple[int, int]]:
        """Return for each kind of row its equations on a locator of so many columns (6.4), and its number of rows."""
        locator_order = self.semigroup.member(columns)
        return [(self.semigroup.count(order - locator_order), rows) for order, rows in self._rows_by_order.items()]

    def equations(self, columns: int) -> int:
        """Return the equations of all rows together, by equation 6.5."""
        return sum(equations * rows for equations, rows in self.equations_by_row(columns))

    def radius(self, erasures: int = 0) -> int:
        """Return the most bad columns that leave no fewer equations than unknowns (6.6 and 6.7), or NOTHING."""
        if erasures not in self._radii:
            most = self.distance - 1 - erasures
            if 0 < most < self.semigroup.genus:
                most -= 1  # d - 1 columns are told apart only in general position, which fewer than g never have
            self._radii[erasures] = (
                bisect_left(range(most + 1), True, key=lambda errors: self.equations(errors + erasures) < errors) - 1
            )
        return self._radii[erasures]

    def guarantee(self, max_check_order: int, erasures: int) -> int:
        """Return the errors that are always corrected, if no wanted row has syndromes to a lower order than this."""
        if not self.keeps_all_equations:
            return min(self.radius(erasures), 0)
        by_one_row = basic_radius(self.semigroup, max_check_order, erasures)
        return min(self.radius(erasures), 0 if by_one_row == NOTHING else by_one_row)

    def thesis_estimate(self, errors: int, erasures: int, field_size: int) -> float:
        """Return equation 6.8's estimate of the chance that the locator is not unique."""
        surplus = self.equations(errors + erasures) - errors
        return float(field_size) ** -surplus / (field_size - 1)

    def bound_on_the_line(self, errors: int, erasures: int, field_size: int) -> float:
        """Return an upper bound on that chance for Reed-Solomon rows, which also holds where their strengths differ.

        The locator is not unique exactly if some nonzero vector u on the bad columns, multiplied into each row's
        error, passes that row's z equations. Of the Q^w errors that a row can have on the w columns where u is not
        0, Q^max(w - z, 0) do so. The bound is the expected number of such u, up to a constant factor. It is
        enough to count those of least support, whose w columns have rank w - 1. A row with z >= w is 0 on them, so
        that rank must come from the other rows.
        """
        by_row = self.equations_by_row(errors + erasures)
        log10_size = math.log10(field_size)

        def log10_power_less_one(exponent: int) -> float:
            return exponent * log10_size + math.log10(1 - float(field_size) ** -exponent)

        terms = []
        for weight in range(1, errors + 1):
            free_symbols = sum(max(weight - equations, 0) * rows for equations, rows in by_row)
            most_rank = sum(equations * rows for equations, rows in by_row if equations < weight)
            if free_symbols and most_rank >= weight - 1:
                vectors = log10_choose(errors, weight) + (weight - 1) * math.log10(field_size - 1)
                passing = log10_power_less_one(free_symbols)
                possible = weight * log10_power_less_one(len(self.max_check_orders))
                terms.append(vectors + passing - possible)
        if not self.keeps_all_equations:
            terms.append((errors - self.most_equations) * log10_size)
        return 10 ** min(log10_sum(terms), 0.0)
