"""The bytes of a side file: its layout, its index, and the code of that. See docs/side-file-format.md.

The file is 255 bands. Each holds one row of the coded index and an equal slice of the parity, and a copy of the header
stands before every 15th and after the last. So any stretch of the file costs all three no more than its share.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from blake3 import blake3

from agc.algebra.integers import ceil_div
from agc.algebra.matrices import transpose
from agc.codes import registry
from agc.codes.base import Code
from agc.formats import header_blocks, mending
from agc.formats.cells import TAG, Cells
from agc.formats.side_file.listing import Scope, lookalikes_among
from agc.formats.side_file.matrix import FREE_ROW_LENGTH, Matrix, Span, require_suitable
from agc.formats.side_file.paths import MARKER, are_within_limits
from agc.formats.side_file.sums import BLOCK, DIGEST, Tags, digests_of, tags_of
from agc.io.folder import BASE_ITSELF, Entry, folders_above, is_plain, parent_of
from agc.io.system import name_from_bytes, name_to_bytes
from agc.support.arrays import Bytes, Mask
from agc.support.errors import AgcError
from agc.support.threads import in_order

VERSION = 1
VERSION_OF_A_GROUP = 2
BANDS = 255
INDEX_ROWS = 153  # of data; the other 40% are parity, since a quarter of the file may go and more is hit at its edges
BANDS_IN_A_SECTION = 15  # which follows one copy of the header
COPIES = BANDS // BANDS_IN_A_SECTION + 1
_LARGEST_CELL = 512 - TAG  # so that a lost sector takes little else with it

_HEADER = struct.Struct(f"<BBQQ{DIGEST}s")  # the version, the number of the copy, and the fields of Layout


@dataclass(frozen=True)
class SideFileLayout:
    """What a header says, and all that follows from it."""

    index_size: int
    parity_size: int
    index_digest: bytes = bytes(DIGEST)
    version: int = VERSION

    @classmethod
    def parse(cls, payload: bytes) -> tuple[int, int, SideFileLayout]:
        """Return the version, the number of this copy, and the layout, which means nothing in a later version."""
        version, copy, index_size, parity_size, index_digest = _HEADER.unpack_from(payload)
        return version, copy, cls(index_size, parity_size, index_digest, version)

    def headers(self) -> Bytes:
        """Return the copies of the header, one in each row."""
        fields = self.index_size, self.parity_size, self.index_digest
        return header_blocks.to_blocks([_HEADER.pack(self.version, copy, *fields) for copy in range(COPIES)], MARKER)

    @property
    def cells_in_a_row(self) -> int:
        return ceil_div(self.index_size, INDEX_ROWS * _LARGEST_CELL)

    @property
    def cell_size(self) -> int:
        return ceil_div(self.index_size, INDEX_ROWS * self.cells_in_a_row)

    @property
    def index_row_size(self) -> int:
        """It includes the tags."""
        return self.cells_in_a_row * (self.cell_size + TAG)

    @property
    def size(self) -> int:
        return self.header_position(COPIES - 1) + header_blocks.BLOCK

    def header_position(self, copy: int) -> int:
        return self.band_position(copy * BANDS_IN_A_SECTION) - header_blocks.BLOCK

    def band_position(self, band: int) -> int:
        """Return where a band starts, which is with its row of the index."""
        headers_before = 1 + band // BANDS_IN_A_SECTION
        return headers_before * header_blocks.BLOCK + band * self.index_row_size + self._parity_before(band)

    def parity_slices(self) -> Iterator[tuple[int, int]]:
        """Yield, for each band, the offset of its slice in the parity, and the slice's position in the file."""
        for band in range(BANDS):
            yield self._parity_before(band), self.band_position(band) + self.index_row_size

    def _parity_before(self, band: int) -> int:
        return band * self.parity_size // BANDS


# The index: all that a side file knows besides its parity. See "The index" in docs/side-file-format.md.
#
# What is read here is untrusted. Every count is checked against the bytes that are really there before it is used.


# The row length, the sizes of the catalogue as stored and unpacked, and the numbers of roots, patterns and entries.
_PREAMBLE = struct.Struct("<QQQIII")
# The numbers of an entry. They are stored a byte at a time for all entries, which compresses far better.
_RECORD = np.dtype([("size", "<u8"), ("seconds", "<i8"), ("nanoseconds", "<u4"), ("mode", "<u2")])
# The index of a group begins with the fields of Membership and the number of stamps. Each stamp follows its number.
_MEMBERSHIP = struct.Struct("<8sIQIQQI")
_STAMP = struct.Struct("<II")
_FOLDER_BIT = 0o40000
_PERMISSION_BITS = 0o7777
_NANOSECONDS = 10**9


