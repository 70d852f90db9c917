"""This module finds the frames in an input whose bytes may have been lost, added or overwritten with anything.

Usually a frame stands where the one before it ends. If it does not, the finder resynchronises:

1. It scans on for anchors, until they show which frame to read next (`_choose_index`). Damage can bring in pieces of
   other frames, so a frame out of turn must be *mostly found*: its anchors must stand for half of its data.
2. It scans to the end of that frame, however many bytes were added to it (`_scan_to_end_of`).
3. It places the frame by its anchors. If these disagree about the header or the start, there are several candidates,
   and the caller's `choose` tries them against their digests (`_place`).
4. It moves past the frame, and forgets the anchors that no other frame needs (`_move_past`).

The first frame also decides which container is read, so there the candidates come from all that have a chance.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

from agc.formats.container.anchors import Anchor, Container, Frame, container_of, weights
from agc.formats.container.format import Header, layout_of
from agc.formats.container.opening import Opening
from agc.formats.container.placement import candidates, first_copy_at, frame_in_place, is_readable, rival_containers

_STRETCH = 8 << 20  # scanned at a time
_LONGEST_INSERTION = 32 << 20  # within a frame; the search for its later copies ends this far past where they belong

# It returns the best of some candidates for one frame, and whether the digest confirms that one.
Chooser = Callable[[list[Frame]], tuple[Frame, bool]]
HeaderTest = Callable[[Header], bool]


class FrameFinder:
    """Iterating yields the frames of one container: by rising index, unless they stand far out of order.

    `strays` is complete when the iteration ends.
    """

    def __init__(self, opening: Opening, choose: Chooser = lambda frames: (frames[0], False)) -> None:
        self.strays = opening.strays
        self._choose = choose
        self._window = opening.window
        self._hex_reader = opening.hex_reader
        self._first_frame = opening.first_frame
        self._read = _FramesRead()
        self._position = 0  # where the latest frame ends

    @property
    def bytes_read(self) -> int:
        return self._window.end

    def __iter__(self) -> Iterator[Frame]:
        frame: Frame | None = self._first_frame or self._search_first()
        self._first_frame = None  # it holds its part of the input in memory
        while frame is not None:
            self._move_past(frame)
            yield frame
            frame = self._next_in_place() or self._search_next()
        self._give_up_before(self._window.end)
        self.strays.finish(self._hex_reader.binary_markers if self._hex_reader else [])

    def _search_first(self) -> Frame:
        """Return the first frame of the heaviest container, or of a rival that its digest shows to be the true one."""
        rivals, refusal = rival_containers(self._window.anchors, self._window.scanned_to)
        # Two versions of a file may share their later frames, so the earliest frame is the one that tells them apart.
        earliest, first_of_heaviest = min(rivals.values()), next(iter(rivals.values()))
        for index in dict.fromkeys([earliest, first_of_heaviest]):
            containers = {container for container, lowest in rivals.items() if lowest == index}
            has_other_rivals = refusal is not None or len(containers) < len(rivals)
            frame, is_confirmed = self._place(partial(_is_frame_of, containers, index), must_confirm=has_other_rivals)
            if is_confirmed:
                return frame
        if refusal is not None:
            raise refusal
        return frame

    def _next_in_place(self) -> Frame | None:
        header = first_copy_at(self._window, self._position)
        if header is None or header.index != self._read.next_index or not self._read.wants(header):
            return None
        return frame_in_place(self._window, header, self._position, self._keep_from(self._position))

    def _search_next(self) -> Frame | None:
        while (index := self._choose_index()) is None:
            if self._window.is_scanned:
                return None
            self._scan_a_stretch()
        frame, _ = self._place(lambda header: header.index == index and self._read.wants(header))
        return frame

    # Step 1: which frame comes next.

    def _choose_index(self) -> int | None:
        """Return the index of the frame to read next, or None if the anchors so far do not settle that."""
        expected = self._read.next_index
        while True:
            mostly_found = self._mostly_found_indices()
            # A frame of which only little was found is worth a second reading if most of it turns up.
            unread = [anchor for anchor in self._wanted_anchors() if not self._read.has(anchor.header.index)]
            indices = mostly_found | {anchor.header.index for anchor in unread}
            if not indices:
                return None
            nearest = min(indices, key=lambda index: (index < expected, index))  # later frames before earlier ones
            if nearest == expected or mostly_found or self._window.is_scanned:
                return nearest

            # There are only scraps of other frames. They cannot be kept for ever, so an old one is read or dropped.
            oldest = unread[0]
            if self._window.scanned_to - oldest.position < 2 * oldest.layout.size:
                return None
            due_at = self._position + (oldest.header.index - expected) * self._read.frame_size
            if oldest.frame_start > due_at - self._read.frame_size:
                return oldest.header.index
            # It stands more than a frame too early, so its frame is probably still to come.
            self._window.anchors = [anchor for anchor in self._window.anchors if anchor.header != oldest.header]

    def _scan_a_stretch(self) -> None:
        # The next anchor may be all that is left of the end of a last frame, which can be twice the usual size.
        behind = 0 if self._read.has_last else 2 * self._read.frame_size
        keep_from = self._keep_from(max(self._window.scanned_to - behind, self.strays.accounted_to))
        self._give_up_before(keep_from)
        self._scan_to(self._window.scanned_to + max(_STRETCH, behind // 2), keep_from)

    def _give_up_before(self, end: int) -> None:
        """Count what stands before `end` as strays, since no frame will claim it any more."""
        self.strays.note_gap(self._window, end)
        if self._read.has_last:
            self.strays.note_trailing(self._window, end)
        self._window.anchors = [anchor for anchor in self._window.anchors if anchor.position >= end]

    # Steps 2 and 3: where it stands.

    def _place(self, is_its_header: HeaderTest, must_confirm: bool = False) -> tuple[Frame, bool]:
        """Return one frame, of which there is an anchor already, and whether its digest has confirmed it."""
        self._scan_to_end_of(is_its_header)
        frames = candidates(self._window, self._anchors_of(is_its_header), self._position, self._read.furthest)
        return self._choose(frames) if len(frames) > 1 or must_confirm else (frames[0], False)

    def _scan_to_end_of(self, is_its_header: HeaderTest) -> None:
        """Scan until no more of a frame can come: its last copy is seen, or the next frame, or too much else."""
        window = self._window
        anchors = self._anchors_of(is_its_header)
        limit = anchors[0].position + max(anchor.layout.size for anchor in anchors) + _LONGEST_INSERTION
        while not window.is_scanned and window.scanned_to < limit:
            anchors = self._anchors_of(is_its_header)
            start = min(anchor.frame_start for anchor in anchors)
            end = max(anchor.frame_end for anchor in anchors)
            keep_from = self._keep_from(max(start, self.strays.accounted_to))
            has_last_copy = any(anchor.is_last_copy and anchor.frame_end == end for anchor in anchors)
            if window.scanned_to < end:
                self._scan_to(min(end, limit), keep_from)
            elif has_last_copy or self._next_frame_follows(anchors[-1]):
                return
            else:
                self._scan_to(window.scanned_to + _STRETCH, keep_from)

    def _next_frame_follows(self, last: Anchor) -> bool:
        """Return whether the next frame is mostly found after this anchor, as strays in an insertion would not be."""
        later = [anchor for anchor in self._window.anchors if anchor.position > last.position]
        return any(
            header.container == last.header.container and header.index == last.header.index + 1
            for header in self._mostly_found(later)
        )

    # Step 4: moving on.

    def _move_past(self, frame: Frame) -> None:
        window = self._window
        index = frame.header.index
        self.strays.note_frame(window, frame)
        self._read.reach(frame.header)
        mostly_found = self._mostly_found_indices()
        was_in_place = window.scanned_to < frame.last_copy_end  # then it was found without a scan
        self._read.add(index, is_final=was_in_place or index in mostly_found)

        # Whole frames that stand before this one are out of order, and are still to be read. And if its last copies
        # are strays, the frame ends sooner than they say, so what stands past its earliest end may be the next.
        earliest_end = min(frame.starts.values()) + frame.layout.size

        def is_still_needed(anchor: Anchor) -> bool:
            if anchor.position >= frame.last_copy_end:
                return True
            may_be_a_frame = anchor.header.index in mostly_found or anchor.position >= earliest_end
            return may_be_a_frame and anchor.header.index != index and self._read.wants(anchor.header)

        window.anchors = list(filter(is_still_needed, window.anchors))
        window.scanned_to = max(window.scanned_to, frame.last_copy_end)
        self._position = frame.end

    # What all steps ask of the window.

    def _scan_to(self, end: int, keep_from: int) -> None:
        self._window.load(keep_from, end)
        self._window.scan_to(end)

    def _keep_from(self, position: int) -> int:
        """Return the first byte that must stay in memory: this one, or the start of a frame that is still wanted."""
        earliest = min([position, *(anchor.frame_start for anchor in self._wanted_anchors())])
        return max(earliest, self._window.base)

    def _anchors_of(self, is_its_header: HeaderTest) -> list[Anchor]:
        return [
            anchor for anchor in self._window.anchors if is_its_header(anchor.header) and is_readable(anchor.header)
        ]

    def _wanted_anchors(self) -> list[Anchor]:
        return [anchor for anchor in self._window.anchors if self._read.wants(anchor.header)]

    def _mostly_found(self, anchors: list[Anchor]) -> list[Header]:
        """Return the headers whose anchors stand for half of their data, which is more than a stray stretch would."""
        weight = weights(anchors, self._window.scanned_to, lambda header: header)
        return [header for header in weight if 2 * weight[header] >= header.length]

    def _mostly_found_indices(self) -> set[int]:
        return {header.index for header in self._mostly_found(self._window.anchors) if self._read.wants(header)}


class _FramesRead:
    """The frames that have been yielded so far decide which headers are still wanted."""

    def __init__(self) -> None:
        self.furthest: Header | None = None  # the header with the highest index
        self._is_final: dict[int, bool] = {}  # by index; a frame that is not final may be read once more

    @property
    def next_index(self) -> int:
        return 0 if self.furthest is None else self.furthest.index + 1

    @property
    def frame_size(self) -> int:
        """Return the stored size of the furthest frame. All frames but the last have the same."""
        return 0 if self.furthest is None else layout_of(self.furthest).size

    @property
    def has_last(self) -> bool:
        return self.furthest is not None and self.furthest.is_last

    def has(self, index: int) -> bool:
        return index in self._is_final

    def reach(self, header: Header) -> None:
        if header.index >= self.next_index:
            self.furthest = header

    def add(self, index: int, is_final: bool) -> None:
        self._is_final[index] = is_final or self.has(index)

    def wants(self, header: Header) -> bool:
        """Return whether a header is of this container, may still be read, and has its data where its index says."""
        furthest = self.furthest
        if furthest is None or container_of(header) != container_of(furthest) or self._is_final.get(header.index):
            return False
        if header.index == furthest.index:
            return header == furthest
        earlier, later = (furthest, header) if header.index > furthest.index else (header, furthest)
        return not earlier.is_last and later.offset >= earlier.end and is_readable(header)


def _is_frame_of(containers: set[Container], index: int, header: Header) -> bool:
    return header.index == index and container_of(header) in containers
