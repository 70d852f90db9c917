"""Hex text in any Unicode encoding, as bytes in which each ASCII character is one byte.

A codec would not do. It trusts the first bytes, and it joins or splits characters where there is damage.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

WIDEST_UNIT = 4  # bytes, in UTF-32

_LAST_ASCII = 0x7F
# Spaces outside ASCII, with the byte order mark and the space of no width.
_OTHER_SPACES = [0x85, 0xA0, 0x1680, *range(0x2000, 0x200C), 0x2028, 0x2029, 0x202F, 0x205F, 0x3000, 0xFEFF]


class Encoding(NamedTuple):
    unit: int = 1  # bytes in an ASCII character
    is_big_endian: bool = False

    def narrowed(self, data: bytes) -> bytes:
        """One byte for each whole unit. UTF-8 stays as it is, and elsewhere what is not ASCII becomes a space or ?."""
        if self.unit == 1:
            return data
        byte_order = ">" if self.is_big_endian else "<"
        units = np.frombuffer(data, f"{byte_order}u{self.unit}", len(data) // self.unit)
        narrow = units.astype(np.uint8)
        others = np.flatnonzero(units > _LAST_ASCII)
        narrow[others] = np.where(np.isin(units[others], _OTHER_SPACES), ord(" "), ord("?"))
        return narrow.tobytes()


# By which bytes of every four are mostly zero.
_WIDE_ENCODINGS: dict[tuple[bool, ...], Encoding] = {
    (False, True, False, True): Encoding(2),
    (True, False, True, False): Encoding(2, is_big_endian=True),
    (False, True, True, True): Encoding(4),
    (True, True, True, False): Encoding(4, is_big_endian=True),
}


def encoding_of(sample: bytes) -> Encoding:
    """The sample begins at a multiple of WIDEST_UNIT in its text."""
    lanes = (sample[first::WIDEST_UNIT] for first in range(WIDEST_UNIT))
    is_mostly_zero = tuple(2 * lane.count(0) > len(lane) for lane in lanes)
    return _WIDE_ENCODINGS.get(is_mostly_zero, Encoding())
