"""The three ways in which a file gets its right bytes back.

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

import numpy as np

from agc.formats.mending import runs
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.listing import Entry
from agc.formats.side_file.reading import LONGEST_SPAN, Disk, Origin, write_at
from agc.formats.side_file.report import InTheWay
from agc.formats.side_file.sums import SECTOR, tags_of
from agc.formats.side_file.survey import hidden_name
from agc.support.arrays import Bytes, Integers
from agc.support.syncing import sync

PARTIAL = ".partial"
_NEVER_GIVEN = stat.S_ISUID | stat.S_ISGID  # to a file, on the word of a side file


def set_attributes(descriptor: int, entry: Entry) -> None:
    with suppress(OSError):  # not every file system has permissions
        os.fchmod(descriptor, entry.permissions if entry.is_folder else entry.permissions & ~_NEVER_GIVEN)
    with suppress(OSError, OverflowError):  # only the owner may set a time
        os.utime(descriptor, ns=(os.fstat(descriptor).st_atime_ns, entry.modified))


class Target(ABC):
    wants_good_blocks = False  # besides those that were bad

    def __init__(self, folder: Folder, entry: Entry) -> None:
        self.folder = folder
        self.entry = entry
        self.written_name = entry.name  # the file that must reach the disk before `publish`

    @abstractmethod
    def write(self, start: int, data: Bytes) -> None: ...

    @abstractmethod
    def finish(self) -> None:
        """After every block has been written."""

    def publish(self) -> None:  # noqa: B027 (a file that was mended in place has its name)
        """After it was finished, and has reached the disk."""

    @abstractmethod
    def give_up(self, may_keep_parts: bool) -> str | None:
        """In place of those two. Returns the name under which some parts were kept, if there is one."""

    @contextmanager
    def _opened(self) -> Iterator[int]:
        try:
            descriptor = self.folder.open_file(self.written_name, os.O_RDWR)
        except PermissionError:
            descriptor = self._open_read_only_file()
        try:
            yield descriptor
        except OSError as error:
            error.filename = self.folder.path_of(self.entry.name)
            raise
        finally:
            os.close(descriptor)

    def _open_read_only_file(self) -> int:
        """Its owner may lift the protection for the moment that opening takes."""
        reading = self.folder.open_file(self.written_name, os.O_RDONLY)
        try:
            mode = os.fstat(reading).st_mode
            with self.folder.at(self.written_name):
                os.fchmod(reading, mode | stat.S_IWUSR)
            try:
                return self.folder.open_file(self.written_name, os.O_RDWR)
            finally:
                os.fchmod(reading, mode)
        finally:
            os.close(reading)


class InPlace(Target):
    """Each block replaces a bad one at once, so the file only ever gets better."""

    def __init__(self, folder: Folder, entry: Entry) -> None:
        super().__init__(folder, entry)
        self._is_touched = False

    def write(self, start: int, data: Bytes) -> None:
        with self._opened() as descriptor:
            self._is_touched = True
            write_at(descriptor, Origin(descriptor), start, data)

    def finish(self) -> None:
        with self._opened() as descriptor:
            self._is_touched = True
            os.ftruncate(descriptor, self.entry.size)
            set_attributes(descriptor, self.entry)

    def give_up(self, may_keep_parts: bool) -> None:
        if self._is_touched:  # with another time it would pass for edited
            with suppress(OSError), self._opened() as descriptor:
                set_attributes(descriptor, self.entry)


class Afresh(Target):
    """A new file, which gets its name when it is complete. `replaces` says whether that name may be taken."""

    wants_good_blocks = True

    def __init__(self, folder: Folder, entry: Entry, replaces: bool) -> None:
        super().__init__(folder, entry)
        self.written_name = hidden_name(entry.name, ".tmp")
        self._replaces = replaces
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
        former = self.folder.status(self.entry.name) if self._replaces else None
        with self._opened() as descriptor:
            os.ftruncate(descriptor, self.entry.size)
            if former is not None:
                with suppress(OSError):
                    os.fchown(descriptor, former.st_uid, former.st_gid)
            set_attributes(descriptor, self.entry)

    def publish(self) -> None:
        self._give_name(self.entry.name)

    def give_up(self, may_keep_parts: bool) -> str | None:
        with suppress(OSError):
            if may_keep_parts and self._has_content and not self._replaces:
                self.finish()
                self._give_name(self.entry.name + PARTIAL)
                return self.entry.name + PARTIAL
        with suppress(OSError):
            self.folder.remove(self.written_name)
        return None

    def _create(self) -> None:
        if not self._is_created:
            self.folder.remove(self.written_name)  # a killed run may have left it
            os.close(self.folder.create(self.written_name))
            self._is_created = True

    def _give_name(self, name: str) -> None:
        if not self._replaces and self.folder.status(name) is not None:
            raise InTheWay.at(self.folder.path_of(name))
        self.folder.rename(self.written_name, name)


class Sliding(InPlace):
    """For a large file that must not change unless all of it can be restored: one that has shifted or was edited.

    The sectors that it lacks are stashed. At the end the others slide to their places, in an order in which none is
    overwritten before it has moved, and then the stash fills the gaps.
    """

    def __init__(self, folder: Folder, condition: Condition, member: int) -> None:
        super().__init__(folder, condition.index.entries[member])
        self._tags = condition.index.tags[condition.matrix.sectors(condition.matrix.whole(member))]
        self._origin = condition.reader.origin(member)
        self._disk = condition.reader.disk
        self._shifts = _shift_of_each_sector(self._origin, len(self._tags))
        self._is_moving = (self._shifts != 0) & ~condition.is_bad_sector(member)
        self._stash = Afresh(folder, self.entry, replaces=False)
        self._stashed: list[tuple[int, int]] = []  # the start and the size of each piece, in the stash's order
        self._stash_size = 0

    @property
    def has_safe_order(self) -> bool:
        """Whether the moving sectors stand in their right order, as they do after deletions and insertions."""
        moving = np.flatnonzero(self._is_moving)
        return bool((np.diff(moving * SECTOR + self._shifts[moving]) >= SECTOR).all())

    def write(self, start: int, data: Bytes) -> None:
        is_wrong = np.logical_or.reduceat(self._as_found(start, len(data)) != data, np.arange(0, len(data), SECTOR))
        sectors = slice(start // SECTOR, start // SECTOR + len(is_wrong))
        # A sector that is right only by luck, such as an unreadable one of zeros, has no tag to move it by.
        is_wrong |= ~self._is_moving[sectors] & (self._shifts[sectors] != 0)
        self._is_moving[sectors] &= ~is_wrong
        for first, end in runs(is_wrong).tolist():
            piece = data[first * SECTOR : end * SECTOR]
            self._stash.write(self._stash_size, piece)
            self._stashed.append((start + first * SECTOR, len(piece)))
            self._stash_size += len(piece)

    def finish(self) -> None:
        with self._opened() as descriptor:
            self._is_touched = True
            _reserve(descriptor, self.entry.size)
            for direction in (1, -1):
                self._slide(descriptor, direction)
            position = 0
            for start, size in self._stashed:
                piece = np.empty(size, np.uint8)
                Disk(self.folder, is_strict=True).read(self._stash.written_name, position, piece)
                write_at(descriptor, Origin(descriptor), start, piece)
                position += size
        super().finish()
        self._stash.give_up(may_keep_parts=False)

    def give_up(self, may_keep_parts: bool) -> None:
        super().give_up(may_keep_parts)
        self._stash.give_up(may_keep_parts=False)

    def _slide(self, descriptor: int, direction: int) -> None:
        """Those that stand too late move from the first on (1), and those that stand too early from the last (-1)."""
        found = runs(self._is_moving & (np.sign(self._shifts) == direction)).tolist()
        stride = LONGEST_SPAN // SECTOR
        steps = [(first, min(first + stride, end)) for start, end in found for first in range(start, end, stride)]
        for first, end in steps[::direction]:
            data = self._as_found(first * SECTOR, min(end * SECTOR, self.entry.size) - first * SECTOR)
            if not np.array_equal(tags_of(data), self._tags[first:end]):
                raise OSError(errno.EIO, "it has changed during the repair")
            write_at(descriptor, Origin(descriptor), first * SECTOR, data)
            sync(descriptor)  # the next step overwrites where these bytes came from

    def _as_found(self, start: int, size: int) -> Bytes:
        data = np.empty(size, np.uint8)
        for part, position in self._origin.pieces(start, start + size):
            self._disk.read(self._origin.source, position, data[part])
        return data


def _shift_of_each_sector(origin: Origin, count: int) -> Integers:
    pieces = np.searchsorted(origin.starts, np.arange(count) * SECTOR, side="right") - 1
    return np.array(origin.shifts, np.int64)[pieces]


def _reserve(descriptor: int, size: int) -> None:
    """So that a full disk stops a file from growing before anything in it has moved."""
    present = os.fstat(descriptor).st_size
    if size > present and hasattr(os, "posix_fallocate"):
        try:
            os.posix_fallocate(descriptor, present, size - present)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                raise
