"""What modification times can tell about a set.

A disk that rots leaves a file's time alone, and a program that writes to it does not. That is a good guess and no
more, so the files whose content is right serve as witnesses: they show whether times were kept, and how exactly.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from agc.formats.side_file.listing import Entry
from agc.formats.side_file.places import BASE_ITSELF, folders_above, parent_of
from agc.support.lazy import lazy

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
    """The times of a set. `entries` are as they were protected at the time `protected_at`, and `listed` as they are."""

    def __init__(self, entries: list[Entry], listed: Iterable[Entry], protected_at: int) -> None:
        self._protected_at = protected_at
        self._balance: Counter[str] = Counter()  # by folder: its witnesses that have their times, less the others
        # If all times have lost their fractions, the file system shows its step. Whole seconds are even by chance.
        step = _finest_step(listed)
        self._step = step if _finest_step(entries) < min(step, SECOND) else 1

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
        """An edit within the same tick as the protecting would have kept the time, so git too distrusts such files."""
        return self.agrees(file, entry) and abs(self._protected_at - entry.modified) >= _step_of(entry.modified)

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
    return finest
