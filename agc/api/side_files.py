"""Side files: parity beside files that stay as they are. The work is done in formats/side_file/."""

from __future__ import annotations

import os
from collections.abc import Iterable
from numbers import Integral
from typing import cast

from agc.api.arguments import PathLike, as_path, chosen_code, is_path
from agc.api.codes import Code
from agc.formats.container.marker import MARKER
from agc.formats.side_file import places, protecting, repairing
from agc.formats.side_file.report import FileReport, Protected, Report
from agc.support.errors import AgcError

__all__ = ["FileReport", "Protected", "Report", "protect", "repair", "verify"]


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
) -> Protected:
    """Write a side file from which these files can be repaired. They themselves are only read.

    paths     A file or a folder, or a list of them, which make one set.
    output    The side file. The default is PATH.agp, so several paths need one.
    base      The folder to which names are relative. The default holds the side file.
    code      A name or an `agc.Code`, over GF(256). The default takes about 15% of the data.
    overhead  In place of a code, the share of the data that the side file may take, from 0.01.
    exclude   A glob, or a list of them, for names to leave out.
    memory    About how many bytes to work in. More makes the reads longer.
    force     Replace a side file that exists.
    update    Take added, edited and deleted files into the side file that exists. `paths` is
              then that side file or what it protects.

    Returns an `agc.Protected`. Raises OSError if a file cannot be read or written. Raises
    AgcError for a wrong argument, if the side file exists, or if an update meets damage.

    >>> from pathlib import Path
    >>> _ = Path("notes.txt").write_text("to be kept")
    >>> protected = agc.protect("notes.txt")
    >>> protected.side_file, protected.files, protected.size
    ('notes.txt.agp', 1, 10)
    """
    names = _as_paths(paths)
    side_file = _optional_path(output)
    folder = _optional_path(base)
    engine = chosen_code(code, overhead, protecting.code_for)
    patterns = _as_patterns(exclude)
    size = _as_memory(memory)
    if not update:
        return protecting.protect(
            names, side_file, base=folder, code=engine, exclude=patterns, memory=size, force=force
        )
    if len(names) > 1 or side_file is not None:
        raise AgcError("an update keeps the side file and its paths; give only the side file, or what it protects")
    return protecting.update(names[0], base=folder, code=engine, exclude=patterns, memory=size)


def verify(path: PathLike, *, base: PathLike | None = None, deep: bool = False, memory: int | None = None) -> Report:
    """Find out what is damaged, and whether it can be repaired. Nothing is written.

    path    A side file, or the file or folder that it protects.
    deep    Work out the parity again too, and compare it.
    base, memory  As in `agc.protect`.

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
    return repairing.verify(
        _protected_path(path, "verify"), base=_optional_path(base), deep=deep, memory=_as_memory(memory)
    )


def repair(
    path: PathLike,
    *,
    base: PathLike | None = None,
    output: PathLike | None = None,
    force: bool = False,
    memory: int | None = None,
) -> Report:
    """Mend the files where they lie, and the side file too. Only confirmed bytes are written.

    path    A side file, or the file or folder that it protects.
    output  A folder under which to write the whole set instead. Nothing else is changed then.
    force   Revert edited files too. Without it they are left as they are.
    base, memory  As in `agc.protect`.

    Returns an `agc.Report` of what was found and what was repaired. A file that is past repair
    is no error, so check `ok`. Raises as `agc.verify` does.

    >>> from pathlib import Path
    >>> _ = Path("notes.txt").write_text("to be kept")
    >>> _ = agc.protect("notes.txt")
    >>> Path("notes.txt").unlink()
    >>> agc.repair("notes.txt.agp").ok, Path("notes.txt").read_text()
    (True, 'to be kept')
    """
    return repairing.repair(
        _protected_path(path, "repair"),
        base=_optional_path(base),
        output=_optional_path(output),
        force=force,
        memory=_as_memory(memory),
    )


def _protected_path(path: PathLike, command: str) -> str:
    """A container is refused, unless it is itself protected by a side file."""
    name = as_path(path)
    if os.path.isfile(name) and not os.path.lexists(places.side_file_of(name)) and _is_container(name):
        raise AgcError(
            f"{name} is a container and has no side file; read it with agc.open, or run: agc {command} {name}"
        )
    return name


def _is_container(path: str) -> bool:
    if path.lower().endswith(".agc"):
        return True
    with open(path, "rb") as file:
        return file.read(len(MARKER)) == MARKER


def _as_paths(paths: PathLike | Iterable[PathLike]) -> list[str]:
    if is_path(paths) or not isinstance(paths, Iterable):
        return [as_path(cast("PathLike", paths))]
    names = [as_path(path) for path in cast("Iterable[PathLike]", paths)]
    if not names:
        raise AgcError("the list of paths is empty; name a file or a folder")
    return names


def _optional_path(path: PathLike | None) -> str | None:
    return None if path is None else as_path(path)


def _as_patterns(exclude: str | Iterable[str]) -> list[str]:
    """One string is one pattern. Taken letter by letter, its * would leave out every file."""
    patterns = list(exclude) if isinstance(exclude, Iterable) and not isinstance(exclude, str) else [exclude]
    if not all(isinstance(pattern, str) for pattern in patterns):
        raise AgcError('exclude takes strings; write it like "*.tmp" or ["*.tmp", "cache"]')
    return patterns


def _as_memory(memory: int | None) -> int | None:
    if memory is None:
        return None
    if not isinstance(memory, Integral) or memory <= 0:
        raise AgcError(f"memory is a number of bytes, not {memory!r}; write 2**30 for 1 GiB")
    return int(memory)
