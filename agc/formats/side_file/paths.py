"""Which side file belongs to a path, which names agc keeps for itself, and which a pattern matches."""

from __future__ import annotations

import errno
import fnmatch
import glob
import os
import posixpath
import re
import zlib
from collections.abc import Sequence

from blake3 import blake3

from agc.io.folder import BASE_ITSELF, joined, parent_of
from agc.io.system import SEPARATORS, name_to_bytes, relative_path
from agc.support.errors import AgcError

SUFFIX = ".agp"
UNDO_SUFFIX = ".undo"  # after the name of a side file, for the folder of its undo records
MARKER = b"\x89AGP\xc7\x1a\x5d\xe2"
# In the folder of an archive:
GROUP_NAME = re.compile(r"[0-9]{6,10}\.agp")
CATALOGUE = "catalogue"
UNFINISHED = "unfinished"  # a folder for the groups of a run that has not ended
_LONGEST_NAME = 255  # bytes, on nearly every file system


def group_name(number: int) -> str:
    return f"{number:06}{SUFFIX}"


def is_archive(path: str) -> bool:
    """Return whether this is a folder of groups, and not one of data that merely has such a name."""
    path = path.rstrip(SEPARATORS)
    if not os.path.isdir(path) or os.path.lexists(path + SUFFIX):
        return False
    try:
        names = os.listdir(path)
    except OSError:
        return path.lower().endswith(SUFFIX)
    if path.lower().endswith(SUFFIX) and set(names) <= {CATALOGUE, UNFINISHED}:
        return True
    return any(GROUP_NAME.fullmatch(name) and name.removesuffix(SUFFIX) not in names for name in names)


def is_side_file(path: str) -> bool:
    """Judge by the name or the first bytes, since either may be all that is left to tell by. An archive counts too."""
    if not os.path.isfile(path):
        return is_archive(path)
    if path.lower().endswith(SUFFIX):
        return True
    try:
        with open(path, "rb", buffering=0) as file:
            return file.read(len(MARKER)) == MARKER
    except OSError:
        return False


def side_file_of(path: str) -> str:
    """Return the path itself if it is meant as a side file, or else the one beside it."""
    if is_side_file(path):
        return path.rstrip(SEPARATORS)
    is_absent_side_file = path.lower().endswith(SUFFIX) and not os.path.lexists(path)
    return path if is_absent_side_file and not os.path.lexists(path + SUFFIX) else beside(path)


def beside(path: str) -> str:
    """Return PATH.agp. A folder such as . has no name in its path, so there the whole path is spelt out."""
    if not path:
        raise AgcError("the name is empty; name a file or a directory")
    path = path.rstrip(SEPARATORS)
    if os.path.basename(path) in (os.curdir, os.pardir):
        path = os.path.realpath(path)
    if not os.path.basename(path):
        raise AgcError("the root directory has no place beside it; name the side file with -o")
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
    """Return the folder of the undo records. It lies beside the side file itself, and not beside a link."""
    return with_undo_suffix(os.path.realpath(side_file) if os.path.islink(side_file) else side_file)


