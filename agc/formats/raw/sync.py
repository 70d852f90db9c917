"""Searching a capture for its next frame. Positions count bits from the start of the capture.

A place is weighed by its evidence: noise would look as much like a frame once in 2 to that power. Evidence comes from
the marker, from the markers that follow a frame apart, and from how few repairs the words need.

Words alone show neither a frame nor its polarity: in many codes the complement of a codeword is a codeword, and so is
some idle pattern. So a frame must have its marker, or be in step with a frame that has.
"""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agc.formats.raw.binary import Binary, size_with_code
from agc.formats.raw.diagnose import Correct, bits_of_evidence
from agc.formats.raw.window import SUSPICIOUS_IF_DAMAGED, SUSPICIOUS_IF_FAULTLESS, BitReading, CaptureWindow, Marker
from agc.support.arrays import Integers, Mask
from agc.support.errors import AgcError

Evidence = NDArray[np.float64]

_CONVINCING = 32  # as much as a faultless marker of four bytes
_CONVINCING_IN_STEP = 16  # for a place that is whole frames away from a known one, since there are few of those
_CONVINCING_INSIDE = 48  # for a place inside the last frame, whose data may well hold the marker
_FOLLOWERS = 5  # markers to look at after the first, so that even a marker of one byte can convince
_FRAMES_AT_A_TIME = 8
_LEAST_STRETCH = 8 << 13  # to search at a time, so that short frames do not make noise slow to pass
_LONGEST_STRETCH = 1 << 20
_MOST_TRIALS = 32  # times a stretch, that is decoded on trial; only a marker that matches everywhere needs more
_SPACINGS_TO_CONVINCE = 2


class Found(NamedTuple):
    """This place convinces as the start of a frame."""

    start: int
    reading: BitReading
    evidence: float
    is_in_step: bool
    has_strong_marker: bool
    is_followed: bool  # by the next frame's marker


