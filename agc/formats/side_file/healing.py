"""Mending the side file itself: in place, or as a new file if its parts have shifted."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress

import numpy as np

from agc.formats.side_file.folder import Entry, Folder
from agc.formats.side_file.hidden_names import unfinished_name
from agc.formats.side_file.index_coding import IndexCoding
from agc.formats.side_file.opening import SideFile, parity_origin
from agc.formats.side_file.places import BASE_ITSELF
from agc.formats.side_file.reading import Origin, write_at
from agc.formats.side_file.targets import open_for_writing, set_time
from agc.formats.side_file.undo_record import FileData, Recorder, tags_in
from agc.formats.side_file.writing import pieces_around_parity
from agc.support.arrays import Bytes
from agc.support.syncing import sync, sync_folder


class Healing:
    """It is used like a Target, for the parity, but records its own changes. Nothing is opened before it is needed."""

    def __init__(self, side: SideFile, recorder: Recorder) -> None:
        self._side = side
        self._recorder = recorder
        self._place, self._name = os.path.split(os.path.realpath(side.path))
        self._former = former = os.fstat(side.descriptor)
        self._entry = Entry(BASE_ITSELF, False, former.st_size, stat.S_IMODE(former.st_mode), former.st_mtime_ns)
        self._open_descriptor: int | None = None
        self._step: int | None = None
        # Another user's file that may not be written can still be replaced.
        is_writable = former.st_uid == os.geteuid() or os.access(side.path, os.W_OK)
        self._is_afresh = side.is_shifted or not is_writable or former.st_nlink > 1
        self.wants_good_blocks = self._is_afresh

    def save_old_bytes(self, start: int, data: Bytes) -> None:
        """Record what `write` will overwrite."""
        self._save(self._pieces(start, data))

    def write(self, start: int, data: Bytes) -> None:
        self._write(self._pieces(start, data))

    def finish(self) -> None:
        side = self._side
        pieces = []
        if not side.is_whole_around_parity or self._is_afresh:
            pieces = list(pieces_around_parity(side.layout, IndexCoding(side.layout).encode(side.packed_index.data)))
        self._save(pieces)
        self._recorder.sync()
        self._write(pieces)
        descriptor = self._descriptor()
        os.ftruncate(descriptor, side.layout.size)
        set_time(descriptor, self._entry)
        if self._is_afresh:
            with suppress(OSError):
                os.fchown(descriptor, self._former.st_uid, self._former.st_gid)
            with suppress(OSError):
                os.fchmod(descriptor, self._entry.permissions & ~(stat.S_ISUID | stat.S_ISGID))

    def sync(self) -> None:
        sync(self._descriptor())

    def publish(self) -> None:
        if self._is_afresh:
            self._recorder.keep_side_file(self._side.path, self._side.layout.index_digest)
            with self._folder() as folder:
                folder.rename(unfinished_name(self._name), self._name)
            sync_folder(self._place)
        self._close()

    def finish_as_partial(self) -> None:
        """Even if some parity is lost, the headers and the index are known, and are worth writing."""
        if not self._is_afresh and not self._side.is_whole_around_parity:
            self.finish()
            self.sync()

    def give_up(self) -> None:
        if self._is_afresh:
            with suppress(OSError), self._folder() as folder:
                folder.remove(unfinished_name(self._name))
        self._close()

    def _pieces(self, start: int, data: Bytes) -> list[tuple[int, Bytes]]:
        origin = parity_origin(self._side.descriptor, self._side.layout)
        return [(position, data[part]) for part, position in origin.pieces(start, start + len(data))]

    def _save(self, pieces: list[tuple[int, Bytes]]) -> None:
        if self._is_afresh or not self._recorder.is_on:
            return
        disk, descriptor, new_size = self._side.reader.disk, self._side.descriptor, self._side.layout.size
        if self._step is None:
            tags = tags_in(disk, descriptor, self._entry.size, new_size)
            step = self._recorder.note_file(
                self._entry, self._entry._replace(size=new_size), FileData(tags, np.empty(0, np.uint32), Origin(None))
            )
            self._recorder.save(step, disk.pieces(descriptor, new_size, self._entry.size))
            self._step = step
        for position, data in pieces:
            old = disk.pieces(descriptor, position, min(position + len(data), self._entry.size))
            self._recorder.save_differences(self._step, old, data)

    def _write(self, pieces: list[tuple[int, Bytes]]) -> None:
        descriptor = self._descriptor()
        for position, data in pieces:
            write_at(descriptor, Origin(descriptor), position, data)
        set_time(descriptor, self._entry)  # it says when the set was protected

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