# A catalogue's weight stands for the memory that reading it takes. It may weigh the first number, and the second for
# each byte that is stored. A writer pads one that compresses better than that.
_WEIGHT_ON_TRUST = 4 << 20
_WEIGHT_FOR_A_BYTE = 64
_WEIGHT_OF_A_TEXT = 256  # beyond its bytes


@dataclass(frozen=True)
class Membership:
    """What makes a side file one group of an archive. See "Groups" in docs/side-file-format.md."""

    set_id: bytes
    generation: int  # of the run that wrote it
    group_size: int
    stamps: dict[int, int]  # by the number of each group that the archive had then; a stamp tells its versions apart
    number: int
    start: int = 0  # if it holds a part of one file, where that begins
    whole_size: int = 0  # of that file; 0 if it holds whole files

    def pack(self) -> bytes:
        fields = self.set_id, self.generation, self.group_size, self.number, self.start, self.whole_size
        return _MEMBERSHIP.pack(*fields, len(self.stamps)) + b"".join(
            _STAMP.pack(*each) for each in self.stamps.items()
        )

    @classmethod
    def unpack(cls, data: Bytes) -> tuple[Membership, Bytes]:
        """Return it, and the rest of the index."""
        _require(len(data) >= _MEMBERSHIP.size, "its index is too short")
        set_id, generation, group_size, number, start, whole_size, count = _MEMBERSHIP.unpack_from(data.data)
        end = _MEMBERSHIP.size + count * _STAMP.size
        _require(end <= len(data), "its index is too short")
        stamps = dict(_STAMP.iter_unpack(data[_MEMBERSHIP.size : end].data))
        is_possible = number in stamps and group_size >= BLOCK and 0 < generation < 1 << 31
        _require(is_possible and max(stamps) < 1 << 31, "it is an impossible group")
        return cls(set_id, generation, group_size, stamps, number, start, whole_size), data[end:]

    def check_part(self, entries: list[Entry]) -> None:
        """Require whole blocks of one file. Its parts are alike in size, so their number bounds the file's."""
        if self.start or self.whole_size:
            size = entries[0].size if len(entries) == 1 else 0
            ends_well = self.start + size == self.whole_size or size % BLOCK == 0
            is_inside = self.start + size <= self.whole_size <= len(self.stamps) * (size + 2 * BLOCK)
            _require(size > 0 and self.start % BLOCK == 0 and ends_well and is_inside, "it is an impossible part")


@dataclass
class Index:
    """All that a side file knows besides its parity. Tags and digests are numbered as in the matrix."""

    scope: Scope
    entries: list[Entry]
    matrix: Matrix
    tags: Tags
    digests: Bytes  # [block, byte]
    group: Membership | None = None

    @classmethod
    def without_sums(
        cls, scope: Scope, entries: list[Entry], code: Code, row_length: int, group: Membership | None = None
    ) -> Index:
        matrix = Matrix(code, row_length, [entry.size for entry in entries], group is not None)
        tags = np.zeros(matrix.first_sector[-1], np.uint32)
        return cls(scope, entries, matrix, tags, np.zeros((matrix.first_block[-1], DIGEST), np.uint8), group)

    def put_sums(self, span: Span, data: Bytes) -> None:
        """Fill in the tags and digests of some whole blocks."""
        self.tags[self.matrix.sectors(span)] = tags_of(data)
        self.digests[self.matrix.blocks(span)] = np.frombuffer(digests_of(data), np.uint8).reshape(-1, DIGEST)

    @property
    def start(self) -> int:
        """Return where in its file each entry begins. That is 0 unless the entry is a part."""
        return self.group.start if self.group else 0

    @property
    def whole_entries(self) -> list[Entry]:
        """Return the entries, with a part as large as its file."""
        if self.group is None or not self.group.whole_size:
            return self.entries
        return [self.entries[0]._replace(size=self.group.whole_size)]


def pack_head(index: Index) -> bytes:
    """Return the index without its sums. That fixes its length, and so the layout, before the parity is made."""
    scope = index.scope
    records = np.array([_record_of(entry) for entry in index.entries], _RECORD)
    texts = [index.matrix.code.name, *scope.roots, *scope.exclude, *(entry.name for entry in index.entries)]
    planes = records.view(np.uint8).reshape(-1, _RECORD.itemsize).T
    catalogue = planes.tobytes() + b"".join(name_to_bytes(text) + b"\0" for text in texts)
    tops = [*scope.roots, *(entry.name for entry in index.entries if index.group)]
    least_size = _least_packed_size(len(catalogue), len(texts), tops)
    packed = zlib.compress(catalogue).ljust(least_size, b"\0")
    counts = len(scope.roots), len(scope.exclude), len(index.entries)
    preamble = _PREAMBLE.pack(index.matrix.row_length, len(packed), len(catalogue), *counts)
    return (index.group.pack() if index.group else b"") + preamble + packed


