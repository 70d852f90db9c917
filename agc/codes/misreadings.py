"""This module warns of a formula in a code name that people read otherwise than agc does, such as y4 or 0x12^2.

A name never changes its meaning, so these cannot be read better. The checks look only at the text. They therefore load
no numerics, and also explain a name that goes on to be refused because it was misread.
"""

from __future__ import annotations

import re
from functools import lru_cache
from typing import NamedTuple

from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.formulas import in_x, integer_terms
from agc.codes.names import Options, parse
from agc.support.errors import AgcError, warn

_FORMULA_KEYS = {"curve": "f", "goppa": "g", "rs": "poly", "bch": "poly"}  # by family
# A number as people see it, which in hexadecimal is not always as algebra/formulas.py splits it.
_NUMBER = re.compile("0x[0-9a-f]+|[0-9]+")
_TAKES_AN_EXPONENT = tuple("xyza)")
_LARGEST_EXTENSION = LARGEST_FIELD.bit_length() - 1  # its degree


class _Misreading(NamedTuple):
    reason: str  # what agc reads, for the first place where people may read something else
    meant: str  # the text as it was probably meant, in all those places


def warn_if_misread(name: str) -> None:
    """Issue one AgcWarning, with the name that was probably meant, if a formula in this one may be misread."""
    if message := _message(name):
        warn(message)


@lru_cache
def _message(name: str) -> str | None:
    try:
        options = parse(name)
        key = _FORMULA_KEYS.get(options.family)
        if key is None or key not in options:
            return None
        check = _in_field_polynomial if key == "poly" else _in_formula
        found = check(options.values[key], _field(options))
    except AgcError:  # building the code will say what is wrong
        return None
    if found is None:
        return None
    return f"in {key}=, {found.reason}; you probably mean {options.name_with(**{key: found.meant})}"


def _field(options: Options) -> FieldSpec:
    """Return the field of the formula's coefficients, or for `poly=` one of the same characteristic."""
    size = options.integer("field", 2, LARGEST_FIELD, 2)
    if options.family == "goppa":
        first_row = Options(options.family, {"m": options.values.get("m", "").partition("/")[0]})
        size **= first_row.integer("m", 1, _LARGEST_EXTENSION)
    return field_spec(size)


def _in_formula(text: str, spec: FieldSpec) -> _Misreading | None:
    reasons = []

    def as_meant(match: re.Match[str]) -> str:
        number, before, after = match[0], match.string[: match.start()][-1:], match.string[match.end() :][:1]
        found = None if before == "^" else _in_number(number, before, after, spec)
        if found is None:
            return number
        reasons.append(found.reason)
        return found.meant

    meant = _NUMBER.sub(as_meant, text.replace("**", "^"))
    return _Misreading(reasons[0], meant) if reasons else None


def _in_number(number: str, before: str, after: str, spec: FieldSpec) -> _Misreading | None:
    """Check a number that is no exponent, between these two characters."""
    if number.startswith("0x"):
        if after != "^":
            return None
        if number.endswith("a") and number != "0xa":  # more likely a multiple of a power of a, and read as that
            return _Misreading(f"the last a of {number}^ is read as the primitive element", f"{number[:-1]}*a")
        return _Misreading(f"{number}^ is read as {number[:-1]} times {number[-1]} to that power", f"({number})")
    if before in _TAKES_AN_EXPONENT and after != "^":
        return _Misreading(f"{before}{number} is read as {before}*{number}, and not as a power", f"^{number}")
    value, prime = int(number), spec.characteristic
    if not prime <= value < spec.order:
        return None
    element = " + ".join(in_x(_coefficients(value, prime))).replace("x", "a")
    reason = f"{number} is read as the symbol {value:#x} = {element} of {spec}, and not as {number} mod {prime}"
    # Papers have integers in odd characteristic. In a binary field, nobody writes 6 for 0.
    meant = hex(value) if prime == 2 else str(value % prime)
    if after == "^" and prime == 2:
        return _Misreading(reason, f"({meant})")
    runs_on = meant.startswith("0") and after.isalpha()  # 0x2 a and 0 xa would each be one number
    return _Misreading(reason, f"{meant}*" if runs_on else meant)


def _in_field_polynomial(text: str, spec: FieldSpec) -> _Misreading | None:
    """Check for a repeated term. Of the ways to read one, the first that gives a field is taken as meant."""
    prime = spec.characteristic
    by_degree: dict[int, list[int]] = {}
    for coefficient, degree in integer_terms(text) or []:
        by_degree.setdefault(degree, []).append(coefficient % prime)
    repeated = [degree for degree, values in by_degree.items() if len(values) > 1]
    if not repeated or max(by_degree) > _LARGEST_EXTENSION:
        return None
    added = sum(sum(values) % prime * prime**degree for degree, values in by_degree.items())
    once = sum(values[0] * prime**degree for degree, values in by_degree.items())
    carried = sum(sum(values) * prime**degree for degree, values in by_degree.items())
    meant = next((number for number in (added, once, carried) if _is_primitive(number, prime)), once)
    reason = f"the terms of degree {repeated[0]} are added as integers, which can carry into the next degree"
    return _Misreading(reason, "+".join(in_x(_coefficients(meant, prime))) or "0")


def _coefficients(number: int, prime: int) -> list[int]:
    """Return its digits to this base, from the highest that is not 0 down."""
    return [*_coefficients(number // prime, prime), number % prime] if number else []


def _is_primitive(polynomial: int, prime: int) -> bool:
    try:
        field_spec(prime ** len(_coefficients(polynomial, prime)[1:]), polynomial)
    except AgcError:
        return False
    return True
