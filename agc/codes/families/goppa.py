"""Classical Goppa codes. Nothing here is constant-time, and none of it is for secrets."""

from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
from blake3 import blake3

from agc.algebra import notation
from agc.algebra.convolution import convolve, trim
from agc.algebra.field_arithmetic import Field, field_of
from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.formulas import parse_polynomial
from agc.algebra.matrices import complement, row_reduce
from agc.algebra.polynomials import are_coprime, derivative, divide
from agc.algebra.transforms import evaluate
from agc.codes.base import LARGEST_MATRIX
from agc.codes.families.alternant import AlternantCode
from agc.codes.names import Family, Options
from agc.decoders.key_equation.core import Alternant
from agc.encoders.systematic import ByMatrix, Systematic
from agc.support.cache import tables
from agc.support.errors import AgcError
from agc.support.lazy import Array, lazy

_ELIMINATION_BUDGET = 1e11  # multiplications at the speed of a byte field
_EXAMPLES = ("goppa:m=3,g=z^2+z+1", "goppa:m=8,n=256,deg=8", "goppa:m=12,n=3488,deg=64")


class Goppa(AlternantCode):
    family = "goppa"

    def __init__(self, field: FieldSpec, extension: Field, g: Array, support: Array, settings: dict[str, Any]) -> None:
        self.field_spec, self.extension, self.settings = field, extension.spec, settings
        self.g, self.support, self.n = g, support, len(support)
        self._weights = extension.inverse(evaluate(extension, g[None], support)[0])
        # A binary code with square-free g is also the code of g^2.
        self._exponent = 2 if field.order == 2 and are_coprime(extension, g, trim(derivative(extension, g))) else 1
        self._information, self._parity_matrix = tables(self.name, self._reduce)
        self.k = len(self._information)
        if self.k == 0:
            raise AgcError(f"{self.name} holds only the zero word; lower the degree or raise n")
        self.designed_distance = self.distance_bound = self._exponent * (len(g) - 1) + 1

    def facts(self) -> dict[str, str]:
        return {"locator field": self.extension.describe(), "g": notation.polynomial(field_of(self.extension), self.g)}

    def figures(self) -> dict[str, Any]:
        return {"g": self.g.tolist()}

    def _reduce(self) -> list[Array]:
        """The checks over the symbol field, reduced from the right so that the message comes first."""
        field, extension = self.arithmetic, field_of(self.extension)
        embedding, m = extension.embedding(field), extension.spec.degree // field.spec.degree
        elements = extension.zeros(1)  # element i has the base-q digits of i as coordinates on 1, a, a^2, ...
        for i in range(m):
            elements = extension.add(extension.mul(embedding, extension.primitive_power(i))[:, None], elements).ravel()
        coordinates = field.array(elements.argsort() // field.order ** np.arange(m)[:, None] % field.order)
        checks = field.zeros(len(self.g) - 1, m, self.n)
        for i, rows in enumerate(checks):
            rows[:] = coordinates[:, extension.mul(extension.power(self.support, i), self._weights)[::-1]]
        reduced, pivots = row_reduce(field, checks.reshape(-1, self.n))
        information = complement(self.n - 1 - pivots, self.n)
        return [information, field.negate(reduced[: len(pivots)][::-1, ::-1].take(information, axis=1).T)]

    @lazy
    def alternant(self) -> Alternant:
        extension = field_of(self.extension)
        multipliers = extension.power(self._weights, self._exponent)
        return Alternant(extension, self.support, multipliers, self.distance_bound - 1, self._subfield())

    @lazy
    def systematic(self) -> Systematic:
        return ByMatrix(self.arithmetic, self._information, self._parity_matrix)


def _is_irreducible(field: Field, g: Array) -> bool:
    """Ben-Or's test: g shares no factor with z^(q^i) - z for any i up to half its degree."""
    frobenius = z = field.array([0, 1])
    for _ in range((len(g) - 1) // 2):
        base = frobenius
        for bit in f"{field.order:b}"[1:]:
            frobenius = divide(field, convolve(field, frobenius, frobenius), g)[1]
            if bit == "1":
                frobenius = divide(field, convolve(field, frobenius, base), g)[1]
        difference = np.pad(frobenius, (0, len(g) - len(frobenius)))
        difference[:2] = field.subtract(difference[:2], z)
        if not are_coprime(field, g, trim(difference)):
            return False
    return True


def _candidates(field: Field, degree: int, seed: int) -> Iterator[Array]:
    """Names and containers rely on this sequence, which docs/families.md defines. It must never change."""
    for attempt in count():
        stream = blake3(f"agc goppa {field.order} {degree} {seed} {attempt}".encode()).digest(8 * degree)
        yield field.array([*np.frombuffer(stream, "<u8") % np.uint64(field.order), 1])


def _polynomial(options: Options, extension: Field, most: int) -> tuple[Array, dict[str, Any]]:
    """g, and the keys that name it."""
    if options.one_of("deg", "g") == "g":
        options.one_of("g", "seed")
        terms = parse_polynomial("g", options.values["g"], "z", extension)
        degree = max(terms, default=(0,))[0]
        if not 1 <= degree <= most:
            raise AgcError(f"g has degree {degree}; at this length use a degree from 1 to {most}")
        return extension.array([terms.get((i,), 0) for i in range(degree + 1)]), {"g": options.values["g"]}
    options.require(["deg"], _EXAMPLES)
    degree = options.integer("deg", 1, min(most, 256 if extension.binary else 128))
    seed = options.integer("seed", 0, 10**18 - 1, 0)

    def search() -> list[Array]:
        return [next(g for g in _candidates(extension, degree, seed) if _is_irreducible(extension, g))]

    return tables(f"g {extension.spec!r} {degree} {seed}", search)[0], {"deg": degree} | (
        {"seed": seed} if seed else {}
    )


def _build(options: Options) -> Goppa:
    options.allow(("m", "n", "deg", "g", "field", "seed"))
    options.require("m", _EXAMPLES)
    field = field_spec(options.integer("field", 2, LARGEST_FIELD, 2))
    m = options.integer("m", 1 + (field.order == 2), max(m for m in range(1, 17) if field.order**m <= LARGEST_FIELD))
    extension = field_of(field_spec(field.order**m))
    longest = options.integer("n", 2, extension.order, extension.order)
    most_rows = min(LARGEST_MATRIX // longest, int((_ELIMINATION_BUDGET / field.slowdown / longest) ** 0.5))
    g, keys = _polynomial(options, extension, min(most_rows // m, longest - 1))
    elements = extension.array(np.arange(extension.order))
    support = elements[evaluate(extension, g[None], elements)[0] != 0]
    if len(support) < len(g):
        raise AgcError(f"g leaves only {len(support)} points that are not roots; use a g with fewer roots")
    n = options.integer("n", 2, len(support), len(support))
    settings = {"m": m, "n": n, **keys} | ({"field": field.order} if field.order > 2 else {})
    return Goppa(field, extension, g, support[:n].copy(), settings)


FAMILY = Family("classical Goppa", _EXAMPLES[-1], _build)
