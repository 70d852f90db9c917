"""The note that lets a repair go on after it was killed.

Writing to a file changes its modification time, so a half-repaired file would pass for an edited one. The journal has
the tags that each file had before the repair. A file whose every sector is either as it was then or as it should be
has not been edited since, whatever its time says.

It also names the other files and the folders that the repair was to change, so that the next one can tidy up.
"""

from __future__ import annotations

import os
import struct
from contextlib import suppress
from typing import NamedTuple, TypeAlias

import numpy as np

from agc.formats.side_file.format import digest_of
from agc.formats.side_file.opening import SideFile
from agc.formats.side_file.sums import DIGEST, Tags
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


def read(side: SideFile) -> Journal:
    """Return the journal, which is empty if there is none or if it is not whole."""
    matrix = side.index.matrix
    longest = DIGEST + matrix.parity * _RECORD.size + len(side.index.tags) * (_TAG.itemsize + _SHIFT.itemsize)
    try:
        with open(side.folder.open_file(_name(side), os.O_RDONLY), "rb") as file:
            content = file.read(longest)
    except OSError:
        return {}
    if content[:DIGEST] != digest_of(content[DIGEST:]):
        return {}
    journal: Journal = {}
    at = DIGEST
    with suppress(struct.error, ValueError):  # only a forged one ends like that
        while at < len(content):
            member, size, was_edited, is_shifted = _RECORD.unpack_from(content, at)
            at += _RECORD.size
            if member >= matrix.parity:
                break
            journal[member] = None
            if size != _ONLY_NAMED:
                count = matrix.first_sector[member + 1] - matrix.first_sector[member]
                tags = np.frombuffer(content, _TAG, count, at)
                shifts = np.frombuffer(content, _SHIFT, count * is_shifted, at + tags.nbytes)
                journal[member] = Before(size, was_edited, tags, shifts.clip(-_LONGEST_SHIFT, _LONGEST_SHIFT))
                at += tags.nbytes + shifts.nbytes
    return journal


def write(side: SideFile, journal: Journal) -> None:
    """Write the journal if that is possible. A repair can do without one."""
    content = b"".join(_record(member, before) for member, before in journal.items())
    unfinished = _name(side, ".tmp")
    with suppress(OSError):
        side.folder.remove(unfinished)
        with open(side.folder.create(unfinished), "wb") as file:
            file.write(digest_of(content) + content)
            file.flush()
            sync(file.fileno())
        side.folder.rename(unfinished, _name(side))
        sync_folder(side.folder.path)
    with suppress(OSError):
        side.folder.remove(unfinished)


def remove(side: SideFile) -> None:
    with suppress(OSError):
        for name in names(side):
            side.folder.remove(name)


def names(side: SideFile) -> list[str]:
    """Return the name under which it is written, and its own."""
    return [_name(side, ".tmp"), _name(side)]


def _record(member: int, before: Before | None) -> bytes:
    if before is None:
        return _RECORD.pack(member, _ONLY_NAMED, False, False)
    head = _RECORD.pack(member, before.size, before.was_edited, len(before.shifts) > 0)
    return head + before.tags.astype(_TAG).tobytes() + before.shifts.astype(_SHIFT).tobytes()


def _name(side: SideFile, suffix: str = ".journal") -> str:
    return f".agc-{side.layout.index_digest[:6].hex()}{suffix}"
