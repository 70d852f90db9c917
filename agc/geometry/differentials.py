"""The module of the differential code, with residues in place of values.

Let J be the functions that vanish at all evaluation points, with basis eta. The differentials are the dual of J over
F[x]. The dual basis element eta_j* takes a function f to its coefficient of eta_j, which is a polynomial in x if f
lies in J, and a rational function otherwise. From this follow the three things that make a module:

- Orders. That of eta_j* is gamma minus that of eta_j.
- Products. The coefficient of eta_l* in y_i eta_j* is that of eta_j in y_i eta_l: the table is the transpose of J's.
- Residues. Expand eta_j*(f) in falling powers of x. By the residue theorem its coefficient of 1 / x is the sum over
  the points P of f(P) times the residue of eta_j* at P. With Newton's functions as f, this is a triangular system.

Codes need only those tables. For people to read, `dual_basis` writes the same differentials as functions times dx.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import trim
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import add_rows, invert, multiply, null_space, pad_columns
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.geometry.algebras import Algebra
from agc.geometry.bases import Basis, Lattice, by_order, reduce_modulo
from agc.geometry.modules import Module
from agc.support.arrays import Integers, Symbols


def dual_module(module: Module) -> Module:
    """Return the module whose words, up to the order -m - 1, are the dual of this module's words up to the order m."""
    gamma = module.gamma
    eta_orders = module.newton.eta_orders
    # Indices cannot be negative, so they count down from a multiple of gamma that no order of eta exceeds.
    ceiling = (int(eta_orders.max()) + gamma - 1) // gamma * gamma
    dual_orders = ceiling - eta_orders  # [j] = the index of eta_j*
    floor = gamma - ceiling - module.floor
    j_of_class = -np.arange(gamma) % gamma  # eta_j* lies in the class of -j
    residues = np.ascontiguousarray(_residues(module).T[j_of_class])
    return module.rebased(_transposed_products(module, dual_orders), dual_orders[j_of_class], floor, residues)


def _transposed_products(module: Module, dual_orders: Integers) -> Symbols:
    """Return, at [i, class], y_i times the dual basis element of that class. dual_orders[j] is the order of eta_j*."""
    gamma = module.gamma
    eta = Basis(module.newton.eta, module.newton.eta_orders)
    products = module.submodule_products(eta)
    # A term x^e eta_j in y_i eta_l becomes the term x^e eta_l* in y_i eta_j*.
    i, ell, s = np.nonzero(products)
    j = s % gamma
    order_of_power = s - eta.orders[j]
    transposed = module.field.zeros(gamma, gamma, module.ring_orders.max() + dual_orders.max() + 1)
    transposed[i, -j % gamma, dual_orders[ell] + order_of_power] = products[i, ell, s]
    return transposed


def _residues(module: Module) -> Symbols:
    """Return, at [P, j], the residue of eta_j* at P."""
    field = module.field
    n = len(module.xs)
    newton_values = module.newton.rows[:, :n]
    residues = pad_columns(_residue_sums(module), copy=True)
    # Newton function P is 0 before P and 1 at P. So the residue at P is its sum, less what the later points add.
    points = np.arange(n)
    for point in range(n - 2, -1, -1):
        weights = field.negate(newton_values[point, point + 1 :])
        add_rows(field.table, weights, residues, points[point + 1 :], residues, points[point : point + 1], module.gamma)
    return residues[:, : module.gamma]


def _residue_sums(module: Module) -> Symbols:
    """Return, at [P, j], the coefficient of 1 / x in eta_j*(f), where f is Newton function P."""
    eta_orders = module.newton.eta_orders
    # A monomial below every eta_j / x has no such coefficient, and no Newton function reaches the highest eta_j.
    orders = range(int(eta_orders.min()) - module.gamma, int(eta_orders.max()))
    by_monomial = _inverse_x_coefficients(module, orders)
    first = max(orders.start, 0)  # no function has a term of negative index
    newton_coefficients = module.newton.rows[:, len(module.xs) :]
    return multiply(module.field, newton_coefficients[:, first : orders.stop], by_monomial[first - orders.start :])


