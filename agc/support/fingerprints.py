"""Digests of source code. A cache entry that has one in its key goes stale when that source changes.

Every run reads several hundred files here, so paths are plain strings, which are several times quicker than pathlib's.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cache

from blake3 import blake3

PACKAGE = os.path.dirname(os.path.dirname(__file__))
_MATHEMATICS = ("kernels", "algebra", "geometry", "curves", "encoders", "decoders", "codes")
# By the folder of the function that builds a table: those that it can reach, by imports or through a curve's methods.
_LAYERS_OF_TABLES = {"algebra": _MATHEMATICS[:2], "geometry": _MATHEMATICS[:4], "curves": _MATHEMATICS[:4]}

# An import from this package at the top level of a file: its module, and the names taken from it.
# It starts with a newline and not with ^, because a search skips quickly to a fixed first character.
_TOP_LEVEL_IMPORT = re.compile(rb"\n(?:from|import) agc\.([\w.]+)(?: import (\([^)]*\)|.*))?")


def _read(file: str) -> bytes:
    with open(file, "rb", buffering=0) as stream:
        return stream.readall()


def _sources_in(folder: str, at_any_depth: bool) -> Iterator[str]:
    for entry in os.scandir(folder):
        if entry.name.endswith(".py"):
            yield entry.path
        elif at_any_depth and entry.name != "__pycache__" and entry.is_dir():
            yield from _sources_in(entry.path, at_any_depth)


def _digest(files: Iterable[str]) -> str:
    digest = blake3()
    for file in sorted(files):
        source = _read(file)
        # With its name and length, so that moving a file, or text between files, changes the digest too.
        digest.update(b"%r %d " % (file.rsplit(os.sep, 2)[-2:], len(source))).update(source)
    return digest.hexdigest()


@cache
def of_package() -> str:
    """Return the digest of every source file of agc, at any depth."""
    return _digest(_sources_in(PACKAGE, at_any_depth=True))


def of_tables(build: Callable[[], object]) -> str:
    """Return the digest of the source that may have a part in the tables that this function builds."""
    layer = getattr(build, "__module__", "").partition("agc.")[2].partition(".")[0]
    return "".join(map(_of_layer, _LAYERS_OF_TABLES.get(layer, _MATHEMATICS)))


@cache
def _of_layer(name: str) -> str:
    return _digest(_sources_in(os.path.join(PACKAGE, name), at_any_depth=True))


@cache
def of_directory(folder: str) -> str:
    """Return the digest of the source files in one directory, or its name alone if it is not on disk."""
    return _digest(_sources_in(folder, at_any_depth=False)) if os.path.isdir(folder) else folder


@cache
def of_file(file: str) -> str:
    """Return the digest of one file, or its name alone if it is not on disk."""
    return _digest([file]) if os.path.isfile(file) else file


@cache
def _file_of(module: str) -> str | None:
    """Return the file of a module or package, given as its path without an ending."""
    return next(filter(os.path.isfile, (f"{module}.py", os.path.join(module, "__init__.py"))), None)


@cache
def _imported_by(file: str) -> frozenset[str]:
    """Return the files of agc that this one imports at its top level."""
    modules = []
    for module, names in _TOP_LEVEL_IMPORT.findall(b"\n" + _read(file)):
        path = os.path.join(PACKAGE, *module.decode().split("."))
        modules.append(path)
        if _file_of(path) != f"{path}.py":  # it is a package, so the names may be modules too
            modules += [os.path.join(path, name) for name in re.findall(r"\w+", names.decode())]
    return frozenset(filter(None, map(_file_of, modules)))


@cache
def of_module_and_imports(file: str) -> str:
    """Return the digest of a module and all that it imports from agc: whatever a kernel in it can compile in.

    A plugin's imports cannot be followed, so its whole folder counts, and all of agc.
    """
    if not file.startswith(PACKAGE + os.sep):
        return of_package() + of_directory(os.path.dirname(file) or os.curdir)
    reached, waiting = {file}, [file]
    while waiting:
        new = _imported_by(waiting.pop()) - reached
        reached |= new
        waiting += new
    return "".join(map(of_file, sorted(reached)))
