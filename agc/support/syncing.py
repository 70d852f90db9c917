"""Getting files and their names onto the disk, where they outlast a power cut."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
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
