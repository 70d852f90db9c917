"""Opening an archive: finding out which groups make it up, and which of those are lost.

Each group lists all that the archive had when it was written, and the newest one's list holds. A run writes its groups
into a folder of their own, where a reader looks too. So an update takes effect whole, when it moves the first one up.
"""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import islice

from agc.codes.base import Code
from agc.formats.archive.catalogue import Catalogue, Group, contents_of, open_catalogue
from agc.formats.side_file import paths
from agc.formats.side_file.format import Index, Membership
from agc.formats.side_file.listing import Listing, Scope, walk
from agc.formats.side_file.opening import (
    NewerSideFile,
    Purpose,
    SideFile,
    locking,
    present_root,
    read_side_file,
    rename_root,
    under_root,
)
from agc.formats.side_file.paths import CATALOGUE, GROUP_NAME, UNFINISHED, group_name
from agc.formats.side_file.report import SideFileLost
from agc.io.folder import BASE_ITSELF, Entry, Folder
from agc.io.system import open_path
from agc.support.errors import AgcError
from agc.support.progress import Progress, begin

FIRST_RUN = f"{UNFINISHED}/first"  # an empty file, which is there until the first protect has ended
FORMER = f"{UNFINISHED}/former.agp"  # the plain side file that a first protect replaces
_SAMPLE = 1000  # entries, by which a renamed set is recognised


class GroupLost(AgcError):
    """A group is gone, or too damaged to list its files."""


@contextmanager
def open_group(path: str, base: Folder, group: Group | None = None) -> Iterator[SideFile]:
    """Yield the group in this file. If the catalogue's `group` is given, it must be that one, and gets its names."""
    if not os.path.isfile(path):
        raise GroupLost("it is gone")
    with open(path, "rb", 0, opener=open_path) as file:
        try:
            side = read_side_file(path, file.fileno(), base)
        except NewerSideFile:
            raise
        except AgcError as error:
            raise GroupLost(str(error)) from None
        if side.index.group is None or (group is not None and side.layout.index_digest.hex() != group.digest):
            raise GroupLost("it is another side file")
        if group is not None and group.root is not None:
            rename_root(side.index, group.root)
        yield side


@contextmanager
def open_archive(path: str, base: str | None, purpose: Purpose, progress: Progress | None) -> Iterator[Archive]:
    """Yield the archive, locked for this purpose. The path is its own, or that of what it protects."""
    path = paths.side_file_of(path)
    base = paths.base_of(path, base)
    with (
        locking(path, base, purpose, progress),
        Folder(base) as folder,
        read_archive(path, folder, progress, is_to_change=purpose != "read") as archive,
    ):
        yield archive


@contextmanager
def read_archive(path: str, base: Folder, progress: Progress | None, is_to_change: bool = False) -> Iterator[Archive]:
    """Yield an archive, and take no lock."""
    with Folder(os.path.realpath(path)) as home, open_catalogue(os.path.join(path, CATALOGUE)) as catalogue:
        archive = Archive(path, home, base, catalogue, progress)
        if is_to_change:  # finish what a killed run has begun
            archive.move_up([group for group in archive.groups if group.file != group_name(group.number)])
        try:
            yield archive
        except AgcError:  # unlike an interrupt, a refusal leaves no change to the catalogue half made
            with suppress(OSError):
                catalogue.save()
            raise
        with suppress(OSError):  # it is only a cache
            catalogue.save()


