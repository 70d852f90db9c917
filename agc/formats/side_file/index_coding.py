"""The index under a code of its own, since at 3% damage every plain copy of it would be damaged.

Its bytes fill 153 rows, each column gets the parity of a Reed-Solomon code, and the 255 rows are cut into tagged cells.
"""

from __future__ import annotations

import numpy as np
from blake3 import blake3

from agc.algebra.matrices import transpose
from agc.codes import registry
from agc.codes.base import Code
from agc.formats import mending
from agc.formats.cells import TAG, Cells
from agc.formats.side_file.layout import BANDS, INDEX_ROWS, Layout
from agc.formats.side_file.sums import DIGEST
from agc.support.arrays import Bytes, Mask
from agc.support.threads import in_order


def digest_of(index: bytes | memoryview) -> bytes:
    return blake3(index).digest(DIGEST)


class IndexCoding:
    """The stored rows are an array [band, byte]."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._cells = Cells(layout.index_digest, layout.cell_size)
        self._numbers = np.arange(BANDS * layout.cells_in_a_row)
        self._positions = self._numbers * (layout.cell_size + TAG)

    def encode(self, index: bytes | memoryview) -> Bytes:
        layout = self._layout
        columns = np.zeros((BANDS, layout.cells_in_a_row * layout.cell_size), np.uint8)
        columns.reshape(-1)[: len(index)] = np.frombuffer(index, np.uint8)
        _code().systematic.fill_parity(columns, slice(0, columns.shape[1]))
        rows = np.empty((BANDS, layout.index_row_size), np.uint8)
        self._cells.write(columns.reshape(-1, layout.cell_size), rows.reshape(-1), self._positions)
        return rows

    def good_cells(self, rows: Bytes) -> Mask:
        """[band, cell of the row]: whether its tag fits."""
        return self._cells.fit(rows.reshape(-1), self._positions, self._numbers).reshape(BANDS, -1)

    def decode(self, rows: Bytes) -> Bytes | None:
        """The index, if its digest confirms it."""
        layout = self._layout
        cells = np.empty((BANDS, layout.cells_in_a_row, layout.cell_size), np.uint8)
        _, fits = self._cells.read(
            rows.reshape(-1), self._positions, self._numbers, cells.reshape(-1, layout.cell_size)
        )
        is_bad = ~fits.reshape(BANDS, -1)
        stored = rows.reshape(BANDS, layout.cells_in_a_row, -1)

        def mend(strip: int) -> None:
            words = transpose(cells[:, strip])
            is_blank = is_bad[:, strip] & _is_mostly_zeros(stored[:, strip])
            erased = np.tile(is_blank, (len(words), 1))
            damaged = mending.Damaged(words, is_bad[:, strip], erased, np.arange(BANDS))
            cells[:, strip] = transpose(mending.erase_or_correct(_code(), damaged, mending.DecoderChoice()).words)

        list(in_order(mend, np.flatnonzero(is_bad[:INDEX_ROWS].any(axis=0)).tolist()))
        index = cells.reshape(-1)[: layout.index_size]
        return index if digest_of(index.data) == layout.index_digest else None


def _code() -> Code:
    return registry.code(f"rs:n={BANDS},k={INDEX_ROWS}")


def _is_mostly_zeros(stored_cells: Bytes) -> Mask:
    """Cells are scrambled, so only a lost one is."""
    return 2 * np.count_nonzero(stored_cells, axis=1) < stored_cells.shape[1]
