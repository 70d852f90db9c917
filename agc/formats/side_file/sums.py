"""Tags and digests. A tag says whether a sector is worth using, and only a digest says that a block is right.

Sectors and blocks count from the start of each file, so they line up with what a disk loses. The tag of a sector with
the bytes p, and zeros after them if it is short, is

    p[0] K^4096 + p[1] K^4095 + ... + p[4095] K   mod 2^32.

It can be rolled along a file a byte at a time, which is how search.py finds sectors that have shifted.
"""

from __future__ import annotations

from enum import IntEnum
from typing import TypeAlias

import numpy as np
from blake3 import blake3
from numpy.typing import NDArray

from agc.algebra.checking import TRIAL_WIDTH, Run, random_symbols
from agc.algebra.integers import ceil_div
from agc.kernels.jit import checked_kernel, kernel
from agc.support.arrays import Bytes, Mask

Tags: TypeAlias = NDArray[np.uint32]

SECTOR = 4096
BLOCK = 65536
DIGEST = 16  # bytes
MULTIPLIER = 0x9E3779B5  # K. It is 5 mod 8, so its powers take as long as any to repeat

POWERS: Tags = np.full(SECTOR, MULTIPLIER, np.uint32).cumprod(dtype=np.uint32)[::-1].copy()  # K^4096 down to K
# Products of 16 bits are quicker, so each power is split as low + 2^16 high, where low has a sign.
_LOW_HALVES = POWERS.astype(np.int16)
_HIGH_HALVES = ((POWERS.astype(np.int64) - _LOW_HALVES) >> 16).astype(np.uint16)

_NEARLY = 0.9  # of a sector's bytes; the rest may have been hit by random errors since it was blanked


class Damage(IntEnum):
    """What a sector looks like. The higher, the surer it is that none of its bytes can be used."""

    NONE = 0
    BAD_TAG = 1
    NEARLY_BLANK = 2
    BLANK = 3  # all 00 or all ff, which is also how an absent or unreadable sector is read


def tags_of(data: Bytes) -> Tags:
    tags = np.empty(ceil_div(len(data), SECTOR), np.uint32)
    _sum_sectors(data, _LOW_HALVES, _HIGH_HALVES, tags)
    return tags


def digests_of(data: Bytes) -> bytes:
    """Return the digests of its blocks, one after another."""
    view = data.data
    return b"".join([blake3(view[start : start + BLOCK]).digest(DIGEST) for start in range(0, len(data), BLOCK)])


def by_sector(marks: Mask) -> Mask:
    """Return, for each sector, whether any of its bytes is marked."""
    whole = len(marks) - len(marks) % SECTOR
    found = marks[:whole].view(np.uint8).reshape(-1, SECTOR).max(axis=1, initial=0) > 0
    return found if whole == len(marks) else np.append(found, marks[whole:].any())


def damage_of(data: Bytes, found: Tags, expected: Tags) -> Bytes:
    """Return the damage of each sector. `found` are the tags of the data."""
    blank_share = np.empty(len(found), np.float64)
    _share_of_blanks(data, blank_share)
    # A sector that should be all zeros is nearly right if it is nearly blank.
    is_nearly_blank = (blank_share >= _NEARLY) & (expected != 0)
    damage = np.where(blank_share == 1, Damage.BLANK, np.where(is_nearly_blank, Damage.NEARLY_BLANK, Damage.BAD_TAG))
    return np.where(found == expected, Damage.NONE, damage).astype(np.uint8)


def _sums_rightly(run: Run, *_: object) -> bool:
    data, tags = random_symbols(256, np.dtype(np.uint8))(SECTOR + TRIAL_WIDTH), np.zeros(2, np.uint32)
    run(data, _LOW_HALVES, _HIGH_HALVES, tags)
    return np.array_equal(tags, np.pad(data, (0, SECTOR - TRIAL_WIDTH)).reshape(2, SECTOR) @ POWERS)


@checked_kernel(_sums_rightly)
def _sum_sectors(data: Bytes, lows: NDArray[np.int16], highs: NDArray[np.uint16], tags: Tags) -> None:
    for sector in range(len(tags)):
        # Unsigned indices need no test for wrapping around, which lets the compiler vectorise the loop.
        start = np.uint64(sector * SECTOR)
        low = np.int32(0)
        high = np.uint16(0)
        for i in range(np.uint64(min(SECTOR, len(data) - sector * SECTOR))):
            low = np.int32(low + np.int32(data[start + i] * lows[i]))
            high = np.uint16(high + np.uint16(data[start + i] * highs[i]))
        tags[sector] = low + (np.int64(high) << 16)


@kernel
def _share_of_blanks(data: Bytes, shares: NDArray[np.float64]) -> None:
    """Find, for each sector, the share of its bytes that are 00, or that are ff if those are more."""
    for sector in range(len(shares)):
        start = np.uint64(sector * SECTOR)
        length = min(SECTOR, len(data) - sector * SECTOR)
        zeros = np.uint16(0)
        ones = np.uint16(0)
        for i in range(np.uint64(length)):
            zeros = np.uint16(zeros + np.uint16(data[start + i] == 0x00))
            ones = np.uint16(ones + np.uint16(data[start + i] == 0xFF))
        shares[sector] = max(zeros, ones) / length
