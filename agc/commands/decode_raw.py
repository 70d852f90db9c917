"""agc decode --raw.

The words are read some rows at a time. Any thread decodes such a part and renders what is to be written for it, and
the main thread writes the parts in their order.
"""

from __future__ import annotations

import stat
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, pairwise
from typing import TYPE_CHECKING

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.commands import console, status
from agc.commands.console import counted, plain, unreadable_text
from agc.commands.decode import DecodeOptions
from agc.commands.file_run import FileRun, as_disk, load_bad_bytes
from agc.commands.outcomes import Outcome, Record
from agc.decoders.batch import Batch
from agc.formats.raw.binary import Binary, Side, fitting_sizes
from agc.formats.raw.conventions import CCSDS_MARKER, PLAIN, Frames, Losses, Rows
from agc.formats.raw.diagnose import as_words, looks_shifted
from agc.formats.raw.storage import Storage
from agc.formats.raw.text import side_of
from agc.io.bad_sectors import ErasureMap
from agc.io.pipes import STANDARD, Source
from agc.io.streams import Piece
from agc.io.text import Pace
from agc.support.arrays import Integers, Mask, Words
from agc.support.errors import AgcError
from agc.support.layout import USUAL_WIDTH
from agc.support.threads import in_order

if TYPE_CHECKING:
    from agc.decoders.tracing import WordTrace

# The lines of agc decode --raw --report, one for each word. They count in the file as it is stored.


