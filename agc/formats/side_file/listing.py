"""The files and folders that stand under some roots now."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from agc.formats.side_file.folder import Folder
from agc.formats.side_file.hidden_names import unfinished_name
from agc.formats.side_file.patterns import Pattern, require_usable
from agc.formats.side_file.places import BASE_ITSELF, joined

# What agc leaves when it is killed: unfinished files, and the journal of a repair.
_LIKE_A_LEFTOVER = re.compile(r"(?:^|/)\.agc-[0-9a-f]{12}\.(?:tmp|journal)\Z")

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
    exclude: Sequence[str]  # patterns
    # A new set takes in every name. Once it has a side file, a name like those of agc's hidden files is a leftover
    # unless it is one of these, which the set had from the start.
    lookalikes: frozenset[str] | None = None

    def __post_init__(self) -> None:
        require_usable(self.exclude)

    def is_leftover(self, name: str) -> bool:
        return self.lookalikes is not None and _is_like_a_leftover(name) and name not in self.lookalikes


def lookalikes_among(names: Iterable[str]) -> frozenset[str]:
    return frozenset(filter(_is_like_a_leftover, names))


def _is_like_a_leftover(name: str) -> bool:
    return ".agc-" in name and _LIKE_A_LEFTOVER.search(name) is not None  # the first test is far quicker


@dataclass
class Listing:
    entries: dict[str, Entry] = field(default_factory=dict)  # a folder comes before what it holds
    skipped: list[str] = field(default_factory=list)  # what is neither a file nor a folder, and agc's leftovers
    errors: list[OSError] = field(default_factory=list)  # of folders that could not be read


def list_scope(folder: Folder, scope: Scope, side_file: str | None) -> Listing:
    """`side_file` is its name within the base, if it has one. It is no part of the set."""
    patterns = [Pattern(text) for text in scope.exclude]
    listing = Listing()
    pending: list[str] = []  # folders; a stack, since a tree can be deeper than Python's recursion

    def is_excluded(name: str, status: os.stat_result) -> bool:
        parts = name.split("/")
        return any(pattern.matches(parts, stat.S_ISDIR(status.st_mode)) for pattern in patterns)

    def take(name: str, status: os.stat_result) -> None:
        entry = Entry.of(name, status)
        if entry is None or (not entry.is_folder and scope.is_leftover(name)):
            listing.skipped.append(name)
            return
        if name != BASE_ITSELF:
            listing.entries[name] = entry
        if entry.is_folder:
            pending.append(name)

    for root in scope.roots:
        try:
            # Several roots are likely to come from the shell's *, and a single one is surely wanted.
            if (status := folder.status(root)) and not (len(scope.roots) > 1 and is_excluded(root, status)):
                take(root, status)
        except OSError as error:
            listing.errors.append(error)
    while pending:
        try:
            for name, status in _children(folder, pending.pop()):
                if name != side_file and not (patterns and is_excluded(name, status)):
                    take(name, status)
        except OSError as error:
            listing.errors.append(error)
    _skip_unfinished_copies(listing)
    return listing


def _skip_unfinished_copies(listing: Listing) -> None:
    """No set may hold both a file and the hidden name under which a repair writes it, since that is overwritten."""
    lookalikes = {name for name in lookalikes_among(listing.entries) if not listing.entries[name].is_folder}
    if lookalikes:
        for name in sorted(lookalikes.intersection(unfinished_name(name) for name in listing.entries)):
            del listing.entries[name]
            listing.skipped.append(name)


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
