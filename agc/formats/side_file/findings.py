"""What was found of one entry that is not intact."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from agc.formats.side_file import search
from agc.formats.side_file.condition import Condition
from agc.formats.side_file.listing import Entry
from agc.formats.side_file.reading import Origin
from agc.formats.side_file.report import State
from agc.formats.side_file.sums import Tags


@dataclass
class Finding:
    state: State
    own: Entry | None = None  # the file that is this entry's, under its own name or another
    tags_in_place: Tags | None = None  # of that file's sectors, before any search
    error: OSError | None = None
    doubt: str | None = None  # why the state may be a wrong guess


def is_exact_copy(condition: Condition, member: int, file: Entry) -> bool:
    """For the file that is the member's origin."""
    is_in_place = not condition.reader.origin(member).is_shifted
    return file.size == condition.matrix.sizes[member] and is_in_place and condition.is_right(member)


def look_in(condition: Condition, member: int, file: Entry) -> Tags:
    """Make this file the member's origin, wherever in it the sectors stand. Returns its tags in place."""
    condition.reader.origins[member] = Origin(file.name)
    condition.inspect([member])
    return search_within(condition, member, file)


def search_within(condition: Condition, member: int, file: Entry, hints: Sequence[int] = ()) -> Tags:
    """The same, for a member that has just been inspected in this file."""
    whole = condition.matrix.whole(member)
    sectors = condition.matrix.sectors(whole)
    tags_in_place = condition.found_tags[sectors].copy()
    harm = condition.harm[sectors]
    if harm.any():
        reader = condition.reader
        tags = condition.index.tags[sectors]
        origin = search.realign(reader.disk, file.name, file.size, whole.size, tags, harm, hints)
        if origin is not None:
            reader.origins[member] = origin
            condition.inspect([member])
    return tags_in_place
