"""Carrying out a repair: folders, moves, the files' bytes, and last their names and attributes.

Each step leaves the set no worse than it was, so a run that is killed can simply be run again. A file that cannot be
written does not stop the others.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from agc.formats.side_file import journal
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.healing import Healing
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.places import BASE_ITSELF, parent_of
from agc.formats.side_file.reading import BATCHES_AT_ONCE, batches
from agc.formats.side_file.recovery import Outcome, recover
from agc.formats.side_file.report import InTheWay, Progress
from agc.formats.side_file.survey import Survey, parked_name
from agc.formats.side_file.targets import Afresh, InPlace, Sliding, Target, set_attributes
from agc.support.arrays import Bytes, Mask
from agc.support.syncing import sync
from agc.support.threads import in_order

_LARGEST_COPY = 64 << 20  # a file that has shifted or was edited is written afresh up to this size, which is safest
_MOST_SYNCED_SINGLY = 64  # files or folders; for more it is quicker to sync everything at once


class Restoration:
    """Restores some members in `folder`, which is the base or the place of a copy."""

    def __init__(self, survey: Survey, folder: Folder) -> None:
        self.restored: set[int] = set()
        self.errors: dict[int, OSError] = {}
        self.partials: dict[int, str] = {}  # where the parts of a missing file that is past repair were kept
        self._survey = survey
        self._side = survey.side
        self._condition = survey.condition
        self._entries = survey.side.index.entries
        self._folder = folder
        self._targets: dict[int, Target | Healing] = {}
        self._changed_folders: set[str] = set()

    def in_place(self, members: list[int], memory: int | None, progress: Progress) -> Outcome:
        """The members are entries that have a finding, and perhaps the parity."""
        findings = self._survey.findings
        parity = self._condition.matrix.parity
        entries = [member for member in members if member != parity]
        self._make_folders(entries)
        files = [member for member in entries if not self._entries[member].is_folder]
        self._move_back([member for member in files if findings[member].state == "moved"])
        self._targets = {member: self._target_in_place(member) for member in files if member not in self.errors}
        before = {
            member: journal.Before(own.size, tags)
            for member, target in self._targets.items()
            if isinstance(target, InPlace)
            if (own := findings[member].own) and (tags := findings[member].tags_in_place) is not None
        }
        if parity in members:
            self._targets[parity] = Healing(self._side)
        if before:
            journal.write(self._side, before)
        outcome = self._fill(memory, progress)
        if self.errors.keys().isdisjoint(before):
            journal.remove(self._side)
        return outcome

    def as_a_copy(self, members: list[int], replaces: bool, memory: int | None, progress: Progress) -> Outcome:
        self._make_folders(members)
        for member in members:
            entry = self._entries[member]
            if not entry.is_folder and member not in self.errors:
                with self._noting_errors(member):
                    is_taken = self._folder.status(entry.name) is not None
                    if is_taken and not replaces:
                        raise InTheWay.at(self._folder.path_of(entry.name))
                    self._targets[member] = Afresh(self._folder, entry, replaces=is_taken)
        return self._fill(memory, progress)

    # Names.

    def _make_folders(self, members: list[int]) -> None:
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
                    self._changed_folders.add(entry.name)
                    self.restored.add(member)

    def _make_folder(self, name: str) -> None:
        if self._folder.status(name) is None:
            self._folder.make_folder(name)
            self._changed_folders.add(parent_of(name))
        try:
            os.close(self._folder.open_folder(name))
        except NotADirectoryError:
            raise InTheWay.at(self._folder.path_of(name)) from None

    def _move_back(self, members: list[int]) -> None:
        """A file that stands at another's name is parked first, since files may have changed places."""
        origins = self._condition.reader.origins
        disk = self._condition.reader.disk
        wanted_names = {entry.name for entry in self._entries}
        left_folders = set()

        def move(member: int, name: str) -> None:
            source = origins[member].source
            assert isinstance(source, str)
            if self._folder.status(name) is not None:
                raise InTheWay.at(self._folder.path_of(name))
            self._folder.rename(source, name)
            origins[member] = origins[member]._replace(source=name)
            disk.note_rename(source, name)
            left_folders.add(parent_of(source))
            self._changed_folders |= {parent_of(source), parent_of(name)}

        for member in members:
            if member not in self.errors and origins[member].source in wanted_names:
                with self._noting_errors(member):
                    move(member, parked_name(self._entries[member].name))
        for member in members:
            if member not in self.errors:
                with self._noting_errors(member):
                    move(member, self._entries[member].name)
        # A folder that only the moved files had brought goes with them.
        for name in sorted(left_folders, reverse=True):
            while name in self._survey.new_folders and self._folder.remove_if_empty(name):
                self._changed_folders.discard(name)
                name = parent_of(name)
                self._changed_folders.add(name)

    # Bytes.

    def _target_in_place(self, member: int) -> Target:
        finding = self._survey.findings[member]
        entry = self._entries[member]
        origin = self._condition.reader.origin(member)
        if finding.own is None or origin.source != entry.name:
            return Afresh(self._folder, entry, replaces=finding.own is not None)
        if finding.state != "edited" and not origin.is_shifted:
            return InPlace(self._folder, entry)
        if entry.size > _LARGEST_COPY and (sliding := Sliding(self._folder, self._condition, member)).has_safe_order:
            return sliding
        return Afresh(self._folder, entry, replaces=True)

    def _fill(self, memory: int | None, progress: Progress) -> Outcome:
        condition = self._condition
        try:
            is_wanted = condition.is_bad_block & condition.blocks_of(self._targets)
            outcome = recover(condition, is_wanted, self._deliver, memory, progress)
            self._copy_good_blocks(outcome.is_lost, progress)
            incomplete = set(condition.members_with(outcome.is_lost))
            self._finish([member for member in self._targets if member not in incomplete])
            for member in incomplete - self.errors.keys():
                with self._noting_errors(member):
                    if partial := self._targets.pop(member).give_up(may_keep_parts=True):
                        self.partials[member] = self._folder.path_of(partial)
                        self._changed_folders.add(parent_of(partial))
        finally:
            for member in self._targets.keys() - self.restored:
                self._targets[member].give_up(may_keep_parts=False)
        self._settle_folders()
        return outcome

    def _deliver(self, span: Span, data: Bytes) -> None:
        if span.member not in self.errors:
            with self._noting_errors(span.member):
                self._targets[span.member].write(span.start, data)

    def _copy_good_blocks(self, is_lost: Mask, progress: Progress) -> None:
        """They are confirmed again as they are read. One that fails now is marked as lost."""
        condition = self._condition
        members = [member for member, target in self._targets.items() if target.wants_good_blocks]
        is_good = ~condition.is_bad_block & condition.blocks_of(members)
        spans = [span for member in condition.members_with(is_good) for span in condition.spans_of(member, is_good)]
        is_lost |= is_good

        def read(batch: list[Span]) -> list[tuple[Span, Bytes]]:
            return [part for span in batch for part in condition.right_parts(span, condition.reader.read(span))]

        if spans:
            with progress("copying", sum(span.size for span in spans)) as advance:
                for parts in in_order(read, batches(spans), BATCHES_AT_ONCE):
                    for span, data in parts:
                        self._deliver(span, data)
                        is_lost[condition.matrix.blocks(span)] = False
                        advance(span.size)

    def _finish(self, members: list[int]) -> None:
        for member in members:
            if member not in self.errors:
                with self._noting_errors(member):
                    self._targets[member].finish()
        files = {member: target for member in members if isinstance(target := self._targets[member], Target)}
        if len(files) > _MOST_SYNCED_SINGLY:
            os.sync()
        else:
            for member in files.keys() - self.errors.keys():
                with self._noting_errors(member):
                    _sync_and_close(self._folder.open_file(files[member].written_name, os.O_RDONLY))
        for member in members:
            if member not in self.errors:
                with self._noting_errors(member):
                    self._targets[member].publish()
                    self.restored.add(member)
        for target in files.values():
            if type(target) is not InPlace:
                self._changed_folders.add(parent_of(target.entry.name))

    def _settle_folders(self) -> None:
        """Give the folders in which names have changed their own attributes back, and make the names last."""
        recorded = {entry.name: entry for entry in self._entries if entry.is_folder}
        is_synced_singly = len(self._changed_folders) <= _MOST_SYNCED_SINGLY
        for name in sorted(self._changed_folders, reverse=True):  # inner ones first, while they can be reached
            with suppress(OSError):
                descriptor = self._folder.open_folder(name)
                if name in recorded:
                    set_attributes(descriptor, recorded[name])
                (_sync_and_close if is_synced_singly else os.close)(descriptor)
        if not is_synced_singly:
            os.sync()

    @contextmanager
    def _noting_errors(self, member: int) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if member == self._condition.matrix.parity:
                error.filename = self._side.path
            self.errors.setdefault(member, error)


def _sync_and_close(descriptor: int) -> None:
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)
