"""Carrying out a repair: folders, moves, the files' bytes, and last their names and attributes.

Each step leaves the set no worse than it was, so a run that is killed can simply be run again. Each is entered in the
undo record before it is taken. A file that cannot be written or recorded does not stop the others.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress

from agc.formats.mending import runs
from agc.formats.side_file import journal
from agc.formats.side_file.condition import is_exact_copy
from agc.formats.side_file.listing import rounding_between
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.opening import SideFile
from agc.formats.side_file.paths import unfinished_name
from agc.formats.side_file.reading import Disk, Origin
from agc.formats.side_file.recover import Corrected, Recovery
from agc.formats.side_file.report import InTheWay
from agc.formats.side_file.restore_names import Renamer
from agc.formats.side_file.scan import SetState
from agc.formats.side_file.sums import SECTOR
from agc.formats.side_file.targets import InPlace, NewFile, SideFileTarget, Sliding, Target, shift_of_each_sector
from agc.formats.side_file.undo_record import FileData, FileMade, Leftover, Recorder, pack_numbers, tags_in
from agc.io.folder import Folder, parent_of
from agc.io.system import sync_together
from agc.support.arrays import Bytes, Mask
from agc.support.progress import Progress, begin

_LARGEST_COPY = 64 << 20  # a file that has shifted or was edited is written afresh up to this size, which is safest
_OTHERS = 0o077  # the permissions of all but the owner
_MOST_WAITING = 16 << 20  # bytes that wait to be written until their record is on the disk, so that one sync serves all


class Restoration:
    """Restores some members in `folder`, which is the base or the place of a copy.

    Those that are `staying` have moved, and are mended under the names that they have now.
    """

    def __init__(self, scan: SetState, folder: Folder, recorder: Recorder, staying: Collection[int] = ()) -> None:
        self.restored: set[int] = set()
        self.errors: dict[int, OSError] = {}
        self.partials: dict[int, str] = {}  # where the parts of a missing file that is past repair were kept
        self._scan = scan
        self._side = scan.side
        self._condition = scan.condition
        self._entries = list(scan.side.index.entries)
        for member in staying:
            self._entries[member] = self._entries[member]._replace(name=str(self._side.reader.origin(member).source))
        for member, finding in scan.findings.items():
            if finding.own is not None:  # if it has been closed to others since, it stays so
                permissions = self._entries[member].permissions & (finding.own.permissions | ~_OTHERS)
                self._entries[member] = self._entries[member]._replace(permissions=permissions)
        self._staying = staying
        self._folder = folder
        self._disk = self._side.reader.disk if folder is self._side.folder else Disk(folder, is_strict=False)
        self._recorder = recorder
        self._targets: dict[int, Target | SideFileTarget] = {}
        self._links: dict[int, list[int]] = {}  # by a member that is mended in place: those that are the same file
        self._steps: dict[int, int] = {}  # by member: its number in the undo record
        self._is_lacking = self._condition.damage > 0  # by sector: whether the member's origin has other bytes there
        self._waiting: list[tuple[Span, Bytes]] = []
        self._waiting_size = 0
        self._names = Renamer(scan, self._entries, folder, recorder, self._noting_errors)

    def in_place(self, members: list[int], memory: int | None, progress: Progress | None) -> Recovery:
        """Restore these members, which are entries that have a finding, and perhaps the parity."""
        findings = self._scan.findings
        parity = self._condition.matrix.parity
        entries = [member for member in members if member != parity]
        self._tidy_up_after_a_kill()
        notes = self._notes_on(entries)
        if entries:
            with suppress(OSError):  # each member will meet the error for itself
                for name in journal.names(self._side) if not self._scan.interrupted else ():
                    self._recorder.note(Leftover(name))
            journal.write(self._side, notes)
        files = self._make_folders(entries)
        moved = [member for member in files if findings[member].state == "moved" and member not in self._staying]
        self._names.move_back(moved)
        self._choose_targets([member for member in files if member not in self.errors])
        if parity in members:
            assert isinstance(self._side, SideFile)
            self._targets[parity] = SideFileTarget(self._side, self._recorder)
        outcome = self._fill(memory, progress)
        if not any(self._still_needs_its_note(member, before) for member, before in notes.items() if before):
            journal.remove(self._side)
        return outcome

    def as_a_copy(self, members: list[int], replaces: bool, memory: int | None, progress: Progress | None) -> Recovery:
        for member in self._make_folders(members):
            entry = self._entries[member]
            with self._noting_errors(member):
                former = self._folder.file(entry.name)
                if self._folder.status(entry.name) is not None and (not replaces or former is None):
                    raise InTheWay.at(self._folder.path_of(entry.name))
                self._add_target(member, NewFile(self._folder, entry, former))
        return self._fill(memory, progress)

    def _make_folders(self, members: list[int]) -> list[int]:
        """Make the folders of these members, and return the files among them that now have one."""
        self._names.make_folders(members)
        members = [member for member in members if member not in self.errors]
        self.restored.update(member for member in members if self._entries[member].is_folder)
        return [member for member in members if not self._entries[member].is_folder]

    # The journal.

    def _tidy_up_after_a_kill(self) -> None:
        for member in self._scan.interrupted:
            entry = self._entries[member]
            if entry.is_folder:
                self._names.made_folders.add(entry.name)
            else:
                with suppress(OSError):
                    self._folder.remove(unfinished_name(entry.name))

    def _notes_on(self, members: list[int]) -> journal.Journal:
        findings = self._scan.findings
        names = [self._entries[member].name for member in members]
        names += [own.name for member in members if (own := findings[member].own)]
        notes = self._scan.interrupted | dict.fromkeys([*members, *self._names.folders_around(names)])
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
        """Return whether a file may have slid only part of the way, or is still damaged and lacks its time."""
        if member in self.restored or member not in self._scan.findings:
            return False
        if member in self.errors and len(before.shifts):
            return True
        if before.was_edited:
            return False
        entry = self._entries[member]
        with suppress(OSError):
            file = self._folder.file(entry.name)
            return file is not None and rounding_between(file.modified, entry.modified) is None
        return True

    # Where the bytes go.

    def _choose_targets(self, members: list[int]) -> None:
        """Choose how to write each file. One with hard links is written in place only if all need these bytes."""
        index = self._side.index
        alike: dict[tuple[int, object], list[int]] = defaultdict(list)  # by the number of links, and all else
        for member in members:
            with self._noting_errors(member):
                entry = self._entries[member]
                status = self._folder.status(entry.name)
                links = 1 if status is None else status.st_nlink
                target = self._target_for(member, is_linked=links > 1)
                if target is None:
                    self.restored.add(member)
                elif status is None or links == 1 or isinstance(target, NewFile):
                    self._add_target(member, target)
                else:
                    content = entry.size, index.digests[index.matrix.blocks(index.matrix.whole(member))].tobytes()
                    inode = status.st_dev, status.st_ino
                    alike[links, (inode, entry.permissions, entry.modified, content)].append(member)
        for (links, _), (first, *others) in alike.items():
            if links == 1 + len(others):
                self._links[first] = others
            for member in [first] if first in self._links else [first, *others]:
                with self._noting_errors(member):
                    own = self._scan.findings[member].own
                    assert own is not None
                    kind = InPlace if member in self._links else NewFile
                    self._add_target(member, kind(self._folder, self._entries[member], own))

    def _target_for(self, member: int, is_linked: bool) -> Target | None:
        """Return None for a file that lacked only its name."""
        finding = self._scan.findings[member]
        own = finding.own
        entry = self._entries[member]
        origin = self._condition.reader.origin(member)
        if own is None or origin.source != entry.name:
            return NewFile(self._folder, entry, None if finding.state == "moved" else own)
        has_its_attributes = (own.permissions, own.modified) == (entry.permissions, entry.modified)
        if (has_its_attributes or is_linked) and is_exact_copy(self._condition, member, own):
            return None
        is_edited = finding.state == "edited"
        if not is_edited and not origin.is_shifted:
            return InPlace(self._folder, entry, own)
        if entry.size > _LARGEST_COPY and not is_linked:
            sliding = Sliding(self._folder, entry, own, self._condition, member, is_edited)
            if sliding.has_safe_order:
                return sliding
        return NewFile(self._folder, entry, own)

    def _add_target(self, member: int, target: Target) -> None:
        if isinstance(target, NewFile | Sliding):
            self._recorder.note(Leftover(unfinished_name(target.entry.name)))
            self._names.changed_folders.add(parent_of(target.entry.name))
        self._targets[member] = target

    # Bytes.

    def _fill(self, memory: int | None, progress: Progress | None) -> Recovery:
        condition = self._condition
        try:
            is_wanted = condition.is_bad_block & condition.blocks_of(self._targets)
            outcome = self._scan.recover(is_wanted, self._deliver, memory, progress)
            self._copy_good_blocks(outcome.is_lost, progress)
            self._write_waiting()
            incomplete = set(condition.members_with(outcome.is_lost))
            self._finish([member for member in self._targets if member not in incomplete])
            for member in self._without_errors(sorted(incomplete)):
                with self._noting_errors(member):
                    self._keep_parts(member)
        finally:
            for member in self._targets.keys() - self.restored:
                self._targets[member].give_up()
            unsynced = self._names.settle_folders()
        for member in [member for member in self.restored if member < len(self._entries)]:
            if error := unsynced.get(parent_of(self._entries[member].name)):
                self.restored.remove(member)
                self.errors[member] = error
        self._share_among_links(outcome.is_lost)
        return outcome

    def _share_among_links(self, is_lost: Mask) -> None:
        matrix = self._condition.matrix
        for first, others in self._links.items():
            for member in others:
                is_lost[matrix.blocks(matrix.whole(member))] = is_lost[matrix.blocks(matrix.whole(first))]
                if first in self.restored:
                    self.restored.add(member)
                if first in self.errors:
                    self.errors[member] = self.errors[first]

    def _deliver(self, corrected: Corrected) -> None:
        """Write some blocks. If they overwrite any bytes, they first wait for the record of those."""
        span, data, as_read, is_changed = corrected
        target = self._targets[span.member]
        self._is_lacking[self._condition.matrix.sectors(span)] |= is_changed
        if not self._recorder.is_on or isinstance(target, NewFile | Sliding):
            self._write(span, data)
        elif span.member not in self.errors:
            with self._noting_errors(span.member):
                if isinstance(target, SideFileTarget):
                    target.save_old_bytes(span.start, data)
                else:
                    assert target.replaces is not None
                    old = as_read[: max(target.replaces.size - span.start, 0)]
                    step = self._record_step(span.member, target)
                    self._recorder.save_differences(step, span.start, old, data, is_changed)
                self._waiting.append((span, data))
                self._waiting_size += span.size
            if self._waiting_size >= _MOST_WAITING:
                self._write_waiting()

    def _write_waiting(self) -> None:
        waiting, self._waiting, self._waiting_size = self._waiting, [], 0
        for span, data in waiting:
            with self._noting_errors(span.member):
                self._recorder.sync()
            self._write(span, data)

    def _write(self, span: Span, data: Bytes) -> None:
        if span.member not in self.errors:
            with self._noting_errors(span.member):
                self._targets[span.member].write(span.start, data)
            if span.member in self.errors:  # on a full disk the others need the room that it took
                self._targets[span.member].give_up()

    def _copy_good_blocks(self, is_lost: Mask, progress: Progress | None) -> None:
        """Copy the good blocks into the new files. One that its digest no longer confirms is marked as lost."""
        condition = self._condition
        members = [member for member, target in self._targets.items() if target.wants_good_blocks]
        is_good = ~condition.is_bad_block & condition.blocks_of(members)
        spans = condition.marked_spans(is_good)
        is_lost |= is_good
        if spans:
            advance = begin(progress, "copying", sum(span.size for span in spans))
            for span, data in condition.read_confirmed(spans):
                self._write(span, data)
                is_lost[condition.matrix.blocks(span)] = False
                advance(span.size)

    def _finish(self, members: list[int]) -> None:
        """Complete these files. Each step is taken for all before the next, so the disk is waited for only twice."""

        def sync(member: int) -> None:
            with self._noting_errors(member):
                self._targets[member].sync()

        for member in self._without_errors(members):
            if isinstance(target := self._targets[member], Target) and self._recorder.is_on:
                with self._noting_errors(member):
                    self._record_step(member, target)
        for member in self._without_errors(members):
            with self._noting_errors(member):
                self._recorder.sync()
                self._targets[member].finish()
        sync_together(sync, self._without_errors(members))
        for member in self._without_errors(members):
            with self._noting_errors(member):
                self._targets[member].publish()
                self.restored.add(member)

    def _keep_parts(self, member: int) -> None:
        """Keep what is of use in a file that is past repair. What was mended in place stays anyway."""
        target = self._targets[member]
        if isinstance(target, SideFileTarget):
            target.finish_as_partial()
        elif isinstance(target, NewFile) and (partial := target.finish_as_partial()):
            size = target.entry.size
            tags = tags_in(self._disk, target.written_name, size, size)
            self._recorder.note(FileMade(partial, size), pack_numbers(tags))
            self._recorder.sync()
            self._folder.rename(target.written_name, partial)
            self.partials[member] = self._folder.path_of(partial)

    # The undo record.

    def _record_step(self, member: int, target: Target) -> int:
        """Return the number of this file's step, after recording all that its `finish` and `publish` will destroy."""
        if member in self._steps:
            return self._steps[member]
        entry, recorder, matrix = target.entry, self._recorder, self._condition.matrix
        new_tags = self._side.index.tags[matrix.sectors(matrix.whole(member))]
        if target.replaces is None:
            return recorder.note(FileMade(entry.name, entry.size), pack_numbers(new_tags))
        old = target.replaces._replace(name=entry.name)
        is_in_place = type(target) is InPlace
        head = self._scan.findings[member].tags_in_place if is_in_place else None
        old_tags = tags_in(self._disk, old.name, old.size, entry.size, head)
        if old.name in self._disk.errors:
            raise self._disk.errors[old.name]
        # What the new file holds too need not be saved. In place, the rest is saved as it is overwritten.
        kept = [(0, entry.size, 0)] if is_in_place else self._kept_stretches(member)
        data = FileData(old_tags, new_tags, _origin_of(kept))
        step = recorder.note_file(old, entry, data, links=1 + len(self._links.get(member, ())))
        saved_to = 0
        for start, end in [*sorted((start + shift, end + shift) for start, end, shift in kept), (old.size, old.size)]:
            recorder.save(step, self._disk.pieces(old.name, saved_to, min(start, old.size)))
            saved_to = max(saved_to, end)
        self._steps[member] = step
        return step

    def _kept_stretches(self, member: int) -> list[tuple[int, int, int]]:
        """Return the start and the end of each stretch that the old file has too, and how much later it has it."""
        condition = self._condition
        origin = condition.reader.origin(member)
        if self._folder is not self._side.folder or origin.source != self._entries[member].name:
            return []
        is_lacking = self._is_lacking[condition.matrix.sectors(condition.matrix.whole(member))]
        size = self._entries[member].size
        return [
            (start + part.start, start + part.stop, position - start - part.start)
            for start, end in (SECTOR * runs(~is_lacking)).tolist()
            for part, position in origin.pieces(start, min(end, size))
        ]

    def _without_errors(self, members: Iterable[int]) -> list[int]:
        return [member for member in members if member not in self.errors]

    @contextmanager
    def _noting_errors(self, member: int) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if member == self._condition.matrix.parity:
                error.filename = self._side.path
            self.errors.setdefault(member, error)


def _origin_of(stretches: list[tuple[int, int, int]]) -> Origin:
    """Return the origin in which these stretches have their shifts, and nothing else has any."""
    edges = {0: 0}
    for start, end, shift in stretches:
        edges |= {start: shift, end: 0}
    return Origin(None, list(edges), list(edges.values()))
