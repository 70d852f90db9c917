"""This module decides whether an input is a container, and whether it is binary or hex.

Damage may have put anything at the start, even a whole container of either form. So the reader looks further than
such damage can reach before it decides.
"""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from agc.formats.container import hex
from agc.formats.container.anchors import Anchor, Frame, Window, container_of, scan, weights
from agc.formats.container.format import BYTES_FOR_ANOTHER_COPY, USUAL_FRAME
from agc.formats.container.placement import first_copy_at, frame_in_place, has_copy_before
from agc.formats.container.strays import Strays
from agc.io import text
from agc.io.bad_sectors import FailingDisk
from agc.io.streams import Joined, Readable, read
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

# A container with this much evidence is the one to read. It is more than the longest --burst of the default code.
DECISIVE = 24 << 20
_FIRST_LOOK = 33 << 20  # two frames of the usual size, which are then decisive without being copied again
_FURTHER_LOOK = 8 << 20
_LONGEST_CONTEST = 2 * DECISIVE + _FURTHER_LOOK  # from the first header, after which the leader is taken as it is
_FIRST_TEXT = 1 << 20  # enough text to hold two headers, wherever it begins
_SHARE_OF_MOSTLY_TEXT = 7 / 12  # halfway between random bytes, a sixth of which could be hex text, and text
_START_OF_A_DUMP = 4096
# A stream may never end, so it must show a header within this many bytes. A file is searched to its end.
_LONGEST_SEARCH = 1 << 30


class NotAContainer(AgcError):
    """No header was found at all."""


@dataclass
class Opening:
    """This is what the start of an input has shown."""

    window: Window
    strays: Strays
    hex_reader: hex.HexReader | None  # through which the window reads, if the input is hex
    first_frame: Frame | None = None  # if this is not known, the window has anchors to choose among


def open_container(stream: Readable) -> Opening:
    """Read the start of a container, or raise NotAContainer if neither form shows a header."""
    return _open(stream, Strays(), None)


def _open(stream: Readable, strays: Strays, hex_reader: hex.HexReader | None) -> Opening:
    window = Window(stream)
    window.load(0, _FIRST_LOOK)
    first_frame = _first_of_a_clean_start(window)
    if first_frame is not None:
        return Opening(window, strays, hex_reader, first_frame)

    disk = stream if isinstance(stream, FailingDisk) else None
    cure = text.cure_for_dump(window.data[:_START_OF_A_DUMP].tobytes())
    while True:
        end = window.reach
        window.scan_to(end)
        anchors = window.anchors
        evidence = max(weights(anchors, end, container_of).values(), default=0)
        is_over = window.has_ended or (not anchors and disk is None and end > _LONGEST_SEARCH)
        is_final = is_over or evidence >= DECISIVE or (bool(anchors) and end - anchors[0].position > _LONGEST_CONTEST)

        if hex_reader is None and (is_final or not anchors) and _is_rather_hex(window.data, bool(anchors)):
            if disk is not None:  # the offsets of a map count the spelt bytes of a hex container
                disk.stop_skipping()
                disk.read_skipped(window.data, window.base)
            text_reader = hex.HexReader(window.rest())
            return _open(text_reader, strays, text_reader)
        if anchors and is_final:
            return Opening(window, strays, hex_reader)
        if is_over:
            if disk is None or not disk.read_skipped(window.data, window.base):
                raise NotAContainer(
                    cure or "not an agc container, or too damaged to show a header; for bare words add --raw and -c"
                )
            disk = None  # the map may have condemned every header wrongly, so look once more
            window.scanned_to = window.base
            continue

        keep_from = window.base
        if not anchors:
            # Cells may stand before the first header that is left of their frame.
            keep_from = max(end - USUAL_FRAME, window.base)
            strays.note_outside(window.between(window.base, keep_from))
        window.load(keep_from, end + (_FURTHER_LOOK if anchors else _FIRST_LOOK))


def _first_of_a_clean_start(window: Window) -> Frame | None:
    """Return the first frame, if frames in place are all of the input or a decisive part of it."""
    first = None
    previous = None
    position = 0
    while position < DECISIVE and not (previous and window.has_ended and position == window.end):
        header = first_copy_at(window, position)
        if header is None or header != header.after(previous):
            return None
        if first is not None and position + header.length > DECISIVE:  # that much of it is enough
            return first if has_copy_before(window, header, position, DECISIVE, keep_from=0) else None
        frame = frame_in_place(window, header, position, keep_from=0)
        if frame is None:
            return None
        first = first or frame
        previous = header
        position = frame.end
    return first


def _is_rather_hex(data: Bytes, has_binary_header: bool = False) -> bool:
    """Return whether it spells a header in hex and, if it has a binary header too, is mostly text."""
    if not hex.may_be_hex(data):
        return False
    if has_binary_header and hex.text_share(data) < _SHARE_OF_MOSTLY_TEXT:
        return False
    # One header is enough, so a long text is usually spared being converted twice.
    return _spells_a_header(data[:_FIRST_TEXT]) or (len(data) > _FIRST_TEXT and _spells_a_header(data))


def _spells_a_header(data: Bytes) -> bool:
    return bool(scan(read(hex.HexReader(Joined(iter([data]))), len(data)), 0))


# A quick look at whether a file is a container, for when it could be something else.


_LOOK = 4 * BYTES_FOR_ANOTHER_COPY  # at each end, so that one lost stretch cannot hide all the headers


def is_container(path: str) -> bool:
    """Return whether a container begins or ends where the file does. An archive that merely holds one is none."""
    start = _look_at(path, from_the_end=False)
    if any(map(_begins_the_file, scan(start, 0))) or _is_rather_hex(start):
        return True
    end = _look_at(path, from_the_end=True)
    return any(_ends_the_file(anchor, len(end)) for anchor in scan(end, 0)) or _is_rather_hex(end)


def _look_at(path: str, from_the_end: bool) -> Bytes:
    """Return one end of the file, or nothing if it cannot be read. Whoever reads the file in earnest reports that."""
    try:
        with open(path, "rb") as file:
            file.seek(max(os.path.getsize(path) - _LOOK, 0) if from_the_end else 0)
            return np.frombuffer(bytearray(file.read(_LOOK)), np.uint8)
    except OSError:
        return np.zeros(0, np.uint8)


def _begins_the_file(anchor: Anchor) -> bool:
    """Return whether its frame starts the file. Bytes may be missing before the header, but none may be added."""
    return anchor.position == 0 or any(anchor.position <= place for place in _places_from(anchor)[:1])


def _ends_the_file(anchor: Anchor, end: int) -> bool:
    places = _places_from(anchor)
    return bool(places) and end <= anchor.position + places[-1] - places[0] + anchor.header.size


def _places_from(anchor: Anchor) -> list[int]:
    """Return where this copy and the later ones belong in their frame, or nothing if the header makes no sense."""
    try:
        return list(anchor.layout.copy_positions[anchor.copy :])
    except AgcError:
        return []
