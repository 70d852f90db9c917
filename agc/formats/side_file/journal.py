"""The note that lets a repair go on after it was killed.

Writing to a file changes its modification time, so a half-repaired file would pass for an edited one. The journal has
the tags that each file had before the repair. A file whose every sector is either as it was then or as it should be
has not been edited since, whatever its time says.

It also names the other files and the folders that the repair was to change, so that the next one can tidy up.
"""

from __future__ import annotations

import json
import os
import struct
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from agc.algebra.integers import ceil_div
from agc.formats.side_file.format import digest_of
from agc.formats.side_file.opening import FileSet, SideFile
from agc.formats.side_file.sums import DIGEST, SECTOR, Tags
from agc.io.folder import Folder
from agc.io.system import sync, sync_folder
from agc.support.arrays import Integers

# The member, the size of its file, whether that was edited, and whether shifts follow after its tags.
_RECORD = struct.Struct("<Iq??")
_LONGEST_SHIFT = 1 << 60  # beyond which the system would refuse to read
_ONLY_NAMED = -1  # as a size, with no tags after it
_TAG = np.dtype("<u4")
_SHIFT = np.dtype("<i8")


class Before(NamedTuple):
    """A file as the repair found it."""

    size: int
    was_edited: bool
    tags: Tags
    shifts: Integers  # of each sector, if the file was to slide; otherwise empty

    def explains(self, size: int, tags: Tags, right_size: int, right_tags: Tags) -> bool:
        """Return whether a file that has this size and these tags now can be this one, partly repaired."""
        is_size_on_the_way = size in (self.size, right_size) or self.size < size < right_size
        return is_size_on_the_way and bool(((tags == self.tags) | (tags == right_tags)).all())


Journal: TypeAlias = dict[int, Before | None]  # by member


def read(side: FileSet) -> Journal:
    """Return the journal, which is empty if there is none or if it is not whole."""
    entries = [(entry.name, entry.size) for entry in side.index.entries]
    if isinstance(side, SideFile):
        longest = len(entries) * _RECORD.size + len(side.index.tags) * (_TAG.itemsize + _SHIFT.itemsize)
        roster, content = entries, _content(side.folder, side.identity, longest)
    else:
        roster, content = _with_roster(side.folder, side.identity)
    members = {entry: member for member, entry in enumerate(entries)} if content else {}
    journal: Journal = {}
    at = 0
    with suppress(struct.error, ValueError, IndexError, OverflowError):  # only a forged one ends like that
        while at < len(content):
            number, size, was_edited, is_shifted = _RECORD.unpack_from(content, at)
            at += _RECORD.size
            before = None
            if size != _ONLY_NAMED:
                count = ceil_div(max(roster[number][1], 0), SECTOR)
                tags = np.frombuffer(content, _TAG, count, at)
                shifts = np.frombuffer(content, _SHIFT, count * is_shifted, at + tags.nbytes)
                before = Before(size, was_edited, tags, shifts.clip(-_LONGEST_SHIFT, _LONGEST_SHIFT))
                at += tags.nbytes + shifts.nbytes
            if roster[number] in members:
                journal[members[roster[number]]] = before
    return journal


def named_in(folder: Folder, identity: bytes) -> list[str]:
    """Return the names that the journal of this archive speaks of."""
    return [name for name, _ in _with_roster(folder, identity)[0]]


def _content(folder: Folder, identity: bytes, longest: int = -1) -> bytes:
    try:
        with open(folder.open_file(_name(identity), os.O_RDONLY), "rb") as file:
            digest, content = file.read(DIGEST), file.read(longest)
    except OSError:
        return b""
    return content if digest == digest_of(content) else b""


def _with_roster(folder: Folder, identity: bytes) -> tuple[list[tuple[str, int]], bytes]:
    """Return the name and the size of each member, and the records. In an archive, each run has other members."""
    line, _, records = _content(folder, identity).partition(b"\n")
    try:
        return [(str(name), int(size)) for name, size in json.loads(line)], records
    except (ValueError, TypeError, OverflowError, RecursionError):
        return [], b""


def write(side: FileSet, journal: Journal) -> None:
    """Write the journal if that is possible. A repair can do without one."""
    content = b"".join(_record(member, before) for member, before in journal.items())
    if not isinstance(side, SideFile):
        content = json.dumps([(entry.name, entry.size) for entry in side.index.entries]).encode() + b"\n" + content
    unfinished, name = names(side)
    with suppress(OSError):
        side.folder.remove(unfinished)
        with open(side.folder.create(unfinished), "wb") as file:
            file.write(digest_of(content) + content)
            file.flush()
            sync(file.fileno())
        side.folder.rename(unfinished, name)
        sync_folder(side.folder.path)
    with suppress(OSError):
        side.folder.remove(unfinished)


def remove(side: FileSet) -> None:
    with suppress(OSError):
        for name in names(side):
            side.folder.remove(name)


def names(side: FileSet) -> list[str]:
    """Return the name under which it is written, and its own."""
    return [_name(side.identity, ".tmp"), _name(side.identity)]


def _record(member: int, before: Before | None) -> bytes:
    if before is None:
        return _RECORD.pack(member, _ONLY_NAMED, False, False)
    head = _RECORD.pack(member, before.size, before.was_edited, len(before.shifts) > 0)
    return head + before.tags.astype(_TAG).tobytes() + before.shifts.astype(_SHIFT).tobytes()


def _name(identity: bytes, suffix: str = ".journal") -> str:
    return f".agc-{identity[:6].hex()}{suffix}"
