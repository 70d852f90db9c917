"""The part of a repair that concerns only names: making folders, moving files back, and the folders' attributes."""

from __future__ import annotations

import errno
import os
import stat
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress

from agc.formats.side_file.folder import Folder
from agc.formats.side_file.hidden_names import parked_name
from agc.formats.side_file.places import BASE_ITSELF, joined, parent_of
from agc.formats.side_file.report import InTheWay
from agc.formats.side_file.survey import Survey
from agc.formats.side_file.targets import set_attributes
from agc.support.syncing import sync

MOST_SYNCED_SINGLY = 64  # files or folders; for more it is quicker to sync everything at once

Noting = Callable[[int], AbstractContextManager[None]]  # takes an OSError within as that member's, and goes on


class Names:
    def __init__(self, survey: Survey, folder: Folder, noting_errors: Noting) -> None:
        self.changed_folders: set[str] = set()  # in which names have come or gone
        self.made_folders: set[str] = set()
        self._survey = survey
        self._entries = survey.side.index.entries
        self._reader = survey.side.reader
        self._folder = folder
        self._noting_errors = noting_errors

    def make_folders(self, members: list[int]) -> None:
        """Those among the members, and those that lead to any of them."""
        there = {BASE_ITSELF}
        for member in members:
            entry = self._entries[member]
            with self._noting_errors(member):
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
            self._folder.make_folder(name)
            self.changed_folders.add(parent_of(name))
        elif not stat.S_ISDIR(status.st_mode):
            raise InTheWay.at(self._folder.path_of(name))

    def move_back(self, members: list[int]) -> None:
        """A file that stands at another's name is parked first, since files may have changed places."""
        sources = {member: str(self._reader.origin(member).source) for member in members}
        wanted_names = {entry.name for entry in self._entries}
        for member, source in sources.items():
            if source in wanted_names:
                with self._noting_errors(member):
                    self._move(member, parked_name(self._entries[member].name))
        for member in members:
            with self._noting_errors(member):
                self._move(member, self._entries[member].name)
        self._remove_left_folders({source: self._entries[member].name for member, source in sources.items()})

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
        """A new folder that the moved files have left empty goes, and so do the empty folders that had come along."""
        new_folders = self._survey.new_folders
        former_names: dict[str, str] = {}
        for source, name in moves.items():
            while (source := parent_of(source)) in new_folders and source not in former_names:
                former_names[source] = name = parent_of(name)
        for folder in sorted(new_folders - former_names.keys()):
            parent, _, leaf = folder.rpartition("/")
            if parent in former_names and (name := joined(former_names[parent], leaf)) in self.made_folders:
                former_names[folder] = name
        for folder in sorted(former_names, reverse=True):
            if self._folder.remove_if_empty(folder):
                self.changed_folders.add(parent_of(folder))

    def settle_folders(self) -> None:
        """Give the folders that were made or changed their own attributes, and make the names in them last."""
        recorded = {entry.name: entry for entry in self._entries if entry.is_folder}
        names = self.changed_folders | self.made_folders
        is_synced_singly = len(names) <= MOST_SYNCED_SINGLY
        for name in sorted(names, reverse=True):  # inner ones first, while they can be reached
            with suppress(OSError):
                descriptor = self._folder.open_folder(name)
                try:
                    if entry := recorded.get(name):
                        if name not in self.made_folders:  # if it has been closed to others since, it stays so
                            entry = entry._replace(permissions=entry.permissions & os.fstat(descriptor).st_mode)
                        set_attributes(descriptor, entry)
                    if is_synced_singly:
                        sync(descriptor)
                finally:
                    os.close(descriptor)
        if not is_synced_singly:
            os.sync()

    def folders_around(self, names: Iterable[str]) -> list[int]:
        """The members that are the folders of these names."""
        parents = set(map(parent_of, names))
        return [member for member, entry in enumerate(self._entries) if entry.name in parents]
