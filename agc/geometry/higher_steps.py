"""One step of a divisor at a place D of degree r > 1. It is steps.py, carried out over the field of the place.

Let a = x(D), with the minimal polynomial p. The two eigenvectors of steps.py now have entries in that field, and
each gives r vectors over the field of the code: its coordinates. The new module lies between p M and M, or is 1 / p
times such a module. Stored evaluation words depend on every choice made here.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.extensions import Extension
from agc.algebra.matrices import multiply, null_space
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.algebra.transforms import evaluate
from agc.geometry.algebras import RingPlace, common_eigenvector
from agc.geometry.bases import Lattice
from agc.geometry.fractions import Change
from agc.geometry.modules import Module
from agc.geometry.places import other_factors
from agc.support.arrays import Symbols


class HigherStep(NamedTuple):
    module: Module  # the new one
    change: Change


def demand_zero(module: Module, extension: Extension, place: RingPlace) -> HigherStep:
    """To the functions of the module that vanish once more at the place."""
    large = extension.large
    p = extension.minimal_polynomial(place.x)
    vector = common_eigenvector(large, _action(module, extension, place), place.values)
    # [e, l] = x^e b_l at the place, up to one factor for all.
    at_place = large.mul(large.power(place.x, np.arange(len(p) - 1))[:, None], vector)
    conditions = extension.coordinates(at_place).reshape(extension.degree, -1)
    vanishing = null_space(module.field, conditions).reshape(-1, *at_place.shape)
    lattice = _lattice(module, vanishing, p)
    return HigherStep(_submodule(module, lattice), Change(lattice.elements, p, is_pole=False))


def allow_pole(module: Module, extension: Extension, place: RingPlace, ring_values: Symbols) -> HigherStep:
    """To the functions that may have one more pole at the place. ring_values[i, P] is y_i at evaluation point P."""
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
    return HigherStep(changed, Change(lattice.elements, p, is_pole=True))


def _action(module: Module, extension: Extension, place: RingPlace) -> Symbols:
    """How the y_i act on the module at the x of the place, over the field of the place."""
    return replace(module, field=extension.large, products=extension.embed(module.products)).action(place.x)


def _lattice(module: Module, generators: PolynomialMatrix, p: Symbols) -> Lattice:
    """The span of the generators and p M."""
    field = module.field
    rows = matrices.stacked(generators, matrices.diagonal(field, p, module.gamma))
    return Lattice(field, rows, module.orders // module.gamma)


def _submodule(module: Module, lattice: Lattice) -> Module:
    values = matrices.values_at_points(module.field, lattice.elements, module.xs, module.values)
    return module.rebased(module.submodule_products(lattice.basis), lattice.basis.orders, module.floor, values)
