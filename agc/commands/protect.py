"""agc protect."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from agc.codes.names import DEFAULT_CODE
from agc.commands import console, options, status
from agc.commands.console import size_text
from agc.commands.declaring import (
    PATH,
    Argument,
    CommandOptions,
    Heading,
    OptionGroup,
    flag,
    parsed,
    path,
    repeated,
    was_typed,
)
from agc.commands.outcomes import Record
from agc.io.output import Output
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError
from agc.support.layout import counted
from agc.support.shell import suggested

if TYPE_CHECKING:
    from agc.api.files import Protected


class ProtectOptions(CommandOptions):
    paths: Argument[tuple[str, ...]] = Argument(nargs=-1, type=PATH, metavar="PATH...")
    output = path("-o", "--output", help="Give the side file this name. Default: PATH.agp.")
    update = flag(
        "--update",
        help="Bring an existing side file up to date with the files that you have added, edited or deleted. It "
        "refuses if any other file is damaged.",
    )
    accept = repeated(
        "--accept",
        metavar="GLOB",
        help="With --update, take the files that match as they are now, though they look damaged. You may give it "
        "several times.",
    )
    dry_run = flag("--dry-run", help="With --update, list what would be taken in, and write nothing.")
    no_undo = options.NO_UNDO
    overhead = parsed(
        "--overhead",
        options.overhead,
        metavar="P%",
        help="In place of -c, pick a code whose parity is at most this share of the data, from 1% up. The default "
        "code takes about 15%.",
    )
    code_name = options.CODE
    exclude = repeated(
        "--exclude",
        metavar="GLOB",
        help="Leave out the files and directories whose names match this pattern. You may give it several times.",
    )
    base = options.BASE
    memory = options.MEMORY

    large_sets = Heading("For large sets")
    groups = flag(
        "--groups",
        help="Make PATH.agp a directory of side files, each for a group of files. Memory stays small, and an update "
        "rewrites only the groups that changed. But parity serves one group, so a hole may be 13% of a group, and "
        "not of the set.",
    )
    group_size = parsed(
        "--group-size",
        options.byte_count,
        metavar="SIZE",
        help="Put at most this much data in a group, which implies --groups. Default: 1G.",
    )
    cluster = options.CLUSTER

    reports = Heading("Reports")
    reporting = OptionGroup(options.Reporting)
    common = OptionGroup(options.Common)

    def after_parsing(self) -> None:
        self.is_code_typed = was_typed("code_name")
        if self.overhead is not None and self.is_code_typed:
            raise AgcError("--overhead picks the code; leave out either it or --code")
        if not self.paths or STANDARD in self.paths:
            raise AgcError("a side file needs files that stay in place; name a file or directory, or encode a stream")
        if self.output == STANDARD:
            raise AgcError("a side file cannot go to standard output; give -o a file name")
        if self.update and (self.output is not None or len(self.paths) > 1):
            raise AgcError("--update keeps the paths that the side file holds; name only the side file, without -o")
        if not self.update and (self.accept or self.dry_run or self.no_undo):
            raise AgcError("--accept, --dry-run and --no-undo are for an update; add --update")
        if len(self.paths) > 1 and self.output is None:
            raise AgcError("several paths make one set; name its side file with -o")


_MOST_SKIPPED = 3  # that are named in the message; the report has them all


def run(given: ProtectOptions) -> int:
    report = given.reporting.destination
    if report and report != STANDARD:
        _check_report(report, given)
    protected = _protect(given)
    undo = suggested("repair --undo", protected.side_file, given.base)
    if not given.common.quiet:
        if protected.skipped:
            console.say(_skipped_text(protected.skipped))
        for change in _changes(protected):
            console.say(change)
        console.say(_summary(protected, given))
        if protected.undo_record:
            folder = os.path.dirname(protected.undo_record)
            what = "what was replaced" if protected.group_count else "the old side file"
            console.say(f"{what} ({size_text(protected.undo_size)}) is kept in {folder}, for {undo}")
    if lost := protected.lost_groups:
        others = f", like {counted(len(lost) - 1, 'other group')}" if lost[1:] else ""
        console.say(f"warning: {lost[0]} was lost{others}, so nothing could repair its files before this update")
    for warning in protected.warnings:
        way_back = f"; if that is an accident, run {undo} and then repair -f" if protected.undo_record else ""
        console.say(f"warning: {warning}{way_back}")
    if report:  # only now, or its scratch file might have become part of the set
        with Output(report, given.common.force) as output:
            output.write(json.dumps(_record(protected)).encode() + b"\n")
            output.keep()
    return status.OK


def _protect(given: ProtectOptions) -> Protected:
    from agc.api.files import protect

    # An update keeps its code unless the command line names another, whatever $AGC_CODE says.
    is_code_chosen = given.is_code_typed or not (given.update or given.code_name == DEFAULT_CODE)
    with console.progress_bar(given.common.quiet) as progress:
        return protect(
            given.paths,
            given.output,
            base=given.base,
            code=given.code_name if is_code_chosen and given.overhead is None else None,
            overhead=given.overhead,
            exclude=given.exclude,
            memory=given.memory,
            force=given.common.force,
            update=given.update,
            accept=given.accept,
            dry_run=given.dry_run,
            no_undo=given.no_undo,
            groups=given.groups,
            group_size=given.group_size,
            cluster=given.cluster,
            progress=progress,
        )


def _check_report(report: str, given: ProtectOptions) -> None:
    """Refuse, before the work, a report that would replace the side file or what it protects, even with --force."""
    from agc.api.files import beside, protected_paths, side_file_of

    side_file = given.output or (side_file_of if given.update else beside)(given.paths[0])
    real_report = os.path.realpath(report)
    if os.path.realpath(side_file) in (real_report, os.path.dirname(real_report)):
        raise AgcError(f"{report} is the side file; give the report another name")
    if os.path.isfile(report):
        paths = map(os.path.realpath, protected_paths(side_file, given.base) if given.update else given.paths)
        if any(Path(real_report).is_relative_to(path) for path in paths):
            raise AgcError(f"{report} is an input; choose another name or folder")
    with Output(report, given.common.force):
        pass  # it refuses a name that is taken, or cannot be written


def _changes(protected: Protected) -> Iterator[str]:
    """Yield a line for each file that an update has taken in."""
    moved = protected.moved_files
    new_names = set(moved.values())
    yield from (f"added    {name}" for name in protected.added_files if name not in new_names)
    yield from (f"moved    {name} to {new_name}" for name, new_name in moved.items())
    yield from (f"edited   {name}" for name in protected.edited_files if name not in moved or name not in new_names)
    yield from (f"deleted  {name}" for name in protected.deleted_files if name not in moved)


def _summary(protected: Protected, given: ProtectOptions) -> str:
    files = f"{counted(protected.files, 'file')} ({size_text(protected.size)})"
    if given.dry_run:
        text = f"{protected.side_file}: nothing was written; it would protect {files}"
    else:
        text = f"{protected.side_file}: protects {files} with {size_text(protected.side_size)}"
        if protected.side_size < protected.size:  # beside a tiny set, the share would only alarm
            text += f" ({protected.side_size / protected.size:.1%})"
        if protected.group_count:
            text += f" in {counted(protected.group_count, 'group')}"
            text += f", {protected.written_groups} of them written" * (protected.written_groups < protected.group_count)
    if given.update:
        counts = Counter(change.split()[0] for change in _changes(protected))
        text += f"; {', '.join(f'{count} {change}' for change, count in counts.items()) or 'no file has changed'}"
    return text


def _skipped_text(skipped: list[str]) -> str:
    names = ", ".join(skipped[:_MOST_SKIPPED])
    if len(skipped) > _MOST_SKIPPED:
        names += f" and {len(skipped) - _MOST_SKIPPED} more (--json lists all)"
    return f"symbolic links, special files and agc's own leftovers are not protected; skipped {names}"


def _record(protected: Protected) -> Record:
    return {
        "file": protected.side_file,
        "ok": True,
        "code": protected.code,
        "files": protected.files,
        "size": protected.size,
        "output": protected.side_file,
        "output_size": protected.side_size,
        "skipped": protected.skipped,
        "added": protected.added,
        "edited": protected.edited,
        "deleted": protected.deleted,
        "added_files": protected.added_files,
        "edited_files": protected.edited_files,
        "deleted_files": protected.deleted_files,
        "moved_files": protected.moved_files,
        "warnings": protected.warnings,
        "undo_record": protected.undo_record,
        "undo_size": protected.undo_size,
        "group_count": protected.group_count,
        "written_groups": protected.written_groups,
        "lost_groups": protected.lost_groups,
    }
