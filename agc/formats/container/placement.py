"""Where a frame stands, when the copies of its header disagree.

A copy can imply another start than its neighbours for two reasons. Bytes were lost or added before it, and then the
copies after it agree with it. Or it is a stray from elsewhere in the frame, and then they do not.
"""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from agc.formats.container.anchors import Anchor
from agc.formats.container.layout import Layout

# In a run of copies, each counts 1 and each change of the start costs this. So a change is believed on the word of
# one copy, but a change there and back needs two.
_COST_OF_A_SHIFT = 0.75
_WORTH_OF_THE_EXPECTED_START = 0.5  # enough to break a tie
_MOST_SINGLE_STARTS = 8  # more than a small frame has copies

Starts = dict[int, int]  # as `Frame.starts`


class _Run(NamedTuple):
    """Copies whose numbers and positions rise, as a list linked from its end."""

    score: float
    copy: int
    start: int
    position: int
    before: _Run | None


def copy_number(anchor: Anchor, layout: Layout) -> int:
    """A header is untrusted, so a number past the last copy counts as the last."""
    return min(anchor.copy, layout.copies - 1)


def implied_start(anchor: Anchor, layout: Layout) -> int:
    """Where the frame starts, if everything before this copy is in place."""
    return anchor.position - int(layout.copy_positions[copy_number(anchor, layout)])


def placements(anchors: list[Anchor], layout: Layout, expected_start: int) -> list[Starts]:
    """The ways to place a frame by these copies of its header, the likeliest first.

    After the best run of copies come the commonest starts alone, as if nothing were lost or added.
    """
    by_start: dict[int, Starts] = {}
    for anchor in anchors:
        start = implied_start(anchor, layout)
        by_start.setdefault(start, {})[copy_number(anchor, layout)] = start
    votes = Counter({start: len(copies) for start, copies in by_start.items()})
    ranked = sorted(by_start, key=lambda start: (start != expected_start, -votes[start]))
    best = _best_run(anchors, layout, expected_start)
    return [best, *(by_start[start] for start in ranked[:_MOST_SINGLE_STARTS] if by_start[start] != best)]


def _best_run(anchors: list[Anchor], layout: Layout, expected_start: int) -> Starts:
    """Each copy in turn extends the best run so far that has its start, or the best of all at the cost of a shift."""
    by_number: dict[int, list[Anchor]] = {}
    for anchor in anchors:
        by_number.setdefault(copy_number(anchor, layout), []).append(anchor)
    best_by_start: dict[int, _Run] = {}
    best: _Run | None = None
    for copy in sorted(by_number):
        earlier = best  # of the copies with lower numbers
        for anchor in by_number[copy]:
            start = implied_start(anchor, layout)
            ways: list[tuple[float, _Run | None]] = [(_WORTH_OF_THE_EXPECTED_START * (start == expected_start), None)]
            if start in best_by_start:
                ways.append((best_by_start[start].score, best_by_start[start]))
            if earlier is not None and earlier.position < anchor.position:
                ways.append((earlier.score - _COST_OF_A_SHIFT, earlier))
            score, before = max(ways, key=lambda way: way[0])
            run = best_by_start[start] = _Run(score + 1, copy, start, anchor.position, before)
            if best is None or run.score > best.score:
                best = run
    starts = {}
    while best is not None:
        starts[best.copy] = best.start
        best = best.before
    return starts
