"""How much of an input speaks for a header.

Damage can bring in headers of other containers, of older versions of this one, and of other places in it. So no
single copy is believed. Each copy stands for the bytes that follow it, and a header weighs as much as its copies
stand for. Tags are better witnesses still, where scattered errors have left any of them whole.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

import numpy as np

from agc.formats.cells import Cells
from agc.formats.container.anchors import Anchor
from agc.formats.container.frame import Frame
from agc.formats.container.header import Header
from agc.formats.container.layout import BYTES_FOR_ANOTHER_COPY, FEWEST_COPIES

Key = TypeVar("Key", bound=Hashable)
Container = tuple[bytes, str, int]  # what all headers of one container share

_SAMPLED_CELLS = 64  # about one between each two copies in a frame of the usual size


def container_of(header: Header) -> Container:
    return header.container, header.code_name, header.newer_version


def grouped(anchors: Iterable[Anchor], key: Callable[[Header], Key]) -> dict[Key, list[Anchor]]:
    groups = defaultdict(list)
    for anchor in anchors:
        groups[key(anchor.header)].append(anchor)
    return dict(groups)


def weights(anchors: list[Anchor], end: int, key: Callable[[Header], Key]) -> Counter[Key]:
    """The bytes that speak for each key. The anchors are all that stand before `end`, in order."""
    totals: Counter[Key] = Counter()
    following = [anchor.position for anchor in anchors[1:]]
    for anchor, next_position in zip(anchors, [*following, end]):
        totals[key(anchor.header)] += min(next_position - anchor.position, _spacing(anchor.header))
    return totals


def _spacing(header: Header) -> int:
    """About how far apart its copies stand. The exact figure would need its code, which may take long to build."""
    if header.newer_version:
        return BYTES_FOR_ANOTHER_COPY
    # Few codes more than double their data.
    return min(2 * (header.length + header.size) // (FEWEST_COPIES - 1) + header.size, BYTES_FOR_ANOTHER_COPY)


def bytes_vouched_by_tags(frame: Frame) -> int:
    """About how many bytes of the frame lie in cells whose tags fit, by a sample."""
    layout = frame.layout
    if not layout.cells:
        return 0
    sample = np.arange(0, layout.cells, -(-layout.cells // _SAMPLED_CELLS))
    indices = frame.cell_indices(sample)
    is_inside = (indices >= 0) & (indices + layout.tagged_cell_bytes <= len(frame.data))
    fits = Cells(frame.header.cell_seed, layout.cell_bytes).fit(frame.data, indices[is_inside], sample[is_inside])
    return layout.size * int(fits.sum()) // len(sample)
