"""A frame that has been found in the input, but not yet read."""

from __future__ import annotations

from dataclasses import dataclass

from agc.formats.container.header import Header
from agc.formats.container.layout import Layout
from agc.support.arrays import Bytes


@dataclass
class Frame:
    """Each copy of the header knows its place in the frame, so it implies a position at which the frame starts.

    In a whole frame all copies imply the same start. Bytes lost or added between two copies make theirs differ.
    """

    header: Header
    layout: Layout
    data: Bytes  # the input around the frame; it may lack either end of it
    base: int  # the position of data[0] in the input
    starts: dict[int, int]  # by the number of each copy that was found, the start that it implies; never empty

    @property
    def start(self) -> int:
        """The earliest position in the input at which the frame may start."""
        return min(self.starts.values())

    @property
    def end(self) -> int:
        """Where the frame ends in the input, going by the last copy that was found."""
        last_copy = max(self.starts)
        return self.starts[last_copy] + self.layout.size

    @property
    def is_shifted(self) -> bool:
        """Whether the copies disagree about the start."""
        return len(set(self.starts.values())) > 1
