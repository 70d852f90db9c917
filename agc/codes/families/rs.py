"""Reed-Solomon codes, always as shortened from the length field - 1."""

from __future__ import annotations

from math import gcd
from typing import TYPE_CHECKING

from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.semigroups import LINE
from agc.codes.base import Offer
from agc.codes.beyond import Locatable
from agc.codes.families.alternant import AlternantCode
from agc.codes.names import Family, Options, spread
from agc.support.errors import AgcError
from agc.support.lazy import Array, lazy

if TYPE_CHECKING:
    from agc.decoders.kampf.locators import Checks
    from agc.decoders.key_equation.core import Alternant
    from agc.encoders.systematic import Systematic
    from agc.geometry.modules import Module

_LARGEST_TABLE = 1 << 22  # n times the number of checks, for the decoders that keep that table
_LONGEST_LISTED = 5000


class ReedSolomon(AlternantCode, Locatable):
    family = "rs"
    shortens = True
    semigroup = LINE

    def __init__(self, field: FieldSpec, n: int, k: int, first_root: int = 1, step: int = 1) -> None:
        self.field_spec = self.extension = field
        self.n, self.k, self.first_root, self.step = n, k, first_root, step
        self.designed_distance = self.distance_bound = n - k + 1
        self.m, self.top = k - 1, n - k - 1
        defaults = {
            "field": _default_field(n),
            "poly": field_spec(field.order, matlab=True).polynomial,
            "fcr": 1,
            "step": 1,
        }
        chosen = {"field": field.order, "poly": field.polynomial, "fcr": first_root, "step": step}
        self.settings = {"n": n, "k": k}
        self.settings |= {key: value for key, value in chosen.items() if value != defaults[key]}
        if "poly" in self.settings and field.characteristic == 2:
            self.settings["poly"] = hex(field.polynomial)

    def facts(self) -> dict[str, str]:
        last = self.first_root + self.n - self.k - 1
        return {"roots": f"b^{self.first_root} to b^{last}, where b = a^{self.step}; highest degree first, parity last"}

    @property
    def has_checks(self) -> bool:
        return self.n * (self.n - self.k) <= _LARGEST_TABLE

    def offers(self) -> dict[str, Offer]:
        offers = super().offers()
        if self.has_checks:
            offers["power"] = self._power_decoder
        if self.n <= _LONGEST_LISTED:
            offers["list"] = self._list_decoder
        return offers

    @lazy
    def alternant(self) -> Alternant:
        return self._cyclic_tables(self.step, self.first_root, None)

    @property
    def root_exponents(self) -> list[int]:
        return [self.step * (self.first_root + i) for i in range(self.n - self.k)]

    @lazy
    def systematic(self) -> Systematic:
        return self._cyclic_encoder(self.root_exponents)

    @lazy
    def checks(self) -> Checks:
        import numpy as np

        from agc.decoders.kampf.locators import Checks

        tables = self.alternant
        orders = np.arange(tables.checks + 1)
        return Checks.of(tables.field, 0, orders, tables.powers, tables.check_columns, tables.checks, tables.syndromes)

    @property
    def ring(self) -> Module:
        import numpy as np

        from agc.geometry.modules import Module
        from agc.kernels.buffers import LANES

        field, orders = self.arithmetic, np.zeros(1, np.int64)
        one = np.eye(1, LANES, dtype=field.dtype)[None]
        return Module(field, orders, orders, 0, one, self.alternant.locators, field.zeros(1, self.n) + 1)

    @property
    def constant(self) -> Array:
        """1 / (Y_j prod_i (X_j - X_i))."""
        from agc.algebra.polynomials import derivative, from_roots
        from agc.algebra.transforms import evaluate

        field, tables = self.arithmetic, self.alternant
        slopes = evaluate(field, derivative(field, from_roots(field, tables.locators))[None], tables.locators)[0]
        return field.inverse(field.mul(slopes, tables.multipliers))


def _default_field(n: int) -> int:
    return 1 << n.bit_length()


def sizes(options: Options, field: int, n: int | None = None, k: int | None = None) -> tuple[int, int]:
    """n and k, checked against the field."""
    if field == 2:
        raise AgcError("GF(2) has no Reed-Solomon code; use a larger field, or bch for binary codes")
    length = options.integer("n", 2, LARGEST_FIELD - 1, n)
    if length >= field:
        cure = f", or field={_default_field(length)}" if options.family == "rs" else ""
        raise AgcError(f"n={length} is too long for GF({field}); use n of at most {field - 1}{cure}")
    if k is None:
        stem = ",".join(f"{key}={value}" for key, value in options.values.items())
        options.require(
            "k", [f"{options.family}:{stem},k={size}" for size in spread(range(2 - length % 2, length, 2) or [1])]
        )
    return length, options.integer("k", 1, length - 1, k)


def _build(options: Options) -> ReedSolomon:
    options.allow(("n", "k", "field", "poly", "fcr", "step"))
    options.require("n", ["rs:n=7,k=3", "rs:n=15,k=11", "rs:n=255,k=223", "rs:n=1023,k=895", "rs:n=65535,k=57343"])
    order = _default_field(options.integer("n", 2, LARGEST_FIELD - 1))
    if "field" not in options and (binary := options.polynomial(2)):
        order = 1 << binary.bit_length() - 1
    order = options.integer("field", 2, LARGEST_FIELD, order)
    field = field_spec(order, options.polynomial(field_spec(order).characteristic), matlab=True)
    n, k = sizes(options, order)
    step = options.integer("step", 1, order - 2, 1)
    if gcd(step, order - 1) > 1:
        raise AgcError(f"a^{step} is not primitive in GF({order}); use a step coprime to {order - 1}")
    return ReedSolomon(field, n, k, options.integer("fcr", 0, LARGEST_FIELD, 1) % (order - 1), step)


FAMILY = Family("Reed-Solomon", "rs:n=255,k=223", _build)
