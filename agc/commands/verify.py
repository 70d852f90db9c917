"""agc verify."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from agc.commands import console, containers, options, sets, status
from agc.commands.console import margin_text, plain
from agc.commands.declaring import CommandOptions, Group, Heading, flag
from agc.commands.file_run import as_disk, load_bad_bytes
from agc.commands.outcomes import Outcome, Selection, exit_status, show_table
from agc.commands.sets import SetJob
from agc.formats.container import reader
from agc.io.bad_sectors import ErasureMap
from agc.io.pipes import STANDARD, Source

if TYPE_CHECKING:
    from agc.formats.side_file.report import Progress, Report

# The options of agc verify.


class VerifyOptions(CommandOptions):
    side_files = Heading("For side files")
    deep = flag(
        "--deep",
        help="Also compute the parity afresh from the files and compare it, rather than rely on the checksums alone.",
    )
    only = options.ONLY
    base = options.BASE
    memory = options.MEMORY

    containers = Heading("For containers")
    decoder = options.DECODER
    erasure_map = options.ERASURE_MAP
    files = Group(options.ManyFiles)

    def after_parsing(self) -> None:
        self.files.erasure_map = self.erasure_map


def run(options: VerifyOptions) -> int:
    containers.refuse_unknown_decoder(options.decoder)
    files, side_files = sets.find_files(options.files.selection(), "verify")
    decoder = None if options.decoder == "auto" else options.decoder
    for_side_files = sets.given(
        {"--deep": options.deep, "--only": options.only, "--base": options.base, "--memory": options.memory}
    )
    for_containers = sets.given({"--decoder": decoder, "--erasure-map": options.erasure_map})
    sets.check_flags(files, side_files, for_side_files, for_containers)
    bad_bytes = load_bad_bytes(options.erasure_map, files)
    job = SetJob(files, partial(_verify_set, options), is_repair=False, base=options.base, only=options.only)
    outcomes = files.work_on_each("verifying", partial(_verify_container, options, bad_bytes), job.for_each(side_files))
    _tell(outcomes, files.selection)
    return exit_status(outcomes)


def _verify_set(options: VerifyOptions, side_file: str, progress: Progress) -> Report:
    from agc.formats.side_file.repair import verify

    return verify(
        side_file, base=options.base, deep=options.deep, only=options.only, memory=options.memory, progress=progress
    )


def _verify_container(options: VerifyOptions, bad_bytes: ErasureMap | None, source: Source) -> Outcome:
    """Decode it, and throw the data away."""
    stream = as_disk(source, bad_bytes) or source
    with sets.as_container(source.path):
        account = reader.decode(stream, lambda offset, data: None, bad_bytes, options.decoder)
    record = containers.record_of(account)
    if not account.ok:
        return Outcome(source.path, status.LOST, containers.loss_text(account), record=record)
    margin = margin_text(account.margin)
    if account.is_damaged:
        summary = f"repairable, with {containers.damage_text(account)}; {margin}"
        return Outcome(source.path, status.REPAIRABLE, summary, record=record)
    return Outcome(source.path, status.OK, f"intact; {margin}", record=record)


def _tell(outcomes: Sequence[Outcome], selection: Selection) -> None:
    """The states are this command's result, so they go to standard output, unless the report does."""
    if len(outcomes) == 1 and outcomes[0].is_told:
        return
    unreadable = [outcome for outcome in outcomes if outcome.status == status.BAD_INPUT]
    is_one_unreadable_file = len(outcomes) == len(unreadable) == 1
    if selection.quiet or selection.report == STANDARD or is_one_unreadable_file:
        for outcome in unreadable:
            console.say(f"{outcome.path}: {outcome.summary}")
    elif len(outcomes) == 1:
        print(plain(f"{outcomes[0].path}: {outcomes[0].summary}"))
    else:
        show_table(outcomes, stderr=False)
