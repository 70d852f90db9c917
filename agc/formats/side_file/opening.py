"""Opening a side file that may be damaged anywhere: finding its headers, and through them its index."""

from __future__ import annotations

import os
import stat
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from agc.formats import header_blocks
from agc.formats.side_file import paths
from agc.formats.side_file.format import (
    BANDS,
    BANDS_IN_A_SECTION,
    COPIES,
    VERSION_OF_A_GROUP,
    Index,
    IndexCoding,
    SideFileLayout,
    unpack,
)
from agc.formats.side_file.listing import lookalikes_among, rounding_between
from agc.formats.side_file.reading import Disk, Origin, SetReader
from agc.formats.side_file.report import SideFileLost
from agc.io.folder import Entry, Folder
from agc.io.system import locked, open_path
from agc.support.arrays import Bytes
from agc.support.errors import AgcError
from agc.support.progress import Progress, begin

# A set that was renamed together with its side file, as from photos and photos.agp to 2024 and 2024.agp.


_SAMPLE = 100  # files


def present_root(root: str, entries: Iterable[Entry], folder: Folder, side_file: str) -> str:
    """Return the name that a set's one root has now. If it is gone, the side file may stand beside its likeness."""
    new_root = paths.name_within(folder.path, side_file.removesuffix(paths.SUFFIX))
    with suppress(OSError):
        if new_root and new_root != root and side_file.endswith(paths.SUFFIX) and folder.status(root) is None:
            return new_root if _are_mostly_there(under_root(entries, root, new_root), folder) else root
    return root


def under_root(entries: Iterable[Entry], root: str, new_root: str) -> Iterator[Entry]:
    return (entry._replace(name=new_root + entry.name.removeprefix(root)) for entry in entries)


def rename_root(index: Index, new_root: str) -> None:
    """Give the one root of this index another name."""
    if [new_root] != index.scope.roots:
        index.entries[:] = under_root(index.entries, index.scope.roots[0], new_root)
        lookalikes = lookalikes_among(entry.name for entry in index.entries)
        index.scope = replace(index.scope, roots=[new_root], lookalikes=lookalikes)


