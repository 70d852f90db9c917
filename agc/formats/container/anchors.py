"""An anchor is a copy of a header that was found in the input. It fixes the position of the cells around it.

Throughout, `data` is a stretch of the input that begins at its position `base`. A position counts from the start of
the input, and an index from the start of `data`.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from agc.formats.container.format import (
    BYTES_FOR_ANOTHER_COPY,
    FEWEST_COPIES,
    LONGEST_HEADER,
    VERSION,
    FrameLayout,
    Header,
    header_size,
    layout_of,
    parse_fixed_part,
    parse_header,
)
from agc.formats.container.marker import MARKER
from agc.formats.header_blocks import BLOCK, PAYLOAD, find_markers, read_payloads
from agc.io.streams import Joined, Readable, fill
from agc.support.arrays import Bytes, Integers

_BLOCKS_AT_A_TIME = 4096  # decoded together, so that a flood of markers takes little memory


@dataclass(frozen=True)
class Anchor:
    """This is one copy of a header, with the position where it was found.

    It fixes the position of the cells around it.
    """

    position: int
    copy: int  # its number among the frame's copies
    header: Header

    @property
    def layout(self) -> FrameLayout:
        """Return the layout of its frame. This and all below raise AgcError if agc cannot read such a frame."""
        return layout_of(self.header)

    @property
    def copy_in_range(self) -> int:
        """Return the copy's number. A header is untrusted, so a number past the last copy counts as the last."""
        return min(self.copy, self.layout.copies - 1)

    @property
    def is_last_copy(self) -> bool:
        return self.copy >= self.layout.copies - 1

    @property
    def frame_start(self) -> int:
        """Return where its frame starts, if no bytes were lost or added before this copy."""
        return self.position - int(self.layout.copy_positions[self.copy_in_range])

    @property
    def frame_end(self) -> int:
        return self.frame_start + self.layout.size


def scan(data: Bytes, base: int) -> list[Anchor]:
    """Return every readable header that still has half of its marker, in the order of their positions."""
    indices = find_markers(data, MARKER)
    parts = (indices[first : first + _BLOCKS_AT_A_TIME] for first in range(0, len(indices), _BLOCKS_AT_A_TIME))
    return [anchor for part in parts for anchor in _read_anchors(data, base, part)]


def anchor_at(data: Bytes, base: int, position: int) -> Anchor | None:
    return next(iter(_read_anchors(data, base, np.array([position - base]))), None)


def _read_anchors(data: Bytes, base: int, indices: Integers) -> list[Anchor]:
    """Return the headers that are readable at these indices. Their first blocks are decoded together."""
    indices = indices[(indices >= 0) & (indices <= len(data) - BLOCK)]
    anchors = []
    for index, payload in zip(indices.tolist(), read_payloads(data, indices)):
        if payload is None:
            continue
        fixed = parse_fixed_part(payload)
        if fixed.version == 0:  # a block of zeros is a codeword too
            continue
        if fixed.version > VERSION:
            marker = np.frombuffer(MARKER, np.uint8)
            if 2 * np.count_nonzero(data[index : index + len(marker)] == marker) <= len(marker):
                continue  # a side file has half of this marker, and versions of its own
            # It may be a stray, so it is weighed like any other, and refused only if it wins.
            unreadable = Header("", "", 0, 0, 0, True, b"", newer_version=fixed.version)
            anchors.append(Anchor(base + index, 0, unreadable))
            continue
        size = header_size(fixed.name_size)
        if size > LONGEST_HEADER or index + size > len(data):
            continue
        header = parse_header(payload + _later_payloads(data, index, size))
        if header is not None:
            anchors.append(Anchor(base + index, fixed.copy, header))
    return anchors


def _later_payloads(data: Bytes, index: int, size: int) -> bytes:
    """Return the payloads of a header's blocks after the first. A lost one gives zeros, which no name has."""
    if size == BLOCK:
        return b""
    payloads = read_payloads(data, np.arange(index + BLOCK, index + size, BLOCK))
    return b"".join(payload or bytes(PAYLOAD) for payload in payloads)


@dataclass
class Frame:
    """A frame has been found, but not yet read. Each copy of its header implies a position at which it starts.

    In a whole frame all copies imply the same start. Bytes lost or added between two copies make theirs differ.
    """

    header: Header
    layout: FrameLayout
    data: Bytes  # the input around the frame; it may lack either end of it
    base: int  # the position of data[0] in the input
    starts: dict[int, int]  # by the number of each copy that was found, the start that it implies; never empty

    @property
    def start(self) -> int:
        """Return where the frame starts in the input, going by the first copy that was found."""
        return self.starts[min(self.starts)]

    @property
    def end(self) -> int:
        """Return where the frame ends in the input, going by the last copy that was found."""
        last_copy = max(self.starts)
        return self.starts[last_copy] + self.layout.size

    @property
    def last_copy_end(self) -> int:
        """Return where the last copy that was found ends. The frame may have lost any amount after that."""
        last_copy = max(self.starts)
        return self.starts[last_copy] + int(self.layout.copy_positions[last_copy]) + self.layout.header_size

    def cell_indices(self, cells: Integers) -> Integers:
        """Return where in `data` these cells stand, going by the copy before each. They may lie outside it."""
        copies = sorted(self.starts)
        starts = np.array([self.starts[copy] for copy in copies])
        nearest = latest_at_or_before(self.layout.cells_before_copy[copies], cells)
        return starts[nearest] - self.base + self.layout.cell_positions(cells)

    @property
    def is_shifted(self) -> bool:
        """Return whether the copies disagree about the start."""
        return len(set(self.starts.values())) > 1


