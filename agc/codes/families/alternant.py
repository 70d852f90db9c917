"""What Reed-Solomon, BCH and Goppa codes share: one key equation and its three decoders."""

from __future__ import annotations

from abc import abstractmethod
from functools import partial
from typing import TYPE_CHECKING

from agc.algebra.fields import FieldSpec
from agc.codes.base import LARGEST_MATRIX, Code, Decoder, Offer
from agc.support.lazy import Array, lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector
    from agc.decoders.key_equation.core import Alternant
    from agc.encoders.systematic import Systematic

# The numbers of checks from which each decoder is the quickest, as measured in docs/performance.md.
_EUCLID_FROM = 2048
_HGCD_FROM = {"binary": 14000, "odd": 30000, "odd, without vectors": 5000}


class AlternantCode(Code):
    extension: FieldSpec  # holds the locators
    part = 1 << 21  # clean words take so little time that smaller parts would keep the threads waiting
    bulk_erasure_decoder = "erasure"

    @lazy
    @abstractmethod
    def alternant(self) -> Alternant: ...

    def offers(self) -> dict[str, Offer]:
        field, checks = self.extension, self.distance_bound - 1
        kind = "binary" if field.characteristic == 2 else "odd" if field.has_vectors else "odd, without vectors"
        quickest = "hgcd" if checks >= _HGCD_FROM[kind] else "euclid" if checks >= _EUCLID_FROM else "bm"
        offers = {name: self._bounded(partial(self._key_equation, name)) for name in ("bm", "euclid", "hgcd")}
        return {"auto": offers[quickest], **offers, "erasure": self._erasure_decoder}

    def _key_equation(self, name: str) -> Corrector:
        from agc.decoders.key_equation import bm, euclid, hgcd
        from agc.decoders.key_equation import core as key_equation

        solvers: dict[str, key_equation.Solver] = {
            "bm": partial(key_equation.solve_directly, bm.recurrence),
            "euclid": euclid.solve,
            "hgcd": hgcd.solve,
        }
        return partial(key_equation.decode, self.alternant, solvers[name], by_transform=name == "hgcd")

    def _erasure_decoder(self) -> Decoder:
        is_mds = self.exact_distance is not None and self.extension == self.field_spec
        if not is_mds and self.k * (self.n - self.k) <= LARGEST_MATRIX:
            return self._erasure_offer(self._by_linear_system)()

        def correct(batch: Batch) -> None:
            import numpy as np

            found = self.correct(batch.words.copy(), batch.erased)
            batch.accept(np.arange(len(found.ok)), found.words, found.ok & (found.errors == 0))

        return Decoder(0, 0, lambda: correct, f"erasures only: up to {self.distance_bound - 1}")

    def _cyclic_tables(self, step: int, first_root: int, embedding: Array | None) -> Alternant:
        """For the roots b^first_root, b^(first_root + 1), ... with b = a^step, and the highest degree first."""
        import numpy as np

        from agc.algebra.field_arithmetic import field_of
        from agc.decoders.key_equation.core import Alternant

        field = field_of(self.extension)
        locators = field.primitive_power(step * np.arange(self.n)[::-1])
        return Alternant(field, locators, field.power(locators, first_root), self.distance_bound - 1, embedding)

    def _cyclic_encoder(self, root_exponents: list[int], is_linear: bool = True) -> Systematic:
        from agc.algebra.polynomials import from_roots
        from agc.encoders.cyclic import cyclic_encoder

        tables = self.alternant
        generator = from_roots(tables.field, tables.field.primitive_power(root_exponents).astype(tables.field.dtype))
        return cyclic_encoder(
            self.arithmetic, tables.field, self.n, generator, tables.elements, tables.symbols, is_linear
        )

    def _subfield(self) -> Array | None:
        from agc.algebra.field_arithmetic import field_of

        return None if self.extension == self.field_spec else field_of(self.extension).embedding(self.arithmetic)
