"""Verifying and repairing a set. Both scan it and work out every bad block; only a repair writes them."""

from __future__ import annotations

import os
import stat
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from agc.formats.side_file import paths
from agc.formats.side_file.condition import Condition, Finding, is_exact_copy, look_in
from agc.formats.side_file.opening import locking, open_side_file
from agc.formats.side_file.other_copy import other_copy, recover_with_copy
from agc.formats.side_file.paths import Matches
from agc.formats.side_file.reading import Disk, Origin, SetReader
from agc.formats.side_file.recover import Recovery, recover
from agc.formats.side_file.report import FileReport, InTheWay, NameClash, Report
from agc.formats.side_file.restore import Restoration
from agc.formats.side_file.scan import SetState, scan_set
from agc.formats.side_file.undo_record import Recorder, Run, run_of
from agc.io.folder import Folder, folders_above
from agc.io.system import make_folders
from agc.support.errors import AgcError
from agc.support.progress import Progress


class Choice(NamedTuple):
    """What a run speaks of."""

    members: set[int]  # the parity is among them only if the run is on the whole set
    new: list[str]
    staying: set[int]  # those that have moved, and are to be mended where they are


def verify(
    path: str,
    *,
    base: str | None = None,
    deep: bool = False,
    only: Sequence[str] = (),
    memory: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Report on a set. `path` is the side file or what it protects. `deep` works out the parity again too."""
    with open_side_file(path, base, "read", progress) as side:
        scan = scan_set(side, progress)
        scan.recover = partial(recover, scan.condition, deep=deep)
        return verify_chosen(scan, require_some(choose(scan, only), side.path), memory, progress, deep)


def verify_chosen(
    scan: SetState, choice: Choice, memory: int | None, progress: Progress | None, deep: bool = False
) -> Report:
    condition = scan.condition
    is_wanted = condition.is_bad_block & condition.blocks_of(_needing_repair(scan, choice, reverts=False))
    outcome = scan.recover(is_wanted, None, memory, progress)
    report = _report(scan, choice, outcome)
    for each in report.errors:
        # It is missing like any other, and only a repair would be hindered.
        if isinstance(each.error, InTheWay) and not isinstance(each.error, NameClash):
            each.error = None
    if deep and outcome.is_contradicted:
        # Its checksums hold, so it was wrong when it was written, and no repair can put it right.
        report.side_file.state = "damaged"
        report.side_file.lost = [(0, scan.side.size)]
        report.margin = 0.0
    return report


def repair(
    path: str,
    *,
    base: str | None = None,
    output: str | None = None,
    force: bool = False,
    only: Sequence[str] = (),
    copy: str | None = None,
    no_undo: bool = False,
    memory: int | None = None,
    progress: Progress | None = None,
) -> Report:
    """Repair a set in place, or copy it to `output`. `force` reverts edited files, or replaces those in the output.

    `copy` is the base of another copy of the set, from which good sectors are taken.
    """
    with (
        open_side_file(path, base, "repair" if output is None else "read", progress) as side,
        other_copy(copy, side.folder, side.index.scope.roots, output) as other,
    ):
        check_place_of_copy(output, side.folder)
        scan = scan_set(side, progress)
        if other is not None:
            scan.recover = partial(recover_with_copy, other, side, scan.condition)
        if output is not None:
            choice = require_some(choose(scan, only), side.path)
            return copy_chosen([(scan, choice)], output, force, no_undo, memory, progress)
        choice = require_some(choose_for_repair(scan, only, force), side.path)
        run = run_of("repair", side.path, side.folder, side.index.scope.roots, had_a_copy=other is not None)
        with closing(Recorder(None if no_undo else paths.undo_folder_of(side.path), run)) as recorder:
            report = repair_chosen(scan, choice, force, recorder, memory, progress)
        report.undo_record, report.undo_size = recorder.path, recorder.size
        return report


def repair_chosen(
    scan: SetState, choice: Choice, force: bool, recorder: Recorder, memory: int | None, progress: Progress | None
) -> Report:
    members = [member for member in _needing_repair(scan, choice, force) if not _error_of(scan, member)]
    restoration = Restoration(scan, scan.side.folder, recorder, choice.staying)
    return _report(scan, choice, restoration.in_place(members, memory, progress), restoration)


def check_place_of_copy(output: str | None, base: Folder) -> None:
    if output is not None and os.path.exists(output) and os.path.samefile(output, base.path):
        raise AgcError(f"{output} is the base of the set itself; leave out -o, or name another directory")


def copy_chosen(
    portions: Iterable[tuple[SetState, Choice]],
    output: str,
    force: bool,
    no_undo: bool,
    memory: int | None,
    progress: Progress | None,
) -> Report:
    """Write a repaired copy, and report on the first portion of it and on what has failed in the others.

    It has an undo record only if it replaces files, and that lies in the copy.
    """
    make_folders(output)
    run = Run("repair", time.time_ns(), False, "")
    recorder = Recorder(None, run)
    reports: list[Report] = []
    with locking(None, output, "repair", progress), Folder(output) as folder, ExitStack() as stack:
        for scan, choice in portions:
            entries = scan.side.index.entries
            copied = _already_copied(scan, folder)
            members = sorted(choice.members - copied - {len(entries)})
            if (
                force
                and not no_undo
                and not recorder.is_on
                and any(folder.file(entries[each].name) for each in members)
            ):
                undo_folder = paths.with_undo_suffix(os.path.join(output, os.path.basename(scan.side.path)))
                recorder = stack.enter_context(closing(Recorder(undo_folder, run)))
            restoration = Restoration(scan, folder, recorder)
            restoration.restored = copied
            report = _report(scan, choice, restoration.as_a_copy(members, force, memory, progress), restoration)
            if reports:
                reports[0].files = [*reports[0].files, *(file for file in report.files if file.error or file.lost)]
            else:
                reports.append(report)
    return replace(reports[0], output=output, undo_record=recorder.path, undo_size=recorder.size)


def require_some(choice: Choice, side_file: str) -> Choice:
    if not choice.members and not choice.new:
        raise AgcError(f"--only matches nothing in {side_file}; check it against the names that --json lists")
    return choice


def choose(scan: SetState, only: Sequence[str] = ()) -> Choice:
    """Return what `only` matches. A file that has moved matches under either name."""
    index = scan.side.index
    if not only:
        return Choice(set(range(len(index.entries) + 1)), [file.name for file in scan.new], set())
    matches = Matches(only, index.scope.roots)
    members = {member for member, entry in enumerate(index.entries) if matches.has(entry.name, entry.is_folder)}
    members |= {member for member, finding in scan.findings.items() if finding.own and matches.has(finding.own.name)}
    new = [file.name for file in scan.new if matches.has(file.name)]
    return _with_missing_folders(scan, Choice(members, new, set()))


def choose_for_repair(scan: SetState, only: Sequence[str], force: bool) -> Choice:
    """Return what to mend. A damaged file that is asked for by its new name alone keeps that name."""
    choice = choose(scan, only)
    if not only:
        return choice
    entries, findings = scan.side.index.entries, scan.findings
    matches = Matches(only, scan.side.index.scope.roots)
    named = {member for member, entry in enumerate(entries) if matches.has(entry.name, entry.is_folder)}
    member_named = {entries[member].name: member for member in findings}

    def may_stay(member: int, name: str) -> bool:
        return member not in named and matches.has(name) and not (force and name in member_named)

    for file, member, is_likely in scan.damaged_copies.values():
        if is_likely and may_stay(member, file.name) and findings[member].state != "moved":
            findings[member] = Finding("moved", file, look_in(scan.condition, member, file))
    moved = {
        finding.own.name: member for member, finding in findings.items() if finding.own and finding.state == "moved"
    }
    staying = set()
    for name, member in moved.items():
        own = findings[member].own
        if own is not None and may_stay(member, name) and not is_exact_copy(scan.condition, member, own):
            staying.add(member)
            if name in member_named:  # that entry's name stays taken
                findings[member_named[name]] = Finding("edited", own)

    # A file can get its name back only if the one that stands there moves back too.
    members = named | staying
    pending = [member for member in named if member in findings and (force or findings[member].state != "edited")]
    while pending:
        occupant = moved.get(entries[pending.pop()].name)
        if occupant is not None and occupant not in members:
            members.add(occupant)
            pending.append(occupant)
    return _with_missing_folders(scan, Choice(members, [name for name in choice.new if name not in moved], staying))


def _with_missing_folders(scan: SetState, choice: Choice) -> Choice:
    entries = scan.side.index.entries
    needed = {name for member in choice.members - choice.staying for name in folders_above(entries[member].name)}
    choice.members.update(member for member, entry in enumerate(entries) if entry.name in needed)
    return choice


def _needing_repair(scan: SetState, choice: Choice, reverts: bool) -> list[int]:
    members = [
        member
        for member, finding in sorted(scan.findings.items())
        if member in choice.members and (reverts or finding.state != "edited")
        if finding.error is None or isinstance(finding.error, InTheWay)
    ]
    parity = scan.condition.matrix.parity
    return [*members, parity] if parity in choice.members and _is_side_file_damaged(scan) else members


def _is_side_file_damaged(scan: SetState) -> bool:
    return not scan.side.is_whole_around_parity or not scan.condition.is_right(scan.condition.matrix.parity)


def _error_of(scan: SetState, member: int) -> OSError | None:
    return scan.findings[member].error if member in scan.findings else None


def _already_copied(scan: SetState, folder: Folder) -> set[int]:
    """Return the files that an earlier run has finished."""
    index = scan.side.index
    members = [
        member
        for member, entry in enumerate(index.entries)
        if not entry.is_folder and (status := folder.status(entry.name))
        if stat.S_ISREG(status.st_mode) and status.st_size == entry.size
    ]
    disk = Disk(folder, is_strict=False)
    condition = Condition(index, SetReader(disk, index.entries, index.matrix, Origin(None)))
    condition.inspect(members)
    return {
        member for member in members if condition.is_right(member) and index.entries[member].name not in disk.errors
    }


def _report(scan: SetState, choice: Choice, outcome: Recovery, restoration: Restoration | None = None) -> Report:
    side = scan.side
    condition = scan.condition
    parity = condition.matrix.parity
    reports: dict[int, FileReport] = {}
    for member, entry in enumerate(side.index.entries):
        finding = scan.findings.get(member)
        if finding is not None:
            found_at = finding.own.name if finding.own and finding.state == "moved" else None
            reports[member] = FileReport(
                entry.name,
                finding.state,
                entry.size,
                entry.is_folder,
                found_at,
                error=finding.error,
                doubt=finding.doubt,
            )
        elif not entry.is_folder or (restoration is not None and member in restoration.errors):
            reports[member] = FileReport(entry.name, "intact", entry.size, entry.is_folder)
    reports[parity] = FileReport(side.path, "damaged" if _is_side_file_damaged(scan) else "intact", side.size)

    for member in [*scan.findings, parity]:
        reports[member].bad_bytes = condition.bad_bytes(member)
        source = condition.reader.origin(member).source
        if source is not None and source in condition.reader.disk.unreadable:
            reports[member].unreadable = condition.reader.disk.unreadable[source].byte_count
    for member in condition.members_with(outcome.is_lost):
        reports[member].lost = [(span.start, span.end) for span in condition.spans_of(member, outcome.is_lost)]
    if restoration is not None:
        _add_restoration(reports, restoration)
    for member in choice.staying:
        reports[member].output = side.folder.path_of(str(reports[member].found_at))

    side_file = reports.pop(parity)
    chosen_new = set(choice.new)
    files = [report for member, report in reports.items() if member in choice.members]
    files += [FileReport(file.name, "new", file.size) for file in scan.new if file.name in chosen_new]
    for report in files:
        if report.state in ("new", "edited") and (copy := scan.damaged_copies.get(report.file)):
            report.doubt = f"may be a damaged copy of {side.index.entries[copy.member].name}"
    margin = 0.0 if outcome.is_lost.any() else 1 - outcome.capacity_used
    code = condition.matrix.code.name
    return Report(side_file, files, code, margin, skipped=scan.skipped, is_partial=parity not in choice.members)


def _add_restoration(reports: dict[int, FileReport], restoration: Restoration) -> None:
    for member in restoration.restored & reports.keys():
        reports[member].is_repaired = reports[member].state != "intact"
        reports[member].error = None  # a copy can be whole although the original could not be read
    for member, error in restoration.errors.items():
        reports[member].error = error
    for member, path in restoration.partials.items():
        reports[member].output = path
