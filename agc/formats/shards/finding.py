"""Finding out which files hold which shards of which set. Their names say nothing, and either end may be destroyed."""

from __future__ import annotations

import errno
import os
import stat
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from agc.formats.shards.format import (
    LONGEST_HEADER,
    MARKER,
    SUFFIX,
    Original,
    ShardHeader,
    ShardLayout,
    batches,
    headers_in,
)
from agc.io import system
from agc.io.bad_sectors import ErasureMap, FailingDisk
from agc.io.descriptors import read_at
from agc.support.arrays import Bytes
from agc.support.errors import AgcError
from agc.support.layout import counted

_FILES_AT_A_TIME = 1024  # whose headers are decoded together
_SEARCHED = 4 << 20  # bytes at each end of a file, for a header
_STRIPES_PROBED = 16  # in a file without a header, for tags
_MOST_CUT_OFF = 8  # times the bytes that are left. A header that claims more would make a tiny file cost any time
_OUT_OF_MEANS = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)  # which say nothing about the file
_NO_SHARD = "it is no shard, or too damaged to show that it is"


class ShardFile:
    """This is a file that may hold a shard. It is open only while it is read, since there may be very many."""

    def __init__(self, path: str, status: os.stat_result) -> None:
        self.path = path
        self.status = status
        self.size = status.st_size
        self.unreadable: ErasureMap | None = None
        self.originals: set[Original] = set()  # that its headers name
        self.version: int | None = None  # of a header that cannot be understood

    def read(self, position: int, buffer: Bytes) -> None:
        """Fill the buffer, with zeros for what lies outside the file or cannot be read. No tag fits those."""
        start = min(max(-position, 0), len(buffer))
        stop = max(min(self.size - position, len(buffer)), start)
        buffer[:start] = 0
        try:
            done = self._read_within(position + start, buffer[start:stop]) if start < stop else 0
        except OSError as error:  # its disk may have gone, and the other shards are there for just that
            if error.errno in _OUT_OF_MEANS:
                raise
            self._note_unreadable(position + start, position + stop)
            done = 0
        buffer[start + done :] = 0

    def _read_within(self, position: int, buffer: Bytes) -> int:
        descriptor = system.open_path(self.path, os.O_RDONLY | system.NO_WAIT)
        try:
            known = self.unreadable.ranges(position, position + len(buffer)) if self.unreadable else []
            if not known:
                try:
                    return read_at(descriptor, position, buffer.data)
                except OSError as error:
                    if error.errno not in system.MEDIUM_ERRORS:
                        raise
            os.lseek(descriptor, position, os.SEEK_SET)
            disk = FailingDisk(descriptor)
            for start, end in known:  # which are not tried again
                disk.unreadable.add(start - position, end - position)
            done = disk.read_carefully(buffer.data, 0)
            for start, end in disk.unreadable.ranges(0, done):
                self._note_unreadable(position + start, position + end)
            return done
        finally:
            os.close(descriptor)

    def _note_unreadable(self, start: int, end: int) -> None:
        self.unreadable = self.unreadable or ErasureMap()
        self.unreadable.add(start, end)


class Holding(NamedTuple):
    """A file holds a shard, with each byte `shift` places later than it should be. Lost or added bytes make two."""

    file: ShardFile
    number: int
    shift: int


class ShardSet:
    """These are the shards that were found of one original, and the other files that were among them."""

    def __init__(self, original: Original) -> None:
        self.original = original
        self.holdings: dict[Holding, None] = {}  # in order
        self.left_out: dict[str, str] = {}  # the reason, by path

    def __str__(self) -> str:
        files = self.files
        ends = " to ".join(dict.fromkeys(file.path for file in (files[0], files[-1])))
        return f"{counted(len(files), 'shard')} ({ends}, for {counted(self.original.size, 'byte')})"

    @property
    def numbers(self) -> set[int]:
        return {holding.number for holding in self.holdings}

    @property
    def files(self) -> list[ShardFile]:
        return list(dict.fromkeys(holding.file for holding in self.holdings))

    @property
    def has_enough(self) -> bool:
        return len(self.numbers) >= self.original.data

    def leave_out(self, other: ShardSet) -> None:
        ours, theirs = self.original, other.original
        if (theirs.digest, theirs.stored_name) == (ours.digest, ours.stored_name):
            kind = f"another split of this file, with --data {theirs.data} --parity {theirs.parity}"
        else:
            kind = "another version of this file" if theirs.name == ours.name else f"another file, {theirs.name}"
        own = set(self.files)
        self.left_out |= {file.path: f"it is a shard of {kind}" for file in other.files if file not in own}


