"""agc verify."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from agc.commands import console, options, status
from agc.commands.console import margin_text, plain
from agc.commands.declaring import CommandOptions, Heading, OptionGroup, flag, parsed
from agc.commands.outcomes import Outcome, Selection, exit_status, show_table
from agc.io.pipes import STANDARD, Source

if TYPE_CHECKING:
    from collections.abc import Sequence

    from agc.commands.file_run import FileRun
    from agc.io.bad_sectors import ErasureMap


class VerifyOptions(CommandOptions):
    side_files = Heading("For side files")
    deep = flag(
        "--deep",
        help="Also compute the parity afresh from the files and compare it, rather than rely on the checksums alone.",
    )
    only = options.ONLY
    oldest = parsed(
        "--oldest",
        options.rate,
        metavar="P%",
        help="Of a set in groups, check only this share: the groups that were checked longest ago.",
    )
    base = options.BASE
    memory = options.MEMORY
    cluster = options.CLUSTER

    containers = Heading("For containers")
    decoder = options.DECODER
    erasure_map = options.ERASURE_MAP
    files = OptionGroup(options.ManyFiles)

    def after_parsing(self) -> None:
        self.files.erasure_map = self.erasure_map


def run(given: VerifyOptions) -> int:
    from agc.commands import containers
    from agc.commands.file_run import load_bad_bytes
    from agc.commands.sets import MixedRun

    containers.refuse_unknown_decoder(given.decoder)
    files = MixedRun(given.files.selection(), "verify")
    files.check_flags(
        {"--deep": given.deep, "--only": given.only, "--base": given.base, "--memory": given.memory}
        | {"--oldest": given.oldest, "--cluster": given.cluster},
        {"--decoder": given.decoder != "auto", "--erasure-map": given.erasure_map},
    )
    on_container = partial(_verify_container, given.decoder, load_bad_bytes(given.erasure_map, files))
    on_sets = files.jobs_on_shards("verify") | files.jobs_on_sets(partial(_verify_set, given, files))
    outcomes = files.work_on_each("verifying", on_container, on_sets)
    _tell(outcomes, files.selection)
    return exit_status(outcomes)


def _verify_set(given: VerifyOptions, files: FileRun, side_file: str) -> Outcome:
    from agc.api.files import verify
    from agc.commands.set_report import SetSummary, outcome_of_set

    with console.progress_bar(files.selection.quiet) as progress:
        report = verify(
            side_file,
            base=given.base,
            deep=given.deep,
            only=given.only,
            oldest=given.oldest,
            memory=given.memory,
            cluster=given.cluster,
            progress=progress,
        )
    return outcome_of_set(files, SetSummary(report, is_repair=False, base=given.base, only=given.only))


def _verify_container(decoder: str, bad_bytes: ErasureMap | None, source: Source) -> Outcome:
    from agc.api.container_files import verify
    from agc.commands import containers

    account = verify(source, bad_bytes, decoder)
    record = containers.record_of(account)
    if not account.ok:
        return Outcome(source.path, status.LOST, containers.loss_text(account), record=record)
    margin = margin_text(account.margin)
    if account.is_damaged:
        summary = f"repairable, with {containers.damage_text(account)}; {margin}"
        return Outcome(source.path, status.REPAIRABLE, summary, record=record)
    return Outcome(source.path, status.OK, f"intact; {margin}", record=record)


def _tell(outcomes: Sequence[Outcome], selection: Selection) -> None:
    """Print the states. They are this command's result, so they go to standard output, unless the report does."""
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
