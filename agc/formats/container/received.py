"""A located frame's cells: where each one is, and whether its tag fits."""

import numpy as np

from agc.formats.container.cells import Cells
from agc.formats.container.layout import TAG
from agc.formats.container.locator import Frame
from agc.formats.erasure_map import ErasureMap
from agc.support.lazy import Array

_MOST_SHIFTS = 512  # between two headers whose positions disagree by at most this, every shift is tried
_TRIAL_BUDGET = 1 << 30  # bytes of cells that such trials may read in one frame


class Received:
    """A frame's cells as they arrived."""

    def __init__(self, frame: Frame) -> None:
        layout = self.layout = frame.layout
        self.frame, self.cells = frame, Cells(frame.header, layout)
        self.packed = np.empty((layout.cells, layout.cell_bytes), np.uint8)
        self.tags, self.is_good = np.zeros((layout.cells, TAG), np.uint8), np.zeros(layout.cells, bool)
        self._place()
        bad = np.flatnonzero(~self.is_good)
        # A scrambled cell is never one repeated byte, so that is a hole which someone filled.
        sample = self.packed[bad[:, None], np.arange(0, layout.cell_bytes, layout.cell_bytes // 16 + 1)]
        sample ^= self.cells.pad[:: layout.cell_bytes // 16 + 1]
        self.is_missing = ~self._is_inside(self.positions)
        self.is_missing[bad[(sample == sample[:, :1]).all(axis=1)]] = True
        self.packed[self.is_missing] = 0

    def _is_inside(self, positions: Array) -> Array:
        return (positions >= 0) & (positions + self.layout.cell_bytes + TAG <= len(self.frame.data))

    def _read(self, which: Array) -> None:
        which = which[self._is_inside(self.positions[which])]
        self.tags[which], self.is_good[which] = self.cells.read(
            self.frame.data, self.positions[which], which, self.packed
        )

    def _place(self) -> None:
        """Read each cell by the header before it, or at a shift towards the one after it where its tag fits."""
        layout, frame = self.layout, self.frame
        copies = sorted(frame.starts)
        starts, firsts = (
            np.array([frame.starts[copy] for copy in copies]) - frame.base,
            layout.cells_before_copy[copies],
        )
        every, in_frame = np.arange(layout.cells), layout.cell_positions()
        self.positions = in_frame + starts[np.maximum(np.searchsorted(firsts, every, "right") - 1, 0)]
        self._read(every)
        budget = _TRIAL_BUDGET
        for i in np.flatnonzero(np.diff(starts)):
            low, high = sorted(starts[i : i + 2])
            for start in (starts[i + 1], *(range(low + 1, high) if high - low <= _MOST_SHIFTS and budget > 0 else ())):
                which = firsts[i] + np.flatnonzero(~self.is_good[firsts[i] : firsts[i + 1]])
                which = which[self._is_inside(in_frame[which] + start)]
                fitting = which[self.cells.read(frame.data, in_frame[which] + start, which)[1]]
                self.positions[fitting] = in_frame[fitting] + start
                self._read(fitting)
                budget -= len(which) * layout.cell_bytes + (1 << 18)

    def body(self) -> Array:
        """A row of symbols for each cell. For a field of bytes it is `packed` itself."""
        if self.layout.stored.order == 256:
            return self.packed
        body = np.empty((self.layout.cells, self.layout.cell_symbols), self.layout.code.arithmetic.dtype)
        self.layout.stored.to_symbols(self.packed, body)
        return body

    def known_bad(self, bad_bytes: ErasureMap | None) -> Array | None:
        """Which symbols of each cell the map condemns. A cell whose tag fits is spared."""
        frame, layout = self.frame, self.layout
        mask = None if bad_bytes is None else bad_bytes.mask(frame.base, frame.base + len(frame.data))
        if mask is None:
            return None
        erased = np.zeros((layout.cells, layout.cell_symbols), bool)
        doubtful = np.flatnonzero(~self.is_good & ~self.is_missing)
        for which in np.array_split(doubtful, len(doubtful) // 1024 + 1):
            in_cells = mask[self.positions[which, None] + np.arange(layout.cell_bytes)]
            erased[which] = layout.stored.touched(in_cells, layout.cell_symbols)
        return erased

    def header_errors(self) -> int:
        """Bytes that differ from the copies of the header. A copy that is not there counts once."""
        frame, layout = self.frame, self.layout
        copies = sorted(frame.starts)
        nearest = np.maximum(np.searchsorted(copies, np.arange(layout.copies), "right") - 1, 0)
        positions = np.array([frame.starts[copy] for copy in copies])[nearest] - frame.base + layout.copy_positions
        inside = (positions >= 0) & (positions + layout.header_size <= len(frame.data))
        found = frame.data[positions[inside, None] + np.arange(layout.header_size)]
        return int(np.count_nonzero(found != frame.header.copies(layout.copies)[inside]) + np.count_nonzero(~inside))
