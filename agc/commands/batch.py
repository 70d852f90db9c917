"""Running a command over many files, where one bad file does not stop the rest."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from agc.commands import console
from agc.commands.console import BAD_INPUT, LOST, OK, REPAIRABLE
from agc.commands.output import STANDARD, Output, widen_pipe
from agc.support.errors import AgcError

SUFFIX = ".agc"
_MOST_ROWS = 30  # of the closing table; beyond that, only files that need attention are listed


@dataclass
class Selection:
    """The options that say which files to read and where the results go."""

    files: tuple[str, ...] = ()
    output: str | None = None
    recursive: bool = False
    files_from: str | None = None
    force: bool = False
    quiet: bool = False
    report: str | None = None


@dataclass
class Outcome:
    status: int = OK
    summary: str = ""
    is_notable: bool = False  # worth a line even in a pipeline
    record: dict[str, Any] | None = field(default_factory=dict)  # for the report; None if it has its own lines


class Source:
    """An open input that counts what is read."""

    def __init__(self, path: str, file: BinaryIO, advance: Callable[[int], None]) -> None:
        self.path, self.size, self._file, self._advance = path, 0, file, advance
        self.stat: os.stat_result | None = None
        with suppress(OSError, ValueError):
            self.stat = os.fstat(file.fileno())
        widen_pipe(file)

    def readinto(self, buffer: Any, /) -> int:
        # One system call at a time: a signal that comes between two of them would wait for the next data.
        count = self._file.readinto1(buffer)  # type: ignore[attr-defined]
        self.size += count
        self._advance(count)
        return count


@contextmanager
def open_source(path: str, advance: Callable[[int], None] = lambda count: None) -> Iterator[Source]:
    if path == STANDARD:
        if sys.stdin is None:
            raise AgcError("standard input is closed; name a file")
        yield Source(path, sys.stdin.buffer, advance)
    else:
        with open(path, "rb") as file:
            yield Source(path, file, advance)


def _listed(path: str) -> list[str]:
    from agc.formats.streams import peek
    from agc.formats.text import open_text

    with open_source(path) as source:
        head, whole = peek(source, 1 << 30)
    if head.endswith(b"\0") and b"\n\0" not in head and 4 * head.count(0) < len(head) + 4 and head[:2] != b"\xff\xfe":
        return [os.fsdecode(name) for name in head.split(b"\0") if name]  # as from find -print0
    names = (line.rstrip("\n") for line in open_text(whole, "surrogateescape") if line.strip() and "\0" not in line)
    return [name if os.path.lexists(name) else name.strip().strip('"') for name in names]


def _inputs(selection: Selection, wanted: Callable[[str], bool]) -> list[tuple[str, str]]:
    """Each input, with its name below an output folder."""
    named = [*selection.files, *(_listed(selection.files_from) if selection.files_from else ())]
    inputs = []

    def unreadable(error: OSError) -> None:  # as an input, a folder that cannot be listed fails in the open
        inputs.append((error.filename, ""))

    for path in named or ([] if selection.files_from else [STANDARD]):
        if not (selection.recursive and os.path.isdir(path)):
            inputs.append((path, os.path.basename(path)))
            continue
        top = os.path.dirname(os.path.abspath(path)) if len(named) > 1 else path
        for folder, folders, names in os.walk(path, onerror=unreadable):
            folders.sort()
            found = (os.path.join(folder, name) for name in sorted(names) if wanted(name))
            links = (os.path.join(folder, name) for name in folders if os.path.islink(os.path.join(folder, name)))
            for file in (*found, *links):
                if os.path.isfile(file):
                    inputs.append((file, os.path.relpath(file, top)))
                elif not selection.quiet:
                    console.say(f"{file}: skipped, since it is no ordinary file")
    if not inputs:
        raise AgcError("no files to work on were found; check the folder or the list")
    return inputs


class Run:
    """`rename` gives the output's name for an input's. With `to_stdout`, a result without -o goes there."""

    def __init__(
        self, selection: Selection, rename: Callable[[str], str], wanted: Callable[[str], bool], to_stdout: bool = False
    ) -> None:
        self.selection, self._rename, self._to_stdout = selection, rename, to_stdout
        self.inputs = _inputs(selection, wanted)
        self._relative = dict(self.inputs)
        self._sources = {os.path.realpath(path) for path, _ in self.inputs if path != STANDARD and os.path.isfile(path)}
        self._claimed = set(self._sources)  # no result may take the place of an input or of another result
        self._report: Output | None = None
        chosen = selection.output
        is_many = len(self.inputs) > 1 or selection.files_from or any(map(os.path.isdir, selection.files))
        self._is_folder = bool(
            chosen and chosen != STANDARD and (is_many or os.path.isdir(chosen) or chosen.endswith(os.sep))
        )
        if self._is_folder and chosen and os.path.exists(chosen) and not os.path.isdir(chosen):
            raise AgcError(f"{chosen} is not a folder; give -o a folder for several files")

    def open_output(self, source: Source) -> Output:
        path = self.selection.output
        if path is None:
            path = STANDARD if self._to_stdout or source.path == STANDARD else self._rename(source.path)
        elif self._is_folder:
            if source.path == STANDARD:
                raise AgcError("standard input has no name to use in a folder; give -o a file name")
            path = os.path.join(path, self._rename(self._relative[source.path]))
            os.makedirs(os.path.dirname(path), exist_ok=True)
        if path != STANDARD:
            self._claim(path)
        elif self.selection.report == STANDARD:
            raise AgcError("the data and the report cannot share standard output; give one of them a file")
        return Output(path, self.selection.force, source.stat)

    def _claim(self, path: str) -> None:
        if os.path.realpath(path) in self._sources:
            raise AgcError(f"{path} is an input; choose another name or folder with -o")
        if os.path.realpath(path) in self._claimed:
            raise AgcError(f"two results would both be {path}; give them different names or folders")
        self._claimed.add(os.path.realpath(path))

    def keep_partial(self, output: Output) -> str:
        path = output.keep(".partial", self._claimed)
        self._claimed.add(os.path.realpath(path))
        return path

    def report(self, source: str, record: dict[str, Any]) -> None:
        if self._report:
            self._report.write(json.dumps({"file": source} | record).encode() + b"\n")

    def each(self, label: str, work: Callable[[Source], Outcome]) -> list[tuple[str, Outcome]]:
        selection, outcomes = self.selection, []
        total = sum(os.path.getsize(path) for path, _ in self.inputs if os.path.isfile(path))
        with ExitStack() as stack:
            if selection.report:
                self._claim(selection.report)
                self._report = stack.enter_context(Output(selection.report, selection.force))
            # A stage in the middle of a pipeline draws no bar, so that the bars do not fight.
            is_piped = self.inputs[0][0] == STANDARD or (
                sys.stdout.isatty() and (self._to_stdout or selection.output == STANDARD)
            )
            advance = stack.enter_context(console.progress(label, total or None, selection.quiet or is_piped))
            for path, _ in self.inputs:
                outcome = _attempt(path, work, advance)
                if outcome.record is not None:
                    self.report(path, {"ok": outcome.status in (OK, REPAIRABLE)} | outcome.record)
                outcomes.append((path, outcome))
            if self._report:
                self._report.keep()
        return outcomes

    def finish(self, outcomes: list[tuple[str, Outcome]]) -> int:
        """Say how it went, and return the exit status."""
        quiet = self.selection.quiet
        if len(outcomes) > 1 and not quiet:
            console.show(*closing_table(outcomes), stderr=True)
        else:
            for path, outcome in outcomes:
                if outcome.status in (LOST, BAD_INPUT) or (outcome.is_notable and not quiet):
                    console.say(outcome.summary if path == STANDARD else f"{path}: {outcome.summary}")
        return worst(outcomes)


def _attempt(path: str, work: Callable[[Source], Outcome], advance: Callable[[int], None]) -> Outcome:
    try:
        with open_source(path, advance) as source:
            return work(source)
    except BrokenPipeError:
        raise
    except (AgcError, OSError) as error:
        cause = console.explain(error).removeprefix(f"{path}: ")
        return Outcome(BAD_INPUT, cause, record={"errors": 0, "erasures": 0, "lost": [], "error": cause})


def worst(outcomes: list[tuple[str, Outcome]]) -> int:
    return max((outcome.status for _, outcome in outcomes), key=[OK, REPAIRABLE, LOST, BAD_INPUT].index)


def closing_table(outcomes: list[tuple[str, Outcome]]) -> list[object]:
    words = {OK: "ok", REPAIRABLE: "damaged", LOST: "DATA LOST", BAD_INPUT: "FAILED"}
    listed = [(path, outcome) for path, outcome in outcomes if len(outcomes) <= _MOST_ROWS or outcome.status != OK]
    rows = [(console.plain(path), words[outcome.status], console.plain(outcome.summary)) for path, outcome in listed]
    counts = [(sum(outcome.status == status for _, outcome in outcomes), word) for status, word in words.items()]
    total = f"{len(outcomes)} files: " + ", ".join(f"{count} {word.lower()}" for count, word in counts if count)
    return [console.table(("file", "result", "details"), rows), total] if rows else [total]
