"""Comparing a set with its index: which entries are not intact, and where their bytes are now."""

from __future__ import annotations

import unicodedata
from contextlib import suppress
from functools import partial

from agc.formats.side_file import journal
from agc.formats.side_file.condition import Condition, Finding, is_exact_copy, search_within
from agc.formats.side_file.listing import Clock, Listing, list_scope, rounding_between
from agc.formats.side_file.opening import FileSet, SideFile
from agc.formats.side_file.paths import parked_name
from agc.formats.side_file.reading import Origin
from agc.formats.side_file.recover import Recover, recover
from agc.formats.side_file.renames import MOST, DamagedCopy, find_damaged_copies, find_moves
from agc.formats.side_file.report import InTheWay, NameClash, State
from agc.formats.side_file.sums import BLOCK, SECTOR, Tags
from agc.io.folder import Entry, folders_above
from agc.support.progress import Progress, begin


class SetState:
    """What is known of a set. `findings` is by member and leaves out the intact, and `new` have no entry."""

    def __init__(self, side: FileSet) -> None:
        self.side = side
        self.condition = Condition(side.index, side.reader)
        self.recover: Recover = partial(recover, self.condition)  # an archive or another copy brings its own
        self.findings: dict[int, Finding] = {}
        self.interrupted: journal.Journal = {}  # what a killed repair was at
        self.new: list[Entry] = []
        self.new_folders: set[str] = set()
        self.skipped: list[str] = []
        self.damaged_copies: dict[str, DamagedCopy] = {}


def scan_set(side: SideFile, progress: Progress | None) -> Scan:
    listing = list_scope(side.folder, side.index.scope, side.name)
    protected_at = side.modified
    return Scan(side, listing, Clock(side.index.entries, listing.entries.values(), lambda _: protected_at), progress)


