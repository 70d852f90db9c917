"""An output appears whole or not at all, and replaces nothing unasked."""

from __future__ import annotations

import contextlib
import errno
import io
import itertools
import os
import stat
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, BinaryIO, Self, TypeAlias

from agc.io.atomic import Finished, ScratchFile, name_is_taken, publish
from agc.io.pipes import STANDARD, PatientWriter
from agc.io.system import copy_owner, descriptor_named, is_terminal, sync, sync_folder, widen_pipe
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.support.arrays import Bytes

# The same for every name, link and descriptor of one file, and different for any other file.
Identity: TypeAlias = tuple[int, ...]

_ZEROS = bytes(1 << 16)  # a gap in a stream is written in pieces of this size, however long it is
_KEPT_AT_THE_END = 24  # characters of a shortened name: enough for the like of .tar.gz.partial.12
_DIGEST_BYTES = 6  # so that two long names hardly ever get the same short one


class Output:
    """This is a place to write to, for use in a `with` block.

    An ordinary file is written under a scratch name, and appears only if `keep` is called. Standard output, other open
    descriptors, pipes and devices are streams: they are written directly. `source` describes the input, whose
    permissions and times a file gets. With `publish_later`, `keep` hands the file to that function and does not wait
    for the disk.
    """

    def __init__(
        self,
        path: str,
        force: bool = False,
        source: os.stat_result | None = None,
        publish_later: Callable[[Finished], None] | None = None,
    ) -> None:
        self.path = path
        self.size = 0
        self.stays_cached = True  # or else what the disk has got leaves the system's cache, which is quicker
        self._force = force
        self._source = source
        self._publish_later = publish_later
        self._scratch: ScratchFile | None = None
        self._is_disk = False
        self._is_handed_on = False
        self._file = self._open()

    def _open(self) -> BinaryIO:
        if self.path == STANDARD:
            widen_pipe(sys.stdout.buffer)
            return sys.stdout.buffer
        if os.path.exists(self.path) and (stream := self._open_as_stream()):
            return stream
        if os.path.lexists(self.path) and not self._force:
            raise name_is_taken(self.path)
        if _is_too_long(self.path):  # the scratch name fits, so this would show only after all the work
            raise self._system_error(errno.ENAMETOOLONG)
        self._real_path = os.path.realpath(self.path)  # a link stays, and the file behind it is replaced
        try:
            self._scratch = ScratchFile(self._real_path)
        except OSError as error:
            raise type(error)(error.errno, error.strerror, self.path) from None  # with the name that the user knows
        return self._scratch.file

    def _open_as_stream(self) -> BinaryIO | None:
        """Open what exists under the name, or return None if it holds data that would be replaced."""
        mode = os.stat(self.path).st_mode
        if stat.S_ISDIR(mode):
            raise AgcError(f"{self.path} is a directory; choose another name with -o")
        self._is_disk = stat.S_ISBLK(mode)
        descriptor = descriptor_named(self.path)
        if descriptor is not None:
            return self._open_descriptor(descriptor)
        if stat.S_ISREG(mode) or (self._is_disk and not self._force):
            return None
        return open(self.path, "wb")

    def _open_descriptor(self, descriptor: int) -> BinaryIO:
        """Write through the descriptor, which knows its place. Opening its name would start the file afresh."""
        if not os.get_inheritable(descriptor):  # then agc opened it itself, and the user cannot have meant it
            raise self._system_error(errno.EBADF)
        return io.BufferedWriter(PatientWriter(io.FileIO(descriptor, "w", closefd=False)))

    def _system_error(self, number: int) -> OSError:
        return OSError(number, os.strerror(number), self.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._scratch:
            if not self._is_handed_on:
                self._scratch.remove()
        elif self.path != STANDARD:
            with contextlib.suppress(OSError):  # `keep` has reported what matters
                self._file.close()

    @property
    def is_terminal(self) -> bool:
        return is_terminal(self._file)

    def write(self, data: bytes | memoryview | Bytes) -> None:
        self.size += self._file.write(_view(data))
        if self._scratch:
            self._scratch.write_back(self.size, self.stays_cached)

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
        """Write the data at this offset. Return False if that lies behind what a stream has already passed."""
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

    def take_owner_of_source(self) -> None:
        """Give the file its input's owner, if allowed, since it is to take the input's place."""
        if self._scratch and self._source:
            copy_owner(self._source, self._file.fileno())

    def keep(self) -> str:
        """Finish, and return the name."""
        if not self._scratch:
            return self._finish_stream()
        self._scratch.finish_like(self._source)
        finished = Finished(self._scratch, self.path, self._real_path, may_replace=self._force)
        self._is_handed_on = True
        if self._publish_later:
            self._publish_later(finished)
        else:
            publish([finished])
        if finished.error:
            raise finished.error
        return self.path

    def keep_with_suffix(self, suffix: str, is_protected: Callable[[str], bool]) -> str:
        """Finish as NAME + suffix, or with .1, .2, ... after that if it is taken, and return the name.

        Not even --force replaces a path that is protected. A stream keeps the name that it has.
        """
        if not self._scratch:
            return self._finish_stream()
        self._scratch.finish_like(self._source)
        self._scratch.sync_and_close()
        name = shortened_to_fit(self.path + suffix)
        numbers = itertools.count(1)
        while is_protected(name) or os.path.isdir(name) or not self._scratch.publish(name, replace=self._force):
            name = shortened_to_fit(f"{self.path}{suffix}.{next(numbers)}")
        self._scratch.remove()
        sync_folder(os.path.dirname(name))
        return name

    def _finish_stream(self) -> str:
        self._file.flush()
        if self._is_disk:
            sync(self._file.fileno())
        return self.path


def _view(data: bytes | memoryview | Bytes) -> memoryview:
    # Before Python 3.12, numpy's types do not say that an array is a buffer.
    return memoryview(data)  # type: ignore[arg-type, unused-ignore]


# What a name leads to, and how to make it fit.


def identity_at(path_or_descriptor: str | int) -> Identity | None:
    """Return the file's identity, or None if it is missing or, like a terminal, does not give back what is written."""
    try:
        file = os.stat(path_or_descriptor)
    except OSError:
        return None
    if stat.S_ISBLK(file.st_mode):
        return (file.st_rdev,)  # a disk may have several nodes
    if stat.S_ISREG(file.st_mode) or (stat.S_ISFIFO(file.st_mode) and file.st_ino):  # Windows numbers no pipes
        return file.st_dev, file.st_ino
    return None


def _is_too_long(path: str) -> bool:
    """Ask the file system whether the name is too long, since some count bytes and others characters."""
    try:
        os.lstat(path)
    except OSError as error:
        return error.errno == errno.ENAMETOOLONG
    return False


def shortened_to_fit(path: str) -> str:
    """Return the path, with a digest in place of a part near the end if its name is too long."""
    if not _is_too_long(path):
        return path
    from hashlib import blake2s

    folder, name = os.path.split(path)
    digest = blake2s(os.fsencode(name), digest_size=_DIGEST_BYTES).hexdigest()
    start, end = name[:-_KEPT_AT_THE_END], name[-_KEPT_AT_THE_END:]
    shorter = (os.path.join(folder, f"{start[:length]}~{digest}~{end}") for length in range(len(start), 0, -1))
    return next((each for each in shorter if not _is_too_long(each)), path)
