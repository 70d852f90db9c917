"""Where each result goes, so that none takes the place of an input or of another result."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence

from agc.commands.files.inputs import Input
from agc.commands.files.selection import STANDARD, Selection
from agc.commands.files.source import Source
from agc.commands.output import Output
from agc.support.errors import AgcError

_PARTIAL_SUFFIX = ".partial"


class Destinations:
    """Opens the outputs of one run.

    `rename` gives a result's name for its input's. Without -o, a result lies beside its input under that name, or goes
    to standard output if `to_stdout` says so.
    """

    def __init__(
        self, selection: Selection, inputs: Sequence[Input], rename: Callable[[str], str], to_stdout: bool
    ) -> None:
        self._selection = selection
        self._rename = rename
        self._to_stdout = to_stdout
        self._folder = _output_folder(selection, len(inputs))
        self._name_in_folder = {each.path: each.name_in_folder for each in inputs}
        # These hold real paths, since links give a file several names.
        self._inputs = {os.path.realpath(path) for path, _ in inputs if path != STANDARD and os.path.isfile(path)}
        self._taken = set(self._inputs)

    def open(self, source: Source) -> Output:
        """The output for this input's result."""
        path = self._path_for(source.path)
        if path != STANDARD:
            self.claim(path)
        elif self._selection.report == STANDARD:
            raise AgcError("the data and the report cannot share standard output; give one of them a file")
        return Output(path, self._selection.force, source.stat)

    def claim(self, path: str) -> None:
        """Reserve this path for one result. Not even --force gets past this."""
        real_path = os.path.realpath(path)
        if real_path in self._inputs:
            raise AgcError(f"{path} is an input; choose another name or folder with -o")
        if real_path in self._taken:
            raise AgcError(f"two results would both be {path}; give them different names or folders")
        self._taken.add(real_path)

    def keep_partial(self, output: Output) -> str:
        """Keep an incomplete result under a name that says so, and return that name."""
        path = output.keep_with_suffix(_PARTIAL_SUFFIX, self._taken)
        self._taken.add(os.path.realpath(path))
        return path

    def _path_for(self, input_path: str) -> str:
        if self._folder is not None:
            return self._make_room_in(self._folder, input_path)
        if self._selection.output is not None:
            return self._selection.output
        if self._to_stdout or input_path == STANDARD:
            return STANDARD
        return self._rename(input_path)

    def _make_room_in(self, folder: str, input_path: str) -> str:
        """The result's path below the output folder. The folders that lead to it are made."""
        if input_path == STANDARD:
            raise AgcError("standard input has no name to use in a folder; give -o a file name")
        path = os.path.join(folder, self._rename(self._name_in_folder[input_path]))
        os.makedirs(os.path.dirname(path), exist_ok=True)
        return path


def _output_folder(selection: Selection, input_count: int) -> str | None:
    """What -o names, if that is meant as a folder."""
    output = selection.output
    if not output or output == STANDARD:
        return None
    # A list or a folder may hold just one file today. The meaning of -o must not depend on that.
    may_be_many = input_count > 1 or selection.files_from or any(map(os.path.isdir, selection.paths))
    if not (may_be_many or os.path.isdir(output) or output.endswith(os.sep)):
        return None
    if os.path.exists(output) and not os.path.isdir(output):
        raise AgcError(f"{output} is not a folder; give -o a folder for several files")
    return output
