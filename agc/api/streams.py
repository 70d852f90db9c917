"""`agc.open`, and the file objects through which it reads and writes a container."""

from __future__ import annotations

import atexit
import io
import os
import stat
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from threading import RLock
from types import TracebackType
from typing import IO, TYPE_CHECKING, Literal, overload
from weakref import WeakSet

from agc.api.arguments import PathLike, as_bytes, binary_file, container_code, is_path, source_of_open
from agc.api.codes import Code
from agc.api.containers import data_lost, not_a_container
from agc.codes import base
from agc.formats.container.opening import NotAContainer
from agc.formats.container.reader import confirmed_data
from agc.formats.container.writer import Appender
from agc.io.bad_sectors import as_disk
from agc.io.streams import Readable
from agc.support.arrays import Bytes
from agc.support.errors import AgcError, KernelError
from agc.support.progress import Advance, Progress, begin

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

_still_open: WeakSet[ContainerWriter] = WeakSet()
_MODES = [access + form for access in "rwx" for form in ("", "b", "t")]


@overload
def open(
    file: PathLike | IO[bytes], mode: Literal["r", "rb"] = "rb", *, progress: Progress | None = None
) -> io.BufferedReader: ...


@overload
def open(
    file: PathLike | IO[bytes],
    mode: Literal["w", "wb", "x", "xb"],
    *,
    code: str | Code | None = None,
    overhead: float | None = None,
    progress: Progress | None = None,
) -> io.BufferedIOBase: ...


