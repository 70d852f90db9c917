"""Pipes and terminals: making them quicker, and waiting for those that do not block.

Whether a stream blocks is shared with every process that has it open. So agc leaves that setting alone, and allows
for it to change at any time.
"""

from __future__ import annotations

import contextlib
import io
from typing import IO, TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_PIPE_SIZE = 1 << 20  # the most that Linux grants an ordinary user, unless it is set otherwise


def widen_pipe(stream: IO[bytes] | io.IOBase) -> None:
    """A larger pipe means fewer switches between the stages of a pipeline.

    This does nothing if the stream is no pipe, or if the system has no such setting.
    """
    with contextlib.suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_SIZE)


def wait_for_data(descriptor: int) -> None:
    import select

    select.select([descriptor], [], [])


def wait_for_room(descriptor: int) -> None:
    import select

    select.select([], [descriptor], [])


class PatientWriter(io.RawIOBase):
    """Writes all that it is given, and waits where the stream would rather not. Closing it leaves the stream open."""

    def __init__(self, stream: io.RawIOBase) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._stream.fileno()

    def isatty(self) -> bool:
        return self._stream.isatty()

    def write(self, data: ReadableBuffer, /) -> int:
        whole = rest = memoryview(data)
        while rest:
            count: int | None = self._stream.write(rest)
            if count is None:
                wait_for_room(self.fileno())
            else:
                rest = rest[count:]
        return len(whole)