def latest_at_or_before(rising: Integers, values: Integers) -> Integers:
    """Return for each value the index of the last entry of `rising` that is not greater, or else 0."""
    return np.maximum(np.searchsorted(rising, values, "right") - 1, 0)


class Window:
    """A window holds a stream's bytes from position `base` to `end`. It only moves forwards, so a pipe will do.

    Loading puts a new array in `data` and leaves the old one alone, so other threads may go on working with that.
    """

    def __init__(self, stream: Readable) -> None:
        self._stream = stream
        self.data: Bytes = np.empty(0, np.uint8)
        self.base = 0
        self.has_ended = False  # whether `end` is known to be the end of the stream
        self.scanned_to = 0
        self.anchors: list[Anchor] = []  # found before `scanned_to`, in order; the caller removes those it is done with

    @property
    def end(self) -> int:
        return self.base + len(self.data)

    @property
    def reach(self) -> int:
        """Return the position before which no header is cut off by the window's end, unless the stream ends there."""
        return self.end if self.has_ended else self.end - LONGEST_HEADER

    def load(self, keep_from: int, end: int) -> None:
        """Reach to `end`, and on by a header that might start there. What lies before `keep_from` may be dropped."""
        wanted = end + LONGEST_HEADER - self.end
        if wanted <= 0 or self.has_ended:
            return
        kept = self.data[max(keep_from - self.base, 0) :]
        # A header may claim far more than there is. That costs nothing, as pages are untouched until bytes arrive.
        data = np.empty(len(kept) + wanted, np.uint8)
        data[: len(kept)] = kept
        count = fill(self._stream, data[len(kept) :])
        self.has_ended = count < wanted
        self.base = self.end - len(kept)
        self.data = data[: len(kept) + count]

    @property
    def is_scanned(self) -> bool:
        """Return whether the whole stream has been scanned."""
        return self.has_ended and self.scanned_to >= self.end

    def scan_to(self, end: int) -> None:
        """Add the headers that start before `end` to `anchors`, as far as the stream is loaded."""
        start = max(self.scanned_to, self.base)
        end = min(end, self.end)
        stretch = self.between(start, end + LONGEST_HEADER)
        self.anchors += [anchor for anchor in scan(stretch, start) if anchor.position < end]
        self.scanned_to = max(end, self.scanned_to)

    def anchors_at(self, positions: Integers) -> list[Anchor]:
        """Return the headers that are readable at these positions. They need no marker."""
        return _read_anchors(self.data, self.base, positions - self.base)

    def between(self, start: int, end: int) -> Bytes:
        """Return the bytes of this range, as far as they are loaded."""
        return self.data[max(start - self.base, 0) : max(end - self.base, 0)]

    def rest(self) -> Readable:
        """Return the stream again, from `base` on. The window is of no more use once that is read."""
        return Joined(iter([self.data]), None if self.has_ended else self._stream)


# How much of an input speaks for a header.
#
# Damage can bring in headers of other containers, of older versions of this one, and of other places in it. So no
# single copy is believed. Each copy stands for the bytes that follow it, and a header weighs as much as its copies
# stand for.


Key = TypeVar("Key", bound=Hashable)
Container = tuple[bytes, str, int]  # what all headers of one container share


def container_of(header: Header) -> Container:
    return header.container, header.code_name, header.newer_version


def grouped(anchors: Iterable[Anchor], key: Callable[[Header], Key]) -> dict[Key, list[Anchor]]:
    groups = defaultdict(list)
    for anchor in anchors:
        groups[key(anchor.header)].append(anchor)
    return dict(groups)


def weights(anchors: list[Anchor], end: int, key: Callable[[Header], Key]) -> Counter[Key]:
    """Return the bytes that speak for each key. The anchors are all that stand before `end`, in order."""
    totals: Counter[Key] = Counter()
    following = [anchor.position for anchor in anchors[1:]]
    for anchor, next_position in zip(anchors, [*following, end]):
        totals[key(anchor.header)] += min(next_position - anchor.position, _spacing(anchor.header))
    return totals


def _spacing(header: Header) -> int:
    """Return about how far apart its copies stand. The exact figure needs its code, which may be slow to build."""
    if header.newer_version:
        return BYTES_FOR_ANOTHER_COPY
    # Few codes more than double their data.
    return min(2 * (header.length + header.size) // (FEWEST_COPIES - 1) + header.size, BYTES_FOR_ANOTHER_COPY)
