"""The record from which a repair or an update can be undone. See "Undo records" in docs/side-file-format.md.

A step is written, and reaches the disk, before the change that it describes. So however a run ends, its record covers
all that it has changed, and perhaps more. A record is as untrusted as the side file beside it.
"""

from __future__ import annotations

import json
import os
import shutil
import struct
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeAlias, get_args, get_type_hints

import numpy as np

from agc.algebra.integers import ceil_div
from agc.formats.mending import runs
from agc.formats.side_file import paths
from agc.formats.side_file.reading import LONGEST_SPAN, Disk, Origin, Source
from agc.formats.side_file.report import NoUndoRecord
from agc.formats.side_file.sums import SECTOR, Tags, tags_of
from agc.io.descriptors import read_at, set_time, write_at
from agc.io.folder import BASE_ITSELF, Entry, Folder, is_plain
from agc.io.system import sync
from agc.support.arrays import Bytes, Integers, Mask
from agc.support.errors import AgcError

VERSION = 1
_MARKER = b"agc undo"
_FRAME = struct.Struct("<IQI")  # the sizes of a step's text and of its data, and the CRC-32 of its text
_LONGEST_TEXT = 1 << 24
_LARGEST = {"permissions": 0o7777, "new_permissions": 0o7777, "length": LONGEST_SPAN}  # by the name of a field
_OWNER_ONLY = 0o700  # a record holds parts of any file of the set
_SPARSE_BYTE = 3  # what a single byte costs, with the 16 bits that place it


# The steps.


class Run(NamedTuple):
    """The first step. `root` is the path that the side file is named after, if that is the whole set."""

    command: str
    modified: int  # when it ran
    has_own_base: bool
    root: str
    had_a_copy: bool = False  # it took sectors from another copy of the set


class Leftover(NamedTuple):
    """A hidden file that the run removes again, unless it is killed."""

    name: str


class FolderMade(NamedTuple):
    name: str


class FolderChanged(NamedTuple):
    """A folder that may get these `new_permissions` and another time. If it `may_go`, the run removes it once empty."""

    name: str
    permissions: int
    modified: int
    new_permissions: int
    may_go: bool


class FileMoved(NamedTuple):
    """Its data is the file's tags, which `tags_in` gives for this `split`."""

    name: str
    new_name: str
    size: int
    split: int


class FileMade(NamedTuple):
    """Its data is the file's tags."""

    name: str
    size: int


class FileChanged(NamedTuple):
    """A file as it was, and its new size. `FileData` holds its data. An empty name means the side file."""

    name: str
    size: int
    permissions: int
    modified: int
    new_size: int
    new_permissions: int
    links: int  # how many names of the set lead to it, which all change together
    group: str = ""  # the side file's name in the folder of its archive


class Patch(NamedTuple):
    """Old bytes of the step with this number. Its data is those bytes, or is sparse, or is empty if they are zeros."""

    step: int
    position: int
    length: int
    is_sparse: bool


class SideFileReplaced(NamedTuple):
    """The old side file lies beside the record, and the new one's index has this digest."""

    digest: str


class GroupReplaced(NamedTuple):
    """A group of an archive has a new index with this digest, or is gone if that is empty.

    If it `was_there`, the old group lies beside the record. An update has made this `generation`, and a repair says 0.
    """

    group: str
    digest: str
    was_there: bool
    generation: int


class Remaining(NamedTuple):
    """Its data is the numbers of the steps that an undo has not taken back. If it `is_final`, that undo has ended."""

    is_final: bool


Step: TypeAlias = (
    Run
    | Leftover
    | FolderMade
    | FolderChanged
    | FileMoved
    | FileMade
    | FileChanged
    | Patch
    | SideFileReplaced
    | GroupReplaced
    | Remaining
)
_KINDS = {kind.__name__: kind for kind in get_args(Step)}


class FileData(NamedTuple):
    """The tags of a changed file before and after, as `tags_in` gives them, and where its sectors stood before."""

    old_tags: Tags
    new_tags: Tags  # it is empty for a side file, which nobody edits
    origin: Origin

    def pack(self) -> bytes:
        # Most tags stay the same, and their differences take no room once they are compressed.
        differences = self.new_tags ^ self.old_tags[: len(self.new_tags)]
        numbers = [len(self.old_tags), len(self.origin.starts), *self.origin.starts, *self.origin.shifts]
        head = np.array(numbers, "<i8").tobytes() + pack_numbers(self.old_tags)
        return head + zlib.compress(pack_numbers(differences), 1)

    @classmethod
    def unpack(cls, data: bytes) -> FileData:
        tag_count, pieces = struct.unpack_from("<qq", data)
        starts, shifts = np.frombuffer(data, "<i8", 2 * pieces, 16).reshape(2, pieces).tolist()
        old_tags = np.frombuffer(data, "<u4", tag_count, 16 * (pieces + 1))
        packed = data[16 * (pieces + 1) + old_tags.nbytes :]
        differences = unpack_numbers(zlib.decompressobj().decompress(packed, old_tags.nbytes + 1))
        return cls(old_tags, differences ^ old_tags[: len(differences)], Origin(None, starts, shifts))


