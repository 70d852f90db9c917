"""Verifying and repairing a set. Both survey it and work out every bad block; only a repair writes them."""

from __future__ import annotations

import os
import stat
from contextlib import closing

from agc.formats.side_file.condition import Condition
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.opening import open_side_file
from agc.formats.side_file.reading import Disk, Origin, SetReader
from agc.formats.side_file.recovery import Outcome, recover
from agc.formats.side_file.report import FileReport, InTheWay, Progress, Report, no_progress
from agc.formats.side_file.restoring import Restoration
from agc.formats.side_file.survey import Survey
from agc.support.errors import AgcError
from agc.support.syncing import make_folders


def verify(
    path: str,
    *,
    base: str | None = None,
    deep: bool = False,
    memory: int | None = None,
    progress: Progress = no_progress,
) -> Report:
    """`path` is the side file, or what it protects. With `deep` the parity is worked out again and compared."""
    with open_side_file(path, base) as side:
        survey = Survey(side, progress)
        condition = survey.condition
        is_wanted = condition.is_bad_block & condition.blocks_of(_needing_repair(survey, reverts=False))
        outcome = recover(condition, is_wanted, lambda span, data: None, memory, progress, deep)
        report = _report(survey, outcome)
        for each in report.errors:
            if isinstance(each.error, InTheWay):  # it is missing like any other, and only a repair would be hindered
                each.error = None
        if deep and outcome.is_contradicted:
            # Its checksums hold, so it was wrong when it was written, and no repair can put it right.
            report.side_file.state = "damaged"
            report.side_file.lost = [(0, side.layout.size)]
            report.margin = 0.0
        return report


def repair(
    path: str,
    *,
    base: str | None = None,
    output: str | None = None,
    force: bool = False,
    memory: int | None = None,
    progress: Progress = no_progress,
) -> Report:
    """In place, or with `output` as a copy in that folder. `force` reverts edited files, or replaces those there."""
    with open_side_file(path, base) as side:
        if output is not None and os.path.exists(output) and os.path.samefile(output, side.folder.path):
            raise AgcError(f"{output} is the base of the set itself; leave out -o, or name another folder")
        survey = Survey(side, progress)
        if output is None:
            restoration = Restoration(survey, side.folder)
            members = [member for member in _needing_repair(survey, reverts=force) if not _error_of(survey, member)]
            return _report(survey, restoration.in_place(members, memory, progress), restoration)
        make_folders(output)
        with closing(Folder(output)) as folder:
            restoration = Restoration(survey, folder)
            restoration.restored = _already_copied(survey, folder)
            members = [member for member in range(len(side.index.entries)) if member not in restoration.restored]
            outcome = restoration.as_a_copy(members, force, memory, progress)
            report = _report(survey, outcome, restoration)
            report.output = output
            return report


def _needing_repair(survey: Survey, reverts: bool) -> list[int]:
    members = [
        member
        for member, finding in sorted(survey.findings.items())
        if reverts or finding.state != "edited"
        if finding.error is None or isinstance(finding.error, InTheWay)
    ]
    return [*members, survey.condition.matrix.parity] if _is_side_file_damaged(survey) else members


def _is_side_file_damaged(survey: Survey) -> bool:
    return not survey.side.is_whole_around_parity or not survey.condition.is_right(survey.condition.matrix.parity)


def _error_of(survey: Survey, member: int) -> OSError | None:
    return survey.findings[member].error if member in survey.findings else None


def _already_copied(survey: Survey, folder: Folder) -> set[int]:
    """The files that an earlier run has finished."""
    index = survey.side.index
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


def _report(survey: Survey, outcome: Outcome, restoration: Restoration | None = None) -> Report:
    side = survey.side
    condition = survey.condition
    parity = condition.matrix.parity
    reports: dict[int, FileReport] = {}
    for member, entry in enumerate(side.index.entries):
        finding = survey.findings.get(member)
        if finding is not None:
            found_at = finding.own.name if finding.own and finding.state == "moved" else None
            reports[member] = FileReport(
                entry.name, finding.state, entry.size, entry.is_folder, found_at, error=finding.error
            )
        elif not entry.is_folder or (restoration is not None and member in restoration.errors):
            reports[member] = FileReport(entry.name, "intact", entry.size, entry.is_folder)
    reports[parity] = FileReport(side.path, "damaged" if _is_side_file_damaged(survey) else "intact", side.layout.size)

    for member in [*survey.findings, parity]:
        reports[member].bad_bytes = condition.bad_bytes(member)
        source = condition.reader.origin(member).source
        if source is not None and source in condition.reader.disk.unreadable:
            reports[member].unreadable = condition.reader.disk.unreadable[source].byte_count
    for member in condition.members_with(outcome.is_lost):
        reports[member].lost = [(span.start, span.end) for span in condition.spans_of(member, outcome.is_lost)]
    if restoration is not None:
        _add_restoration(reports, restoration)

    side_file = reports.pop(parity)
    new = [FileReport(file.name, "new", file.size) for file in survey.new]
    margin = 0.0 if outcome.is_lost.any() else 1 - outcome.strain
    return Report(side_file, [*reports.values(), *new], condition.matrix.code.name, margin, skipped=survey.skipped)


def _add_restoration(reports: dict[int, FileReport], restoration: Restoration) -> None:
    for member in restoration.restored & reports.keys():
        reports[member].is_repaired = reports[member].state != "intact"
        reports[member].error = None  # a copy can be whole although the original could not be read
    for member, error in restoration.errors.items():
        reports[member].error = error
    for member, partial in restoration.partials.items():
        reports[member].output = partial
