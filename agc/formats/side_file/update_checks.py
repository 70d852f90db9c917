"""What stops an update. New parity over damage would make the damage last for ever."""

from __future__ import annotations

import numpy as np

from agc.formats.side_file.findings import is_exact_copy
from agc.formats.side_file.hidden_names import parked_name
from agc.formats.side_file.index import Index
from agc.formats.side_file.listing import Listing
from agc.formats.side_file.opening import SideFile
from agc.formats.side_file.survey import Survey
from agc.support.errors import AgcError


def refuse_an_empty_place(side: SideFile, listing: Listing) -> None:
    """It is more likely a wrong base, or a disk that is not mounted, than a wish to protect nothing."""
    had_files = any(not entry.is_folder for entry in side.index.entries)
    has_files = any(not entry.is_folder for entry in listing.entries.values())
    if (had_files and not has_files) or (side.index.entries and not listing.entries):
        raise AgcError(f"nothing that {side.path} protects is in {side.folder.path}; check --base, or repair it")


def refuse_damage(survey: Survey, listing: Listing) -> None:
    """Also in a file that has moved, or that is so damaged that only its size and its time give it away."""
    side = survey.side
    for member, finding in survey.findings.items():
        name = side.index.entries[member].name
        own = finding.own
        if own is not None and own.name == parked_name(name):
            raise AgcError(f"a repair was cut short, so nothing was updated; first run agc repair {side.path}")
        if own is not None and own.name in listing.entries and finding.state != "edited":
            if finding.error is not None:
                raise finding.error
            is_read_there = side.reader.origin(member).source == own.name
            if not is_read_there or not is_exact_copy(survey.condition, member, own):
                raise _damaged(side, own.name)
        if (copy := finding.damaged_copy) and copy.name in listing.entries:
            raise AgcError(
                f"{side.folder.path_of(copy.name)} is a damaged copy of {name}, so nothing was updated; "
                f"get that back with agc repair {side.path}, or remove the copy"
            )


def refuse_new_damage(survey: Survey, new: Index) -> None:
    """A file that was right in the survey must have been read the same since."""
    old = survey.side.index
    member_named = {entry.name: member for member, entry in enumerate(new.entries)}
    for member, entry in enumerate(old.entries):
        finding = survey.findings.get(member)
        file = entry if finding is None else None if finding.state == "edited" else finding.own
        if file is not None and file.name in member_named:
            now = new.digests[new.matrix.blocks(new.matrix.whole(member_named[file.name]))]
            if not np.array_equal(now, old.digests[old.matrix.blocks(old.matrix.whole(member))]):
                raise _damaged(survey.side, file.name)


def _damaged(side: SideFile, name: str) -> AgcError:
    return AgcError(f"{side.folder.path_of(name)} is damaged, so nothing was updated; first run agc repair {side.path}")
