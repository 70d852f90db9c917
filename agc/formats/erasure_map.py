"""Bytes known to be bad: lines of offset and length, or a map file of GNU ddrescue."""

import re
from collections.abc import Iterable

import numpy as np

from agc.formats import text
from agc.formats.streams import Readable
from agc.support.errors import AgcError
from agc.support.lazy import Array

_NUMBER = re.compile("0x[0-9a-f]{1,16}|[0-9]{1,18}")
_STATUSES = set("?*/-+fg")
_RESCUED = "+"


class ErasureMap:
    def __init__(self, ranges: Iterable[tuple[int, int]] = ()) -> None:
        self._starts, self._ends = np.array(list(ranges), np.int64).reshape(-1, 2).T

    def mask(self, start: int, stop: int) -> Array | None:
        """Which of the bytes from start to stop are bad, or None if none is."""
        inside = (self._starts < stop) & (self._ends > np.maximum(start, self._starts))
        if not inside.any():
            return None
        mask = np.zeros(stop - start, bool)
        for first, last in zip(self._starts[inside].tolist(), self._ends[inside].tolist()):
            mask[max(first - start, 0) : last - start] = True
        return mask


def read_map(stream: Readable) -> ErasureMap:
    ranges, is_first = [], True
    for number, line in enumerate(text.open_text(stream), 1):
        fields = text.tokens(line.partition("#")[0].lower())
        if not fields:
            continue
        is_status_line = is_first and len(fields) > 1 and fields[1] in _STATUSES  # ddrescue's own position
        is_first = False
        if is_status_line:
            continue
        has_status = len(fields) == 3 and fields[2] in _STATUSES
        if len(fields) != 2 + has_status or not all(map(_NUMBER.fullmatch, fields[:2])):
            raise AgcError(
                f"line {number} is not an offset and a length; give two whole numbers a line, or a ddrescue map"
            )
        offset, length = (min(int(field, 16 if "x" in field else 10), 1 << 61) for field in fields[:2])
        if fields[-1] != _RESCUED:
            ranges.append((offset, offset + length))
    return ErasureMap(ranges)
