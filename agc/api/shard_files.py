"""A file as shards: `agc.split`, `agc.join`, `agc.verify_shards` and `agc.repair_shards`."""

from __future__ import annotations

import io
import os
from collections.abc import Callable, Iterable
from typing import IO, cast

from agc.api.arguments import (
    PathLike,
    as_name,
    as_path,
    as_paths,
    as_shard_counts,
    binary_file,
    is_path,
    source_of_file,
)
from agc.formats.shards import reading, writing
from agc.formats.shards.finding import (
    ShardSet,
    begins_as_shard,
    files_in,
    find_sets,
    looks_like_shard,
    one_set,
    without_strays,
)
from agc.formats.shards.reading import ShardReport
from agc.io.output import Output, identity_at
from agc.io.pipes import STANDARD, Source
from agc.io.system import SEPARATORS, descriptor_named, is_file_name, is_link, make_folders
from agc.support.arrays import Bytes
from agc.support.errors import AgcError, warn
from agc.support.layout import counted
from agc.support.progress import Progress

# `agc` has the four verbs and the report. The other names are for the commands.
__all__ = [
    "ShardReport",
    "ShardSet",
    "begins_as_shard",
    "holds_shards",
    "join",
    "join_set",
    "loss_text",
    "repair_set",
    "repair_shards",
    "set_to_join",
    "sets_to_check",
    "split",
    "split_source",
    "verify_set",
    "verify_shards",
]

verify_set = reading.verify
repair_set = reading.repair


