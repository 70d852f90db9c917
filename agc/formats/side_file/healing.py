"""Mending the side file itself: in place, or as a new file if its parts have shifted."""

from __future__ import annotations

import os

from agc.formats.side_file.index_coding import IndexCoding
from agc.formats.side_file.opening import SideFile, parity_origin
from agc.formats.side_file.reading import write_at
from agc.formats.side_file.writing import write_around_parity
from agc.support.arrays import Bytes
from agc.support.scratch import ScratchFile
from agc.support.syncing import sync, sync_folder


class Healing:
    """It is used like a Target, for the parity. Nothing is opened before it is needed."""

    def __init__(self, side: SideFile) -> None:
        self._side = side
        self._path = os.path.realpath(side.path)
        self._scratch: ScratchFile | None = None
        self._in_place: int | None = None
        # A file that may not be written can still be replaced.
        self.wants_good_blocks = side.is_shifted or not os.access(self._path, os.W_OK)

    def write(self, start: int, data: Bytes) -> None:
        descriptor = self._descriptor()
        write_at(descriptor, parity_origin(descriptor, self._side.layout), start, data)

    def finish(self) -> None:
        side = self._side
        descriptor = self._descriptor()
        if not side.is_whole_around_parity or self._scratch is not None:
            write_around_parity(descriptor, side.layout, IndexCoding(side.layout).encode(side.packed_index.data))
        os.ftruncate(descriptor, side.layout.size)
        sync(descriptor)

    def publish(self) -> None:
        if self._scratch is not None:
            self._scratch.finish_like(os.fstat(self._side.descriptor))
            self._scratch.publish(self._path, replace=True)
            sync_folder(os.path.dirname(self._path))
        self._close()

    def give_up(self, may_keep_parts: bool) -> None:
        """Even if some parity is lost, the headers and the index are known, and are worth writing."""
        try:
            if may_keep_parts and not self.wants_good_blocks:
                self.finish()
        finally:
            self._close()

    def _descriptor(self) -> int:
        if self.wants_good_blocks:
            self._scratch = self._scratch or ScratchFile(os.path.dirname(self._path))
            return self._scratch.file.fileno()
        if self._in_place is None:
            self._in_place = os.open(self._path, os.O_WRONLY)
        return self._in_place

    def _close(self) -> None:
        if self._scratch is not None:
            self._scratch.remove()
        if self._in_place is not None:
            os.close(self._in_place)
        self._scratch = self._in_place = None
