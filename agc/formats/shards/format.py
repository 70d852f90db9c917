"""What a shard holds, and where. The letters in the comments are those of docs/shard-format.md.

A set is worked on in stripes. A stripe is an array of bytes by shard, row and place in the cell, so that its data
shards, one after the other, are a stretch of the file.
"""

from __future__ import annotations

import os
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from agc.codes.shards import MOST_SHARDS, ShardCode
from agc.formats import header_blocks
from agc.formats.cells import TAG, Cells
from agc.formats.header_blocks import BLOCK
from agc.io import streams, system
from agc.io.output import shortened_to_fit
from agc.support import threads
from agc.support.arrays import Bytes, Integers

Item = TypeVar("Item")
Answer = TypeVar("Answer")

MARKER = b"\x89AGS\xb9\x1a\x4c\xf1"
VERSION = 1
SUFFIX = ".ags"
LONGEST_NAME = 255  # bytes

_FIELDS = struct.Struct("<BBHHQ32sHQ")
LONGEST_HEADER = BLOCK * header_blocks.block_count(_FIELDS.size + LONGEST_NAME)
_LARGEST_FILE = 1 << 60  # so that every position fits an int64

_BYTES_UNDER_WAY = 32 << 20  # in the stripes that threads work on; each takes up to three times its size
_DESCRIPTORS_PER_THREAD = 8  # it opens one file at a time, and must leave most descriptors free


class Original(NamedTuple):
    """This is the file that was split, and how. Shards are of one set if they agree on all of it."""

    data: int
    parity: int
    size: int
    digest: bytes
    stored_name: bytes

    @property
    def total(self) -> int:
        return self.data + self.parity

    @property
    def name(self) -> str:
        """Return the stored name, which is not to be used as a path unless it `is_file_name`."""
        return system.name_from_bytes(self.stored_name)

    def record(self, number: int, offset: int) -> bytes:
        fields = VERSION, len(self.stored_name), self.data, self.parity, self.size, self.digest, number, offset
        return _FIELDS.pack(*fields) + self.stored_name

    def shard_name(self, number: int, digits: int | None = None) -> str:
        digits = digits or max(len(str(self.total - 1)), 2)
        return f"{self.name if system.is_file_name(self.name) else 'shard'}.{number:0{digits}}{SUFFIX}"

    def shard_path(self, folder: str, number: int) -> str:
        return shortened_to_fit(os.path.join(folder, self.shard_name(number)))


class ShardHeader(NamedTuple):
    original: Original
    number: int
    offset: int  # of this copy in its shard


def headers_in(data: Bytes) -> Iterator[tuple[int, ShardHeader | int]]:
    """Yield each valid header with its index in `data`. Of one in another version, yield just that version."""
    starts = header_blocks.find_markers(data, MARKER)
    if not len(starts):
        return
    firsts = dict(zip(starts.tolist(), header_blocks.read_payloads(data, starts)))
    blocks = {
        start: range(start, start + BLOCK * header_blocks.block_count(_FIELDS.size + first[1]), BLOCK)
        for start, first in firsts.items()
        if first and first[0] == VERSION
    }
    later = [block for each in blocks.values() for block in each[1:] if block + BLOCK <= len(data)]
    payloads = dict(zip(later, header_blocks.read_payloads(data, np.array(later)))) if later else {}
    for start, first in firsts.items():
        if first and first[0] > VERSION:
            yield start, first[0]
        elif first and start in blocks:
            rest = [payload for block in blocks[start][1:] if (payload := payloads.get(block))]
            if len(rest) == len(blocks[start]) - 1 and (header := _parse(b"".join([first, *rest]))):
                yield start, header


def _parse(record: bytes) -> ShardHeader | None:
    _, name_size, data, parity, size, digest, number, offset = _FIELDS.unpack_from(record)
    if not (data and parity and number < data + parity <= MOST_SHARDS and size <= _LARGEST_FILE):
        return None
    name = record[_FIELDS.size : _FIELDS.size + name_size]
    return ShardHeader(Original(data, parity, size, digest, name), number, offset)


