"""Finding files that were renamed or moved, by their content.

An orphan is an entry that is mostly not at its name. A stray is a file that is new, or that stands at an orphan's name.
A stray counts as the orphan itself only if nothing can be lost by moving it back: it has just the orphan's content, or
most of it and also its modification time. Any other likeness makes a new file a source that is only read.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from typing import TypeAlias

import numpy as np

from agc.formats.side_file.condition import Condition
from agc.formats.side_file.findings import Finding, look_in
from agc.formats.side_file.listing import Entry
from agc.formats.side_file.reading import Origin
from agc.formats.side_file.sums import SECTOR, tags_of

_Clue: TypeAlias = tuple[str | int, ...]

MOST = 0.5  # of a file's sectors
_STRAYS_TRIED = 3  # for each orphan, since each try reads the whole file
_SECOND = 10**9


def find_moves(condition: Condition, findings: dict[int, Finding], orphans: list[int], new: list[Entry]) -> None:
    """Change the findings and the origins of the orphans that are found elsewhere."""
    occupants = [own for member in orphans if (own := findings[member].own)]
    if not orphans or (not new and not occupants):
        return
    matcher = _Matcher(condition, [*new, *occupants], {file.name for file in new})
    former_origins = {member: condition.reader.origin(member) for member in orphans}
    # Those that are found whole go first, so that no mere likeness takes their file.
    moved = {member: found for member in orphans if (found := matcher.claim_copy(member))}
    moved |= {member: found for member in orphans if member not in moved and (found := matcher.claim_like(member))}

    # A file can go back only to a name that is free, or that another file is leaving.
    while blocked := [member for member in moved if not _is_free(findings[member], matcher.claimed)]:
        for member in blocked:
            matcher.release(member, moved.pop(member), former_origins[member])

    for member in orphans:
        if member in moved:
            findings[member] = moved[member]
            continue
        if findings[member].own and _is_free(findings[member], matcher.claimed):
            findings[member] = Finding("missing")  # what stands at its name is another entry's file
        if condition.reader.origin(member).source in matcher.claimed:  # and so is about to move
            matcher.restore(member, former_origins[member] if findings[member].own else Origin(None))


def _is_free(finding: Finding, claimed: set[str]) -> bool:
    return finding.error is None and (finding.own is None or finding.own.name in claimed)


class _Matcher:
    def __init__(self, condition: Condition, strays: list[Entry], new_names: set[str]) -> None:
        self._condition = condition
        self._new_names = new_names
        self.claimed: set[str] = set()
        self._by_clue: dict[_Clue, dict[str, Entry]] = defaultdict(dict)
        self._clues_of_stray: dict[str, list[_Clue]] = {}
        for stray in strays:
            self._clues_of_stray[stray.name] = _clues(stray, [self._tag_in(stray, at) for at in _samples(stray.size)])
            for clue in self._clues_of_stray[stray.name]:
                self._by_clue[clue][stray.name] = stray

    def claim_copy(self, member: int) -> Finding | None:
        """A stray with just this entry's content."""
        condition = self._condition
        entry = condition.index.entries[member]
        former = condition.reader.origin(member)
        # Empty files are all alike, so there the name and the time must agree as well.
        strays = list(self._strays_with(member, self._clues_of_entry(member)[: 2 if entry.size else 1]))
        for stray in strays:
            tags = look_in(condition, member, stray)
            if condition.is_right(member) and not condition.reader.origin(member).is_shifted:
                return self._claim(Finding("moved", stray, tags))
        if strays:
            self.restore(member, former)
        return None

    def claim_like(self, member: int) -> Finding | None:
        """A stray that is this entry with some damage. Failing that, the best source among new files is kept."""
        condition = self._condition
        entry = condition.index.entries[member]
        strays = list(self._strays_with(member, self._clues_of_entry(member))) if entry.size else []
        best = condition.reader.origin(member)
        best_share = condition.share_found(member)
        for stray in strays:
            tags = look_in(condition, member, stray)
            share = condition.share_found(member)
            if share > MOST and stray.is_as_old_as(entry):
                return self._claim(Finding("moved", stray, tags))
            # Scattered errors can spoil every tag, and yet most bytes are of use.
            is_better_than_nothing = best.source is None and stray.size == entry.size and stray.is_as_old_as(entry)
            if stray.name in self._new_names and (share > best_share or is_better_than_nothing):
                best = condition.reader.origin(member)
                best_share = share
        if strays:
            self.restore(member, best)
        return None

    def release(self, member: int, finding: Finding, former: Origin) -> None:
        """The stray stays where it is. A new one may still be read, but another entry's may be about to change."""
        assert finding.own is not None
        self.claimed.remove(finding.own.name)
        if finding.own.name not in self._new_names:
            self.restore(member, former)

    def restore(self, member: int, origin: Origin) -> None:
        self._condition.reader.origins[member] = origin
        self._condition.inspect([member])

    def _claim(self, finding: Finding) -> Finding:
        assert finding.own is not None
        self.claimed.add(finding.own.name)
        for clue in self._clues_of_stray[finding.own.name]:
            del self._by_clue[clue][finding.own.name]
        return finding

    def _strays_with(self, member: int, clues: list[_Clue]) -> Iterator[Entry]:
        name = self._condition.index.entries[member].name
        strays = (stray for clue in clues for stray in islice(self._by_clue.get(clue, {}).values(), _STRAYS_TRIED + 1))
        return islice(dict.fromkeys(stray for stray in strays if stray.name != name), _STRAYS_TRIED)

    def _clues_of_entry(self, member: int) -> list[_Clue]:
        index = self._condition.index
        entry = index.entries[member]
        first = index.matrix.first_sector[member]
        return _clues(entry, [int(index.tags[first + at // SECTOR]) for at in _samples(entry.size)])

    def _tag_in(self, file: Entry, position: int) -> int:
        sector = np.empty(min(SECTOR, file.size - position), np.uint8)
        self._condition.reader.disk.read(file.name, position, sector)
        return int(tags_of(sector)[0])


def _samples(size: int) -> list[int]:
    """Where the first, the middle and the last sector start."""
    last = (size - 1) // SECTOR
    return sorted({0, last // 2 * SECTOR, last * SECTOR}) if size else []


def _clues(file: Entry, tags: list[int]) -> list[_Clue]:
    """What two copies of a file may share, the most telling first. The first two hold for any exact copy."""
    leaf = file.name.rpartition("/")[2]
    seconds = file.modified // _SECOND
    clues: list[_Clue] = [("all", file.size, leaf, seconds, *tags), ("content", file.size, *tags)]
    clues += [("name and time", leaf, seconds), ("size and time", file.size, seconds)]
    clues += [("a sector", number, tag) for number, tag in enumerate(tags) if tag]
    return [*clues, ("exact time", file.modified), ("name", leaf)]
