"""Getting files and their names onto the disk, where they outlast a power cut."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

Item = TypeVar("Item")

# What a file system or a device answers if it has no way to sync. Any other error means that data may be lost.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
# A disk serves syncs that come together with one flush. These threads only wait, so the number of cores is no guide.
_SYNCS_AT_ONCE = 8


def start_writing_back(descriptor: int, start: int, end: int) -> None:
    """Have the disk start on these bytes, so that `sync` has less to wait for.

    Linux takes this advice as the cue to write. It drops no page that is still to be written from its cache.
    """
    with contextlib.suppress(AttributeError, OSError):  # not every system takes advice
        os.posix_fadvise(descriptor, start, end - start, os.POSIX_FADV_DONTNEED)


@contextlib.contextmanager
def writing_back(descriptor: int) -> Iterator[None]:
    """The same for a whole file, while other work goes on. Even starting the disk on so much takes a while."""
    thread = threading.Thread(target=start_writing_back, args=(descriptor, 0, os.fstat(descriptor).st_size))
    with contextlib.suppress(RuntimeError):  # the system may grant no more threads
        thread.start()
    try:
        yield
    finally:
        if thread.is_alive():
            thread.join()


def sync(descriptor: int) -> None:
    """Wait until the disk has this file or folder."""
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":
            _flush_the_drive(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def _flush_the_drive(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's own cache."""
    import fcntl

    try:
        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)  # type: ignore[attr-defined, unused-ignore]
    except OSError as error:
        if error.errno != errno.ENOTTY:  # which is how some network file systems say that they cannot
            raise


def sync_and_close(descriptor: int) -> None:
    try:
        sync(descriptor)
    finally:
        os.close(descriptor)


def sync_together(sync_one: Callable[[Item], None], items: Iterable[Item]) -> None:
    """Call this on each item, for several at once. It must note its own errors, since it runs in other threads."""
    waiting = deque(items)

    def sync_the_waiting() -> None:
        while True:
            try:
                item = waiting.popleft()
            except IndexError:
                return
            sync_one(item)

    others = []
    with contextlib.suppress(RuntimeError):  # if the system grants no more threads, fewer will do
        for _ in range(min(len(waiting), _SYNCS_AT_ONCE) - 1):
            thread = threading.Thread(target=sync_the_waiting)
            thread.start()
            others.append(thread)
    sync_the_waiting()
    for thread in others:
        thread.join()


def sync_folder(folder: str) -> None:
    """Make the names in this folder last."""
    try:
        descriptor = os.open(folder or os.curdir, os.O_RDONLY)
    except PermissionError:  # a folder may be for writing only, and Windows opens none
        return
    sync_and_close(descriptor)


def make_folders(folder: str) -> None:
    """Make the folder and those that lead to it. A file in a new folder lasts only if the folder's own name does."""
    if not folder or os.path.isdir(folder):
        return
    parent = os.path.dirname(folder)
    if parent != folder:
        make_folders(parent)
    os.makedirs(folder, exist_ok=True)
    sync_folder(parent)


# Locks that keep two runs of agc apart. The system drops a lock when its process ends, so none goes stale.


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
