"""From the file that a receiver writes to the stream of bits that was sent, and back: --bits and --line.

Everything after this step sees the bits packed, with the earliest in the highest place of each byte. Soft
values become their signs, and their sizes wait in `Sureness` until the frames are known.
"""

from __future__ import annotations

import stat
import sys
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from agc.formats.raw.conventions import PACKED, Frames, Receiver
from agc.formats.raw.packing import with_bits_reversed
from agc.io.bad_sectors import ErasureMap, FailingDisk
from agc.io.pipes import STANDARD, Source
from agc.io.streams import Joined, Piece, Readable
from agc.io.text import Pace
from agc.support.arrays import Bytes, Integers, Reals
from agc.support.errors import AgcError

_READ_SIZE = 1 << 20
_WEIGHT_OF_SOFT_VALUES = 16
_SOFT_TYPES = {"f32": "<f4", "i8": "i1"}


class Sureness:
    """This keeps the sizes of the soft values that have been read. Positions count bits."""

    def __init__(self) -> None:
        self._start = 0
        self._pieces: list[Reals] = [np.zeros(0, np.float32)]

    def append(self, values: Reals) -> None:
        self._pieces.append(values)

    def between(self, start: int, stop: int) -> Reals:
        if len(self._pieces) > 1:
            self._pieces = [np.concatenate(self._pieces)]
        return self._pieces[0][start - self._start : stop - self._start]

    def forget(self, before: int) -> None:
        self._pieces = [self.between(before, sys.maxsize)]
        self._start = before


class ReceivedBits(NamedTuple):
    stream: Readable  # with soft input, the hard decisions
    bad_bytes: ErasureMap | None  # it counts the bytes of that stream
    pace: Pace
    sureness: Sureness | None = None

    @property
    def weight(self) -> int:
        """Return how many times as much memory as usual a byte of the stream takes on its way."""
        return _WEIGHT_OF_SOFT_VALUES if self.sureness else 1


def frames_at(offset: int, data: Bytes, bad_bytes: ErasureMap | None, sureness: Sureness | None = None) -> Frames:
    """Return the frames of these rows, which begin `offset` bytes into a stream that is read from front to back."""
    unknown = unknown_bits(bad_bytes, offset, offset + data.size)
    frames = Frames(data, None if unknown is None else unknown.reshape(data.shape), 8 * offset)
    if sureness:
        frames.sureness = sureness.between(8 * offset, 8 * (offset + data.size)).reshape(len(data), -1)
        sureness.forget(8 * (offset + data.size))
    return frames


def unknown_bits(bad_bytes: ErasureMap | None, start: int, stop: int) -> Bytes | None:
    """Return ff for each bad byte from start to stop and 0 for the others, or None if none is bad."""
    is_bad = None if bad_bytes is None else bad_bytes.mask(start, stop)
    return None if is_bad is None else is_bad * np.uint8(0xFF)


def received_bits(
    source: Source,
    receiver: Receiver,
    is_capture: bool,
    bad_bytes: ErasureMap | None = None,
    disk: FailingDisk | None = None,
) -> ReceivedBits:
    """Return the packed bits of an input, which come as soon as they fill a byte. With a `disk`, it is read so.

    Only a capture may end inside a byte.
    """
    stream: Readable = disk or source
    bad_bytes = disk.bad_bytes if disk else bad_bytes
    sureness = Sureness() if receiver.is_soft else None
    if receiver != PACKED:
        pieces = _pieces(stream, receiver)
        if sureness:
            pieces = _signs(pieces, receiver, sureness)
        if receiver.bytes_per_bit:
            pieces = _packed(pieces, is_capture)
        elif receiver.bits == "lsb":
            pieces = map(with_bits_reversed, pieces)
        stream = Joined(_without_line_code(pieces, receiver))
    if bad_bytes and receiver.bytes_per_bit:
        bad_bytes = _PackedMap(bad_bytes, 8 * receiver.bytes_per_bit)
    return ReceivedBits(stream, bad_bytes, Pace(source.descriptor), sureness)


def _pieces(stream: Readable, receiver: Receiver) -> Iterator[Bytes]:
    """Yield what each read gives, in whole values."""
    size = receiver.bytes_per_bit or 1
    waiting = b""
    while True:
        buffer = np.empty(_READ_SIZE, np.uint8)
        buffer[: len(waiting)] = list(waiting)
        count = len(waiting) + stream.readinto(buffer[len(waiting) :].data)
        if count == len(waiting):
            break
        waiting = buffer[count - count % size : count].tobytes()
        if count >= size:
            yield buffer[: count - len(waiting)]
    if waiting:
        raise AgcError(f"the input ends inside a value of {size} bytes; check --bits, and that nothing was cut off")


