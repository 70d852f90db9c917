"""Writing a container from bytes that are handed over a few at a time. The frames are those that `writer` makes."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from agc.codes.base import Code
from agc.formats.container.header import Header, digest_of
from agc.formats.container.layout import frame_length
from agc.formats.container.writer import frame_of

_ENCODER = "systematic"


class Appender:
    """Hands `write` each frame as soon as it is known not to be the last. It is of no use after an error."""

    def __init__(self, code: Code, write: Callable[[memoryview], None]) -> None:
        self._code = code
        self._write = write
        self._length = frame_length(code)
        # A short remainder joins the frame before it, so a frame waits until the next is full.
        self._held = np.empty(2 * self._length, np.uint8).data
        self._count = 0  # of the bytes that are held
        self._previous: Header | None = None

    def add(self, data: memoryview) -> None:
        while data:
            taken = min(len(data), len(self._held) - self._count)
            self._held[self._count : self._count + taken] = data[:taken]
            self._count += taken
            data = data[taken:]
            if self._count == len(self._held):
                self._write_frame(self._length, is_last=False)
                self._held[: self._length] = self._held[self._length :]
                self._count = self._length

    def end(self, is_complete: bool) -> None:
        """Write what is held. Unless `is_complete`, no frame is marked as the last, so readers miss the end."""
        self._write_frame(self._count, is_last=is_complete)
        self._held = memoryview(b"")

    def _write_frame(self, length: int, is_last: bool) -> None:
        data = np.frombuffer(self._held, np.uint8)[:length]
        previous = self._previous
        index = previous.index + 1 if previous else 0
        offset = previous.end if previous else 0
        header = Header(self._code.name, _ENCODER, index, offset, length, is_last, digest_of(data)).after(previous)
        self._write(frame_of(header, data).data)
        self._previous = header
