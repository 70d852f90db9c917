"""One step of a divisor: from a module M to the one with one more zero, or one more pole, at a place P.

Let P be rational, and a = x(P). The y_i act by matrices on M / (x - a) M, which has the basis b_l. These matrices have
one common eigenvector with the eigenvalues y_i(P) on either side:

- On the right it is v_l = b_l(P), up to a factor. It says which functions vanish at P.
- On the left it is a function z = sum_l v_l b_l for which z / (x - a) has one more pole at P and none elsewhere.

Either way the new basis differs from the old by constants and by factors x - a. This needs no local parameter, so
ramified points are like any other.

At a place of degree r > 1, let a have the minimal polynomial p. The two eigenvectors now have entries in the field of
the place, and each gives r vectors over the field of the code: its coordinates. The new module lies between p M and M,
or is 1 / p times such a module.

Stored evaluation words depend on every choice made here.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.extensions import Extension
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import identity, multiply, null_space
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.algebra.transforms import evaluate
from agc.geometry.algebras import RingPlace, common_eigenvector
from agc.geometry.bases import Basis, Lattice
from agc.geometry.modules import Module
from agc.geometry.places import other_factors
from agc.support.arrays import Integers, Symbols


class Change(NamedTuple):
    """A step's change of basis. The new one is `matrix` times the old, and for a pole is then divided by `prime`."""

    matrix: PolynomialMatrix
    prime: Symbols  # the minimal polynomial of x at the place
    is_pole: bool


class DivisorStep(NamedTuple):
    module: Module  # the new one
    change: Change


def steps_at(
    module: Module, place: RingPlace, extension: Extension, coefficient: int, ring_values: Symbols
) -> Iterator[DivisorStep]:
    """Yield the steps that add a multiple of the place to the module's divisor.

    The extension is the field of the place, and ring_values[i, P] is y_i at evaluation point P.
    """
    is_rational = extension.degree == 1
    for _ in range(abs(coefficient)):
        if coefficient < 0:
            step = _demand_zero(module, place) if is_rational else _demand_higher_zero(module, extension, place)
        elif is_rational:
            step = _allow_pole(module, place, ring_values)
        else:
            step = _allow_higher_pole(module, extension, place, ring_values)
        yield step
        module = step.module


class _RationalChange(NamedTuple):
    """The new basis is `constants` times the old. Its pivot is then multiplied by x - a, or for a pole divided."""

    constants: Symbols  # [new l, old l]
    pivot: int
    a: int
    is_pole: bool

    def raised(self) -> Integers:
        """Return the classes whose numerator gets a factor x - a. For a pole, all have x - a as their denominator."""
        is_pivot = np.arange(len(self.constants)) == self.pivot
        return np.flatnonzero(~is_pivot if self.is_pole else is_pivot)

    def numerators(self, field: Field, functions: Symbols) -> Symbols:
        """Return the new basis's numerators as [l, order], from the old basis as any functions. They grow by gamma."""
        gamma = len(functions)
        numerators = field.zeros(gamma, functions.shape[1] + gamma)
        numerators[:, :-gamma] = multiply(field, self.constants, functions)
        raised = self.raised()
        rows = numerators[raised]
        times_x = np.roll(rows, gamma, axis=1)
        numerators[raised] = field.subtract(times_x, field.mul(rows, self.a))
        return numerators

    def as_matrix(self, field: Field) -> Change:
        gamma = len(self.constants)
        matrix = self.numerators(field, identity(field, gamma)).reshape(gamma, -1, gamma)
        return Change(matrix, field.array([int(field.negate(self.a)), 1]), self.is_pole)


def _demand_zero(module: Module, place: RingPlace) -> DivisorStep:
    """Step to the functions of the module that vanish once more at the place."""
    field = module.field
    vector = common_eigenvector(field, module.action(place.x), place.values)
    # The least b_l that is not 0 at P clears the others there, which leaves their orders as they are.
    involved = np.flatnonzero(vector)
    pivot = int(involved[module.orders[involved].argmin()])
    constants = identity(field, module.gamma)
    constants[:, pivot] = field.negate(field.divide(vector, vector[pivot]))
    constants[pivot, pivot] = 1
    change = _RationalChange(constants, pivot, place.x, is_pole=False)
    return DivisorStep(_changed(module, change), change.as_matrix(field))


def _allow_pole(module: Module, place: RingPlace, ring_values: Symbols) -> DivisorStep:
    """Step to the functions that may have one more pole at the place."""
    field = module.field
    vector = common_eigenvector(field, module.action(place.x).transpose(0, 2, 1), place.values)
    # z, made monic, takes the place of the b_l that leads it.
    involved = np.flatnonzero(vector)
    pivot = int(involved[module.orders[involved].argmax()])
    constants = identity(field, module.gamma)
    constants[pivot] = field.divide(vector, vector[pivot])
    change = _RationalChange(constants, pivot, place.x, is_pole=True)
    changed = _changed(module, change)
    _mend_values_on_fibre(changed, pivot, place, ring_values)
    return DivisorStep(changed, change.as_matrix(field))


