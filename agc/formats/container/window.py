"""The part of an input that is in memory. It only moves forwards, so the input may be a pipe."""

from __future__ import annotations

import numpy as np

from agc.formats.container import anchors
from agc.formats.container.anchors import Anchor
from agc.formats.container.header import LONGEST_HEADER
from agc.formats.streams import Joined, Readable, fill
from agc.support.arrays import Bytes, Integers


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
        return [anchor for anchor in anchors.scan(stretch, start) if anchor.position < end]

    def anchors_at(self, positions: Integers) -> list[Anchor]:
        return anchors.anchors_at(self.data, self.base, positions)

    def between(self, start: int, end: int) -> Bytes:
        """The bytes of this range, as far as they are loaded."""
        return self.data[max(start - self.base, 0) : max(end - self.base, 0)]

    def rest(self) -> Readable:
        """The stream again, from `base` on. The window is of no more use once that is read."""
        return Joined(iter([self.data]), None if self.has_ended else self._stream)
