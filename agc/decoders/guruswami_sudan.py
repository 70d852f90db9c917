"""The list decoder follows Guruswami and Sudan, "Improved Decoding of Reed-Solomon and Algebraic-Geometry Codes".

A codeword is the values of a function f of pole order at most m, in the ring of the curve. Decoding has three steps:

1. `_interpolate` finds a least polynomial Q(z) over the ring that passes through every received symbol with
   multiplicity s.
2. If f is within the radius, Q(f) has more zeros than poles, and so is 0. `_roots` finds all f with Q(f) = 0.
3. Q may have other roots too, so each is measured against the received word.

An erased position is left out of all three.

Interpolation
-------------
Let h be a function that takes the received values, and J the ideal of the functions that vanish at the points. The Q
of degree at most l, the list size, are spanned by

    J^(s-j) (z - h)^j  for j <= s,   and   z^(j-s) (z - h)^s  for s < j <= l.

"Least" is by weighted degree: pole order, where z counts as m. One basis reduction over F[x] finds that Q.

For the reduction a polynomial is one flat array, with its terms sorted by weighted degree and then by the power of z.
So the term of pole order o in the coefficient of z^j has the index (o + j m) (l + 1) + j, and multiplying by x is a
shift by gamma (l + 1). A function alone is an array indexed by pole order, as in geometry/modules.py.

Roots
-----
f is found a coefficient at a time, from the highest pole order down. If f = w phi + (lower terms) for the monomial
phi, the terms of highest pole order in Q(w phi) must cancel. That is a polynomial equation for w. For each solution
the search goes on with Q(z + w phi), whose roots are what is left of f.

Q is an array [power of z, pole order], so each row is a function as in geometry/modules.py.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import multiply
from agc.decoders.batch import Batch
from agc.decoders.catalog.lists import ListPlan, ListReach
from agc.geometry.bases import reduce_basis
from agc.geometry.modules import Module, add_times
from agc.kernels.arithmetic import add_multiple, leading
from agc.kernels.buffers import LANES
from agc.kernels.jit import kernel
from agc.kernels.memory import clear
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words
from agc.support.lazy import lazy


@dataclass
class ListTables:
    """It holds what the decoder needs to know of a code, for one radius."""

    ring: Module
    constant: Symbols  # the codeword of the function 1; every codeword is a function's values times this
    reach: ListReach
    plan: ListPlan

    @lazy
    def message_orders(self) -> Integers:
        """Return the pole orders up to m, rising. A message is the coefficients of their monomials."""
        return np.array([order for order in range(self.reach.m + 1) if order in self.reach.semigroup])

    @lazy
    def generator(self) -> Words:
        """Return the codeword of each of those monomials."""
        return self.ring.field.mul(self.ring.monomial_values(self.message_orders), self.constant)

    @lazy
    def ideal_powers(self) -> list[Symbols]:
        """Return bases of J^0 to J^s, for the ideal J of all the points."""
        return _powers_of_ideal(self.ring, self.ring.newton.eta, self.plan.multiplicity)

    @lazy
    def element_powers(self) -> Symbols:
        """Return [j, w] = w^j, for every element w of the field and every power of z in Q."""
        field = self.ring.field
        return field.vandermonde(np.arange(field.order), self.plan.list_size + 1)


def decode(tables: ListTables, batch: Batch) -> None:
    """List the codewords within the radius, nearest first, and take the nearest unless it is tied."""
    batch.candidates = []
    for word, erased in enumerate(batch.mask):
        which = np.array([word])
        radius = _radius(tables, erased)
        messages = _candidate_messages(tables, batch.words[word], erased) if radius >= 0 else []
        message_rows = tables.ring.field.array(messages).reshape(-1, len(tables.generator))
        codewords = multiply(tables.ring.field, message_rows, tables.generator)

        distances = batch.changed(which, codewords).sum(axis=1)
        nearest_first = np.argsort(distances, kind="stable")
        listed = nearest_first[distances[nearest_first] <= radius]
        batch.candidates.append(codewords[listed])

        if len(listed) == 0:
            continue
        is_tied = len(listed) > 1 and distances[listed[0]] == distances[listed[1]]
        if not is_tied:
            batch.accept(which, codewords[listed[:1]])


def _radius(tables: ListTables, erased: Mask) -> int:
    """Return the errors that the plan reaches beside these erasures, or -1 if it reaches none."""
    plan = tables.plan
    if not erased.any():
        return plan.radius
    return min(plan.radius, tables.reach.radius(plan.multiplicity, plan.list_size, int(erased.sum())))


def _candidate_messages(tables: ListTables, received: Symbols, erased: Mask) -> list[Symbols]:
    """Return the roots of one word's Q, by steps 1 and 2."""
    ring = tables.ring
    if erased.any():
        ideal = ring.vanishing(erased).eta
        ideal_powers = _powers_of_ideal(ring, ideal, tables.plan.multiplicity)
    else:
        ideal_powers = tables.ideal_powers
    values = ring.field.divide(received, tables.constant)
    polynomial = _interpolate(ring, ideal_powers, values, tables.reach.m, tables.plan.list_size)
    return list(_roots(ring, polynomial, tables.message_orders, tables.element_powers))


