"""Finding files that were renamed or moved, by their content.

An orphan is an entry that is mostly not at its name. A stray is a file that is new, or that stands at an orphan's name.
A stray counts as the orphan itself only if nothing can be lost by moving it back: it has just the orphan's content, or
most of it and also its modification time. Any other likeness makes a new file a source that is only read. So does an
exact copy with another name and another time, since somebody has made that.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np
from blake3 import blake3

from agc.formats.side_file.condition import Condition, Finding, is_exact_copy, look_in
from agc.formats.side_file.listing import COARSEST_STEP, SECOND, Clock
from agc.formats.side_file.reading import Origin
from agc.formats.side_file.sums import SECTOR, digests_of, tags_of
from agc.io.folder import Entry

_Clue: TypeAlias = tuple[str | int, ...]

MOST = 0.5  # of a file's sectors
_STRAYS_TRIED = 3  # for each orphan, since each try reads the whole file
# A stray is not searched if it exceeds the orphan by this factor and then these bytes. Many small orphans would each
# search the same large file.
_LARGEST_GROWTH = 16
_GROWTH_OF_ANY_FILE = 1 << 20
_ANY_TIME = "any time"


class Likeness(NamedTuple):
    """The orphan that a stray is most like, and the share of that orphan's sectors that it holds."""

    member: int
    share: float


class DamagedCopy(NamedTuple):
    """A file that has no entry's content, and may be this member with damage, under another name."""

    file: Entry
    member: int
    is_likely: bool  # or else it may as well be an edit, or another photo of the same burst


def find_moves(
    condition: Condition,
    findings: dict[int, Finding],
    orphans: list[int],
    new: list[Entry],
    parked: dict[int, Entry],
    clock: Clock,
) -> dict[str, Likeness]:
    """Change the findings and the origins of the orphans that are found elsewhere. `new` includes the parked.

    Returns, by name, the strays that stay where they are although they hold some of an orphan.
    """
    occupants = {own.name: member for member in orphans if (own := findings[member].own)}
    if not orphans or (not new and not occupants):
        return {}
    strays = [*new, *(own for member in orphans if (own := findings[member].own))]
    matcher = _Matcher(condition, strays, {file.name for file in new}, clock)
    former_origins = {member: condition.reader.origin(member) for member in orphans}
    # The surest go first, so that no mere likeness takes their file.
    moved = {member: found for member, file in parked.items() if (found := matcher.claim_parked(member, file))}
    for claim in (matcher.claim_copy, matcher.claim_like):
        moved |= {member: found for member in orphans if member not in moved and (found := claim(member))}

    # A file can go back only to a name that is free, or that another file is leaving.
    doubtful = list(moved)
    while doubtful:
        member = doubtful.pop()
        if member in moved and not _is_free(findings[member], matcher.claimed):
            staying = moved.pop(member).own
            assert staying is not None
            matcher.release(member, staying, former_origins[member])
            if (owner := occupants.get(staying.name)) is not None:
                # Somebody has put it there. Whatever its time says, mending it would overwrite another entry's file.
                findings[owner].state = "edited"
                doubtful.append(owner)

    for member in orphans:
        if member in moved:
            findings[member] = moved[member]
            continue
        if findings[member].own and _is_free(findings[member], matcher.claimed):
            findings[member] = Finding("missing")  # what stands at its name is another entry's file
        if condition.reader.origin(member).source in matcher.claimed:  # and so is about to move
            matcher.restore(member, former_origins[member] if findings[member].own else Origin(None))
    return {name: likeness for name, likeness in matcher.likenesses.items() if name not in matcher.claimed}


def _is_free(finding: Finding, claimed: set[str]) -> bool:
    return finding.error is None and (finding.own is None or finding.own.name in claimed)


