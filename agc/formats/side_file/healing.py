"""Mending the side file itself: in place, or as a new file if its parts have shifted."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

from agc.formats.side_file.folder import Folder
from agc.formats.side_file.hidden_names import unfinished_name
from agc.formats.side_file.index_coding import IndexCoding
from agc.formats.side_file.opening import SideFile, parity_origin
from agc.formats.side_file.reading import write_at
from agc.formats.side_file.targets import open_for_writing
from agc.formats.side_file.writing import write_around_parity
from agc.support.arrays import Bytes
from agc.support.syncing import sync, sync_folder


class Healing:
    """It is used like a Target, for the parity. Nothing is opened before it is needed."""

    def __init__(self, side: SideFile) -> None:
        self._side = side
        self._place, self._name = os.path.split(os.path.realpath(side.path))
        self._former = os.fstat(side.descriptor)
        self._open_descriptor: int | None = None
        # Another user's file that may not be written can still be replaced.
        is_writable = self._former.st_uid == os.geteuid() or os.access(side.path, os.W_OK)
        self._is_afresh = side.is_shifted or not is_writable
        self.wants_good_blocks = self._is_afresh

    def write(self, start: int, data: Bytes) -> None:
        descriptor = self._descriptor()
        write_at(descriptor, parity_origin(descriptor, self._side.layout), start, data)

    def finish(self) -> None:
        side = self._side
        descriptor = self._descriptor()
        if not side.is_whole_around_parity or self._is_afresh:
            write_around_parity(descriptor, side.layout, IndexCoding(side.layout).encode(side.packed_index.data))
        os.ftruncate(descriptor, side.layout.size)
        if self._is_afresh:
            with suppress(OSError):
                os.fchown(descriptor, self._former.st_uid, self._former.st_gid)
            with suppress(OSError):
                os.fchmod(descriptor, stat.S_IMODE(self._former.st_mode) & ~(stat.S_ISUID | stat.S_ISGID))
        sync(descriptor)

    def publish(self) -> None:
        if self._is_afresh:
            with self._folder() as folder:
                folder.rename(unfinished_name(self._name), self._name)
            sync_folder(self._place)
        self._close()

    def give_up(self, may_keep_parts: bool) -> None:
        """Even if some parity is lost, the headers and the index are known, and are worth writing."""
        try:
            if self._is_afresh:
                with suppress(OSError), self._folder() as folder:
                    folder.remove(unfinished_name(self._name))
            elif may_keep_parts:
                self.finish()
        finally:
            self._close()

    def _descriptor(self) -> int:
        if self._open_descriptor is None:
            with self._folder() as folder:
                if self._is_afresh:
                    folder.remove(unfinished_name(self._name))  # a killed run may have left it
                    self._open_descriptor = folder.create(unfinished_name(self._name))
                else:
                    self._open_descriptor = open_for_writing(folder, self._name)
        return self._open_descriptor

    @contextmanager
    def _folder(self) -> Iterator[Folder]:
        """The side file's own, which need not be the base."""
        with closing(Folder(self._place)) as folder:
            yield folder

    def _close(self) -> None:
        if self._open_descriptor is not None:
            os.close(self._open_descriptor)
        self._open_descriptor = None
