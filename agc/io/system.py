"""All that differs between operating systems is here, in machine.py, and in the two modules for Windows.

Every start imports this module, so it imports no other layer of agc, and other modules only when they are needed.
"""

from __future__ import annotations

import errno
import os
import stat
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from typing import IO, TYPE_CHECKING, TextIO, TypeVar

if TYPE_CHECKING:
    from io import FileIO, IOBase

if sys.platform == "win32":
    from agc.io import windows

Item = TypeVar("Item")

IS_WINDOWS = sys.platform == "win32"
SEPARATORS = os.sep + (os.altsep or "")

# These are flags of `os.open`. Windows has neither.
NO_FOLLOW = getattr(os, "O_NOFOLLOW", 0)  # refuses a symbolic link
NO_WAIT = getattr(os, "O_NONBLOCK", 0)  # opens a named pipe without waiting for its other end

MOST_LINKS = 40  # symbolic links in one path; Linux follows no more


# Files and their names. On every system, a file that is opened here can be replaced or removed while it is open.


def open_path(path: str, flags: int, permissions: int = 0o666, follows: bool = True) -> int:
    """Return a descriptor for binary data. This serves as the `opener` of `open`, in the modes r and x."""
    if sys.platform == "win32":
        return windows.open_path(path, flags, follows)
    return os.open(path, flags if follows else flags | NO_FOLLOW, permissions)


def replace(path: str, new_path: str) -> None:
    if sys.platform == "win32":
        windows.replace(path, new_path)
    else:
        os.replace(path, new_path)


def remove(path: str) -> None:
    if sys.platform == "win32":
        windows.remove(path)
    else:
        os.unlink(path)


def is_link(path: str) -> bool:
    """Return whether this is a symbolic link, or a junction or the like."""
    if sys.platform == "win32":
        return windows.is_link(path)
    return os.path.islink(path)


def long_path(path: str) -> str:
    if sys.platform == "win32":
        return windows.long_path(path)
    return path


def holding_folder(path: str) -> AbstractContextManager[None]:
    """Keep a directory in its place, which only Windows can do."""
    if sys.platform == "win32":
        return windows.holding_folder(path)
    return nullcontext()


def relative_path(path: str, start: str) -> str:
    """Return the way from `start` to the path. One on another drive counts as above it."""
    try:
        return os.path.relpath(path, start)
    except ValueError:
        return os.pardir


def is_file_name(name: str) -> bool:
    """Return whether this is the name of an ordinary file within a directory, and can lead nowhere else."""
    if sys.platform == "win32":
        from agc.io.windows_folder import objection_to

        if objection_to(name):
            return False
    return name not in ("", os.curdir, os.pardir) and set(name).isdisjoint(SEPARATORS + "\0")


def name_to_bytes(name: str) -> bytes:
    """Return a name as a side file stores it."""
    return name.encode("utf-8", "surrogateescape") if IS_WINDOWS else os.fsencode(name)


def name_from_bytes(stored: bytes) -> str:
    """Return a stored name. On Windows, `os.fsdecode` would fail on one that is not UTF-8."""
    return stored.decode("utf-8", "surrogateescape") if IS_WINDOWS else os.fsdecode(stored)


def permissions_of(status: os.stat_result) -> int:
    """Return a file's permissions. Those that Python makes up on Windows would let everybody write it on Linux."""
    if IS_WINDOWS:
        return 0o755 if stat.S_ISDIR(status.st_mode) else status.st_mode & 0o644
    return stat.S_IMODE(status.st_mode)


def set_permissions(descriptor: int, permissions: int) -> None:
    if sys.platform == "win32":
        windows.set_read_only(descriptor, not permissions & stat.S_IWUSR)
    else:
        os.fchmod(descriptor, permissions)


def set_times(descriptor: int, accessed: int, modified: int) -> None:
    if sys.platform == "win32":
        windows.set_times(descriptor, accessed, modified)
    else:
        os.utime(descriptor, ns=(accessed, modified))


# Getting files and their names onto the disk, where they outlast a power cut.


# What a file system or a device answers if it has no way to sync. Any other error means that data may be lost.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
# A disk serves syncs that come together with one flush. These threads only wait, so the number of cores is no guide.
_SYNCS_AT_ONCE = 8