class Scan(SetState):
    """Compares a set with its index. It uses the listing up."""

    def __init__(self, side: FileSet, listing: Listing, clock: Clock, progress: Progress | None) -> None:
        super().__init__(side)
        self.interrupted = journal.read(side)
        # An entry takes the spelling that a file system which ignores case has for it now. These are the old ones.
        self.old_spellings: dict[str, str] = {}
        self._entries = side.index.entries
        self.skipped = listing.skipped
        self._clock = clock
        self._clashes: dict[str, NameClash] = {}  # by the name of an entry whose file answers to another's name too
        self.present = self._look_up(listing)
        # What is left in the listing has no entry.
        self.new = [file for file in listing.entries.values() if not file.is_folder]
        self.new_folders = {file.name for file in listing.entries.values() if file.is_folder}

        advance = begin(progress, "checking", sum(side.index.matrix.sizes))
        self.condition.inspect(range(len(self._entries) + 1), advance)
        self._judge_files(progress)
        self.damaged_copies = self._find_moves()
        for member, finding in self.findings.items():
            finding.doubt = finding.doubt or self._doubt_about(self._entries[member], finding)

    def _look_up(self, listing: Listing) -> list[Entry | None]:
        """Return what stands at each entry's name, if it is of the entry's kind. If not, that is its finding."""
        present = [listing.entries.pop(entry.name, None) for entry in self._entries]
        spelt: dict[str, Entry] = {}  # by the folded name
        if None in present:
            spelt = {_folded(file.name): file for file in (*listing.entries.values(), *present) if file}
        for member, entry in enumerate(self._entries):
            error: OSError | None = None
            try:
                found = present[member] = present[member] or self._unlisted(member, listing, spelt)
                if found is not None and found.is_folder != entry.is_folder:
                    raise InTheWay.at(self.side.folder.path_of(entry.name))
            except OSError as caught:
                error, present[member] = caught, None
            if present[member] is None:
                self.findings[member] = Finding("missing", error=error)
                self.side.reader.origins[member] = Origin(None)
        return present

    def _unlisted(self, member: int, listing: Listing, spelt: dict[str, Entry]) -> Entry | None:
        """Return what answers to a name that the listing lacks. Its folder may be unreadable, or ignore case."""
        entry = self._entries[member]
        path = self.side.folder.path_of(entry.name)
        status = self.side.folder.status(entry.name)
        if status is None:
            return None
        found = Entry.of(entry.name, status)
        if found is not None and not listing.errors.keys().isdisjoint(folders_above(entry.name)):
            return found
        listed = spelt.get(_folded(entry.name))
        if listed is None or listed.is_folder != entry.is_folder:
            raise InTheWay.at(path)
        if listing.entries.pop(listed.name, None) is None and not listed.is_folder:  # it is another entry's
            self._clashes[listed.name] = NameClash.between(self.side.folder.path_of(listed.name), entry.name)
            raise NameClash.between(path, listed.name)
        self.old_spellings[listed.name] = entry.name
        self._entries[member] = entry._replace(name=listed.name)
        return listed

    def _judge_files(self, progress: Progress | None) -> None:
        condition = self.condition
        disk = self.side.reader.disk
        for member, present in enumerate(self.present):
            if present is not None and present.name in disk.unreadable:
                self._condemn_unreadable_blocks(member)
        has_bad_block = set(condition.members_with(condition.is_bad_block))
        differing = []
        for member, (entry, present) in enumerate(zip(self._entries, self.present)):
            if present is None or entry.is_folder:
                continue
            is_right = member not in has_bad_block and present.size == entry.size
            if is_right:
                self._clock.add_witness(present, entry)
            if not is_right or self._is_unsettled(member, present):
                differing.append((member, present))
        if not differing:
            return
        advance = begin(progress, "searching", sum(present.size for _, present in differing))
        for member, present in differing:
            before = self.interrupted.get(member)
            tags = search_within(condition, member, present, before.shifts.tolist() if before else ())
            self.findings[member] = self._judge(member, present, tags)
            advance(present.size)

    def _judge(self, member: int, present: Entry, tags: Tags) -> Finding:
        entry = self._entries[member]
        right_tags = self.side.index.tags[self.condition.matrix.sectors(self.condition.matrix.whole(member))]
        error = self.side.reader.disk.errors.get(entry.name) or self._clashes.get(entry.name)
        before = self.interrupted.get(member)
        is_half_repaired = before is not None and before.explains(present.size, tags, entry.size, right_tags)
        if before is not None and before.was_edited and is_half_repaired:  # only a repair with force may go on with it
            is_untouched = present.size == before.size and (tags == before.tags).all()
            if not is_untouched and not self._shows_no_other_content(member, present):
                return Finding("edited", present, tags, error, "may be half reverted, since a repair was cut short")
            is_half_repaired = False
        is_explained = is_half_repaired or error is not None or self._shows_no_other_content(member, present)
        state: State = "damaged" if is_explained or self._clock.proves_no_edit(present, entry) else "edited"
        return Finding(state, present, tags, error)

    def _doubt_about(self, entry: Entry, finding: Finding) -> str | None:
        own = finding.own
        if own is None or finding.error is not None:
            return None
        if finding.state != "edited":  # rot seldom changes a size
            return "may be an edit that kept its time" if own.size != entry.size else None
        if own.name in self._strays or self._clock.proves_an_edit(own, entry):
            return None
        if self._clock.has_lost_times_around(entry):
            return "may be damage, since intact files have other times too"
        return "may be damage, since its time is too close to tell"

    def _is_unsettled(self, member: int, present: Entry) -> bool:
        """Return whether a file needs a finding although its content seems right."""
        entry = self._entries[member]
        if self.interrupted.get(member) is not None:
            has_its_time = rounding_between(present.modified, entry.modified) is not None
            if not has_its_time or present.permissions != entry.permissions:
                return True
        return entry.name in self.side.reader.disk.errors

    def _shows_no_other_content(self, member: int, present: Entry) -> bool:
        """Return whether all that can be read of it is right. Then another time does not make it edited."""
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
        """Mark them as bad. They are read as zeros, which may even be right, but need writing again."""
        entry = self._entries[member]
        first = self.side.index.matrix.first_block[member]
        for start, end in self.side.reader.disk.unreadable[entry.name].ranges(0, entry.size):
            self.condition.is_bad_block[first + start // BLOCK : first + (end - 1) // BLOCK + 1] = True

    def _find_moves(self) -> dict[str, DamagedCopy]:
        """Change the findings of the files that have moved, and return the others that may be damaged copies."""
        orphans = [
            member
            for member, finding in self.findings.items()
            if not self._entries[member].is_folder and not isinstance(finding.error, NameClash)
            if finding.own is None or not self._entries[member].size or self.condition.share_found(member) <= MOST
        ]
        parked = {member: file for member in orphans if (file := self._parked_file(member))}
        parked_names = {file.name for file in parked.values()}
        self.new = [file for file in self.new if file.name not in parked_names] + list(parked.values())
        self._strays = find_moves(self.condition, self.findings, orphans, self.new, parked, self._clock)
        claimed = {finding.own.name for finding in self.findings.values() if finding.own}
        self.new = [file for file in self.new if file.name not in claimed]
        return find_damaged_copies(self.condition, self.findings, self.new, self._strays, self._clock)

    def _parked_file(self, member: int) -> Entry | None:
        """Return what a killed repair has parked. It is asked for by name, since the listing may leave it out."""
        with suppress(OSError):
            return self.side.folder.file(parked_name(self._entries[member].name))
        return None


def _folded(name: str) -> str:
    """Return the name as a file system compares it that ignores case, and how accents are composed."""
    return unicodedata.normalize("NFD", name).casefold()
