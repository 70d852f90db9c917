"""The one matrix of a whole set: the files end to end in k rows, the parity in n - k more, and a word in each column.

Read row by row, the matrix is the stream. Its members are the entries of the set, in order, and last the parity, which
is checked and repaired like a file. Zeros fill the gap before it.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from blake3 import blake3

from agc.algebra.integers import ceil_div
from agc.codes import registry
from agc.codes.base import Code
from agc.formats.side_file.sums import BLOCK, SECTOR, Damage
from agc.support.arrays import Bytes, Integers, Mask
from agc.support.errors import AgcError
from agc.support.lazy import lazy

_LONGEST_WORD = 5000  # as for a curve. The tables of a longer code take minutes, and a short index can name one
FREE_ROW_LENGTH = 8192  # the format lets rows be this long even if the files would fit in shorter ones
_EXTRA_PARITY = 11 << 10  # bytes beyond a small set's share; with the headers and the index that stays under 16 KiB
_COVER_OF_A_TINY_SET = 4  # parity of this many times its size restores all of it, and more would be wasted

# Rows are shuffled in two steps: runs of neighbours among all runs, and then rows within a band. So neighbours share a
# band, whose rows can be read in a few long reads, and yet they seldom share a fibre of the curve.
_RUN = 16
BAND = 256  # each costs a pass over the running sums of the parity, and larger ones cost memory
# A group shuffles the symbols in that way instead. Then a band of neighbouring rows meets few fibres, and is cheap to
# encode by itself, so the files can be read in their order. With longer runs, some holes of 14% could not be filled.
_RUN_OF_SYMBOLS = 4


class Span(NamedTuple):
    """The bytes [start, end) of one member."""

    member: int
    start: int
    end: int

    @property
    def size(self) -> int:
        return self.end - self.start


def require_suitable(code: Code) -> None:
    """Refuse a code unless it is linear, and each of its symbols is a byte."""
    if code.n > _LONGEST_WORD:
        raise AgcError(f"{code.name} is too long for a side file; use a code with n <= {_LONGEST_WORD}")
    registry.stored_code(code.name)  # the name is all that is stored, so it must lead back to a code
    try:
        code.require_matrices()
        is_suitable = code.field_spec.order == 256 and code.height == 1 and code.k < code.n
    except AgcError:
        is_suitable = False
    if not is_suitable:
        raise AgcError(
            f"{code.name} does not suit a side file, which needs one row that is linear over GF(256) and has parity; "
            "use a code like hermitian:q=16,k=3072 or rs:n=255,k=223"
        )


def row_length_for(code: Code, size: int) -> int:
    checks = code.n - code.k
    shortest = ceil_div(size, code.k)
    with_extra = shortest + _EXTRA_PARITY // checks
    return max(shortest, min(with_extra, ceil_div(_COVER_OF_A_TINY_SET * size, checks), FREE_ROW_LENGTH))


class Matrix:
    """Where each member lies. The lists that count sectors and blocks end with the total."""

    def __init__(self, code: Code, row_length: int, file_sizes: Sequence[int], is_group: bool = False) -> None:
        self.code = code
        self.is_group = is_group
        self.row_length = row_length
        self.checks = code.n - code.k
        self.parity = len(file_sizes)  # its number as a member
        self.sizes = [*file_sizes, self.checks * row_length]
        self.starts = [0, *accumulate(file_sizes)]  # in the stream
        self.starts[self.parity] = code.k * row_length
        self.first_sector = [0, *accumulate(ceil_div(size, SECTOR) for size in self.sizes)]
        self.first_block = [0, *accumulate(ceil_div(size, BLOCK) for size in self.sizes)]

    def whole(self, member: int) -> Span:
        return Span(member, 0, self.sizes[member])

    def sectors(self, span: Span) -> slice:
        """Return the numbers of a span's sectors among those of all members. The span starts at the edge of one."""
        first = self.first_sector[span.member]
        return slice(first + span.start // SECTOR, first + ceil_div(span.end, SECTOR))

    def blocks(self, span: Span) -> slice:
        first = self.first_block[span.member]
        return slice(first + span.start // BLOCK, first + ceil_div(span.end, BLOCK))

    def spans_at(self, position: int, length: int) -> Iterator[tuple[int, Span]]:
        """Yield the members' parts of this stretch of the stream, each with its offset in the stretch."""
        member = max(bisect_right(self.starts, position) - 1, 0)
        while member <= self.parity and (start := self.starts[member]) < position + length:
            span = Span(member, max(position - start, 0), min(position + length - start, self.sizes[member]))
            if span.size > 0:
                yield start + span.start - position, span
            member += 1

    def sector_extents(self, sectors: Integers) -> tuple[Integers, Integers]:
        """Return where in the stream each sector starts, and where it ends."""
        return self._extents(sectors, self.first_sector, SECTOR)

    def block_extents(self, blocks: Integers) -> tuple[Integers, Integers]:
        return self._extents(blocks, self.first_block, BLOCK)

    def _extents(self, units: Integers, first_unit: list[int], unit_size: int) -> tuple[Integers, Integers]:
        firsts = np.array(first_unit)
        members = np.searchsorted(firsts, units, side="right") - 1
        member_starts = np.array(self.starts)[members]
        starts = member_starts + (units - firsts[members]) * unit_size
        return starts, np.minimum(starts + unit_size, member_starts + np.array(self.sizes)[members])

    @lazy
    def row_of_symbol(self) -> Integers:
        """Return, for each symbol of a message, the row that holds it.

        In their own order the rows of a hole would be whole fibres, which are the worst erasures for a curve's code.
        """
        if self.is_group:
            return np.argsort(_shuffled(self.code.k, _RUN_OF_SYMBOLS))
        return _shuffled(self.code.k, _RUN)

    @property
    def bands(self) -> list[Integers]:
        """Return the symbols of a message in portions, whose rows are read and encoded together."""
        symbols = self.symbol_of_row if self.is_group else np.arange(self.code.k)
        return [np.sort(symbols[first : first + BAND]) for first in range(0, self.code.k, BAND)]

    @lazy
    def symbol_of_row(self) -> Integers:
        return np.argsort(self.row_of_symbol)

    @lazy
    def position_of_row(self) -> Integers:
        """Return the position in a word of each of the n rows."""
        encoder = self.code.systematic
        return np.concatenate([encoder.information[self.symbol_of_row], encoder.redundancy])

    @lazy
    def row_of_position(self) -> Integers:
        return np.argsort(self.position_of_row)


def _shuffled(count: int, run: int) -> Integers:
    keys = np.frombuffer(blake3(b"agc side file rows").digest(16 * count), "<u8").reshape(2, count)
    numbers = np.arange(count)
    by_run = np.argsort(keys[0][numbers // run], kind="stable")
    return by_run[np.lexsort((keys[1], numbers // BAND))]


class BadRuns(NamedTuple):
    """Bad sectors as stretches of rows, which do not overlap. Stretch i is [starts[i], ends[i]) of rows[i]."""

    rows: Integers
    starts: Integers
    ends: Integers
    damage: Bytes

    @classmethod
    def of_sectors(cls, matrix: Matrix, damage: Bytes) -> BadRuns:
        """Return the stretches of the bad sectors, given the damage of each sector of the set."""
        sectors = np.flatnonzero(damage)
        return cls._of_stream(matrix, *matrix.sector_extents(sectors), damage[sectors])

    @classmethod
    def of_blocks(cls, matrix: Matrix, is_marked: Mask) -> BadRuns:
        blocks = np.flatnonzero(is_marked)
        return cls._of_stream(matrix, *matrix.block_extents(blocks), np.full(len(blocks), Damage.BAD_TAG, np.uint8))

    @classmethod
    def _of_stream(cls, matrix: Matrix, starts: Integers, ends: Integers, damage: Bytes) -> BadRuns:
        # 1. Join neighbours that are harmed alike.
        opens = np.ones(len(starts), bool)
        opens[1:] = (starts[1:] != ends[:-1]) | (damage[1:] != damage[:-1])
        starts, ends, damage = starts[opens], ends[np.roll(opens, -1)], damage[opens]

        # 2. Cut them where rows end.
        length = max(matrix.row_length, 1)
        row_counts = (ends - 1) // length - starts // length + 1
        stretch = np.repeat(np.arange(len(starts)), row_counts)
        rows_before = np.cumsum(row_counts) - row_counts
        rows = starts[stretch] // length + np.arange(len(stretch)) - rows_before[stretch]
        first_columns = np.maximum(starts[stretch] - rows * length, 0)
        return cls(rows, first_columns, np.minimum(ends[stretch] - rows * length, length), damage[stretch])

    def where(self, is_kept: Mask) -> BadRuns:
        return BadRuns(self.rows[is_kept], self.starts[is_kept], self.ends[is_kept], self.damage[is_kept])

    def within(self, columns: range) -> BadRuns:
        inside = self.where((self.starts < columns.stop) & (self.ends > columns.start))
        starts = np.maximum(inside.starts, columns.start)
        return inside._replace(starts=starts, ends=np.minimum(inside.ends, columns.stop))

    def at_least(self, damage: Damage) -> BadRuns:
        return self.where(self.damage >= damage)

    def most_in_a_column(self) -> int:
        edges = np.concatenate([self.ends, self.starts])  # at equal columns, an end comes first
        steps = np.repeat([-1, 1], len(self.rows))
        return int(np.cumsum(steps[np.argsort(edges, kind="stable")]).max(initial=0))

    # The rest need stretches that lie within the columns.

    def counts(self, columns: range) -> Integers:
        """Return how many stretches cover each column."""
        begun = np.bincount(self.starts - columns.start, minlength=len(columns) + 1)
        ended = np.bincount(self.ends - columns.start, minlength=len(columns) + 1)
        return np.cumsum(begun - ended)[:-1]

    def inner_edges(self, columns: range) -> Integers:
        """Return the columns at which a stretch begins or ends, rising and with repeats."""
        edges = np.concatenate([self.starts, self.ends])
        return np.sort(edges[(edges > columns.start) & (edges < columns.stop)])

    def mask(self, columns: range, position_of_row: Integers) -> Mask:
        """Return whether each symbol is covered, as an array [word, position]."""
        mask = np.zeros((len(columns), len(position_of_row)), bool)
        positions = position_of_row[self.rows]
        is_whole = self.ends - self.starts == len(columns)
        in_every_word = np.zeros(len(position_of_row), bool)
        in_every_word[positions[is_whole]] = True
        mask[:] = in_every_word
        for position, start, end in zip(positions[~is_whole], self.starts[~is_whole], self.ends[~is_whole]):
            mask[start - columns.start : end - columns.start, position] = True
        return mask
