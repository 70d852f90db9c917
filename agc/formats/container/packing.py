"""Bytes to symbols of any field, and back.

A group of symbols is the base-q digits of one integer of a fixed number of bits, most significant first.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from agc.kernels.arithmetic import signed
from agc.kernels.buffers import writable
from agc.kernels.jit import kernel
from agc.support.lazy import Array

_MOST_BITS = 48


@dataclass(frozen=True)
class Grouping:
    order: int
    symbols: int
    bits: int

    def symbols_for(self, size: int) -> int:
        """How many symbols hold this many bytes."""
        return -(-8 * size // self.bits) * self.symbols

    def bytes_for(self, symbols: int) -> int:
        return -(-(-(-symbols // self.symbols) * self.bits) // 8)

    def to_symbols(self, data: Array, symbols: Array) -> None:
        """Row by row. Bytes past the end of a row count as zeros."""
        if self.order == 256:
            symbols[:] = data
        else:
            _to_symbols(writable(data), self.order, self.symbols, self.bits, symbols)

    def to_bytes(self, symbols: Array, size: int) -> Array:
        """Row by row, `size` bytes from each."""
        if self.order == 256:
            return symbols[:, :size]
        data = np.zeros((len(symbols), size), np.uint8)
        _to_bytes(writable(symbols), self.order, self.symbols, self.bits, data)
        return data

    def touched(self, bad_bytes: Array, count: int) -> Array:
        """Row by row, which of `count` symbols depend on a bad byte."""
        groups = np.arange(count) // self.symbols
        first, last = groups * self.bits // 8, ((groups + 1) * self.bits - 1) // 8
        return np.any([bad_bytes[:, np.minimum(first + i, last)] for i in range((last - first).max() + 1)], axis=0)


@cache
def message_grouping(order: int) -> Grouping:
    """The most bits a symbol, in the smallest group that gives them."""
    choices = [Grouping(order, t, (order**t).bit_length() - 1) for t in range(1, 49) if order**t <= 1 << _MOST_BITS]
    return max(choices, key=lambda grouping: grouping.bits / grouping.symbols)


@cache
def stored_grouping(order: int) -> Grouping:
    """The smallest group that wastes at most 4%, since one bad bit spoils its whole group."""
    choices = (Grouping(order, t, (order**t - 1).bit_length()) for t in range(1, 49))
    return next(choice for choice in choices if 1 << 25 * choice.bits <= order ** (26 * choice.symbols))


@kernel
def _to_symbols(data: Array, order: int, group: int, bits: int, symbols: Array) -> None:
    for row in range(len(symbols)):
        held, count, at = 0, 0, 0
        for first in range(0, symbols.shape[1], group):
            while count < bits:
                held = held << 8 | (signed(data[row, at]) if at < data.shape[1] else 0)
                count, at = count + 8, at + 1
            count -= bits
            value, held = held >> count, held & ((1 << count) - 1)
            if group == 1 and value < order:
                symbols[row, first] = value
                continue
            for place in range(first + group - 1, first - 1, -1):
                if place < symbols.shape[1]:
                    symbols[row, place] = value % order
                value //= order


@kernel
def _to_bytes(symbols: Array, order: int, group: int, bits: int, data: Array) -> None:
    for row in range(len(data)):
        held, count, first = 0, 0, 0
        for at in range(data.shape[1]):
            while count < 8:
                value = 0
                for place in range(first, first + group):
                    value = value * order + (signed(symbols[row, place]) if place < symbols.shape[1] else 0)
                held, count, first = held << bits | value & ((1 << bits) - 1), count + bits, first + group
            count -= 8
            data[row, at], held = held >> count, held & ((1 << count) - 1)
