"""Polynomials as text, such as y^2 - x^3 - 4: as people type them, and as traces and descriptions print them.

The parser has one method for each rule of this grammar:

    equation = sum ["=" sum]                          left = right means left - right
    sum      = ["+" | "-"] product {("+" | "-") product}
    product  = power {["*"] power}
    power    = atom [("^" | "**") digits]
    atom     = "(" sum ")" | variable | "a" | number

A number, decimal or with 0x, is the symbol of a field element, and `a` is the primitive element. The text has no
spaces. It can come from the header of a container, so the work that it may ask for is limited.

This module loads no numerics.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from agc.support.arrays import Symbols
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.algebra.field_arithmetic import Field

# The exponent of each variable.
Monomial = tuple[int, ...]
# The coefficient of each monomial that has one other than 0.
Polynomial = dict[Monomial, int]

# These limits keep a short text, such as (x+y)^999999, from taking much memory, time or stack.
_LARGEST_DEGREE = 4096
_MOST_PRODUCTS = 20_000  # of two terms, in the whole text
_DEEPEST_BRACKETS = 20

# A number, or any one character. A hexadecimal number never ends just before a ^.
_TOKEN = r"0x[0-9a-f]+(?![\^])|[0-9]+|."
_EXPONENT = re.compile("[0-9]{1,6}")
_ENDS_OF_A_PRODUCT = ("+", "-", ")", "=")
# A signed term with an integer coefficient, such as -2*x^5, +2x or -1.
_INTEGER_TERM = re.compile(r"([-+])(?:(?:([0-9]+)\*?)?x(?:\^([0-9]{1,5}))?|([0-9]+))")


def parse_polynomial(key: str, text: str, variables: Sequence[str], field: Field) -> Polynomial:
    """Return the terms of `text`, by their exponents in the order of `variables`.

    Raises AgcError, naming the option `key` that the text was given for, if it is no such polynomial.
    """
    return _Parser(f"{key}={text}", text, variables, field).equation()


def equation_as_read(text: str, variables: str, field: Field) -> str:
    """Return a valid equation with both sides multiplied out, and with no symbol written as its number."""
    sides = _Parser(text, text, variables, field).sides()
    return " = ".join(_written(side, variables, field) for side in sides)


def _written(polynomial: Polynomial, variables: str, field: Field) -> str:
    """Write the terms by falling degree in the last variable. A coefficient is the nearest integer or a power of a."""
    prime = field.spec.characteristic
    text = ""
    for monomial in sorted(polynomial, key=lambda exponents: exponents[::-1], reverse=True):
        symbol = polynomial[monomial]
        sign, symbol = ("-", prime - symbol) if prime / 2 < symbol < prime else ("+", symbol)
        coefficient = str(symbol) if symbol < prime else element(field, symbol)
        factors = ["" if symbol == 1 and any(monomial) else coefficient, *map(power, variables, monomial)]
        text += f" {sign} {' '.join(filter(None, factors))}"
    return text.removeprefix(" +").strip() or "0"


def integer_terms(text: str) -> list[tuple[int, int]] | None:
    """Return the (coefficient, degree) of each term of a plain sum in x, such as x^2-2*x+1, or None if it is none.

    The polynomials of fields and of binary codes are read by this, which needs no field and so no numerics.
    """
    text = text.replace("**", "^")
    terms = []
    for signed in re.split("(?=[-+])", text if text.startswith(("+", "-")) else f"+{text}")[1:]:
        if not (match := _INTEGER_TERM.fullmatch(signed)):
            return None
        sign, coefficient, exponent, constant = match.groups()
        terms.append((int(sign + (constant or coefficient or "1")), 0 if constant else int(exponent or 1)))
    return terms


class _Parser:
    """A parser by recursive descent. `depth` is the number of brackets that are open."""

    def __init__(self, label: str, text: str, variables: Sequence[str], field: Field) -> None:
        self._label = label
        self._variables = variables
        self._field = field
        token = re.compile("|".join([*map(re.escape, sorted(variables, key=len, reverse=True)), _TOKEN]), re.DOTALL)
        # In reverse, so that the next token is the last, and taking it is a pop.
        self._tokens: list[str] = token.findall(text.replace("**", "^"))[::-1]
        self._products = 0

    def equation(self) -> Polynomial:
        total, right = self.sides()
        self._add_polynomial(total, "-", right)
        return total

    def sides(self) -> tuple[Polynomial, Polynomial]:
        left = self._sum(depth=0)
        right = self._sum(depth=0) if self._take("=") else {}
        if self._tokens:
            raise self._error(f"'{self._tokens[-1]}' is out of place")
        return left, right

    def _sum(self, depth: int) -> Polynomial:
        total: Polynomial = {}
        sign: str | None = self._take("+", "-") or "+"
        while sign:
            self._add_polynomial(total, sign, self._product(depth))
            sign = self._take("+", "-")
        return total

    def _product(self, depth: int) -> Polynomial:
        product = self._power(depth)
        while self._tokens and self._tokens[-1] not in _ENDS_OF_A_PRODUCT:
            self._take("*")
            product = self._multiply(product, self._power(depth))
        return product

    def _power(self, depth: int) -> Polynomial:
        base = self._atom(depth)
        if not self._take("^"):
            return base
        if not self._tokens or not _EXPONENT.fullmatch(self._tokens[-1]):
            raise self._error("^ needs a whole number of up to 6 digits after it")
        exponent = int(self._tokens.pop())
        result = self._constant(1)
        for bit in f"{exponent:b}":
            result = self._multiply(result, result)
            if bit == "1":
                result = self._multiply(result, base)
        return result

    def _atom(self, depth: int) -> Polynomial:
        if not self._tokens:
            raise self._error("it ends too soon")
        token = self._tokens.pop()
        if token == "(":
            if depth == _DEEPEST_BRACKETS:
                raise self._error("its brackets are nested too deep", f"nest at most {_DEEPEST_BRACKETS}")
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error("a bracket is not closed")
            return inner
        if token == "a":
            return self._constant(self._field.spec.primitive_element)
        if token in self._variables:
            exponents = tuple(1 if variable == token else 0 for variable in self._variables)
            return {exponents: 1}
        if token[0] in "0123456789":
            return self._number(token)
        raise self._error(f"'{token}' is out of place")

    def _number(self, token: str) -> Polynomial:
        """Return the constant. A prime field takes any number, as its residue; in others it must be a symbol."""
        spec = self._field.spec
        value = int(token, 16 if token.startswith("0x") else 10)
        if value >= spec.order and spec.degree > 1:
            raise self._error(f"{value} is not an element of {spec}")
        return self._constant(value % spec.order)

    def _take(self, *choices: str) -> str | None:
        """Remove and return the next token, if it is one of the choices."""
        if self._tokens and self._tokens[-1] in choices:
            return self._tokens.pop()
        return None

    def _error(self, cause: str, cure: str = "") -> AgcError:
        cure = cure or f"write a polynomial in {' and '.join(self._variables)} with + - * ^ and a"
        return AgcError(f"{self._label}: {cause}; {cure}")

    def _constant(self, value: int) -> Polynomial:
        if value == 0:
            return {}
        return {(0,) * len(self._variables): value}

    def _add_term(self, total: Polynomial, monomial: Monomial, coefficient: int) -> None:
        total[monomial] = int(self._field.add(total.get(monomial, 0), coefficient))
        if total[monomial] == 0:
            del total[monomial]

    def _add_polynomial(self, total: Polynomial, sign: str, terms: Polynomial) -> None:
        """Add the terms to `total` in place, or subtract them if the sign is "-"."""
        for monomial, coefficient in terms.items():
            if sign == "-":
                coefficient = int(self._field.negate(coefficient))
            self._add_term(total, monomial, coefficient)

    def _multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise self._error("it has too many terms", f"keep it to {_MOST_PRODUCTS} products of two terms")
        product: Polynomial = {}
        for left_monomial, left_coefficient in left.items():
            for right_monomial, right_coefficient in right.items():
                monomial = tuple(i + j for i, j in zip(left_monomial, right_monomial))
                self._add_term(product, monomial, int(self._field.mul(left_coefficient, right_coefficient)))
        if any(max(monomial, default=0) > _LARGEST_DEGREE for monomial in product):
            raise self._error("a degree is too high", f"use at most {_LARGEST_DEGREE}")
        return product


def power(variable: str, exponent: int) -> str:
    """Return a monomial such as "x^3" or "x". The monomial 1 is the empty string."""
    if exponent == 0:
        return ""
    if exponent == 1:
        return variable
    return f"{variable}^{exponent}"


def term(coefficient: int, monomial: str) -> str:
    """Return an integer times a monomial, such as "2x^3", "x^3" or "1"."""
    if monomial and coefficient == 1:
        return monomial
    return f"{coefficient}{monomial}"


def in_x(coefficients: Sequence[int]) -> list[str]:
    """Return the terms other than 0 of a polynomial in x, from its integer coefficients, highest degree first."""
    degrees = reversed(range(len(coefficients)))
    return [term(value, power("x", degree)) for degree, value in zip(degrees, coefficients) if value]


def element(field: Field, value: int) -> str:
    """Return a symbol as text: a residue in a prime field, and otherwise 0, 1 or a power of a."""
    if field.spec.degree == 1 or value < 2:
        return str(value)
    return power("a", int(field.log[value]))


def linear_combination(field: Field, terms: Iterable[tuple[int, str]]) -> str:
    """Return a sum such as "a^2 xy + x + a", leading term first, from (coefficient, monomial) in rising order."""
    texts = []
    for coefficient, monomial in terms:
        if coefficient == 0:
            continue
        if monomial in ("", "1"):
            texts.append(element(field, coefficient))
        elif coefficient == 1:
            texts.append(monomial)
        else:
            texts.append(f"{element(field, coefficient)} {monomial}")
    return " + ".join(reversed(texts)) or "0"


def polynomial(field: Field, coefficients: Symbols) -> str:
    """Return the text of a polynomial in z, from its coefficients with the lowest degree first."""
    terms = ((coefficient, power("z", degree)) for degree, coefficient in enumerate(coefficients))
    return linear_combination(field, terms)
