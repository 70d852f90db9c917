"""Bad sectors as stretches of the matrix's rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.formats.side_file.matrix import Matrix
from agc.formats.side_file.sums import Harm
from agc.support.arrays import Bytes, Integers, Mask


class Suspects(NamedTuple):
    """Stretch i is the columns [starts[i], ends[i]) of rows[i]. No two overlap."""

    rows: Integers
    starts: Integers
    ends: Integers
    harm: Bytes

    @classmethod
    def of_sectors(cls, matrix: Matrix, harm: Bytes) -> Suspects:
        """From the Harm of each sector of the set."""
        sectors = np.flatnonzero(harm)
        return cls._of_stream(matrix, *matrix.sector_extents(sectors), harm[sectors])

    @classmethod
    def of_blocks(cls, matrix: Matrix, is_marked: Mask) -> Suspects:
        blocks = np.flatnonzero(is_marked)
        return cls._of_stream(matrix, *matrix.block_extents(blocks), np.full(len(blocks), Harm.BAD_TAG, np.uint8))

    @classmethod
    def _of_stream(cls, matrix: Matrix, starts: Integers, ends: Integers, harm: Bytes) -> Suspects:
        # 1. Join neighbours that are harmed alike.
        opens = np.ones(len(starts), bool)
        opens[1:] = (starts[1:] != ends[:-1]) | (harm[1:] != harm[:-1])
        starts, ends, harm = starts[opens], ends[np.roll(opens, -1)], harm[opens]

        # 2. Cut them where rows end.
        length = max(matrix.row_length, 1)
        row_counts = (ends - 1) // length - starts // length + 1
        stretch = np.repeat(np.arange(len(starts)), row_counts)
        rows_before = np.cumsum(row_counts) - row_counts
        rows = starts[stretch] // length + np.arange(len(stretch)) - rows_before[stretch]
        first_columns = np.maximum(starts[stretch] - rows * length, 0)
        return cls(rows, first_columns, np.minimum(ends[stretch] - rows * length, length), harm[stretch])

    def where(self, is_kept: Mask) -> Suspects:
        return Suspects(self.rows[is_kept], self.starts[is_kept], self.ends[is_kept], self.harm[is_kept])

    def within(self, columns: range) -> Suspects:
        inside = self.where((self.starts < columns.stop) & (self.ends > columns.start))
        starts = np.maximum(inside.starts, columns.start)
        return inside._replace(starts=starts, ends=np.minimum(inside.ends, columns.stop))

    def at_least(self, harm: Harm) -> Suspects:
        return self.where(self.harm >= harm)

    def most_in_a_column(self) -> int:
        edges = np.concatenate([self.ends, self.starts])  # at equal columns, an end comes first
        steps = np.repeat([-1, 1], len(self.rows))
        return int(np.cumsum(steps[np.argsort(edges, kind="stable")]).max(initial=0))

    # The rest need stretches that lie within the columns.

    def counts(self, columns: range) -> Integers:
        """How many cover each column."""
        begun = np.bincount(self.starts - columns.start, minlength=len(columns) + 1)
        ended = np.bincount(self.ends - columns.start, minlength=len(columns) + 1)
        return np.cumsum(begun - ended)[:-1]

    def inner_edges(self, columns: range) -> Integers:
        """The columns at which one begins or ends, rising and with repeats."""
        edges = np.concatenate([self.starts, self.ends])
        return np.sort(edges[(edges > columns.start) & (edges < columns.stop)])

    def mask(self, columns: range, position_of_row: Integers) -> Mask:
        """[word, position]: whether the symbol is covered."""
        mask = np.zeros((len(columns), len(position_of_row)), bool)
        positions = position_of_row[self.rows]
        is_whole = self.ends - self.starts == len(columns)
        in_every_word = np.zeros(len(position_of_row), bool)
        in_every_word[positions[is_whole]] = True
        mask[:] = in_every_word
        for position, start, end in zip(positions[~is_whole], self.starts[~is_whole], self.ends[~is_whole]):
            mask[start - columns.start : end - columns.start, position] = True
        return mask
