"""The ways in which a file gets its right bytes back: in place, as a new file, or by sliding its parts.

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
from agc.formats.side_file.format import IndexCoding
from agc.formats.side_file.opening import SideFile, parity_origin
from agc.formats.side_file.paths import unfinished_name
from agc.formats.side_file.protect import pieces_around_parity
from agc.formats.side_file.reading import LONGEST_SPAN, Disk, Origin
from agc.formats.side_file.report import InTheWay
from agc.formats.side_file.sums import SECTOR, by_sector, tags_of
from agc.formats.side_file.undo_record import FileData, Recorder, tags_in
from agc.io.descriptors import (
    copy_extended_attributes,
    may_write,
    open_for_writing,
    reserve,
    set_attributes,
    set_time,
    write_at,
)
from agc.io.folder import BASE_ITSELF, Entry, Folder
from agc.io.system import copy_owner, sync, sync_and_close, sync_folder
from agc.support.arrays import Bytes, Integers

PARTIAL = ".partial"


def changed_meanwhile(folder: Folder, entry: Entry) -> OSError:
    return OSError(errno.EBUSY, "it has changed during the repair", folder.path_of(entry.name))


class Target(ABC):
    wants_good_blocks = False  # besides those that were bad

    def __init__(self, folder: Folder, entry: Entry, replaces: Entry | None) -> None:
        self.folder = folder
        self.entry = entry
        self.replaces = replaces  # the file that has the entry's name, as it was scanned
        self.written_name = entry.name  # the file that must reach the disk before `publish`

    @abstractmethod
    def write(self, start: int, data: Bytes) -> None: ...

    @abstractmethod
    def finish(self) -> None:
        """Set the size and the attributes, after every block has been written."""

    def sync(self) -> None:
        """Wait until the disk has the file. Any thread may call this."""
        with self.folder.at(self.entry.name):  # which names the file in an error
            sync_and_close(self.folder.open_file(self.written_name, os.O_RDONLY))

    def publish(self) -> None:  # noqa: B027 (a file that was mended in place has its name)
        """Give the file its name, after it was finished and has reached the disk."""

    @abstractmethod
    def give_up(self) -> None:
        """Clean up, in place of those three steps."""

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
    """Writes each block over a bad one at once, so the file only gets better. `found` is the file as scanned."""

    def __init__(self, folder: Folder, entry: Entry, found: Entry) -> None:
        super().__init__(folder, entry, found)
        self._latest_time = found.modified
        self._keeps_time = True

    def write(self, start: int, data: Bytes) -> None:
        with self._changing() as descriptor:
            write_at(descriptor, start, data.data)

    def finish(self) -> None:
        with self._changing() as descriptor:
            os.ftruncate(descriptor, self.entry.size)
            set_attributes(descriptor, self.entry)

    def give_up(self) -> None:
        """Leave what was written as it is."""

    @contextmanager
    def _changing(self) -> Iterator[int]:
        """Yield the open file, and then give it its time back, since with another it would pass for edited."""
        with self._opened() as descriptor:
            if os.fstat(descriptor).st_mtime_ns not in (self._latest_time, self.entry.modified):
                raise changed_meanwhile(self.folder, self.entry)
            try:
                yield descriptor
            finally:
                if self._keeps_time:
                    set_time(descriptor, self.entry.modified)
                self._latest_time = os.fstat(descriptor).st_mtime_ns


class NewFile(Target):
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
                write_at(descriptor, start, data.data)
            self._has_content = True

    def finish(self) -> None:
        self._create()
        former = self.folder.status(self.entry.name) if self.replaces else None
        with self._opened() as descriptor:
            os.ftruncate(descriptor, self.entry.size)
            if former is not None:
                copy_owner(former, descriptor)
                copy_extended_attributes(self.folder, self.entry.name, descriptor)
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
        """Finish a file that lacks some parts, and return the name to give it if it is worth keeping."""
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


class Sliding(InPlace):
    """Mends a large file that has shifted or was edited, and so must not change unless all of it can be restored.

    The sectors that it lacks are stashed. At the end the others slide to their places, in an order in which none is
    overwritten before it has moved, and then the stash fills the gaps.
    """

    def __init__(
        self, folder: Folder, entry: Entry, found: Entry, condition: Condition, member: int, is_edited: bool
    ) -> None:
        super().__init__(folder, entry, found)
        self._keeps_time = not is_edited  # or a revert that has failed would make the edit pass for damage
        self._tags = condition.index.tags[condition.matrix.sectors(condition.matrix.whole(member))]
        self._origin = condition.reader.origin(member)
        self._disk = condition.reader.disk
        self._shifts = shift_of_each_sector(self._origin, len(self._tags))
        self._is_moving = (self._shifts != 0) & ~condition.is_bad_sector(member)
        self._stash = NewFile(folder, self.entry)
        self._stashed: list[tuple[int, int]] = []  # the start and the size of each piece, in the stash's order
        self._stash_size = 0

    @property
    def has_safe_order(self) -> bool:
        """Return whether the moving sectors stand in their right order, as after deletions and insertions."""
        moving = np.flatnonzero(self._is_moving)
        return bool((np.diff(moving * SECTOR + self._shifts[moving]) >= SECTOR).all())

    def write(self, start: int, data: Bytes) -> None:
        is_wrong = by_sector(self._as_found(start, len(data)) != data)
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
        with self._changing() as descriptor:
            reserve(descriptor, self.entry.size)
            for direction in (1, -1):
                self._slide(descriptor, direction)
            disk = Disk(self.folder, is_strict=True)
            position = 0
            for start, size in self._stashed:
                piece = np.empty(size, np.uint8)
                disk.read(self._stash.written_name, position, piece)
                write_at(descriptor, start, piece.data)
                position += size
        self._stash.give_up()
        super().finish()

    def give_up(self) -> None:
        self._stash.give_up()

    def _slide(self, descriptor: int, direction: int) -> None:
        """Move those that stand too late from the first on (1), or those that stand too early from the last (-1)."""
        found = runs(self._is_moving & (np.sign(self._shifts) == direction)).tolist()
        stride = LONGEST_SPAN // SECTOR
        steps = [(first, min(first + stride, end)) for start, end in found for first in range(start, end, stride)]
        for first, end in steps[::direction]:
            data = self._as_found(first * SECTOR, min(end * SECTOR, self.entry.size) - first * SECTOR)
            if not np.array_equal(tags_of(data), self._tags[first:end]):
                raise changed_meanwhile(self.folder, self.entry)
            # A kill can cut a write short between two sectors, and a write runs upwards. So one that moves bytes up
            # must not be longer than their way, or it would overwrite those that it has yet to move.
            shortest_way = int(np.abs(self._shifts[first:end]).min())
            length = len(data) if direction == 1 else max(shortest_way // SECTOR, 1) * SECTOR
            for start in reversed(range(0, len(data), length)):
                write_at(descriptor, first * SECTOR + start, data[start : start + length].data)
            sync(descriptor)  # the next step overwrites where these bytes came from

    def _as_found(self, start: int, size: int) -> Bytes:
        data = np.empty(size, np.uint8)
        for part, position in self._origin.pieces(start, start + size):
            self._disk.read(self._origin.source, position, data[part])
        return data


def shift_of_each_sector(origin: Origin, count: int) -> Integers:
    pieces = np.searchsorted(origin.starts, np.arange(count) * SECTOR, side="right") - 1
    return np.array(origin.shifts, np.int64)[pieces]


class SideFileTarget:
    """Mends the side file. It is used like a Target, for the parity, but records its own changes."""

    def __init__(self, side: SideFile, recorder: Recorder) -> None:
        self._side = side
        self._recorder = recorder
        self._place, self._name = os.path.split(os.path.realpath(side.path))
        self._group = os.path.basename(side.path) if side.index.group else ""
        self._former = former = os.fstat(side.descriptor)
        self._entry = Entry(BASE_ITSELF, False, former.st_size, stat.S_IMODE(former.st_mode), former.st_mtime_ns)
        self._open_descriptor: int | None = None
        self._step: int | None = None
        # Another user's file that may not be written can still be replaced.
        self._is_afresh = side.is_shifted or not may_write(side.path) or former.st_nlink > 1
        self.wants_good_blocks = self._is_afresh

    def save_old_bytes(self, start: int, data: Bytes) -> None:
        """Record what `write` will overwrite."""
        self._save(self._pieces(start, data))

    def write(self, start: int, data: Bytes) -> None:
        self._write(self._pieces(start, data))

    def finish(self) -> None:
        side = self._side
        pieces = []
        if not side.is_whole_around_parity or self._is_afresh:
            pieces = list(pieces_around_parity(side.layout, IndexCoding(side.layout).encode(side.packed_index.data)))
        self._save(pieces)
        self._recorder.sync()
        self._write(pieces)
        descriptor = self._descriptor()
        os.ftruncate(descriptor, side.layout.size)
        set_time(descriptor, self._entry.modified)
        if self._is_afresh:
            copy_owner(self._former, descriptor)
            set_attributes(descriptor, self._entry)

    def sync(self) -> None:
        sync(self._descriptor())

    def publish(self) -> None:
        if self._is_afresh:
            if self._group:
                self._recorder.keep_group(self._side.path, self._side.layout.index_digest, generation=0)
            else:
                self._recorder.keep_side_file(self._side.path, self._side.layout.index_digest)
            with self._folder() as folder:
                folder.rename(unfinished_name(self._name), self._name)
            sync_folder(self._place)
        self._close()

    def finish_as_partial(self) -> None:
        """Write the headers and the index, which are known even if some parity is lost."""
        if not self._is_afresh and not self._side.is_whole_around_parity:
            self.finish()
            self.sync()

    def give_up(self) -> None:
        if self._is_afresh:
            with suppress(OSError), self._folder() as folder:
                folder.remove(unfinished_name(self._name))
        self._close()

    def _pieces(self, start: int, data: Bytes) -> list[tuple[int, Bytes]]:
        origin = parity_origin(self._side.descriptor, self._side.layout)
        return [(position, data[part]) for part, position in origin.pieces(start, start + len(data))]

    def _save(self, pieces: list[tuple[int, Bytes]]) -> None:
        if self._is_afresh or not self._recorder.is_on:
            return
        disk, descriptor, new_size = self._side.reader.disk, self._side.descriptor, self._side.layout.size
        if self._step is None:
            tags = tags_in(disk, descriptor, self._entry.size, new_size)
            sums = FileData(tags, np.empty(0, np.uint32), Origin(None))
            step = self._recorder.note_file(self._entry, self._entry._replace(size=new_size), sums, group=self._group)
            self._recorder.save(step, disk.pieces(descriptor, new_size, self._entry.size))
            self._step = step
        for position, data in pieces:
            for start, old in disk.pieces(descriptor, position, min(position + len(data), self._entry.size)):
                new = data[start - position :][: len(old)]
                self._recorder.save_differences(self._step, start, old, new, by_sector(old != new))

    def _write(self, pieces: list[tuple[int, Bytes]]) -> None:
        descriptor = self._descriptor()
        for position, data in pieces:
            write_at(descriptor, position, data.data)
        set_time(descriptor, self._entry.modified)  # it says when the set was protected

    def _descriptor(self) -> int:
        if self._open_descriptor is None:
            with self._folder() as folder:
                if self._is_afresh:
                    folder.remove(unfinished_name(self._name))  # a killed run may have left it
                    self._open_descriptor = folder.create(unfinished_name(self._name))
                else:
                    self._open_descriptor = open_for_writing(folder, self._name)
        return self._open_descriptor

    @contextmanager
    def _folder(self) -> Iterator[Folder]:
        """Yield the side file's own folder, which need not be the base."""
        with Folder(self._place) as folder:
            yield folder

    def _close(self) -> None:
        if self._open_descriptor is not None:
            os.close(self._open_descriptor)
        self._open_descriptor = None
