"""A report on a set, for people: a table of what is not intact, the totals, a verdict, and what to type next."""

from __future__ import annotations

import os
import sys
from collections import Counter
from dataclasses import dataclass
from typing import get_args

from agc.commands import console
from agc.commands.wording import cause_and_cure, counted, for_shell, margin_text, plain, ranges_text, size_text
from agc.formats.side_file.report import FileReport, Report, State

_MOST_ROWS = 15  # with the lines below them, they fit a terminal of 24
_MOST_RANGES = 2  # in a cell


@dataclass
class Telling:
    """`base` is what --base says."""

    report: Report
    is_repair: bool
    base: str | None = None

    def show(self) -> None:
        """It is the result of `verify`, and so goes to standard output. From `repair` it is a message."""
        stream = sys.stderr if self.is_repair else sys.stdout
        listed = sorted(filter(_needs_a_row, self.report.all), key=_urgency)
        if listed:
            columns = ("file", "state", "result" if self.is_repair else "repairable", "details")
            console.show(console.table(columns, map(self._row, listed[:_MOST_ROWS])), stderr=self.is_repair)
            if len(listed) > _MOST_ROWS:
                print(f"and {len(listed) - _MOST_ROWS} more; --json lists all", file=stream)
            print(file=stream)
        verdict = self._verdict()
        totals = f"{self.report.side_file.file}: {self._totals()}"
        console.show(plain(totals), plain(f"{verdict[0].upper()}{verdict[1:]}."), stderr=self.is_repair)
        for step in self._next_steps():
            print(step, file=stream)  # as it is, since a command that was folded could not be copied

    def summary(self) -> str:
        """All of it on one line."""
        parts = [self._verdict(), self._totals()]
        if self.report.errors:
            parts.append(f"{self.report.errors[0].file}: {_error_text(self.report.errors[0])}")
        elif self.report.lost:
            first, *others = self.report.lost
            parts.append(f"lost in {first.file}" + (f" and {len(others)} more (--json lists all)" if others else ""))
        return "; ".join(parts)

    def _row(self, file: FileReport) -> tuple[str, ...]:
        name = file.file + "/" if file.is_folder else file.file
        return plain(name), file.state, self._prospect(file), plain(_details(file))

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
        """Such as "3 files (1.2 MB), 2 intact, 1 damaged, 1 new"."""
        files = [file for file in self.report.files if not file.is_folder]
        counts = Counter(file.state for file in files)
        size = sum(file.size for file in files if file.state != "new")
        new = counts.pop("new", 0)
        parts = [f"{counts[state]} {state}" for state in get_args(State) if counts[state]]
        if folders := sum(file.is_folder and file.state == "missing" for file in self.report.files):
            parts.append(f"{counted(folders, 'folder')} missing")
        if new:
            parts.append(f"{new} new")
        if self.report.side_file.state != "intact":
            parts.append("side file damaged")
        if self.is_repair and parts:
            parts[0] = f"found {parts[0]}"
        return ", ".join([f"{counted(counts.total(), 'file')} ({size_text(size)})", *parts])

    def _verdict(self) -> str:
        report = self.report
        parts = self._what_was_done() if self.is_repair else []
        if lost := [file for file in report.files if file.lost]:  # parity is no loss to the user
            lost_size = sum(end - start for file in lost for start, end in file.lost)
            parts.append(f"PAST REPAIR: {size_text(lost_size)} lost in {counted(len(lost), 'file')}")
        elif report.side_file.lost:
            parts.append("the side file is PAST REPAIR")
        if report.errors:
            parts.append(f"{counted(len(report.errors), 'file')} could not be {self._verbs}")
        if report.lost or report.errors:
            return "; ".join(parts)
        if self.is_repair:
            if report.edited:
                parts.append(f"left {counted(len(report.edited), 'edited file')} alone")
            return "; ".join(parts) or "nothing needed repair"
        if self._has_only_moves:
            return "no data is damaged, but files have moved"
        if report.damaged:
            return f"damaged, and all of it can be repaired; {margin_text(report.margin)}"
        return f"{'no damage, only edits' if report.edited else 'intact'}; {margin_text(report.margin)}"

    @property
    def _has_only_moves(self) -> bool:
        files = [file for file in self.report.damaged if not file.is_folder]
        return bool(files) and all(file.state == "moved" and not file.bad_bytes for file in files)

    @property
    def _verbs(self) -> str:
        return "read or written" if self.is_repair else "read"

    def _what_was_done(self) -> list[str]:
        repaired = [file for file in self.report.files if file.is_repaired and file.state != "intact"]
        reverted = sum(file.state == "edited" for file in repaired)
        folders = sum(file.is_folder for file in repaired)
        counts = {"file": len(repaired) - reverted - folders, "folder": folders}
        things = [counted(count, noun) for noun, count in counts.items() if count]
        if self.report.side_file.is_repaired:
            things.append("the side file")
        parts = [f"repaired {' and '.join(things)}"] if things else []
        if self.report.output is not None:
            parts.append(f"the copy is in {self.report.output}, and nothing else was changed")
            if self.report.skipped:
                parts.append(f"it lacks the set's symbolic links and special files ({len(self.report.skipped)})")
            return parts
        if reverted:
            parts.append(f"reverted {counted(reverted, 'edited file')}")
        return parts

    def _next_steps(self) -> list[str]:
        report = self.report
        repair = self._command("repair")
        if report.output is not None:
            repair += f" -o {for_shell(report.output)}"
        steps = []
        if report.lost and self.base is None and all(file.state == "missing" for file in report.files):
            steps.append(("If the files are elsewhere", f"{self._command('verify')} --base DIR"))
        if report.lost == [report.side_file] and not report.errors and report.damaged == report.lost:
            steps.append(("To write a sound side file", self._update))
        elif report.lost and self.is_repair:
            steps.append(("Put back any copy of a lost file, then", repair))
        elif report.lost:
            steps.append(("To mend what can be mended", repair))
        elif report.errors and self.is_repair:
            steps.append(("When the cause is cured", repair))
        elif self._has_only_moves and not self.is_repair and not report.edited and not report.errors:
            return _aligned([("To move them back", repair), ("Or to keep the new names", self._update)])
        elif report.damaged and not self.is_repair:
            steps.append(("To repair", repair))
        if report.edited and report.output is None:
            steps.append(("To revert the edits", self._command("repair -f")))
        # An update is refused while there is damage.
        can_update = not (report.lost or report.errors or report.output)
        when = "Then, to" if report.damaged else "To"
        if can_update and report.edited:
            steps.append((f"{'Or, after the repair,' if report.damaged else 'Or'} to keep them", self._update))
        elif can_update and any(file.state == "new" for file in report.files):
            steps.append((f"{when} protect the new files", self._update))
        return _aligned(steps)

    @property
    def _update(self) -> str:
        return self._command("protect --update")

    def _command(self, name: str) -> str:
        words = ["agc", name, for_shell(self.report.side_file.file)]
        if self.base is not None:
            words += ["--base", for_shell(self.base)]
        return " ".join(words)


def _aligned(steps: list[tuple[str, str]]) -> list[str]:
    width = max((len(purpose) for purpose, _ in steps), default=0) + len(":")
    return [f"{purpose + ':':{width}}  {command}" for purpose, command in steps]


def _needs_a_row(file: FileReport) -> bool:
    return file.state != "intact" or file.error is not None


def _urgency(file: FileReport) -> tuple[bool, ...]:
    """The order of the rows, so that those which are cut off matter least."""
    return file.error is None, not file.lost, file.state == "new", file.is_repaired, file.state == "edited"


def _details(file: FileReport) -> str:
    if file.error:
        return _error_text(file)
    parts = []
    if file.found_at is not None:
        parts.append(f"found at {file.found_at}")
    if file.lost == [(0, file.size)]:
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
        parts.append(f"the rest is in {file.output}")
    return "; ".join(parts)


def _error_text(file: FileReport) -> str:
    """Without the name of the file, which stands beside it."""
    assert file.error is not None
    name = file.error.filename
    return cause_and_cure(file.error).removeprefix(f"{os.fsdecode(name)}: " if isinstance(name, str | bytes) else "")
