"""Side files with valid checksums and any content, for the tests of what a reader must refuse or survive."""

import struct
import zlib

import numpy as np
from blake3 import blake3

from agc.codes import registry
from agc.formats import header_blocks
from agc.formats.side_file.format import BANDS, BANDS_IN_A_SECTION, COPIES, IndexCoding, SideFileLayout, digest_of
from agc.formats.side_file.matrix import Matrix
from agc.formats.side_file.opening import open_side_file
from agc.formats.side_file.paths import MARKER
from agc.formats.side_file.sums import tags_of

SMALL_CODE = "rs:n=12,k=4,field=256"  # its parity restores a set that is gone altogether


def header(version, copy, index_size, parity_size, digest):
    record = struct.pack("<BBQQ16s", version, copy, index_size, parity_size, digest)
    return header_blocks.to_blocks([record], MARKER).tobytes()


def around(index, parity=b"", version=1):
    """The side file that holds these bytes."""
    layout = SideFileLayout(len(index), len(parity), digest_of(index))
    headers = [header(version, copy, len(index), len(parity), layout.index_digest) for copy in range(COPIES)]
    pieces = []
    for band, row in enumerate(IndexCoding(layout).encode(index)):
        if band % BANDS_IN_A_SECTION == 0:
            pieces.append(headers[band // BANDS_IN_A_SECTION])
        pieces += [row.tobytes(), parity[band * len(parity) // BANDS : (band + 1) * len(parity) // BANDS]]
    return b"".join([*pieces, headers[-1]])


def layout_of(path):
    with open_side_file(str(path), None) as side:
        return side.layout


class Forgery:
    """`files` is a list of names, each with its content or with None for a folder. Change any attribute at will."""

    def __init__(self, files, roots, patterns=(), code=SMALL_CODE):
        contents = [content or b"" for _, content in files]
        stream = b"".join(contents)
        built = registry.code(SMALL_CODE)
        self.row_length = -(-len(stream) // built.k)
        rows = np.frombuffer(stream.ljust(built.k * self.row_length, b"\0"), np.uint8).reshape(built.k, -1)
        messages = rows[Matrix(built, self.row_length, []).row_of_symbol].T.copy()
        self.parity = built.encode_plain(messages)[:, built.k :].T.tobytes() if stream else b""
        members = [member for member in (*contents, self.parity) if member]
        tags = [tags_of(np.frombuffer(member, np.uint8).copy()).tobytes() for member in members]
        self.sums = b"".join([*tags, *(blake3(member).digest(16) for member in members)])
        self.records = [[len(data or b""), 10**9, 0, 0o40755 if data is None else 0o644] for _, data in files]
        self.texts = [code.encode(), *roots, *patterns, *(name for name, _ in files)]
        self.counts = [len(roots), len(patterns), len(files)]

    def catalogue(self):
        records = b"".join(struct.pack("<QqIH", *record) for record in self.records)
        return b"".join(records[byte::22] for byte in range(22)) + b"\0".join(self.texts) + b"\0"

    def index(self, catalogue=None):
        catalogue = self.catalogue() if catalogue is None else catalogue
        packed = zlib.compress(catalogue)
        return struct.pack("<QQQIII", self.row_length, len(packed), len(catalogue), *self.counts) + packed + self.sums

    def side_file(self):
        return around(self.index(), self.parity)
