"""This module reads files and pipes alike: forwards only, and in whatever amounts the bytes arrive."""

from __future__ import annotations

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol, TypeAlias

import numpy as np

from agc.support.arrays import Bytes

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# Some consecutive bytes of a stream. An array has one dimension and is contiguous.
Piece: TypeAlias = "bytes | Bytes"

# Once glibc has freed a block this large, it keeps smaller ones for reuse instead of asking the system for fresh
# pages each time, which would cost as much as encoding them.
_ALLOCATOR_PRIMER = 16 << 20


class Readable(Protocol):
    def readinto(self, buffer: memoryview, /) -> int:
        """Wait for some bytes, put them at the start of the buffer, and say how many. Zero means the end.

        A raw file will not do, since it gives None if it does not block and has nothing yet.
        """


def fill(stream: Readable, buffer: Bytes) -> int:
    """Read until the buffer is full or the stream ends, and say how much that was."""
    done = 0
    while done < len(buffer):
        count = stream.readinto(buffer[done:].data)
        if count == 0:
            break
        done += count
    return done


def read(stream: Readable, size: int) -> Bytes:
    """Return the next `size` bytes, or fewer if the stream ends first."""
    buffer = np.empty(size, np.uint8)
    return buffer[: fill(stream, buffer)]


def prime_allocator() -> None:
    np.empty(_ALLOCATOR_PRIMER, np.uint8)


def blocks(stream: Readable, size: int) -> Iterator[Bytes]:
    """Yield the stream in new arrays of `size` bytes. The last may be shorter, but none is empty."""
    prime_allocator()
    while True:
        block = read(stream, size)
        if not len(block):
            return
        yield block


class Joined(io.RawIOBase):
    """This is a stream of these pieces, and then of `rest`."""

    def __init__(self, pieces: Iterator[Piece], rest: Readable | None = None) -> None:
        self._pieces = pieces
        self._rest = rest
        self._unread = memoryview(b"")  # of the current piece

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        target = memoryview(buffer)
        while not self._unread:
            piece = next(self._pieces, None)
            if piece is None:
                return self._read_rest(target)
            self._unread = piece.data if isinstance(piece, np.ndarray) else memoryview(piece)
        count = min(len(target), len(self._unread))
        target[:count] = self._unread[:count]
        self._unread = self._unread[count:]
        return count

    def _read_rest(self, target: memoryview) -> int:
        if self._rest is None:
            return 0
        return self._rest.readinto(target)


def peek(stream: Readable, size: int) -> tuple[bytes, Joined]:
    """Return the start of a stream, and the whole stream again."""
    head = read(stream, size).tobytes()
    # A stream that has ended is not asked again, since a terminal would wait for more.
    rest = stream if len(head) == size else None
    return head, Joined(iter([head]), rest)
