"""Restoring a large file whose bytes have shifted, without a second copy of it."""

from __future__ import annotations

import errno
import os

import numpy as np

from agc.formats.mending import runs
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.listing import Entry
from agc.formats.side_file.reading import LONGEST_SPAN, Disk, Origin, write_at
from agc.formats.side_file.sums import SECTOR, by_sector, tags_of
from agc.formats.side_file.targets import Afresh, InPlace, changed_meanwhile
from agc.support.arrays import Bytes, Integers
from agc.support.syncing import sync


class Sliding(InPlace):
    """For a large file that must not change unless all of it can be restored: one that has shifted or was edited.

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
        self._stash = Afresh(folder, self.entry)
        self._stashed: list[tuple[int, int]] = []  # the start and the size of each piece, in the stash's order
        self._stash_size = 0

    @property
    def has_safe_order(self) -> bool:
        """Whether the moving sectors stand in their right order, as they do after deletions and insertions."""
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
            _reserve(descriptor, self.entry.size)
            for direction in (1, -1):
                self._slide(descriptor, direction)
            disk = Disk(self.folder, is_strict=True)
            position = 0
            for start, size in self._stashed:
                piece = np.empty(size, np.uint8)
                disk.read(self._stash.written_name, position, piece)
                write_at(descriptor, Origin(descriptor), start, piece)
                position += size
        self._stash.give_up()
        super().finish()

    def give_up(self) -> None:
        self._stash.give_up()

    def _slide(self, descriptor: int, direction: int) -> None:
        """Those that stand too late move from the first on (1), and those that stand too early from the last (-1)."""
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
                write_at(descriptor, Origin(descriptor), first * SECTOR + start, data[start : start + length])
            sync(descriptor)  # the next step overwrites where these bytes came from

    def _as_found(self, start: int, size: int) -> Bytes:
        data = np.empty(size, np.uint8)
        for part, position in self._origin.pieces(start, start + size):
            self._disk.read(self._origin.source, position, data[part])
        return data


def shift_of_each_sector(origin: Origin, count: int) -> Integers:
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
                os.ftruncate(descriptor, present)  # it may have grown part of the way
                raise
