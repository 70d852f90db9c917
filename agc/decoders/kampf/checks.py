"""A code's parity checks as Kampf's decoders take them: one for each monomial up to a pole order.

On the Hermitian curve y^q + y = x^(q+1), the monomials phi_0, phi_1, ... are the x^a y^b with a <= q, sorted by
their pole order a q + b (q + 1). With q = 0 that gives 1, y, y^2, ..., so a Reed-Solomon code fits as well.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.support.arrays import Integers, Symbols, Words

GAP = -2  # no monomial has this pole order; -1 is left for other uses


class Monomials(NamedTuple):
    """phi_0, phi_1, ..., at least as far as any locator goes. Rows of symbols are padded to whole vectors."""

    q: int
    orders: Integers  # [i] = the pole order of phi_i
    index_of: Integers  # [order] = the i of that pole order, or GAP
    values: Symbols  # [i, position] = phi_i there
    check_columns: Symbols  # [position, i] = what an error of 1 there adds to syndrome i

    @classmethod
    def of(cls, q: int, orders: Integers, values: Symbols, check_columns: Symbols) -> Monomials:
        index_of = np.full(orders[-1] + 1, GAP)
        index_of[orders] = np.arange(len(orders))
        return cls(q, orders, index_of, values, check_columns)


@dataclass
class Checks:
    field: Field
    monomials: Monomials
    count: int  # of syndromes
    syndromes: Callable[[Words], Symbols]  # from words to a row of syndromes for each

    @property
    def n(self) -> int:
        return len(self.monomials.check_columns)


def exponents(q: int, orders: Integers) -> tuple[Integers, Integers]:
    """The a and the b of the monomials x^a y^b with these pole orders."""
    x_degrees = -orders % (q + 1)
    return x_degrees, (orders - x_degrees * q) // (q + 1)
