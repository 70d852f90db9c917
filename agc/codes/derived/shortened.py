"""`shorten=`: the words that are 0 at some positions, without those positions."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from agc.codes.base import Code, Encoder
from agc.codes.derived import base
from agc.codes.derived.base import Derived
from agc.codes.names import written_positions
from agc.decoders.structures import AlternantStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Integers, Mask, Words


class Shortened(Derived):
    def __init__(self, parent: Code, positions: list[int]) -> None:
        """The positions are rising."""
        super().__init__(parent, shorten=written_positions(positions))
        self.positions = positions
        self.n = parent.n - len(positions)
        if parent.is_mds:  # any k positions are an information set
            self.k = max(parent.k - len(positions), 0)
        else:
            self.k = self._encoder.k if self._encoder else 0
        self.require_dimension("shorten fewer positions")

    def derivation(self) -> str:
        return f"shortened at {self.settings['shorten']}"

    @lazy
    def _encoder(self) -> Systematic | None:
        import numpy as np

        from agc.encoders.derived import shortened

        return shortened(self.parent.systematic, np.array(self.positions))

    @lazy
    def systematic(self) -> Systematic:
        assert self._encoder
        return self._encoder

    @lazy
    def _kept(self) -> Integers:
        import numpy as np

        return np.delete(np.arange(self.parent.n), self.positions)

    def lift(self, words: Words, erased: Mask | None) -> tuple[Words, Mask | None]:
        from agc.algebra.matrices import spread

        n = self.parent.n
        return spread(words, self._kept, n), None if erased is None else spread(erased, self._kept, n)

    def lower(self, codewords: Words) -> tuple[Words, Mask]:
        return codewords.take(self._kept, axis=1), (codewords[:, self.positions] == 0).all(axis=1)

    def alternant_structure(self) -> AlternantStructure | None:
        if not self.parent.has(AlternantStructure):
            return None
        return self.parent.structure(AlternantStructure)._replace(tables=lambda: self._alternant)

    @lazy
    def _alternant(self) -> Alternant:
        """The same checks, on fewer positions."""
        tables = self.parent.structure(AlternantStructure).tables()
        return replace(tables, locators=tables.locators[self._kept], multipliers=tables.multipliers[self._kept])


# `puncture=`: the words without some of their positions, which decoders then treat as erased.


class Punctured(Derived):
    def __init__(self, parent: Code, positions: list[int], as_named: str) -> None:
        """The positions are rising, and count in the parent. The name counts them before any shortening."""
        super().__init__(parent, puncture=as_named)
        self.positions = positions
        self.unsent = len(positions)
        self.n = parent.n - self.unsent
        self.designed_distance = max(parent.designed_distance - self.unsent, 1)
        self.distance_bound = parent.distance_bound - self.unsent
        # Otherwise two codewords may differ only where they are punctured, and nothing of the parent is certain.
        self._keeps_all_words = self.distance_bound > 0
        if self._keeps_all_words:
            self.encoder_names = parent.encoder_names
        else:
            self.k = self._encoder.k if self._encoder else 0
            self.require_dimension("puncture fewer positions")
            self.distance_bound = base.distance(self).lower

    def derivation(self) -> str:
        return f"punctured at {self.settings['puncture']}"

    def structures(self) -> list[object]:
        return super().structures() if self._keeps_all_words else base.structures()

    @lazy
    def _encoder(self) -> Systematic | None:
        import numpy as np

        from agc.encoders.derived import punctured

        return punctured(self.parent.systematic, np.array(self.positions))

    @lazy
    def systematic(self) -> Systematic:
        assert self._encoder
        return self._encoder

    def _other_encoder(self, name: str) -> Encoder:
        from agc.encoders.derived import Carried

        return Carried(self.parent.encoder(name), lambda codewords: self.lower(codewords)[0], self._restored)

    def _restored(self, codewords: Words) -> Words:
        """With the punctured symbols filled in."""
        return self.parent.correct(*self.lift(codewords, None), decoder="erasure").words

    @lazy
    def _kept(self) -> Integers:
        import numpy as np

        return np.delete(np.arange(self.parent.n), self.positions)

    def lift(self, words: Words, erased: Mask | None) -> tuple[Words, Mask | None]:
        import numpy as np

        from agc.algebra.matrices import spread

        n = self.parent.n
        marks = np.zeros((len(words), n), bool) if erased is None else spread(erased, self._kept, n)
        marks[:, self.positions] = True
        return spread(words, self._kept, n), marks

    def lower(self, codewords: Words) -> tuple[Words, Mask]:
        import numpy as np

        return codewords.take(self._kept, axis=1), np.ones(len(codewords), bool)
