"""Encoding and correcting a device's frames, through gather tables for their words, payload and checks.

The frames stay as they were sent: scrambled, and with the bits of each byte reversed if the lowest goes first. Each
table undoes that for what it gathers.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, cycle, islice, pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agc.formats.device import description as descriptions
from agc.formats.device.description import DeviceText
from agc.formats.device.places import MOST_PLACES, FrameKind, SliceCompiler, WordPlaces, padded, places_of
from agc.formats.device.words import Correction, PlacedWords, WordResults
from agc.formats.raw.conventions import Frames
from agc.formats.raw.decode import DecodeSettings
from agc.formats.raw.layout import NOT_STORED, RowMask, layout_of_places, randomiser
from agc.formats.raw.packing import with_bits_reversed
from agc.kernels.jit import kernel
from agc.kernels.memory import lowest_bit
from agc.support.arrays import Bytes, Integers, Mask
from agc.support.errors import AgcError, warn
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.decoders.tracing import WordTrace

_MOST_ROUNDS = 32  # for overlapping words, which could undo each other's corrections for ever
_REVERSED = 7  # xored onto a place, it reverses the bits of each byte


class Device:
    """A device has one or more kinds of frame. Making it checks the whole file, but builds no tables of a code."""

    def __init__(self, given: DeviceText) -> None:
        self.name = given.name
        try:
            description = descriptions.parse(given.text)
            compiler = SliceCompiler()
            self.kinds = [FrameKind(frame, compiler) for frame in description.frames]
        except AgcError as error:
            raise AgcError(f"{given.name}: {error}") from None
        for kind in self.kinds:
            if 2 * kind.covered_bytes < kind.size:
                warn(f"{self.name}: the words fill only {kind.covered_bytes} of {kind.size} bytes; check their count")
        self.has_packets = description.has_packets
        # A kind with a length field has a format for each size.
        self.format_of = lru_cache(max(MOST_PLACES // compiler.used, len(self.kinds)))(FrameFormat)

    @property
    def first_format(self) -> FrameFormat:
        return self.format_of(self.kinds[0], self.kinds[0].size)


class _FrameBits:
    """These are some bits of a frame, which read and are written as bytes in the clear. Zeros fill the first."""

    def __init__(self, places: Integers, scrambler: Bytes, is_reversed: bool) -> None:
        self._is_reversed = is_reversed
        places = padded(places[None] ^ _REVERSED * is_reversed, (-len(places) % 8, 0))
        self.layout = layout_of_places(places[:, np.arange(places.size) ^ _REVERSED * is_reversed], len(scrambler))
        mask = self.layout.words_in(scrambler[None])[0]
        self._mask = RowMask(mask) if mask.any() else None

    def read(self, frames: Bytes) -> Bytes:
        data = self.layout.words_in(frames)
        data = self._mask.apply(data, in_place=True) if self._mask else data
        return with_bits_reversed(data, in_place=True) if self._is_reversed else data

    def write(self, frames: Bytes, data: Bytes) -> None:
        data = with_bits_reversed(data) if self._is_reversed else data
        self.layout.put(self._mask.apply(data) if self._mask else data, frames)


class CorrectedFrames(NamedTuple):
    """These are frames with their words corrected. A word that failed is as it was received."""

    data: Bytes  # it may be the array that was received, so it must not be changed
    results: WordResults
    traces: Sequence[WordTrace] = ()


class FrameFormat:
    """This encodes and corrects frames of one kind and size."""

    def __init__(self, kind: FrameKind, size: int) -> None:
        self.kind = kind
        self.size = size
        self._is_reversed = kind.description.is_sent_lsb_first
        self.payload_size = len(kind.payload) // 8 - (kind.size - size)
        is_kept = np.ones(8 * kind.size, bool)
        is_kept[kind.payload[8 * self.payload_size :]] = False
        self._moved = np.append(np.where(is_kept, is_kept.cumsum() - 1, NOT_STORED), NOT_STORED)
        counts = [len(words.data) for words in kind.words]
        self.word_count = sum(counts)
        self._columns = [slice(*edges) for edges in pairwise(accumulate(counts, initial=0))]

    # The tables.

    def _as_sent(self, clear: Bytes) -> Bytes:
        return with_bits_reversed(clear) if self._is_reversed else clear

    @lazy
    def scrambler(self) -> Bytes:
        """Return the frame of zeros, as it is sent."""
        mask = np.zeros(self.size, np.uint8)
        if given := self.kind.description.scrambler:
            covered = mask[given.start // 8 :]
            if isinstance(given.sequence, str):
                covered[:] = randomiser(given.sequence, len(covered))
            else:
                covered[:] = np.resize(np.frombuffer(given.sequence, np.uint8), len(covered))
        return self._as_sent(mask)

    def _bits(self, places: Integers) -> _FrameBits:
        moved = self._moved[places]
        return _FrameBits(moved[moved != NOT_STORED], self.scrambler, self._is_reversed)

    @lazy
    def payload(self) -> _FrameBits:
        return self._bits(self.kind.payload)

    @lazy
    def _crc_bits(self) -> tuple[_FrameBits, _FrameBits]:
        assert self.kind.crc_covers is not None and self.kind.crc_value is not None
        return self._bits(self.kind.crc_covers), self._bits(self.kind.crc_value)

    @lazy
    def _length_bits(self) -> _FrameBits:
        assert self.kind.length_field is not None
        return self._bits(self.kind.length_field)

    @lazy
    def words(self) -> list[PlacedWords]:
        tables = [self._placed(words) for words in self.kind.words]
        tables[0].layout.markers = [self.marker] if self.marker else []
        return tables

    def _placed(self, words: WordPlaces) -> PlacedWords:
        conventions = words.description.conventions
        data, parity = words.data, words.parity
        if self.size < self.kind.size:
            # The data that remains closes up, as in any shortened word.
            is_gone = (self._moved[data] == NOT_STORED) & (data != NOT_STORED)
            order = np.argsort(is_gone if conventions.is_reversed else ~is_gone, axis=1, kind="stable")
            data, parity = self._moved[np.take_along_axis(data, order, axis=1)], self._moved[parity]
        if self._is_reversed:
            mask = conventions.mask
            if isinstance(mask, bytes):
                mask = self._as_sent(np.frombuffer(mask, np.uint8).copy()).tobytes()
            conventions = conventions._replace(is_lsb_first=not conventions.is_lsb_first, mask=mask)
        places = np.concatenate([data, parity], axis=1)
        return PlacedWords(words.code, conventions, places, self.scrambler, self.kind.description.knows_erased)

    @lazy
    def marker(self) -> tuple[int, bytes] | None:
        """Return its first byte in the frame, and its bytes as they are sent."""
        marker = self.kind.description.marker
        if marker is None:
            return None
        start = marker.start // 8
        content = self._as_sent(np.frombuffer(marker.content, np.uint8).copy())
        return start, (content ^ self.scrambler[start : start + len(content)]).tobytes()

    def length_fields(self, frames: Bytes) -> list[int]:
        """Return the length field of each frame, as a number."""
        return [int.from_bytes(row.tobytes()) for row in self._length_bits.read(frames)]

    # Encoding.

    def frames_of(self, payloads: Bytes) -> Bytes:
        """Return a frame for each row. What nothing else fills is ff."""
        blank = np.full((1, self.size), 0xFF, np.uint8)
        blank = self._as_sent(blank) ^ self.scrambler
        for filling in self.kind.description.fillings:
            places = places_of(filling, self.kind.size)
            if (self._moved[places] != NOT_STORED).all():
                self._bits(places).write(blank, np.frombuffer(filling.content, np.uint8)[None].copy())
        frames = blank.repeat(len(payloads), axis=0)
        self.payload.write(frames, payloads)
        self._write_header(frames)
        is_shared = np.isin(self.kind.header, self.kind.payload)
        if is_shared.any() and not np.array_equal(self.payload.read(frames), payloads):
            raise AgcError(
                f"byte {self.kind.header[is_shared][0] // 8} of this device's frames is payload, and must hold the "
                "marker or the length too; give data that has it in every frame"
            )
        if self.kind.crc:
            covered, value = self._crc_bits
            value.write(frames, np.ascontiguousarray(self.kind.crc.of(covered.read(frames))))
        for words in self.words:
            words.add_parity(frames)
        return frames

    def _write_header(self, frames: Bytes) -> None:
        if self.marker:
            start, content = self.marker
            frames[:, start : start + len(content)] = np.frombuffer(content, np.uint8)
        if length := self.kind.length:
            field = length.field_for(self.size)
            if field is None:
                raise AgcError(f"the length field cannot say that a frame has {self.size} bytes; pad the input")
            row = np.frombuffer(field.to_bytes(-(-length.width // 8)), np.uint8)
            self._length_bits.write(frames, np.tile(row, (len(frames), 1)))

    # Correcting.

    def correct(self, received: Frames, settings: DecodeSettings) -> CorrectedFrames:
        """Decode each table of words in turn, and if they overlap, go on until nothing changes.

        A CRC then decides for all the words of its frame. No correction is made that would spoil a CRC.
        """
        data = self._with_marker(received.data)
        unknown = None if received.unknown is None else received.unknown.copy()
        results = WordResults.failed(len(data), self.word_count)
        traces: list[WordTrace] = []
        is_confirmed = self._crc_holds(data)
        turns_left = np.full(len(data), len(self.words))  # for each frame, until every table has seen it as it is
        for words, columns in islice(cycle(zip(self.words, self._columns)), _MOST_ROUNDS * len(self.words)):
            active = np.flatnonzero(turns_left)
            if not len(active):
                break
            some = slice(None) if len(active) == len(data) else active
            frames = Frames(data[some], None if unknown is None else unknown[some])
            frames.sureness = None if received.sureness is None else received.sureness[some]
            step = words.correct(frames, settings)
            traces += step.traces
            turns_left[some] -= 1
            if step.is_changed.any():
                data = data.copy() if data is received.data else data
                part = data[some]
                changed = self._apply(words, step, part, is_confirmed, active)
                data[some] = part
                if self.kind.overlaps:
                    turns_left[active[changed]] = len(self.words) - 1
            for name, values in vars(step.results).items():
                getattr(results, name)[some, columns] = values
            if unknown is not None and self.kind.overlaps:  # what one word has filled in is known to the next
                unknown[some] &= ~words.bits_of(step.results.ok)
        results.ok[turns_left > 0] = False
        if self.kind.crc:
            self._let_crc_decide(results, is_confirmed, needs_all=settings.emit != "message")
        elif self.marker:
            self._refuse_dropouts(received.data, data, results)
        if self.kind.crc or self.kind.overlaps:
            self._recount(received, data, results)
        return CorrectedFrames(data, results, traces)

    def _apply(
        self, words: PlacedWords, step: Correction, part: Bytes, is_confirmed: Mask, numbers: Integers
    ) -> Integers:
        """Correct `part`, which has the frames of these numbers, and return the rows that have changed."""
        touched = np.flatnonzero(step.is_changed.reshape(len(part), -1).any(axis=1))
        at_risk = touched[is_confirmed[numbers[touched]]]
        before = part[at_risk]
        words.apply(step, part)
        if self.kind.crc is None:
            return touched
        is_confirmed[numbers[touched]] = self._crc_holds(part[touched])
        is_spoilt = ~is_confirmed[numbers[at_risk]]
        spoilt = at_risk[is_spoilt]
        part[spoilt] = before[is_spoilt]
        is_confirmed[numbers[spoilt]] = True
        step.results.ok[spoilt] = False
        return np.setdiff1d(touched, spoilt)

    def _with_marker(self, frames: Bytes) -> Bytes:
        """Return the frames with the right marker, unless a word covers that and so will correct it."""
        if self.marker is None or self._covers_marker:
            return frames
        start, content = self.marker
        where = slice(start, start + len(content))
        if (frames[:, where] != np.frombuffer(content, np.uint8)).any():
            frames = frames.copy()
            frames[:, where] = np.frombuffer(content, np.uint8)
        return frames

    @lazy
    def _covers_marker(self) -> bool:
        marker = self.kind.description.marker
        assert marker
        places = places_of(marker, self.kind.size)
        return any(np.isin(places, words.in_frame(words.data)).any() for words in self.kind.words)

    def _refuse_dropouts(self, received: Bytes, data: Bytes, results: WordResults) -> None:
        """Fail the frames in which the signal gave way to a steady level, since that is a codeword of many codes."""
        assert self.marker
        start, content = self.marker
        # Some devices send the marker inverted now and then, as DVB does in every eighth packet.
        differences = data[:, start : start + len(content)] ^ np.frombuffer(content, np.uint8)
        is_refused = np.asarray(differences.any(axis=1) & (~differences).any(axis=1) & results.ok.all(axis=1))
        body = slice(int(self.kind.header.max()) // 8 + 1, None)
        for frame in np.flatnonzero((data[:, -3:] == data[:, -1:]).all(axis=1) & results.errors.any(axis=1)).tolist():
            repairs = np.flatnonzero(data[frame, body] != received[frame, body])
            is_level = (data[frame, body] == data[frame, -1]).all()
            # What was "repaired" is then the start of the frame, and not bytes at random.
            is_refused[frame] |= is_level and len(repairs) > 0 and 2 * len(repairs) > repairs[-1]
        results.ok[is_refused] = results.errors[is_refused] = False
        if data is not received:
            data[is_refused] = received[is_refused]

    def _crc_holds(self, frames: Bytes) -> Mask:
        if self.kind.crc is None:
            return np.zeros(len(frames), bool)
        covered, value = self._crc_bits
        return np.asarray((self.kind.crc.of(covered.read(frames)) == value.read(frames)).all(axis=1))

    @lazy
    def _crc_covers_payload(self) -> bool:
        return self.kind.crc_covers is not None and bool(np.isin(self.kind.payload, self.kind.crc_covers).all())

    def _let_crc_decide(self, results: WordResults, is_confirmed: Mask, needs_all: bool) -> None:
        """A CRC vouches only for what it covers, so if more is wanted, the words must be right too."""
        if self._crc_covers_payload and not needs_all:
            results.ok[is_confirmed] = True
        results.ok[~is_confirmed & ~results.is_erased.all(axis=1)] = False

    def _recount(self, received: Frames, data: Bytes, results: WordResults) -> None:
        """Count each symbol that differs in the end, in the first word that has it. Put back what is not trusted."""
        if data is received.data and received.unknown is None:
            return
        is_failed = ~results.ok.any(axis=1) if self.kind.crc else ~results.ok.all(axis=1)
        results.ok[is_failed] = False
        if data is not received.data:
            data[is_failed] = received.data[is_failed]
        wrong = data ^ received.data
        if received.unknown is not None:
            results.erasures = self._symbols_in(received.unknown)
            wrong &= ~received.unknown
        results.errors = self._symbols_in(wrong)

    def _symbols_in(self, marked: Bytes) -> Integers:
        """Return as [frame, word] how many symbols have a bit that is set in these frames."""
        counts = np.zeros((len(marked), self.word_count), np.int64)
        _count_symbols(counts, marked, self._owners, np.full(self._owners[:, 1].max() + 1, -1))
        return counts

    @lazy
    def _owners(self) -> Integers:
        """Return for each bit of the frame the first word that has it, or -1, and a number for its symbol."""
        owners = np.full((8 * self.size, 2), -1)
        symbols = 0
        for words, columns in reversed(list(zip(self.words, self._columns))):
            word, bit = np.nonzero(words.in_file != NOT_STORED)
            in_table = word * words.in_file.shape[1] + (bit ^ words.conventions.bit_order) // words.storage.packing.bits
            owners[words.in_file[word, bit]] = np.stack([columns.start + word, symbols + in_table], axis=1)
            symbols += words.in_file.size
        return owners


@kernel
def _count_symbols(counts: Integers, marked: Bytes, owners: Integers, last_seen: Integers) -> None:
    for frame in range(len(marked)):
        for index in range(marked.shape[1]):
            bits = int(np.int64(marked[frame, index]))
            while bits:
                place = 8 * index + 7 - lowest_bit(bits)
                bits &= bits - 1
                if owners[place, 0] >= 0 and last_seen[owners[place, 1]] != frame:
                    last_seen[owners[place, 1]] = frame
                    counts[frame, owners[place, 0]] += 1
