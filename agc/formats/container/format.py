"""This module defines the header and the layout of a frame, which follows from its code, encoder and length.

The body is a matrix with a column for each word: message rows, then parity rows. Read row by row, it is the data
followed by the parity. It is cut into cells that each carry a tag, with copies of the header spread between them.

                  strip 0    strip 1    strip 2
    band 0      | cell 0   | cell 1   | cell 2   |      A cell is h rows of w words.
    band 1      | cell 3   | cell 4   | cell 5   |      If there are several strips, h is 1.

So the cells of a strip hold the same words, and these words share their erasures. The letters in the comments are
those of "Body" in docs/format.md.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from blake3 import blake3

from agc.algebra.integers import ceil_div
from agc.codes import registry
from agc.codes.base import ENCODERS, Code
from agc.codes.names import LONGEST_NAME
from agc.formats.cells import TAG
from agc.formats.container.marker import MARKER
from agc.formats.container.packing import message_grouping, stored_grouping
from agc.formats.header_blocks import BLOCK, block_count, to_blocks
from agc.formats.overhead import LENGTH, dimension_for
from agc.support.arrays import Bytes, Integers
from agc.support.errors import AgcError

# What a frame's header says, and its bytes. See "Header" in docs/format.md.


VERSION = 1

_DIGEST_SIZE = 16  # of the chain too
_CONTAINER_ID_SIZE = 8

_LAST_FRAME_FLAG = 1
_ENCODER_SHIFT = 1  # the flags above the lowest are the encoder's index in ENCODERS


class FixedPart(NamedTuple):
    """These fields come before the code's name, in the order and with the sizes of `_FIXED_PART`."""

    version: int
    flags: int
    name_size: int
    copy: int
    frame_index: int
    offset: int
    length: int
    container: bytes
    digest: bytes
    chain: bytes


_FIXED_PART = struct.Struct("<BBHHIQI8s16s16s")


def header_size(name_size: int) -> int:
    """Return H, the bytes in one copy of a header whose code has a name this long."""
    return BLOCK * block_count(_FIXED_PART.size + name_size)


LONGEST_HEADER = header_size(LONGEST_NAME)


def digest_of(data: Bytes) -> bytes:
    return blake3(data.data).digest(_DIGEST_SIZE)


@dataclass(frozen=True)
class Header:
    """This is all that the copies of a frame's header have in common."""

    code_name: str
    encoder: str
    index: int  # of the frame, from 0
    offset: int  # of this frame's data in the original
    length: int  # of that data
    is_last: bool
    digest: bytes  # of that data
    container: bytes = b""  # tells this container's headers from any other's
    chain: bytes = b""  # covers all data up to here
    newer_version: int = 0  # if this is not 0, the header is of that later format, and its other fields are blank

    @property
    def size(self) -> int:
        """Return the number of bytes in one copy."""
        return header_size(len(self.code_name.encode()))

    @property
    def end(self) -> int:
        """Return where this frame's data ends in the original."""
        return self.offset + self.length

    @property
    def cell_seed(self) -> bytes:
        """Return what the keys and the pad of this frame's cells are drawn from."""
        return self.digest + self.offset.to_bytes(8, "little") + self.code_name.encode()

    def after(self, previous: Header | None) -> Header:
        """Return this header with the `container` and `chain` that follow from the frame before it, if there is one."""
        previous_chain = previous.chain if previous else b""
        chain = blake3(previous_chain + self.digest + bytes([self.is_last])).digest(_DIGEST_SIZE)
        if previous:
            container = previous.container
        else:
            container = blake3(chain + f"{self.encoder} {self.code_name}".encode()).digest(_CONTAINER_ID_SIZE)
        return replace(self, container=container, chain=chain)

    def copies(self, count: int) -> Bytes:
        """Return the stored copies, with copy i in row i."""
        name = self.code_name.encode()
        flags = ENCODERS.index(self.encoder) << _ENCODER_SHIFT
        if self.is_last:
            flags |= _LAST_FRAME_FLAG
        first = FixedPart(
            version=VERSION,
            flags=flags,
            name_size=len(name),
            copy=0,
            frame_index=self.index,
            offset=self.offset,
            length=self.length,
            container=self.container,
            digest=self.digest,
            chain=self.chain,
        )
        records = [_FIXED_PART.pack(*first._replace(copy=copy)) + name for copy in range(count)]
        return to_blocks(records, MARKER)


def parse_fixed_part(record: bytes) -> FixedPart:
    """Parse the start of a header's record. The first block's payload is enough."""
    return FixedPart._make(_FIXED_PART.unpack_from(record))


