"""agc encode."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from agc.commands import options
from agc.commands.console import size_text
from agc.commands.containers import SUFFIX
from agc.commands.declaring import CommandOptions, OptionGroup, parsed, was_typed
from agc.commands.device import DeviceOptions
from agc.commands.outcomes import Outcome, Record
from agc.io.pipes import STANDARD, Source
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.codecs import Codec
    from agc.codes.base import Code
    from agc.commands.file_run import FileRun
    from agc.io.output import Output
    from agc.io.streams import Piece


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
    form = OptionGroup(options.Form)
    device = OptionGroup(DeviceOptions)
    files = OptionGroup(options.ManyFiles)

    def after_parsing(self) -> None:
        self.device.require_raw(self.form)
        if self.overhead is not None and was_typed("code_name"):
            raise AgcError("--overhead picks the code; leave out either it or --code")
        if self.form.is_raw and self.burst is not None:
            raise AgcError("--burst shapes the container; leave out either it or --raw")


def run(options: EncodeOptions) -> int:
    from agc.api.arguments import container_code

    name = options.code_name if options.overhead is None else None
    # A wrong encoder, layout or mask is refused before any file is touched.
    if options.form.is_raw:
        from agc.api import codecs

        stored = options.device.keywords(name, options.form)
        codec = codecs.codec(overhead=options.overhead, encoder=options.encoder, **stored)
        codec.raw_encoder.prepare()
        files = _files(options, ".raw")
        work = partial(_write_words, options, codec, files)
    else:
        code = container_code(name, options.overhead)
        code.encoder(options.encoder)
        files = _files(options, SUFFIX)
        if options.output == STANDARD and len(files.inputs) > 1:
            raise AgcError(
                "several containers cannot share one output; give -o a directory, or join the files with tar first"
            )
        work = partial(_write_container, options, code, files)
    return files.finish(files.work_on_each("encoding", work))


def _files(options: EncodeOptions, suffix: str) -> FileRun:
    from agc.commands.file_run import FileRun

    def is_wanted(name: str) -> bool:
        # Without -o the containers lie beside their inputs, where a second run must not encode them again.
        return bool(options.output) or not name.endswith(SUFFIX)

    selection = options.files.selection(options.output)
    return FileRun(selection, is_wanted=is_wanted, rename=lambda path: path + suffix, to_stdout=options.form.is_raw)


def _write_words(options: EncodeOptions, codec: Codec, files: FileRun, source: Source) -> Outcome:
    source.refuse_changes()
    with files.destinations.open(source) as output:
        _refuse_terminal(options, output)
        is_followed = output.path == STANDARD and source.path != files.inputs[-1].path
        output.write_promptly(codec.encode_source(source, is_followed))
        output.keep()
    return _outcome(codec.code_name, source, output)


def _write_container(options: EncodeOptions, code: Code, files: FileRun, source: Source) -> Outcome:
    from agc.api.containers import longest_burst

    source.refuse_changes()
    with files.destinations.open(source) as output:
        _refuse_terminal(options, output)
        output.write_all(_container(options, code, source))
        output.keep()
    outcome = _outcome(code.name, source, output)
    if options.burst and options.burst > (outlasted := longest_burst(code, output.size, options.form.is_hex)):
        outcome.summary += f"; it is too small for that --burst, and outlasts only about {size_text(outlasted)}"
        outcome.is_notable = True
    return outcome


def _container(options: EncodeOptions, code: Code, source: Source) -> Iterable[Piece]:
    from agc.api.containers import encode_source

    return encode_source(source, code, options.encoder, options.burst, options.form.is_hex)


def _refuse_terminal(options: EncodeOptions, output: Output) -> None:
    if output.is_terminal and not options.form.is_text and not options.files.common.force:
        raise AgcError("binary output would go to the terminal; redirect it, or use -o or --hex")


def _outcome(code_name: str, source: Source, output: Output) -> Outcome:
    is_file = output.path != STANDARD
    summary = f"{size_text(source.bytes_read)} to {size_text(output.size)}"
    if is_file:
        summary += f" in {output.path}"
    record: Record = {"code": code_name, "output": output.path, "size": source.bytes_read, "output_size": output.size}
    return Outcome(source.path, summary=summary, is_notable=is_file, record=record)
