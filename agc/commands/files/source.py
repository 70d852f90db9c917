"""An input that is open for reading."""

from __future__ import annotations

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

from agc.commands.files.pipes import widen_pipe
from agc.commands.files.selection import STANDARD
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class Source:
    """An open input that counts what is read, and passes each count to `advance` for the progress bar."""

    def __init__(self, path: str, file: io.BufferedIOBase, advance: Callable[[int], None]) -> None:
        self.path = path
        self.bytes_read = 0
        self.stat: os.stat_result | None = None  # None for a stream that lives in memory
        with suppress(OSError, ValueError):
            self.stat = os.fstat(file.fileno())
        self._file = file
        self._advance = advance
        widen_pipe(file)

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        # One system call at a time: a signal that comes between two of them would wait for the next data.
        count = self._file.readinto1(buffer)
        self.bytes_read += count
        self._advance(count)
        return count


@contextmanager
def open_source(path: str, advance: Callable[[int], None] = lambda count: None) -> Iterator[Source]:
    """Open a file, or take standard input."""
    if path != STANDARD:
        with open(path, "rb") as file:
            yield Source(path, file, advance)
    elif sys.stdin is None:
        raise AgcError("standard input is closed; name a file")
    else:
        yield Source(path, cast("io.BufferedIOBase", sys.stdin.buffer), advance)
