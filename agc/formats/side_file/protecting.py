"""Making a side file for a set, or a new one in place of the old."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE
from agc.formats.overhead import dimension_for
from agc.formats.side_file import journal, places, update_checks
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.index import Index
from agc.formats.side_file.listing import Entry, Listing, Scope, list_scope
from agc.formats.side_file.matrix import require_suitable, row_length_for
from agc.formats.side_file.opening import open_side_file
from agc.formats.side_file.reading import Disk
from agc.formats.side_file.report import Progress, Protected, no_progress
from agc.formats.side_file.survey import Survey
from agc.formats.side_file.writing import Writer
from agc.support.errors import AgcError
from agc.support.scratch import ScratchFile
from agc.support.syncing import sync_folder

_FRAMING = 1.00206  # the factor that tags and digests add once they are coded, to data and parity alike
_LEAST_OVERHEAD = 0.01


def code_for(overhead: float) -> Code:
    """The strongest code whose side file is at most this share of a large set."""
    return registry.code(f"hermitian:q=16,k={dimension_for(overhead, _LEAST_OVERHEAD, _FRAMING)}")


def protect(
    paths: Sequence[str],
    output: str | None = None,
    *,
    base: str | None = None,
    code: Code | None = None,
    exclude: Sequence[str] = (),
    memory: int | None = None,
    force: bool = False,
    progress: Progress = no_progress,
) -> Protected:
    """Write the side file of these files and folders. `force` lets it replace a file."""
    if not paths:
        raise AgcError("there is nothing to protect; name a file or a folder")
    if output is None and len(paths) > 1:
        raise AgcError("several paths make one set, which needs a name; give one with -o")
    for path in paths:
        os.lstat(path)
    output = places.beside(paths[0]) if output is None else output
    _check_output(output, paths, force)
    base = places.base_of(output, base)
    scope = Scope(_roots(base, paths), list(exclude))
    with closing(Folder(base)) as folder:
        listing = _listed(folder, scope, output)
        return _write(output, folder, scope, listing, code or registry.code(DEFAULT_CODE), memory, force, progress)


def update(
    path: str,
    *,
    base: str | None = None,
    code: Code | None = None,
    exclude: Sequence[str] = (),
    memory: int | None = None,
    progress: Progress = no_progress,
) -> Protected:
    """Take in the files that were added, edited, moved or deleted. New parity must never be made over damage."""
    with open_side_file(path, base) as side:
        scope = side.index.scope
        scope = replace(scope, exclude=list(dict.fromkeys([*scope.exclude, *exclude])))
        listing = _listed(side.folder, scope, side.path)
        update_checks.refuse_an_empty_place(side, listing)
        survey = Survey(side, progress)
        update_checks.refuse_damage(survey, listing)
        code = code or side.index.matrix.code

        def check(new: Index) -> None:
            update_checks.refuse_new_damage(survey, new)

        protected = _write(side.path, side.folder, scope, listing, code, memory, True, progress, check)
        journal.remove(side)
    before = {entry.name for entry in side.index.entries if not entry.is_folder}
    now = {entry.name for entry in listing.entries.values() if not entry.is_folder}
    changed = {side.index.entries[member].name for member in survey.findings}
    return replace(protected, added=len(now - before), edited=len(changed & before & now), deleted=len(before - now))


def _check_output(output: str, paths: Sequence[str], force: bool) -> None:
    if not os.path.lexists(output):
        return
    if not os.path.isfile(output):
        raise AgcError(f"{output} is not an ordinary file; name the side file with -o")
    if any(os.path.exists(path) and os.path.samefile(output, path) for path in paths):
        raise AgcError(f"{output} is to be protected, so it cannot be the side file; name another with -o")
    if not force:
        raise _name_is_taken(output)


def _name_is_taken(output: str) -> AgcError:
    return AgcError(f"{output} exists; add --update to take in changes, or --force to replace it unchecked")


def _roots(base: str, paths: Sequence[str]) -> list[str]:
    """The names of the paths, without those that lie in another."""
    names = []
    for path in paths:
        if os.path.islink(path.rstrip(os.sep)):
            raise AgcError(f"{path} is a symbolic link, and those are not followed; name what it leads to")
        if not os.path.isfile(path) and not os.path.isdir(path):
            raise AgcError(f"{path} is neither a file nor a folder; use agc encode for a stream or a device")
        name = places.name_within(base, path)
        if name is None:
            raise AgcError(f"{path} is outside {base}, from which names are stored; give --base a folder above it")
        names.append(name)
    chosen = set(names)

    def lies_in_another(name: str) -> bool:
        while name != places.BASE_ITSELF:
            name = places.parent_of(name)
            if name in chosen:
                return True
        return False

    return [name for name in sorted(chosen) if not lies_in_another(name)]


def _listed(folder: Folder, scope: Scope, output: str) -> Listing:
    listing = list_scope(folder, scope, places.name_within(folder.path, os.path.realpath(output)))
    if listing.errors:
        raise listing.errors[0]
    return listing


def _write(
    output: str,
    folder: Folder,
    scope: Scope,
    listing: Listing,
    code: Code,
    memory: int | None,
    replaces: bool,
    progress: Progress,
    check: Callable[[Index], None] = lambda index: None,
) -> Protected:
    """`check` sees the sums of the files, and may refuse them."""
    require_suitable(code)
    entries = list(listing.entries.values())
    files = [entry for entry in entries if not entry.is_folder]
    size = sum(entry.size for entry in files)
    index = Index.without_sums(scope, entries, code, row_length_for(code, size))
    real_output = os.path.realpath(output)
    began = time.time_ns()
    scratch = None
    try:
        scratch = ScratchFile(os.path.dirname(real_output))
        writer = Writer(index, Disk(folder, is_strict=True), scratch.file.fileno(), memory)
        writer.write_parity(progress)
        writer.sum_files(progress)
        _refuse_changes(folder, files, began)
        check(index)
        side_size = writer.finish()
        scratch.finish_with(_permissions_for(entries))
        scratch.sync_and_close()
        if not scratch.publish(real_output, replaces):
            raise _name_is_taken(output)
    except OSError as error:
        if scratch is None or error.filename is None:
            error.filename = output
        raise
    finally:
        if scratch is not None:
            scratch.remove()
    sync_folder(os.path.dirname(real_output))
    return Protected(output, side_size, code.name, len(files), size, listing.skipped)


def _permissions_for(entries: list[Entry]) -> int:
    """Parity gives away small files whole, so nobody may read it who may not read them all."""
    owner = 0o600
    others = 0o066
    for entry in entries:
        others &= entry.permissions
    return owner | others


def _refuse_changes(folder: Folder, files: list[Entry], began: int) -> None:
    """A writer may put the modification time back, but not the time of the last change of any kind."""
    for file in files:
        status = folder.status(file.name)
        is_as_listed = status is not None and (status.st_size, status.st_mtime_ns) == (file.size, file.modified)
        if status is None or not is_as_listed or began < status.st_ctime_ns <= time.time_ns():
            raise AgcError(
                f"{folder.path_of(file.name)} changed while it was read; try again when nothing writes to it"
            )
