"""Bytes known to be bad: lines of offset and length, or a map file of GNU ddrescue."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from agc.formats import text
from agc.formats.streams import Readable
from agc.support.arrays import Mask
from agc.support.errors import AgcError

_NUMBER = re.compile("0x[0-9a-f]{1,16}|[0-9]{1,18}")
_LARGEST_NUMBER = 1 << 61  # past the end of any file, and the sum of two still fits an int64

# ddrescue ends each line with a status. Only one of them means that the bytes were read.
_STATUSES = set("?*/-+fg")
_RESCUED = "+"


class ErasureMap:
    """The bad bytes of one input, as ranges [start, end). They may overlap, and come in any order."""

    def __init__(self, ranges: Iterable[tuple[int, int]] = ()) -> None:
        edges = np.array(list(ranges), np.int64).reshape(-1, 2)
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


def read_map(stream: Readable) -> ErasureMap:
    """The map that a text spells. Raises AgcError at the first line that is not part of one."""
    ranges = []
    is_first = True
    for line_number, line in enumerate(text.open_text(stream), 1):
        tokens = text.tokens_before_comment(line)
        if not tokens:
            continue
        # ddrescue's first line says where it stopped, and has a status in place of the length.
        is_progress_line = is_first and len(tokens) > 1 and tokens[1] in _STATUSES
        is_first = False
        if is_progress_line:
            continue
        offset, length = _offset_and_length(tokens, line_number)
        if tokens[-1] != _RESCUED:
            ranges.append((offset, offset + length))
    return ErasureMap(ranges)


def _offset_and_length(tokens: list[str], line_number: int) -> tuple[int, int]:
    has_status = len(tokens) == 3 and tokens[2] in _STATUSES
    numbers = tokens[:2] if has_status else tokens
    if len(numbers) != 2 or not all(map(_NUMBER.fullmatch, numbers)):
        raise AgcError(
            f"line {line_number} is not an offset and a length; give two whole numbers a line, or a ddrescue map"
        )
    return _value(numbers[0]), _value(numbers[1])


def _value(number: str) -> int:
    base = 16 if number.startswith("0x") else 10
    return min(int(number, base), _LARGEST_NUMBER)
