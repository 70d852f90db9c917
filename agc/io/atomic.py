"""A file is written under a hidden scratch name, and gets its real one only when it is complete.

Outputs, side files and cache entries are all written this way. `publish` also syncs, so that not even a power cut
leaves a name without its data.
"""

from __future__ import annotations

import contextlib
import os
import re
import stat
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from io import BufferedRandom
from threading import Lock
from typing import Literal, Self

from agc.io import system
from agc.support.errors import AgcError

_OWNER_ONLY = 0o600  # until the permissions of the input are copied, since it may be private
_NEW_FILE_MODE = 0o666  # what `open` gives a new file, before the umask
_PERMISSION_BITS = 0o777  # setuid, setgid and the sticky bit are never copied
_WRITE_BACK_STEP = 8 << 20  # bytes: large writes suit a disk, and the last step is soon waited for
# Advice that reaches so far back takes what is on the disk by now out of the cache, whose pages then serve again.
_DROPPED_BEHIND = 64 << 20

_SCRATCH_NAME = r"\.agc-[0-9a-f]{12}\.tmp"

_unfinished: set[str] = set()
_unfinished_folders: set[str] = set()


class ScratchFile:
    """This is a new, open file that is to get a path. It lies beside that, since no rename leaves a file system."""

    def __init__(self, path: str, permissions: int = _OWNER_ONLY) -> None:
        self._written_back = 0
        remove_leftover(path)
        name = _usual_name(path)
        while not self._claim(name, permissions):  # another run is at work on the same path
            name = os.path.join(os.path.dirname(path), f".agc-{os.urandom(6).hex()}.tmp")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.remove()

    def _claim(self, name: str, permissions: int) -> bool:
        try:
            self.file = _open(name, "x+b", permissions)
        except FileExistsError:
            return False
        try:
            is_locked = system.lock(self.file.fileno())
            is_ours = not is_locked or system.is_at(self.file.fileno(), name)
        except BlockingIOError:  # another run has taken it for a leftover, and will remove it
            is_locked = is_ours = False
        if not is_ours:
            self.file.close()
            return False
        self._path = name
        self._has_hidden_name = True
        _unfinished.add(name)
        self._lock = os.dup(self.file.fileno()) if is_locked else None  # it must last until the file has its name
        return True

    def write_back(self, size: int, stays_cached: bool = True) -> None:
        """Hear that the file has grown to this size. The disk is kept at work while the rest is being made."""
        if size - self._written_back >= _WRITE_BACK_STEP:
            end = size - size % _WRITE_BACK_STEP  # a page that is written twice would have to wait for the disk
            start = self._written_back if stays_cached else max(self._written_back - _DROPPED_BEHIND, 0)
            system.start_writing_back(self.file.fileno(), start, end)
            self._written_back = end

    def finish_like(self, original: os.stat_result | None) -> None:
        """End the writing. It gets the permissions and times of the original, if that is an ordinary file."""
        self.file.flush()
        _make_like(self.file.fileno(), original)

    def finish_with(self, permissions: int) -> None:
        """End the writing. It gets those of these permissions that the umask allows."""
        self.file.flush()
        with contextlib.suppress(OSError):
            system.set_permissions(self.file.fileno(), permissions & ~_umask())

    def sync_and_close(self) -> None:
        system.sync(self.file.fileno())
        self.file.close()

    def publish(self, path: str, replace: bool) -> bool:
        """Give it this name. Return False if the name is taken and may not be replaced."""
        how = _give_name(self._path, path, replace)
        if how == "renamed":
            self._give_up_hidden_name()
        return how is not None

    def remove(self) -> None:
        """Close it, and remove the hidden name. A published file stays under its real one."""
        with contextlib.suppress(OSError):  # if it is still open, its data is not wanted
            self.file.close()
        if self._has_hidden_name:
            self._give_up_hidden_name()
            with contextlib.suppress(OSError):
                system.remove(self._path)
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _give_up_hidden_name(self) -> None:
        """Stop answering for the scratch name, which may be another file's from now on."""
        self._has_hidden_name = False
        _unfinished.discard(self._path)


