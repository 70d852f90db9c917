"""Undoing a repair or an update, from its record.

A file is put back only if each of its sectors is as the run found it or as the run would leave it, and if what the
record makes of it has the old tags. Otherwise it has changed since, and is left alone. Every step can be taken back
twice without harm, so an undo that is killed can simply be run again.

An undo takes away good bytes. Unless the side file is sure to restore them again, it keeps copies beside the record.
"""

from __future__ import annotations

import errno
import os
import stat
import struct
import tempfile
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, partial

import numpy as np

from agc.algebra.integers import ceil_div
from agc.formats.mending import runs
from agc.formats.side_file import paths
from agc.formats.side_file import undo_record as steps
from agc.formats.side_file.listing import SECOND, is_like_a_leftover
from agc.formats.side_file.matrix import BadRuns
from agc.formats.side_file.opening import index_digests_in, locking, read_side_file
from agc.formats.side_file.paths import parked_name
from agc.formats.side_file.reading import LONGEST_SPAN, Disk, Origin
from agc.formats.side_file.report import Undone
from agc.formats.side_file.scan import SetState, scan_set
from agc.formats.side_file.sums import SECTOR, Damage, Tags, by_sector, tags_of
from agc.formats.side_file.targets import InPlace, NewFile, Target, shift_of_each_sector
from agc.formats.side_file.undo_record import FileData, UndoRecord, tags_in, unpack_numbers
from agc.io.atomic import remove_leftover
from agc.io.descriptors import set_attributes
from agc.io.folder import BASE_ITSELF, Entry, Folder, folders_above, parent_of
from agc.io.system import replace, sync_and_close, sync_folder
from agc.support.arrays import Bytes, Mask
from agc.support.errors import AgcError
from agc.support.progress import Progress


class ChangedSince(Exception):
    """A file is neither as the run found it nor as the run left it."""


def undo(
    path: str, *, base: str | None = None, progress: Progress | None = None, kind: type[Undoing] | None = None
) -> Undone:
    """Take back the last repair or update of this set. The path is that of the side file, or of what it protects.

    A record that could not be used in full is kept. Later calls pass over it, until more of it can be put back.
    """
    side_file = paths.side_file_of(path)
    undo_folder = paths.undo_folder_of(side_file)
    with (
        locking(side_file, paths.base_of(side_file, base), "repair", progress),
        Folder(paths.base_of(side_file, base)) as folder,
    ):
        names = steps.record_names(undo_folder)
        for older, name in zip(reversed(range(len(names))), names):
            with Folder(undo_folder) as records, open(records.open_file(name, os.O_RDWR), "r+b") as file:
                record = UndoRecord(file.fileno(), os.path.join(undo_folder, name))
                if record.run.has_own_base and base is None:
                    raise AgcError(f"the last {record.run.command} had a --base; give the undo the same one")
                undone = (kind or Undoing)(record, os.path.join(undo_folder, name), side_file, folder, progress).run()
            is_hindered = any(error.errno != errno.EBADMSG for error in undone.errors.values())
            if undone.put_back or is_hindered or not record.was_tried:
                undone.older = older
                return undone
    if left := steps.record_names(undo_folder):
        raise AgcError(
            f"nothing more can be undone, since the files of {os.path.join(undo_folder, left[0])} have changed; "
            "put them as that run left them, and try again"
        )
    raise AgcError(f"there is nothing to undo, since {undo_folder} holds no record; check the name")


def _under_present_name(record: UndoRecord, side_file: str, folder: Folder) -> dict[int, steps.Step]:
    """Return the steps, with the new names if the set has been renamed together with its side file."""
    root, new_root = record.run.root, paths.name_within(folder.path, side_file.removesuffix(paths.SUFFIX))
    if not root or not new_root or folder.status(root) is not None:
        return record.steps

    def renamed(step: steps.Step) -> steps.Step:
        fields = step._asdict()
        for key in fields.keys() & {"name", "new_name"}:
            if f"{fields[key]}/".startswith(f"{root}/"):
                fields[key] = new_root + fields[key].removeprefix(root)
        return type(step)(**fields)

    return {number: renamed(step) for number, step in record.steps.items()}


