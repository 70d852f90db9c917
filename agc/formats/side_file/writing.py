"""Writing a side file: its parity, and the headers and the index around it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from agc.formats.side_file import index as index_format
from agc.formats.side_file.index import Index
from agc.formats.side_file.index_coding import IndexCoding, digest_of
from agc.formats.side_file.layout import Layout
from agc.formats.side_file.matrix import Span
from agc.formats.side_file.opening import parity_origin
from agc.formats.side_file.reading import BATCHES_AT_ONCE, LONGEST_SPAN, Disk, Origin, SetReader, batches, write_at
from agc.formats.side_file.report import Advance, Progress
from agc.formats.side_file.strips import Strips
from agc.formats.side_file.sums import DIGEST, digests_of, tags_of
from agc.support.arrays import Bytes, Symbols
from agc.support.syncing import writing_back
from agc.support.threads import in_order, in_parts


class Writer:
    """Call its methods in their order. The descriptor is that of an empty file, open for reading and writing."""

    def __init__(self, index: Index, disk: Disk, descriptor: int, memory: int | None) -> None:
        self._index = index
        self._matrix = matrix = index.matrix
        self._descriptor = descriptor
        self._head = index_format.pack_head(index)
        self._layout = Layout(len(self._head) + index_format.size_of_sums(matrix), matrix.sizes[matrix.parity])
        self._parity = parity_origin(descriptor, self._layout)
        self._reader = SetReader(disk, index.entries, matrix, self._parity)
        self._strips = Strips(self._reader, memory)

    def write_parity(self, progress: Progress) -> None:
        matrix = self._matrix
        with progress("protecting", matrix.code.k * matrix.row_length) as advance:
            for strip in self._strips.all:
                self._write_strip(strip, self._strips.parity(strip, advance))
            # Blocks lie across strips, so the parity is summed once it is whole.
            self._sum([matrix.whole(matrix.parity)], lambda count: None)

    def sum_files(self, progress: Progress) -> None:
        """Fill in the tags and digests of the files. Meanwhile the disk takes in the parity."""
        matrix = self._matrix
        with progress("summing", sum(matrix.sizes[: matrix.parity])) as advance, writing_back(self._descriptor):
            self._sum(map(matrix.whole, range(matrix.parity)), advance)

    def finish(self) -> Layout:
        """Write the index and the headers."""
        packed = self._head + index_format.pack_sums(self._index)
        layout = replace(self._layout, index_digest=digest_of(packed))
        for position, data in pieces_around_parity(layout, IndexCoding(layout).encode(packed)):
            write_at(self._descriptor, Origin(self._descriptor), position, data)
        return layout

    def _sum(self, spans: Iterable[Span], advance: Advance) -> None:
        index = self._index

        def sum_batch(batch: list[Span]) -> int:
            for span in batch:
                data = self._reader.read(span)
                index.tags[self._matrix.sectors(span)] = tags_of(data)
                index.digests[self._matrix.blocks(span)] = np.frombuffer(digests_of(data), np.uint8).reshape(-1, DIGEST)
            return sum(span.size for span in batch)

        for count in in_order(sum_batch, batches(spans), BATCHES_AT_ONCE):
            advance(count)

    def _write_strip(self, strip: range, tiles: dict[range, Symbols]) -> None:
        def write_rows(rows: slice) -> None:
            parts = [parity[rows, : len(tile)] for tile, parity in tiles.items()]
            for row, data in enumerate(np.concatenate(parts, axis=1, dtype=np.uint8), rows.start):
                write_at(self._descriptor, self._parity, row * self._matrix.row_length + strip.start, data)

        in_parts(write_rows, self._matrix.checks, max(LONGEST_SPAN // len(strip), 1))


def pieces_around_parity(layout: Layout, index_rows: Bytes) -> Iterator[tuple[int, Bytes]]:
    """Yield the rows of the index and then the headers, each with its position."""
    for band, row in enumerate(index_rows):
        yield layout.band_position(band), row
    for copy, header in enumerate(layout.headers()):
        yield layout.header_position(copy), header
