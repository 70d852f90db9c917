"""Making a side file for a set, or a new one to take the place of the old."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from threading import Lock

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.codes.names import DEFAULT_CODE
from agc.formats.overhead import dimension_for
from agc.formats.side_file import paths
from agc.formats.side_file.format import (
    VERSION,
    VERSION_OF_A_GROUP,
    Index,
    IndexCoding,
    Membership,
    SideFileLayout,
    digest_of,
    pack_head,
    pack_sums,
    size_of_sums,
)
from agc.formats.side_file.listing import Listing, Scope, list_scope
from agc.formats.side_file.matrix import Span, require_suitable, row_length_for
from agc.formats.side_file.opening import locking, parity_origin
from agc.formats.side_file.reading import BATCHES_AT_ONCE, LONGEST_SPAN, Disk, SetReader, batches
from agc.formats.side_file.report import Protected
from agc.formats.side_file.strips import Strips
from agc.formats.side_file.sums import BLOCK
from agc.io.atomic import ScratchFile, remove_leftover
from agc.io.descriptors import write_at
from agc.io.folder import Entry, Folder, folders_above
from agc.io.system import SEPARATORS, is_link, start_writing_back, sync_folder, writing_back
from agc.support.arrays import Bytes, Symbols
from agc.support.errors import AgcError, warn
from agc.support.progress import Advance, Progress, begin
from agc.support.threads import in_order, in_parts

# Writing a side file: its parity, and the headers and the index around it.


class Writer:
    """Call its methods in their order. The descriptor is that of an empty file, open for reading and writing."""

    def __init__(self, index: Index, disk: Disk, descriptor: int, memory: int | None) -> None:
        self._index = index
        self._matrix = matrix = index.matrix
        self._descriptor = descriptor
        self._head = pack_head(index)
        index_size, version = len(self._head) + size_of_sums(matrix), VERSION_OF_A_GROUP if index.group else VERSION
        self._layout = SideFileLayout(index_size, matrix.sizes[matrix.parity], version=version)
        self._parity = parity_origin(descriptor, self._layout)
        self._reader = SetReader(disk, index.entries, matrix, self._parity, index.start)
        self._strips = Strips(self._reader, memory)
        self._parts_of_blocks: dict[Span, dict[int, Bytes]] = {}  # what has been overheard of each, by its start
        self._lock = Lock()  # for those

    def write_parity(self, progress: Progress | None) -> None:
        """Write the parity, and fill in the tags and digests."""
        matrix = self._matrix
        advance = begin(progress, "protecting", matrix.code.k * matrix.row_length)
        if len(self._strips.all) == 1:
            self._write_in_one_pass(self._strips.all[0], advance, None if matrix.is_group else progress)
            return
        for strip in self._strips.all:
            tiles = self._strips.parity(strip, advance)
            in_parts(partial(self._write_rows, strip, tiles), matrix.checks, max(LONGEST_SPAN // len(strip), 1))
            del tiles  # the next strip needs the memory
        # Blocks lie across strips, so they are summed afterwards.
        self._read_and_sum([matrix.whole(matrix.parity)], lambda count: None)
        advance = begin(progress, "summing", sum(matrix.sizes[: matrix.parity]))
        with writing_back(self._descriptor):
            self._read_and_sum(map(matrix.whole, range(matrix.parity)), advance)

    def finish(self) -> SideFileLayout:
        """Write the index and the headers."""
        packed = self._head + pack_sums(self._index)
        layout = replace(self._layout, index_digest=digest_of(packed))
        for position, data in pieces_around_parity(layout, IndexCoding(layout).encode(packed)):
            write_at(self._descriptor, position, data.data)
        return layout

    def _write_in_one_pass(self, strip: range, advance: Advance, progress: Progress | None) -> None:
        """Sum the files as they are read, and then the parity as it is written, which `progress` is told of."""
        matrix = self._matrix
        tiles = self._strips.parity(strip, advance, self._overhear)
        advance = begin(progress, "summing", matrix.sizes[matrix.parity])

        def write(rows: slice) -> int:
            written = self._write_rows(strip, tiles, rows).reshape(-1)
            start = rows.start * len(strip)
            for part, position in self._parity.pieces(start, start + len(written)):
                start_writing_back(self._descriptor, position, position + part.stop - part.start)
            self._overhear(matrix.starts[matrix.parity] + start, written)
            return len(written)

        step = max(LONGEST_SPAN // len(strip), 1)
        parts = (slice(row, row + step) for row in range(0, matrix.checks, step))
        for count in in_order(write, parts, BATCHES_AT_ONCE):
            advance(count)

    def _write_rows(self, strip: range, tiles: dict[range, Symbols], rows: slice) -> Bytes:
        parts = [parity[rows, : len(tile)] for tile, parity in tiles.items()]
        written: Bytes = np.concatenate(parts, axis=1, dtype=np.uint8)
        for row, data in enumerate(written, rows.start):
            start = row * self._matrix.row_length + strip.start
            for part, position in self._parity.pieces(start, start + len(data)):
                write_at(self._descriptor, position, data[part].data)
        return written

    def _overhear(self, position: int, stream: Bytes) -> None:
        """Sum these bytes of the stream. Pieces come in any order, and blocks may lie across both of their ends."""
        for offset, (member, start, end) in self._matrix.spans_at(position, len(stream)):
            data, size = stream[offset : offset + end - start], self._matrix.sizes[member]
            first = min(start + -start % BLOCK, end)
            last = end if end == size else max(end - end % BLOCK, first)
            if start < first:
                self._sum_part(member, start, data[: first - start])
            if first < last:
                self._index.put_sums(Span(member, first, last), data[first - start : last - start])
            if last < end:
                self._sum_part(member, last, data[last - start :])

    def _sum_part(self, member: int, start: int, data: Bytes) -> None:
        """Keep a part of a block, and sum the block if that was its last."""
        first = start - start % BLOCK
        block = Span(member, first, min(first + BLOCK, self._matrix.sizes[member]))
        with self._lock:
            parts = self._parts_of_blocks.setdefault(block, {})
            parts[start] = data.copy()
            if sum(map(len, parts.values())) < block.size:
                return
            del self._parts_of_blocks[block]
        self._index.put_sums(block, np.concatenate([parts[start] for start in sorted(parts)]))

    def _read_and_sum(self, spans: Iterable[Span], advance: Advance) -> None:
        def sum_batch(batch: list[Span]) -> int:
            for span in batch:
                self._index.put_sums(span, self._reader.read(span))
            return sum(span.size for span in batch)

        for count in in_order(sum_batch, batches(spans), BATCHES_AT_ONCE):
            advance(count)


def pieces_around_parity(layout: SideFileLayout, index_rows: Bytes) -> Iterator[tuple[int, Bytes]]:
    """Yield the rows of the index and then the headers, each with its position."""
    for band, row in enumerate(index_rows):
        yield layout.band_position(band), row
    for copy, header in enumerate(layout.headers()):
        yield layout.header_position(copy), header


_FRAMING = 1.00206  # the factor that tags and digests add once they are coded, to data and parity alike
_LEAST_OVERHEAD = 0.01
# Beyond these, one side file takes over 500 MB of memory, and its reads grow short.
_MANY_BYTES = 30 * 10**9
_MANY_ENTRIES = 200_000


def code_for(overhead: float) -> Code:
    """Return the strongest code whose side file is at most this share of a large set."""
    return registry.code(f"hermitian:q=16,k={dimension_for(overhead, _LEAST_OVERHEAD, _FRAMING)}")


def protect(
    roots: Sequence[str],
    output: str | None = None,
    *,
    base: str | None = None,
    code: Code | None = None,
    exclude: Sequence[str] = (),
    memory: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Protected:
    """Write the side file of these files and folders. `force` lets it replace a file."""
    output = output_for(roots, output)
    if paths.is_archive(output):
        raise AgcError(f"{output} holds groups; add --update to take in changes, or --groups")
    check_output(output, roots, force)
    base = paths.base_of(output, base)
    scope = Scope(names_of_roots(base, roots), list(exclude))
    code = code or registry.code(DEFAULT_CODE)
    with locking(output, base, "protect", progress), Folder(base) as folder:
        remove_leftover(os.path.realpath(output))  # or a side file within its own set would take that in
        listing = list_set(folder, scope, output)
        entries = list(listing.entries.values())
        if len(entries) > _MANY_ENTRIES or sum(entry.size for entry in entries) > _MANY_BYTES:
            warn("one side file is slow for so large a set, and each update reads all of it; consider --groups")
        with new_side_file(output, folder, scope, entries, code, memory, progress) as new:
            if not new.scratch.publish(os.path.realpath(output), force):
                raise _name_is_taken(output)
    return summary_of(listing, output, new.layout.size, code)


def output_for(roots: Sequence[str], output: str | None) -> str:
    """Return the path of the side file, after checking that there is something to protect."""
    if not roots:
        raise AgcError("there is nothing to protect; name a file or a directory")
    if output is None and len(roots) > 1:
        raise AgcError("several paths make one set, which needs a name; give one with -o")
    for path in roots:
        os.lstat(path)
    return paths.beside(roots[0]) if output is None else output


def check_output(output: str, roots: Sequence[str], force: bool) -> None:
    if not os.path.lexists(output):
        return
    if not os.path.isfile(output) and not paths.is_archive(output):
        raise AgcError(f"{output} is not an ordinary file; name the side file with -o")
    if any(os.path.exists(path) and os.path.samefile(output, path) for path in roots):
        raise AgcError(f"{output} is to be protected, so it cannot be the side file; name another with -o")
    if not force:
        raise _name_is_taken(output)


def _name_is_taken(output: str) -> AgcError:
    return AgcError(f"{output} exists; add --update to take in changes, or --force to replace it unchecked")


def names_of_roots(base: str, roots: Sequence[str]) -> list[str]:
    """Return the names of the paths within the base, without those that lie in another."""
    names = []
    for path in roots:
        if is_link(path.rstrip(SEPARATORS)):
            raise AgcError(f"{path} is a symbolic link, and those are not followed; name what it leads to")
        if not os.path.isfile(path) and not os.path.isdir(path):
            raise AgcError(f"{path} is neither a file nor a directory; use agc encode for a stream or a device")
        name = paths.name_within(base, path)
        if name is None:
            raise AgcError(f"{path} is outside {base}, from which names are stored; give --base a directory above it")
        names.append(name)
    chosen = set(names)
    return [name for name in sorted(chosen) if chosen.isdisjoint(folders_above(name))]


def list_set(folder: Folder, scope: Scope, output: str) -> Listing:
    """Return what belongs to the set of this side file now."""
    return list_scope(folder, scope, paths.name_within(folder.path, os.path.realpath(output))).complete()


@dataclass
class NewSideFile:
    """A side file that is complete and on the disk, and still has its scratch name."""

    scratch: ScratchFile
    index: Index
    layout: SideFileLayout


@contextmanager
def new_side_file(
    output: str,
    folder: Folder,
    scope: Scope,
    entries: list[Entry],
    code: Code,
    memory: int | None,
    progress: Progress | None,
    group: Membership | None = None,
) -> Iterator[NewSideFile]:
    """Yield the side file of these entries. It is removed again unless the caller publishes it."""
    require_suitable(code)
    row_length = row_length_for(code, sum(entry.size for entry in entries))
    index = Index.without_sums(scope, entries, code, row_length, group)
    real_output = os.path.realpath(output)
    scratch = None
    try:
        scratch = ScratchFile(real_output)
        writer = Writer(index, Disk(folder, is_strict=True), scratch.file.fileno(), memory)
        writer.write_parity(progress)
        _refuse_changes(folder, index.whole_entries)
        layout = writer.finish()
        scratch.finish_with(permissions_for(entry.permissions for entry in entries))
        scratch.sync_and_close()
        yield NewSideFile(scratch, index, layout)
    except OSError as error:
        if scratch is None or error.filename is None:
            error.filename = output
        raise
    finally:
        if scratch is not None:
            scratch.remove()
    sync_folder(os.path.dirname(real_output))


def summary_of(listing: Listing, side_file: str, side_size: int, code: Code) -> Protected:
    sizes = [entry.size for entry in listing.entries.values() if not entry.is_folder]
    return Protected(side_file, side_size, code.name, len(sizes), sum(sizes), listing.skipped)


def permissions_for(of_entries: Iterable[int]) -> int:
    """Return those that every entry has. Parity gives away small files whole."""
    owner = 0o600
    others = 0o066
    for permissions in of_entries:
        others &= permissions
    return owner | others


def _refuse_changes(folder: Folder, entries: list[Entry]) -> None:
    """Refuse a file that has changed. A writer may put its modification time back, but not its change time."""
    for entry in entries:
        if not entry.is_folder and folder.file(entry.name) != entry:
            raise AgcError(
                f"{folder.path_of(entry.name)} changed while it was read; try again when nothing writes to it"
            )
