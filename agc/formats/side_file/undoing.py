"""Undoing a repair or an update, from its record.

A file is put back only if each of its sectors is as the run found it or as the run would leave it, and if what the
record makes of it has the old tags. Otherwise it has changed since, and is left alone. Every step can be taken back
twice without harm, so an undo that is killed can simply be run again.
"""

from __future__ import annotations

import errno
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial

import numpy as np

from agc.algebra.integers import ceil_div
from agc.formats.mending import runs
from agc.formats.side_file import places
from agc.formats.side_file import undo_record as steps
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.hidden_names import parked_name
from agc.formats.side_file.listing import Entry, is_like_a_leftover
from agc.formats.side_file.opening import index_digests_in, locking
from agc.formats.side_file.reading import LONGEST_SPAN, Disk, Origin
from agc.formats.side_file.report import Progress, Undone, no_progress
from agc.formats.side_file.sliding import shift_of_each_sector
from agc.formats.side_file.sums import SECTOR, Tags, by_sector, tags_of
from agc.formats.side_file.targets import Afresh, InPlace, Target, set_attributes
from agc.formats.side_file.undo_record import FileData, Record, tags_in, unpack_numbers
from agc.support.arrays import Bytes, Mask
from agc.support.errors import AgcError
from agc.support.scratch import remove_leftover
from agc.support.syncing import sync_and_close, sync_folder


class _ChangedSince(Exception):
    """A file is neither as the run found it nor as the run left it."""


def undo(path: str, *, base: str | None = None, progress: Progress = no_progress) -> Undone:
    """Take back the last repair or update of this set. The path is that of the side file, or of what it protects.

    A record that could not be used in full is kept. Later calls pass over it, until more of it can be put back.
    """
    side_file = places.side_file_of(path)
    undo_folder = places.undo_folder_of(side_file)
    base = places.base_of(side_file, base)
    with locking(side_file, base, "repair", progress), closing(Folder(base)) as folder:
        names = steps.record_names(undo_folder)
        for name in names:
            with closing(Folder(undo_folder)) as records, open(records.open_file(name, os.O_RDWR), "r+b") as file:
                record = Record(file.fileno(), os.path.join(undo_folder, name))
                undone = _Undoing(record, os.path.join(undo_folder, name), side_file, folder).run(progress)
            if undone.put_back or undone.errors or not record.was_tried:
                undone.older = len(names) - names.index(name) - 1
                return undone
    if left := steps.record_names(undo_folder):
        raise AgcError(
            f"nothing more can be undone, since the files of {os.path.join(undo_folder, left[0])} have changed; "
            f"put them as that run left them, or delete {undo_folder}"
        )
    raise AgcError(f"there is nothing to undo, since {undo_folder} holds no record; check the name")


