"""Which field is meant: its size, polynomial and primitive element, without building it."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from agc.algebra.notation import power, term
from agc.support.arrays import GaloisField
from agc.support.errors import AgcError
from agc.support.lazy import building

LARGEST_FIELD = 1 << 16

# Field size to polynomial, as the integer whose base-p digits are its coefficients.
# fmt: off
CONWAY = {
    4: 7, 8: 11, 16: 19, 32: 37, 64: 91, 128: 131, 256: 285, 512: 529, 1024: 1135, 2048: 2053, 4096: 4331,
    8192: 8219, 16384: 16553, 32768: 32821, 65536: 65581, 9: 17, 27: 34, 81: 137, 243: 250, 729: 908,
    2187: 2206, 6561: 7154, 19683: 19759, 59049: 61160, 25: 47, 125: 143, 625: 747, 3125: 3148, 15625: 16777,
    49: 94, 343: 641, 2401: 2677, 16807: 16818, 121: 200, 1331: 1362, 14641: 15721, 169: 327, 2197: 2234,
    28561: 29226, 289: 564, 4913: 4944, 361: 705, 6859: 6952, 529: 1017, 12167: 12231, 841: 1539,
    24389: 24474, 961: 1863, 29791: 29850, 1369: 2592, 50653: 50910, 1681: 3245, 1849: 3658, 2209: 4329,
    2809: 5408, 3481: 6905, 3721: 7383, 4489: 8712, 5041: 9947, 5329: 10444, 6241: 12406, 6889: 13697,
    7921: 15222, 9409: 18726, 10201: 20000, 10609: 21120, 11449: 22472, 11881: 23659, 12769: 24185,
    16129: 32134, 17161: 33800, 18769: 36719, 19321: 38505, 22201: 43808, 22801: 45306, 24649: 48518,
    26569: 52488, 27889: 55616, 29929: 59168, 32041: 62831, 32761: 64800, 36481: 72790, 37249: 74310,
    38809: 76635, 39601: 78011, 44521: 88200, 49729: 99015, 51529: 101471, 52441: 104659, 54289: 108348,
    57121: 113771, 58081: 115446, 63001: 123749,
}
# fmt: on
# Where MATLAB's default for GF(2^m) is not the Conway polynomial.
MATLAB = {64: 0x43, 128: 0x89, 1024: 0x409, 4096: 0x1053, 16384: 0x4443, 32768: 0x8003, 65536: 0x1100B}


@dataclass(frozen=True)
class FieldSpec:
    """GF(p^m). `polynomial` is primitive, or 0 for a prime field."""

    characteristic: int
    degree: int
    polynomial: int

    @property
    def order(self) -> int:
        return self.characteristic**self.degree

    @property
    def primitive_element(self) -> int:
        prime = self.characteristic
        if self.degree > 1:
            return prime
        factors = list(_prime_factors(prime - 1))
        return next(a for a in range(1, prime) if all(pow(a, (prime - 1) // f, prime) != 1 for f in factors))

    @property
    def has_vectors(self) -> bool:
        """Whether the kernels have vector arithmetic for this field."""
        return self.characteristic == 2 or self.degree == 1 or (self.degree == 2 and self.characteristic <= 181)

    @property
    def slowdown(self) -> int:
        """Roughly what a multiplication in the kernels costs, next to one in GF(256)."""
        if self.characteristic == 2:
            return 1 if self.order <= 256 else 5
        return 15 if self.has_vectors else 120

    def __str__(self) -> str:
        return f"GF({self.order})"

    def describe(self) -> str:
        if self.degree == 1:
            return f"{self}, a = {self.primitive_element}"
        digits = _digits(self.polynomial, self.characteristic, self.degree + 1)
        terms = [term(c, power("x", e)) for e, c in reversed(list(enumerate(digits))) if c]
        number = f"{self.polynomial:#x}" if self.characteristic == 2 else self.polynomial
        return f"{self}, {' + '.join(terms)} ({number}), a = {self.primitive_element}"

    def galois(self) -> GaloisField:
        """The galois class of this field."""
        with building:
            return _galois_class(self)


@cache
def _is_only_user_of_galois() -> bool:
    return "galois" not in sys.modules


@cache
def _galois_class(spec: FieldSpec) -> GaloisField:
    # Making a class in galois's compiled mode takes seconds, all spent on one check. The mode is shared by
    # everyone who uses the field, so it is switched only if the program has not imported galois itself.
    mode: Any = "python-calculate" if _is_only_user_of_galois() else None
    from agc.kernels.galois_import import import_galois

    galois = import_galois()
    options: dict[str, Any] = {"primitive_element": spec.primitive_element, "verify": False, "compile": mode}
    prime_field = galois.GF(spec.characteristic, compile=mode)
    field = galois.GF(spec.order, irreducible_poly=spec.polynomial or None, **options)
    if mode:
        prime_field.compile("auto")
        field.compile("auto")
    return field


def _prime_factors(number: int) -> Iterator[int]:
    factor = 2
    while number > 1:
        if factor * factor > number:
            factor = number
        if number % factor == 0:
            yield factor
            while number % factor == 0:
                number //= factor
        factor += 1


def _digits(number: int, base: int, count: int) -> list[int]:
    return [number // base**i % base for i in range(count)]


def is_prime_power(number: int) -> bool:
    return len(list(_prime_factors(number))) == 1


def require_prime_power(key: str, number: int, largest: int = LARGEST_FIELD) -> None:
    if not 2 <= number <= largest:
        raise AgcError(f"{key}={number} is out of range; use a prime power from 2 to {largest}")
    if not is_prime_power(number):
        below = next(q for q in range(number, 1, -1) if is_prime_power(q))
        above = next(q for q in range(number, 2 * number) if is_prime_power(q))
        raise AgcError(f"{key}={number} is not a prime power; the nearest are {below} and {above}")


def _is_primitive(prime: int, degree: int, polynomial: int) -> bool:
    """Whether x has order p^m - 1 modulo the polynomial."""
    modulus = _digits(polynomial, prime, degree)
    one = _digits(1, prime, degree)

    def power_of_x(exponent: int) -> list[int]:
        result = one
        for bit in f"{exponent:b}":
            product = [0] * (2 * degree)
            for i, left in enumerate(result):
                for j, right in enumerate(result):
                    product[i + j + int(bit)] += left * right
            for top in reversed(range(degree, 2 * degree)):
                for i, coefficient in enumerate(modulus):
                    product[top - degree + i] -= product[top] * coefficient % prime
            result = [c % prime for c in product[:degree]]
        return result

    units = prime**degree - 1
    return power_of_x(units) == one and all(power_of_x(units // f) != one for f in _prime_factors(units))


def field_spec(order: int, polynomial: int | None = None, matlab: bool = False) -> FieldSpec:
    """GF(order), by default with Conway's polynomial, or with MATLAB's in characteristic 2."""
    require_prime_power("field", order)
    prime = next(_prime_factors(order))
    degree = next(m for m in range(1, 17) if prime**m == order)
    if degree == 1:
        if polynomial is not None:
            raise AgcError(f"GF({order}) is a prime field and has no polynomial; leave out poly=")
        return FieldSpec(prime, 1, 0)
    default = MATLAB.get(order, CONWAY[order]) if matlab else CONWAY[order]
    if polynomial is None:
        return FieldSpec(prime, degree, default)
    if polynomial // order != 1 or not _is_primitive(prime, degree, polynomial):
        show = hex if prime == 2 else str
        raise AgcError(
            f"poly={show(polynomial)} is not a monic primitive polynomial of degree {degree} over "
            f"GF({prime}); the default for GF({order}) is {show(default)}"
        )
    return FieldSpec(prime, degree, polynomial)