def records_of(words: Side, received: Rows, batch: Batch, is_wrong: Mask) -> list[Record]:
    """`is_wrong` marks the symbols that were corrected, erasures aside."""
    storage = words.storage_for(received.padding)
    count = len(batch.words)
    rows, places = storage.places(is_wrong)
    records: list[Record] = [
        {"ok": ok, "errors": len(positions), "erasures": erasures, "positions": positions}
        for ok, erasures, positions in zip(
            batch.ok.tolist(), batch.erasure_counts().tolist(), _by_row(rows, places.positions, count)
        )
    ]
    if words.code.height > 1:
        _add(records, "columns", _columns(words, is_wrong[:, received.padding :]))
    if batch.candidates is not None:
        _add(records, "list", [_as_lists(found, storage, words) for found in batch.candidates])
    if received.frames and received.frames.start is not None:
        _add_offsets(records, received.frames, received.frames.start + storage.starts(count))
        if words.conventions != PLAIN:  # otherwise they follow from the positions, and would only slow a long report
            _add(records, "error_offsets", _by_row(rows, (received.frames.start + places.bits) // 8, count))
    if received.frames and received.frames.is_inverted is not None:
        for record in compress(records, received.frames.is_inverted.repeat(storage.rows_per_frame)):
            record["inverted"] = True
    return records


def _add(records: list[Record], key: str, values: Sequence[object]) -> None:
    for record, value in zip(records, values):
        record[key] = value


def _by_row(rows: Integers, values: Integers, count: int) -> list[list[int]]:
    """For each of `count` rows, the values that belong to it. `rows` rises."""
    listed = values.tolist()
    return [listed[start:stop] for start, stop in pairwise(np.searchsorted(rows, np.arange(count + 1)).tolist())]


def _columns(words: Side, is_wrong: Mask) -> list[list[int]]:
    in_order = is_wrong[:, ::-1] if words.conventions.is_reversed else is_wrong
    return [np.unique(np.flatnonzero(row) // words.code.height).tolist() for row in in_order]


def _as_lists(codewords: Words, storage: Storage, words: Side) -> list[list[int]]:
    sent = codewords[:, storage.padding :]
    return (sent[:, ::-1] if words.conventions.is_reversed else sent).tolist()


def _add_offsets(records: list[Record], frames: Frames, starts: Integers) -> None:
    """`starts` has the first bit of each word."""
    _add(records, "offset", (starts // 8).tolist())
    if bit := int(starts[0]) % 8:
        _add(records, "bit", [bit] * len(records))
    if frames.is_lost:
        _add(records, "lost", [True] * len(records))
    if frames.skipped:
        records[0]["skipped_bits"] = frames.skipped


# The line with which agc decode --raw sums up a file.


# Noise that decodes at all nearly always needs the full radius. A mask or a size that is a little off needs less.
_NEAR_THE_RADIUS = 0.75
FIRST_WORDS = 64  # enough to show a wrong size, whose effect grows from word to word


@dataclass
class Tally:
    words: int = 0
    failed_words: int = 0  # those of lost frames included
    lost_words: int = 0  # in frames that a capture lacks
    repaired_words: int = 0  # with errors
    strained_words: int = 0  # with errors near the radius
    errors: int = 0
    erasures: int = 0  # in the words that were decoded
    excused_words: int = 0  # failed ones that say nothing against the conventions
    inverted_frames: int = 0
    starts_shifted: bool = False  # whether the first words look as if they were read from the wrong places

    def add(self, other: Tally) -> None:
        self.words += other.words
        self.failed_words += other.failed_words
        self.lost_words += other.lost_words
        self.repaired_words += other.repaired_words
        self.strained_words += other.strained_words
        self.excused_words += other.excused_words
        self.errors += other.errors
        self.erasures += other.erasures
        self.inverted_frames += other.inverted_frames
        self.starts_shifted |= other.starts_shifted

    @property
    def doubt(self) -> str | None:
        """A reason to think that these are not words of this code, stored in this way."""
        if self.words and self.lost_words == self.words:
            return "no frame is whole"
        most = (self.words - self.lost_words) // 2 + 1
        unexplained = self.failed_words - self.lost_words - self.excused_words
        if self.starts_shifted and unexplained + self.repaired_words >= most:
            return "the repairs crowd the ends of the words"
        if unexplained >= most:
            return "most words fail"
        # One word at the radius is what anyone types who tries a code out.
        if unexplained + self.strained_words >= most and self.words > 1:
            return "most words need repairs near the radius" + " or fail" * bool(unexplained)
        return None


def tally_of(code: Code, batch: Batch, radius: int | None) -> Tally:
    """`radius` is that of --radius. A low one is meant to make words fail."""
    erasures = batch.erasure_counts()
    is_excused = erasures > 2 * code.radius * code.height
    if batch.candidates:
        is_excused |= np.array([len(found) > 1 for found in batch.candidates])  # a tie
    if radius is not None and radius < code.radius:
        is_excused[:] = True
    near = max(_NEAR_THE_RADIUS * code.radius * code.height, 1)
    return Tally(
        words=len(batch.words),
        failed_words=int(np.count_nonzero(~batch.ok)),
        repaired_words=int(np.count_nonzero(batch.errors)),
        strained_words=int(np.count_nonzero(batch.errors >= near)),
        excused_words=int(np.count_nonzero(is_excused & ~batch.ok)),
        errors=int(batch.errors.sum()),
        erasures=int(erasures.sum(where=batch.ok)),
    )


def starts_shifted(code: Code, batch: Batch, is_wrong: Mask) -> bool:
    """For the first batch of a file: whether most of its first words that were repaired look shifted.

    `is_wrong` need only have the rows of those first words.
    """
    repaired = np.flatnonzero(batch.errors[: min(FIRST_WORDS, len(is_wrong))])
    return len(repaired) > 0 and 2 * int(looks_shifted(is_wrong[repaired], code.height).sum()) > len(repaired)


def outcome_of(
    path: str, tally: Tally, losses: Losses, unreadable: int, other_sizes: str | None, may_be_randomised: bool
) -> Outcome:
    """It has no record, since the report has a line for each word instead.

    `other_sizes` are those into which the file divides, if it does not divide into whole words.
    """
    if tally.failed_words:
        parts = [f"{tally.failed_words} of {tally.words} words could not be decoded"]
    else:
        faults = f"{counted(tally.errors, 'error')} and {counted(tally.erasures, 'erasure')}"
        parts = [f"decoded {counted(tally.words, 'word')}, with {faults}"]
    if tally.inverted_frames:
        parts.append(f"{counted(tally.inverted_frames, 'frame')} came with every bit inverted, which was undone")
    parts += _remarks_on(losses)
    if unreadable:
        parts.append(unreadable_text(unreadable))
    if tally.doubt:
        parts += _advice(tally, other_sizes)
    if may_be_randomised:
        parts.append(
            "decoding cannot tell whether these frames need --mask ccsds, since that randomiser is a codeword, "
            "so add it if the data looks scrambled, or --mask 00 if not"
        )
    is_notable = len(parts) > 1 or tally.errors + tally.erasures > 0
    return Outcome(path, status.LOST if tally.failed_words else status.OK, "; ".join(parts), is_notable, record=None)


def _remarks_on(losses: Losses) -> list[str]:
    remarks = []
    if between := losses.lost_frames - losses.is_cut_off:
        remarks.append(f"lost {counted(between, 'frame')} in slips or gaps")
    if losses.is_cut_off:
        remarks.append("the last frame is cut off")
    if losses.skipped_bits:
        amounts = zip(divmod(losses.skipped_bits, 8), ("byte", "bit"))
        remarks.append(f"skipped {' and '.join(counted(*amount) for amount in amounts if amount[0])} outside frames")
    return remarks


def _advice(tally: Tally, other_sizes: str | None) -> list[str]:
    advice = [f"{tally.doubt}, so the conventions may be wrong"]
    if tally.failed_words < tally.words:
        advice[0] += ", and the decoded words too"
    if other_sizes:
        advice.append(f"the file divides into words of {other_sizes}")
    return [*advice, "try agc identify"]


@dataclass
class _DecodedPart:
    data: Piece  # for the output
    tally: Tally
    records: list[Record]  # one for each word, or none if there is no report
    trace: list[WordTrace]  # one for each word, or none without --trace


def run(options: DecodeOptions) -> int:
    code = registry.code(options.code_name)
    decoder = code.tracing_decoder(options.decoder) if options.trace else options.decoder
    if options.erasure_map and options.form.is_text:
        raise AgcError("an erasure map names bytes of a binary file; in text write ? for an erasure")
    # Refuse a wrong decoder or encoder before any file is touched.
    code.decoder(decoder, options.radius).prepare()
    if options.emit == "list" and not code.decoder(decoder, options.radius).gives_list:
        raise AgcError(f"the {decoder} decoder finds one word at most; use --emit list with --decoder list")
    if options.encoder != "systematic":  # every code has that one, and its tables may not be needed
        code.encoder(options.encoder)
    parts = _PartDecoder(options, code, decoder)
    files = FileRun(options.files.selection(options.output), rename=_result_name, to_stdout=True)
    bad_bytes = load_bad_bytes(options.erasure_map, files)
    return files.finish(files.work_on_each("decoding", partial(_decode_file, parts, bad_bytes, files)))


def _result_name(path: str) -> str:
    return path.removesuffix(".raw") if path.endswith(".raw") else path + ".out"


def _decode_file(parts: _PartDecoder, bad_bytes: ErasureMap | None, files: FileRun, source: Source) -> Outcome:
    tally = Tally()
    words = parts.words
    disk = as_disk(source, bad_bytes) if isinstance(words, Binary) else None  # in text, lost bytes are no whole symbols
    bad_bytes = disk.bad_bytes if disk else bad_bytes
    with files.destinations.open(source) as output:
        pace = Pace(source.descriptor)
        stream = as_words(disk or source, words, bad_bytes, pace)
        received: Iterator[Frames | Rows]
        losses = Losses()
        if isinstance(words, Binary) and words.conventions.has_marker:
            from agc.formats.raw.capture import Capture

            capture = Capture(words, stream, bad_bytes, parts.correct_copy)
            received, losses = capture.read(), capture.losses
        elif words.conventions.has_marker:
            from agc.formats.raw.capture import upright_lines

            received = map(partial(upright_lines, words), words.read(stream, bad_bytes, pace))
        else:
            _refuse_partial_frames(words, source)
            if isinstance(words, Binary) and parts.takes_packed_bits:
                received = words.read_packed(stream, bad_bytes)
            else:
                received = words.read(stream, bad_bytes, pace)
        for part in in_order(parts.decode, enumerate(received), is_ready=pace.is_ready):
            for number, frame in enumerate(part.trace, start=tally.words):
                _show_trace(frame, number, source.path, parts.is_hex)
            output.write_promptly([part.data])
            for number, record in enumerate(part.records, start=tally.words):
                files.report(source.path, {"word": number, **record})
            tally.add(part.tally)
        output.keep()
    unreadable = disk.unreadable.byte_count if disk else 0
    other_sizes = _other_sizes(words, source.bytes_read) if tally.doubt else None
    may_be_randomised = tally.failed_words < tally.words and parts.cannot_see_randomiser()
    return outcome_of(source.path, tally, losses, unreadable, other_sizes, may_be_randomised)


def _show_trace(frame: WordTrace, number: int, path: str, is_hex: bool) -> None:
    from agc.decoders.tracing import text_of

    frame.title = f"Word {number}" if path == STANDARD else f"Word {number} of {plain(path)}"
    # A trace is read by people, also through a pager, so it is wrapped even in a pipe.
    print(text_of(frame, console.width_of(sys.stderr, USUAL_WIDTH), is_hex), end="\n\n", file=sys.stderr)


def _refuse_partial_frames(words: Side, source: Source) -> None:
    """A wrong layout garbles every word, so it is better refused now than at the end of a large file."""
    if not isinstance(words, Binary) or not words.conventions.layout or source.path == STANDARD:
        return
    if source.stat and stat.S_ISREG(source.stat.st_mode):
        words.padding_of_last_row(source.stat.st_size)


def _other_sizes(words: Side, total: int) -> str | None:
    """Those that fit a file whose last word was taken for a shortened one."""
    is_shortened = isinstance(words, Binary) and not words.conventions.layout and total % words.storage.frame_bytes
    return fitting_sizes(total, words.storage) if is_shortened else None


class _PartDecoder:
    """From received rows to all that is written about them. It changes no state, so threads can share it."""

    def __init__(self, options: DecodeOptions, code: Code, decoder: str) -> None:
        self._options = options
        self._code = code
        self._decoder = decoder
        self._is_reported = bool(options.files.reporting.destination)
        self.is_hex = options.form.is_hex
        conventions = options.device.conventions
        self.words = side_of(code, True, options.form.base, conventions)
        if options.emit == "list":  # any number of words, so they fill no frame
            conventions = conventions._replace(layout=())
        self._output_side = side_of(code, options.emit != "message", options.form.base, conventions)

    @property
    def takes_packed_bits(self) -> bool:
        """Whether `decode` can do without the symbols of binary frames."""
        options = self._options
        needs_symbols = self._is_reported or options.trace or options.emit not in ("message", "codeword")
        if needs_symbols or options.encoder != "systematic" or not self.words.storage.has_packed_bits:
            return False
        return self._code.decoder(self._decoder, options.radius).packed_corrector is not None

    def correct_copy(self, received: Rows) -> Batch:
        return self._code.correct(received.symbols.copy(), received.erased, self._decoder, self._options.radius)

    def cannot_see_randomiser(self) -> bool:
        """Return whether these are CCSDS frames with no --mask, which would decode just as well if they needed one."""
        conventions = self.words.conventions
        if conventions.mask is not None or all(piece.content != CCSDS_MARKER for piece in conventions.layout):
            return False
        masked = side_of(self._code, True, None, conventions._replace(mask="ccsds"))
        zeros = self._code.arithmetic.zeros(conventions.words_per_frame, self._code.n)
        return bool(self.correct_copy(self.words.rows_of(Frames(masked.storage.frames_of(Rows(zeros))))).ok.all())

    def decode(self, numbered: tuple[int, Frames | Rows]) -> _DecodedPart:
        """It takes the rows after the number of their part."""
        number, received = numbered
        if isinstance(received, Frames):
            return self._decode_packed(received, is_first=number == 0)
        if received.frames and received.frames.is_lost:
            return self._keep_place(received, received.frames.is_cut_off)
        # Lines of text cannot be read from the wrong place.
        seeks_shift = number == 0 and isinstance(self.words, Binary)
        batch, trace = self._correct(received, needs_received=self._is_reported or seeks_shift)
        tally = tally_of(self._code, batch, self._options.radius)
        if received.frames and received.frames.is_inverted is not None:
            tally.inverted_frames = int(received.frames.is_inverted.sum())
        records = []
        if self._is_reported or (seeks_shift and tally.errors):
            is_wrong = batch.changed(np.arange(len(batch.words)), received.symbols)
            tally.starts_shifted = seeks_shift and starts_shifted(self._code, batch, is_wrong)
            records = records_of(self.words, received, batch, is_wrong) if self._is_reported else []
        if self._options.emit == "list":
            return _DecodedPart(self._lists(batch, received, is_first=number == 0), tally, records, trace)
        return _DecodedPart(self._emit(batch, received), tally, records, trace)

    def _decode_packed(self, received: Frames, is_first: bool) -> _DecodedPart:
        """`decode`, for frames whose bits stay packed. They have no erasures."""
        code = self._code
        storage = self.words.storage
        corrector = code.decoder(self._decoder, self._options.radius).packed_corrector
        assert corrector and code.packed
        words = storage.take_plain_bytes(received.data)
        # As many are looked at for a shift as if they had been read as symbols.
        first_count = min(FIRST_WORDS, self.words.batch_size * storage.rows_per_frame) if is_first else 0
        first_received = words[:first_count].copy()
        batch = Batch(words)
        corrector(batch)
        tally = tally_of(code, batch, self._options.radius)
        if batch.errors[:first_count].any():
            is_wrong = storage.packing.symbols_of(first_received ^ words[:first_count]) != 0
            tally.starts_shifted = starts_shifted(code, batch, is_wrong)
        if self._options.emit == "message":
            words = code.packed.messages(words)
        elif storage.packing.spare_bits:
            words[:, -1] &= 0xFF << storage.packing.spare_bits & 0xFF
        frames = self._output_side.storage.frames_of_plain(words, received)
        return _DecodedPart(np.ascontiguousarray(frames).reshape(-1), tally, [], [])

    def _keep_place(self, lost: Rows, is_cut_off: bool) -> _DecodedPart:
        """Zeros, so that the words after a lost frame stand where they should."""
        batch = Batch(lost.symbols)
        count = len(batch.words)
        needs_place = not is_cut_off and self._options.emit != "list"
        storage = self._output_side.storage
        size = count // storage.rows_per_frame * storage.frame_bytes if needs_place else 0
        records = records_of(self.words, lost, batch, np.zeros(lost.symbols.shape, bool)) if self._is_reported else []
        return _DecodedPart(bytes(size), Tally(words=count, failed_words=count, lost_words=count), records, [])

    def _correct(self, received: Rows, needs_received: bool) -> tuple[Batch, list[WordTrace]]:
        options = self._options
        padding = received.padding
        # Words are corrected in place, so a copy is needed only where the received ones are looked at again.
        words = received.symbols.copy() if needs_received or options.emit == "error" or padding else received.symbols
        trace: list[WordTrace] = []
        if options.trace:
            from agc.codes.traced import correct_traced

            batch, trace = correct_traced(self._code, words, received.erased, options.decoder, options.radius)
        else:
            batch = self._code.correct(words, received.erased, self._decoder, options.radius)
        if batch.words[:, :padding].any():
            # The padding of a shortened word was never sent, so a correction in it shows a wrong codeword.
            # Such a word is alone in its batch.
            batch.words[:] = received.symbols
            batch.ok[:] = False
            batch.errors[:] = 0
            for frame in trace:
                frame.fail(f"it would change some of the first {padding} symbols, which a short word has as 0")
        if padding and batch.candidates is not None:
            batch.candidates = [found[~found[:, :padding].any(axis=1)] for found in batch.candidates]
        return batch, trace

    def _emit(self, batch: Batch, received: Rows) -> Piece:
        """What --emit asks for. The row of a failed word is marked as erased, and holds what was received."""
        is_error = self._options.emit == "error"
        symbols = self._emitted_symbols(batch, received.symbols)
        is_failed = None
        if not batch.ok.all():
            is_failed = np.broadcast_to(~batch.ok[:, None], symbols.shape)
            if is_error:
                symbols = np.where(is_failed, received.symbols, symbols)
        return self._output_side.render(replace(received, symbols=symbols, erased=is_failed), is_difference=is_error)

    def _emitted_symbols(self, batch: Batch, received: Words) -> Words:
        if self._options.emit == "message":
            return self._code.messages_of(batch.words, self._options.encoder)
        if self._options.emit == "codeword":
            return batch.words
        return self._code.arithmetic.subtract(received, batch.words)

    def _lists(self, batch: Batch, received: Rows, is_first: bool) -> bytes:
        """Every codeword that was found. In text, an empty line parts two lists, and an empty list is a line of ?."""
        assert batch.candidates is not None
        lists = [Rows(found, padding=received.padding) for found in batch.candidates]
        if not self._options.form.is_text:
            return b"".join(bytes(self._output_side.render(rows)) for rows in lists if len(rows.symbols))
        nothing = Rows(received.symbols[:1], np.ones((1, self._code.n), bool))
        texts = [bytes(self._output_side.render(rows if len(rows.symbols) else nothing)) for rows in lists]
        return b"\n".join(texts if is_first else [b"", *texts])
