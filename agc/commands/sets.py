"""The work on one side file, within a run that may have other inputs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NoReturn

from agc.commands import console, containers, status
from agc.commands.console import for_shell
from agc.commands.file_run import FileRun
from agc.commands.inputs import Input, NothingFound
from agc.commands.outcomes import Outcome, Selection
from agc.formats.container.opening import NotAContainer, is_container
from agc.formats.side_file import paths
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.formats.side_file.report import Progress, Report

# Which inputs stand for a side file. All others are containers.


def find_files(selection: Selection, command: str) -> tuple[FileRun, dict[str, str]]:
    """The run, and the side file of each input that stands for one."""
    folders = filter(os.path.isdir, selection.paths) if selection.recursive else ()
    passed_over: list[str] = []

    def is_wanted(path: str) -> bool:
        if path.lower().endswith(paths.SUFFIX) and not os.path.dirname(path).endswith(paths.UNDO_SUFFIX):
            passed_over.append(path)
        return containers.is_container_name(path)

    passed_over += filter(None, map(_side_file_beside, folders))
    try:
        files = FileRun(selection, is_wanted=is_wanted)
    except NothingFound:
        if not passed_over:
            raise
        cure = f"for side files, run agc {command} {' '.join(map(for_shell, passed_over))}"
        raise AgcError(f"-r takes only containers, and there are none; {cure}") from None

    side_files = {}
    for each in files.inputs:
        side_file = _side_file_for(each)
        if side_file is None:
            continue
        if not _is_meant_as_container(each.path, side_file):
            side_files[each.path] = side_file
        elif side_file != each.path:
            passed_over.append(side_file)
    for side_file in dict.fromkeys(passed_over):
        if not selection.quiet and side_file not in side_files.values():
            cure = f"run agc {command} {for_shell(side_file)}"
            console.say(f"{side_file} is not used, since containers come first; {cure}")
    return files, side_files


def _side_file_for(each: Input) -> str | None:
    path = each.path
    is_stream = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    if path == STANDARD or is_stream or not each.is_named:  # a look at a stream would use up its start
        return None
    return path if os.path.isfile(path) and paths.is_side_file(path) else _side_file_beside(path)


def _side_file_beside(path: str) -> str | None:
    try:
        side_file = paths.side_file_of(path)
    except AgcError:  # the root folder has no place beside it
        return None
    return side_file if os.path.isfile(side_file) else None


def _is_meant_as_container(path: str, side_file: str) -> bool:
    """A side file that appears beside a container must not change what a script learns about that container."""
    if os.path.isdir(path):
        return False
    return (path != side_file and containers.is_container_name(path)) or is_container(path)


def check_flags(
    files: FileRun, side_files: Mapping[str, str], for_side_files: Sequence[str], for_containers: Sequence[str]
) -> None:
    """These flags were given, and suit only one kind of input. Without any of that kind, they are refused."""
    # An input that does not exist is of no kind, and gets a line of its own.
    others = (each.path for each in files.inputs if each.path not in side_files)
    container = next((path for path in others if path == STANDARD or os.path.exists(path)), None)
    side_file = next(iter(side_files.values()), None)
    if for_side_files and container:
        cause = f"{for_side_files[0]} is only for side files, and {container} is taken as a container"
        _object(cause, is_useless=side_file is None, quiet=files.selection.quiet)
    if for_containers and side_file:
        cause = f"{for_containers[0]} is only for containers, and {side_file} is a side file"
        _object(cause, is_useless=container is None, quiet=files.selection.quiet)


def given(flags: Mapping[str, object]) -> list[str]:
    """Those of the flags that have a value."""
    return [flag for flag, value in flags.items() if value not in (None, False, ())]


def _object(cause: str, is_useless: bool, quiet: bool) -> None:
    if is_useless:
        raise AgcError(f"{cause}; leave that option out")
    if not quiet:
        console.say(cause)


def unprotected_folders(files: FileRun, side_files: Mapping[str, str]) -> list[str]:
    named = (each.path for each in files.inputs if each.is_named and each.path not in side_files)
    return [path for path in named if path != STANDARD and os.path.isdir(path)]


def folder_is_unprotected(path: str) -> AgcError:
    return AgcError(
        f"it is a folder, and no side file lies beside it; "
        f"name its side file, or add -r for containers, or begin with agc protect {for_shell(path)}"
    )


@contextmanager
def as_container(path: str) -> Iterator[None]:
    """Around the reading of a container. If it is none, the user may well have thought that it had a side file."""
    try:
        yield
    except NotAContainer as error:
        cause, _, cure = str(error).partition("; ")
        if "--raw" not in cure or not os.path.isfile(path) or containers.is_container_name(path):
            raise
        raise AgcError(f"{cause}, and there is no {paths.side_file_of(path)}; name its side file") from None


@dataclass
class SetJob:
    """`examine` verifies or repairs a side file. `base` and `only` are what those options say."""

    files: FileRun
    examine: Callable[[str, Progress], Report]
    is_repair: bool
    base: str | None
    only: Sequence[str]

    def for_each(self, side_files: Mapping[str, str]) -> dict[str, Callable[[], Outcome]]:
        """The special jobs of the run: one for each path that is not to be opened as a container."""
        jobs: dict[str, Callable[[], Outcome]] = {}
        for path, side_file in side_files.items():
            jobs[path] = partial(self._run, side_file)
        for path in unprotected_folders(self.files, side_files):
            jobs[path] = partial(_refuse_folder, path)
        return jobs

    def _run(self, side_file: str) -> Outcome:
        # Only now, so that a run on containers starts no slower.
        from agc.commands import set_report
        from agc.commands.set_report import Telling
        from agc.formats.side_file.report import SideFileLost

        self.files.keep_report_off([side_file])
        try:
            report = self.examine(side_file, partial(console.progress, quiet=self.files.selection.quiet))
        except SideFileLost as error:
            cause = str(error).removeprefix(f"{side_file}: ")
            return Outcome(side_file, status.LOST, cause, record=set_report.lost_side_file_record(side_file, cause))
        self.files.keep_report_off(self._paths_in(report))
        if self.files.selection.report:
            for file in report.files:
                self.files.report(file.file, set_report.file_record(file, side_file))
            self.files.report(side_file, set_report.side_file_record(report))

        telling = Telling(report, self.is_repair, self.base, self.only, self.files.selection.force)
        exit_status = set_report.status_of(report)
        is_shown = self._shows_a_table(exit_status)
        if is_shown:
            telling.show()
        return Outcome(side_file, exit_status, telling.summary(), is_notable=True, record=None, is_told=is_shown)

    def _shows_a_table(self, exit_status: int) -> bool:
        selection = self.files.selection
        if selection.quiet or (selection.report == STANDARD and not self.is_repair):
            return False
        return exit_status != status.OK or self.is_repair or len(self.files.inputs) == 1  # else its row will do

    def _paths_in(self, report: Report) -> Iterator[str]:
        """Those of the set. A new file is no part of it, and may well be the last run's report."""
        base = self.base or os.path.dirname(report.side_file.file)
        for file in report.files:
            if file.state != "new":
                yield os.path.join(base, file.found_at or file.file)
                yield os.path.join(report.output or base, file.file)


def _refuse_folder(path: str) -> NoReturn:
    raise folder_is_unprotected(path)
