"""Working out the right bytes of bad blocks. Only those that their digests confirm are handed on.

Strips are solved one after another. A block is ready once all its columns are: it is then read again, corrected and
checked. So nothing is written that a later strip still has to read, and nothing needs to be stored on the way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from agc.algebra.matrices import transpose
from agc.codes.base import Code
from agc.decoders.shared_erasures import ErasureSystem, system_for
from agc.formats import mending
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.matrix import BadRuns, Matrix, Span
from agc.formats.side_file.reading import BATCHES_AT_ONCE, batches
from agc.formats.side_file.strips import TILE, TILES_AT_ONCE, Strips
from agc.formats.side_file.sums import BLOCK, Damage, by_sector, tags_of
from agc.kernels.buffers import padded
from agc.support.arrays import Bytes, Integers, Mask, Symbols, Words
from agc.support.progress import Advance, Progress, begin
from agc.support.threads import in_order, jobs

# What must be added to some columns of the matrix to make them codewords. Over GF(256) adding is xor.


class Corrections(Protocol):
    columns: range

    def apply(self, row: int, first_column: int, data: Bytes) -> None:
        """Correct `data`, which is the row from this column on. It may reach past these columns on either side."""


class OfRows:
    """The same few rows in every column, as erasures give them."""

    def __init__(self, columns: range, rows: Integers, values: Symbols) -> None:
        """`values` is [i, column] for rows[i]."""
        self.columns = columns
        self._number_of_row = np.full(rows.max(initial=0) + 1, -1, np.int32)
        self._number_of_row[rows] = np.arange(len(rows))
        self._values = values

    def apply(self, row: int, first_column: int, data: Bytes) -> None:
        start = max(first_column, self.columns.start)
        end = min(first_column + len(data), self.columns.stop)
        if start < end and row < len(self._number_of_row) and (number := self._number_of_row[row]) >= 0:
            values = self._values[number, start - self.columns.start : end - self.columns.start]
            data[start - first_column : end - first_column] ^= values


class Scattered:
    """Single symbols anywhere, at three bytes each."""

    def __init__(self, columns: range, row_count: int, rows: Integers, offsets: Integers, values: Symbols) -> None:
        """values[i] belongs in rows[i], offsets[i] columns after the first."""
        self.columns = columns
        order = np.argsort(rows.astype(np.uint16), kind="stable")  # narrow keys sort in linear time
        self._first_of_row = np.append(0, np.cumsum(np.bincount(rows, minlength=row_count))).astype(np.int32)
        self._offsets = offsets.astype(np.uint16)[order]
        self._values = values[order]

    def apply(self, row: int, first_column: int, data: Bytes) -> None:
        of_row = slice(self._first_of_row[row], self._first_of_row[row + 1])
        places = self._offsets[of_row].astype(np.int64) + (self.columns.start - first_column)
        values = self._values[of_row]
        if self.columns.start < first_column or self.columns.stop > first_column + len(data):
            is_inside = (places >= 0) & (places < len(data))
            places, values = places[is_inside], values[is_inside]
        data[places] ^= values


# From the residue of a tile to its corrections.
#
# The residue is the parity of the data as read, minus the parity as read. As the parity of a word whose message is 0,
# it differs from the received word by a codeword, so both have the same errors. So the data need not be held.
#
# The order is that of formats/mending.py: erase what the tags condemn, or else decode for errors. But sectors begin at
# another column in each row, so a tile is first split into stretches of columns that have few enough bad rows in all.


# Where the bad rows take more than this share of the parity, the stretches get so narrow that errors are tried first.
_CROWDED = 0.8
_WORDS_DECODED_AT_ONCE = 256  # each takes several arrays of n bytes
_FEWEST_WORDS_TO_TRY_AGAIN = 256  # for errors, in a part of a tile where they have failed already
_MEMORY_FOR_A_TILE = 16 << 20  # while it is decoded for errors


@dataclass
class Solution:
    corrections: list[Corrections] = field(default_factory=list)
    capacity_used: float = 0.0  # the share of the code's power that the worst word needed
    has_failed_words: bool = False  # a few words failed among many that were decoded for errors
    is_contradicted: bool = False  # sectors whose tags fit are no part of any codeword


class _Stretch(NamedTuple):
    """Some neighbouring columns of a tile, which begin at `offset` in that tile's residue."""

    columns: range
    residue: Symbols
    offset: int
    bad_runs: BadRuns


