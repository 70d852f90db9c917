"""Giving complete files their names, so that not even a power cut leaves a name without its data."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from agc.support.errors import AgcError
from agc.support.scratch import ScratchFile
from agc.support.syncing import sync_folder, sync_together


@dataclass
class Finished:
    """A complete file that still has its scratch name."""

    scratch: ScratchFile
    path: str  # as the user knows it
    real_path: str
    may_replace: bool
    error: AgcError | OSError | None = None  # why it could not be published


def name_is_taken(path: str) -> AgcError:
    return AgcError(f"{path} exists; add --force to replace it, or choose another name with -o")


def publish(files: Sequence[Finished]) -> None:
    """Sync the data, give the names, and sync the folders. A file for which a step fails gets its `error`.

    Each step is taken for all files before the next, which lets the disk do the work of many at once.
    """
    try:
        sync_together(_sync, files)
        for file in _without_errors(files):
            with _noting_errors([file]):
                if not file.scratch.publish(file.real_path, file.may_replace):
                    file.error = name_is_taken(file.path)
    finally:
        for file in files:
            file.scratch.remove()
    for folder, files_in_folder in _by_folder(_without_errors(files)).items():
        with _noting_errors(files_in_folder):
            sync_folder(folder)


def _sync(file: Finished) -> None:
    with _noting_errors([file]):
        file.scratch.sync_and_close()


def _without_errors(files: Sequence[Finished]) -> list[Finished]:
    return [file for file in files if file.error is None]


def _by_folder(files: Sequence[Finished]) -> dict[str, list[Finished]]:
    folders: dict[str, list[Finished]] = {}
    for file in files:
        folders.setdefault(os.path.dirname(file.real_path), []).append(file)
    return folders


@contextmanager
def _noting_errors(files: Sequence[Finished]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        for file in files:
            file.error = OSError(error.errno, error.strerror, file.path)  # with the name that the user knows
