"""Channels damage words and bytes. One seed gives the same damage in every release, so the draws keep their order."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from agc.support.arrays import Bytes, Integers, Mask, Reals, Symbols, Words
from agc.support.errors import AgcError

if TYPE_CHECKING:  # damaging bytes needs no kernel
    from agc.algebra.field_arithmetic import Field

# Gaps between hits are drawn a little beyond the expected number, so that one draw is nearly always enough.
_SPARE_SHARE = 1.02
_SPARE_GAPS = 16


def random_symbols(field: Field, shape: tuple[int, ...], rng: np.random.Generator, least: int = 0) -> Symbols:
    return rng.integers(least, field.order, shape, field.dtype)


def _nonzero_vectors(field: Field, shape: tuple[int, ...], rng: np.random.Generator) -> Symbols:
    """Return vectors along the last axis, drawn uniformly from those that are not all 0."""
    length = shape[-1]
    if length == 1:
        return random_symbols(field, shape, rng, least=1)
    vectors = random_symbols(field, shape, rng)
    while (is_zero := ~vectors.any(axis=-1)).any():
        vectors[is_zero] = random_symbols(field, (int(is_zero.sum()), length), rng)
    return vectors


def with_counts(
    field: Field,
    words: Words,
    height: int,
    errors: int,
    erasures: int,
    rng: np.random.Generator,
    erased: Mask | None = None,
) -> Mask | None:
    """Put exactly so many errors and new erasures into every word, in place, as columns of `height` symbols.

    They avoid the columns that `erased` marks already. Returns the mask of all erasures, whose symbols become 0.
    """
    columns = words.reshape(len(words), -1, height)
    # The columns with the lowest lots are damaged. A column with an erasure gets a lot above 1.
    lots = rng.random(columns.shape[:2])
    if erased is not None:
        lots += erased.reshape(columns.shape).any(axis=2)
    room = int((lots < 1).sum(axis=1).min())
    if errors + erasures > room:
        raise AgcError(f"a word has only {room} places to damage; ask for at most that many errors and erasures")
    if errors + erasures == 0:
        return erased
    boundaries = [max(errors - 1, 0), errors + erasures - 1] if erasures else [errors - 1]
    by_lot = lots.argpartition(boundaries, axis=1)
    each_word = np.arange(len(words))[:, None]
    wrong = (each_word, by_lot[:, :errors])
    columns[wrong] = field.add(columns[wrong], _nonzero_vectors(field, (len(words), errors, height), rng))
    if erasures:
        erased = np.zeros(words.shape, bool) if erased is None else erased
        erased.reshape(columns.shape)[each_word, by_lot[:, errors : errors + erasures]] = True
        words[erased] = 0
    return erased


def _hits(count: int, rate: float, rng: np.random.Generator) -> Integers:
    """Return each index below `count` with the chance `rate`. Drawing the gaps spares a draw for every index."""
    if rate == 0:
        return np.zeros(0, np.int64)
    draws = []
    reached = -1
    while reached < count:
        gap_count = int((count - reached) * rate * _SPARE_SHARE) + _SPARE_GAPS
        gaps = np.minimum(rng.geometric(rate, gap_count), count + 1)  # or their sum could overflow
        draws.append(reached + gaps.cumsum())
        reached = draws[-1][-1]
    hits = np.concatenate(draws)
    return hits[: np.searchsorted(hits, count)]


def with_rate(field: Field, words: Words, rate: float, rng: np.random.Generator) -> None:
    """Change each symbol, in place, with this chance."""
    symbols = words.reshape(-1)
    hits = _hits(len(symbols), rate, rng)
    symbols[hits] = field.add(symbols[hits], random_symbols(field, (len(hits),), rng, least=1))


def bits_of(symbols: Symbols, order: int) -> Symbols:
    """Return the bits of symbols from a field of this order, along a new last axis, with the high bit first."""
    shifts = np.arange((order - 1).bit_length(), dtype=symbols.dtype)[::-1]
    return np.asarray(symbols[..., None] >> shifts & 1)


def through_gaussian_noise(bits: Symbols, rate: float, ebn0: float, rng: np.random.Generator) -> Reals:
    """Send the bits by BPSK, with 0 as +1, and return their log-likelihood ratios.

    Each carries `rate` bits of the message, and `ebn0` is in dB. So the noise has the variance 1 / (2 rate Eb/N0).
    """
    variance = 1 / (2 * rate * 10 ** (ebn0 / 10))
    received = 1 - 2 * bits.astype(np.float32) + math.sqrt(variance) * rng.standard_normal(bits.shape, np.float32)
    return received * np.float32(2 / variance)


def uncoded_error_rate(ebn0: float) -> float:
    """Return the share of bits that BPSK gets wrong without a code."""
    return math.erfc(10 ** (ebn0 / 20)) / 2


def _nonzero_bytes(count: int, rng: np.random.Generator) -> Bytes:
    return rng.integers(1, 256, count, np.uint8)


def bytes_with_rate(blocks: Iterable[Bytes], rate: float, rng: np.random.Generator) -> Iterator[Bytes]:
    """Yield the blocks, with each byte changed in place with this chance."""
    for block in blocks:
        hits = _hits(len(block), rate, rng)
        block[hits] ^= _nonzero_bytes(len(hits), rng)
        yield block


def stretches(total: int, size: int, count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Return the start and the end of `count` ranges of `size` bytes among `total`, which do not overlap."""
    if size * count > total:
        raise AgcError(f"the input has {total} bytes, too few for {count} x {size}; ask for less damage")
    spared_before = np.sort(rng.integers(0, total - size * count + 1, count))
    starts = spared_before + size * np.arange(count)
    return [(start, start + size) for start in starts.tolist()]


def bytes_with_ranges(
    blocks: Iterable[Bytes],
    overwritten: list[tuple[int, int]],
    removed: list[tuple[int, int]],
    rng: np.random.Generator,
) -> Iterator[Bytes]:
    """Yield the blocks, with every byte of the `overwritten` ranges changed, and without the `removed` ones."""
    offset = 0
    for block in blocks:
        end = offset + len(block)
        for start, stop in overwritten:
            if start < end and stop > offset:
                part = block[max(start - offset, 0) : stop - offset]
                part ^= _nonzero_bytes(len(part), rng)
        is_kept = np.ones(len(block), bool)
        for start, stop in removed:
            is_kept[max(start - offset, 0) : max(stop - offset, 0)] = False
        yield block if is_kept.all() else block[is_kept]
        offset = end
