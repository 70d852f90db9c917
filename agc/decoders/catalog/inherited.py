"""These decoders work through those of other codes: of a parent, of the blocks of a word, or of a larger code."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import NOTHING, Decodable, Decoder, half_distance
from agc.decoders.structures import BlockStructure, DerivedStructure, SplitStructure, SubcodeStructure
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.decoders.batch import Batch, Corrector
    from agc.support.arrays import Mask


class ThroughParent(Decoder):
    """Each word is made a word of the parent code, in which the symbols that were never sent count as erasures."""

    def __init__(self, code: Decodable, name: str, radius: int | None = None) -> None:
        super().__init__(code)
        self.name = name
        self._derivation = code.structure(DerivedStructure)
        self._inner = self._derivation.parent.decoder(name, radius)
        self.note = self._inner.note
        self.takes_erasures = self._inner.takes_erasures
        self.can_trace = self._inner.can_trace
        self.gives_list = self._inner.gives_list
        # An extended binary code takes one erasure more than its parent, which is filled in by trying both bits.
        self._guesses_a_bit = self._derivation.gains_a_bit and self.takes_erasures and not self.gives_list
        unsent = self._derivation.unsent
        if not self._inner.accepts(unsent) or self.radius == NOTHING:
            raise AgcError(f"{name} cannot fill in the {unsent} punctured symbols of {code.name}; use auto")

    def with_radius(self, radius: int) -> Decoder:
        """The radius of a list decoder is how far it searches, so that is chosen in the parent."""
        return ThroughParent(self.code, self.name, radius) if self.gives_list else super().with_radius(radius)

    def radius_with(self, erasures: int) -> int:
        if erasures > self.code.n - self.code.k:
            return NOTHING
        return max(self._inner.radius_with(erasures + self._derivation.unsent), self.guarantee_with(erasures))

    def guarantee_with(self, erasures: int) -> int:
        in_parent = erasures + self._derivation.unsent
        if self._guesses_a_bit and erasures > 0:
            in_parent -= 1
        return min(self._inner.guarantee_with(in_parent), half_distance(self.code.distance_bound, erasures))

    def build(self) -> Corrector:
        from agc.decoders.lifting import Lifting

        lifting = Lifting(self, self._derivation, self._inner)
        return lifting.correct_with_a_guess if self._guesses_a_bit else lifting.correct

    def build_packed(self, radius: int) -> Corrector | None:
        """Codewords need not go up to the parent."""
        if self._inner.packed_corrector is None or self.code.packed is None:
            return None
        from agc.decoders.driver import correct_as_symbols

        return partial(correct_as_symbols, self.code.packed, self.corrector, radius)


class WithAndWithoutSymbol(Decoder):
    """It uses a decoder of the two codes into which one symbol splits a code (see decoders/lifting.py)."""

    note = "tries the symbol at the base point as right, then as erased"

    def __init__(self, code: Decodable, name: str) -> None:
        super().__init__(code)
        self.name = name
        split = code.structure(SplitStructure)
        self.can_trace = all(part.decoder(name).can_trace for part in (split.with_zero, split.without) if part)

    def build(self) -> Corrector:
        from agc.decoders.lifting import Splitting

        return Splitting(self.code, self.name).correct


class BlockByBlock(Decoder):
    """Each block goes through its own code's decoder, and one failed block fails the word.

    The radius holds for each block, so the errors in a whole word may be many more.
    """

    note = "each block by itself, to its own radius"

    def __init__(self, code: Decodable, name: str, radius: int | None = None) -> None:
        super().__init__(code)
        self.name = name
        blocks = code.structure(BlockStructure).blocks
        self._blocks = {block.decoder(name, radius): positions for block, positions in blocks.items()}
        if any(decoder.gives_list for decoder in self._blocks):
            raise AgcError(f"the blocks of {code.name} would each have a list of their own; use auto")
        self.takes_erasures = all(decoder.takes_erasures for decoder in self._blocks)
        self.can_trace = all(decoder.can_trace for decoder in self._blocks)

    def with_radius(self, radius: int) -> Decoder:
        return BlockByBlock(self.code, self.name, radius)

    def radius_with(self, erasures: int) -> int:
        return min(decoder.radius_with(erasures) for decoder in self._blocks)

    def guarantee_with(self, erasures: int) -> int:
        return min(decoder.guarantee_with(erasures) for decoder in self._blocks)

    def is_within_radius(self, changed: Mask, erased: Mask) -> bool:
        return all(
            decoder.is_within_radius(changed[block], erased[block])
            for decoder, positions in self._blocks.items()
            for block in positions
        )

    def failure_chance(self, errors: int, erasures: int) -> float | None:
        """Past the guarantee it depends on how the errors fall into the blocks. Without erasures they are counted."""
        if not self.accepts(erasures):
            return 1.0
        if errors <= self.guarantee_with(erasures):
            return 0.0
        if erasures or any(decoder.guaranteed != decoder.radius for decoder in self._blocks):
            return None
        patterns = math.comb(self.code.n, errors)
        return (patterns - self._correctable_patterns(errors)) / patterns if patterns else 1.0

    def _correctable_patterns(self, errors: int) -> int:
        """Return how many sets of so many positions have no more than its radius in any block."""
        counts = [1] + [0] * errors  # by the number of positions, in the blocks so far
        for decoder, positions in self._blocks.items():
            in_block = [math.comb(decoder.code.n, count) for count in range(decoder.radius + 1)]
            for _ in positions:
                counts = [
                    sum(ways * counts[total - here] for here, ways in enumerate(in_block[: total + 1]))
                    for total in range(errors + 1)
                ]
        return counts[errors]

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        """Without erasures, the blocks fail independently."""
        if erasures:
            return super().failure_chance_at_rate(rate, erasures)
        failure = 0.0
        for decoder, positions in self._blocks.items():
            of_block = decoder.failure_chance_at_rate(rate, 0)
            if of_block is None:
                return None
            for _ in positions:
                failure += (1 - failure) * of_block
        return failure

    def build(self) -> Corrector:
        return block_corrector(self._blocks)


def block_corrector(blocks: dict[Decoder, list[list[int]]]) -> Corrector:
    """Return the corrector that gives each decoder the blocks at its positions."""
    import numpy as np

    from agc.decoders import driver

    groups = [(decoder, np.array(positions)) for decoder, positions in blocks.items()]

    def correct(batch: Batch) -> None:
        words = batch.words.copy()
        ok = np.ones(len(words), bool)
        for decoder, positions in groups:
            titles = (f"The block that starts at position {start}" for start in positions[:, 0])
            found = driver.correct(decoder, batch.blocks(positions), titles)
            words[:, positions] = found.words.reshape(-1, *positions.shape)
            ok &= found.ok.reshape(-1, len(positions)).all(axis=1)
        batch.accept_each(words, ok)

    return correct


class InLargerCode(Decoder):
    """It uses a decoder of the larger code. A result that is no word of the smaller code is a failure."""

    def __init__(self, code: Decodable, name: str) -> None:
        super().__init__(code)
        self.name = name
        self._of_larger_code = code.structure(SubcodeStructure).larger.decoder(name)
        self.can_trace = self._of_larger_code.can_trace

    def build(self) -> Corrector:
        from agc.decoders.tracing import hand_on

        self._of_larger_code.prepare()
        encoder = self.code.systematic

        def correct(batch: Batch) -> None:
            found = batch.copy()
            hand_on(self._of_larger_code, found, "The word in a larger code")
            batch.accept_each(found.words, found.ok & encoder.are_codewords(found.words))
            if found.ok.any():
                batch.explain_failure("that word of the larger code does not belong to this one")

        return correct
