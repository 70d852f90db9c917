"""agc corrupt.

The input streams through the stages of damage/, each of which is left out if its options are not given:

    1. errors and erasures in each word, bare or inside a container;
    2. stretches of bytes cut off, overwritten or dropped;
    3. bytes changed at random. On bare words, --rate changes symbols instead, in stage 1.

All stages draw on one random generator as the data passes. What a seed does therefore depends on the order of the
draws, and on the sizes of the blocks.
"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.commands import options
from agc.commands.declaring import PATH, Argument, CommandOptions, Group, Heading, count, parsed, path
from agc.commands.file_run import FileRun
from agc.commands.options import Device
from agc.commands.outcomes import Outcome, Selection
from agc.formats.container import hex
from agc.formats.container.format import FrameLayout
from agc.formats.container.opening import open_container
from agc.formats.container.repair import ReceivedCells
from agc.formats.container.resync import FrameFinder
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import Rows
from agc.formats.raw.diagnose import as_words
from agc.formats.raw.sync import Marker
from agc.formats.raw.text import ByteLines, side_of
from agc.io.output import Output
from agc.io.pipes import STANDARD, Source
from agc.io.streams import Joined, Readable, blocks, peek, read
from agc.io.text import Pace
from agc.simulation import channels
from agc.support.arrays import Bytes, Integers, Symbols
from agc.support.errors import AgcError

# The options of agc corrupt.


class Damage(CommandOptions):
    """The damage to do. What was not asked for is None."""

    rate = parsed(
        "--rate",
        options.rate,
        metavar="P",
        help="Change each byte with the chance P, such as 0.03 or 3%. With --raw, change each symbol with that chance.",
    )
    errors = count("--errors", metavar="T", help="Change exactly T symbols in every word.")
    erasures = count(
        "--erasures", metavar="E", help="Erase exactly E symbols in every word. In text, each of them becomes a ?."
    )
    bursts = parsed(
        "--burst",
        options.bursts,
        metavar="SIZE[,COUNT]",
        help="Change every byte in COUNT stretches of SIZE bytes, by default in one. A SIZE is written like 4K, or "
        "like 2% of the input.",
    )
    drop = parsed(
        "--drop",
        options.size,
        metavar="SIZE",
        help="Delete one stretch of this size, so that all the bytes after it shift.",
    )
    truncate = parsed("--truncate", options.size, metavar="SIZE", help="Cut this much off the end.")

    @property
    def has_counts(self) -> bool:
        """Whether some of it is counted in each word."""
        return self.errors is not None or self.erasures is not None

    @property
    def has_stretches(self) -> bool:
        """Whether some of it hits whole stretches of the file."""
        return self.bursts is not None or self.drop is not None or self.truncate is not None


class CorruptOptions(CommandOptions):
    file: Argument[str] = Argument(type=PATH, default=STANDARD)

    kinds = Heading("The damage (give at least one kind)")
    damage = Group(Damage)
    seed = count("--seed", metavar="S", help="Seed the random choices, so that each run does the same damage.")
    erasure_map = path(
        "--erasure-map",
        help="Binary words have no ? to mark an erasure, so with --raw --erasures, write down in FILE where they "
        "are. decode takes that file.",
    )

    words = Heading("The input and the output")
    code_name = options.CODE
    output = options.OUTPUT
    form = Group(options.Form)
    device = Group(Device)
    common = Group(options.Common)

    def after_parsing(self) -> None:
        self.device.require_raw(self.form)
        damage = self.damage
        if damage.rate is None and not damage.has_counts and not damage.has_stretches:
            raise AgcError("no damage was asked for; give --rate, --errors, --erasures, --burst, --drop or --truncate")
        erases_binary_words = damage.erasures and self.form.is_raw and not self.form.is_text
        if self.erasure_map and not erases_binary_words:
            raise AgcError(
                "--erasure-map records the --erasures of raw binary words; add those options or leave it out"
            )

    def selection(self) -> Selection:
        return Selection(paths=(self.file,), output=self.output, force=self.common.force, quiet=self.common.quiet)


# Damage to the bytes of any file, whatever they mean.


_BLOCK_SIZE = 1 << 20  # with another size, a seed would give other damage
_SAMPLE_SIZE = 1 << 16  # bytes from which to judge whether a file is hex text
# How a container begins. The whole marker is in container/header.py, whose import would slow the start.
_CONTAINER_START = b"\x89AGC"


def in_blocks(stream: Readable) -> Iterator[Bytes]:
    return blocks(stream, _BLOCK_SIZE)


def spelt_bytes(source: Readable, is_said_to_be_hex: bool) -> tuple[Readable, bool]:
    """The bytes to damage, and whether they were spelt in hex.

    A hex container is damaged in the bytes that it spells. So is any hex text with --hex, since a container's start
    may be damaged already. Every other file is damaged as it is.
    """
    sample, stream = peek(source, _SAMPLE_SIZE)
    spelt_sample, looks_like_hex = hex.unwrapped(Joined(iter([sample])))
    if looks_like_hex and (is_said_to_be_hex or _starts_like_container(spelt_sample)):
        return hex.unwrapped(stream)
    return stream, False


def _starts_like_container(stream: Readable) -> bool:
    return read(stream, len(_CONTAINER_START)).tobytes() == _CONTAINER_START


def with_stretches(stream: Readable, damage: Damage, rng: np.random.Generator) -> Iterator[Bytes]:
    """The stream in blocks, after --truncate, --burst and --drop."""
    # The places depend on the length, which a pipe does not tell. So all of the input goes to a file first.
    with tempfile.TemporaryFile() as spool:
        total = sum(spool.write(block.data) for block in in_blocks(stream))
        spool.seek(0)
        kept = total - damage.truncate(total) if damage.truncate else total
        if kept < 0:
            raise AgcError(f"the input has {total} bytes, fewer than --truncate would cut off; ask for less")
        overwritten = []
        if damage.bursts:
            overwritten = channels.stretches(kept, damage.bursts.size(total), damage.bursts.number, rng)
        removed = [(kept, total)]
        if damage.drop:
            removed = channels.stretches(kept, damage.drop(total), 1, rng) + removed
        yield from channels.bytes_with_ranges(in_blocks(spool), overwritten, removed, rng)


def run(options: CorruptOptions) -> int:
    files = FileRun(options.selection(), to_stdout=True)
    return files.finish(files.work_on_each("damaging", partial(_corrupt_file, options, files)))


def _corrupt_file(options: CorruptOptions, files: FileRun, source: Source) -> Outcome:
    with files.destinations.open(source) as output, _open_erasure_map(options, files, source) as erasure_map:
        stream: Readable = source
        is_hex_container = False
        if not options.form.is_raw:
            stream, is_hex_container = spelt_bytes(source, options.form.is_hex)
        is_text = options.form.is_text or is_hex_container
        if output.is_terminal and not is_text and not options.common.force:
            raise AgcError("binary output would go to the terminal; redirect it, or use -o")

        rng = np.random.default_rng(options.seed)
        if options.form.is_raw:
            output.write_promptly(_damage_bare_words(options, source, erasure_map, rng))
        else:
            blocks = _damage_file(options.damage, stream, rng)
            output.write_all(hex.to_hex(blocks) if is_hex_container else blocks)

        if erasure_map:
            erasure_map.keep()
        output.keep()
    return Outcome(source.path)


def _open_erasure_map(options: CorruptOptions, files: FileRun, source: Source) -> AbstractContextManager[Output | None]:
    if not options.erasure_map:
        return nullcontext()
    return files.destinations.open_extra(options.erasure_map, source)


def _damage_bare_words(
    options: CorruptOptions, source: Source, erasure_map: Output | None, rng: np.random.Generator
) -> Iterator[bytes | Bytes]:
    """Stages 1 and 2. Without stage 2, words come out as soon as they have come in."""
    words = damaged_words(source, options, erasure_map, rng)
    return with_stretches(Joined(words), options.damage, rng) if options.damage.has_stretches else words


def _damage_file(damage: Damage, stream: Readable, rng: np.random.Generator) -> Iterator[Bytes]:
    """All three stages, on a container or any other file."""
    if damage.has_counts:
        stream = Joined(damaged_frames(stream, damage.errors or 0, damage.erasures or 0, rng))
    blocks = with_stretches(stream, damage, rng) if damage.has_stretches else in_blocks(stream)
    return channels.bytes_with_rate(blocks, damage.rate, rng) if damage.rate else blocks


# Damage to the symbols of bare words: --errors, --erasures and --rate with --raw.


def damaged_words(
    source: Source, options: CorruptOptions, erasure_map: Output | None, rng: np.random.Generator
) -> Iterator[bytes | Bytes]:
    """The input's words, damaged and stored in the same form. The places of the erasures go to `erasure_map`."""
    code = registry.code(options.code_name)
    side = side_of(code, True, options.form.base, options.device.conventions)
    if options.damage.erasures:
        _require_way_to_mark_erasures(side, has_map=erasure_map is not None)
    pace = _pace(source, options.seed)
    for rows in side.read(as_words(source, side, pace=pace), pace=pace):
        _require_markers_in_place(side, rows)
        damaged = _damaged_rows(code, rows, options.damage, rng)
        if erasure_map:
            erasure_map.write(_map_lines(side, damaged))
        yield side.render(damaged)


