"""The start of an input: whether it is binary or hex, and which headers stand there.

Damage may have put anything at the start, even a whole container of either form. So the reader looks further than
such damage can reach before it decides.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from agc.formats.container import hex
from agc.formats.container.anchors import (
    Anchor,
    Frame,
    Window,
    container_of,
    first_copy_at,
    frame_in_place,
    has_copy_before,
    scan,
    weights,
)
from agc.formats.container.format import BYTES_FOR_ANOTHER_COPY, USUAL_FRAME, Header, layout_of
from agc.io import text
from agc.io.bad_sectors import FailingDisk
from agc.io.streams import Joined, Readable, read
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

# Judging the bytes that belong to no frame.
#
# They are mere damage, unless they may hold data that is not in the output. Then the user must hear of it: of a frame
# that stands twice, of another container before or after this one, and of other bytes there that are most of the input.


_LONGEST_INSERTION = 1 << 16  # that passes for damage in a container of any size
_MARKERS_OF_A_JOIN = 3  # most of those that the least container has
_BLANK_BYTES = (0x00, 0xFF)  # what a device holds where nothing was written

# Bounds on what an input that is full of headers can make the reader remember.
_MOST_HEADERS = 1000
_MOST_PROBLEMS = 10


@dataclass
class _HeaderExtent:
    """The positions of the first and the last copy of one header, and how many copies there are."""

    first: int
    last: int
    copies: int = 0


class Strays:
    def __init__(self) -> None:
        self.problems: list[str] = []
        self.is_damage = False  # whether there are any, besides blank ones after the last frame
        self._bytes_outside = 0  # before the first frame or after the last, and not blank
        self._markers_of_other_form = 0
        self._spans: dict[Header, _HeaderExtent] = {}  # of the headers met since the last gap was judged

    def note(self, anchors: Iterable[Anchor]) -> None:
        """Remember headers that stand between frames. They come in the order of their positions."""
        for anchor in anchors:
            if anchor.header in self._spans or len(self._spans) < _MOST_HEADERS:
                span = self._spans.setdefault(anchor.header, _HeaderExtent(anchor.position, anchor.position))
                span.last = anchor.position
                span.copies += 1

    def note_outside(self, data: Bytes) -> None:
        """Look at bytes that stand before the first frame or after the last."""
        written = len(data) - max(np.count_nonzero(data == blank) for blank in _BLANK_BYTES)
        if written:
            self.is_damage = True
            self._bytes_outside += int(written)
            self._markers_of_other_form += hex.count_spelt_markers(data)

    def note_binary_markers(self, count: int) -> None:
        """Of those that stand in the text before or after a hex container."""
        self._markers_of_other_form += count

    def judge_gap(self, container: bytes, is_outside: bool) -> None:
        """Of the headers noted since the last gap. `is_outside` says that no frame lies on one side of this one."""
        for header, span in self._spans.items():
            if span.copies < _MARKERS_OF_A_JOIN or span.last - span.first <= header.length // 2:
                continue
            if header.container == container:
                self.add_problem(f"frame {header.index} is repeated or out of order, at byte {span.first}")
            elif is_outside:
                self.add_problem(f"another container is joined to this one, at byte {span.first}")
        self._spans = {}

    def judge_total(self, bytes_in_frames: int) -> None:
        """After the last gap."""
        if self._markers_of_other_form >= _MARKERS_OF_A_JOIN:
            self.add_problem("another container is joined to this one; one of them is binary and the other hex")
        if self._bytes_outside > max(_LONGEST_INSERTION, bytes_in_frames) and not self.problems:
            self.add_problem(f"{self._bytes_outside} bytes, most of the input, belong to no frame")

    def add_problem(self, problem: str) -> None:
        if len(self.problems) < _MOST_PROBLEMS:
            self.problems.append(problem)


# A container with this much evidence is the one to read. It is more than the longest --burst of the default code.
DECISIVE = 24 << 20
_FIRST_LOOK = 33 << 20  # two frames of the usual size, which are then decisive without being copied again
_FURTHER_LOOK = 8 << 20
_LONGEST_CONTEST = 2 * DECISIVE + _FURTHER_LOOK  # from the first header, after which the leader is taken as it is
_FIRST_TEXT = 1 << 20  # enough text to hold two headers, wherever it begins
_SAMPLE = 1 << 16  # bytes, of which about half are looked at to tell text from binary
_SHARE_OF_MOSTLY_TEXT = 7 / 12  # halfway between random bytes, a sixth of which could be hex text, and text
_START_OF_A_DUMP = 4096
# A stream may never end, so it must show a header within this many bytes. A file is searched to its end.
LONGEST_SEARCH = 1 << 30


class NotAContainer(AgcError):
    """No header was found at all."""


@dataclass
class Opening:
    """Either `first_frame` is known, or there are anchors to choose among."""

    window: Window
    strays: Strays
    hex_reader: hex.HexReader | None  # through which the window reads, if the input is hex
    first_frame: Frame | None
    anchors: list[Anchor]  # all that stand before `scanned_to`, in order
    scanned_to: int


def open_container(stream: Readable) -> Opening:
    """Raises NotAContainer if neither form shows a header."""
    return _open(stream, Strays(), None)


def _open(stream: Readable, strays: Strays, hex_reader: hex.HexReader | None) -> Opening:
    window = Window(stream)
    window.load(0, _FIRST_LOOK)
    first_frame = _first_of_a_clean_start(window)
    if first_frame is not None:
        return Opening(window, strays, hex_reader, first_frame, [], 0)

    disk = stream if isinstance(stream, FailingDisk) else None
    cure = text.cure_for_dump(window.data[:_START_OF_A_DUMP].tobytes())
    anchors: list[Anchor] = []
    scanned_to = 0
    while True:
        end = window.reach
        anchors += window.anchors_between(scanned_to, end)
        evidence = _leading_weight(anchors, end)
        is_over = window.has_ended or (not anchors and disk is None and end > LONGEST_SEARCH)
        is_final = is_over or evidence >= DECISIVE or (bool(anchors) and end - anchors[0].position > _LONGEST_CONTEST)

        if hex_reader is None and (is_final or not anchors) and _is_rather_hex(window.data, bool(anchors)):
            if disk is not None:  # the offsets of a map count the spelt bytes of a hex container
                disk.stop_skipping()
                disk.read_skipped(window.data, window.base)
            text_reader = hex.HexReader(window.rest())
            return _open(text_reader, strays, text_reader)
        if anchors and is_final:
            return Opening(window, strays, hex_reader, None, anchors, end)
        if is_over:
            if disk is None or not disk.read_skipped(window.data, window.base):
                raise NotAContainer(
                    cure or "not an agc container, or too damaged to show a header; for bare words add --raw and -c"
                )
            disk = None  # the map may have condemned every header wrongly, so look once more
            scanned_to = window.base
            continue

        scanned_to = end
        keep_from = window.base
        if not anchors:
            # Cells may stand before the first header that is left of their frame.
            keep_from = max(end - USUAL_FRAME, window.base)
            strays.note_outside(window.between(window.base, keep_from))
        window.load(keep_from, end + (_FURTHER_LOOK if anchors else _FIRST_LOOK))


def _first_of_a_clean_start(window: Window) -> Frame | None:
    """The first frame, if frames in place are all of the input or a decisive part of it."""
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


def _leading_weight(anchors: list[Anchor], end: int) -> int:
    return max(weights(anchors, end, container_of).values(), default=0)


def _is_rather_hex(data: Bytes, has_binary_header: bool) -> bool:
    """Whether it spells a header in hex and, if it has a binary header too, is mostly text."""
    if not hex.may_be_hex(data):
        return False
    # The stride is odd, so that the sample meets every byte of the characters of UTF-16 and UTF-32.
    stride = 2 * (len(data) // _SAMPLE) + 1
    if has_binary_header and text.hex_share(data[::stride].tobytes()) < _SHARE_OF_MOSTLY_TEXT:
        return False
    # One header is enough, so a long text is usually spared being converted twice.
    parts = (data[:_FIRST_TEXT], data)
    return any(scan(read(hex.HexReader(Joined(iter([part]))), len(part)), 0) for part in parts)


# A quick look at whether a file is a container, for when it could be something else.


_LOOK = 4 * BYTES_FOR_ANOTHER_COPY  # at each end, so that one lost stretch cannot hide all the headers


def is_container(path: str) -> bool:
    """Whether a container begins or ends where the file does. An archive that merely holds one is none."""
    start = _look_at(path, from_the_end=False)
    if any(map(_begins_the_file, scan(start, 0))) or _spells_a_header(start):
        return True
    end = _look_at(path, from_the_end=True)
    return any(_ends_the_file(anchor, len(end)) for anchor in scan(end, 0)) or _spells_a_header(end)


def _look_at(path: str, from_the_end: bool) -> Bytes:
    """Nothing, if it cannot be read. Whoever reads the file in earnest reports that."""
    try:
        with open(path, "rb") as file:
            file.seek(max(os.path.getsize(path) - _LOOK, 0) if from_the_end else 0)
            return np.frombuffer(bytearray(file.read(_LOOK)), np.uint8)
    except OSError:
        return np.zeros(0, np.uint8)


def _begins_the_file(anchor: Anchor) -> bool:
    """Bytes may be missing before the header, but none may have been added."""
    return anchor.position == 0 or any(anchor.position <= place for place in _places_from(anchor)[:1])


def _ends_the_file(anchor: Anchor, end: int) -> bool:
    places = _places_from(anchor)
    return bool(places) and end <= anchor.position + places[-1] - places[0] + anchor.header.size


def _places_from(anchor: Anchor) -> list[int]:
    """Where this copy of the header and the later ones belong in their frame. Empty if the header makes no sense."""
    try:
        return list(layout_of(anchor.header).copy_positions[anchor.copy :])
    except AgcError:
        return []


def _spells_a_header(data: Bytes) -> bool:
    return hex.may_be_hex(data) and bool(scan(read(hex.HexReader(Joined(iter([data]))), len(data)), 0))
