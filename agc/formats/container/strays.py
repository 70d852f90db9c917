"""Judging the bytes that lie between frames.

They are mere damage, unless they hold most of a frame or are most of the input. Then the input has data that is
not in the output, and the user must hear of it.
"""

from __future__ import annotations

from dataclasses import dataclass

from agc.formats.container.anchors import Anchor
from agc.formats.container.header import Header

_LONGEST_INSERTION = 1 << 16  # that passes for damage in a container of any size

# Bounds on what an input that is full of headers can make the reader remember.
_MOST_HEADERS = 1000
_MOST_PROBLEMS = 10


@dataclass
class _Span:
    """The positions of the first and the last copy of one header."""

    first: int
    last: int


class Strays:
    """Counts the bytes that belong to no frame, and adds a line to `problems` where they are more than damage."""

    def __init__(self, problems: list[str]) -> None:
        self.byte_count = 0
        self._problems = problems
        self._spans: dict[Header, _Span] = {}  # of the headers met since the last gap was judged

    def note(self, anchor: Anchor) -> None:
        """Remember a header that the search has met. They come in the order of their positions."""
        if len(self._spans) < _MOST_HEADERS:
            span = self._spans.setdefault(anchor.header, _Span(anchor.position, anchor.position))
            span.last = anchor.position

    def judge_gap(self, start: int, end: int, container: bytes | None) -> None:
        """Account for the bytes from one frame to the next. `container` is that of the frames so far, if any."""
        self.byte_count += max(end - start, 0)
        for header, span in self._spans.items():
            starts_in_gap = span.first + header.size <= end
            bytes_in_gap = min(span.last, end) - span.first
            if not starts_in_gap or bytes_in_gap <= header.length // 2 or len(self._problems) >= _MOST_PROBLEMS:
                continue
            if header.container == container:
                self._problems.append(f"frame {header.index} is repeated or out of order, at byte {span.first}")
            else:
                self._problems.append(f"another container is joined to this one, at byte {span.first}")
        self._spans = {}

    def judge_total(self, input_size: int) -> None:
        """After the last gap."""
        if self.byte_count > max(_LONGEST_INSERTION, input_size // 2) and not self._problems:
            self._problems.append(f"{self.byte_count} bytes, most of the input, belong to no frame")
