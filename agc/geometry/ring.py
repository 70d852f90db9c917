"""The ring R of a curve as a table: the products y_i y_j of its basis."""

from __future__ import annotations

import numpy as np

from agc.algebra.field_arithmetic import field_of
from agc.algebra.formulas import Polynomial
from agc.geometry.bases import reduce_basis
from agc.geometry.modules import Module
from agc.geometry.places import cache_key
from agc.geometry.presentation import Presentation
from agc.geometry.rewriting import as_functions, monomial_product
from agc.kernels.buffers import padded
from agc.support.arrays import Symbols
from agc.support.cache import tables


def ring(curve: Presentation, xs: Symbols, values: Symbols) -> Module:
    """The ring as a module over itself, evaluated at the points where x is xs[P] and y_i is values[i, P]."""
    (products,) = tables(f"ring of {cache_key(curve)}", lambda: [_products(curve)])
    orders = np.array(curve.semigroup.least)
    return Module(
        field=field_of(curve.field),
        ring_orders=orders,
        orders=orders,
        floor=0,
        products=products,
        xs=xs.copy(),
        values=np.ascontiguousarray(values),
    )


def _products(curve: Presentation) -> Symbols:
    """[i, j] = the function y_i y_j, padded."""
    basis = curve.basis_by_class
    polynomials = [{monomial_product(left, right): 1} for left in basis for right in basis]
    length = padded(2 * curve.semigroup.greatest + 1)
    return as_functions(curve, polynomials, length).reshape(len(basis), len(basis), length)


def is_unit_ideal(curve: Presentation, polynomials: list[Polynomial]) -> bool:
    """Whether the polynomials have no common zero on the curve, over any extension field."""
    field = field_of(curve.field)
    without_points = ring(curve, field.zeros(0), field.zeros(len(curve.basis), 0))
    highest = max((curve.order_of(term) for polynomial in polynomials for term in polynomial), default=0)
    functions = as_functions(curve, polynomials, highest + 1)
    # Over F[x], the ideal is spanned by each function times each y_i. It is all of R if it holds a constant.
    generators = np.concatenate([without_points.multiples(function) for function in functions])
    ideal = reduce_basis(field, generators, without_points.gamma)
    return bool(ideal.orders[0] == 0)
