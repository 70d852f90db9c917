"""This module checks that no other user could have changed a file.

What a cache holds is run, so it must be as safe as agc's own code. Where files have no owners, everything is trusted.
"""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from pathlib import Path

from agc.io import system

_MODE_OF_PARENTS = 0o755
_MODE_OF_FOLDER = 0o700


class Untrusted(OSError):
    def __init__(self, path: Path) -> None:
        super().__init__(errno.EPERM, "Another user can change it", str(path))


def make_folder(folder: Path) -> Path:
    """Make the directory if need be, and return its path without links, or raise Untrusted or another OSError.

    The way is checked from the top down. No other user can change a step that has passed, so the path that is returned
    goes on leading to the directory that was checked.
    """
    if not system.HAS_OWNERS:
        folder.mkdir(parents=True, exist_ok=True)
        return folder
    ahead = list(folder.absolute().parts)
    reached = Path()
    links = 0
    while ahead:
        step = reached / ahead.pop(0)  # an absolute name starts again from the top
        status = _status_once_made(step, _MODE_OF_PARENTS if ahead else _MODE_OF_FOLDER)
        if not stat.S_ISLNK(status.st_mode):
            _check_step(step, status)
            reached = step
            continue
        _check_owner(step, status)
        links += 1
        if links > system.MOST_LINKS:
            raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), str(folder))
        ahead[:0] = step.readlink().parts
    check(reached, reached.lstat())
    return reached


def check(path: Path, status: os.stat_result) -> None:
    """Raise Untrusted if another user can write the file or directory that has this status."""
    if not system.HAS_OWNERS:
        return
    _check_owner(path, status)
    if status.st_mode & stat.S_IWOTH:
        raise Untrusted(path)
    # With an access list, the group's bits stand for everyone whom the list names.
    if status.st_mode & stat.S_IWGRP and (not system.is_own_group(status.st_gid) or system.has_access_list(path)):
        raise Untrusted(path)


def _status_once_made(path: Path, mode: int) -> os.stat_result:
    try:
        return path.lstat()
    except FileNotFoundError:
        with contextlib.suppress(FileExistsError):  # whoever came first is checked like any other
            path.mkdir(mode)
        return path.lstat()


def _check_step(path: Path, status: os.stat_result) -> None:
    if not stat.S_ISDIR(status.st_mode):
        raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), str(path))
    if status.st_mode & stat.S_ISVTX:  # as in /tmp, others can add names but cannot replace ours
        _check_owner(path, status)
    else:
        check(path, status)


def _check_owner(path: Path, status: os.stat_result) -> None:
    """Refuse a stranger's file. Root and the owner of agc's code could run anything in this process as it is."""
    if status.st_uid not in (system.ROOT, system.user_id()) and status.st_uid != os.stat(__file__).st_uid:
        raise Untrusted(path)
