"""Finding the frames in an input whose bytes may have been lost, added or overwritten.

Usually a frame stands where the one before it ends, and two of its headers are enough to show that. Otherwise, and
for the first frame, finding it takes three steps:

1. Scan the input for copies of headers, a stretch at a time (`_stretches`).
2. Choose which frame they speak for (`_choose_frame_index`, `_choose_header`). Some may be strays: damage can bring
   in headers of other containers, and of other places in this one.
3. Gather all copies of the chosen header, since each one fixes the position of the cells around it (`_gather`).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from agc.formats.container.anchors import Anchor
from agc.formats.container.frame import Frame
from agc.formats.container.header import Header
from agc.formats.container.layout import Layout, layout_of
from agc.formats.container.strays import Strays
from agc.formats.container.window import Window
from agc.formats.streams import Readable
from agc.support.errors import AgcError

_STRETCH = 4 << 20  # scanned at a time; more than twice the most that a foreign container may overwrite
LONGEST_SEARCH = 256 << 20  # for one header, so that a large input of another kind is not read to its end
_LOOK_BACK = 1 << 17  # a deletion brings the next frame nearer; this is twice the longest that must be repaired
_LARGEST_SHIFT_DIVISOR = 4  # a copy that is out of place by more than a quarter of its frame is a stray


class NotAContainer(AgcError):
    """No header was found at all."""


class _Stretch(NamedTuple):
    """A part of the input that has been scanned."""

    anchors: list[Anchor]  # in the order of their positions
    end: int
    is_last: bool  # the input ends within it


class FrameFinder:
    """Iterating yields each frame of one container once, in the order of the input.

    What else it meets goes into `stray_bytes` and `problems`, which are complete when the iteration ends. In the
    methods, `position` is where the latest frame ended, and `furthest` is the header with the highest index so far.
    """

    def __init__(self, stream: Readable) -> None:
        self.problems: list[str] = []
        self._window = Window(stream)
        self._strays = Strays(self.problems)
        self._found_indices: set[int] = set()

    @property
    def bytes_read(self) -> int:
        return self._window.end

    @property
    def stray_bytes(self) -> int:
        """How many bytes belong to no frame."""
        return self._strays.byte_count

    def __iter__(self) -> Iterator[Frame]:
        frame = self._search_first()
        if frame is None:
            raise NotAContainer(
                "not an agc container, or too damaged to show a header; for bare words add --raw and -c"
            )
        self._strays.judge_gap(0, frame.start, container=None)
        furthest = frame.header
        while frame is not None:
            yield frame
            self._found_indices.add(frame.header.index)
            if frame.header.index > furthest.index:
                furthest = frame.header
            position = frame.end
            frame = self._next_in_place(position, furthest) or self._search_next(position, furthest)
            gap_end = self.bytes_read if frame is None else frame.start
            self._strays.judge_gap(position, gap_end, furthest.container)
        self._strays.judge_total(self.bytes_read)

    def _next_in_place(self, position: int, furthest: Header) -> Frame | None:
        """The next frame, if its first and last copies stand where they should."""
        first = self._window.anchor_at(position)
        if first is None or first.copy != 0:
            return None
        if first.header.index != furthest.index + 1 or not self._is_wanted(first.header, furthest):
            return None
        return self._whole_frame(first.header, position, keep_from=position - _LOOK_BACK)

    def _search_first(self) -> Frame | None:
        """The first stretch with any header in it decides which container is read."""
        # The size of a frame is not known yet, so a fixed amount is kept for cells that precede their first header.
        for stretch in self._stretches(0, kept_behind=2 * _STRETCH):
            if stretch.anchors:
                return self._gather(_choose_header(stretch.anchors), 0)
        return None

    def _search_next(self, position: int, furthest: Header) -> Frame | None:
        """The nearest frame of the same container that has not been found yet."""
        candidates: list[Anchor] = []
        for stretch in self._stretches(position, kept_behind=layout_of(furthest).size):
            candidates += [anchor for anchor in stretch.anchors if self._is_wanted(anchor.header, furthest)]
            index = _choose_frame_index(candidates, furthest.index + 1, stretch)
            if index is not None:
                of_that_frame = [anchor for anchor in candidates if anchor.header.index == index]
                return self._gather(_choose_header(of_that_frame), position)
            if stretch.is_last:
                return None
        self.problems.append(
            f"no header in the {LONGEST_SEARCH >> 20} MiB from byte {position}, so the search ended there"
        )
        return None

    def _stretches(self, position: int, kept_behind: int) -> Iterator[_Stretch]:
        """Scan on from a little before `position`, until the input ends or the search has gone on too long.

        A header may belong to a frame that began well before it, so `kept_behind` earlier bytes stay in the window.
        """
        start = position - _LOOK_BACK
        while start < position + LONGEST_SEARCH:
            end = max(start, 0) + _STRETCH
            self._window.load(start - kept_behind, end)
            anchors = self._window.anchors_between(start, end)
            for anchor in anchors:
                if anchor.position >= position:
                    self._strays.note(anchor)
            is_last = self._window.has_ended and end >= self._window.end
            yield _Stretch(anchors, end, is_last)
            if is_last:
                return
            start = end

    def _is_wanted(self, header: Header, furthest: Header) -> bool:
        """Whether this is a new frame of the container, whose data is on the same side of `furthest` as its index."""
        if header.index in self._found_indices:
            return False
        if header.container != furthest.container or header.code_name != furthest.code_name:
            return False
        if header.index > furthest.index:
            return _can_precede(furthest, header)
        return _can_precede(header, furthest)

    def _whole_frame(self, header: Header, start: int, keep_from: int) -> Frame | None:
        """The frame from `start` on, if its last copy shows that it has neither lost nor gained bytes."""
        layout = layout_of(header)
        self._window.load(keep_from, start + layout.size)
        last_copy = layout.copies - 1
        last = self._window.anchor_at(start + int(layout.copy_positions[last_copy]))
        if last is None or last.header != header or last.copy != last_copy:
            return None
        return Frame(header, layout, self._window.data, self._window.base, {0: start, last_copy: start})

    def _gather(self, seen: list[Anchor], position: int) -> Frame:
        """The frame of which some copies have been seen, with all its other copies that can be found."""
        header = seen[0].header
        layout = layout_of(header)

        # A repeat of the frame lies a whole frame on. Strays from within the frame are few, so the median is sound.
        nearby = [anchor for anchor in seen if anchor.position < seen[0].position + layout.size]
        implied_starts = [_implied_start(anchor, layout) for anchor in nearby]
        start = sorted(implied_starts)[len(implied_starts) // 2]
        largest_shift = layout.size // _LARGEST_SHIFT_DIVISOR
        keep_from = max(start - largest_shift, position - _LOOK_BACK)

        if set(implied_starts) == {start}:
            frame = self._whole_frame(header, start, keep_from)
            if frame is not None:
                return frame

        end = start + layout.size + largest_shift
        self._window.load(keep_from, end)
        around = self._window.anchors_between(start - largest_shift, end)
        copies = [anchor for anchor in seen + around if anchor.header == header]
        starts = _starts_by_copy(copies, layout, start, largest_shift)
        return Frame(header, layout, self._window.data, self._window.base, starts)


def _can_precede(earlier: Header, later: Header) -> bool:
    return not earlier.is_last and later.offset >= earlier.end


def _choose_frame_index(candidates: list[Anchor], expected: int, latest: _Stretch) -> int | None:
    """Which of the frames that have shown a header to read next. None means that the search should go on.

    The expected frame is taken at once. The headers of any other may be strays within the expected one, so they count
    only when the search has gone further past them than strays can reach.
    """
    indices = {anchor.header.index for anchor in candidates}
    if not indices:
        return None
    if expected in indices:
        return expected
    is_well_past = latest.end - candidates[0].position > _STRETCH // 2
    return min(indices) if is_well_past or latest.is_last else None


def _choose_header(anchors: list[Anchor]) -> list[Anchor]:
    """The copies of one header: the first frame of the container whose headers span the most bytes.

    Other containers are strays within that one. If headers differ that claim the same index, the span decides again.
    """
    by_container = defaultdict(list)
    for anchor in anchors:
        by_container[anchor.header.container].append(anchor)
    by_header = defaultdict(list)
    for anchor in max(by_container.values(), key=_span):
        by_header[anchor.header].append(anchor)
    return min(by_header.values(), key=lambda copies: (copies[0].header.index, -_span(copies)))


def _span(anchors: list[Anchor]) -> int:
    return anchors[-1].position - anchors[0].position


def _copy_number(anchor: Anchor, layout: Layout) -> int:
    """A header is untrusted, so a number past the last copy counts as the last."""
    return min(anchor.copy, layout.copies - 1)


def _implied_start(anchor: Anchor, layout: Layout) -> int:
    """Where the frame starts, if everything before this copy is in place."""
    return anchor.position - int(layout.copy_positions[_copy_number(anchor, layout)])


def _starts_by_copy(copies: list[Anchor], layout: Layout, likely_start: int, largest_shift: int) -> dict[int, int]:
    """`Frame.starts`, without the copies that are too far out of place. Of two with one number, the nearer counts."""

    def shift(anchor: Anchor) -> int:
        return abs(_implied_start(anchor, layout) - likely_start)

    starts: dict[int, int] = {}
    for anchor in sorted(copies, key=shift):
        if shift(anchor) <= largest_shift:
            starts.setdefault(_copy_number(anchor, layout), _implied_start(anchor, layout))
    return starts