def _powers_of_ideal(ring: Module, ideal: Symbols, highest: int) -> list[Symbols]:
    """Return bases of J^0 to J^highest, from one of J.

    A basis is over F[x], with a function in each of its gamma rows.
    """
    whole_ring = ring.multiples(ring.field.array([1]))
    powers = [whole_ring, ideal]
    if highest <= 1:
        return powers
    factors = [ring.multiples(function) for function in ideal]
    while len(powers) <= highest:
        products = [ring.times(factor, function) for factor in factors for function in powers[-1]]
        powers.append(reduce_basis(ring.field, _stack(products), ring.gamma).functions)
    return powers


def _stack(functions: list[Symbols]) -> Symbols:
    """Return them as the rows of one array, with zeros after the shorter ones."""
    rows = np.zeros((len(functions), max(map(len, functions))), functions[0].dtype)
    for row, function in zip(rows, functions):
        row[: len(function)] = function
    return rows


def _interpolate(ring: Module, ideal_powers: list[Symbols], values: Symbols, m: int, list_size: int) -> Symbols:
    """Return Q as [power of z, pole order], for the received value at each point. `ideal_powers` holds J^0 to J^s."""
    z_powers = list_size + 1
    rank = z_powers * ring.gamma
    generators = _generators(ring, ideal_powers, values, m, z_powers)
    basis = reduce_basis(ring.field, generators.reshape(rank, -1), rank)
    least = basis.orders.argmin()  # an order is here the flat index of the leading term
    weighted_degree = basis.orders[least] // z_powers

    # Back from the flat array, by way of [weighted degree, power of z]. Its last row may need filling up.
    flat = np.pad(basis.functions[least], (0, z_powers))[: (weighted_degree + 1) * z_powers]
    terms = flat.reshape(weighted_degree + 1, z_powers)
    polynomial = ring.field.zeros(z_powers, weighted_degree + 1)
    for j in range(z_powers):
        coefficient = terms[j * m :, j]
        polynomial[j, : len(coefficient)] = coefficient
    return polynomial


def _generators(ring: Module, ideal_powers: list[Symbols], values: Symbols, m: int, z_powers: int) -> Symbols:
    """Return the spanning polynomials above, as [j, row of the ideal's basis, weighted degree, power of z]."""
    field = ring.field
    multiplicity = len(ideal_powers) - 1
    minus_h = ring.newton.interpolate(field.negate(values[None]))[0]
    minus_h_multiples = ring.multiples(minus_h)
    # Room for s factors from h or J, the powers of z, and one basis element of the ring.
    highest_degree = multiplicity * minus_h_multiples.shape[1] + z_powers * m + int(ring.ring_orders.max())
    generators = field.zeros(z_powers, ring.gamma, highest_degree + 1, z_powers)
    for j in range(z_powers):
        exponent = min(j, multiplicity)  # of z - h
        for row, function in enumerate(ideal_powers[multiplicity - exponent]):
            # By the binomial theorem, z^(j - t) has the coefficient C(exponent, t) (-h)^t times the function.
            product = function
            for t in range(exponent + 1):
                if t > 0:
                    product = ring.times(minus_h_multiples, product)
                binomial = math.comb(exponent, t) % field.characteristic
                z_power = j - t
                generators[j, row, z_power * m :, z_power][: len(product)] = field.mul(product, binomial)
    return generators


