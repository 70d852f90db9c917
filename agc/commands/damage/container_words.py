"""Damage to the words inside a container: --errors and --erasures without --raw.

A frame's body is a matrix with a column for each word, and a row for each position that is stored; see
formats/container/format.py. The tags of the cells are left as they were, so that they show the damage.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from agc.formats.container.format import Layout
from agc.formats.container.opening import open_container
from agc.formats.container.repair import Received
from agc.formats.container.resync import FrameFinder
from agc.io.streams import Readable
from agc.simulation import channels
from agc.support.arrays import Bytes, Integers, Symbols
from agc.support.errors import AgcError

_NO_ROW = -1


def damaged_frames(stream: Readable, errors: int, erasures: int, rng: np.random.Generator) -> Iterator[Bytes]:
    """The container a frame at a time, with so many errors and erasures in every word."""
    frames = FrameFinder(open_container(stream))
    frame_start = 0
    for frame in frames:
        received = Received(frame)
        headers_are_in_place = set(frame.starts.values()) == {frame_start}
        if not headers_are_in_place or received.is_missing.any():
            raise _not_whole()
        if frame.layout.cells:  # the frame of an empty file has none
            _damage_frame(received, errors, erasures, rng)
        yield frame.data[frame_start - frame.base : frame.end - frame.base].copy()
        frame_start = frame.end
    if frames.bytes_read != frame_start:
        raise _not_whole()


def _not_whole() -> AgcError:
    return AgcError("this container has lost or gained bytes, so its words cannot be counted; use a whole one")


def _damage_frame(received: Received, errors: int, erasures: int, rng: np.random.Generator) -> None:
    """In place, in the frame's data."""
    layout = received.layout
    body = received.body()
    matrix = body.reshape(-1, layout.words)[: layout.rows]  # a view of the body
    erased_rows = _overwrite_rows(layout, matrix, erasures * layout.code.height, rng)
    _add_errors(layout, matrix, _rows_open_to_errors(layout, erased_rows), errors, rng)
    cells = layout.stored.to_bytes(body, layout.cell_bytes)
    received.cells.write(cells, received.frame.data, received.positions, with_tags=False)
    _blank_cells(received, erased_rows)


def _overwrite_rows(layout: Layout, matrix: Symbols, count: int, rng: np.random.Generator) -> range:
    """Fill one run of `count` rows with random symbols, and return the run."""
    if count > layout.rows:
        raise AgcError(f"a stored word has only {layout.rows} symbols; ask for fewer erasures")
    first = int(rng.integers(0, layout.rows - count + 1))
    matrix[first : first + count] = rng.integers(0, layout.code.field_spec.order, (count, layout.words))
    return range(first, first + count)


def _rows_open_to_errors(layout: Layout, erased_rows: range) -> Integers:
    """The rows that are not erased, in the order of their positions in a word.

    An error in an interleaved word hits `height` positions together, so those count only if all are stored and intact.
    """
    row_of_position = np.full(layout.code.n, _NO_ROW)
    row_of_position[layout.places()] = np.arange(layout.rows)
    is_erased = (row_of_position >= erased_rows.start) & (row_of_position < erased_rows.stop)
    row_of_position[is_erased] = _NO_ROW
    hit_together = row_of_position.reshape(-1, layout.code.height)
    is_open = (hit_together != _NO_ROW).all(axis=1)
    return hit_together[is_open].ravel()


def _add_errors(layout: Layout, matrix: Symbols, rows: Integers, errors: int, rng: np.random.Generator) -> None:
    """In place: so many errors in each word, all within these rows."""
    code = layout.code
    words_at_a_time = max(1, code.symbols_per_part // code.n)
    for first in range(0, layout.words, words_at_a_time):
        columns = slice(first, first + words_at_a_time)
        words = matrix[rows, columns].T.copy()
        channels.with_counts(code.arithmetic, words, code.height, errors, 0, rng)
        matrix[rows, columns] = words.T


def _blank_cells(received: Received, erased_rows: range) -> None:
    """Zero the cells that lie wholly within the erased rows. The reader takes a blank cell as missing."""
    layout = received.layout
    band_of_cell = np.arange(layout.cells) // layout.strips
    top_rows = band_of_cell * layout.cell_rows
    is_within = (top_rows >= erased_rows.start) & (top_rows + layout.cell_rows <= erased_rows.stop)
    for start in received.positions[is_within]:
        received.frame.data[start : start + layout.cell_bytes] = 0
