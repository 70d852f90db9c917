"""Where everything stands in a side file. See "Layout" in docs/side-file-format.md.

The file is 255 bands. Each holds one row of the coded index and an equal slice of the parity, and a copy of the header
stands before every 15th and after the last. So any stretch of the file costs all three no more than its share.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from agc.algebra.integers import ceil_div
from agc.formats import header_blocks
from agc.formats.cells import TAG
from agc.formats.side_file.places import MARKER
from agc.formats.side_file.sums import DIGEST
from agc.support.arrays import Bytes

VERSION = 1
BANDS = 255
INDEX_ROWS = 153  # of data; the other 40% are parity, since a quarter of the file may go and more is hit at its edges
BANDS_IN_A_SECTION = 15  # which follows one copy of the header
COPIES = BANDS // BANDS_IN_A_SECTION + 1
_LARGEST_CELL = 512 - TAG  # so that a lost sector takes little else with it

_HEADER = struct.Struct(f"<BBQQ{DIGEST}s")  # the version, the number of the copy, and the fields of Layout


@dataclass(frozen=True)
class Layout:
    """What a header says, and all that follows from it."""

    index_size: int
    parity_size: int
    index_digest: bytes = bytes(DIGEST)

    @classmethod
    def parse(cls, payload: bytes) -> tuple[int, int, Layout]:
        """The version, the number of this copy, and the layout, which means nothing in another version."""
        version, copy, *fields = _HEADER.unpack_from(payload)
        return version, copy, cls(*fields)

    def headers(self) -> Bytes:
        """Row i is copy i."""
        fields = self.index_size, self.parity_size, self.index_digest
        return header_blocks.to_blocks([_HEADER.pack(VERSION, copy, *fields) for copy in range(COPIES)], MARKER)

    @property
    def cells_in_a_row(self) -> int:
        return ceil_div(self.index_size, INDEX_ROWS * _LARGEST_CELL)

    @property
    def cell_size(self) -> int:
        return ceil_div(self.index_size, INDEX_ROWS * self.cells_in_a_row)

    @property
    def index_row_size(self) -> int:
        """As it is stored, with its tags."""
        return self.cells_in_a_row * (self.cell_size + TAG)

    @property
    def size(self) -> int:
        return self.header_position(COPIES - 1) + header_blocks.BLOCK

    def header_position(self, copy: int) -> int:
        return self.band_position(copy * BANDS_IN_A_SECTION) - header_blocks.BLOCK

    def band_position(self, band: int) -> int:
        """Which is where its row of the index starts."""
        headers_before = 1 + band // BANDS_IN_A_SECTION
        return headers_before * header_blocks.BLOCK + band * self.index_row_size + self._parity_before(band)

    def parity_slices(self) -> Iterator[tuple[int, int]]:
        """For each band, the offset in the parity at which its slice starts, and the slice's position in the file."""
        for band in range(BANDS):
            yield self._parity_before(band), self.band_position(band) + self.index_row_size

    def _parity_before(self, band: int) -> int:
        return band * self.parity_size // BANDS
