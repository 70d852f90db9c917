"""The second step of list decoding: the functions f with Q(f) = 0.

f is found a coefficient at a time, from the highest pole order down. If f = w phi + (lower terms) for the monomial
phi, the terms of highest pole order in Q(w phi) must cancel. That is a polynomial equation for w. For each solution
the search goes on with Q(z + w phi), whose roots are what is left of f.

Q is an array [power of z, pole order], so each row is a function as in geometry/modules.py.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import multiply
from agc.geometry.modules import Module, add_times
from agc.kernels.arithmetic import add_multiple, leading
from agc.kernels.buffers import LANES
from agc.kernels.jit import kernel
from agc.kernels.memory import clear
from agc.support.arrays import FieldTable, Integers, Symbols


class _Branch(NamedTuple):
    """One choice of the highest coefficients of f."""

    polynomial: Symbols  # Q(z + the part of f that is chosen)
    message: Symbols  # the coefficients of f, with 0 for those still open
    open_count: int  # how many are open; they are the first ones


class _Monomial(NamedTuple):
    """phi = x^k y, for a basis element y of the ring, in the form in which a kernel multiplies by it."""

    multiples: Symbols  # [i] = y times basis element i
    basis_orders: Integers  # [i] = the pole order of basis element i
    shift: int  # the pole order of x^k


def roots(ring: Module, polynomial: Symbols, orders: Integers, element_powers: Symbols) -> Iterator[Symbols]:
    """The roots of Q among the sums of monomials of these rising pole orders, each as its coefficients.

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
    """The terms of highest pole order in Q(w phi), as a polynomial in w, for the monomial phi of this order."""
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
    """In place, Q(z) becomes Q(z + w phi), by Horner's scheme. `product` is scratch.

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
