"""A frame's cells as they arrived: where each one is, and whether its tag fits."""

from __future__ import annotations

import numpy as np

from agc.formats.cells import TAG, Cells
from agc.formats.container.frame import Frame, latest_at_or_before
from agc.formats.erasure_map import ErasureMap
from agc.support.arrays import Bytes, Integers, Mask, Symbols

# Between two copies of the header that disagree about the start by at most this many bytes, every shift is tried.
_MOST_SHIFTS = 512
# So that failing takes bounded time, such trials stop once they have read this many bytes of cells in one frame.
_TRIAL_BUDGET = 1 << 30
_COST_OF_A_TRIAL = 1 << 18  # charged besides the bytes, since a trial of few cells takes time too

_BLANK_SAMPLES = 16  # about so many bytes of a cell are compared; that they agree by chance is out of the question
_CELLS_AT_A_TIME = 1024  # looked up in a map, which takes an index of 8 bytes for each of their bytes


class Received:
    """Reads every cell of a frame. Each of these arrays has an entry or a row for each cell:

    positions    its index in `frame.data`, which may lie outside
    packed       its plain bytes; zeros if it is missing
    tags         its tag as it was stored
    is_good      whether that tag fits
    is_missing   whether it lies outside the input, or is blank
    """

    def __init__(self, frame: Frame) -> None:
        layout = frame.layout
        self.frame = frame
        self.layout = layout
        self.cells = Cells(frame.header.cell_seed, layout.cell_bytes)
        self.packed: Bytes = np.empty((layout.cells, layout.cell_bytes), np.uint8)
        self.tags: Bytes = np.zeros((layout.cells, TAG), np.uint8)
        self.is_good: Mask = np.zeros(layout.cells, bool)

        # For the copies of the header that were found, in order: the number of each, the first cell after it, and
        # the index in `frame.data` at which it implies that the frame starts.
        self._copies = np.array(sorted(frame.starts))
        self._first_cells = layout.cells_before_copy[self._copies]
        self._starts = np.array([frame.starts[copy] for copy in self._copies.tolist()]) - frame.base
        self._in_frame = layout.cell_positions()

        # Each cell is sought where the copy before it says, and if it is not there, towards the copy after it.
        every = np.arange(layout.cells)
        self.positions: Integers = frame.cell_indices(every)
        self._read(every)
        self._find_shifted_cells()

        self.is_missing = ~self._is_inside(self.positions)
        self.is_missing[self._blank_cells()] = True
        self.packed[self.is_missing] = 0

    def body(self) -> Symbols:
        """A row of symbols for each cell. If symbols are bytes, it is `packed` itself."""
        layout = self.layout
        if layout.stored.is_bytes:
            return self.packed
        body = np.empty((layout.cells, layout.cell_symbols), layout.code.arithmetic.dtype)
        layout.stored.to_symbols(self.packed, body)
        return body

    def known_bad(self, bad_bytes: ErasureMap | None) -> Mask | None:
        """Which symbols of `body` the map condemns, or None if it names nothing here. A good cell is spared."""
        if bad_bytes is None:
            return None
        frame = self.frame
        layout = self.layout
        is_bad_byte = bad_bytes.mask(frame.base, frame.base + len(frame.data))
        if is_bad_byte is None:
            return None
        is_bad_symbol = np.zeros((layout.cells, layout.cell_symbols), bool)
        doubtful = np.flatnonzero(~self.is_good & ~self.is_missing)
        for first in range(0, len(doubtful), _CELLS_AT_A_TIME):
            which = doubtful[first : first + _CELLS_AT_A_TIME]
            by_cell = is_bad_byte[self.positions[which, None] + np.arange(layout.cell_bytes)]
            is_bad_symbol[which] = layout.stored.touched(by_cell, layout.cell_symbols)
        return is_bad_symbol

    def header_errors(self) -> int:
        """How many bytes are wrong in the copies of the header. A copy that lies outside the input counts once."""
        frame = self.frame
        layout = self.layout
        starts = self._starts[latest_at_or_before(self._copies, np.arange(layout.copies))]
        positions = starts + layout.copy_positions
        is_inside = (positions >= 0) & (positions + layout.header_size <= len(frame.data))
        found = frame.data[positions[is_inside, None] + np.arange(layout.header_size)]
        expected = frame.header.copies(layout.copies)[is_inside]
        return int(np.count_nonzero(found != expected) + np.count_nonzero(~is_inside))

    def _is_inside(self, positions: Integers) -> Mask:
        """Whether a cell at each of these positions would lie within the input, tag and all."""
        return (positions >= 0) & (positions + self.layout.tagged_cell_bytes <= len(self.frame.data))

    def _read(self, which: Integers) -> None:
        """Read these cells from their positions, as far as they are there."""
        which = which[self._is_inside(self.positions[which])]
        tags, is_good = self.cells.read(self.frame.data, self.positions[which], which, self.packed)
        self.tags[which] = tags
        self.is_good[which] = is_good

    def _find_shifted_cells(self) -> None:
        """Where two neighbouring copies imply different starts, bytes were lost or added somewhere between them.

        If that happened once, the cells after the place fit the later copy's start. If it happened more often, some
        fit a start between the two.
        """
        budget = _TRIAL_BUDGET
        for before in np.flatnonzero(np.diff(self._starts)):
            after = before + 1
            cells_between = np.arange(self._first_cells[before], self._first_cells[after])
            trial_starts = [self._starts[after]]
            low, high = sorted((self._starts[before], self._starts[after]))
            if high - low <= _MOST_SHIFTS and budget > 0:
                trial_starts.extend(range(low + 1, high))
            for start in trial_starts:
                tried = self._move_cells_that_fit(cells_between, start)
                budget -= tried * self.layout.cell_bytes + _COST_OF_A_TRIAL

    def _move_cells_that_fit(self, which: Integers, start: int) -> int:
        """Try the bad ones of these cells as if the frame began at `start`, and say how many were tried."""
        which = which[~self.is_good[which]]
        which = which[self._is_inside(start + self._in_frame[which])]
        fitting = which[self.cells.fit(self.frame.data, start + self._in_frame[which], which)]
        self.positions[fitting] = start + self._in_frame[fitting]
        self._read(fitting)
        return len(which)

    def _blank_cells(self) -> Integers:
        """The bad cells that are stored as one repeated byte. No scrambled cell is, so someone has filled a hole."""
        bad = np.flatnonzero(~self.is_good)
        stride = self.layout.cell_bytes // _BLANK_SAMPLES + 1
        sampled = np.arange(0, self.layout.cell_bytes, stride)
        stored = self.packed[bad[:, None], sampled] ^ self.cells.pad[sampled]
        return bad[(stored == stored[:, :1]).all(axis=1)]
