"""The steps between symbols and bytes: the order of the symbols, their packing, and the order of the bits.

A symbol takes one byte, or two with the high byte first if the field has more than 256 elements. Packed symbols take
only the bits that they need, high bit first, and zeros fill each row to a whole byte. Over GF(2) they always are.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agc.algebra.checking import TRIAL_WIDTH, Run, random_symbols
from agc.kernels.buffers import writable
from agc.kernels.jit import checked_kernel, helper, kernel
from agc.kernels.memory import GROUP, pack_group, unpack_group
from agc.support.arrays import Bytes, Integers, Symbols, Words


def symbol_bits(field_size: int, is_packed: bool) -> int:
    """Return how many bits a stored symbol takes."""
    if is_packed or field_size == 2:
        return (field_size - 1).bit_length()
    return 8 if field_size <= 256 else 16


class Packing(NamedTuple):
    """A row has `length` symbols of `bits` bits. The results of the methods may be views of their arguments."""

    length: int
    bits: int

    @property
    def row_bytes(self) -> int:
        return -(-self.length * self.bits // 8)

    @property
    def spare_bits(self) -> int:
        """Return how many bits only fill the last byte of a row."""
        return 8 * self.row_bytes - self.length * self.bits

    def symbols_of(self, data: Bytes) -> Words:
        """Return a contiguous row of symbols for each row of bytes."""
        if self.bits == 1:
            return np.unpackbits(data, axis=1, count=self.length)
        if self.bits % 8 == 0:
            size = self.bits // 8
            return np.ascontiguousarray(data).view(f">u{size}").astype(f"u{size}", copy=False)
        dtype = np.uint8 if self.bits < 8 else np.uint16
        return self._converted(_unpack, data, dtype, self.length)

    def bytes_of(self, symbols: Words) -> Bytes:
        """Return a row of bytes for each row of symbols."""
        if self.bits == 1:
            return np.packbits(symbols, axis=1)
        if self.bits == 8:
            return symbols.astype(np.uint8, copy=False)
        if self.bits == 16:
            return np.ascontiguousarray(symbols, ">u2").view(np.uint8)
        return self._converted(_pack, symbols, np.uint8, self.row_bytes).view(np.uint8)

    def _converted(
        self, convert: Callable[..., None], rows: Words, dtype: type[np.unsignedinteger], width: int
    ) -> Words:
        """Return rows of `width` items, from the kernel `_pack` or `_unpack`, for symbols of 2 to 15 bits.

        Those work in whole groups, and so run over from each row into the next. The last rows need room for that.
        """
        source = np.ascontiguousarray(rows).reshape(-1)
        target = np.empty(len(rows) * width + GROUP, dtype)
        last = min(-(-GROUP // rows.shape[1]), len(rows))
        others = len(rows) - last
        convert(source, target, others, self.length, self.bits)
        with_room = np.concatenate([source[others * rows.shape[1] :], np.zeros(GROUP, source.dtype)])
        convert(with_room, target[others * width :], last, self.length, self.bits)
        return target[:-GROUP].reshape(len(rows), width)


# Copying a stretch of every row costs about as much as picking this many of its symbols one by one.
_SYMBOLS_WORTH_A_COPY = 16


class Ordering:
    """First the positions are put in the order of `sources`, if that is given. Then the row may be reversed."""

    def __init__(self, is_reversed: bool, sources: Integers | None = None) -> None:
        self._is_reversed = is_reversed
        self._forth = self._back = None
        if sources is not None and (np.diff(sources) != 1).any():
            self._forth = _Permutation(sources)
            self._back = _Permutation(np.argsort(sources))

    @property
    def is_plain(self) -> bool:
        """Return whether every symbol stays where it is."""
        return not self._is_reversed and self._forth is None

    def stored(self, rows: Words) -> Words:
        """Return rows that are in the code's order as they are stored. The result may be the argument itself."""
        return self._reverse(self._forth.apply(rows) if self._forth else rows)

    def restored(self, rows: Words) -> Words:
        """Undo `stored`."""
        rows = self._reverse(rows)
        return self._back.apply(rows) if self._back else rows

    def _reverse(self, rows: Words) -> Words:
        return _with_rows_reversed(rows) if self._is_reversed else rows


