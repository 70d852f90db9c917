"""Built tables and compiled kernels in the user's cache folder.

The cache only saves time. Each entry is checksummed with its key and written by renaming, so one
that is missing, damaged, stale, read-only or raced is simply built again.
"""

from __future__ import annotations

import contextlib
import io
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from blake3 import blake3

from agc.support import fingerprints

if TYPE_CHECKING:
    from numpy import ndarray

_DIGEST_SIZE = 32  # bytes of the checksum that begins an entry
_NAME_SIZE = 16  # bytes of the digest that names an entry; a clash would only fail the checksum

# Called before work that the cache will spare later runs, so that a terminal can say why it waits.
on_miss: list[Callable[[], None]] = []


def folder() -> Path:
    if chosen := os.environ.get("AGC_CACHE_DIR"):
        return Path(chosen)
    from platformdirs import user_cache_path

    return user_cache_path("agc")


def _path(key: str) -> Path:
    return folder() / blake3(key.encode()).hexdigest(_NAME_SIZE)


def _checksum(key: str, payload: bytes) -> bytes:
    return blake3(key.encode()).update(payload).digest(_DIGEST_SIZE)


def load(key: str) -> bytes | None:
    """What was stored under the key, or None if it has to be built."""
    with contextlib.suppress(OSError):
        stored = _path(key).read_bytes()
        payload = stored[_DIGEST_SIZE:]
        if stored[:_DIGEST_SIZE] == _checksum(key, payload):
            return payload
    for notify in on_miss:
        notify()
    return None


def store(key: str, payload: bytes) -> None:
    """Keep the payload for later runs, if the cache can be written."""
    path = _path(key)
    scratch = path.with_suffix(f".{os.urandom(6).hex()}")
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        scratch.write_bytes(_checksum(key, payload) + payload)
        scratch.replace(path)
    except OSError:
        with contextlib.suppress(OSError):
            scratch.unlink()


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
