"""Reading from files and pipes alike."""

import io
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from agc.support.lazy import Array


class Readable(Protocol):
    def readinto(self, buffer: Any, /) -> int | None: ...


def fill(stream: Readable, buffer: Array) -> int:
    """Read until the buffer is full or the stream ends, and say how much that was."""
    done = 0
    while done < len(buffer) and (count := stream.readinto(buffer[done:].data)):
        done += count
    return done


def read(stream: Readable, size: int) -> Array:
    buffer = np.empty(size, np.uint8)
    return buffer[: fill(stream, buffer)]


def blocks(stream: Readable, size: int) -> Iterator[Array]:
    # Once glibc has freed a large block, it keeps smaller ones for reuse instead of asking the system for
    # fresh pages each time, which would cost as much as encoding them.
    np.empty(16 << 20, np.uint8)
    while len(block := read(stream, size)):
        yield block


class Joined(io.RawIOBase):
    """A stream of these pieces, and then of `rest`."""

    def __init__(self, pieces: Iterator[Any], rest: Readable | None = None) -> None:
        self._pieces, self._rest, self._piece = pieces, rest, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any, /) -> int:
        while not self._piece:
            piece = next(self._pieces, None)
            if piece is None:
                return (self._rest and self._rest.readinto(buffer)) or 0
            self._piece = memoryview(piece)
        count = min(len(buffer), len(self._piece))
        buffer[:count], self._piece = self._piece[:count], self._piece[count:]
        return count


def peek(stream: Readable, size: int) -> tuple[bytes, Joined]:
    """The start of a stream, and the whole stream again."""
    head = read(stream, size).tobytes()
    return head, Joined(iter([head]), stream if len(head) == size else None)
