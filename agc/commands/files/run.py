"""A command's run over its files, in which one bad file does not stop the rest.

A command supplies the work for one file, as a function from an open Source to an Outcome:

    files = FileRun(selection, rename=..., is_wanted=...)
    outcomes = files.work_on_each("encoding", encode_one_file)
    return files.finish(outcomes)
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from agc.commands import console, status, wording
from agc.commands.files.destinations import Destinations
from agc.commands.files.inputs import find_inputs
from agc.commands.files.outcomes import Outcome, Record, exit_status, tell
from agc.commands.files.selection import STANDARD, Selection
from agc.commands.files.source import Source, open_source
from agc.commands.output import Output
from agc.support.errors import AgcError


class FileRun:
    """The inputs of one command, the places of their results, and the report on them.

    `is_wanted` picks, by name, the files to take from a folder. `rename` gives a result's name for its input's. With
    `to_stdout`, results go to standard output unless -o says otherwise.
    """

    def __init__(
        self,
        selection: Selection,
        *,
        is_wanted: Callable[[str], bool] = lambda name: True,
        rename: Callable[[str], str] = lambda path: path,
        to_stdout: bool = False,
    ) -> None:
        self.selection = selection
        self.inputs = find_inputs(selection, is_wanted)
        self.destinations = Destinations(selection, self.inputs, rename, to_stdout)
        self._to_stdout = to_stdout
        self._report_output: Output | None = None

    def work_on_each(self, label: str, work: Callable[[Source], Outcome]) -> list[Outcome]:
        """Open each input in turn and hand it to `work`. The label stands beside the progress bar."""
        outcomes = []
        with self._reporting(), self._progress(label) as advance:
            for each in self.inputs:
                outcome = _attempt(each.path, work, advance)
                if outcome.record is not None:
                    self.report(outcome.path, {"ok": not outcome.is_failure, **outcome.record})
                outcomes.append(outcome)
        return outcomes

    def report(self, path: str, record: Record) -> None:
        """Add a line about this input to the report, if one was asked for."""
        if self._report_output:
            self._report_output.write(json.dumps({"file": path, **record}).encode() + b"\n")

    def finish(self, outcomes: Sequence[Outcome]) -> int:
        """Say how it went, and return the exit status."""
        tell(outcomes, self.selection.quiet)
        return exit_status(outcomes)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Hold the report open, and keep it if the run comes to its end."""
        path = self.selection.report
        if not path:
            yield
            return
        self.destinations.claim(path)
        with Output(path, self.selection.force) as self._report_output:
            yield
            self._report_output.keep()

    def _progress(self, label: str) -> AbstractContextManager[Callable[[int], None]]:
        total = sum(os.path.getsize(each.path) for each in self.inputs if os.path.isfile(each.path))
        # A bar would fight with that of an earlier stage in the pipeline, or with data on the same terminal.
        is_later_stage = self.inputs[0].path == STANDARD
        uses_stdout = self._to_stdout or self.selection.output == STANDARD
        is_hidden = self.selection.quiet or is_later_stage or (uses_stdout and sys.stdout.isatty())
        return console.progress(label, total or None, is_hidden)


def _attempt(path: str, work: Callable[[Source], Outcome], advance: Callable[[int], None]) -> Outcome:
    """Whatever is wrong with this file becomes its outcome."""
    try:
        with open_source(path, advance) as source:
            return work(source)
    except BrokenPipeError:
        raise  # the reader has gone, so the other files are of no use either
    except (AgcError, OSError) as error:
        cause = wording.cause_and_cure(error).removeprefix(f"{path}: ")
        return Outcome(path, status.BAD_INPUT, cause, record={"errors": 0, "erasures": 0, "lost": [], "error": cause})
