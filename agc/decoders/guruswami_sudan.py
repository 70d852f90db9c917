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

Soft decisions give each point several symbols, with multiplicities of their own. Then z - h changes from one factor to
the next: each takes the symbols of the highest multiplicity that is left, and J^(s-j) becomes the ideal with zeros of
those orders.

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

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import multiply
from agc.decoders.batch import Batch
from agc.decoders.catalog.lists import ListPlan, ListReach
from agc.decoders.structures import OnePointStructure
from agc.geometry.bases import reduce_basis
from agc.geometry.modules import Module, add_times
from agc.kernels.arithmetic import add_multiple, leading
from agc.kernels.buffers import LANES
from agc.kernels.jit import kernel
from agc.kernels.memory import clear
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words
from agc.support.lazy import lazy


class Interpolation:
    """This finds the codewords among the roots of a least Q, whose degree in z is at most the list size."""

    def __init__(self, functions: OnePointStructure, list_size: int) -> None:
        self.ring = functions.ring()
        self.semigroup = functions.semigroup
        self.max_order = functions.max_message_order
        self.list_size = list_size
        self._constant = functions.word_of_one()  # every codeword is a function's values times this

    @lazy
    def _message_orders(self) -> Integers:
        """Return the pole orders up to m, rising. A message is the coefficients of their monomials."""
        return np.array([order for order in range(self.max_order + 1) if order in self.semigroup])

    @lazy
    def _generator(self) -> Words:
        """Return the codeword of each of those monomials."""
        return self.ring.field.mul(self.ring.monomial_values(self._message_orders), self._constant)

    @lazy
    def _element_powers(self) -> Symbols:
        """Return [j, w] = w^j, for every element w of the field and every power of z in Q."""
        field = self.ring.field
        return field.vandermonde(np.arange(field.order), self.list_size + 1)

    def codewords_through(self, symbols: Words, multiplicities: Integers) -> Words:
        """Return the codewords for a Q through several symbols at each point. Both arrays are [choice, point]."""
        left = multiplicities.copy()
        points = np.arange(left.shape[1])
        layers, zeros = [], []
        while (orders := left.max(axis=0)).any():
            highest = left.argmax(axis=0)
            left[highest, points] -= orders > 0
            layers.append(symbols[highest, points])
            zeros.append(left.max(axis=0) < orders)
        return self.codewords(self.ideals(zeros), layers)

    def ideals(self, zeros: Sequence[Mask]) -> list[Symbols]:
        """Return bases of ideals, down to the whole ring. Ideal j has one zero more than the next at zeros[j].

        A basis is over F[x], with a function in each of its gamma rows.
        """
        ring = self.ring
        ideals = [ring.multiples(ring.field.array([1]))]
        for is_zero in reversed(zeros):
            factor = ring.newton.eta if is_zero.all() else ring.vanishing(~is_zero).eta
            if len(ideals) > 1:
                products = [ring.times(left, right) for left in map(ring.multiples, factor) for right in ideals[0]]
                factor = reduce_basis(ring.field, _stack(products), ring.gamma).functions
            ideals.insert(0, factor)
        return ideals

    def codewords(self, ideals: list[Symbols], layers: Sequence[Symbols]) -> Words:
        """Take steps 1 and 2. Factor j of the spanning polynomials passes through the symbols layers[j]."""
        ring, field = self.ring, self.ring.field
        values = field.divide(field.array(layers[: self.list_size]).reshape(-1, len(self._constant)), self._constant)
        generators = _generators(
            ring, ideals, ring.newton.interpolate(field.negate(values)), self.max_order, self.list_size
        )
        polynomial = _least(ring, generators, self.max_order)
        messages = list(_roots(ring, polynomial, self._message_orders, self._element_powers))
        return multiply(field, field.array(messages).reshape(-1, len(self._generator)), self._generator)


@dataclass
class ListTables:
    """It holds what the decoder needs to know of a code, for one radius."""

    interpolation: Interpolation
    reach: ListReach
    plan: ListPlan

    @lazy
    def ideal_powers(self) -> list[Symbols]:
        """Return bases of J^s down to J^0, for the ideal J of all the points."""
        return self.interpolation.ideals([np.ones(self.reach.n, bool)] * self.plan.multiplicity)


def decode(tables: ListTables, batch: Batch) -> None:
    """List the codewords within the radius, nearest first, and take the nearest unless it is tied."""
    batch.candidates = []
    for word, erased in enumerate(batch.mask):
        which = np.array([word])
        radius = _radius(tables, erased)
        codewords = _candidates(tables, batch.words[word], erased) if radius >= 0 else batch.words[:0]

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


def _candidates(tables: ListTables, received: Symbols, erased: Mask) -> Words:
    multiplicity = tables.plan.multiplicity
    ideals = tables.interpolation.ideals([~erased] * multiplicity) if erased.any() else tables.ideal_powers
    return tables.interpolation.codewords(ideals, [received] * multiplicity)


def _stack(functions: list[Symbols]) -> Symbols:
    """Return them as the rows of one array, with zeros after the shorter ones."""
    rows = np.zeros((len(functions), max(map(len, functions))), functions[0].dtype)
    for row, function in zip(rows, functions):
        row[: len(function)] = function
    return rows


def _least(ring: Module, generators: Symbols, m: int) -> Symbols:
    """Return the least Q that they span, as [power of z, pole order]."""
    z_powers = len(generators)
    rank = z_powers * ring.gamma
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


def _generators(ring: Module, ideals: list[Symbols], minus_h: Symbols, m: int, list_size: int) -> Symbols:
    """Return the spanning polynomials above, as [j, row of the ideal's basis, weighted degree, power of z]."""
    field = ring.field
    nothing = field.zeros(1)
    terms = {}
    product = [field.array([1])]  # of the first j factors, by the power of z
    for j in range(list_size + 1):
        for row, function in enumerate(ideals[min(j, len(ideals) - 1)]):
            multiples = ring.multiples(function)
            for power, coefficient in enumerate(product):
                terms[j, row, power] = ring.times(multiples, coefficient)
        shifted = [nothing, *product]
        if j < len(minus_h):
            multiples = ring.multiples(minus_h[j])
            for power, coefficient in enumerate(product):
                shifted[power] = field.add(*_stack([shifted[power], ring.times(multiples, coefficient)]))
        product = shifted
    length = max(power * m + len(term) for (_, _, power), term in terms.items())
    generators = field.zeros(list_size + 1, ring.gamma, length, list_size + 1)
    for (j, row, power), term in terms.items():
        generators[j, row, power * m :, power][: len(term)] = term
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
