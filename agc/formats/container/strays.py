"""Judging the bytes that belong to no frame.

They are mere damage, unless they may hold data that is not in the output. Then the user must hear of it: of a frame
that stands twice, of another container before or after this one, and of other bytes there that are most of the input.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from agc.formats.container import hex_form
from agc.formats.container.anchors import Anchor
from agc.formats.container.header import Header
from agc.support.arrays import Bytes

_LONGEST_INSERTION = 1 << 16  # that passes for damage in a container of any size
_MARKERS_OF_A_JOIN = 3  # most of those that the least container has
_BLANK_BYTES = (0x00, 0xFF)  # what a device holds where nothing was written

# Bounds on what an input that is full of headers can make the reader remember.
_MOST_HEADERS = 1000
_MOST_PROBLEMS = 10


@dataclass
class _Span:
    """The positions of the first and the last copy of one header, and how many copies there are."""

    first: int
    last: int
    copies: int = 0


class Strays:
    def __init__(self) -> None:
        self.problems: list[str] = []
        self.is_damage = False  # whether there are any, besides blank ones after the last frame
        self._bytes_outside = 0  # before the first frame or after the last, and not blank
        self._markers_of_other_form = 0
        self._spans: dict[Header, _Span] = {}  # of the headers met since the last gap was judged

    def note(self, anchors: Iterable[Anchor]) -> None:
        """Remember headers that stand between frames. They come in the order of their positions."""
        for anchor in anchors:
            if anchor.header in self._spans or len(self._spans) < _MOST_HEADERS:
                span = self._spans.setdefault(anchor.header, _Span(anchor.position, anchor.position))
                span.last = anchor.position
                span.copies += 1

    def note_outside(self, data: Bytes) -> None:
        """Look at bytes that stand before the first frame or after the last."""
        written = len(data) - max(np.count_nonzero(data == blank) for blank in _BLANK_BYTES)
        if written:
            self.is_damage = True
            self._bytes_outside += int(written)
            self._markers_of_other_form += hex_form.count_spelt_markers(data)

    def note_binary_markers(self, count: int) -> None:
        """Of those that stand in the text before or after a hex container."""
        self._markers_of_other_form += count

    def judge_gap(self, container: bytes, is_outside: bool) -> None:
        """Of the headers noted since the last gap. `is_outside` says that no frame lies on one side of this one."""
        for header, span in self._spans.items():
            if span.copies < _MARKERS_OF_A_JOIN or span.last - span.first <= header.length // 2:
                continue
            if header.container == container:
                self.add_problem(f"frame {header.index} is repeated or out of order, at byte {span.first}")
            elif is_outside:
                self.add_problem(f"another container is joined to this one, at byte {span.first}")
        self._spans = {}

    def judge_total(self, bytes_in_frames: int) -> None:
        """After the last gap."""
        if self._markers_of_other_form >= _MARKERS_OF_A_JOIN:
            self.add_problem("another container is joined to this one; one of them is binary and the other hex")
        if self._bytes_outside > max(_LONGEST_INSERTION, bytes_in_frames) and not self.problems:
            self.add_problem(f"{self._bytes_outside} bytes, most of the input, belong to no frame")

    def add_problem(self, problem: str) -> None:
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(problem)
