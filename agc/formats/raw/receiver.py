"""From the file that a receiver writes to the stream of bits that was sent, and back: --bits and --line.

Everything after this step sees the bits packed, with the earliest in the highest place of each byte.
"""

from __future__ import annotations

import stat
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from agc.formats.raw.conventions import PACKED, Receiver
from agc.formats.raw.packing import with_bits_reversed
from agc.io.bad_sectors import ErasureMap, FailingDisk
from agc.io.pipes import STANDARD, Source
from agc.io.streams import Joined, Piece, Readable
from agc.io.text import Pace
from agc.support.arrays import Bytes, Integers
from agc.support.errors import AgcError

_READ_SIZE = 1 << 20


class ReceivedBits(NamedTuple):
    stream: Readable
    bad_bytes: ErasureMap | None  # it counts the bytes of that stream
    pace: Pace


def received_bits(
    source: Source, receiver: Receiver, bad_bytes: ErasureMap | None = None, disk: FailingDisk | None = None
) -> ReceivedBits:
    """Return the packed bits of an input, which come as soon as they fill a byte. With a `disk`, it is read so."""
    stream: Readable = disk or source
    bad_bytes = disk.bad_bytes if disk else bad_bytes
    if receiver != PACKED:
        stream = Joined(_without_line_code(_packed(stream, receiver), receiver))
    if bad_bytes and receiver.bytes_per_bit:
        bad_bytes = _PackedMap(bad_bytes, 8 * receiver.bytes_per_bit)
    return ReceivedBits(stream, bad_bytes, Pace(source.descriptor))


def _packed(stream: Readable, receiver: Receiver) -> Iterator[Bytes]:
    waiting = np.zeros(0, np.uint8)  # bits that do not fill a byte yet
    offset = 0
    while count := stream.readinto((buffer := np.empty(_READ_SIZE, np.uint8)).data):
        data = buffer[:count]
        if receiver.bytes_per_bit:
            if data.max() > 1:
                place = int(np.argmax(data > 1))
                raise AgcError(f"byte {offset + place} is {data[place]}, not 0 or 1; leave out --bits bytes")
            bits = np.concatenate([waiting, data])
            waiting = bits[len(bits) - len(bits) % 8 :]
            data = np.packbits(bits[: len(bits) - len(waiting)])
        elif receiver.bits == "lsb":
            data = with_bits_reversed(data, in_place=True)
        offset += count
        yield data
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
        if not receiver.bytes_per_bit:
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
