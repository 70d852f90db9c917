"""Working out the right bytes of bad blocks. Only those that their digests confirm are handed on.

Strips are solved one after another. A block is ready once all its columns are: it is then read again, corrected and
checked. So nothing is written that a later strip still has to read, and nothing needs to be stored on the way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agc.formats.side_file.condition import Condition
from agc.formats.side_file.corrections import Corrections
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.reading import BATCHES_AT_ONCE, batches
from agc.formats.side_file.report import Advance, Progress
from agc.formats.side_file.solving import Solution, Solver, prepare_for_errors
from agc.formats.side_file.strips import TILE, TILES_AT_ONCE, Strips
from agc.formats.side_file.sums import BLOCK, Harm, tags_of
from agc.formats.side_file.suspects import Suspects
from agc.support.arrays import Bytes, Integers, Mask
from agc.support.threads import in_order

Deliver = Callable[[Span, Bytes], None]


@dataclass
class Outcome:
    is_lost: Mask  # by block
    strain: float = 0.0  # the share of the code's power that the worst word needed
    is_contradicted: bool = False  # the parity does not fit data whose tags fit


def recover(
    condition: Condition, is_wanted: Mask, deliver: Deliver, memory: int | None, progress: Progress, deep: bool = False
) -> Outcome:
    """`is_wanted` marks the blocks to recover. With `deep`, every column is checked, whether it is needed or not."""
    matrix = condition.matrix
    suspects = Suspects.of_sectors(matrix, condition.harm)
    if not is_wanted.any() and not deep:
        return Outcome(is_wanted.copy(), strain=min(suspects.most_in_a_column() / matrix.checks, 1.0))
    spare = prepare_for_errors(matrix.code) if suspects.most_in_a_column() > matrix.checks else 0
    strips = Strips(condition.reader, memory, spare)
    first = _Round(condition, strips, suspects, None, deliver)
    outcome = first.run(is_wanted, progress, deep)
    if outcome.is_lost.any() and first.has_stragglers:
        # What was delivered may have been written meanwhile. Then it has fewer errors than it is suspected of.
        stubborn = Suspects.of_sectors(matrix, first.harm_left)
        outcome.is_lost = _Round(condition, strips, suspects, stubborn, deliver).run(outcome.is_lost, progress).is_lost
        outcome.strain = 1.0
    return outcome


class _Round:
    def __init__(
        self, condition: Condition, strips: Strips, suspects: Suspects, stubborn: Suspects | None, deliver: Deliver
    ) -> None:
        self._condition = condition
        self._matrix = condition.matrix
        self._strips = strips
        self._suspects = suspects
        self._stubborn = stubborn
        self._deliver = deliver
        self._solver = Solver(self._matrix)
        self._corrections: dict[int, list[Corrections]] = {}  # by the number of the tile
        self.has_stragglers = False
        self.harm_left = condition.harm.copy()  # for each sector, after it was corrected as far as it could be

    def run(self, is_wanted: Mask, progress: Progress, deep: bool = False) -> Outcome:
        matrix = self._matrix
        outcome = Outcome(is_wanted.copy())
        needed = Suspects.of_blocks(matrix, is_wanted)
        strips = [strip for strip in self._strips.all if deep or len(needed.within(strip).rows)]
        blocks = np.flatnonzero(is_wanted)
        last_columns = self._last_columns(blocks)
        # Reading a column and solving it count alike.
        with progress("decoding", 2 * matrix.code.k * sum(map(len, strips))) as advance:
            for strip in strips:
                self._solve(strip, None if deep else needed.within(strip), outcome, advance)
                is_ready = np.zeros_like(is_wanted)
                is_ready[blocks[(strip.start <= last_columns) & (last_columns < strip.stop)]] = True
                self._confirm(is_ready, outcome.is_lost)
                # A block that is still to come reaches into the end of this strip, or around to the start of the rows.
                done = range(BLOCK // TILE, (strip.stop - BLOCK) // TILE)
                self._corrections = {tile: each for tile, each in self._corrections.items() if tile not in done}
        return outcome

    def _last_columns(self, blocks: Integers) -> Integers:
        """The highest column of each block."""
        length = self._matrix.row_length
        starts, ends = self._matrix.block_extents(blocks)
        return np.minimum(starts % length + ends - starts, length) - 1

    def _solve(self, strip: range, needed: Suspects | None, outcome: Outcome, advance: Advance) -> None:
        residue = self._strips.residue(strip, advance)
        suspects = self._suspects.within(strip)

        def solve(tile: range) -> Solution:
            of_tile = residue.pop(tile)  # so that the corrections take the memory that it gives back
            if needed is not None and not len(needed.within(tile).rows):
                return Solution()
            return self._solver.solve(tile, of_tile, suspects.within(tile), self._stubborn)

        tiles = list(residue)
        for tile, solution in zip(tiles, in_order(solve, tiles, TILES_AT_ONCE)):
            self._corrections[tile.start // TILE] = solution.corrections
            self.has_stragglers |= solution.has_stragglers
            outcome.strain = min(max(outcome.strain, solution.strain), 1.0)
            outcome.is_contradicted |= solution.is_contradicted
            advance(self._matrix.code.k * len(tile))

    def _confirm(self, is_ready: Mask, is_lost: Mask) -> None:
        condition = self._condition
        spans = (span for member in condition.members_with(is_ready) for span in condition.spans_of(member, is_ready))

        def correct_batch(batch: list[Span]) -> list[tuple[Span, Bytes]]:
            return [confirmed for span in batch for confirmed in self._correct(span)]

        for confirmed in in_order(correct_batch, batches(spans), BATCHES_AT_ONCE):
            for span, data in confirmed:
                self._deliver(span, data)
                is_lost[self._matrix.blocks(span)] = False

    def _correct(self, span: Span) -> list[tuple[Span, Bytes]]:
        """The parts of the span that come out right."""
        matrix = self._matrix
        data = self._condition.reader.read(span)
        done = 0
        while done < len(data):
            row, column = divmod(matrix.starts[span.member] + span.start + done, matrix.row_length)
            in_row = data[done : done + matrix.row_length - column]
            for tile in range(column // TILE, (column + len(in_row) - 1) // TILE + 1):
                for corrections in self._corrections[tile]:
                    corrections.apply(row, column, in_row)
            done += len(in_row)

        sectors = matrix.sectors(span)
        parts = self._condition.right_parts(span, data)
        if sum(part.size for part, _ in parts) == span.size:
            self.harm_left[sectors] = Harm.NONE
        else:
            self.harm_left[sectors] = tags_of(data) != self._condition.index.tags[sectors]
        return parts
