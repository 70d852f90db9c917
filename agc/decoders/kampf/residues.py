"""Error values on the Hermitian curve are found as residues, in the manner of Forney's formula.

Let s_ab be the syndrome of x^a y^b, and U the series of all s_ab x^(q-a) y^(-b-1). An error e at the point (u, v) adds

    e (x^(q+1) - u^(q+1)) / ((x - u) (y - v))

to U. Among the affine points that has just one pole, at (u, v), where it is e / (x - u) and a regular part. A locator
Lambda cancels these poles, so the evaluator Omega = Lambda U is a polynomial. At a simple zero of Lambda, then,

    e = Omega / Lambda',   where Lambda' = d Lambda / dx.

This takes about t^2 products for t errors, and elimination takes t^3 / 3. It says nothing at a multiple zero, and it
checks nothing. Both are left to error_values.py.

Functions are evaluated fibre by fibre. Let z be a root of unity of order q + 1. The points with one value of y are
(z^j x_0, y), for any one (x_0, y) of them. Going from that first point to the j-th multiplies the monomial x^a y^b by
z^(j a). So the terms that share an a are summed at the first points alone, and one small matrix takes those q + 1 sums
to all the points. For t terms that costs (t + q^2) q^2 products or so, where a sum at each point costs t q^3.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import add_matrix_product, pad_columns
from agc.decoders.kampf.checks import Checks, Monomials, exponents
from agc.kernels.arithmetic import add, add_padded, cancelling, mul, unsigned
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import helper, subroutine
from agc.kernels.memory import clear, copy, list_zeros
from agc.support.arrays import FieldTable, Integers, Symbols

_NO_POINT = -1


class Orbits(NamedTuple):
    """It holds the points, laid out as [j, y] with rows of whole vectors.

    An index into the flattened layout is a spot.
    """

    positions: Integers  # [spot] = its position in a word. _NO_POINT in the padding, and for j > 0 where x is 0
    first_values: Symbols  # [i, y] = phi_i at the first point of that fibre
    x_degrees: Integers  # [i] = the a of phi_i
    rotations: Symbols  # [j, a] = z^(j a), flattened
    rows: Integers  # 0, 1, ..., q

    @classmethod
    def of(cls, checks: Checks) -> Orbits:
        field = checks.field
        phi = checks.monomials
        q = phi.q
        xs, ys = phi.values[phi.index_of[[q, q + 1]], : checks.n]
        # z is the (q - 1)-th power of the primitive element. The logarithm of 0 is stored as 0.
        turns = field.log[xs] // (q - 1)
        first_points = np.flatnonzero(turns == 0)
        first_values = pad_columns(phi.values.take(first_points[np.argsort(ys[first_points])], axis=1), copy=True)
        positions = np.full((q + 1, first_values.shape[1]), _NO_POINT)
        positions[turns, ys] = np.arange(checks.n)
        rows = np.arange(q + 1)
        rotations = field.primitive_power((q - 1) * np.outer(rows, rows))
        return cls(positions.ravel(), first_values, exponents(q, phi.orders)[0], rotations.ravel(), rows)


@subroutine
def evaluate(table: FieldTable, orbits: Orbits, function: Symbols, sums: Symbols, values: Symbols) -> None:
    """Set values[j, y] to the sum of all function[i] phi_i there. `sums` is scratch space of the same shape."""
    width = sums.shape[1]
    clear(sums, 0, sums.size)
    for i in range(len(function)):
        if function[i]:
            add_padded(table, sums[orbits.x_degrees[i]], 0, function[i], orbits.first_values[i], 0, width)
    clear(values, 0, values.size)
    add_matrix_product(table, orbits.rotations, sums, orbits.rows, values, orbits.rows, width)


class Residues(NamedTuple):
    """This is scratch space for one word. The values of a function are laid out as in `Orbits`."""

    characteristic: int
    series: Symbols  # [a] = x^a U, from the lowest term that the evaluator needs
    by_order: Symbols  # Omega, and then Lambda', indexed by pole order
    by_monomial: Symbols  # the same without the gaps
    sums: Symbols  # for `evaluate`
    values: Symbols  # of Lambda, and then of Lambda'
    evaluator_values: Symbols
    flat_values: Symbols  # these two are the same arrays, by spot
    flat_evaluator_values: Symbols
    spots: Integers  # of the zeros

    @classmethod
    def with_room_for(cls, checks: Checks, orbits: Orbits, locator_order: int) -> Residues:
        field = checks.field
        q = checks.monomials.q
        length = padded(locator_order + q * q) + LANES
        sums, values, evaluator_values = (field.zeros(q + 1, orbits.first_values.shape[1]) for _ in range(3))
        return cls(
            characteristic=field.characteristic,
            series=field.zeros(q + 1, length),
            by_order=field.zeros(length),
            by_monomial=field.zeros(length),
            sums=sums,
            values=values,
            evaluator_values=evaluator_values,
            flat_values=values.ravel(),
            flat_evaluator_values=evaluator_values.ravel(),
            spots=np.zeros(values.size, np.int64),
        )


@helper
def evaluator_order(q: int, locator_order: int) -> int:
    """Return the highest order that Omega or Lambda' can have. Omega needs the syndromes up to the same order."""
    return locator_order + q * q - q - 1  # U starts with x^q / y, whose order is 2 g - 1


