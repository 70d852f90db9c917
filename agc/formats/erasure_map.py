"""Bytes known to be bad. map_file.py reads them from a file."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from threading import Lock

import numpy as np

from agc.support.arrays import Integers, Mask


class ErasureMap:
    """The bad bytes of one input, as ranges [start, end). One thread may add to it while others ask."""

    def __init__(self, ranges: Iterable[tuple[int, int]] | Integers = ()) -> None:
        """The ranges may overlap, and come in any order."""
        edges = np.asarray(ranges if isinstance(ranges, np.ndarray) else list(ranges), np.int64).reshape(-1, 2)
        edges = edges[edges[:, 0] < edges[:, 1]]
        edges = edges[np.argsort(edges[:, 0])]
        reached = np.maximum.accumulate(edges[:, 1])
        opens = np.append(True, edges[1:, 0] > reached[:-1])[: len(edges)]  # whether each touches none before it
        self._lock = Lock()
        # Both rise, since ranges that touch are joined.
        self._starts = array("q", edges[opens, 0].tobytes())
        self._ends = array("q", reached[np.roll(opens, -1)].tobytes())

    @property
    def is_empty(self) -> bool:
        return not self._starts

    @property
    def byte_count(self) -> int:
        with self._lock:
            return sum(self._ends) - sum(self._starts)

    def add(self, start: int, end: int) -> None:
        with self._lock:
            first = bisect_left(self._ends, start)
            after = bisect_right(self._starts, end)
            self._starts[first:after] = array("q", [min([start, *self._starts[first:after]])])
            self._ends[first:after] = array("q", [max([end, *self._ends[first:after]])])

    def ranges(self, start: int, stop: int) -> list[tuple[int, int]]:
        """The bad parts of the bytes from start to stop, in order."""
        with self._lock:
            inside = slice(bisect_right(self._ends, start), bisect_left(self._starts, stop))
            return [(max(low, start), min(high, stop)) for low, high in zip(self._starts[inside], self._ends[inside])]

    def holds(self, position: int) -> bool:
        return bool(self.ranges(position, position + 1))

    def mask(self, start: int, stop: int) -> Mask | None:
        """Which of the bytes from start to stop are bad, or None if none is."""
        ranges = self.ranges(start, stop)
        if not ranges:
            return None
        mask = np.zeros(stop - start, bool)
        for bad_start, bad_end in ranges:
            mask[bad_start - start : bad_end - start] = True
        return mask

    def copy(self) -> ErasureMap:
        return ErasureMap(np.stack([np.array(self._starts, np.int64), np.array(self._ends, np.int64)], axis=1))

    def whole_blocks(self, block_size: int, input_size: int) -> ErasureMap:
        """The blocks of an input that lie wholly in the map. The last one may be short."""
        starts = np.array(self._starts, np.int64)
        ends = np.array(self._ends, np.int64)
        whole_ends = np.where(ends >= input_size, input_size, ends - ends % block_size)
        return ErasureMap(np.stack([starts + -starts % block_size, whole_ends], axis=1))
