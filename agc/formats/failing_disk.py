"""Reading a file or a block device that has bad sectors.

A sector that cannot be read comes out as zeros, and is remembered, so that it can be an erasure. A failing disk
takes seconds over each bad sector and wears with every try, so a sector is tried twice at most: once within a large
read, and once by itself.
"""

from __future__ import annotations

import errno
import os
from collections.abc import Callable
from contextlib import suppress
from io import FileIO
from threading import Lock

import numpy as np

from agc.formats.erasure_map import ErasureMap
from agc.support.arrays import Bytes

SECTOR = 512  # the least that a disk can lose
_PAGE = 4096  # the least that most disks, and the page cache, do lose
_LARGEST_READ = 1 << 20  # after a failure this much is read sector by sector, and larger reads are no quicker
# Once so many pages have failed whole and none in part, the first bad sector of a page speaks for the rest of it.
_PAGES_TO_CONVINCE = 2

# What Linux reports for a bad medium, or for a checksum of the file system that does not fit. Anything else, such
# as a device that has gone, stays an error.
MEDIUM_ERRORS = {getattr(errno, name, errno.EIO) for name in ("EIO", "ENODATA", "EBADMSG", "EILSEQ", "EUCLEAN")}


class FailingDisk:
    """A stream from where the descriptor stands. Positions count from there.

    Whole sectors that `known_bad` names come out as zeros too, without being read. `advance` is told of each count.
    """

    def __init__(
        self, descriptor: int, known_bad: ErasureMap | None = None, advance: Callable[[int], None] = lambda count: None
    ) -> None:
        self._file = FileIO(descriptor, closefd=False)
        self._origin = self._file.tell()
        self._size = self._file.seek(0, os.SEEK_END) - self._origin
        self._advance = advance
        self._lock = Lock()  # of the descriptor's offset, since `read_skipped` comes from other threads
        self._position = 0
        self._careful_until = 0  # a large read has failed somewhere before here
        self._whole_pages_lost = 0
        self._has_lost_part_of_a_page = False
        self.unreadable = ErasureMap()  # what has failed so far
        self.bad_bytes = ErasureMap() if known_bad is None else known_bad.copy()  # that, and what the map names
        self._skipped = self.bad_bytes.whole_blocks(SECTOR, self._size)
        self._is_skipping = not self._skipped.is_empty
        if self._is_skipping:
            self._stop_reading_ahead()

    def readinto(self, buffer: memoryview, /) -> int:
        with self._lock:
            count = self._read_next(buffer[:_LARGEST_READ])
        self._position += count
        self._advance(count)
        return count

    def read_skipped(self, data: Bytes, base: int) -> bool:
        """Read after all what was skipped in `data`, which began at position `base`. False if nothing of it can be.

        This is a last resort, for data that is lost otherwise: a map may be wrong.
        """
        has_news = False
        with self._lock:
            for start, end in self._skipped.ranges(base, base + len(data)):
                target = data[start - base : end - base]
                self._read_carefully(target.data, start)
                has_news |= bool(target.any())
        return has_news

    def stop_skipping(self) -> None:
        """From now on, read whatever the map says."""
        self._is_skipping = False

    def _read_next(self, buffer: memoryview) -> int:
        start = self._position
        if self._is_skipping:
            for skipped_start, skipped_end in self._skipped.ranges(start, start + len(buffer))[:1]:
                if skipped_start == start:
                    return _zero(buffer[: skipped_end - start])
                buffer = buffer[: skipped_start - start]
        if start >= self._careful_until:
            count = self._try(buffer, start)
            if count is not None:
                return count
            self._careful_until = start + len(buffer)
            self._stop_reading_ahead()
        return self._read_carefully(buffer[: self._careful_until - start], start)

    def _try(self, buffer: memoryview, position: int) -> int | None:
        """One read. None if the medium fails."""
        try:
            self._file.seek(self._origin + position)
            return self._file.readinto(buffer)
        except OSError as error:
            if error.errno not in MEDIUM_ERRORS or position >= self._size:
                raise
            return None

    def _read_carefully(self, buffer: memoryview, start: int) -> int:
        """Fill the buffer page by page, as far as the input goes, and say how far that is."""
        end = min(start + len(buffer), max(self._size, start))
        position = start
        while position < end:
            page_end = min(self._next_edge(position, _PAGE), end)
            self._read_page(buffer[position - start : page_end - start], position)
            position = page_end
        return end - start

    def _read_page(self, page: memoryview, start: int) -> None:
        """Sector by sector. At the ends of a read it may be only part of a page."""
        loses_whole_pages = self._whole_pages_lost >= _PAGES_TO_CONVINCE and not self._has_lost_part_of_a_page
        lost = 0
        position = start
        while position < start + len(page):
            end = min(self._next_edge(position, SECTOR), start + len(page))
            sector = page[position - start : end - start]
            is_given_up = loses_whole_pages and position > start and lost == position - start
            if is_given_up or self.unreadable.holds(position) or self._try(sector, position) != len(sector):
                lost += _zero(sector)
                self.unreadable.add(position, end)
                self.bad_bytes.add(position, end)
            position = end
        if lost == _PAGE:
            self._whole_pages_lost += 1
        elif 0 < lost < len(page):
            self._has_lost_part_of_a_page = True

    def _next_edge(self, position: int, size: int) -> int:
        """Where the block of this size that holds the position ends. Blocks count from the start of the device."""
        return position + size - (self._origin + position) % size

    def _stop_reading_ahead(self) -> None:
        """Or else the system would run into bad sectors by itself."""
        with suppress(AttributeError, OSError):
            os.posix_fadvise(self._file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)


def _zero(buffer: memoryview) -> int:
    np.frombuffer(buffer, np.uint8)[:] = 0
    return len(buffer)
