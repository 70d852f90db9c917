"""Which blocks and sectors of a set are not as the index has them, and what that means for a file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from agc.formats.mending import runs
from agc.formats.side_file import shifts
from agc.formats.side_file.format import Index
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.reading import BATCHES_AT_ONCE, Origin, SetReader, batches
from agc.formats.side_file.report import State
from agc.formats.side_file.sums import BLOCK, DIGEST, SECTOR, Tags, damage_of, digests_of, tags_of
from agc.io.folder import Entry
from agc.support.arrays import Bytes, Mask
from agc.support.progress import Advance
from agc.support.threads import in_order


class Condition:
    """The state of each block and sector, numbered as in the index, with each member read from its origin."""

    def __init__(self, index: Index, reader: SetReader) -> None:
        self.index = index
        self.reader = reader
        self.matrix = index.matrix
        self.is_bad_block = np.zeros(len(index.digests), bool)
        self.damage = np.zeros(len(index.tags), np.uint8)  # for each sector; none in a block that is right
        self.found_tags = index.tags.copy()

    def inspect(self, members: Iterable[int], advance: Advance = lambda count: None) -> None:
        """Read these members, and note what is wrong with them now."""

        def inspect_batch(batch: list[Span]) -> int:
            for span in batch:
                self._inspect(span)
            return sum(span.size for span in batch)

        for count in in_order(inspect_batch, batches(map(self.matrix.whole, members)), BATCHES_AT_ONCE):
            advance(count)

    def _inspect(self, span: Span) -> None:
        data = self.reader.read(span)
        is_bad = self.wrong_blocks(span, data)
        self.is_bad_block[self.matrix.blocks(span)] = is_bad
        sectors = self.matrix.sectors(span)
        expected = self.index.tags[sectors]
        if is_bad is False:
            self.found_tags[sectors] = expected
            self.damage[sectors] = 0
        else:
            self.found_tags[sectors] = tags_of(data)
            self.damage[sectors] = damage_of(data, self.found_tags[sectors], expected)

    def wrong_blocks(self, span: Span, data: Bytes) -> Mask | Literal[False]:
        """Return, for each block of this data, whether its digest fails. A plain False is quicker if none does."""
        found = digests_of(data)
        expected = self.index.digests[self.matrix.blocks(span)]
        if found == expected.tobytes():
            return False
        return (np.frombuffer(found, np.uint8).reshape(-1, DIGEST) != expected).any(axis=1)

    def right_parts(self, span: Span, data: Bytes) -> list[tuple[Span, Bytes]]:
        """Return the runs of blocks that their digests confirm."""
        is_wrong = self.wrong_blocks(span, data)
        if is_wrong is False:
            return [(span, data)]
        parts = [(first * BLOCK, min(end * BLOCK, span.size)) for first, end in runs(~is_wrong).tolist()]
        return [(Span(span.member, span.start + start, span.start + end), data[start:end]) for start, end in parts]

    def read_confirmed(self, spans: Iterable[Span]) -> Iterator[tuple[Span, Bytes]]:
        """Read these spans, and yield the runs of blocks in them that their digests confirm."""

        def read(batch: list[Span]) -> list[tuple[Span, Bytes]]:
            return [part for span in batch for part in self.right_parts(span, self.reader.read(span))]

        for parts in in_order(read, batches(spans), BATCHES_AT_ONCE):
            yield from parts

    def blocks_of(self, members: Iterable[int]) -> Mask:
        is_chosen = np.zeros(len(self.matrix.sizes), bool)
        is_chosen[list(members)] = True
        return np.repeat(is_chosen, np.diff(self.matrix.first_block))

    def members_with(self, is_marked_block: Mask) -> list[int]:
        members = np.searchsorted(self.matrix.first_block, np.flatnonzero(is_marked_block), side="right") - 1
        return np.unique(members).tolist()

    def spans_of(self, member: int, is_marked_block: Mask) -> list[Span]:
        """Return the runs of marked blocks in this member."""
        whole = self.matrix.whole(member)
        found = runs(is_marked_block[self.matrix.blocks(whole)]).tolist()
        return [Span(member, first * BLOCK, min(end * BLOCK, whole.end)) for first, end in found]

    def marked_spans(self, is_marked_block: Mask) -> list[Span]:
        """Return the runs of marked blocks in all members."""
        return [
            span for member in self.members_with(is_marked_block) for span in self.spans_of(member, is_marked_block)
        ]

    def is_right(self, member: int) -> bool:
        return not self.is_bad_block[self.matrix.blocks(self.matrix.whole(member))].any()

    def is_bad_sector(self, member: int) -> Mask:
        return self.damage[self.matrix.sectors(self.matrix.whole(member))] > 0

    def bad_bytes(self, member: int) -> int:
        is_bad = self.is_bad_sector(member)
        short_by = -self.matrix.sizes[member] % SECTOR if is_bad[-1:].any() else 0
        return int(is_bad.sum()) * SECTOR - short_by

    def share_found(self, member: int) -> float:
        """Return the share of good sectors. Those of zeros do not count, since they are found even with no file."""
        is_telling = self.index.tags[self.matrix.sectors(self.matrix.whole(member))] != 0
        if not is_telling.any():
            return float(self.is_right(member))
        return float(np.mean(~self.is_bad_sector(member)[is_telling]))


@dataclass
class Finding:
    """What was found of one entry that is not intact."""

    state: State
    own: Entry | None = None  # the file that is this entry's, under its own name or another
    tags_in_place: Tags | None = None  # of that file's sectors, before any search
    error: OSError | None = None
    doubt: str | None = None  # why the state may be a wrong guess


def is_exact_copy(condition: Condition, member: int, file: Entry) -> bool:
    """Return whether this file, which is the member's origin, has just the member's content."""
    is_in_place = not condition.reader.origin(member).is_shifted
    return file.size == condition.matrix.sizes[member] and is_in_place and condition.is_right(member)


def look_in(condition: Condition, member: int, file: Entry) -> Tags:
    """Make this file the member's origin, wherever in it the sectors stand. Returns its tags in place."""
    condition.reader.origins[member] = Origin(file.name)
    condition.inspect([member])
    return search_within(condition, member, file)


def search_within(condition: Condition, member: int, file: Entry, hints: Sequence[int] = ()) -> Tags:
    """Do what `look_in` does, for a member that has just been inspected in this file."""
    whole = condition.matrix.whole(member)
    sectors = condition.matrix.sectors(whole)
    tags_in_place = condition.found_tags[sectors].copy()
    damage = condition.damage[sectors]
    if damage.any():
        reader = condition.reader
        tags = condition.index.tags[sectors]
        origin = shifts.realign(reader.disk, file.name, file.size, whole.size, tags, damage, hints)
        if origin is not None:
            reader.origins[member] = origin
            condition.inspect([member])
    return tags_in_place
