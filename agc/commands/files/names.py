"""What a name leads to, and how to make it fit."""

from __future__ import annotations

import errno
import os
import stat
from typing import TypeAlias

# The same for every name, link and descriptor of one file, and different for any other file.
Identity: TypeAlias = tuple[int, ...]

_DESCRIPTOR_FOLDERS = ("/dev/fd", "/proc/self/fd", "/proc/thread-self/fd")
_MOST_LINKS = 40  # in a row; Linux follows no more
_KEPT_AT_THE_END = 24  # characters of a shortened name: enough for the like of .tar.gz.partial.12
_DIGEST_BYTES = 6  # so that two long names hardly ever get the same short one


def identity_at(path_or_descriptor: str | int) -> Identity | None:
    """None if there is no such file, and for terminals and the like, where what is written is not read back."""
    try:
        file = os.stat(path_or_descriptor)
    except OSError:
        return None
    if stat.S_ISBLK(file.st_mode):
        return (file.st_rdev,)  # a disk may have several nodes
    if stat.S_ISREG(file.st_mode) or stat.S_ISFIFO(file.st_mode):
        return file.st_dev, file.st_ino
    return None


def descriptor_named(path: str) -> int | None:
    """N, if the path or a link on its way is /dev/fd/N. /dev/stdout and /dev/stderr are such links."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) in map(os.path.realpath, _DESCRIPTOR_FOLDERS):
            return int(name)
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def is_too_long(path: str) -> bool:
    """The file system must be asked, since some count bytes and others characters, up to various limits."""
    try:
        os.lstat(path)
    except OSError as error:
        return error.errno == errno.ENAMETOOLONG
    return False


def shortened_to_fit(path: str) -> str:
    """The path as it is, unless its name is too long. Then a digest takes the place of a part near the end."""
    if not is_too_long(path):
        return path
    from hashlib import blake2s

    folder, name = os.path.split(path)
    digest = blake2s(os.fsencode(name), digest_size=_DIGEST_BYTES).hexdigest()
    start, end = name[:-_KEPT_AT_THE_END], name[-_KEPT_AT_THE_END:]
    shorter = (os.path.join(folder, f"{start[:length]}~{digest}~{end}") for length in range(len(start), 0, -1))
    return next((each for each in shorter if not is_too_long(each)), path)
