"""Functions on a curve, each one array indexed by pole order.

The functions form a module over F[x] with one basis element in each class of pole orders mod gamma.
Entry s is the coefficient of the monomial of order s, so multiplying by x is a shift by gamma.
"""

from dataclasses import dataclass, replace

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add, add_multiple, add_padded, cancelling, inverse, leading, mul, negate, scale
from agc.kernels.buffers import LANES, padded, writable
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.lazy import Array, lazy


@dataclass
class Module:
    """A module over the ring R of functions with poles only at the base point, and its map to words."""

    field: Field
    ring_orders: Array  # of the basis y_i of R, by class
    orders: Array  # of this module's basis, by class, as indices into its arrays
    floor: int  # the pole order that index 0 stands for
    products: Array  # [i, l] = y_i times basis element l
    xs: Array  # x at each point
    values: Array  # [l, P] = basis element l at point P

    @property
    def gamma(self) -> int:
        return len(self.orders)

    @property
    def genus(self) -> int:
        return int((self.ring_orders // self.gamma).sum())

    def rebased(self, products: Array, orders: Array, floor: int, values: Array) -> "Module":
        """Another module on the same points, with its least order brought below gamma to keep arrays short."""
        shift = int(orders.min()) // self.gamma * self.gamma
        length = int(self.ring_orders.max() + orders.max()) - shift + 1
        table = self.field.zeros(self.gamma, self.gamma, padded(length))
        table[:, :, :length] = products[:, :, shift : shift + length]
        return replace(self, orders=orders - shift, floor=floor + shift, products=table, values=values)

    def monomial_values(self, indices: Array) -> Array:
        """A row for each index: the word of that monomial."""
        classes = indices % self.gamma
        degrees = (indices - self.orders[classes]) // self.gamma
        powers = self.field.vandermonde(self.xs, degrees.max(initial=0) + 1)
        rows = self.field.zeros(len(indices), len(self.xs))
        for row, degree, kind in zip(rows, degrees, classes):
            row[:] = self.field.mul(powers[degree], self.values[kind])
        return rows

    def multiples(self, function: Array) -> Array:
        """Row i is y_i times the function, padded."""
        rows = self.field.zeros(self.gamma, len(function) + self.products.shape[2] + LANES)
        _multiples(self.field.table, self.products, self.orders, writable(function), rows)
        return rows[:, : padded(len(function) + self.ring_orders.max())].copy()

    def times(self, multiples: Array, function: Array) -> Array:
        """In the ring: the function times the element whose `multiples` are given."""
        product = self.field.zeros(len(function) + multiples.shape[1])
        _times(self.field.table, multiples, self.orders, writable(function), product)
        return product[: np.flatnonzero(product).max(initial=0) + 1]

    @lazy
    def start(self) -> Array:
        """The basis as rows of [values | coefficients], with room for `impose` to work in."""
        n = len(self.xs)
        top = n + self.orders.min() + 2 * self.genus + self.gamma  # by Riemann-Roch no basis goes higher
        rows = self.field.zeros(self.gamma, n + padded(max(top, self.orders.max()) + self.gamma + 1))
        rows[:, :n] = self.values
        rows[np.arange(self.gamma), n + self.orders] = 1
        return rows

    def vanishing(self, skipped: Array, newton: Array | None = None) -> tuple[Array, Array, Array]:
        """The basis eta of the functions that vanish at all points not skipped, its orders, and each point's."""
        rows, tops, steps = self.start.copy(), self.orders.copy(), np.zeros(len(self.xs), np.int64)
        newton = rows[:0] if newton is None else newton
        _impose(self.field.table, rows, tops, self.xs, skipped, newton, steps, self.field.zeros(rows.shape[1]))
        return rows[:, len(self.xs) :].copy(), tops, steps

    @lazy
    def newton(self) -> "Newton":
        rows = self.field.zeros(len(self.xs), self.start.shape[1])
        return Newton(self.field, rows, *self.vanishing(np.zeros(len(self.xs), bool), rows))


@dataclass
class Newton:
    """Newton's basis for interpolation: function P is the least that is 1 at P and 0 at the points before."""

    field: Field
    rows: Array  # [values | coefficients]
    eta: Array
    eta_orders: Array
    orders: Array

    def interpolate(self, words: Array) -> Array:
        """The least function that takes the values of each word."""
        n = len(self.rows)
        work = self.field.zeros(len(words), self.rows.shape[1])
        work[:, :n] = self.field.negate(words)
        _interpolate(self.field.table, self.rows, self.orders, work)
        return work[:, n:].copy()

    def reduce(self, functions: Array) -> Array:
        """In place, modulo eta: the same values, from only the monomials that a message may use."""
        _reduce_modulo(self.field.table, functions, self.eta, self.eta_orders)
        return functions


@helper
def add_times(field: Array, total: Array, at: int, function: Array, top: int, multiples: Array, orders: Array) -> None:
    """total[at:] += sum_s function[s] x^e multiples[l], where monomial s is x^e times basis element l."""
    for kind in range(len(orders)):
        length = leading(multiples[kind], multiples.shape[1] - 1) + 1
        for s in range(orders[kind], top + 1, len(orders)):
            if function[s]:
                add_padded(field, total, at + s - orders[kind], function[s], multiples[kind], 0, length)


@kernel
def _times(field: Array, multiples: Array, orders: Array, function: Array, product: Array) -> None:
    add_times(field, product, 0, function, len(function) - 1, multiples, orders)


@kernel
def _multiples(field: Array, products: Array, orders: Array, function: Array, rows: Array) -> None:
    for i in range(len(products)):
        add_times(field, rows[i], 0, function, len(function) - 1, products[i], orders)


@kernel
def _impose(
    field: Array, rows: Array, tops: Array, xs: Array, skipped: Array, newton: Array, steps: Array, old: Array
) -> None:
    """At each point, the least row that is not 0 there clears the others and is multiplied by x - x(P)."""
    gamma, n = len(rows), len(xs)
    for point in range(n):
        if skipped[point]:
            continue
        least = -1
        for kind in range(gamma):
            if rows[kind, point] and (least < 0 or tops[kind] < tops[least]):
                least = kind
        pivot, top = rows[least], tops[least]
        length = n + top + 1 - point
        for kind in range(gamma):
            if kind != least and rows[kind, point]:
                add_multiple(
                    field, rows[kind], point, cancelling(field, rows[kind, point], pivot[point]), pivot, point, length
                )
        if len(newton):
            add_multiple(field, newton[point], point, inverse(field, pivot[point]), pivot, point, length)
        steps[point] = top
        minus_x = negate(field, xs[point])
        for later in range(point, n):
            pivot[later] = mul(field, pivot[later], add(field, xs[later], minus_x))
        copy(old, 0, pivot, n, top + 1)
        clear(pivot, n, gamma)
        copy(pivot, n + gamma, old, 0, top + 1)
        add_multiple(field, pivot, n, minus_x, old, 0, top + 1)
        tops[least] = top + gamma


@kernel
def _interpolate(field: Array, newton: Array, orders: Array, work: Array) -> None:
    n = len(newton)
    for word in range(len(work)):
        for point in range(n):
            if work[word, point]:
                start = point & -LANES
                factor = negate(field, work[word, point])
                add_multiple(field, work[word], start, factor, newton[point], start, n + orders[point] + 1 - start)


@kernel
def _reduce_modulo(field: Array, functions: Array, basis: Array, tops: Array) -> None:
    for word in range(len(functions)):
        for s in range(functions.shape[1] - 1, -1, -1):
            kind = s % len(tops)
            if s >= tops[kind] and functions[word, s]:
                factor = negate(field, functions[word, s])
                add_multiple(field, functions[word], s - tops[kind], factor, basis[kind], 0, tops[kind] + 1)


@kernel
def _reduce_basis(field: Array, rows: Array, tops: Array, owners: Array) -> None:
    for entering in range(len(rows)):
        row = entering
        top = leading(rows[row], rows.shape[1] - 1)
        while top >= 0:
            kind = top % len(owners)
            other = owners[kind]
            if other < 0 or tops[kind] > top:
                scale(field, rows[row], 0, inverse(field, rows[row, top]), top + 1)
                owners[kind], row = row, other
                tops[kind], top = top, tops[kind]
                if other < 0:
                    break
            factor = negate(field, rows[row, top])
            add_multiple(field, rows[row], top - tops[kind], factor, rows[owners[kind]], 0, tops[kind] + 1)
            top = leading(rows[row], top)


def reduce_basis(field: Field, generators: Array, rank: int) -> tuple[Array, Array]:
    """The least monic element of each class mod `rank` in the span over F[x], and its order (-1: none).

    This is Mulders and Storjohann's reduction, with x as a shift by `rank`. It overwrites the generators.
    """
    tops, owners = np.full((2, rank), -1)
    _reduce_basis(field.table, generators, tops, owners)
    return generators[owners, : tops.max() + 1], tops


@kernel
def _divide(field: Array, functions: Array, tops: Array, starts: Array, places: Array, terms: Array) -> None:
    for row in range(len(functions)):
        function = functions[row]
        for s in range(len(function) - 1, -1, -1):
            if function[s]:
                kind = s % len(tops)
                factor = negate(field, function[s])
                for term in range(starts[kind], starts[kind + 1] - 1):
                    at = places[term] + s - tops[kind]
                    function[at] = add(field, function[at], mul(field, factor, terms[term]))


def submodule_products(module: Module, basis: Array, tops: Array) -> Array:
    """The table of products in terms of a submodule's monic basis, whose element l has order tops[l]."""
    products = np.stack([module.multiples(function) for function in basis], axis=1)
    kinds, places = np.nonzero(basis)
    starts = np.searchsorted(kinds, np.arange(len(basis) + 1))
    _divide(
        module.field.table, products.reshape(-1, products.shape[2]), tops, starts, places.copy(), basis[kinds, places]
    )
    return products
