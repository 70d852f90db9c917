"""agc verify."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

from agc.commands import console, containers, status
from agc.commands.files.bad_bytes import as_disk, load_bad_bytes
from agc.commands.files.outcomes import Outcome, exit_status, show_table
from agc.commands.files.run import FileRun
from agc.commands.files.selection import STANDARD, Selection
from agc.commands.files.source import Source
from agc.commands.options.verify import VerifyOptions
from agc.commands.wording import plain
from agc.formats.container import reader
from agc.formats.erasure_map import ErasureMap


def run(options: VerifyOptions) -> int:
    containers.refuse_unknown_decoder(options.decoder)
    files = FileRun(options.files.selection(), is_wanted=containers.is_container_name)
    bad_bytes = load_bad_bytes(options.erasure_map, files)
    outcomes = files.work_on_each("verifying", partial(_verify_file, options, bad_bytes))
    _tell(outcomes, files.selection)
    return exit_status(outcomes)


def _verify_file(options: VerifyOptions, bad_bytes: ErasureMap | None, source: Source) -> Outcome:
    """Decode it, and throw the data away."""
    account = reader.decode(as_disk(source, bad_bytes) or source, lambda offset, data: None, bad_bytes, options.decoder)
    record = containers.record_of(account)
    if not account.ok:
        return Outcome(source.path, status.LOST, containers.loss_text(account), record=record)
    margin = f"{int(100 * account.margin)}% of the margin is left"
    if account.is_damaged:
        summary = f"repairable, with {containers.damage_text(account)}; {margin}"
        return Outcome(source.path, status.REPAIRABLE, summary, record=record)
    return Outcome(source.path, status.OK, f"intact; {margin}", record=record)


def _tell(outcomes: Sequence[Outcome], selection: Selection) -> None:
    """The states are this command's result, so they go to standard output, unless the report does."""
    unreadable = [outcome for outcome in outcomes if outcome.status == status.BAD_INPUT]
    is_one_unreadable_file = len(outcomes) == len(unreadable) == 1
    if selection.quiet or selection.report == STANDARD or is_one_unreadable_file:
        for outcome in unreadable:
            console.say(f"{outcome.path}: {outcome.summary}")
    elif len(outcomes) == 1:
        print(plain(f"{outcomes[0].path}: {outcomes[0].summary}"))
    else:
        show_table(outcomes, stderr=False)
