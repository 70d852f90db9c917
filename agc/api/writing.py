"""The file objects through which a container is written."""

from __future__ import annotations

import atexit
import io
import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from threading import RLock
from types import TracebackType
from typing import IO, TYPE_CHECKING
from weakref import WeakSet

from agc.api.arguments import as_bytes
from agc.codes.base import Code
from agc.formats.container.appending import Appender
from agc.support.errors import AgcError, KernelError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_still_open: WeakSet[ContainerWriter] = WeakSet()


class ContainerWriter(io.BufferedIOBase):
    """Writes a container to `file`, and completes it on closing. It closes the file too if `is_owner`."""

    def __init__(self, file: IO[bytes], is_owner: bool, code: Code) -> None:
        self._file = file
        self._is_owner = is_owner
        self._lock = RLock()
        self._position = 0
        self._has_failed = False  # a write was cut short, so the container may have a gap
        self._appender = Appender(code, partial(_write_all, file))
        _still_open.add(self)

    @property
    def name(self) -> str:
        return getattr(self._file, "name", "")

    def writable(self) -> bool:
        return True

    def seekable(self) -> bool:
        """Only `tell` works. But without this a text wrapper would leave out the byte order mark of UTF-16."""
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: ReadableBuffer, /) -> int:
        view = as_bytes(data, cure='open the container with "wt" to write strings')
        with self._lock:
            if self.closed:
                raise AgcError("the container is closed; write to it within the with block")
            self._refuse_after_failure()
            self._has_failed = True  # it stays so if anything at all interrupts the next line
            with self._leaving_no_empty_file():
                self._appender.add(view)
            self._has_failed = False
            self._position += len(view)
        return len(view)

    def flush(self) -> None:
        """Only whole frames reach the file, since a short one would be weak against a lost stretch."""
        super().flush()
        if hasattr(self._file, "flush"):
            self._file.flush()

    def close(self) -> None:
        self._end(is_complete=True)

    def abandon(self) -> None:
        """Close it so that all which was written can be saved, and yet no reader takes it for the whole."""
        with suppress(Exception):  # the error that led here is the one to report
            self._end(is_complete=False)

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if kind is not None:
            self.abandon()
        self.close()

    def _end(self, is_complete: bool) -> None:
        with self._lock, ExitStack() as closing:
            if self.closed:
                return
            if self._is_owner:
                closing.callback(self._file.close)
            closing.callback(super().close)
            self._refuse_after_failure()
            with self._leaving_no_empty_file():
                self._appender.end(is_complete)

    @contextmanager
    def _leaving_no_empty_file(self) -> Iterator[None]:
        """Remove our own file if no parity can be made. One that has frames stays, as they may be the only copy."""
        try:
            yield
        except KernelError:
            if self._is_owner:
                with suppress(OSError):
                    ours = os.fstat(self._file.fileno())
                    if stat.S_ISREG(ours.st_mode) and not ours.st_size and os.path.samestat(ours, os.lstat(self.name)):
                        os.remove(self.name)
            raise

    def _refuse_after_failure(self) -> None:
        if self._has_failed:
            raise AgcError("an earlier write failed, so the container is incomplete; write it again")


class TextWriter(io.TextIOWrapper):
    """Text for a ContainerWriter. The usual wrapper would complete the container after an exception too."""

    buffer: ContainerWriter

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if kind is not None:
            self.buffer.abandon()
        self.close()


def _write_all(file: IO[bytes], data: memoryview) -> None:
    """A raw file may take only a part. Any other takes all, and need not say so."""
    if not isinstance(file, io.RawIOBase):
        file.write(data)
        return
    while data:
        count = file.write(data)
        if count is None:
            raise AgcError("the file does not block, and is full for now; give agc.open one that blocks")
        data = data[count:]


@atexit.register
def _close_the_rest() -> None:
    """Python would close them later by itself, but by then nothing can be imported or compiled."""
    with ExitStack() as closing:
        for writer in list(_still_open):
            closing.callback(writer.close)
