"""Built tables and compiled kernels in the user's cache folder.

The cache only saves time. An entry that is missing, damaged, stale, read-only or raced is simply built again, and so
is everything if there is no folder that only this user can change. cache_entries.py has the files themselves.
"""

from __future__ import annotations

import contextlib
import errno
import io
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from agc.support import cache_entries, fingerprints, trust

if TYPE_CHECKING:
    from numpy import ndarray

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
        payload = cache_entries.read(folder(), key)
        if payload is not None:
            return payload
    announce_wait(reason_for_waiting)
    return None


def has(key: str) -> bool:
    """Say whether something is stored under the key. Nothing is announced if it is not."""
    with contextlib.suppress(OSError):
        return cache_entries.read(folder(), key) is not None
    return False


def clear() -> None:
    """Delete every entry, if the cache can be written."""
    with contextlib.suppress(OSError):
        cache_entries.clear(folder())


def store(key: str, payload: bytes) -> None:
    """Keep the payload for later runs, if the cache can be written."""
    with contextlib.suppress(OSError):
        cache_entries.write(folder(), key, payload)


def tables(key: str, build: Callable[[], Sequence[ndarray]]) -> list[ndarray]:
    """The arrays that `build` returns, made contiguous, or the same from the cache. The key names what they are."""
    import numpy as np

    key = f"{key} {fingerprints.of_package()}"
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