def _are_mostly_there(entries: Iterable[Entry], folder: Folder) -> bool:
    """Compare sizes and times. The name of a side file proves nothing, and a repair would write there."""
    files = [entry for entry in entries if not entry.is_folder]
    sample = files[:: len(files) // _SAMPLE + 1]
    alike = 0
    for entry in sample:
        found = folder.file(entry.name)
        if found is not None and found.size == entry.size:
            alike += rounding_between(found.modified, entry.modified) is not None
    return 2 * alike > len(sample)


_STRETCH = 8 << 20  # searched for headers at a time
# Bounds on the work that a file full of headers can cause.
_MOST_MARKERS_IN_A_STRETCH = 4096
_MOST_LAYOUTS_KEPT = 1000
_MOST_LAYOUTS_TRIED = COPIES  # enough if every other copy has been replaced, each from another side file

# For each layout, the copies of its header that were found: how far each stands from where it belongs.
_Shifts = dict[SideFileLayout, dict[int, int]]
Purpose = Literal["read", "protect", "repair"]


@dataclass
class FileSet:
    """Protected entries, and the way to their bytes. They are those of a side file, or some of an archive's."""

    path: str
    index: Index
    reader: SetReader
    identity: bytes  # tells it from other sets in the same base
    size: int  # of the side file
    is_whole_around_parity: bool  # its length, its headers and the rows of its index are as they were written

    @property
    def folder(self) -> Folder:
        return self.reader.disk.folder

    @property
    def name(self) -> str | None:
        """Return its name within the base, if it has one."""
        return paths.name_within(self.folder.path, os.path.realpath(self.path))


@dataclass
class SideFile(FileSet):
    descriptor: int
    layout: SideFileLayout
    is_shifted: bool
    packed_index: Bytes

    @property
    def modified(self) -> int:
        """Return its own modification time, which is when the set was protected."""
        return os.fstat(self.descriptor).st_mtime_ns


class NewerSideFile(AgcError):
    """A side file is of a later version, and so not known to be damaged."""


def parity_origin(descriptor: int, layout: SideFileLayout, band_shifts: list[int] | None = None) -> Origin:
    slices = list(layout.parity_slices())
    shifts = [position + shift - start for (start, position), shift in zip(slices, band_shifts or [0] * BANDS)]
    return Origin(descriptor, [start for start, _ in slices], shifts)


@contextmanager
def locking(side_file: str | None, base: str, purpose: Purpose, progress: Progress | None) -> Iterator[None]:
    """Wait until no other run is in the way. Any number may read a set at once, but one that writes has it alone.

    A repair holds the base folder too, since a copy of the side file would lead another run to the same files.
    """

    waiting = partial(begin, progress, "waiting for another run of agc", None)
    with ExitStack() as locks:
        if side_file is not None:
            locks.enter_context(locked(side_file, purpose == "read", waiting))
        if purpose != "read":
            locks.enter_context(locked(base, purpose != "repair", waiting))
        yield


@contextmanager
def open_side_file(
    path: str, base: str | None, purpose: Purpose = "read", progress: Progress | None = None
) -> Iterator[SideFile]:
    """Yield the side file, locked for this purpose. The path is its own, or that of what it protects."""
    path = paths.side_file_of(path)
    if not os.path.exists(path):
        raise AgcError(f"there is no side file {path}; check the name, or make one with agc protect")
    if not stat.S_ISREG(os.stat(path).st_mode):
        raise AgcError(f"{path} is not an ordinary file; name a side file")
    base = paths.base_of(path, base)
    with locking(path, base, purpose, progress), open(path, "rb", 0, opener=open_path) as file, Folder(base) as folder:
        side = read_side_file(path, file.fileno(), folder)
        if side.index.group is not None:
            raise AgcError(f"{path} is one group of an archive; name the directory that holds it")
        yield side


def read_side_file(path: str, descriptor: int, base: Folder) -> SideFile:
    """Read one that is open already, and take no lock."""
    return _read(path, descriptor, Disk(base, is_strict=False))


def index_digests_in(path: str) -> set[bytes]:
    """Return the digests in the headers of a side file, which tell it from any other however damaged it is."""
    with open(path, "rb", buffering=0) as file, Folder(os.path.dirname(path) or os.curdir) as folder:
        found, _ = _find_headers(Disk(folder, is_strict=False), file.fileno(), os.fstat(file.fileno()).st_size)
    return {layout.index_digest for layout in found}


def _read(path: str, descriptor: int, disk: Disk) -> SideFile:
    size = os.fstat(descriptor).st_size
    found, newer_versions = _find_headers(disk, descriptor, size)
    if descriptor in disk.errors:
        raise OSError(disk.errors[descriptor].errno, disk.errors[descriptor].strerror, path)
    # A side file of a later version may hold pieces of one of this version, and must not be healed into that.
    for version, copies in newer_versions.most_common(1):
        if copies >= max(map(len, found.values()), default=0):
            known = f"this agc reads up to {VERSION_OF_A_GROUP}"
            raise NewerSideFile(f"the side file has format version {version}, and {known}; upgrade agc")
    for layout in _likeliest(found, size):
        coding = IndexCoding(layout)
        shifts = _without_strays(found[layout], size - layout.size)
        rows, band_shifts = _read_index_rows(disk, descriptor, layout, coding, shifts)
        packed = coding.decode(rows)
        if packed is None:
            continue
        index = unpack(packed, layout.version)
        if index.matrix.sizes[index.matrix.parity] != layout.parity_size:
            raise AgcError("not a valid side file, since its parity does not fit its files; protect the files anew")
        if index.group is None and len(index.scope.roots) == 1:
            rename_root(index, present_root(index.scope.roots[0], index.entries, disk.folder, path))
        is_shifted = any(band_shifts)
        is_whole = size == layout.size and not is_shifted and _has_headers(disk, descriptor, layout)
        is_whole = is_whole and np.array_equal(rows, coding.encode(packed.data))
        parity = parity_origin(descriptor, layout, band_shifts)
        reader = SetReader(disk, index.entries, index.matrix, parity, index.start)
        return SideFile(
            path, index, reader, layout.index_digest, layout.size, is_whole, descriptor, layout, is_shifted, packed
        )
    if found:
        raise SideFileLost(
            "the side file is too damaged to list its files; get another copy, or protect them anew with agc protect -f"
        )
    raise AgcError("not an agc side file, or too damaged to show a header; check the name")


def _likeliest(found: _Shifts, size: int) -> list[SideFileLayout]:
    """Return the layouts to try. Damage may hold pieces of other side files, so each counts by its bytes."""

    def evidence(layout: SideFileLayout) -> tuple[bool, int, int]:
        shifts = list(found[layout].values())
        extent = min(layout.size, size)
        return layout.size == size, shifts.count(0) * extent, len(shifts) * extent

    possible = [layout for layout in found if layout.index_size <= size]  # so much of its rows would have to be there
    return sorted(possible, key=evidence, reverse=True)[:_MOST_LAYOUTS_TRIED]


def _without_strays(shifts: dict[int, int], growth: int) -> dict[int, int]:
    """Drop each header whose neighbours agree on another shift. The file's ends are neighbours too."""
    copies = sorted(shifts)
    around = [0, *(shifts[copy] for copy in copies), growth]
    kept = {
        copy: shifts[copy] for copy, left, right in zip(copies, around, around[2:]) if not left == right != shifts[copy]
    }
    return kept or shifts


def _find_headers(disk: Disk, descriptor: int, size: int) -> tuple[_Shifts, Counter[int]]:
    """Return the headers of the known versions, and how many each newer version has."""
    first = _layout_at(disk, descriptor, [0])[0]
    if first is not None and 0 < first[0] <= VERSION_OF_A_GROUP and first[2].index_size and first[2].size == size:
        layout = first[2]
        positions = [layout.header_position(copy) for copy in range(COPIES)]
        if _layout_at(disk, descriptor, positions) == [(layout.version, copy, layout) for copy in range(COPIES)]:
            return {layout: dict.fromkeys(range(COPIES), 0)}, Counter()

    found: _Shifts = defaultdict(dict)
    newer_versions: Counter[int] = Counter()
    for position, (version, copy, layout) in _search(disk, descriptor, size):
        if version > VERSION_OF_A_GROUP:
            newer_versions[version] += 1
        elif version and copy < COPIES and layout.index_size:
            shift = position - layout.header_position(copy)
            if layout in found or len(found) < _MOST_LAYOUTS_KEPT:
                # Damage may have copied a header to another place. The one nearer to its own is the likelier.
                found[layout][copy] = min(shift, found[layout].get(copy, shift), key=abs)
    return found, newer_versions


def _layout_at(disk: Disk, descriptor: int, positions: list[int]) -> list[tuple[int, int, SideFileLayout] | None]:
    blocks = _read_at_each(disk, descriptor, positions, header_blocks.BLOCK)
    payloads = header_blocks.read_payloads(blocks.reshape(-1), np.arange(len(positions)) * header_blocks.BLOCK)
    return [None if payload is None else SideFileLayout.parse(payload) for payload in payloads]


def _search(disk: Disk, descriptor: int, size: int) -> Iterator[tuple[int, tuple[int, int, SideFileLayout]]]:
    for start in range(0, size, _STRETCH):
        data = np.empty(min(_STRETCH + header_blocks.BLOCK - 1, size - start), np.uint8)
        disk.read(descriptor, start, data)
        markers = header_blocks.find_markers(data, paths.MARKER)[:_MOST_MARKERS_IN_A_STRETCH]
        if len(markers):
            for marker, payload in zip(markers.tolist(), header_blocks.read_payloads(data, markers)):
                if payload is not None:
                    yield start + marker, SideFileLayout.parse(payload)


def _read_index_rows(
    disk: Disk, descriptor: int, layout: SideFileLayout, coding: IndexCoding, shifts: dict[int, int]
) -> tuple[Bytes, list[int]]:
    """Return the rows, and each band's shift: none or that of a header beside it, whichever fits most tags."""
    sections = [band // BANDS_IN_A_SECTION for band in range(BANDS)]
    before = [shifts[max((copy for copy in shifts if copy <= section), default=min(shifts))] for section in sections]
    after = [shifts[min((copy for copy in shifts if copy > section), default=max(shifts))] for section in sections]

    def rows_with(band_shifts: list[int]) -> Bytes:
        positions = [layout.band_position(band) + shift for band, shift in enumerate(band_shifts)]
        return _read_at_each(disk, descriptor, positions, layout.index_row_size)

    chosen = before
    rows = rows_with(chosen)
    for rival in (after, [0] * BANDS):
        if rival != chosen:
            rival_rows = rows_with(rival)
            is_better = coding.good_cells(rival_rows).sum(axis=1) > coding.good_cells(rows).sum(axis=1)
            rows[is_better] = rival_rows[is_better]
            chosen = [new if better else old for old, new, better in zip(chosen, rival, is_better)]
    return rows, chosen


def _has_headers(disk: Disk, descriptor: int, layout: SideFileLayout) -> bool:
    positions = [layout.header_position(copy) for copy in range(COPIES)]
    return np.array_equal(_read_at_each(disk, descriptor, positions, header_blocks.BLOCK), layout.headers())


def _read_at_each(disk: Disk, descriptor: int, positions: list[int], length: int) -> Bytes:
    size = os.fstat(descriptor).st_size
    rows = np.zeros((len(positions), length), np.uint8)
    for row, position in zip(rows, positions):
        if position < size:  # a header may claim a position that the system would refuse
            disk.read(descriptor, position, row)
    return rows
