"""The first step of list decoding: a least Q(z) that passes through the received symbols with multiplicity s.

Let h be a function that takes the received values, and J the ideal of the functions that vanish at the points. The Q
of degree at most l, the list size, are spanned by

    J^(s-j) (z - h)^j  for j <= s,   and   z^(j-s) (z - h)^s  for s < j <= l.

"Least" is by weighted degree: pole order, where z counts as m. One basis reduction over F[x] finds that Q.

For the reduction a polynomial is one flat array, with its terms sorted by weighted degree and then by the power of z.
So the term of pole order o in the coefficient of z^j has the index (o + j m) (l + 1) + j, and multiplying by x is a
shift by gamma (l + 1). A function alone is an array indexed by pole order, as in geometry/modules.py.
"""

from __future__ import annotations

import math

import numpy as np

from agc.geometry.bases import reduce_basis
from agc.geometry.modules import Module
from agc.support.arrays import Symbols


def powers_of_ideal(ring: Module, ideal: Symbols, highest: int) -> list[Symbols]:
    """Bases of J^0 to J^highest, from one of J. A basis is over F[x], with a function in each of its gamma rows."""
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
    """As the rows of one array, with zeros after the shorter ones."""
    rows = np.zeros((len(functions), max(map(len, functions))), functions[0].dtype)
    for row, function in zip(rows, functions):
        row[: len(function)] = function
    return rows


def interpolate(ring: Module, ideal_powers: list[Symbols], values: Symbols, m: int, list_size: int) -> Symbols:
    """Q as [power of z, pole order], for the received value at each point. `ideal_powers` holds J^0 to J^s."""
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
    """The spanning polynomials of the note above, as [j, row of the ideal's basis, weighted degree, power of z]."""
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
