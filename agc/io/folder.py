"""The base folder, and the only way to anything in it.

Names come from a side file, which is untrusted. So a name is walked one part at a time, from an open folder to the
next, and no step follows a symbolic link. Then no name leads outside, even if links appear meanwhile.
"""

from __future__ import annotations

import errno
import os
import stat
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, Self

from agc.io.system import NO_FOLLOW, NO_WAIT, permissions_of, sync_and_close

BASE_ITSELF = ""  # as a name
_FOLDER_FLAGS = os.O_RDONLY | getattr(os, "O_DIRECTORY", 0) | NO_FOLLOW
_FILE_FLAGS = NO_FOLLOW | NO_WAIT  # opening a pipe that has taken a file's place must not wait
_OWNER_ONLY = 0o600  # until a file gets its own permissions, since it may be private
_ABSENT = (errno.ENOENT, errno.ENOTDIR, errno.ELOOP, errno.ENAMETOOLONG)  # another file system may allow longer names


def parent_of(name: str) -> str:
    return name.rpartition("/")[0]


def folders_above(name: str) -> Iterator[str]:
    """Yield the folders that lead to a name, from its own up to the base."""
    while name != BASE_ITSELF:
        name = parent_of(name)
        yield name


def is_plain(name: str) -> bool:
    """Return whether a name stays within the base."""
    return {"", os.curdir, os.pardir}.isdisjoint(name.split("/"))


def joined(folder: str, name: str) -> str:
    return name if folder == BASE_ITSELF else f"{folder}/{name}"


class Entry(NamedTuple):
    """A file or a folder, as a side file records it."""

    name: str
    is_folder: bool
    size: int
    permissions: int
    modified: int  # nanoseconds since 1970
    changed: int = 0  # the time of the last change of any kind, which is not stored

    @classmethod
    def of(cls, name: str, status: os.stat_result) -> Entry | None:
        """Return None for anything else, such as a link or a device."""
        is_folder = stat.S_ISDIR(status.st_mode)
        if not is_folder and not stat.S_ISREG(status.st_mode):
            return None
        size = 0 if is_folder else status.st_size
        return cls(name, is_folder, size, permissions_of(status), status.st_mtime_ns, status.st_ctime_ns)


class NameInFolder(NamedTuple):
    """A name as the functions of `os` take it."""

    folder: int  # a descriptor; on Windows there is none, and the leaf is a whole path
    leaf: str


