"""A cell is a run of bytes that is tagged, so that damage is located, and scrambled, so that no inner header shows.

Cell i, with the plain bytes p, is stored as p xor the pad, and then its tag

    (i + 1) K + p[0] K[0] + ... + p[C-1] K[C-1]   mod 2^32.

The keys are odd, so one changed byte always changes the tag. Still, a tag only says where to erase. What decides
whether data is right is a digest. See "Cells" in docs/format.md.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from blake3 import blake3
from numpy.typing import NDArray

from agc.algebra.checking import TRIAL_WIDTH, Run, random_symbols
from agc.kernels.jit import checked_kernel
from agc.support.arrays import Bytes, Integers, Mask

TAG = 4  # bytes in a tag, and in a key


class _Store(NamedTuple):
    """This says where some cells lie, and how they are scrambled there."""

    data: Bytes  # one dimension
    starts: Integers  # of each cell in `data`
    pad: Bytes  # a cell's stored bytes are its plain bytes xor these


def _copies_rightly(run: Run, *_: object) -> bool:
    draw = random_symbols(256, np.dtype(np.uint8))
    cells, (pad, new_pad), keys = draw(3, TRIAL_WIDTH), draw(2, TRIAL_WIDTH), draw(4 * TRIAL_WIDTH).view(np.uint32)
    copies, sums, starts = np.zeros_like(cells), np.zeros(3, np.uint32), np.arange(3) * TRIAL_WIDTH
    run(_Store(cells.reshape(-1), starts, pad), _Store(copies.reshape(-1), starts, new_pad), keys, sums)
    return np.array_equal(copies, cells ^ pad ^ new_pad) and np.array_equal(sums, (cells ^ pad) @ keys)


@checked_kernel(_copies_rightly)
def _copy_and_sum(source: _Store, target: _Store, keys: NDArray[np.uint32], sums: NDArray[np.uint32]) -> None:
    """Copy each cell, and set sums[cell] to the sum of its plain bytes times the keys. One pass does both."""
    for cell in range(len(sums)):
        # Unsigned indices need no test for wrapping around, which lets the compiler vectorise the loop.
        source_start = np.uint64(source.starts[cell])
        target_start = np.uint64(target.starts[cell])
        total = np.uint32(0)
        for i in range(np.uint64(len(keys))):
            plain = np.uint8(source.data[source_start + i] ^ source.pad[i])
            target.data[target_start + i] = plain ^ target.pad[i]
            total = np.uint32(total + np.uint32(plain * keys[i]))
        sums[cell] = total


class Cells:
    """This moves cells of `size` bytes between their plain form and a stream. Keys and pad follow from `seed`.

    In the methods, `packed` has the plain bytes of cell i in row i, and `which` lists some cells by number.
    `positions` has the index in `stream` of each cell concerned. Those cells and their tags lie within the stream.
    """

    def __init__(self, seed: bytes, size: int) -> None:
        self.size = size
        key_bytes = TAG * (1 + size)
        drawn = np.frombuffer(blake3(seed).digest(key_bytes + size), np.uint8)  # X
        keys = drawn[:key_bytes].view("<u4").astype(np.uint32) | np.uint32(1)
        self._number_key = keys[0]  # K
        self._byte_keys = keys[1:].copy()  # K[0] to K[C-1]
        self.pad = drawn[key_bytes:].copy()
        self._no_pad = np.zeros(size, np.uint8)

    def write(self, packed: Bytes, stream: Bytes, positions: Integers, with_tags: bool = True) -> None:
        """Store every cell in the stream. Without tags, those already in the stream stay."""
        every = np.arange(len(packed))
        tags = self._copy(every, self._in_rows(packed, every), self._in_stream(stream, positions))
        if with_tags:
            stream[self._tag_indices(positions)] = tags

    def read(self, stream: Bytes, positions: Integers, which: Integers, packed: Bytes) -> tuple[Bytes, Mask]:
        """Fill the rows `which` of `packed`. Return the stored tag of each of those cells, and whether it fits."""
        computed = self._copy(which, self._in_stream(stream, positions), self._in_rows(packed, which))
        stored = stream[self._tag_indices(positions)]
        return stored, _are_equal(stored, computed)

    def fit(self, stream: Bytes, positions: Integers, which: Integers) -> Mask:
        """Return whether the tag of each of the cells `which` would fit if the cell stood at its position."""
        computed = self._copy(which, self._in_stream(stream, positions), self._discarded(which))
        return _are_equal(stream[self._tag_indices(positions)], computed)

    def tags(self, packed: Bytes) -> Bytes:
        """Return the tag that each cell should have, in a row for each."""
        every = np.arange(len(packed))
        return self._copy(every, self._in_rows(packed, every), self._discarded(every))

    def _in_stream(self, stream: Bytes, positions: Integers) -> _Store:
        return _Store(stream, positions, self.pad)

    def _in_rows(self, packed: Bytes, which: Integers) -> _Store:
        return _Store(packed.reshape(-1), which * self.size, self._no_pad)

    def _discarded(self, which: Integers) -> _Store:
        """Return a target for when only the tags are wanted, in which each cell overwrites the one before."""
        return _Store(np.empty(self.size, np.uint8), np.zeros_like(which), self._no_pad)

    def _copy(self, which: Integers, source: _Store, target: _Store) -> Bytes:
        """Copy the cells `which`, and return their tags, a row of TAG bytes each."""
        sums = np.empty(len(which), np.uint32)
        _copy_and_sum(source, target, self._byte_keys, sums)
        tags = sums + (which + 1).astype(np.uint32) * self._number_key
        return tags.astype("<u4").view(np.uint8).reshape(-1, TAG)

    def _tag_indices(self, positions: Integers) -> Integers:
        return positions[:, None] + self.size + np.arange(TAG)


def _are_equal(tags: Bytes, others: Bytes) -> Mask:
    """Compare the tags row by row. Comparing each tag as one integer is quicker than comparing its bytes."""
    return (tags.view(np.uint32) == others.view(np.uint32))[:, 0]
