"""agc decode --raw."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from agc.api import codecs
from agc.api.codecs import Codec, DecodeSummary
from agc.commands import console, status
from agc.commands.console import counted, plain, unreadable_text
from agc.commands.decode import DecodeOptions
from agc.commands.file_run import FileRun, load_bad_bytes
from agc.commands.outcomes import Outcome
from agc.io.bad_sectors import ErasureMap
from agc.io.pipes import STANDARD, Source
from agc.support.layout import USUAL_WIDTH

if TYPE_CHECKING:
    from agc.decoders.tracing import WordTrace


def run(options: DecodeOptions) -> int:
    codec = codecs.codec(
        encoder=options.encoder,
        decoder=options.decoder,
        radius=options.radius,
        effort=options.effort,
        emit=options.emit,
        trace=options.trace,
        report=bool(options.files.reporting.destination),
        **options.device.keywords(options.code_name, options.form),
    )
    codec.raw_decoder.prepare(has_erasure_map=bool(options.erasure_map))
    files = FileRun(options.files.selection(options.output), rename=_result_name, to_stdout=True)
    bad_bytes = load_bad_bytes(options.erasure_map, files)
    return files.finish(files.work_on_each("decoding", partial(_decode_file, options, codec, bad_bytes, files)))


def _result_name(path: str) -> str:
    return path.removesuffix(".raw") if path.endswith(".raw") else path + ".out"


def _decode_file(
    options: DecodeOptions, codec: Codec, bad_bytes: ErasureMap | None, files: FileRun, source: Source
) -> Outcome:
    summary = DecodeSummary()
    with files.destinations.open(source) as output:
        for part in codec.decode_source(source, bad_bytes, summary):
            if part.traces:
                _show_traces(part.traces, source.path, options.form.is_hex)
            output.write_promptly([part.data])
            for record in part.records:
                files.report(source.path, record)
        output.keep()
    return _outcome(source.path, summary)


def _show_traces(traces: Sequence[WordTrace], path: str, is_hex: bool) -> None:
    from agc.decoders.tracing import text_of

    for trace in traces:
        if path != STANDARD:
            trace.title += f" of {plain(path)}"
        # A trace is read by people, also through a pager, so it is wrapped even in a pipe.
        print(text_of(trace, console.width_of(sys.stderr, USUAL_WIDTH), is_hex), end="\n\n", file=sys.stderr)


def _outcome(path: str, summary: DecodeSummary) -> Outcome:
    """Return the line that sums up a file. It has no record, since the report has a line for each word instead."""
    if summary.failed_words:
        parts = [f"{summary.failed_words} of {summary.words} words could not be decoded"]
    else:
        faults = f"{counted(summary.errors, 'error')} and {counted(summary.erasures, 'erasure')}"
        parts = [f"decoded {counted(summary.words, 'word')}, with {faults}"]
    if summary.erased_words:
        parts.append(f"{counted(summary.erased_words, 'word')} lay in erased flash, which reads as ff")
    if summary.inverted_frames:
        parts.append(f"{counted(summary.inverted_frames, 'frame')} came with every bit inverted, which was undone")
    if summary.lost_packets:
        parts.append(f"lost {summary.lost_packets} of {counted(summary.frames, 'packet')}")
    elif between := summary.lost_frames - summary.is_cut_off:
        parts.append(f"lost {counted(between, 'frame')} in slips or gaps")
    if summary.is_cut_off:
        parts.append("the last frame is cut off")
    if summary.skipped_bits:
        amounts = zip(divmod(summary.skipped_bits, 8), ("byte", "bit"))
        parts.append(f"skipped {' and '.join(counted(*amount) for amount in amounts if amount[0])} outside frames")
    if summary.unreadable:
        parts.append(unreadable_text(summary.unreadable))
    parts += summary.warnings
    is_notable = len(parts) > 1 or summary.errors + summary.erasures > 0
    return Outcome(path, status.LOST if summary.failed_words else status.OK, "; ".join(parts), is_notable, record=None)
