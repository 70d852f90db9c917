"""Functions on a curve, each one array indexed by pole order: their products, zeros and interpolation.

The functions form a module over F[x], with one basis element b_l in each class l of pole orders mod gamma. So each
order s that occurs belongs to exactly one monomial x^e b_l. Entry s of a function is the coefficient of that monomial,
and the other entries stay 0. Multiplying by x is then a shift by gamma, and multiplying by anything else in the ring
needs only the table of the products y_i b_l.

True pole orders can be negative or huge. So the orders and classes here are those of the indices into the arrays,
and `Module.floor` is what must be added to an index to give the true order.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply
from agc.geometry.bases import Basis, express_in_basis, reduce_modulo
from agc.kernels.arithmetic import add, add_multiple, add_padded, cancelling, inverse, leading, mul, negate
from agc.kernels.buffers import LANES, padded, writable
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words
from agc.support.lazy import lazy


@dataclass
class Module:
    """A module over the ring R of functions with poles only at the base point, and its map to words."""

    field: Field
    ring_orders: Integers  # [i] = the order of y_i
    orders: Integers  # [l] = the order of b_l
    floor: int  # the true pole order that index 0 stands for
    products: Symbols  # [i, l] = the function y_i b_l, padded
    xs: Symbols  # [P] = x at evaluation point P
    values: Symbols  # [l, P] = b_l at P; for a module of differentials, its residue there

    @property
    def gamma(self) -> int:
        return len(self.orders)

    @property
    def genus(self) -> int:
        """Return the genus of the curve, which is the number of gaps among the ring's orders."""
        return int((self.ring_orders // self.gamma).sum())

    def rebased(self, products: Symbols, orders: Integers, floor: int, values: Symbols) -> Module:
        """Return another module on the same points, with its least order brought below gamma to keep arrays short."""
        shift = int(orders.min()) // self.gamma * self.gamma
        length = int(self.ring_orders.max() + orders.max()) - shift + 1
        shifted = self.field.zeros(self.gamma, self.gamma, padded(length))
        shifted[:, :, :length] = products[:, :, shift : shift + length]
        return replace(self, orders=orders - shift, floor=floor + shift, products=shifted, values=values)

    def monomial_values(self, indices: Integers) -> Words:
        """Return a row for each of these orders: the word of its monomial."""
        residues = indices % self.gamma
        degrees = (indices - self.orders[residues]) // self.gamma
        powers_of_x = self.field.vandermonde(self.xs, degrees.max(initial=0) + 1)
        words = self.field.zeros(len(indices), len(self.xs))
        for word, degree, residue in zip(words, degrees, residues):
            word[:] = self.field.mul(powers_of_x[degree], self.values[residue])
        return words

    def word_of_order(self, order: int) -> Symbols:
        """Return the word of the monomial of this true pole order."""
        return self.monomial_values(np.array([order - self.floor]))[0]

    def action(self, a: int) -> Symbols:
        """Return, at [i, l, m], the coefficient of b_m in y_i b_l, which is a polynomial in x, at x = a."""
        field = self.field
        gamma = self.gamma
        # [s, m] = a^e if monomial s is x^e b_m, and otherwise 0.
        at_a = field.zeros(self.products.shape[2], gamma)
        for m, order in enumerate(self.orders):
            column = at_a[order::gamma, m]
            column[:] = field.power(a, np.arange(len(column)))
        return multiply(field, self.products.reshape(gamma * gamma, -1), at_a).reshape(gamma, gamma, gamma)

    def multiples(self, function: Symbols) -> Symbols:
        """Return the matrix whose row i is y_i times the function, padded."""
        rows = self.field.zeros(self.gamma, len(function) + self.products.shape[2] + LANES)
        _multiples(self.field.table, self.products, self.orders, writable(function), rows)
        return rows[:, : padded(len(function) + self.ring_orders.max())].copy()

    def times(self, multiples: Symbols, function: Symbols) -> Symbols:
        """Return a function of the ring times the element whose `multiples` are given, up to its leading term."""
        product = self.field.zeros(len(function) + multiples.shape[1])
        _times(self.field.table, multiples, self.orders, writable(function), product)
        return product[: np.flatnonzero(product).max(initial=0) + 1]

    def submodule_products(self, basis: Basis) -> Symbols:
        """Return the table of products of a submodule, in terms of its own basis."""
        products = np.stack([self.multiples(function) for function in basis.functions], axis=1)
        express_in_basis(self.field, products.reshape(-1, products.shape[2]), basis)
        return products

    def vanishing(self, skipped: Mask) -> Vanishing:
        """Return the basis eta of the functions that vanish at all points but the skipped ones."""
        return _pass_over_points(self.field, self._basis_rows, self.orders, self.xs, skipped)

    @lazy
    def newton(self) -> Newton:
        """Return Newton's basis for interpolation on all the points."""
        n = len(self.xs)
        rows = self.field.zeros(n, self._basis_rows.shape[1])
        found = _pass_over_points(self.field, self._basis_rows, self.orders, self.xs, np.zeros(n, bool), pivots=rows)
        return Newton(self.field, rows, found.eta, found.eta_orders, found.pivot_orders)

    @lazy
    def _basis_rows(self) -> Symbols:
        """Return, at [l], the values of b_l, then its coefficients, with room to grow into eta."""
        n = len(self.xs)
        highest_eta = n + self.orders.min() + 2 * self.genus + self.gamma  # by Riemann-Roch
        room = padded(max(highest_eta, self.orders.max()) + self.gamma + 1)
        rows = self.field.zeros(self.gamma, n + room)
        rows[:, :n] = self.values
        rows[np.arange(self.gamma), n + self.orders] = 1
        return rows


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
        """Return for each word the least function that takes its values, as [word, order]."""
        n = len(self.rows)
        work = self.field.zeros(len(words), self.rows.shape[1])
        work[:, :n] = self.field.negate(words)
        _interpolate(self.field.table, self.rows, self.orders, work)
        return work[:, n:].copy()

    def reduce(self, functions: Symbols) -> Symbols:
        """Reduce each row modulo eta, in place. It keeps its values, and has only monomials that a message may use."""
        reduce_modulo(self.field, functions, Basis(self.eta, self.eta_orders))
        return functions


def _pass_over_points(
    field: Field, rows: Symbols, orders: Integers, xs: Symbols, skipped: Mask, pivots: Symbols | None = None
) -> Vanishing:
    """Pass over the points that are not skipped, from a basis in `rows` that has these `orders`.

    At each point P the least basis element that is not 0 there is the pivot. It clears the others at P, and is then
    multiplied by x - x(P). What remains at the end is eta, the basis of the functions that vanish at all the points.
    The pivots, scaled to 1 at their points, are Newton's basis for interpolation. A row holds a function twice: its
    values at the n points, then its coefficients by pole order. So one vector operation changes both.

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
    """Do the work of `_pass_over_points`. `pivots` has no rows if Newton's basis is not wanted."""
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
    """Return the class of the least basis element that does not vanish at the point. There always is one."""
    least = -1
    for residue in range(len(basis.rows)):
        if basis.rows[residue, point] and (least < 0 or basis.orders[residue] < basis.orders[least]):
            least = residue
    return least


@kernel
def _interpolate(table: FieldTable, newton_rows: Symbols, orders: Integers, work: Symbols) -> None:
    """Bring the values in each row of `work`, which start as minus a word, to 0. That sums up the word's function."""
    n = len(newton_rows)
    for word in range(len(work)):
        for point in range(n):
            if work[word, point]:
                start = point & -LANES  # the function is 0 before its point, so start at a whole vector
                length = n - start + orders[point] + 1
                factor = negate(table, work[word, point])
                add_multiple(table, work[word], start, factor, newton_rows[point], start, length)


@helper
def add_times(
    table: FieldTable, total: Symbols, at: int, function: Symbols, top: int, multiples: Symbols, orders: Integers
) -> None:
    """Add g times the function to total[at:]. Only its terms up to the order `top` are read.

    The factor g is given by multiples[l] = g b_l, and orders[l] is the order of b_l. Both `total` and the rows of
    `multiples` need room for the sums to run on to a whole vector.
    """
    gamma = len(orders)
    for residue in range(gamma):
        length = leading(multiples[residue], multiples.shape[1] - 1) + 1
        for s in range(orders[residue], top + 1, gamma):
            if function[s]:
                shift = s - orders[residue]  # monomial s is x^e b_l, and x^e is a shift by this much
                add_padded(table, total, at + shift, function[s], multiples[residue], 0, length)


@kernel
def _times(table: FieldTable, multiples: Symbols, orders: Integers, function: Symbols, product: Symbols) -> None:
    add_times(table, product, 0, function, len(function) - 1, multiples, orders)


@kernel
def _multiples(table: FieldTable, products: Symbols, orders: Integers, function: Symbols, rows: Symbols) -> None:
    for i in range(len(products)):
        add_times(table, rows[i], 0, function, len(function) - 1, products[i], orders)
