"""Comparing a set with its index: which entries are not intact, and where their bytes are now."""

from __future__ import annotations

import os

from agc.formats.side_file import journal
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.findings import Finding, search_within
from agc.formats.side_file.index_coding import digest_of
from agc.formats.side_file.listing import Entry, list_scope
from agc.formats.side_file.moves import MOST, find_moves
from agc.formats.side_file.opening import SideFile
from agc.formats.side_file.places import joined, parent_of
from agc.formats.side_file.reading import Origin
from agc.formats.side_file.report import InTheWay, Progress
from agc.formats.side_file.sums import BLOCK


def hidden_name(name: str, suffix: str) -> str:
    """A name beside this one. It is the same in every run, so that a run finds what a killed one has left."""
    return joined(parent_of(name), f".agc-{digest_of(os.fsencode(name))[:6].hex()}{suffix}")


def parked_name(name: str) -> str:
    """Where a moved file waits for its own name to become free."""
    return hidden_name(name, ".moving")


class Survey:
    """`findings` is by member, and leaves out those that are intact. `new` are the files that the index lacks."""

    def __init__(self, side: SideFile, progress: Progress) -> None:
        self.side = side
        self.condition = Condition(side.index, side.reader)
        self.findings: dict[int, Finding] = {}
        self._entries = side.index.entries
        self._listed = list_scope(side.folder, side.index.scope, side.name).entries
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
        interrupted = journal.read(self.side)
        for member, present in enumerate(self.present):
            if present is not None and present.name in disk.unreadable:
                self._condemn_unreadable_blocks(member)
        has_bad_block = set(condition.members_with(condition.is_bad_block))
        differing = [
            (member, entry, present)
            for member, (entry, present) in enumerate(zip(self._entries, self.present))
            if present is not None and not entry.is_folder
            if member in has_bad_block or present.size != entry.size or member in interrupted
        ]
        if not differing:
            return
        with progress("searching", sum(present.size for _, _, present in differing)) as advance:
            for member, entry, present in differing:
                tags = search_within(condition, member, present)
                right_tags = self.side.index.tags[condition.matrix.sectors(condition.matrix.whole(member))]
                before = interrupted.get(member)
                is_half_repaired = before is not None and before.explains(present.size, tags, entry.size, right_tags)
                is_edited = not present.is_as_old_as(entry) and not is_half_repaired
                error = disk.errors.get(entry.name)
                self.findings[member] = Finding(
                    "edited" if is_edited and not error else "damaged", present, tags, error
                )
                advance(present.size)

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
            if finding.own is None or self.condition.share_found(member) <= MOST
        ]
        for member in orphans:
            # A root's folder is not listed, so a file that a killed repair has parked there must be asked for.
            name = self._entries[member].name
            if name in self.side.index.scope.roots and (status := self.side.folder.status(parked_name(name))):
                parked = Entry.of(parked_name(name), status)
                self.new += [parked] if parked and not parked.is_folder else []
        find_moves(self.condition, self.findings, orphans, self.new)
        claimed = {finding.own.name for finding in self.findings.values() if finding.own}
        self.new = [file for file in self.new if file.name not in claimed]
