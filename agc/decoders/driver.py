"""These functions run a decoder on a batch: on all cores, with a trace, or on packed bits.

The words of a packed batch are rows of bytes, as in encoders/packed.py. It has no erasures and no trace.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from agc.decoders.batch import Batch, Corrector
from agc.encoders.base import in_parts
from agc.encoders.systematic import is_worth_packing
from agc.support.arrays import Bytes, Integers

if TYPE_CHECKING:
    from agc.decoders.base import Decoder
    from agc.encoders.packed import PackedEncoder

_BITS_AT_A_TIME = 1 << 21  # that are given a byte each, which keeps them in the cache


def correct(decoder: Decoder, batch: Batch, titles: Iterable[str] | None = None) -> Batch:
    """Correct the batch on all cores, and return it. In a trace, the steps of each word stand under its title."""
    corrector = decoder.corrector
    if batch.trace is not None:
        from agc.decoders.tracing import follow

        follow(decoder, batch, titles)
        return batch
    if decoder.gives_list:
        batch.candidates = batch.empty_lists()

    def correct_part(which: slice) -> None:
        part = batch.subset(which)
        corrector(part)
        batch.take_results(which, part)

    in_parts(decoder.code, correct_part, len(batch.words))
    return batch


def correct_symbols(decoder: Decoder, general: Corrector, batch: Batch) -> None:
    """Correct a batch of symbols by the decoder's packed corrector if that pays, and else by `general`."""
    code = decoder.code
    if not batch.is_plain or not is_worth_packing(len(batch.words), code.n, code.k) or decoder.packed_corrector is None:
        general(batch)
        return
    packed = Batch(np.packbits(batch.words, axis=1))
    decoder.packed_corrector(packed)
    repaired = np.flatnonzero(packed.errors)
    batch.words[repaired] = np.unpackbits(packed.words[repaired], axis=1, count=code.n)
    batch.ok[:] = packed.ok
    batch.errors[:] = packed.errors


def correct_as_symbols(encoder: PackedEncoder, corrector: Corrector, radius: int, batch: Batch) -> None:
    """Correct a packed batch by a corrector of symbols, which is shown only the words that are damaged."""
    damaged, _ = accept_codewords(encoder, batch)
    words_at_a_time = max(_BITS_AT_A_TIME // encoder.n, 1)
    for start in range(0, len(damaged), words_at_a_time):
        which = damaged[start : start + words_at_a_time]
        symbols = Batch(np.unpackbits(batch.words[which], axis=1, count=encoder.n))
        corrector(symbols)
        is_kept = symbols.ok & (symbols.errors <= radius)
        kept = which[is_kept]
        batch.words[kept] = np.packbits(symbols.words, axis=1)[is_kept]
        batch.ok[kept] = True
        batch.errors[kept] = symbols.errors[is_kept]


def accept_codewords(encoder: PackedEncoder, batch: Batch) -> tuple[Integers, Bytes]:
    """Mark the codewords of a packed batch as decoded. Returns the indices of the others, and their remainders."""
    remainders = encoder.remainders(batch.words)
    damaged = nonzero_rows(remainders)
    batch.ok[:] = True
    batch.ok[damaged] = False
    return damaged, remainders.take(damaged, axis=0)


def nonzero_rows(rows: Bytes) -> Integers:
    """Return the indices of the rows that are not all 0. A row has a multiple of 8 bytes."""
    in_eights = rows.view(np.uint64)
    if not in_eights.any():
        return np.zeros(0, np.int64)
    return np.flatnonzero(np.ascontiguousarray(in_eights.T).any(axis=0))  # numpy is slow along short rows