@helper
def find_spots(table: FieldTable, orbits: Orbits, work: Residues, locator: Symbols) -> int:
    """List the zeros of the locator in `work.spots`, and count them. locator[i] is the coefficient of phi_i."""
    evaluate(table, orbits, locator, work.sums, work.values)
    count = 0
    for zero in range(list_zeros(work.flat_values, len(work.flat_values), work.spots)):
        spot = work.spots[zero]
        if orbits.positions[spot] != _NO_POINT:
            work.spots[count] = spot
            count += 1
    return count


@helper
def _set_series(table: FieldTable, phi: Monomials, series: Symbols, syndromes: Symbols, locator_order: int) -> None:
    """Set series[a, locator_order + r] to the coefficient in x^a U of the monomial of order a q + r."""
    q = phi.q
    top = evaluator_order(q, locator_order)
    clear(series, 0, series.shape[1])
    for i in range(phi.index_of[top] + 1):
        series[0, top - phi.orders[i]] = syndromes[i]
    for a in range(q):
        row = series[a]
        next_row = series[a + 1]
        copy(next_row, 0, row, 0, len(row))
        # x times x^q y^b is y^(b+q) + y^(b+1). The copy gave the first term, and this adds the second.
        for entry in range(top - a * q, q * q - 2, -(q + 1)):
            lower = entry - (q * q - 1)
            next_row[lower] = add(table, next_row[lower], row[entry])


@helper
def _set_evaluator(table: FieldTable, phi: Monomials, orbits: Orbits, work: Residues, locator: Symbols) -> None:
    """Set work.by_order to Omega. A factor of y is a shift, so each term of the locator adds a part of one series."""
    locator_order = phi.orders[len(locator) - 1]
    clear(work.by_order, 0, len(work.by_order))
    for i in range(len(locator)):
        order = phi.orders[i]
        series = work.series[orbits.x_degrees[i]]
        length = evaluator_order(phi.q, order) + 1
        add_padded(table, work.by_order, 0, locator[i], series, locator_order - order, length)


@helper
def _set_derivative(table: FieldTable, phi: Monomials, orbits: Orbits, work: Residues, locator: Symbols) -> None:
    """Set work.by_order to Lambda'. On the curve dy = x^q dx, and x^(q+1) = y^q + y. So the derivative of x^a y^b is

    b x^q y^(b-1) for a = 0, and otherwise b x^(a-1) y^(b+q-1) + (a + b) x^(a-1) y^b.
    """
    q = phi.q
    derivative = work.by_order
    clear(derivative, 0, len(derivative))
    for i in range(len(locator)):
        order = phi.orders[i]
        a = orbits.x_degrees[i]
        b = (order - a * q) // (q + 1)
        derivative[evaluator_order(q, order)] = mul(table, b % work.characteristic, locator[i])
        if a:
            lower_term = mul(table, (a + b) % work.characteristic, locator[i])
            derivative[order - q] = add(table, derivative[order - q], lower_term)


@helper
def _evaluate_by_order(
    table: FieldTable, phi: Monomials, orbits: Orbits, work: Residues, top: int, values: Symbols
) -> None:
    """Evaluate work.by_order up to the order `top`, which is past all gaps."""
    function = work.by_monomial[: phi.index_of[top] + 1]
    for i in range(len(function)):
        function[i] = work.by_order[unsigned(phi.orders[i])]
    evaluate(table, orbits, function, work.sums, values)


@helper
def correct_at_simple_zeros(
    table: FieldTable,
    phi: Monomials,
    orbits: Orbits,
    work: Residues,
    locator: Symbols,
    zero_count: int,
    syndromes: Symbols,
    row: Symbols,
    multiple_zeros: Integers,
) -> int:
    """After `find_spots`, correct the row and its syndromes. List the positions of the other zeros, and count them.

    The syndromes are padded, and must reach the evaluator's order. Unless all errors are at zeros, the corrections
    mean nothing.
    """
    locator_order = phi.orders[len(locator) - 1]
    top = evaluator_order(phi.q, locator_order)
    _set_series(table, phi, work.series, syndromes, locator_order)
    _set_evaluator(table, phi, orbits, work, locator)
    _evaluate_by_order(table, phi, orbits, work, top, work.evaluator_values)
    _set_derivative(table, phi, orbits, work, locator)
    _evaluate_by_order(table, phi, orbits, work, top, work.values)

    count = 0
    for zero in range(zero_count):
        spot = work.spots[zero]
        position = orbits.positions[spot]
        if work.flat_values[spot]:
            correction = cancelling(table, work.flat_evaluator_values[spot], work.flat_values[spot])
            row[position] = add(table, row[position], correction)
            add_padded(table, syndromes, 0, correction, phi.check_columns[position], 0, len(syndromes))
        else:
            multiple_zeros[count] = position
            count += 1
    return count
