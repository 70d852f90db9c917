"""Reed-Solomon codes, always as shortened from the length field - 1."""

from __future__ import annotations

from math import gcd
from typing import TYPE_CHECKING

from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.semigroups import LINE
from agc.codes.families.alternant import AlternantCode
from agc.codes.names import Family, Options, Settings, spread
from agc.decoders.structures import CheckStructure, OnePointStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.kampf.checks import Checks
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic
    from agc.geometry.modules import Module
    from agc.support.arrays import Symbols

_LARGEST_CHECK_TABLE = 1 << 22  # n times the number of checks; Kampf's decoders keep that table twice
_EXAMPLES = ("rs:n=7,k=3", "rs:n=15,k=11", "rs:n=255,k=223", "rs:n=1023,k=895", "rs:n=65535,k=57343")


class ReedSolomon(AlternantCode):
    """The words, as polynomials, have the n - k roots b^first_root, b^(first_root + 1), ..., where b = a^step."""

    family = "rs"
    shortens = True

    def __init__(self, field: FieldSpec, n: int, k: int, first_root: int = 1, step: int = 1) -> None:
        self.field_spec = self.extension = field
        self.n = n
        self.k = k
        self.first_root = first_root
        self.step = step
        self.designed_distance = self.distance_bound = n - k + 1
        self.settings = self._canonical_settings()

    def _canonical_settings(self) -> Settings:
        """Keys that have their default values are left out."""
        spec = self.field_spec
        settings: Settings = {"n": self.n, "k": self.k}
        if spec.order != _default_field_size(self.n):
            settings["field"] = spec.order
        if spec != field_spec(spec.order, matlab=True):
            settings["poly"] = written_polynomial(spec)
        if self.first_root != 1:
            settings["fcr"] = self.first_root
        if self.step != 1:
            settings["step"] = self.step
        return settings

    def facts(self) -> dict[str, str]:
        last = self.first_root + self.n - self.k - 1
        return {"roots": f"b^{self.first_root} to b^{last}, where b = a^{self.step}; highest degree first, parity last"}

    def structures(self) -> list[object]:
        """It is also a code on the line, whose monomials are the powers of the locator."""
        structures = [*super().structures(), OnePointStructure(LINE, self.k - 1, self._ring, self._word_of_one)]
        if self.n * (self.n - self.k) <= _LARGEST_CHECK_TABLE:
            structures.append(self._check_structure())
        return structures

    def _check_structure(self) -> CheckStructure:
        return CheckStructure(LINE, self.n - self.k - 1, lambda: self.checks)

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

        from agc.decoders.kampf.checks import Checks, Monomials

        tables = self.alternant
        monomials = Monomials.of(0, np.arange(tables.checks + 1), tables.powers, tables.check_columns)
        return Checks(tables.field, monomials, tables.checks, tables.syndromes)

    def _ring(self) -> Module:
        """The polynomials in x, evaluated at the locators. Over F[x] their basis is the function 1."""
        import numpy as np

        from agc.geometry.modules import Module
        from agc.kernels.buffers import LANES

        field = self.arithmetic
        orders = np.zeros(1, np.int64)
        products = field.zeros(1, 1, LANES)
        products[0, 0, 0] = 1
        values = field.array(np.ones((1, self.n)))
        return Module(field, orders, orders, 0, products, self.alternant.locators, values)

    def _word_of_one(self) -> Symbols:
        """1 / (Y_j prod_i (X_j - X_i)), for the locators X and the multipliers Y of the checks."""
        from agc.algebra.polynomials import derivative, from_roots
        from agc.algebra.transforms import evaluate

        field = self.arithmetic
        tables = self.alternant
        slope = derivative(field, from_roots(field, tables.locators))
        products = evaluate(field, slope[None], tables.locators)[0]
        return field.inverse(field.mul(products, tables.multipliers))


def written_polynomial(spec: FieldSpec) -> str:
    """As a canonical name has it."""
    return hex(spec.polynomial) if spec.characteristic == 2 else str(spec.polynomial)


def _default_field_size(n: int) -> int:
    """The least power of 2 above n."""
    return 1 << n.bit_length()


def sizes(options: Options, field: int, n: int | None = None, k: int | None = None) -> tuple[int, int]:
    """The n and k of a name, or these defaults, checked against a field of this size."""
    if field == 2:
        raise AgcError("GF(2) has no Reed-Solomon code; use a larger field, or bch for binary codes")
    length = options.integer("n", 2, LARGEST_FIELD - 1, n)
    if length >= field:
        cure = f", or field={_default_field_size(length)}" if options.family == "rs" else ""
        raise AgcError(f"n={length} is too long for GF({field}); use n of at most {field - 1}{cure}")
    if k is None:
        with_even_checks = range(2 - length % 2, length, 2) or [1]
        options.require(["k"], [options.name_with(k=dimension) for dimension in spread(with_even_checks)])
    return length, options.integer("k", 1, length - 1, k)


def _field_size(options: Options) -> int:
    """As given; or that of a binary `poly`; or the least that serves."""
    default = _default_field_size(options.integer("n", 2, LARGEST_FIELD - 1))
    binary_polynomial = None if "field" in options else options.polynomial(2)
    if binary_polynomial:
        default = 1 << (binary_polynomial.bit_length() - 1)
    return options.integer("field", 2, LARGEST_FIELD, default)


def _build(options: Options) -> ReedSolomon:
    options.allow(("n", "k", "field", "poly", "fcr", "step"))
    options.require(["n"], _EXAMPLES)
    field_size = _field_size(options)
    spec = field_spec(field_size, options.polynomial(field_spec(field_size).characteristic), matlab=True)
    n, k = sizes(options, field_size)
    units = field_size - 1
    step = options.integer("step", 1, units - 1, 1)
    if gcd(step, units) > 1:
        raise AgcError(f"a^{step} is not primitive in GF({field_size}); use a step coprime to {units}")
    return ReedSolomon(spec, n, k, options.integer("fcr", 0, LARGEST_FIELD, 1) % units, step)


FAMILY = Family("Reed-Solomon", "rs:n=255,k=223", _build)
