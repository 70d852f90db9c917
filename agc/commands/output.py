"""Output that appears whole or not at all, and replaces nothing unasked."""

import contextlib
import itertools
import os
import stat
import sys
from collections.abc import Container
from typing import Any, BinaryIO, Self

from agc.support.errors import AgcError

STANDARD = "-"
SCRATCH_FILES: set[str] = set()  # for a signal handler to remove
_ZEROS = bytes(1 << 16)


def _umask() -> int:
    mask = os.umask(0o077)
    os.umask(mask)
    return mask


def widen_pipe(stream: BinaryIO) -> None:
    """A larger pipe means fewer switches between the stages of a pipeline."""
    with contextlib.suppress(ImportError, AttributeError, OSError, ValueError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, 1 << 20)


def _exists(path: str) -> AgcError:
    return AgcError(f"{path} exists; add --force to replace it, or choose another name with -o")


class Output:
    """A file is written under a scratch name and renamed by `keep`. Pipes and devices are written directly."""

    def __init__(self, path: str, force: bool = False, source: os.stat_result | None = None) -> None:
        self.path, self.size = path, 0
        self._force, self._source = force, source
        self._scratch: str | None = None
        self._file: BinaryIO
        if path == STANDARD:
            self._file = sys.stdout.buffer
            widen_pipe(self._file)
            return
        existing = os.stat(path) if os.path.exists(path) else None
        if existing and source and os.path.samestat(existing, source):
            raise AgcError(f"{path} is the input itself; choose another name with -o")
        if existing and stat.S_ISDIR(existing.st_mode):
            raise AgcError(f"{path} is a folder; choose another name with -o")
        if existing and not stat.S_ISREG(existing.st_mode) and (force or not stat.S_ISBLK(existing.st_mode)):
            self._file = open(path, "wb")  # noqa: SIM115 (closed on leaving the context)
            return
        if os.path.lexists(path) and not force:
            raise _exists(path)
        self._final = os.path.realpath(path)
        scratch = os.path.join(os.path.dirname(self._final), f".agc-{os.urandom(6).hex()}.tmp")
        SCRATCH_FILES.add(scratch)
        try:
            self._file = open(scratch, "xb", opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
        except OSError as error:
            raise type(error)(error.errno, error.strerror, path) from None
        self._scratch = scratch

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.path != STANDARD:
            with contextlib.suppress(OSError):  # `keep` has reported what matters
                self._file.close()
        if self._scratch:
            with contextlib.suppress(OSError):
                os.unlink(self._scratch)
            SCRATCH_FILES.discard(self._scratch)

    @property
    def is_terminal(self) -> bool:
        return self._file.isatty()

    def write(self, data: Any) -> None:
        view = memoryview(data)
        self.size += len(view)
        while view:  # an unbuffered stream may take only a part
            view = view[self._file.write(view) :]

    def write_at(self, offset: int, data: Any) -> bool:
        """False if that lies behind what a stream has already passed."""
        if offset >= self.size:
            self.skip_to(offset)
            self.write(data)
            return True
        if self._scratch:
            self._file.seek(offset)
            self._file.write(data)
            self._file.seek(self.size)
        return bool(self._scratch)

    def skip_to(self, offset: int) -> None:
        """Leave zeros up to here."""
        if self._scratch and offset > self.size:
            self.size = self._file.seek(self._file.truncate(offset))
        while self.size < offset:
            self.write(_ZEROS[: offset - self.size])

    def keep(self, suffix: str = "", protected: Container[str] = ()) -> str:
        """Finish, and return the name. With a suffix, a name that is taken or protected is numbered."""
        self._file.flush()
        if not self._scratch:
            return self.path
        self._file.close()
        with contextlib.suppress(OSError):  # not every file system has permissions
            if self._source and stat.S_ISREG(self._source.st_mode):
                os.chmod(self._scratch, stat.S_IMODE(self._source.st_mode) & 0o777)
                os.utime(self._scratch, ns=(self._source.st_atime_ns, self._source.st_mtime_ns))
            else:
                os.chmod(self._scratch, 0o666 & ~_umask())
        for number in itertools.count():
            name = self.path + suffix + (f".{number}" if number else "")
            if os.path.realpath(name) not in protected and self._publish(
                self._scratch, name if suffix else self._final
            ):
                return name
            if not suffix:
                break
        raise _exists(self.path)

    def _publish(self, scratch: str, name: str) -> bool:
        if not self._force:
            try:
                os.link(scratch, name)  # unlike a rename, it fails if the name has been taken meanwhile
                return True
            except OSError:  # or the file system has no links
                if os.path.lexists(name):
                    return False
        os.replace(scratch, name)
        return True
