"""Finding the frames in an input whose bytes may have been lost, added or overwritten.

Each copy of a header says where it belongs in its frame, so each one found fixes the position of the
cells around it.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from agc.formats.container.header import LONGEST, Anchor, Header, read_anchors, scan
from agc.formats.container.layout import Layout, layout_of
from agc.formats.streams import Readable, fill
from agc.support.errors import AgcError
from agc.support.lazy import Array

_STEP = 4 << 20  # of a search; more than twice the longest stretch that a foreign container may fill
LONGEST_SEARCH = 256 << 20
_LONGEST_INSERTION = 1 << 16  # that passes for damage in a container of any size
_LOOK_BACK = 1 << 17  # a deletion brings the next frame nearer


class NotAContainer(AgcError):
    pass


@dataclass
class Frame:
    header: Header
    layout: Layout
    data: Array  # the input around the frame
    base: int  # the position of data[0] in the input
    starts: dict[int, int]  # for each copy found, where the frame starts if all before the copy is in place

    @property
    def end(self) -> int:
        return self.starts[max(self.starts)] + self.layout.size


class Locator:
    """Yields each frame of one container once. What else it meets goes into the attributes."""

    def __init__(self, stream: Readable) -> None:
        self.stray_bytes = 0
        self.problems: list[str] = []
        self._stream, self._ended = stream, False
        self._data, self._base = np.empty(0, np.uint8), 0
        self._previous: Frame | None = None  # the furthest so far, without its data
        self._seen: set[int] = set()
        self._spans: dict[Header, list[int]] = {}  # of the headers passed over since the previous frame

    @property
    def bytes_read(self) -> int:
        return self._base + len(self._data)

    def _load(self, keep_from: int, end: int) -> None:
        if end <= self.bytes_read or self._ended:
            return
        kept = self._data[max(keep_from - self._base, 0) :]
        data = np.empty(len(kept) + end - self.bytes_read, np.uint8)  # untouched until bytes really arrive
        data[: len(kept)] = kept
        count = len(kept) + fill(self._stream, data[len(kept) :])
        self._ended = count < len(data)
        self._data, self._base = data[:count], self.bytes_read - len(kept)

    def _scan(self, start: int, end: int) -> list[Anchor]:
        start = max(start, self._base)
        found = scan(self._data[start - self._base : max(end + LONGEST - self._base, 0)], start)
        return [anchor for anchor in found if anchor.position < end]

    def _at(self, position: int) -> Anchor | None:
        return next(iter(read_anchors(self._data, self._base, np.array([position - self._base]))), None)

    def __iter__(self) -> Iterator[Frame]:
        position = 0
        while frame := (self._previous and self._in_place(position)) or self._search(position):
            self._judge_gap(position, min(frame.starts.values()))
            yield frame
            self._seen.add(frame.header.index)
            if not self._previous or frame.header.index > self._previous.header.index:
                self._previous = replace(frame, data=frame.data[:0].copy())
            position = frame.end
        if self._previous is None:
            raise NotAContainer(
                "not an agc container, or too damaged to show a header; for bare words add --raw and -c"
            )
        self._judge_gap(position, self.bytes_read)
        if self.stray_bytes > max(_LONGEST_INSERTION, self.bytes_read // 2) and not self.problems:
            self.problems.append(f"{self.stray_bytes} bytes, most of the input, belong to no frame")

    def _is_wanted(self, header: Header) -> bool:
        assert self._previous
        before = self._previous.header
        if header.index in self._seen or (header.container, header.code) != (before.container, before.code):
            return False
        first, second = (before, header) if header.index > before.index else (header, before)
        return not first.is_last and second.offset >= first.offset + first.length

    def _in_place(self, position: int) -> Frame | None:
        """The next frame, if its first and last copies stand where they should."""
        assert self._previous
        first = self._at(position)
        if (
            not first
            or first.copy
            or not self._is_wanted(first.header)
            or first.header.index != self._previous.header.index + 1
        ):
            return None
        return self._if_whole(first, position - _LOOK_BACK)

    def _if_whole(self, first: Anchor, keep_from: int) -> Frame | None:
        layout = layout_of(first.header)
        self._load(keep_from, first.position + layout.size + LONGEST)
        last = self._at(first.position + int(layout.copy_positions[-1]))
        if last and (last.header, last.copy) == (first.header, layout.copies - 1):
            return Frame(first.header, layout, self._data, self._base, dict.fromkeys((0, last.copy), first.position))
        return None

    def _search(self, position: int) -> Frame | None:
        start, room = position - _LOOK_BACK, self._previous.layout.size if self._previous else 2 * _STEP
        later: list[Anchor] = []  # of frames other than the next one, which may be strays within it
        while start < position + LONGEST_SEARCH:
            end = max(start, 0) + _STEP
            self._load(start - room, end + LONGEST)
            anchors = self._scan(start, end)
            is_over = self._ended and end >= self.bytes_read
            for anchor in anchors:
                if anchor.position >= position and len(self._spans) < 1000:
                    self._spans.setdefault(anchor.header, [anchor.position] * 2)[1] = anchor.position
            if self._previous:
                later += [anchor for anchor in anchors if self._is_wanted(anchor.header)]
                indices = {anchor.header.index for anchor in later}
                nearest = min(indices & {self._previous.header.index + 1} or indices, default=-1)
                is_sure = (
                    nearest == self._previous.header.index + 1
                    or is_over
                    or (later and end - later[0].position > _STEP // 2)
                )
                anchors = [anchor for anchor in later if anchor.header.index == nearest and is_sure]
            if anchors:
                return self._gather(_widest(anchors), position)
            if is_over:
                return None
            start = end
        if self._previous:
            self.problems.append(
                f"no header in the {LONGEST_SEARCH >> 20} MiB from byte {position}, so the search ended there"
            )
        return None

    def _gather(self, seen: list[Anchor], position: int) -> Frame:
        header, layout = seen[0].header, layout_of(seen[0].header)

        def start_of(anchor: Anchor) -> int:
            return anchor.position - int(layout.copy_positions[min(anchor.copy, layout.copies - 1)])

        # Strays from elsewhere in the same frame are few, and a repeat of the frame lies a whole frame on.
        near = [start_of(anchor) for anchor in seen if anchor.position < seen[0].position + layout.size]
        start, slack = sorted(near)[len(near) // 2], layout.size // 4
        keep_from = max(start - slack, position - _LOOK_BACK)
        if set(near) == {start} and (frame := self._if_whole(Anchor(start, 0, header), keep_from)):
            return frame
        self._load(keep_from, start + layout.size + slack + LONGEST)
        starts: dict[int, int] = {}
        for anchor in sorted(
            seen + self._scan(start - slack, start + layout.size + slack), key=lambda a: abs(start_of(a) - start)
        ):
            if anchor.header == header and abs(start_of(anchor) - start) <= slack:
                starts.setdefault(min(anchor.copy, layout.copies - 1), start_of(anchor))
        return Frame(header, layout, self._data, self._base, starts)

    def _judge_gap(self, start: int, end: int) -> None:
        """Bytes between frames are mere damage, unless they hold most of a frame."""
        self.stray_bytes += max(end - start, 0)
        for header, (first, last) in self._spans.items():
            if first + header.size <= end and min(last, end) - first > header.length // 2 and len(self.problems) < 10:
                ours = self._previous and header.container == self._previous.header.container
                cause = (
                    f"frame {header.index} is repeated or out of order"
                    if ours
                    else "another container is joined to this one"
                )
                self.problems.append(f"{cause}, at byte {first}")
        self._spans = {}


def _widest(anchors: list[Anchor]) -> list[Anchor]:
    """The first frame of the container whose headers span the most bytes. Others are strays within it."""
    containers, frames = defaultdict(list), defaultdict(list)
    for anchor in anchors:
        containers[anchor.header.container].append(anchor)

    def span(group: list[Anchor]) -> int:
        return group[-1].position - group[0].position

    for anchor in max(containers.values(), key=span):
        frames[anchor.header].append(anchor)
    return min(frames.values(), key=lambda group: (group[0].header.index, -span(group)))
