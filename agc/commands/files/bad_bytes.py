"""The erasure map that goes with an input."""

from __future__ import annotations

from agc.commands.files.run import FileRun
from agc.commands.files.source import open_source
from agc.formats.erasure_map import ErasureMap
from agc.formats.map_file import read_map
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
