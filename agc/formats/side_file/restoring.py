"""Carrying out a repair: folders, moves, the files' bytes, and last their names and attributes.

Each step leaves the set no worse than it was, so a run that is killed can simply be run again. A file that cannot be
written does not stop the others.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain

from agc.formats.side_file import journal
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.healing import Healing
from agc.formats.side_file.hidden_names import unfinished_name
from agc.formats.side_file.listing import Entry
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.names import MOST_SYNCED_SINGLY, Names
from agc.formats.side_file.places import parent_of
from agc.formats.side_file.reading import BATCHES_AT_ONCE, batches
from agc.formats.side_file.recovery import Outcome, recover
from agc.formats.side_file.report import InTheWay, Progress
from agc.formats.side_file.sliding import Sliding, shift_of_each_sector
from agc.formats.side_file.survey import Survey
from agc.formats.side_file.targets import Afresh, InPlace, Target
from agc.support.arrays import Bytes, Mask
from agc.support.syncing import sync
from agc.support.threads import in_order

_LARGEST_COPY = 64 << 20  # a file that has shifted or was edited is written afresh up to this size, which is safest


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
        self._names = Names(survey, folder, self._noting_errors)

    def in_place(self, members: list[int], memory: int | None, progress: Progress) -> Outcome:
        """The members are entries that have a finding, and perhaps the parity."""
        findings = self._survey.findings
        parity = self._condition.matrix.parity
        entries = [member for member in members if member != parity]
        self._tidy_up_after_a_kill()
        notes = self._notes_on(entries)
        if entries:
            journal.write(self._side, notes)
        files = self._make_folders(entries)
        self._names.move_back([member for member in files if findings[member].state == "moved"])
        self._targets = {member: self._target_in_place(member) for member in files if member not in self.errors}
        if parity in members:
            self._targets[parity] = Healing(self._side)
        outcome = self._fill(memory, progress)
        if not any(self._still_needs_its_note(member, before) for member, before in notes.items() if before):
            journal.remove(self._side)
        return outcome

    def as_a_copy(self, members: list[int], replaces: bool, memory: int | None, progress: Progress) -> Outcome:
        for member in self._make_folders(members):
            entry = self._entries[member]
            with self._noting_errors(member):
                status = self._folder.status(entry.name)
                former = None if status is None else Entry.of(entry.name, status)
                if status is not None and (not replaces or former is None or former.is_folder):
                    raise InTheWay.at(self._folder.path_of(entry.name))
                self._targets[member] = Afresh(self._folder, entry, former)
        return self._fill(memory, progress)

    def _make_folders(self, members: list[int]) -> list[int]:
        """Returns the files among the members, but for those whose folder could not be made."""
        self._names.make_folders(members)
        members = [member for member in members if member not in self.errors]
        self.restored.update(member for member in members if self._entries[member].is_folder)
        return [member for member in members if not self._entries[member].is_folder]

    # The journal.

    def _tidy_up_after_a_kill(self) -> None:
        for member in self._survey.interrupted:
            entry = self._entries[member]
            if entry.is_folder:
                self._names.made_folders.add(entry.name)
            else:
                with suppress(OSError):
                    self._folder.remove(unfinished_name(entry.name))

    def _notes_on(self, members: list[int]) -> journal.Journal:
        findings = self._survey.findings
        names = [self._entries[member].name for member in members]
        names += [own.name for member in members if (own := findings[member].own)]
        notes = self._survey.interrupted | dict.fromkeys([*members, *self._names.folders_around(names)])
        for member, finding in findings.items():
            if member not in notes or finding.error is not None:
                continue
            if finding.own is not None and finding.tags_in_place is not None:
                origin = self._condition.reader.origin(member)
                may_slide = origin.is_shifted and self._entries[member].size > _LARGEST_COPY
                shifts = shift_of_each_sector(origin, len(finding.tags_in_place) if may_slide else 0)
                is_edited = finding.state == "edited"
                notes[member] = journal.Before(finding.own.size, is_edited, finding.tags_in_place, shifts)
            else:
                notes[member] = None
        return notes

    def _still_needs_its_note(self, member: int, before: journal.Before) -> bool:
        """A file does if it may have slid only part of the way, or if it is still damaged and lacks its time."""
        if member in self.restored or member not in self._survey.findings:
            return False
        if member in self.errors and len(before.shifts):
            return True
        if before.was_edited:
            return False
        entry = self._entries[member]
        with suppress(OSError):
            status = self._folder.status(entry.name)
            file = None if status is None else Entry.of(entry.name, status)
            return file is not None and not file.is_as_old_as(entry)
        return True

    # Bytes.

    def _target_in_place(self, member: int) -> Target:
        finding = self._survey.findings[member]
        own = finding.own
        entry = self._entries[member]
        origin = self._condition.reader.origin(member)
        if own is None or origin.source != entry.name:
            return Afresh(self._folder, entry, None if finding.state == "moved" else own)
        is_edited = finding.state == "edited"
        if not is_edited and not origin.is_shifted:
            return InPlace(self._folder, entry, own)
        if entry.size > _LARGEST_COPY:
            sliding = Sliding(self._folder, self._condition, member, own, is_edited)
            if sliding.has_safe_order:
                return sliding
        return Afresh(self._folder, entry, own)

    def _fill(self, memory: int | None, progress: Progress) -> Outcome:
        condition = self._condition
        for target in self._targets.values():
            if isinstance(target, Afresh | Sliding):
                self._names.changed_folders.add(parent_of(target.entry.name))
        try:
            is_wanted = condition.is_bad_block & condition.blocks_of(self._targets)
            outcome = recover(condition, is_wanted, self._deliver, memory, progress)
            self._look_again_at_links(outcome.is_lost)
            self._copy_good_blocks(outcome.is_lost, progress)
            incomplete = set(condition.members_with(outcome.is_lost))
            self._finish([member for member in self._targets if member not in incomplete])
            for member in incomplete - self.errors.keys():
                with self._noting_errors(member):
                    if partial := self._targets.pop(member).give_up(may_keep_parts=True):
                        self.partials[member] = self._folder.path_of(partial)
        finally:
            for member in self._targets.keys() - self.restored:
                self._targets[member].give_up(may_keep_parts=False)
            self._names.settle_folders()
        return outcome

    def _look_again_at_links(self, is_lost: Mask) -> None:
        """A block that was mended through another hard link has been corrected twice, and so seems to be lost."""
        condition = self._condition
        for member in condition.members_with(is_lost):
            if type(self._targets[member]) is not InPlace:
                continue
            with self._noting_errors(member):
                status = self._folder.status(self._entries[member].name)
                if status is not None and status.st_nlink > 1:
                    for span in chain.from_iterable(batches(condition.spans_of(member, is_lost))):
                        is_lost[condition.matrix.blocks(span)] = condition.wrong_blocks(
                            span, condition.reader.read(span)
                        )

    def _deliver(self, span: Span, data: Bytes) -> None:
        if span.member not in self.errors:
            with self._noting_errors(span.member):
                self._targets[span.member].write(span.start, data)
            if span.member in self.errors:  # on a full disk the others need the room that it took
                self._targets[span.member].give_up(may_keep_parts=False)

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
        if len(files) > MOST_SYNCED_SINGLY:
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