class _Undoing:
    def __init__(self, record: Record, path: str, side_file: str, folder: Folder) -> None:
        self._record = record
        self._path = path
        self._side_file = side_file
        self._folder = folder
        self._disk = Disk(folder, is_strict=False)
        self._undone = Undone(side_file, path)
        self._remaining: set[int] = set()
        self._changed_folders: set[str] = set()

    def run(self, progress: Progress) -> Undone:
        """Bytes go back first, and then names, since a repair takes them in the opposite order."""
        all_steps = self._record.steps
        with progress("undoing", len(all_steps)) as advance:
            for number, step in reversed(all_steps.items()):
                self._put_back(number, step)
                advance(1)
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
        self._undone.put_back = sorted(set(self._undone.put_back))
        self._undone.changed = sorted(set(self._undone.changed))
        return self._undone

    @contextmanager
    def _trying(self, number: int, name: str) -> Iterator[None]:
        try:
            yield
        except _ChangedSince:
            self._undone.changed.append(name)
            self._remaining.add(number)
        except OSError as error:
            self._undone.errors[name] = error
            self._remaining.add(number)
        except (ValueError, IndexError, OverflowError, struct.error, zlib.error):
            self._undone.errors[name] = OSError(errno.EIO, f"its part of {self._path} is damaged")
            self._remaining.add(number)

    def _put_back(self, number: int, step: steps.Step) -> None:
        match step:
            case steps.Leftover(name) if is_like_a_leftover(name):
                with suppress(OSError):
                    self._folder.remove(name)
            case steps.FileMade(name):
                with self._trying(number, name):
                    self._remove(number, step)
            case steps.FileChanged(places.BASE_ITSELF):
                above, leaf = os.path.split(os.path.realpath(self._side_file))
                with self._trying(number, self._side_file), closing(Folder(above)) as folder:
                    if _put_back_bytes(self._record, number, step._replace(name=leaf), folder):
                        self._undone.put_back.append(self._side_file)
            case steps.FileChanged(name):
                with self._trying(number, name):
                    if _put_back_bytes(self._record, number, step, self._folder):
                        self._note_change(name)
            case steps.SideFileReplaced(digest):
                with self._trying(number, self._side_file):
                    self._put_back_side_file(bytes.fromhex(digest))

    def _note_change(self, name: str) -> None:
        self._undone.put_back.append(name)
        self._changed_folders.add(places.parent_of(name))

    def _holds(self, name: str, number: int, size: int, split: int) -> bool:
        """Return whether the file of this name has this size, and the tags that are the step's data."""
        file = self._folder.file(name)
        if file is None or file.size != size:
            return False
        recorded = unpack_numbers(self._record.data(number))
        return np.array_equal(_tags_beside(recorded, self._disk, name, size, split), recorded)

    def _remove(self, number: int, step: steps.FileMade) -> None:
        if self._folder.status(step.name) is not None:
            if not self._holds(step.name, number, step.size, step.size):
                raise _ChangedSince
            self._folder.remove(step.name)
            self._note_change(step.name)

    def _put_back_side_file(self, new_digest: bytes) -> None:
        kept, path = self._path + places.SUFFIX, os.path.realpath(self._side_file)
        remove_leftover(path)
        if not os.path.isfile(kept) or os.path.islink(kept):  # an undo that was killed has put it back
            return
        if os.path.exists(path) and new_digest not in (digests := index_digests_in(path)):
            if not digests.isdisjoint(index_digests_in(kept)):  # the run was killed before it replaced it
                return
            raise _ChangedSince
        os.replace(kept, path)
        sync_folder(os.path.dirname(path))
        self._undone.put_back.append(self._side_file)

    # Names.

    def _move_back(self, moves: dict[int, steps.FileMoved]) -> None:
        """Each file waits for the one that stands at its old name, and one file of each circle steps aside."""
        left_alone = {*self._undone.changed, *self._undone.errors}
        waiting: dict[str, int] = {}  # by the name that the file has now
        for number, move in moves.items():
            with self._trying(number, move.new_name):
                holds = partial(self._holds, number=number, size=move.size, split=move.split)
                at = next(filter(holds, (parked_name(move.new_name), move.name, move.new_name)), None)
                if at is None or at in left_alone:
                    raise _ChangedSince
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
            raise _ChangedSince
        for folder in reversed(list(places.folders_above(new_name))):
            self._bring_back_folder(folder)
        self._folder.rename(name, new_name)
        self._changed_folders.add(places.parent_of(name))

    def _bring_back_folder(self, name: str) -> None:
        if self._folder.status(name) is None:
            self._folder.make_folder(name, 0o700)  # until it has its own permissions
            self._changed_folders |= {name, places.parent_of(name)}

    def _settle_folders(self) -> None:
        made = [step.name for step in self._record.steps.values() if isinstance(step, steps.FolderMade)]
        for name in sorted(made, reverse=True):
            if self._folder.remove_if_empty(name):
                self._note_change(name)
        changed: dict[str, steps.FolderChanged] = {}
        for step in self._record.steps.values():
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


def _put_back_bytes(record: Record, number: int, step: steps.FileChanged, folder: Folder) -> bool:
    """Give a file its old bytes and attributes, and return whether it lacked any."""
    old = Entry(step.name, False, step.size, step.permissions, step.modified)
    status = folder.status(old.name)
    found = folder.file(old.name)
    if (
        status is None
        or found is None
        or not min(old.size, step.new_size) <= found.size <= max(old.size, step.new_size)
    ):
        raise _ChangedSince
    disk = Disk(folder, is_strict=False)
    data = FileData.unpack(record.data(number))
    tags = _tags_beside(data.old_tags, disk, old.name, old.size, step.new_size)
    is_as_before = tags == data.old_tags
    if is_as_before.all() and found[:-1] == old[:-1]:
        return False
    is_as_after = tags == np.pad(data.new_tags, (0, len(tags) - len(data.new_tags)))
    is_side_file = step.new_size and not len(data.new_tags)
    if not is_side_file and not (is_as_before | is_as_after).all():
        raise _ChangedSince

    pieces = partial(_old_pieces, record, number, step, disk, data.origin, is_as_after[: len(data.new_tags)])
    if not np.array_equal(_tags_of_pieces(pieces(), step.new_size), data.old_tags):
        raise ValueError(old.name) if is_as_after.all() else _ChangedSince
    is_in_place = not data.origin.is_shifted and status.st_nlink <= step.links
    target: Target = InPlace(folder, old, found) if is_in_place else Afresh(folder, old, found)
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
    record: Record, number: int, step: steps.FileChanged, disk: Disk, origin: Origin, has_arrived: Mask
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
