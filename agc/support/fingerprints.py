"""Digests of source code. A cache entry that has one in its key goes stale when that source changes.

Every run reads several hundred files here, so paths are plain strings, which are several times quicker than pathlib's.
"""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache

from blake3 import blake3

PACKAGE = os.path.dirname(os.path.dirname(__file__))

_ALGEBRA = ("support", "kernels", "algebra")
_CURVES = (*_ALGEBRA, "geometry", "curves")
# For each layer that builds tables, those that it can reach: by imports, or through the methods of a curve.
_REACH = {
    "algebra": _ALGEBRA,
    "geometry": _CURVES,
    "curves": _CURVES,
    "codes": (*_CURVES, "encoders", "decoders", "codes"),
}

# An import from this package at the top level of a file: its module, and the names taken from it.
# It starts with a newline and not with ^, because a search skips quickly to a fixed first character.
_TOP_LEVEL_IMPORT = re.compile(rb"\n(?:from|import) agc\.([\w.]+)(?: import (\([^)]*\)|.*))?")


def _read(file: str) -> bytes:
    with open(file, "rb", buffering=0) as stream:
        return stream.readall()


def _sources_in(directory: str, at_any_depth: bool) -> Iterator[str]:
    for entry in os.scandir(directory):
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


def of_tables(maker: object) -> str:
    """Return the digest of all source that may have a part in the tables of this function, or of this class of curves.

    For a plugin, that is its own directory and all of agc.
    """
    module = getattr(getattr(maker, "func", maker), "__module__", None) or ""  # a partial has its function in `func`
    package, _, within = module.partition(".")
    if package != "agc":
        file = getattr(sys.modules.get(module), "__file__", None) or ""
        if os.path.isfile(file):
            return of_module_and_imports(file)
        return _for_this_run(maker) if isinstance(maker, type) else of_package()
    layers = _REACH.get(within.partition(".")[0])
    return "".join(map(_of_layer, layers)) if layers else of_package()


@cache
def _for_this_run(curve_class: type) -> str:
    """Stand in for the digest of a class without a file, as in a notebook. The next one of its name may differ."""
    return os.urandom(16).hex()


@cache
def _of_layer(name: str) -> str:
    return _digest(_sources_in(os.path.join(PACKAGE, name), at_any_depth=True))


@cache
def of_directory(directory: str) -> str:
    """Return the digest of the source files in one directory, or its name alone if it cannot be listed."""
    if not os.access(directory, os.R_OK) or not os.path.isdir(directory):
        return directory
    # A user's script may lie beside a broken link, or beside files of other users. Python cannot import those either.
    sources = _sources_in(directory, at_any_depth=False)
    return _digest(file for file in sources if os.path.isfile(file) and os.access(file, os.R_OK))


@cache
def _of_file(file: str) -> str:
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
        if module.split(b".")[0] == b"io":  # no kernel reads or writes files
            continue
        path = os.path.join(PACKAGE, *module.decode().split("."))
        modules.append(path)
        if _file_of(path) != f"{path}.py":  # it is a package, so the names may be modules too
            modules += [os.path.join(path, name) for name in re.findall(r"\w+", names.decode())]
    return frozenset(filter(None, map(_file_of, modules)))


@cache
def of_module_and_imports(file: str) -> str:
    """Return the digest of a module and all that it imports from agc: whatever a kernel in it can compile in.

    A plugin's imports cannot be followed, so its whole directory counts, and all of agc.
    """
    if not file.startswith(PACKAGE + os.sep):
        return of_package() + of_directory(os.path.dirname(file) or os.curdir)
    reached, waiting = {file}, [file]
    while waiting:
        new = _imported_by(waiting.pop()) - reached
        reached |= new
        waiting += new
    return "".join(map(_of_file, sorted(reached)))
