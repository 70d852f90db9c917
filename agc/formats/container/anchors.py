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
from agc.support.errors import AgcError


@dataclass(frozen=True)
class Anchor:
    """A copy of a header, and where it was found. It fixes the position of the cells around it."""

    position: int
    copy: int  # its number among the frame's copies
    header: Header


class NewerFormat(AgcError):
    """A header is intact, but of a version that came after this one."""


def scan(data: Bytes, base: int) -> list[Anchor]:
    """Every readable header that still has half of its marker, in the order of their positions."""
    return _read_anchors(data, base, find_markers(data, MARKER))


def anchor_at(data: Bytes, base: int, position: int) -> Anchor | None:
    """The header at this position, if one is readable there. It needs no marker."""
    anchors = _read_anchors(data, base, np.array([position - base]))
    return anchors[0] if anchors else None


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
            raise NewerFormat(
                f"this container has format version {fixed.version}, and this agc reads version {VERSION}; upgrade agc"
            )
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