class Archive:
    """`groups` are those in use, by their numbers, and `lost` the numbers of the others that it should have."""

    def __init__(self, path: str, home: Folder, base: Folder, catalogue: Catalogue, progress: Progress | None) -> None:
        self.path = path
        self.home = home
        self.base = base
        self.catalogue = catalogue
        self.groups: list[Group] = []
        self.lost: list[int] = []
        self._why_unreadable = "it holds none"
        self.find_groups(progress)

    def find_groups(self, progress: Progress | None) -> None:
        catalogue = self.catalogue
        self._known = {group.digest: group for group in catalogue.groups}
        self._by_signature = {(group.file, group.signature): group for group in catalogue.groups}
        files = list(self._group_files())
        is_unknown = [(file.name, _signature(file)) not in self._by_signature for file in files]
        advance = begin(progress if any(is_unknown) else None, "cataloguing", sum(file.size for file in files))
        found = []
        for file in files:
            found.append(self._group_in(file))
            advance(file.size)
        self.found = [group for group in found if group is not None]  # whether in use or not
        self.newest = self._read_newest()
        if self.newest is not None:
            self._follow_list(self.newest)

    # What the newest group says.

    @property
    def index(self) -> Index:
        if self.newest is not None:
            return self.newest
        self.refuse_half_a_conversion()
        if self.is_unfinished:
            raise AgcError(f"{self.path} has no group yet, since agc protect --groups was cut short; run that again")
        raise SideFileLost(f"no group in {self.path} can be read: {self._why_unreadable}")

    @property
    def membership(self) -> Membership:
        assert self.index.group is not None
        return self.index.group

    @property
    def scope(self) -> Scope:
        return replace(self.index.scope, lookalikes=frozenset())

    @property
    def code(self) -> Code:
        return self.index.matrix.code

    @property
    def is_unfinished(self) -> bool:
        return self.home.status(FIRST_RUN) is not None

    @property
    def size(self) -> int:
        return sum(file.size for file in self._group_files())

    def lists(self, group: Group) -> bool:
        """Return whether this is the very version of a group that the archive should have."""
        return group.set_id == self.membership.set_id.hex() and self.membership.stamps.get(group.number) == group.stamp

    def refuse_half_a_conversion(self) -> None:
        if self.home.status(FORMER) is not None:
            raise AgcError(
                f"agc protect --groups --force was cut short; run it again, or go back to the old side file, which "
                f"is {self.path_of(FORMER)}"
            )

    def path_of(self, name: str) -> str:
        return os.path.join(self.path, name)

    def list_set(self, scope: Scope) -> Listing:
        """Enter what stands in the set into the catalogue, and return a listing with all but those entries."""
        listing = Listing()
        own_name = paths.name_within(self.base.path, os.path.realpath(self.path))
        self.catalogue.take_listing(walk(self.base, scope, own_name, listing))
        return listing

    def lose(self, group: Group) -> None:
        """Hear that a group cannot be read after all."""
        self.catalogue.remove_entries(group, is_lost=True)
        self.catalogue.groups.remove(group)
        self.groups.remove(group)
        self.lost = sorted([*self.lost, group.number])

    def move_up(self, groups: list[Group]) -> None:
        """Give these groups their own names. Others may have had those."""
        for group in groups:
            self.home.rename(group.file, group_name(group.number))
            group.file = group_name(group.number)
            file = self.home.file(group.file)
            group.signature = "" if file is None else _signature(file)
        if groups:
            self.home.sync(BASE_ITSELF)

    def _group_files(self) -> Iterator[Entry]:
        for name, status in self.home.children(BASE_ITSELF):
            if GROUP_NAME.fullmatch(name) and (entry := Entry.of(name, status)) and not entry.is_folder:
                yield entry

    def _group_in(self, file: Entry) -> Group | None:
        """Return the group in this file, which is read only if the catalogue does not know it as it is."""
        group = self._by_signature.get((file.name, _signature(file)))
        if group is None:
            try:
                with open_group(self.path_of(file.name), self.base) as side:
                    group = Group.of(side.index, side.layout.index_digest)
            except GroupLost as error:
                self._why_unreadable = str(error)
                return None
            if group_name(group.number) != file.name.rpartition("/")[2]:
                return None
            if group.digest not in self._known:
                self.catalogue.groups.append(group)
                self.catalogue.add_entries(group, side.index.whole_entries, contents_of(side.index))
            group = self._known.setdefault(group.digest, group)
            group.file, group.signature = file.name, _signature(file)
        return group

    def _read_newest(self) -> Index | None:
        """Return the index of the newest group. One that has strayed in from another archive is outvoted."""
        votes = Counter(group.set_id for group in self.found)
        for group in sorted(self.found, key=lambda each: (-votes[each.set_id], -each.generation, each.count)):
            try:
                with open_group(self.path_of(group.file), self.base) as side:
                    return side.index
            except GroupLost as error:
                self._why_unreadable = str(error)
                self.found.remove(group)
        return None

    def _follow_list(self, newest: Index) -> None:
        membership, catalogue = self.membership, self.catalogue

        in_use = {group.number: group for group in self.found if self.lists(group)}
        for number in membership.stamps.keys() - in_use.keys():
            file = self.home.file(f"{UNFINISHED}/{group_name(number)}")
            if file is not None and (group := self._group_in(file)) is not None and self.lists(group):
                in_use[number] = group
        self.groups = [in_use[number] for number in sorted(in_use)]
        self.lost = sorted(membership.stamps.keys() - in_use.keys())
        for group in catalogue.groups:
            if in_use.get(group.number) is not group:
                is_later = group.set_id == membership.set_id.hex() and group.generation > membership.generation
                catalogue.remove_entries(group, is_lost=self.lists(group) or (is_later and bool(self.lost)))
        catalogue.groups = list(dict.fromkeys([*self.groups, *self.found]))
        for group in [group for group in self.groups if not group.key]:
            try:
                with open_group(self.path_of(group.file), self.base, group) as side:
                    catalogue.add_entries(group, side.index.whole_entries, contents_of(side.index))
            except GroupLost:
                self.lose(group)
        if len(newest.scope.roots) == 1 and self.groups:
            self._follow_root(newest)

    def _follow_root(self, newest: Index) -> None:
        """Give all names the root that the set has now, since it may have been renamed together with the archive."""
        (root,) = newest.scope.roots
        fullest = max(self.groups, key=lambda group: group.count)
        sample = list(islice(under_root(self.catalogue.entries(fullest), fullest.root or "", root), _SAMPLE))
        root = present_root(root, sample, self.base, self.path)
        rename_root(newest, root)
        for group in self.groups:
            if group.root != root:
                self.catalogue.rename_root(group, root)


def _signature(file: Entry) -> str:
    return f"{file.size} {file.modified} {file.changed}"
