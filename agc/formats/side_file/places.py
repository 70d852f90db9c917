"""Which side file belongs to a path, and what a path is called within the base. It loads no numerics."""

from __future__ import annotations

import errno
import os
import zlib
from collections.abc import Iterator

from agc.support.errors import AgcError

SUFFIX = ".agp"
UNDO_SUFFIX = ".undo"  # after the name of a side file, for the folder of its undo records
MARKER = b"\x89AGP\xc7\x1a\x5d\xe2"
BASE_ITSELF = ""  # as a name
_LONGEST_NAME = 255  # bytes, on nearly every file system


def is_side_file(path: str) -> bool:
    """By its name or its first bytes. Either may be all that is left to tell by."""
    if not os.path.isfile(path):
        return False
    if path.lower().endswith(SUFFIX):
        return True
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(len(MARKER)) == MARKER
    except OSError:
        return False


def side_file_of(path: str) -> str:
    """The path itself if it is meant as a side file, or else the one beside it."""
    if is_side_file(path):
        return path
    is_absent_side_file = path.lower().endswith(SUFFIX) and not os.path.lexists(path)
    return path if is_absent_side_file and not os.path.lexists(path + SUFFIX) else beside(path)


def beside(path: str) -> str:
    """PATH.agp. A folder such as . has no name in its path, so there the whole path is spelt out."""
    if not path:
        raise AgcError("the name is empty; name a file or a folder")
    path = path.rstrip(os.sep)
    if os.path.basename(path) in (os.curdir, os.pardir):
        path = os.path.realpath(path)
    if not os.path.basename(path):
        raise AgcError("the root folder has no place beside it; name the side file with -o")
    if _is_too_long(path + SUFFIX):
        raise AgcError(f"{path} is too long a name to take {SUFFIX}; name the side file yourself, in protect with -o")
    return path + SUFFIX


def _is_too_long(path: str) -> bool:
    try:
        os.lstat(path)
    except OSError as error:
        return error.errno == errno.ENAMETOOLONG
    return False


def undo_folder_of(side_file: str) -> str:
    """It lies beside the side file itself, and not beside a link to that."""
    return with_undo_suffix(os.path.realpath(side_file) if os.path.islink(side_file) else side_file)


def with_undo_suffix(path: str) -> str:
    """Where the name would grow too long, its checksum takes the place of its end."""
    folder, leaf = os.path.split(os.fsencode(path))
    if len(leaf) + len(UNDO_SUFFIX) > _LONGEST_NAME:
        start = leaf[: _LONGEST_NAME // 2].decode(errors="ignore")
        return os.path.join(os.fsdecode(folder), f"{start}-{zlib.crc32(leaf):08x}{SUFFIX}{UNDO_SUFFIX}")
    return path + UNDO_SUFFIX


def base_of(side_file: str, base: str | None) -> str:
    chosen = base if base is not None else os.path.dirname(side_file) or os.curdir
    if not os.path.isdir(chosen):
        raise AgcError(f"{chosen} is not a folder; check the name")
    return chosen


def name_within(base: str, path: str) -> str | None:
    """The path as a side file names it, or None if it is outside the base. A link at its very end is not followed."""
    folder, last = os.path.split(path.rstrip(os.sep) or os.sep)
    real = os.path.join(os.path.realpath(folder), last)
    parts = os.path.relpath(real, os.path.realpath(base)).split(os.sep)
    if parts[0] == os.pardir:
        return None
    return BASE_ITSELF if parts == [os.curdir] else "/".join(parts)


def parent_of(name: str) -> str:
    return name.rpartition("/")[0]


def folders_above(name: str) -> Iterator[str]:
    """Yield the folders that lead to a name, from its own up to the base."""
    while name != BASE_ITSELF:
        name = parent_of(name)
        yield name


def is_plain(name: str) -> bool:
    """Return whether a name stays within the base."""
    return {"", os.curdir, os.pardir}.isdisjoint(name.split("/"))


def joined(folder: str, name: str) -> str:
    return name if folder == BASE_ITSELF else f"{folder}/{name}"
