"""The functions that vanish at given points, and the function that takes given values.

Both come from one pass over the points, which starts with the module's basis. At each point P the least basis
element that is not 0 there is the pivot. It clears the others at P, and is then multiplied by x - x(P). What remains
at the end is eta, the basis of the functions that vanish at all the points. The pivots, scaled to 1 at their points,
are Newton's basis for interpolation.

A row here holds a function twice: its values at the n points, then its coefficients by pole order. So one vector
operation changes both.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.geometry.bases import Basis, reduce_modulo
from agc.kernels.arithmetic import add, add_multiple, cancelling, inverse, mul, negate
from agc.kernels.buffers import LANES
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words


class Vanishing(NamedTuple):
    """The outcome of a pass over the points."""

    eta: Symbols  # [class, order]
    eta_orders: Integers  # [class]
    pivot_orders: Integers  # [P] = the order of the pivot at P, or 0 if P was skipped


@dataclass
class Newton:
    """Newton's basis for interpolation: function P is the least that is 1 at P and 0 at the points before."""

    field: Field
    rows: Symbols  # [P] = the values of function P, then its coefficients
    eta: Symbols  # [class, order]
    eta_orders: Integers  # [class]
    orders: Integers  # [P] = the order of function P

    def interpolate(self, words: Words) -> Symbols:
        """[word, order]: for each word, the least function that takes its values."""
        n = len(self.rows)
        work = self.field.zeros(len(words), self.rows.shape[1])
        work[:, :n] = self.field.negate(words)
        _interpolate(self.field.table, self.rows, self.orders, work)
        return work[:, n:].copy()

    def reduce(self, functions: Symbols) -> Symbols:
        """Each row modulo eta, in place: the same values, from only the monomials that a message may use."""
        reduce_modulo(self.field, functions, Basis(self.eta, self.eta_orders))
        return functions


def impose_zeros(
    field: Field, rows: Symbols, orders: Integers, xs: Symbols, skipped: Mask, pivots: Symbols | None = None
) -> Vanishing:
    """Pass over the points that are not skipped, from a basis in `rows` that has these `orders`.

    The rows must be long enough for eta, and are not changed. If `pivots` is given, as a row of zeros for each
    point, it receives Newton's basis.
    """
    n = len(xs)
    basis = _Shrinking(rows.copy(), orders.copy(), np.empty(rows.shape[1], field.dtype))
    pivot_orders = np.zeros(n, np.int64)
    _impose_zeros(field.table, basis, xs, skipped, rows[:0] if pivots is None else pivots, pivot_orders)
    return Vanishing(basis.rows[:, n:].copy(), basis.orders, pivot_orders)


class _Shrinking(NamedTuple):
    """The basis of the functions that vanish at the points so far. Values at earlier points are not kept up."""

    rows: Symbols  # [class] = values, then coefficients
    orders: Integers  # [class]
    scratch: Symbols  # room for one row


@kernel
def _impose_zeros(
    table: FieldTable, basis: _Shrinking, xs: Symbols, skipped: Mask, pivots: Symbols, pivot_orders: Integers
) -> None:
    """`pivots` has no rows if Newton's basis is not wanted."""
    gamma = len(basis.rows)
    n = len(xs)
    for point in range(n):
        if skipped[point]:
            continue
        # 1. Choose the pivot. All that matters of its row runs from the value here to the leading coefficient.
        least = _least_not_zero_at(basis, point)
        pivot = basis.rows[least]
        order = basis.orders[least]
        length = n - point + order + 1

        # 2. Clear the others at this point. Those that need it are of higher order, so they keep their orders.
        for residue in range(gamma):
            row = basis.rows[residue]
            if residue != least and row[point]:
                add_multiple(table, row, point, cancelling(table, row[point], pivot[point]), pivot, point, length)

        # 3. Record the pivot, scaled to 1 here.
        pivot_orders[point] = order
        if len(pivots):
            add_multiple(table, pivots[point], point, inverse(table, pivot[point]), pivot, point, length)

        # 4. Multiply the pivot by x - a, where a = x(P): first its values, then its coefficients, which start at n.
        minus_a = negate(table, xs[point])
        for later in range(point, n):
            pivot[later] = mul(table, pivot[later], add(table, xs[later], minus_a))
        copy(basis.scratch, 0, pivot, n, order + 1)
        clear(pivot, n, gamma)
        copy(pivot, n + gamma, basis.scratch, 0, order + 1)
        add_multiple(table, pivot, n, minus_a, basis.scratch, 0, order + 1)
        basis.orders[least] = order + gamma


@helper
def _least_not_zero_at(basis: _Shrinking, point: int) -> int:
    """The class of the least basis element that does not vanish at the point. There always is one."""
    least = -1
    for residue in range(len(basis.rows)):
        if basis.rows[residue, point] and (least < 0 or basis.orders[residue] < basis.orders[least]):
            least = residue
    return least


@kernel
def _interpolate(table: FieldTable, newton_rows: Symbols, orders: Integers, work: Symbols) -> None:
    """Each row of `work` starts with minus a word as its values. Bringing those to 0 sums up its function."""
    n = len(newton_rows)
    for word in range(len(work)):
        for point in range(n):
            if work[word, point]:
                start = point & -LANES  # the function is 0 before its point, so start at a whole vector
                length = n - start + orders[point] + 1
                factor = negate(table, work[word, point])
                add_multiple(table, work[word], start, factor, newton_rows[point], start, length)
