"""agc encode."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.commands import options
from agc.commands.console import size_text
from agc.commands.containers import SUFFIX
from agc.commands.declaring import CommandOptions, Group, parsed, was_typed
from agc.commands.file_run import FileRun
from agc.commands.options import Device
from agc.commands.outcomes import Outcome, Record
from agc.formats.container import hex, writer
from agc.formats.container.format import code_for_overhead
from agc.formats.raw.binary import Binary, Side, in_whole_frames
from agc.formats.raw.conventions import Frames, Rows
from agc.formats.raw.text import side_of
from agc.io import text
from agc.io.output import Output
from agc.io.pipes import STANDARD, Source
from agc.io.streams import peek
from agc.io.text import Pace
from agc.support.arrays import Bytes, Words
from agc.support.errors import AgcError
from agc.support.threads import in_order

# The options of agc encode.


class EncodeOptions(CommandOptions):
    code_name = options.CODE
    overhead = parsed(
        "--overhead",
        options.overhead,
        metavar="P%",
        help="In place of -c, pick a code that makes the file at most this much larger, such as 30%.",
    )
    burst = parsed(
        "--burst",
        options.byte_count,
        metavar="SIZE",
        help="Make the container survive the loss of this many bytes in a row, such as 8M. That takes more memory, "
        "and with the default code a file of 10 times this size.",
    )
    encoder = options.ENCODER
    output = options.OUTPUT
    form = Group(options.Form)
    device = Group(Device)
    files = Group(options.ManyFiles)

    def after_parsing(self) -> None:
        self.device.require_raw(self.form)
        if self.overhead is not None and was_typed("code_name"):
            raise AgcError("--overhead picks the code; leave out either it or --code")
        if self.form.is_raw and self.burst is not None:
            raise AgcError("--burst shapes the container; leave out either it or --raw")


_TEXT_SAMPLE = 4096  # bytes of an input from which to guess whether it is text


def run(options: EncodeOptions) -> int:
    code = registry.code(options.code_name if options.overhead is None else code_for_overhead(options.overhead))
    code.encoder(options.encoder)  # refuses a wrong one before any file is touched
    words = side_of(code, True, options.form.base, options.device.conventions)  # and so for a wrong layout or mask
    is_raw = options.form.is_raw
    suffix = ".raw" if is_raw else SUFFIX

    def is_wanted(name: str) -> bool:
        # Without -o the containers lie beside their inputs, where a second run must not encode them again.
        return bool(options.output) or not name.endswith(SUFFIX)

    selection = options.files.selection(options.output)
    files = FileRun(selection, is_wanted=is_wanted, rename=lambda path: path + suffix, to_stdout=is_raw)
    if options.output == STANDARD and len(files.inputs) > 1 and not is_raw:
        raise AgcError("several containers cannot share one output; give -o a folder, or join the files with tar first")
    return files.finish(files.work_on_each("encoding", partial(_encode_file, options, words, files)))


def _encode_file(options: EncodeOptions, words: Side, files: FileRun, source: Source) -> Outcome:
    code = words.code
    source.refuse_changes()
    with files.destinations.open(source) as output:
        if output.is_terminal and not options.form.is_text and not files.selection.force:
            raise AgcError("binary output would go to the terminal; redirect it, or use -o or --hex")
        if options.form.is_raw:
            is_followed = output.path == STANDARD and source.path != files.inputs[-1].path
            output.write_promptly(_bare_words(options, words, source, is_followed))
        else:
            output.write_all(_container(options, code, source))
        output.keep()
    return _outcome(options, code, source, output)


def _container(options: EncodeOptions, code: Code, source: Source) -> Iterable[bytes | Bytes]:
    frames = writer.encode(source, code, options.encoder, options.burst)
    return hex.to_hex(frames) if options.form.is_hex else frames


def _bare_words(options: EncodeOptions, word_side: Side, source: Source, is_followed: bool) -> Iterator[bytes | Bytes]:
    """The words of the input's messages, as they are stored. `is_followed`: another file's words come right after."""
    code = word_side.code
    message_side = side_of(code, False, options.form.base, word_side.conventions)
    # Text needs no sample, and a line that is typed must not wait for one.
    sample, stream = (b"", source) if options.form.is_text else peek(source, _TEXT_SAMPLE)

    is_packed = options.encoder == "systematic" and word_side.storage.has_packed_bits
    packed = code.packed if is_packed and isinstance(message_side, Binary) else None

    def encode_rows(messages: Frames | Rows) -> bytes | Bytes:
        if isinstance(messages, Frames):
            plain = _packed_words(code, message_side.storage.plain_bytes(messages.data))
            return word_side.storage.frames_of_plain(plain).reshape(-1)
        if messages.padding and is_followed:
            raise AgcError("its short last word would run into the next file's words; give -o a folder")
        words = code.encode_plain(messages.symbols, options.encoder)
        return word_side.render(Rows(words, padding=messages.padding))

    pace = Pace(source.descriptor)
    try:
        parts: Iterator[Frames | Rows]
        if packed and isinstance(message_side, Binary):
            parts = message_side.read_packed(stream)
        else:
            parts = in_whole_frames(message_side.read(stream, pace=pace), message_side)
        yield from in_order(encode_rows, parts, is_ready=pace.is_ready)
    except AgcError as error:
        # Any bytes can be messages, so their looks count only once they have failed.
        cure = text.cure_for_dump(sample)
        if cure:
            raise AgcError(cure) from None
        if text.hex_share(sample) == 1:
            cause = str(error).partition(";")[0]
            raise AgcError(f"the input looks like hex or decimal text; add --hex or --dec ({cause})") from None
        raise


def _packed_words(code: Code, messages: Bytes) -> Bytes:
    assert code.packed
    words = code.packed.encode(messages)

    def pick(sample: slice) -> tuple[Words, Words]:
        return np.unpackbits(messages[sample], axis=1, count=code.k), np.unpackbits(words[sample], axis=1, count=code.n)

    code.sampler("systematic").check(len(words), pick)
    return words


def _outcome(options: EncodeOptions, code: Code, source: Source, output: Output) -> Outcome:
    is_file = output.path != STANDARD
    summary = f"{size_text(source.bytes_read)} to {size_text(output.size)}"
    if is_file:
        summary += f" in {output.path}"
    outlasted = _longest_burst(code, output.size, options.form.is_text)
    is_too_small = options.burst is not None and options.burst > outlasted
    if is_too_small:
        summary += f"; it is too small for that --burst, and outlasts only about {size_text(outlasted)}"
    record: Record = {"code": code.name, "output": output.path, "size": source.bytes_read, "output_size": output.size}
    return Outcome(source.path, summary=summary, is_notable=is_file or is_too_small, record=record)


def _longest_burst(code: Code, output_size: int, is_hex: bool) -> int:
    """About how many bytes in a row a container can lose: the same share as each of its words can."""
    container_size = output_size // 2 if is_hex else output_size
    return container_size * (code.distance_bound - 1) * code.height // code.n
