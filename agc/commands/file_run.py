"""A FileRun takes a command through its files, so that one bad file does not stop the rest.

A command supplies the work for one file, as a function from an open Source to an Outcome:

    files = FileRun(selection, rename=..., is_wanted=...)
    outcomes = files.work_on_each("encoding", encode_one_file)
    return files.finish(outcomes)
"""

from __future__ import annotations

import json
import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import groupby

from agc.commands import console, status
from agc.commands.inputs import Destinations, Input, find_inputs
from agc.commands.outcomes import Outcome, Record, Selection, exit_status, tell
from agc.io import system
from agc.io.atomic import Finished, publish
from agc.io.bad_sectors import ErasureMap, read_map
from agc.io.output import Output, identity_at
from agc.io.pipes import STANDARD, Source, open_source
from agc.support.errors import AgcError, KernelError
from agc.support.progress import begin

# Small results are published in groups, since waiting for the disk takes longer than making one of them.
_FILES_IN_A_GROUP = 128  # more would save little
_DESCRIPTORS_PER_FILE = 8  # a group's files stay open, and must leave most of the process's descriptors free
_BYTES_IN_A_GROUP = 16 << 20  # of input, so that no result waits long, and an interrupt discards little work


class FileRun:
    """This holds the inputs of one command, the places of their results, and the report on them.

    `is_wanted` picks, by path, the files to take from a directory. `rename` gives a result's name for its input's. With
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
        self._is_report_an_input = False
        self._unpublished: list[tuple[Outcome, list[Finished]]] = []  # each with its files that are not published yet
        self._outcomes: list[Outcome] = []

    def work_on_each(
        self, label: str, work: Callable[[Source], Outcome], special: Mapping[str, Callable[[], Outcome]] | None = None
    ) -> list[Outcome]:
        """Open each input in turn and hand it to `work`. The label stands beside the progress bar.

        A path in `special` has a job of its own instead, which opens what it needs and shows its own progress.
        """
        jobs = special or {}
        with self._reporting():
            try:
                for is_special, inputs in groupby(self.inputs, lambda each: each.path in jobs):
                    if is_special:
                        for each in inputs:
                            self._attempt(each.path, jobs[each.path])
                            self._publish()
                    else:
                        self._work_under_one_bar(label, work, list(inputs))
            finally:
                self._publish()  # if the run breaks off, what it has finished is still kept
        return self._outcomes

    def _work_under_one_bar(self, label: str, work: Callable[[Source], Outcome], inputs: Sequence[Input]) -> None:
        # A bar would fight with that of an earlier stage in the pipeline, or with data on the same terminal.
        is_later_stage = inputs[0].path == STANDARD
        uses_stdout = self._to_stdout or self.selection.output == STANDARD
        is_hidden = self.selection.quiet or is_later_stage or (uses_stdout and sys.stdout.isatty())
        with console.progress_bar(is_hidden) as progress:
            advance = begin(progress, label, sum(_size_of_file(each.path) or 0 for each in inputs) or None)
            for group in _in_groups(inputs):
                for each in group:
                    self._attempt(each.path, partial(_open_and_work, each.path, work, advance))
                self._publish()

    def _attempt(self, path: str, job: Callable[[], Outcome]) -> None:
        outcome = _outcome_of(path, job)
        self._unpublished.append((outcome, self.destinations.take_finished()))

    def keep_report_off(self, paths: Iterable[str]) -> None:
        """Hear of more files that the run reads. If the report would replace one, the run ends without keeping it."""
        path = self.selection.report
        identity = identity_at(path) if path and path != STANDARD else None
        if identity and identity in map(identity_at, paths):
            self._is_report_an_input = True

    def report(self, path: str, record: Record) -> None:
        """Add a line about this input to the report, if one was asked for."""
        if self._unpublished:
            self._publish()  # the lines of earlier inputs come first
        if self._report_output:
            self._report_output.write(json.dumps({"file": path, **record}).encode() + b"\n")

    def finish(self, outcomes: Sequence[Outcome]) -> int:
        """Say how it went, and return the exit status."""
        tell(outcomes, self.selection.quiet)
        return exit_status(outcomes)

    def _publish(self) -> None:
        """Publish the results that are waiting. Only then is it known how it went with their inputs."""
        unpublished, self._unpublished = self._unpublished, []
        publish([file for _, files in unpublished for file in files])
        for hoped_for, files in unpublished:
            errors = [file.error for file in files if file.error]
            outcome = _failure(hoped_for.path, console.cause_and_cure(errors[0])) if errors else hoped_for
            if outcome.record is not None:
                self.report(outcome.path, {"ok": not outcome.is_failure, **outcome.record})
            self._outcomes.append(outcome)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Hold the report open, and keep it if the run comes to its end."""
        path = self.selection.report
        if not path:
            yield
            return
        with self.destinations.open_extra(path) as self._report_output:
            yield
            if self._is_report_an_input:
                raise AgcError(f"{path} is an input, so no report was written; choose another name")
            self._report_output.keep()


def _in_groups(inputs: Sequence[Input]) -> Iterator[list[Input]]:
    descriptors = system.most_open_files()
    most_files = min(_FILES_IN_A_GROUP, descriptors // _DESCRIPTORS_PER_FILE) if descriptors else _FILES_IN_A_GROUP
    group: list[Input] = []
    group_size = 0
    for each in inputs:
        # Anything but a file may take any time. What does not exist yet may be the result of an earlier input.
        size = _size_of_file(each.path)
        if size is None:
            size = _BYTES_IN_A_GROUP + 1
        if group and (len(group) >= most_files or group_size + size > _BYTES_IN_A_GROUP):
            yield group
            group, group_size = [], 0
        group.append(each)
        group_size += size
    yield group


def _size_of_file(path: str) -> int | None:
    """Return the size of an ordinary file, or None for anything else."""
    try:
        file = os.stat(path)
    except OSError:
        return None
    return file.st_size if stat.S_ISREG(file.st_mode) and path != STANDARD else None


def _open_and_work(path: str, work: Callable[[Source], Outcome], advance: Callable[[int], None]) -> Outcome:
    with open_source(path, advance) as source:
        return work(source)


def _outcome_of(path: str, job: Callable[[], Outcome]) -> Outcome:
    """Run the job, and make whatever is wrong with this file its outcome."""
    try:
        return job()
    except (BrokenPipeError, MemoryError, KernelError):
        raise  # the reader has gone, or the machine is not fit, so the other files would fare no better
    except (AgcError, OSError) as error:
        return _failure(path, console.cause_and_cure(error))
    except Exception as error:
        if status.wants_traceback():
            raise
        return _failure(path, status.describe(error))


def _failure(path: str, message: str) -> Outcome:
    cause = message.removeprefix(f"{path}: ")
    return Outcome(path, status.BAD_INPUT, cause, record={"errors": 0, "erasures": 0, "lost": [], "error": cause})


# The bytes of an input that are known to be bad: by an erasure map, or because they cannot be read.


def load_bad_bytes(map_path: str | None, files: FileRun) -> ErasureMap | None:
    """Return what --erasure-map says about the one input of this run, or None without that option."""
    if map_path is None:
        return None
    if len(files.inputs) > 1:
        raise AgcError("an erasure map describes one file; decode the files one at a time")
    with open_source(map_path) as source:
        try:
            return read_map(source)
        except AgcError as error:
            raise AgcError(f"{map_path}: {error}") from None
