"""The integral closure of a plane curve's first ring, by Pohst and Zassenhaus's "Round 2".

Let p be a square-free polynomial in x, and I the ideal of the elements that are nilpotent mod p. The ring is closed
over p exactly if no further function z / p maps I into itself. Otherwise those functions form a larger ring, and the
step is repeated. All of it is linear algebra over the field of the curve, so p is never factored. The nilpotent
elements are found as the kernel of a q-th power, which works in every characteristic, and also where f is inseparable.
"""

from __future__ import annotations

from functools import reduce
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import convolve, trim
from agc.algebra.field_arithmetic import Field
from agc.algebra.integers import square_and_multiply
from agc.algebra.matrices import null_space
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.algebra.polynomials import gcd, power_modulo, square_free_parts
from agc.geometry.algebras import Algebra
from agc.geometry.bases import Lattice, modulo
from agc.geometry.limits import require_few_singular_xs
from agc.geometry.plane.model import Equation, Functions, Model, flip
from agc.support.arrays import Integers, Symbols

FACTOR_IN_ONE_VARIABLE = "it has a factor in one variable alone"


class Reducible(Exception):
    """The equation is no absolutely irreducible curve. The message says why."""


class Closure(NamedTuple):
    """A ring on the way to the integral closure, and how it relates to the equation."""

    model: Model
    basis: Functions  # the w_i: on the basis of the first ring, and in the end on the powers of y
    w1: PolynomialMatrix  # w_1 of the first ring, which is c_0 y, on the basis of this one


def close(equation: Equation, name: str) -> Closure:
    """Return the first ring, closed at infinity and then over each singular x. Raises Reducible or AgcError."""
    field = equation.field
    common_factor = reduce(lambda left, right: gcd(field, left, right), map(trim, equation.coefficients))
    if len(common_factor) > 1:
        raise Reducible(FACTOR_IN_ONE_VARIABLE)
    singular = [field.divide(part, part[-1]) for part, _ in square_free_parts(field, _singular_xs(equation))]
    require_few_singular_xs(name, equation.rank, count=sum(len(part) - 1 for part in singular))
    closure = _closed_at_infinity(equation)
    for part in singular:
        closure = _closed_over(closure, part)

    # Each component has a function without poles of its own: the one that is 1 there, and 0 on the others.
    components = int((closure.model.degrees == 0).sum())
    if components > 1:
        raise Reducible(f"it splits into {components} curves over {field.spec} or an extension of it")
    in_powers_of_y = matrices.product(field, closure.basis.numerators, equation.basis_in_powers_of_y)
    return closure._replace(basis=Functions(matrices.trimmed(in_powers_of_y), closure.basis.denominator))


def _closed_at_infinity(equation: Equation) -> Closure:
    """Return the first ring, with a basis that is closed at infinity."""
    field = equation.field
    one = field.array([1])
    # 1. Flip the ring, which moves infinity to x = 0, and close it there.
    w1 = flip(equation.times_w(one, 1), equation.degree_of_w1, equation.degrees)
    first = Closure(equation.model.flipped, Functions(matrices.diagonal(field, one, equation.rank), one), w1)
    model, basis, w1 = _closed_over(first, field.array([0, 1]))
    # 2. Flip it back. The denominator of the basis is a power of x, which goes into the degrees.
    basis_degrees = model.degrees + len(basis.denominator) - 1
    return Closure(
        model.flipped,
        Functions(flip(basis.numerators, basis_degrees, equation.degrees), one),
        flip(w1, equation.degree_of_w1, model.degrees),
    )


def _singular_xs(equation: Equation) -> Symbols:
    """Return a polynomial that is 0 wherever the first ring is not closed: at c_0, and where both derivatives are."""
    field = equation.field
    rank = equation.rank
    coefficients = equation.coefficients
    by_x = np.roll(field.mul(coefficients, np.arange(coefficients.shape[1]) % field.characteristic), -1, axis=1)
    by_y = field.mul(coefficients[:-1], np.arange(rank, 0, -1)[:, None] % field.characteristic)
    derivatives = matrices.stacked(equation.cleared(by_x), equation.cleared(by_y))
    ideal = Lattice(field, equation.model.algebra.multiples(derivatives), equation.degrees)
    if not ideal.has_full_rank:
        raise Reducible("it has a repeated factor")
    return convolve(field, _least_polynomial(field, ideal, equation.degrees), equation.leading)


