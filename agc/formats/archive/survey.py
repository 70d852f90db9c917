"""Finding the entries of an archive that are in trouble, and scanning those as one small set.

The listing shows some, and a check of their groups the others. In that excerpt files are whole, and moves are found
whatever the groups. So all that judges and repairs a set serves it as it is. Only the parity is a group's own: bad
blocks are handed to their groups to be worked out.
"""

from __future__ import annotations

import os
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from agc.formats.archive.catalogue import Group
from agc.formats.archive.opening import Archive, GroupLost, open_group
from agc.formats.side_file import journal
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.format import Index
from agc.formats.side_file.listing import Clock, Listing, Scope
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.opening import FileSet, SideFile
from agc.formats.side_file.other_copy import recover_with_copy
from agc.formats.side_file.reading import Disk, Origin, SetReader
from agc.formats.side_file.recover import Corrected, Deliver, Recover, Recovery, recover
from agc.formats.side_file.renames import MOST
from agc.formats.side_file.scan import Scan, SetState
from agc.io.folder import BASE_ITSELF, Entry, Folder, folders_above, is_plain
from agc.support.arrays import Mask
from agc.support.errors import AgcError
from agc.support.progress import Progress, begin

Item = TypeVar("Item")
Returned = TypeVar("Returned")
Chosen: TypeAlias = Mapping[Group, "list[str] | None"]  # for each group the names to check, or None for all of it


# Work on groups, here or on a cluster.


def each_result(
    work: Callable[[Item], Returned], tasks: Iterable[Item], cluster: str | None
) -> Generator[Returned, None, None]:
    """Yield what `map` would. Paths in the tasks must be absolute, since a worker has its own working directory."""
    if cluster is None:
        yield from map(work, tasks)
        return
    from agc.support.cluster import cluster as connected

    with connected(cluster) as run:
        for outcome in run(partial(_result_or_error, work), tasks):
            if isinstance(outcome, OSError):
                raise outcome
            yield outcome


def _result_or_error(work: Callable[[Item], Returned], task: Item) -> Returned | OSError:
    try:
        return work(task)
    except OSError as error:  # it is about the user's files, and no fault of the worker
        return error


class _CheckTask(NamedTuple):
    path: str
    base: str
    group: Group
    names: list[str] | None
    deep: bool
    memory: int | None


class Checked(NamedTuple):
    """What a check has found in a group."""

    wrong: list[str]  # files that have a bad block, or cannot be read
    is_damaged: bool  # the group itself
    is_contradicted: bool  # its parity does not fit data whose checksums hold


def _check_group(task: _CheckTask) -> Checked | None:
    """Return None if the group is lost. A worker that cannot see the archive at all raises OSError instead."""
    os.stat(os.path.dirname(task.path))
    try:
        with Folder(task.base) as base, open_group(task.path, base, task.group) as side:
            entries, parity, disk = side.index.entries, side.index.matrix.parity, side.reader.disk
            condition = Condition(side.index, side.reader)
            names = set(task.names or ())
            members = [each for each, entry in enumerate(entries) if task.names is None or entry.name in names]
            condition.inspect([*members, parity] if task.names is None else members)
            wrong = [member for member in condition.members_with(condition.is_bad_block) if member != parity]
            unread = [name for name in (*disk.errors, *disk.unreadable) if isinstance(name, str)]
            is_damaged = not side.is_whole_around_parity or not condition.is_right(parity)
            nothing = np.zeros_like(condition.is_bad_block)
            is_contradicted = task.deep and recover(condition, nothing, None, task.memory, None, True).is_contradicted
            return Checked([*(entries[each].name for each in wrong), *unread], is_damaged, is_contradicted)
    except GroupLost:
        return None


class Scanned(NamedTuple):
    scan: Scan
    excerpt: Excerpt
    listing: Listing  # what has the names of the excerpt now, and what is new


