"""The part of a capture that is in memory. Positions count bits from the start of the capture."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from agc.formats.bare.binary import unknown_bits
from agc.formats.bare.rows import Frames
from agc.formats.erasure_map import ErasureMap
from agc.formats.streams import Readable, fill
from agc.support.arrays import Bytes, Integers


class Reading(NamedTuple):
    """One way in which a receiver may have put the stream of bits into the file."""

    is_inverted: bool
    is_lsb_first: bool  # whether the earliest bit of a byte is its lowest; it matters to frames that start inside one


class Window:
    def __init__(self, stream: Readable, bad_bytes: ErasureMap | None, is_lsb_first: bool, read_size: int) -> None:
        self._stream = stream
        self._bad_bytes = bad_bytes
        self.has_bad_bytes = bad_bytes is not None
        self.reading = Reading(False, is_lsb_first)
        self._read_size = read_size
        # One more byte than was read, since a byte that is not aligned is put together from two.
        self._data = np.zeros(1, np.uint8)
        self._offset = 0  # of its first byte
        self.has_ended = False

    @property
    def start(self) -> int:
        return 8 * self._offset

    @property
    def stop(self) -> int:
        return 8 * (self._offset + len(self._data) - 1)

    @contextmanager
    def trying(self, reading: Reading) -> Iterator[None]:
        """Read the bits in another way for a while."""
        kept, self.reading = self.reading, reading
        try:
            yield
        finally:
            self.reading = kept

    def cover(self, start: int, stop: int) -> None:
        """Read up to `stop`, or to the end. What lies before `start` may be forgotten."""
        if stop <= self.stop or self.has_ended:
            return
        forgotten = min(max(start - self.start, 0) // 8, len(self._data) - 1)
        kept = self._data[forgotten:-1]
        wanted = max(-(-(stop - self.stop) // 8), self._read_size)
        # A new array each time, since frames that were given out are views of the old one.
        data = np.empty(len(kept) + wanted + 1, np.uint8)
        data[: len(kept)] = kept
        count = fill(self._stream, data[len(kept) : -1])
        self.has_ended = count < wanted
        self._data = data[: len(kept) + count + 1]
        self._offset += forgotten

    def bytes_from(self, start: int, count: int, step: int = 1) -> Bytes:
        """`count` bytes, of which the first begins at the bit `start` and each next one `step` bytes later."""
        return self._upright(self._shifted(self._data, start - self.start, count, step))

    def _upright(self, data: Bytes) -> Bytes:
        return ~data if self.reading.is_inverted else data

    def _shifted(self, data: Bytes, start: int, count: int, step: int) -> Bytes:
        index, shift = divmod(start, 8)
        first = data[index::step][:count]
        return self._joined(first, data[index + 1 :: step][:count], shift) if shift else first

    def _joined(self, first: Bytes, second: Bytes, shift: int | Bytes) -> Bytes:
        """The bytes that begin so many bits into the first ones."""
        if self.reading.is_lsb_first:
            return np.asarray((first >> shift) | (second << (8 - shift)), np.uint8)
        return np.asarray((first << shift) | (second >> (8 - shift)), np.uint8)

    def is_bad(self, bit: int) -> bool:
        """Whether it is known to be."""
        return self._bad_bytes is not None and self._bad_bytes.holds(bit // 8)

    def frames(self, start: int, count: int, size: int) -> Frames:
        """Consecutive frames of `size` bytes."""
        data = self.bytes_from(start, count * size).reshape(count, size)
        unknown = unknown_bits(self._bad_bytes, start // 8, start // 8 + count * size + 1)
        if unknown is not None:
            unknown = self._shifted(unknown, start % 8, count * size, 1).reshape(count, size)
        return Frames(data, unknown, start, is_inverted=np.ones(count, bool) if self.reading.is_inverted else None)

    def frames_at(self, starts: Integers, size: int) -> Frames:
        """Frames that may lie anywhere, and overlap."""
        first = int(starts.min()) // 8
        stop = int(starts.max()) // 8 + size + 1
        shifts = (starts % 8).astype(np.uint8)[:, None]

        def picked(data: Bytes) -> Bytes:
            rows = sliding_window_view(data, size + 1)[starts // 8 - first]
            return self._joined(rows[:, :-1], rows[:, 1:], shifts)

        unknown = unknown_bits(self._bad_bytes, first, stop)
        data = self._data[first - self._offset : stop - self._offset]
        return Frames(self._upright(picked(data)), None if unknown is None else picked(unknown))
