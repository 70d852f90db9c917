"""Reed-Solomon, BCH and Goppa codes are alternant: they share the parity checks of one key equation.

The words of the first two are also the multiples of a generator polynomial with consecutive roots. These are powers of
one element b = a^step. The code is cyclic if n is the order of b, and shortened if n is less.
"""

from __future__ import annotations

from abc import abstractmethod
from math import gcd
from typing import TYPE_CHECKING, NamedTuple

from agc.algebra import binary_polynomials
from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.formulas import in_x
from agc.codes.base import Code
from agc.codes.names import Options, Settings
from agc.decoders.structures import AlternantStructure, LinearStructure
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Symbols


ROOT_KEYS = ("poly", "a", "fcr", "step", "cyclic")
WORD_ORDER = "highest degree first, parity last"

_LARGEST_GENERATOR = 256  # its degree; the work grows as the square, and past this `params` would be slow to answer
_LARGEST_ODD_GENERATOR = 64  # where products go digit by digit, in extension fields of odd characteristic
_MOST_TERMS_SHOWN = 33  # so that a generator takes a few lines, and that of RS(255, 223) stands in full
_TERMS_AT_EACH_END = 3  # of a longer one
_LINE_LENGTH = 60  # what the labels of `params` leave of 80 columns


class AlternantCode(Code):
    extension: FieldSpec  # the field of the locators, which holds that of the symbols
    symbols_per_part = 1 << 21  # clean words are so quick that smaller parts would keep the threads waiting
    bulk_erasure_decoder = "erasure"

    @lazy
    @abstractmethod
    def alternant(self) -> Alternant:
        """Return the locators and multipliers of the checks."""

    @property
    def is_narrow_sense(self) -> bool:
        """Return whether the multipliers are the locators."""
        return False

    def structures(self) -> list[object]:
        structures: list[object] = [
            AlternantStructure(self.extension, lambda: self.alternant, self.designed_distance, self.is_narrow_sense)
        ]
        if self.parity_matrix_fits:
            structures.append(LinearStructure())
        return structures

    def _embedding(self) -> Symbols | None:
        """Return each symbol as an element of the locator field, or None if that is their own field."""
        from agc.algebra.field_arithmetic import field_of

        return None if self.extension == self.field_spec else field_of(self.extension).embedding(self.arithmetic)


class CyclicCode(AlternantCode):
    """Its roots include designed_distance - 1 consecutive ones: a^first_exponent, and each next one b times that."""

    step: int
    first_exponent: int

    @property
    @abstractmethod
    def root_exponents(self) -> list[int]:
        """Return all the generator's roots, as powers of a."""

    @property
    def is_narrow_sense(self) -> bool:
        return self.first_exponent == self.step

    def _generator(self) -> list[int] | None:
        """Return the generator polynomial as `Description.generator` has it."""
        is_by_digits = self.extension.characteristic > 2 and self.extension.degree > 1
        if self.n - self.k > (_LARGEST_ODD_GENERATOR if is_by_digits else _LARGEST_GENERATOR):
            return None
        return self._with_roots(self.root_exponents)

    def _with_roots(self, exponents: list[int]) -> list[int]:
        """Return the polynomial over the locator field whose roots are these powers of a, highest degree first."""
        field = self.extension
        return field.from_roots(field.power(self.extension.primitive_element, exponent) for exponent in exponents)

    @lazy
    def description(self) -> Description:
        # Every root is a conjugate of a^first_exponent times a power of b.
        full_length = order_of_power(self.extension, gcd(self.step, self.first_exponent))
        return Description(self.field_spec.order, self.n, self.k, self._generator(), full_length)

    def figures(self) -> dict[str, object]:
        return self.description.figures()

    def _cyclic_tables(self, embedding: Symbols | None) -> Alternant:
        """Return the checks for words that have their highest degree first."""
        import numpy as np

        from agc.algebra.field_arithmetic import field_of
        from agc.decoders.key_equation.tables import Alternant

        field = field_of(self.extension)
        degrees = np.arange(self.n)[::-1]
        locators = field.primitive_power(self.step * degrees)
        multipliers = field.primitive_power(self.first_exponent * degrees)
        return Alternant(field, locators, multipliers, self.designed_distance - 1, embedding)

    def _cyclic_encoder(self, is_linear: bool = True) -> Systematic:
        from agc.algebra.polynomials import from_roots
        from agc.encoders.cyclic import cyclic_encoder

        tables = self.alternant
        generator = from_roots(tables.field, tables.field.primitive_power(self.root_exponents))
        return cyclic_encoder(
            self.arithmetic, tables.field, self.n, generator, tables.elements, tables.symbols, is_linear
        )