class _Matcher:
    def __init__(self, condition: Condition, strays: list[Entry], new_names: set[str], clock: Clock) -> None:
        self._condition = condition
        self._new_names = new_names
        self._clock = clock
        # A set that was copied without its times has nothing but content to tell a move by.
        self._are_times_kept = clock.has_kept_any_time
        self.claimed: set[str] = set()
        self.likenesses: dict[str, Likeness] = {}  # by the name of a stray
        # By the hash of a clue, which takes less memory. The stray to try first stands last.
        self._by_clue: dict[int, list[Entry]] = defaultdict(list)
        for stray in reversed(strays):
            for clue in _clues(stray, [self._tag_in(stray, at) for at in _samples(stray.size)]):
                self._by_clue[hash(clue)].append(stray)

    def claim_parked(self, member: int, stray: Entry) -> Finding | None:
        former = self._condition.reader.origin(member)
        tags = look_in(self._condition, member, stray)
        if self._condition.share_found(member) > MOST:
            return self._claim(Finding("moved", stray, tags))
        self.restore(member, former)
        return None

    def claim_copy(self, member: int) -> Finding | None:
        """Claim a stray that has just this entry's content."""
        condition = self._condition
        entry = condition.index.entries[member]
        former = condition.reader.origin(member)
        strays = self._strays_with(member, self._clues_of_entry(member)[:2])
        strays = [stray for stray in strays if not self._was_made_anew(stray, entry)]
        for stray in strays:
            tags = look_in(condition, member, stray)
            if is_exact_copy(condition, member, stray):
                self._clock.add_witness(stray, entry)
                return self._claim(Finding("moved", stray, tags))
        if strays:
            self.restore(member, former)
        return None

    def claim_like(self, member: int) -> Finding | None:
        """Claim a stray that is this entry with some damage. Failing that, keep the best source among new files."""
        condition = self._condition
        entry = condition.index.entries[member]
        strays = self._strays_with(member, self._clues_of_entry(member)) if entry.size else []
        best = condition.reader.origin(member)
        best_share = condition.share_found(member)
        for stray in strays:
            tags = look_in(condition, member, stray)
            share = condition.share_found(member)
            is_as_old = self._clock.agrees(stray, entry)
            if share > MOST and self._clock.proves_no_edit(stray, entry):
                return self._claim(Finding("moved", stray, tags))
            if share > max(best_share, self.likenesses.get(stray.name, Likeness(member, 0)).share):
                self.likenesses[stray.name] = Likeness(member, share)
            # Scattered errors can spoil every tag, and yet most bytes are of use.
            is_better_than_nothing = best.source is None and stray.size == entry.size and is_as_old
            if stray.name in self._new_names and (share > best_share or is_better_than_nothing):
                best = condition.reader.origin(member)
                best_share = share
        if strays:
            self.restore(member, best)
        return None

    def release(self, member: int, stray: Entry, former: Origin) -> None:
        """Let the stray stay where it is. A new one may still be read, but another entry's may be about to change."""
        self.claimed.remove(stray.name)
        self.likenesses[stray.name] = Likeness(member, self._condition.share_found(member))
        if stray.name not in self._new_names:
            self.restore(member, former)

    def restore(self, member: int, origin: Origin) -> None:
        self._condition.reader.origins[member] = origin
        self._condition.inspect([member])

    def _claim(self, finding: Finding) -> Finding:
        assert finding.own is not None
        self.claimed.add(finding.own.name)
        return finding

    def _was_made_anew(self, stray: Entry, entry: Entry) -> bool:
        """Return whether it is a copy. A move keeps the time, or at least the last part of the name."""
        is_unrelated = _leaf(stray) != _leaf(entry) and not self._clock.agrees(stray, entry)
        return is_unrelated and self._are_times_kept and stray.name in self._new_names

    def _strays_with(self, member: int, clues: list[_Clue]) -> list[Entry]:
        entry = self._condition.index.entries[member]
        largest = _LARGEST_GROWTH * entry.size + _GROWTH_OF_ANY_FILE
        strays = dict.fromkeys(stray for clue in clues for stray in self._first_unclaimed(clue))
        return [stray for stray in strays if stray.name != entry.name and stray.size <= largest][:_STRAYS_TRIED]

    def _first_unclaimed(self, clue: _Clue) -> list[Entry]:
        """Return the next strays to try. The claimed are dropped on the way, so none is passed twice."""
        strays = self._by_clue.get(hash(clue), [])
        first: list[Entry] = []
        while strays and len(first) <= _STRAYS_TRIED:  # one more, since it may be the orphan's own
            if (stray := strays.pop()).name not in self.claimed:
                first.append(stray)
        strays += reversed(first)
        return first

    def _clues_of_entry(self, member: int) -> list[_Clue]:
        index = self._condition.index
        entry = index.entries[member]
        first = index.matrix.first_sector[member]
        return _clues(entry, [int(index.tags[first + at // SECTOR]) for at in _samples(entry.size)])

    def _tag_in(self, file: Entry, position: int) -> int:
        sector = np.empty(min(SECTOR, file.size - position), np.uint8)
        self._condition.reader.disk.read(file.name, position, sector)
        return int(tags_of(sector)[0])


def find_damaged_copies(
    condition: Condition, findings: dict[int, Finding], new: list[Entry], likenesses: dict[str, Likeness], clock: Clock
) -> dict[str, DamagedCopy]:
    """Return, by name, the files that have the time of an entry that is not found whole, and something else of it.

    A small file that has moved and then rotted has no good sector left, so its size or its name must do.
    """
    entries = condition.index.entries
    not_found = [
        each for each, finding in findings.items() if finding.state != "moved" and not condition.is_right(each)
    ]
    if not not_found and not likenesses:
        return {}
    times = Counter(entry.modified for entry in entries if not entry.is_folder)

    def has_rare_time(entry: Entry) -> bool:
        return times[entry.modified] == 1 and entry.modified % SECOND != 0 and not clock.has_lost_times_around(entry)

    gone: dict[_Clue, list[int]] = defaultdict(list)  # by a period of time and a trait
    for member in not_found:
        entry = entries[member]
        period = _ANY_TIME if clock.has_lost_times_around(entry) else entry.modified // COARSEST_STEP
        for trait in _traits(entry):
            if trait[0] != "time" or has_rare_time(entry):
                gone[_ANY_TIME if trait[0] == "name and size" else period, *trait].append(member)

    def may_be(file: Entry, member: int) -> bool:
        """Return whether the times allow it. A move to another disk may lose the time, and few edits keep the size."""
        entry = entries[member]
        may_have_moved = findings[member].state == "missing" and file.size == entry.size
        return entry.name != file.name and (may_have_moved or not clock.proves_an_edit(file, entry))

    def likeliest(file: Entry) -> DamagedCopy | None:
        likeness = likenesses.get(file.name)
        if likeness is not None and likeness.share > MOST and may_be(file, likeness.member):
            return DamagedCopy(file, likeness.member, clock.proves_no_edit(file, entries[likeness.member]))
        period = file.modified // COARSEST_STEP
        periods: list[int | str] = [period, period - 1, period + 1, _ANY_TIME]
        for trait, nearby in product(_traits(file), periods):
            for member in gone.get((nearby, *trait), ()):
                if may_be(file, member):
                    is_telling = trait[0] in ("name and size", "time")
                    return DamagedCopy(file, member, is_telling and clock.proves_no_edit(file, entries[member]))
        if likeness is not None and may_be(file, likeness.member):
            return DamagedCopy(file, likeness.member, is_likely=False)
        return None

    def is_still_its_entry(member: int, own: Entry) -> bool:
        """Return whether it has the entry's time and size, or most of its content and of no other's."""
        if findings[member].state != "edited" and own.size == entries[member].size:
            return True
        is_read_there = condition.reader.origin(member).source == own.name and own.name not in likenesses
        return is_read_there and entries[member].size > 0 and condition.share_found(member) > MOST

    occupants = {
        member: own for member, finding in findings.items() if finding.state != "moved" if (own := finding.own)
    }
    replaced = [own for member, own in occupants.items() if not is_still_its_entry(member, own)]
    copies = [copy for file in (*new, *replaced) if (copy := likeliest(file))]
    sizes = {copy.file.size for copy in copies}
    digests, matrix = condition.index.digests, condition.matrix
    protected = {
        blake3(digests[matrix.blocks(matrix.whole(member))].tobytes()).digest()
        for member, entry in enumerate(entries)
        if entry.size in sizes and not entry.is_folder
    }
    return {copy.file.name: copy for copy in copies if _digest_of_digests(condition, copy.file) not in protected}


def _traits(file: Entry) -> list[_Clue]:
    """Return what a file keeps however it rots, the most telling first."""
    leaf = _leaf(file)
    return [("name and size", leaf, file.size), ("time", file.modified), ("size", file.size), ("name", leaf)]


def _digest_of_digests(condition: Condition, file: Entry) -> bytes:
    hasher = blake3()
    for _, data in condition.reader.disk.pieces(file.name, 0, file.size):
        hasher.update(digests_of(data))
    return hasher.digest()


def _leaf(file: Entry) -> str:
    return file.name.rpartition("/")[2]


def _samples(size: int) -> list[int]:
    """Return where the first, the middle and the last sector start."""
    last = (size - 1) // SECTOR
    return sorted({0, last // 2 * SECTOR, last * SECTOR}) if size else []


def _clues(file: Entry, tags: list[int]) -> list[_Clue]:
    """Return what two copies of a file may share, the most telling first. The first two hold for any exact copy."""
    leaf = _leaf(file)
    seconds = file.modified // SECOND
    content = tags or [file.modified]  # empty files are all alike, but for their times
    clues: list[_Clue] = [("all", file.size, leaf, seconds, *tags), ("content", file.size, *content)]
    clues += [("name and time", leaf, seconds), ("size and time", file.size, seconds)]
    clues += [("a sector", number, tag) for number, tag in enumerate(tags) if tag]
    return [*clues, ("exact time", file.modified), ("name", leaf)]
