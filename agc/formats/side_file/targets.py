"""The ways in which a file gets its right bytes back: in place, or afresh. sliding.py has a third.

A target is given confirmed blocks in any order, and then finished. It holds no file open in between, since a repair
may concern more files than a process can open.
"""

from __future__ import annotations

import errno
import os
import stat
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from agc.formats.side_file.folder import Folder
from agc.formats.side_file.hidden_names import unfinished_name
from agc.formats.side_file.listing import Entry
from agc.formats.side_file.reading import Origin, write_at
from agc.formats.side_file.report import InTheWay
from agc.support.arrays import Bytes
from agc.support.syncing import sync_and_close

PARTIAL = ".partial"
_NEVER_GIVEN = stat.S_ISUID | stat.S_ISGID  # to a file, on the word of a side file


def set_attributes(descriptor: int, entry: Entry) -> None:
    with suppress(OSError):  # not every file system has permissions
        os.fchmod(descriptor, entry.permissions if entry.is_folder else entry.permissions & ~_NEVER_GIVEN)
    set_time(descriptor, entry)


def set_time(descriptor: int, entry: Entry) -> None:
    with suppress(OSError, OverflowError):  # only the owner may set a time
        os.utime(descriptor, ns=(os.fstat(descriptor).st_atime_ns, entry.modified))


def changed_meanwhile(folder: Folder, entry: Entry) -> OSError:
    return OSError(errno.EBUSY, "it has changed during the repair", folder.path_of(entry.name))


def open_for_writing(folder: Folder, name: str) -> int:
    """If the file is read-only, its owner may lift that for the moment that opening takes."""
    with suppress(PermissionError):
        return folder.open_file(name, os.O_RDWR)
    reading = folder.open_file(name, os.O_RDONLY)
    try:
        mode = os.fstat(reading).st_mode
        with folder.at(name):
            os.fchmod(reading, mode | stat.S_IWUSR)
        try:
            return folder.open_file(name, os.O_RDWR)
        finally:
            os.fchmod(reading, mode)
    finally:
        os.close(reading)


def _copy_extended_attributes(folder: Folder, name: str, descriptor: int) -> None:
    """Tags and access lists are not in a side file, so the file that is replaced has the only copy."""
    with suppress(OSError, AttributeError), open(folder.open_file(name, os.O_RDONLY), "rb") as former:
        for key in os.listxattr(former.fileno()):
            if key != "security.capability":  # which is as strong as the setuid bit
                with suppress(OSError):
                    os.setxattr(descriptor, key, os.getxattr(former.fileno(), key))


class Target(ABC):
    wants_good_blocks = False  # besides those that were bad

    def __init__(self, folder: Folder, entry: Entry, replaces: Entry | None) -> None:
        self.folder = folder
        self.entry = entry
        self.replaces = replaces  # the file that has the entry's name, as it was surveyed
        self.written_name = entry.name  # the file that must reach the disk before `publish`

    @abstractmethod
    def write(self, start: int, data: Bytes) -> None: ...

    @abstractmethod
    def finish(self) -> None:
        """After every block has been written."""

    def sync(self) -> None:
        """Any thread may call this."""
        with self.folder.at(self.entry.name):  # which names the file in an error
            sync_and_close(self.folder.open_file(self.written_name, os.O_RDONLY))

    def publish(self) -> None:  # noqa: B027 (a file that was mended in place has its name)
        """After it was finished, and has reached the disk."""

    @abstractmethod
    def give_up(self) -> None:
        """In place of those three."""

    @contextmanager
    def _opened(self) -> Iterator[int]:
        descriptor = open_for_writing(self.folder, self.written_name)
        try:
            yield descriptor
        except OSError as error:
            error.filename = self.folder.path_of(self.entry.name)
            raise
        finally:
            os.close(descriptor)


class InPlace(Target):
    """Each block replaces a bad one at once, so the file only ever gets better. `found` is the file as surveyed."""

    def __init__(self, folder: Folder, entry: Entry, found: Entry) -> None:
        super().__init__(folder, entry, found)
        self._latest_time = found.modified
        self._keeps_time = True

    def write(self, start: int, data: Bytes) -> None:
        with self._changing() as descriptor:
            write_at(descriptor, Origin(descriptor), start, data)

    def finish(self) -> None:
        with self._changing() as descriptor:
            os.ftruncate(descriptor, self.entry.size)
            set_attributes(descriptor, self.entry)

    def give_up(self) -> None:
        """What was written stays."""

    @contextmanager
    def _changing(self) -> Iterator[int]:
        """The file gets its time back after each change, since with another it would pass for edited."""
        with self._opened() as descriptor:
            if os.fstat(descriptor).st_mtime_ns not in (self._latest_time, self.entry.modified):
                raise changed_meanwhile(self.folder, self.entry)
            try:
                yield descriptor
            finally:
                if self._keeps_time:
                    set_time(descriptor, self.entry)
                self._latest_time = os.fstat(descriptor).st_mtime_ns


class Afresh(Target):
    """A new file, which gets its name when it is complete. `replaces` is the file that may have that name."""

    wants_good_blocks = True

    def __init__(self, folder: Folder, entry: Entry, replaces: Entry | None = None) -> None:
        super().__init__(folder, entry, replaces)
        self.written_name = unfinished_name(entry.name)
        self._is_created = False
        self._has_content = False

    def write(self, start: int, data: Bytes) -> None:
        self._create()
        if data.any():  # zeros can stay a hole
            with self._opened() as descriptor:
                write_at(descriptor, Origin(descriptor), start, data)
            self._has_content = True

    def finish(self) -> None:
        self._create()
        former = self.folder.status(self.entry.name) if self.replaces else None
        with self._opened() as descriptor:
            os.ftruncate(descriptor, self.entry.size)
            if former is not None:
                with suppress(OSError):
                    os.fchown(descriptor, former.st_uid, former.st_gid)
                _copy_extended_attributes(self.folder, self.entry.name, descriptor)
            set_attributes(descriptor, self.entry)

    def publish(self) -> None:
        status = self.folder.status(self.entry.name)
        if status is not None and self.replaces is None:
            raise InTheWay.at(self.folder.path_of(self.entry.name))
        if status is not None and self.replaces is not None and status.st_mtime_ns != self.replaces.modified:
            raise changed_meanwhile(self.folder, self.entry)
        self.folder.rename(self.written_name, self.entry.name)

    def give_up(self) -> None:
        with suppress(OSError):
            self.folder.remove(self.written_name)

    def finish_as_partial(self) -> str | None:
        """In place of `finish`. Returns the name to give it, if it has parts that are worth keeping."""
        partial = self.entry.name + PARTIAL
        if not self._has_content or self.replaces or self.folder.status(partial) is not None:
            return None
        # It keeps the time of writing. With the entry's own it would pass for that file, moved.
        with self._opened() as descriptor:
            os.ftruncate(descriptor, self.entry.size)
        self.sync()
        return partial

    def _create(self) -> None:
        if not self._is_created:
            self.folder.remove(self.written_name)  # a killed run may have left it
            os.close(self.folder.create(self.written_name))
            self._is_created = True
