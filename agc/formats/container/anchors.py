"""Copies of headers, found in a damaged input.

Throughout, `data` is a stretch of the input that begins at its position `base`. A position counts from the start of
the input, and an index from the start of `data`.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from agc.formats.cells import Cells
from agc.formats.container.format import (
    BYTES_FOR_ANOTHER_COPY,
    FEWEST_COPIES,
    LONGEST_HEADER,
    MARKER,
    VERSION,
    FrameLayout,
    Header,
    header_size,
    layout_of,
    parse_fixed_part,
    parse_header,
)
from agc.formats.header_blocks import BLOCK, PAYLOAD, find_markers, read_payloads
from agc.io.streams import Joined, Readable, fill
from agc.support.arrays import Bytes, Integers
from agc.support.errors import AgcError

_BLOCKS_AT_A_TIME = 4096  # decoded together, so that a flood of markers takes little memory


@dataclass(frozen=True)
class Anchor:
    """A copy of a header, and where it was found. It fixes the position of the cells around it."""

    position: int
    copy: int  # its number among the frame's copies
    header: Header


def scan(data: Bytes, base: int) -> list[Anchor]:
    """Every readable header that still has half of its marker, in the order of their positions."""
    indices = find_markers(data, MARKER)
    parts = (indices[first : first + _BLOCKS_AT_A_TIME] for first in range(0, len(indices), _BLOCKS_AT_A_TIME))
    return [anchor for part in parts for anchor in _read_anchors(data, base, part)]


def anchor_at(data: Bytes, base: int, position: int) -> Anchor | None:
    return next(iter(anchors_at(data, base, np.array([position]))), None)


def anchors_at(data: Bytes, base: int, positions: Integers) -> list[Anchor]:
    """The headers that are readable at these positions. They need no marker."""
    return _read_anchors(data, base, positions - base)


def _read_anchors(data: Bytes, base: int, indices: Integers) -> list[Anchor]:
    """Those of the indices at which a header is readable. Their first blocks are decoded together."""
    indices = indices[(indices >= 0) & (indices <= len(data) - BLOCK)]
    anchors = []
    for index, payload in zip(indices.tolist(), read_payloads(data, indices)):
        if payload is None:
            continue
        fixed = parse_fixed_part(payload)
        if fixed.version == 0:  # a block of zeros is a codeword too
            continue
        if fixed.version > VERSION:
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
    """Of the blocks after the first, in a header of `size` bytes. One past repair gives zeros, which no name has."""
    if size == BLOCK:
        return b""
    payloads = read_payloads(data, np.arange(index + BLOCK, index + size, BLOCK))
    return b"".join(payload or bytes(PAYLOAD) for payload in payloads)


# A frame that has been found in the input, but not yet read.


@dataclass
class Frame:
    """Each copy of the header knows its place in the frame, so it implies a position at which the frame starts.

    In a whole frame all copies imply the same start. Bytes lost or added between two copies make theirs differ.
    """

    header: Header
    layout: FrameLayout
    data: Bytes  # the input around the frame; it may lack either end of it
    base: int  # the position of data[0] in the input
    starts: dict[int, int]  # by the number of each copy that was found, the start that it implies; never empty

    @property
    def start(self) -> int:
        """Where the frame starts in the input, going by the first copy that was found."""
        return self.starts[min(self.starts)]

    @property
    def end(self) -> int:
        """Where the frame ends in the input, going by the last copy that was found."""
        last_copy = max(self.starts)
        return self.starts[last_copy] + self.layout.size

    @property
    def last_copy_end(self) -> int:
        """Where the last copy that was found ends. The frame may have lost any amount after that."""
        last_copy = max(self.starts)
        return self.starts[last_copy] + int(self.layout.copy_positions[last_copy]) + self.layout.header_size

    def cell_indices(self, cells: Integers) -> Integers:
        """Where in `data` these cells stand, going by the copy before each. They may lie outside it."""
        copies = sorted(self.starts)
        starts = np.array([self.starts[copy] for copy in copies])
        nearest = latest_at_or_before(self.layout.cells_before_copy[copies], cells)
        return starts[nearest] - self.base + self.layout.cell_positions(cells)

    @property
    def is_shifted(self) -> bool:
        """Whether the copies disagree about the start."""
        return len(set(self.starts.values())) > 1


def latest_at_or_before(rising: Integers, values: Integers) -> Integers:
    """For each value, the index of the last entry of `rising` that is not greater; or 0 if all of them are."""
    return np.maximum(np.searchsorted(rising, values, "right") - 1, 0)


# How much of an input speaks for a header.
#
# Damage can bring in headers of other containers, of older versions of this one, and of other places in it. So no
# single copy is believed. Each copy stands for the bytes that follow it, and a header weighs as much as its copies
# stand for. Tags are better witnesses still, where scattered errors have left any of them whole.


Key = TypeVar("Key", bound=Hashable)
Container = tuple[bytes, str, int]  # what all headers of one container share

_SAMPLED_CELLS = 64  # about one between each two copies in a frame of the usual size


def container_of(header: Header) -> Container:
    return header.container, header.code_name, header.newer_version


def grouped(anchors: Iterable[Anchor], key: Callable[[Header], Key]) -> dict[Key, list[Anchor]]:
    groups = defaultdict(list)
    for anchor in anchors:
        groups[key(anchor.header)].append(anchor)
    return dict(groups)


def weights(anchors: list[Anchor], end: int, key: Callable[[Header], Key]) -> Counter[Key]:
    """The bytes that speak for each key. The anchors are all that stand before `end`, in order."""
    totals: Counter[Key] = Counter()
    following = [anchor.position for anchor in anchors[1:]]
    for anchor, next_position in zip(anchors, [*following, end]):
        totals[key(anchor.header)] += min(next_position - anchor.position, _spacing(anchor.header))
    return totals


def _spacing(header: Header) -> int:
    """About how far apart its copies stand. The exact figure would need its code, which may take long to build."""
    if header.newer_version:
        return BYTES_FOR_ANOTHER_COPY
    # Few codes more than double their data.
    return min(2 * (header.length + header.size) // (FEWEST_COPIES - 1) + header.size, BYTES_FOR_ANOTHER_COPY)


def bytes_vouched_by_tags(frame: Frame) -> int:
    """About how many bytes of the frame lie in cells whose tags fit, by a sample."""
    layout = frame.layout
    if not layout.cells:
        return 0
    sample = np.arange(0, layout.cells, -(-layout.cells // _SAMPLED_CELLS))
    indices = frame.cell_indices(sample)
    is_inside = (indices >= 0) & (indices + layout.tagged_cell_bytes <= len(frame.data))
    fits = Cells(frame.header.cell_seed, layout.cell_bytes).fit(frame.data, indices[is_inside], sample[is_inside])
    return layout.size * int(fits.sum()) // len(sample)


# The part of an input that is in memory. It only moves forwards, so the input may be a pipe.


class Window:
    """The bytes of a stream from position `base` to position `end`.

    Loading puts a new array in `data` and leaves the old one alone, so other threads may go on working with that.
    """

    def __init__(self, stream: Readable) -> None:
        self._stream = stream
        self.data: Bytes = np.empty(0, np.uint8)
        self.base = 0
        self.has_ended = False  # whether `end` is known to be the end of the stream

    @property
    def end(self) -> int:
        return self.base + len(self.data)

    @property
    def reach(self) -> int:
        """Up to where a header that starts in the window lies wholly within it, or within the stream."""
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

    def anchors_between(self, start: int, end: int) -> list[Anchor]:
        """The headers that start in this range, as far as it is loaded."""
        start = max(start, self.base)
        stretch = self.between(start, end + LONGEST_HEADER)
        return [anchor for anchor in scan(stretch, start) if anchor.position < end]

    def anchors_at(self, positions: Integers) -> list[Anchor]:
        return anchors_at(self.data, self.base, positions)

    def between(self, start: int, end: int) -> Bytes:
        """The bytes of this range, as far as they are loaded."""
        return self.data[max(start - self.base, 0) : max(end - self.base, 0)]

    def rest(self) -> Readable:
        """The stream again, from `base` on. The window is of no more use once that is read."""
        return Joined(iter([self.data]), None if self.has_ended else self._stream)


# The quick way to find a frame: it stands where it should, and nothing speaks against it.


_LARGEST_ON_TRUST = 34 << 20  # bytes; a last frame of the usual size has at most this many


def first_copy_at(window: Window, position: int) -> Header | None:
    """The header whose first copy stands here, if one does."""
    anchors = window.anchors_at(np.array([position]))
    return anchors[0].header if anchors and anchors[0].copy == 0 else None


def has_copy_before(window: Window, header: Header, start: int, limit: int, keep_from: int) -> bool:
    """Whether the last copy that belongs before `limit` is in place, for a frame from `start` on."""
    try:
        positions = start + layout_of(header).copy_positions
    except AgcError:
        return False  # a search will show whether this header counts
    position = int(positions[positions <= max(limit, start)][-1])
    window.load(keep_from, position + header.size)
    return [anchor.header for anchor in window.anchors_at(np.array([position]))] == [header]


def frame_in_place(window: Window, header: Header, start: int, keep_from: int) -> Frame | None:
    """The frame from `start` on, if its last copy is in place, no copy contradicts it, and most of its tags fit."""
    # For a frame of the usual size this is its last copy. A stray that claims more cannot make the window take it in.
    if not has_copy_before(window, header, start, start + _LARGEST_ON_TRUST, keep_from):
        return None
    layout = layout_of(header)
    window.load(keep_from, start + layout.size)
    if start + layout.size > window.end:
        return None

    positions = start + layout.copy_positions
    stored = window.data[positions[:, None] - window.base + np.arange(layout.header_size)]
    is_exact = (stored == header.copies(layout.copies)).all(axis=1)
    has_last_copy = bool(is_exact[-1])
    for anchor in window.anchors_at(positions[~is_exact]):
        if anchor.header != header or anchor.copy >= layout.copies or positions[anchor.copy] != anchor.position:
            return None
        has_last_copy |= anchor.copy == layout.copies - 1
    if not has_last_copy:
        return None
    frame = Frame(header, layout, window.data, window.base, {0: start, layout.copies - 1: start})
    return frame if 2 * bytes_vouched_by_tags(frame) >= layout.size or not layout.cells else None
