"""A set that was renamed together with its side file, as from photos and photos.agp to 2024 and 2024.agp."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from agc.formats.side_file import places
from agc.formats.side_file.folder import Folder
from agc.formats.side_file.index import Index
from agc.formats.side_file.listing import Entry, lookalikes_among
from agc.formats.side_file.timestamps import rounding_between

_SAMPLE = 100  # files


def under_present_name(index: Index, folder: Folder, side_file: str) -> Index:
    """The index with the new names, if its one root is gone and the side file stands beside its likeness."""
    new_root = places.name_within(folder.path, side_file.removesuffix(places.SUFFIX))
    if len(index.scope.roots) != 1 or not new_root or not side_file.endswith(places.SUFFIX):
        return index
    (root,) = index.scope.roots
    with suppress(OSError):
        if root != new_root and folder.status(root) is None:
            entries = [entry._replace(name=new_root + entry.name.removeprefix(root)) for entry in index.entries]
            if _are_mostly_there(entries, folder):
                lookalikes = lookalikes_among(entry.name for entry in entries)
                scope = replace(index.scope, roots=[new_root], lookalikes=lookalikes)
                return replace(index, scope=scope, entries=entries)
    return index


def _are_mostly_there(entries: list[Entry], folder: Folder) -> bool:
    """By their sizes and their times. The name of a side file proves nothing, and a repair would write there."""
    files = [entry for entry in entries if not entry.is_folder]
    sample = files[:: len(files) // _SAMPLE + 1]
    alike = 0
    for entry in sample:
        found = folder.file(entry.name)
        if found is not None and found.size == entry.size:
            alike += rounding_between(found.modified, entry.modified) is not None
    return 2 * alike > len(sample)
