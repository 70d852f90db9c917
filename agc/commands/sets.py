"""What `verify` and `repair` share: telling which inputs are side files, shards or containers."""

from __future__ import annotations

import glob
import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Literal, NoReturn

from agc.api.container_files import is_container
from agc.api.files import SUFFIX, UNDO_SUFFIX, SideFileLost, is_side_file, side_file_of
from agc.commands import console
from agc.commands.containers import is_container_name
from agc.commands.file_run import FileRun
from agc.commands.inputs import Input, NothingFound
from agc.commands.outcomes import Outcome, Selection
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError
from agc.support.shell import for_shell


class MixedRun(FileRun):
    """A run whose inputs are containers or `shards`, or stand for the `side_files`, which are by the input's path."""

    def __init__(self, selection: Selection, command: str) -> None:
        passed_over: list[str] = []

        def is_wanted(path: str) -> bool:
            if path.lower().endswith(SUFFIX) and not os.path.dirname(path).endswith(UNDO_SUFFIX):
                folder = os.path.dirname(path)
                if not (is_group := folder.lower().endswith(SUFFIX)) or folder not in passed_over:
                    passed_over.append(folder if is_group else path)
            return is_container_name(path)

        if selection.recursive:
            passed_over += filter(None, map(_side_file_beside, filter(os.path.isdir, selection.paths)))
        try:
            super().__init__(selection, is_wanted=is_wanted)
        except NothingFound:
            if not passed_over:
                raise
            cure = f"for side files, run agc {command} {' '.join(map(for_shell, passed_over))}"
            raise AgcError(f"-r takes only containers, and there are none; {cure}") from None

        self.side_files: dict[str, str] = {}
        for each in self.inputs:
            if side_file := _side_file_for(each):
                if not _is_meant_as_container(each.path, side_file):
                    self.side_files[each.path] = side_file
                elif side_file != each.path:
                    passed_over.append(side_file)
        for side_file in dict.fromkeys(passed_over):
            if not selection.quiet and side_file not in self.side_files.values():
                cure = f"run agc {command} {for_shell(side_file)}"
                console.say(f"{side_file} is not used, since containers come first; {cure}")
        self.shards = _shards_among([each.path for each in self.inputs if each.is_named], self.side_files)

    def check_flags(self, for_side_files: Mapping[str, object], for_containers: Mapping[str, object]) -> None:
        """Object to the flags, given with their values, that suit only one kind of input, if there is the other."""
        # An input that does not exist is of no kind, and gets a line of its own.
        taken = {*self.side_files, *self.shards}
        others = (each.path for each in self.inputs if each.path not in taken)
        container = next((path for path in others if path == STANDARD or os.path.exists(path)), None)
        side_file = next(iter(self.side_files.values()), None)
        if container and (flag := _first_given(for_side_files)):
            self._object(f"{flag} is only for side files, and {container} is taken as a container", not side_file)
        if side_file and (flag := _first_given(for_containers)):
            self._object(f"{flag} is only for containers, and {side_file} is a side file", not container)
        for kind, flags, user in ("side files", for_side_files, side_file), ("containers", for_containers, container):
            if self.shards and (flag := _first_given(flags)):
                self._object(f"{flag} is only for {kind}, and {self.shards[0]} is taken for shards", not user)

    def _object(self, cause: str, is_useless: bool) -> None:
        if is_useless:
            raise AgcError(f"{cause}; leave that option out")
        if not self.selection.quiet:
            console.say(cause)

    def jobs_on_sets(self, work: Callable[[str], Outcome]) -> dict[str, Callable[[], Outcome]]:
        """Return a job for each path that is not to be opened as a container. `work` takes a side file."""
        folders = [each.path for each in self.inputs if each.is_named and os.path.isdir(each.path)]
        jobs: dict[str, Callable[[], Outcome]] = {path: partial(_refuse_folder, path) for path in folders}
        jobs.pop(STANDARD, None)
        return jobs | {path: partial(self._work_on_set, work, side) for path, side in self.side_files.items()}

    def jobs_on_shards(self, command: Literal["verify", "repair"]) -> dict[str, Callable[[], Outcome]]:
        """Put one input for each set in the place of the shards, and return the jobs for those."""
        if not self.shards:
            return {}
        from agc.api.shard_files import sets_to_check
        from agc.commands import shard_report

        work = shard_report.verify if command == "verify" else shard_report.repair
        jobs: dict[str, Callable[[], Outcome]] = {}
        try:
            sets = sets_to_check(self.shards)
            names = Counter(shards.original.name for shards in sets)
            for shards in sets:
                self.keep_report_off(file.path for file in shards.files)
                name = shards.files[0].path
                while name in jobs:  # one file has parts of two sets
                    name += " "
                jobs[name] = partial(work, self, shards)
                if names[shards.original.name] > 1:
                    jobs[name] = partial(shard_report.naming_its_files, shards, jobs[name])
        except AgcError as error:
            jobs = {self.shards[0]: partial(_fail, error)}
        taken = set(self.shards)
        self.inputs = [each for each in self.inputs if each.path not in taken]
        self.inputs += [Input(name, "", is_named=False) for name in jobs]
        return jobs

    def _work_on_set(self, work: Callable[[str], Outcome], side_file: str) -> Outcome:
        self.keep_report_off([side_file, *glob.glob(os.path.join(glob.escape(side_file), f"*{SUFFIX}"))])
        try:
            return work(side_file)
        except SideFileLost as error:
            from agc.commands.set_report import outcome_of_lost_side_file

            return outcome_of_lost_side_file(side_file, str(error))


def _shards_among(paths: Sequence[str], side_files: Mapping[str, str]) -> list[str]:
    """Return the shards and their directories. Beside a shard, whatever is no container may be a damaged one."""
    others = [path for path in paths if path not in side_files and path != STANDARD and not is_container_name(path)]
    if not others:
        return []
    from agc.api.shard_files import begins_as_shard, holds_shards

    others = [path for path in others if os.path.isfile(path) or os.path.isdir(path) or not os.path.exists(path)]
    likely = {path for path in others if holds_shards(path)}
    if not likely:
        return []
    files = {path for path in others if not os.path.isdir(path) and (begins_as_shard(path) or not is_container(path))}
    return [path for path in others if path in files or (path in likely and os.path.isdir(path))]


def _fail(error: AgcError) -> NoReturn:
    raise error


def _first_given(flags: Mapping[str, object]) -> str | None:
    return next((flag for flag, value in flags.items() if value not in (None, False, ())), None)


def _side_file_for(each: Input) -> str | None:
    path = each.path
    is_stream = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    if path == STANDARD or is_stream or not each.is_named:  # a look at a stream would use up its start
        return None
    return side_file_of(path) if is_side_file(path) else _side_file_beside(path)


def _side_file_beside(path: str) -> str | None:
    try:
        side_file = side_file_of(path)
    except AgcError:  # the root folder has no place beside it
        return None
    return side_file if is_side_file(side_file) or os.path.isfile(side_file) else None


def _is_meant_as_container(path: str, side_file: str) -> bool:
    """Return whether it is. A side file that appears beside one must not change what a script learns about it."""
    return not os.path.isdir(path) and ((path != side_file and is_container_name(path)) or is_container(path))


def _refuse_folder(path: str) -> NoReturn:
    raise AgcError(
        "it is a directory, and no side file lies beside it; "
        f"name its side file, or add -r for containers, or begin with agc protect {for_shell(path)}"
    )