def _changed(module: Module, change: _RationalChange) -> Module:
    """Return the module with the new basis. After a pole, the pivot's values on the fibre of a are not yet right."""
    field = module.field
    gamma = module.gamma

    # The numerators span a submodule, and a common denominator does not alter its table of products.
    old_basis = field.zeros(gamma, module.orders.max() + 1)
    old_basis[np.arange(gamma), module.orders] = 1
    orders = module.orders.copy()
    orders[change.raised()] += gamma
    products = module.submodule_products(Basis(change.numerators(field, old_basis), orders))

    values = np.ascontiguousarray(multiply(field, change.constants, module.values))
    x_minus_a = field.subtract(module.xs, change.a)
    if change.is_pole:
        values[change.pivot] = field.divide(values[change.pivot], x_minus_a)
        floor = module.floor - gamma  # the denominator lowers every true order
    else:
        values[change.pivot] = field.mul(values[change.pivot], x_minus_a)
        floor = module.floor
    return module.rebased(products, orders, floor, values)


def _mend_values_on_fibre(module: Module, pivot: int, place: RingPlace, ring_values: Symbols) -> None:
    """Set the values of the new element w = z / (x - a) at the other points with x = a, where it reads 0 / 0.

    There (y_i - y_i(P)) w is a combination of the other basis elements, whose values are known. Divide that by the
    value of y_i - y_i(P), for a y_i that tells the point from P.
    """
    field = module.field
    neighbours = np.flatnonzero(module.xs == place.x)
    if len(neighbours) == 0:
        return
    # The term in w of y_i w is y_i(P) w. With 0 in place of w, the sum leaves just that term out.
    module.values[pivot, neighbours] = 0
    # Both are indexed [i, neighbour].
    products = multiply(field, module.action(place.x)[:, pivot], module.values[:, neighbours])
    differences = field.subtract(ring_values[:, neighbours], place.values[:, None])
    telling = (differences != 0).argmax(axis=0)
    each = np.arange(len(neighbours))
    module.values[pivot, neighbours] = field.divide(products[telling, each], differences[telling, each])


def _demand_higher_zero(module: Module, extension: Extension, place: RingPlace) -> DivisorStep:
    """Step to the functions of the module that vanish once more at the place."""
    large = extension.large
    p = extension.minimal_polynomial(place.x)
    vector = common_eigenvector(large, _action(module, extension, place), place.values)
    # [e, l] = x^e b_l at the place, up to one factor for all.
    at_place = large.mul(large.power(place.x, np.arange(len(p) - 1))[:, None], vector)
    conditions = extension.coordinates(at_place).reshape(extension.degree, -1)
    vanishing = null_space(module.field, conditions).reshape(-1, *at_place.shape)
    lattice = _lattice(module, vanishing, p)
    return DivisorStep(_submodule(module, lattice), Change(lattice.elements, p, is_pole=False))


def _allow_higher_pole(module: Module, extension: Extension, place: RingPlace, ring_values: Symbols) -> DivisorStep:
    """Step to the functions that may have one more pole at the place."""
    field = module.field
    large = extension.large
    p = extension.minimal_polynomial(place.x)
    z = common_eigenvector(large, _action(module, extension, place).transpose(0, 2, 1), place.values)
    # z / (x - a) has the new pole. Over the denominator p, its numerator is z times the other factors of p.
    numerator = large.mul(other_factors(extension, place.x)[:, None], z)
    lattice = _lattice(module, extension.coordinates(numerator), p)

    numerators = _submodule(module, lattice)
    p_at_points = evaluate(field, p[None], module.xs)[0]
    values = field.array(field.divide(numerators.values, p_at_points))
    changed = replace(numerators, floor=numerators.floor - (len(p) - 1) * module.gamma, values=values)

    # Where p vanishes, the values read 0 / 0. There they are an eigenvector, and the old values give its factor.
    old_in_new = lattice.coordinates(matrices.diagonal(field, p, module.gamma))
    for point in np.flatnonzero(p_at_points == 0):
        a = int(module.xs[point])
        vector = common_eigenvector(field, changed.action(a), ring_values[:, point])
        old_by_vector = multiply(field, matrices.at(field, old_in_new, a), vector[:, None])[:, 0]
        row = np.flatnonzero(old_by_vector)[0]  # any that is not 0 gives the factor
        values[:, point] = field.mul(vector, field.divide(module.values[row, point], old_by_vector[row]))
    return DivisorStep(changed, Change(lattice.elements, p, is_pole=True))


def _action(module: Module, extension: Extension, place: RingPlace) -> Symbols:
    """Return how the y_i act on the module at the x of the place, over the field of the place."""
    return replace(module, field=extension.large, products=extension.embed(module.products)).action(place.x)


def _lattice(module: Module, generators: PolynomialMatrix, p: Symbols) -> Lattice:
    """Return the span of the generators and p M."""
    field = module.field
    rows = matrices.stacked(generators, matrices.diagonal(field, p, module.gamma))
    return Lattice(field, rows, module.orders // module.gamma)


def _submodule(module: Module, lattice: Lattice) -> Module:
    values = matrices.values_at_points(module.field, lattice.elements, module.xs, module.values)
    return module.rebased(module.submodule_products(lattice.basis), lattice.basis.orders, module.floor, values)
