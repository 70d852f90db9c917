"""Ways to damage words and bytes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from agc.support.errors import AgcError
from agc.support.lazy import Array

if TYPE_CHECKING:  # damaging bytes needs no kernel
    from agc.algebra.field_arithmetic import Field


def _nonzero(field: Field, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Uniform among the vectors, along the last axis, that are not all 0."""
    if shape[-1] == 1:
        return rng.integers(1, field.order, shape, field.dtype)
    noise = rng.integers(0, field.order, shape, field.dtype)
    while (zero := ~noise.any(axis=-1)).any():
        noise[zero] = rng.integers(0, field.order, (zero.sum(), shape[-1]), field.dtype)
    return noise


def with_counts(
    field: Field,
    words: Array,
    height: int,
    errors: int,
    erasures: int,
    rng: np.random.Generator,
    erased: Array | None = None,
) -> Array | None:
    """In place: exactly so many errors and new erasures in every word, as columns of `height` symbols.

    Returns the mask of all erasures, whose symbols become 0.
    """
    columns = words.reshape(len(words), -1, height)
    keys = rng.random(columns.shape[:2])
    if erased is not None:
        keys += erased.reshape(columns.shape).any(axis=2)
    room = int((keys < 1).sum(axis=1).min())
    if errors + erasures > room:
        raise AgcError(f"a word has only {room} places to damage; ask for at most that many errors and erasures")
    if errors + erasures == 0:
        return erased
    chosen = keys.argpartition([max(errors - 1, 0), errors + erasures - 1] if erasures else errors - 1, axis=1)
    rows = np.arange(len(words))[:, None]
    wrong = (rows, chosen[:, :errors])
    columns[wrong] = field.add(columns[wrong], _nonzero(field, (len(words), errors, height), rng))
    if erasures:
        erased = np.zeros(words.shape, bool) if erased is None else erased
        erased.reshape(columns.shape)[rows, chosen[:, errors : errors + erasures]] = True
        words[erased] = 0
    return erased


def _hits(count: int, rate: float, rng: np.random.Generator) -> Array:
    """Each index below `count`, with probability `rate`."""
    if rate == 0:
        return np.zeros(0, np.int64)
    batches, reached = [], -1
    while reached < count:
        gaps = np.minimum(rng.geometric(rate, int((count - reached) * rate * 1.02) + 16), count + 1)
        batches.append(reached + gaps.cumsum())
        reached = batches[-1][-1]
    hits = np.concatenate(batches)
    return hits[: np.searchsorted(hits, count)]


def with_rate(field: Field, words: Array, rate: float, rng: np.random.Generator) -> None:
    """In place: each symbol changes with this probability."""
    symbols = words.reshape(-1)
    hits = _hits(len(symbols), rate, rng)
    symbols[hits] = field.add(symbols[hits], rng.integers(1, field.order, len(hits), field.dtype))


def bytes_with_rate(blocks: Iterable[Array], rate: float, rng: np.random.Generator) -> Iterator[Array]:
    for block in blocks:
        hits = _hits(len(block), rate, rng)
        block[hits] ^= rng.integers(1, 256, len(hits), np.uint8)
        yield block


def stretches(total: int, size: int, count: int, rng: np.random.Generator) -> list[tuple[int, int]]:
    """`count` ranges of `size` bytes that do not overlap."""
    if size * count > total:
        raise AgcError(f"the input has {total} bytes, too few for {count} x {size}; ask for less damage")
    starts = np.sort(rng.integers(0, total - size * count + 1, count)) + size * np.arange(count)
    return [(start, start + size) for start in starts.tolist()]


def bytes_with_ranges(
    blocks: Iterable[Array],
    overwritten: list[tuple[int, int]],
    removed: list[tuple[int, int]],
    rng: np.random.Generator,
) -> Iterator[Array]:
    """Every byte of an overwritten range changes."""
    offset = 0
    for block in blocks:
        end, keep = offset + len(block), np.ones(len(block), bool)
        for start, stop in overwritten:
            if start < end and stop > offset:
                part = block[max(start - offset, 0) : stop - offset]
                part ^= rng.integers(1, 256, len(part), np.uint8)
        for start, stop in removed:
            keep[max(start - offset, 0) : max(stop - offset, 0)] = False
        yield block if keep.all() else block[keep]
        offset = end
