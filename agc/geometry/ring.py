"""A curve's ring as tables: its places, the basis at each, and the products of the basis."""

import inspect
from dataclasses import dataclass
from functools import cache
from itertools import product, takewhile
from pathlib import Path

import numpy as np

from agc.algebra.field_arithmetic import field_of
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.matrices import row_reduce
from agc.geometry.limits import require_few_points, require_small_ring
from agc.geometry.modules import Module, reduce_basis
from agc.geometry.presentation import INFINITE, Presentation
from agc.kernels.buffers import padded
from agc.support import fingerprints
from agc.support.cache import tables
from agc.support.lazy import Array


def cache_key(curve: Presentation) -> str:
    """With the curve's source, which may lie in another package."""
    source = Path(inspect.getfile(type(curve)))
    return f"{curve.name} at {curve.base} {fingerprints.of_file(source)}"


@dataclass
class Places:
    """The affine points in their order, then the points at infinity other than the base."""

    points: Array  # coordinates, of the affine ones only
    xs: Array
    values: Array  # [i, place] = y_i there


def rational_points(curve: Presentation) -> Array:
    """Sorted by their coordinates, an infinite one last."""

    def build() -> list[Array]:
        found = np.asarray(curve.points(curve.field.galois())).astype(np.int64).reshape(-1, len(curve.coordinates))
        return [found[np.lexsort(np.where(found == INFINITE, curve.field.order, found).T[::-1])]]

    return tables(f"points of {cache_key(curve)}", build)[0]


def places_of(curve: Presentation) -> Places:
    require_small_ring(curve)
    if known := curve.closed_form():
        require_few_points(curve, known[0].genus - curve.semigroup.genus)
    points = rational_points(curve)
    require_few_points(curve, len(points))

    def build() -> list[Array]:
        x = (1,) + (0,) * (len(curve.variables) - 1)
        rows = curve.function_values(curve.field.galois(), points, [x, *curve.basis_by_class])
        return [field_of(curve.field).array([np.asarray(row) for row in rows])]

    (rows,) = tables(f"places of {cache_key(curve)}", build)
    return Places(points, rows[0], rows[1:])


def _times(left: Monomial, right: Monomial) -> Monomial:
    return tuple(a + b for a, b in zip(left, right))


def _as_functions(curve: Presentation, polynomials: list[Polynomial], length: int) -> Array:
    """Each polynomial in the variables, as an array indexed by pole order."""
    field, rules = field_of(curve.field), curve.rules()
    zeros = (0,) * (len(curve.variables) - 1)

    def rewrite(polynomial: Polynomial) -> Polynomial:
        total: Polynomial = {}
        for monomial, factor in polynomial.items():
            form = normal_form((0, *monomial[1:]))
            terms = [_times(term, (monomial[0], *zeros)) for term in form]
            before = field.array([total.get(term, 0) for term in terms])
            total.update(zip(terms, field.add(before, field.mul(field.array([*form.values()]), factor)).tolist()))
        return {term: value for term, value in total.items() if value}

    @cache
    def normal_form(monomial: Monomial) -> Polynomial:
        for lead, replacement in rules.items():
            if all(have * need >= need * need for have, need in zip(monomial, lead)):
                rest = tuple(have - need for have, need in zip(monomial, lead))
                return rewrite({_times(rest, term): value for term, value in replacement.items()})
        return {monomial: 1}

    forms = [rewrite(polynomial) for polynomial in polynomials]
    functions = field.zeros(len(forms), length)
    if all(normal_form((0, *monomial[1:])) == {monomial: 1} for monomial in curve.basis):
        for function, form in zip(functions, forms):
            function[list(map(curve.order_of, form))] = list(form.values())
        return functions
    # The basis is not made of normal forms, so solve for the coefficients.
    semigroup, gamma = curve.semigroup, curve.semigroup.gamma
    orders = list(takewhile(lambda order: order < length, semigroup))
    monomials = [
        _times(curve.basis_by_class[s % gamma], ((s - semigroup.least[s % gamma]) // gamma, *zeros)) for s in orders
    ]
    columns = [rewrite({monomial: 1}) for monomial in monomials] + forms
    rows = {term: row for row, term in enumerate({term for form in columns for term in form})}
    system = field.zeros(len(rows), len(columns))
    for column, form in enumerate(columns):
        system[[rows[term] for term in form], column] = list(form.values())
    functions[:, orders] = row_reduce(field, system, len(orders))[0][: len(orders), len(orders) :].T
    return functions


def ring(curve: Presentation, xs: Array, values: Array) -> Module:
    """The ring as a module over itself, evaluated where x and the basis have these values."""
    gamma, basis = curve.semigroup.gamma, curve.basis_by_class

    def build() -> list[Array]:
        products = [{_times(left, right): 1} for left, right in product(basis, basis)]
        return [_as_functions(curve, products, padded(2 * curve.semigroup.greatest + 1)).reshape(gamma, gamma, -1)]

    orders, (products,) = np.array(curve.semigroup.least), tables(f"ring of {cache_key(curve)}", build)
    return Module(field_of(curve.field), orders, orders, 0, products, xs.copy(), np.ascontiguousarray(values))


def is_unit_ideal(curve: Presentation, polynomials: list[Polynomial]) -> bool:
    """Whether the polynomials have no common zero on the curve, over any extension field."""
    field = field_of(curve.field)
    module = ring(curve, field.zeros(0), field.zeros(len(curve.basis), 0))
    length = 1 + max((curve.order_of(term) for polynomial in polynomials for term in polynomial), default=0)
    generators = np.concatenate([module.multiples(f) for f in _as_functions(curve, polynomials, length)])
    return reduce_basis(field, generators, module.gamma)[1][0] == 0
