"""The ring R of a curve as a table of the products y_i y_j of its basis, and how equations lead to that table.

The curve's rules bring a polynomial to its normal form, which then becomes a function: an array indexed by pole order
(see modules.py). On most curves each term of the form is a power of x times a monomial of the basis, so its coefficient
goes straight to the entry of its pole order. On the others the rules rewrite the basis too, and the entries come from
a linear system.
"""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from agc.algebra.field_arithmetic import field_of
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.matrices import row_reduce
from agc.algebra.polynomial_matrices import values_at_points
from agc.geometry.algebras import Algebra
from agc.geometry.based import BasedCurve, Presentation
from agc.geometry.bases import by_entry, reduce_basis
from agc.geometry.limits import require_small_ring
from agc.geometry.modules import Module
from agc.geometry.places import PlaceTable, extension_of, finite_places, sorted_table
from agc.support.arrays import Symbols
from agc.support.cache import tables


def ring(curve: BasedCurve, xs: Symbols, values: Symbols) -> Module:
    """Return the ring as a module over itself, evaluated at the points where x is xs[P] and y_i is values[i, P]."""
    (products,) = tables(f"ring of {curve.cache_key}", lambda: [curve.product_table()])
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


def as_algebra(ring: Module) -> Algebra:
    """Return the ring with its products as polynomials in x."""
    return Algebra(ring.field, by_entry(ring.products.reshape(ring.gamma**2, -1), ring.orders // ring.gamma))


def is_unit_ideal(curve: Presentation, polynomials: list[Polynomial]) -> bool:
    """Say whether the polynomials have no common zero on the curve, over any extension field."""
    field = field_of(curve.field)
    without_points = ring(curve, field.zeros(0), field.zeros(len(curve.basis), 0))
    highest = max((curve.order_of(term) for polynomial in polynomials for term in polynomial), default=0)
    functions = as_functions(curve, polynomials, highest + 1)
    # Over F[x], the ideal is spanned by each function times each y_i. It is all of R if it holds a constant.
    generators = np.concatenate([without_points.multiples(function) for function in functions])
    ideal = reduce_basis(field, generators, without_points.gamma)
    return bool(ideal.orders[0] == 0)


def places_of_ring(curve: Presentation, degree: int) -> PlaceTable:
    """Return the places of a degree above 1. The base point is rational, so each of them is a place of the ring."""
    require_small_ring(curve)
    extension = extension_of(curve.field, degree)
    field, large = extension.small, extension.large

    def search() -> PlaceTable:
        gamma = curve.semigroup.gamma
        degrees = np.array(curve.semigroup.least) // gamma
        algebra = as_algebra(ring(curve, field.zeros(0), field.zeros(gamma, 0)))
        places = finite_places(algebra.over(extension), extension)
        xs = large.array([place.x for place in places])
        values = large.array([place.values for place in places]).reshape(-1, gamma)

        monomials = [monomial for fraction in curve.coordinate_fractions() for monomial in fraction]
        length = max(map(curve.order_of, monomials)) + 1
        functions = by_entry(as_functions(curve, [{monomial: 1} for monomial in monomials], length), degrees)
        at_places = values_at_points(large, extension.embed(functions), xs, values.T)
        coordinates = large.divide(at_places[0::2], at_places[1::2]).T.astype(np.int64)
        return sorted_table(extension, places, coordinates, gamma)

    return PlaceTable(*tables(f"places of degree {degree} of {curve.cache_key}", search))


def as_functions(curve: Presentation, polynomials: list[Polynomial], length: int) -> Symbols:
    """Return, at [p, s], the coefficient of the monomial of order s in polynomial p. All orders are below `length`."""
    rewriter = _Rewriter(curve)
    forms = [rewriter.normal_form(polynomial) for polynomial in polynomials]
    if all(rewriter.leaves_alone(monomial) for monomial in curve.basis):
        return _read_off(curve, forms, length)
    return _solve_for(curve, rewriter, forms, length)


def monomial_product(left: Monomial, right: Monomial) -> Monomial:
    return tuple(a + b for a, b in zip(left, right))


def _times_power_of_x(monomial: Monomial, exponent: int) -> Monomial:
    return (monomial[0] + exponent, *monomial[1:])


def _without_x(monomial: Monomial) -> Monomial:
    return (0, *monomial[1:])


def _divides(factor: Monomial, monomial: Monomial) -> bool:
    """Say whether each exponent of the monomial lies as far from 0 as the factor's, on the same side."""
    for needed, present in zip(factor, monomial):
        if needed > 0 and present < needed:
            return False
        if needed < 0 and present > needed:
            return False
    return True


class _Rewriter:
    """A curve's rules, applied until none fits. No rule looks at x, so forms are remembered without it."""

    def __init__(self, curve: Presentation) -> None:
        self._field = field_of(curve.field)
        self._rules = curve.rules()
        self._known_forms: dict[Monomial, Polynomial] = {}

    def normal_form(self, polynomial: Polynomial) -> Polynomial:
        field = self._field
        total: Polynomial = {}
        for monomial, coefficient in polynomial.items():
            form = self._form_of(_without_x(monomial))
            # total += coefficient x^e form, where x^e is what was taken out. All terms go in one array operation.
            terms = [_times_power_of_x(term, monomial[0]) for term in form]
            before = field.array([total.get(term, 0) for term in terms])
            added = field.mul(field.array(list(form.values())), coefficient)
            total.update(zip(terms, field.add(before, added).tolist()))
        return {term: coefficient for term, coefficient in total.items() if coefficient}

    def leaves_alone(self, monomial: Monomial) -> bool:
        """Say whether the monomial is free of x and is its own normal form."""
        return self._form_of(_without_x(monomial)) == {monomial: 1}

    def _form_of(self, monomial: Monomial) -> Polynomial:
        """Return the normal form of a monomial that is free of x."""
        if monomial not in self._known_forms:
            rewritten = self._apply_one_rule(monomial)
            self._known_forms[monomial] = {monomial: 1} if rewritten is None else self.normal_form(rewritten)
        return self._known_forms[monomial]

    def _apply_one_rule(self, monomial: Monomial) -> Polynomial | None:
        """Return the monomial after the first rule that fits, or None if none does."""
        for replaced, replacement in self._rules.items():
            if _divides(replaced, monomial):
                rest = tuple(present - needed for present, needed in zip(monomial, replaced))
                return {monomial_product(rest, term): coefficient for term, coefficient in replacement.items()}
        return None


def _read_off(curve: Presentation, forms: list[Polynomial], length: int) -> Symbols:
    """Return the functions of normal forms whose every term is the ring's monomial of its order."""
    functions = field_of(curve.field).zeros(len(forms), length)
    for function, form in zip(functions, forms):
        orders = [curve.order_of(term) for term in form]
        function[orders] = list(form.values())
    return functions


def _solve_for(curve: Presentation, rewriter: _Rewriter, forms: list[Polynomial], length: int) -> Symbols:
    """Return the functions of any normal forms, as combinations of the normal forms of the ring's monomials."""
    field = field_of(curve.field)
    orders = list(takewhile(lambda order: order < length, curve.semigroup))
    monomial_forms = [rewriter.normal_form({curve.monomial_of_order(order): 1}) for order in orders]

    # An equation for each term that occurs, an unknown for each order, and a right-hand side for each form.
    columns = monomial_forms + forms
    terms = {term for form in columns for term in form}
    row_of = {term: row for row, term in enumerate(terms)}
    system = field.zeros(len(terms), len(columns))
    for column, form in enumerate(columns):
        system[[row_of[term] for term in form], column] = list(form.values())

    unknowns = len(orders)
    reduced, _ = row_reduce(field, system, unknowns)
    functions = field.zeros(len(forms), length)
    functions[:, orders] = reduced[:unknowns, unknowns:].T
    return functions
