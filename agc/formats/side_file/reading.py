"""Reading the members of a set from wherever their bytes are now."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from agc.formats.side_file.matrix import Matrix, Span
from agc.formats.side_file.sums import SECTOR
from agc.io.bad_sectors import ErasureMap
from agc.io.descriptors import read_at
from agc.io.folder import Entry, Folder
from agc.io.system import MEDIUM_ERRORS
from agc.support.arrays import Bytes

LONGEST_SPAN = 2 << 20  # read at a time: whole blocks, long for a disk, and short for the processor's cache
_MOST_SPANS = 256  # in a batch, so that small files are shared among threads too
BATCHES_AT_ONCE = 8  # more threads would be waiting for the same disk

# A name in the base, or the descriptor of the side file.
Source = str | int


class Origin(NamedTuple):
    """Where a member's bytes are. From starts[i] on, each stands shifts[i] further on in the source."""

    source: Source | None  # None if they are nowhere
    starts: Sequence[int] = (0,)
    shifts: Sequence[int] = (0,)

    @property
    def is_shifted(self) -> bool:
        return any(self.shifts)

    def pieces(self, start: int, end: int) -> Iterator[tuple[slice, int]]:
        """Yield each part of the bytes [start, end), as a slice of just those, with its position in the source."""
        piece = bisect_right(self.starts, start) - 1
        at = start
        while at < end:
            stop = min(self.starts[piece + 1], end) if piece + 1 < len(self.starts) else end
            if stop > at:
                yield slice(at - start, stop - start), at + self.shifts[piece]
            at = stop
            piece += 1


class Disk:
    """Reads by position. What is absent comes out as zeros, and unless it is strict so does what cannot be read.

    A bad sector is tried twice at most: once within a large read, and once by itself.
    """

    def __init__(self, folder: Folder, is_strict: bool) -> None:
        self.folder = folder
        self.unreadable: dict[Source, ErasureMap] = {}
        self.errors: dict[Source, OSError] = {}  # of files that could not be read at all
        self._is_strict = is_strict

    def read(self, source: Source | None, position: int, buffer: Bytes) -> None:
        if source is None or source in self.errors or position + len(buffer) <= 0:
            buffer[:] = 0
            return
        if position < 0:
            buffer[:-position] = 0
            buffer = buffer[-position:]
            position = 0
        try:
            descriptor = source if isinstance(source, int) else self.folder.open_file(source, os.O_RDONLY)
            try:
                self._read_around_bad_sectors(source, descriptor, position, buffer)
            finally:
                if isinstance(source, str):
                    os.close(descriptor)
        except OSError as error:
            if isinstance(source, str):
                error.filename = self.folder.path_of(source)
            if self._is_strict:
                raise
            self.errors[source] = error
            buffer[:] = 0

    def pieces(self, source: Source, start: int, end: int) -> Iterator[tuple[int, Bytes]]:
        """Yield the bytes [start, end) in pieces, each with its position."""
        for position in range(start, end, LONGEST_SPAN):
            data = np.empty(min(LONGEST_SPAN, end - position), np.uint8)
            self.read(source, position, data)
            yield position, data

    def note_rename(self, name: str, new_name: str) -> None:
        if name in self.unreadable:
            self.unreadable[new_name] = self.unreadable.pop(name)

    def _read_around_bad_sectors(self, source: Source, descriptor: int, position: int, buffer: Bytes) -> None:
        end = position + len(buffer)
        known = self.unreadable[source].ranges(position, end) if source in self.unreadable else []
        start = position
        for bad_start, bad_end in [*known, (end, end)]:
            part = buffer[start - position : bad_start - position]
            if not self._try(descriptor, start, part):
                self._read_sector_by_sector(source, descriptor, start, part)
            if bad_end > bad_start:
                buffer[bad_start - position : bad_end - position] = 0
            start = bad_end

    def _read_sector_by_sector(self, source: Source, descriptor: int, position: int, buffer: Bytes) -> None:
        size = os.fstat(descriptor).st_size
        for edge in range(position - position % SECTOR, position + len(buffer), SECTOR):
            start = max(edge, position)
            sector = buffer[start - position : edge + SECTOR - position]
            if not self._try(descriptor, start, sector):
                sector[:] = 0
                self.unreadable.setdefault(source, ErasureMap()).add(edge, max(min(edge + SECTOR, size), edge + 1))

    def _try(self, descriptor: int, position: int, buffer: Bytes) -> bool:
        """Fill the buffer, and return False if the medium fails."""
        try:
            buffer[read_at(descriptor, position, buffer.data) :] = 0
        except OSError as error:
            if self._is_strict or error.errno not in MEDIUM_ERRORS:
                raise
            return False
        return True


class SetReader:
    """Reads each member from the file of its own name, unless `origins` says otherwise. It begins at `start` there."""

    def __init__(self, disk: Disk, entries: list[Entry], matrix: Matrix, parity: Origin, start: int = 0) -> None:
        self.disk = disk
        self.matrix = matrix
        self.origins = {matrix.parity: parity}
        self._entries = entries
        self._shifts = (start,)

    def origin(self, member: int) -> Origin:
        return self.origins.get(member) or Origin(self._entries[member].name, shifts=self._shifts)

    def read(self, span: Span) -> Bytes:
        data = np.empty(span.size, np.uint8)
        self.read_into(span, data)
        return data

    def read_stream(self, position: int, buffer: Bytes) -> None:
        filled = 0
        for offset, span in self.matrix.spans_at(position, len(buffer)):
            self.read_into(span, buffer[offset : offset + span.size])
            filled = offset + span.size
        buffer[filled:] = 0  # the gap after the last file

    def read_into(self, span: Span, buffer: Bytes) -> None:
        origin = self.origin(span.member)
        for part, position in origin.pieces(span.start, span.end):
            self.disk.read(origin.source, position, buffer[part])


def batches(spans: Iterable[Span]) -> Iterator[list[Span]]:
    """Yield the same bytes in portions for one thread: a part of a large span, or many small ones."""
    batch: list[Span] = []
    size = 0
    for member, first, end in spans:
        for start in range(first, end, LONGEST_SPAN):
            batch.append(Span(member, start, min(start + LONGEST_SPAN, end)))
            size += batch[-1].size
            if size >= LONGEST_SPAN or len(batch) >= _MOST_SPANS:
                yield batch
                batch = []
                size = 0
    if batch:
        yield batch
