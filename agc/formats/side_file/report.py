"""What protecting, verifying and repairing have to say. It loads no numerics."""

from __future__ import annotations

import errno
import json
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import Literal, overload

from agc.support.errors import AgcError

State = Literal["intact", "damaged", "missing", "moved", "edited", "new"]


@dataclass
class FileReport:
    """One file, folder or side file. Its `state` is what was found, before any repair."""

    file: str  # relative to the base, with / between the parts; the side file has the path that was given
    state: State
    size: int = 0  # as it was protected; of a new file, as it is
    is_folder: bool = False
    found_at: str | None = None  # the name that a moved file has now
    bad_bytes: int = 0  # in sectors that were found nowhere; one wrong byte spoils a sector of 4096
    unreadable: int = 0  # bytes that the disk could not read
    lost: list[tuple[int, int]] = field(default_factory=list)  # ranges [start, end) that are past repair
    is_repaired: bool = False  # `repair` has restored all of it
    output: str | None = None  # where `repair` has left it, or its parts, if not under its protected name
    error: OSError | None = None  # why it could not be read or written
    doubt: str | None = None  # why its state may be a wrong guess


class PackedFiles(Sequence[FileReport]):
    """The files of an archive. All but the `notable` are intact, and are compressed, since they may be millions."""

    def __init__(self, notable: list[FileReport], intact: Iterator[tuple[str, int]]) -> None:
        """`intact` has the name and the size of each."""
        self.notable = notable
        self.intact_count = self.intact_size = 0
        self._packed = []
        while some := list(islice(intact, 10_000)):
            self.intact_count += len(some)
            self.intact_size += sum(size for _, size in some)
            self._packed.append(zlib.compress(json.dumps(some).encode(), 1))

    def __len__(self) -> int:
        return len(self.notable) + self.intact_count

    def __iter__(self) -> Iterator[FileReport]:
        yield from self.notable
        for packed in self._packed:
            yield from (FileReport(name, "intact", size) for name, size in json.loads(zlib.decompress(packed)))

    @overload
    def __getitem__(self, which: int) -> FileReport: ...

    @overload
    def __getitem__(self, which: slice) -> list[FileReport]: ...

    def __getitem__(self, which: int | slice) -> FileReport | list[FileReport]:
        return self._unpacked[which]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Iterable) and self._unpacked == list(other)

    @cached_property
    def _unpacked(self) -> list[FileReport]:
        return list(self)


@dataclass
class Report:
    """The state of a set of files and of their side file."""

    side_file: FileReport
    files: Sequence[FileReport]  # every file, and every folder that is missing
    code: str
    margin: float  # the share of the code's power that the worst word leaves unused; 0 if anything is lost
    output: str | None = None  # the folder that `repair` has written the set to, if not in its place
    skipped: list[str] = field(default_factory=list)  # links and the like in the set, which nothing protects
    is_partial: bool = False  # it speaks only of the files that `only` matches, and not of the side file
    undo_record: str | None = None  # the record from which what `repair` has changed can be put back
    undo_size: int = 0
    # Of an archive: the groups that are not intact, how many it has, and how many of them were checked.
    groups: list[FileReport] = field(default_factory=list)
    group_count: int = 0
    checked_groups: int = 0

    @property
    def all(self) -> list[FileReport]:
        return [*self.files, self.side_file]

    @property
    def notable(self) -> Sequence[FileReport]:
        """Return the files, but perhaps not those of which there is nothing to say."""
        return self.files.notable if isinstance(self.files, PackedFiles) else self.files

    @property
    def concerned(self) -> list[FileReport]:
        """Return the notable files, and the side file unless the report is partial."""
        return [*self.notable] if self.is_partial else [*self.notable, self.side_file]

    @property
    def lost(self) -> list[FileReport]:
        """Return those that are past repair. An edited file counts only if it was to be reverted."""
        return [each for each in (*self.notable, self.side_file) if each.lost]

    @property
    def errors(self) -> list[FileReport]:
        return [each for each in (*self.notable, self.side_file) if each.error is not None]

    @property
    def damaged(self) -> list[FileReport]:
        """Return those that are damaged, missing or moved, and have not been repaired. A copy has no side file."""
        concerned = self.concerned if self.output is None else self.notable
        return [each for each in concerned if each.state in ("damaged", "missing", "moved") and not each.is_repaired]

    @property
    def edited(self) -> list[FileReport]:
        """Return those that were edited, and have been left as they are. A copy has their old versions."""
        is_copy = self.output is not None
        return [each for each in self.notable if each.state == "edited" and (is_copy or not each.is_repaired)]

    @property
    def is_repairable(self) -> bool:
        return not self.lost

    @property
    def ok(self) -> bool:
        """Return whether everything is now as it was protected, which is when the command's exit status is 0."""
        return not (self.lost or self.errors or self.damaged or self.edited)


