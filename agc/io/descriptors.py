"""Working on open files: their bytes by position, their size and their attributes."""

from __future__ import annotations

import errno
import os
import stat
import sys
from contextlib import suppress

from agc.io.folder import Entry, Folder
from agc.io.system import HAS_OWNERS, set_permissions, set_times

if sys.platform == "win32":
    from agc.io import windows

_NEVER_GIVEN = stat.S_ISUID | stat.S_ISGID  # to a file, on the word of a side file


def read_at(descriptor: int, position: int, buffer: memoryview) -> int:
    """Fill the buffer from this position on, as far as the file goes, and return how many bytes that were."""
    done = 0
    while done < len(buffer) and (count := _read_some(descriptor, position + done, buffer[done:])):
        done += count
    return done


def write_at(descriptor: int, position: int, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest:
        count = _write_some(descriptor, position, rest)
        rest = rest[count:]
        position += count


def _read_some(descriptor: int, position: int, buffer: memoryview) -> int:
    if sys.platform == "win32":
        return windows.read_at(descriptor, position, buffer)
    return os.preadv(descriptor, [buffer], position)


def _write_some(descriptor: int, position: int, data: memoryview) -> int:
    if sys.platform == "win32":
        return windows.write_at(descriptor, position, data)
    return os.pwrite(descriptor, data, position)


def reserve(descriptor: int, size: int) -> None:
    """Claim the room for a file to grow, so that a full disk stops it before anything in it has moved."""
    present = os.fstat(descriptor).st_size
    if size > present:
        try:
            if sys.platform == "win32":
                os.ftruncate(descriptor, size)  # which leaves no hole there
            elif hasattr(os, "posix_fallocate"):
                os.posix_fallocate(descriptor, present, size - present)
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                os.ftruncate(descriptor, present)  # it may have grown part of the way
                raise


def set_attributes(descriptor: int, entry: Entry) -> None:
    with suppress(OSError):  # not every file system has permissions
        set_permissions(descriptor, entry.permissions if entry.is_folder else entry.permissions & ~_NEVER_GIVEN)
    set_time(descriptor, entry.modified)


def set_time(descriptor: int, modified: int) -> None:
    with suppress(OSError, OverflowError):  # only the owner may set a time
        set_times(descriptor, os.fstat(descriptor).st_atime_ns, modified)


def may_write(path: str) -> bool:
    """Return whether this user may write the file, if need be by changing its permissions."""
    return not HAS_OWNERS or os.stat(path).st_uid == os.geteuid() or os.access(path, os.W_OK)


def open_for_writing(folder: Folder, name: str) -> int:
    """Open a file even if it is read-only, which its owner may lift for that moment."""
    with suppress(PermissionError):
        return folder.open_file(name, os.O_RDWR)
    reading = folder.open_file(name, os.O_RDONLY)
    try:
        mode = os.fstat(reading).st_mode
        with folder.at(name):
            set_permissions(reading, mode | stat.S_IWUSR)
        try:
            return folder.open_file(name, os.O_RDWR)
        finally:
            set_permissions(reading, mode)
    finally:
        os.close(reading)


def copy_extended_attributes(folder: Folder, name: str, descriptor: int) -> None:
    """Give the open file the tags and access lists of the one that it will replace."""
    with suppress(OSError, AttributeError), open(folder.open_file(name, os.O_RDONLY), "rb") as former:
        for key in os.listxattr(former.fileno()):
            if key != "security.capability":  # which is as strong as the setuid bit
                with suppress(OSError):
                    os.setxattr(descriptor, key, os.getxattr(former.fileno(), key))
