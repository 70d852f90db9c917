"""Output that appears whole or not at all, and replaces nothing unasked."""

from __future__ import annotations

import contextlib
import itertools
import os
import stat
import sys
from collections.abc import Container, Iterable
from typing import TYPE_CHECKING, BinaryIO, Self

from agc.commands.files.pipes import widen_pipe
from agc.commands.files.scratch import ScratchFile
from agc.commands.files.selection import STANDARD
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.support.arrays import Bytes

_ZEROS = bytes(1 << 16)  # a gap in a stream is written in pieces of this size, however long it is


class Output:
    """A place to write to, for use in a `with` block.

    An ordinary file is written under a scratch name, and appears only if `keep` is called. Standard output, pipes and
    devices are streams: they are written directly. `source` describes the input, whose permissions and times a file
    gets, and which is never replaced.
    """

    def __init__(self, path: str, force: bool = False, source: os.stat_result | None = None) -> None:
        self.path = path
        self.size = 0
        self._force = force
        self._source = source
        self._scratch: ScratchFile | None = None
        self._file = self._open()

    def _open(self) -> BinaryIO:
        if self.path == STANDARD:
            widen_pipe(sys.stdout.buffer)
            return sys.stdout.buffer
        if os.path.exists(self.path):
            existing = os.stat(self.path)
            self._refuse_input_or_folder(existing)
            if self._is_stream(existing):
                return open(self.path, "wb")
        if os.path.lexists(self.path) and not self._force:
            raise self._name_is_taken()
        self._real_path = os.path.realpath(self.path)  # a link stays, and the file behind it is replaced
        try:
            self._scratch = ScratchFile(os.path.dirname(self._real_path))
        except OSError as error:
            raise type(error)(error.errno, error.strerror, self.path) from None  # with the name that the user knows
        return self._scratch.file

    def _refuse_input_or_folder(self, existing: os.stat_result) -> None:
        if self._source and os.path.samestat(existing, self._source):
            raise AgcError(f"{self.path} is the input itself; choose another name with -o")
        if stat.S_ISDIR(existing.st_mode):
            raise AgcError(f"{self.path} is a folder; choose another name with -o")

    def _is_stream(self, existing: os.stat_result) -> bool:
        if stat.S_ISBLK(existing.st_mode):
            return self._force  # a disk holds data, as a file does
        return not stat.S_ISREG(existing.st_mode)

    def _name_is_taken(self) -> AgcError:
        return AgcError(f"{self.path} exists; add --force to replace it, or choose another name with -o")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.path != STANDARD:
            with contextlib.suppress(OSError):  # `keep` has reported what matters
                self._file.close()
        if self._scratch:
            self._scratch.remove()

    @property
    def is_terminal(self) -> bool:
        return self._file.isatty()

    def write(self, data: bytes | Bytes) -> None:
        """Append the data."""
        rest = _view(data)
        self.size += len(rest)
        while rest:
            written = self._file.write(rest)  # an unbuffered stream may take only a part
            rest = rest[written:]

    def write_all(self, pieces: Iterable[bytes | Bytes]) -> None:
        for piece in pieces:
            self.write(piece)

    def flush(self) -> None:
        """Pass on what has been written, for a reader who waits for it."""
        self._file.flush()

    def write_promptly(self, pieces: Iterable[bytes | Bytes]) -> None:
        """Pass on each piece before asking for the next, which may have to be typed first."""
        for piece in pieces:
            self.write(piece)
            self.flush()

    def write_at(self, offset: int, data: bytes | Bytes) -> bool:
        """Write the data at this offset. Returns False if that lies behind what a stream has already passed."""
        if offset >= self.size:
            self.skip_to(offset)
            self.write(data)
            return True
        if not self._scratch:
            return False
        self._file.seek(offset)
        self._file.write(_view(data))
        self._file.seek(self.size)
        return True

    def skip_to(self, offset: int) -> None:
        """Leave zeros up to this offset. In a file they are a hole, which takes no space."""
        if self._scratch and offset > self.size:
            self._file.truncate(offset)
            self.size = self._file.seek(offset)
        while self.size < offset:
            self.write(_ZEROS[: offset - self.size])

    def keep(self) -> str:
        """Finish, and return the name."""
        self._finish()
        if self._scratch and not self._scratch.publish(self._real_path, replace=self._force):
            raise self._name_is_taken()
        return self.path

    def keep_with_suffix(self, suffix: str, protected: Container[str]) -> str:
        """Finish as NAME + suffix, or with .1, .2, ... after that if it is taken, and return the name.

        `protected` holds real paths that not even --force may replace. A stream keeps the name that it has.
        """
        self._finish()
        if not self._scratch:
            return self.path
        name = self.path + suffix
        numbers = itertools.count(1)
        while os.path.realpath(name) in protected or not self._scratch.publish(name, replace=self._force):
            name = f"{self.path}{suffix}.{next(numbers)}"
        return name

    def _finish(self) -> None:
        self._file.flush()
        if self._scratch:
            self._scratch.close_like(self._source)


def _view(data: bytes | Bytes) -> memoryview:
    # Before Python 3.12, numpy's types do not say that an array is a buffer.
    return memoryview(data)  # type: ignore[arg-type, unused-ignore]