class Survey:
    """A survey begins by listing the set. Let it `check` some groups, and then `scan` what is in trouble."""

    def __init__(
        self, archive: Archive, scope: Scope, cluster: str | None, memory: int | None, progress: Progress | None
    ) -> None:
        self.archive = archive
        self.scope = scope
        self.listing = archive.list_set(scope)  # its entries are in the catalogue
        self.side_size = archive.size
        self.troubled: set[str] = set()
        self.checked: dict[Group, Checked] = {}  # those that were read whole
        self.changed: dict[Group, list[str]] = defaultdict(list)  # names that are not listed as they were
        self._catalogue = archive.catalogue
        self._cluster = cluster
        self._memory = memory
        self._progress = progress
        self._by_key = {group.key: group for group in archive.groups}
        self._surely_troubled: set[str] = set()
        self._seen: set[Group] = set()  # whose changed names have been looked into
        for key, entry, listed in self._catalogue.pairs(only_changed=True):
            self.changed[self._by_key[key]].append(entry.name)
            if listed is None or (listed.is_folder, listed.size) != (entry.is_folder, entry.size):
                self._surely_troubled.add(entry.name)

    def groups_of(self, name: str) -> list[Group]:
        return [self._by_key[key] for key, _ in self._catalogue.holders(name)]

    def check(self, chosen: Chosen, deep: bool = False) -> None:
        """Check what is chosen, and what has changed in the same groups."""
        archive, tasks = self.archive, []
        is_little = len(chosen) <= 2 and None not in chosen.values()  # left to the scan, it is not read twice
        for group, names in chosen.items():
            self._seen.add(group)
            suspects = [*(names or ()), *self.changed.get(group, ())]
            self.troubled.update(suspects if is_little else self._surely_troubled.intersection(suspects))
            names = None if names is None else [name for name in suspects if name not in self.troubled]
            if names != []:
                path, base = os.path.abspath(archive.path_of(group.file)), os.path.abspath(archive.base.path)
                tasks.append(_CheckTask(path, base, group, names, deep, self._memory))
        if not tasks:
            return
        advance = begin(self._progress, "checking", sum(task.group.size for task in tasks))
        now = max(time.time_ns(), 1 + max(group.scrubbed for group in archive.groups))
        for number, checked in enumerate(each_result(_check_group, tasks, self._cluster)):
            group = tasks[number].group
            advance(group.size)
            if checked is None:
                archive.lose(group)
                continue
            self.troubled.update(checked.wrong)
            if tasks[number].names is None:
                self.checked[group] = checked
                group.scrubbed = now

    def check_changes(self) -> None:
        """Check what has changed in the groups that have not been looked into yet."""
        self.check({group: [] for group in self.archive.groups if group in self.changed and group not in self._seen})

    def scan(self, copy: Folder | None = None, lists_new: bool = True) -> Scanned:
        """Scan what is in trouble. If a file may have moved, that includes all that it may have changed places with."""
        archive = self.archive
        self.troubled.update(journal.named_in(archive.base, archive.membership.set_id), self._with_lost_parts())
        while True:
            scanned, count = self._scan(copy, lists_new), len(self.troubled)
            if len(self.checked) < len(archive.groups):
                self._widen(scanned.scan)
            if len(self.troubled) == count:
                return scanned

    def _widen(self, scan: Scan) -> None:
        entries, condition = scan.side.index.entries, scan.condition
        orphans = [
            member
            for member in scan.findings
            if condition.reader.origin(member).source != entries[member].name or condition.share_found(member) <= MOST
        ]
        if orphans:
            self.check_changes()
        # If files of one size and time swap, the listing may show nothing.
        pairs = [(entries[member], file) for member in orphans if (file := scan.present[member])]
        alike = {
            (file.size, file.modified)
            for entry, file in pairs
            if (file.size, file.modified) == (entry.size, entry.modified)
        }
        if alike:
            self.troubled.update(each.name for each in self._catalogue.entries() if (each.size, each.modified) in alike)

    def _with_lost_parts(self) -> set[str]:
        """Return the files of which some parts are in lost groups, and some not."""
        held: dict[str, int] = defaultdict(int)
        for group in self.archive.groups if self.archive.lost else ():
            if group.file_of_part is not None:
                held[group.file_of_part] += group.size
        return {name for name, size in held.items() if size < self._catalogue.holders(name)[0][1].size}

    def _scan(self, copy: Folder | None, lists_new: bool) -> Scanned:
        catalogue = self._catalogue
        excerpt = Excerpt(self, self.troubled, copy)
        entries = excerpt.side.index.entries
        listed = [found[1] for entry in entries if (found := catalogue.listed_as(entry.name))]
        new = [entry for _, entry in catalogue.new()] if entries or lists_new else []
        listing = Listing({entry.name: entry for entry in (*listed, *new)}, self.listing.skipped, self.listing.errors)
        clock = Clock(catalogue.entries(), catalogue.listed(), lambda entry: excerpt.protected_at.get(entry.name, 0))
        for key, entry, file in catalogue.pairs(only_changed=False) if entries else ():
            if file is None or entry.is_folder or entry.name in self.troubled:
                continue
            if file.modified == entry.modified or self._by_key[key] in self._seen:
                clock.add_witness(file, entry)
        # The files of a lost group seem new, but are known to be no other file's copy.
        known = [each for each in new if catalogue.was_in_a_lost_group(each.name)] if self.archive.lost else []
        known = [each for each in known if each.name not in excerpt.unchecked]
        for_the_scan = Listing(dict(listing.entries), listing.skipped, listing.errors)
        for entry in known:
            del for_the_scan.entries[entry.name]
        scan = Scan(excerpt.side, for_the_scan, clock, self._progress if entries else None)
        scan.new += known
        scan.recover = partial(excerpt.recover, scan.condition)
        return Scanned(scan, excerpt, listing)


