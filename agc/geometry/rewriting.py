"""From polynomials in a curve's variables to functions: arrays indexed by pole order (see modules.py).

The curve's rules bring a polynomial to its normal form. On most curves each term of that is a power of x times a
monomial of the basis, so its coefficient goes straight to the entry of its pole order. On the others the rules
rewrite the basis too, and the entries come from a linear system.
"""

from __future__ import annotations

from itertools import takewhile

from agc.algebra.field_arithmetic import field_of
from agc.algebra.formulas import Monomial, Polynomial
from agc.algebra.matrices import row_reduce
from agc.geometry.presentation import Presentation
from agc.support.arrays import Symbols


def as_functions(curve: Presentation, polynomials: list[Polynomial], length: int) -> Symbols:
    """[p, s] = the coefficient of the monomial of order s in polynomial p. All orders must be below `length`."""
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
    """Whether each exponent of the monomial lies as far from 0 as the factor's, on the same side."""
    for needed, present in zip(factor, monomial):
        if needed > 0 and present < needed:
            return False
        if needed < 0 and present > needed:
            return False
    return True


class _Rewriter:
    """Applies a curve's rules until none fits. No rule looks at x, so forms are remembered without it."""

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
        """Whether the monomial is free of x and is its own normal form."""
        return self._form_of(_without_x(monomial)) == {monomial: 1}

    def _form_of(self, monomial: Monomial) -> Polynomial:
        """The normal form of a monomial that is free of x."""
        if monomial not in self._known_forms:
            rewritten = self._apply_one_rule(monomial)
            self._known_forms[monomial] = {monomial: 1} if rewritten is None else self.normal_form(rewritten)
        return self._known_forms[monomial]

    def _apply_one_rule(self, monomial: Monomial) -> Polynomial | None:
        """The monomial after the first rule that fits, or None if none does."""
        for replaced, replacement in self._rules.items():
            if _divides(replaced, monomial):
                rest = tuple(present - needed for present, needed in zip(monomial, replaced))
                return {monomial_product(rest, term): coefficient for term, coefficient in replacement.items()}
        return None


def _read_off(curve: Presentation, forms: list[Polynomial], length: int) -> Symbols:
    """The functions of normal forms whose every term is the ring's monomial of its order."""
    functions = field_of(curve.field).zeros(len(forms), length)
    for function, form in zip(functions, forms):
        orders = [curve.order_of(term) for term in form]
        function[orders] = list(form.values())
    return functions


def _solve_for(curve: Presentation, rewriter: _Rewriter, forms: list[Polynomial], length: int) -> Symbols:
    """The functions of any normal forms, each found as a combination of the normal forms of the ring's monomials."""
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
