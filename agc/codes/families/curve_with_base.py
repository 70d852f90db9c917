"""A code on a curve may also have the base point Q among its positions.

The tables cannot hold a value at Q. But G has no term there, so the value of a function at Q is its coefficient of
the monomial of order 0, and likewise the residue of a differential. The code is therefore a code on the other
positions, the parent, with one more symbol. The subcode in which that symbol is 0 is again a code on the curve.

There are three cases:

- Usually the monomial of order 0 is the last of the parent's message, so the parent's word determines the symbol.
- If no function has the order 0, the symbol is always 0.
- If a function of order 0 vanishes at all other positions, the symbol is free: it adds one to the dimension.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from agc.codes.base import ENCODERS, Code, Encoder
from agc.codes.derived.base import require_small
from agc.codes.families.curve_basis import CurveBasis
from agc.codes.families.curve_code import CurveCode, curve_settings, goppa_bound
from agc.decoders.structures import LinearStructure, SplitStructure
from agc.geometry.based import BasedCurve
from agc.geometry.divisors import Divisor, Positions
from agc.support.errors import AgcError
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Integers, Symbols, Words


class CodeWithBase(Code):
    encoder_names = ENCODERS

    def __init__(self, curve: BasedCurve, divisor: Divisor, dual: bool, positions: Positions, position: int) -> None:
        """`position` is that of the base point."""
        self.curve = curve
        self.divisor = divisor
        self.dual = dual
        self.positions = positions
        self.position = position
        self.family = curve.family
        self.field_spec = curve.field

        others = positions.without(position, positions.indices(curve, divisor))
        self._of_g = CurveCode(curve, divisor, dual, others)
        of_g_less_q = CurveCode(curve, divisor.plus(-1, curve.base), dual, others)
        # A function of G - Q vanishes at Q, whereas a differential of G - Q may have a pole there, and so a residue.
        self.parent, self._subcode = (of_g_less_q, self._of_g) if dual else (self._of_g, of_g_less_q)
        self._is_free = 0 in self.parent.orders.vanishing
        self._is_always_zero = 0 not in self.parent.orders.module

        self.n = self.parent.n + 1
        self.k = self.parent.k + self._is_free
        self.settings = curve_settings(curve, divisor, dual, positions, self.n)
        if self.parent.k == 0 and self._is_free:
            raise AgcError(f"{self.name} is 0 at all positions but one; choose another divisor")
        self.designed_distance = goppa_bound(curve, divisor, dual, self.n)
        # The words with 0 at Q are those of the subcode. The others have one more symbol than in the parent.
        bounds = [self._subcode.distance_bound] if self._subcode.k else []
        if not self._is_always_zero:
            bounds.append(1 if self._is_free else self.parent.distance_bound + 1)
        self.distance_bound = min(bounds, default=1)

    def facts(self) -> dict[str, str]:
        from agc.codes.families.curve_facts import facts_with_base

        return facts_with_base(self)

    def figures(self) -> dict[str, object]:
        evaluation = self.parent.orders.multiplications(self.parent.fibre_count)["evaluation"] + 1
        multiplications = {"systematic": self.k * (self.n - self.k), "evaluation": evaluation}
        own = {"order_bound": self.distance_bound, "improved": None, "multiplications": multiplications}
        return self.parent.figures() | own

    def curve_basis(self) -> CurveBasis:
        return CurveBasis(self.parent, self.positions, self.position if self._is_free else None)

    def structures(self) -> list[object]:
        split = SplitStructure(
            self.position,
            without=None if self._is_free else self.parent,
            complete=self._completed,
            with_zero=self._subcode if self._subcode.k else None,
            unit=None if self._is_always_zero else lambda: self._unit,
        )
        return [LinearStructure(), split]

    @lazy
    def _symbol_of_order_0(self) -> int:
        """Return the symbol at Q in the word of that monomial.

        A function is monic, so before `scale=` its value is 1.
        """
        from agc.algebra.matrices import multiply

        field = self.arithmetic
        scale = self.positions.scale[self.position] if self.positions.scale else 1
        if self._is_always_zero:
            return 0
        if self._is_free or not self.dual:
            return scale
        # The word of the differential is orthogonal to that of the function, whose symbol at Q is `scale`.
        function = self._of_g.reduction.module.word_of_order(0)
        elsewhere = multiply(field, self.parent.module.word_of_order(0)[None], function[:, None])[0, 0]
        return int(field.negate(field.divide(elsewhere, scale)))

    @lazy
    def _unit(self) -> Symbols:
        """Return a codeword that is 1 at Q."""
        import numpy as np

        elsewhere = self.arithmetic.zeros(self.parent.n) if self._is_free else self.parent.module.word_of_order(0)
        return np.insert(self.arithmetic.divide(elsewhere, self._symbol_of_order_0), self.position, 1)

    def _completed(self, codewords: Words) -> Words:
        """Return the parent's codewords with their symbol at Q, which must not be free."""
        import numpy as np

        coefficients = self.parent.encoder("evaluation").messages(codewords)[:, -1]
        return np.insert(codewords, self.position, self.arithmetic.mul(coefficients, self._symbol_of_order_0), axis=1)

    def _other_encoder(self, name: str) -> Encoder:
        from agc.encoders.derived import WithSymbol

        field = self.arithmetic

        def symbols(messages: Words, codewords: Words) -> Symbols:
            if name == "evaluation" or self._is_free:
                return field.mul(messages[:, -1], self._symbol_of_order_0)
            return self._completed(codewords)[:, self.position]

        free_factor = self._symbol_of_order_0 if self._is_free else None
        return WithSymbol(field, self.parent.encoder(name), self.parent.k, self.position, symbols, free_factor)

    @lazy
    def systematic(self) -> Systematic:
        from agc.encoders.systematic import ByMatrix, from_generator
        from agc.support.cache import tables

        def build() -> list[Integers | Symbols]:
            require_small(self, self.k)
            encoder = from_generator(self.arithmetic, self.matrix("generator", "evaluation"))
            return [encoder.information, encoder.parity_matrix]

        return ByMatrix(self.arithmetic, *tables(f"encoder {self.name} {self.parent.reduction.key}", build))