def _least_polynomial(field: Field, ideal: Lattice, degrees: Integers) -> Symbols:
    """Return the least monic polynomial in x in an ideal of full rank, in a ring whose basis has these degrees.

    The pairs (z, p) with z - p in the ideal form a lattice, and the pair that is sought has z = 0. It is in the
    reduced basis once the degree of z counts for enough more than that of p.
    """
    rank = len(degrees)
    generators = field.zeros(rank + 1, ideal.elements.shape[1], rank + 1)
    generators[:rank, :, :rank] = ideal.elements
    generators[rank, 0, [0, rank]] = 1
    handicap = 1
    while True:
        pair = Lattice(field, generators, np.append(degrees + handicap, 0)).elements[rank]
        if not pair[:, :rank].any():
            return trim(field.array(pair[:, rank]))
        handicap *= 2


def _closed_over(closure: Closure, p: Symbols) -> Closure:
    """Return the ring closed over p, which is monic and square-free."""
    while (numerators := _multipliers(closure.model, p)) is not None:
        closure = _enlarged(closure, numerators, p)
    return closure


def _multipliers(model: Model, p: Symbols) -> Lattice | None:
    """Return the z for which z / p maps I into itself, or None if those are only the multiples of p."""
    field = model.field
    algebra = model.algebra
    rank = algebra.rank
    multiples_of_p = matrices.diagonal(field, p, rank)
    nilpotent = _nilpotent_elements(algebra, p)
    if len(nilpotent) == 0:
        return None
    ideal = Lattice(field, matrices.stacked(nilpotent, multiples_of_p), model.degrees)
    # Row i is how w_i acts on the basis of I. z / p maps I into itself if z acts as 0 mod p.
    products = ideal.coordinates(algebra.multiples(ideal.elements)).reshape(rank, rank, -1, rank)
    actions = products.transpose(1, 2, 0, 3).reshape(rank, -1, rank * rank)
    found = _kernel_modulo(field, actions, field.array([0, 1]), p)
    return Lattice(field, matrices.stacked(found, multiples_of_p), model.degrees) if len(found) else None


def _nilpotent_elements(algebra: Algebra, p: Symbols) -> PolynomialMatrix:
    """Return a basis over F of the nilpotents mod p. Their power to the rank is 0, and powers of q are linear."""
    field = algebra.field
    exponent = field.order
    while exponent < algebra.rank:
        exponent *= field.order
    reduced = Algebra(field, modulo(field, algebra.products, p))

    def times(left: PolynomialMatrix, right: PolynomialMatrix) -> PolynomialMatrix:
        return modulo(field, reduced.times(left, right), p)

    basis = matrices.diagonal(field, field.array([1]), algebra.rank)
    powers = [square_and_multiply(element[None], exponent, times) for element in basis]
    power_of_x = np.append(power_modulo(field, field.array([0, 1]), exponent, p), field.zeros(1))
    return _kernel_modulo(field, np.concatenate(powers), power_of_x, p)


def _kernel_modulo(field: Field, images: PolynomialMatrix, image_of_x: Symbols, p: Symbols) -> PolynomialMatrix:
    """Return a basis of the kernel of the linear map that takes x^e w_i to image_of_x^e images[i], all mod p."""
    degree = len(p) - 1
    rank = len(images)
    by_exponent = [modulo(field, images, p)]
    for _ in range(degree - 1):
        by_exponent.append(modulo(field, matrices.scaled(field, by_exponent[-1], image_of_x), p))
    linear_map = np.concatenate(by_exponent).reshape(degree * rank, -1)
    return null_space(field, linear_map[:, linear_map.any(axis=0)].T).reshape(-1, degree, rank)


def _enlarged(closure: Closure, numerators: Lattice, p: Symbols) -> Closure:
    """Return the ring with the basis numerators / p. Its first is 1 again, since no function has a negative degree."""
    model, basis, w1 = closure
    field = model.field
    elements = numerators.elements
    # (b_i / p) (b_j / p) = sum of t_l b_l / p, so b_i b_j = sum of t_l p b_l.
    products = matrices.stacked(*(model.algebra.times(elements, element[None]) for element in elements))
    times_p = Lattice(field, matrices.scaled(field, elements, p), model.degrees)
    return Closure(
        Model(Algebra(field, times_p.coordinates(products)), numerators.degrees - (len(p) - 1)),
        Functions(
            matrices.trimmed(matrices.product(field, elements, basis.numerators)), convolve(field, basis.denominator, p)
        ),
        numerators.coordinates(matrices.scaled(field, w1, p)),
    )
