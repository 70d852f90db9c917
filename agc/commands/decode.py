"""agc decode: its options, and its work on containers. With --raw the work is in decode_raw.py."""

from __future__ import annotations

from contextlib import ExitStack
from functools import cache, partial
from typing import TYPE_CHECKING

from agc.api.devices import EMITS
from agc.commands import containers, options, status
from agc.commands.console import size_text
from agc.commands.declaring import CommandOptions, Heading, OptionGroup, choice, flag
from agc.commands.device import DeviceOptions
from agc.commands.outcomes import Outcome
from agc.io.pipes import STANDARD, Source
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.containers import Account
    from agc.commands.file_run import FileRun
    from agc.io.bad_sectors import ErasureMap
    from agc.io.output import Output


class DecodeOptions(CommandOptions):
    output = options.OUTPUT
    decoder = options.DECODER
    radius = options.RADIUS
    effort = options.EFFORT
    erasure_map = options.ERASURE_MAP

    bare_words = Heading("Bare words and text")
    form = OptionGroup(options.Form)
    code_name = options.CODE
    encoder = options.ENCODER
    emit = choice(
        "--emit",
        EMITS,
        help="With --raw, what to print for each word. The error is the received word minus the codeword, "
        "and the list has every codeword near the word.",
    )
    trace = flag("--trace", help="With --raw, show on standard error how each word is decoded, step by step.")

    device = OptionGroup(DeviceOptions)
    files = OptionGroup(options.ManyFiles)

    def after_parsing(self) -> None:
        self.device.require_raw(self.form)
        self.files.erasure_map = self.erasure_map
        if not self.form.is_raw and (self.trace or self.emit != "message" or self.effort is not None):
            raise AgcError("--trace, --effort and --emit are for bare words; add --raw")


def run(options: DecodeOptions) -> int:
    from agc.commands.file_run import FileRun, load_bad_bytes

    containers.refuse_unknown_decoder(options.decoder)
    selection = options.files.selection(options.output)
    files = FileRun(selection, is_wanted=containers.is_container_name, rename=containers.original_name)
    bad_bytes = load_bad_bytes(options.erasure_map, files)
    return files.finish(files.work_on_each("decoding", partial(_restore_file, options, bad_bytes, files)))


def _restore_file(options: DecodeOptions, bad_bytes: ErasureMap | None, files: FileRun, source: Source) -> Outcome:
    from agc.api.containers import decode_source

    with ExitStack() as stack:

        @cache
        def output() -> Output:
            """Open it late, so that an input which is no container is refused as that, whatever its name."""
            return stack.enter_context(files.destinations.open(source))

        def write(offset: int, data: Bytes) -> bool:
            return output().write_at(offset, data)

        account = decode_source(source, write, bad_bytes, options.decoder, options.radius)
        output().skip_to(account.size)  # the end may be among the ranges that are lost
        if account.ok:
            return _restored(source.path, account, output().keep())
        return _past_repair(source.path, account, files.destinations.keep_partial(output()))


def _restored(input_path: str, account: Account, output_path: str) -> Outcome:
    is_file = output_path != STANDARD
    summary = f"restored {size_text(account.size)}"
    if is_file:
        summary += f" to {output_path}"
    if account.is_damaged:
        summary += f", repairing {containers.damage_text(account)}"
    record = containers.record_of(account) | {"output": output_path}
    return Outcome(input_path, status.OK, summary, is_notable=is_file or account.is_damaged, record=record)


def _past_repair(input_path: str, account: Account, output_path: str) -> Outcome:
    summary = containers.loss_text(account)
    if output_path != STANDARD:
        summary += f"; what was saved is in {output_path}"
    record = containers.record_of(account) | {"output": output_path}
    return Outcome(input_path, status.LOST, summary, record=record)
