"""Errors and erasures that are counted in each word, bare or inside a container. This is stage 1 of damage.py."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import IO, TYPE_CHECKING

import numpy as np

from agc.codes.base import Code
from agc.formats.container.format import FrameLayout
from agc.formats.container.opening import open_container
from agc.formats.container.repair import ReceivedCells
from agc.formats.container.resync import FrameFinder
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import Frames, Rows
from agc.formats.raw.decode import DecodeSettings
from agc.formats.raw.diagnose import DecodeSummary, as_words
from agc.formats.raw.receiver import ReceivedBits
from agc.formats.raw.text import ByteLines
from agc.formats.raw.window import Marker
from agc.io.streams import Joined, Piece, Readable, blocks
from agc.io.text import Pace
from agc.simulation import channels
from agc.support.arrays import Bytes, Integers, Symbols
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.api.damage import DamagePlan
    from agc.formats.device.format import Device, FrameFormat

_NO_ROW = -1
_BLOCK_SIZE = 1 << 20


def in_bare_words(
    stream: Readable,
    side: Side,
    pace: Pace,
    damage: DamagePlan,
    write_map: Callable[[bytes], object] | None,
    rng: np.random.Generator,
) -> Iterator[Piece]:
    """Yield the input's words, damaged and stored in the same form. The places of the erasures go to `write_map`."""
    if damage.erasures:
        _require_way_to_mark_erasures(side, has_map=write_map is not None)
    for rows in side.read(as_words(stream, side, pace=pace), pace=pace):
        _require_markers_in_place(side, rows)
        damaged = _damaged_rows(side.code, rows, damage, rng)
        if write_map:
            write_map(_map_lines(side, damaged))
        yield side.render(damaged)


def _require_way_to_mark_erasures(side: Side, has_map: bool) -> None:
    """Refuse erasures that cannot be marked. Binary needs a map, which names bytes, and a ? names whole digits."""
    bits = side.storage.packing.bits
    if isinstance(side, ByteLines) and bits % side.digit_bits:
        raise AgcError("a ? would erase parts of several symbols; leave out --pack, --lsb-first and --layout")
    if not isinstance(side, Binary):
        return
    refusal = "raw binary cannot mark an erasure; use --hex or --dec"
    if bits % 8:
        raise AgcError(refusal + ", without --pack" * side.conventions.is_packed)
    if not has_map:
        raise AgcError(f"{refusal}, or write them down with --erasure-map FILE")


def _require_markers_in_place(side: Side, rows: Rows) -> None:
    """Refuse frames that are out of place, since none are searched for, and damage would miss their words."""
    frames = rows.frames
    layout = side.storage.layout
    if frames is None or frames.start is None or layout is None or not layout.markers:
        return
    if not Marker(layout.markers).is_in_half_of(frames.data):
        raise AgcError(
            f"from byte {frames.start // 8} on, most frames lack their marker; "
            "check the layout, or line a capture up first with decode --emit codeword"
        )


def _damaged_rows(code: Code, rows: Rows, damage: DamagePlan, rng: np.random.Generator) -> Rows:
    """Return a damaged copy. The padding of a shortened word is not stored, so it is spared."""
    words = rows.symbols[:, rows.padding :].copy()
    # Interleaved words are damaged in whole columns, unless shortening has cut into one.
    height = code.height if words.shape[1] % code.height == 0 else 1
    errors = damage.errors or 0
    erasures = damage.erasures or 0
    erased = channels.with_counts(code.arithmetic, words, height, errors, erasures, rng, rows.erased)
    channels.with_rate(code.arithmetic, words, damage.rate or 0, rng)
    if rows.padding:
        in_front = ((0, 0), (rows.padding, 0))
        words = np.pad(words, in_front)
        erased = None if erased is None else np.pad(erased, in_front)
    return replace(rows, symbols=words, erased=erased)


def _map_lines(side: Side, rows: Rows) -> bytes:
    """Return a line of offset and length, in bytes, for each erased symbol of these rows of a binary file."""
    if rows.erased is None or rows.frames is None or rows.frames.start is None:
        return b""
    storage = side.storage_for(rows.padding)
    _, places = storage.places(rows.erased)
    offsets = np.sort(rows.frames.start + places.bits) // 8
    return "".join(f"{offset} {storage.packing.bits // 8}\n" for offset in offsets.tolist()).encode()


def in_device_frames(
    stream: Readable,
    device: Device,
    damage: DamagePlan,
    write_map: Callable[[bytes], object] | None,
    rng: np.random.Generator,
) -> Iterator[Piece]:
    """Yield the stream with the words of its frames damaged, and with all that lies between those as it was."""
    from agc.formats.device.decode import DeviceDecoder

    if damage.erasures:
        _require_way_to_mark_erasures(device.first_format.words[0], has_map=write_map is not None)
    finder = DeviceDecoder(device, DecodeSettings("systematic", "auto", None, "message", False, False))
    # The search may pass any amount of noise before it gives a frame, so the copy waits in a file.
    with tempfile.TemporaryFile() as spool:

        def copied() -> Iterator[Bytes]:
            for block in blocks(stream, _BLOCK_SIZE):
                spool.seek(0, os.SEEK_END)
                spool.write(block.data)
                yield block

        for run in finder.frames(ReceivedBits(Joined(copied()), None, Pace()), DecodeSummary()):
            if run.received.is_lost:
                continue
            differences, erased = _damage_to_frames(run.format, run.received.data, damage, rng)
            for start, difference in zip(run.starts.tolist(), differences):
                _xor_into(spool, start, difference)
            if write_map:
                rows, places = np.nonzero(erased)
                offsets, shifts = np.divmod(run.starts[rows] + 8 * places, 8)
                write_map("".join(f"{offset} {1 + (shift > 0)}\n" for offset, shift in zip(offsets, shifts)).encode())
        spool.seek(0)
        yield from blocks(spool, _BLOCK_SIZE)


