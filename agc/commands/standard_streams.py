"""Standard output and standard error, whatever state the parent left them in."""

from __future__ import annotations

import io
import os
import sys
from typing import TYPE_CHECKING, TextIO, cast

from agc.commands.files.pipes import PatientWriter

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

OUTPUT = 1
ERROR = 2

_replaced: list[TextIO] = []  # kept, since a stream that is dropped closes the file below it


class _MessageWriter(PatientWriter):
    """Drops what cannot be written. There is nowhere to complain, and the job itself may still succeed."""

    def write(self, data: ReadableBuffer, /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(memoryview(data))


def prepare() -> None:
    # The stand-in for the output is open for reading only, so that writing data to it fails, as it should.
    sys.stdout = _through(PatientWriter, sys.stdout or _stand_in(OUTPUT, os.O_RDONLY))
    sys.stderr = _through(_MessageWriter, sys.stderr or _stand_in(ERROR, os.O_WRONLY))


def _stand_in(descriptor: int, access: int) -> TextIO:
    """For a closed stream. It takes the stream's own number, which would otherwise go to some file of the user's."""
    opened = os.open(os.devnull, access)
    if opened != descriptor:
        os.dup2(opened, descriptor, inheritable=False)
        os.close(opened)
    return open(descriptor, "w", closefd=False)


def _through(writer_class: type[PatientWriter], stream: TextIO) -> TextIO:
    """The same stream, buffered as before, but written by this class. It can print any file name."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    is_unbuffered = stream.write_through
    raw = getattr(stream.buffer, "raw", stream.buffer)
    writer = writer_class(cast("io.RawIOBase", raw))
    _replaced.append(stream)
    buffer = cast("io.BufferedWriter", writer) if is_unbuffered else io.BufferedWriter(writer)
    return io.TextIOWrapper(
        buffer, stream.encoding, "backslashreplace", line_buffering=stream.line_buffering, write_through=is_unbuffered
    )