def _pace(source: Source, seed: int | None) -> Pace:
    """What a seed does depends on the sizes of the parts, so the timing of a pipe must not decide those."""
    is_typed = source.descriptor is not None and os.isatty(source.descriptor)
    return Pace(source.descriptor if seed is None or is_typed else None)


def _require_way_to_mark_erasures(side: Side, has_map: bool) -> None:
    """Binary has no `?`, so it needs a map. A map names whole bytes, and a `?` whole digits, but no other bits."""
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
    """No frames are searched for here, and damage that misses the words would not be what was asked for."""
    frames = rows.frames
    layout = side.storage.layout
    if frames is None or frames.start is None or layout is None or not layout.markers:
        return
    if not Marker(layout).is_in_half_of(frames.data):
        raise AgcError(
            f"from byte {frames.start // 8} on, most frames lack their marker; "
            "check the layout, or line a capture up first with decode --emit codeword"
        )


def _damaged_rows(code: Code, rows: Rows, damage: Damage, rng: np.random.Generator) -> Rows:
    """A damaged copy. The padding of a shortened word is not stored, so it is spared."""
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
    """A line of offset and length, in bytes, for each erased symbol of these rows of a binary file."""
    if rows.erased is None or rows.frames is None or rows.frames.start is None:
        return b""
    storage = side.storage_for(rows.padding)
    _, places = storage.places(rows.erased)
    offsets = np.sort(rows.frames.start + places.bits) // 8
    return "".join(f"{offset} {storage.packing.bits // 8}\n" for offset in offsets.tolist()).encode()


# Damage to the words inside a container: --errors and --erasures without --raw.
#
# A frame's body is a matrix with a column for each word, and a row for each position that is stored; see
# formats/container/format.py. The tags of the cells are left as they were, so that they show the damage.


_NO_ROW = -1


def damaged_frames(stream: Readable, errors: int, erasures: int, rng: np.random.Generator) -> Iterator[Bytes]:
    """The container a frame at a time, with so many errors and erasures in every word."""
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
    """In place, in the frame's data."""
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


def _add_errors(layout: FrameLayout, matrix: Symbols, rows: Integers, errors: int, rng: np.random.Generator) -> None:
    """In place: so many errors in each word, all within these rows."""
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
