"""What is claimed for the rows of an interleaved word: decoded alone by any decoder, or by `auto`."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

from agc.decoders.base import Decodable, Decoder
from agc.decoders.chances import if_informative
from agc.decoders.interleaved.chances import misleading_chance, row_by_row_failure, some_row_fails, within_radius_chance
from agc.decoders.kampf.collaborative.decoder import Collaborative
from agc.decoders.structures import InterleavedStructure
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.decoders.batch import Corrector
    from agc.support.arrays import Mask

# Past the joint radius, words count as all lost if at most this share can be saved by luck.
_NEGLIGIBLE_LUCK = 0.01


def best_for_rows(code: Decodable) -> Decoder:
    """`auto` on an interleaved code."""
    return AloneOrTogether(code) if Collaborative.applies_to(code) else RowByRow(code, "auto")


class RowByRow(Decoder):
    """Each row through its own code's decoder of one name. The radius holds for each row, not for the columns."""

    note = "each row by itself, to its own radius"

    def __init__(self, code: Decodable, name: str) -> None:
        super().__init__(code)
        self.name = name
        self._layout = code.structure(InterleavedStructure)
        self._rows = {row.decoder(name): len(indices) for row, indices in self._layout.groups.items()}
        if any(decoder.gives_list for decoder in self._rows):
            raise AgcError(f"the rows of {code.name} would each have a list of their own; use auto")
        self.takes_erasures = all(decoder.takes_erasures for decoder in self._rows)
        self.can_trace = all(decoder.can_trace for decoder in self._rows)

    def radius_with(self, erasures: int) -> int:
        return min(decoder.radius_with(erasures) for decoder in self._rows)

    def guarantee_with(self, erasures: int) -> int:
        return min(decoder.guarantee_with(erasures) for decoder in self._rows)

    def failure_chance(self, errors: int, erasures: int) -> float | None:
        if self.accepts(erasures) and errors <= self.guarantee_with(erasures):
            return 0.0
        return row_by_row_failure(self._rows, errors, erasures)

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        return some_row_fails(self._rows, {row: row.failure_chance_at_rate(rate, erasures) for row in self._rows})

    def rows_within_radius(self, changed: Mask, erased: Mask) -> list[bool]:
        height = self.code.height
        return [
            row.decoder(self.name).is_within_radius(changed[index::height], erased[index::height])
            for index, row in enumerate(self._layout.rows)
        ]

    def is_within_radius(self, changed: Mask, erased: Mask) -> bool:
        return all(self.rows_within_radius(changed, erased))

    def build(self) -> Corrector:
        from agc.decoders.interleaved.rows import correct_row_by_row

        return partial(correct_row_by_row, self._layout, self.name)


class AloneOrTogether(Decoder):
    """Both ways, as weighing.py describes."""

    name = "auto"
    note = "each row by itself, and all together"

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self._layout = code.structure(InterleavedStructure)
        self._alone = RowByRow(code, self.name)
        self._together = Collaborative(code)

    def radius_with(self, erasures: int) -> int:
        return max(self._alone.radius_with(erasures), self._together.radius_with(erasures))

    def guarantee_with(self, erasures: int) -> int:
        return self._alone.guarantee_with(erasures)

    def failure_chance(self, errors: int, erasures: int) -> float | None:
        if errors <= self.guarantee_with(erasures):
            return 0.0
        if erasures >= self.code.distance_bound:
            return self._alone.failure_chance(errors, erasures)
        if errors > self._together.radius_with(erasures):
            return 1.0 if self._luck(errors, erasures) <= _NEGLIGIBLE_LUCK else None
        together = self._together.failure_chance(errors, erasures)
        misled = None if together is None else misleading_chance(self._layout.groups, errors, erasures)
        return None if together is None or misled is None else if_informative(together + misled)

    def _luck(self, errors: int, erasures: int) -> float:
        """A bound on the words that are saved past the joint radius, because bad columns spare some rows.

        Either every row decodes alone, or one does and some bad column spares two rows of the others.
        """
        groups = self._layout.groups
        alone = {row: within_radius_chance(row, errors, erasures) for row in groups}
        every_row = math.prod(alone[row] ** len(indices) for row, indices in groups.items())
        some_row = min(sum(alone[row] * len(indices) for row, indices in groups.items()), 1.0)
        return every_row + some_row * errors / self.code.field_spec.order**2

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        """Not known: the rows then have errors in different columns, and may or may not help each other."""
        return self.failure_chance(0, erasures) if rate == 0 else None

    def is_within_radius(self, changed: Mask, erased: Mask) -> bool:
        """Within the joint radius; or else the rows past their own radius share fewer columns than their distance."""
        if self._together.is_within_radius(changed, erased):
            return True
        others = [
            index for index, is_within in enumerate(self._alone.rows_within_radius(changed, erased)) if not is_within
        ]
        if not others:
            return True
        # Their joint radius would be too tight a bound, since more rows may have been decoded together with them.
        is_erased = erased.reshape(-1, self.code.height)[:, others].any(axis=1)
        is_bad = changed.reshape(-1, self.code.height)[:, others].any(axis=1) & ~is_erased
        weakest = min(self._layout.rows[index].distance_bound for index in others)
        return int(is_bad.sum() + is_erased.sum()) < weakest

    def build(self) -> Corrector:
        from agc.decoders.interleaved.weighing import Weighing

        return Weighing(self._together).correct
