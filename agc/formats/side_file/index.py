"""The index: all that a side file knows besides its parity. See "The index" in docs/side-file-format.md.

What is read here is untrusted. Every count is checked against the bytes that are really there before it is used.
"""

from __future__ import annotations

import os
import struct
import zlib
from dataclasses import dataclass

import numpy as np

from agc.algebra.integers import ceil_div
from agc.codes import registry
from agc.codes.base import Code
from agc.formats.side_file.listing import Entry, Scope
from agc.formats.side_file.matrix import SPARE_PARITY, Matrix, require_suitable
from agc.formats.side_file.places import BASE_ITSELF
from agc.formats.side_file.sums import DIGEST, Tags
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

# The row length, the sizes of the catalogue as stored and unpacked, and the numbers of roots, patterns and entries.
_PREAMBLE = struct.Struct("<QQQIII")
# The numbers of an entry. They are stored a byte at a time for all entries, which compresses far better.
_RECORD = np.dtype([("size", "<u8"), ("seconds", "<i8"), ("nanoseconds", "<u4"), ("mode", "<u2")])
_FOLDER_BIT = 0o40000
_PERMISSION_BITS = 0o7777
_NANOSECONDS = 10**9

# A catalogue unpacks to at most the first number, and the second for each byte that is stored.
_UNPACKED_ON_TRUST = 4 << 20
_UNPACKED_FOR_A_BYTE = 64


@dataclass
class Index:
    """The tags and digests are those of all members, numbered as in the matrix."""

    scope: Scope
    entries: list[Entry]
    matrix: Matrix
    tags: Tags
    digests: Bytes  # [block, byte]

    @classmethod
    def without_sums(cls, scope: Scope, entries: list[Entry], code: Code, row_length: int) -> Index:
        matrix = Matrix(code, row_length, [entry.size for entry in entries])
        tags = np.zeros(matrix.first_sector[-1], np.uint32)
        return cls(scope, entries, matrix, tags, np.zeros((matrix.first_block[-1], DIGEST), np.uint8))


def pack_head(index: Index) -> bytes:
    """All but the sums. It fixes the length of the index, and so the layout, before the parity is made."""
    scope = index.scope
    records = np.array([_record_of(entry) for entry in index.entries], _RECORD)
    texts = [index.matrix.code.name, *scope.roots, *scope.exclude, *(entry.name for entry in index.entries)]
    planes = records.view(np.uint8).reshape(-1, _RECORD.itemsize).T
    catalogue = planes.tobytes() + b"".join(os.fsencode(text) + b"\0" for text in texts)
    least_size = ceil_div(len(catalogue) - _UNPACKED_ON_TRUST, _UNPACKED_FOR_A_BYTE)
    packed = zlib.compress(catalogue).ljust(least_size, b"\0")
    counts = len(scope.roots), len(scope.exclude), len(index.entries)
    return _PREAMBLE.pack(index.matrix.row_length, len(packed), len(catalogue), *counts) + packed


def pack_sums(index: Index) -> bytes:
    return index.tags.astype("<u4", copy=False).tobytes() + index.digests.tobytes()


def size_of_sums(matrix: Matrix) -> int:
    return matrix.first_sector[-1] * np.dtype(np.uint32).itemsize + matrix.first_block[-1] * DIGEST


def unpack(data: Bytes) -> Index:
    _require(len(data) >= _PREAMBLE.size, "its index is too short")
    row_length, packed_size, catalogue_size, roots, patterns, count = _PREAMBLE.unpack_from(data.data)
    end_of_head = _PREAMBLE.size + packed_size
    _require(end_of_head <= len(data), "its index is too short")
    catalogue = _inflate(data[_PREAMBLE.size : end_of_head], catalogue_size)

    end_of_records = count * _RECORD.itemsize
    text_count = 1 + roots + patterns + count
    has_every_text = catalogue.count(0, end_of_records) == text_count and catalogue.endswith(b"\0")
    _require(end_of_records < len(catalogue) and has_every_text, "its counts do not fit its list of files")
    code_name, *texts = map(os.fsdecode, catalogue[end_of_records:-1].split(b"\0"))
    scope = Scope(texts[:roots], texts[roots : roots + patterns])
    planes = np.frombuffer(catalogue, np.uint8, end_of_records).reshape(_RECORD.itemsize, count)
    records = np.frombuffer(planes.T.tobytes(), _RECORD).tolist()
    entries = [_entry_of(name, *record) for name, record in zip(texts[roots + patterns :], records)]
    _check_names(scope, entries)

    code = registry.code(code_name)
    require_suitable(code)
    shortest_row = ceil_div(sum(entry.size for entry in entries), code.k)
    _require(shortest_row <= row_length <= max(shortest_row, SPARE_PARITY), "its rows do not fit its files")
    matrix = Matrix(code, row_length, [entry.size for entry in entries])
    _require(end_of_head + size_of_sums(matrix) == len(data), "its checksums do not fit its files")
    start_of_digests = len(data) - matrix.first_block[-1] * DIGEST
    tags = np.frombuffer(data[end_of_head:start_of_digests].data, "<u4").astype(np.uint32)
    return Index(scope, entries, matrix, tags, data[start_of_digests:].reshape(-1, DIGEST).copy())


def _record_of(entry: Entry) -> tuple[int, int, int, int]:
    seconds, nanoseconds = divmod(entry.modified, _NANOSECONDS)
    return entry.size, seconds, nanoseconds, entry.permissions | (_FOLDER_BIT if entry.is_folder else 0)


def _entry_of(name: str, size: int, seconds: int, nanoseconds: int, mode: int) -> Entry:
    is_folder = bool(mode & _FOLDER_BIT)
    _require(nanoseconds < _NANOSECONDS and not (is_folder and size), "it lists an impossible file")
    return Entry(name, is_folder, size, mode & _PERMISSION_BITS, seconds * _NANOSECONDS + nanoseconds)


def _inflate(packed: Bytes, size: int) -> bytes:
    _require(size <= _UNPACKED_ON_TRUST + _UNPACKED_FOR_A_BYTE * len(packed), "its list of files is too large")
    inflater = zlib.decompressobj()
    try:
        catalogue = inflater.decompress(packed.data, size + 1)
    except zlib.error:
        catalogue = b""
    _require(inflater.eof and len(catalogue) == size, "its list of files cannot be unpacked")
    return catalogue


def _check_names(scope: Scope, entries: list[Entry]) -> None:
    """Each name stays within the base, stands once, and is a root or lies in a folder that was listed before it."""
    roots = set(scope.roots)
    _require(all(root == BASE_ITSELF or _is_plain(root) for root in roots), "a name in it leads outside its base")
    folders = roots & {BASE_ITSELF}
    names = set()
    for entry in entries:
        _require(_is_plain(entry.name), "a name in it leads outside its base")
        has_place = entry.name in roots or entry.name.rpartition("/")[0] in folders
        _require(has_place and entry.name not in names, "its names do not form a tree")
        names.add(entry.name)
        if entry.is_folder:
            folders.add(entry.name)


def _is_plain(name: str) -> bool:
    return {"", os.curdir, os.pardir}.isdisjoint(name.split("/"))


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise AgcError(f"not a valid side file, since {complaint}; get another copy, or protect the files anew")
