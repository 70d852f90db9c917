"""A linear code as searches for its weights see it, and the Hamming distances that are their inner loop.

A search compares each of some words, the heads, with each of many others, the tails. The tails are stored as columns,
so one vector instruction compares an item of a head with that of many tails. An item is one symbol, or 64 bits of a
binary word that has been `packed`. No arithmetic is needed, so all fields but the binary one are about equally quick.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import complement, identity, multiply, row_reduce
from agc.kernels.arithmetic import unsigned
from agc.kernels.buffers import aligned, writable
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import TILE, lower_to_distances, store_distances
from agc.support.arrays import Integers, Symbols, Words

_PACKED = np.dtype(np.uint64)
_BITS_OF_AN_ITEM = 8 * _PACKED.itemsize
# A block of tiles meets all heads before the next is read, so it should fit the first-level cache.
_BYTES_OF_A_BLOCK = 1 << 14

Counts = NDArray[np.unsignedinteger]


class LinearCode:
    """A code as the smaller of its two matrices, and what that shows about its weights without a search."""

    def __init__(self, field: Field, matrix: Symbols, is_check: bool) -> None:
        """Take independent rows that span the code, or with `is_check` its dual."""
        self.field = field
        self.matrix, self._pivots = row_reduce(field, matrix)
        self.is_check = is_check
        rows, self.n = matrix.shape
        self.k = self.n - rows if is_check else rows

    def information_set(self, order: Integers) -> tuple[Integers, Symbols]:
        """Return the earliest such set in this order of all positions, and P of [I | P] for it, up to its sign."""
        if self.is_check:
            # The other positions are the latest information set of the dual, whose matrix there is [-P^T | I].
            order = order[::-1]
        reduced, pivots = row_reduce(self.field, self.matrix.take(order, axis=1))
        others = complement(pivots, self.n)
        off_pivots = reduced.take(others, axis=1)
        return (order[others], off_pivots.T) if self.is_check else (order[pivots], off_pivots)

    def is_cyclic(self) -> bool:
        """Say whether the code is cyclic, which it is exactly if its dual is."""
        shifted = np.roll(self.matrix, 1, axis=1)
        return np.array_equal(multiply(self.field, shifted.take(self._pivots, axis=1), self.matrix), shifted)

    def weight_divisor(self, parities: Symbols) -> int:
        """Return a number that divides every weight, given P of any generator matrix [I | P]."""
        field = self.field
        row_weights = np.count_nonzero(parities, axis=1) + 1
        if field.order == 2 and not (row_weights % 2).any():
            is_doubly_even = not (row_weights % 4).any() and self._is_orthogonal(parities, parities)
            return 4 if is_doubly_even else 2
        # In these two fields, x x and x x^2 are 1 for every x but 0. So a word times itself is its weight.
        if field.order == 3 and self._is_orthogonal(parities, parities):
            return 3
        if field.order == 4 and self._is_orthogonal(parities, field.mul(parities, parities)):
            return 2
        return 1

    def _is_orthogonal(self, left: Symbols, right: Symbols) -> bool:
        """Say whether every row of [I | left] is orthogonal to every row of [I | right]."""
        if 2 * self.k > self.n:
            return False
        minus_identity = self.field.negate(identity(self.field, self.k))
        return np.array_equal(multiply(self.field, left, self.field.array(right.T)), minus_identity)


class Nearest(NamedTuple):
    distances: Integers  # [head] = to its nearest tail, or more than the length if it has no tail
    tails: Integers  # [head] = the index of the first such tail


def packed(field: Field, words: Words) -> Words:
    """Return binary words with 64 symbols in each item, which add by xor. Those of other fields stay as they are."""
    if field.order > 2:
        return words
    items = np.zeros((len(words), -(-words.shape[1] // _BITS_OF_AN_ITEM)), _PACKED)
    as_bytes = np.packbits(words, axis=1)
    items.view(np.uint8)[:, : as_bytes.shape[1]] = as_bytes
    return items


class Tails:
    """A table of words of `length` symbols to compare others with. Either both kinds are `packed`, or neither is."""

    def __init__(self, words: Words, field_size: int, length: int) -> None:
        self.count, items = words.shape
        self._length = length
        item_type = _PACKED if words.dtype == _PACKED else np.min_scalar_type(field_size - 1)
        whole, left = divmod(self.count, TILE)
        self._tiles = aligned((whole + (left > 0), items, TILE), item_type)  # [tile, item, tail]
        self._tiles[:whole] = words[: whole * TILE].reshape(whole, TILE, items).transpose(0, 2, 1)
        self._tiles[whole:] = words[-1][:, None]  # as padding, the last tail again changes no least distance
        self._tiles[whole:, :, :left] = words[whole * TILE :].T
        self._tiles_of_a_block = max(_BYTES_OF_A_BLOCK // max(self._tiles[0].nbytes, TILE), 1)

    def nearest(self, heads: Words, first_tails: Integers) -> Nearest:
        """Return the nearest tail to each head, among those from its `first_tails` on."""
        found = Nearest(np.full(len(heads), self._length + 1), np.zeros(len(heads), np.int64))
        _find_nearest(self._items(heads), first_tails, self._tiles, self.count, self._scratch(), found)
        return found

    def least_distance(self, heads: Words, first_tails: Integers) -> int:
        """Return the least that `nearest` finds, but sooner. `first_tails` must rise and leave each head a tail."""
        least = np.full(TILE, self._length, np.min_scalar_type(self._length))
        _lower_to_least(self._items(heads), first_tails, self._tiles, self._tiles_of_a_block, least)
        return int(least.min())

    def tally(self, heads: Words) -> Integers:
        """Return, at [d], how many pairs of a head and a tail have the distance d."""
        counts = self._scratch()
        distances = self._length + 1
        # Counting takes longer than comparing. So where the table stays small, one step counts two distances.
        rows_of_pairs = distances if counts.dtype == np.uint8 else 0
        singles = np.zeros(distances, np.int64)
        pairs = np.zeros((rows_of_pairs, distances), np.int64)
        cells = np.zeros(len(counts), np.uint16)
        _tally(self._items(heads), self._tiles, self.count, counts, cells, singles, pairs.reshape(-1))
        return singles + pairs.sum(axis=0) + pairs.sum(axis=1) if rows_of_pairs else singles

    def _items(self, words: Words) -> Words:
        return writable(words.astype(self._tiles.dtype, copy=False))

    def _scratch(self) -> Counts:
        """Return a count for each tail of a block."""
        return aligned((self._tiles_of_a_block * TILE,), np.min_scalar_type(self._length))


@helper
def _compare(head: Symbols, tiles: Symbols, block: int, start: int, stop: int, scratch: Counts) -> None:
    """Set scratch[tail - block] to the head's distance from that tail, for the tails from `start` to before `stop`."""
    for tile in range(start // TILE, (stop + TILE - 1) // TILE):
        store_distances(scratch, tile * TILE - block, head, tiles[unsigned(tile)])


@kernel
def _find_nearest(
    heads: Words, first_tails: Integers, tiles: Symbols, tail_count: int, scratch: Counts, found: Nearest
) -> None:
    for block in range(0, tail_count, len(scratch)):
        stop = min(block + len(scratch), tail_count)
        for head in range(len(heads)):
            start = max(block, first_tails[head])
            if start >= stop:
                continue
            _compare(heads[head], tiles, block, start, stop, scratch)
            counts = scratch[start - block : stop - block]
            least = counts[0]
            for i in range(len(counts)):
                least = min(least, counts[i])
            if least < found.distances[head]:
                index = 0
                while counts[index] != least:
                    index += 1
                found.distances[head] = least
                found.tails[head] = start + index


@kernel
def _lower_to_least(heads: Words, first_tails: Integers, tiles: Symbols, tiles_of_a_block: int, least: Counts) -> None:
    for block in range(first_tails[0] // TILE, len(tiles), tiles_of_a_block):
        stop = min(block + tiles_of_a_block, len(tiles))
        for head in range(len(heads)):
            first_tail = first_tails[head]
            if first_tail >= stop * TILE:
                break
            for tile in range(max(block, first_tail // TILE), stop):
                lower_to_distances(least, max(first_tail - tile * TILE, 0), heads[head], tiles[unsigned(tile)])


@kernel
def _tally(
    heads: Words, tiles: Symbols, tail_count: int, scratch: Counts, cells: Counts, singles: Integers, pairs: Integers
) -> None:
    """Count each distance d in singles[d], or with another one c in pairs[c width + d] unless that is empty."""
    width = len(singles)
    for block in range(0, tail_count, len(scratch)):
        stop = min(block + len(scratch), tail_count)
        half = (stop - block) // 2 if len(pairs) else 0
        seconds = scratch[half:]
        unpaired = scratch[2 * half : stop - block]
        for head in range(len(heads)):
            _compare(heads[head], tiles, block, block, stop, scratch)
            for i in range(half):
                cells[i] = scratch[i] * width + seconds[i]
            for i in range(half):
                pairs[cells[i]] += 1
            for i in range(len(unpaired)):
                singles[unpaired[i]] += 1