def _signs(pieces: Iterable[Bytes], receiver: Receiver, sureness: Sureness) -> Iterator[Bytes]:
    """Yield the hard decisions, a byte for each, and note how sure they are."""
    count = 0
    last = np.full(1, np.inf, np.float32)
    for piece in pieces:
        values = piece.view(_SOFT_TYPES[receiver.bits])
        sizes = np.abs(values, dtype=np.float32)
        if not np.isfinite(sizes.max()):
            place = int(np.argmin(np.isfinite(sizes)))
            raise AgcError(f"soft value {count + place} is {values[place]}; give finite ones, and check --bits")
        if receiver.line:  # a change of level is as sure as the less sure of its two sides
            sizes, last = np.minimum(sizes, np.concatenate([last, sizes[:-1]])), sizes[-1:]
        sureness.append(sizes)
        count += len(values)
        yield (values < 0).view(np.uint8)
    sureness.append(np.zeros(-count % 8, np.float32))


def _packed(pieces: Iterable[Bytes], is_capture: bool) -> Iterator[Bytes]:
    waiting = np.zeros(0, np.uint8)  # bits that do not fill a byte yet
    count = 0
    for piece in pieces:
        if piece.max() > 1:
            place = int(np.argmax(piece > 1))
            raise AgcError(f"byte {count + place} is {piece[place]}, not 0 or 1; leave out --bits bytes")
        bits = np.concatenate([waiting, piece])
        waiting = bits[len(bits) - len(bits) % 8 :]
        count += len(piece)
        yield np.packbits(bits[: len(bits) - len(waiting)])
    if len(waiting) and not is_capture:
        raise AgcError(
            f"the input has {count} bits, which is not whole bytes; give 8 for each byte that encode --raw writes"
        )
    yield np.packbits(waiting)


def _without_line_code(blocks: Iterable[Bytes], receiver: Receiver) -> Iterator[Bytes]:
    """Yield each bit xor the one before. The level before the first is taken to be 0."""
    last = 0
    for levels in filter(len, blocks):
        if receiver.line is None:
            yield levels
            continue
        before: Bytes = levels >> np.uint8(1)
        before[1:] |= levels[:-1] << np.uint8(7)
        before[0] |= last << 7 & 0xFF
        last = int(levels[-1])
        yield levels ^ before if receiver.line == "nrzm" else ~(levels ^ before)


def as_received(pieces: Iterable[Piece], receiver: Receiver) -> Iterator[Piece]:
    """Yield packed bits in the form that this receiver would write."""
    level = 0
    for piece in filter(len, pieces):
        if receiver == PACKED:
            yield piece
            continue
        bits = np.unpackbits(np.frombuffer(piece, np.uint8))
        if receiver.line:
            bits = np.bitwise_xor.accumulate(bits ^ (receiver.line == "nrzi")) ^ np.uint8(level)
            level = int(bits[-1])
        if receiver.is_soft:
            bits = np.array([1, -1], _SOFT_TYPES[receiver.bits])[bits].view(np.uint8)
        elif not receiver.bytes_per_bit:
            bits = np.packbits(bits, bitorder="big" if receiver.bits == "msb" else "little")
        yield bits


class _PackedMap(ErasureMap):
    """This shows the bad bytes of a file as those of its packed bits, of which one stands for `scale`."""

    def __init__(self, in_file: ErasureMap, scale: int) -> None:
        super().__init__()
        self._in_file = in_file
        self._scale = scale

    def ranges(self, start: int, stop: int) -> list[tuple[int, int]]:
        scale = self._scale
        return [(low // scale, -(-high // scale)) for low, high in self._in_file.ranges(start * scale, stop * scale)]


def packed_size(file_size: int, receiver: Receiver) -> int:
    """Return how many bytes the bits of such a file fill."""
    return -(-file_size // (8 * receiver.bytes_per_bit)) if receiver.bytes_per_bit else file_size


def known_size(source: Source, receiver: Receiver) -> int:
    """Return the `packed_size` of a file before it is read, or 0 for an input that does not tell."""
    if source.path == STANDARD or not source.stat or not stat.S_ISREG(source.stat.st_mode):
        return 0
    return packed_size(source.stat.st_size, receiver)


def file_offsets(bits: Integers, receiver: Receiver) -> tuple[Integers, Integers]:
    """Return the byte of the file that holds each of these bits of the stream, and how many bits precede it there."""
    return (bits * receiver.bytes_per_bit, np.zeros_like(bits)) if receiver.bytes_per_bit else np.divmod(bits, 8)