def start_writing_back(descriptor: int, start: int, end: int) -> None:
    """Have the disk start on these bytes, so that `sync` has less to wait for.

    Linux takes this advice as the cue to write. It drops no page that is still to be written from its cache.
    """
    with suppress(AttributeError, OSError):  # not every system takes advice
        os.posix_fadvise(descriptor, start, end - start, os.POSIX_FADV_DONTNEED)


@contextmanager
def writing_back(descriptor: int) -> Iterator[None]:
    """Write a whole file back while other work goes on. Even starting the disk on so much takes a while."""
    thread = threading.Thread(target=start_writing_back, args=(descriptor, 0, os.fstat(descriptor).st_size))
    with suppress(RuntimeError):  # the system may grant no more threads
        thread.start()
    try:
        yield
    finally:
        if thread.is_alive():
            thread.join()


def sync(descriptor: int) -> None:
    """Wait until the disk has this file or directory."""
    if sys.platform == "win32":
        windows.sync(descriptor)
        return
    try:
        os.fsync(descriptor)
        if sys.platform == "darwin":
            _flush_the_drive(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def _flush_the_drive(descriptor: int) -> None:
    """Empty the drive's own cache, where fsync leaves the data on macOS."""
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
    with suppress(RuntimeError):  # if the system grants no more threads, fewer will do
        for _ in range(min(len(waiting), _SYNCS_AT_ONCE) - 1):
            thread = threading.Thread(target=sync_the_waiting)
            thread.start()
            others.append(thread)
    sync_the_waiting()
    for thread in others:
        thread.join()


def sync_folder(folder: str) -> None:
    """Make the names in this directory last."""
    try:
        descriptor = open_path(folder or os.curdir, os.O_RDWR if IS_WINDOWS else os.O_RDONLY)
    except PermissionError:  # a directory may be for writing only
        return
    sync_and_close(descriptor)


def make_folders(folder: str) -> None:
    """Make the directory and those that lead to it.

    A file in a new directory lasts only if the directory's own name does.
    """
    if not folder or os.path.isdir(folder):
        return
    parent = os.path.dirname(folder)
    if parent != folder:
        make_folders(parent)
    os.makedirs(folder, exist_ok=True)
    sync_folder(parent)


# Locks that keep two runs of agc apart. The system drops a lock when its process ends, so none goes stale.


def lock(descriptor: int, is_shared: bool = False, waits: bool = False) -> bool:
    """Lock an open file or directory until it is closed, and return False if the file system has no locks.

    Unless it `waits`, it raises BlockingIOError if another run holds the lock.
    """
    if sys.platform == "win32":
        return windows.lock(descriptor, is_shared, waits)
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
def locked(path: str, is_shared: bool, on_wait: Callable[[], object]) -> Iterator[None]:
    """Hold the lock of a file or a directory, after waiting for it if need be. A path that is neither has no lock."""
    if sys.platform == "win32" and os.path.isdir(path):
        with windows.locked_folder(path, is_shared, on_wait):
            yield
        return
    while os.path.isfile(path) or os.path.isdir(path):
        descriptor = _open_to_lock(path, is_shared)
        try:
            try:
                is_locked = lock(descriptor, is_shared)
            except BlockingIOError:
                on_wait()
                is_locked = lock(descriptor, is_shared, waits=True)
            if not is_locked or is_at(descriptor, path):
                yield
                return
        finally:
            os.close(descriptor)
    yield


def _open_to_lock(path: str, is_shared: bool) -> int:
    """Open a path for its lock. NFS grants an exclusive one only on a file that is open for writing."""
    try:
        return open_path(path, os.O_RDONLY if is_shared or IS_WINDOWS else os.O_RDWR)
    except OSError:
        return open_path(path, os.O_RDONLY)


# Reading from disks.


# What Linux reports for a bad medium, or for a checksum of the file system that does not fit. Anything else, such
# as a device that has gone, stays an error.
MEDIUM_ERRORS = {getattr(errno, name, errno.EIO) for name in ("EIO", "ENODATA", "EBADMSG", "EILSEQ", "EUCLEAN")}


def is_on_disk(file: os.stat_result) -> bool:
    """Return whether this is a file or a block device that can be read by position, and so past a bad sector."""
    # The files of /proc and /sys claim to be empty, and cannot be read by position.
    return (stat.S_ISREG(file.st_mode) and file.st_size > 0) or stat.S_ISBLK(file.st_mode)


def read_once(file: FileIO, position: int, buffer: memoryview) -> int | None:
    """Read from this position. On Windows, Python's own reading would report a bad sector as a lack of permission."""
    if sys.platform == "win32":
        return windows.read_at(file.fileno(), position, buffer)
    file.seek(position)
    return file.readinto(buffer)


def stop_reading_ahead(descriptor: int) -> None:
    with suppress(AttributeError, OSError):  # not every system takes advice
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_RANDOM)