@overload
def open(
    file: PathLike | IO[bytes],
    mode: Literal["rt", "wt", "xt"],
    *,
    code: str | Code | None = None,
    overhead: float | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> io.TextIOWrapper: ...


def open(
    file: PathLike | IO[bytes],
    mode: str = "rb",
    *,
    code: str | Code | None = None,
    overhead: float | None = None,
    progress: Progress | None = None,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
) -> io.IOBase:
    """Read or write a container as a stream, in bounded memory. It is used like `gzip.open`.

    file      A path, or a binary file object, which is left open.
    mode      "rb" to read, "wb" to write, or "xb" to write only if the path is new. The b may
              be left out. "rt", "wt" and "xt" are for text.
    code, overhead             For writing, as in `agc.encode`.
    progress                   As in `agc.encode`. In reading it counts the container's bytes.
    encoding, errors, newline  For text, as in the built-in `open`.

    Returns a file object. A read repairs as it goes and hands out only confirmed bytes: where
    those end, it raises `agc.DataLost`. Closing completes a container that is being written.
    But if a with block ends in an exception, the container is left marked as incomplete.

    Raises AgcError for a wrong argument, and OSError if the path cannot be opened. The first
    read raises AgcError if the file is no container.

    >>> with agc.open("log.agc", "wt") as file:
    ...     print("first line", file=file)
    >>> with agc.open("log.agc", "rt") as file:
    ...     file.readline().strip()
    'first line'
    """
    # Everything is checked before the file is opened, since opening it to write empties it.
    _check_mode(mode)
    is_text = mode.endswith("t")
    if is_text:
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    elif (encoding, errors, newline) != (None, None, None):
        raise AgcError(f'encoding, errors and newline are for text; leave them out, or use the mode "{mode[0]}t"')

    if mode.startswith("r"):
        if code is not None or overhead is not None:
            raise AgcError('a container names its own code; leave out code and overhead, or use the mode "wb"')
        reader = io.BufferedReader(ContainerReader(binary_file(file, "rb"), is_path(file), progress))
        return io.TextIOWrapper(reader, encoding, errors, newline) if is_text else reader

    engine = container_code(code, overhead)
    advance = begin(progress, "encoding", None)
    writer = ContainerWriter(binary_file(file, mode[0] + "b"), is_path(file), engine, advance)
    # With `write_through` the writer has all of the text, however it comes to be closed.
    return TextWriter(writer, encoding, errors, newline, write_through=True) if is_text else writer


def _check_mode(mode: str) -> None:
    if mode in ("a", "ab", "at"):
        raise AgcError("a container cannot be appended to; write a new one")
    if mode not in _MODES:
        raise AgcError(f'{mode!r} is no mode for a container; use "rb", "wb" or "xb", or "rt", "wt" or "xt" for text')


class ContainerReader(io.RawIOBase):
    """This reads the original from the container that starts where `file` stands. It closes the file if `is_owner`."""

    def __init__(self, file: IO[bytes], is_owner: bool, progress: Progress | None) -> None:
        self._progress = progress
        self._file = file
        self._is_owner = is_owner
        self._origin = file.tell() if hasattr(file, "seekable") and file.seekable() else None
        self._begin()

    def _begin(self) -> None:
        source = source_of_open(self._file, self._is_owner, self._progress, "decoding")
        self._pieces = _pieces(as_disk(source, None) or source)
        self._unread = memoryview(b"")  # of the current piece
        self._position = 0
        self._failure: Exception | None = None

    @property
    def name(self) -> str:
        return getattr(self._file, "name", "")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._origin is not None

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        target = memoryview(buffer).cast("B")
        piece = self._take(len(target))
        target[: len(piece)] = piece
        return len(piece)

    def readall(self) -> bytes:
        rest = io.BytesIO()
        while piece := self._take(None):
            rest.write(piece)
        return rest.getvalue()

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        """Move by decoding all that lies on the way, from the start if need be, and stop at the end."""
        if whence == os.SEEK_END:
            while self._take(None):
                pass
        target = offset if whence == os.SEEK_SET else self._position + offset
        if target < 0:
            raise AgcError(f"position {target} is before the start of the data")
        if target < self._position:
            assert self._origin is not None
            self._pieces.close()
            self._file.seek(self._origin)
            self._begin()
        while self._position < target and self._take(target - self._position):
            pass
        return self._position

    def close(self) -> None:
        if self.closed:
            return
        super().close()
        self._pieces.close()
        self._unread = memoryview(b"")
        if self._is_owner:
            self._file.close()

    def _take(self, most: int | None) -> memoryview:
        """Return the next bytes. There are none only at the end of a container that is whole."""
        while not self._unread and (piece := self._next_piece()) is not None:
            self._unread = piece.data
        taken = self._unread[:most]
        self._unread = self._unread[len(taken) :]
        self._position += len(taken)
        return taken

    def _next_piece(self) -> Bytes | None:
        """Return the next piece. A failure is kept for later reads, since its generator then seems to have ended."""
        if self._failure is not None:
            raise self._failure
        try:
            return next(self._pieces, None)
        except BaseException as error:
            interrupted = AgcError("an earlier read was interrupted; open the container again")
            self._failure = error if isinstance(error, Exception) else interrupted
            raise


def _pieces(stream: Readable) -> Generator[Bytes, None, None]:
    try:
        account = yield from confirmed_data(stream)
    except NotAContainer:
        raise not_a_container() from None
    if not account.ok:
        raise data_lost(account, b"", "agc.decode, or the command agc decode, saves all that is left")


class ContainerWriter(io.BufferedIOBase):
    """This writes a container to `file`, and completes it on closing. It closes the file too if `is_owner`."""

    def __init__(self, file: IO[bytes], is_owner: bool, code: base.Code, advance: Advance) -> None:
        self._advance = advance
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
            self._advance(len(view))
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
    """This writes text to a ContainerWriter. The usual wrapper would complete the container after an exception too."""

    buffer: ContainerWriter

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if kind is not None:
            self.buffer.abandon()
        self.close()


def _write_all(file: IO[bytes], data: memoryview) -> None:
    """Write all of the data. A raw file may take only a part; any other takes all, and need not say so."""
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
    """Close the open writers now, since nothing can be imported or compiled when Python gets round to it."""
    with ExitStack() as closing:
        for writer in list(_still_open):
            closing.callback(writer.close)