def parse_header(record: bytes) -> Header | None:
    """Parse the payloads of all its blocks. Return None if no writer could have given this encoder or name."""
    fixed = parse_fixed_part(record)
    encoder_index = fixed.flags >> _ENCODER_SHIFT
    name = record[_FIXED_PART.size : _FIXED_PART.size + fixed.name_size]
    if encoder_index >= len(ENCODERS) or not name.isascii() or not name.decode().isprintable():
        return None
    return Header(
        code_name=name.decode(),
        encoder=ENCODERS[encoder_index],
        index=fixed.frame_index,
        offset=fixed.offset,
        length=fixed.length,
        is_last=bool(fixed.flags & _LAST_FRAME_FLAG),
        digest=fixed.digest,
        container=fixed.container,
        chain=fixed.chain,
    )


# The layout of a frame. See "Body" in docs/format.md.


# These numbers are part of the format. Changing one makes existing containers unreadable.
_LARGEST_CELL = 1020  # bytes; 1 KiB with its tag
_CELLS_IN_A_SMALL_FRAME = 128  # to aim for, so that a bad cell erases only a small share of the rows
_LEAST_CELL_BITS = 8 * 28  # so that the tag is at most an eighth of what is stored
_MOST_CELL_BITS = 8 * _LARGEST_CELL // 2  # to aim for; half, to leave room for rounding up to whole rows
FEWEST_COPIES = 5  # of the header: one at each end, and one at each quarter
BYTES_FOR_ANOTHER_COPY = 1 << 18

# These are this program's choices. Both count the bytes that a body takes in memory.
USUAL_FRAME = 4096 * 4 * _LARGEST_CELL  # four full strips of the default code
_LARGEST_FRAME = 1 << 29

# The last frame can be nearly twice as long as the others, so they stay a little under half of the limit.
_LARGEST_FRAME_FOR_A_BURST = _LARGEST_FRAME * 15 // 32
_MOST_SHRINKING = 16  # a short burst makes frames at most this many times smaller than usual
_MOST_FRAMES_IN_FLIGHT = 3  # one each being read, worked on and written
# Mending takes several times the memory of the words. The words of a large strip are shared among threads anyway.
_MENDED_AT_A_TIME = USUAL_FRAME // 4  # bytes of words, for each frame in flight


