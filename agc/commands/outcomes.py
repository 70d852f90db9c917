"""A Selection says which files a command works on, and an Outcome says how it went with one of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agc.commands import console, status
from agc.commands.console import plain
from agc.io.pipes import STANDARD

# What one JSON line of the report holds.
Record = dict[str, object]

MARGIN_DECIMALS = 4  # in a record

_MOST_ROWS = 30  # about a screen; a longer closing table lists only the files that need attention
_RESULT_WORDS = {
    status.OK: "ok",
    status.EDITED: "edited",
    status.REPAIRABLE: "damaged",
    status.LOST: "DATA LOST",
    status.BAD_INPUT: "FAILED",
}


class Selection(NamedTuple):
    """These options say which files to read, and where the results go."""

    paths: tuple[str, ...] = ()  # files or directories; with none, and no `files_from`, standard input is read
    recursive: bool = False
    files_from: str | None = None  # a file that lists more paths
    erasure_map: str | None = None  # read by the command, and named here so that no result replaces it
    output: str | None = None  # a file or a directory; with None, the command chooses
    report: str | None = None  # where to write a JSON line for each file
    force: bool = False
    quiet: bool = False


@dataclass
class Outcome:
    path: str  # of the input
    status: int = status.OK
    summary: str = ""  # one line for the user
    is_notable: bool = False  # whether the summary is worth printing although all went well
    record: Record | None = field(default_factory=dict)  # for the report; None if the work has written its own lines
    is_told: bool = False  # whether the work has said all that the summary does

    @property
    def is_failure(self) -> bool:
        return self.status in (status.LOST, status.BAD_INPUT)


def exit_status(outcomes: Sequence[Outcome]) -> int:
    return status.worst(outcome.status for outcome in outcomes)


def tell(outcomes: Sequence[Outcome], quiet: bool) -> None:
    """Print on standard error a table for several files, or else a line for each that deserves one."""
    if len(outcomes) > 1 and not quiet:
        show_table(outcomes, stderr=True)
        return
    for outcome in outcomes:
        if not outcome.is_told and (outcome.is_failure or (outcome.is_notable and not quiet)):
            console.say(outcome.summary if outcome.path == STANDARD else f"{outcome.path}: {outcome.summary}")


def show_table(outcomes: Sequence[Outcome], stderr: bool) -> None:
    """Print a row for each file, and a line of totals."""
    listed = outcomes
    if len(outcomes) > _MOST_ROWS:
        listed = [outcome for outcome in outcomes if outcome.status != status.OK]
    rows = [(plain(outcome.path), _RESULT_WORDS[outcome.status], plain(outcome.summary)) for outcome in listed]
    if rows:
        console.show(console.table(("file", "result", "details"), rows), _totals(outcomes), stderr=stderr)
    else:
        console.show(_totals(outcomes), stderr=stderr)


def _totals(outcomes: Sequence[Outcome]) -> str:
    """Return a line such as "5 files: 4 ok, 1 failed"."""
    counts = Counter(outcome.status for outcome in outcomes)
    parts = [f"{counts[result]} {word.lower()}" for result, word in _RESULT_WORDS.items() if counts[result]]
    return f"{len(outcomes)} files: {', '.join(parts)}"
