"""This module packs bytes into the symbols of any field, and back. See "Symbols" in docs/format.md.

A group of t symbols is the base-q digits of one integer of b bits. The most significant digit and bit come first,
and bits run on across bytes.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from agc.algebra.checking import Run, random_symbols
from agc.algebra.integers import ceil_div
from agc.kernels.arithmetic import signed
from agc.kernels.buffers import writable
from agc.kernels.jit import checked_kernel
from agc.support.arrays import Bytes, Mask, Symbols

_MOST_BITS = 48  # in a group, so that it fits an int64 together with the bits left over from a byte
_GROUP_SIZES = range(1, _MOST_BITS + 1)  # a symbol holds at least one bit


class Grouping(NamedTuple):
    """A grouping is a way to pack symbols. Its arrays have two dimensions, and each row is packed by itself."""

    field_size: int  # q
    symbols: int  # t
    bits: int  # b

    @property
    def is_bytes(self) -> bool:
        """Return whether a symbol is a byte, so that packing changes nothing."""
        return self.field_size == 256

    def symbols_for(self, size: int) -> int:
        """Return how many symbols, in whole groups, hold this many bytes."""
        return ceil_div(8 * size, self.bits) * self.symbols

    def bytes_for(self, symbols: int) -> int:
        """Return how many bytes hold this many symbols, in whole groups."""
        groups = ceil_div(symbols, self.symbols)
        return ceil_div(groups * self.bits, 8)

    def to_symbols(self, data: Bytes, symbols: Symbols) -> None:
        """Fill `symbols` from `data`. Bytes past the end of a row count as zeros."""
        if self.is_bytes:
            symbols[:] = data
        else:
            _to_symbols(self, writable(data), symbols)

    def to_bytes(self, symbols: Symbols, size: int) -> Bytes:
        """Return the first `size` bytes of each row. If symbols are bytes, this is a view."""
        if self.is_bytes:
            return symbols[:, :size].view(np.uint8)
        data = np.zeros((len(symbols), size), np.uint8)
        _to_bytes(self, writable(symbols), data)
        return data

    def touched(self, is_bad_byte: Mask, count: int) -> Mask:
        """Return which of the first `count` symbols of each row are in a group that has a bad byte."""
        groups = np.arange(count) // self.symbols
        first_bytes = groups * self.bits // 8
        last_bytes = ((groups + 1) * self.bits - 1) // 8
        is_touched = np.zeros((len(is_bad_byte), count), bool)
        for step in range((last_bytes - first_bytes).max() + 1):
            is_touched |= is_bad_byte[:, np.minimum(first_bytes + step, last_bytes)]
        return is_touched


@cache
def message_grouping(field_size: int) -> Grouping:
    """Return the smallest grouping with 2^b <= q^t that puts the most bits of data into a symbol."""
    choices = [
        Grouping(field_size, symbols, bits=(field_size**symbols).bit_length() - 1)
        for symbols in _GROUP_SIZES
        if field_size**symbols <= 1 << _MOST_BITS
    ]
    return max(choices, key=lambda grouping: grouping.bits / grouping.symbols)


@cache
def stored_grouping(field_size: int) -> Grouping:
    """Return the smallest grouping with 2^b >= q^t that wastes little, since a bad bit spoils a whole group."""
    choices = (Grouping(field_size, symbols, bits=(field_size**symbols - 1).bit_length()) for symbols in _GROUP_SIZES)
    return next(filter(_wastes_at_most_4_percent, choices))


def _wastes_at_most_4_percent(grouping: Grouping) -> bool:
    """Return whether b <= (26 / 25) t log2(q), in exact integers."""
    return 1 << (25 * grouping.bits) <= grouping.field_size ** (26 * grouping.symbols)


def _trial(dtype: np.dtype[np.generic]) -> tuple[Grouping, Bytes, Symbols]:
    """Return some bytes and their symbols. Seven digits to the base 3 hold 11 bits, so groups end inside bytes."""
    data = random_symbols(256, np.dtype(np.uint8))(2, 11 * 5)
    values = np.unpackbits(data, axis=1).reshape(2, -1, 11) @ (1 << np.arange(11)[::-1])
    digits = values[:, :, None] // 3 ** np.arange(7)[::-1] % 3
    return Grouping(3, 7, 11), data, digits.reshape(2, -1).astype(dtype)


def _unpacks_rightly(run: Run, _grouping: Grouping, _data: Bytes, first_symbols: Symbols) -> bool:
    grouping, data, expected = _trial(first_symbols.dtype)
    symbols = np.zeros_like(expected)
    run(grouping, data, symbols)
    return np.array_equal(symbols, expected)


def _packs_rightly(run: Run, _grouping: Grouping, first_symbols: Symbols, _data: Bytes) -> bool:
    grouping, expected, symbols = _trial(first_symbols.dtype)
    data = np.zeros_like(expected)
    run(grouping, symbols, data)
    return np.array_equal(data, expected)


# Both kernels pass bits through a queue: an integer whose lowest `queued` bits are waiting, the oldest highest.
# Their steps are not helpers, since each helper would add to the time of the first compile.


@checked_kernel(_unpacks_rightly)
def _to_symbols(grouping: Grouping, data: Bytes, symbols: Symbols) -> None:
    field_size, group_size, bits = grouping
    for row in range(len(symbols)):
        queue = 0
        queued = 0
        next_byte = 0
        for first in range(0, symbols.shape[1], group_size):
            # 1. Queue bytes until the group's bits are there.
            while queued < bits:
                byte = signed(data[row, next_byte]) if next_byte < data.shape[1] else 0
                queue = (queue << 8) | byte
                queued += 8
                next_byte += 1

            # 2. Take those bits as one value.
            queued -= bits
            value = queue >> queued
            queue &= (1 << queued) - 1

            # 3. Write its digits from the lowest up, as far as the row reaches. The usual case needs no division.
            if group_size == 1 and value < field_size:
                symbols[row, first] = value
                continue
            for column in range(first + group_size - 1, first - 1, -1):
                if column < symbols.shape[1]:
                    symbols[row, column] = value % field_size
                value //= field_size


@checked_kernel(_packs_rightly)
def _to_bytes(grouping: Grouping, symbols: Symbols, data: Bytes) -> None:
    field_size, group_size, bits = grouping
    for row in range(len(data)):
        queue = 0
        queued = 0
        first = 0  # the column of the next group
        for byte in range(data.shape[1]):
            while queued < 8:
                # 1. Read a group as the digits of one value. Symbols past the end of the row count as zeros.
                value = 0
                for column in range(first, first + group_size):
                    digit = signed(symbols[row, column]) if column < symbols.shape[1] else 0
                    value = value * field_size + digit
                first += group_size

                # 2. Queue its bits. Damaged symbols may spell a value that has too many.
                queue = (queue << bits) | (value & ((1 << bits) - 1))
                queued += bits

            # 3. Take a byte.
            queued -= 8
            data[row, byte] = queue >> queued
            queue &= (1 << queued) - 1
