"""What the user has said about files."""

from __future__ import annotations

from typing import NamedTuple


class Selection(NamedTuple):
    """The options that say which files to read, and where the results go."""

    paths: tuple[str, ...] = ()  # files or folders; with none, and no `files_from`, standard input is read
    recursive: bool = False
    files_from: str | None = None  # a file that lists more paths
    erasure_map: str | None = None  # read by the command, and named here so that no result replaces it
    output: str | None = None  # a file or a folder; with None, the command chooses
    report: str | None = None  # where to write a JSON line for each file
    force: bool = False
    quiet: bool = False
