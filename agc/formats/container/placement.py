"""This module places a frame in the input: where it should stand, or else where the copies of its header say."""

from __future__ import annotations

from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from agc.algebra.integers import ceil_div
from agc.formats.cells import Cells
from agc.formats.container.anchors import Anchor, Container, Frame, Window, container_of, grouped, weights
from agc.formats.container.format import Header, layout_of
from agc.support.errors import AgcError

# The quick way to find a frame: it stands where it should, and nothing speaks against it.


_LARGEST_ON_TRUST = 34 << 20  # bytes; a last frame of the usual size has at most this many
_SAMPLED_CELLS = 64  # about one between each two copies in a frame of the usual size


def first_copy_at(window: Window, position: int) -> Header | None:
    """Return the header whose first copy stands here, if one does."""
    anchors = window.anchors_at(np.array([position]))
    return anchors[0].header if anchors and anchors[0].copy == 0 else None


def has_copy_before(window: Window, header: Header, start: int, limit: int, keep_from: int) -> bool:
    """Return whether the last copy that belongs before `limit` is in place, for a frame from `start` on."""
    try:
        positions = start + layout_of(header).copy_positions
    except AgcError:
        return False  # a search will show whether this header counts
    position = int(positions[positions <= max(limit, start)][-1])
    window.load(keep_from, position + header.size)
    return [anchor.header for anchor in window.anchors_at(np.array([position]))] == [header]


def frame_in_place(window: Window, header: Header, start: int, keep_from: int) -> Frame | None:
    """Return the frame at `start` if its last copy is in place, no copy contradicts it, and most tags fit."""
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
    return frame if 2 * _bytes_with_good_tags(frame) >= layout.size or not layout.cells else None


def _bytes_with_good_tags(frame: Frame) -> int:
    """Return about how many bytes of the frame lie in cells whose tags fit, by a sample."""
    layout = frame.layout
    if not layout.cells:
        return 0
    sample = np.arange(0, layout.cells, ceil_div(layout.cells, _SAMPLED_CELLS))
    indices = frame.cell_indices(sample)
    is_inside = (indices >= 0) & (indices + layout.tagged_cell_bytes <= len(frame.data))
    fits = Cells(frame.header.cell_seed, layout.cell_bytes).fit(frame.data, indices[is_inside], sample[is_inside])
    return layout.size * int(fits.sum()) // len(sample)


# From the anchors that claim one place in a container to the frames that could stand there, the likeliest first.


# These keep the time that one frame can take within a constant factor of its size, whatever strays it holds.
_MOST_HEADERS = 64  # whose tags are sampled
_MOST_CANDIDATES = 8  # that are then decoded
# A lighter container is tried only if its frames, were they whole, would weigh this share of the heaviest.
_SHARE_OF_A_RIVAL = 0.9


def candidates(window: Window, anchors: list[Anchor], expected_start: int, previous: Header | None) -> list[Frame]:
    """Return the likeliest headers among these anchors, each in its likeliest placements. All must be readable."""
    weight = weights(window.anchors, window.scanned_to, lambda header: header)
    by_header = grouped(anchors, lambda header: header)
    headers = sorted(by_header, key=lambda header: -weight[header])[:_MOST_HEADERS]
    frames = [
        Frame(header, layout_of(header), window.data, window.base, starts)
        for header in headers
        for starts in _placements(by_header[header], expected_start)
    ]
    if len(frames) == 1:
        return frames

    def rank(frame: Frame) -> tuple[int, bool]:
        # Two versions of a file may share a frame's data, and then only the chain tells their headers apart.
        return -_bytes_with_good_tags(frame), frame.header != frame.header.after(previous)

    best = sorted(frames, key=rank)[:_MOST_CANDIDATES]
    # Scattered errors spoil every tag, so the heaviest header keeps its turn whatever the tags say.
    return best if any(frame is frames[0] for frame in best) else [*best, frames[0]]


def rival_containers(anchors: list[Anchor], end: int) -> tuple[dict[Container, int], AgcError | None]:
    """Return the containers that have a chance, the heaviest first, each with its lowest index of a frame.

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
    """Return why this agc cannot read such a frame, or None if it can."""
    try:
        code = layout_of(header).code
        if header.encoder not in code.encoder_names:
            code.encoder(header.encoder)  # which says why
    except AgcError as error:
        return error
    return None


def is_readable(header: Header) -> bool:
    return _why_unreadable(header) is None


# Where a frame stands, when the copies of its header disagree.
#
# A copy can imply another start than its neighbours for two reasons. Bytes were lost or added before it, and then the
# copies after it agree with it. Or it is a stray from elsewhere in the frame, and then they do not.


# In a run of copies, each counts 1 and each change of the start costs this. So a change is believed on the word of
# one copy, but a change there and back needs two.
_COST_OF_A_SHIFT = 0.75
_WORTH_OF_THE_EXPECTED_START = 0.5  # enough to break a tie
_MOST_SINGLE_STARTS = 8  # more than a small frame has copies

Starts = dict[int, int]  # as `Frame.starts`


class _CopyRun(NamedTuple):
    """A run is a series of copies whose numbers and positions rise. It is a list that is linked from its end."""

    score: float
    last: Anchor
    before: _CopyRun | None


def _placements(anchors: list[Anchor], expected_start: int) -> list[Starts]:
    """Return the ways to place a frame by these copies of its header, the likeliest first.

    After the best run of copies come the commonest starts alone, as if nothing were lost or added.
    """
    by_start: dict[int, Starts] = {}
    for anchor in anchors:
        by_start.setdefault(anchor.frame_start, {})[anchor.copy_in_range] = anchor.frame_start
    ranked = sorted(by_start, key=lambda start: (start != expected_start, -len(by_start[start])))
    best = _best_run(anchors, expected_start)
    return [best, *(by_start[start] for start in ranked[:_MOST_SINGLE_STARTS] if by_start[start] != best)]


def _best_run(anchors: list[Anchor], expected_start: int) -> Starts:
    """Return the starts that the run with the highest score implies. This is dynamic programming over the copies."""
    best_by_start: dict[int, _CopyRun] = {}
    best: _CopyRun | None = None
    number = attrgetter("copy_in_range")
    for _, namesakes in groupby(sorted(anchors, key=number), number):
        earlier = best  # of the copies with lower numbers
        for anchor in namesakes:
            # A copy begins a run, or extends the best run with its start, or extends the best of all by a shift.
            start = anchor.frame_start
            ways: list[tuple[float, _CopyRun | None]] = [
                (_WORTH_OF_THE_EXPECTED_START * (start == expected_start), None)
            ]
            if start in best_by_start:
                ways.append((best_by_start[start].score, best_by_start[start]))
            if earlier is not None and earlier.last.position < anchor.position:
                ways.append((earlier.score - _COST_OF_A_SHIFT, earlier))
            score, before = max(ways, key=lambda way: way[0])
            run = best_by_start[start] = _CopyRun(score + 1, anchor, before)
            if best is None or run.score > best.score:
                best = run
    starts = {}
    while best is not None:
        starts[best.last.copy_in_range] = best.last.frame_start
        best = best.before
    return starts
