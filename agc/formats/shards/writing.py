"""Splitting a file, and writing any number of shards so that none appears before all are complete."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import numpy as np
from blake3 import blake3

from agc.codes.shards import MOST_SHARDS, ShardCode
from agc.formats.shards.format import LONGEST_NAME, Original, ShardLayout
from agc.io import streams, system
from agc.io.atomic import ScratchFolder, name_is_taken
from agc.io.descriptors import read_at
from agc.io.output import identity_at
from agc.io.pipes import Source
from agc.support import threads
from agc.support.arrays import Bytes
from agc.support.errors import AgcError, warn
from agc.support.progress import Progress, begin

_READ_SIZE = 1 << 21
_READS_AHEAD = 3  # while a block is hashed
_NUMBERS_PROBED = 4  # for old shards; listing the directory for each file would make -r quadratic


class ShardTarget(NamedTuple):
    number: int
    path: str
    like: os.stat_result | None  # whose permissions and times it gets
    may_replace: bool


class ShardWriter:
    """This writes the targets stripe by stripe, from any thread. It holds one descriptor for each directory."""

    def __init__(self, layout: ShardLayout, targets: Sequence[ShardTarget], stack: ExitStack) -> None:
        self._layout = layout
        self._folders: dict[str, ScratchFolder] = {}
        self._files: list[tuple[int, ScratchFolder, str]] = []
        for target in targets:
            # A link stays, and the file behind it is replaced.
            path = os.path.realpath(target.path) if target.may_replace and os.path.islink(target.path) else target.path
            folder, name = os.path.split(path)
            if folder not in self._folders:
                self._folders[folder] = stack.enter_context(ScratchFolder(path))
            self._folders[folder].add(name, target.like, target.may_replace)
            self._files.append((target.number, self._folders[folder], name))

    def write(self, stripe: int, spans: Bytes) -> None:
        start = self._layout.span(stripe).start
        for number, folder, name in self._files:
            folder.write_at(name, start, spans[number].data)

    def sync(self, takes_owners: bool = False) -> None:
        for folder in self._folders.values():
            folder.sync(takes_owners)

    def publish(self, replaces_a_set: bool = False) -> None:
        if replaces_a_set:  # halfway through, neither the old set nor the new one may have enough shards in place
            for folder in self._folders.values():
                folder.reveal("new-shards")
        for folder in self._folders.values():
            folder.publish()


def split(
    source: Source, name: str, folder: str, data: int, parity: int, force: bool, progress: Progress | None
) -> tuple[ShardLayout, list[str]]:
    """Write the shards into this directory, and return their layout and their paths."""
    stored_name = system.name_to_bytes(name)
    if not system.is_file_name(name) or len(stored_name) > LONGEST_NAME:
        raise AgcError(f"'{name}' is no file name of up to {LONGEST_NAME} bytes; give --name one without a directory")
    ShardCode(data, parity)  # which refuses wrong numbers before any work is done
    original = Original(data, parity, 0, b"", stored_name)
    paths = [original.shard_path(folder, number) for number in range(original.total)]
    taken = [path for path in paths if os.path.lexists(path)]
    for path in taken:
        _require_replaceable(path, source, force)
    system.make_folders(folder)

    source.refuse_changes()
    with _read_once(source, folder, progress) as (size, digest, again), ExitStack() as stack:
        layout = ShardLayout(original._replace(size=size, digest=digest))
        targets = [ShardTarget(number, path, source.stat, force) for number, path in enumerate(paths)]
        writer = ShardWriter(layout, targets, stack)

        def write(job: tuple[int, Bytes]) -> int:
            stripe, plain = job
            writer.write(stripe, layout.stored(stripe, plain))
            return len(layout.in_file(stripe))

        advance = begin(progress, "splitting", size)
        for done in layout.in_order(write, _stripes_of(layout, again)):
            advance(done)
        writer.sync()
        writer.publish(replaces_a_set=bool(taken))
    if leftover := _leftover(original, folder, paths):
        warn(f"{leftover} and any like it remain from an earlier split; move them away, or join may restore that one")
    return layout, paths


def _leftover(original: Original, folder: str, paths: Sequence[str]) -> str | None:
    """Return a shard of this name that was not replaced, since its split had more shards or other digits."""
    numbers = [*range(_NUMBERS_PROBED), *range(original.total, original.total + _NUMBERS_PROBED)]
    names = (
        original.shard_name(number, digits) for digits in range(2, len(str(MOST_SHARDS)) + 1) for number in numbers
    )
    written = set(paths)
    others = (os.path.join(folder, name) for name in names)
    return next((path for path in others if path not in written and os.path.lexists(path)), None)


def _require_replaceable(path: str, source: Source, force: bool) -> None:
    if not force:
        raise name_is_taken(path)
    if source.descriptor is not None and identity_at(path) == identity_at(source.descriptor) is not None:
        raise AgcError(f"{path} is the input; choose another name or directory")
    if os.path.exists(path) and not os.path.isfile(path):
        raise AgcError(f"{path} is no ordinary file; move it away")


@contextmanager
def _read_once(source: Source, folder: str, progress: Progress | None) -> Iterator[tuple[int, bytes, streams.Readable]]:
    """Yield the size and the digest, on which every tag depends, and the same bytes to be read again."""
    hasher = blake3()
    streams.prime_allocator()
    if source.descriptor is None or source.stat is None or not system.is_on_disk(source.stat):
        advance = begin(progress, "reading", None)
        with tempfile.TemporaryFile(dir=folder or os.curdir) as copy:
            for block in streams.blocks(source, _READ_SIZE):
                hasher.update(block.data)
                copy.write(block.data)
                advance(len(block))
            copy.seek(0)
            yield source.bytes_read, hasher.digest(), copy
        return
    descriptor = source.descriptor
    start = os.lseek(descriptor, 0, os.SEEK_CUR)
    end = max(os.lseek(descriptor, 0, os.SEEK_END), start)

    def read(position: int) -> Bytes:
        block = np.empty(min(_READ_SIZE, end - position), np.uint8)
        return block[: read_at(descriptor, position, block.data)]

    size, advance = 0, begin(progress, "reading", end - start)
    for block in threads.in_order(read, range(start, end, _READ_SIZE), most=_READS_AHEAD):
        hasher.update(block.data)
        size += len(block)
        advance(len(block))
    os.lseek(descriptor, start, os.SEEK_SET)
    yield size, hasher.digest(), source


def _stripes_of(layout: ShardLayout, stream: streams.Readable) -> Iterator[tuple[int, Bytes]]:
    hasher = blake3()
    for stripe in range(layout.stripes):
        plain = layout.new_stripe(stripe)
        data = plain[: layout.original.data].reshape(-1)
        size = streams.fill(stream, data[: len(layout.in_file(stripe))])
        hasher.update(data[:size].data)
        data[size:] = 0
        yield stripe, plain
        del plain, data  # or else a whole stripe would stay in memory while the next is read
    if hasher.digest() != layout.original.digest:
        raise AgcError("two readings of the file differ; try again when nothing is writing to it, or check the disk")