def _make_like(descriptor: int, original: os.stat_result | None) -> None:
    with contextlib.suppress(OSError):  # not every file system has permissions
        if original and stat.S_ISREG(original.st_mode):
            system.set_permissions(descriptor, original.st_mode & _PERMISSION_BITS)
            system.set_times(descriptor, original.st_atime_ns, original.st_mtime_ns)
        else:
            system.set_permissions(descriptor, _NEW_FILE_MODE & ~_umask())


def _give_name(scratch: str, path: str, replace: bool) -> Literal["linked", "renamed"] | None:
    """Return how the file got the path, or None if that is taken and may not be replaced."""
    if not replace:
        try:
            os.link(scratch, path)  # unlike a rename, this fails if the name has been taken meanwhile
            return "linked"
        except OSError:
            if os.path.lexists(path):
                return None
            # The file system has no links, so a rename must do.
    system.replace(scratch, path)
    return "renamed"


def remove_all() -> None:
    """Remove every scratch file of this process, as a signal handler must."""
    for path in list(_unfinished_folders):
        _remove_folder(path)
    for path in list(_unfinished):
        with contextlib.suppress(OSError):
            system.remove(path)


def _remove_folder(path: str) -> None:
    import shutil

    shutil.rmtree(path, ignore_errors=True)


def remove_leftover(path: str) -> None:
    """Remove the scratch file that a killed run has left for this path."""
    _remove_unless_locked(_usual_name(path))


def remove_leftovers_in(folder: str) -> None:
    """Remove all scratch files that killed runs have left in this directory."""
    for name in filter(re.compile(_SCRATCH_NAME).fullmatch, os.listdir(folder)):
        _remove_unless_locked(os.path.join(folder, name))


def _remove_unless_locked(scratch: str) -> None:
    """Remove a scratch file, unless a run still writes it."""
    with contextlib.suppress(OSError), _open(scratch, "r+b") as file:
        if system.lock(file.fileno()) and system.is_at(file.fileno(), scratch):
            system.remove(scratch)


def _open(path: str, mode: Literal["r+b", "x+b"], permissions: int = _OWNER_ONLY) -> BufferedRandom:
    return open(path, mode, opener=lambda path, flags: system.open_path(path, flags, permissions, follows=False))


def _usual_name(path: str) -> str:
    """Return a scratch name that is the same in every run, so that the next one finds a leftover."""
    folder, name = os.path.split(path)
    spelt = os.fsencode(name)
    return os.path.join(folder, f".agc-{zlib.crc32(spelt):08x}{len(spelt):04x}.tmp")


def _umask() -> int:
    """Return the umask. Reading it means setting it, and the strictest value is safe for the moment between."""
    mask = os.umask(0o077)
    os.umask(mask)
    return mask


# Publishing many files at once.


@dataclass
class Finished:
    """This is a complete file that still has its scratch name."""

    scratch: ScratchFile
    path: str  # as the user knows it
    real_path: str
    may_replace: bool
    error: AgcError | OSError | None = None  # why it could not be published


def name_is_taken(path: str) -> AgcError:
    return AgcError(f"{path} exists; add --force to replace it, or choose another name with -o")


def publish(files: Sequence[Finished]) -> None:
    """Sync the data, give the names, and sync the directories. A file for which a step fails gets its `error`.

    Each step is taken for all files before the next, which lets the disk do the work of many at once.
    """
    by_folder: dict[str, list[Finished]] = {}
    try:
        system.sync_together(_sync, files)
        for file in files:
            with _noting_errors([file]):
                if file.error is None and not file.scratch.publish(file.real_path, file.may_replace):
                    file.error = name_is_taken(file.path)
            if file.error is None:
                by_folder.setdefault(os.path.dirname(file.real_path), []).append(file)
    finally:
        for file in files:
            file.scratch.remove()
    for folder, files_in_folder in by_folder.items():
        with _noting_errors(files_in_folder):
            system.sync_folder(folder)


