"""This module finds the files that a run reads, and gives each result a place where it replaces none of them."""

from __future__ import annotations

import codecs
import os
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple, TextIO

from agc.commands import console
from agc.commands.outcomes import Selection
from agc.io.atomic import Finished
from agc.io.output import Identity, Output, identity_at, shortened_to_fit
from agc.io.pipes import STANDARD, Source, open_source
from agc.io.streams import Joined, blocks
from agc.io.system import SEPARATORS, make_folders
from agc.io.text import open_text
from agc.support.errors import AgcError


class NothingFound(AgcError):
    """The directories and lists hold no file for this command."""


class Input(NamedTuple):
    path: str
    name_in_folder: str  # its path below an output directory, before the command renames it
    is_named: bool = True  # or else it was found in a directory


def find_inputs(selection: Selection, is_wanted: Callable[[str], bool]) -> list[Input]:
    """Return at least one input. In a directory only files whose paths are wanted count; a named file always does."""
    paths = list(selection.paths)
    if selection.files_from:
        paths += paths_listed_in(selection.files_from)
    elif not paths:
        paths = [STANDARD]
    inputs = []
    for path in paths:
        if selection.recursive and os.path.isdir(path):
            # One directory is mirrored by its contents, and several by their names.
            top = path if len(paths) == 1 else os.path.dirname(os.path.abspath(path))
            inputs += _below(path, top, is_wanted, selection.quiet)
        else:
            inputs.append(Input(path, os.path.basename(path)))
    if not inputs:
        raise NothingFound("no files to work on were found; check the directory or the list")
    return inputs


def _below(start: str, top: str, is_wanted: Callable[[str], bool], quiet: bool) -> list[Input]:
    """Return the wanted files in and below `start`, in order of name, and named relative to `top`."""
    inputs = []

    def add_unlistable(error: OSError) -> None:
        # Opening the directory as an input will fail too, and so it is reported like any other bad file.
        inputs.append(Input(error.filename, "", is_named=False))

    for folder, subfolders, names in os.walk(start, onerror=add_unlistable):
        subfolders.sort()  # in place, which sets the order of the walk
        files = list(filter(is_wanted, (os.path.join(folder, name) for name in sorted(names))))
        # The walk does not follow links to directories. They are among the files only to be mentioned as skipped.
        files += filter(os.path.islink, (os.path.join(folder, name) for name in subfolders))
        for file in files:
            if os.path.isfile(file):
                inputs.append(Input(file, os.path.relpath(file, top), is_named=False))
            elif not quiet:
                console.say(f"{file}: skipped, since it is no ordinary file")
    return inputs


# The list of --files-from: text with a path on each line, or paths with NULs between them.


_LONGEST_LIST = 1 << 30  # bytes; this holds millions of names
_BLOCK_SIZE = 1 << 20
_WIDE_TEXT_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)  # the first starts UTF-32's too
# Split at its NULs, UTF-16 falls into single characters. These are common in a list, and nobody means them as paths.
_SIGNS_OF_WIDE_TEXT = {"\n", "/"}


def paths_listed_in(list_path: str) -> list[str]:
    content = _content_of(list_path)
    lines = _as_lines(content)
    if b"\0" not in content or content.startswith(_WIDE_TEXT_MARKS):
        if lines is None:
            raise AgcError(f"{list_path} is damaged text; save it again, with one path on each line")
        return lines
    names = [os.fsdecode(name) for name in content.split(b"\0") if name]
    return lines if lines and _is_meant_as_text(lines, names) else names


def _content_of(list_path: str) -> bytes:
    content = bytearray()
    with open_source(list_path) as source:
        for block in blocks(source, _BLOCK_SIZE):
            content += block.data
            if len(content) > _LONGEST_LIST:
                raise AgcError(f"{list_path} is too long for a list of files; check the name, or split the list")
    return bytes(content)


def _as_lines(content: bytes) -> list[str] | None:
    """Return the path on each line, or None if this is no text. A line of nothing but NULs is padding."""
    try:
        text = open_text(Joined(iter([content])), "surrogateescape").read()
    except UnicodeError:
        return None
    lines = [line for line in text.split("\n") if line.replace("\0", "").strip()]
    if any("\0" in line for line in lines):
        return None
    return [_path_on(line) for line in lines]


def _path_on(line: str) -> str:
    """Return the line as it stands if there is such a file, or else without the spaces and quotes around it."""
    return line if os.path.lexists(line) else line.strip().strip('"')


def _is_meant_as_text(lines: list[str], names: list[str]) -> bool:
    """Let the files that exist decide on a list that reads both ways: a, NUL, b, NUL is also "ab" in UTF-16."""
    if _SIGNS_OF_WIDE_TEXT.intersection(names):
        return True
    if all(map(os.path.lexists, names)) or any(map(os.path.isfile, names)):
        return False
    return any(map(os.path.lexists, lines))


