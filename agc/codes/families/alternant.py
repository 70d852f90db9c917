"""What Reed-Solomon, BCH and Goppa codes share: the checks of one key equation."""

from __future__ import annotations

from abc import abstractmethod
from typing import TYPE_CHECKING

from agc.algebra.fields import FieldSpec
from agc.codes.base import LARGEST_MATRIX, Code
from agc.decoders.structures import AlternantStructure, LinearStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Symbols


class AlternantCode(Code):
    extension: FieldSpec  # the field of the locators, which holds that of the symbols
    symbols_per_part = 1 << 21  # clean words are so quick that smaller parts would keep the threads waiting
    bulk_erasure_decoder = "erasure"

    @lazy
    @abstractmethod
    def alternant(self) -> Alternant:
        """The locators and multipliers of the checks."""

    def structures(self) -> list[object]:
        structures: list[object] = [AlternantStructure(self.extension, lambda: self.alternant)]
        if self.k * (self.n - self.k) <= LARGEST_MATRIX:
            structures.append(LinearStructure())
        return structures

    def _embedding(self) -> Symbols | None:
        """Each symbol as an element of the locator field, or None if that is their own field."""
        from agc.algebra.field_arithmetic import field_of

        return None if self.extension == self.field_spec else field_of(self.extension).embedding(self.arithmetic)

    def _cyclic_tables(self, step: int, first_root: int, embedding: Symbols | None) -> Alternant:
        """For the roots b^first_root, b^(first_root + 1), ... with b = a^step, and the highest degree first."""
        import numpy as np

        from agc.algebra.field_arithmetic import field_of
        from agc.decoders.key_equation.tables import Alternant

        field = field_of(self.extension)
        degrees = np.arange(self.n)[::-1]
        locators = field.primitive_power(step * degrees)
        return Alternant(field, locators, field.power(locators, first_root), self.distance_bound - 1, embedding)

    def _cyclic_encoder(self, root_exponents: list[int], is_linear: bool = True) -> Systematic:
        """By the generator polynomial whose roots are these powers of a."""
        from agc.algebra.polynomials import from_roots
        from agc.encoders.cyclic import cyclic_encoder

        tables = self.alternant
        generator = from_roots(tables.field, tables.field.primitive_power(root_exponents))
        return cyclic_encoder(
            self.arithmetic, tables.field, self.n, generator, tables.elements, tables.symbols, is_linear
        )