class _Permutation:
    def __init__(self, sources: Integers) -> None:
        self._sources = sources
        self._edges = [0, *(np.flatnonzero(np.diff(sources) != 1) + 1).tolist(), len(sources)]  # of its stretches

    def apply(self, rows: Words) -> Words:
        if len(self._edges) * _SYMBOLS_WORTH_A_COPY > len(self._sources):
            return rows.take(self._sources, axis=1)
        result = np.empty(rows.shape, rows.dtype)
        for start, stop in pairwise(self._edges):
            source = self._sources[start]
            result[:, start:stop] = rows[:, source : source + stop - start]
        return result


# numpy would take longer over the moves below than a decoder takes over a clean word, so they are kernels.


def with_bits_reversed(data: Bytes, in_place: bool = False) -> Bytes:
    """Return the data with the bits of each byte in the opposite order. With `in_place` it may be overwritten."""
    if in_place or not data.flags.c_contiguous:
        result = writable(data)
        _reverse_bits_in_place(result.reshape(-1))
    else:
        result = np.empty(data.shape, np.uint8)
        _reverse_bits(data.reshape(-1), result.reshape(-1))
    return result


@kernel
def _reverse_bits(source: Bytes, target: Bytes) -> None:
    for index in range(np.uint64(len(source))):
        target[index] = _reversed_byte(source[index])


@kernel
def _reverse_bits_in_place(data: Bytes) -> None:
    """`_reverse_bits` would find that its arrays overlap, and use no vectors."""
    for index in range(np.uint64(len(data))):
        data[index] = _reversed_byte(data[index])


@helper
def _reversed_byte(byte: np.uint8) -> np.uint8:
    byte = np.uint8((byte >> 4) | (byte << 4))
    byte = np.uint8(((byte >> 2) & 0x33) | ((byte & 0x33) << 2))
    return np.uint8(((byte >> 1) & 0x55) | ((byte & 0x55) << 1))


def with_nibbles_swapped(data: Bytes, in_place: bool = False) -> Bytes:
    """Return the data with the two halves of each byte exchanged. With `in_place` it may be overwritten."""
    result = writable(data) if in_place else data.copy()
    _swap_nibbles(result.reshape(-1))
    return result


@kernel
def _swap_nibbles(data: Bytes) -> None:
    for index in range(np.uint64(len(data))):
        data[index] = np.uint8((data[index] >> 4) | (data[index] << 4))


def _with_rows_reversed(rows: Words) -> Words:
    """Return a copy in which each row runs backwards."""
    # One long run backwards keeps the vector registers full, as short rows would not. It also puts the rows in order.
    last_row_first = np.ascontiguousarray(rows[::-1])
    result = np.empty(rows.shape, rows.dtype)
    _reverse(last_row_first.reshape(-1), result.reshape(-1))
    return result


@kernel
def _reverse(source: Symbols, target: Symbols) -> None:
    last = np.uint64(len(source) - 1)
    for index in range(np.uint64(len(source))):
        target[index] = source[last - index]


@kernel
def _unpack(packed: Bytes, symbols: Symbols, rows: int, length: int, bits: int) -> None:
    row_bytes = (length * bits + 7) // 8
    group = GROUP // symbols.itemsize
    for row in range(rows):
        done = 0
        while done < length:
            unpack_group(symbols, row * length + done, packed, row * row_bytes + (done >> 3) * bits, bits)
            done += group


def _packs_rightly(run: Run, first_symbols: Symbols, *_: object) -> bool:
    """Each width of symbol has instructions of its own."""
    for bits in range(2, 8) if first_symbols.itemsize == 1 else range(9, 16):
        symbols = random_symbols(1 << bits, first_symbols.dtype)(TRIAL_WIDTH + GROUP)
        expected = np.packbits(symbols[:TRIAL_WIDTH, None] >> np.arange(bits)[::-1] & 1)
        data = np.zeros(len(expected) + GROUP, np.uint8)
        run(symbols, data, 1, TRIAL_WIDTH, bits)
        if not np.array_equal(data[: len(expected)], expected):
            return False
    return True


@checked_kernel(_packs_rightly)
def _pack(symbols: Symbols, packed: Bytes, rows: int, length: int, bits: int) -> None:
    row_bytes = (length * bits + 7) // 8
    spare_bits = 8 * row_bytes - length * bits
    group = GROUP // symbols.itemsize
    for row in range(rows):
        done = 0
        while done < length:
            pack_group(packed, row * row_bytes + (done >> 3) * bits, symbols, row * length + done, bits)
            done += group
    if spare_bits:
        for row in range(rows):
            packed[(row + 1) * row_bytes - 1] &= 0xFF << spare_bits  # those came from the next row
