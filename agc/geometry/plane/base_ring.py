"""The ring of the functions with poles only at one rational place Q, by its generators and its table of products.

The generators come from one Riemann-Roch space. A function of the ring is fixed by its power series at Q up to the
constant term, so the products are worked out on those series. Stored evaluation words depend on the generators.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agc.algebra import polynomial_matrices as matrices
from agc.algebra.convolution import trim
from agc.algebra.field_arithmetic import Field
from agc.algebra.formulas import Monomial
from agc.algebra.matrices import invert, multiply
from agc.algebra.polynomials import divide
from agc.algebra.semigroups import PoleOrders
from agc.geometry.algebras import RingPlace
from agc.geometry.places import extension_of
from agc.geometry.plane.function_field import FunctionField, Local
from agc.geometry.plane.model import Functions
from agc.geometry.plane.spaces import DivisorTerm, riemann_roch
from agc.kernels.arithmetic import add_multiple, inverse, leading, negate, scale
from agc.kernels.buffers import padded
from agc.kernels.jit import kernel
from agc.support.arrays import FieldTable, Integers, Symbols


class RingGenerators(NamedTuple):
    orders: Integers  # of their poles, rising: the generators of the semigroup
    functions: Functions


def least_order(function_field: FunctionField, base: RingPlace, most: int) -> int | None:
    """Return gamma, or None if it is above `most`. It is never above the genus plus 1."""
    _, orders = _space(function_field, base, min(most, function_field.model.genus + 1))
    return int(orders[1]) if len(orders) > 1 else None


def generators(function_field: FunctionField, base: RingPlace, gamma: int) -> RingGenerators:
    """Return a function for each generator of the semigroup at the base point, whose least positive order is gamma."""
    # Every order from twice the genus on occurs, so each class has its least order below this.
    functions, orders = _space(function_field, base, max(2 * function_field.model.genus - 1, 0) + gamma)
    semigroup = PoleOrders.of(int(orders[orders % gamma == residue][0]) for residue in range(gamma))
    chosen = np.searchsorted(orders, semigroup.generators)
    simplified = _simplified(function_field, Functions(functions.numerators[: chosen[-1] + 1], functions.denominator))
    numerators = _without_constants(function_field, Functions(simplified[chosen], functions.denominator), simplified[0])
    return RingGenerators(orders[chosen], Functions(matrices.trimmed(numerators), functions.denominator))


def _space(function_field: FunctionField, base: RingPlace, highest_order: int) -> tuple[Functions, Integers]:
    """Return a function for each pole order up to the highest that has one, and those orders, rising."""
    model = function_field.model
    functions = riemann_roch(model, [DivisorTerm(highest_order, extension_of(function_field.field.spec, 1), base)])
    series, depth = Local(model, base).series(functions, 1)
    return functions, depth - (series != 0).argmax(axis=1)


def _simplified(function_field: FunctionField, functions: Functions) -> Symbols:
    """Return the numerators, each with the leading terms of those before it cancelled, as written in x and y.

    That keeps their pole orders, and makes each of them monic.
    """
    numerators = functions.numerators
    count = len(numerators)
    written = function_field.in_powers_of_y(functions).numerators.transpose(0, 2, 1)
    rows = function_field.field.array(np.hstack([numerators.reshape(count, -1), written.reshape(count, -1)]))
    _cancel_earlier_leads(function_field.field.table, rows, np.zeros(count, np.int64))
    return rows[:, : numerators[0].size].reshape(numerators.shape)


def _without_constants(function_field: FunctionField, functions: Functions, one: Symbols) -> Symbols:
    """Return the numerators, less the constant term of each function's polynomial part. That gives x rather than x + 5.

    `one` is the numerator of the function 1.
    """
    field = function_field.field
    written, denominator = function_field.in_powers_of_y(functions)
    constants = field.zeros(len(written))
    for row, without_y in enumerate(map(trim, written[:, :, 0])):
        if len(without_y) >= len(denominator):
            constants[row] = divide(field, field.array(without_y), denominator)[0][0]
    return field.array(field.subtract(functions.numerators, field.mul(constants[:, None, None], one)))


@kernel
def _cancel_earlier_leads(table: FieldTable, rows: Symbols, leads: Integers) -> None:
    """Make each row 0 at the last entries of the rows before it, and 1 at its own."""
    for row in range(len(rows)):
        for earlier in range(row):
            factor = negate(table, rows[row, leads[earlier]])
            add_multiple(table, rows[row], 0, factor, rows[earlier], 0, leads[earlier] + 1)
        leads[row] = leading(rows[row], rows.shape[1] - 1)
        scale(table, rows[row], 0, inverse(table, rows[row, leads[row]]), leads[row] + 1)


def least_monomials(orders: Sequence[int]) -> list[Monomial]:
    """Return the monomial of least order in each class mod the first, for generators of these rising pole orders."""
    gamma = orders[0]
    by_order: dict[int, Monomial] = {0: (0,) * len(orders)}  # for each order, the first monomial that was found
    least = {0: by_order[0]}
    order = 0
    while len(least) < gamma:
        order += 1
        factor = next((i for i in range(1, len(orders)) if order - orders[i] in by_order), None)
        if factor is not None and order % gamma not in least:
            exponents = list(by_order[order - orders[factor]])
            exponents[factor] += 1
            least[order % gamma] = by_order[order] = tuple(exponents)
    return list(least.values())


def products(
    function_field: FunctionField, base: RingPlace, ring: RingGenerators, basis: Sequence[Monomial]
) -> Symbols:
    """Return, at [i, j], the function y_i y_j, padded (see modules.py). `basis` has the y_i by class."""
    field = function_field.field
    gamma = len(basis)
    least = np.array(basis) @ ring.orders
    length = 2 * int(least.max()) + 1

    # Each series is kept from its leading term on, so that a product's leading term has the index 0 again.
    series, depth = Local(function_field.model, base).series(ring.functions, length)
    of_generators = [row[depth - order :][:length] for row, order in zip(series, ring.orders)]
    of_basis = field.zeros(gamma, length)
    of_basis[:, 0] = 1
    for row, monomial in zip(of_basis, basis):
        for factor in np.arange(len(monomial)).repeat(monomial):
            row[:] = _times(field, row[None], of_generators[factor])

    # [s, o] = the coefficient of t^-o in the monomial of order s. A gap gets a 1, which keeps the matrix invertible.
    monomials = np.eye(length, dtype=field.dtype)
    multiples, orders = of_basis, least
    while orders.min() < length:
        fitting = orders < length
        monomials[orders[fitting]] = _by_pole_order(multiples[fitting], orders[fitting])
        multiples, orders = _times(field, multiples, of_generators[0]), orders + gamma

    polar_parts = [_by_pole_order(_times(field, of_basis, row), least + order) for row, order in zip(of_basis, least)]
    table = field.zeros(gamma * gamma, padded(length))
    table[:, :length] = multiply(field, np.concatenate(polar_parts), invert(field, monomials))
    return table.reshape(gamma, gamma, -1)


def _times(field: Field, rows: Symbols, factor: Symbols) -> Symbols:
    """Return products of power series, to the same length."""
    return matrices.scaled(field, rows[:, :, None], factor)[:, : rows.shape[1], 0]


def _by_pole_order(series: Symbols, orders: Integers) -> Symbols:
    """Return, at [row, o], the coefficient of t^-o, from series that begin at these pole orders."""
    coefficients = np.zeros_like(series)
    for target, source, order in zip(coefficients, series, orders):
        target[: order + 1] = source[order::-1]
    return coefficients
