"""The base folder on Windows, which cannot open a name within an open folder, and gives some names other meanings.

So each name is checked, and each folder on its way is held in its place while the whole path is used. A name that
Windows cannot hold is absent, like one that is too long, and whatever would create it is refused.
"""

from __future__ import annotations

import errno
import os
import re
import stat
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from agc.io import system
from agc.io.folder import BASE_ITSELF, Folder, NameInFolder, joined

_LONGEST_PART = 255  # units of UTF-16
_FORBIDDEN = re.compile(r'[<>:"\\|?*\x00-\x1f]')
_NOT_UNICODE = re.compile("[\ud800-\udfff]")
_DEVICE = re.compile(r"(CON|PRN|AUX|NUL|CONIN\$|CONOUT\$|(COM|LPT)[0-9¹²³]) *(\.|\Z)", re.IGNORECASE)
_NO_DESCRIPTOR = -1
_LINK = os.stat_result((stat.S_IFLNK, 0, 0, 1, 0, 0, 0, 0, 0, 0))  # the status of all that is not to be entered


def objection_to(name: str) -> str | None:
    """Return why Windows cannot hold this name, or would take it for another. Return None if it is fine."""
    if found := _FORBIDDEN.search(name):
        return f"has {found[0]} in it" if found[0].isprintable() else "has a control character in it"
    if _NOT_UNICODE.search(name):
        return "is not valid UTF-8"
    for part in name.split("/") if name != BASE_ITSELF else ():
        if not part or part.endswith((".", " ")):
            return "ends in a dot or a space"
        if found := _DEVICE.match(part):
            return f"stands for the device {found[1].upper()}"
        if len(part.encode("utf-16-le")) > 2 * _LONGEST_PART:
            return f"is longer than {_LONGEST_PART} characters"
    return None


class ImpossibleName(OSError):
    cure = "restore this file on another system"


class WindowsFolder(Folder):
    """This has the methods of a Folder, and uses whole paths in them."""

    def __init__(self, path: str) -> None:
        self.path = path
        self._real_path = system.long_path(os.path.realpath(path))
        if not stat.S_ISDIR(os.stat(path).st_mode):
            raise OSError(errno.ENOTDIR, os.strerror(errno.ENOTDIR), path)

    def __exit__(self, *exception: object) -> None:
        """Do nothing, since nothing stays open."""

    def path_of(self, name: str) -> str:
        if objection_to(name) is None:
            return super().path_of(name)
        return os.path.join(self.path, "") + name  # joining would take a drive in the name for one

    def check_name(self, name: str) -> None:
        if objection := objection_to(name):
            raise ImpossibleName(errno.EINVAL, f"on Windows there can be no name that {objection}", self.path_of(name))

    @contextmanager
    def at(self, name: str) -> Iterator[NameInFolder]:
        """Yield the whole path as the leaf, with no folder. An error gets the path that the user knows."""
        try:
            self.check_name(name)
            *folders, leaf = name.split("/")
            path = self._real_path
            with ExitStack() as held:
                for folder in folders:
                    path = os.path.join(path, folder)
                    held.enter_context(system.holding_folder(path))
                    _require_folder(path)
                yield NameInFolder(_NO_DESCRIPTOR, os.path.join(path, leaf) if leaf else path)
        except OSError as error:
            error.filename, error.filename2 = self.path_of(name), None
            raise

    def status(self, name: str) -> os.stat_result | None:
        with suppress(ImpossibleName, FileNotFoundError, NotADirectoryError), self.at(name) as place:
            return _status_of(place.leaf) if name != BASE_ITSELF else os.stat(place.leaf)
        return None

    def open_folder(self, name: str) -> int:
        with self.at(name) as place:
            if name != BASE_ITSELF:
                _require_folder(place.leaf)
            with suppress(OSError):  # its time can be set only if it is open for writing
                return system.open_path(place.leaf, os.O_RDWR)
            return system.open_path(place.leaf, os.O_RDONLY)

    def make_folder(self, name: str, permissions: int = 0o777) -> None:
        """Make a folder, which inherits the access list of the one above. Permissions could not undo another list."""
        with self.at(name) as place:
            os.mkdir(place.leaf)

    def create(self, name: str) -> int:
        return self.open_file(name, os.O_RDWR | os.O_CREAT | os.O_EXCL)

    def rename(self, name: str, new_name: str) -> None:
        with ExitStack() as held:
            source = held.enter_context(self.at(name))
            way_to_source = held.pop_all()
        with closing(way_to_source), self.at(new_name) as target:  # so that an error names the target
            system.replace(source.leaf, target.leaf)

    def link(self, path: str, name: str) -> None:
        with self.at(name) as place:
            os.link(system.long_path(path), place.leaf)

    def give_away(self, name: str, owner: os.stat_result) -> None:
        """Do nothing, since access is inherited from the folder above."""

    def children(self, name: str) -> Iterator[tuple[str, os.stat_result]]:
        """Ask each child for its status, since the folder's own list of sizes and times may be out of date."""
        found = []
        with self.at(name) as place, system.holding_folder(place.leaf):
            if name != BASE_ITSELF:
                _require_folder(place.leaf)
            for leaf in sorted(os.listdir(place.leaf)):
                with suppress(FileNotFoundError):  # it has gone since the folder was read
                    status = _LINK if objection_to(leaf) else _status_of(os.path.join(place.leaf, leaf))
                    found.append((joined(name, leaf), status))
        yield from found

    def remove(self, name: str) -> None:
        if self.status(name) is not None:
            with self.at(name) as place:
                system.remove(place.leaf)

    def remove_if_empty(self, name: str) -> bool:
        with suppress(OSError), self.at(name) as place:
            _require_folder(place.leaf)  # a junction would be removed however much it leads to
            os.rmdir(place.leaf)
            return True
        return False

    def _open(self, place: NameInFolder, flags: int, permissions: int) -> int:
        return system.open_path(place.leaf, flags, permissions, follows=False)


def _status_of(path: str) -> os.stat_result:
    return _LINK if system.is_link(path) else os.lstat(path)


def _require_folder(path: str) -> None:
    if not stat.S_ISDIR(_status_of(path).st_mode):
        raise OSError(errno.ENOTDIR, "a file, a link or a junction stands in the place of a folder")
