"""agc join."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from agc.commands import console, options, status
from agc.commands.console import size_text
from agc.commands.declaring import CommandOptions, OptionGroup
from agc.commands.outcomes import Outcome
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.shard_files import ShardSet
    from agc.commands.file_run import FileRun


class JoinOptions(CommandOptions):
    output = options.OUTPUT
    files = OptionGroup(options.ManyFiles)

    def after_parsing(self) -> None:
        if STANDARD in self.files.paths or not (self.files.paths or self.files.files_from):
            raise AgcError("join works on files; name the shards, or their directory")


def run(given: JoinOptions) -> int:
    from agc.api.shard_files import holds_shards, set_to_join
    from agc.commands.file_run import FileRun
    from agc.commands.inputs import Input

    files = FileRun(given.files.selection(), is_wanted=holds_shards)
    shards = set_to_join([each.path for each in files.inputs])
    files.inputs = [Input(shards.original.name, "")]
    job = partial(_join, given.output, files, shards)
    return files.finish(files.work_on_each("joining", lambda source: job(), {shards.original.name: job}))


def _join(output: str | None, files: FileRun, shards: ShardSet) -> Outcome:
    from agc.api.shard_files import join_set
    from agc.commands import shard_report

    paths, selection = [file.path for file in shards.files], files.selection
    files.keep_report_off(paths)
    files.destinations.add_inputs(paths)
    with console.progress_bar(selection.quiet or output == STANDARD) as progress:
        report = join_set(shards, output, selection.force, progress, files.destinations.claim_for_data)
    shard_report.tell_left_out(report, selection.quiet)
    [path] = report.written
    record = shard_report.record_of(report) | {"output": path}
    if not report.is_repairable:
        saved = f"; what was saved is in {path}" * (path != STANDARD)
        return Outcome(report.name, status.LOST, shard_report.past_repair_text(report) + saved, record=record)
    summary = f"restored {size_text(report.size)}" + f" to {path}" * (path != STANDARD)
    if report.damaged or report.missing:
        summary += f", with {shard_report.damage_text(report)}"
    return Outcome(report.name, summary=summary, is_notable=path != STANDARD or bool(report.damaged), record=record)
