"""Bases of submodules over F[x]: finding a reduced one, and dividing by it.

Functions are arrays indexed by pole order (see modules.py). A reduced basis has one monic function for each class
of orders, the least in that class. So a term of order s is cancelled by the basis element of the class of s, shifted
up to s, and that one step makes up all three kernels here.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.polynomial_matrices import PolynomialMatrix, trimmed
from agc.kernels.arithmetic import add, add_multiple, inverse, leading, mul, negate, scale
from agc.kernels.jit import kernel
from agc.support.arrays import FieldTable, Integers, Symbols

_NONE = -1  # as the order of a class that has no element, and as the row that holds it


class Basis(NamedTuple):
    """A reduced basis. The number of classes is its length."""

    functions: Symbols  # [class, order]
    orders: Integers  # [class]


def reduce_basis(field: Field, generators: Symbols, rank: int) -> Basis:
    """Return the least monic element of each class mod `rank`, in the span over F[x] of the rows of `generators`.

    This is Mulders and Storjohann's reduction, with x as a shift by `rank`. It overwrites the generators. A class
    without an element gets the order -1, and a function that means nothing.
    """
    orders = np.full(rank, _NONE)
    holders = np.full(rank, _NONE)
    _reduce_basis(field.table, generators, orders, holders)
    return Basis(generators[holders, : orders.max() + 1], orders)


@kernel
def _reduce_basis(table: FieldTable, rows: Symbols, orders: Integers, holders: Integers) -> None:
    """Enter the rows one by one. holders[c] is the least row so far of class c, and orders[c] is its order."""
    rank = len(holders)
    for entering in range(len(rows)):
        row = entering
        order = leading(rows[row], rows.shape[1] - 1)
        while order >= 0:
            residue = order % rank
            holder = holders[residue]
            held_order = orders[residue]
            if holder == _NONE or order < held_order:
                # The row is made monic and takes over the class. The one that it displaces is reduced in its stead.
                scale(table, rows[row], 0, inverse(table, rows[row, order]), order + 1)
                holders[residue] = row
                orders[residue] = order
                if holder == _NONE:
                    break
                row = holder
                order = held_order
            # Cancel the leading term against the holder of its class.
            factor = negate(table, rows[row, order])
            shift = order - orders[residue]
            add_multiple(table, rows[row], shift, factor, rows[holders[residue]], 0, orders[residue] + 1)
            order = leading(rows[row], order)


def reduce_modulo(field: Field, functions: Symbols, basis: Basis) -> None:
    """Replace each row by its remainder: every term that the basis can cancel is cancelled."""
    _reduce_modulo(field.table, functions, basis.functions, basis.orders)


@kernel
def _reduce_modulo(table: FieldTable, functions: Symbols, basis: Symbols, orders: Integers) -> None:
    for row in range(len(functions)):
        function = functions[row]
        for s in range(len(function) - 1, -1, -1):
            residue = s % len(orders)
            shift = s - orders[residue]
            if shift >= 0 and function[s]:
                add_multiple(table, function, shift, negate(table, function[s]), basis[residue], 0, orders[residue] + 1)


class _SparseBasis(NamedTuple):
    """The terms of a basis that are not 0, by class and then by rising order."""

    starts: Integers  # [class] = its first term; one more entry ends the last class
    orders: Integers  # [term]
    coefficients: Symbols  # [term]


def express_in_basis(field: Field, functions: Symbols, basis: Basis) -> None:
    """Replace each row, which must lie in the span of the basis, by its quotients.

    Entry s becomes the coefficient of x^e times the basis element whose order that brings to s. The division goes
    term by term, since a basis that differs from the module's own at one place has very few terms.
    """
    residues, orders = np.nonzero(basis.functions)
    starts = np.searchsorted(residues, np.arange(len(basis.functions) + 1))
    sparse = _SparseBasis(starts, orders.copy(), basis.functions[residues, orders])
    _express_in_basis(field.table, functions, basis.orders, sparse)


@kernel
def _express_in_basis(table: FieldTable, functions: Symbols, orders: Integers, basis: _SparseBasis) -> None:
    for row in range(len(functions)):
        function = functions[row]
        for s in range(len(function) - 1, -1, -1):
            if function[s]:
                residue = s % len(orders)
                shift = s - orders[residue]
                factor = negate(table, function[s])
                # The leading term is left out, so that function[s] stays behind as the quotient's coefficient.
                leading_term = basis.starts[residue + 1] - 1
                for term in range(basis.starts[residue], leading_term):
                    at = basis.orders[term] + shift
                    function[at] = add(table, function[at], mul(table, factor, basis.coefficients[term]))


class Lattice:
    """A submodule of a free module over F[x]: the span of the rows of a polynomial matrix.

    Each element b_l of the free module's basis has a degree, so that the term x^e b_l has the degree e + degrees[l].
    Sorted by degree and then by l, the terms take the place of pole orders in the functions above.

    Attributes:
        elements: a basis of the least degrees. Its element l has the leading term x^e b_l, with the coefficient 1.
        degrees: of those elements. They mean nothing unless `has_full_rank`.
    """

    def __init__(self, field: Field, generators: PolynomialMatrix, degrees: Integers) -> None:
        self._field = field
        self._outer_degrees = degrees
        rank = len(degrees)
        self.basis = reduce_basis(field, by_order(generators, degrees), rank)
        self.has_full_rank = bool((self.basis.orders >= 0).all())
        self.degrees = self.basis.orders // rank
        self.elements = by_entry(self.basis.functions, degrees)

    def coordinates(self, members: PolynomialMatrix) -> PolynomialMatrix:
        """Return rows that lie in the lattice, in terms of its `elements`."""
        functions = by_order(members, self._outer_degrees)
        express_in_basis(self._field, functions, self.basis)
        return by_entry(functions, self.degrees)


def by_order(matrix: PolynomialMatrix, degrees: Integers) -> Symbols:
    """Return each row as one array, in which the term x^e b_l has the index (e + degrees[l]) rank + l."""
    rows, length, rank = matrix.shape
    functions = np.zeros((rows, length + degrees.max(), rank), matrix.dtype)
    for column, degree in enumerate(degrees):
        functions[:, degree : degree + length, column] = matrix[:, :, column]
    return functions.reshape(rows, functions.shape[1] * rank)


def by_entry(functions: Symbols, degrees: Integers) -> PolynomialMatrix:
    """Return the inverse of `by_order`."""
    rank = len(degrees)
    matrix = np.zeros((len(functions), functions.shape[1] // rank + 1, rank), functions.dtype)
    for column, degree in enumerate(degrees):
        coefficients = functions[:, max(degree, 0) * rank + column :: rank]
        matrix[:, : coefficients.shape[1], column] = coefficients
    return trimmed(matrix)


def modulo(field: Field, matrix: PolynomialMatrix, modulus: Symbols) -> PolynomialMatrix:
    """Return each entry's remainder by a monic polynomial, with as many coefficients as the degree of that."""
    rows, length, columns = matrix.shape
    degree = len(modulus) - 1
    entries = field.zeros(rows * columns, max(length, degree))
    entries[:, :length] = matrix.transpose(0, 2, 1).reshape(rows * columns, length)
    reduce_modulo(field, entries, Basis(field.array(modulus[None]).copy(), np.array([degree])))
    return field.array(entries[:, :degree].reshape(rows, columns, degree).transpose(0, 2, 1))
