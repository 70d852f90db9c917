"""Bytes known to be bad. map_file.py reads them from a file."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from agc.support.arrays import Integers, Mask


class ErasureMap:
    """The bad bytes of one input, as ranges [start, end). They may overlap, and come in any order."""

    def __init__(self, ranges: Sequence[tuple[int, int]] | Integers = ()) -> None:
        edges = np.asarray(ranges, np.int64).reshape(-1, 2)
        self._starts = edges[:, 0]
        self._ends = edges[:, 1]

    def mask(self, start: int, stop: int) -> Mask | None:
        """Which of the bytes from start to stop are bad, or None if none is."""
        overlaps = (self._starts < stop) & (self._ends > np.maximum(start, self._starts))
        if not overlaps.any():
            return None
        mask = np.zeros(stop - start, bool)
        for bad_start, bad_end in zip(self._starts[overlaps].tolist(), self._ends[overlaps].tolist()):
            mask[max(bad_start - start, 0) : bad_end - start] = True
        return mask
