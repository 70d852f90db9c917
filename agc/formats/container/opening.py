"""The start of an input: whether it is binary or hex, and which headers stand there.

Damage may have put anything at the start, even a whole container of either form. So the reader looks further than
such damage can reach before it decides.
"""

from __future__ import annotations

from dataclasses import dataclass

from agc.formats import text
from agc.formats.container import hex_form
from agc.formats.container.anchors import Anchor, scan
from agc.formats.container.evidence import container_of, weights
from agc.formats.container.frame import Frame
from agc.formats.container.in_place import first_copy_at, frame_in_place, has_copy_before
from agc.formats.container.layout import USUAL_FRAME
from agc.formats.container.strays import Strays
from agc.formats.container.window import Window
from agc.formats.failing_disk import FailingDisk
from agc.formats.streams import Joined, Readable, read
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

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
    hex_reader: hex_form.HexReader | None  # through which the window reads, if the input is hex
    first_frame: Frame | None
    anchors: list[Anchor]  # all that stand before `scanned_to`, in order
    scanned_to: int


def open_container(stream: Readable) -> Opening:
    """Raises NotAContainer if neither form shows a header."""
    return _open(stream, Strays(), None)


def _open(stream: Readable, strays: Strays, hex_reader: hex_form.HexReader | None) -> Opening:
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
            text_reader = hex_form.HexReader(window.rest())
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
    if not hex_form.may_be_hex(data):
        return False
    # The stride is odd, so that the sample meets every byte of the characters of UTF-16 and UTF-32.
    stride = 2 * (len(data) // _SAMPLE) + 1
    if has_binary_header and text.hex_share(data[::stride].tobytes()) < _SHARE_OF_MOSTLY_TEXT:
        return False
    # One header is enough, so a long text is usually spared being converted twice.
    parts = (data[:_FIRST_TEXT], data)
    return any(scan(read(hex_form.HexReader(Joined(iter([part]))), len(part)), 0) for part in parts)