@dataclass
class Protected:
    """What `protect` has written."""

    side_file: str
    side_size: int
    code: str
    files: int
    size: int  # of the files together
    skipped: list[str]  # symbolic links, devices and the like, which are neither followed nor stored
    # What an update has taken in. A file that has moved is among the deleted and the added too.
    added_files: list[str] = field(default_factory=list)
    edited_files: list[str] = field(default_factory=list)
    deleted_files: list[str] = field(default_factory=list)
    moved_files: dict[str, str] = field(default_factory=dict)  # the new name for each old one
    warnings: list[str] = field(default_factory=list)  # of changes that look like an accident
    undo_record: str | None = None  # the record from which the old side file can be put back
    undo_size: int = 0
    group_count: int = 0  # of an archive
    written_groups: int = 0
    lost_groups: list[str] = field(default_factory=list)  # whose files an update has protected anew, as they are now

    @property
    def added(self) -> int:
        return len(self.added_files)

    @property
    def edited(self) -> int:
        return len(self.edited_files)

    @property
    def deleted(self) -> int:
        return len(self.deleted_files)


@dataclass
class Undone:
    """What an undo has done. Names are relative to the base, and the side file has its own path.

    >>> from pathlib import Path
    >>> _ = Path("notes.txt").write_text("to be kept")
    >>> _ = agc.protect("notes.txt")
    >>> Path("notes.txt").unlink()
    >>> _ = agc.repair("notes.txt.agp")
    >>> undone = agc.repair("notes.txt.agp", undo=True)
    >>> undone.ok, undone.removed
    (True, ['notes.txt'])
    """

    side_file: str
    record: str  # which is gone now, unless something remains in it
    run: str  # such as "repair of 2026-12-20 01:26:53"
    put_back: list[str] = field(default_factory=list)  # what is as it was before that run, or is gone again
    removed: list[str] = field(default_factory=list)  # those of them that the run had made
    changed: list[str] = field(default_factory=list)  # files that have changed since that run, and were left alone
    errors: dict[str, OSError] = field(default_factory=dict)
    kept: str | None = None  # a folder with copies of what was taken away, if the side file may not restore that again
    older: int = 0  # how many older records there are

    @property
    def ok(self) -> bool:
        """Return whether all of that run is undone."""
        return not (self.changed or self.errors)


class SideFileLost(AgcError):
    """A side file is too damaged to say which files it protects."""


class InTheWay(FileExistsError):
    """Something stands where an entry belongs, and is not agc's to replace."""

    @classmethod
    def at(cls, path: str) -> InTheWay:
        return cls(errno.EEXIST, "something else stands in its place", path)


class NameClash(InTheWay):
    """A file system that ignores case has one file for two entries."""

    cure = "repair with -o onto another disk"

    @classmethod
    def between(cls, path: str, other: str) -> NameClash:
        return cls(errno.EEXIST, f"this file system cannot tell its name from {other}", path)


class NoUndoRecord(OSError):
    """A change was not made, because its record could not be written."""

    cure = "cure that, or add --no-undo"
