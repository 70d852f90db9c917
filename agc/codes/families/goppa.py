"""A classical Goppa code has the words c with sum_j c_j / (z - x_j) = 0 mod g, for the points x_j of the support.

Nothing here is constant-time, and none of it is for secrets.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count

import numpy as np
from blake3 import blake3

from agc.algebra import formulas
from agc.algebra.convolution import convolve
from agc.algebra.extensions import Extension
from agc.algebra.field_arithmetic import Field, field_of
from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.formulas import parse_polynomial
from agc.algebra.polynomials import is_irreducible, square_free_parts
from agc.algebra.transforms import evaluate
from agc.codes.base import ELIMINATION_BUDGET, LARGEST_MATRIX
from agc.codes.families.cyclic import AlternantCode
from agc.codes.names import Family, Options, Settings, written_positions
from agc.decoders.key_equation.tables import Alternant
from agc.encoders.systematic import ByMatrix, Systematic, solve_checks
from agc.support.arrays import Integers, Symbols
from agc.support.cache import tables
from agc.support.errors import AgcError
from agc.support.lazy import lazy

# About one candidate in `degree` is irreducible, so the search grows fast with the degree.
_LARGEST_SEEDED_DEGREE = {"binary": 256, "odd": 128}
_LARGEST_SEED = 10**18 - 1  # the most that a name can spell in decimal
_EXAMPLES = ("goppa:m=3,g=z^2+z+1", "goppa:m=8,n=256,deg=8", "goppa:m=12,n=3488,deg=64")


class Goppa(AlternantCode):
    family = "goppa"

    def __init__(self, spec: FieldSpec, extension: Field, g: Symbols, support: Symbols, settings: Settings) -> None:
        self.field_spec = spec
        self.extension = extension.spec
        self.settings = settings
        self.g = g
        self.support = support
        self.n = len(support)
        self._information, self._parity_matrix = tables(self.name, self._reduce_checks)
        self.k = len(self._information)
        if self.k == 0:
            raise AgcError(f"{self.name} holds only the zero word; lower the degree or raise n")
        self._strongest_g = _strongest_multiple(extension, g, spec.order)
        self.designed_distance = self.distance_bound = len(self._strongest_g)  # its degree plus 1

    def facts(self) -> dict[str, str]:
        return {"locator field": self.extension.describe(), "g": formulas.polynomial(field_of(self.extension), self.g)}

    def figures(self) -> dict[str, object]:
        return {"g": self.g.tolist()}

    def _multipliers(self, g: Symbols) -> Symbols:
        """Return 1 / g(x_j), since the checks are sum_j c_j x_j^i / g(x_j) = 0, for i below the degree of g."""
        extension = field_of(self.extension)
        return extension.inverse(evaluate(extension, g[None], self.support)[0])

    def _reduce_checks(self) -> tuple[Integers, Symbols]:
        """Return the information set and parity matrix, from the checks written out over the field of the symbols."""
        locator_field = field_of(self.extension)
        extension = Extension(self.arithmetic, locator_field)
        multipliers = self._multipliers(self.g)
        checks = self.arithmetic.zeros(len(self.g) - 1, extension.degree, self.n)
        for i, rows in enumerate(checks):
            rows[:] = extension.coordinates(locator_field.mul(locator_field.power(self.support, i), multipliers))
        return solve_checks(self.arithmetic, checks.reshape(-1, self.n))

    @lazy
    def alternant(self) -> Alternant:
        multipliers = self._multipliers(self._strongest_g)
        checks = self.distance_bound - 1
        return Alternant(field_of(self.extension), self.support, multipliers, checks, self._embedding())

    @lazy
    def systematic(self) -> Systematic:
        return ByMatrix(self.arithmetic, self._information, self._parity_matrix)


def _strongest_multiple(extension: Field, g: Symbols, q: int) -> Symbols:
    """Return a multiple of g that gives the same code over GF(q), and so proves a greater distance.

    A root b of multiplicity e makes sum_j c_j / (x_j - b)^i vanish for i up to e. If q divides e + 1, then the sum
    for e + 1 is the q-th power of one of those, and vanishes too. So a binary g can be raised to a square.
    """
    for part, multiplicity in list(square_free_parts(extension, g)):
        if (multiplicity + 1) % q == 0:
            g = convolve(extension, g, part)
    return g


def _candidates(field: Field, degree: int, seed: int) -> Iterator[Symbols]:
    """Yield the sequence that docs/families.md defines. Names and containers rely on it, so it never changes."""
    for attempt in count():
        stream = blake3(f"agc goppa {field.order} {degree} {seed} {attempt}".encode()).digest(8 * degree)
        yield field.array([*np.frombuffer(stream, "<u8") % np.uint64(field.order), 1])


def _written_polynomial(options: Options, extension: Field, largest_degree: int) -> tuple[Symbols, Settings]:
    """Return g, and the keys that name it."""
    options.one_of("g", "seed")
    terms = parse_polynomial("g", options.values["g"], "z", extension)
    (degree,) = max(terms, default=(0,))
    if not 1 <= degree <= largest_degree:
        raise AgcError(f"g has degree {degree}; at this length use a degree from 1 to {largest_degree}")
    return extension.array([terms.get((i,), 0) for i in range(degree + 1)]), {"g": options.values["g"]}


def _seeded_polynomial(options: Options, extension: Field, largest_degree: int) -> tuple[Symbols, Settings]:
    """Return g, and the keys that name it."""
    options.require(["deg"], _EXAMPLES)
    largest_degree = min(largest_degree, _LARGEST_SEEDED_DEGREE["binary" if extension.binary else "odd"])
    degree = options.integer("deg", 1, largest_degree)
    seed = options.integer("seed", 0, _LARGEST_SEED, 0)

    def search() -> list[Symbols]:
        return [next(g for g in _candidates(extension, degree, seed) if is_irreducible(extension, g))]

    (g,) = tables(f"g {extension.spec!r} {degree} {seed}", search)
    return g, {"deg": degree, "seed": seed} if seed else {"deg": degree}


def _build(options: Options) -> Goppa:
    options.allow(("m", "n", "deg", "g", "field", "seed", "support"))
    options.require(["m"], _EXAMPLES)
    spec = field_spec(options.integer("field", 2, LARGEST_FIELD, 2))
    least_m = 2 if spec.order == 2 else 1
    largest_m = max(m for m in range(LARGEST_FIELD.bit_length()) if spec.order**m <= LARGEST_FIELD)
    m = options.integer("m", least_m, largest_m)
    extension = field_of(field_spec(spec.order**m))

    # g gives m checks for each unit of its degree, and reducing them takes checks^2 n multiplications.
    chosen = options.positions("support", extension.order)
    longest = options.integer("n", 2, extension.order, max(len(chosen), 2) if chosen else extension.order)
    if chosen and len(chosen) != longest:
        raise AgcError(f"support= has {len(chosen)} elements for a length of {longest}; give one for each position")
    most_checks = min(LARGEST_MATRIX // longest, int((ELIMINATION_BUDGET / spec.slowdown / longest) ** 0.5))
    largest_degree = min(most_checks // m, longest - 1)
    choose = _written_polynomial if options.one_of("deg", "g") == "g" else _seeded_polynomial
    g, keys_of_g = choose(options, extension, largest_degree)

    elements = extension.array(np.arange(extension.order))
    support = elements[evaluate(extension, g[None], elements)[0] != 0]
    if len(support) < len(g):
        raise AgcError(f"g leaves only {len(support)} points that are not roots; use a g with fewer roots")
    if roots := np.setdiff1d(chosen, support).astype(int).tolist():
        raise AgcError(f"{roots[0]} in support= is a root of g; leave it out, or choose another g")
    n = len(chosen) or options.integer("n", 2, len(support), len(support))
    usual = support[:n].tolist()
    settings: Settings = {"m": m, "n": n, **keys_of_g}
    if spec.order > 2:
        settings["field"] = spec.order
    if chosen and chosen != usual:
        settings["support"] = written_positions(chosen)
    return Goppa(spec, extension, g, extension.array(chosen or usual), settings)


FAMILY = Family("classical Goppa", _EXAMPLES[-1], _build)
