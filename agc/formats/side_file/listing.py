"""The files and folders that stand under some roots now."""

from __future__ import annotations

import fnmatch
import os
import re
import stat
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agc.formats.side_file.folder import Folder
from agc.formats.side_file.places import BASE_ITSELF, joined

# What agc leaves when it is killed: unfinished files, and the journal of a repair.
_OWN_FILES = re.compile(r"\.agc-[0-9a-f]{12}\.(tmp|journal)")

# The steps, in nanoseconds, in which file systems and archivers keep time: NTFS, UDF, exFAT, HFS+ and tar, FAT.
_CLOCK_STEPS = (100, 1000, 10**7, 10**9, 2 * 10**9)


class Entry(NamedTuple):
    """A file or a folder, as a side file records it."""

    name: str
    is_folder: bool
    size: int
    permissions: int
    modified: int  # nanoseconds since 1970

    @classmethod
    def of(cls, name: str, status: os.stat_result) -> Entry | None:
        """None for anything else, such as a link or a device."""
        is_folder = stat.S_ISDIR(status.st_mode)
        if not is_folder and not stat.S_ISREG(status.st_mode):
            return None
        return cls(
            name, is_folder, 0 if is_folder else status.st_size, stat.S_IMODE(status.st_mode), status.st_mtime_ns
        )

    def is_as_old_as(self, other: Entry) -> bool:
        """Whether the times are equal, or one is the other as a coarser clock would keep it."""
        gap = abs(self.modified - other.modified)
        return gap == 0 or any(
            gap < step and (self.modified % step == 0 or other.modified % step == 0) for step in _CLOCK_STEPS
        )


@dataclass(frozen=True)
class Scope:
    """Which names belong to a set."""

    roots: Sequence[str]
    exclude: Sequence[str]  # patterns, each for a whole name or for its last parts


@dataclass
class Listing:
    entries: dict[str, Entry] = field(default_factory=dict)  # a folder comes before what it holds
    skipped: list[str] = field(default_factory=list)  # neither files nor folders
    errors: list[OSError] = field(default_factory=list)  # of folders that could not be read


def list_scope(folder: Folder, scope: Scope, side_file: str | None) -> Listing:
    """`side_file` is its name within the base, if it has one. It is no part of the set."""
    excluded = _matcher(scope.exclude)
    listing = Listing()
    pending: list[str] = []  # folders; a stack, since a tree can be deeper than Python's recursion

    def take(name: str, status: os.stat_result) -> None:
        entry = Entry.of(name, status)
        if entry is None:
            listing.skipped.append(name)
            return
        if name != BASE_ITSELF:
            listing.entries[name] = entry
        if entry.is_folder:
            pending.append(name)

    for root in scope.roots:
        try:
            if status := folder.status(root):
                take(root, status)
        except OSError as error:
            listing.errors.append(error)
    while pending:
        try:
            for name, status in _children(folder, pending.pop()):
                if name != side_file and not excluded.search(name):
                    take(name, status)
        except OSError as error:
            listing.errors.append(error)
    return listing


def _matcher(patterns: Sequence[str]) -> re.Pattern[str]:
    alternatives = [fnmatch.translate(pattern.removeprefix("./").rstrip("/")) for pattern in patterns]
    return re.compile("(?:^|/)(?:" + "|".join([_OWN_FILES.pattern + r"\Z", *alternatives]) + ")")


def _children(folder: Folder, name: str) -> Iterator[tuple[str, os.stat_result]]:
    descriptor = folder.open_folder(name)
    try:
        with os.scandir(descriptor) as found:
            for child in sorted(found, key=lambda child: child.name):
                try:
                    yield joined(name, child.name), child.stat(follow_symlinks=False)
                except FileNotFoundError:
                    continue  # it has gone since the folder was read
    except OSError as error:
        error.filename = folder.path_of(name)
        raise
    finally:
        os.close(descriptor)
