"""Damage to the symbols of bare words: --errors, --erasures and --rate with --raw."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.commands.options.corrupt import CorruptOptions, Damage
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import Rows
from agc.formats.raw.diagnose import as_words
from agc.formats.raw.sync import Marker
from agc.formats.raw.text import ByteLines, side_of
from agc.io.output import Output
from agc.io.pipes import Source
from agc.io.text import Pace
from agc.simulation import channels
from agc.support.arrays import Bytes
from agc.support.errors import AgcError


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
