"""Comparing a set with its index: which entries are not intact, and where their bytes are now."""

from __future__ import annotations

from contextlib import suppress

from agc.formats.side_file import journal
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.findings import Finding, is_exact_copy, search_within
from agc.formats.side_file.hidden_names import parked_name
from agc.formats.side_file.listing import Entry, list_scope
from agc.formats.side_file.moves import MOST, find_moves
from agc.formats.side_file.opening import SideFile
from agc.formats.side_file.reading import Origin
from agc.formats.side_file.report import InTheWay, Progress, State
from agc.formats.side_file.sums import BLOCK, SECTOR


class Survey:
    """`findings` is by member, and leaves out those that are intact. `new` are the files that the index lacks."""

    def __init__(self, side: SideFile, progress: Progress) -> None:
        self.side = side
        self.condition = Condition(side.index, side.reader)
        self.findings: dict[int, Finding] = {}
        self.interrupted = journal.read(side)  # what a killed repair was at
        self._entries = side.index.entries
        listing = list_scope(side.folder, side.index.scope, side.name)
        self.skipped = listing.skipped
        self._listed = listing.entries
        self.present = [self._look_up(member) for member in range(len(self._entries))]
        # What is left in the listing has no entry.
        self.new = [file for file in self._listed.values() if not file.is_folder]
        self.new_folders = {file.name for file in self._listed.values() if file.is_folder}

        with progress("checking", sum(side.index.matrix.sizes)) as advance:
            self.condition.inspect(range(len(self._entries) + 1), advance)
        self._judge_files(progress)
        self._find_moves()

    def _look_up(self, member: int) -> Entry | None:
        """What stands at the entry's name, if it is of the entry's kind. If not, that is its finding."""
        entry = self._entries[member]
        found = self._listed.pop(entry.name, None)
        status = None
        error: OSError | None = None
        if found is None:  # perhaps only its folder could not be listed
            try:
                status = self.side.folder.status(entry.name)
            except OSError as caught:
                error = caught
            found = None if status is None else Entry.of(entry.name, status)
        if found is not None and found.is_folder == entry.is_folder:
            return found
        if found is not None or status is not None:
            error = InTheWay.at(self.side.folder.path_of(entry.name))
        self.findings[member] = Finding("missing", error=error)
        self.side.reader.origins[member] = Origin(None)
        return None

    def _judge_files(self, progress: Progress) -> None:
        condition = self.condition
        disk = self.side.reader.disk
        for member, present in enumerate(self.present):
            if present is not None and present.name in disk.unreadable:
                self._condemn_unreadable_blocks(member)
        has_bad_block = set(condition.members_with(condition.is_bad_block))
        differing = [
            (member, entry, present)
            for member, (entry, present) in enumerate(zip(self._entries, self.present))
            if present is not None and not entry.is_folder
            if member in has_bad_block or present.size != entry.size or self._is_unsettled(member, present)
        ]
        if not differing:
            return
        with progress("searching", sum(present.size for _, _, present in differing)) as advance:
            for member, entry, present in differing:
                before = self.interrupted.get(member)
                tags = search_within(condition, member, present, before.shifts.tolist() if before else ())
                right_tags = self.side.index.tags[condition.matrix.sectors(condition.matrix.whole(member))]
                is_half_repaired = before is not None and before.explains(present.size, tags, entry.size, right_tags)
                error = disk.errors.get(entry.name)
                is_explained = is_half_repaired or error is not None or self._shows_no_other_content(member, present)
                state: State = "damaged" if present.is_as_old_as(entry) or is_explained else "edited"
                self.findings[member] = Finding(state, present, tags, error)
                advance(present.size)

    def _is_unsettled(self, member: int, present: Entry) -> bool:
        """Whether a file needs a finding although its content seems right."""
        entry = self._entries[member]
        has_its_attributes = present.is_as_old_as(entry) and present.permissions == entry.permissions
        was_being_mended = self.interrupted.get(member) is not None
        return (was_being_mended and not has_its_attributes) or entry.name in self.side.reader.disk.errors

    def _shows_no_other_content(self, member: int, present: Entry) -> bool:
        """Whether all that can be read of it is right. Then another time does not make it edited."""
        unreadable = self.side.reader.disk.unreadable.get(present.name)
        is_shifted = self.side.reader.origin(member).is_shifted
        if unreadable is None:
            return is_exact_copy(self.condition, member, present)
        if is_shifted or present.size != self._entries[member].size:
            return False
        differs = self.condition.is_bad_sector(member)
        for start, end in unreadable.ranges(0, present.size):
            differs[start // SECTOR : (end - 1) // SECTOR + 1] = False
        return not differs.any()

    def _condemn_unreadable_blocks(self, member: int) -> None:
        """They are read as zeros, which may even be right. Still they need writing again."""
        entry = self._entries[member]
        first = self.side.index.matrix.first_block[member]
        for start, end in self.side.reader.disk.unreadable[entry.name].ranges(0, entry.size):
            self.condition.is_bad_block[first + start // BLOCK : first + (end - 1) // BLOCK + 1] = True

    def _find_moves(self) -> None:
        orphans = [
            member
            for member, finding in self.findings.items()
            if not self._entries[member].is_folder
            if finding.own is None or not self._entries[member].size or self.condition.share_found(member) <= MOST
        ]
        parked = {member: file for member in orphans if (file := self._parked_file(member))}
        parked_names = {file.name for file in parked.values()}
        self.new = [file for file in self.new if file.name not in parked_names] + list(parked.values())
        # A set that was copied without its times has nothing but content to tell a move by.
        are_times_kept = any(
            present and not entry.is_folder and present.is_as_old_as(entry)
            for entry, present in zip(self._entries, self.present)
        )
        find_moves(self.condition, self.findings, orphans, self.new, parked, are_times_kept)
        claimed = {finding.own.name for finding in self.findings.values() if finding.own}
        self.new = [file for file in self.new if file.name not in claimed]

    def _parked_file(self, member: int) -> Entry | None:
        """What a killed repair has parked. It is asked for by name, since the listing may leave it out."""
        name = parked_name(self._entries[member].name)
        with suppress(OSError):
            if (status := self.side.folder.status(name)) and (file := Entry.of(name, status)) and not file.is_folder:
                return file
        return None