class Folder:
    """An open base folder, which threads may share. Each keeps the last folder open, as the next name may be there."""

    def __new__(cls, path: str) -> Self:
        if sys.platform == "win32":
            from agc.io.windows_folder import WindowsFolder

            return super().__new__(WindowsFolder if cls is Folder else cls)
        return super().__new__(cls)

    def __init__(self, path: str) -> None:
        self.path = path
        self._root = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        self._latest: dict[int, tuple[str, int]] = {}  # by thread: a folder's name and descriptor

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for _, descriptor in self._latest.values():
            os.close(descriptor)
        os.close(self._root)

    def path_of(self, name: str) -> str:
        """Return the path for a message."""
        return os.path.normpath(os.path.join(self.path, name))

    def check_name(self, name: str) -> None:
        """Raise OSError if this system can have no such name. Only Windows has any."""

    @contextmanager
    def at(self, name: str) -> Iterator[NameInFolder]:
        """Yield the name as `os` takes it, valid until this thread asks again. An error gets the whole path."""
        try:
            folder, _, leaf = name.rpartition("/")
            yield NameInFolder(self._descriptor_of(folder), leaf or os.curdir)
        except OSError as error:
            error.filename = self.path_of(name)
            raise

    def status(self, name: str) -> os.stat_result | None:
        """Return None if nothing is there, or if the way there leads through a file or a link."""
        try:
            with self.at(name) as place:
                return os.stat(place.leaf, dir_fd=place.folder, follow_symlinks=False)
        except OSError as error:
            if error.errno in _ABSENT:
                return None
            raise

    def file(self, name: str) -> Entry | None:
        """Return the ordinary file of this name, if there is one."""
        status = self.status(name)
        return Entry.of(name, status) if status is not None and stat.S_ISREG(status.st_mode) else None

    def open_file(self, name: str, flags: int) -> int:
        with self.at(name) as place:
            descriptor = self._open(place, flags, _OWNER_ONLY)
            if not stat.S_ISREG(os.fstat(descriptor).st_mode):
                os.close(descriptor)
                raise OSError(errno.EINVAL, "not an ordinary file")
            return descriptor

    def open_folder(self, name: str) -> int:
        with self.at(name) as place:
            return os.open(place.leaf, _FOLDER_FLAGS, dir_fd=place.folder)

    def make_folder(self, name: str, permissions: int = 0o777) -> None:
        with self.at(name) as place, _writable(place.folder):
            os.mkdir(place.leaf, permissions, dir_fd=place.folder)

    def create(self, name: str) -> int:
        """Return a new, empty file that is open for reading and writing."""
        with self.at(name) as place, _writable(place.folder):
            return self.open_file(name, os.O_RDWR | os.O_CREAT | os.O_EXCL)

    def rename(self, name: str, new_name: str) -> None:
        """Rename a file, and replace any that has the new name."""
        with self.at(name) as place:
            source = place._replace(folder=os.dup(place.folder))
        try:
            with self.at(new_name) as target, _writable(source.folder), _writable(target.folder):
                os.rename(source.leaf, target.leaf, src_dir_fd=source.folder, dst_dir_fd=target.folder)
        finally:
            os.close(source.folder)

    def link(self, path: str, name: str) -> None:
        """Give the file at this path another name here."""
        with self.at(name) as place:
            os.link(path, place.leaf, dst_dir_fd=place.folder)

    def give_away(self, name: str, owner: os.stat_result) -> None:
        with self.at(name) as place:
            os.chown(place.leaf, owner.st_uid, owner.st_gid, dir_fd=place.folder, follow_symlinks=False)

    def sync(self, name: str) -> None:
        """Wait until the disk has the names in this folder."""
        sync_and_close(self.open_folder(name))

    def children(self, name: str) -> Iterator[tuple[str, os.stat_result]]:
        """Yield the name and the status of all that lies directly in this folder, in order."""
        descriptor = self.open_folder(name)
        try:
            for leaf in sorted(os.listdir(descriptor)):  # unlike scandir, this keeps no status in memory
                try:
                    yield joined(name, leaf), os.stat(leaf, dir_fd=descriptor, follow_symlinks=False)
                except FileNotFoundError:
                    continue  # it has gone since the folder was read
        except OSError as error:
            error.filename = self.path_of(name)
            raise
        finally:
            os.close(descriptor)

    def remove(self, name: str) -> None:
        """Remove a file if it is there."""
        if self.status(name) is not None:
            with self.at(name) as place, _writable(place.folder):
                os.unlink(place.leaf, dir_fd=place.folder)

    def remove_if_empty(self, name: str) -> bool:
        with suppress(OSError), self.at(name) as place, _writable(place.folder):
            os.rmdir(place.leaf, dir_fd=place.folder)
            return True
        return False

    def _open(self, place: NameInFolder, flags: int, permissions: int) -> int:
        return os.open(place.leaf, flags | _FILE_FLAGS, permissions, dir_fd=place.folder)

    def _descriptor_of(self, folder: str) -> int:
        if folder == BASE_ITSELF:
            return self._root
        thread = threading.get_ident()
        latest = self._latest.get(thread)
        if latest is not None and latest[0] == folder:
            return latest[1]
        if latest is not None and latest[0] == parent_of(folder):
            descriptor = _descend(latest[1], [folder.rpartition("/")[2]])
        else:
            descriptor = _descend(self._root, folder.split("/"))
        self._latest[thread] = folder, descriptor
        if latest is not None:
            os.close(latest[1])
        return descriptor


def _descend(start: int, parts: list[str]) -> int:
    descriptor = os.open(parts[0], _FOLDER_FLAGS, dir_fd=start)
    for part in parts[1:]:
        above = descriptor
        try:
            descriptor = os.open(part, _FOLDER_FLAGS, dir_fd=above)
        finally:
            os.close(above)
    return descriptor


@contextmanager
def _writable(folder: int) -> Iterator[None]:
    """Let the owner write to a read-only folder for a moment, since archives are often made so."""
    status = os.fstat(folder)
    is_lifted = status.st_uid == os.geteuid() and not status.st_mode & stat.S_IWUSR
    if is_lifted:
        os.fchmod(folder, status.st_mode | stat.S_IWUSR)
    try:
        yield
    finally:
        if is_lifted:
            os.fchmod(folder, status.st_mode)