# Where each result goes, so that none takes the place of an input or of another result.


_PARTIAL_SUFFIX = ".partial"


class Destinations:
    """This opens the outputs of one run.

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
        self._inputs = _all_that_is_read(selection, inputs)
        self._taken: set[str] = set()  # real paths, since a result that does not exist yet has no identity
        self._finished: list[Finished] = []

    def open(self, source: Source) -> Output:
        """Open the output for this input's result. Once it is kept, a file waits in `take_finished` to be published."""
        path = self._path_for(source.path)
        self.claim_for_data(path)
        return Output(path, self._selection.force, source.stat, self._finished.append)

    def add_inputs(self, paths: Sequence[str]) -> None:
        """Hear of more files that the run reads."""
        self._inputs.update(filter(None, map(identity_at, paths)))

    def claim_for_data(self, path: str) -> None:
        """Reserve this path, or standard output, for a result."""
        if path == STANDARD and self._selection.report == STANDARD:
            raise AgcError("the data and the report cannot share standard output; give one of them a file")
        if path == STANDARD and _identity_of_stream(sys.stdout) in self._inputs:
            raise AgcError("standard output leads to an input; redirect it to another file")
        self._claim(path)

    def open_extra(self, path: str, source: Source | None = None) -> Output:
        """Open the output for something besides the results, such as the report."""
        self._claim(path)
        return Output(path, self._selection.force, source.stat if source else None)

    def take_finished(self) -> list[Finished]:
        """Return the results that have been kept since the last call."""
        finished = self._finished.copy()
        self._finished.clear()
        return finished

    def keep_partial(self, output: Output) -> str:
        """Keep an incomplete result under a name that says so, and return that name."""
        path = output.keep_with_suffix(_PARTIAL_SUFFIX, self._is_protected)
        self._taken.add(os.path.realpath(path))
        return path

    def _claim(self, path: str) -> None:
        """Reserve this path for one result. Not even --force gets past this."""
        if path == STANDARD:
            return
        if identity_at(path) in self._inputs:
            raise AgcError(f"{path} is an input; choose another name or directory")
        real_path = os.path.realpath(path)
        if real_path in self._taken:
            raise AgcError(f"two results would both be {path}; give them different names or directories")
        self._taken.add(real_path)

    def _is_protected(self, path: str) -> bool:
        return identity_at(path) in self._inputs or os.path.realpath(path) in self._taken

    def _path_for(self, input_path: str) -> str:
        if self._folder is not None:
            return self._fitted(self._make_room_in(self._folder, input_path))
        if self._selection.output is not None:
            return self._selection.output
        if self._to_stdout or input_path == STANDARD:
            return STANDARD
        return self._fitted(self._rename(input_path))

    def _fitted(self, path: str) -> str:
        """Shorten a name that agc has made, if its suffix makes it too long."""
        fitted = shortened_to_fit(path)
        if fitted != path and not self._selection.quiet:
            console.say(f"{path}: the name is too long, so it becomes {os.path.basename(fitted)}")
        return fitted

    def _make_room_in(self, folder: str, input_path: str) -> str:
        """Return the result's path below the output directory. The directories that lead to it are made."""
        if input_path == STANDARD:
            raise AgcError("standard input has no name to use in a directory; give -o a file name")
        path = os.path.join(folder, self._rename(self._name_in_folder[input_path]))
        make_folders(os.path.dirname(path))
        return path


def _all_that_is_read(selection: Selection, inputs: Sequence[Input]) -> set[Identity]:
    paths = [selection.files_from, selection.erasure_map, *(each.path for each in inputs)]
    identities = (_identity_of_stream(sys.stdin) if path == STANDARD else identity_at(path) for path in paths if path)
    return {identity for identity in identities if identity}


def _identity_of_stream(stream: TextIO | None) -> Identity | None:
    try:
        return identity_at(stream.fileno()) if stream else None
    except OSError:  # it lives in memory
        return None


def _output_folder(selection: Selection, input_count: int) -> str | None:
    """Return what -o names, if that is meant as a directory."""
    output = selection.output
    if not output or output == STANDARD:
        return None
    # A list or a directory may hold just one file today. The meaning of -o must not depend on that.
    may_be_many = input_count > 1 or selection.files_from or any(map(os.path.isdir, selection.paths))
    if not (may_be_many or os.path.isdir(output) or output.endswith(tuple(SEPARATORS))):
        return None
    if os.path.exists(output) and not os.path.isdir(output):
        raise AgcError(f"{output} is not a directory; give -o a directory for several files")
    return output
