"""The parity of the matrix, a strip of columns at a time.

Memory holds the running sums of a strip and one band of its rows, never all the rows. So the strip can be wide, and
each read long. Threads share the sums by slabs and the parity by tiles, and give the memory back slab by slab.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from agc.algebra.integers import ceil_div
from agc.codes.base import Code
from agc.encoders import sampling
from agc.encoders.running import RunningParity
from agc.formats.side_file.matrix import BAND, Matrix
from agc.formats.side_file.reading import BATCHES_AT_ONCE, LONGEST_SPAN, SetReader
from agc.formats.side_file.sums import BLOCK
from agc.kernels.buffers import padded, written_zeros
from agc.support import heap
from agc.support.arrays import Bytes, Integers, Symbols
from agc.support.errors import AgcError
from agc.support.progress import Advance
from agc.support.threads import in_order

_USUAL_MEMORY = 320 << 20  # with the default code, this buys reads of 256 KiB
_LEAST_USUAL_MEMORY = 64 << 20  # beside the compiler, or the index of a very large set
TILE = 4096  # columns
_SLAB = 4 * TILE  # so large an array gets huge pages, which makes the sums a third quicker
TILES_AT_ONCE = 8  # each takes some memory of its own

Overhear = Callable[[int, Bytes], None]  # takes a position in the stream, and the bytes from there on


def most_in_one_strip(code: Code) -> int:
    """Return how many bytes of data a group may hold, if it is to be one strip in the usual memory."""
    return _USUAL_MEMORY // (_running_parity(code, True).sum_count + BAND) * code.k


@lru_cache(1)  # the groups of an archive all need the same
def _running_parity(code: Code, is_group: bool) -> RunningParity:
    return RunningParity(code.systematic, Matrix(code, 0, [], is_group).bands)


class Strips:
    """`all` has the columns of each strip. `memory` is what the strips may take, in bytes.

    Without it they take what the process has room for, and leave `spare` bytes of that to other work.
    """

    def __init__(self, reader: SetReader, memory: int | None, spare: int = 0) -> None:
        self._reader = reader
        self._matrix = reader.matrix
        self._running = _running_parity(reader.matrix.code, reader.matrix.is_group)
        for_a_column = self._running.sum_count + BAND
        if memory is None and self._matrix.is_group and not spare:
            memory = _USUAL_MEMORY  # which a group is made to fit
        elif memory is None:
            memory = max(heap.room_for(_USUAL_MEMORY + spare) - spare, _LEAST_USUAL_MEMORY)
        elif memory < TILE * for_a_column:
            least = ceil_div(TILE * for_a_column, 1 << 20)
            raise AgcError(f"{memory} bytes of memory are too few for this code; give --memory {least}M or more")
        self.all = _cut(range(self._matrix.row_length), self._width(memory, for_a_column))

    def _width(self, memory: int, for_a_column: int) -> int:
        if self._matrix.row_length * for_a_column <= memory:
            return max(self._matrix.row_length, 1)
        # A repair also keeps the corrections at two edges of strips, for the blocks that lie across them.
        for_the_edges = min(2 * BLOCK * self._matrix.checks, memory // 4)
        return max((memory - for_the_edges) // for_a_column // TILE, 1) * TILE

    def parity(self, strip: range, advance: Advance, overhear: Overhear | None = None) -> dict[range, Symbols]:
        """Return, for each tile of the strip, the parity of the data as it is read: [parity row, column], padded.

        `overhear` is for a matrix that is one strip. It gets each piece of the stream as it is read, in any thread.
        """
        sample = sampling.sample_of(min(len(strip), TILE))
        sums, sampled = self._sums(strip, sample, advance, overhear)

        def of_slab(slab: range) -> dict[range, Symbols]:
            of_this = sums.pop(slab)
            tiles = _cut(slab, TILE)
            targets = written_zeros((len(tiles), self._matrix.checks, padded(len(tiles[0]))), of_this.dtype)
            for tile, target in zip(tiles, targets):
                self._running.add_parity(of_this, _within(tile, slab), target)
            return dict(zip(tiles, targets))

        parity: dict[range, Symbols] = {}
        for tiles in in_order(of_slab, list(sums), TILES_AT_ONCE):
            parity |= tiles
        code = self._matrix.code
        sampling.check(code.arithmetic, code.systematic.parity, sampled.T, parity[strip[:TILE]][:, sample].T)
        return parity

    def _sums(
        self, strip: range, sample: slice, advance: Advance, overhear: Overhear | None
    ) -> tuple[dict[range, Symbols], Symbols]:
        """Return the sums of each slab, and the messages in the strip's columns `sample`, as [symbol, column]."""
        running = self._running
        sampled = np.empty((self._matrix.code.k, len(strip[sample])), np.uint8)
        heap.give_back()
        slabs = _cut(strip, _SLAB)
        sums = dict(zip(slabs, in_order(running.new_sums, map(len, slabs), TILES_AT_ONCE)))
        buffer = np.empty((BAND, len(strip)), np.uint8)
        for number, group in enumerate(running.groups):
            rows = self._matrix.row_of_symbol[group]
            rising = np.sort(rows)
            sources = np.searchsorted(rising, rows)
            self._read_rows(rising, strip, buffer, overhear)
            sampled[group] = buffer[sources, sample]

            def add(slab: range, number: int = number, sources: Integers = sources) -> None:
                running.add(sums[slab], number, buffer, sources, _within(slab, strip))

            _for_each(add, slabs)
            advance(len(rows) * len(strip))
        return sums, sampled

    def residue(self, strip: range, advance: Advance) -> dict[range, Symbols]:
        """Return that parity minus the one that is stored. It is 0 in every column that is a codeword."""
        residue = self.parity(strip, advance)
        k = self._matrix.code.k
        buffer = np.empty((BAND, len(strip)), np.uint8)
        for first in range(0, self._matrix.checks, BAND):
            rows = slice(first, min(first + BAND, self._matrix.checks))
            self._read_rows(np.arange(k + rows.start, k + rows.stop), strip, buffer)

            def subtract(tile: range, rows: slice = rows) -> None:
                residue[tile][rows, : len(tile)] ^= buffer[: rows.stop - rows.start, _within(tile, strip)]

            _for_each(subtract, list(residue))
        return residue

    def _read_rows(self, rows: Integers, strip: range, buffer: Bytes, overhear: Overhear | None = None) -> None:
        """Read the strip's part of rows[i] into row i of the buffer. Whole rows that are neighbours take one read."""
        length = self._matrix.row_length
        is_joined = (np.diff(rows) == 1) & (len(strip) == length)
        is_joined &= np.arange(1, len(rows)) % max(2 * LONGEST_SPAN // length, 1) != 0
        firsts = [0, *(np.flatnonzero(~is_joined) + 1).tolist()]

        def read(run: tuple[int, int]) -> tuple[int, Bytes]:
            first, end = run
            position, data = int(rows[first]) * length + strip.start, buffer[first:end].reshape(-1)
            self._reader.read_stream(position, data)
            return position, data

        def read_and_overhear(run: tuple[int, int]) -> None:
            piece = read(run)
            if overhear is not None:
                overhear(*piece)

        runs = zip(firsts, [*firsts[1:], len(rows)])
        if self._matrix.is_group and overhear is not None:  # one thread reads from start to end, as a hard disk wants
            list(in_order(lambda piece: overhear(*piece), map(read, runs), BATCHES_AT_ONCE))
        else:
            list(in_order(read_and_overhear, runs, BATCHES_AT_ONCE))


def _cut(columns: range, width: int) -> list[range]:
    return [columns[start : start + width] for start in range(0, len(columns), width)]


def _within(part: range, whole: range) -> slice:
    return slice(part.start - whole.start, part.stop - whole.start)


def _for_each(work: Callable[[range], None], parts: list[range]) -> None:
    list(in_order(work, parts, TILES_AT_ONCE))