class FrameLayout:
    """This holds the sizes and positions in a frame of `length` bytes. It raises AgcError if that is too large.

    A frame without data has no strips, words or cells.
    """

    def __init__(self, code: Code, encoder: str, length: int, header_size: int) -> None:
        self.code = code
        self.length = length  # L
        self.header_size = header_size  # H
        self.message = message_grouping(code.field_spec.order)  # b' and t'
        self.stored = stored_grouping(code.field_spec.order)  # b and t

        # Columns: enough words for the data, shared evenly among strips whose rows fit a cell.
        self.message_symbols = self.message.symbols_for(length)  # S
        fewest_words = ceil_div(self.message_symbols, code.k)
        widest_strip = (8 * _LARGEST_CELL // self.stored.bits) * self.stored.symbols
        self.strips = ceil_div(fewest_words, widest_strip)
        self.strip_words = ceil_div(fewest_words, max(self.strips, 1))  # w
        self.words = self.strips * self.strip_words  # W

        # Rows: with the systematic encoder, message rows that the data does not reach are zero and are not stored.
        rows_with_data = ceil_div(self.message_symbols, max(self.words, 1))
        self.message_rows = rows_with_data if encoder == "systematic" else code.k  # used
        self.rows = self.message_rows + code.n - code.k

        # Cells.
        self.cell_rows = self._rows_in_a_cell()  # h
        self.cell_symbols = self.cell_rows * self.strip_words
        self.cell_bytes = self.stored.bytes_for(self.cell_symbols)  # C
        self.tagged_cell_bytes = self.cell_bytes + TAG
        self.cell_bands = ceil_div(self.rows, self.cell_rows)
        self.cells = self.cell_bands * self.strips

        # The body in memory: the matrix, and the zeros that fill its last cell.
        self.body_symbols = self.cells * self.cell_symbols
        self.memory = self.body_symbols * code.arithmetic.dtype.itemsize
        if self.memory > _LARGEST_FRAME:
            raise AgcError(
                f"a frame of {self.memory >> 20} MiB is past the limit of {_LARGEST_FRAME >> 20} MiB; "
                "use a shorter burst or code"
            )

        # Copies of the header: the first begins the frame, the last ends it, and the rest are evenly spread.
        bytes_in_cells = self.cells * self.tagged_cell_bytes
        self.copies = FEWEST_COPIES + bytes_in_cells // BYTES_FOR_ANOTHER_COPY
        copy_numbers = np.arange(self.copies)
        self.cells_before_copy = copy_numbers * self.cells // (self.copies - 1)
        self.copy_positions = self.cells_before_copy * self.tagged_cell_bytes + copy_numbers * header_size
        self.size = bytes_in_cells + self.copies * header_size  # of the whole frame, as it is stored

    def _rows_in_a_cell(self) -> int:
        """Return h. A narrow matrix puts several rows in a cell, since a tag for each row would cost too much."""
        if self.strips > 1:
            return 1
        row_bits = max(self.strip_words, 1) * self.stored.bits // self.stored.symbols  # row
        wanted_bits = self.rows * row_bits // _CELLS_IN_A_SMALL_FRAME
        cell_bits = min(max(wanted_bits, _LEAST_CELL_BITS), _MOST_CELL_BITS)
        return ceil_div(cell_bits, row_bits)

    def places(self) -> Integers:
        """Return for each row of the matrix its position in a word."""
        encoder = self.code.systematic
        return np.concatenate([encoder.information[: self.message_rows], encoder.redundancy])

    def cell_positions(self, cells: Integers | None = None) -> Integers:
        """Return where these cells start, or all of them, counted from the start of the frame."""
        cells = np.arange(self.cells) if cells is None else cells
        copies_before = np.searchsorted(self.cells_before_copy, cells, "right")
        return cells * self.tagged_cell_bytes + copies_before * self.header_size


def layout_of(header: Header) -> FrameLayout:
    """Return the frame's layout, or raise AgcError if this agc cannot read its format, its code or its size."""
    if header.newer_version:
        raise AgcError(
            f"this container has format version {header.newer_version}, and this agc reads version {VERSION}; "
            "upgrade agc"
        )
    return _shared_layout(header.code_name, header.encoder, header.length, header.size)


@lru_cache(maxsize=16)  # a container has two layouts at most, and the bound keeps forged headers from piling up
def _shared_layout(code_name: str, encoder: str, length: int, header_size: int) -> FrameLayout:
    return FrameLayout(registry.stored_code(code_name), encoder, length, header_size)


def frame_length(code: Code, burst: int | None = None) -> int:
    """Return the bytes of data in each frame but the last: the usual, or enough to survive this burst."""
    words = max(_words_in(USUAL_FRAME, code), 1)
    if burst is not None:
        words = max(_words_to_cover(burst, code), words // _MOST_SHRINKING, 1)
    message = message_grouping(code.field_spec.order)
    groups = words * code.k // message.symbols
    return max(groups * message.bits // 8, 1)


def _words_in(memory: int, code: Code) -> int:
    return memory // code.arithmetic.dtype.itemsize // code.n


def _words_to_cover(burst: int, code: Code) -> int:
    """Return how wide the matrix must be for a stretch of `burst` bytes to touch no more rows than can be erased."""
    stored = stored_grouping(code.field_spec.order)
    erasable_rows = (code.distance_bound - 1) * code.height
    whole_rows = erasable_rows - 2  # a stretch may begin and end inside a row
    most_symbols = _words_in(_LARGEST_FRAME_FOR_A_BURST, code) * whole_rows
    longest_burst = most_symbols * stored.bits // stored.symbols // 8
    if whole_rows < 1 or burst > longest_burst:
        raise AgcError(
            f"{code.name} covers a burst of at most {max(longest_burst, 0)} bytes; ask for less, or for more overhead"
        )
    return ceil_div(stored.symbols_for(burst), whole_rows)


def frames_in_flight(layout: FrameLayout) -> int:
    """Return how many such frames to work on at once. Larger frames than usual get no more memory in all."""
    fitting = _MOST_FRAMES_IN_FLIGHT * USUAL_FRAME // max(layout.memory, 1)
    return min(max(fitting, 1), _MOST_FRAMES_IN_FLIGHT)


def strips_in_flight(layout: FrameLayout, is_alone: bool) -> int:
    """Return how many of a frame's strips to mend at once. Alone, it gets a second share, so that no thread waits."""
    budget = _MENDED_AT_A_TIME * (2 if is_alone else 1)
    strip_memory = layout.strip_words * layout.code.n * layout.code.arithmetic.dtype.itemsize
    return max(budget // strip_memory, 1)


# The code that suits a wish for a container's size.


_FRAMING = 1.011  # the factor that tags and headers add, at most, to a container of some size
_LEAST_OVERHEAD = 0.02  # the framing takes half of this already
# The curve's genus costs 120 checks. With fewer checks than this, two-byte Reed-Solomon symbols lose less.
_FEWEST_HERMITIAN_CHECKS = 256


def code_for_overhead(overhead: float) -> str:
    """Return the name of a code that makes a container at most this much larger than its input."""
    k = dimension_for(overhead, _LEAST_OVERHEAD, _FRAMING)
    if LENGTH - k >= _FEWEST_HERMITIAN_CHECKS:
        return f"hermitian:q=16,k={k}"
    return f"rs:n={LENGTH},k={k},field=65536"