def pack_numbers(numbers: Tags | list[int]) -> bytes:
    return np.asarray(numbers, "<u4").tobytes()


def unpack_numbers(data: bytes) -> Tags:
    return np.frombuffer(data, "<u4")


def tags_in(disk: Disk, source: Source, size: int, split: int, head: Tags | None = None) -> Tags:
    """Return the tags of a file's bytes before `split`, unless `head` has them, and then of those from there to `size`.

    A sector that holds the split has a tag for each part, so that cutting the file there spoils neither.
    """
    tags = [tags_of(data) for _, data in disk.pieces(source, 0, split)] if head is None else [head]
    if size > split:
        for position, data in disk.pieces(source, split - split % SECTOR, size):
            data[: max(split - position, 0)] = 0
            tags.append(tags_of(data))
    return np.concatenate([np.empty(0, np.uint32), *tags])


# Writing.


class Recorder:
    """Writes the next record into this folder. If the folder is None, it keeps nothing."""

    def __init__(self, folder: str | None, run: Run) -> None:
        self.folder = folder
        self._run = run
        self.is_on = folder is not None
        self.path: str | None = None  # of the record, once it is closed
        self.size = 0  # of all that it keeps
        self._name = ""
        self._descriptor: int | None = None
        self._end = 0
        self._count = 1
        self._is_synced = True
        self._has_changes = False
        self._failure: NoUndoRecord | None = None  # of a sync, after which nothing is known to be on the disk

    def note(self, step: Step, data: bytes = b"") -> int:
        """Append a step, and return its number."""
        self._note_all([(step, data)])
        return self._count - 1

    def _note_all(self, steps: list[tuple[Step, bytes]]) -> None:
        if self.folder is not None and steps:
            with self._writing() as descriptor:
                self._end = append(descriptor, self._end, steps)
            self._is_synced = False
            self._has_changes |= not isinstance(steps[0][0], Leftover | FolderChanged)
            self._count += len(steps)

    def note_file(self, old: Entry, new: Entry, data: FileData, links: int = 1, group: str = "") -> int:
        step = FileChanged(old.name, old.size, old.permissions, old.modified, new.size, new.permissions, links, group)
        return self.note(step, data.pack())

    def save(self, step: int, old: Iterable[tuple[int, Bytes]]) -> None:
        """Keep these old bytes, which come in pieces with their positions."""
        for position, data in old:
            self.note(Patch(step, position, len(data), False), data.tobytes() if data.any() else b"")

    def save_differences(self, step: int, position: int, old: Bytes, new: Bytes, is_changed: Mask) -> None:
        """Keep those of the old bytes that the new ones will change. `is_changed` is by sector, from `position` on."""
        patches: list[tuple[Step, bytes]] = []
        for start, end in (SECTOR * runs(is_changed[: ceil_div(len(old), SECTOR)])).tolist():
            run = old[start:end]
            content, is_sparse = run.tobytes(), False
            if content == bytes(len(run)):
                content = b""
            elif _SPARSE_BYTE * int(np.count_nonzero(differs := run != new[start : start + len(run)])) < len(run):
                content, is_sparse = _sparse(run, np.flatnonzero(differs)), True
            patches.append((Patch(step, position + start, len(run), is_sparse), content))
        self._note_all(patches)

    def keep_side_file(self, path: str, new_digest: bytes) -> None:
        """Keep the side file that is about to be replaced. Where there are hard links, that takes no copy."""
        self._keep(path, paths.SUFFIX)
        self.note(SideFileReplaced(new_digest.hex()))
        self.sync()

    def keep_group(self, path: str, new_digest: bytes, generation: int) -> None:
        """Keep a group that is about to be replaced or removed, or note that it is new."""
        name, was_there = os.path.basename(path), os.path.exists(path)
        if was_there:
            self._keep(path, f".{name}")
        self.note(GroupReplaced(name, new_digest.hex(), was_there, generation))
        self.sync()

    def _keep(self, path: str, suffix: str) -> None:
        if self.folder is None:
            return
        with self._writing(), Folder(self.folder) as folder:
            kept = self._name + suffix
            folder.remove(kept)
            try:
                folder.link(os.path.realpath(path), kept)
            except OSError:
                copy_file(os.open(path, os.O_RDONLY), folder, kept)
            folder.sync(BASE_ITSELF)
        self.size += os.path.getsize(path)

    def sync(self) -> None:
        """Wait until the disk has the steps so far. Only then may their changes be made."""
        if not self._is_synced:
            try:
                with self._writing() as descriptor:
                    sync(descriptor)
            except NoUndoRecord as error:
                self._failure = error
                raise
            self._is_synced = True

    def close(self) -> None:
        """End the record, or remove it if the run has changed nothing."""
        if self.folder is None or not self._name:
            return
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
        if not self._has_changes:
            with suppress(OSError):
                remove_record(self.folder, self._name)
        else:
            self.size += self._end
            self.path = os.path.join(self.folder, self._name)

    @contextmanager
    def _writing(self) -> Iterator[int]:
        if self._failure is not None:
            raise self._failure
        try:
            yield self._create() if self._descriptor is None else self._descriptor
        except OSError as error:
            cause = f"its undo record cannot be written in {self.folder}: {str(error.strerror).lower()}"
            raise NoUndoRecord(error.errno, cause) from None

    def _create(self) -> int:
        assert self.folder is not None
        above, leaf = os.path.split(self.folder)
        with Folder(above or os.curdir) as outer:
            with suppress(FileExistsError):
                outer.make_folder(leaf, _OWNER_ONLY)
                with suppress(OSError):  # or one run by root would shut the owner of the side file out
                    outer.give_away(leaf, os.stat(self.folder.removesuffix(paths.UNDO_SUFFIX)))
            self._name = self._name or f"{int(max(record_names(self.folder), key=int, default=0)) + 1:06}"
            outer.remove(f"{leaf}/{self._name}")  # if an earlier try has failed
            descriptor = outer.create(f"{leaf}/{self._name}")
            try:
                write_at(descriptor, 0, _MARKER + bytes([VERSION]))
                end = append(descriptor, len(_MARKER) + 1, [(self._run, b"")])
                outer.sync(leaf)
                outer.sync(BASE_ITSELF)
            except OSError:
                os.close(descriptor)
                raise
        self._descriptor, self._end = descriptor, end
        return descriptor


