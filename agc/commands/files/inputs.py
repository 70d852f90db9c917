"""Finding the files to read: those named, those listed in a file, and those in folders."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import NamedTuple

from agc.commands import console
from agc.commands.files.listing import paths_listed_in
from agc.commands.files.selection import Selection
from agc.io.pipes import STANDARD
from agc.support.errors import AgcError


class NothingFound(AgcError):
    """The folders and lists hold no file for this command."""


class Input(NamedTuple):
    path: str
    name_in_folder: str  # its path below an output folder, before the command renames it
    is_named: bool = True  # or else it was found in a folder


def find_inputs(selection: Selection, is_wanted: Callable[[str], bool]) -> list[Input]:
    """At least one input. In a folder, only files whose paths are wanted count; a named file always does."""
    paths = list(selection.paths)
    if selection.files_from:
        paths += paths_listed_in(selection.files_from)
    elif not paths:
        paths = [STANDARD]
    inputs = []
    for path in paths:
        if selection.recursive and os.path.isdir(path):
            # One folder is mirrored by its contents, and several by their names.
            top = path if len(paths) == 1 else os.path.dirname(os.path.abspath(path))
            inputs += _below(path, top, is_wanted, selection.quiet)
        else:
            inputs.append(Input(path, os.path.basename(path)))
    if not inputs:
        raise NothingFound("no files to work on were found; check the folder or the list")
    return inputs


def _below(start: str, top: str, is_wanted: Callable[[str], bool], quiet: bool) -> list[Input]:
    """The wanted files in the folder `start` and all below it, in order of name, and named relative to `top`."""
    inputs = []

    def add_unlistable(error: OSError) -> None:
        # Opening the folder as an input will fail too, and so it is reported like any other bad file.
        inputs.append(Input(error.filename, "", is_named=False))

    for folder, subfolders, names in os.walk(start, onerror=add_unlistable):
        subfolders.sort()  # in place, which sets the order of the walk
        files = list(filter(is_wanted, (os.path.join(folder, name) for name in sorted(names))))
        # The walk does not follow links to folders. They are among the files only to be mentioned as skipped.
        files += filter(os.path.islink, (os.path.join(folder, name) for name in subfolders))
        for file in files:
            if os.path.isfile(file):
                inputs.append(Input(file, os.path.relpath(file, top), is_named=False))
            elif not quiet:
                console.say(f"{file}: skipped, since it is no ordinary file")
    return inputs
