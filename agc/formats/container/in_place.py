"""The quick way to find a frame: it stands where it should, and nothing speaks against it."""

from __future__ import annotations

import numpy as np

from agc.formats.container.evidence import bytes_vouched_by_tags
from agc.formats.container.frame import Frame
from agc.formats.container.header import Header
from agc.formats.container.layout import layout_of
from agc.formats.container.window import Window
from agc.support.errors import AgcError

_LARGEST_ON_TRUST = 34 << 20  # bytes; a last frame of the usual size has at most this many


def first_copy_at(window: Window, position: int) -> Header | None:
    """The header whose first copy stands here, if one does."""
    anchors = window.anchors_at(np.array([position]))
    return anchors[0].header if anchors and anchors[0].copy == 0 else None


def has_copy_before(window: Window, header: Header, start: int, limit: int, keep_from: int) -> bool:
    """Whether the last copy that belongs before `limit` is in place, for a frame from `start` on."""
    try:
        positions = start + layout_of(header).copy_positions
    except AgcError:
        return False  # a search will show whether this header counts
    position = int(positions[positions <= max(limit, start)][-1])
    window.load(keep_from, position + header.size)
    return [anchor.header for anchor in window.anchors_at(np.array([position]))] == [header]


def frame_in_place(window: Window, header: Header, start: int, keep_from: int) -> Frame | None:
    """The frame from `start` on, if its last copy is in place, no copy contradicts it, and most of its tags fit."""
    # For a frame of the usual size this is its last copy. A stray that claims more cannot make the window take it in.
    if not has_copy_before(window, header, start, start + _LARGEST_ON_TRUST, keep_from):
        return None
    layout = layout_of(header)
    window.load(keep_from, start + layout.size)
    if start + layout.size > window.end:
        return None

    positions = start + layout.copy_positions
    stored = window.data[positions[:, None] - window.base + np.arange(layout.header_size)]
    is_exact = (stored == header.copies(layout.copies)).all(axis=1)
    has_last_copy = bool(is_exact[-1])
    for anchor in window.anchors_at(positions[~is_exact]):
        if anchor.header != header or anchor.copy >= layout.copies or positions[anchor.copy] != anchor.position:
            return None
        has_last_copy |= anchor.copy == layout.copies - 1
    if not has_last_copy:
        return None
    frame = Frame(header, layout, window.data, window.base, {0: start, layout.copies - 1: start})
    return frame if 2 * bytes_vouched_by_tags(frame) >= layout.size or not layout.cells else None
