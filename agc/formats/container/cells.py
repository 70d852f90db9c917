"""Cells: scrambled, so that no inner container's header shows, and tagged, so that damage is located.

A tag only says where to erase. What decides whether data is right is the frame's digest.
"""

import numpy as np
from blake3 import blake3

from agc.formats.container.header import Header
from agc.formats.container.layout import TAG, Layout
from agc.kernels.jit import kernel
from agc.support.lazy import Array

_TAG_BYTES = np.arange(TAG)


@kernel
def _move(
    source: Array, starts: Array, before: Array, target: Array, ends: Array, after: Array, keys: Array, sums: Array
) -> None:
    """The plain bytes are source ^ before. Write them ^ after, and sum them with the keys as weights."""
    for cell in range(len(starts)):
        start, end, total = np.uint64(starts[cell]), np.uint64(ends[cell]), np.uint32(0)
        for i in range(np.uint64(len(keys))):
            plain = np.uint8(source[start + i] ^ before[i])
            target[end + i] = plain ^ after[i]
            total = np.uint32(total + np.uint32(plain * keys[i]))
        sums[cell] = total


class Cells:
    """Moves a frame's cells between `packed`, a plain row for each, and their positions in a stream."""

    def __init__(self, header: Header, layout: Layout) -> None:
        self.size = size = layout.cell_bytes
        seed = header.digest + header.offset.to_bytes(8, "little") + header.code.encode()
        stream = np.frombuffer(blake3(seed).digest(4 + 5 * size), np.uint8)
        keys = stream[: 4 + 4 * size].view("<u4").astype(np.uint32) | np.uint32(1)
        self._index_key, self._keys = keys[0], keys[1:].copy()
        self.pad, self._no_pad = stream[4 + 4 * size :].copy(), np.zeros(size, np.uint8)

    def _run(
        self, which: Array, source: Array, starts: Array, before: Array, target: Array, ends: Array, after: Array
    ) -> Array:
        sums = np.empty(len(which), np.uint32)
        _move(source.reshape(-1), starts, before, target.reshape(-1), ends, after, self._keys, sums)
        return (sums + (which + 1).astype(np.uint32) * self._index_key).astype("<u4").view(np.uint8).reshape(-1, TAG)

    def write(self, packed: Array, stream: Array, positions: Array, with_tags: bool = True) -> None:
        every = np.arange(len(packed))
        tags = self._run(every, packed, every * self.size, self._no_pad, stream, positions, self.pad)
        if with_tags:
            stream[positions[:, None] + self.size + _TAG_BYTES] = tags

    def read(self, stream: Array, positions: Array, which: Array, packed: Array | None = None) -> tuple[Array, Array]:
        """The stored tags of the cells `which`, and whether each is right. The cells lie within the stream."""
        target, ends = (self._no_pad.copy(), 0 * which) if packed is None else (packed, which * self.size)
        tags = self._run(which, stream, positions, self.pad, target, ends, self._no_pad)
        stored = stream[positions[:, None] + self.size + _TAG_BYTES]
        return stored, (stored.view(np.uint32) == tags.view(np.uint32))[:, 0]

    def tags(self, packed: Array) -> Array:
        every = np.arange(len(packed))
        return self._run(every, packed, every * self.size, self._no_pad, self._no_pad.copy(), 0 * every, self._no_pad)