def _sync(file: Finished) -> None:
    with _noting_errors([file]):
        file.scratch.sync_and_close()


@contextmanager
def _noting_errors(files: Sequence[Finished]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        for file in files:
            file.error = OSError(error.errno, error.strerror, file.path)  # with the name that the user knows


class ScratchFolder:
    """This is a hidden directory beside `path`, for more new files than can be open at once. Threads may share it.

    It is named after a scratch file, whose lock keeps other runs away and lets the next one remove a leftover.
    """

    def __init__(self, path: str) -> None:
        self._folder = os.path.dirname(path)
        self._files: dict[str, tuple[os.stat_result | None, bool]] = {}
        with self._naming(os.path.basename(path)):
            self._guard = ScratchFile(path)
            self._guard.file.close()
            self._path = self._waiting = f"{self._guard._path}.d"
            _remove_folder(self._path)
            _unfinished_folders.add(self._path)

    def __enter__(self) -> Self:
        try:
            os.mkdir(self._path, 0o700)
        except OSError:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        _remove_folder(self._path)
        _unfinished_folders.discard(self._path)
        self._guard.remove()

    def add(self, name: str, like: os.stat_result | None, may_replace: bool) -> None:
        """Begin an empty file, which will get the permissions and times of `like`."""
        with self._opened(name, os.O_CREAT | os.O_EXCL):
            self._files[name] = like, may_replace

    def write_at(self, name: str, position: int, data: memoryview) -> None:
        from agc.io.descriptors import write_at

        with self._opened(name) as descriptor:
            write_at(descriptor, position, data)
            end = position + len(data)
            end -= end % _WRITE_BACK_STEP
            if end > position:
                system.start_writing_back(descriptor, max(end - _DROPPED_BEHIND, 0), end)

    def sync(self, takes_owners: bool) -> None:
        """Finish the files. The disk is set to work on all before any is waited for, which lets it do many at once."""
        for name in self._files:
            with self._opened(name) as descriptor:
                system.start_writing_back(descriptor, 0, os.fstat(descriptor).st_size)
        errors: list[OSError] = []
        lock = Lock()  # reading the umask changes it for a moment

        def finish(name: str) -> None:
            like, _ = self._files[name]
            try:
                with self._opened(name) as descriptor:
                    if like and takes_owners:
                        system.copy_owner(like, descriptor)
                    with lock:
                        _make_like(descriptor, like)
                    system.sync(descriptor)
            except OSError as error:
                errors.append(error)

        system.sync_together(finish, self._files)
        if errors:
            raise errors[0]

    def reveal(self, prefix: str) -> None:
        """Give the directory a visible name, under which its synced files stay if publishing them breaks off."""
        visible = os.path.join(self._folder, f"{prefix}-{os.urandom(4).hex()}")
        system.sync_folder(self._path)
        os.rename(self._path, visible)
        self._waiting = visible
        system.sync_folder(self._folder)

    def publish(self) -> None:
        """Give the synced files their names."""
        for name, (_, may_replace) in self._files.items():
            path = os.path.join(self._folder, name)
            with self._naming(name):
                if not _give_name(os.path.join(self._waiting, name), path, may_replace):
                    raise name_is_taken(path)
        system.sync_folder(self._folder)
        _remove_folder(self._waiting)

    @contextmanager
    def _opened(self, name: str, flags: int = 0) -> Iterator[int]:
        with self._naming(name):
            descriptor = system.open_path(os.path.join(self._path, name), os.O_RDWR | flags, _OWNER_ONLY)
            try:
                yield descriptor
            finally:
                os.close(descriptor)

    @contextmanager
    def _naming(self, name: str) -> Iterator[None]:
        """Give an error the path that the user knows."""
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.path.join(self._folder, name)) from None