def _damage_to_frames(
    format: FrameFormat, frames: Bytes, damage: DamagePlan, rng: np.random.Generator
) -> tuple[Bytes, Bytes]:
    """Return what to xor onto these frames, and their erased bits. A table that overlaps an earlier one is spared."""
    differences = np.zeros_like(frames)
    erased_bits = np.zeros_like(frames)
    taken = np.zeros((1, format.size), np.uint8)
    for words in format.words:
        own = words.bits_of(np.ones((1, words.count), bool))
        if (own & taken).any():
            continue
        taken |= own
        storage = words.storage
        symbols = words.rows_of(Frames(frames)).symbols
        damaged = symbols.copy()
        is_erased = np.zeros(symbols.shape, bool)
        for word, is_stored in enumerate(storage.symbols_with(own)):
            where = (slice(word, None, words.count), is_stored)
            rows = _damaged_rows(words.code, Rows(np.ascontiguousarray(symbols[where])), damage, rng)
            damaged[where] = rows.symbols
            is_erased[where] = False if rows.erased is None else rows.erased
        differences |= storage.in_blank_frames(storage.bytes_of(damaged ^ symbols))
        erased_bits |= storage.bits_of(is_erased)
    return differences, erased_bits


def _xor_into(file: IO[bytes], start: int, difference: Bytes) -> None:
    """Xor these bytes onto the file, from the bit `start` on."""
    shift = start % 8
    file.seek(start // 8)
    old = file.read(len(difference) + (shift > 0))
    new = int.from_bytes(old) ^ int.from_bytes(difference.data) << -shift % 8
    file.seek(start // 8)
    file.write(new.to_bytes(len(old)))


def in_container(stream: Readable, errors: int, erasures: int, rng: np.random.Generator) -> Iterator[Bytes]:
    """Yield the container a frame at a time, with so many errors and erasures in every word.

    A frame's body is a matrix with a column for each word, and a row for each position that is stored; see
    formats/container/format.py. The tags of the cells are left as they were, so that they show the damage.
    """
    frames = FrameFinder(open_container(stream))
    frame_start = 0
    for frame in frames:
        received = ReceivedCells(frame)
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


def _damage_frame(received: ReceivedCells, errors: int, erasures: int, rng: np.random.Generator) -> None:
    """Damage the frame's data in place."""
    layout = received.layout
    body = received.body()
    matrix = body.reshape(-1, layout.words)[: layout.rows]  # a view of the body
    erased_rows = _overwrite_rows(layout, matrix, erasures * layout.code.height, rng)
    _add_errors(layout, matrix, _rows_open_to_errors(layout, erased_rows), errors, rng)
    cells = layout.stored.to_bytes(body, layout.cell_bytes)
    received.cells.write(cells, received.frame.data, received.positions, with_tags=False)
    _blank_cells(received, erased_rows)


def _overwrite_rows(layout: FrameLayout, matrix: Symbols, count: int, rng: np.random.Generator) -> range:
    """Fill one run of `count` rows with random symbols, and return the run."""
    if count > layout.rows:
        raise AgcError(f"a stored word has only {layout.rows} symbols; ask for fewer erasures")
    first = int(rng.integers(0, layout.rows - count + 1))
    matrix[first : first + count] = rng.integers(0, layout.code.field_spec.order, (count, layout.words))
    return range(first, first + count)


def _rows_open_to_errors(layout: FrameLayout, erased_rows: range) -> Integers:
    """Return the rows that are not erased, in the order of their positions in a word.

    An error in an interleaved word hits `height` positions together, so those count only if all are stored and intact.
    """
    row_of_position = np.full(layout.code.n, _NO_ROW)
    row_of_position[layout.places()] = np.arange(layout.rows)
    is_erased = (row_of_position >= erased_rows.start) & (row_of_position < erased_rows.stop)
    row_of_position[is_erased] = _NO_ROW
    hit_together = row_of_position.reshape(-1, layout.code.height)
    is_open = (hit_together != _NO_ROW).all(axis=1)
    return hit_together[is_open].ravel()


def _add_errors(layout: FrameLayout, matrix: Symbols, rows: Integers, errors: int, rng: np.random.Generator) -> None:
    """Put so many errors into each word, in place and all within these rows."""
    code = layout.code
    words_at_a_time = max(1, code.symbols_per_part // code.n)
    for first in range(0, layout.words, words_at_a_time):
        columns = slice(first, first + words_at_a_time)
        words = matrix[rows, columns].T.copy()
        channels.with_counts(code.arithmetic, words, code.height, errors, 0, rng)
        matrix[rows, columns] = words.T


def _blank_cells(received: ReceivedCells, erased_rows: range) -> None:
    """Zero the cells that lie wholly within the erased rows. The reader takes a blank cell as missing."""
    layout = received.layout
    band_of_cell = np.arange(layout.cells) // layout.strips
    top_rows = band_of_cell * layout.cell_rows
    is_within = (top_rows >= erased_rows.start) & (top_rows + layout.cell_rows <= erased_rows.stop)
    for start in received.positions[is_within]:
        received.frame.data[start : start + layout.cell_bytes] = 0
