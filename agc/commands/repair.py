"""agc repair."""

from __future__ import annotations

import os
from functools import partial

from agc.commands import console, containers, options, sets, status
from agc.commands.console import cause_and_cure, counted, for_shell, size_text
from agc.commands.declaring import CommandOptions, Group, Heading, flag, path
from agc.commands.file_run import FileRun, as_disk, load_bad_bytes
from agc.commands.outcomes import Outcome, Record
from agc.commands.sets import SetJob
from agc.formats.container import healing, reader
from agc.formats.container.reader import Account
from agc.formats.side_file.report import Progress, Report
from agc.io.bad_sectors import ErasureMap
from agc.io.output import Output, descriptor_named
from agc.io.pipes import STANDARD, Source
from agc.support.errors import AgcError

# The options of agc repair.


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
    base = options.BASE
    memory = options.MEMORY

    containers = Heading("For containers")
    erasure_map = options.ERASURE_MAP
    files = Group(options.ManyFiles)

    def after_parsing(self) -> None:
        self.files.erasure_map = self.erasure_map
        if STANDARD in self.files.paths or not (self.files.paths or self.files.files_from):
            raise AgcError("repair works on files; name a side file or a container, or decode a stream")
        if self.undo and (self.no_undo or self.only or self.output or self.files.common.force or self.files.recursive):
            raise AgcError("--undo takes back a whole run; give it without -f, -o, -r, --only and --no-undo")
        if self.output in (STANDARD, ""):
            raise AgcError("repair writes files; give -o a folder")


def run(options: RepairOptions) -> int:
    if options.undo:
        return _undo(options)
    folder = options.output and os.path.join(options.output, "")  # with a slash, it cannot be taken for a file
    if options.output and os.path.lexists(options.output) and not os.path.isdir(options.output):
        raise AgcError(f"{options.output} is not a folder; give -o a folder")
    files, side_files = sets.find_files(options.files.selection(folder), "repair")
    for_side_files = sets.given(
        {"--only": options.only, "--no-undo": options.no_undo, "--base": options.base, "--memory": options.memory}
    )
    sets.check_flags(files, side_files, for_side_files, sets.given({"--erasure-map": options.erasure_map}))
    bad_bytes = load_bad_bytes(options.erasure_map, files)
    job = SetJob(files, partial(_repair_set, options), is_repair=True, base=options.base, only=options.only)
    heal = partial(_heal_into_folder if folder else _heal_in_place, bad_bytes, files)
    return files.finish(files.work_on_each("repairing", heal, job.for_each(side_files)))


def _repair_set(options: RepairOptions, side_file: str, progress: Progress) -> Report:
    from agc.formats.side_file.repair import repair

    return repair(
        side_file,
        base=options.base,
        output=options.output,
        force=options.files.common.force,
        only=options.only,
        no_undo=options.no_undo,
        memory=options.memory,
        progress=progress,
    )


def _undo(options: RepairOptions) -> int:
    """Only the records are needed for this, so the side file itself may be gone."""
    files = FileRun(options.files.selection())
    jobs = {each.path: partial(_undo_on_set, options, files, each.path) for each in files.inputs}
    return files.finish(files.work_on_each("undoing", lambda source: jobs[source.path](), jobs))


def _undo_on_set(options: RepairOptions, files: FileRun, path: str) -> Outcome:
    from agc.formats.side_file.undo import undo

    quiet = files.selection.quiet
    undone = undo(path, base=options.base, progress=partial(console.progress, quiet=quiet))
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


def _heal_in_place(bad_bytes: ErasureMap | None, files: FileRun, source: Source) -> Outcome:
    """It is read once without writing, so that an intact one needs neither space nor the right to write."""
    has_name = os.path.isfile(source.path) and descriptor_named(source.path) is None
    if not has_name or source.descriptor is None or source.stat is None:
        raise AgcError("only an ordinary file can be replaced; give -o a folder")
    source.refuse_changes()
    disk = as_disk(source, bad_bytes)
    with sets.as_container(source.path):
        found = reader.decode(disk or source, lambda offset, data: None, bad_bytes)
    if not found.ok:
        return _past_repair(source.path, found)
    if not found.is_damaged:
        return Outcome(source.path, summary="intact; nothing needed repair", is_notable=True, record=_record(found))

    assert disk is not None
    os.lseek(source.descriptor, 0, os.SEEK_SET)
    source.count(-source.bytes_read)  # the bar begins again
    with Output(source.path, force=True, source=source.stat) as output:
        # The sectors that have just failed are not tried again.
        account = healing.heal(as_disk(source, disk.bad_bytes) or source, output.write, bad_bytes)
        if not account.ok:
            return _past_repair(source.path, account)
        surplus = source.stat.st_size - output.size
        if surplus > 0 and not containers.is_container_name(source.path) and not files.selection.force:
            # It may be an archive or a disk image, of which the container is only a part.
            raise AgcError(f"{size_text(surplus)} of it is no part of the container; add -f to drop that, or use -o")
        source.check_unchanged()
        output.take_owner_of_source()
        output.keep()
    return _healed(source.path, found, source.path)


def _heal_into_folder(bad_bytes: ErasureMap | None, files: FileRun, source: Source) -> Outcome:
    with files.destinations.open(source) as output, sets.as_container(source.path):
        account = healing.heal(as_disk(source, bad_bytes) or source, output.write, bad_bytes)
        if not account.ok:
            return _past_repair(source.path, account)
        return _healed(source.path, account, output.keep())


def _healed(path: str, account: Account, output_path: str) -> Outcome:
    summary = f"repaired {containers.damage_text(account)}" if account.is_damaged else "intact"
    if output_path != path:
        summary += f"; wrote {output_path}"
    record = _record(account) | {"output": output_path, "repaired": account.is_damaged}
    return Outcome(path, summary=summary, is_notable=True, record=record)


def _past_repair(path: str, account: Account) -> Outcome:
    command = f"agc decode {for_shell(path)}" + ("" if containers.is_container_name(path) else " -o FILE")
    summary = f"{containers.loss_text(account)}; nothing was changed; to save what is left: {command}"
    return Outcome(path, status.LOST, summary, record=_record(account))


def _record(account: Account) -> Record:
    return containers.record_of(account) | {"repaired": False}
