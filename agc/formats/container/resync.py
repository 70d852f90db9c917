"""Finding the frames in an input whose bytes may have been lost, added or overwritten with anything at all.

Usually a frame stands where the one before it ends (in_place.py). Otherwise the finder scans on for copies of
headers, and keeps them as pending until it knows what they are:

1. It chooses the index of the next frame to read (`_next_index`). A frame that is not the expected one must outweigh
   what a stray could, since damage can bring in pieces of later frames.
2. It scans to the end of that frame, however many bytes were added to it (`_scan_through`).
3. If the copies differ in their header or in the start that they imply, there are several candidates
   (candidates.py). They are handed to `settle`, which can try each against its digest.

The first frame also decides which container is read, so there the candidates come from all that have a chance.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from agc.formats.container.anchors import (
    Anchor,
    Container,
    Frame,
    Window,
    bytes_vouched_by_tags,
    container_of,
    first_copy_at,
    frame_in_place,
    grouped,
    weights,
)
from agc.formats.container.format import FrameLayout, Header, layout_of
from agc.formats.container.opening import Opening
from agc.support.errors import AgcError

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


class _AnchorChain(NamedTuple):
    """Copies whose numbers and positions rise, as a list linked from its end."""

    score: float
    copy: int
    start: int
    position: int
    before: _AnchorChain | None


def copy_number(anchor: Anchor, layout: FrameLayout) -> int:
    """A header is untrusted, so a number past the last copy counts as the last."""
    return min(anchor.copy, layout.copies - 1)


def implied_start(anchor: Anchor, layout: FrameLayout) -> int:
    """Where the frame starts, if everything before this copy is in place."""
    return anchor.position - int(layout.copy_positions[copy_number(anchor, layout)])


def placements(anchors: list[Anchor], layout: FrameLayout, expected_start: int) -> list[Starts]:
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


def _best_run(anchors: list[Anchor], layout: FrameLayout, expected_start: int) -> Starts:
    """Each copy in turn extends the best run so far that has its start, or the best of all at the cost of a shift."""
    by_number: dict[int, list[Anchor]] = {}
    for anchor in anchors:
        by_number.setdefault(copy_number(anchor, layout), []).append(anchor)
    best_by_start: dict[int, _AnchorChain] = {}
    best: _AnchorChain | None = None
    for copy in sorted(by_number):
        earlier = best  # of the copies with lower numbers
        for anchor in by_number[copy]:
            start = implied_start(anchor, layout)
            ways: list[tuple[float, _AnchorChain | None]] = [
                (_WORTH_OF_THE_EXPECTED_START * (start == expected_start), None)
            ]
            if start in best_by_start:
                ways.append((best_by_start[start].score, best_by_start[start]))
            if earlier is not None and earlier.position < anchor.position:
                ways.append((earlier.score - _COST_OF_A_SHIFT, earlier))
            score, before = max(ways, key=lambda way: way[0])
            run = best_by_start[start] = _AnchorChain(score + 1, copy, start, anchor.position, before)
            if best is None or run.score > best.score:
                best = run
    starts = {}
    while best is not None:
        starts[best.copy] = best.start
        best = best.before
    return starts


# From the anchors that claim one place in a container to the frames that could stand there, the likeliest first.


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


_STRETCH = 8 << 20  # scanned at a time
LONGEST_INSERTION = 32 << 20  # within a frame; the search for its later copies ends this far past where they belong


class Settled(NamedTuple):
    frame: Frame
    is_confirmed: bool  # by its digest


class FrameFinder:
    """Iterating yields the frames of one container: by rising index, unless they stand far out of order.

    `strays` is complete when the iteration ends.
    """

    def __init__(
        self, opening: Opening, settle: Callable[[list[Frame]], Settled] = lambda frames: Settled(frames[0], False)
    ) -> None:
        self.strays = opening.strays
        self._settle = settle
        self._window = opening.window
        self._hex_reader = opening.hex_reader
        self._first_frame = opening.first_frame
        self._pending = opening.anchors  # in the order of their positions
        self._scanned_to = opening.scanned_to
        self._furthest: Header | None = None  # the header with the highest index so far
        self._position = 0  # where the latest frame ends
        self._claimed_to = 0  # up to where bytes are surely part of a frame, or have been judged as strays
        self._bytes_in_frames = 0
        self._was_solid: dict[int, bool] = {}  # for each index that was yielded

    @property
    def bytes_read(self) -> int:
        return self._window.end

    def __iter__(self) -> Iterator[Frame]:
        frame: Frame | None = self._first_frame or self._search_first()
        self._first_frame = None
        first_start = 0 if frame is None else frame.start
        while frame is not None:
            self._pass_over(frame)
            yield frame
            frame = self._next_in_place() or self._search_next()
        self._judge_the_end(first_start)

    # Finding a frame.

    def _next_in_place(self) -> Frame | None:
        header = first_copy_at(self._window, self._position)
        if header is None or header.index != self._expected_index or not self._is_wanted(header):
            return None
        return frame_in_place(self._window, header, self._position, self._keep_from(self._position))

    def _search_first(self) -> Frame:
        """The first frame of the heaviest container, or of a rival whose digest shows that it is the true one."""
        rivals, refusal = contenders(self._pending, self._scanned_to)
        # Two versions of a file may share their later frames, so the earliest frame is the one that tells them apart.
        for index in dict.fromkeys([min(rivals.values()), next(iter(rivals.values()))]):
            places = {(container, index) for container, lowest in rivals.items() if lowest == index}
            must_confirm = refusal is not None or len(places) < len(rivals)
            settled = self._read_place(partial(_is_at_one_of, places), must_confirm)
            if settled.is_confirmed:
                return settled.frame
        if refusal is not None:
            raise refusal
        return settled.frame

    def _search_next(self) -> Frame | None:
        while (index := self._next_index()) is None:
            if not self._scan_on():
                return None
        return self._read_place(lambda header: header.index == index and self._is_wanted(header)).frame

    def _read_place(self, claims_it: Callable[[Header], bool], must_confirm: bool = False) -> Settled:
        """The frame that stands at one place of the container. Some pending anchor claims that place."""

        def claimants() -> list[Anchor]:
            return [anchor for anchor in self._pending if claims_it(anchor.header) and is_readable(anchor.header)]

        self._scan_through(claimants)
        weight = weights(self._pending, self._scanned_to, lambda header: header)
        frames = candidates(self._window, claimants(), weight, Expectation(self._position, self._furthest))
        return self._settle(frames) if len(frames) > 1 or must_confirm else Settled(frames[0], False)

    # Choosing an index.

    @property
    def _expected_index(self) -> int:
        return 0 if self._furthest is None else self._furthest.index + 1

    def _is_wanted(self, header: Header) -> bool:
        """Whether it is of this container, has not been read in full, and has its data where its index says."""
        furthest = self._furthest
        if furthest is None or container_of(header) != container_of(furthest) or self._was_solid.get(header.index):
            return False
        if header.index == furthest.index:
            return header == furthest
        earlier, later = (furthest, header) if header.index > furthest.index else (header, furthest)
        return not earlier.is_last and later.offset >= earlier.end and is_readable(header)

    def _solid_indices(self) -> set[int]:
        """Of the wanted frames that weigh at least half of their data, which is more than a stray stretch would."""
        weight = weights(self._pending, self._scanned_to, lambda header: header)
        return {header.index for header in weight if 2 * weight[header] >= header.length and self._is_wanted(header)}

    def _next_index(self) -> int | None:
        """Which of the pending frames to read next. None means that the scan should go on."""
        solid = self._solid_indices()
        wanted = [anchor for anchor in self._pending if self._is_wanted(anchor.header)]
        # A frame of which only little was found is worth a second reading if much more of it turns up.
        indices = {anchor.header.index for anchor in wanted} - self._was_solid.keys() | solid
        if not indices:
            return None
        nearest = min(indices, key=lambda index: (index < self._expected_index, index))
        if nearest == self._expected_index or solid or self._has_scanned_all:
            return nearest

        # Only scraps of other frames. They cannot be kept for ever, so each is read or dropped when it grows old.
        oldest = next(anchor for anchor in wanted if anchor.header.index in indices)
        layout = layout_of(oldest.header)
        if self._scanned_to - oldest.position < 2 * layout.size:
            return None
        frames_between = oldest.header.index - self._expected_index
        if implied_start(oldest, layout) > self._position + (frames_between - 1) * self._usual_size:
            return oldest.header.index
        # It stands more than a frame too early, so its frame is probably still to come.
        self._pending = [anchor for anchor in self._pending if anchor.header != oldest.header]
        return self._next_index()

    @property
    def _usual_size(self) -> int:
        return 0 if self._furthest is None else layout_of(self._furthest).size

    # Scanning.

    @property
    def _has_scanned_all(self) -> bool:
        return self._window.has_ended and self._scanned_to >= self._window.end

    def _keep_from(self, position: int) -> int:
        """The earliest byte that a frame which is not yet read may have, if no later one starts before `position`."""
        pending = (anchor for anchor in self._pending if self._is_wanted(anchor.header))
        earliest = min((implied_start(anchor, layout_of(anchor.header)) for anchor in pending), default=position)
        return max(min(earliest, position), self._window.base)

    def _scan_on(self) -> bool:
        """Scan one more stretch between frames. False if the input has ended."""
        if self._has_scanned_all:
            return False
        # The next header to be found may be the last that is left of a last frame, which can be twice the usual.
        is_complete = self._furthest is not None and self._furthest.is_last
        behind = 0 if is_complete else 2 * self._usual_size
        keep_from = self._keep_from(max(self._scanned_to - behind, self._claimed_to))
        self._retire(keep_from)
        self._scan_to(self._scanned_to + max(_STRETCH, behind // 2), keep_from)
        return True

    def _scan_to(self, end: int, keep_from: int) -> None:
        self._window.load(keep_from, end)
        end = min(end, self._window.end)
        self._pending += self._window.anchors_between(self._scanned_to, end)
        self._scanned_to = max(end, self._scanned_to)

    def _scan_through(self, claimants: Callable[[], list[Anchor]]) -> None:
        """Scan until no more of the frame can come: its last copy is seen, or the next frame, or too much else."""
        first = claimants()[0]
        limit = first.position + max(_size(anchor) for anchor in claimants()) + LONGEST_INSERTION
        while not self._has_scanned_all and self._scanned_to < limit:
            anchors = claimants()
            end = max(map(_implied_end, anchors))
            keep_from = min(implied_start(anchor, layout_of(anchor.header)) for anchor in anchors)
            keep_from = self._keep_from(max(keep_from, self._claimed_to))
            has_last_copy = any(_is_last_copy(anchor) and _implied_end(anchor) == end for anchor in anchors)
            if self._scanned_to < end:
                self._scan_to(min(end, limit), keep_from)
            elif has_last_copy or self._is_followed(anchors[-1]):
                return
            else:
                self._scan_to(self._scanned_to + _STRETCH, keep_from)

    def _is_followed(self, last: Anchor) -> bool:
        """Whether a later frame weighs half of its data after this anchor, which strays in an insertion would not."""
        later = [anchor for anchor in self._pending if anchor.position > last.position]
        weight: Counter[Header] = weights(later, self._scanned_to, lambda header: header)
        return any(
            header.container == last.header.container
            and header.index == last.header.index + 1
            and 2 * weight[header] >= header.length
            for header in weight
        )

    # Accounting for what lies between frames.

    @property
    def _gap_start(self) -> int:
        return max(self._position, self._claimed_to)

    def _retire(self, end: int) -> None:
        """Hand the strays what stands before `end`, which no frame will claim any more."""
        self.strays.note(anchor for anchor in self._pending if self._gap_start <= anchor.position < end)
        self._pending = [anchor for anchor in self._pending if anchor.position >= end]
        if self._furthest is not None and self._furthest.is_last:
            self.strays.note_outside(self._window.between(self._gap_start, end))
            self._claimed_to = max(self._claimed_to, end)

    def _pass_over(self, frame: Frame) -> None:
        """Take the frame as read: judge the gap before it, and forget the anchors within it."""
        header = frame.header
        is_first = self._furthest is None
        if header.index >= self._expected_index:
            self._furthest = header
        solid = self._solid_indices()
        # A frame that was found in place has no pending anchors, or only those of its start.
        is_in_place = self._scanned_to < frame.last_copy_end
        self._was_solid[header.index] = is_in_place or header.index in solid or header.index in self._was_solid

        # Whole frames that stand before this one are out of order, and are still to be read. And if its last copies
        # are strays, the frame ends sooner than they say, so what stands past its earliest end may be the next.
        earliest_end = min(frame.starts.values()) + frame.layout.size
        passed = [anchor for anchor in self._pending if anchor.position < frame.last_copy_end]
        others = [
            anchor
            for anchor in passed
            if anchor.header.index in solid or anchor.position >= earliest_end
            if anchor.header.index != header.index and self._is_wanted(anchor.header)
        ]
        self._pending = others + self._pending[len(passed) :]
        self.strays.note(anchor for anchor in passed if self._gap_start <= anchor.position < frame.start)
        self.strays.judge_gap(header.container, is_outside=is_first)
        if is_first:
            # What follows a copy of its header was inserted into the frame, even if no cell stands before it.
            start = min([frame.start, *(anchor.position for anchor in passed if anchor.header == header)])
            self.strays.note_outside(self._window.between(self._window.base, start))
        if frame.start != self._position:
            self.strays.is_damage = True

        self._position = frame.end
        self._claimed_to = max(self._claimed_to, frame.last_copy_end)
        self._scanned_to = max(self._scanned_to, frame.last_copy_end)
        self._bytes_in_frames += frame.layout.size

    def _judge_the_end(self, first_start: int) -> None:
        assert self._furthest is not None
        self._retire(self._window.end)
        self.strays.judge_gap(self._furthest.container, is_outside=True)
        if self._hex_reader is not None:
            markers = self._hex_reader.binary_markers
            self.strays.note_binary_markers(sum(not first_start < position < self._position for position in markers))
        self.strays.judge_total(self._bytes_in_frames)


def _is_at_one_of(places: set[tuple[Container, int]], header: Header) -> bool:
    return (container_of(header), header.index) in places


def _size(anchor: Anchor) -> int:
    return layout_of(anchor.header).size


def _implied_end(anchor: Anchor) -> int:
    return implied_start(anchor, layout_of(anchor.header)) + _size(anchor)


def _is_last_copy(anchor: Anchor) -> bool:
    layout = layout_of(anchor.header)
    return copy_number(anchor, layout) == layout.copies - 1