class Undoing:
    """Takes back the steps of one record."""

    def __init__(
        self, record: UndoRecord, path: str, side_file: str, folder: Folder, progress: Progress | None
    ) -> None:
        self._record = record
        self._steps = _under_present_name(record, side_file, folder)
        self._path = path
        self._side_file = side_file
        self._folder = folder
        self._progress = progress
        self._disk = Disk(folder, is_strict=False)
        began = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(record.run.modified // SECOND % 2**33))
        self._undone = Undone(side_file, path, f"{record.run.command} of {began}")
        self._remaining: set[int] = set()
        self._changed_folders: set[str] = set()

    def run(self) -> Undone:
        """Put back bytes first and then names, since a repair takes them in the opposite order."""
        all_steps = self._steps
        for number, step in reversed(all_steps.items()):
            self._put_back(number, step)
        moves = {number: step for number, step in all_steps.items() if isinstance(step, steps.FileMoved)}
        # A file that is put back later needs its folder as it was, too.
        folders = [each for each, step in all_steps.items() if isinstance(step, steps.FolderMade | steps.FolderChanged)]
        if moves and self._undone.put_back:  # once files have moved, the other steps name the wrong ones
            self._record.note_remaining(sorted([*self._remaining, *moves, *folders]), is_final=False)
        self._move_back(moves)
        self._settle_folders()
        if not self._remaining:
            steps.remove_record(*os.path.split(self._path))
        elif self._undone.put_back or not self._record.was_tried:
            self._record.note_remaining(sorted([*self._remaining, *folders]), is_final=True)
        old_names = {move.new_name for move in moves.values()} - {move.name for move in moves.values()}
        moved_away = {name for name in old_names if self._folder.status(name) is None}
        self._undone.put_back = sorted(set(self._undone.put_back) - moved_away)
        self._undone.changed = sorted(set(self._undone.changed))
        return self._undone

    @contextmanager
    def _trying(self, number: int, name: str) -> Iterator[None]:
        try:
            yield
        except ChangedSince:
            self._undone.changed.append(name)
            self._remaining.add(number)
        except OSError as error:
            self._undone.errors[name] = error
            self._remaining.add(number)
        except (ValueError, IndexError, OverflowError, struct.error, zlib.error):
            self._undone.errors[name] = OSError(errno.EBADMSG, f"its part of {self._path} is damaged")
            self._remaining.add(number)

    def _put_back(self, number: int, step: steps.Step) -> None:
        match step:
            case steps.Leftover(name) if is_like_a_leftover(name):
                with suppress(OSError):
                    self._folder.remove(name)
            case steps.FileMade(name):
                with self._trying(number, name):
                    self._remove(number, step)
            case steps.FileChanged(name) if name == BASE_ITSELF:
                path = os.path.join(self._side_file, step.group) if step.group else self._side_file
                above, leaf = os.path.split(os.path.realpath(path))
                with self._trying(number, path), Folder(above) as folder:
                    if _put_back_bytes(self._record, number, step._replace(name=leaf), folder, lambda: None):
                        self._undone.put_back.append(path)
            case steps.FileChanged(name):
                with self._trying(number, name):
                    if _put_back_bytes(self._record, number, step, self._folder, partial(self._keep, name)):
                        self._note_change(name)
            case steps.SideFileReplaced(digest):
                with self._trying(number, self._side_file):
                    self._put_back_side_file(bytes.fromhex(digest))
            case steps.GroupReplaced():  # but the side file is no archive now
                with self._trying(number, self._side_file):
                    raise ChangedSince

    def _note_change(self, name: str) -> None:
        self._undone.put_back.append(name)
        self._changed_folders.add(parent_of(name))

    def _holds(self, name: str, number: int, size: int, split: int) -> bool:
        """Return whether the file of this name has this size, and the tags that are the step's data."""
        file = self._folder.file(name)
        if file is None or file.size != size:
            return False
        recorded = unpack_numbers(self._record.data(number))
        return np.array_equal(_tags_beside(recorded, self._disk, name, size, split), recorded)

    def _remove(self, number: int, step: steps.FileMade) -> None:
        self._folder.check_name(step.name)
        if self._folder.status(step.name) is not None:
            if not self._holds(step.name, number, step.size, step.size):
                raise ChangedSince
            self._keep(step.name)
            self._folder.remove(step.name)
            self._note_change(step.name)
            self._undone.removed.append(step.name)

    def _put_back_side_file(self, new_digest: bytes) -> None:
        kept, path = self._path + paths.SUFFIX, os.path.realpath(self._side_file)
        remove_leftover(path)
        digests = index_digests_in(path) if os.path.exists(path) else None
        is_new = digests is None or new_digest in digests
        if not os.path.isfile(kept) or os.path.islink(kept):
            if is_new and self._record.run.command == "update":
                raise ValueError(kept)
            return  # an undo that was killed has put it back
        with open(kept, "rb") as file:  # one that cannot be read raises an AgcError, which is a ValueError
            old_digest = read_side_file(kept, file.fileno(), self._folder).layout.index_digest
        if digests is not None and not is_new:
            if old_digest in digests:  # the run was killed before it replaced it
                return
            raise ChangedSince
        if digests is not None and old_digest != new_digest and not self._is_restorable:
            self._keep_copy(os.open(path, os.O_RDONLY), os.path.basename(path))
        replace(kept, path)
        sync_folder(os.path.dirname(path))
        self._undone.put_back.append(self._side_file)

    # What is taken away.

    @cached_property
    def _is_restorable(self) -> bool:
        """Return whether the side file is sure to restore all that this undo takes away. Ask before any is gone."""
        try:
            return not self._record.run.had_a_copy and self._scans_as_restorable()
        except (OSError, AgcError):
            return False

    def _scans_as_restorable(self) -> bool:
        with open(self._side_file, "rb") as file:
            side = read_side_file(self._side_file, file.fileno(), self._folder)
            return self._can_restore(scan_set(side, self._progress))

    def _can_restore(self, scan: SetState) -> bool:
        index, damage = scan.side.index, scan.condition.damage
        is_intact = not scan.condition.is_bad_block.any()
        member_named = {entry.name: member for member, entry in enumerate(index.entries)}
        for number, step in self._steps.items():
            if isinstance(step, steps.SideFileReplaced) and not is_intact:
                return False
            if isinstance(step, steps.FileMade | steps.FileChanged) and step.name in member_named:
                sectors = index.matrix.sectors(index.matrix.whole(member_named[step.name]))
                if isinstance(step, steps.FileMade):
                    tags = unpack_numbers(self._record.data(number))
                    old_tags = np.zeros_like(tags)
                else:
                    old_tags, tags, _ = FileData.unpack(self._record.data(number))
                if not np.array_equal(tags, index.tags[sectors]):  # it has been protected anew since
                    return False
                damage[sectors][old_tags[: len(tags)] != tags] = Damage.BLANK
            elif isinstance(step, steps.FileMade | steps.FileChanged) and step.name != BASE_ITSELF:
                return False
        # With nothing else amiss, the set will be just as that run found it.
        erasures = BadRuns.of_sectors(index.matrix, damage).most_in_a_column()
        return is_intact or erasures < index.matrix.code.distance_bound

    def _keep(self, name: str) -> None:
        if not self._is_restorable:
            self._keep_copy(self._folder.open_file(name, os.O_RDONLY), name)

    def _keep_copy(self, descriptor: int, name: str) -> None:
        """Copy a file into a folder beside the record. That is new, since a record's number can come again."""
        if self._undone.kept is None:
            above, number = os.path.split(self._path)
            self._undone.kept = os.path.join(above, os.path.basename(tempfile.mkdtemp("", f"{number}.kept.", above)))
        with Folder(self._undone.kept) as kept:
            for folder in reversed(list(folders_above(name))):
                if kept.status(folder) is None:
                    kept.make_folder(folder)
            steps.copy_file(descriptor, kept, name)
            for folder in folders_above(name):
                kept.sync(folder)
        sync_folder(os.path.dirname(self._path))

    # Names.

    def _move_back(self, moves: dict[int, steps.FileMoved]) -> None:
        """Move each file once its old name is free. One file of each circle steps aside for that."""
        left_alone = {*self._undone.changed, *self._undone.errors}
        waiting: dict[str, int] = {}  # by the name that the file has now
        for number, move in moves.items():
            with self._trying(number, move.new_name):
                self._folder.check_name(move.name)
                self._folder.check_name(move.new_name)
                holds = partial(self._holds, number=number, size=move.size, split=move.split)
                at = next(filter(holds, (parked_name(move.new_name), move.name, move.new_name)), None)
                if at is None or at in left_alone:
                    raise ChangedSince
                if at != move.name:
                    waiting[at] = number
        for first in list(waiting):
            chain, at = [], first
            while at in waiting:
                chain.append((at, waiting.pop(at)))
                at = moves[chain[-1][1]].name
            if chain and at == first:
                number = chain[0][1]
                with self._trying(number, first):
                    self._rename(first, parked_name(moves[number].new_name))
                    chain[0] = parked_name(moves[number].new_name), number
            for at, number in reversed(chain):
                with self._trying(number, moves[number].name):
                    self._rename(at, moves[number].name)
                    self._note_change(moves[number].name)

    def _rename(self, name: str, new_name: str) -> None:
        if self._folder.status(new_name) is not None:
            raise ChangedSince
        for folder in reversed(list(folders_above(new_name))):
            self._bring_back_folder(folder)
        self._folder.rename(name, new_name)
        self._changed_folders.add(parent_of(name))

    def _bring_back_folder(self, name: str) -> None:
        if self._folder.status(name) is None:
            self._folder.make_folder(name, 0o700)  # until it has its own permissions
            self._changed_folders |= {name, parent_of(name)}

    def _settle_folders(self) -> None:
        made = [step.name for step in self._steps.values() if isinstance(step, steps.FolderMade)]
        for name in sorted(made, reverse=True):
            if self._folder.remove_if_empty(name):
                self._note_change(name)
                self._undone.removed.append(name)
        changed: dict[str, steps.FolderChanged] = {}
        for step in self._steps.values():
            if isinstance(step, steps.FolderChanged):  # the first step on a folder has its old attributes
                changed[step.name] = changed.get(step.name, step)._replace(may_go=step.may_go)
        if self._record.was_tried and not self._undone.put_back:
            return
        for name in sorted(name for name, step in changed.items() if step.may_go):
            with suppress(OSError):
                self._bring_back_folder(name)
        for name in sorted(self._changed_folders | changed.keys(), reverse=True):
            try:
                if self._folder.status(name) is not None:
                    self._settle_folder(name, changed.get(name))
            except OSError as error:
                self._undone.errors[name or os.curdir] = error

    def _settle_folder(self, name: str, step: steps.FolderChanged | None) -> None:
        descriptor = self._folder.open_folder(name)
        if step is not None and (now := Entry.of(name, os.fstat(descriptor))):
            is_as_left = now.permissions in (step.new_permissions, 0o700 if step.may_go else None)
            permissions = step.permissions if is_as_left else now.permissions
            set_attributes(descriptor, now._replace(permissions=permissions, modified=step.modified))
        sync_and_close(descriptor)


# Bytes.


def _tags_beside(recorded: Tags, disk: Disk, name: str, size: int, split: int) -> Tags:
    """Return the file's present tags. The recorded ones bound the reading that a forged size could ask for."""
    if max(size, split) > SECTOR * len(recorded):
        raise ValueError(size)
    tags = tags_in(disk, name, size, split)
    if name in disk.errors:
        raise disk.errors[name]
    return tags


def _put_back_bytes(
    record: UndoRecord, number: int, step: steps.FileChanged, folder: Folder, keep: Callable[[], None]
) -> bool:
    """Give a file its old bytes and attributes, and return whether it lacked any. `keep` is called beforehand."""
    old = Entry(step.name, False, step.size, step.permissions, step.modified)
    folder.check_name(old.name)
    status = folder.status(old.name)
    found = folder.file(old.name)
    if (
        status is None
        or found is None
        or not min(old.size, step.new_size) <= found.size <= max(old.size, step.new_size)
    ):
        raise ChangedSince
    disk = Disk(folder, is_strict=False)
    data = FileData.unpack(record.data(number))
    tags = _tags_beside(data.old_tags, disk, old.name, old.size, step.new_size)
    if found.permissions not in (step.permissions, step.new_permissions, step.permissions | stat.S_IWUSR):
        old = old._replace(permissions=found.permissions)  # somebody has chosen these since
    is_as_before = tags == data.old_tags
    if is_as_before.all() and found[:-1] == old[:-1]:
        return False
    is_as_after = tags == np.pad(data.new_tags, (0, len(tags) - len(data.new_tags)))
    is_side_file = step.new_size and not len(data.new_tags)
    if not is_side_file and not (is_as_before | is_as_after).all():
        raise ChangedSince

    pieces = partial(_old_pieces, record, number, step, disk, data.origin, is_as_after[: len(data.new_tags)])
    if not np.array_equal(_tags_of_pieces(pieces(), step.new_size), data.old_tags):
        raise ValueError(old.name) if is_as_after.all() else ChangedSince
    keep()
    is_in_place = not data.origin.is_shifted and status.st_nlink <= step.links
    target: Target = InPlace(folder, old, found) if is_in_place else NewFile(folder, old, found)
    try:
        for position, piece in pieces():
            if not is_in_place:
                target.write(position, piece)
                continue
            ((_, present),) = disk.pieces(old.name, position, position + len(piece))
            for first, end in runs(by_sector(present != piece)).tolist():
                target.write(position + first * SECTOR, piece[first * SECTOR : end * SECTOR])
        target.finish()
        target.sync()
        target.publish()
    except OSError:
        target.give_up()
        raise
    return True


def _old_pieces(
    record: UndoRecord, number: int, step: steps.FileChanged, disk: Disk, origin: Origin, has_arrived: Mask
) -> Iterator[tuple[int, Bytes]]:
    """Yield the old file: the bytes in their places, overlaid by the sectors that have shifted and by the patches."""
    shifts = shift_of_each_sector(origin, len(has_arrived))
    shifted = np.flatnonzero(has_arrived & (shifts != 0))
    shifted = shifted[np.argsort(shifted * SECTOR + shifts[shifted], kind="stable")]
    old_positions = shifted * SECTOR + shifts[shifted]
    patches = record.patches(number)
    patch_positions = np.array([patch.position for patch, _ in patches], np.int64)
    for position, piece in disk.pieces(step.name, 0, step.size):
        # With margins on both sides, whatever reaches into the piece fits in whole.
        start, end = position - LONGEST_SPAN, position + len(piece)
        wide = np.empty(2 * LONGEST_SPAN + len(piece), np.uint8)
        wide[LONGEST_SPAN:-LONGEST_SPAN] = piece
        for each in range(*np.searchsorted(old_positions, [position - SECTOR + 1, end])):
            new_position, at = int(shifted[each]) * SECTOR, int(old_positions[each]) - start
            disk.read(step.name, new_position, wide[at : at + min(SECTOR, step.new_size - new_position)])
        for patch, patch_number in patches[slice(*np.searchsorted(patch_positions, [start, end]))]:
            if patch.position + patch.length > position:
                record.apply(patch, patch_number, wide[patch.position - start :])
        yield position, wide[LONGEST_SPAN:-LONGEST_SPAN]


def _tags_of_pieces(pieces: Iterator[tuple[int, Bytes]], split: int) -> Tags:
    """Return what `tags_in` would for a file of these pieces."""
    head, tail = [np.empty(0, np.uint32)], []
    for position, piece in pieces:
        cut = min(max(split - position, 0), len(piece))
        head.append(tags_of(piece[:cut]))
        if cut < len(piece):
            piece[:cut] = 0
            tail.append(tags_of(piece[cut - cut % SECTOR :]))
    tags = np.concatenate(head)
    return np.concatenate([tags, np.zeros(ceil_div(split, SECTOR) - len(tags), np.uint32), *tail])