def _inverse_x_coefficients(module: Module, orders: range) -> Symbols:
    """Return, at [row, j], the coefficient of 1 / x in eta_j*(f), where f is the monomial of order orders[row].

    That monomial is x^e eta_l less the lower terms of x^e eta_l, where e may be negative. Since eta_j*(x^e eta_l) is
    x^e for j = l and 0 otherwise, each row follows from the rows before it.
    """
    field = module.field
    gamma = module.gamma
    newton = module.newton
    coefficients = field.zeros(len(orders), gamma)
    for row, s in enumerate(orders):
        ell = s % gamma
        eta_order = newton.eta_orders[ell]
        of_whole = np.zeros(gamma, field.dtype)
        if s == eta_order - gamma:  # e = -1
            of_whole[ell] = 1
        count = min(row, eta_order)
        lower_terms = newton.eta[ell, None, eta_order - count : eta_order]
        of_lower_terms = multiply(field, lower_terms, coefficients[row - count : row])[0]
        coefficients[row] = field.subtract(of_whole, of_lower_terms)
    return coefficients


class DualBasis(NamedTuple):
    """The dual basis, in which differential j is numerator j times dx, over `different`."""

    numerators: PolynomialMatrix
    different: PolynomialMatrix  # h, made monic


def dual_basis(ring: Algebra, orders: Integers, ideal: PolynomialMatrix, member: Symbols) -> DualBasis:
    """Return the dual of the ideal's basis, times `member`, which is a polynomial in x that lies in the ideal.

    orders[i] is that of y_i. Row j of `ideal` is the least monic function in the class j.

    The differential w dx stands for the map f -> Tr(f w), with the trace down to F(x). Inverting the trace form would
    put the discriminant into every denominator. So we invert a form that is far smaller: c(f g), where c takes the
    coefficient of the y_i of the highest order. If the Y_i / p are dual to the y_i under that form, and h is the sum of
    the y_i Y_i, then Tr(f) = c(f h) / p. So the map that takes each y_i to k_i is (sum of k_i Y_i) dx / h. On a curve
    with one equation f(x, y) = 0, p is 1 and h is the derivative of f by y, which gives the familiar dx / f_y.
    """
    field = ring.field
    gamma = ring.rank
    degrees = orders // gamma
    duals = _dual_of_ring(ring, orders)
    own_multiples = ring.multiples(duals)[:: gamma + 1]  # y_i Y_i
    different = matrices.trimmed(field.sum(own_multiples.transpose(1, 2, 0))[None])
    leading = trim(by_order(different, degrees)[0])[-1]

    on_ideal = Lattice(field, ideal, degrees).coordinates(matrices.diagonal(field, member, gamma))
    numerators = matrices.trimmed(matrices.product(field, field.array(on_ideal.transpose(2, 1, 0)), duals))
    return DualBasis(field.divide(numerators, leading), field.divide(different, leading))


def _dual_of_ring(ring: Algebra, orders: Integers) -> PolynomialMatrix:
    """Return the Y_i."""
    field = ring.field
    gamma = ring.rank
    # Row i is the map f -> c(y_i f). Its column l holds the value at the y_j for which the class of -j is l, since
    # the rows then lead in different classes, and are a reduced basis but for constant factors.
    j_of_class = -np.arange(gamma) % gamma
    form = ring.products[:, :, orders.argmax()].reshape(gamma, gamma, -1).transpose(0, 2, 1)[:, :, j_of_class]
    degrees = -orders[j_of_class] // gamma
    degrees -= degrees.min()
    lattice = Lattice(field, form, degrees)
    on_rows = invert(field, field.array(lattice.coordinates(form)[:, 0]))

    p = _annihilator(field, lattice, degrees)
    coefficient_maps = matrices.diagonal(field, p, gamma)[:, :, j_of_class]
    return matrices.trimmed(matrices.product(field, lattice.coordinates(coefficient_maps), on_rows[:, None]))


def _annihilator(field: Field, lattice: Lattice, degrees: Integers) -> Symbols:
    """Return the least polynomial that takes every row into the lattice: the first relation among the powers of x."""
    gamma = len(degrees)
    length = int(lattice.basis.orders.max()) + gamma + 1
    functions = field.zeros(gamma, length)
    functions[np.arange(gamma), degrees * gamma + np.arange(gamma)] = 1
    remainders = []
    for _ in range(int((lattice.degrees - degrees).sum()) + 1):  # the degree of the determinant bounds it
        reduce_modulo(field, functions, lattice.basis)
        remainders.append(functions.ravel())
        functions = np.roll(functions, gamma, axis=1)
    return trim(null_space(field, field.array(remainders).T)[0])
