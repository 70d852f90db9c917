"""Riemann-Roch spaces, from the poles that a divisor allows.

A function is fixed by its polar parts, up to a constant. Any polar parts at finite places are those of their own sum,
as partial fractions. But at infinity that sum has terms w_i / x^e with 0 < e < d_i, which are poles that no polynomial
can cancel. There are as many such terms as the genus. So a choice of polar parts belongs to a function exactly if
these "obstructions" add up to what it asks for at infinity. The divisor's zeros are then imposed through power series.

A place of higher degree is worked with over its own field, and the coordinates of each result are taken.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial, reduce
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import convolve
from agc.algebra.extensions import Extension
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply, null_space, row_reduce
from agc.algebra.polynomial_matrices import PolynomialMatrix
from agc.algebra.polynomials import divide, series_inverse
from agc.geometry.algebras import RingPlace
from agc.geometry.based import INFINITE
from agc.geometry.functions import Member
from agc.geometry.places import other_factors
from agc.geometry.plane.function_field import FunctionField, Local
from agc.geometry.plane.model import Functions, Model
from agc.support.arrays import Symbols


class DivisorTerm(NamedTuple):
    coefficient: int
    extension: Extension  # the field of the place
    place: RingPlace


class _Poles(NamedTuple):
    """A basis of the polar parts that are allowed at one place."""

    functions: Functions  # which have those polar parts, apart from their obstructions
    obstructions: PolynomialMatrix  # [function, e - 1, i] = by how much its term w_i / x^e is off


def members(function_field: FunctionField, divisor: Sequence[DivisorTerm]) -> list[Member]:
    """Return a basis of the space as users get it: functions with few terms, to be written out and evaluated."""
    space = riemann_roch(function_field.model, divisor)
    if len(space.numerators) == 0:
        return []
    in_powers_of_y, on_model = _echelon_form(function_field, space)
    values = cache(partial(function_field.values, on_model))

    def member(row: int) -> Member:
        function = Functions(in_powers_of_y.numerators[[row]], in_powers_of_y.denominator)
        return Member(
            written=lambda: function_field.written(function)[0],
            value_at=lambda degree, index: int(values(degree, index)[row, 0]),
        )

    return list(map(member, range(len(space.numerators))))


def _echelon_form(function_field: FunctionField, space: Functions) -> tuple[Functions, Functions]:
    """Return the basis with the fewest terms, in which the highest power of y and then of x leads.

    It is returned twice: in powers of y for writing, and on the basis of the model for its values.
    """
    numerators, denominator = function_field.in_powers_of_y(space)
    count, length, rank = numerators.shape
    highest_first = numerators.transpose(0, 2, 1).reshape(count, -1)[:, ::-1]
    side_by_side = np.hstack([highest_first, space.numerators.reshape(count, -1)])
    reduced, _ = row_reduce(function_field.field, side_by_side)
    in_y, on_model = np.hsplit(reduced[::-1], [length * rank])
    return (
        Functions(in_y[:, ::-1].reshape(count, rank, length).transpose(0, 2, 1), denominator),
        Functions(on_model.reshape(space.numerators.shape), space.denominator),
    )


def riemann_roch(model: Model, divisor: Sequence[DivisorTerm]) -> Functions:
    """Return a basis of the space. For a multiple of one rational place it is sorted by the order of the pole."""
    functions = _with_poles(model, [term for term in divisor if term.coefficient > 0])
    for coefficient, extension, place in divisor:
        if coefficient < 0 and len(functions.numerators):
            series, depth = Local(model.over(extension), place).series(functions.over(extension), -coefficient)
            conditions = np.hstack(list(extension.coordinates(series[:, depth:])))
            functions = _combinations(model.field, functions, conditions)
    return functions


def _with_poles(model: Model, divisor: Sequence[DivisorTerm]) -> Functions:
    """Return the space of a divisor whose coefficients are all positive."""
    field = model.field
    rank = len(model.degrees)
    most_obstructions = max(int(model.degrees.max()), 1)
    one = field.array([1])
    constants = _Poles(Functions(matrices.diagonal(field, one, rank)[:1], one), field.zeros(1, most_obstructions, rank))
    all_poles = [constants, *(_poles_at(model, term, most_obstructions) for term in divisor)]

    # Over one denominator, keep the combinations whose obstructions cancel.
    denominators = (poles.functions.denominator for poles in all_poles)
    denominator = reduce(lambda left, right: convolve(field, left, right), denominators)
    numerators = matrices.stacked(
        *(
            matrices.scaled(field, functions.numerators, divide(field, denominator, functions.denominator)[0])
            for functions, _ in all_poles
        )
    )
    is_obstruction = np.arange(1, most_obstructions + 1)[:, None] < model.degrees
    obstructions = np.concatenate([poles.obstructions for poles in all_poles])[:, is_obstruction]
    return _combinations(field, Functions(numerators, denominator), obstructions)


def _combinations(field: Field, functions: Functions, conditions: Symbols) -> Functions:
    """Return the combinations of functions for which the same combination of the rows of `conditions` is 0."""
    count, length, rank = functions.numerators.shape
    combined = multiply(field, null_space(field, conditions.T), functions.numerators.reshape(count, -1))
    return Functions(matrices.trimmed(combined.reshape(-1, length, rank)), functions.denominator)


def _poles_at(model: Model, term: DivisorTerm, most_obstructions: int) -> _Poles:
    field = model.field
    coefficient, extension, place = term
    large = extension.large
    parts = Local(model.over(extension), place).polar_parts(coefficient)
    _, length, rank = parts.shape

    def over_small_field(rows: PolynomialMatrix) -> PolynomialMatrix:
        return field.array(extension.coordinates(rows).reshape(-1, *rows.shape[1:]))

    if place.x == INFINITE:
        # The term u^-k of the flipped w_i is x^(k - d_i) w_i. Here x^e has the index e + most_obstructions.
        by_power_of_x = field.zeros(coefficient * extension.degree, most_obstructions + length + 1, rank)
        falling = over_small_field(parts)
        for i, degree in enumerate(model.degrees):
            start = most_obstructions + 1 - degree
            by_power_of_x[:, start : start + length, i] = falling[:, ::-1, i]
        polynomial_parts = Functions(by_power_of_x[:, most_obstructions:], field.array([1]))
        return _Poles(polynomial_parts, field.negate(by_power_of_x[:, :most_obstructions][:, ::-1]))

    # The denominator (x - a)^length becomes p^length, for the minimal polynomial p of a.
    p = extension.minimal_polynomial(place.x)
    in_powers_of_x = matrices.shifted(large, parts, int(large.negate(place.x)))
    widening = _power(large, other_factors(extension, place.x), length)
    numerators = over_small_field(matrices.scaled(large, in_powers_of_x, widening))
    denominator = _power(field, p, length)
    # Reversed, both are power series in 1 / x, and their quotient begins with the term 1 / x.
    reciprocal = series_inverse(field, denominator[::-1].copy(), most_obstructions)
    expansions = matrices.scaled(field, numerators[:, ::-1], reciprocal)
    return _Poles(Functions(numerators, denominator), expansions[:, :most_obstructions])


def _power(field: Field, polynomial: Symbols, exponent: int) -> Symbols:
    return reduce(lambda left, right: convolve(field, left, right), [polynomial] * exponent)