def pack_sums(index: Index) -> bytes:
    return index.tags.astype("<u4", copy=False).tobytes() + index.digests.tobytes()


def size_of_sums(matrix: Matrix) -> int:
    return matrix.first_sector[-1] * np.dtype(np.uint32).itemsize + matrix.first_block[-1] * DIGEST


def unpack(data: Bytes, version: int = VERSION) -> Index:
    group = None
    if version == VERSION_OF_A_GROUP:
        group, data = Membership.unpack(data)
    _require(len(data) >= _PREAMBLE.size, "its index is too short")
    row_length, packed_size, catalogue_size, root_count, pattern_count, count = _PREAMBLE.unpack_from(data.data)
    end_of_head = _PREAMBLE.size + packed_size
    _require(end_of_head <= len(data), "its index is too short")
    text_count = 1 + root_count + pattern_count + count
    _require(packed_size >= _least_packed_size(catalogue_size, text_count), "its list of files is too large")
    catalogue = _inflate(data[_PREAMBLE.size : end_of_head], catalogue_size)

    end_of_records = count * _RECORD.itemsize
    has_every_text = catalogue.count(0, end_of_records) == text_count and catalogue.endswith(b"\0")
    _require(has_every_text, "its counts do not fit its list of files")
    code_name, *texts = map(name_from_bytes, catalogue[end_of_records:-1].split(b"\0"))
    roots = texts[:root_count]
    patterns = texts[root_count : root_count + pattern_count]
    names = texts[root_count + pattern_count :]
    tops = roots + names if group else roots
    _require(packed_size >= _least_packed_size(catalogue_size, text_count, tops), "its names are too deep")
    _require(are_within_limits(patterns), "it has too many patterns, or too long ones")
    planes = np.frombuffer(catalogue, np.uint8, end_of_records).reshape(_RECORD.itemsize, count)
    records = np.frombuffer(planes.T.tobytes(), _RECORD).tolist()
    entries = [_entry_of(name, *record) for name, record in zip(names, records)]
    _check_roots(roots)
    _check_names(set(roots), entries, is_group=group is not None)
    if group is not None:
        group.check_part(entries)
    scope = Scope(roots, patterns, lookalikes_among(names))

    code = _code_of(code_name)
    shortest_row = ceil_div(sum(entry.size for entry in entries), code.k)
    _require(shortest_row <= row_length <= max(shortest_row, FREE_ROW_LENGTH), "its rows do not fit its files")
    matrix = Matrix(code, row_length, [entry.size for entry in entries], group is not None)
    _require(end_of_head + size_of_sums(matrix) == len(data), "its checksums do not fit its files")
    start_of_digests = len(data) - matrix.first_block[-1] * DIGEST
    tags = np.frombuffer(data[end_of_head:start_of_digests].data, "<u4").astype(np.uint32)
    return Index(scope, entries, matrix, tags, data[start_of_digests:].reshape(-1, DIGEST).copy(), group)


def _least_packed_size(catalogue_size: int, text_count: int, tops: Sequence[str] = ()) -> int:
    """Return the size that pays for a catalogue's weight, with the unlisted folders that lead to these names."""
    of_leading_folders = sum(len(name_to_bytes(name)) * name.count("/") for name in tops)
    weight = catalogue_size + _WEIGHT_OF_A_TEXT * text_count + of_leading_folders
    return ceil_div(weight - _WEIGHT_ON_TRUST, _WEIGHT_FOR_A_BYTE)


def _code_of(name: str) -> Code:
    _require(name.isascii() and name.isprintable(), "its code has no proper name")  # a message may quote it
    try:
        code = registry.stored_code(name)
    except AgcError as error:
        raise AgcError(f"the side file names a code that this agc cannot build: {error}") from None
    require_suitable(code)
    return code


def _record_of(entry: Entry) -> tuple[int, int, int, int]:
    seconds, nanoseconds = divmod(entry.modified, _NANOSECONDS)
    return entry.size, seconds, nanoseconds, entry.permissions | (_FOLDER_BIT if entry.is_folder else 0)


def _entry_of(name: str, size: int, seconds: int, nanoseconds: int, mode: int) -> Entry:
    is_folder = bool(mode & _FOLDER_BIT)
    has_known_bits = not mode & ~(_FOLDER_BIT | _PERMISSION_BITS)
    _require(has_known_bits and nanoseconds < _NANOSECONDS and not (is_folder and size), "it lists an impossible file")
    return Entry(name, is_folder, size, mode & _PERMISSION_BITS, seconds * _NANOSECONDS + nanoseconds)


