"""The files and folders that stand under some roots now."""

from __future__ import annotations

import os
import re
import stat
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from agc.formats.side_file.folder import Entry, Folder
from agc.formats.side_file.hidden_names import unfinished_name
from agc.formats.side_file.patterns import Pattern, require_usable
from agc.formats.side_file.places import BASE_ITSELF, joined, with_undo_suffix

# What agc leaves when it is killed: unfinished files, and the journal of a repair.
_LIKE_A_LEFTOVER = re.compile(r"(?:^|/)\.agc-[0-9a-f]{12}\.(?:tmp|journal)\Z")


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
        return self.lookalikes is not None and is_like_a_leftover(name) and name not in self.lookalikes


def lookalikes_among(names: Iterable[str]) -> frozenset[str]:
    return frozenset(filter(is_like_a_leftover, names))


def is_like_a_leftover(name: str) -> bool:
    return ".agc-" in name and _LIKE_A_LEFTOVER.search(name) is not None  # the first test is far quicker


@dataclass
class Listing:
    entries: dict[str, Entry] = field(default_factory=dict)  # a folder comes before what it holds
    skipped: list[str] = field(default_factory=list)  # what is neither a file nor a folder, and agc's leftovers
    errors: dict[str, OSError] = field(default_factory=dict)  # by the name of what could not be read


def list_scope(folder: Folder, scope: Scope, side_file: str | None) -> Listing:
    """`side_file` is its name within the base, if it has one. It and its undo records are no part of the set."""
    patterns = [Pattern(text) for text in scope.exclude]
    own_names = () if side_file is None else (side_file, with_undo_suffix(side_file))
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
            listing.errors[root] = error
    while pending:
        parent = pending.pop()
        try:
            for name, status in _children(folder, parent):
                if name not in own_names and not (patterns and is_excluded(name, status)):
                    take(name, status)
        except OSError as error:
            listing.errors[parent] = error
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
