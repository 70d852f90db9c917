"""The files and folders that stand under some roots now, and what their times can tell."""

from __future__ import annotations

import os
import re
import stat
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from agc.formats.side_file.paths import Pattern, require_usable, unfinished_name, with_undo_suffix
from agc.io.folder import BASE_ITSELF, Entry, Folder, folders_above, parent_of
from agc.support.lazy import lazy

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

    def complete(self) -> Listing:
        """Return it, or raise its first error. What cannot be listed must not pass for deleted."""
        if self.errors:
            raise next(iter(self.errors.values()))
        return self


def list_scope(folder: Folder, scope: Scope, side_file: str | None) -> Listing:
    """List a set. `side_file` is a name within the base, which is left out together with its undo records."""
    listing = Listing()
    listing.entries = {entry.name: entry for entry in walk(folder, scope, side_file, listing)}
    _skip_unfinished_copies(listing)
    return listing


def walk(folder: Folder, scope: Scope, side_file: str | None, listing: Listing) -> Iterator[Entry]:
    """Yield the entries of a set one by one, and note in the listing only what is skipped or cannot be read."""
    patterns = [Pattern(text) for text in scope.exclude]
    own_names = () if side_file is None else (side_file, with_undo_suffix(side_file))
    pending: list[str] = []  # folders; a stack, since a tree can be deeper than Python's recursion

    def is_excluded(name: str, status: os.stat_result) -> bool:
        parts = name.split("/")
        return any(pattern.matches(parts, stat.S_ISDIR(status.st_mode)) for pattern in patterns)

    def taken(name: str, status: os.stat_result) -> Entry | None:
        entry = Entry.of(name, status)
        if entry is None or (not entry.is_folder and scope.is_leftover(name)):
            listing.skipped.append(name)
            return None
        if entry.is_folder:
            pending.append(name)
        return None if name == BASE_ITSELF else entry

    for root in scope.roots:
        try:
            # Several roots are likely to come from the shell's *, and a single one is surely wanted.
            status = folder.status(root)
            if status and not (len(scope.roots) > 1 and is_excluded(root, status)) and (entry := taken(root, status)):
                yield entry
        except OSError as error:
            listing.errors[root] = error
    while pending:
        parent = pending.pop()
        try:
            for name, status in folder.children(parent):
                is_left_out = name in own_names or (patterns and is_excluded(name, status))
                if not is_left_out and (entry := taken(name, status)):
                    yield entry
        except OSError as error:
            listing.errors[parent] = error


def _skip_unfinished_copies(listing: Listing) -> None:
    """Leave out the hidden names under which a repair writes files of this set, and so overwrites."""
    lookalikes = {name for name in lookalikes_among(listing.entries) if not listing.entries[name].is_folder}
    if lookalikes:
        for name in sorted(lookalikes.intersection(unfinished_name(name) for name in listing.entries)):
            del listing.entries[name]
            listing.skipped.append(name)


# What modification times can tell about a set.
#
# A disk that rots leaves a file's time alone, and a program that writes to it does not. That is a good guess and no
# more, so the files whose content is right serve as witnesses: they show whether times were kept, and how exactly.


SECOND = 10**9  # nanoseconds
# The steps in which file systems and archivers keep time: ext4, NTFS, UDF, exFAT, HFS+ and tar, FAT and zip.
_STEPS = (1, 100, 1000, 10**7, SECOND, 2 * SECOND)
COARSEST_STEP = _STEPS[-1]


def rounding_between(one: int, other: int) -> int | None:
    """Return the finest step of a clock that would keep one of these times as the other, or None if there is none."""
    gap = abs(one - other)
    return next((step for step in _STEPS if gap < step and (one % step == 0 or other % step == 0)), None)


def _step_of(time: int) -> int:
    """Return the coarsest step of a clock that could show this time."""
    return next(step for step in reversed(_STEPS) if time % step == 0)


class Clock:
    """The times of a set. `entries` are as they were at the time `protected_at`, and `listed` as they are now."""

    def __init__(self, entries: Iterable[Entry], listed: Iterable[Entry], protected_at: Callable[[Entry], int]) -> None:
        self._protected_at = protected_at
        self._balance: Counter[str] = Counter()  # by folder: its witnesses that have their times, less the others
        # If all times have lost their fractions, the file system shows its step. Whole seconds are even by chance.
        step = _finest_step(listed)
        recorded = _finest_step(entries)  # which is at least 100 if Windows has made the side file
        self._step = step if recorded < min(step, SECOND) else min(recorded, 100)

    def add_witness(self, file: Entry, entry: Entry) -> None:
        """Hear of a file that has just this entry's content."""
        rounding = rounding_between(file.modified, entry.modified)
        self._balance[parent_of(entry.name)] += -1 if rounding is None else 1
        self._step = max(self._step, rounding or 1)

    def agrees(self, file: Entry, entry: Entry) -> bool:
        """Return whether the file has the entry's time, as exactly as times are kept here."""
        rounding = rounding_between(file.modified, entry.modified)
        return rounding is not None and rounding <= self._step

    def proves_no_edit(self, file: Entry, entry: Entry) -> bool:
        """Return whether the time shows that no program wrote. Like git, distrust one in the tick of the protecting."""
        return self.agrees(file, entry) and abs(self._protected_at(entry) - entry.modified) >= _step_of(entry.modified)

    def proves_an_edit(self, file: Entry, entry: Entry) -> bool:
        """Ask this only after the last witness. An edit does not land on the old time's whole second by chance."""
        may_be_rounded = rounding_between(file.modified, entry.modified) is not None and entry.modified % SECOND != 0
        return not (self.agrees(file, entry) or may_be_rounded or self.has_lost_times_around(entry))

    @property
    def has_kept_any_time(self) -> bool:
        return any(balance >= 0 for balance in self._balance.values())

    def has_lost_times_around(self, entry: Entry) -> bool:
        """Return whether most witnesses in the nearest folder that has some show other times, as after a plain copy."""
        below = self._balance_below
        nearest = next((folder for folder in folders_above(entry.name) if folder in below), BASE_ITSELF)
        return below[nearest] < 0

    @lazy
    def _balance_below(self) -> Counter[str]:
        below: Counter[str] = Counter()
        for folder, balance in self._balance.items():
            for name in (folder, *folders_above(folder)):
                below[name] += balance
        return below


def _finest_step(entries: Iterable[Entry]) -> int:
    finest = COARSEST_STEP
    for entry in entries:
        if entry.modified % finest:
            finest = _step_of(entry.modified)
        if finest == 1:
            break
    return finest
