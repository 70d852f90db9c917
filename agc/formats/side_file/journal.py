"""The note that lets a repair go on after it was killed.

Writing to a file changes its modification time, so a half-repaired file would pass for an edited one. The journal has
the tags that each file had before the repair. A file whose every sector is either as it was then or as it should be
has not been edited since, whatever its time says.
"""

from __future__ import annotations

import os
import struct
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from agc.formats.side_file.index_coding import digest_of
from agc.formats.side_file.opening import SideFile
from agc.formats.side_file.sums import DIGEST, Tags
from agc.support.syncing import sync, sync_folder

_RECORD = struct.Struct("<IQ")  # the member and the size of its file; its tags follow
_TAG = np.dtype("<u4")


class Before(NamedTuple):
    """A file as the repair found it."""

    size: int
    tags: Tags

    def explains(self, size: int, tags: Tags, right_size: int, right_tags: Tags) -> bool:
        """Whether a file that has this size and these tags now can be this one, partly repaired."""
        is_size_on_the_way = min(self.size, right_size) <= size <= max(self.size, right_size)
        return is_size_on_the_way and bool(((tags == self.tags) | (tags == right_tags)).all())


def read(side: SideFile) -> dict[int, Before]:
    """By member. It is empty if there is no journal, or if that is not whole."""
    matrix = side.index.matrix
    longest = DIGEST + matrix.parity * _RECORD.size + side.index.tags.nbytes
    try:
        with open(side.folder.open_file(_name(side), os.O_RDONLY), "rb") as file:
            content = file.read(longest)
    except OSError:
        return {}
    if content[:DIGEST] != digest_of(content[DIGEST:]):
        return {}
    journal = {}
    at = DIGEST
    with suppress(struct.error, IndexError, ValueError):  # only a forged one ends like that
        while at < len(content):
            member, size = _RECORD.unpack_from(content, at)
            count = matrix.first_sector[member + 1] - matrix.first_sector[member]
            journal[member] = Before(size, np.frombuffer(content, _TAG, count, at + _RECORD.size))
            at += _RECORD.size + count * _TAG.itemsize
    return journal


def write(side: SideFile, journal: dict[int, Before]) -> None:
    """If it cannot be written the repair goes on without, since a full disk need not stop a repair in place."""
    records = (_RECORD.pack(member, size) + tags.astype(_TAG).tobytes() for member, (size, tags) in journal.items())
    content = b"".join(records)
    unfinished = _name(side).replace(".journal", ".tmp")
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
        side.folder.remove(_name(side))


def _name(side: SideFile) -> str:
    return f".agc-{side.layout.index_digest[:6].hex()}.journal"