def run_of(command: str, side_file: str, base: Folder, roots: Sequence[str], had_a_copy: bool = False) -> Run:
    has_own_base = not os.path.samefile(base.path, os.path.dirname(side_file) or os.curdir)
    name = paths.name_within(base.path, os.path.realpath(side_file))
    is_named_alike = len(roots) == 1 and name == roots[0] + paths.SUFFIX
    return Run(command, time.time_ns(), has_own_base, roots[0] if is_named_alike else "", had_a_copy)


def copy_file(descriptor: int, folder: Folder, name: str) -> None:
    """Copy an open file, with its time, to a new one that is on the disk when this returns. Both are closed."""
    with open(descriptor, "rb") as source, open(folder.create(name), "wb") as copy:
        shutil.copyfileobj(source, copy, LONGEST_SPAN)
        copy.flush()
        set_time(copy.fileno(), os.fstat(descriptor).st_mtime_ns)
        sync(copy.fileno())


def _sparse(run: Bytes, offsets: Integers) -> bytes:
    """Return the bytes at these offsets, after their gaps. Those are short, since each sector has one."""
    return np.diff(offsets, prepend=0).astype("<u2").tobytes() + run[offsets].tobytes()


def append(descriptor: int, end: int, steps: list[tuple[Step, bytes]]) -> int:
    """Write steps at the end of a record, and return the new end. If they do not fit, they give their room back."""
    parts = []
    for step, data in steps:
        text = json.dumps([type(step).__name__, *step]).encode()
        parts += [_FRAME.pack(len(text), len(data), zlib.crc32(text)), text, data]
    content = b"".join(parts)
    try:
        write_at(descriptor, end, content)
    except OSError:
        with suppress(OSError):
            os.ftruncate(descriptor, end)
        raise
    return end + len(content)


def record_names(folder: str) -> list[str]:
    """Return the names of the records in this folder, the newest first."""
    names = os.listdir(folder) if os.path.isdir(folder) and not os.path.islink(folder) else []
    return sorted((name for name in names if name.isascii() and name.isdigit()), key=int, reverse=True)


def remove_record(folder: str, name: str) -> None:
    """Remove a record, and its folder once that is empty."""
    above, leaf = os.path.split(folder)
    with Folder(above or os.curdir) as outer:
        outer.remove(f"{leaf}/{name}")
        for kept in os.listdir(folder):
            if kept.startswith(f"{name}.") and kept.endswith(paths.SUFFIX):
                outer.remove(f"{leaf}/{kept}")
        outer.remove_if_empty(leaf)


