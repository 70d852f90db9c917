"""Files where they lie: protecting, verifying and repairing a set.

The work is done in formats/side_file/, and for a set in groups in formats/archive/. Each call imports only its own
verb, so that none slows the start of another.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import partial
from numbers import Integral, Real
from typing import Literal, overload

from agc.api.arguments import PathLike, as_path, as_paths, chosen_code
from agc.api.codes import Code
from agc.formats.container.marker import MARKER
from agc.formats.side_file.paths import SUFFIX, UNDO_SUFFIX, beside, is_archive, is_side_file, pattern_for, side_file_of
from agc.formats.side_file.report import (
    FileReport,
    NameClash,
    NoUndoRecord,
    PackedFiles,
    Protected,
    Report,
    SideFileLost,
    State,
    Undone,
)
from agc.support.errors import AgcError
from agc.support.progress import Progress

# `agc` has the three verbs and their results. The other names are for the commands.
__all__ = [
    "SUFFIX",
    "UNDO_SUFFIX",
    "FileReport",
    "NameClash",
    "NoUndoRecord",
    "PackedFiles",
    "Protected",
    "Report",
    "SideFileLost",
    "State",
    "Undone",
    "beside",
    "is_side_file",
    "pattern_for",
    "protect",
    "protected_paths",
    "repair",
    "side_file_of",
    "verify",
]


def protect(
    paths: PathLike | Iterable[PathLike],
    output: PathLike | None = None,
    *,
    base: PathLike | None = None,
    code: str | Code | None = None,
    overhead: float | None = None,
    exclude: str | Iterable[str] = (),
    memory: int | None = None,
    force: bool = False,
    update: bool = False,
    accept: str | Iterable[str] = (),
    dry_run: bool = False,
    no_undo: bool = False,
    groups: bool = False,
    group_size: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Protected:
    """Write a side file from which these files can be repaired. They themselves are only read.

    paths     A file or a directory, or a list of them, which make one set.
    output    The side file. The default is PATH.agp, so several paths need one.
    base      The directory to which names are relative. The default holds the side file.
    code      A name or an `agc.Code`, over GF(256). The default takes about 15% of the data.
    overhead  In place of a code, the share of the data that the side file may take, from 0.01.
    exclude   A glob, or a list of them, for names to leave out.
    memory    About how many bytes to work in. More makes the reads longer.
    force     Replace a side file that exists.
    update    Take added, edited and deleted files into the side file that exists. `paths` is
              then that side file or what it protects.
    accept    In an update, globs for files to take as they are, though they look damaged.
    dry_run   Only find out what an update would take in, and write nothing.
    no_undo   Do not keep the side file that an update replaces.
    groups    Write a directory of side files, each for a bounded group. That suits large sets.
    group_size
              The most bytes in a group, which implies `groups`. The default is 1 GiB.
    cluster   The address of a Dask scheduler, whose workers then share the groups.
    progress  A function that is called with the name of a phase, the bytes done and their total.

    Returns an `agc.Protected`. Raises OSError if a file cannot be read or written. Raises
    AgcError for a wrong argument, if the side file exists, or if an update meets damage.

    >>> from pathlib import Path
    >>> _ = Path("notes.txt").write_text("to be kept")
    >>> protected = agc.protect("notes.txt")
    >>> protected.side_file, protected.files, protected.size
    ('notes.txt.agp', 1, 10)
    """
    from agc.formats.side_file.protect import code_for
    from agc.formats.side_file.protect import protect as protect_set

    names = as_paths(paths)
    side_file = _optional_path(output)
    folder = _optional_path(base)
    engine = chosen_code(code, overhead, code_for)
    patterns = _as_patterns(exclude, "exclude")
    accepted = _as_patterns(accept, "accept")
    size = _as_size(memory, "memory")
    group_size = _as_size(group_size, "group_size")
    is_grouped = groups or group_size is not None
    if not update:
        _check_cluster(cluster, is_grouped)
        if accepted or dry_run or no_undo:
            raise AgcError("accept, dry_run and no_undo are for an update; add update=True")
        if is_grouped:
            from agc.formats.archive import protect as archive
            from agc.formats.archive.writing import Means

            means = Means(size, cluster, progress)
            return archive.protect(
                names, side_file, means, base=folder, code=engine, group_size=group_size, exclude=patterns, force=force
            )
        return protect_set(
            names, side_file, base=folder, code=engine, exclude=patterns, memory=size, force=force, progress=progress
        )
    if len(names) > 1 or side_file is not None:
        raise AgcError("an update keeps the side file and its paths; give only the side file, or what it protects")
    if is_grouped and os.path.isfile(side_file_of(names[0])):
        raise AgcError(f"{side_file_of(names[0])} has no groups; verify it, and then protect with --groups --force")
    if _is_grouped(names[0], cluster):
        from agc.formats.archive import protect as archive
        from agc.formats.archive.writing import Means

        return archive.update(
            names[0],
            Means(size, cluster, progress),
            base=folder,
            code=engine,
            group_size=group_size,
            exclude=patterns,
            accept=accepted,
            dry_run=dry_run,
            no_undo=no_undo,
        )
    from agc.formats.side_file.update import update as update_set

    return update_set(
        names[0],
        base=folder,
        code=engine,
        exclude=patterns,
        accept=accepted,
        dry_run=dry_run,
        no_undo=no_undo,
        memory=size,
        progress=progress,
    )


def verify(
    path: PathLike,
    *,
    base: PathLike | None = None,
    deep: bool = False,
    only: str | Iterable[str] = (),
    oldest: float | None = None,
    memory: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Report:
    """Find out what is damaged, and whether it can be repaired. No file of the set is written.

    path    A side file, or the file or directory that it protects.
    deep    Work out the parity again too, and compare it.
    only    A glob, or a list of them. The report then speaks only of the files that match.
    oldest  Of a set in groups, check only this share, such as 0.1: what was checked longest ago.
    base, memory, cluster, progress  As in `agc.protect`.

    Returns an `agc.Report`. Damage is no error, so check `ok`. Raises AgcError or OSError for a
    wrong argument, such as a container, or if the side file is missing or cannot list its files.

    >>> from pathlib import Path
    >>> _ = Path("notes.txt").write_text("to be kept")
    >>> _ = agc.protect("notes.txt")
    >>> Path("notes.txt").unlink()
    >>> report = agc.verify("notes.txt.agp")
    >>> report.ok, report.is_repairable, report.files[0].state
    (False, True, 'missing')
    """
    name, folder, size = _protected_path(path, "verify"), _optional_path(base), _as_size(memory, "memory")
    patterns = _as_patterns(only, "only")
    if oldest is not None and not (isinstance(oldest, Real) and 0 < oldest <= 1):
        raise AgcError(f"the oldest share must be above 0 and at most 1, not {oldest!r}; write it like 0.1")
    if oldest is not None and patterns:
        raise AgcError("--oldest and --only each choose what to check; leave out one of them")
    if _is_grouped(name, cluster):
        from agc.formats.archive.repair import verify as verify_archive

        return verify_archive(
            name, base=folder, deep=deep, only=patterns, oldest=oldest, memory=size, cluster=cluster, progress=progress
        )
    from agc.formats.side_file.repair import verify as verify_set

    return verify_set(name, base=folder, deep=deep, only=patterns, memory=size, progress=progress)


@overload
def repair(
    path: PathLike, *, undo: Literal[True], base: PathLike | None = None, progress: Progress | None = None
) -> Undone: ...


@overload
def repair(
    path: PathLike,
    *,
    base: PathLike | None = None,
    output: PathLike | None = None,
    force: bool = False,
    only: str | Iterable[str] = (),
    from_: PathLike | None = None,
    no_undo: bool = False,
    memory: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Report: ...


def repair(
    path: PathLike,
    *,
    base: PathLike | None = None,
    output: PathLike | None = None,
    force: bool = False,
    only: str | Iterable[str] = (),
    from_: PathLike | None = None,
    undo: bool = False,
    no_undo: bool = False,
    memory: int | None = None,
    cluster: str | None = None,
    progress: Progress | None = None,
) -> Report | Undone:
    """Mend the files where they lie, and the side file too. Only confirmed bytes are written.

    path    A side file, or the file or directory that it protects.
    output  A directory under which to write the whole set instead. Nothing else is changed then.
    force   Revert edited files too. Without it they are left as they are.
    only    A glob, or a list of them, for the files to mend.
    from_   The base directory of another copy of the set, from which to take good sectors.
    undo    Put back what the last repair or update changed instead, and return an `agc.Undone`.
    no_undo Keep no record for that.
    base, memory, cluster, progress  As in `agc.protect`.

    Returns an `agc.Report` of what was found and what was repaired. A file that is past repair
    is no error, so check `ok`. Raises as `agc.verify` does.

    >>> from pathlib import Path
    >>> _ = Path("notes.txt").write_text("to be kept")
    >>> _ = agc.protect("notes.txt")
    >>> Path("notes.txt").unlink()
    >>> agc.repair("notes.txt.agp").ok, Path("notes.txt").read_text()
    (True, 'to be kept')
    >>> agc.repair("notes.txt.agp", undo=True).put_back
    ['notes.txt']
    """
    patterns = _as_patterns(only, "only")
    if undo:
        if output is not None or force or patterns or no_undo or from_ is not None or cluster is not None:
            raise AgcError("an undo takes back a whole run; give it no keyword but base and progress")
        from agc.formats.archive.undo import UndoingGroups
        from agc.formats.side_file.undo import Undoing
        from agc.formats.side_file.undo import undo as undo_last_run

        kind = UndoingGroups if _is_grouped(as_path(path), None) else Undoing
        return undo_last_run(as_path(path), base=_optional_path(base), progress=progress, kind=kind)
    name = _protected_path(path, "repair")
    repair_set: Callable[..., Report]
    if _is_grouped(name, cluster):
        from agc.formats.archive.repair import repair as repair_archive

        repair_set = partial(repair_archive, cluster=cluster)
    else:
        from agc.formats.side_file.repair import repair as repair_set
    return repair_set(
        name,
        base=_optional_path(base),
        output=_optional_path(output),
        force=force,
        only=patterns,
        copy=_optional_path(from_),
        no_undo=no_undo,
        memory=_as_size(memory, "memory"),
        progress=progress,
    )


def protected_paths(path: str, base: str | None) -> list[str]:
    """Return the paths that a side file was made for."""
    from agc.formats.archive.opening import open_archive
    from agc.formats.side_file.opening import open_side_file

    if _is_grouped(path, None):
        with open_archive(path, base, "read", None) as archive:
            return [archive.base.path_of(name) for name in archive.scope.roots]
    with open_side_file(path, base) as side:
        return [side.folder.path_of(name) for name in side.index.scope.roots]


def _is_grouped(path: str, cluster: str | None) -> bool:
    """Return whether this path stands for an archive."""
    side_file = side_file_of(path)
    is_grouped = is_archive(side_file)
    if os.path.exists(side_file):
        _check_cluster(cluster, is_grouped)
    return is_grouped


def _check_cluster(cluster: str | None, is_grouped: bool) -> None:
    if not isinstance(cluster, str | None):
        raise AgcError('a cluster is named by a string, such as "tcp://HOST:8786"')
    if cluster is not None and not is_grouped:
        raise AgcError("a cluster shares out groups; protect the set with --groups, or leave out --cluster")


def _protected_path(path: PathLike, command: str) -> str:
    """Return the path, and refuse a container unless it is itself protected by a side file."""
    if isinstance(path, list | tuple):
        raise AgcError(f"agc.{command} takes one path; for shards, call agc.{command}_shards")
    name = as_path(path)
    if name.lower().endswith(".ags") and not os.path.lexists(side_file_of(name)):
        raise AgcError(f"{name} is a shard and has no side file; give all the shards to agc.{command}_shards")
    if os.path.isfile(name) and not os.path.lexists(side_file_of(name)) and _is_container(name):
        raise AgcError(
            f"{name} is a container and has no side file; read it with agc.open, or run: agc {command} {name}"
        )
    return name


def _is_container(path: str) -> bool:
    if path.lower().endswith(".agc"):
        return True
    with open(path, "rb") as file:
        return file.read(len(MARKER)) == MARKER


def _optional_path(path: PathLike | None) -> str | None:
    return None if path is None else as_path(path)


def _as_patterns(given: str | Iterable[str], keyword: str) -> list[str]:
    """Return the patterns. One string is one, since taken letter by letter its * would match every file."""
    patterns = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise AgcError(f'{keyword} takes strings; write it like "*.tmp" or ["*.tmp", "cache"]')
    return patterns


def _as_size(size: int | None, keyword: str) -> int | None:
    if size is None:
        return None
    if not isinstance(size, Integral) or size <= 0:
        raise AgcError(f"{keyword} is a number of bytes, not {size!r}; write 2**30 for 1 GiB")
    return int(size)
