"""An erasure map lists the bad bytes of an input. It comes from a map file, or from the read errors of a disk."""

from __future__ import annotations

import os
import re
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from io import FileIO
from itertools import chain
from threading import Lock

import numpy as np

from agc.io import text
from agc.io.pipes import Source
from agc.io.streams import Readable
from agc.io.system import MEDIUM_ERRORS, is_on_disk, read_once, stop_reading_ahead
from agc.support.arrays import Bytes, Integers, Mask
from agc.support.errors import AgcError


class ErasureMap:
    """This holds the bad bytes of one input, as ranges [start, end). One thread may add while others ask."""

    def __init__(self, ranges: Iterable[tuple[int, int]] | Integers = ()) -> None:
        """The ranges may overlap, and come in any order."""
        edges = np.asarray(ranges if isinstance(ranges, np.ndarray) else list(ranges), np.int64).reshape(-1, 2)
        edges = edges[edges[:, 0] < edges[:, 1]]
        edges = edges[np.argsort(edges[:, 0])]
        reached = np.maximum.accumulate(edges[:, 1])
        opens = np.append(True, edges[1:, 0] > reached[:-1])[: len(edges)]  # whether each touches none before it
        self._lock = Lock()
        # Both rise, since ranges that touch are joined.
        self._starts = array("q", edges[opens, 0].tobytes())
        self._ends = array("q", reached[np.roll(opens, -1)].tobytes())

    @property
    def is_empty(self) -> bool:
        return not self._starts

    @property
    def byte_count(self) -> int:
        with self._lock:
            return sum(self._ends) - sum(self._starts)

    def add(self, start: int, end: int) -> None:
        with self._lock:
            first = bisect_left(self._ends, start)
            after = bisect_right(self._starts, end)
            self._starts[first:after] = array("q", [min([start, *self._starts[first:after]])])
            self._ends[first:after] = array("q", [max([end, *self._ends[first:after]])])

    def ranges(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Return the bad parts of the bytes from start to stop, in order."""
        with self._lock:
            inside = slice(bisect_right(self._ends, start), bisect_left(self._starts, stop))
            return [(max(low, start), min(high, stop)) for low, high in zip(self._starts[inside], self._ends[inside])]

    def holds(self, position: int) -> bool:
        return bool(self.ranges(position, position + 1))

    def mask(self, start: int, stop: int) -> Mask | None:
        """Return which of the bytes from start to stop are bad, or None if none is."""
        ranges = self.ranges(start, stop)
        if not ranges:
            return None
        mask = np.zeros(stop - start, bool)
        for bad_start, bad_end in ranges:
            mask[bad_start - start : bad_end - start] = True
        return mask

    def copy(self) -> ErasureMap:
        return ErasureMap(np.stack([np.array(self._starts, np.int64), np.array(self._ends, np.int64)], axis=1))

    def whole_blocks(self, block_size: int, input_size: int) -> ErasureMap:
        """Return the blocks of an input that lie wholly in the map. The last one may be short."""
        starts = np.array(self._starts, np.int64)
        ends = np.array(self._ends, np.int64)
        whole_ends = np.where(ends >= input_size, input_size, ends - ends % block_size)
        return ErasureMap(np.stack([starts + -starts % block_size, whole_ends], axis=1))


# Reading a file or a block device that has bad sectors.
#
# A sector that cannot be read comes out as zeros, and is remembered, so that it can be an erasure. A failing disk
# takes seconds over each bad sector and wears with every try, so a sector is tried twice at most: once within a large
# read, and once by itself.


SECTOR = 512  # the least that a disk can lose
_PAGE = 4096  # the least that most disks, and the page cache, do lose
_LARGEST_READ = 1 << 20  # after a failure this much is read sector by sector, and larger reads are no quicker
# Once so many pages have failed whole and none in part, the first bad sector of a page speaks for the rest of it.
_PAGES_TO_CONVINCE = 2


class FailingDisk:
    """This reads from where the descriptor stands, and goes on past bad sectors. Positions count from there.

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
        if self._is_skipping:  # the system would run into the bad sectors by itself
            stop_reading_ahead(self._file.fileno())

    def readinto(self, buffer: memoryview, /) -> int:
        with self._lock:
            count = self._read_next(buffer[:_LARGEST_READ])
        self._position += count
        self._advance(count)
        return count

    def read_skipped(self, data: Bytes, base: int) -> bool:
        """Read after all what was skipped in `data`, which began at `base`. Return whether that brought anything.

        This is a last resort, for data that is lost otherwise: a map may be wrong.
        """
        has_news = False
        with self._lock:
            for start, end in self._skipped.ranges(base, base + len(data)):
                target = data[start - base : end - base]
                self.read_carefully(target.data, start)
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
            stop_reading_ahead(self._file.fileno())
        return self.read_carefully(buffer[: self._careful_until - start], start)

    def _try(self, buffer: memoryview, position: int) -> int | None:
        """Read once and return the count, or None if the medium fails."""
        try:
            return read_once(self._file, self._origin + position, buffer)
        except OSError as error:
            if error.errno not in MEDIUM_ERRORS or position >= self._size:
                raise
            return None

    def read_carefully(self, buffer: memoryview, start: int) -> int:
        """Fill the buffer page by page, as far as the input goes, and say how far that is."""
        end = min(start + len(buffer), max(self._size, start))
        position = start
        while position < end:
            page_end = min(self._next_edge(position, _PAGE), end)
            self._read_page(buffer[position - start : page_end - start], position)
            position = page_end
        return end - start

    def _read_page(self, page: memoryview, start: int) -> None:
        """Read a page sector by sector. At the ends of a read it may be only part of a page."""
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
        """Return the end of the block of this size that holds the position. Blocks count from the device's start."""
        return position + size - (self._origin + position) % size


def _zero(buffer: memoryview) -> int:
    np.frombuffer(buffer, np.uint8)[:] = 0
    return len(buffer)


# The file that names bad bytes. A line is one of these:
#
#     OFFSET                  one byte
#     OFFSET LENGTH           a stretch
#     OFFSET LENGTH STATUS    a block in a map of GNU ddrescue
#
# A number with 0x is hex. A leading zero makes it octal for ddrescue, and in the other lines is only padding.


_NUMBER = re.compile("0x[0-9a-f]{1,16}|[0-9]{1,22}")  # as many digits as 64 bits take
_CELL_BORDER = re.compile("[,;\t]")  # beside a lone number, which may then be a length as well as an offset
_LARGEST_NUMBER = 1 << 61  # past the end of any file, and the sum of two still fits an int64
_LONGEST_LINE = 1 << 20  # generous for a comment, and a file without line ends is refused before it fills the memory

# ddrescue ends each line with a status. Only one of them means that the bytes were read.
_STATUSES = set("?*/%-+fg")
_RESCUED = "+"

_LONGEST_QUOTE = 20  # characters of a bad line in its error
_CURE = "give an offset and perhaps a length on each line, or a ddrescue map"


def read_map(stream: Readable) -> ErasureMap:
    """Return the map that a text spells, or raise AgcError at the first line that is not part of one."""
    edges = array("q")  # the start and the end of each range; a list would take seven times the memory
    for start, end in _bad_ranges(stream):
        if edges and edges[-1] == start:
            edges[-1] = end
        else:
            edges.extend((start, end))
    return ErasureMap(np.frombuffer(edges, np.int64).reshape(-1, 2))


def _bad_ranges(stream: Readable) -> Iterator[tuple[int, int]]:
    is_first = True
    is_of_ddrescue = False
    for line_number, line in enumerate(chain.from_iterable(text.line_groups(stream, _LONGEST_LINE, text.Pace())), 1):
        tokens = _tokens(line, line_number)
        if not tokens:
            continue
        # ddrescue's first line says where it stopped, and has a status in place of the length.
        if is_first and len(tokens) > 1 and tokens[1] in _STATUSES:
            is_of_ddrescue = True
        elif len(tokens) == 1 and is_of_ddrescue:
            raise AgcError(f"line {line_number} of this ddrescue map has no size and no status; complete it")
        else:
            offset, length = _offset_and_length(tokens, line_number)
            if tokens[-1] != _RESCUED:
                yield offset, offset + length
        is_first = False


def _tokens(line: str, line_number: int) -> list[str]:
    if len(line) >= _LONGEST_LINE:
        raise AgcError(f"line {line_number} is far too long; {_CURE}")
    tokens = text.tokens_before_comment(line)
    mark = text.spreadsheet_error(line) if len(tokens) < 2 else None
    if mark:
        raise AgcError(f"line {line_number} has the spreadsheet error {mark}; correct that cell")
    if len(tokens) == 1 and _CELL_BORDER.search(line.partition("#")[0]):
        raise AgcError(f"line {line_number} has one number and an empty cell; fill that in, or remove the separator")
    return tokens


def _offset_and_length(tokens: list[str], line_number: int) -> tuple[int, int]:
    has_status = len(tokens) == 3 and tokens[2] in _STATUSES
    numbers = tokens[:2] if has_status else tokens
    if len(numbers) > 2 or not all(map(_NUMBER.fullmatch, numbers)):
        shown = " ".join(tokens)[:_LONGEST_QUOTE]
        raise AgcError(f"line {line_number}: {shown!a} is not one or two whole numbers; {_CURE}")
    offset = _value(numbers[0], has_status, line_number)
    return offset, _value(numbers[1], has_status, line_number) if len(numbers) == 2 else 1


def _value(number: str, may_be_octal: bool, line_number: int) -> int:
    base = 10
    if number.startswith("0x"):
        base = 16
    elif may_be_octal and number.startswith("0"):
        base = 8
    try:
        return min(int(number, base), _LARGEST_NUMBER)
    except ValueError:
        raise AgcError(
            f"line {line_number}: {number} is not octal, as a leading zero says in a ddrescue map; drop the zero"
        ) from None


def as_disk(source: Source, bad_bytes: ErasureMap | None) -> FailingDisk | None:
    """Return the input as a disk whose bad sectors can be passed over, if it is a file or a block device."""
    if source.descriptor is None or source.stat is None or not is_on_disk(source.stat):
        return None
    return FailingDisk(source.descriptor, bad_bytes, source.count)
