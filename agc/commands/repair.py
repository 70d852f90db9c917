"""agc repair."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING

from agc.commands import console, options, status
from agc.commands.console import cause_and_cure
from agc.commands.declaring import CommandOptions, Heading, OptionGroup, flag, path
from agc.commands.outcomes import Outcome, Record
from agc.io.pipes import STANDARD, Source
from agc.support.errors import AgcError
from agc.support.layout import counted
from agc.support.shell import for_shell

if TYPE_CHECKING:
    from agc.commands.file_run import FileRun
    from agc.io.bad_sectors import ErasureMap


class RepairOptions(CommandOptions):
    output = path(
        "-o",
        "--output",
        metavar="DIR",
        help="Write a repaired copy of everything under DIR, and leave the originals as they are.",
    )

    side_files = Heading("For side files")
    undo = flag(
        "--undo",
        help="Put back what the last repair or update replaced, moved or made. Each further run goes one further back.",
    )
    no_undo = options.NO_UNDO
    only = options.ONLY
    copy = path(
        "--from",
        metavar="DIR",
        help="Take good sectors from another copy of the set, whose base directory this is. It is only read.",
    )
    base = options.BASE
    memory = options.MEMORY
    cluster = options.CLUSTER

    containers = Heading("For containers")
    erasure_map = options.ERASURE_MAP
    files = OptionGroup(options.ManyFiles)

    def after_parsing(self) -> None:
        self.files.erasure_map = self.erasure_map
        if STANDARD in self.files.paths or not (self.files.paths or self.files.files_from):
            raise AgcError("repair works on files; name a side file or a container, or decode a stream")
        if self.undo and (self.no_undo or self.only or self.output or self.files.common.force or self.files.recursive):
            raise AgcError("--undo takes back a whole run; give it without -f, -o, -r, --only and --no-undo")
        if self.undo and (self.copy or self.cluster):
            raise AgcError("--undo needs only its record; give it without --from and --cluster")
        if self.output in (STANDARD, ""):
            raise AgcError("repair writes files; give -o a directory")


def run(given: RepairOptions) -> int:
    from agc.commands.file_run import FileRun, load_bad_bytes
    from agc.commands.sets import MixedRun

    if given.undo:  # this needs only the records, so the side file itself may be gone
        files = FileRun(given.files.selection())
        undos = {each.path: partial(_undo, given, each.path) for each in files.inputs}
        return files.finish(files.work_on_each("undoing", lambda source: undos[source.path](), undos))
    if given.output and os.path.lexists(given.output) and not os.path.isdir(given.output):
        raise AgcError(f"{given.output} is not a directory; give -o a directory")
    # With a slash, the output cannot be taken for a file.
    files = MixedRun(given.files.selection(given.output and os.path.join(given.output, "")), "repair")
    files.check_flags(
        {"--only": given.only, "--no-undo": given.no_undo, "--base": given.base, "--memory": given.memory}
        | {"--from": given.copy, "--cluster": given.cluster},
        {"--erasure-map": given.erasure_map},
    )
    on_container = partial(_repair_container, files, load_bad_bytes(given.erasure_map, files))
    on_sets = files.jobs_on_shards("repair") | files.jobs_on_sets(partial(_repair_set, given, files))
    return files.finish(files.work_on_each("repairing", on_container, on_sets))


def _repair_set(given: RepairOptions, files: FileRun, side_file: str) -> Outcome:
    from agc.api.files import repair
    from agc.commands.set_report import SetSummary, outcome_of_set

    force = files.selection.force
    with console.progress_bar(files.selection.quiet) as progress:
        report = repair(
            side_file,
            base=given.base,
            output=given.output,
            force=force,
            only=given.only,
            from_=given.copy,
            no_undo=given.no_undo,
            memory=given.memory,
            cluster=given.cluster,
            progress=progress,
        )
    return outcome_of_set(files, SetSummary(report, is_repair=True, base=given.base, only=given.only, force=force))


def _repair_container(files: FileRun, bad_bytes: ErasureMap | None, source: Source) -> Outcome:
    from agc.api.container_files import repair, repair_into
    from agc.commands import containers

    output_path = source.path
    if files.selection.output is None:
        account = repair(source, bad_bytes, files.selection.force)
    else:
        with files.destinations.open(source) as output:
            account = repair_into(source, output, bad_bytes)
            output_path = output.keep() if account.ok else output_path
    record = containers.record_of(account) | {"repaired": account.ok and account.is_damaged}
    if not account.ok:
        command = (
            f"agc decode {for_shell(source.path)}{'' if containers.is_container_name(source.path) else ' -o FILE'}"
        )
        summary = f"{containers.loss_text(account)}; nothing was changed; to save what is left: {command}"
        return Outcome(source.path, status.LOST, summary, record=record)
    if files.selection.output is None and not account.is_damaged:
        return Outcome(source.path, summary="intact; nothing needed repair", is_notable=True, record=record)
    summary = f"repaired {containers.damage_text(account)}" if account.is_damaged else "intact"
    summary += f"; wrote {output_path}" if output_path != source.path else ""
    return Outcome(source.path, summary=summary, is_notable=True, record=record | {"output": output_path})


def _undo(given: RepairOptions, path: str) -> Outcome:
    from agc.api.files import repair

    quiet = given.files.common.quiet
    with console.progress_bar(quiet) as progress:
        undone = repair(path, undo=True, base=given.base, progress=progress)
    if not quiet:
        removed = set(undone.removed)
        for name in undone.put_back:
            console.say(f"{'removed' if name in removed else 'put back':10}  {name}")
    for name in undone.changed:
        console.say(f"left alone  {name}, which has changed since")
    errors = {name: cause_and_cure(error) for name, error in undone.errors.items()}
    for name, error in errors.items():
        console.say(f"FAILED      {name}: {error}")
    if undone.kept:
        console.say(f"the side file may not restore again what this undo took away, so {undone.kept} has a copy")
    if undone.ok:
        summary = f"the {undone.run} is undone" if undone.put_back else f"the {undone.run} has left nothing to put back"
    else:
        summary = f"the {undone.run} is undone only in part, and the rest stays in {undone.record}"
    summary += f"; {counted(undone.older, 'earlier run')} can be undone too" if undone.older else ""
    record: Record = {"ok": undone.ok, "put_back": undone.put_back, "changed": undone.changed, "errors": errors}
    more = {"removed": undone.removed, "kept": undone.kept, "older": undone.older}
    exit_status = status.BAD_INPUT if errors else status.EDITED if undone.changed else status.OK
    return Outcome(undone.side_file, exit_status, summary, is_notable=True, record=record | more)
