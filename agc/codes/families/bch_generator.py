"""A binary code may be named by their generator polynomial, as in `bch:n=127,g=0x4377`.

The words depend on n and g alone. The decoder comes from the longest run of roots c, c b, c b^2, ... that g has in any
field, where b has at least n different powers. That run makes a BCH code, which is the code of g unless g has further
factors, and otherwise holds it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import reduce
from operator import xor
from typing import TYPE_CHECKING, NamedTuple

from agc.algebra.binary_polynomials import coefficients, degree, gcd, powers_of_x, product, remainder
from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.formulas import integer_terms
from agc.codes.base import Code
from agc.codes.families.bch import BCH, conjugates
from agc.codes.families.cyclic import Description, is_named_cyclic, order_of_power
from agc.codes.names import Options
from agc.decoders.structures import LinearStructure, SubcodeStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.encoders.systematic import Systematic

_LARGEST_DEGREE = 3600  # so that g, in hex, leaves room in a name for other keys
_ROOTS_FOR_ONE_ERROR = 2
_KEYS_THAT_G_REPLACES = ("k", "t", "poly", "a", "fcr", "step")
_BITS = field_spec(2)
_X = 0b10  # the polynomial x


def code_of_generator(options: Options, n: int) -> Code:
    generator = _named_generator(options, n)
    run = _best_run(generator, n)
    if run is None:
        raise AgcError(
            f"g gives no decoder for n={n}: in no field up to GF(2^16) has it two roots whose ratio has order {n} or "
            "more; check n, and that g has its highest term"
        )
    code = BCH(_BITS, run.spec, n, run.first, run.step, run.with_conjugates(), run.length + 1)
    code.settings = {"n": n, "g": hex(generator)}
    return code if code.k == n - degree(generator) else BCHSubcode(code, generator)


class BCHSubcode(Code):
    """It has the words of a BCH code that are multiples of g, which has more factors than that code's generator."""

    family = "bch"
    field_spec = _BITS

    def __init__(self, larger: BCH, generator: int) -> None:
        self.larger = larger
        self.generator = generator
        self.n = larger.n
        self.k = larger.n - degree(generator)
        self.designed_distance = self.distance_bound = larger.designed_distance
        self.settings = dict(larger.settings)

    @lazy
    def description(self) -> Description:
        powers = enumerate(powers_of_x(self.generator, LARGEST_FIELD))
        period = next((exponent for exponent, power in powers if exponent and power == 1), None)
        return Description(2, self.n, self.k, coefficients(self.generator), period)

    def facts(self) -> dict[str, str]:
        further_factors = f"of degree {self.larger.k - self.k} in all; they only check the result of decoding"
        return self.larger.root_facts() | self.description.facts() | {"further factors": further_factors}

    def figures(self) -> dict[str, object]:
        return self.description.figures()

    def structures(self) -> list[object]:
        return [SubcodeStructure(self.larger), *([LinearStructure()] if self.parity_matrix_fits else [])]

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.cyclic import cyclic_encoder

        bits = self.arithmetic
        generator = bits.array(coefficients(self.generator)[::-1])
        return cyclic_encoder(bits, bits, self.n, generator, bits.array, bits.array, is_linear=True)


class _ConsecutiveRoots(NamedTuple):
    """It stands for the roots a^first, a^(first + step), ... in a field."""

    spec: FieldSpec
    first: int
    step: int
    length: int

    def with_conjugates(self) -> list[int]:
        units = self.spec.order - 1
        cosets = (conjugates(self.first + i * self.step, 2, units) for i in range(self.length))
        return sorted({exponent for coset in cosets for exponent in coset})


def _root_cosets(spec: FieldSpec, polynomial: int) -> list[list[int]]:
    """Return the exponents of a at which it vanishes, with conjugates together."""
    units = spec.order - 1
    powers = list(powers_of_x(spec.polynomial, units))
    term_degrees = [exponent for exponent in range(polynomial.bit_length()) if polynomial >> exponent & 1]
    seen: set[int] = set()
    cosets = []
    for exponent in range(units):
        if exponent not in seen:
            coset = conjugates(exponent, 2, units)
            seen.update(coset)
            if reduce(xor, [powers[exponent * term_degree % units] for term_degree in term_degrees]) == 0:
                cosets.append(coset)
    return cosets


def _runs(spec: FieldSpec, polynomial: int, n: int) -> Iterator[_ConsecutiveRoots]:
    """Yield the maximal runs of two or more roots. Squaring keeps runs, so one start in a coset will do."""
    units = spec.order - 1
    cosets = _root_cosets(spec, polynomial)
    roots = {exponent for coset in cosets for exponent in coset}
    for first, *_ in cosets:
        for second in roots:
            step = (second - first) % units
            if (first - step) % units not in roots and order_of_power(spec, step) >= n:
                length = 2
                while (first + length * step) % units in roots:
                    length += 1
                yield _ConsecutiveRoots(spec, first, step, length)


def _best_run(generator: int, n: int) -> _ConsecutiveRoots | None:
    """Return the longest run. Among equals it is in the least field, and has the least step."""
    best = None
    x_to_the_size = _X
    for field_degree in range(1, LARGEST_FIELD.bit_length()):
        spec = field_spec(1 << field_degree, matlab=True)
        x_to_the_size = remainder(product(x_to_the_size, x_to_the_size), generator)
        in_field = gcd(generator, x_to_the_size ^ _X)  # it has just those roots of g that lie in this field
        length_to_beat = best.length if best else _ROOTS_FOR_ONE_ERROR - 1
        if spec.order > n and degree(in_field) > length_to_beat:
            run = min(_runs(spec, in_field, n), key=lambda run: (-run.length, run.step, run.first), default=None)
            if run and run.length > length_to_beat:
                best = run
    return best


def _parse(text: str) -> int:
    if re.fullmatch("0x[0-9a-f]+", text):
        return int(text, 16)
    if re.fullmatch("[0-9]+", text):
        return int(text)
    terms = integer_terms(text)
    if terms and all(abs(coefficient) == 1 for coefficient, _ in terms):
        return reduce(xor, [1 << exponent for _, exponent in terms])
    raise AgcError(f"g={text} is not a binary polynomial; write it like 0x13, 19 or x^4+x+1")


def _named_generator(options: Options, n: int) -> int:
    for key in _KEYS_THAT_G_REPLACES:
        options.one_of("g", key)
    if options.integer("field", 2, LARGEST_FIELD, 2) != 2:
        raise AgcError("g= is for binary codes; over a larger field give k= or t=, with poly= and fcr=")
    generator = _parse(options.values["g"])
    most = min(n - 1, _LARGEST_DEGREE)
    if not 1 <= degree(generator) <= most:
        raise AgcError(f"g has degree {max(degree(generator), 0)}; with n={n} use a degree from 1 to {most}")
    if generator % 2 == 0:
        raise AgcError("g has no constant term, so every word would end in 0; write g with all its terms, down to 1")
    if is_named_cyclic(options) and remainder(1 << n | 1, generator):
        raise AgcError(f"g does not divide x^{n} + 1, so its code is not cyclic; use another n, or leave out cyclic=1")
    return generator
