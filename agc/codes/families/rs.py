"""The family `rs` has the Reed-Solomon codes, which are MDS, over any field."""

from __future__ import annotations

from typing import TYPE_CHECKING

from agc.algebra.fields import LARGEST_FIELD, FieldSpec
from agc.algebra.integers import is_prime_power
from agc.algebra.semigroups import LINE
from agc.codes.families import cyclic
from agc.codes.families.cyclic import ROOT_KEYS, WORD_ORDER, CyclicCode, Roots
from agc.codes.names import Family, Options, spread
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


class ReedSolomon(CyclicCode):
    """The words, as polynomials, have the n - k roots b^first_root, b^(first_root + 1), ..., where b = a^step."""

    family = "rs"
    shortens = True

    def __init__(
        self, field: FieldSpec, n: int, k: int, first_root: int = 1, step: int = 1, is_named_cyclic: bool = False
    ) -> None:
        self.field_spec = self.extension = field
        self.n = n
        self.k = k
        self.first_root = first_root
        self.step = step
        self.first_exponent = step * first_root
        self.designed_distance = self.distance_bound = n - k + 1
        self.settings = {"n": n, "k": k}
        if field.order != _default_field_size(n):
            self.settings["field"] = field.order
        self.settings |= Roots(field, first_root, step, is_named_cyclic).settings(n)

    def facts(self) -> dict[str, str]:
        last = self.first_root + self.n - self.k - 1
        roots = f"b^{self.first_root} to b^{last}, where b = a^{self.step}; {WORD_ORDER}"
        return {"roots": roots, **self.description.facts()}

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
        return self._cyclic_tables(None)

    @property
    def root_exponents(self) -> list[int]:
        return [self.step * (self.first_root + i) for i in range(self.n - self.k)]

    @lazy
    def systematic(self) -> Systematic:
        return self._cyclic_encoder()

    @lazy
    def checks(self) -> Checks:
        import numpy as np

        from agc.decoders.kampf.checks import Checks, Monomials

        tables = self.alternant
        monomials = Monomials.of(0, np.arange(tables.checks + 1), tables.powers, tables.check_columns)
        return Checks(tables.field, monomials, tables.checks, tables.syndromes)

    def _ring(self) -> Module:
        """Return the polynomials in x, evaluated at the locators. Over F[x] their basis is the function 1."""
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
        """Return 1 / (Y_j prod_i (X_j - X_i)), for the locators X and the multipliers Y of the checks."""
        from agc.algebra.polynomials import derivative, from_roots
        from agc.algebra.transforms import evaluate

        field = self.arithmetic
        tables = self.alternant
        slope = derivative(field, from_roots(field, tables.locators))
        products = evaluate(field, slope[None], tables.locators)[0]
        return field.inverse(field.mul(products, tables.multipliers))


def _default_field_size(n: int) -> int:
    """Return the least power of 2 above n."""
    return 1 << n.bit_length()


def sizes(options: Options, field: int, n: int | None = None, k: int | None = None) -> tuple[int, int]:
    """Return the n and k of a name, or these defaults, checked against a field of this size."""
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


def _cyclic_field_size(n: int) -> int:
    """Return the least binary field that has an element of order n, or else the least field of any kind."""
    sizes_that_fit = filter(is_prime_power, range(n + 1, LARGEST_FIELD + 1, n))
    size = cyclic.least_cyclic_field(2, n) or next(sizes_that_fit, None)
    if size is None:
        raise AgcError(f"no field up to 2^16 has a cyclic code of n={n}; use another n, or leave out cyclic=1")
    return size


def _field_size(options: Options) -> int:
    """Return the size as given, or that of a binary `poly`, or the least that serves."""
    n = options.integer("n", 2, LARGEST_FIELD - 1)
    if "field" in options:
        return options.integer("field", 2, LARGEST_FIELD)
    if binary_polynomial := options.polynomial(2):
        return options.integer("field", 2, LARGEST_FIELD, 1 << (binary_polynomial.bit_length() - 1))
    return _cyclic_field_size(n) if cyclic.is_named_cyclic(options) else _default_field_size(n)


def _build(options: Options) -> ReedSolomon:
    options.allow(("n", "k", "field", *ROOT_KEYS))
    options.require(["n"], _EXAMPLES)
    spec = cyclic.field_of_roots(options, _field_size(options))
    n, k = sizes(options, spec.order)
    roots = cyclic.named_roots(options, spec, n)
    return ReedSolomon(spec, n, k, roots.first, roots.step, roots.is_named_cyclic)


FAMILY = Family("Reed-Solomon", "rs:n=255,k=223", _build)
