"""Reporting on a set: a table, a verdict and the next commands for people, and JSON lines and a status for scripts."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from agc.api.files import FileReport, NameClash, NoUndoRecord, PackedFiles, Report, State, pattern_for
from agc.commands import console, status
from agc.commands.console import cause_and_cure, margin_text, plain, ranges_text, size_text
from agc.commands.file_run import FileRun
from agc.commands.outcomes import MARGIN_DECIMALS, Outcome, Record
from agc.io.folder import folders_above
from agc.io.pipes import STANDARD
from agc.support.layout import counted
from agc.support.shell import for_shell, suggested

_MOST_ROWS = 15  # with the lines below them, they fit a terminal of 24
_MOST_RANGES = 2  # in a cell
_MOST_ACCEPTED = 8  # names in a suggested command


def outcome_of_set(files: FileRun, summary: SetSummary) -> Outcome:
    """Write the lines of the report, show the table if one is wanted, and return the outcome."""
    report, selection = summary.report, files.selection
    side_file = report.side_file.file
    files.keep_report_off(_paths_in(report, summary.base or os.path.dirname(side_file)))
    if selection.report:
        for file in report.files:
            files.report(file.file, _file_record(file, side_file))
        for group in report.groups:
            files.report(group.file, _file_record(group, side_file) | {"kind": "group"})
        files.report(side_file, _side_file_record(report))
    exit_status = status_of(report)
    is_hidden = selection.quiet or (selection.report == STANDARD and not summary.is_repair)
    # Among other inputs, one row will do for an intact set.
    is_shown = not is_hidden and (exit_status != status.OK or summary.is_repair or len(files.inputs) == 1)
    if is_shown:
        summary.show()
    return Outcome(side_file, exit_status, summary.line(), is_notable=True, record=None, is_told=is_shown)


def _paths_in(report: Report, base: str) -> Iterator[str]:
    """Yield the paths of the set. A new file is no part of it, and may well be the last run's report."""
    for file in report.files:
        if file.state != "new":
            yield os.path.join(base, file.found_at or file.file)
            yield os.path.join(report.output or base, file.file)


