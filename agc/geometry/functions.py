"""Functions on a curve, written out in some variables. With no coefficient but 1, they load no numerics."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from agc.algebra.fields import FieldSpec
from agc.algebra.formulas import Monomial, Polynomial, linear_combination, parse_polynomial, power
from agc.support.errors import AgcError


@dataclass(frozen=True)
class RationalFunction:
    """A quotient of two polynomials."""

    field_spec: FieldSpec
    variables: Sequence[str]
    numerator: Polynomial  # its terms rise
    denominator: Polynomial

    @classmethod
    def of_monomials(
        cls, field_spec: FieldSpec, variables: Sequence[str], monomials: Sequence[Monomial]
    ) -> RationalFunction:
        """Return the sum of the monomials. Exponents may be negative."""
        return cls(field_spec, variables, dict.fromkeys(monomials, 1), {(0,) * len(variables): 1}).cancelled()

    @classmethod
    def parse(cls, field_spec: FieldSpec, variables: Sequence[str], text: str) -> RationalFunction:
        """Read a polynomial or a quotient of two, as `str` writes them. Raises AgcError for anything else."""
        from agc.algebra.field_arithmetic import field_of

        text = outline = "".join(text.lower().split()).replace("**", "^")
        variable = "|".join(map(re.escape, variables))
        if bare := re.search(f"(?<!0)({variable})([0-9]+)", text):  # but 0x2 is a number
            raise AgcError(f"{bare[0]} is ambiguous; write {bare[1]}^{bare[2]} for a power, or {bare[2]}*{bare[1]}")
        while (shorter := re.sub(r"\([^()/]*\)", "_", outline)) != outline:
            outline = shorter
        # So that neither x + 1/y nor 1/x y is read otherwise than it is meant.
        power_below = rf"({variable}|[_a]|[0-9]+)(\^[0-9]+)?"
        if "/" in text and not re.fullmatch(f"-?[^-+=/()]+/{power_below}", outline):
            raise AgcError(f"{text} is not one quotient; write it as (numerator) / (denominator)")
        sides = text.split("/") if "/" in text else [text, "1"]
        above, below = (parse_polynomial("f", side, variables, field_of(field_spec)) for side in sides)
        return cls(field_spec, variables, above, below)

    def __str__(self) -> str:
        return str(self.as_product()) if self.numerator else "0"

    def combined(self, other: RationalFunction, formula: Polynomial, below: Polynomial) -> RationalFunction:
        """Return a quotient of two polynomials in its numerator and denominator, and then those of the other."""
        parts = [self.numerator, self.denominator, other.numerator, other.denominator]
        above, below = (_substituted(self.field_spec, each, parts) for each in (formula, below))
        return RationalFunction(self.field_spec, self.variables, above, below)

    def tidied(self) -> RationalFunction:
        """Return it `cancelled`, with its terms rising by the last variable first."""
        above, below = (
            dict(sorted(part.items(), key=lambda term: term[0][::-1])) for part in (self.numerator, self.denominator)
        )
        return RationalFunction(self.field_spec, self.variables, above, below).cancelled()

    def as_product(self) -> Product:
        return Product.of(self.field_spec, self.variables, [(self.numerator, 1), (self.denominator, -1)])

    def cancelled(self) -> RationalFunction:
        """Return the function with no negative exponent, and no variable that divides every term."""
        common = [min(exponents) for exponents in zip(*self.numerator, *self.denominator)]
        inverse = tuple(-exponent for exponent in common)
        above, below = shifted(self.numerator, inverse), shifted(self.denominator, inverse)
        return RationalFunction(self.field_spec, self.variables, above, below)

    def rewritten(self, variables: Sequence[str], definitions: Mapping[str, RationalFunction]) -> RationalFunction:
        """Return it in other variables, if each of its own is among them or is a polynomial over a monomial in them."""
        images = []
        for name in self.variables:
            if name in variables:
                images.append({tuple(int(name == variable) for variable in variables): 1})
            elif name in definitions and list(definitions[name].denominator.values()) == [1]:
                (monomial,) = definitions[name].denominator
                images.append(shifted(definitions[name].numerator, tuple(-exponent for exponent in monomial)))
            else:
                return self
        above, below = (_substituted(self.field_spec, part, images) for part in (self.numerator, self.denominator))
        return RationalFunction(self.field_spec, variables, above, below).cancelled()


@dataclass(frozen=True)
class Product:
    """A product of powers of polynomials, which stays short where a quotient would have many terms."""

    field_spec: FieldSpec
    variables: Sequence[str]
    factors: Sequence[tuple[Polynomial, int]]  # each with its exponent, which may be negative

    @classmethod
    def of(cls, field_spec: FieldSpec, variables: Sequence[str], factors: Sequence[tuple[Polynomial, int]]) -> Product:
        """Make the product, with its monomials gathered into one above and one below, and no factor that is 1."""
        gathered = [0] * len(variables)
        others = []
        for polynomial, exponent in factors:
            if list(polynomial.values()) == [1]:
                gathered = [total + exponent * each for total, each in zip(gathered, next(iter(polynomial)))]
            elif exponent:
                others.append((polynomial, exponent))
        by_sign = {sign: tuple(max(sign * total, 0) for total in gathered) for sign in (1, -1)}
        monomials = [({monomial: 1}, sign) for sign, monomial in by_sign.items() if any(monomial)]
        return cls(field_spec, variables, [*monomials, *others])

    @property
    def term_count(self) -> int:
        return sum(len(polynomial) for polynomial, _ in self.factors)

    def __str__(self) -> str:
        above = [(self._text(polynomial), exponent) for polynomial, exponent in self.factors if exponent > 0]
        below = [(self._text(polynomial), -exponent) for polynomial, exponent in self.factors if exponent < 0]
        numerator = _joined(above) or "1"
        if not below:
            return numerator
        return f"{_bracketed(numerator) if len(above) == 1 == above[0][1] else numerator} / {_divisor(below)}"

    def _text(self, polynomial: Polynomial) -> str:
        monomials = [" ".join(filter(None, map(power, self.variables, monomial))) for monomial in polynomial]
        if set(polynomial.values()) == {1}:
            return " + ".join(monomial or "1" for monomial in reversed(monomials))
        from agc.algebra.field_arithmetic import field_of

        return linear_combination(field_of(self.field_spec), zip(polynomial.values(), monomials))


class Member(NamedTuple):
    """A member of a basis of a Riemann-Roch space. Either part is worked out only when it is asked for."""

    written: Callable[[], RationalFunction]
    value_at: Callable[[int, int], int]  # from the degree and the index of a place: a symbol of its field, or INFINITE


def shifted(polynomial: Polynomial, monomial: Monomial) -> Polynomial:
    """Return the product of the polynomial and the monomial."""
    return {tuple(map(sum, zip(term, monomial))): coefficient for term, coefficient in polynomial.items()}


def _substituted(spec: FieldSpec, polynomial: Polynomial, images: Sequence[Polynomial]) -> Polynomial:
    """Put a polynomial in place of each variable. Only a monomial may stand for one with a negative exponent."""

    def add_multiple(total: Polynomial, factor: int, terms: Polynomial) -> None:
        for term, coefficient in terms.items():
            product = coefficient if factor == 1 else spec.mul(factor, coefficient)
            total[term] = spec.add(total[term], product) if term in total else product
            if total[term] == 0:
                del total[term]

    def times_power(terms: Polynomial, image: Polynomial, exponent: int) -> Polynomial:
        if list(image.values()) == [1]:
            return shifted(terms, tuple(exponent * each for each in next(iter(image))))
        for _ in range(exponent):
            product: Polynomial = {}
            for monomial, coefficient in image.items():
                add_multiple(product, coefficient, shifted(terms, monomial))
            terms = product
        return terms

    one = tuple(0 for _ in next(monomial for image in images for monomial in image))
    result: Polynomial = {}
    for monomial, coefficient in polynomial.items():
        terms = {one: coefficient}
        for image, exponent in zip(images, monomial):
            terms = times_power(terms, image, exponent)
        add_multiple(result, 1, terms)
    return result


def _bracketed(text: str) -> str:
    return f"({text})" if " " in text else text


def _joined(powers: Sequence[tuple[str, int]]) -> str:
    """Write a product. Brackets go around whatever is raised and is no variable, and around a sum among factors."""
    texts = []
    for text, exponent in powers:
        needs_brackets = not text.isalnum() if exponent > 1 else "+" in text and len(powers) > 1
        texts.append(power(f"({text})" if needs_brackets else text, exponent))
    return " ".join(texts)


def _divisor(powers: Sequence[tuple[str, int]]) -> str:
    is_one_power = len(powers) == 1 and powers[0][1] > 1
    return _joined(powers) if is_one_power else _bracketed(_joined(powers))
