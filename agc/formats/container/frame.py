"""A frame that has been found in the input, but not yet read."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agc.formats.container.header import Header
from agc.formats.container.layout import Layout
from agc.support.arrays import Bytes, Integers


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
