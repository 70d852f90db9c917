"""Which groups a run writes, and with what.

Files stay in their groups, and new ones are packed in the order of the listing, which keeps neighbours together. A file
that is larger than a group is cut into equal parts, each of which is a group by itself.
"""

from __future__ import annotations

import zlib
from array import array
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, count, pairwise

from agc.algebra.integers import ceil_div
from agc.formats.archive.catalogue import Catalogue, Group
from agc.formats.side_file.sums import BLOCK
from agc.io.folder import Entry
from agc.io.system import name_to_bytes

MOST_ENTRIES = 20_000  # in a group; each costs time and memory whenever the group is opened

Listed = tuple[int, Entry]  # an entry, after its position in the listing


@dataclass
class PlannedGroup:
    """A group that is to be written."""

    number: int = 0
    positions: array[int] = field(default_factory=lambda: array("q"))  # of its entries in the listing
    size: int = 0
    start: int = 0
    whole_size: int = 0  # as in Membership
    checksum: int = 0  # of all that is said of its entries

    def add(self, position: int, entry: Entry) -> None:
        self.positions.append(position)
        self.size += entry.size
        facts = f"{entry.name}\0{entry.is_folder:d} {entry.size} {entry.permissions} {entry.modified}\0"
        self.checksum = zlib.crc32(name_to_bytes(facts), self.checksum)

    def entries(self, catalogue: Catalogue) -> list[Entry]:
        entries = [catalogue.listed_at(position) for position in self.positions]
        return [entries[0]._replace(size=self.size)] if self.whole_size else entries


class GroupPlan:
    """Plans the successors of the `stale` groups, and groups for what is new. Those that are `kept` stay as they are.

    `moved` has the new name for each old one. The numbers of `lost` groups are used again.
    """

    def __init__(
        self,
        catalogue: Catalogue,
        group_size: int,
        groups: list[Group],
        stale: Collection[Group],
        lost: list[int],
        moved: Mapping[str, str],
    ) -> None:
        self.kept = [group for group in groups if group not in stale]
        self.written: list[PlannedGroup] = []
        self._catalogue = catalogue
        self._group_size = group_size
        self._moved = moved
        self._placed: set[int] = set()  # the positions of what comes from a stale group
        self._free = list(lost)
        self._large: dict[int, Entry] = {}
        homeless = [each for group in groups if group in stale for each in self._succeed(group)]
        if lost:  # a file may lack some of its parts
            self._large.update(each for group in self.kept if group.part_of is not None for each in self._now_in(group))
        new = (each for each in catalogue.new() if each[0] not in self._placed)
        packed = self._pack(chain(homeless, new))
        if len(packed) == 1 and not lost:
            packed = [self._joined_to_another(packed[0])]
        numbers = chain(sorted(self._free), count(1 + max([*(group.number for group in groups), *lost], default=0)))
        for planned in [*packed, *self._parts()]:
            planned.number = next(numbers)
            self.written.append(planned)

    def rewrite_the_smallest(self) -> None:
        """Write one more group, for the sake of the list of groups that it carries."""
        if not self.kept:
            self.written.append(PlannedGroup(min(self._free, default=1)))
            return
        group = min(self.kept, key=lambda group: group.size)
        self.kept.remove(group)
        planned = self._planned(self._now_in(group), group.number)
        if group.part_of is not None:
            planned.start, planned.size, planned.whole_size = group.start, group.size, planned.size
        self.written.insert(0, planned)

    def _now_in(self, group: Group) -> list[Listed]:
        """Return what has become of a group's entries, in the order of the listing."""
        catalogue = self._catalogue
        names = [entry.name for entry in catalogue.entries(group)]
        names += [new for name in names if (new := self._moved.get(name)) and not catalogue.holders(new)]
        return sorted(filter(None, map(catalogue.listed_as, names)))

    def _succeed(self, group: Group) -> list[Listed]:
        """Plan a stale group's successor, unless it is under half full. Return the entries that need another place."""
        entries = [each for each in self._now_in(group) if each[0] not in self._placed]
        self._placed.update(position for position, _ in entries)
        successor, staying = PlannedGroup(group.number), set()
        for position, entry in entries:
            if self._has_room(successor.size + entry.size, len(successor.positions) + 1):
                successor.add(position, entry)
                staying.add(position)
        if self._has_room(2 * successor.size, 2 * len(successor.positions)):
            self._free.append(group.number)
            return entries
        self.written.append(successor)
        return [each for each in entries if each[0] not in staying]

    def _pack(self, entries: Iterable[Listed]) -> list[PlannedGroup]:
        packed: list[PlannedGroup] = []
        for position, entry in entries:
            if entry.size > self._group_size:
                self._large[position] = entry
                continue
            if not packed or not self._has_room(packed[-1].size + entry.size, len(packed[-1].positions) + 1):
                packed.append(PlannedGroup())
            packed[-1].add(position, entry)
        return packed

    def _joined_to_another(self, planned: PlannedGroup) -> PlannedGroup:
        """Return it together with the emptiest group, if that has room. The fuller a group, the more it survives."""
        others = [group for group in self.kept if group.part_of is None]
        others = [
            each for each in others if self._has_room(each.size + planned.size, each.count + len(planned.positions))
        ]
        if not others:
            return planned
        group = min(others, key=lambda group: (group.size, -group.number))
        self.kept.remove(group)
        self._free.append(group.number)
        entries = [(position, self._catalogue.listed_at(position)) for position in planned.positions]
        return self._planned([*self._now_in(group), *entries])

    def _parts(self) -> Iterator[PlannedGroup]:
        kept: dict[str | None, set[int]] = defaultdict(set)
        for group in self.kept:
            kept[group.file_of_part].add(group.start)
        for position, entry in self._large.items():
            blocks = ceil_div(entry.size, BLOCK)
            parts = ceil_div(blocks, self._group_size // BLOCK)
            for start, end in pairwise(min(part * blocks // parts * BLOCK, entry.size) for part in range(parts + 1)):
                if start not in kept[entry.name]:
                    planned = self._planned([(position, entry)])
                    planned.start, planned.size, planned.whole_size = start, end - start, entry.size
                    yield planned

    def _has_room(self, size: int, entry_count: int) -> bool:
        return size <= self._group_size and entry_count <= MOST_ENTRIES

    @staticmethod
    def _planned(entries: Iterable[Listed], number: int = 0) -> PlannedGroup:
        planned = PlannedGroup(number)
        for each in entries:
            planned.add(*each)
        return planned
