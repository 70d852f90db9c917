"""Copies of headers, found in a damaged input.

Throughout, `data` is a stretch of the input that begins at its position `base`. A position counts from the start of
the input, and an index from the start of `data`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agc.formats.container.header import (
    LONGEST_HEADER,
    MARKER,
    VERSION,
    Header,
    header_size,
    parse_fixed_part,
    parse_header,
)
from agc.formats.header_blocks import BLOCK, PAYLOAD, find_markers, read_payloads
from agc.support.arrays import Bytes, Integers

_BLOCKS_AT_A_TIME = 4096  # decoded together, so that a flood of markers takes little memory


@dataclass(frozen=True)
class Anchor:
    """A copy of a header, and where it was found. It fixes the position of the cells around it."""

    position: int
    copy: int  # its number among the frame's copies
    header: Header


def scan(data: Bytes, base: int) -> list[Anchor]:
    """Every readable header that still has half of its marker, in the order of their positions."""
    indices = find_markers(data, MARKER)
    parts = (indices[first : first + _BLOCKS_AT_A_TIME] for first in range(0, len(indices), _BLOCKS_AT_A_TIME))
    return [anchor for part in parts for anchor in _read_anchors(data, base, part)]


def anchor_at(data: Bytes, base: int, position: int) -> Anchor | None:
    return next(iter(anchors_at(data, base, np.array([position]))), None)


def anchors_at(data: Bytes, base: int, positions: Integers) -> list[Anchor]:
    """The headers that are readable at these positions. They need no marker."""
    return _read_anchors(data, base, positions - base)


def _read_anchors(data: Bytes, base: int, indices: Integers) -> list[Anchor]:
    """Those of the indices at which a header is readable. Their first blocks are decoded together."""
    indices = indices[(indices >= 0) & (indices <= len(data) - BLOCK)]
    anchors = []
    for index, payload in zip(indices.tolist(), read_payloads(data, indices)):
        if payload is None:
            continue
        fixed = parse_fixed_part(payload)
        if fixed.version == 0:  # a block of zeros is a codeword too
            continue
        if fixed.version > VERSION:
            # It may be a stray, so it is weighed like any other, and refused only if it wins.
            unreadable = Header("", "", 0, 0, 0, True, b"", newer_version=fixed.version)
            anchors.append(Anchor(base + index, 0, unreadable))
            continue
        size = header_size(fixed.name_size)
        if size > LONGEST_HEADER or index + size > len(data):
            continue
        header = parse_header(payload + _later_payloads(data, index, size))
        if header is not None:
            anchors.append(Anchor(base + index, fixed.copy, header))
    return anchors


def _later_payloads(data: Bytes, index: int, size: int) -> bytes:
    """Of the blocks after the first, in a header of `size` bytes. One past repair gives zeros, which no name has."""
    if size == BLOCK:
        return b""
    payloads = read_payloads(data, np.arange(index + BLOCK, index + size, BLOCK))
    return b"".join(payload or bytes(PAYLOAD) for payload in payloads)
