"""Moving the items of contiguous integer arrays about, in kernels: clear, copy and transpose.

As intrinsics (see jit.py) these compile far quicker than loops. With NUMBA_BOUNDSCHECK they check their ranges.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from agc.kernels.arithmetic import unsigned
from agc.kernels.buffers import LANES, Item
from agc.kernels.jit import helper, intrinsic
from agc.support.arrays import Bytes, Integers, Mask, Symbols

# The side of the square that `transpose_block` moves. A row of 16 bytes is a register on every processor.
BLOCK = 16


@intrinsic
def clear(target: NDArray[np.integer], at: int, count: int) -> None:
    """target[at : at + count] = 0, as if `target` had one axis."""
    raise NotImplementedError


@intrinsic
def copy(target: NDArray[Item], at: int, source: NDArray[Item], start: int, count: int) -> None:
    """target[at : at + count] = source[start : start + count], as if each had one axis. The two may overlap."""
    raise NotImplementedError


@intrinsic
def transpose_block(source: NDArray[Item], target: NDArray[Item], row: int, column: int) -> None:
    """target[column:, row:] = source[row:, column:].T, on a square of side BLOCK."""
    raise NotImplementedError


# Packing symbols to fewer bits than their type has, high bit first, and unpacking them, in kernels.
#
# These are intrinsics (see jit.py) that take GROUP bytes of symbols at a time, as four integers of 64 bits. To
# unpack, each integer gets its share of the packed bits. That is split between its two halves, then each half is split
# in the same way, and so on down to the symbols. Packing joins the halves instead. It works on any processor.


GROUP = 32  # bytes. Each call may also read or write as many of the packed ones, whatever it needs.


@intrinsic
def unpack_group(symbols: Symbols, at: int, packed: Bytes, start: int, bits: int) -> None:
    """Fill a group from symbols[at] on with the numbers of so many bits that begin at packed[start]."""
    raise NotImplementedError


@intrinsic
def pack_group(packed: Bytes, start: int, symbols: Symbols, at: int, bits: int) -> None:
    """The inverse of `unpack_group`. Symbols of two bytes must have more than 8 bits."""
    raise NotImplementedError


# The Hamming distances from one word to a tile of others, as intrinsics (see jit.py) for any processor.
#
# A tile is an array [item, word]. An item of 64 bits holds 64 binary symbols, and any other item holds one symbol.


TILE = 64  # words. With a byte of each, they fill the widest register.


@intrinsic
def store_distances(counts: Symbols, at: int, word: Symbols, tile: Symbols) -> None:
    """counts[at + i] = the distance from the word to tile[:, i], for i < TILE."""
    raise NotImplementedError


@intrinsic
def lower_to_distances(counts: Symbols, first: int, word: Symbols, tile: Symbols) -> None:
    """Lower counts[i] to the distance from the word to tile[:, i] if that is less, for `first` <= i < TILE."""
    raise NotImplementedError


# Listing, in kernels, the positions of an array that are marked or that are zero.


@helper
def list_erasures(erased: Mask, positions: Integers) -> int:
    """Write the positions that are marked to the start of `positions`, in rising order, and return their number."""
    count = 0
    for position in range(len(erased)):
        if erased[position]:
            positions[count] = position
            count += 1
    return count


@helper
def list_zeros(values: Symbols, length: int, positions: Integers) -> int:
    """Write the positions of the zeros in values[:length] to the start of `positions`, and return their number.

    `values` is padded to whole vectors. The padding may hold anything.
    """
    count = 0
    at = 0
    while at < length:
        bits = _zero_bits(values, at)
        while bits and at + lowest_bit(bits) < length:
            positions[unsigned(count)] = at + lowest_bit(bits)
            count += 1
            bits &= bits - 1  # clears the lowest bit
        at += LANES
    return count


@intrinsic
def _zero_bits(values: Symbols, at: int) -> int:
    """An integer whose bit i, for i < LANES, says that values[at + i] is 0. It works on any processor and field."""
    raise NotImplementedError


@intrinsic
def lowest_bit(bits: int) -> int:
    """The index of the lowest bit that is set."""
    raise NotImplementedError
