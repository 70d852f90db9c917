"""Symbols and polynomials as the papers print them, for traces."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from agc.support.arrays import Symbols

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field


def element(field: Field, value: int) -> str:
    """A residue in a prime field, otherwise a power of a."""
    return str(value) if field.spec.degree == 1 or value < 2 else power("a", int(field.log[value]))


def linear_combination(field: Field, terms: Iterable[tuple[int, str]]) -> str:
    """From (coefficient, monomial), in rising order. The leading term is printed first."""
    texts = [
        monomial if monomial and value == 1 else f"{element(field, value)} {monomial}".strip()
        for value, monomial in terms
        if value
    ]
    return " + ".join(reversed(texts)) or "0"


def polynomial(field: Field, coefficients: Symbols) -> str:
    return linear_combination(field, ((c, power("z", degree)) for degree, c in enumerate(coefficients)))


def power(variable: str, exponent: int) -> str:
    return {0: "", 1: variable}.get(exponent, f"{variable}^{exponent}")


def term(coefficient: int, monomial: str) -> str:
    return monomial if monomial and coefficient == 1 else f"{coefficient}{monomial}"
