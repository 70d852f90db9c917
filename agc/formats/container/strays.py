"""Strays are the bytes of an input that belong to no frame.

They are mere damage, unless they may hold data that is not in the output. Then the user must hear of it: of a frame
that stands twice, of another container before or after this one, and of other bytes there that are most of the input.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agc.formats.container import hex
from agc.formats.container.anchors import Frame, Window
from agc.formats.container.format import Header
from agc.support.arrays import Bytes

_LONGEST_INSERTION = 1 << 16  # that passes for damage in a container of any size
_MARKERS_OF_A_JOIN = 3  # most of those that the least container has
_BLANK_BYTES = (0x00, 0xFF)  # what a device holds where nothing was written

# Bounds on what an input that is full of headers can make the reader remember.
_MOST_HEADERS = 1000
_MOST_PROBLEMS = 10


@dataclass
class _HeaderExtent:
    """This says where the first and the last copy of one header stand, and how many copies there are."""

    first: int
    last: int
    copies: int = 0


class Strays:
    """This is told of each frame and of the headers between frames, in the order of the input, and judges the gaps."""

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.is_damage = False  # whether there are any strays, besides blank ones after the last frame
        self.accounted_to = 0  # the bytes before here are surely part of a frame, or have been noted
        self._container = b""  # the identity of the one that is being read
        self._first_start: int | None = None  # of the first frame
        self._latest_end = 0  # of the latest frame
        self._bytes_in_frames = 0
        self._bytes_outside = 0  # before the first frame or after the last, and not blank
        self._markers_of_other_form = 0
        self._extents: dict[Header, _HeaderExtent] = {}  # of the headers in the present gap

    @property
    def _gap_start(self) -> int:
        return max(self._latest_end, self.accounted_to)

    def note_gap(self, window: Window, end: int) -> None:
        """Remember the headers that stand between the latest frame and `end`."""
        for anchor in window.anchors:
            has_room = anchor.header in self._extents or len(self._extents) < _MOST_HEADERS
            if has_room and self._gap_start <= anchor.position < end:
                extent = self._extents.setdefault(anchor.header, _HeaderExtent(anchor.position, anchor.position))
                extent.last = anchor.position
                extent.copies += 1

    def note_outside(self, data: Bytes) -> None:
        """Look at bytes that stand before the first frame or after the last."""
        written = len(data) - max(np.count_nonzero(data == blank) for blank in _BLANK_BYTES)
        if written:
            self.is_damage = True
            self._bytes_outside += int(written)
            self._markers_of_other_form += hex.count_spelt_markers(data)

    def note_trailing(self, window: Window, end: int) -> None:
        """Look at the bytes up to `end`, once the container's last frame has been read."""
        self.note_outside(window.between(self._gap_start, end))
        self.accounted_to = max(self.accounted_to, end)

    def note_frame(self, window: Window, frame: Frame) -> None:
        """Judge the gap before a frame, and start a new gap after it."""
        self._container = frame.header.container
        self.note_gap(window, frame.start)
        self._judge_gap(is_outside=self._first_start is None)
        if self._first_start is None:
            self._first_start = frame.start
            # What follows a copy of its header was inserted into the frame, even if no cell stands before it.
            copies = [anchor.position for anchor in window.anchors if anchor.header == frame.header]
            self.note_outside(window.between(window.base, min([frame.start, *copies])))
        self.is_damage |= frame.start != self._latest_end
        self._latest_end = frame.end
        self.accounted_to = max(self.accounted_to, frame.last_copy_end)
        self._bytes_in_frames += frame.layout.size

    def finish(self, binary_markers: list[int]) -> None:
        """Judge the last gap and the totals. `binary_markers` are those that stand in the text of a hex container."""
        assert self._first_start is not None
        self._judge_gap(is_outside=True)
        self._markers_of_other_form += sum(not self._first_start < each < self._latest_end for each in binary_markers)
        if self._markers_of_other_form >= _MARKERS_OF_A_JOIN:
            self._add_problem("another container is joined to this one; one of them is binary and the other hex")
        if self._bytes_outside > max(_LONGEST_INSERTION, self._bytes_in_frames) and not self.problems:
            self._add_problem(f"{self._bytes_outside} bytes, most of the input, belong to no frame")

    def _judge_gap(self, is_outside: bool) -> None:
        """Report each frame of which the gap holds most. `is_outside` says that no frame lies on one side of it."""
        for header, extent in self._extents.items():
            if extent.copies < _MARKERS_OF_A_JOIN or extent.last - extent.first <= header.length // 2:
                continue
            if header.container == self._container:
                self._add_problem(f"frame {header.index} is repeated or out of order, at byte {extent.first}")
            elif is_outside:
                self._add_problem(f"another container is joined to this one, at byte {extent.first}")
        self._extents = {}

    def _add_problem(self, problem: str) -> None:
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(problem)