def _inflate(packed: Bytes, size: int) -> bytes:
    inflater = zlib.decompressobj()
    try:
        catalogue = inflater.decompress(packed.data, size + 1)
    except zlib.error:
        catalogue = b""
    _require(inflater.eof and len(catalogue) == size, "its list of files cannot be unpacked")
    return catalogue


def _check_roots(roots: list[str]) -> None:
    """Refuse a root that lies in another, since the same folders would be listed again and again."""
    _require(all(root == BASE_ITSELF or is_plain(root) for root in roots), "a name in it leads outside its base")
    distinct = set(roots)
    _require(len(distinct) == len(roots), "its names do not form a tree")
    for name in roots:
        _require(distinct.isdisjoint(folders_above(name)), "its names do not form a tree")


def _check_names(roots: set[str], entries: list[Entry], is_group: bool) -> None:
    """Require that each name stays in the base, stands once, and is a root or lies in an earlier folder.

    In a group it may lie anywhere in a root, since its folder may be in another group.
    """
    folders = roots & {BASE_ITSELF}
    names = set()
    for entry in entries:
        _require(is_plain(entry.name), "a name in it leads outside its base")
        has_place = entry.name in roots or parent_of(entry.name) in folders
        has_place = has_place or (is_group and not roots.isdisjoint(folders_above(entry.name)))
        _require(has_place and entry.name not in names, "its names do not form a tree")
        names.add(entry.name)
        if entry.is_folder:
            folders.add(entry.name)


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise AgcError(f"not a valid side file, since {complaint}; get another copy, or protect the files anew")


# The index under a code of its own, since at 3% damage every plain copy of it would be damaged.
#
# Its bytes fill 153 rows, each column gets the parity of a Reed-Solomon code, and the 255 rows are cut into tagged
# cells.


def digest_of(index: bytes | memoryview) -> bytes:
    return blake3(index).digest(DIGEST)


class IndexCoding:
    """The code that protects the index. Its stored rows are an array [band, byte]."""

    def __init__(self, layout: SideFileLayout) -> None:
        self._layout = layout
        self._cells = Cells(layout.index_digest, layout.cell_size)
        self._numbers = np.arange(BANDS * layout.cells_in_a_row)
        self._positions = self._numbers * (layout.cell_size + TAG)

    def encode(self, index: bytes | memoryview) -> Bytes:
        layout = self._layout
        columns = np.zeros((BANDS, layout.cells_in_a_row * layout.cell_size), np.uint8)
        columns.reshape(-1)[: len(index)] = np.frombuffer(index, np.uint8)
        _code().systematic.fill_parity(columns, slice(0, columns.shape[1]))
        rows = np.empty((BANDS, layout.index_row_size), np.uint8)
        self._cells.write(columns.reshape(-1, layout.cell_size), rows.reshape(-1), self._positions)
        return rows

    def good_cells(self, rows: Bytes) -> Mask:
        """Return whether each tag fits, as an array [band, cell of the row]."""
        return self._cells.fit(rows.reshape(-1), self._positions, self._numbers).reshape(BANDS, -1)

    def decode(self, rows: Bytes) -> Bytes | None:
        """Return the index, if its digest confirms it."""
        layout = self._layout
        cells = np.empty((BANDS, layout.cells_in_a_row, layout.cell_size), np.uint8)
        _, fits = self._cells.read(
            rows.reshape(-1), self._positions, self._numbers, cells.reshape(-1, layout.cell_size)
        )
        is_bad = ~fits.reshape(BANDS, -1)
        stored = rows.reshape(BANDS, layout.cells_in_a_row, -1)

        def mend(strip: int) -> None:
            words = transpose(cells[:, strip])
            is_blank = is_bad[:, strip] & _is_mostly_zeros(stored[:, strip])
            erased = np.tile(is_blank, (len(words), 1))
            damaged = mending.Damaged(words, is_bad[:, strip], erased, np.arange(BANDS))
            cells[:, strip] = transpose(mending.erase_or_correct(_code(), damaged, mending.DecoderChoice()).words)

        list(in_order(mend, np.flatnonzero(is_bad[:INDEX_ROWS].any(axis=0)).tolist()))
        index = cells.reshape(-1)[: layout.index_size]
        return index if digest_of(index.data) == layout.index_digest else None


def _code() -> Code:
    return registry.code(f"rs:n={BANDS},k={INDEX_ROWS}")


def _is_mostly_zeros(stored_cells: Bytes) -> Mask:
    """Return whether it is lost. Cells are scrambled, so no other is mostly zeros."""
    return 2 * np.count_nonzero(stored_cells, axis=1) < stored_cells.shape[1]