class FrameSearch:
    """A search moves the window along, and finds the places that convince as the start of a frame."""

    def __init__(self, words: Binary, marker: Marker, window: CaptureWindow, correct: Correct) -> None:
        self._words = words
        self._marker = marker
        self._window = window
        self._correct = correct
        self._frame = 8 * words.storage.frame_bytes
        self._stretch = max(_FRAMES_AT_A_TIME * self._frame, _LEAST_STRETCH)
        # A receiver may pack the bits of a device that sends the lowest first in that order, or in the usual one.
        self._bit_orders = (True, False) if words.conventions.is_lsb_first else (False,)

    def next_frame(self, last: int | None, is_last_whole: bool = False) -> Found | None:
        """Return the frame after the one at `last`, or the first. The end of the capture may cut it short."""
        window = self._window
        expected = 0 if last is None else last + self._frame
        # What overlaps the last marker is only an echo of it.
        first = expected if last is None or is_last_whole else min(last + self._marker.bits, expected)
        start = first
        # After a slip the next frame is usually near, and each frame in a stretch is decoded on trial.
        limit = first + (self._stretch if last is None else 2 * self._frame)
        while True:
            window.cover(start - self._stretch, limit + (_FOLLOWERS + 2) * self._frame)
            # A rival may lie up to a frame after the stretch.
            stop = min(limit + self._frame, window.stop - 8 * self._marker.extent + 1)
            if stop <= start:
                return None
            wrong = self._wrong_bits_in_each_reading(start, self._horizon(stop))
            # Far into a gap, so many places are in step that being so says nothing.
            in_step = np.arange(expected, min(stop, expected + self._stretch), self._frame)
            candidates = []
            for reading in wrong:
                is_known = last is not None and reading == window.reading
                with window.trying(reading):
                    candidates += self._convincing(start, stop, wrong[reading], in_step, expected, is_known)
            found = self._best(candidates, limit)
            with window.trying(found.reading if found else window.reading):
                if last is None:
                    self._refuse_other_spacing(start, wrong[window.reading])
                if found:
                    return found._replace(start=self._earliest_in_step(found.start, max(expected, window.start)))
            # Noise passes more quickly in long stretches.
            start, limit = limit, limit + max(self._stretch, min(limit - first, _LONGEST_STRETCH))

    def has_strong_marker(self, start: int) -> bool:
        """Return whether the marker of the frame at `start` is enough to show its polarity, without any other."""
        wrong = self._marker.wrong_bits(self._window, start, 1, self._frame // 8)[0]
        return not self._marker.is_fill and bool(self._marker.evidence[wrong] >= _CONVINCING_IN_STEP)

    def decodes_in_step(self, places: Integers, wrong: Integers) -> Mask:
        """Return whether the words alone convince at each place, where the marker has so many wrong bits."""
        convinces = self._of_words(places) >= _CONVINCING_IN_STEP
        may_be_inverted = np.flatnonzero(2 * wrong > self._marker.bits)
        reading = self._window.reading
        with self._window.trying(reading._replace(is_inverted=not reading.is_inverted)):
            convinces[may_be_inverted] &= self._of_words(places[may_be_inverted]) == 0
        return convinces

    def is_flip_ahead(self, start: int) -> bool:
        """Return whether the next marker that is in step with the frame at `start` has the opposite polarity."""
        marker = self._marker
        self._window.cover(start, start + (_FOLLOWERS + 1) * self._frame)
        count = (self._horizon(start + 1) - 1 - start) // self._frame
        wrong = marker.wrong_bits(self._window, start + self._frame, count, self._frame // 8)
        legible = wrong[np.minimum(wrong, marker.bits - wrong) <= marker.tolerance]
        return len(legible) > 0 and bool(legible[0] > marker.tolerance)

    def stray_marker(self, start: int, stop: int) -> int | None:
        """Return the first place between these at which a marker stands alone, if chance hardly explains it."""
        marker = self._marker
        start = max(start, self._window.start)
        wrong = marker.wrong_bits_at_each(self._window, start, max(self._horizon(stop), start))
        inside = wrong[: max(stop - start, 0)]
        needed = np.where(inside, SUSPICIOUS_IF_DAMAGED, SUSPICIOUS_IF_FAULTLESS) + math.log2(len(inside) + 1)
        suspects = np.flatnonzero(marker.evidence[inside] >= needed)
        alone = suspects[self._of_followers(suspects, wrong) == 0]
        return start + int(alone[0]) if len(alone) and not marker.is_fill else None

    def is_read_better_at(self, other: int, place: int) -> bool:
        """Return whether a frame at `other` decodes with no more repairs, or its words at that end with fewer."""
        at_other, at_place = self._of_each_word(np.array([other, place]))
        if at_other.sum() > 0 and at_other.sum() >= at_place.sum():
            return True
        # A slip leaves the words on one side of it as they were, and those may outweigh the others.
        from_that_end = slice(None, None, -1 if other > place else 1)
        gains = (at_other - at_place)[from_that_end].cumsum()
        return bool(((gains > 0) & (at_other[from_that_end].cumsum() > 0)).any())

    def _horizon(self, stop: int) -> int:
        """Return up to where the markers can be seen that follow the places before `stop`."""
        return min(stop + _FOLLOWERS * self._frame, self._window.stop - 8 * self._marker.extent + 1)

    def _wrong_bits_in_each_reading(self, start: int, stop: int) -> dict[BitReading, Integers]:
        """Return those of the marker, for a frame at each bit from start to stop. The present reading comes first."""
        present = self._window.reading
        wrong = {}
        for is_lsb_first in sorted(self._bit_orders, key=lambda order: order != present.is_lsb_first):
            reading = BitReading(present.is_inverted, is_lsb_first)
            with self._window.trying(reading):
                wrong[reading] = self._marker.wrong_bits_at_each(self._window, start, stop)
            wrong[BitReading(not present.is_inverted, is_lsb_first)] = self._marker.bits - wrong[reading]
        return wrong

    def _convincing(
        self, start: int, stop: int, wrong: Integers, in_step: Integers, expected: int, is_known: bool
    ) -> list[Found]:
        """Return the frames in this stretch, as the window reads it. `is_known` says that the last was read so too."""
        marker = self._marker
        in_step = in_step[in_step >= start]
        erased = self._erased(in_step)
        places = np.union1d(self._likeliest(start, stop, wrong), in_step)
        if not is_known:
            shows_marker = marker.evidence[wrong[places - start]] >= min(SUSPICIOUS_IF_DAMAGED, marker.bits)
            places = places[shows_marker & ~np.isin(places, erased)]
        if not len(places):
            return []
        is_in_step = np.isin(places, in_step)
        has_marker = wrong[places - start] <= marker.tolerance
        of_words = self._of_words(places)
        is_presumed = is_known or not (self._window.reading.is_inverted or expected)  # a capture starts upright
        # A dropout matches a marker of 00 or ff bytes in one polarity or the other.
        counts = is_in_step & (is_presumed | (of_words > 0)) if marker.is_fill else True
        own = marker.evidence[wrong[places - start]] * counts
        following = self._of_followers(places - start, wrong) * has_marker
        evidence = own + following + of_words

        needed = np.where(is_in_step, _CONVINCING_IN_STEP, np.where(places < expected, _CONVINCING_INSIDE, _CONVINCING))
        convinces = (evidence >= needed) | (is_in_step & has_marker & is_presumed)
        # The words of the last frame decode a few symbols late too, and perhaps inverted, so they cannot show a flip.
        convinces &= is_known | (places >= expected) | (own + following >= _CONVINCING_IN_STEP)
        # The erasures that took a marker may have used up the checks of its frame too.
        convinces |= np.isin(places, erased)
        is_strong = (own >= _CONVINCING_IN_STEP) & ~(has_marker & (wrong[places - start] > marker.sure_tolerance))
        columns = (places, evidence, is_in_step, is_strong, following > 0)
        rows = zip(*(column[convinces].tolist() for column in columns))
        return [Found(place, self._window.reading, *signs) for place, *signs in rows]

    def _best(self, candidates: list[Found], limit: int) -> Found | None:
        """Return the first that lies before `limit`, or a better one that overlaps it."""
        candidates = sorted(candidates, key=lambda found: found.start)
        if not candidates or candidates[0].start >= limit:
            return None
        first = candidates[0]
        if first.is_in_step and first.has_strong_marker and first.reading == self._window.reading:
            return first
        # A marker may recur in the data of every frame. But one that stands alone may begin a frame that was cut short.
        reach = self._frame // 2 if first.has_strong_marker and not first.is_followed else self._frame
        rivals = [found for found in candidates if found.start < first.start + reach]
        # In a tie, such as between blank words, the place that is in step wins.
        return max(rivals, key=lambda found: found.evidence + found.is_in_step)

    def _erased(self, places: Integers) -> list[int]:
        """Return the places at which some of the marker is known to be bad."""
        if not self._window.has_bad_bytes:
            return []
        return [place for place in places.tolist() if self._marker.is_erased(self._window, place)]

    def _likeliest(self, start: int, stop: int, wrong: Integers) -> Integers:
        """Return where the marker matches, or of too many such places those that most markers follow."""
        matches = np.flatnonzero(wrong[: stop - start] <= self._marker.tolerance)
        most = _MOST_TRIALS * max(self._stretch, stop - start - self._frame) // self._frame
        if len(matches) > most:
            is_aligned = (start + matches) % 8 == 0
            matches = matches[np.lexsort((~is_aligned, -self._of_followers(matches, wrong)))[:most]]
        return start + matches

    def _of_followers(self, indices: Integers, wrong: Integers) -> Evidence:
        """Return the evidence of the unbroken run of markers after each of these indices of `wrong`."""
        marker = self._marker
        later = indices[:, None] + self._frame * np.arange(1, _FOLLOWERS + 1)
        later_wrong = wrong.take(later, mode="clip")
        matches = (later < len(wrong)) & (later_wrong <= marker.tolerance) & (not marker.is_fill)
        return (marker.evidence[later_wrong] * matches.cumprod(axis=1)).sum(axis=1)

    def _of_words(self, places: Integers) -> Evidence:
        """Return the evidence of the words of a frame at each place."""
        return np.asarray(self._of_each_word(places).sum(axis=1).clip(0))

    def _of_each_word(self, places: Integers) -> Evidence:
        """Return the evidence as [place, word of the frame there]. It is 0 if the capture ends inside that frame."""
        storage = self._words.storage
        evidence = np.zeros((len(places), storage.rows_per_frame))
        is_whole = places + self._frame <= self._window.stop
        if is_whole.any():
            batch = self._correct(self._words.rows_of(self._window.frames_at(places[is_whole], storage.frame_bytes)))
            # A dropout leaves the same byte throughout, and that is often a codeword. The last may have spare bits.
            stored = storage.stored_bytes(batch.words)
            is_blank = (stored[:, :-1] == stored[:, :1]).all(axis=1)
            of_words = np.where(is_blank, 0, bits_of_evidence(self._words.code, batch))
            evidence[is_whole] = of_words.reshape(-1, storage.rows_per_frame)
        return evidence

    def _earliest_in_step(self, found: int, least: int) -> int:
        """Return the first frame in step with the one found, since damaged markers may have been passed over."""
        places = np.arange(found - (found - least) // self._frame * self._frame, found, self._frame)
        if not len(places):
            return found
        wrong = self._marker.wrong_bits(self._window, int(places[0]), len(places), self._frame // 8)
        own = 0 if self._marker.is_fill else self._marker.evidence[wrong]
        convinces = own + self._of_words(places) >= _CONVINCING_IN_STEP
        convinces |= np.isin(places, self._erased(places[-_FRAMES_AT_A_TIME:]))
        return int(places[convinces.argmax()]) if convinces.any() else found

    def _refuse_other_spacing(self, start: int, wrong: Integers) -> None:
        """Raise AgcError if faultless markers keep another distance, unless whole frames lie between them."""
        indices = np.flatnonzero(wrong == 0)
        if self._marker.is_fill or self._of_followers(indices, wrong).any():
            return
        matches = start + indices
        window = self._window
        spacings = np.diff(np.append(matches, window.stop) if window.has_ended else matches).tolist()
        for spacing, count in Counter(spacings).most_common(1):
            is_regular = count >= _SPACINGS_TO_CONVINCE and 2 * count > len(spacings) and spacing % 8 == 0
            if is_regular and (spacing < self._frame or not self._of_words(matches[:_FOLLOWERS]).any()):
                storage = self._words.storage
                raise AgcError(
                    f"the markers are spaced for frames of {size_with_code(spacing // 8, storage)}, "
                    f"but this code and layout make {storage.frame_bytes}; correct one of them"
                )
