"""agc corrupt --errors and --erasures on the words inside a container."""

from collections.abc import Iterator

import numpy as np

from agc.formats.container.layout import Layout
from agc.formats.container.locator import Locator
from agc.formats.container.received import Received
from agc.formats.streams import Readable
from agc.simulation import channels
from agc.support.errors import AgcError
from agc.support.lazy import Array


def _add_errors(layout: Layout, matrix: Array, erased: range, errors: int, rng: np.random.Generator) -> None:
    """In the columns of each word whose symbols are all stored and not erased."""
    code = layout.code
    rows: Array = np.full(code.n, -1)
    rows[layout.places()] = np.arange(layout.rows)
    rows[(rows >= erased.start) & (rows < erased.stop)] = -1
    rows = rows.reshape(-1, code.height)
    rows = rows[(rows >= 0).all(axis=1)].ravel()
    for start in range(0, layout.words, step := max(1, code.part // code.n)):
        words = matrix[rows, start : start + step].T.copy()
        channels.with_counts(code.arithmetic, words, code.height, errors, 0, rng)
        matrix[rows, start : start + step] = words.T


def _damage(received: Received, errors: int, erasures: int, rng: np.random.Generator) -> None:
    """The erasures are one run of rows. Cells wholly within it are blanked, which the reader can see."""
    layout, data, body = received.layout, received.frame.data, received.body()
    matrix, count = body.reshape(-1, layout.words)[: layout.rows], erasures * layout.code.height
    if count > layout.rows:
        raise AgcError(f"a stored word has only {layout.rows} symbols; ask for fewer erasures")
    first = int(rng.integers(0, layout.rows - count + 1))
    matrix[first : first + count] = rng.integers(0, layout.code.field_spec.order, (count, layout.words))
    _add_errors(layout, matrix, range(first, first + count), errors, rng)
    received.cells.write(layout.stored.to_bytes(body, layout.cell_bytes), data, received.positions, with_tags=False)
    tops = np.arange(layout.cells) // layout.strips * layout.cell_rows
    for start in received.positions[(tops >= first) & (tops + layout.cell_rows <= first + count)]:
        data[start : start + layout.cell_bytes] = 0


def in_container(stream: Readable, errors: int, erasures: int, rng: np.random.Generator) -> Iterator[Array]:
    position, locator = 0, Locator(stream)
    not_whole = AgcError("this container has lost or gained bytes, so its words cannot be counted; use a whole one")
    for frame in locator:
        received = Received(frame)
        if set(frame.starts.values()) != {position} or received.is_missing.any():
            raise not_whole
        if frame.layout.cells:
            _damage(received, errors, erasures, rng)
        yield frame.data[position - frame.base : frame.end - frame.base].copy()
        position = frame.end
    if locator.stray_bytes:
        raise not_whole