@dataclass
class SetSummary:
    """What is said to people about a set. `base`, `only` and `force` are what those options say."""

    report: Report
    is_repair: bool
    base: str | None = None
    only: Sequence[str] = ()
    force: bool = False

    def show(self) -> None:
        """Print it. It is the result of `verify`, and so goes to standard output. From `repair` it is a message."""
        stream = sys.stderr if self.is_repair else sys.stdout
        concerned = [*self.report.groups, *self.report.notable] if self.report.groups else self.report.concerned
        files, held = _with_whole_folders(list(filter(_needs_a_row, concerned)))
        listed = sorted(files, key=_urgency)
        if listed:
            columns = ("file", "state", "result" if self.is_repair else "repairable", "details")
            rows = [self._row(file, held.get(file.file, [])) for file in listed[:_MOST_ROWS]]
            console.show(console.table(columns, rows), stderr=self.is_repair)
            if len(listed) > _MOST_ROWS:
                print(f"and {len(listed) - _MOST_ROWS} more; --json lists all", file=stream)
            print(file=stream)
        verdict = self._verdict()
        totals = f"{self.report.side_file.file}: {self._totals()}"
        console.show(plain(totals), plain(f"{verdict[0].upper()}{verdict[1:]}."), stderr=self.is_repair)
        if self.report.undo_record is not None:
            console.show(plain(f"What was changed is recorded in {self._record}."), stderr=True)
        for step in _aligned(self._next_steps()):
            print(step, file=stream)  # as it is, since a command that was folded could not be copied

    def line(self) -> str:
        """Return all of it on one line."""
        parts = [self._verdict(), self._totals()]
        if self.report.errors:
            parts.append(f"{self.report.errors[0].file}: {_error_text(self.report.errors[0])}")
        elif self.report.lost:
            first, *others = self.report.lost
            parts.append(f"lost in {first.file}" + (f" and {len(others)} more (--json lists all)" if others else ""))
        if self.report.undo_record is not None:
            parts.append(f"the undo record is {self._record}")
        return "; ".join(parts)

    @property
    def _record(self) -> str:
        return f"{self.report.undo_record} ({size_text(self.report.undo_size)})"

    def _row(self, file: FileReport, held: list[FileReport]) -> tuple[str, ...]:
        """Return the cells of a file. `held` are the files of a folder that is missing whole."""
        name = file.file + "/" if file.is_folder else file.file
        details = _details(file)
        if file.is_folder and file.error is None:
            details = f"{counted(len(held), 'file')}, {size_text(sum(each.size for each in held))}" if held else ""
            details += f"; {lost} past repair" if (lost := sum(bool(each.lost) for each in held)) else ""
        return plain(name), file.state, self._prospect(file), plain(details)

    def _prospect(self, file: FileReport) -> str:
        if file.error:
            return "FAILED" if self.is_repair else "unknown"
        if file.lost:
            return "LOST" if self.is_repair else "NO"
        if file.is_repaired:
            if file.state != "edited":
                return "repaired"
            return "reverted" if self.report.output is None else "old version"
        if self.is_repair:
            return "left alone"
        return "" if file.state in ("edited", "new") else "yes"

    def _totals(self) -> str:
        """Return a text such as "3 files (1.2 MB), 2 intact, 1 damaged, 1 new"."""
        files = [file for file in self.report.notable if not file.is_folder]
        counts = Counter(file.state for file in files)
        size = sum(file.size for file in files if file.state != "new")
        if isinstance(self.report.files, PackedFiles):
            counts["intact"] += self.report.files.intact_count
            size += self.report.files.intact_size
        new = counts.pop("new", 0)
        parts = [f"{counts[state]} {state}" for state in get_args(State) if counts[state]]
        if folders := sum(file.is_folder and file.state == "missing" for file in self.report.notable):
            parts.append(f"{counted(folders, 'directory')} missing")
        if new:
            parts.append(f"{new} new")
        if self.report.groups:
            parts.append(f"{counted(len(self.report.groups), 'group')} damaged or missing")
        elif self.report.side_file.state != "intact" and not self.report.is_partial:
            parts.append("side file damaged")
        if self.is_repair and parts:
            parts[0] = f"found {parts[0]}"
        whole = f"{counted(counts.total(), 'file')} ({size_text(size)})"
        if self.report.checked_groups < self.report.group_count:
            whole += f" in {self.report.checked_groups} of {self.report.group_count} groups"
        return ", ".join([whole, *parts])

    def _verdict(self) -> str:
        report = self.report
        parts = self._what_was_done() if self.is_repair else []
        if lost := [file for file in report.notable if file.lost]:  # parity is no loss to the user
            lost_size = sum(end - start for file in lost for start, end in file.lost)
            parts.append(f"PAST REPAIR: {size_text(lost_size)} lost in {counted(len(lost), 'file')}")
        elif lost := [group for group in report.groups if group.lost]:
            parts.append(f"PAST REPAIR: {counted(len(lost), 'group')} of parity, whose files are not protected")
        elif report.side_file.lost:
            parts.append("the side file is PAST REPAIR")
        if report.errors:
            parts.append(f"{counted(len(report.errors), 'file')} could not be {self._verbs}")
        if report.lost or report.errors:
            return "; ".join(parts)
        if self.is_repair:
            if report.edited and report.output is None:
                parts.append(f"left {counted(len(report.edited), 'edited file')} alone")
            return "; ".join(parts) or "nothing needed repair"
        if self._has_only_moves:
            return "no data is damaged, but files have moved"
        if report.damaged:
            return f"damaged, and all of it can be repaired; {margin_text(report.margin)}"
        if doubtful := self._doubtful:
            return f"{counted(len(doubtful), 'file')} may be edited or damaged; {margin_text(report.margin)}"
        return f"{'no damage, only edits' if report.edited else 'intact'}; {margin_text(report.margin)}"

    @property
    def _doubtful(self) -> list[FileReport]:
        """Return the files that an update takes only with --accept, though their owner may well want them so."""
        return [file for file in self.report.notable if file.doubt and not file.is_repaired]

    @property
    def _has_only_moves(self) -> bool:
        files = [file for file in self.report.damaged if not file.is_folder]
        return bool(files) and all(file.state == "moved" and not (file.bad_bytes or file.doubt) for file in files)

    @property
    def _verbs(self) -> str:
        return "read or written" if self.is_repair else "read"

    def _what_was_done(self) -> list[str]:
        repaired = [file for file in self.report.notable if file.is_repaired and file.state != "intact"]
        reverted = sum(file.state == "edited" for file in repaired)
        folders = sum(file.is_folder for file in repaired)
        counts = {"file": len(repaired) - reverted - folders, "directory": folders}
        things = [counted(count, noun) for noun, count in counts.items() if count]
        if self.report.side_file.is_repaired:
            things.append(counted(len(self.report.groups), "group") if self.report.groups else "the side file")
        parts = [f"repaired {' and '.join(things)}"] if things else []
        if self.report.output is not None:
            parts.append(f"the copy is in {self.report.output}, and nothing else was changed")
            if self.report.edited:
                parts.append(f"it lacks the edits to {counted(len(self.report.edited), 'file')}")
            if new := sum(file.state == "new" for file in self.report.notable):
                parts.append(f"it lacks {counted(new, 'new file')}")
            if self.report.skipped:
                parts.append(f"it lacks the set's symbolic links and special files ({len(self.report.skipped)})")
            return parts
        if reverted:
            parts.append(f"reverted {counted(reverted, 'edited file')}")
        if doubtful := sum(file.doubt is not None and file.state != "edited" for file in repaired):
            parts.append(f"in {counted(doubtful, 'file')} the change may be an edit, and not damage")
        return parts

    def _next_steps(self) -> list[tuple[str, str]]:
        """Return each purpose with its command."""
        report = self.report
        repair = self._repair("repair -f" if self.force and self.is_repair else "repair")
        if report.output is not None:
            repair += f" -o {for_shell(report.output)}"
        steps = []
        if report.lost and self.base is None and report.files and all(file.state == "missing" for file in report.files):
            steps.append(("If the files are elsewhere", f"{self._repair('verify')} --base DIR"))
        if self.is_repair and any(group.lost for group in report.groups) and report.output is None:
            steps.append(("If you have another copy", f"{repair} --from DIR"))
        if report.lost == [report.side_file] and not report.errors and report.damaged == report.lost:
            steps.append(("To make them again" if report.groups else "To write a sound side file", self._update()))
        elif report.lost:
            purpose = "Put back any copy of a lost file, then" if self.is_repair else "To mend what can be mended"
            steps.append((purpose, repair))
            if self.is_repair and report.output is None:
                lost = [file for file in report.notable if file.lost and file.state in ("damaged", "moved")]
                steps.append(("Or to give up what is lost", self._update(lost)))
        elif any(isinstance(file.error, NameClash) for file in report.errors):
            steps.append(("To a disk that tells the names apart", f"{self._repair('repair')} -o DIR"))
        elif report.errors and self.is_repair:
            steps.append(("When the cause is cured", repair))
        elif self._has_only_moves and not self.is_repair and not report.edited and not report.errors:
            return [("To move them back", repair), ("Or to keep the new names", self._update(self._doubtful))]
        elif report.damaged and not self.is_repair:
            steps.append(("To repair", repair))
        if any(isinstance(file.error, NoUndoRecord) for file in report.errors):
            steps.append(("Or with no way back", f"{repair} --no-undo"))
        return [*steps, *self._steps_for_edits(), *self._undo_step()]

    def _steps_for_edits(self) -> list[tuple[str, str]]:
        report = self.report
        if report.output is not None:
            return []
        purpose = "To revert the edits" if report.margin > 0 else "To revert what the parity allows"
        steps = [(purpose, self._repair("repair -f"))] if report.edited and not (self.force and self.is_repair) else []
        if report.lost or report.errors:
            return steps
        # An update is refused while there is damage.
        is_later = any(not file.doubt for file in report.damaged)
        update = self._update(self._doubtful)
        if report.edited or any(file.state != "new" for file in self._doubtful):
            purpose = "keep them" if report.edited else "keep it as an edit"
            steps.append((f"{'Or, after the repair,' if is_later and report.edited else 'Or'} to {purpose}", update))
        elif any(file.is_repaired and file.output for file in report.notable):
            steps.append(("To keep the new names", update))
        elif any(file.state == "new" for file in report.notable):
            steps.append((f"{'Then, to' if is_later else 'To'} protect the new files", self._update()))
        return steps

    def _undo_step(self) -> list[tuple[str, str]]:
        if self.report.undo_record is None:
            return []
        if self.report.output is not None:
            side_file = os.path.join(self.report.output, os.path.basename(self.report.side_file.file))
            return [("To undo this", suggested("repair --undo", side_file, None))]
        return [("To undo this", suggested("repair --undo", self.report.side_file.file, self.base))]

    def _repair(self, command: str) -> str:
        return suggested(command, self.report.side_file.file, self.base, only=self.only)

    def _update(self, accepted: Sequence[FileReport] = ()) -> str:
        patterns = [pattern_for(file.found_at or file.file) for file in accepted]
        accept = patterns if len(patterns) <= _MOST_ACCEPTED else ["GLOB"]
        return suggested("protect --update", self.report.side_file.file, self.base, accept=accept)


