"""A module's basis written out for people: functions of the ring over polynomials in x."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from agc.algebra.polynomials import divide
from agc.geometry.modules import Module
from agc.geometry.steps import ChangeOfBasis
from agc.support.arrays import Symbols


class Fraction(NamedTuple):
    numerator: Symbols  # a function of the ring
    denominator: dict[int, int]  # for each a, the exponent of x - a


def basis_as_fractions(ring: Module, changes: Iterable[ChangeOfBasis]) -> list[Fraction]:
    """By class and in lowest terms: the basis that these changes make of the ring's."""
    numerators = ring.multiples(ring.field.array([1]))  # the y_i
    denominator: dict[int, int] = {}
    for change in changes:
        numerators = change.numerators(ring.field, numerators)
        denominator.setdefault(change.a, 0)
        if change.is_pole:
            denominator[change.a] += 1
    return [_in_lowest_terms(ring, numerator, denominator) for numerator in numerators]


def _in_lowest_terms(ring: Module, numerator: Symbols, denominator: dict[int, int]) -> Fraction:
    remaining = {}
    for a, exponent in denominator.items():
        while exponent:
            quotient = _exact_quotient(ring, numerator, a)
            if quotient is None:
                remaining[a] = exponent
                break
            numerator = quotient
            exponent -= 1
    return Fraction(numerator, remaining)


def _exact_quotient(ring: Module, function: Symbols, a: int) -> Symbols | None:
    """function / (x - a), or None if that is not in the ring."""
    field = ring.field
    gamma = ring.gamma
    x_minus_a = field.zeros(gamma + 1)  # x is a shift by gamma, so the arrays divide as polynomials do
    x_minus_a[0] = field.negate(a)
    x_minus_a[gamma] = 1
    quotient, remainder = divide(field, function, x_minus_a)
    has_term_at_gap = any(quotient[i:order:gamma].any() for i, order in enumerate(ring.orders))
    return None if len(remainder) or has_term_at_gap else quotient
