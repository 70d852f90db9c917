"""One step of a divisor: from a module M to the one with one more zero, or one more pole, at a place P.

Let a = x(P). The y_i act by matrices on M / (x - a) M, which has the basis b_l. These matrices have one common
eigenvector with the eigenvalues y_i(P) on either side:

- On the right it is v_l = b_l(P), up to a factor. It says which functions vanish at P.
- On the left it is a function z = sum_l v_l b_l for which z / (x - a) has one more pole at P and none elsewhere.

Either way the new basis differs from the old by constants and by factors x - a. This needs no local parameter, so
ramified points are like any other. Stored evaluation words depend on every choice made here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import identity, multiply
from agc.geometry.algebras import RingPlace, common_eigenvector
from agc.geometry.bases import Basis
from agc.geometry.modules import Module
from agc.support.arrays import Integers, Symbols


class ChangeOfBasis(NamedTuple):
    """The new basis is `constants` times the old. Its pivot is then multiplied by x - a, or for a pole divided."""

    constants: Symbols  # [new l, old l]
    pivot: int
    a: int
    is_pole: bool

    def raised(self) -> Integers:
        """The classes whose numerator gets a factor x - a. For a pole, all have x - a as their denominator."""
        is_pivot = np.arange(len(self.constants)) == self.pivot
        return np.flatnonzero(~is_pivot if self.is_pole else is_pivot)

    def numerators(self, field: Field, functions: Symbols) -> Symbols:
        """[l, order]: the numerators of the new basis, from the old basis as any functions. They grow by gamma."""
        gamma = len(functions)
        numerators = field.zeros(gamma, functions.shape[1] + gamma)
        numerators[:, :-gamma] = multiply(field, self.constants, functions)
        raised = self.raised()
        rows = numerators[raised]
        times_x = np.roll(rows, gamma, axis=1)
        numerators[raised] = field.subtract(times_x, field.mul(rows, self.a))
        return numerators


class DivisorStep(NamedTuple):
    module: Module  # the new one
    change: ChangeOfBasis


def demand_zero(module: Module, place: RingPlace) -> DivisorStep:
    """To the functions of the module that vanish once more at the place."""
    field = module.field
    vector = common_eigenvector(field, module.action(place.x), place.values)
    # The least b_l that is not 0 at P clears the others there, which leaves their orders as they are.
    involved = np.flatnonzero(vector)
    pivot = int(involved[module.orders[involved].argmin()])
    constants = identity(field, module.gamma)
    constants[:, pivot] = field.negate(field.divide(vector, vector[pivot]))
    constants[pivot, pivot] = 1
    change = ChangeOfBasis(constants, pivot, place.x, is_pole=False)
    return DivisorStep(_changed(module, change), change)


def allow_pole(module: Module, place: RingPlace, ring_values: Symbols) -> DivisorStep:
    """To the functions that may have one more pole at the place. ring_values[i, P] is y_i at evaluation point P."""
    field = module.field
    vector = common_eigenvector(field, module.action(place.x).transpose(0, 2, 1), place.values)
    # z, made monic, takes the place of the b_l that leads it.
    involved = np.flatnonzero(vector)
    pivot = int(involved[module.orders[involved].argmax()])
    constants = identity(field, module.gamma)
    constants[pivot] = field.divide(vector, vector[pivot])
    change = ChangeOfBasis(constants, pivot, place.x, is_pole=True)
    changed = _changed(module, change)
    _mend_values_on_fibre(changed, pivot, place, ring_values)
    return DivisorStep(changed, change)


def _changed(module: Module, change: ChangeOfBasis) -> Module:
    """The module with the new basis. After a pole, the pivot's values on the fibre of a are not yet right."""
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
