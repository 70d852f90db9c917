"""The keys `shorten=` and `puncture=` both make a code by leaving out positions of its parent."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING

from agc.codes.base import Code, Encoder
from agc.codes.derived.base import Derived, searched_distance
from agc.codes.names import written_positions
from agc.decoders.structures import AlternantStructure, LinearStructure, SearchStructure
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.batch import Batch
    from agc.decoders.key_equation.tables import Alternant
    from agc.encoders.systematic import Systematic
    from agc.support.arrays import Integers, Mask, Words


class _FewerPositions(Derived):
    def __init__(self, parent: Code, positions: list[int], **keys: object) -> None:
        """The positions to leave out are rising, and count in the parent."""
        super().__init__(parent, **keys)
        self.positions = positions
        self.n = parent.n - len(positions)

    @lazy
    @abstractmethod
    def _encoder(self) -> Systematic | None:
        """Return the systematic encoder, or None if no word but 0 is left."""

    @lazy
    def systematic(self) -> Systematic:
        assert self._encoder
        return self._encoder

    @lazy
    def _kept(self) -> Integers:
        import numpy as np

        return np.delete(np.arange(self.parent.n), self.positions)


class Shortened(_FewerPositions):
    """It has the parent's words that are 0 at some positions, without those positions."""

    def __init__(self, parent: Code, positions: list[int]) -> None:
        super().__init__(parent, positions, shorten=written_positions(positions))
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

    def lift(self, batch: Batch) -> Batch:
        return batch.widened(self._kept, self.parent.n)

    def lower(self, codewords: Words) -> tuple[Words, Mask | bool]:
        return codewords.take(self._kept, axis=1), (codewords[:, self.positions] == 0).all(axis=1)

    def alternant_structure(self) -> AlternantStructure | None:
        if not self.parent.has(AlternantStructure):
            return None
        return self.parent.structure(AlternantStructure)._replace(tables=lambda: self._alternant)

    @lazy
    def _alternant(self) -> Alternant:
        """Return the same checks, on fewer positions."""
        tables = self.parent.structure(AlternantStructure).tables()
        return replace(tables, locators=tables.locators[self._kept], multipliers=tables.multipliers[self._kept])


class Punctured(_FewerPositions):
    """It has the parent's words without some of their positions, which decoders then treat as erased."""

    def __init__(self, parent: Code, positions: list[int], as_named: str) -> None:
        """The name counts the positions before any shortening."""
        super().__init__(parent, positions, puncture=as_named)
        self.unsent = len(positions)
        self.designed_distance = max(parent.designed_distance - self.unsent, 1)
        self.distance_bound = parent.distance_bound - self.unsent
        # Otherwise two codewords may differ only where they are punctured, and nothing of the parent is certain.
        # Where only a route leaves some distance, a search proves more, and released names rely on that.
        self._keeps_all_words = self.distance_bound > self.gain_of_route
        if self._keeps_all_words:
            self.encoder_names = parent.encoder_names
        else:
            self.k = self._encoder.k if self._encoder else 0
            self.require_dimension("puncture fewer positions")
            self.distance_bound = searched_distance(self).lower

    def derivation(self) -> str:
        return f"punctured at {self.settings['puncture']}"

    def structures(self) -> list[object]:
        return super().structures() if self._keeps_all_words else [LinearStructure(), SearchStructure()]

    @lazy
    def _encoder(self) -> Systematic | None:
        import numpy as np

        from agc.encoders.derived import punctured

        return punctured(self.parent.systematic, np.array(self.positions))

    def _other_encoder(self, name: str) -> Encoder:
        from agc.encoders.derived import Carried

        return Carried(self.parent.encoder(name), lambda codewords: self.lower(codewords)[0], self._restored)

    def _restored(self, codewords: Words) -> Words:
        """Return the codewords with their punctured symbols filled in."""
        from agc.decoders import driver
        from agc.decoders.batch import Batch

        return driver.correct(self.parent.decoder("erasure"), self.lift(Batch(codewords))).words

    def lift(self, batch: Batch) -> Batch:
        return batch.widened(self._kept, self.parent.n).erasing(self.positions)

    def lower(self, codewords: Words) -> tuple[Words, Mask | bool]:
        return codewords.take(self._kept, axis=1), True
