"""Digests of source code. A cache entry that has one in its key goes stale when that source changes."""

import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from blake3 import blake3

PACKAGE = Path(__file__).parent.parent

# An import from this package at the top level of a file: its module, and the names taken from it.
# It starts with a newline and not with ^, because a search skips quickly to a fixed first character.
_TOP_LEVEL_IMPORT = re.compile(rb"\n(?:from|import) agc\.([\w.]+)(?: import (\([^)]*\)|.*))?")


def _digest(files: Iterable[Path]) -> str:
    digest = blake3()
    for file in sorted(files):
        source = file.read_bytes()
        # With its name and length, so that moving a file, or text between files, changes the digest too.
        digest.update(b"%r %d " % (file.parts[-2:], len(source))).update(source)
    return digest.hexdigest()


@cache
def of_package() -> str:
    """Of every source file of agc, at any depth."""
    return _digest(PACKAGE.rglob("*.py"))


@cache
def of_file(file: Path) -> str:
    """Of one file, or of its name alone if it is not on disk."""
    return _digest([file]) if file.is_file() else str(file)


@cache
def _imported_by(file: Path) -> frozenset[Path]:
    """The files of agc that this one imports at its top level."""
    modules = []
    for module, names in _TOP_LEVEL_IMPORT.findall(b"\n" + file.read_bytes()):
        path = PACKAGE.joinpath(*module.decode().split("."))
        modules.append(path)
        if path.is_dir():  # then the names may be modules too
            modules += [path / name for name in re.findall(r"\w+", names.decode())]
    files = (path / "__init__.py" if path.is_dir() else path.with_suffix(".py") for path in modules)
    return frozenset(file for file in files if file.is_file())


@cache
def of_module_and_imports(file: Path) -> str:
    """Of a module and all that it imports from agc, directly or not: whatever a kernel in it can compile in.

    A plugin's imports cannot be followed, so its whole folder counts, and all of agc.
    """
    if not file.is_relative_to(PACKAGE):
        return of_package() + _digest(file.parent.glob("*.py"))
    reached, waiting = {file}, [file]
    while waiting:
        new = _imported_by(waiting.pop()) - reached
        reached |= new
        waiting += new
    return "".join(map(of_file, sorted(reached)))
