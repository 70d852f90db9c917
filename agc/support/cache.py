"""The cache keeps built tables and compiled kernels in a directory of the user's.

It only saves time. An entry that is missing, damaged, stale, read-only or raced is simply built again, and so is
everything if there is no directory that only this user can change.

An entry is a file with a marker, a checksum of key and payload, and the payload. Its modification time says when it
was last used. The directory may hold other files too, so a name alone never gets a file deleted as an entry.
"""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
import stat
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from blake3 import blake3

from agc.io import system
from agc.support import fingerprints, trust

if TYPE_CHECKING:
    from numpy import ndarray

# About ten times what one version needs for all the codes and decoders in its tests.
MOST_BYTES = 512 << 20
# Looking at every entry takes time, so it is done at a process's first write, and frees this share for later ones.
_SPARE_SHARE = 1 / 8
_BLOCK = 4096  # bytes that even the smallest file takes on a disk
_SECONDS_BETWEEN_MARKS = 3600  # of an entry's use, so that a warm run seldom writes anything

_MARKER = b"agc cache entry\n"
_DIGEST_SIZE = 32  # bytes of the checksum
_NAME_SIZE = 16  # bytes of the digest that names an entry; a clash would only fail the checksum
_SUFFIX = ".agc-cache"
_NAME = rf"[0-9a-f]{{{2 * _NAME_SIZE}}}{re.escape(_SUFFIX)}"
_MODE = 0o644  # others may read a cache that was filled for them, and no umask lets them write it

_room: dict[Path, int] = {}  # by directory, the bytes that this process may still add before it looks again


# Called before work that a cache would spare, with the reason to tell a terminal.
on_miss: list[Callable[[str], None]] = []


def tables(key: str, build: Callable[[], Sequence[ndarray]]) -> list[ndarray]:
    """Return the arrays that `build` makes, contiguous, or the same from the cache. The key names what they are."""
    import numpy as np

    key = f"{key} {fingerprints.of_tables(build)}"
    payload = load(key)
    if payload is not None:
        stream = io.BytesIO(payload)
        arrays = []
        while stream.tell() < len(payload):
            arrays.append(np.load(stream, allow_pickle=False))
        return arrays
    arrays = [np.ascontiguousarray(array) for array in build()]
    stream = io.BytesIO()
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    store(key, stream.getvalue())
    return arrays


def load(key: str) -> bytes | None:
    """Return what was stored under the key, or None if it has to be built."""
    payload = _read(key)
    if payload is None:
        announce_wait(reason_for_waiting)
    return payload


def has(key: str) -> bool:
    """Return whether something is stored under the key. Nothing is announced if it is not."""
    return _read(key) is not None


def store(key: str, payload: bytes) -> None:
    """Keep the payload for later runs, if the cache can be written."""
    from agc.io.atomic import ScratchFile  # a warm run writes nothing

    head = _head(key, payload)
    size = _size_on_disk(len(head) + len(payload))
    if size > MOST_BYTES:
        return
    with contextlib.suppress(OSError):
        path = _path(folder(), key)
        _make_room(path.parent, size)
        with ScratchFile(str(path), _MODE) as scratch:
            # It is not synced, since the checksum shows an entry that a power cut has spoilt.
            with scratch.file as file:
                file.write(head)
                file.write(payload)
            scratch.publish(str(path), replace=True)


def announce_wait(reason: Callable[[], str]) -> None:
    for notify in list(on_miss):
        notify(reason())


def folder() -> Path:
    """Return the cache's directory, which is made if need be. Raise OSError if there is none that is safe to use."""
    if chosen := os.environ.get("AGC_CACHE_DIR"):
        return trust.make_folder(Path(chosen))
    from platformdirs import user_cache_path

    # Without a home, platformdirs raises, or in older versions leaves the ~ in the path.
    with contextlib.suppress(RuntimeError, KeyError):
        usual = user_cache_path("agc")
        if usual.is_absolute():
            return trust.make_folder(usual)
    raise OSError(errno.ENOENT, "There is no home directory")


def cause_of(error: OSError) -> str:
    """Return why `folder` found none."""
    return ": ".join(filter(None, [error.filename, str(error.strerror).lower()]))


def reason_for_waiting() -> str:
    """Return one line for a user whose run has missed the cache."""
    try:
        path = folder()
        if not os.access(path, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, "It cannot be written", str(path))
    except OSError as error:
        cure = "set AGC_CACHE_DIR to a directory of your own"
        return f"every run compiles afresh, for want of a cache ({cause_of(error)}); {cure}"
    return "first use: compiling and building tables; later runs start at once"


# The files of the entries.


def _read(key: str) -> bytes | None:
    """Return the payload, or None if the entry is missing or damaged, or if another user could have written it."""
    try:
        path = _path(folder(), key)
        with open(path, "rb", opener=_open_plain_file) as file:
            status = os.fstat(file.fileno())
            trust.check(path, status)
            if not stat.S_ISREG(status.st_mode):
                return None
            head = file.read(len(_MARKER) + _DIGEST_SIZE)
            payload = file.read()
    except OSError:
        return None
    if head != _head(key, payload):
        return None
    if abs(time.time() - status.st_mtime) > _SECONDS_BETWEEN_MARKS:
        with contextlib.suppress(OSError):  # the cache may be read-only
            os.utime(path)
    return payload


def _path(folder: Path, key: str) -> Path:
    return folder / (blake3(key.encode()).hexdigest(_NAME_SIZE) + _SUFFIX)


def _head(key: str, payload: bytes) -> bytes:
    return _MARKER + blake3(key.encode()).update(payload).digest(_DIGEST_SIZE)


def _open_plain_file(path: str, flags: int) -> int:
    # A link could lead out of the directory, and opening a pipe would wait.
    return os.open(path, flags | system.NO_FOLLOW | system.NO_WAIT)


def _size_on_disk(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK


# Dropping the entries that were used longest ago.


def clear() -> None:
    """Delete every entry, if the cache can be written."""
    with contextlib.suppress(OSError):
        clear_folder(folder())


def clear_folder(folder: Path) -> None:
    _shrink(folder, most_bytes=0)


def sizes(folder: Path) -> list[int]:
    """Return the size of each entry on the disk."""
    return [size for _, size, _ in _listing(folder)]


def _listing(folder: Path) -> list[tuple[float, int, str]]:
    """Return for each entry when it was last used, its size on the disk, and its name."""
    entries = []
    for name in filter(re.compile(_NAME).fullmatch, os.listdir(folder)):
        with contextlib.suppress(OSError):
            status = os.lstat(os.path.join(folder, name))
            entries.append((status.st_mtime, _size_on_disk(status.st_size), name))
    return entries


def _make_room(folder: Path, size: int) -> None:
    if size > _room.get(folder, 0):
        _room[folder] = max(size, int(_SPARE_SHARE * MOST_BYTES))
        _shrink(folder, MOST_BYTES - _room[folder])
    _room[folder] -= size


def _shrink(folder: Path, most_bytes: int) -> None:
    """Keep the entries that were used last, as far as they fit. Other processes may be doing the same."""
    from agc.io.atomic import remove_leftovers_in

    remove_leftovers_in(str(folder))
    total = 0
    for _, size, name in sorted(_listing(folder), reverse=True):
        total += size
        if total > most_bytes:
            with contextlib.suppress(OSError):
                _delete_if_marked(folder / name)


def _delete_if_marked(path: Path) -> None:
    with open(path, "rb", opener=_open_plain_file) as file:
        is_marked = file.read(len(_MARKER)) == _MARKER
    if is_marked:
        path.unlink()