class ShardLayout:
    """This says where the cells and headers of a set lie, which is the same in each of its shards."""

    def __init__(self, original: Original) -> None:
        self.original = original
        self.code = ShardCode(original.data, original.parity)
        count = original.total
        share = max(-(-original.size // original.data), 1)  # L
        # Some hundred cells locate the damage in a small shard. Very many shards have fewer, to bound the work.
        wanted = min(max(share // 256, count // 32, 4), 4096 if count <= 4096 else 1024)
        self.cell_size = min(1 << wanted.bit_length() - 1, share + share % 2)  # C
        self.rows = -(-share // self.cell_size)  # R
        self.height = max(min(1 << 18, (1 << 24) // count) // max(self.cell_size, 64), 1)  # h
        self.stripes = -(-self.rows // self.height)
        self._spacing = min(-(-self.rows // 4), (1 << 20) // self.cell_size)  # G
        self._header_size = BLOCK * header_blocks.block_count(_FIELDS.size + len(original.stored_name))  # H
        self.shard_size = self._start_of(self.rows) + self._header_size

    def _start_of(self, row: int) -> int:
        """Return where this row begins in a shard, with the header before it if it has one."""
        return row * (self.cell_size + TAG) + -(-row // self._spacing) * self._header_size

    def rows_in(self, stripe: int) -> range:
        return range(stripe * self.height, min((stripe + 1) * self.height, self.rows))

    def span(self, stripe: int) -> range:
        """Return the bytes of each shard that belong to this stripe, with the headers among them."""
        rows = self.rows_in(stripe)
        return range(
            self._start_of(rows.start), self._start_of(rows.stop) if rows.stop < self.rows else self.shard_size
        )

    def in_file(self, stripe: int) -> range:
        """Return the bytes of the original that this stripe holds."""
        rows, row_size = self.rows_in(stripe), self.original.data * self.cell_size
        return range(rows.start * row_size, min(rows.stop * row_size, self.original.size))

    def new_stripe(self, stripe: int) -> Bytes:
        return np.empty((self.original.total, len(self.rows_in(stripe)), self.cell_size), np.uint8)

    def cells(self, stripe: int) -> Cells:
        return Cells(self.original.record(0, stripe), self.cell_size)

    def positions(self, stripe: int, count: int) -> Integers:
        """Return the index of each cell in an array that has the spans of so many shards as its rows."""
        span, rows = self.span(stripe), self.rows_in(stripe)
        numbers = np.arange(rows.start, rows.stop)
        in_span = numbers * (self.cell_size + TAG) + (numbers // self._spacing + 1) * self._header_size - span.start
        return (np.arange(count)[:, None] * len(span) + in_span).reshape(-1)

    def stored(self, stripe: int, plain: Bytes) -> Bytes:
        """Work out the parity of a stripe, and return its span of each shard."""
        count, span, rows = self.original.total, self.span(stripe), self.rows_in(stripe)
        self.code.add_checked_parity(plain.reshape(count, -1))
        spans = np.empty((count, len(span)), np.uint8)
        self.cells(stripe).write(plain.reshape(-1, self.cell_size), spans.reshape(-1), self.positions(stripe, count))
        offsets = [self._start_of(row) for row in rows[-rows.start % self._spacing :: self._spacing]]
        if rows.stop == self.rows:
            offsets.append(self.shard_size - self._header_size)
        for offset in offsets:
            records = [self.original.record(number, offset) for number in range(count)]
            spans[:, offset - span.start :][:, : self._header_size] = header_blocks.to_blocks(records, MARKER)
        return spans

    def in_order(self, work: Callable[[Item], Answer], stripes: Iterable[Item]) -> Iterator[Answer]:
        """Share work on stripes among as many threads as memory and the limit on open files allow."""
        streams.prime_allocator()
        fitting = _BYTES_UNDER_WAY // (self.original.total * self.height * max(self.cell_size, 64))
        return threads.in_order(work, stripes, max(min(fitting, spare_descriptors()), 1))


def spare_descriptors() -> int:
    """Return how many files one part of the work may hold open."""
    return max((system.most_open_files() or 512) // _DESCRIPTORS_PER_THREAD, 1)


def batches(items: Sequence[Item], size: int) -> Iterator[Sequence[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))
