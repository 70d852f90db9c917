"""The name of a finite field: its size, polynomial and primitive element. This module loads no numerics.

An element of GF(p^m) is a polynomial in x of degree below m, and its symbol is the integer whose base-p digits are the
coefficients. The field's polynomial is written in the same way, so x^4 + x + 1 over GF(2) is 19. It is primitive if,
modulo it, the powers of x are all the elements but 0.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

from agc.algebra import binary_polynomials
from agc.algebra.formulas import in_x
from agc.algebra.integers import digits, is_prime_power, least_primitive_root, prime_factors, square_and_multiply
from agc.support.arrays import GaloisField
from agc.support.errors import AgcError
from agc.support.lazy import building

# Conway's polynomial for each size of extension field. They are listed so that naming a field need not import galois.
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


LARGEST_FIELD = 1 << 16  # so that a symbol fits two bytes
_LARGEST_BYTE_FIELD = 1 << 8

# Roughly what a multiplication costs in the kernels, next to one in GF(256). An odd field splits its symbols into
# pieces (see kernels/odd_lanes.py), and every piece of a factor adds to every piece of the product.
_SLOWDOWN_OF_WIDE_SYMBOLS = 5
_SLOWDOWN_FOR_EACH_PAIR_OF_PIECES = 2


@dataclass(frozen=True)
class FieldSpec:
    """A field GF(p^m), with arithmetic on single symbols in plain Python. `field_spec` makes one.

    It has no tables and needs no numpy, so it starts at once and suits the few thousand operations of `agc params`.
    Whole words need the tables of a `Field` (field_arithmetic.py), which take numpy and time to build. Python users
    get the class of galois instead, since theirs are its arrays.
    """

    characteristic: int
    degree: int
    polynomial: int  # monic and irreducible, or 0 for a prime field
    chosen_element: int | None = None  # a, unless it is the usual one: x, or a prime field's least primitive root

    @property
    def order(self) -> int:
        """Return the number of elements."""
        return self.characteristic**self.degree

    @property
    def units(self) -> int:
        """Return the number of elements other than 0."""
        return self.order - 1

    @property
    def primitive_element(self) -> int:
        """Return the symbol of a, whose powers are all the elements but 0."""
        if self.chosen_element is not None:
            return self.chosen_element
        if self.degree == 1:
            return least_primitive_root(self.characteristic)
        return self.characteristic  # x, a root of the polynomial, has the digits 1, 0

    @property
    def has_byte_symbols(self) -> bool:
        """Return whether a symbol is held in one byte. In all other fields it is held in two."""
        return self.characteristic == 2 and self.order <= _LARGEST_BYTE_FIELD

    @property
    def has_vectors(self) -> bool:
        """Return True, since the kernels have vector arithmetic for every field. Plugins of release 1.0 ask."""
        return True

    @property
    def slowdown(self) -> int:
        """Return roughly what a multiplication in the kernels costs, next to one in GF(256)."""
        if self.characteristic == 2:
            return 1 if self.has_byte_symbols else _SLOWDOWN_OF_WIDE_SYMBOLS
        pieces = -(-self.degree // 2) if self.characteristic == 3 else self.degree
        return max(_SLOWDOWN_OF_WIDE_SYMBOLS, _SLOWDOWN_FOR_EACH_PAIR_OF_PIECES * pieces**2)

    def __str__(self) -> str:
        return f"GF({self.order})"

    def describe(self) -> str:
        """Return all that fixes the meaning of a symbol, such as "GF(16), x^4 + x + 1 (0x13), a = 2"."""
        if self.degree == 1:
            return f"{self}, a = {self.primitive_element}"
        coefficients = digits(self.polynomial, self.characteristic, self.degree + 1)
        formula = " + ".join(in_x(coefficients[::-1]))
        number = _as_typed(self.polynomial, self.characteristic)
        return f"{self}, {formula} ({number}), a = {self.primitive_element}"

    def plain(self) -> FieldSpec:
        """Return the field itself, for callers that ask for its arithmetic in plain Python."""
        return self

    def galois(self) -> GaloisField:
        """Return the galois class of this field. The first call imports galois."""
        with building:
            return _galois_field(self)

    def add(self, left: int, right: int) -> int:
        if self.characteristic == 2:
            return left ^ right
        return self._symbol([one + other for one, other in zip(self._digits(left), self._digits(right))])

    def negate(self, value: int) -> int:
        return value if self.characteristic == 2 else self._symbol([-digit for digit in self._digits(value)])

    def mul(self, left: int, right: int) -> int:
        if self.degree == 1:
            return left * right % self.characteristic
        if self.characteristic == 2:
            return binary_polynomials.remainder(binary_polynomials.product(left, right), self.polynomial)
        # Horner's rule over the digits of `right`, with x^degree replaced by minus the polynomial's lower terms.
        factor = self._digits(left)
        lower_terms = self._digits(self.polynomial)
        total = [0] * self.degree
        for digit in reversed(self._digits(right)):
            top = total[-1] % self.characteristic
            shifted = [0, *total[:-1]]
            total = [old + digit * new - top * lower for old, new, lower in zip(shifted, factor, lower_terms)]
        return self._symbol(total)

    def power(self, base: int, exponent: int) -> int:
        """Return base^exponent, for an exponent of at least 0."""
        return square_and_multiply(base, exponent, self.mul) if exponent else 1

    def _is_primitive(self, element: int) -> bool:
        """Say whether its powers are all the elements but 0, which also proves the polynomial irreducible."""
        if self.power(element, self.units) != 1:
            return False
        return all(self.power(element, self.units // factor) != 1 for factor in prime_factors(self.units))

    def _least_primitive_element(self) -> int | None:
        """Return the least primitive element, or None if the polynomial is reducible."""
        for element in range(1, self.units + 1):
            if self.power(element, self.units) != 1:  # at the latest, this finds the polynomial's least factor
                break
            if self._is_primitive(element):
                return element
        return None

    def evaluate(self, coefficients: Iterable[int], point: int) -> int:
        """Return the value of a polynomial, given from its highest degree down."""
        value = 0
        for coefficient in coefficients:
            value = self.add(self.mul(value, point), coefficient)
        return value

    def from_roots(self, roots: Iterable[int]) -> list[int]:
        """Return the monic polynomial with these roots, from its highest degree down."""
        coefficients = [1]
        for minus_root in map(self.negate, roots):
            scaled = [self.mul(coefficient, minus_root) for coefficient in coefficients]
            coefficients = list(map(self.add, [*coefficients, 0], [0, *scaled]))
        return coefficients

    def _digits(self, symbol: int) -> list[int]:
        return digits(symbol, self.characteristic, self.degree)

    def _symbol(self, coefficients: list[int]) -> int:
        """Return the symbol with these coefficients, lowest degree first. They may be any integers."""
        symbol = 0
        for coefficient in reversed(coefficients):
            symbol = symbol * self.characteristic + coefficient % self.characteristic
        return symbol


def field_spec(
    order: int, polynomial: int | None = None, matlab: bool = False, primitive_element: int | None = None
) -> FieldSpec:
    """Return the field of `order` elements.

    Unless a polynomial is given it has Conway's, or with `matlab` and in characteristic 2 MATLAB's. Raises AgcError if
    there is no such field, or if the powers of the primitive element, by default x, are not all the elements but 0.
    """
    require_prime_power("field", order)
    prime = next(prime_factors(order))
    degree = next(exponent for exponent in range(1, order) if prime**exponent == order)
    if degree == 1:
        if polynomial is not None:
            raise AgcError(f"GF({order}) is a prime field and has no polynomial; leave out poly=")
        default = 0
    else:
        default = MATLAB[order] if matlab and order in MATLAB else CONWAY[order]
    spec = FieldSpec(prime, degree, default if polynomial is None else polynomial)
    if primitive_element is not None and primitive_element != spec.primitive_element:
        spec = replace(spec, chosen_element=primitive_element)
    if spec != FieldSpec(prime, degree, default):
        _require_primitive(spec, default)
    return spec


def _require_primitive(spec: FieldSpec, default_polynomial: int) -> None:
    prime = spec.characteristic
    is_monic = spec.degree == 1 or spec.polynomial // spec.order == 1
    if is_monic and spec._is_primitive(spec.primitive_element):
        return
    typed = _as_typed(spec.polynomial, prime)
    least = spec._least_primitive_element() if is_monic else None
    if least is None:
        kind = "primitive" if spec.chosen_element is None else "irreducible"
        raise AgcError(
            f"poly={typed} is not a monic {kind} polynomial of degree {spec.degree} over GF({prime}); "
            f"the default for {spec} is {_as_typed(default_polynomial, prime)}"
        )
    if spec.chosen_element is None:
        raise AgcError(
            f"poly={typed} is irreducible but not primitive; name a primitive element too, such as a={least}"
        )
    raise AgcError(f"a={spec.chosen_element} is not a primitive element of this {spec}; the least one is a={least}")


def require_prime_power(key: str, number: int, largest: int = LARGEST_FIELD) -> None:
    """Raise AgcError, naming the option `key`, unless its value is a prime power up to `largest`."""
    if not 2 <= number <= largest:
        raise AgcError(f"{key}={number} is out of range; use a prime power from 2 to {largest}")
    if not is_prime_power(number):
        below = next(filter(is_prime_power, range(number, 1, -1)))
        above = next(filter(is_prime_power, range(number, 2 * number)))  # a power of 2 is always among these
        raise AgcError(f"{key}={number} is not a prime power; the nearest are {below} and {above}")


def _as_typed(polynomial: int, prime: int) -> str:
    """Return a polynomial's number as people write it: in hexadecimal if its digits are bits."""
    return hex(polynomial) if prime == 2 else str(polynomial)


@cache
def _is_only_user_of_galois() -> bool:
    """Say whether galois had not been imported at the first call, which comes before agc itself imports it."""
    return "galois" not in sys.modules


@cache
def _galois_field(spec: FieldSpec) -> GaloisField:
    from agc.kernels.galois_import import import_galois

    # Making a class in galois's compiled mode takes seconds, all spent on one check. The mode is shared by
    # everyone who uses the field, so it is switched only if the program has not imported galois itself.
    switches_mode = _is_only_user_of_galois()
    mode = "python-calculate" if switches_mode else None
    galois = import_galois()
    prime_field = galois.GF(spec.characteristic, compile=mode)
    galois_field = galois.GF(
        spec.order,
        irreducible_poly=spec.polynomial or None,
        primitive_element=spec.primitive_element,
        verify=False,
        compile=mode,
    )
    if switches_mode:
        prime_field.compile("auto")
        galois_field.compile("auto")
    return galois_field
