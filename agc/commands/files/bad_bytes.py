"""The bytes of an input that are known to be bad: by an erasure map, or because they cannot be read."""

from __future__ import annotations

import stat

from agc.commands.files.run import FileRun
from agc.io.bad_sectors import ErasureMap, FailingDisk, read_map
from agc.io.pipes import Source, open_source
from agc.support.errors import AgcError


def load_bad_bytes(map_path: str | None, files: FileRun) -> ErasureMap | None:
    """What --erasure-map says about the one input of this run, or None without that option."""
    if map_path is None:
        return None
    if len(files.inputs) > 1:
        raise AgcError("an erasure map describes one file; decode the files one at a time")
    with open_source(map_path) as source:
        try:
            return read_map(source)
        except AgcError as error:
            raise AgcError(f"{map_path}: {error}") from None


def as_disk(source: Source, bad_bytes: ErasureMap | None) -> FailingDisk | None:
    """The input as a disk whose bad sectors can be passed over, if it is a file or a block device."""
    if source.descriptor is None or source.stat is None:
        return None
    # The files of /proc and /sys claim to be empty, and cannot be read by position.
    is_file = stat.S_ISREG(source.stat.st_mode) and source.stat.st_size > 0
    if not is_file and not stat.S_ISBLK(source.stat.st_mode):
        return None
    return FailingDisk(source.descriptor, bad_bytes, source.count)
