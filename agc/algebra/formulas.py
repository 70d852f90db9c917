"""Polynomials as people type them, such as y^2 - x^3 - 4 or z^2 + a^3 z + 1."""

import re
from typing import Any

from agc.support.errors import AgcError

Monomial = tuple[int, ...]
Polynomial = dict[Monomial, int]

_LARGEST_DEGREE = 4096
_MOST_PRODUCTS = 20_000
_DEEPEST = 20


class _Parser:
    """By recursive descent. An integer is the field element of that number, and `a` the primitive one."""

    def __init__(self, label: str, text: str, variables: str, field: Any) -> None:
        self._label, self._variables, self._field = label, variables, field
        self._tokens = re.findall(r"0x[0-9a-f]+(?![\^])|[0-9]+|.", text.replace("**", "^"), re.DOTALL)[::-1]
        self._products = 0

    def _fail(self, cause: str) -> AgcError:
        variables = " and ".join(self._variables)
        return AgcError(f"{self._label}: {cause}; write a polynomial in {variables} with + - * ^ and a")

    def _take(self, *choices: str) -> str | None:
        return self._tokens.pop() if self._tokens and self._tokens[-1] in choices else None

    def _constant(self, value: int) -> Polynomial:
        return {(0,) * len(self._variables): value} if value else {}

    def _add(self, total: Polynomial, monomial: Monomial, value: Any) -> None:
        total[monomial] = int(self._field.add(total.get(monomial, 0), value))
        if not total[monomial]:
            del total[monomial]

    def _multiply(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self._products += len(left) * len(right)
        if self._products > _MOST_PRODUCTS:
            raise self._fail("it has too many terms")
        product: Polynomial = {}
        for first, a in left.items():
            for second, b in right.items():
                self._add(product, tuple(i + j for i, j in zip(first, second)), self._field.mul(a, b))
        if any(max(monomial) > _LARGEST_DEGREE for monomial in product):
            raise self._fail(f"a degree is above {_LARGEST_DEGREE}")
        return product

    def equation(self) -> Polynomial:
        total = self._sum(0)
        if self._take("="):
            for monomial, value in self._sum(0).items():
                self._add(total, monomial, self._field.negate(value))
        if self._tokens:
            raise self._fail(f"'{self._tokens[-1]}' is out of place")
        return total

    def _sum(self, depth: int) -> Polynomial:
        total: Polynomial = {}
        sign = self._take("+", "-") or "+"
        while True:
            for monomial, value in self._product(depth).items():
                self._add(total, monomial, self._field.negate(value) if sign == "-" else value)
            if not (sign := self._take("+", "-") or ""):
                return total

    def _product(self, depth: int) -> Polynomial:
        product = self._power(depth)
        while self._take("*") or (self._tokens and self._tokens[-1] not in "+-)="):
            product = self._multiply(product, self._power(depth))
        return product

    def _power(self, depth: int) -> Polynomial:
        base = self._atom(depth)
        if not self._take("^"):
            return base
        if not self._tokens or not re.fullmatch("[0-9]{1,6}", self._tokens[-1]):
            raise self._fail("^ needs a whole number of up to 6 digits after it")
        result = self._constant(1)
        for bit in f"{int(self._tokens.pop()):b}":
            result = self._multiply(result, result)
            result = self._multiply(result, base) if bit == "1" else result
        return result

    def _atom(self, depth: int) -> Polynomial:
        if not self._tokens:
            raise self._fail("it ends too soon")
        token, spec = self._tokens.pop(), self._field.spec
        if token == "(" and depth < _DEEPEST:
            inner = self._sum(depth + 1)
            if not self._take(")"):
                raise self._fail("a bracket is not closed")
            return inner
        if token == "a":
            return self._constant(spec.primitive_element)
        if token in self._variables:
            return {tuple(int(token == variable) for variable in self._variables): 1}
        if token[0] not in "0123456789":
            raise self._fail(f"'{token}' is out of place")
        value = int(token, 16 if token.startswith("0x") else 10)
        if value >= spec.order and spec.degree > 1:
            raise self._fail(f"{value} is not an element of {spec}")
        return self._constant(value % spec.order)


def parse_polynomial(key: str, text: str, variables: str, field: Any) -> Polynomial:
    """The terms, by their exponents in the order of `variables`. `field` supplies add, mul and negate."""
    return _Parser(f"{key}={text}", text, variables, field).equation()
