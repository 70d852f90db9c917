"""Taking good sectors from another copy of a set, which is only read. The parity then has only the rest to do."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from agc.algebra.integers import ceil_div
from agc.formats.mending import runs
from agc.formats.side_file.condition import Condition, search_within
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.opening import SideFile, read_side_file
from agc.formats.side_file.reading import Disk, Origin, SetReader
from agc.formats.side_file.recover import Corrected, Deliver, Recovery, recover
from agc.formats.side_file.sums import BLOCK, SECTOR, Damage, by_sector
from agc.io.folder import Folder
from agc.support.arrays import Bytes, Mask
from agc.support.errors import AgcError
from agc.support.progress import Progress


@contextmanager
def other_copy(path: str | None, base: Folder, roots: Sequence[str], output: str | None) -> Iterator[Folder | None]:
    """Yield the base of the copy, if one is named."""
    if path is None:
        yield None
        return
    if not os.path.isdir(path):
        raise AgcError(f"{path} is not a directory; give --from the one that holds the copy of {roots[0] or 'the set'}")
    if any(each and os.path.exists(each) and os.path.samefile(path, each) for each in (base.path, output)):
        raise AgcError(f"{path} is where this repair writes; give --from another copy of the set")
    with Folder(path) as folder:
        if not any(map(folder.status, roots)):
            raise AgcError(f"there is no {folder.path_of(roots[0])}; give --from the directory that holds the copy")
        yield folder


def recover_with_copy(
    copy: Folder,
    side: SideFile,
    own: Condition,
    is_wanted: Mask,
    deliver: Deliver | None,
    memory: int | None,
    progress: Progress | None,
) -> Recovery:
    """Do what `recover` does, with each bad sector read from the copy if it is better there."""
    if not is_wanted.any():
        return recover(own, is_wanted, deliver, memory, progress)
    index, matrix = side.index, side.index.matrix
    members = own.members_with(own.is_bad_block)

    def deliver_over_own(span: Span, data: Bytes) -> None:
        as_read = own.reader.read(span)  # which is what a write destroys
        if deliver is not None:
            deliver(Corrected(span, data, as_read, by_sector(as_read != data)))

    with _parity_in(copy, side) as parity:
        theirs = Condition(index, SetReader(Disk(copy, is_strict=False), index.entries, matrix, parity, index.start))
        theirs.inspect(members)
        is_taken = np.zeros(len(index.tags), bool)
        for member in members:
            is_taken[matrix.sectors(matrix.whole(member))] = _better_sectors(own, theirs, member)
        both = Condition(index, _Overlay(own.reader, theirs.reader, is_taken))
        both.inspect(members)

        is_left = is_wanted.copy()
        for span, data in both.read_confirmed(both.marked_spans(is_wanted & ~both.is_bad_block)):
            deliver_over_own(span, data)
            is_left[matrix.blocks(span)] = False
        return recover(both, is_left, lambda corrected: deliver_over_own(*corrected[:2]), memory, progress)


@contextmanager
def _parity_in(copy: Folder, side: SideFile) -> Iterator[Origin]:
    """Yield where the copy's parity is, if it has the same side file in the same place."""
    origin = Origin(None)
    with ExitStack() as stack:
        with suppress(OSError, AgcError):
            name = side.name or os.path.basename(side.path)
            file = stack.enter_context(open(copy.open_file(name, os.O_RDONLY), "rb", buffering=0))
            theirs = read_side_file(copy.path_of(name), file.fileno(), copy)
            if theirs.layout == side.layout:
                origin = theirs.reader.origin(side.index.matrix.parity)
        yield origin


def _better_sectors(own: Condition, theirs: Condition, member: int) -> Mask:
    """Return which sectors of this member to take from the copy."""
    index, matrix = own.index, own.matrix
    has_its_size = True
    if member != matrix.parity:
        entry, file = index.whole_entries[member], None
        with suppress(OSError):
            file = theirs.reader.disk.folder.file(entry.name)
        if file is not None and entry.size == matrix.sizes[member]:  # a part is looked for only in its place
            search_within(theirs, member, file)
        has_its_size = file is not None and file.size == entry.size
    sectors, blocks = matrix.sectors(matrix.whole(member)), matrix.blocks(matrix.whole(member))
    damage, their_damage = own.damage[sectors], theirs.damage[sectors]
    is_better_block = own.is_bad_block[blocks] & ~theirs.is_bad_block[blocks]
    # A sector with some errors is better than a blank, unless the copy is another version of the file.
    is_better = (their_damage < damage) & ((their_damage == Damage.NONE) | has_its_size)
    return is_better | np.repeat(is_better_block, BLOCK // SECTOR)[: len(damage)]


class _Overlay(SetReader):
    """Reads the set, but takes some sectors from the copy."""

    def __init__(self, own: SetReader, theirs: SetReader, is_taken: Mask) -> None:
        super().__init__(own.disk, [], own.matrix, Origin(None))
        self._own = own
        self._theirs = theirs
        self._is_taken = is_taken

    def read_into(self, span: Span, buffer: Bytes) -> None:
        self._own.read_into(span, buffer)
        first = span.start // SECTOR
        is_taken = self._is_taken[self.matrix.first_sector[span.member] :][first : ceil_div(span.end, SECTOR)]
        for start, end in (SECTOR * (first + runs(is_taken))).tolist() if is_taken.any() else ():
            part = Span(span.member, max(start, span.start), min(end, span.end))
            self._theirs.read_into(part, buffer[part.start - span.start : part.end - span.start])
