"""Where everything stands in a frame. It all follows from the code and the length of the data.

The body is a matrix with a column for each word: message rows, then parity rows. Read row by row, it
is the data followed by the parity. It is cut into cells that each carry a tag, with copies of the
header spread between them.
"""

from functools import lru_cache

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.formats.container.header import Header
from agc.formats.container.packing import message_grouping, stored_grouping
from agc.support.errors import AgcError
from agc.support.lazy import Array

TAG = 4
LARGEST_CELL = 1020
USUAL_FRAME = 4096 * 4 * LARGEST_CELL  # bytes of body in memory
LARGEST_FRAME = 1 << 29
_FEWEST_COPIES = 5
_COPY_SPACING = 1 << 18


def _ceil(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


class Layout:
    def __init__(self, code: Code, encoder: str, length: int, header_size: int) -> None:
        self.code, self.length, self.header_size = code, length, header_size
        self.message, self.stored = (message_grouping(code.field_spec.order), stored_grouping(code.field_spec.order))
        symbols = self.message.symbols_for(length)
        needed = _ceil(symbols, code.k)
        # The cells of a strip hold the same words, so these share their erasures.
        self.strips = _ceil(needed, 8 * LARGEST_CELL // self.stored.bits * self.stored.symbols)
        self.strip_words = _ceil(needed, max(self.strips, 1))
        self.words = self.strips * self.strip_words
        # Message rows that the data does not reach are zero, and are not stored.
        self.message_rows = _ceil(symbols, max(self.words, 1)) if encoder == "systematic" else code.k
        self.rows = self.message_rows + code.n - code.k
        row_bits = max(self.strip_words, 1) * self.stored.bits // self.stored.symbols
        cell_bits = min(max(self.rows * row_bits // 128, 8 * 28), 4 * LARGEST_CELL)
        self.cell_rows = 1 if self.strips > 1 else _ceil(cell_bits, row_bits)
        self.cell_symbols = self.cell_rows * self.strip_words
        self.cell_bytes = self.stored.bytes_for(self.cell_symbols)
        self.cell_bands = _ceil(self.rows, self.cell_rows)
        self.cells = self.cell_bands * self.strips
        self.body_symbols = self.cells * self.cell_symbols
        self.memory = self.body_symbols * code.arithmetic.dtype.itemsize
        if self.memory > LARGEST_FRAME:
            raise AgcError(
                f"a frame of {self.memory >> 20} MiB is past the limit of {LARGEST_FRAME >> 20} MiB; "
                "use a shorter burst or code"
            )
        pitch = self.cell_bytes + TAG
        self.copies = _FEWEST_COPIES + self.cells * pitch // _COPY_SPACING
        self.size = self.cells * pitch + self.copies * header_size
        self.cells_before_copy = np.arange(self.copies) * self.cells // (self.copies - 1)
        self.copy_positions = self.cells_before_copy * pitch + np.arange(self.copies) * header_size

    def places(self) -> Array:
        """Each row's position in a word."""
        encoder = self.code.systematic
        return np.concatenate([encoder.information[: self.message_rows], encoder.redundancy])

    def cell_positions(self) -> Array:
        cells = np.arange(self.cells)
        return (
            cells * (self.cell_bytes + TAG) + np.searchsorted(self.cells_before_copy, cells, "right") * self.header_size
        )


def layout_of(header: Header) -> Layout:
    return _layout(header.code, header.encoder, header.length, header.size)


@lru_cache(maxsize=16)
def _layout(name: str, encoder: str, length: int, header_size: int) -> Layout:
    return Layout(registry.code(name), encoder, length, header_size)


def frame_length(code: Code, burst: int | None = None) -> int:
    """Bytes of data in each frame but the last: the usual, or enough to lose a stretch of `burst` bytes."""
    message, stored = message_grouping(code.field_spec.order), stored_grouping(code.field_spec.order)
    itemsize = code.arithmetic.dtype.itemsize
    words = max(USUAL_FRAME // itemsize // code.n, 1)
    if burst is not None:
        rows = (code.distance_bound - 1) * code.height - 2  # a stretch may begin and end inside a row
        most = (LARGEST_FRAME * 15 // 32 // itemsize // code.n) * rows * stored.bits // stored.symbols // 8
        if rows < 1 or burst > most:
            raise AgcError(
                f"{code.name} covers a burst of at most {max(most, 0)} bytes; ask for less, or for more overhead"
            )
        words = max(_ceil(stored.symbols_for(burst), rows), words // 16, 1)
    return max(words * code.k // message.symbols * message.bits // 8, 1)


def frames_in_flight(layout: Layout) -> int:
    """Enough to keep reading, working and writing at once, within the memory limit."""
    return min(max(3 * USUAL_FRAME // max(layout.memory, 1), 1), 3)