def looks_like_shard(path: str) -> bool:
    """Judge quickly, by the name or by a marker at either end."""
    if path.lower().endswith(SUFFIX):
        return not os.path.isdir(path)
    with suppress(OSError):
        if os.path.isfile(path):
            ends = np.empty((2, LONGEST_HEADER), np.uint8)
            _read_ends(ShardFile(path, os.stat(path)), ends)
            return ends[0].tobytes().startswith(MARKER) or MARKER in ends[1].tobytes()
    return False


def begins_as_shard(path: str) -> bool:
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        return file.read(len(MARKER)) == MARKER
    return False


def files_in(folder: str) -> list[str]:
    return sorted(entry.path for entry in os.scandir(folder) if entry.is_file())


def find_sets(paths: Sequence[str]) -> list[ShardSet]:
    """Return at least one set from these files and directories. The first has most shards, and hears what is none."""
    left_out: dict[str, str] = {}
    files = _files_at(paths, left_out)
    sets: dict[Original, ShardSet] = {}
    for file, position, header in _headers_of(files):
        if isinstance(header, int):
            file.version = header
        elif header.offset - position <= _MOST_CUT_OFF * file.size:
            file.originals.add(header.original)
            if header.original not in sets:
                sets[header.original] = ShardSet(header.original)
            sets[header.original].holdings[Holding(file, header.number, position - header.offset)] = None
    found = sorted(sets.values(), key=lambda each: (-len(each.numbers), not each.has_enough))
    named = set(paths)
    for file in files:
        if file.originals:
            continue
        if file.version:
            left_out[file.path] = f"it is a shard in format version {file.version}, which needs a newer agc"
        elif not _adopt(file, found) and (file.path in named or file.path.lower().endswith(SUFFIX)):
            left_out[file.path] = "it cannot be read" if file.unreadable else _NO_SHARD
    if not found:
        newer = next((file.path for file in files if file.version), None)
        path = newer or next(iter(left_out), paths[0])
        cure = "upgrade agc" if newer else "name the shards that agc split wrote, or their directory"
        raise AgcError(f"{path}: {left_out.get(path, 'it holds no shards')}; {cure}")
    found[0].left_out = left_out
    return found


def one_set(sets: Sequence[ShardSet]) -> ShardSet:
    """Return the set to join, and leave out the others. Which of two whole files is meant would be a guess."""
    same = [each for each in sets if each.original.digest == sets[0].original.digest]
    chosen = next((each for each in same if each.has_enough), sets[0])
    chosen.left_out = sets[0].left_out
    for other in sets:
        if other.has_enough and other not in same and not set(other.files) <= set(chosen.files):
            raise AgcError(f"{chosen} and {other} are of different files or versions; name only the shards of one")
        if other is not chosen:
            chosen.leave_out(other)
    return chosen


def without_strays(sets: Sequence[ShardSet]) -> list[ShardSet]:
    """Return the sets to verify. Too few shards that only stand in the places of a larger set are left out of that."""
    kept: list[ShardSet] = []
    for each in sets:
        host = None if each.has_enough else next((larger for larger in kept if _stands_in(each, larger)), None)
        if host:
            host.leave_out(each)
        else:
            kept.append(each)
    return kept


