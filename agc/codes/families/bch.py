"""BCH codes over any field, shortened from the next primitive length."""

from __future__ import annotations

from typing import TYPE_CHECKING

from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.codes.families.alternant import AlternantCode
from agc.codes.names import Family, NoSize, Options, spread
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.core import Alternant
    from agc.encoders.systematic import Systematic


class BCH(AlternantCode):
    family = "bch"

    def __init__(
        self, field: FieldSpec, extension: FieldSpec, n: int, first_root: int, roots: list[int], distance: int
    ) -> None:
        self.field_spec, self.extension = field, extension
        self.n, self.k, self.first_root, self.roots = n, n - len(roots), first_root, roots
        self.designed_distance = self.distance_bound = distance
        self.shortens = field.order > 2
        self.settings = {"n": n, "k": self.k}
        if field.order > 2:
            self.settings["field"] = field.order
        if extension != field_spec(extension.order, matlab=True):
            self.settings["poly"] = hex(extension.polynomial) if field.characteristic == 2 else extension.polynomial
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
        return self._cyclic_tables(1, self.first_root, self._subfield())

    @lazy
    def systematic(self) -> Systematic:
        return self._cyclic_encoder(self.roots)


def _ladder(q: int, length: int, n: int, first_root: int) -> tuple[list[int], dict[int, int]]:
    """The roots' exponents as the designed distance grows, and each possible k with its largest distance."""
    roots: dict[int, None] = {}
    distances = {}
    for count in range(1, length):
        exponent = (first_root + count - 1) % length
        while exponent not in roots:
            roots[exponent] = None
            exponent = exponent * q % length
        if len(roots) >= n:
            break
        distances[n - len(roots)] = count + 1
    return list(roots), distances


def _build(options: Options) -> BCH:
    options.allow(("n", "k", "t", "field", "poly", "fcr"))
    options.require("n", ["bch:n=15,k=5", "bch:n=63,k=36", "bch:n=255,k=207", "bch:n=1023,k=923"])
    n, q = options.integer("n", 3, LARGEST_FIELD - 1), options.integer("field", 2, LARGEST_FIELD, 2)
    prime = field_spec(q).characteristic
    order = next(q**m for m in range(1, 17) if q**m > n)
    if order > LARGEST_FIELD:
        raise AgcError(f"n={n} over GF({q}) needs GF({order}), which is past 2^16; use n of at most {order // q - 1}")
    extension = field_spec(order, options.polynomial(prime), matlab=True)
    first_root = options.integer("fcr", 0, LARGEST_FIELD, 1) % (order - 1)
    roots, distances = _ladder(q, order - 1, n, first_root)
    if not distances:
        raise AgcError(f"n={n} leaves no room for a message with these roots; use a greater n or another fcr")
    size = options.one_of("k", "t")
    if size is None:
        stem = ",".join(f"{key}={value}" for key, value in options.values.items())
        raise NoSize("bch needs k= or t=", [f"bch:{stem},k={k}" for k in spread(list(distances))])
    if size == "t":
        t = options.integer("t", 1, n)
        k = max((k for k, distance in distances.items() if distance > 2 * t), default=0)
        if k == 0:
            raise AgcError(f"no BCH code of n={n} corrects t={t}; the most is t={(max(distances.values()) - 1) // 2}")
    elif (k := options.integer("k", 1, LARGEST_FIELD)) not in distances:
        below, above = (
            max((j for j in distances if j < k), default=0),
            min((j for j in distances if j > k), default=0),
        )
        nearest = " and ".join(f"k={j} (t={(distances[j] - 1) // 2})" for j in (below, above) if j)
        raise AgcError(f"no BCH code has n={n} and k={k}; the nearest: {nearest}")
    field = extension if order == q else field_spec(q, matlab=True)
    return BCH(field, extension, n, first_root, roots[: n - k], distances[k])


FAMILY = Family("BCH, binary and q-ary", "bch:n=63,k=36", _build)
