"""Finding packets in a stream that has noise between them. Positions count bits.

Wherever a marker matches, the packet is decoded on trial. Noise matches too, so each place is weighed by its evidence,
as in raw/sync.py, against the amount of noise so far. A packet is handed on as soon as its last bit has been read.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Generator, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from agc.formats.device.format import CorrectedFrames, Device, FrameFormat
from agc.formats.device.words import WordResults
from agc.formats.raw.conventions import Frames
from agc.formats.raw.decode import DecodeSettings
from agc.formats.raw.diagnose import DecodeSummary, evidence_of_word
from agc.formats.raw.receiver import ReceivedBits
from agc.formats.raw.window import SUSPICIOUS_IF_DAMAGED, SUSPICIOUS_IF_FAULTLESS, CaptureWindow, Marker
from agc.support.arrays import Integers

_READ_SIZE = 1 << 22  # bytes; trials are quicker in bulk
_SEARCHED_AT_A_TIME = 1 << 18  # bits, whose counts stay in the processor's cache
_MOST_PLACES = 1 << 12  # that are tried together, or fewer if their frames would fill more than a read
_LEAST_NOISE = 1 << 8  # bits, so that the first place of a stream does not convince just by being the first


class FrameRun(NamedTuple):
    """These are frames of one format, in the order of the stream."""

    format: FrameFormat
    received: Frames
    starts: Integers
    corrected: CorrectedFrames | None = None  # if they had to be decoded to be found


class _Match(NamedTuple):
    start: int
    kind: int
    wrong_bits: int
    is_inverted: bool
    evidence: float  # of the marker, and of the length field
    size: int | None = None  # None if the length field gives no size that the frame can have
    is_size_checked: bool = True


class PacketSearch:
    def __init__(
        self, device: Device, received: ReceivedBits, settings: DecodeSettings, summary: DecodeSummary
    ) -> None:
        self._device = device
        self._settings = settings
        self._summary = summary
        self._window = CaptureWindow(received, False, _READ_SIZE)
        self._longest = [device.format_of(kind, kind.size) for kind in device.kinds]
        self._markers = [Marker([longest.marker]) for longest in self._longest if longest.marker]
        self._most_places = max(min(_MOST_PLACES, _READ_SIZE // max(kind.size for kind in device.kinds)), 1)
        self._position = 0  # no packet is looked for before it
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

    def _matches(self, limit: int) -> tuple[list[_Match], int]:
        """Return the next matches in their order, and up to where those are all."""
        window = self._window
        columns: list[Integers] = []
        start = self._position
        while start < limit and sum(column.shape[1] for column in columns) < self._most_places:
            stop = min(start + _SEARCHED_AT_A_TIME, limit)
            for kind, marker in enumerate(self._markers):
                places, wrong = marker.matches(window, start, min(stop, window.stop - 8 * marker.extent + 1))
                columns.append(np.stack([places, np.full(len(places), kind), wrong]))
            start = stop
        found = np.concatenate(columns, axis=1)
        found = found[:, np.argsort(found[0], kind="stable")]
        if found.shape[1] > self._most_places:
            start = int(found[0, self._most_places - 1]) + 1
        matches = []
        for place, kind, wrong_bits in found[:, : np.searchsorted(found[0], start)].T.tolist():
            marker = self._markers[kind]
            fewest = min(wrong_bits, marker.bits - wrong_bits)
            size = self._longest[kind].size
            matches.append(_Match(place, kind, fewest, fewest < wrong_bits, marker.evidence[fewest], size))
        for kind, longest in enumerate(self._longest):
            if longest.kind.length:
                self._read_lengths(matches, kind)
        return self._without_echoes(matches), start

    def _read_lengths(self, matches: list[_Match], kind: int) -> None:
        """Give each match of this kind the size that its length field says, if that has arrived."""
        frame = self._device.kinds[kind]
        assert frame.length
        header = int(frame.header.max()) // 8 + 1
        last = self._window.stop - 8 * header
        which = [index for index, match in enumerate(matches) if match.kind == kind and match.start <= last]
        if not which:
            return
        shortest = self._device.format_of(frame, frame.least_size)
        headers = self._frames([matches[index] for index in which], header).data
        for index, field in zip(which, shortest.length_fields(np.pad(headers, ((0, 0), (0, shortest.size - header))))):
            size, evidence = frame.length.read(field)
            is_possible = frame.least_size <= size <= frame.size
            matches[index] = matches[index]._replace(
                size=size if is_possible else None,
                evidence=matches[index].evidence + evidence * is_possible,
                is_size_checked=evidence > 1,
            )

    def _without_echoes(self, matches: list[_Match]) -> list[_Match]:
        """Drop a match that a better one overlaps. A word that is read a few bytes early would decode, and wrongly."""
        kept: list[_Match] = []
        for match in matches:
            reach = self._markers[match.kind].bits
            while kept and match.start - kept[-1].start < reach and match.evidence > kept[-1].evidence:
                kept.pop()
            kept.append(match)
        return kept

    def _frames(self, matches: list[_Match], size: int) -> Frames:
        frames = self._window.frames_at(np.array([match.start for match in matches]), size)
        frames.is_inverted = np.array([match.is_inverted for match in matches])
        if frames.is_inverted.any():
            frames.data[frames.is_inverted] ^= 0xFF
        return frames

    def _trials(self, matches: list[_Match]) -> dict[int, tuple[FrameRun, int]]:
        """Decode those that have arrived in full. For the index of each that decodes, return its run and its row."""
        groups: dict[tuple[int, int], list[int]] = defaultdict(list)
        for index, match in enumerate(matches):
            if match.size and match.start + 8 * match.size <= self._window.stop:
                groups[match.kind, match.size].append(index)
        decoded: dict[int, tuple[FrameRun, int]] = {}
        for (kind, size), indices in groups.items():
            group = [matches[index] for index in indices]
            format = self._device.format_of(self._device.kinds[kind], size)
            received = self._frames(group, size)
            corrected = format.correct(received, self._settings._replace(trace=False))
            is_decoded = corrected.results.ok.all(axis=1)
            if format.kind.length and not format.kind.crc:
                # Under a length that is too great, a word decodes as itself followed by zeros.
                last = corrected.data[:, -1]
                ends_in_repair = (last == format.scrambler[-1]) & (last != received.data[:, -1])
                is_decoded &= ~ends_in_repair | np.array([match.is_size_checked for match in group])
                fields = format.length_fields(corrected.data)  # a word may have corrected them
                is_decoded &= np.array([format.kind.length.read(field)[0] == size for field in fields])
            run = FrameRun(format, received, np.array([match.start for match in group]), corrected)
            decoded |= {indices[row]: (run, row) for row in np.flatnonzero(is_decoded).tolist()}
        return decoded

    def _judged(self, matches: list[_Match]) -> Generator[FrameRun, None, bool]:
        """Yield the packets and the losses among these, and return whether the next must wait for more of the input."""
        decoded = self._trials(matches)
        packets: list[tuple[FrameRun, int]] = []
        is_waiting = False
        for index, match in enumerate(matches):
            if match.start < self._position:
                continue
            end = match.start + 8 * (match.size or 0)
            is_waiting = end > self._window.stop and not self._window.has_ended
            if is_waiting:
                self._position = match.start
                break
            self._position = match.start + 1
            if index in decoded and self._convinces(match, *decoded[index]):
                packets.append(decoded[index])
                self._position = end
            elif self._is_loss(match):
                packets.append((self._lost(match, is_cut_off=end > self._window.stop), 0))
            else:
                self.doubtful += match.wrong_bits == 0
                continue
            self._skip_to(match.start)
            self._accounted = max(self._accounted, end)
        for _, neighbours in groupby(packets, key=lambda packet: id(packet[0])):
            runs, rows = zip(*neighbours)
            yield _rows_of(runs[0], list(rows))
        return is_waiting

    def _tries(self, match: _Match) -> float:
        """Return the logarithm of how many chances noise has had to match: each bit, marker and polarity."""
        noise = self._summary.skipped_bits + max(match.start - self._accounted, 0)
        return math.log2(2 * len(self._markers) * max(noise, _LEAST_NOISE))

    def _convinces(self, match: _Match, run: FrameRun, row: int) -> bool:
        crc = run.format.kind.description.crc
        missing = self._tries(match) + SUSPICIOUS_IF_DAMAGED - match.evidence - (crc.width if crc else 0)
        if missing <= 0:
            return True
        assert run.corrected
        results = run.corrected.results
        # Words that overlap are no independent witnesses.
        tables = run.format.words[:1] if run.format.kind.overlaps else run.format.words
        codes = [words.code for words in tables for _ in range(words.count)]
        faults = zip(codes, results.errors[row].tolist(), results.erasures[row].tolist())
        return sum(evidence_of_word(*word) for word in faults) >= missing

    def _is_loss(self, match: _Match) -> bool:
        """Return whether noise would hardly have given so many failures with a marker as good as this one."""
        self._failures[match.evidence] += 1
        count = self._failures[match.evidence]
        # If noise gives x of them on average, then it gives at least c with a chance below x^c / c!.
        surprise = count * (match.evidence - self._tries(match)) + math.lgamma(count + 1) / math.log(2)
        return surprise >= (SUSPICIOUS_IF_DAMAGED if match.wrong_bits else SUSPICIOUS_IF_FAULTLESS)

    def _lost(self, match: _Match, is_cut_off: bool) -> FrameRun:
        longest = self._longest[match.kind]
        nothing = np.zeros((1, 0), np.uint8)
        received = Frames(nothing, is_lost=True, is_cut_off=is_cut_off, is_inverted=np.array([match.is_inverted]))
        results = WordResults.failed(1, longest.word_count)
        return FrameRun(longest, received, np.array([match.start]), CorrectedFrames(nothing, results))

    def _skip_to(self, place: int) -> None:
        if place > self._accounted:
            self._summary.skipped_bits += place - self._accounted
            self._accounted = place


def _rows_of(run: FrameRun, rows: list[int]) -> FrameRun:
    if len(rows) == len(run.starts):
        return run
    received, corrected = run.received, run.corrected
    assert corrected and received.is_inverted is not None
    unknown = None if received.unknown is None else received.unknown[rows]
    received = Frames(received.data[rows], unknown, is_inverted=received.is_inverted[rows])
    return FrameRun(
        run.format, received, run.starts[rows], CorrectedFrames(corrected.data[rows], corrected.results.of(rows))
    )
