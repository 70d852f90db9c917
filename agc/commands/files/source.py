"""An input that is open for reading."""

from __future__ import annotations

import io
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

from agc.commands.files.pipes import wait_for_data, widen_pipe
from agc.commands.files.selection import STANDARD
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer


class Source:
    """An open input that counts what is read, and passes each count to `advance` for the progress bar.

    It has no buffer, so its descriptor stands just after the bytes that it has given out.
    """

    def __init__(self, path: str, file: io.RawIOBase, advance: Callable[[int], None]) -> None:
        self.path = path
        self.bytes_read = 0
        # Both are None for a stream that lives in memory.
        self.descriptor: int | None = None
        self.stat: os.stat_result | None = None
        with suppress(OSError, ValueError):
            self.stat = os.fstat(file.fileno())
            self.descriptor = file.fileno()
        self._file = file
        self._advance = advance
        self._must_stay_as: os.stat_result | None = None
        widen_pipe(file)

    def count(self, size: int) -> None:
        """Note that so many more bytes have been read. Whoever reads through the descriptor calls this."""
        self.bytes_read += size
        self._advance(size)

    def refuse_changes(self) -> None:
        """Make every read fail once the file has changed, so that no mix of two versions gets out."""
        if self.stat and stat.S_ISREG(self.stat.st_mode):
            self._must_stay_as = self.stat

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        try:
            size = self._read_some(buffer)
        except OSError as error:
            error.filename = "standard input" if self.path == STANDARD else self.path
            raise
        self.check_unchanged()
        self.count(size)
        return size

    def check_unchanged(self) -> None:
        """What each read does after `refuse_changes`. Whoever reads through the descriptor calls this."""
        if self._must_stay_as and _has_changed(self._must_stay_as, os.fstat(self._file.fileno())):
            raise AgcError("the file changed while it was being read; try again when nothing is writing to it")

    def _read_some(self, buffer: WriteableBuffer) -> int:
        # One system call at a time: a signal that comes between two of them would wait for the next data.
        while (size := self._file.readinto(buffer)) is None:  # a stream that does not block, and has nothing yet
            wait_for_data(self._file.fileno())
        return size


def _has_changed(before: os.stat_result, now: os.stat_result) -> bool:
    if (before.st_size, before.st_mtime_ns) != (now.st_size, now.st_mtime_ns):
        return True
    # A writer can set the modification time back, but not the change time. That moves for harmless reasons too.
    return before.st_ctime_ns != now.st_ctime_ns and _links_and_rights(before) == _links_and_rights(now)


def _links_and_rights(file: os.stat_result) -> tuple[int, ...]:
    return file.st_nlink, file.st_mode, file.st_uid, file.st_gid


@contextmanager
def open_source(path: str, advance: Callable[[int], None] = lambda count: None) -> Iterator[Source]:
    """Open a file, or take standard input."""
    if path != STANDARD:
        with open(path, "rb", buffering=0) as file:
            yield Source(path, file, advance)
    elif sys.stdin is None:
        raise AgcError("standard input is closed; name a file")
    else:
        unbuffered = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)  # a stream in memory has no layer below
        yield Source(path, cast("io.RawIOBase", unbuffered), advance)
