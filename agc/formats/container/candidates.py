"""From the anchors that claim one place in a container to the frames that could stand there, the likeliest first."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from agc.formats.container.anchors import Anchor
from agc.formats.container.evidence import Container, bytes_vouched_by_tags, container_of, grouped, weights
from agc.formats.container.frame import Frame
from agc.formats.container.header import Header
from agc.formats.container.layout import layout_of
from agc.formats.container.placement import placements
from agc.formats.container.window import Window
from agc.support.errors import AgcError

# These keep the time that one frame can take within a constant factor of its size, whatever strays it holds.
_MOST_HEADERS = 64  # whose tags are sampled
_MOST_CANDIDATES = 8  # that are then decoded
# A lighter container is tried only if its frames, were they whole, would weigh this share of the heaviest.
_SHARE_OF_A_RIVAL = 0.9


class Expectation(NamedTuple):
    """What the frames so far say of the next one."""

    start: int
    previous: Header | None


def candidates(window: Window, anchors: list[Anchor], weight: Counter[Header], expected: Expectation) -> list[Frame]:
    """Each header in each of its placements. All the headers have a layout."""
    by_header = grouped(anchors, lambda header: header)
    headers = sorted(by_header, key=lambda header: -weight[header])[:_MOST_HEADERS]
    frames = [
        Frame(header, layout_of(header), window.data, window.base, starts)
        for header in headers
        for starts in placements(by_header[header], layout_of(header), expected.start)
    ]
    if len(frames) == 1:
        return frames

    def rank(frame: Frame) -> tuple[int, bool]:
        # Two versions of a file may share a frame's data, and then only the chain tells their headers apart.
        return -bytes_vouched_by_tags(frame), frame.header != frame.header.after(expected.previous)

    best = sorted(frames, key=rank)[:_MOST_CANDIDATES]
    # Scattered errors spoil every tag, so the heaviest header keeps its turn whatever the tags say.
    return best if any(frame is frames[0] for frame in best) else [*best, frames[0]]


def contenders(anchors: list[Anchor], end: int) -> tuple[dict[Container, int], AgcError | None]:
    """The containers that have a chance, the heaviest first, each with the lowest index of a frame that it shows.

    If the heaviest cannot be read, the reason comes with them. It is raised if there is no other.
    """
    by_container = weights(anchors, end, container_of)
    heaviest = max(by_container.values())
    groups = grouped(anchors, container_of)
    found = {}
    refusal = None
    for container, weight in by_container.most_common(_MOST_HEADERS):
        headers = {anchor.header for anchor in groups[container]}
        readable = [header for header in headers if is_readable(header)]
        if not readable:
            refusal = refusal or (_why_unreadable(headers.pop()) if weight == heaviest else None)
            continue
        sizes = {header.index: layout_of(header).size for header in readable}
        if max(sum(sizes.values()), weight) >= _SHARE_OF_A_RIVAL * heaviest:
            found[container] = min(sizes)
    if refusal is not None and not found:
        raise refusal
    return found, refusal


def _why_unreadable(header: Header) -> AgcError | None:
    """None if this agc can read such a frame."""
    try:
        code = layout_of(header).code
        if header.encoder not in code.encoder_names:
            code.encoder(header.encoder)  # which says why
    except AgcError as error:
        return error
    return None


def is_readable(header: Header) -> bool:
    return _why_unreadable(header) is None
