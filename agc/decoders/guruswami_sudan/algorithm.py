"""Guruswami and Sudan, "Improved Decoding of Reed-Solomon and Algebraic-Geometry Codes".

Interpolation finds a least Q(z) over the curve's ring that passes through every received symbol with
multiplicity s. With h the interpolated word and J the ideal of the points, those Q are spanned by
J^(s-j) (z - h)^j and z^(j-s) (z - h)^s, so one basis reduction finds it. Every codeword within the
radius is a root of Q. The roots are found a coefficient at a time, from the highest pole order down.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from agc.algebra.matrices import multiply
from agc.decoders.batch import Batch
from agc.decoders.reach import ListPlan, ListReach
from agc.geometry.modules import Module, add_times, reduce_basis
from agc.kernels.arithmetic import add_multiple, leading
from agc.kernels.buffers import LANES
from agc.kernels.jit import kernel
from agc.kernels.memory import clear
from agc.support.lazy import Array, lazy


@dataclass
class ListTables:
    ring: Module
    constant: Array  # the codeword of the function 1
    reach: ListReach
    plan: ListPlan

    @lazy
    def message_orders(self) -> Array:
        return np.array([order for order in range(self.reach.m + 1) if order in self.reach.semigroup])

    @lazy
    def generator(self) -> Array:
        return self.ring.field.mul(self.ring.monomial_values(self.message_orders), self.constant)

    @lazy
    def ideal_powers(self) -> list[Array]:
        return _powers(self.ring, self.ring.newton.eta, self.plan.multiplicity)

    @lazy
    def element_powers(self) -> Array:
        return self.ring.field.vandermonde(np.arange(self.ring.field.order), self.plan.list_size + 1)


def decode(code: ListTables, batch: Batch) -> None:
    """List the codewords within the radius, nearest first, and take the nearest unless it is tied."""
    field, plan = code.ring.field, code.plan
    batch.candidates = []
    for word, erased in enumerate(batch.mask):
        radius, ideals = plan.radius, code.ideal_powers
        if erased.any():
            radius = min(radius, code.reach.radius(plan.multiplicity, plan.list_size, int(erased.sum())))
            ideals = _powers(code.ring, code.ring.vanishing(erased)[0], plan.multiplicity)
        messages = []
        if radius >= 0:
            messages = list(_roots(code, _interpolate(code, ideals, field.divide(batch.words[word], code.constant))))
        codewords = multiply(field, field.array(messages).reshape(-1, len(code.generator)), code.generator)
        distances = batch.changed(np.array([word]), codewords).sum(axis=1)
        nearest = np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= radius)]
        batch.candidates.append(codewords[nearest])
        if len(nearest) == 1 or (len(nearest) and distances[nearest[0]] < distances[nearest[1]]):
            batch.accept(np.array([word]), codewords[nearest[:1]], np.array([True]))


def _stack(functions: list[Array]) -> Array:
    rows = np.zeros((len(functions), max(map(len, functions))), functions[0].dtype)
    for row, function in zip(rows, functions):
        row[: len(function)] = function
    return rows


def _powers(ring: Module, ideal: Array, highest: int) -> list[Array]:
    """Bases of the ideal's powers, from the 0th."""
    powers = [ring.multiples(ring.field.array([1])), ideal]
    factors = [ring.multiples(function) for function in ideal] if highest > 1 else []
    while len(powers) <= highest:
        products = [ring.times(factor, function) for factor in factors for function in powers[-1]]
        powers.append(reduce_basis(ring.field, _stack(products), ring.gamma)[0])
    return powers


def _interpolate(code: ListTables, ideals: list[Array], word: Array) -> Array:
    """Row j is the coefficient of z^j in Q."""
    ring, field, m = code.ring, code.ring.field, code.reach.m
    s, width = code.plan.multiplicity, code.plan.list_size + 1
    minus_h = ring.multiples(ring.newton.interpolate(field.negate(word[None]))[0])
    # Index (order + j m) * width + j sorts the terms of Q by weighted degree.
    top = s * minus_h.shape[1] + width * m + ring.ring_orders.max()
    generators = field.zeros(width, ring.gamma, top + 1, width)
    for j in range(width):
        exponent = min(j, s)
        for kind, function in enumerate(ideals[s - exponent]):
            for degree in range(j, j - exponent - 1, -1):
                binomial = math.comb(exponent, j - degree) % field.characteristic
                generators[j, kind, degree * m :, degree][: len(function)] = field.mul(function, binomial)
                function = ring.times(minus_h, function)
    basis, tops = reduce_basis(field, generators.reshape(width * ring.gamma, -1), width * ring.gamma)
    weight = tops.min() // width
    terms = np.pad(basis[tops.argmin()], (0, width))[: (weight + 1) * width].reshape(-1, width)
    polynomial = field.zeros(width, weight + 1)
    for j in range(width):
        coefficient = terms[j * m :, j]
        polynomial[j, : len(coefficient)] = coefficient
    return polynomial


def _leading_form(ring: Module, polynomial: Array, order: int) -> Array:
    """The terms of highest pole order in Q(w phi), as a polynomial in w, for the monomial phi of this order."""
    present = polynomial != 0
    tops = polynomial.shape[1] - 1 - present[:, ::-1].argmax(axis=1)
    weights = np.where(present.any(axis=1), tops + order * np.arange(len(tops)), -1)
    form = ring.field.zeros(len(tops))
    for j in np.flatnonzero(weights == weights.max()):
        kind, kinds = order % ring.gamma, (tops[j] + order * np.arange(j)) % ring.gamma
        carries = ring.products[kind, kinds, ring.orders[kind] + ring.orders[kinds]]
        form[j] = ring.field.primitive_power(ring.field.log[polynomial[j, tops[j]]] + ring.field.log[carries].sum())
    return form


def _roots(code: ListTables, polynomial: Array) -> Iterator[Array]:
    """The messages f with Q(f) = 0."""
    ring, field, orders = code.ring, code.ring.field, code.message_orders
    scratch = field.zeros(polynomial.shape[1] + ring.products.shape[2] + LANES)
    branches = [(polynomial, field.zeros(len(orders)), len(orders))]
    while branches:
        polynomial, message, open_places = branches.pop()
        if open_places == 0:
            if not polynomial[0].any():
                yield message
            continue
        order = orders[open_places - 1]
        form = multiply(field, _leading_form(ring, polynomial, order)[None], code.element_powers)[0]
        for root in np.flatnonzero(form == 0).tolist():
            shifted, longer = polynomial.copy(), message.copy()
            longer[open_places - 1] = root
            _substitute(field.table, ring.products[order % ring.gamma], ring.orders, order, root, shifted, scratch)
            branches.append((shifted, longer, open_places - 1))


@kernel
def _substitute(
    field: Array, multiples: Array, orders: Array, order: int, root: int, polynomial: Array, product: Array
) -> None:
    """Q(z) to Q(z + root * phi), by Horner's scheme. The weighted degree does not rise."""
    shift = order - orders[order % len(orders)]
    length = polynomial.shape[1]
    for low in range(len(polynomial) - 1):
        for j in range(len(polynomial) - 1, low, -1):
            top = leading(polynomial[j], length - 1)
            if top >= 0:
                clear(product, 0, len(product))
                add_times(field, product, 0, polynomial[j], top, multiples, orders)
                add_multiple(field, polynomial[j - 1], shift, root, product, 0, length - shift)
