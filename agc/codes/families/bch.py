"""BCH codes over any field, shortened from the next primitive length."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.codes.families.alternant import AlternantCode
from agc.codes.families.rs import written_polynomial
from agc.codes.names import Family, NoSize, Options, spread
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic

_EXAMPLES = ("bch:n=15,k=5", "bch:n=63,k=36", "bch:n=255,k=207", "bch:n=1023,k=923")


class BCH(AlternantCode):
    """`roots` are the exponents of a in the generator's roots: distance - 1 consecutive ones, and their conjugates."""

    family = "bch"

    def __init__(
        self, spec: FieldSpec, extension: FieldSpec, n: int, first_root: int, roots: list[int], distance: int
    ) -> None:
        self.field_spec = spec
        self.extension = extension
        self.n = n
        self.k = n - len(roots)
        self.first_root = first_root
        self.roots = roots
        self.designed_distance = self.distance_bound = distance
        self.shortens = spec.order > 2  # bits are padded to a byte, which hides the length of a short word
        self.settings = {"n": n, "k": self.k}
        if spec.order > 2:
            self.settings["field"] = spec.order
        if extension != field_spec(extension.order, matlab=True):
            self.settings["poly"] = written_polynomial(extension)
        if first_root != 1:
            self.settings["fcr"] = first_root

    def facts(self) -> dict[str, str]:
        last = self.first_root + self.designed_distance - 2
        return {
            "locator field": self.extension.describe(),
            "roots": f"a^{self.first_root} to a^{last} and their conjugates; highest degree first, parity last",
        }

    @lazy
    def alternant(self) -> Alternant:
        return self._cyclic_tables(1, self.first_root, self._embedding())

    @lazy
    def systematic(self) -> Systematic:
        return self._cyclic_encoder(self.roots)


class _Ladder(NamedTuple):
    """The codes of one length, as the designed distance grows."""

    roots: list[int]  # exponents, in the order in which they join; the code of dimension k has the first n - k
    distances: dict[int, int]  # for each possible k, the largest designed distance that gives it


def _ladder(field_size: int, primitive_length: int, n: int, first_root: int) -> _Ladder:
    roots: dict[int, None] = {}  # a set that keeps its order
    distances = {}
    for consecutive in range(1, primitive_length):
        exponent = (first_root + consecutive - 1) % primitive_length
        while exponent not in roots:  # with each root come its conjugates
            roots[exponent] = None
            exponent = exponent * field_size % primitive_length
        if len(roots) >= n:
            break
        distances[n - len(roots)] = consecutive + 1
    return _Ladder(list(roots), distances)


def _locator_field(options: Options, field_size: int, n: int) -> FieldSpec:
    """The least extension that has more than n elements."""
    characteristic = field_spec(field_size).characteristic
    size = field_size
    while size <= n:
        size *= field_size
    if size > LARGEST_FIELD:
        raise AgcError(
            f"n={n} over GF({field_size}) needs GF({size}), which is past 2^16; "
            f"use n of at most {size // field_size - 1}"
        )
    return field_spec(size, options.polynomial(characteristic), matlab=True)


def _dimension(options: Options, n: int, distances: dict[int, int]) -> int:
    """As given, or the greatest that corrects the given t."""
    radii = {k: (distance - 1) // 2 for k, distance in distances.items()}
    key = options.one_of("k", "t")
    if key is None:
        raise NoSize("bch needs k= or t=", [options.name_with(k=k) for k in spread(list(radii))])
    if key == "t":
        t = options.integer("t", 1, n)
        if t > max(radii.values()):
            raise AgcError(f"no BCH code of n={n} corrects t={t}; the most is t={max(radii.values())}")
        return max(k for k, radius in radii.items() if radius >= t)
    wanted = options.integer("k", 1, LARGEST_FIELD)
    if wanted not in radii:
        below = sorted(k for k in radii if k < wanted)[-1:]
        above = sorted(k for k in radii if k > wanted)[:1]
        nearest = " and ".join(f"k={k} (t={radii[k]})" for k in below + above)
        raise AgcError(f"no BCH code has n={n} and k={wanted}; the nearest: {nearest}")
    return wanted


def _build(options: Options) -> BCH:
    options.allow(("n", "k", "t", "field", "poly", "fcr"))
    options.require(["n"], _EXAMPLES)
    n = options.integer("n", 3, LARGEST_FIELD - 1)
    field_size = options.integer("field", 2, LARGEST_FIELD, 2)
    extension = _locator_field(options, field_size, n)
    primitive_length = extension.order - 1
    first_root = options.integer("fcr", 0, LARGEST_FIELD, 1) % primitive_length
    ladder = _ladder(field_size, primitive_length, n, first_root)
    if not ladder.distances:
        raise AgcError(f"n={n} leaves no room for a message with these roots; use a greater n or another fcr")
    k = _dimension(options, n, ladder.distances)
    spec = extension if extension.order == field_size else field_spec(field_size, matlab=True)
    return BCH(spec, extension, n, first_root, ladder.roots[: n - k], ladder.distances[k])


FAMILY = Family("BCH, binary and q-ary", "bch:n=63,k=36", _build)
