"""The index: all that a side file knows besides its parity. See "The index" in docs/side-file-format.md.

What is read here is untrusted. Every count is checked against the bytes that are really there before it is used.
"""

from __future__ import annotations

import os
import struct
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agc.algebra.integers import ceil_div
from agc.codes import registry
from agc.codes.base import Code
from agc.formats.side_file.listing import Entry, Scope, lookalikes_among
from agc.formats.side_file.matrix import FREE_ROW_LENGTH, Matrix, require_suitable
from agc.formats.side_file.patterns import are_within_limits
from agc.formats.side_file.places import BASE_ITSELF, folders_above, is_plain, parent_of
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


# A catalogue's weight stands for the memory that reading it takes. It may weigh the first number, and the second for
# each byte that is stored. A writer pads one that compresses better than that.
_WEIGHT_ON_TRUST = 4 << 20
_WEIGHT_FOR_A_BYTE = 64
_WEIGHT_OF_A_TEXT = 256  # beyond its bytes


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
    least_size = _least_packed_size(len(catalogue), len(texts), scope.roots)
    packed = zlib.compress(catalogue).ljust(least_size, b"\0")
    counts = len(scope.roots), len(scope.exclude), len(index.entries)
    return _PREAMBLE.pack(index.matrix.row_length, len(packed), len(catalogue), *counts) + packed


def pack_sums(index: Index) -> bytes:
    return index.tags.astype("<u4", copy=False).tobytes() + index.digests.tobytes()


def size_of_sums(matrix: Matrix) -> int:
    return matrix.first_sector[-1] * np.dtype(np.uint32).itemsize + matrix.first_block[-1] * DIGEST


def unpack(data: Bytes) -> Index:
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
    code_name, *texts = map(os.fsdecode, catalogue[end_of_records:-1].split(b"\0"))
    roots = texts[:root_count]
    patterns = texts[root_count : root_count + pattern_count]
    names = texts[root_count + pattern_count :]
    _require(packed_size >= _least_packed_size(catalogue_size, text_count, roots), "its names are too deep")
    _require(are_within_limits(patterns), "it has too many patterns, or too long ones")
    planes = np.frombuffer(catalogue, np.uint8, end_of_records).reshape(_RECORD.itemsize, count)
    records = np.frombuffer(planes.T.tobytes(), _RECORD).tolist()
    entries = [_entry_of(name, *record) for name, record in zip(names, records)]
    _check_roots(roots)
    _check_names(set(roots), entries)
    scope = Scope(roots, patterns, lookalikes_among(names))

    code = _code_of(code_name)
    shortest_row = ceil_div(sum(entry.size for entry in entries), code.k)
    _require(shortest_row <= row_length <= max(shortest_row, FREE_ROW_LENGTH), "its rows do not fit its files")
    matrix = Matrix(code, row_length, [entry.size for entry in entries])
    _require(end_of_head + size_of_sums(matrix) == len(data), "its checksums do not fit its files")
    start_of_digests = len(data) - matrix.first_block[-1] * DIGEST
    tags = np.frombuffer(data[end_of_head:start_of_digests].data, "<u4").astype(np.uint32)
    return Index(scope, entries, matrix, tags, data[start_of_digests:].reshape(-1, DIGEST).copy())


def _least_packed_size(catalogue_size: int, text_count: int, roots: Sequence[str] = ()) -> int:
    """The folders that lead to a root have no entries, and yet a repair may have to make each of them."""
    of_leading_folders = sum(len(os.fsencode(root)) * root.count("/") for root in roots)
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
    """None may lie in another, or the same folders would be listed again and again."""
    _require(all(root == BASE_ITSELF or is_plain(root) for root in roots), "a name in it leads outside its base")
    distinct = set(roots)
    _require(len(distinct) == len(roots), "its names do not form a tree")
    for name in roots:
        _require(distinct.isdisjoint(folders_above(name)), "its names do not form a tree")


def _check_names(roots: set[str], entries: list[Entry]) -> None:
    """Each name stays within the base, stands once, and is a root or lies in a folder that was listed before it."""
    folders = roots & {BASE_ITSELF}
    names = set()
    for entry in entries:
        _require(is_plain(entry.name), "a name in it leads outside its base")
        has_place = entry.name in roots or parent_of(entry.name) in folders
        _require(has_place and entry.name not in names, "its names do not form a tree")
        names.add(entry.name)
        if entry.is_folder:
            folders.add(entry.name)


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise AgcError(f"not a valid side file, since {complaint}; get another copy, or protect the files anew")
