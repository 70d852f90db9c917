"""From the residue of a tile to its corrections.

The residue is the parity of the data as read, minus the parity as read. As the parity of a word whose message is 0, it
differs from the received word by a codeword, so both have the same errors. That is why the data need not be held.

The order is that of formats/mending.py: erase what the tags condemn, or else decode for errors. But sectors begin at
another column in each row, so a tile is first split into stretches of columns that have few enough bad rows in all.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import complement, identity, row_reduce, transpose
from agc.algebra.programs import Builder, Program
from agc.codes.base import Code
from agc.formats import mending
from agc.formats.side_file.corrections import Corrections, OfRows, Scattered
from agc.formats.side_file.matrix import Matrix
from agc.formats.side_file.strips import TILES_AT_ONCE
from agc.formats.side_file.sums import Harm
from agc.formats.side_file.suspects import Suspects
from agc.kernels.buffers import padded
from agc.support.arrays import Integers, Mask, Symbols, Words
from agc.support.threads import jobs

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
