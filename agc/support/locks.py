"""Locks that keep two runs of agc apart. The system drops a lock when its process ends, so none goes stale."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

Waiting = Callable[[], AbstractContextManager[object]]  # is entered for as long as another run holds the lock


def lock(descriptor: int, is_shared: bool = False, waits: bool = False) -> bool:
    """Lock an open file or folder until it is closed, and return False if the file system has no locks.

    Unless it `waits`, it raises BlockingIOError if another run holds the lock.
    """
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | (0 if waits else fcntl.LOCK_NB))
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


def is_at(descriptor: int, path: str) -> bool:
    """Return whether the path still leads to this open file. A lock on a file that was replaced guards nothing."""
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False


@contextmanager
def locked(path: str, is_shared: bool, waiting: Waiting) -> Iterator[None]:
    """Hold the lock of a file or a folder, after waiting for it if need be. A path that is neither has no lock."""
    while os.path.isfile(path) or os.path.isdir(path):
        descriptor = _open_to_lock(path, is_shared)
        try:
            try:
                is_locked = lock(descriptor, is_shared)
            except BlockingIOError:
                with waiting():
                    is_locked = lock(descriptor, is_shared, waits=True)
            if not is_locked or is_at(descriptor, path):
                yield
                return
        finally:
            os.close(descriptor)
    yield


def _open_to_lock(path: str, is_shared: bool) -> int:
    """NFS grants an exclusive lock only on a file that is open for writing."""
    try:
        return os.open(path, os.O_RDONLY if is_shared else os.O_RDWR)
    except OSError:
        return os.open(path, os.O_RDONLY)
