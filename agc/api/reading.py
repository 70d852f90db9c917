"""The file object through which a container is read."""

from __future__ import annotations

import io
import os
import stat
from collections.abc import Generator
from typing import IO, TYPE_CHECKING

from agc.api.containers import not_a_container
from agc.api.loss import data_lost
from agc.formats.container.confirmed import confirmed_data
from agc.formats.container.opening import NotAContainer
from agc.formats.failing_disk import FailingDisk
from agc.formats.streams import Readable
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_LARGEST_READ = 1 << 20  # from a file object, whose `read` makes a copy


class ContainerReader(io.RawIOBase):
    """The original, from the container that starts where `file` stands. It closes the file if `is_owner`."""

    def __init__(self, file: IO[bytes], is_owner: bool) -> None:
        self._file = file
        self._is_owner = is_owner
        self._origin = file.tell() if hasattr(file, "seekable") and file.seekable() else None
        self._begin()

    def _begin(self) -> None:
        is_disk = self._is_owner and _is_disk(os.fstat(self._file.fileno()))
        self._pieces = _pieces(FailingDisk(self._file.fileno()) if is_disk else _FileStream(self._file))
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
        """It decodes all that it passes, and to go back it begins again. It stops at the end."""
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
        """The next bytes. There are none only at the end of a container that is whole."""
        while not self._unread and (piece := self._next_piece()) is not None:
            self._unread = piece.data
        taken = self._unread[:most]
        self._unread = self._unread[len(taken) :]
        self._position += len(taken)
        return taken

    def _next_piece(self) -> Bytes | None:
        """A generator that has raised seems to have ended, so the failure is kept for every later read."""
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


def _is_disk(file: os.stat_result) -> bool:
    """Whether its bad sectors can be passed over. The files of /proc claim to be empty, and cannot be."""
    return (stat.S_ISREG(file.st_mode) and file.st_size > 0) or stat.S_ISBLK(file.st_mode)


class _FileStream:
    """Any object with `read`, as a stream."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def readinto(self, buffer: memoryview, /) -> int:
        data = self._file.read(min(len(buffer), _LARGEST_READ))
        if data is None:
            raise AgcError("the file does not block, and has no data yet; give agc.open one that blocks")
        buffer[: len(data)] = data
        return len(data)
