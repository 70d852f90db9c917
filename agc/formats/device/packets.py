"""Finding packets in a stream that has noise between them. Positions count bits.

Wherever a marker matches, the packet is decoded on trial. Noise matches too, so each place is weighed by its evidence,
as in raw/sync.py, against the amount of noise so far. A packet is handed on as soon as its last bit has been read.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agc.formats.device.format import CorrectedFrames, Device, FrameFormat
from agc.formats.raw.conventions import Frames
from agc.formats.raw.decode import DecodeSettings
from agc.formats.raw.diagnose import DecodeSummary, evidence_of_word
from agc.formats.raw.receiver import ReceivedBits
from agc.formats.raw.window import SUSPICIOUS_IF_DAMAGED, SUSPICIOUS_IF_FAULTLESS, CaptureWindow, Marker
from agc.support.arrays import Integers

_READ_SIZE = 1 << 22  # bytes; trials are quicker in bulk
_SEARCHED_AT_A_TIME = 1 << 18  # bits, whose counts stay in the processor's cache
_MOST_PLACES = 1 << 13  # that are tried together, or fewer if their frames would fill more than a read
_LEAST_NOISE = 1 << 8  # bits, so that the first place of a stream does not convince just by being the first


class FrameRun(NamedTuple):
    """These are frames of one format, in the order of the stream."""

    format: FrameFormat
    received: Frames
    starts: Integers
    corrected: CorrectedFrames | None = None  # if they had to be decoded to be found


# A place where a marker matches.
_MATCH = np.dtype(
    [
        ("start", np.int64),
        ("kind", np.int64),
        ("size", np.int64),  # 0 if the length field gives none that the frame can have
        ("is_size_checked", bool),
        ("is_faultless", bool),
        ("is_inverted", bool),
        ("evidence", np.float64),  # of the marker, and of the length field
        ("trial", np.int64),  # the number of the trial in which it has decoded, or -1
        ("row", np.int64),  # in that trial
    ]
)
Matches = NDArray[np.void]


class PacketSearch:
    def __init__(
        self, device: Device, received: ReceivedBits, settings: DecodeSettings, summary: DecodeSummary
    ) -> None:
        self._device = device
        self._settings = settings
        self._summary = summary
        read_size = _READ_SIZE // received.weight
        self._window = CaptureWindow(received, False, read_size)
        self._longest = [device.format_of(kind, kind.size) for kind in device.kinds]
        self._markers = [Marker([longest.marker]) for longest in self._longest if longest.marker]
        self._most_places = max(min(_MOST_PLACES, read_size // max(kind.size for kind in device.kinds)), 1)
        self._position = 0  # no packet is looked for before it
        self._end_of_last = -1  # of the last packet that was taken
        self._accounted = 0  # up to where the stream is either a packet or skipped
        self._failures: Counter[float] = Counter()  # by their evidence
        self.doubtful = 0  # faultless markers that began no packet, and that noise could explain

    def read(self) -> Iterator[FrameRun]:
        """Yield the packets. A lost one has no bytes that mean anything."""
        window = self._window
        while not window.has_ended:
            window.cover(self._position, window.stop + 1)
            yield from self._in_window()
        self._skip_to(window.stop)

    def _in_window(self) -> Iterator[FrameRun]:
        """Yield the packets in memory, and stop at one that has not arrived in full."""
        extents = [8 * marker.extent for marker in self._markers]
        limit = self._window.stop - (min(extents) if self._window.has_ended else max(extents)) + 1
        while self._position < limit:
            matches, searched = self._matches(limit)
            is_waiting = yield from self._judged(matches)
            if is_waiting:
                return
            self._position = max(self._position, searched)

    def _matches(self, limit: int) -> tuple[Matches, int]:
        """Return the next matches in their order, and up to where those are all."""
        found: list[Matches] = []
        start = self._position
        while start < limit and sum(map(len, found)) < self._most_places:
            stop = min(start + _SEARCHED_AT_A_TIME, limit)
            found += [self._matches_of(kind, start, stop) for kind in range(len(self._markers))]
            start = stop
        matches = np.concatenate([np.zeros(0, _MATCH), *filter(len, found)])
        matches = matches[np.argsort(matches["start"], kind="stable")]
        if len(matches) > self._most_places:
            start = int(matches["start"][self._most_places - 1]) + 1
            matches = matches[matches["start"] < start]
        for kind, frame in enumerate(self._device.kinds):
            if frame.length:
                self._read_lengths(matches, kind)
        # A word that is read a few bytes early would decode, and wrongly. So a match yields to a better one on it.
        longest = max(marker.bits for marker in self._markers)
        reaches = np.searchsorted(matches["start"], matches["start"] + longest)
        is_echo = np.zeros(len(matches), bool)
        for index in np.flatnonzero(reaches > np.arange(len(matches)) + 1).tolist():
            is_echo[index] = matches["evidence"][index : reaches[index]].argmax() > 0
        return matches[~is_echo], start

    def _matches_of(self, kind: int, start: int, stop: int) -> Matches:
        marker = self._markers[kind]
        places, wrong = marker.matches(self._window, start, min(stop, self._window.stop - 8 * marker.extent + 1))
        matches = np.zeros(len(places), _MATCH)
        if len(places):
            fewest = np.minimum(wrong, marker.bits - wrong)
            matches["start"] = places
            matches["kind"] = kind
            matches["size"] = self._longest[kind].size
            matches["is_faultless"] = fewest == 0
            matches["is_inverted"] = fewest < wrong
            matches["evidence"] = marker.evidence[fewest]
        return matches

    def _read_lengths(self, matches: Matches, kind: int) -> None:
        """Give each match of this kind the size that its length field says, if that has arrived."""
        frame = self._device.kinds[kind]
        assert frame.length
        header = int(frame.header.max()) // 8 + 1
        which = np.flatnonzero((matches["kind"] == kind) & (matches["start"] + 8 * header <= self._window.stop))
        if not len(which):
            return
        shortest = self._device.format_of(frame, frame.least_size)
        frames = np.pad(self._frames(matches[which], header).data, ((0, 0), (0, shortest.size - header)))
        sizes, evidence = np.array([frame.length.read(field) for field in shortest.length_fields(frames)]).T
        is_possible = (frame.least_size <= sizes) & (sizes <= frame.size)
        matches["size"][which] = sizes * is_possible
        matches["evidence"][which] += evidence * is_possible
        matches["is_size_checked"][which] = evidence > 1

    def _frames(self, matches: Matches, size: int) -> Frames:
        frames = self._window.frames_at(matches["start"], size)
        frames.sureness = self._window.sureness_at(matches["start"], size)
        frames.is_inverted = matches["is_inverted"]
        frames.data[frames.is_inverted] ^= 0xFF
        return frames

    def _trials(self, matches: Matches) -> list[FrameRun]:
        """Decode those that have arrived in full, a format at a time, and note in each match where its result is."""
        trials: list[FrameRun] = []
        matches["trial"] = -1
        whole = np.flatnonzero((matches["size"] > 0) & (matches["start"] + 8 * matches["size"] <= self._window.stop))
        formats = (matches["size"] * len(self._markers) + matches["kind"])[whole]
        for key in np.unique(formats).tolist():
            size, kind = divmod(key, len(self._markers))
            which = whole[formats == key]
            format = self._device.format_of(self._device.kinds[kind], size)
            received = self._frames(matches[which], size)
            corrected = format.correct(received, self._settings._replace(trace=False))
            is_decoded = corrected.results.ok.all(axis=1)
            if format.kind.length and not format.kind.crc and is_decoded.any():
                # Under a length that is too great, a word decodes as itself followed by zeros.
                last = corrected.data[:, -1]
                ends_in_repair = (last == format.scrambler[-1]) & (last != received.data[:, -1])
                is_decoded &= ~ends_in_repair | matches["is_size_checked"][which]
                fields = format.length_fields(corrected.data)  # a word may have corrected them
                is_decoded &= np.array([format.kind.length.read(field)[0] == size for field in fields])
            matches["trial"][which[is_decoded]] = len(trials)
            matches["row"][which] = np.arange(len(which))
            trials.append(FrameRun(format, received, matches["start"][which], corrected))
        return trials

    def _judged(self, matches: Matches) -> Generator[FrameRun, None, bool]:
        """Yield the packets and the losses among these, and return whether the next must wait for more of the input."""
        trials = self._trials(matches)
        starts = matches["start"]
        ends = starts + 8 * matches["size"]
        # Most packets convince by their marker alone, and overlap nothing. They are taken in bulk.
        is_sure = (matches["trial"] >= 0) & (
            matches["evidence"] >= self._tries(self._window.stop) + SUSPICIOUS_IF_DAMAGED
        )
        is_sure[1:] &= (starts[1:] >= ends[:-1]) & (matches["trial"][1:] == matches["trial"][:-1]) & is_sure[:-1]
        edges = np.flatnonzero(~is_sure | (np.arange(len(matches)) == 0)).tolist()
        for first, stop in pairwise([*edges, len(matches)]):
            for index in range(first, stop):
                match, start, end = matches[index], int(starts[index]), int(ends[index])
                if start < self._position or end <= self._end_of_last:  # what lies inside a packet is its payload
                    continue
                if end > self._window.stop and not self._window.has_ended:
                    self._position = start
                    return True
                self._position = start + 1
                if match["trial"] >= 0 and self._convinces(match, trials[match["trial"]]):
                    self._skip_to(start)
                    self._summary.skipped_bits += int((starts[index + 1 : stop] - ends[index : stop - 1]).sum())
                    # The next may begin before the end of this one, whose code has made up for the missing bits.
                    self._position = int(starts[stop - 1]) + self._markers[match["kind"]].bits
                    self._end_of_last = self._accounted = int(ends[stop - 1])
                    yield _rows_of(trials[match["trial"]], matches["row"][index:stop])
                    break
                if start >= self._end_of_last and self._is_loss(match):
                    self._skip_to(start)
                    self._accounted = max(self._accounted, end)
                    yield self._lost(match, is_cut_off=end > self._window.stop)
                else:
                    self.doubtful += int(match["is_faultless"])
        return False

    def _tries(self, place: int) -> float:
        """Return the logarithm of how many chances noise has had up to here: each bit, marker and polarity."""
        noise = self._summary.skipped_bits + max(place - self._accounted, 0)
        return math.log2(2 * len(self._markers) * max(noise, _LEAST_NOISE))

    def _convinces(self, match: np.void, trial: FrameRun) -> bool:
        format = trial.format
        crc = format.kind.description.crc
        assert trial.corrected
        results = trial.corrected.results
        # Words that overlap are no independent witnesses.
        tables = format.words[:1] if format.kind.overlaps else format.words
        codes = [words.code for words in tables for _ in range(words.count)]
        faults = zip(codes, results.errors[match["row"]].tolist(), results.erasures[match["row"]].tolist())
        of_words = max(sum(evidence_of_word(*word) for word in faults), 0)
        evidence = match["evidence"] + of_words + (crc.width if crc else 0)
        return bool(evidence >= self._tries(match["start"]) + SUSPICIOUS_IF_DAMAGED)

    def _is_loss(self, match: np.void) -> bool:
        """Return whether noise would hardly have given so many failures with a marker as good as this one."""
        evidence = float(match["evidence"])
        self._failures[evidence] += 1
        count = self._failures[evidence]
        # If noise gives x of them on average, then it gives at least c with a chance below x^c / c!.
        surprise = count * (evidence - self._tries(match["start"])) + math.lgamma(count + 1) / math.log(2)
        return surprise >= (SUSPICIOUS_IF_FAULTLESS if match["is_faultless"] else SUSPICIOUS_IF_DAMAGED)

    def _lost(self, match: np.void, is_cut_off: bool) -> FrameRun:
        is_inverted = np.array([match["is_inverted"]])
        received = Frames(np.zeros((1, 0), np.uint8), is_lost=True, is_cut_off=is_cut_off, is_inverted=is_inverted)
        return FrameRun(self._longest[match["kind"]], received, np.array([match["start"]]))

    def _skip_to(self, place: int) -> None:
        if place > self._accounted:
            self._summary.skipped_bits += place - self._accounted
            self._accounted = place


def _rows_of(run: FrameRun, rows: Integers) -> FrameRun:
    if len(rows) == len(run.starts):
        return run
    received, corrected = run.received, run.corrected
    assert corrected and received.is_inverted is not None
    unknown = None if received.unknown is None else received.unknown[rows]
    sureness = None if received.sureness is None else received.sureness[rows]
    received = Frames(received.data[rows], unknown, is_inverted=received.is_inverted[rows], sureness=sureness)
    return FrameRun(
        run.format, received, run.starts[rows], CorrectedFrames(corrected.data[rows], corrected.results.of(rows))
    )