def _stands_in(strays: ShardSet, host: ShardSet) -> bool:
    files, numbers = set(host.files), host.numbers
    folders = {os.path.dirname(file.path) for file in files}
    number_by_name = {host.original.shard_name(number): number for number in range(host.original.total)}

    def has_a_place(path: str) -> bool:
        folder, name = os.path.split(path)
        return name in number_by_name and (folder in folders or number_by_name[name] not in numbers)

    return all(file in files or has_a_place(file.path) for file in strays.files)


def _files_at(paths: Sequence[str], left_out: dict[str, str]) -> list[ShardFile]:
    files: dict[str, ShardFile] = {}
    real_folders: dict[str, str] = {}  # so that a file which is named twice counts once
    for path in (file for given in paths for file in (files_in(given) if os.path.isdir(given) else [given])):
        try:
            status = os.stat(path)
        except OSError as error:
            left_out[path] = (error.strerror or "it cannot be read").lower()
            continue
        if not stat.S_ISREG(status.st_mode):
            left_out[path] = "it is no ordinary file"
            continue
        folder, name = os.path.split(path)
        if folder not in real_folders:
            real_folders[folder] = os.path.realpath(folder)
        real_path = os.path.realpath(path) if os.path.islink(path) else os.path.join(real_folders[folder], name)
        files.setdefault(real_path, ShardFile(path, status))
    return list(files.values())


def _read_ends(file: ShardFile, ends: Bytes) -> None:
    file.read(0, ends[0])
    file.read(file.size - LONGEST_HEADER, ends[1])


def _headers_of(files: Sequence[ShardFile]) -> Iterator[tuple[ShardFile, int, ShardHeader | int]]:
    """Yield the headers at the ends of each file with their positions, or those further in if an end has none."""
    for batch in batches(files, _FILES_AT_A_TIME):
        ends = np.empty((len(batch), 2, LONGEST_HEADER), np.uint8)
        for file, buffer in zip(batch, ends):
            _read_ends(file, buffer)
        has_header = np.zeros((len(batch), 2), bool)
        for index, header in headers_in(ends.reshape(-1)):
            window, place = divmod(index, LONGEST_HEADER)
            file, is_end = batch[window // 2], window % 2
            has_header.flat[window] = True
            yield file, place + is_end * (file.size - LONGEST_HEADER), header
        for index, is_end in np.argwhere(~has_header).tolist():
            file = batch[index]
            data = np.empty(min(file.size, _SEARCHED), np.uint8)
            start = is_end * (file.size - len(data))
            file.read(start, data)
            inner = list(headers_in(data))
            for place, header in inner[:1] + inner[-1:]:
                yield file, start + place, header


def _adopt(file: ShardFile, sets: Sequence[ShardSet]) -> bool:
    """Add a file without headers to the set that its tags fit. Whole sets try only files named as shards."""
    for each in sets:
        if len(each.numbers) < each.original.total or file.path.lower().endswith(SUFFIX):
            number = _number_by_tags(file, ShardLayout(each.original))
            if number is not None:
                each.holdings[Holding(file, number, 0)] = None
                return True
    return False


def _number_by_tags(file: ShardFile, layout: ShardLayout) -> int | None:
    """Return the number on which two cells agree. A tag exceeds that in shard 0 by K for each cell before."""
    votes: Counter[int] = Counter()
    stripes = min(layout.stripes, file.size // len(layout.span(0)) + 1)
    for stripe in range(0, stripes, -(-stripes // _STRIPES_PROBED)):
        cells, span, height = layout.cells(stripe), layout.span(stripe), len(layout.rows_in(stripe))
        stored, plain = np.empty(len(span), np.uint8), np.empty((height, cells.size), np.uint8)
        file.read(span.start, stored)
        tags, _ = cells.read(stored, layout.positions(stripe, 1), np.arange(height), plain)
        key = int(cells.tags(np.zeros_like(plain[:1])).view("<u4")[0, 0])
        before = (tags.view("<u4") - cells.tags(plain).view("<u4")) * np.uint32(pow(key, -1, 1 << 32))
        votes.update((before[(before % height == 0) & (before < height * layout.original.total)] // height).tolist())
    return next((number for number, count in votes.most_common(1) if count >= 2), None)
