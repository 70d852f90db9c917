"""The frames of a capture, which may start at any bit, and may gain or lose bits or flip its polarity on the way.

While each marker stands where the frame before it ends, frames are handed on in bulk. Where one does not, sync.py
looks for the next frame, and what lies between the two is judged here. Positions count bits.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import Frames, Rows
from agc.formats.raw.diagnose import Correct, bits_of_evidence, looks_shifted, starts_in_noise
from agc.formats.raw.receiver import ReceivedBits
from agc.formats.raw.sync import FrameSearch
from agc.formats.raw.window import CaptureWindow, Marker
from agc.support.errors import AgcError

# In bytes. A search weighs every bit of several frames, which takes hundreds of times as much memory.
_LARGEST_SEARCHED = 1 << 18
_WITNESSES = 8  # markers after a damaged one, of which three quarters must be in place
_NEARBY = 2  # frames before the first and after the last, within which a marker alone shows that a frame was lost


class Capture:
    """A capture gives the frames in a stream. `correct` decodes on trial, where the markers leave a doubt.

    `confirms` says whether a frame is right for certain, as a CRC can. That settles every doubt about it.
    """

    def __init__(
        self,
        words: Binary,
        received: ReceivedBits,
        correct: Correct,
        confirms: Callable[[Frames], bool] = lambda frame: False,
    ) -> None:
        assert words.storage.layout
        self._words = words
        self._correct = correct
        self._confirms = confirms
        self._pace = received.pace
        self._size = words.storage.frame_bytes
        if self._size > _LARGEST_SEARCHED:
            raise AgcError(f"frames of over {_LARGEST_SEARCHED} bytes are not searched for; put skip for the hex bytes")
        self._frame = 8 * self._size
        self._marker = Marker(words.storage.layout.markers)
        self._window = CaptureWindow(received, words.conventions.is_lsb_first, words.batch_size * self._size)
        self._search = FrameSearch(words, self._marker, self._window, correct)
        self._skipped = 0  # since the last frame
        self._has_flipped = False  # whether the frame at hand has the opposite polarity to the one before
        self.skipped_bits = 0  # before the first frame, after the last, and in gaps too short for one

    def read(self) -> Iterator[Frames]:
        """Yield the frames. A lost one only keeps its place, and its bytes mean nothing."""
        for frames in self._frames():
            frames.skipped, self._skipped = self._skipped, 0
            self._pace.has_next = not self._pace.is_dry()
            yield frames

    def _frames(self) -> Iterator[Frames]:
        window = self._window
        first = self._search.next_frame(None)
        if window.stop == 0:
            return
        if first is None:
            raise AgcError(
                f"no frame of {self._size} bytes was found in these {window.stop // 8} bytes; "
                f"check {self._words.described_by}, and --bits and --line"
            )
        window.reading = first.reading
        yield from self._before_first(first.start)
        is_in_step = first.start % self._frame == 0  # with the frame before, or with the start of the capture
        expected = None  # where the frame before ends
        start: int | None = first.start
        while start is not None:
            window.cover(start, start + 2 * self._frame)
            if start + self._frame > window.stop:
                yield Frames(np.zeros((1, self._size), np.uint8), start=start, is_lost=True, is_cut_off=True)
                return
            # A marker vouches only for what follows it. The slip that put it out of step may lie in its own frame.
            is_doubtful = not is_in_step and self._marker.lead > 0
            is_ruined = is_doubtful and self._has_slipped(window.frames(start, 1, self._size), start, expected)
            if self._has_flipped and self._marker.lead > 0:  # and so may a flip
                is_ruined |= self._may_be_inverted(window.frames(start, 1, self._size), has_sure_marker=True)
            is_ruined = is_ruined and not self._confirms(window.frames(start, 1, self._size))
            if count := self._followed_by_markers(start):
                if is_ruined:
                    count = 1
                    yield from self._lost(start, count)
                else:
                    yield window.frames(start, count, self._size)
                start += count * self._frame
                is_in_step = True
                self._has_flipped = False
                continue
            has_sure_start = is_in_step or self._has_marker(start)
            # Damage too can invert one short marker, so such a one needs the frame before to agree with it.
            is_lone = self._has_flipped or start == first.start
            has_sure_marker = self._search.has_strong_marker(start) or (self._has_marker(start) and not is_lone)
            following = yield from self._at_a_break(start, has_sure_start, has_sure_marker, is_ruined)
            expected = start + self._frame
            is_in_step = following is not None and (following - start) % self._frame == 0
            start = following

    def _before_first(self, first: int) -> Iterator[Frames]:
        """Skip what comes before the first frame, unless it has the length or the marker of a frame."""
        if first % self._frame == 0:
            yield from self._gap(0, first)
            return
        stray = self._search.stray_marker(first - _NEARBY * self._frame, first - self._frame // 2)
        self._skip(first if stray is None else stray)
        if stray is not None:
            yield from self._gap(stray, first)

    def _followed_by_markers(self, start: int) -> int:
        """Return how many frames in a row, of those in memory, have the next one's marker after them."""
        in_memory = (self._window.stop - start - 8 * self._marker.extent) // self._frame
        count = min(in_memory, self._words.batch_size)
        wrong = self._marker.wrong_bits(self._window, start + self._frame, count, self._size)
        is_damaged = wrong > self._marker.sure_tolerance
        breaks = np.flatnonzero(is_damaged)
        # Where the markers after a damaged one are in place, nothing has slipped. A search would be slow to see that.
        damaged_so_far = is_damaged.cumsum()
        inside = breaks[breaks + _WITNESSES < count]
        lone = inside[damaged_so_far[inside + _WITNESSES] - damaged_so_far[inside] <= _WITNESSES // 4]
        lone = lone[lone == breaks[: len(lone)]]
        if len(lone):
            is_frame = self._search.decodes_in_step(start + self._frame * (lone + 1), wrong[lone])
            breaks = np.setdiff1d(breaks, lone[is_frame])
        return int(breaks[0]) if len(breaks) else count

    def _has_marker(self, start: int) -> bool:
        return bool(self._marker.wrong_bits(self._window, start, 1, self._size)[0] <= self._marker.tolerance)

    def _at_a_break(
        self, start: int, has_sure_start: bool, has_sure_marker: bool, is_ruined: bool
    ) -> Generator[Frames, None, int | None]:
        """Yield a frame that no marker follows and what lies before the next, and return where that one starts.

        `has_sure_marker` says that its marker shows its polarity, and `is_ruined` that a slip or a flip before that
        marker has spoilt it.
        """
        window = self._window
        end = start + self._frame
        # The search may go so far that this part of the capture is forgotten.
        window.cover(start, end + (_NEARBY + 1) * self._frame)
        frame = window.frames(start, 1, self._size)
        shows_another = self._marker.begins_at(window, end)
        stray = self._search.stray_marker(end - 8 * self._marker.lead, end + _NEARBY * self._frame)
        is_flip_ahead = self._search.is_flip_ahead(start)

        is_confirmed = self._confirms(frame)
        found = self._search.next_frame(start, is_confirmed)
        following = found.start if found else None
        flips = found is not None and found.reading.is_inverted != window.reading.is_inverted
        if flips or is_flip_ahead or (self._has_flipped and not has_sure_marker):
            is_ruined |= self._may_be_inverted(frame, has_sure_marker)
        # At the end of the capture, a few bits only fill the last byte.
        stop = window.stop - (window.stop - end) % 8 if following is None else following
        is_in_step = (stop - start) % self._frame == 0
        is_doubtful = not (is_in_step and has_sure_start)
        lined_up = None if following is None else following - self._frame
        if not is_confirmed and (
            is_ruined or stop < end or (is_doubtful and self._has_slipped(frame, start, lined_up))
        ):
            yield from self._lost(start, 1)
        else:
            yield frame

        shows_another |= stray is not None and stray + self._frame // 2 < stop
        if following is not None or is_in_step:
            yield from self._gap(end, stop, least=int(shows_another))
        elif shows_another:
            yield from self._gap(end, min(stop, end + self._frame), least=1)
            self._skip(max(stop - end - self._frame, 0))
        else:
            self._skip(stop - end)
        self._has_flipped = flips
        if found:
            window.reading = found.reading
        return following

    def _gap(self, start: int, stop: int, least: int = 0) -> Iterator[Frames]:
        """Yield at `least` so many lost frames. Most of a frame is more likely what is left of one than a filling."""
        if stop > start:
            lost = max((stop - start + self._frame // 2) // self._frame, least)
            yield from self._lost(start, lost)
            self._skip(max(stop - start - lost * self._frame, 0))

    def _has_slipped(self, frame: Frames, start: int, lined_up: int | None) -> bool:
        """Return whether bits may have been added or dropped in it, which can leave wrong codewords.

        `lined_up` is where it would start if it were in step with its neighbour on the other side of the break.
        """
        if lined_up is not None and self._is_near(lined_up, start) and self._search.is_read_better_at(lined_up, start):
            return True
        code = self._words.code
        rows = self._words.rows_of(frame)
        batch = self._correct(rows)
        is_wrong = batch.changed(np.arange(len(batch.words)), rows.symbols)
        if looks_shifted(is_wrong, code.height).any():
            return True
        # The frame is lined up with its marker, so a slip garbles the words on the side away from that.
        evidence = bits_of_evidence(code, batch)
        if self._marker.lead and starts_in_noise(evidence, batch.ok):
            return True
        return starts_in_noise(evidence[::-1], batch.ok[::-1])

    def _may_be_inverted(self, frame: Frames, has_sure_marker: bool) -> bool:
        """Return whether a frame that lies next to a flip of polarity may decode to the complements of its words."""
        code = self._words.code
        if max(bits_of_evidence(code, self._correct(self._words.rows_of(replace(frame, data=~frame.data))))) <= 0:
            return False
        rows = self._words.rows_of(frame)
        batch = self._correct(rows)
        is_repaired = batch.changed(np.arange(len(batch.words)), rows.symbols)
        if rows.erased is not None:
            is_repaired |= rows.erased
        # A flip inside a word garbles it, or leaves a run of repairs that reaches one of its ends.
        ends = self._words.storage.in_stored_order(is_repaired.view(np.uint8))[:, [0, -1]]
        return not has_sure_marker or bool(ends.any()) or min(bits_of_evidence(code, batch)) <= 0

    def _is_near(self, other: int, start: int) -> bool:
        """Return whether a frame there overlaps the one at `start`, and is still in memory."""
        return 0 < abs(other - start) < self._frame and other >= self._window.start

    def _lost(self, start: int, count: int) -> Iterator[Frames]:
        batch_size = self._words.batch_size
        for before in range(0, count, batch_size):
            zeros = np.zeros((min(batch_size, count - before), self._size), np.uint8)
            yield Frames(zeros, start=start + before * self._frame, is_lost=True)

    def _skip(self, bits: int) -> None:
        self._skipped += bits
        self.skipped_bits += bits


def upright_lines(words: Side, rows: Rows) -> Rows:
    """Return the rows of frames that were lines of text, and so need no search, with the inverted ones put right."""
    frames = rows.frames
    assert frames and words.storage.layout
    is_inverted = Marker(words.storage.layout.markers).is_in(~frames.data, frames.unknown)
    if not is_inverted.any():
        return rows
    data = np.where(is_inverted[:, None], ~frames.data, frames.data)
    return words.rows_of(replace(frames, data=data, is_inverted=is_inverted))
