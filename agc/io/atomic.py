"""Files under a hidden name, which get their real one only when they are complete."""

from __future__ import annotations

import contextlib
import os
import stat
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from agc.io import system
from agc.io.system import start_writing_back, sync, sync_folder, sync_together
from agc.support.errors import AgcError

_OWNER_ONLY = 0o600  # until the permissions of the input are copied, since it may be private
_NEW_FILE_MODE = 0o666  # what `open` gives a new file, before the umask
_PERMISSION_BITS = 0o777  # setuid, setgid and the sticky bit are never copied
_WRITE_BACK_STEP = 8 << 20  # bytes: large writes suit a disk, and the last step is soon waited for

_unfinished: set[str] = set()


def remove_all() -> None:
    """For a signal handler: remove every scratch file of this process."""
    for path in list(_unfinished):
        with contextlib.suppress(OSError):
            os.unlink(path)


def remove_leftover(path: str) -> None:
    """Remove the scratch file that a killed run has left for this path. One that a run still writes is locked."""
    scratch = _usual_name(path)
    with contextlib.suppress(OSError), open(scratch, "r+b", opener=_open_privately) as file:
        if system.lock(file.fileno()) and system.is_at(file.fileno(), scratch):
            os.unlink(scratch)


def _usual_name(path: str) -> str:
    """It is the same in every run, so that the next one finds it."""
    folder, name = os.path.split(path)
    spelt = os.fsencode(name)
    return os.path.join(folder, f".agc-{zlib.crc32(spelt):08x}{len(spelt):04x}.tmp")


class ScratchFile:
    """A new, open file that is to get this path. It lies in the same folder, since no rename leaves a file system."""

    def __init__(self, path: str) -> None:
        self._written_back = 0
        remove_leftover(path)
        name = _usual_name(path)
        while not self._claim(name):  # another run is at work on the same path
            name = os.path.join(os.path.dirname(path), f".agc-{os.urandom(6).hex()}.tmp")

    def _claim(self, name: str) -> bool:
        try:
            self.file = open(name, "x+b", opener=_open_privately)  # noqa: SIM115 (`remove` closes it)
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

    def write_back(self, size: int) -> None:
        """Hear that the file has grown to this size. The disk is kept at work while the rest is being made."""
        if size - self._written_back >= _WRITE_BACK_STEP:
            end = size - size % _WRITE_BACK_STEP  # a page that is written twice would have to wait for the disk
            start_writing_back(self.file.fileno(), self._written_back, end)
            self._written_back = end

    def finish_like(self, original: os.stat_result | None) -> None:
        """End the writing. It gets the permissions and times of the original, if that is an ordinary file."""
        self.file.flush()
        with contextlib.suppress(OSError):  # not every file system has permissions
            if original and stat.S_ISREG(original.st_mode):
                os.chmod(self._path, original.st_mode & _PERMISSION_BITS)
                os.utime(self._path, ns=(original.st_atime_ns, original.st_mtime_ns))
            else:
                os.chmod(self._path, _NEW_FILE_MODE & ~_umask())

    def finish_with(self, permissions: int) -> None:
        """End the writing. It gets those of these permissions that the umask allows."""
        self.file.flush()
        with contextlib.suppress(OSError):
            os.chmod(self._path, permissions & ~_umask())

    def sync_and_close(self) -> None:
        sync(self.file.fileno())
        self.file.close()

    def publish(self, path: str, replace: bool) -> bool:
        """Give it this name. Returns False if the name is taken and may not be replaced."""
        if not replace:
            try:
                os.link(self._path, path)  # unlike a rename, this fails if the name has been taken meanwhile
                return True
            except OSError:
                if os.path.lexists(path):
                    return False
                # The file system has no links, so a rename must do.
        os.replace(self._path, path)
        self._give_up_hidden_name()
        return True

    def remove(self) -> None:
        """Close it, and remove the hidden name. A published file stays under its real one."""
        with contextlib.suppress(OSError):  # if it is still open, its data is not wanted
            self.file.close()
        if self._has_hidden_name:
            self._give_up_hidden_name()
            with contextlib.suppress(OSError):
                os.unlink(self._path)
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def _give_up_hidden_name(self) -> None:
        """From now on it may be another file's."""
        self._has_hidden_name = False
        _unfinished.discard(self._path)


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0), _OWNER_ONLY)


def _umask() -> int:
    """It can be read only by setting it. The strictest value is the safe one for the moment between."""
    mask = os.umask(0o077)
    os.umask(mask)
    return mask


# Giving complete files their names, so that not even a power cut leaves a name without its data.


@dataclass
class Finished:
    """A complete file that still has its scratch name."""

    scratch: ScratchFile
    path: str  # as the user knows it
    real_path: str
    may_replace: bool
    error: AgcError | OSError | None = None  # why it could not be published


def name_is_taken(path: str) -> AgcError:
    return AgcError(f"{path} exists; add --force to replace it, or choose another name with -o")


def publish(files: Sequence[Finished]) -> None:
    """Sync the data, give the names, and sync the folders. A file for which a step fails gets its `error`.

    Each step is taken for all files before the next, which lets the disk do the work of many at once.
    """
    try:
        sync_together(_sync, files)
        for file in _without_errors(files):
            with _noting_errors([file]):
                if not file.scratch.publish(file.real_path, file.may_replace):
                    file.error = name_is_taken(file.path)
    finally:
        for file in files:
            file.scratch.remove()
    for folder, files_in_folder in _by_folder(_without_errors(files)).items():
        with _noting_errors(files_in_folder):
            sync_folder(folder)


def _sync(file: Finished) -> None:
    with _noting_errors([file]):
        file.scratch.sync_and_close()


def _without_errors(files: Sequence[Finished]) -> list[Finished]:
    return [file for file in files if file.error is None]


def _by_folder(files: Sequence[Finished]) -> dict[str, list[Finished]]:
    folders: dict[str, list[Finished]] = {}
    for file in files:
        folders.setdefault(os.path.dirname(file.real_path), []).append(file)
    return folders


@contextmanager
def _noting_errors(files: Sequence[Finished]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        for file in files:
            file.error = OSError(error.errno, error.strerror, file.path)  # with the name that the user knows
