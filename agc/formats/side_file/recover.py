"""Working out the right bytes of bad blocks. Only those that their digests confirm are handed on.

Strips are solved one after another. A block is ready once all its columns are: it is then read again, corrected and
checked. So nothing is written that a later strip still has to read, and nothing needs to be stored on the way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from agc.algebra.matrices import complement, identity, row_reduce, transpose
from agc.algebra.programs import Builder, Program
from agc.codes.base import Code
from agc.formats import mending
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.matrix import Matrix, Span, Suspects
from agc.formats.side_file.reading import BATCHES_AT_ONCE, batches
from agc.formats.side_file.report import Advance, Progress
from agc.formats.side_file.strips import TILE, TILES_AT_ONCE, Strips
from agc.formats.side_file.sums import BLOCK, Harm, tags_of
from agc.kernels.buffers import padded
from agc.support.arrays import Bytes, Integers, Mask, Symbols, Words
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
# it
# differs from the received word by a codeword, so both have the same errors. That is why the data need not be held.
#
# The order is that of formats/mending.py: erase what the tags condemn, or else decode for errors. But sectors begin at
# another column in each row, so a tile is first split into stretches of columns that have few enough bad rows in all.


# Where the bad rows take more than this share of the parity, the stretches get so narrow that errors are tried first.
_CROWDED = 0.8
_WORDS_DECODED_AT_ONCE = 256  # each takes several arrays of n bytes
_FEWEST_WORDS_TO_TRY_AGAIN = 256  # for errors, in a part of a tile where they have failed already
_MEMORY_FOR_A_TILE = 16 << 20  # while it is decoded for errors
_SYSTEMS_KEPT = 4  # a hole leaves the same rows bad in tile after tile


@dataclass
class Solution:
    corrections: list[Corrections] = field(default_factory=list)
    strain: float = 0.0  # the share of the code's power that the worst word needed
    has_stragglers: bool = False  # a few words failed among many that were decoded for errors
    is_contradicted: bool = False  # sectors whose tags fit are no part of any codeword


class _System(NamedTuple):
    """The solution for one set of bad rows."""

    rows: Integers  # the bad ones, rising
    # From a residue to the corrections of those rows, and then to what is left of the spare equations, which is 0.
    program: Program


def prepare_for_errors(code: Code) -> int:
    """Load the decoders now, so that the strips are fitted beside them. Returns the bytes that they will work in."""
    hopeless = np.random.default_rng(0).integers(0, code.field_spec.order, (1, code.n), code.arithmetic.dtype)
    code.correct(hopeless)  # each decoder gets its turn at such a word
    return min(jobs(), TILES_AT_ONCE) * _MEMORY_FOR_A_TILE


class Solver:
    """Threads may share it."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix
        self._code = matrix.code
        self._field = matrix.code.arithmetic
        self._system = lru_cache(_SYSTEMS_KEPT)(self._eliminate)

    def solve(self, tile: range, residue: Symbols, suspects: Suspects, stubborn: Suspects | None) -> Solution:
        """`stubborn` are the sectors that an earlier round has left bad, if there was one."""
        solution = Solution()
        pending = [(tile, False)]  # each with whether errors have been tried on it
        while pending:
            columns, has_failed = pending.pop()
            words = slice(columns.start - tile.start, columns.stop - tile.start)
            inside = suspects.within(columns)
            counts = inside.counts(columns)
            bad_rows = np.unique(inside.rows)
            if len(bad_rows) <= self._matrix.checks:
                if self._erase(solution, columns, residue, words, bad_rows, int(counts.max())):
                    continue
                solution.is_contradicted |= len(bad_rows) < self._code.distance_bound

            edges = inside.inner_edges(columns)
            has_too_many_rows = len(bad_rows) >= self._code.distance_bound  # fewer would have been solved
            has_erasable_column = counts.min() <= self._matrix.checks
            if not (has_too_many_rows and has_erasable_column and len(edges)):  # splitting cannot help
                if not has_failed or len(columns) >= _FEWEST_WORDS_TO_TRY_AGAIN:
                    self._correct(solution, columns, residue[:, words], inside, stubborn, keeps_partial=True)
                continue
            if not has_failed and counts.mean() > _CROWDED * self._matrix.checks:
                if self._correct(solution, columns, residue[:, words], inside, stubborn, keeps_partial=False):
                    continue
                has_failed = True
            middle = int(edges[len(edges) // 2])
            pending += [(range(columns.start, middle), has_failed), (range(middle, columns.stop), has_failed)]
        return solution

    # Erasing.

    def _erase(
        self, solution: Solution, columns: range, residue: Symbols, words: slice, bad_rows: Integers, worst: int
    ) -> bool:
        """Whether these rows explain residue[:, words]. `worst` is the most of them that any one column needs."""
        system = self._system(tuple(bad_rows.tolist()))
        if system is None:
            return False
        equations = np.arange(self._matrix.checks)
        solved = self._field.zeros(len(equations), padded(len(columns)))
        system.program.accumulate(self._field, residue, equations, solved, equations, words)
        if solved[len(system.rows) :].any():
            return False
        values = solved[: len(system.rows), : len(columns)].copy()
        solution.corrections.append(OfRows(columns, system.rows, values))
        solution.strain = max(solution.strain, self._strain_of_erasing(values, worst))
        return True

    def _eliminate(self, bad_rows: tuple[int, ...]) -> _System | None:
        """None if the rows that are left do not determine these."""
        k = self._code.k
        rows = np.array(bad_rows, np.int64)
        bad_parity = rows[rows >= k] - k
        kept = complement(bad_parity, self._matrix.checks)
        effects = self._code.systematic.parity_matrix[self._matrix.symbol_of_row[rows[rows < k]]]  # [row, equation]
        unknowns = len(effects)
        # Reducing [A | I] gives [M A | M], where M inverts the pivot columns of A.
        augmented = np.hstack([effects[:, kept], identity(self._field, unknowns)])
        reduced, pivots = row_reduce(self._field, augmented, len(kept))
        if len(pivots) < unknowns:
            return None
        others = np.concatenate([bad_parity, np.delete(kept, pivots)])

        builder = Builder(self._field)
        residue = builder.slots(self._matrix.checks)
        of_data = builder.slots(unknowns)
        builder.add(of_data, reduced[:, len(kept) :].T, residue[kept[pivots]])
        builder.add(residue[others], effects[:, others].T, of_data)
        return _System(rows, builder.program(residue, np.concatenate([of_data, residue[others]])))

    def _strain_of_erasing(self, values: Symbols, worst: int) -> float:
        """It is less than the erasures took, if few bytes of the bad sectors were wrong."""
        by_erasures = worst / self._matrix.checks
        for_an_error = 2 / mending.erasure_budget(self._code)
        if np.count_nonzero(values[:, 0]) * for_an_error >= by_erasures:  # which spares counting them all
            return by_erasures
        return min(by_erasures, int(np.count_nonzero(values, axis=0).max()) * for_an_error)

    # Decoding for errors.

    def _correct(
        self,
        solution: Solution,
        columns: range,
        residue: Symbols,
        suspects: Suspects,
        stubborn: Suspects | None,
        keeps_partial: bool,
    ) -> bool:
        """Whether most words were decoded. If not, and unless `keeps_partial`, the solution stays as it was."""
        if suspects.at_least(Harm.BLANK).counts(columns).min() > self._matrix.checks:
            return False
        found: list[tuple[Integers, Integers, Symbols]] = []
        strain = 0
        failures = 0
        for first in range(0, len(columns), _WORDS_DECODED_AT_ONCE):
            part = slice(first, first + _WORDS_DECODED_AT_ONCE)
            words = self._field.zeros(len(columns[part]), self._code.n)
            words[:, self._code.systematic.redundancy] = transpose(np.ascontiguousarray(residue[:, part]))
            mended = self._mend(words, columns[part], suspects.within(columns[part]))
            errors = mended.words ^ words
            if not mended.is_solved:
                is_failed = (words.max(axis=1) > 0) & (errors.max(axis=1) == 0)
                if stubborn is not None and not is_failed.all():
                    is_failed = self._erase_again(words, errors, is_failed, columns[part], stubborn)
                failures += int(is_failed.sum())
            offsets, positions = np.divmod(np.flatnonzero(errors != 0), self._code.n)
            rows = self._matrix.row_of_position[positions].astype(np.int16)  # a tile may have a million errors
            found.append((rows, (offsets + first).astype(np.int16), errors[offsets, positions]))
            strain = max(strain, mended.strain)
            is_hopeless = 2 * failures > first + len(words)
            if is_hopeless:  # the rest would fail too, and failing is slow
                break
        if is_hopeless and not keeps_partial:
            return False
        rows, offsets, values = map(np.concatenate, zip(*found))
        solution.corrections.append(Scattered(columns, self._code.n, rows, offsets, values))
        solution.strain = max(solution.strain, strain / max(mending.erasure_budget(self._code), 1))
        solution.has_stragglers |= failures > 0 and not is_hopeless
        return not is_hopeless

    def _mend(self, words: Words, columns: range, suspects: Suspects) -> mending.Mended:
        """With the nearly blank sectors erased. Data may be nearly blank by nature, so then with only the blank."""
        places = self._matrix.position_of_row
        doubted = suspects
        for harm in (Harm.NEARLY_BLANK, Harm.BLANK):
            erased = suspects.at_least(harm)
            is_bad = np.zeros(self._code.n, bool)
            is_bad[places[doubted.rows]] = True
            damaged = mending.Damaged(words, is_bad, erased.mask(columns, places), places)
            mended = mending.erase_or_correct(self._code, damaged, mending.DecoderChoice())
            if mended.is_solved or (erased.harm == Harm.BLANK).all():
                break
            doubted = erased
        return mended

    def _erase_again(self, words: Words, errors: Words, is_failed: Mask, columns: range, stubborn: Suspects) -> Mask:
        """Once the other words are corrected, the tags that are still bad show where a straggler's errors are."""
        failed = np.flatnonzero(is_failed)
        erased = stubborn.within(columns).mask(columns, self._matrix.position_of_row)[failed]
        batch = self._code.correct(words[failed], erased)
        errors[failed] = batch.words ^ words[failed]
        is_failed[failed] = ~batch.ok
        return is_failed


Deliver = Callable[[Span, Bytes], None]


@dataclass
class Recovery:
    is_lost: Mask  # by block
    strain: float = 0.0  # the share of the code's power that the worst word needed
    is_contradicted: bool = False  # the parity does not fit data whose tags fit


def recover(
    condition: Condition, is_wanted: Mask, deliver: Deliver, memory: int | None, progress: Progress, deep: bool = False
) -> Recovery:
    """`is_wanted` marks the blocks to recover. With `deep`, every column is checked, whether it is needed or not."""
    matrix = condition.matrix
    suspects = Suspects.of_sectors(matrix, condition.harm)
    if not is_wanted.any() and not deep:
        return Recovery(is_wanted.copy(), strain=min(suspects.most_in_a_column() / matrix.checks, 1.0))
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

    def run(self, is_wanted: Mask, progress: Progress, deep: bool = False) -> Recovery:
        matrix = self._matrix
        outcome = Recovery(is_wanted.copy())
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

    def _solve(self, strip: range, needed: Suspects | None, outcome: Recovery, advance: Advance) -> None:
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
