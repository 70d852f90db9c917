"""The part of a repair that concerns only names: making folders, moving files back, and the folders' attributes."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress

from agc.formats.side_file.paths import parked_name
from agc.formats.side_file.report import InTheWay
from agc.formats.side_file.scan import SetState
from agc.formats.side_file.undo_record import FileMoved, FolderChanged, FolderMade, Recorder, pack_numbers, tags_in
from agc.io.descriptors import set_attributes
from agc.io.folder import BASE_ITSELF, Entry, Folder, folders_above, joined, parent_of
from agc.io.system import sync_together

Noting = Callable[[int], AbstractContextManager[None]]  # takes an OSError within as that member's, and goes on


class Renamer:
    """Makes folders and moves files back. `entries` have the names that the members are to get."""

    def __init__(
        self, scan: SetState, entries: list[Entry], folder: Folder, recorder: Recorder, noting_errors: Noting
    ) -> None:
        self.changed_folders: set[str] = set()  # in which names have come or gone
        self.made_folders: set[str] = set()
        self._scan = scan
        self._entries = entries
        self._reader = scan.side.reader
        self._folder = folder
        self._recorder = recorder
        self._noting_errors = noting_errors
        self._folder_entries = {entry.name: entry for entry in entries if entry.is_folder}
        self._noted_folders = {BASE_ITSELF}

    def note_folders_above(self, name: str) -> None:
        """Record the attributes of the folders that lead to a name, before anything in them changes."""
        for folder in folders_above(name):
            self._note_folder(folder)

    def _note_folder(self, name: str, may_go: bool = False) -> None:
        if (may_go or name not in self._noted_folders) and self._recorder.is_on:
            status = self._folder.status(name)
            if status is not None and (found := Entry.of(name, status)) and found.is_folder:
                new_permissions = found.permissions & self._folder_entries.get(name, found).permissions
                self._recorder.note(FolderChanged(name, found.permissions, found.modified, new_permissions, may_go))
            self._noted_folders.add(name)

    def make_folders(self, members: list[int]) -> None:
        """Make the folders among these members, and those that lead to any of them."""
        there = {BASE_ITSELF}
        for member in members:
            entry = self._entries[member]
            with self._noting_errors(member):
                self._folder.check_name(entry.name)
                self.note_folders_above(entry.name)
                folders = [entry.name if entry.is_folder else parent_of(entry.name)]
                while folders[-1] not in there:
                    folders.append(parent_of(folders[-1]))
                for name in reversed(folders[:-1]):
                    self._make_folder(name)
                    there.add(name)
                if entry.is_folder:
                    self.made_folders.add(entry.name)

    def _make_folder(self, name: str) -> None:
        status = self._folder.status(name)
        if status is None:
            self._recorder.note(FolderMade(name))
            self._noted_folders.add(name)
            self._folder.make_folder(name)
            self.changed_folders.add(parent_of(name))
        elif not stat.S_ISDIR(status.st_mode):
            raise InTheWay.at(self._folder.path_of(name))

    def move_back(self, members: list[int]) -> None:
        """Give these files their names. One that stands at another's is parked first, in case they have swapped."""
        members = self._free_to_move(members)
        sources = {}
        try:
            for member in members:
                sources[member] = self._note_move(member)
            self._recorder.sync()
        except OSError as error:  # a file that stays where it is may be in the way of any other
            for member in members:
                with self._noting_errors(member):
                    raise error
            return
        wanted_names = {entry.name for entry in self._entries}
        for member, source in sources.items():
            if source in wanted_names:
                with self._noting_errors(member):
                    self._move(member, parked_name(self._entries[member].name))
        for member in members:
            with self._noting_errors(member):
                self._move(member, self._entries[member].name)
        self._remove_left_folders({source: self._entries[member].name for member, source in sources.items()})

    def _free_to_move(self, members: list[int]) -> list[int]:
        """Return those whose names are free, or will be. Any other would be left at the place where it is parked."""
        leaving = {str(self._reader.origin(member).source) for member in members}
        wanting = {self._entries[member].name: member for member in members}
        for name in [name for name in wanting if name not in leaving and self._folder.status(name) is not None]:
            while (member := wanting.pop(name, None)) is not None:
                with self._noting_errors(member):
                    raise InTheWay.at(self._folder.path_of(name))
                name = str(self._reader.origin(member).source)
        return list(wanting.values())

    def _note_move(self, member: int) -> str:
        """Return the name that the file has now."""
        entry, finding = self._entries[member], self._scan.findings[member]
        assert finding.own is not None
        name, size = finding.own.name, finding.own.size
        if self._recorder.is_on:
            self.note_folders_above(name)
            tags = tags_in(self._reader.disk, name, size, entry.size, finding.tags_in_place)
            self._recorder.note(FileMoved(name, entry.name, size, entry.size), pack_numbers(tags))
        return name

    def _move(self, member: int, name: str) -> None:
        origin = self._reader.origin(member)
        source = str(origin.source)
        if self._folder.status(name) is not None:
            raise InTheWay.at(self._folder.path_of(name))
        try:
            self._folder.rename(source, name)
        except OSError as error:
            if error.errno == errno.EXDEV:  # it is on another file system, so it stays and is copied
                return
            raise
        self._reader.origins[member] = origin._replace(source=name)
        self._reader.disk.note_rename(source, name)
        self.changed_folders |= {parent_of(source), parent_of(name)}

    def _remove_left_folders(self, moves: dict[str, str]) -> None:
        """Remove the new folders that these moves have left empty, and the empty ones that had come along."""
        new_folders = self._scan.new_folders
        former_names: dict[str, str] = {}
        for source, name in moves.items():
            while (source := parent_of(source)) in new_folders and source not in former_names:
                former_names[source] = name = parent_of(name)
        for folder in sorted(new_folders - former_names.keys()):
            parent, _, leaf = folder.rpartition("/")
            if parent in former_names and (name := joined(former_names[parent], leaf)) in self.made_folders:
                former_names[folder] = name
        try:
            for folder in former_names:
                self._note_folder(folder, may_go=True)
        except OSError:
            return  # an empty folder does no harm
        for folder in sorted(former_names, reverse=True):
            if self._folder.remove_if_empty(folder):
                self.changed_folders.add(parent_of(folder))
                self.changed_folders.discard(folder)

    def settle_folders(self) -> dict[str, OSError]:
        """Give the folders that were made or changed their own attributes, and make the names in them last.

        Returns the errors of those whose names may not have reached the disk.
        """
        errors = {}

        def sync_folder(name: str) -> None:
            try:
                self._folder.sync(name)
            except OSError as error:
                error.filename = self._folder.path_of(name)
                errors[name] = error

        names = sorted(self.changed_folders | self.made_folders, reverse=True)  # inner ones first, while in reach
        sync_together(sync_folder, names)
        for name in names:
            if entry := self._folder_entries.get(name):
                with suppress(OSError):
                    descriptor = self._folder.open_folder(name)
                    if name not in self.made_folders:  # if it has been closed to others since, it stays so
                        entry = entry._replace(permissions=entry.permissions & os.fstat(descriptor).st_mode)
                    set_attributes(descriptor, entry)
                    os.close(descriptor)
        return errors

    def folders_around(self, names: Iterable[str]) -> list[int]:
        """Return the members that are the folders of these names."""
        parents = set(map(parent_of, names))
        return [member for member, entry in enumerate(self._entries) if entry.name in parents]