class Description(NamedTuple):
    """It holds what `params` says of a code whose words are the multiples of a polynomial."""

    field_size: int
    n: int
    k: int
    generator: list[int] | None  # from the highest degree down; None if it is too long to work out
    full_length: int | None  # of the cyclic code with the same generator; None if it is longer than any code here

    def facts(self) -> dict[str, str]:
        from textwrap import fill

        facts = {"generator": fill(self._generator_text(), _LINE_LENGTH, break_long_words=False)}
        if self.full_length is None:
            facts["shortened"] = f"from a cyclic code with more than {LARGEST_FIELD - 1} symbols"
        elif full_size := self._shortened_from():
            facts["shortened"] = f"by {self.full_length - self.n}, from the cyclic {full_size} code"
        return facts

    def figures(self) -> dict[str, object]:
        return {"generator_polynomial": self.generator, "shortened_from": self._shortened_from()}

    def _shortened_from(self) -> list[int] | None:
        if self.full_length is None or self.full_length == self.n:
            return None
        return [self.full_length, self.full_length - (self.n - self.k)]

    def _generator_text(self) -> str:
        if self.generator is None:
            return f"of degree {self.n - self.k}, which is too long to show"
        terms = in_x(self.generator)
        is_abridged = len(terms) > _MOST_TERMS_SHOWN
        if is_abridged:
            terms = [*terms[:_TERMS_AT_EACH_END], "...", *terms[-_TERMS_AT_EACH_END:]]
        formula = " + ".join(terms)
        if self.field_size == 2:
            return f"{formula} ({binary_polynomials.from_coefficients(self.generator):#x})"
        return f"{formula} (--json has every term)" if is_abridged else formula


def order_of_power(spec: FieldSpec, exponent: int) -> int:
    """Return how many different powers a^exponent has."""
    units = spec.order - 1
    return units // gcd(exponent, units)


class Roots(NamedTuple):
    """It stands for the roots b^first, b^(first + 1), ..., where b = a^step in this field."""

    spec: FieldSpec
    first: int = 1
    step: int = 1
    is_named_cyclic: bool = False  # whether the name says `cyclic=1`, and so counts its step from a^((Q - 1) / n)

    def settings(self, n: int, needs_polynomial: bool = False) -> Settings:
        """Return the ROOT_KEYS of a canonical name. Those that have their default values are left out."""
        spec = self.spec
        usual = field_spec(spec.order, matlab=True)
        unit_step = (spec.order - 1) // n if self.is_named_cyclic else 1
        settings: Settings = {}
        if needs_polynomial or spec.polynomial != usual.polynomial:
            settings["poly"] = hex(spec.polynomial) if spec.characteristic == 2 else spec.polynomial
        if spec.primitive_element != usual.primitive_element:
            settings["a"] = spec.primitive_element
        if self.first != 1:
            settings["fcr"] = self.first
        if self.step != unit_step:
            settings["step"] = self.step // unit_step
        if unit_step != 1:
            settings["cyclic"] = 1
        return settings


def is_named_cyclic(options: Options) -> bool:
    return bool(options.integer("cyclic", 0, 1, 0))


def least_cyclic_field(base: int, n: int) -> int | None:
    """Return the size of the least extension of GF(base) that has an element of order n, or None if it is too large."""
    size = base
    while size <= LARGEST_FIELD:
        if (size - 1) % n == 0:
            return size
        size *= base
    return None


def field_of_roots(options: Options, field_size: int) -> FieldSpec:
    """Return the field of this size, with the `poly` and `a` of a name."""
    polynomial = options.polynomial(field_spec(field_size).characteristic)
    element = options.integer("a", 1, field_size - 1) if "a" in options else None
    return field_spec(field_size, polynomial, matlab=True, primitive_element=element)


def named_roots(options: Options, spec: FieldSpec, n: int) -> Roots:
    """Return the roots that `fcr`, `step` and `cyclic` give. The n positions need n different powers of b."""
    units = spec.order - 1
    is_cyclic = is_named_cyclic(options)
    if is_cyclic and units % n:
        raise AgcError(
            f"{spec} has no cyclic code of n={n}, which does not divide {units}; "
            "use another n or field, or leave out cyclic=1"
        )
    full_length = n if is_cyclic else units
    typed_step = options.integer("step", 1, full_length - 1, 1)
    step = typed_step * (units // full_length)
    order = order_of_power(spec, step)
    if order < n:
        raise AgcError(
            f"a^{step} has only {order} different powers in {spec}, and n={n} needs one for each position; "
            f"use a step coprime to {full_length}"
        )
    return Roots(spec, options.integer("fcr", 0, LARGEST_FIELD, 1) % order, step, is_cyclic)
