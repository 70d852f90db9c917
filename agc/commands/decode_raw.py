"""agc decode --raw.

The words are read some rows at a time. Any thread decodes such a part and renders what is to be written for it, and
the main thread writes the parts in their order.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.commands import console, status
from agc.commands.files.bad_bytes import as_disk, load_bad_bytes
from agc.commands.files.outcomes import Outcome, Record
from agc.commands.files.run import FileRun
from agc.commands.files.source import Source
from agc.commands.options.decode import DecodeOptions
from agc.commands.wording import counted, unreadable_text
from agc.decoders.batch import Batch, Steps
from agc.formats.bare.recognition import words_of
from agc.formats.bare.rows import Rows
from agc.formats.bare.sides import side_of
from agc.formats.erasure_map import ErasureMap
from agc.formats.lines import Pace
from agc.support.arrays import Bytes, Words
from agc.support.errors import AgcError
from agc.support.threads import in_order


@dataclass
class _Tally:
    words: int = 0
    failed_words: int = 0
    errors: int = 0
    erasures: int = 0  # in the words that were decoded

    def add(self, other: _Tally) -> None:
        self.words += other.words
        self.failed_words += other.failed_words
        self.errors += other.errors
        self.erasures += other.erasures


@dataclass
class _DecodedPart:
    data: bytes | Bytes  # for the output
    tally: _Tally
    records: list[Record]  # one for each word, or none if there is no report
    trace: list[Steps]


def run(options: DecodeOptions) -> int:
    code = registry.code(options.code_name)
    decoder = code.tracing_decoder(options.decoder) if options.trace else options.decoder
    if options.erasure_map and options.form.is_text:
        raise AgcError("an erasure map names bytes of a binary file; in text write ? for an erasure")
    # Refuse a wrong decoder or encoder before any file is touched.
    code.decoder(decoder, options.radius).prepare()
    if options.encoder != "systematic":  # every code has that one, and its tables may not be needed
        code.encoder(options.encoder)
    files = FileRun(options.files.selection(options.output), rename=_result_name, to_stdout=True)
    bad_bytes = load_bad_bytes(options.erasure_map, files)
    parts = _PartDecoder(options, code, decoder, is_reported=bool(files.selection.report))
    return files.finish(files.work_on_each("decoding", partial(_decode_file, parts, bad_bytes, files)))


def _result_name(path: str) -> str:
    return path.removesuffix(".raw") if path.endswith(".raw") else path + ".out"


def _decode_file(parts: _PartDecoder, bad_bytes: ErasureMap | None, files: FileRun, source: Source) -> Outcome:
    tally = _Tally()
    form = parts.options.form
    disk = None if form.is_text else as_disk(source, bad_bytes)  # in text, lost bytes are no whole symbols
    with files.destinations.open(source) as output:
        pace = Pace(source.descriptor)
        received = words_of(disk or source, parts.code, form.base, disk.bad_bytes if disk else bad_bytes, pace)
        for part in in_order(parts.decode, received, is_ready=pace.is_ready):
            output.write_promptly([part.data])
            for number, record in enumerate(part.records, start=tally.words):
                files.report(source.path, {"word": number, **record})
            for steps in part.trace:
                console.show(steps.title, console.table(steps.columns, steps.rows), "", stderr=True)
            tally.add(part.tally)
        output.keep()
    return _outcome(source.path, tally, disk.unreadable.byte_count if disk else 0)


def _outcome(path: str, tally: _Tally, unreadable: int) -> Outcome:
    """It has no record, since the report has a line for each word instead."""
    remark = f"; {unreadable_text(unreadable)}" if unreadable else ""
    if tally.failed_words:
        summary = f"{tally.failed_words} of {tally.words} words could not be decoded{remark}"
        return Outcome(path, status.LOST, summary, record=None)
    faults = f"{counted(tally.errors, 'error')} and {counted(tally.erasures, 'erasure')}"
    summary = f"decoded {counted(tally.words, 'word')}, with {faults}{remark}"
    return Outcome(path, status.OK, summary, is_notable=tally.errors + tally.erasures > 0, record=None)


class _PartDecoder:
    """From received rows to all that is written about them. It changes no state, so threads can share it."""

    def __init__(self, options: DecodeOptions, code: Code, decoder: str, is_reported: bool) -> None:
        self.options = options
        self.code = code
        self._decoder = decoder
        self._is_reported = is_reported
        self._output_side = side_of(code, is_words=options.emit != "message", base=options.form.base)

    def decode(self, received: Rows) -> _DecodedPart:
        trace: list[Steps] = []
        batch = self._correct(received, trace)
        return _DecodedPart(
            data=self._output_side.render(self._emitted(batch, received)),
            tally=_tally(batch),
            records=self._records(batch, received) if self._is_reported else [],
            trace=trace,
        )

    def _correct(self, received: Rows, trace: list[Steps]) -> Batch:
        """With --trace, the decoder's steps are added to `trace`."""
        options = self.options
        # Words are corrected in place, so a copy is needed only where the received ones are looked at again.
        needs_received = self._is_reported or options.emit == "error" or received.padding > 0
        words = received.symbols.copy() if needs_received else received.symbols
        batch = self.code.correct(
            words, received.erased, self._decoder, options.radius, trace if options.trace else None
        )
        if batch.words[:, : received.padding].any():
            # The padding of a shortened word was never sent, so a correction in it shows a wrong codeword.
            # Such a word is alone in its batch.
            batch.words[:] = received.symbols
            batch.ok[:] = False
            batch.errors[:] = 0
        return batch

    def _emitted(self, batch: Batch, received: Rows) -> Rows:
        """What --emit asks for. The row of a failed word is marked as erased, and holds what was received."""
        symbols = self._emitted_symbols(batch, received.symbols)
        if batch.ok.all():
            return Rows(symbols, padding=received.padding)
        is_failed = np.broadcast_to(~batch.ok[:, None], symbols.shape)
        if self.options.emit == "error":
            symbols = np.where(is_failed, received.symbols, symbols)
        return Rows(symbols, is_failed, received.padding)

    def _emitted_symbols(self, batch: Batch, received: Words) -> Words:
        if self.options.emit == "message":
            return self.code.messages_of(batch.words, self.options.encoder)
        if self.options.emit == "codeword":
            return batch.words
        return self.code.arithmetic.subtract(received, batch.words)

    def _records(self, batch: Batch, received: Rows) -> list[Record]:
        """The report's line for each word. Positions count from the first symbol that was sent."""
        padding = received.padding
        is_wrong = batch.changed(np.arange(len(batch.words)), received.symbols)
        records = []
        for word, (ok, erasures) in enumerate(zip(batch.ok.tolist(), batch.erasure_counts().tolist())):
            positions = np.flatnonzero(is_wrong[word, padding:])
            record: Record = {"ok": ok, "errors": len(positions), "erasures": erasures, "positions": positions.tolist()}
            if self.code.height > 1:
                record["columns"] = np.unique(positions // self.code.height).tolist()
            if batch.candidates is not None:
                possible = (codeword for codeword in batch.candidates[word] if not codeword[:padding].any())
                record["list"] = [codeword[padding:].tolist() for codeword in possible]
            records.append(record)
        return records


def _tally(batch: Batch) -> _Tally:
    return _Tally(
        words=len(batch.words),
        failed_words=int(np.count_nonzero(~batch.ok)),
        errors=int(batch.errors.sum()),
        erasures=int(batch.erasure_counts().sum(where=batch.ok)),
    )
