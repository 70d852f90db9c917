"""Decoding bare words.

The words are read some rows at a time. Any thread decodes such a part and renders all that is to be said about it, and
the caller gets the parts in their order.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress, pairwise
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from agc.codes.base import Code
from agc.decoders.base import Decoder
from agc.decoders.batch import Batch
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import PACKED, PLAIN, Frames, Receiver, Rows
from agc.formats.raw.diagnose import FIRST_WORDS, DecodeSummary, as_words, note_shift, summary_of, warnings_for
from agc.formats.raw.receiver import ReceivedBits, file_offsets, known_size, packed_size, received_bits
from agc.formats.raw.text import side_of
from agc.io.bad_sectors import ErasureMap, FailingDisk
from agc.io.pipes import Source
from agc.io.streams import Piece
from agc.support.arrays import Integers, Mask
from agc.support.errors import AgcError
from agc.support.lazy import lazy
from agc.support.threads import in_order

if TYPE_CHECKING:
    from agc.decoders.tracing import WordTrace

WordRecord = dict[str, object]  # one line of the report; docs/frames.md lists the keys


class DecodeSettings(NamedTuple):
    """These are the options of decoding, under the names of their flags."""

    encoder: str
    decoder: str
    radius: int | None
    emit: str
    trace: bool
    report: bool
    receiver: Receiver = PACKED
    effort: int | None = None

    def decoder_of(self, code: Code) -> Decoder:
        if self.receiver.is_soft:
            return code.soft_decoder(self.decoder, self.effort, self.radius)
        return code.decoder(code.tracing_decoder(self.decoder) if self.trace else self.decoder, self.radius)

    def on_trial(self, code: Code, rows: Rows) -> Batch:
        """Decode a copy of the hard decisions, to see whether these are words at all."""
        name = "auto" if self.receiver.is_soft else code.tracing_decoder(self.decoder) if self.trace else self.decoder
        return code.correct(rows.symbols.copy(), rows.erased, name, self.radius)


class DecodedPart(NamedTuple):
    """This is what became of some consecutive words."""

    data: Piece
    summary: DecodeSummary
    ok: Mask
    errors: Integers
    erasures: Integers
    records: Sequence[WordRecord]  # one for each word, or none without a report
    traces: Sequence[WordTrace]  # one for each word, or none without a trace


def _part(
    data: Piece,
    summary: DecodeSummary,
    batch: Batch,
    records: Sequence[WordRecord] = (),
    traces: Sequence[WordTrace] = (),
) -> DecodedPart:
    return DecodedPart(data, summary, batch.ok, batch.errors, batch.erasure_counts(), records, traces)


def corrected(code: Code, rows: Rows, settings: DecodeSettings) -> tuple[Batch, list[WordTrace]]:
    """Decode the rows, perhaps in place, and return how they fared, and their traces if those are wanted."""
    if rows.sureness is not None:
        from agc.decoders.soft.costs import batch_of_bits

        batch = batch_of_bits(rows.symbols, rows.sureness, rows.erased)
        batch.trace = [] if settings.trace else None
        code.correct_soft(batch, settings.decoder, settings.effort, settings.radius)
        return batch, cast("list[WordTrace]", batch.trace or [])
    if not settings.trace:
        return code.correct(rows.symbols, rows.erased, settings.decoder, settings.radius), []
    from agc.codes.traced import correct_traced

    return correct_traced(code, rows.symbols, rows.erased, settings.decoder, settings.radius)


class RawDecoder:
    """This decodes stored words. It keeps nothing of an input, so threads can share it.

    `base` is that of their text, or None for binary.
    """

    def __init__(self, words: Side, base: int | None, settings: DecodeSettings) -> None:
        code, conventions = words.code, words.conventions
        self._words = words
        if settings.emit == "list":  # any number of words, so they fill no frame
            conventions = conventions._replace(layout=())
        self._output = side_of(code, settings.emit != "message", base, conventions)
        self._code = code
        self._settings = settings
        self._records = partial(_records, words, settings.receiver)
        self._correct_copy = partial(settings.on_trial, code)

    def prepare(self, has_erasure_map: bool = False) -> None:
        """Build the decoder now, so that settings which do not fit are refused before any file is touched."""
        settings = self._settings
        if has_erasure_map and not isinstance(self._words, Binary):
            raise AgcError("an erasure map names bytes of a binary file; in text write ? for an erasure")
        self._decoder.prepare()
        if settings.emit == "list" and not self._decoder.gives_list:
            name = self._decoder.name
            raise AgcError(f"the {name} decoder finds one word at most; use --emit list with --decoder list")
        if settings.encoder != "systematic":  # every code has that one, and its tables may not be needed
            self._code.encoder(settings.encoder)

    def decode(
        self, source: Source, bad_bytes: ErasureMap | None, disk: FailingDisk | None, summary: DecodeSummary
    ) -> Iterator[DecodedPart]:
        """Yield the input's parts, and add each to the summary, which is complete when they have ended.

        With a `disk`, the input is read through that.
        """
        bits = received_bits(source, self._settings.receiver, self._words.conventions.has_marker, bad_bytes, disk)
        if not bits.sureness:
            bits = bits._replace(stream=as_words(bits.stream, self._words, bits.bad_bytes, bits.pace))
        received = self._read(source, bits, summary)
        for part in in_order(self._decode_part, enumerate(received), is_ready=bits.pace.is_ready):
            for number, record in enumerate(part.records, start=summary.words):
                record["word"] = number
            for number, trace in enumerate(part.traces, start=summary.words):
                trace.title = f"Word {number}"
            summary.add(part.summary)
            yield part
        summary.unreadable = disk.unreadable.byte_count if disk else 0
        size = packed_size(source.bytes_read, self._settings.receiver)
        summary.warnings = warnings_for(summary, self._words, size, self._correct_copy)

    def _read(self, source: Source, received: ReceivedBits, summary: DecodeSummary) -> Iterator[Frames | Rows]:
        """Yield the received words, as rows of symbols or as frames whose bits stay packed."""
        words = self._words
        stream, bad_bytes, pace, sureness = received
        if words.conventions.has_marker:
            from agc.formats.raw.capture import Capture, upright_lines

            if isinstance(words, Binary):
                capture = Capture(words, received, self._correct_copy)
                yield from map(words.rows_of, capture.read())
                summary.skipped_bits = capture.skipped_bits
            else:
                yield from map(partial(upright_lines, words), words.read(stream, pace=pace))
        elif isinstance(words, Binary):
            # A wrong layout garbles every word, so it is better refused now than at the end of a large file.
            if words.conventions.layout:
                words.padding_of_last_row(known_size(source, self._settings.receiver))
            if self._takes_packed_bits:
                yield from words.read_packed(stream, bad_bytes)
            else:
                yield from words.read(stream, bad_bytes, sureness=sureness)
        else:
            yield from words.read(stream, pace=pace)

    @lazy
    def _decoder(self) -> Decoder:
        return self._settings.decoder_of(self._code)

    @property
    def _takes_packed_bits(self) -> bool:
        """Return whether decoding can do without the symbols of binary frames."""
        settings = self._settings
        needs_symbols = settings.report or settings.trace or settings.emit not in ("message", "codeword")
        if (
            needs_symbols
            or settings.receiver.is_soft
            or settings.encoder != "systematic"
            or not self._words.storage.has_packed_bits
        ):
            return False
        return self._decoder.packed_corrector is not None

    def _decode_part(self, numbered: tuple[int, Frames | Rows]) -> DecodedPart:
        number, received = numbered
        if isinstance(received, Frames):
            return self._decode_packed(received, is_first=number == 0)
        if received.frames and received.frames.is_lost:
            return self._keep_place(received, received.frames)
        settings = self._settings
        # Lines of text cannot be read from the wrong place.
        seeks_shift = number == 0 and isinstance(self._words, Binary)
        batch, traces = self._correct(received, needs_received=settings.report or seeks_shift)
        summary = summary_of(self._code, batch, settings.radius)
        if settings.receiver.is_soft:  # such words are meant to have many errors
            summary.words_near_radius = 0
        if received.frames and received.frames.is_inverted is not None:
            summary.inverted_frames = int(received.frames.is_inverted.sum())
        records = []
        if settings.report or (seeks_shift and summary.errors):
            is_wrong = batch.changed(np.arange(len(batch.words)), received.symbols)
            if seeks_shift:
                note_shift(summary, self._code, batch, is_wrong)
            records = self._records(received, batch, is_wrong) if settings.report else []
        data = self._lists(batch, received, number == 0) if settings.emit == "list" else self._emit(batch, received)
        return _part(data, summary, batch, records, traces)

    def _decode_packed(self, received: Frames, is_first: bool) -> DecodedPart:
        """Decode frames whose bits stay packed. They have no erasures."""
        code = self._code
        storage = self._words.storage
        corrector = self._decoder.packed_corrector
        assert corrector and code.packed
        words = storage.take_plain_bytes(received.data)
        # As many are looked at for a shift as if they had been read as symbols.
        first_count = min(FIRST_WORDS, self._words.batch_size * storage.rows_per_frame) if is_first else 0
        first_received = words[:first_count].copy()
        batch = Batch(words)
        corrector(batch)
        summary = summary_of(code, batch, self._settings.radius)
        if batch.errors[:first_count].any():
            is_wrong = storage.packing.symbols_of(first_received ^ words[:first_count]) != 0
            note_shift(summary, code, batch, is_wrong)
        if self._settings.emit == "message":
            words = code.packed.messages(words)
        elif storage.packing.spare_bits:
            words[:, -1] &= 0xFF << storage.packing.spare_bits & 0xFF
        frames = self._output.storage.frames_of_plain(words, received)
        return _part(np.ascontiguousarray(frames).reshape(-1), summary, batch)

    def _keep_place(self, lost: Rows, frames: Frames) -> DecodedPart:
        """Return zeros for lost frames, so that the words after them stand where they should."""
        batch = Batch(lost.symbols)
        count = len(batch.words)
        needs_place = not frames.is_cut_off and self._settings.emit != "list"
        storage = self._output.storage
        size = count // storage.rows_per_frame * storage.frame_bytes if needs_place else 0
        summary = DecodeSummary(
            words=count,
            failed_words=count,
            lost_words=count,
            lost_frames=len(frames.data),
            is_cut_off=frames.is_cut_off,
        )
        records = self._records(lost, batch, np.zeros(lost.symbols.shape, bool)) if self._settings.report else []
        return _part(bytes(size), summary, batch, records)

    def _correct(self, received: Rows, needs_received: bool) -> tuple[Batch, list[WordTrace]]:
        settings = self._settings
        padding = received.padding
        # Words are corrected in place, so a copy is needed only where the received ones are looked at again.
        words = received.symbols.copy() if needs_received or settings.emit == "error" or padding else received.symbols
        batch, traces = corrected(self._code, replace(received, symbols=words), settings)
        if batch.words[:, :padding].any():
            # The padding of a shortened word was never sent, so a correction in it shows a wrong codeword.
            # Such a word is alone in its batch.
            batch.words[:] = received.symbols
            batch.ok[:] = False
            batch.errors[:] = 0
            for trace in traces:
                trace.fail(f"it would change some of the first {padding} symbols, which a short word has as 0")
        if padding and batch.candidates is not None:
            batch.candidates = [found[~found[:, :padding].any(axis=1)] for found in batch.candidates]
        return batch, traces

    def _emit(self, batch: Batch, received: Rows) -> Piece:
        """Return what `emit` asks for. The row of a failed word is marked as erased, and holds what was received."""
        emit = self._settings.emit
        symbols = batch.words
        if emit == "message":
            symbols = self._code.messages_of(batch.words, self._settings.encoder)
        elif emit == "error":
            errors = self._code.arithmetic.subtract(received.symbols, batch.words)
            symbols = errors if batch.ok.all() else np.where(batch.ok[:, None], errors, received.symbols)
        is_failed = None if batch.ok.all() else np.broadcast_to(~batch.ok[:, None], symbols.shape)
        return self._output.render(replace(received, symbols=symbols, erased=is_failed), is_difference=emit == "error")

    def _lists(self, batch: Batch, received: Rows, is_first: bool) -> bytes:
        """Return every codeword found. In text, an empty line parts two lists, and an empty list is a line of ?."""
        assert batch.candidates is not None
        lists = [Rows(found, padding=received.padding) for found in batch.candidates]
        if isinstance(self._output, Binary):
            return b"".join(bytes(self._output.render(rows)) for rows in lists if len(rows.symbols))
        nothing = Rows(received.symbols[:1], np.ones((1, self._code.n), bool))
        texts = [bytes(self._output.render(rows if len(rows.symbols) else nothing)) for rows in lists]
        return b"\n".join(texts if is_first else [b"", *texts])


def _records(words: Side, receiver: Receiver, received: Rows, batch: Batch, is_wrong: Mask) -> list[WordRecord]:
    """Return the report on each word, which counts in the file as it is stored, but has yet to number the words.

    `is_wrong` marks the symbols that were corrected, erasures aside.
    """
    storage = words.storage_for(received.padding)
    count = len(batch.words)
    rows, places = storage.places(is_wrong)
    records: list[WordRecord] = [
        {"word": None, "ok": ok, "errors": len(positions), "erasures": erasures, "positions": positions}
        for ok, erasures, positions in zip(
            batch.ok.tolist(), batch.erasure_counts().tolist(), by_row(rows, places.positions, count)
        )
    ]

    def add(key: str, values: Sequence[object]) -> None:
        for record, value in zip(records, values):
            record[key] = value

    order = slice(None, None, -1 if words.conventions.is_reversed else 1)
    if (height := words.code.height) > 1:
        as_stored = is_wrong[:, received.padding :][:, order]
        add("columns", [np.unique(np.flatnonzero(row) // height).tolist() for row in as_stored])
    if batch.candidates is not None:
        add("list", [found[:, received.padding :][:, order].tolist() for found in batch.candidates])
    frames = received.frames
    if frames and frames.start is not None:
        offsets, bits = file_offsets(frames.start + storage.starts(count), receiver)
        add("offset", offsets.tolist())
        if bits[0]:
            add("bit", bits.tolist())
        if frames.is_lost:
            add("lost", [True] * count)
        if frames.skipped:
            records[0]["skipped_bits"] = frames.skipped
        if words.conventions != PLAIN:  # otherwise they follow from the positions, and would only slow a long report
            add("error_offsets", by_row(rows, file_offsets(frames.start + places.bits, receiver)[0], count))
    if frames and frames.is_inverted is not None:
        for record in compress(records, frames.is_inverted.repeat(storage.rows_per_frame)):
            record["inverted"] = True
    return records


def by_row(rows: Integers, values: Integers, count: int) -> list[list[int]]:
    """Return for each of `count` rows the values that belong to it. `rows` rises."""
    listed = values.tolist()
    return [listed[start:stop] for start, stop in pairwise(np.searchsorted(rows, np.arange(count + 1)).tolist())]