# Pipes and descriptors.


_PIPE_SIZE = 1 << 20  # the most that Linux grants an ordinary user, unless it is set otherwise
_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd")


def widen_pipe(stream: IO[bytes] | IOBase) -> None:
    """Enlarge the stream's buffer if it is a pipe, so that the stages of a pipeline switch less often."""
    with suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_SIZE)


def wait_for_data(descriptor: int) -> None:
    import select

    select.select([descriptor], [], [])


def wait_for_room(descriptor: int) -> None:
    import select

    select.select([], [descriptor], [])


def read_would_wait(descriptor: int) -> bool:
    if sys.platform == "win32":
        return windows.is_empty_pipe(descriptor)
    import select

    try:
        readable, _, _ = select.select([descriptor], [], [], 0)
    except (OSError, ValueError):  # some systems can tell for sockets only
        return False
    return not readable


def is_terminal(stream: IO[bytes] | IOBase) -> bool:
    if sys.platform == "win32":  # where NUL passes for one too
        return stream.isatty() and windows.is_console(stream.fileno())
    return stream.isatty()


def is_closed_pipe(error: OSError, descriptor: int) -> bool:
    """Return whether this error of a write is how Windows says that the reader has gone."""
    return IS_WINDOWS and error.errno == errno.EINVAL and stat.S_ISFIFO(os.fstat(descriptor).st_mode)


def prepare_for_text(stream: TextIO) -> str:
    """Return the encoding for a standard stream. Windows would give a pipe one that lacks most letters."""
    if sys.platform == "win32":
        with suppress(OSError):
            windows.allow_escape_sequences(stream.fileno())
        if not os.environ.get("PYTHONIOENCODING"):
            return "utf-8"
    return stream.encoding


def descriptor_named(path: str) -> int | None:
    """Return N if the path or a link on its way is /dev/fd/N."""
    for _ in range(MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) in map(os.path.realpath, _DESCRIPTOR_FOLDERS):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def most_open_files() -> int | None:
    """Return how many descriptors this process may hold, or None if no limit is known."""
    limit = os.sysconf("SC_OPEN_MAX") if hasattr(os, "sysconf") else -1
    return limit if limit >= 0 else None


# Owners of files.


HAS_OWNERS = sys.platform != "win32"  # with user numbers, group numbers and permission bits
ROOT = 0  # the user, and the group


def user_id() -> int:
    """Return the user as whom this process acts. Ask only if the system HAS_OWNERS."""
    return os.geteuid()


def copy_owner(original: os.stat_result, descriptor: int) -> None:
    """Give an open file the group and the owner of the original, as far as allowed. Only root can give a file away."""
    with suppress(AttributeError, OSError):
        os.fchown(descriptor, -1, original.st_gid)
        os.fchown(descriptor, original.st_uid, -1)


@cache
def is_own_group(group_id: int) -> bool:
    """Return whether this is the user's private group, which many systems let write all of the user's files."""
    import grp
    import pwd

    if group_id == ROOT:  # some container platforms put every user in it
        return False
    try:
        user = pwd.getpwuid(user_id())
        group = grp.getgrgid(group_id)
    except KeyError:
        return False
    return group_id == user.pw_gid and group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}


def has_access_list(path: os.PathLike[str]) -> bool:
    try:
        return hasattr(os, "listxattr") and "system.posix_acl_access" in os.listxattr(path)
    except OSError:  # the file system has none
        return False


# The process.


def stopping_signals() -> list[int]:
    """Return the signals that ask a process to end. Windows has SIGBREAK in place of SIGHUP."""
    import signal

    names = "SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


def die_of(signal_number: int) -> None:
    import signal

    if IS_WINDOWS:  # where every signal would end in status 3, which has a meaning of its own
        os._exit(128 + signal_number)
    signal.signal(signal_number, signal.SIG_DFL)
    signal.raise_signal(signal_number)


def around_fork(before: Callable[[], None], after: Callable[[], None]) -> None:
    """Have every fork call these, the second in both processes. Windows has no fork."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(before=before, after_in_parent=after, after_in_child=after)
