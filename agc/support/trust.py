"""Whether another user could have changed a file. What a cache holds is run, so it must be as safe as agc's own code.

Windows has no such owners and modes. There, everything is trusted.
"""

from __future__ import annotations

import contextlib
import errno
import os
import stat
import sys
from functools import cache
from pathlib import Path

_ROOT = 0
_MOST_LINKS = 40  # in one path, as on Linux
_MODE_OF_PARENTS = 0o755
_MODE_OF_FOLDER = 0o700


class Untrusted(OSError):
    def __init__(self, path: Path) -> None:
        super().__init__(errno.EPERM, "Another user can change it", str(path))


def make_folder(folder: Path) -> Path:
    """Make the folder if need be, and return its path without links. Raises Untrusted, or another OSError.

    The way is checked from the top down. No other user can change a step that has passed, so the path that is returned
    goes on leading to the folder that was checked.
    """
    if sys.platform == "win32":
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
        if links > _MOST_LINKS:
            raise OSError(errno.ELOOP, os.strerror(errno.ELOOP), str(folder))
        ahead[:0] = step.readlink().parts
    check(reached, reached.lstat())
    return reached


def check(path: Path, status: os.stat_result) -> None:
    """Raises Untrusted if another user can write the file or folder that has this status."""
    if sys.platform == "win32":
        return
    _check_owner(path, status)
    if status.st_mode & stat.S_IWOTH:
        raise Untrusted(path)
    # With an access list, the group's bits stand for everyone whom the list names.
    if status.st_mode & stat.S_IWGRP and (not _is_own_group(status.st_gid) or _has_access_list(path)):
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
    """Root and the owner of agc's code could run anything in this process as it is."""
    if status.st_uid not in (_ROOT, os.geteuid()) and status.st_uid != os.stat(__file__).st_uid:
        raise Untrusted(path)


@cache
def _is_own_group(group_id: int) -> bool:
    """Many systems give each user a group of the same name, and let that group write all of the user's files."""
    import grp
    import pwd

    if group_id == _ROOT:  # some container platforms put every user in it
        return False
    try:
        user = pwd.getpwuid(os.geteuid())
        group = grp.getgrgid(group_id)
    except KeyError:
        return False
    return group_id == user.pw_gid and group.gr_name == user.pw_name and set(group.gr_mem) <= {user.pw_name}


def _has_access_list(path: Path) -> bool:
    try:
        return hasattr(os, "listxattr") and "system.posix_acl_access" in os.listxattr(path)
    except OSError:  # the file system has none
        return False