def _with_whole_folders(files: list[FileReport]) -> tuple[list[FileReport], dict[str, list[FileReport]]]:
    """Let the row of a missing folder stand for all that is just missing in it. Also return those files, by folder."""
    folders = {file.file for file in files if file.is_folder and file.state == "missing"}
    rows = []
    held: dict[str, list[FileReport]] = {}
    for file in files:
        above = [name for name in folders_above(file.file) if name in folders]
        if not above or file.state != "missing" or file.error or file.output:
            rows.append(file)
        elif not file.is_folder:
            held.setdefault(above[-1], []).append(file)
    lost = {folder: [span for file in each for span in file.lost] for folder, each in held.items()}
    return [replace(row, lost=lost[row.file]) if row.file in lost else row for row in rows], held


def _aligned(steps: list[tuple[str, str]]) -> list[str]:
    width = max((len(purpose) for purpose, _ in steps), default=0) + len(":")
    return [f"{purpose + ':':{width}}  {command}" for purpose, command in steps]


def _needs_a_row(file: FileReport) -> bool:
    return file.state != "intact" or file.error is not None


def _urgency(file: FileReport) -> tuple[bool, ...]:
    """Return the key by which rows are sorted, so that those which are cut off matter least."""
    return (
        file.error is None,
        not file.lost,
        not file.doubt,
        file.state == "new",
        file.is_repaired,
        file.state == "edited",
    )