class _Branch(NamedTuple):
    """This is one choice of the highest coefficients of f."""

    polynomial: Symbols  # Q(z + the part of f that is chosen)
    message: Symbols  # the coefficients of f, with 0 for those still open
    open_count: int  # how many are open; they are the first ones


class _Monomial(NamedTuple):
    """This is phi = x^k y, for a basis element y of the ring, in the form in which a kernel multiplies by it."""

    multiples: Symbols  # [i] = y times basis element i
    basis_orders: Integers  # [i] = the pole order of basis element i
    shift: int  # the pole order of x^k


def _roots(ring: Module, polynomial: Symbols, orders: Integers, element_powers: Symbols) -> Iterator[Symbols]:
    """Yield the roots of Q among the sums of monomials of these rising pole orders, each as its coefficients.

    element_powers[j, w] is w^j, for every element w of the field.
    """
    field = ring.field
    scratch = field.zeros(polynomial.shape[1] + ring.products.shape[2] + LANES)
    branches = [_Branch(polynomial, message=field.zeros(len(orders)), open_count=len(orders))]
    while branches:
        branch = branches.pop()
        if branch.open_count == 0:
            q_of_f = branch.polynomial[0]  # the constant term of Q(z + f)
            if not q_of_f.any():
                yield branch.message
            continue

        index = branch.open_count - 1
        order = int(orders[index])
        phi = _monomial(ring, order)
        form = _leading_form(ring, branch.polynomial, order)
        form_values = multiply(field, form[None], element_powers)[0]
        for w in np.flatnonzero(form_values == 0).tolist():
            child = _Branch(branch.polynomial.copy(), branch.message.copy(), open_count=index)
            child.message[index] = w
            _substitute(field.table, phi, w, scratch, child.polynomial)
            branches.append(child)


def _monomial(ring: Module, order: int) -> _Monomial:
    order_class = order % ring.gamma
    return _Monomial(ring.products[order_class], ring.orders, shift=order - int(ring.orders[order_class]))


def _leading_form(ring: Module, polynomial: Symbols, order: int) -> Symbols:
    """Return the terms of highest pole order in Q(w phi), as a polynomial in w, for the monomial phi of this order."""
    field = ring.field
    z_powers, length = polynomial.shape
    is_term = polynomial != 0
    # The pole order of each coefficient Q_j, and of Q_j phi^j. The latter is -1 where Q_j = 0.
    coefficient_orders = length - 1 - is_term[:, ::-1].argmax(axis=1)
    term_orders = np.where(is_term.any(axis=1), coefficient_orders + order * np.arange(z_powers), -1)

    phi_class = order % ring.gamma
    form = field.zeros(z_powers)
    for j in np.flatnonzero(term_orders == term_orders.max()):
        # A product of two monomials need not be monic. So each of the j factors phi multiplies the leading coefficient
        # of Q_j by a constant, which depends on the class mod gamma that the product has reached.
        classes = (coefficient_orders[j] + order * np.arange(j)) % ring.gamma
        constants = ring.products[phi_class, classes, ring.orders[phi_class] + ring.orders[classes]]
        leading_coefficient = polynomial[j, coefficient_orders[j]]
        form[j] = field.primitive_power(field.log[leading_coefficient] + field.log[constants].sum())
    return form


@kernel
def _substitute(table: FieldTable, phi: _Monomial, w: int, product: Symbols, polynomial: Symbols) -> None:
    """Turn Q(z) in place into Q(z + w phi), by Horner's scheme. `product` is scratch.

    phi has an order of at most m, so the weighted degree does not rise and the rows are long enough.
    """
    z_powers, length = polynomial.shape
    for finished in range(z_powers - 1):
        # One division by z - w phi, which leaves the final coefficient of z^finished.
        for j in range(z_powers - 1, finished, -1):
            top = leading(polynomial[j], length - 1)
            if top >= 0:
                # Q_(j-1) += w x^k (y Q_j)
                clear(product, 0, len(product))
                add_times(table, product, 0, polynomial[j], top, phi.multiples, phi.basis_orders)
                add_multiple(table, polynomial[j - 1], phi.shift, w, product, 0, length - phi.shift)
