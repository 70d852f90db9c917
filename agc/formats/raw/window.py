"""The part of a capture that is in memory, and how well a marker matches it. Positions count bits from its start."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import accumulate, islice, product
from math import comb, log2
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from agc.formats.raw.conventions import Frames
from agc.formats.raw.receiver import ReceivedBits, unknown_bits
from agc.kernels.jit import kernel
from agc.kernels.memory import TILE, add_differing_bits
from agc.support.arrays import Bytes, Integers, Mask, Reals

# The evidence that a marker needs, beyond what the length of the noise explains, to show that a frame was lost. Noise
# has such a faultless one in under 1% of cases, and a damaged one in 0.05%. The first is lenient so that a marker of
# two bytes can count at all.
SUSPICIOUS_IF_FAULTLESS = 7
SUSPICIOUS_IF_DAMAGED = 11


class BitReading(NamedTuple):
    """This is one way in which a receiver may have put the stream of bits into the file."""

    is_inverted: bool
    is_lsb_first: bool  # whether the earliest bit of a byte is its lowest; it matters to frames that start inside one


class CaptureWindow:
    """A window holds the part of a capture that is in memory."""

    def __init__(self, received: ReceivedBits, is_lsb_first: bool, read_size: int) -> None:
        self._stream, self._bad_bytes, self._pace, self._sureness = received
        self.has_bad_bytes = self._bad_bytes is not None
        self.reading = BitReading(False, is_lsb_first)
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
    def trying(self, reading: BitReading) -> Iterator[None]:
        """Read the bits in another way for a while."""
        kept, self.reading = self.reading, reading
        try:
            yield
        finally:
            self.reading = kept

    def cover(self, start: int, stop: int) -> None:
        """Read up to `stop`, or to the end, and on while that needs no waiting. It may forget what precedes `start`."""
        if stop <= self.stop or self.has_ended:
            return
        forgotten = min(max(start - self.start, 0) // 8, len(self._data) - 1)
        kept = self._data[forgotten:-1]
        needed = len(kept) + -(-(stop - self.stop) // 8)
        # A new array each time, since frames that were given out are views of the old one.
        data = np.empty(max(needed, len(kept) + self._read_size) + 1, np.uint8)
        data[: len(kept)] = kept
        size = len(kept)
        while size < len(data) - 1 and not self.has_ended and (size < needed or not self._pace.is_dry()):
            count = self._stream.readinto(data[size:-1].data)
            self.has_ended = count == 0
            size += count
        self._data = data[: size + 1]
        self._offset += forgotten
        if self._sureness:
            self._sureness.forget(self.start)

    def bytes_from(self, start: int, count: int, step: int = 1) -> Bytes:
        """Return `count` bytes, of which the first begins at the bit `start` and each next `step` bytes later."""
        return self._upright(self._shifted(self._data, start - self.start, count, step))

    def as_read(self, first: int, stop: int) -> Bytes:
        """Return these bytes of the capture, whatever the reading. One past its end is there, with any value."""
        return self._data[first - self._offset : stop - self._offset]

    def _upright(self, data: Bytes) -> Bytes:
        return ~data if self.reading.is_inverted else data

    def _shifted(self, data: Bytes, start: int, count: int, step: int) -> Bytes:
        index, shift = divmod(start, 8)
        first = data[index::step][:count]
        return self._joined(first, data[index + 1 :: step][:count], shift) if shift else first

    def _joined(self, first: Bytes, second: Bytes, shift: int | Bytes) -> Bytes:
        """Return the bytes that begin so many bits into the first ones."""
        if self.reading.is_lsb_first:
            return np.asarray((first >> shift) | (second << (8 - shift)), np.uint8)
        return np.asarray((first << shift) | (second >> (8 - shift)), np.uint8)

    def is_bad(self, bit: int) -> bool:
        return self._bad_bytes is not None and self._bad_bytes.holds(bit // 8)

    def frames(self, start: int, count: int, size: int) -> Frames:
        """Return consecutive frames of `size` bytes."""
        data = self.bytes_from(start, count * size).reshape(count, size)
        unknown = unknown_bits(self._bad_bytes, start // 8, start // 8 + count * size + 1)
        if unknown is not None:
            unknown = self._shifted(unknown, start % 8, count * size, 1).reshape(count, size)
        frames = Frames(data, unknown, start, is_inverted=np.ones(count, bool) if self.reading.is_inverted else None)
        frames.sureness = self.sureness_at(start + 8 * size * np.arange(count), size)
        return frames

    def sureness_at(self, starts: Integers, size: int) -> Reals | None:
        """Return that of the bits of frames with these starts, if the input is soft."""
        if self._sureness is None:
            return None
        values = self._sureness.between(self.start, self.stop)
        if not self.reading.is_lsb_first:
            return sliding_window_view(values, 8 * size)[starts - self.start]
        return values[(starts[:, None] - self.start + (np.arange(8 * size) ^ 7)) ^ 7]

    def frames_at(self, starts: Integers, size: int) -> Frames:
        """Return frames that may lie anywhere, and overlap."""
        first = int(starts.min()) // 8
        stop = int(starts.max()) // 8 + size + 1
        shifts = (starts % 8).astype(np.uint8)[:, None]

        def picked(data: Bytes) -> Bytes:
            rows = sliding_window_view(data, size + 1)[starts // 8 - first]
            return self._joined(rows[:, :-1], rows[:, 1:], shifts)

        unknown = unknown_bits(self._bad_bytes, first, stop)
        return Frames(self._upright(picked(self.as_read(first, stop))), None if unknown is None else picked(unknown))


_MOST_BYTES = 31  # more would add nothing to the certainty, and the wrong bits of these can be counted in a byte
_FILL = ({0x00}, {0xFF})


class Marker:
    """A marker, or sync word, is bytes that every frame has. It tells how closely a capture matches them."""

    def __init__(self, pieces: Sequence[tuple[int, bytes]]) -> None:
        """Each piece is some bytes, with their place in the frame."""
        every_byte = ((start + index, byte) for start, content in pieces for index, byte in enumerate(content))
        self._bytes = list(islice(every_byte, _MOST_BYTES))  # each with its place in the frame
        self.lead = self._bytes[0][0]  # bytes of a frame before the first of them
        self.extent = self._bytes[-1][0] + 1  # bytes of a frame, up to the last of them
        self.bits = bits = 8 * len(self._bytes)
        # One wrong bit for each byte. Noise would pass for a single byte far too often.
        self.tolerance = len(self._bytes) if len(self._bytes) > 1 else 0
        # A marker that is mostly one run of bits still matches after a slip. With up to this many wrong, none was.
        value = int.from_bytes(bytes(byte for _, byte in self._bytes))
        slipped = min(((value ^ value >> shift) & (1 << bits - shift) - 1).bit_count() for shift in (1, 2))
        self.sure_tolerance = max(min(self.tolerance, slipped - 1), 0)
        # [w] = the evidence, in bits, that a match with w wrong bits is no accident.
        as_near = accumulate(comb(bits, wrong) for wrong in range(bits + 1))
        self.evidence = np.array([bits - log2(count) for count in as_near])
        # Blank stretches of a file match such a marker everywhere.
        self.is_fill = {byte for _, byte in self._bytes} in _FILL
        if not self.is_fill:  # a match that is no better than a blank stretch shows nothing
            self.evidence[min(value.bit_count(), bits - value.bit_count()) :] = 0
        self._by_reading: dict[BitReading, Integers] = {}

    def is_in_half_of(self, frames: Bytes) -> bool:
        """Return whether at least half of these frames have it, or nearly."""
        return 2 * int(np.count_nonzero(self.is_in(frames))) >= len(frames)

    def is_in(self, frames: Bytes, unknown: Bytes | None = None) -> Mask:
        """Return for each of these frames whether it has the marker, or nearly. An unknown bit counts as wrong."""
        places, content = np.array(self._bytes).T
        differences = frames[:, places] ^ content
        if unknown is not None:
            differences |= unknown[:, places]
        return np.asarray(np.bitwise_count(differences).sum(axis=1) <= self.tolerance)

    def begins_at(self, window: CaptureWindow, start: int) -> bool:
        """Return whether its first two bytes are faultless, in a frame that starts at this bit."""
        beginning = self._bytes[:2]
        if self.is_fill or len(beginning) < 2 or start + 8 * self.extent > window.stop:
            return False
        return all(window.bytes_from(start + 8 * place, 1)[0] == byte for place, byte in beginning)

    def is_erased(self, window: CaptureWindow, start: int) -> bool:
        """Return whether some of it is known to be bad, in a frame that starts at this bit."""
        # A byte of the marker may lie across two of the file.
        return any(window.is_bad(start + 8 * place + bit) for place, _ in self._bytes for bit in (0, 7))

    def wrong_bits(self, window: CaptureWindow, start: int, count: int, step: int) -> Integers:
        """Return how many of its bits are wrong in each of `count` frames, `step` bytes apart from the bit `start`."""
        wrong = np.zeros(count, np.uint8)
        for place, byte in self._bytes:
            wrong += np.bitwise_count(window.bytes_from(start + 8 * place, count, step) ^ np.uint8(byte))
        return wrong.astype(np.int16)

    def wrong_bits_at_each(self, window: CaptureWindow, start: int, stop: int) -> Integers:
        """Return how many of its bits are wrong in a frame that starts at each bit from start to stop."""
        by_byte = self._wrong_bits_by_byte(window, start, stop)
        wrong = np.empty(by_byte.shape[::-1], np.int16)
        wrong[:] = by_byte.T
        return wrong.reshape(-1)[start % 8 :][: stop - start]

    def matches(self, window: CaptureWindow, start: int, stop: int) -> tuple[Integers, Integers]:
        """Return where from start to stop a frame has it, nearly or inverted, in no order, and its wrong bits there."""
        by_byte = self._wrong_bits_by_byte(window, start, stop)
        # With wrapping around, one comparison finds both the smallest counts and the largest.
        found = np.flatnonzero(by_byte - np.uint8(self.tolerance + 1) >= self.bits - 2 * self.tolerance - 1)
        shifts, indices = np.divmod(found, by_byte.shape[1])
        places = 8 * (start // 8 + indices) + shifts
        is_inside = (places >= start) & (places < stop)
        return places[is_inside], by_byte.reshape(-1)[found[is_inside]].astype(np.int64)

    def _wrong_bits_by_byte(self, window: CaptureWindow, start: int, stop: int) -> Bytes:
        """Return the wrong bits as [bit of the byte at which a frame starts, byte], from the byte of `start` on."""
        count = -(-stop // 8) - start // 8 if stop > start else 0
        wrong = np.zeros((8, -(-count // TILE) * TILE), np.uint8)
        data = np.zeros(wrong.shape[1] + self.extent, np.uint8)
        read = window.as_read(start // 8, start // 8 + len(data))
        data[: len(read)] = read
        _add_wrong_bits(wrong, data, self._shifted(window.reading))
        return wrong

    def _shifted(self, reading: BitReading) -> Integers:
        """Return a row (shift, place, value, mask) for each byte that it touches when it starts at each bit of one."""
        if reading not in self._by_reading:
            touched: dict[tuple[int, int], Integers] = {}
            for shift, (place, byte) in product(range(8), self._bytes):
                pair = np.array([byte ^ 0xFF * reading.is_inverted, 0xFF])
                wide = pair << shift if reading.is_lsb_first else pair << 8 >> shift
                for offset, half in enumerate((wide, wide >> 8) if reading.is_lsb_first else (wide >> 8, wide)):
                    touched[shift, place + offset] = touched.get((shift, place + offset), 0) | half & 0xFF
            self._by_reading[reading] = np.array([(*key, *half) for key, half in touched.items() if half[1]], np.int64)
        return self._by_reading[reading]


@kernel
def _add_wrong_bits(wrong: Bytes, data: Bytes, touched: Integers) -> None:
    for row in range(len(touched)):
        shift, place, value, mask = touched[row, 0], touched[row, 1], touched[row, 2], touched[row, 3]
        for index in range(0, wrong.shape[1], TILE):
            add_differing_bits(wrong, shift * wrong.shape[1] + index, data, place + index, value, mask)
