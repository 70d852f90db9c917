"""An input or a standard stream may be a file, a pipe or a terminal, and this module treats them alike.

Whether a stream blocks is shared with every process that has it open. So agc leaves that setting alone, allows for it
to change at any time, and waits by itself where it must.
"""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TextIO, cast

from agc.io.system import (
    is_closed_pipe,
    is_terminal,
    open_path,
    prepare_for_text,
    wait_for_data,
    wait_for_room,
    widen_pipe,
)
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

STANDARD = "-"  # in place of a path: standard input, or standard output
OUTPUT = 1  # the descriptors of standard output and standard error
ERROR = 2

_replaced: list[TextIO] = []  # kept, since a stream that is dropped closes the file below it


@contextmanager
def open_source(path: str, advance: Callable[[int], None] = lambda count: None) -> Iterator[Source]:
    """Open a file, or take standard input."""
    if path != STANDARD:
        with open(path, "rb", buffering=0, opener=open_path) as file:
            yield Source(path, file, advance)
    elif sys.stdin is None:
        raise AgcError("standard input is closed; name a file")
    else:
        unbuffered = getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)  # a stream in memory has no layer below
        yield Source(path, cast("io.RawIOBase", unbuffered), advance)


class Source:
    """This is an open input that counts what is read, and passes each count to `advance` for the progress bar.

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
        """Raise if the file has changed since `refuse_changes`. Whoever reads through the descriptor calls this."""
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


# Writing to standard output and standard error, in whatever state the parent process left them.


def prepare() -> None:
    """Replace standard output and standard error by streams that wait for a full pipe."""
    # The stand-in for the output is open for reading only, so that writing data to it fails, as it should.
    sys.stdout = _through(PatientWriter, sys.stdout or _stand_in(OUTPUT, os.O_RDONLY))
    sys.stderr = _through(_MessageWriter, sys.stderr or _stand_in(ERROR, os.O_WRONLY))


class PatientWriter(io.RawIOBase):
    """This writes all that it is given, and waits where the stream would not. Closing it leaves the stream open."""

    def __init__(self, stream: io.RawIOBase) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return is_terminal(self._stream)

    def write(self, data: ReadableBuffer, /) -> int:
        whole = rest = memoryview(data)
        while rest:
            try:
                count: int | None = self._stream.write(rest)
            except OSError as error:
                if is_closed_pipe(error, self.fileno()):
                    raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from None
                raise
            if count is None:
                wait_for_room(self.fileno())
            else:
                rest = rest[count:]
        return len(whole)


class _MessageWriter(PatientWriter):
    """This drops what cannot be written. There is nowhere to complain, and the job itself may still succeed."""

    def write(self, data: ReadableBuffer, /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(memoryview(data))


def _stand_in(descriptor: int, access: int) -> TextIO:
    """Replace a closed stream. This takes its number, which would otherwise go to some file of the user's."""
    opened = os.open(os.devnull, access)
    if opened != descriptor:
        os.dup2(opened, descriptor, inheritable=False)
        os.close(opened)
    return open(descriptor, "w", closefd=False)


def _through(writer_class: type[PatientWriter], stream: TextIO) -> TextIO:
    """Return the same stream, buffered as before, but written by this class. It can print any file name."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    is_unbuffered = stream.write_through
    raw = getattr(stream.buffer, "raw", stream.buffer)
    writer = writer_class(cast("io.RawIOBase", raw))
    _replaced.append(stream)
    buffer = cast("io.BufferedWriter", writer) if is_unbuffered else io.BufferedWriter(writer)
    return io.TextIOWrapper(
        buffer,
        prepare_for_text(stream),
        "backslashreplace",
        "\n",
        line_buffering=stream.line_buffering,
        write_through=is_unbuffered,
    )