def with_undo_suffix(path: str) -> str:
    """Add the suffix. Where the name would grow too long, its checksum takes the place of its end."""
    folder, leaf = os.path.split(os.fsencode(path))
    if len(leaf) + len(UNDO_SUFFIX) > _LONGEST_NAME:
        start = leaf[: _LONGEST_NAME // 2].decode(errors="ignore")
        return os.path.join(os.fsdecode(folder), f"{start}-{zlib.crc32(leaf):08x}{SUFFIX}{UNDO_SUFFIX}")
    return path + UNDO_SUFFIX


def base_of(side_file: str, base: str | None) -> str:
    chosen = base if base is not None else os.path.dirname(side_file) or os.curdir
    if not os.path.isdir(chosen):
        raise AgcError(f"{chosen} is not a directory; check the name")
    return chosen


def name_within(base: str, path: str) -> str | None:
    """Return the path as a side file names it, or None outside the base. A link at its end is not followed."""
    folder, last = os.path.split(path.rstrip(SEPARATORS) or os.sep)
    real = os.path.join(os.path.realpath(folder), last)
    parts = relative_path(real, os.path.realpath(base)).split(os.sep)
    if parts[0] == os.pardir:
        return None
    return BASE_ITSELF if parts == [os.curdir] else "/".join(parts)


# The names under which a repair keeps files. They are the same in every run, so it finds what a killed one left.


def unfinished_name(name: str) -> str:
    """Return where a file is written until it is complete."""
    return _beside(name, ".tmp")


def parked_name(name: str) -> str:
    """Return where a moved file waits for its own name to become free."""
    return _beside(name, ".moving")


def _beside(name: str, suffix: str) -> str:
    return joined(parent_of(name), f".agc-{blake3(os.fsencode(name)).hexdigest(6)}{suffix}")


# The patterns that leave names out of a set. See "Patterns" in docs/side-file-format.md.
#
# A pattern is matched part by part, so no wildcard reaches across a slash. Otherwise `p*` would leave out all of
# photos/.


# Patterns come from a side file too, and each may be tried on every name.
MOST_PATTERNS = 1024
LONGEST_PATTERN = 1024  # bytes
MOST_BYTES = 32768  # of all together


def require_usable(patterns: Sequence[str]) -> None:
    if any("\0" in pattern for pattern in patterns):
        raise AgcError("a pattern to exclude holds a NUL, which no name does; leave it out")
    try:
        is_too_much = not are_within_limits(patterns)
    except UnicodeEncodeError:
        raise AgcError("a pattern to exclude holds a character that no name can; leave it out") from None
    if is_too_much:
        raise AgcError(
            f"a side file holds at most {MOST_PATTERNS} patterns to exclude, of {LONGEST_PATTERN} bytes each and "
            f"{MOST_BYTES} in all; use wildcards, or name what is to be protected"
        )


def are_within_limits(patterns: Sequence[str]) -> bool:
    sizes = [len(name_to_bytes(pattern)) for pattern in patterns]
    return len(sizes) <= MOST_PATTERNS and max(sizes, default=0) <= LONGEST_PATTERN and sum(sizes) <= MOST_BYTES


class Pattern:
    def __init__(self, text: str) -> None:
        self._is_anchored = text.startswith("/")
        self._is_for_folders = text.endswith("/")
        self._parts = [re.compile(fnmatch.translate(part)) for part in text.split("/") if part not in ("", os.curdir)]

    def matches(self, parts: list[str], is_folder: bool) -> bool:
        """Return whether it matches the name that has these parts."""
        count = len(self._parts)
        if not 0 < count <= len(parts) or not self._parts[-1].match(parts[-1]):
            return False
        if (self._is_anchored and count < len(parts)) or (self._is_for_folders and not is_folder):
            return False
        return all(own.match(part) for own, part in zip(self._parts, parts[-count:]))


class Matches:
    """The names in a set that any of these patterns match, and all that lies in the folders that they match."""

    def __init__(self, texts: Sequence[str], roots: Sequence[str]) -> None:
        self._patterns = [Pattern(text) for text in texts]
        # As with --exclude, wildcards pass over the folder that is the whole set. Only its very name matches it.
        top = roots[0] if len(roots) == 1 else ""
        is_top_named = any(posixpath.normpath(text).strip("/") == top for text in texts)
        self._least_depth = top.count("/") + 2 if top and not is_top_named else 1

    def has(self, name: str, is_folder: bool = False) -> bool:
        parts = name.split("/")
        least_depth = self._least_depth if is_folder else min(self._least_depth, len(parts))
        return any(
            pattern.matches(parts[:depth], is_folder or depth < len(parts))
            for depth in range(least_depth, len(parts) + 1)
            for pattern in self._patterns
        )


def pattern_for(name: str) -> str:
    """Return the pattern that matches just this name."""
    return "/" + glob.escape(name)