# Reading.


class UndoRecord:
    """An open record. Its `steps` are by number, without the patches, and are those that no undo has taken back."""

    def __init__(self, descriptor: int, path: str) -> None:
        self.steps: dict[int, Step] = {}
        self.was_tried = False
        self._run: Run | None = None
        self._descriptor = descriptor
        self._patches: dict[int, list[tuple[Patch, int]]] = {}  # by step, each with its own number
        self._extents: list[tuple[int, int]] = []  # the position and the size of each step's data
        self._end = len(_MARKER) + 1
        start = self._read(0, self._end)
        if start.startswith(_MARKER) and start[len(_MARKER) :] > bytes([VERSION]):
            raise AgcError(f"{path} has format version {start[-1]}, and this agc reads {VERSION}; upgrade agc")
        size = os.fstat(descriptor).st_size
        try:
            while self._read_step(size):
                pass
        except (ValueError, TypeError, KeyError, RecursionError):
            raise AgcError(f"{path} is damaged, or no undo record; move it away to reach the older ones") from None

    @property
    def run(self) -> Run:
        """Return the first step, or a stand-in for a run that was killed before it wrote that."""
        return self._run or Run("run", os.fstat(self._descriptor).st_mtime_ns, False, "")

    def data(self, number: int) -> bytes:
        return self._read(*self._extents[number])

    def _read(self, position: int, size: int) -> bytes:
        buffer = memoryview(bytearray(size))
        return buffer[: read_at(self._descriptor, position, buffer)].tobytes()

    def patches(self, number: int) -> list[tuple[Patch, int]]:
        """Return those of a step in the order of their positions, each with its own number."""
        return sorted(self._patches.get(number, []), key=lambda each: each[0].position)

    def apply(self, patch: Patch, number: int, bytes_there: Bytes) -> None:
        """Put the old bytes back into an array that begins where the patch does."""
        data = self.data(number)
        if patch.is_sparse:
            count = len(data) // _SPARSE_BYTE
            offsets = np.frombuffer(data, "<u2", count).cumsum(dtype=np.int64)
            bytes_there[offsets] = np.frombuffer(data, np.uint8, count, 2 * count)
        else:
            bytes_there[: patch.length] = np.frombuffer(data, np.uint8) if data else 0

    def note_remaining(self, numbers: list[int], is_final: bool) -> None:
        """Note which steps are left. If that cannot be written, the next undo just tries the others again too."""
        with suppress(OSError):
            os.ftruncate(self._descriptor, self._end)
            self._end = append(self._descriptor, self._end, [(Remaining(is_final), pack_numbers(numbers))])
            sync(self._descriptor)

    def _read_step(self, size: int) -> bool:
        """Return False at the end, which in the record of a killed run may be half a step."""
        head = self._read(self._end, _FRAME.size)
        if len(head) < _FRAME.size:
            return False
        text_size, data_size, checksum = _FRAME.unpack(head)
        data_at = self._end + _FRAME.size + text_size
        if not 0 < text_size <= _LONGEST_TEXT or data_at + data_size > size:
            return False
        text = self._read(self._end + _FRAME.size, text_size)
        if zlib.crc32(text) != checksum:
            raise ValueError(text)
        step, number = _parse(text), len(self._extents)
        self._extents.append((data_at, data_size))
        self._end = data_at + data_size
        if isinstance(step, Run):
            self._run = step
        elif isinstance(step, Patch):
            self._patches.setdefault(step.step, []).append((step, number))
        elif isinstance(step, Remaining):
            self.steps = {each: self.steps[each] for each in unpack_numbers(self.data(number)).tolist()}
            self.was_tried = step.is_final
        else:
            self.steps[number] = step
        return True


_FIELD_TYPES = {name: list(get_type_hints(kind).values()) for name, kind in _KINDS.items()}


def _parse(text: bytes) -> Step:
    kind, *fields = json.loads(text)
    step = _KINDS[kind](*fields)
    if list(map(type, step)) != _FIELD_TYPES[kind] or not all(map(_is_possible, step._fields, step)):
        raise ValueError(text)
    return step


def _is_possible(field: str, value: str | int) -> bool:
    if field == "group":
        return value == "" or paths.GROUP_NAME.fullmatch(str(value)) is not None
    if isinstance(value, str):
        return b"\0" not in os.fsencode(value) and (value == BASE_ITSELF or is_plain(value))
    return field == "modified" or 0 <= value <= _LARGEST.get(field, 2**62)
