"""Damage to the symbols of bare words: --errors, --erasures and --rate with --raw."""

from __future__ import annotations

import os
from collections.abc import Iterator

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.commands.files.source import Source
from agc.commands.options.corrupt import CorruptOptions, Damage
from agc.commands.output import Output
from agc.formats.bare.binary import Binary
from agc.formats.bare.recognition import words_of
from agc.formats.bare.rows import Rows
from agc.formats.bare.sides import side_of
from agc.formats.lines import Pace
from agc.simulation import channels
from agc.support.arrays import Bytes, Mask
from agc.support.errors import AgcError


def damaged_words(
    source: Source, options: CorruptOptions, erasure_map: Output | None, rng: np.random.Generator
) -> Iterator[bytes | Bytes]:
    """The input's words, damaged and stored in the same form. The places of the erasures go to `erasure_map`."""
    code = registry.code(options.code_name)
    if options.damage.erasures and not options.form.is_text:
        _require_way_to_mark_erasures(code, has_map=erasure_map is not None)
    side = side_of(code, is_words=True, base=options.form.base)
    symbols_before = 0
    for rows in words_of(source, code, options.form.base, pace=_pace(source, options.seed)):
        damaged = _damaged_rows(code, rows, options.damage, rng)
        if erasure_map and damaged.erased is not None and isinstance(side, Binary):
            erasure_map.write(_map_lines(damaged.erased, symbols_before, side.symbol_bytes))
        symbols_before += damaged.symbols.size
        yield side.render(damaged)


def _pace(source: Source, seed: int | None) -> Pace:
    """What a seed does depends on the sizes of the parts, so the timing of a pipe must not decide those."""
    is_typed = source.descriptor is not None and os.isatty(source.descriptor)
    return Pace(source.descriptor if seed is None or is_typed else None)


def _require_way_to_mark_erasures(code: Code, has_map: bool) -> None:
    """Binary has no `?`, so it needs a map. A map names whole bytes, which is too coarse for packed bits."""
    refusal = "raw binary cannot mark an erasure; use --hex or --dec"
    if code.field_spec.order == 2:
        raise AgcError(refusal)
    if not has_map:
        raise AgcError(f"{refusal}, or write them down with --erasure-map FILE")


def _damaged_rows(code: Code, rows: Rows, damage: Damage, rng: np.random.Generator) -> Rows:
    """A damaged copy of the symbols that are stored, so without the padding of a shortened word."""
    words = rows.symbols[:, rows.padding :].copy()
    # Interleaved words are damaged in whole columns, unless shortening has cut into one.
    height = code.height if words.shape[1] % code.height == 0 else 1
    errors = damage.errors or 0
    erasures = damage.erasures or 0
    erased = channels.with_counts(code.arithmetic, words, height, errors, erasures, rng, rows.erased)
    channels.with_rate(code.arithmetic, words, damage.rate or 0, rng)
    return Rows(words, erased)


def _map_lines(erased: Mask, symbols_before: int, symbol_bytes: int) -> bytes:
    """A line of offset and length, in bytes, for each erased symbol of these rows."""
    offsets = (symbols_before + np.flatnonzero(erased)) * symbol_bytes
    return "".join(f"{offset} {symbol_bytes}\n" for offset in offsets.tolist()).encode()
