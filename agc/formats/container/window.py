"""The part of an input that is in memory. It only moves forwards, so the input may be a pipe."""

from __future__ import annotations

import numpy as np

from agc.formats.container import anchors
from agc.formats.container.anchors import Anchor
from agc.formats.container.header import LONGEST_HEADER
from agc.formats.streams import Readable, fill
from agc.support.arrays import Bytes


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
        stretch = self.data[start - self.base : max(end + LONGEST_HEADER - self.base, 0)]
        return [anchor for anchor in anchors.scan(stretch, start) if anchor.position < end]

    def anchor_at(self, position: int) -> Anchor | None:
        return anchors.anchor_at(self.data, self.base, position)