def _details(file: FileReport) -> str:
    if file.error:
        return _error_text(file)
    parts = []
    if file.found_at is not None:
        parts.append(f"found at {file.found_at}")
    if file.lost == [(0, 0)]:
        parts.append("a group of the archive")
    elif file.lost == [(0, file.size)]:
        parts.append(f"all {size_text(file.size)} lost")
    elif file.lost:
        parts.append(f"lost bytes {ranges_text(file.lost[:_MOST_RANGES])}{', ...' * (len(file.lost) > _MOST_RANGES)}")
    elif file.state in ("missing", "new") and not file.is_folder:
        parts.append(size_text(file.size))
    elif file.bad_bytes:
        parts.append(f"{size_text(file.bad_bytes)} of {size_text(file.size)}")
    if file.unreadable:
        parts.append(f"{size_text(file.unreadable)} unreadable")
    if file.output is not None:
        parts.append(f"the rest is in {file.output}" if file.state == "missing" else "it stays there")
    if file.doubt is not None:
        parts.append(file.doubt)
    return "; ".join(parts)


def _error_text(file: FileReport) -> str:
    """Return the error without the name of the file, which stands beside it."""
    assert file.error is not None
    name = file.error.filename
    return cause_and_cure(file.error).removeprefix(f"{os.fsdecode(name)}: " if isinstance(name, str | bytes) else "")


# For scripts.


def status_of(report: Report) -> int:
    if report.errors:
        return status.BAD_INPUT
    if report.lost:
        return status.LOST
    if report.damaged:
        return status.REPAIRABLE
    return status.EDITED if report.edited else status.OK


def _file_record(file: FileReport, side_file: str) -> Record:
    record: Record = {
        "state": file.state,
        "kind": "folder" if file.is_folder else "file",
        "side_file": side_file,
        "ok": not file.lost and file.error is None,
        "size": file.size,
        "bad_bytes": file.bad_bytes,
        "unreadable": file.unreadable,
        "lost": file.lost,
        "repaired": file.is_repaired,
    }
    error = cause_and_cure(file.error) if file.error else None
    seldom = {"found_at": file.found_at, "output": file.output, "error": error, "doubt": file.doubt}
    return record | {key: value for key, value in seldom.items() if value is not None}


def _side_file_record(report: Report) -> Record:
    """Return its line, which speaks for the whole set too, or for the files of --only."""
    concerned = report.concerned
    return _file_record(report.side_file, report.side_file.file) | {
        "kind": "side_file",
        "ok": not (report.lost or report.errors),
        "damaged": bool(report.lost or any(file.state in ("damaged", "missing", "moved") for file in concerned)),
        "code": report.code,
        "margin": round(report.margin, MARGIN_DECIMALS),
        "undo_record": report.undo_record,
        "undo_size": report.undo_size,
        "group_count": report.group_count,
        "checked_groups": report.checked_groups,
    }


def outcome_of_lost_side_file(side_file: str, cause: str) -> Outcome:
    """Return the outcome for one that is too damaged to list its files."""
    record = _file_record(FileReport(side_file, "damaged"), side_file)
    record |= {"kind": "side_file", "ok": False, "damaged": True, "margin": 0, "problems": [cause]}
    return Outcome(side_file, status.LOST, cause, record=record)