def prepare_for_errors(code: Code) -> int:
    """Load the decoders now, so that the strips are fitted beside them. Returns the bytes that they will work in."""
    hopeless = np.random.default_rng(0).integers(0, code.field_spec.order, (1, code.n), code.arithmetic.dtype)
    code.correct(hopeless)  # each decoder gets its turn at such a word
    return min(jobs(), TILES_AT_ONCE) * _MEMORY_FOR_A_TILE


class Solver:
    """Finds the corrections of tiles, in any thread. `still_bad` are the sectors that an earlier round has left bad."""

    def __init__(self, matrix: Matrix, still_bad: BadRuns | None) -> None:
        self._matrix = matrix
        self._still_bad = still_bad
        self._code = matrix.code
        self._field = matrix.code.arithmetic

    def solve(self, tile: range, residue: Symbols, bad_runs: BadRuns) -> Solution:
        """Return the corrections of a tile. Each stretch of its columns is solved, or else split in two."""
        solution = Solution()
        pending = [(tile, False)]  # each with whether decoding for errors has failed on a wider stretch
        while pending:
            columns, has_failed = pending.pop()
            stretch = _Stretch(columns, residue, columns.start - tile.start, bad_runs.within(columns))
            if self._fill_in_erasures(stretch, solution):
                continue
            middle = self._place_to_split(stretch)
            if middle is None:
                if not has_failed or len(columns) >= _FEWEST_WORDS_TO_TRY_AGAIN:
                    self._correct_errors(stretch, solution, keeps_partial=True)
                continue
            if not has_failed and stretch.bad_runs.counts(columns).mean() > _CROWDED * self._matrix.checks:
                if self._correct_errors(stretch, solution, keeps_partial=False):
                    continue
                has_failed = True
            pending += [(range(columns.start, middle), has_failed), (range(middle, columns.stop), has_failed)]
        return solution

    def _place_to_split(self, stretch: _Stretch) -> int | None:
        """Return a column at which the bad rows change, or None if narrower stretches would fare no better."""
        edges = stretch.bad_runs.inner_edges(stretch.columns)
        has_too_many_rows = len(np.unique(stretch.bad_runs.rows)) >= self._code.distance_bound
        has_erasable_column = stretch.bad_runs.counts(stretch.columns).min() <= self._matrix.checks
        return int(edges[len(edges) // 2]) if has_too_many_rows and has_erasable_column and len(edges) else None

    # Erasing.

    def _fill_in_erasures(self, stretch: _Stretch, solution: Solution) -> bool:
        """Treat every bad row as erased in all columns, and return whether that explains the residue."""
        columns, bad_rows = stretch.columns, np.unique(stretch.bad_runs.rows)
        system = self._system(bad_rows)
        if system is None:
            return False
        equations = np.arange(self._matrix.checks)
        solved = self._field.zeros(len(equations), padded(len(columns)))
        words = slice(stretch.offset, stretch.offset + len(columns))
        system.program.accumulate(self._field, stretch.residue, equations, solved, equations, words)
        if solved[len(bad_rows) :].any():
            solution.is_contradicted |= len(bad_rows) < self._code.distance_bound
            return False
        values = solved[: len(bad_rows), : len(columns)].copy()
        solution.corrections.append(OfRows(columns, self._matrix.row_of_position[system.positions], values))
        most_erased = int(stretch.bad_runs.counts(columns).max())
        solution.capacity_used = max(solution.capacity_used, self._capacity_of_erasing(values, most_erased))
        return True

    def _system(self, bad_rows: Integers) -> ErasureSystem | None:
        erased = np.zeros(self._code.n, bool)
        erased[self._matrix.position_of_row[bad_rows]] = True
        return system_for(self._code.systematic, erased)

    def _capacity_of_erasing(self, values: Symbols, worst: int) -> float:
        """Return the share of the capacity used. It is less than the erasures took if few bytes were wrong."""
        by_erasures = worst / self._matrix.checks
        for_an_error = 2 / mending.erasure_budget(self._code)
        if np.count_nonzero(values[:, 0]) * for_an_error >= by_erasures:  # which spares counting them all
            return by_erasures
        return min(by_erasures, int(np.count_nonzero(values, axis=0).max()) * for_an_error)

    # Decoding for errors.

    def _correct_errors(self, stretch: _Stretch, solution: Solution, keeps_partial: bool) -> bool:
        """Decode each column, and return whether most were. If not, only `keeps_partial` adds them to the solution."""
        columns, bad_runs = stretch.columns, stretch.bad_runs
        residue = stretch.residue[:, stretch.offset : stretch.offset + len(columns)]
        if bad_runs.at_least(Damage.BLANK).counts(columns).min() > self._matrix.checks:
            return False
        found: list[tuple[Integers, Integers, Symbols]] = []
        capacity_used = 0
        failures = 0
        for first in range(0, len(columns), _WORDS_DECODED_AT_ONCE):
            part = slice(first, first + _WORDS_DECODED_AT_ONCE)
            words = self._field.zeros(len(columns[part]), self._code.n)
            words[:, self._code.systematic.redundancy] = transpose(np.ascontiguousarray(residue[:, part]))
            mended = self._mend(words, columns[part], bad_runs.within(columns[part]))
            errors = mended.words ^ words
            if not mended.is_solved:
                is_failed = (words.max(axis=1) > 0) & (errors.max(axis=1) == 0)
                if self._still_bad is not None and not is_failed.all():
                    is_failed = self._erase_again(words, errors, is_failed, columns[part], self._still_bad)
                failures += int(is_failed.sum())
            offsets, positions = np.divmod(np.flatnonzero(errors != 0), self._code.n)
            rows = self._matrix.row_of_position[positions].astype(np.int16)  # a tile may have a million errors
            found.append((rows, (offsets + first).astype(np.int16), errors[offsets, positions]))
            capacity_used = max(capacity_used, mended.budget_used)
            is_hopeless = 2 * failures > first + len(words)
            if is_hopeless:  # the rest would fail too, and failing is slow
                break
        if is_hopeless and not keeps_partial:
            return False
        rows, offsets, values = map(np.concatenate, zip(*found))
        solution.corrections.append(Scattered(columns, self._code.n, rows, offsets, values))
        solution.capacity_used = max(solution.capacity_used, capacity_used / max(mending.erasure_budget(self._code), 1))
        solution.has_failed_words |= failures > 0 and not is_hopeless
        return not is_hopeless

    def _mend(self, words: Words, columns: range, bad_runs: BadRuns) -> mending.Mended:
        """Decode with the nearly blank sectors erased, and then, as data may be so by nature, only the blank."""
        places = self._matrix.position_of_row
        doubted = bad_runs
        for damage in (Damage.NEARLY_BLANK, Damage.BLANK):
            erased = bad_runs.at_least(damage)
            is_bad = np.zeros(self._code.n, bool)
            is_bad[places[doubted.rows]] = True
            damaged = mending.Damaged(words, is_bad, erased.mask(columns, places), places)
            mended = mending.erase_or_correct(self._code, damaged, mending.DecoderChoice())
            if mended.is_solved or (erased.damage == Damage.BLANK).all():
                break
            doubted = erased
        return mended

    def _erase_again(self, words: Words, errors: Words, is_failed: Mask, columns: range, still_bad: BadRuns) -> Mask:
        """Decode the failed words again. Once the others are corrected, the bad tags show where their errors are."""
        failed = np.flatnonzero(is_failed)
        erased = still_bad.within(columns).mask(columns, self._matrix.position_of_row)[failed]
        batch = self._code.correct(words[failed], erased)
        errors[failed] = batch.words ^ words[failed]
        is_failed[failed] = ~batch.ok
        return is_failed


class Corrected(NamedTuple):
    """Some blocks that their digests confirm."""

    span: Span
    data: Bytes
    as_read: Bytes
    is_changed: Mask  # by sector


Deliver = Callable[[Corrected], None]


@dataclass
class Recovery:
    is_lost: Mask  # by block
    capacity_used: float = 0.0  # the share of the code's power that the worst word needed
    is_contradicted: bool = False  # the parity does not fit data whose tags fit


Recover = Callable[[Mask, Deliver | None, int | None, Progress | None], Recovery]  # `recover` for some condition


def recover(
    condition: Condition,
    is_wanted: Mask,
    deliver: Deliver | None,
    memory: int | None,
    progress: Progress | None,
    deep: bool = False,
) -> Recovery:
    """Work out the wanted blocks, and deliver those that are confirmed. With `deep`, check every column."""
    matrix = condition.matrix
    deliver = deliver or (lambda corrected: None)
    bad_runs = BadRuns.of_sectors(matrix, condition.damage)
    if not is_wanted.any() and not deep:
        return Recovery(is_wanted.copy(), capacity_used=min(bad_runs.most_in_a_column() / matrix.checks, 1.0))
    spare = prepare_for_errors(matrix.code) if bad_runs.most_in_a_column() > matrix.checks else 0
    strips = Strips(condition.reader, memory, spare)
    first = _Round(condition, strips, bad_runs, None, deliver)
    outcome = first.run(is_wanted, progress, deep)
    if outcome.is_lost.any() and first.has_failed_words:
        # What was delivered may have been written meanwhile. Then it has fewer errors than it is suspected of.
        still_bad = BadRuns.of_sectors(matrix, first.damage_left)
        outcome.is_lost = _Round(condition, strips, bad_runs, still_bad, deliver).run(outcome.is_lost, progress).is_lost
        outcome.capacity_used = 1.0
    return outcome


class _Round:
    def __init__(
        self, condition: Condition, strips: Strips, bad_runs: BadRuns, still_bad: BadRuns | None, deliver: Deliver
    ) -> None:
        self._condition = condition
        self._matrix = condition.matrix
        self._strips = strips
        self._bad_runs = bad_runs
        self._deliver = deliver
        self._solver = Solver(self._matrix, still_bad)
        self._corrections: dict[int, list[Corrections]] = {}  # by the number of the tile
        self.has_failed_words = False
        self.damage_left = condition.damage.copy()  # for each sector, after it was corrected as far as it could be

    def run(self, is_wanted: Mask, progress: Progress | None, deep: bool = False) -> Recovery:
        matrix = self._matrix
        outcome = Recovery(is_wanted.copy())
        needed = BadRuns.of_blocks(matrix, is_wanted)
        strips = [strip for strip in self._strips.all if deep or len(needed.within(strip).rows)]
        blocks = np.flatnonzero(is_wanted)
        last_columns = self._last_columns(blocks)
        # Reading a column and solving it count alike.
        advance = begin(progress, "decoding", 2 * matrix.code.k * sum(map(len, strips)))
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
        """Return the highest column of each block."""
        length = self._matrix.row_length
        starts, ends = self._matrix.block_extents(blocks)
        return np.minimum(starts % length + ends - starts, length) - 1

    def _solve(self, strip: range, needed: BadRuns | None, outcome: Recovery, advance: Advance) -> None:
        residue = self._strips.residue(strip, advance)
        bad_runs = self._bad_runs.within(strip)

        def solve(tile: range) -> Solution:
            of_tile = residue.pop(tile)  # so that the corrections take the memory that it gives back
            if needed is not None and not len(needed.within(tile).rows):
                return Solution()
            return self._solver.solve(tile, of_tile, bad_runs.within(tile))

        tiles = list(residue)
        for tile, solution in zip(tiles, in_order(solve, tiles, TILES_AT_ONCE)):
            self._corrections[tile.start // TILE] = solution.corrections
            self.has_failed_words |= solution.has_failed_words
            outcome.capacity_used = min(max(outcome.capacity_used, solution.capacity_used), 1.0)
            outcome.is_contradicted |= solution.is_contradicted
            advance(self._matrix.code.k * len(tile))

    def _confirm(self, is_ready: Mask, is_lost: Mask) -> None:
        spans = self._condition.marked_spans(is_ready)

        def correct_batch(batch: list[Span]) -> list[Corrected]:
            return [confirmed for span in batch for confirmed in self._correct(span)]

        for confirmed in in_order(correct_batch, batches(spans), BATCHES_AT_ONCE):
            for corrected in confirmed:
                self._deliver(corrected)
                is_lost[self._matrix.blocks(corrected.span)] = False

    def _correct(self, span: Span) -> list[Corrected]:
        """Return the parts of the span that come out right."""
        matrix = self._matrix
        as_read = self._condition.reader.read(span)
        data = as_read.copy()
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
            self.damage_left[sectors] = Damage.NONE
        else:
            self.damage_left[sectors] = tags_of(data) != self._condition.index.tags[sectors]
        before = [as_read[part.start - span.start : part.end - span.start] for part, _ in parts]
        return [Corrected(part, new, old, by_sector(old != new)) for (part, new), old in zip(parts, before)]
