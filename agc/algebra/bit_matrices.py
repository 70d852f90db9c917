"""Matrices over GF(2) that multiply rows of packed bits: eight to a byte, with the first in the highest place.

Each byte of a product is a sum, over the bytes of the row, of a linear map of that byte (see kernels/byte_maps.py).
STRIP rows are transposed at a time, so that the bytes which meet the same map lie side by side.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.checking import Run, random_symbols
from agc.kernels.buffers import aligned, writable
from agc.kernels.byte_maps import (
    STRIP,
    add_image,
    load_strip,
    maps_of,
    prefetch_strip,
    rows_to_strips,
    store_strip,
    strips_to_rows,
)
from agc.kernels.jit import checked_kernel, helper
from agc.kernels.memory import BLOCK, clear, copy
from agc.support.arrays import Bytes

BYTE = np.dtype(np.uint8)

_MOST_MAPS = 1 << 19  # of a matrix, which then takes at most 16 MB
_COLUMNS_AT_A_TIME = 256  # their strips fill half of the first-level cache
_SUMS_AT_A_TIME = 4  # as many as AVX2 has registers for


def bytes_for(bits: int) -> int:
    return -(-bits // 8)


def is_small(row_bits: int, product_bits: int) -> bool:
    """Say whether a `BitMatrix` of this shape is worth its memory."""
    return bytes_for(row_bits) * bytes_for(product_bits) <= _MOST_MAPS


class _Scratch(NamedTuple):
    columns: Bytes  # a strip for each of some bytes of the rows
    sums: Bytes  # a strip for each byte of the products
    last_rows: Bytes  # a copy of those after which there is no room to read on


class BitMatrix:
    def __init__(self, images: Bytes) -> None:
        """Take as images[i] the product for a row in which only bit i is set. Bits past the last count as 0."""
        self._row_bytes = bytes_for(len(images))
        self.product_bytes = images.shape[1]
        whole_bytes = np.zeros((8 * self._row_bytes, self.product_bytes), np.uint8)
        whole_bytes[: len(images)] = images
        lowest_bit_first = whole_bytes.reshape(self._row_bytes, 8, self.product_bytes)[:, ::-1]
        self.maps = maps_of(lowest_bit_first.transpose(2, 0, 1))  # [byte of the product, byte of the row]

    def times(self, rows: Bytes) -> Bytes:
        """Return the product for each row. The result is a view with gaps between its rows."""
        return self.padded_times(rows)[:, : self.product_bytes]

    def padded_times(self, rows: Bytes) -> Bytes:
        """Return the same products, but contiguous, and each filled with zeros to a multiple of BLOCK bytes."""
        return self._times_by(_multiply, rows)

    def _times_by(self, multiply: Run, rows: Bytes) -> Bytes:
        count, row_bytes = rows.shape
        if row_bytes < self._row_bytes:
            raise ValueError(f"rows of {row_bytes} bytes are too short for a matrix that takes {self._row_bytes}")
        width = self.product_bytes + -self.product_bytes % BLOCK
        products = np.empty((count + -count % STRIP, width), np.uint8)
        scratch = _Scratch(
            columns=aligned((_COLUMNS_AT_A_TIME * STRIP,), BYTE, np.empty),
            sums=aligned((width * STRIP,), BYTE, np.empty),
            last_rows=np.empty((1, row_bytes * STRIP + BLOCK), np.uint8),
        )
        multiply(self.maps, writable(rows), products, scratch)
        return products[:count]


def _multiplies_rightly(run: Run, *_: object) -> bool:
    """Try the kernel on sizes that are each one whole step of a loop and a part of another."""
    draw = random_symbols(256, BYTE)
    rows = draw(STRIP + 6, _COLUMNS_AT_A_TIME + 7)
    images = draw(8 * rows.shape[1], BLOCK + 3)
    expected = [np.bitwise_xor.reduce(images[bits == 1]) for bits in np.unpackbits(rows, axis=1)]
    return np.array_equal(BitMatrix(images)._times_by(run, rows)[:, : images.shape[1]], expected)


@checked_kernel(_multiplies_rightly)
def _multiply(maps: Bytes, rows: Bytes, products: Bytes, scratch: _Scratch) -> None:
    stride = rows.shape[1]
    width = products.shape[1]
    for first in range(0, len(rows), STRIP):
        source = rows
        start = first * stride
        if start + scratch.last_rows.size > rows.size:
            copy(scratch.last_rows, 0, source, start, min(rows.size - start, STRIP * stride))
            source = scratch.last_rows
            start = 0

        clear(scratch.sums, 0, len(scratch.sums))
        for left in range(0, maps.shape[1], _COLUMNS_AT_A_TIME):
            count = min(_COLUMNS_AT_A_TIME, maps.shape[1] - left)
            for column in range(0, count, BLOCK):
                rows_to_strips(scratch.columns, column * STRIP, source, start + left + column, stride)
            _add_images(maps, left, count, scratch, rows, (first + STRIP) * stride + left * STRIP)
        for column in range(0, width, BLOCK):
            strips_to_rows(scratch.sums, column * STRIP, products, first * width + column, width)


@helper
def _add_images(maps: Bytes, left: int, count: int, scratch: _Scratch, rows: Bytes, ahead: int) -> None:
    """Add to the sums what `count` columns give, which are those of the rows from `left` on.

    Meanwhile as many bytes of the next rows are fetched, from `ahead` on. Transposing would have to wait for each.
    """
    columns = scratch.columns
    sums = scratch.sums
    sum_count, row_bytes, _ = maps.shape
    in_groups = sum_count - sum_count % _SUMS_AT_A_TIME
    for top in range(0, in_groups, _SUMS_AT_A_TIME):
        first = load_strip(sums, top * STRIP)
        second = load_strip(sums, (top + 1) * STRIP)
        third = load_strip(sums, (top + 2) * STRIP)
        fourth = load_strip(sums, (top + 3) * STRIP)
        for column in range(count):
            prefetch_strip(rows, ahead + column * STRIP)
            strip = load_strip(columns, column * STRIP)
            number = top * row_bytes + left + column
            first = add_image(first, maps, number, strip)
            second = add_image(second, maps, number + row_bytes, strip)
            third = add_image(third, maps, number + 2 * row_bytes, strip)
            fourth = add_image(fourth, maps, number + 3 * row_bytes, strip)
        store_strip(sums, top * STRIP, first)
        store_strip(sums, (top + 1) * STRIP, second)
        store_strip(sums, (top + 2) * STRIP, third)
        store_strip(sums, (top + 3) * STRIP, fourth)
    for top in range(in_groups, sum_count):
        total = load_strip(sums, top * STRIP)
        for column in range(count):
            total = add_image(total, maps, top * row_bytes + left + column, load_strip(columns, column * STRIP))
        store_strip(sums, top * STRIP, total)
