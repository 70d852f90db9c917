"""Built tables and compiled kernels in the user's cache folder.

The cache only saves time. An entry that is missing, damaged, stale, read-only or raced is simply built again, and so
is everything if there is no folder that only this user can change. cache_entries.py has the files themselves.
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

from agc.support import fingerprints, trust

if TYPE_CHECKING:
    from numpy import ndarray

# The files in a cache folder: reading one, writing one, and dropping those that were used longest ago.
#
# An entry is a marker, a checksum of key and payload, and the payload. Its modification time says when it was last
# used.
# The folder may hold other files too, so only one with an entry's name and marker is ever deleted.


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
# A link could lead out of the folder, and opening a pipe would wait. Windows has neither flag.
_PLAIN_FILES_ONLY = getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0)

_room: dict[Path, int] = {}  # by folder, the bytes that this process may still add before it looks again


def read(folder: Path, key: str) -> bytes | None:
    """None if the entry is damaged. Raises OSError if it is missing, or if another user could have written it."""
    path = _path(folder, key)
    with open(path, "rb", opener=_open_plain_file) as file:
        status = os.fstat(file.fileno())
        trust.check(path, status)
        if not stat.S_ISREG(status.st_mode):
            return None
        head = file.read(len(_MARKER) + _DIGEST_SIZE)
        payload = file.read()
    if head != _head(key, payload):
        return None
    if abs(time.time() - status.st_mtime) > _SECONDS_BETWEEN_MARKS:
        with contextlib.suppress(OSError):  # the cache may be read-only
            os.utime(path)
    return payload


def write(folder: Path, key: str, payload: bytes) -> None:
    """The entry appears whole or not at all. Raises OSError."""
    head = _head(key, payload)
    size = _size_on_disk(len(head) + len(payload))
    if size > MOST_BYTES:
        return
    # It is named like an entry, so that it is dropped in its turn if this process is killed.
    scratch = folder / (os.urandom(_NAME_SIZE).hex() + _SUFFIX)
    if size > _room.get(folder, 0):
        _room[folder] = max(size, int(_SPARE_SHARE * MOST_BYTES))
        _shrink(folder, MOST_BYTES - _room[folder])
    _room[folder] -= size
    try:
        with open(scratch, "xb", opener=_open_plain_file) as file:
            file.write(head)
            file.write(payload)
        scratch.replace(_path(folder, key))
    finally:
        scratch.unlink(missing_ok=True)


def _path(folder: Path, key: str) -> Path:
    return folder / (blake3(key.encode()).hexdigest(_NAME_SIZE) + _SUFFIX)


def _head(key: str, payload: bytes) -> bytes:
    return _MARKER + blake3(key.encode()).update(payload).digest(_DIGEST_SIZE)


def _open_plain_file(path: str, flags: int) -> int:
    return os.open(path, flags | _PLAIN_FILES_ONLY, _MODE)


def _size_on_disk(size: int) -> int:
    return -(-size // _BLOCK) * _BLOCK


def sizes(folder: Path) -> list[int]:
    """Of each entry, on the disk."""
    return [size for _, size, _ in _listing(folder)]


def clear_folder(folder: Path) -> None:
    _shrink(folder, most_bytes=0)


def _listing(folder: Path) -> list[tuple[float, int, str]]:
    """For each entry: when it was last used, its size on the disk, and its name."""
    entries = []
    for name in filter(re.compile(_NAME).fullmatch, os.listdir(folder)):
        with contextlib.suppress(OSError):
            status = os.lstat(os.path.join(folder, name))
            entries.append((status.st_mtime, _size_on_disk(status.st_size), name))
    return entries


def _shrink(folder: Path, most_bytes: int) -> None:
    """Keep the entries that were used last, as far as they fit. Other processes may be doing the same."""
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


# Called before work that a cache would spare, with the reason to tell a terminal.
on_miss: list[Callable[[str], None]] = []


def announce_wait(reason: Callable[[], str]) -> None:
    for notify in list(on_miss):
        notify(reason())


def folder() -> Path:
    """It is made if need be. Raises OSError if there is none that is safe to use."""
    if chosen := os.environ.get("AGC_CACHE_DIR"):
        return trust.make_folder(Path(chosen))
    from platformdirs import user_cache_path

    # Without a home, platformdirs raises, or in older versions leaves the ~ in the path.
    with contextlib.suppress(RuntimeError, KeyError):
        usual = user_cache_path("agc")
        if usual.is_absolute():
            return trust.make_folder(usual)
    raise OSError(errno.ENOENT, "There is no home folder")


def cause_of(error: OSError) -> str:
    """Why `folder` found none."""
    return ": ".join(filter(None, [error.filename, str(error.strerror).lower()]))


def reason_for_waiting() -> str:
    """One line for a user whose run has missed the cache."""
    try:
        path = folder()
        if not os.access(path, os.W_OK | os.X_OK):
            raise OSError(errno.EACCES, "It cannot be written", str(path))
    except OSError as error:
        cure = "set AGC_CACHE_DIR to a folder of your own"
        return f"every run compiles afresh, for want of a cache ({cause_of(error)}); {cure}"
    return "first use: compiling and building tables; later runs start at once"


def load(key: str) -> bytes | None:
    """What was stored under the key, or None if it has to be built."""
    with contextlib.suppress(OSError):
        payload = read(folder(), key)
        if payload is not None:
            return payload
    announce_wait(reason_for_waiting)
    return None


def has(key: str) -> bool:
    """Say whether something is stored under the key. Nothing is announced if it is not."""
    with contextlib.suppress(OSError):
        return read(folder(), key) is not None
    return False


def clear() -> None:
    """Delete every entry, if the cache can be written."""
    with contextlib.suppress(OSError):
        clear_folder(folder())


def store(key: str, payload: bytes) -> None:
    """Keep the payload for later runs, if the cache can be written."""
    with contextlib.suppress(OSError):
        write(folder(), key, payload)


def tables(key: str, build: Callable[[], Sequence[ndarray]]) -> list[ndarray]:
    """The arrays that `build` returns, made contiguous, or the same from the cache. The key names what they are."""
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