class Excerpt:
    """Some entries of an archive as a set of their own, with the folders that lead to them, and with no parity.

    Of the `unchecked` files a part is in a lost group. If the size is right, that part is taken as it is.
    """

    def __init__(self, survey: Survey, names: Iterable[str], copy: Folder | None = None) -> None:
        self._survey = survey
        self._archive = archive = survey.archive
        self._copy = copy
        self.protected_at: dict[str, int] = {}
        self.unchecked: set[str] = set()
        self._members: dict[Group, dict[str, int]] = defaultdict(dict)  # of the files that each group holds
        entries: list[Entry] = []
        wanted = {*names}
        for name in sorted(wanted.union(*map(folders_above, wanted)) - {BASE_ITSELF}):
            if is_plain(name) and (holders := archive.catalogue.holders(name)):
                for group in survey.groups_of(name) if not holders[0][1].is_folder else ():
                    self._members[group][name] = len(entries)
                entries.append(holders[0][1]._replace(changed=0))
        index = Index.without_sums(survey.scope, entries, archive.code, row_length=0)
        reader = SetReader(Disk(archive.base, is_strict=False), entries, index.matrix, Origin(None))
        self.side = FileSet(archive.path, index, reader, archive.membership.set_id, survey.side_size, True)
        is_known = np.zeros(len(index.digests), bool)
        for group in list(self._members):
            try:
                self._take_sums(group, is_known)
            except GroupLost:
                archive.lose(group)
                del self._members[group]
        if not is_known.all():
            self._take_unknown_as_it_is(~is_known)

    def _take_sums(self, group: Group, is_known: Mask) -> None:
        index = self.side.index
        with open_group(self._archive.path_of(group.file), self._archive.base, group) as side:
            modified = side.modified
            for whole, span in self._places(group, side.index):
                index.tags[index.matrix.sectors(span)] = side.index.tags[side.index.matrix.sectors(whole)]
                index.digests[index.matrix.blocks(span)] = side.index.digests[side.index.matrix.blocks(whole)]
                is_known[index.matrix.blocks(span)] = True
                self.protected_at[index.entries[span.member].name] = modified

    def _take_unknown_as_it_is(self, is_unknown: Mask) -> None:
        index, reader, catalogue = self.side.index, self.side.reader, self._archive.catalogue
        condition = Condition(index, reader)
        for member in condition.members_with(is_unknown):
            entry = index.entries[member]
            self.unchecked.add(entry.name)
            moved = (
                each for each in catalogue.new() if (each[1].size, each[1].modified) == (entry.size, entry.modified)
            )
            found = catalogue.listed_as(entry.name) or next(moved, None)
            if found is not None and found[1].size == entry.size:
                for span in condition.spans_of(member, is_unknown):
                    for start, data in reader.disk.pieces(found[1].name, span.start, span.end):
                        index.put_sums(Span(member, start, start + len(data)), data)

    def _places(self, group: Group, index: Index) -> Iterator[tuple[Span, Span]]:
        """Yield each member of a group's index that is in the excerpt, with its place there."""
        members, sizes = self._members.get(group, {}), self.side.index.matrix.sizes
        for own, entry in enumerate(index.whole_entries):
            if (member := members.get(entry.name)) is not None and entry.size == sizes[member]:
                whole = index.matrix.whole(own)
                yield whole, Span(member, index.start, index.start + whole.size)

    @contextmanager
    def state_of(self, group: Group, condition: Condition) -> Iterator[SetState]:
        """Yield a group, with its files as this condition of the excerpt has them, and the others taken to be right."""
        with open_group(self._archive.path_of(group.file), self._archive.base, group) as side:
            state = SetState(side)
            own, matrix = state.condition, condition.matrix
            side.reader.disk.unreadable.update(condition.reader.disk.unreadable)
            for whole, span in self._places(group, side.index):
                own.is_bad_block[own.matrix.blocks(whole)] = condition.is_bad_block[matrix.blocks(span)]
                own.damage[own.matrix.sectors(whole)] = condition.damage[matrix.sectors(span)]
                source, starts, shifts = condition.reader.origin(span.member)
                starts, shifts = [max(each - span.start, 0) for each in starts], [each + span.start for each in shifts]
                side.reader.origins[whole.member] = Origin(source, starts, shifts)
            if (checked := self._survey.checked.get(group)) and checked.is_damaged:
                own.inspect([own.matrix.parity])
            state.recover = self._recovering(side, own)
            yield state

    def _recovering(self, side: SideFile, own: Condition) -> Recover:
        return partial(recover, own) if self._copy is None else partial(recover_with_copy, self._copy, side, own)

    def recover(
        self,
        condition: Condition,
        is_wanted: Mask,
        deliver: Deliver | None,
        memory: int | None,
        progress: Progress | None,
    ) -> Recovery:
        """Do what `recover` does, a group at a time."""
        outcome = Recovery(is_wanted.copy())
        has_bad_block = set(condition.members_with(condition.is_bad_block))
        for group, members in self._members.items():
            parts = [Span(each, group.start, group.start + group.size) for each in members.values()]
            if group.part_of is None and has_bad_block.isdisjoint(members.values()):
                continue
            if group.part_of is not None and not condition.is_bad_block[condition.matrix.blocks(parts[0])].any():
                continue
            try:
                with self.state_of(group, condition) as state:
                    self._recover_in(group, state, outcome, deliver, memory, progress)
            except GroupLost as error:
                raise AgcError(f"{self._archive.path_of(group.file)} changed meanwhile ({error}); try again") from None
        return outcome

    def _recover_in(
        self,
        group: Group,
        state: SetState,
        outcome: Recovery,
        deliver: Deliver | None,
        memory: int | None,
        progress: Progress | None,
    ) -> None:
        own, matrix = state.condition, self.side.index.matrix
        places = dict(self._places(group, own.index))
        member_of = {whole.member: span.member for whole, span in places.items()}
        is_wanted = np.zeros_like(own.is_bad_block)
        for whole, span in places.items():
            is_wanted[own.matrix.blocks(whole)] = outcome.is_lost[matrix.blocks(span)]

        def pass_on(corrected: Corrected) -> None:
            member, start, end = corrected.span
            if deliver is not None:
                deliver(corrected._replace(span=Span(member_of[member], group.start + start, group.start + end)))

        # The rest of the group is nearly always right, so it is checked only if this fails.
        found = state.recover(is_wanted, pass_on, memory, progress)
        if found.is_lost.any() and group not in self._survey.checked:
            own.inspect(each for each in range(own.matrix.parity + 1) if each not in member_of)
            found = state.recover(found.is_lost, pass_on, memory, progress)
        for whole, span in places.items():
            outcome.is_lost[matrix.blocks(span)] = found.is_lost[own.matrix.blocks(whole)]
        outcome.capacity_used = max(outcome.capacity_used, found.capacity_used)