def split(
    file: PathLike | IO[bytes],
    data: int = 10,
    parity: int = 4,
    *,
    output: PathLike | None = None,
    name: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> list[str]:
    """Write a file as `data` + `parity` shards, any `data` of which restore it, and return their paths.

    file      A path, or a binary file object, which needs a `name`.
    output    The directory for the shards. The default is that of the file, or else the current one.
    name      The name that the shards are called after and store. The default is the file's own.
    force     Replace files that exist.
    progress  A function that is called with the name of a phase, the bytes done and their total.

    Raises AgcError for a wrong argument or if a shard exists, and OSError if a file cannot be
    read or written.

    >>> import io
    >>> agc.split(io.BytesIO(b"to be kept"), data=2, parity=1, name="notes.txt")
    ['notes.txt.00.ags', 'notes.txt.01.ags', 'notes.txt.02.ags']
    """
    counts = as_shard_counts(data, parity)
    folder = None if output is None else as_path(output)
    name = None if name is None else as_name("name", name)
    with source_of_file(file) as source:
        return split_source(source, *counts, folder, name, force, progress)[0]


def split_source(
    source: Source, data: int, parity: int, folder: str | None, name: str | None, force: bool, progress: Progress | None
) -> tuple[list[str], int]:
    """Return the paths of the shards, and the size of the original."""
    has_name = source.path not in ("", STANDARD) and descriptor_named(source.path) is None
    if name is None and not has_name:
        raise AgcError("a stream has no name to call the shards after; give one with --name")
    if folder is None:
        folder = os.path.dirname(source.path) if has_name and os.path.isfile(source.path) else ""
    elif folder == STANDARD or (os.path.lexists(folder) and not os.path.isdir(folder)):
        raise AgcError(f"{folder} is not a directory; give -o a directory for the shards")
    name = os.path.basename(source.path) if name is None else name
    layout, paths = writing.split(source, name, folder, data, parity, force, progress)
    return paths, layout.original.size


def join(
    shards: PathLike | Iterable[PathLike],
    output: PathLike | IO[bytes] | None = None,
    *,
    force: bool = False,
    progress: Progress | None = None,
) -> ShardReport:
    """Restore a file from its shards, confirmed by its digest, and return an `agc.ShardReport`.

    shards    The paths of the shards in any order, or of directories that hold them.
    output    A path, a directory or a binary file object. The default is the name that the
              shards store, in the current directory.
    force, progress  As in `agc.split`.

    Raises `agc.DataLost` if the shards are too few or too damaged. What can be saved then goes
    to the path with .partial added. An AgcWarning tells of files that are left out.

    >>> import io
    >>> paths = agc.split(io.BytesIO(b"to be kept"), data=2, parity=1, name="notes.txt")
    >>> agc.join(paths[1:]).written, open("notes.txt").read()
    (['notes.txt'], 'to be kept')
    """
    found = set_to_join(as_paths(shards))
    for path, reason in list(found.left_out.items())[:1]:
        others = f", and so are {len(found.left_out) - 1} more" * (len(found.left_out) > 1)
        warn(f"{path} is left out{others}: {reason}")
    if output is None or is_path(output):
        report = join_set(found, None if output is None else as_path(cast("PathLike", output)), force, progress)
    else:
        report = reading.join(found, _writing_to(binary_file(output, "wb")), progress)
    if not report.is_repairable:
        from agc.api.containers import DataLost

        saved = "".join(f"; what was saved is in {path}" for path in report.written)
        raise DataLost(loss_text(report) + saved, lost=report.lost)
    return report


def _writing_to(file: IO[bytes]) -> Callable[[Bytes], None]:
    def write(data: Bytes) -> None:
        rest = data.data
        while rest:  # a file without a buffer may take only a part, and a simple object may return no count
            count = file.write(rest)
            if not count and isinstance(file, io.RawIOBase):
                raise AgcError("the output takes no more bytes for now; give a file that blocks until it does")
            rest = rest[count or len(rest) :]

    return write


def join_set(
    shards: ShardSet,
    path: str | None,
    force: bool,
    progress: Progress | None,
    check: Callable[[str], None] = lambda path: None,
) -> ShardReport:
    """Write the file, or what can be saved of it. `check` may refuse the path that it is to have."""
    if path is None or (path != STANDARD and (os.path.isdir(path) or path.endswith(tuple(SEPARATORS)))):
        path = _stored_path(shards, path or "")
    inputs = {identity_at(each) for each in [*shards.left_out, *(file.path for file in shards.files)]} - {None}
    if identity_at(path) in inputs:
        raise AgcError(f"{path} is an input; choose another name with -o")
    check(path)
    with Output(path, force, shards.files[0].status) as output:
        output.stays_cached = False
        report = reading.join(shards, output.write, progress)
        if report.is_repairable:
            report.written = [output.keep()]
        else:
            report.written = [output.keep_with_suffix(".partial", lambda name: identity_at(name) in inputs)]
    return report


def _stored_path(shards: ShardSet, folder: str) -> str:
    """Return the stored name in this directory. Whoever made the shards chose it, so it may lead nowhere else."""
    name = shards.original.name
    if not is_file_name(name) or name == STANDARD:
        raise AgcError(f"the shards call their file '{name}', which cannot be its name here; give one with -o")
    path = os.path.join(folder, name)
    if os.path.lexists(path) and (is_link(path) or not os.path.isfile(path)):
        raise AgcError(f"{path} exists, and is no ordinary file; choose another name with -o")
    make_folders(folder)
    return path


def verify_shards(shards: PathLike | Iterable[PathLike], *, progress: Progress | None = None) -> ShardReport:
    """Find out which shards of one file are damaged or missing. Nothing is written.

    The arguments are as in `agc.join`. Returns an `agc.ShardReport`. Damage is no error, so check `ok`.

    >>> import io
    >>> agc.verify_shards(agc.split(io.BytesIO(b"to be kept"), name="notes.txt")).ok
    True
    """
    return verify_set(set_to_join(as_paths(shards)), progress)


def repair_shards(
    shards: PathLike | Iterable[PathLike],
    *,
    output: PathLike | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> ShardReport:
    """Mend the damaged shards of one file, and make the missing ones again.

    output  A directory into which to write all shards instead. Nothing else is changed then.
    force   Replace shards of this set that are in that directory already.

    Returns an `agc.ShardReport` of what was found. Shards that are past repair are no error, so check `ok`.

    >>> import io, os
    >>> paths = agc.split(io.BytesIO(b"to be kept"), name="notes.txt")
    >>> os.remove(paths.pop(3))
    >>> agc.repair_shards(paths).written
    ['notes.txt.03.ags']
    """
    return repair_set(set_to_join(as_paths(shards)), None if output is None else as_path(output), force, progress)


def set_to_join(paths: list[str]) -> ShardSet:
    return one_set(find_sets(paths))


def sets_to_check(paths: list[str]) -> list[ShardSet]:
    return without_strays(find_sets(paths))


def holds_shards(path: str) -> bool:
    """Return whether this looks like a shard, or is a directory with one in it."""
    try:
        return any(map(looks_like_shard, files_in(path))) if os.path.isdir(path) else looks_like_shard(path)
    except OSError:
        return False


def loss_text(report: ShardReport) -> str:
    """Return why the shards do not give the file, and what it would take."""
    if not report.needed:
        return "the result does not match its digest, so a shard is wrong although its checksums fit; try without each"
    present = report.data + report.parity - len(report.missing)
    more = f"{counted(report.needed, 'more shard')} {'is' if report.needed == 1 else 'are'} needed"
    if report.needed == report.data - present:
        return f"too few shards, with {present} of the {report.data} that it takes: {more}"
    return f"too many shards are damaged in the same place: {more}, or better copies of these"
