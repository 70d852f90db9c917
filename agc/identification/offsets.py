"""Where the words may begin, in a binary input that starts inside one.

A window of one word's length slides along the input, and its value at each possible root is kept up to date. Where
the window holds a whole word, that value is the same for all words, whatever their mask.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from agc.identification.readings import WIDEST_SYMBOL, is_constant
from agc.identification.roots import LEAST_ROOTS, SearchField, search_field
from agc.identification.samples import Dump
from agc.support.arrays import Bytes, Integers

_GROUP = 4  # words; so many agree at an element of GF(256) by chance once in 2^24
_GROUPS = 2  # a word with errors spoils its group
_LONGEST_WINDOW = 1280  # bytes, which hold a CCSDS frame of five rows; the time is in proportion
_MOST_LOOKED_AT = 1 << 12


def likely_offsets(dump: Dump) -> Iterator[int]:
    """Yield a few offsets that are worth a search, the likeliest first."""
    length = dump.length
    count = min(len(dump.head) // length, _MOST_LOOKED_AT)
    pieces = dump.head[: count * length].reshape(count, length)
    different = sorted({pieces[row].tobytes(): row for row in range(count - 1)}.values())
    if len(different) < _GROUP:
        return
    wanted = min(_GROUPS, len(different) // _GROUP) * _GROUP
    rows = np.array(different)[np.arange(wanted) * len(different) // wanted]
    if length <= _LONGEST_WINDOW:
        pairs = np.hstack([pieces[rows], pieces[rows + 1]])
        roots = sum(_shared_roots(*trial, pairs) for trial in _trials(length))
        yield from _start_of_best(np.where(roots >= LEAST_ROOTS, roots, 0))
    # For other words there may be a marker, which is taken to be the longest run of constant bytes.
    constant = np.tile(is_constant(pieces[different]), 2)
    yield from _start_of_best(np.array([constant[offset:].argmin() for offset in range(length)]))


def _start_of_best(scores: Integers) -> list[int]:
    """Return the first offset of a run with the best score. Constant bytes at a word's start make such a run."""
    is_best = scores == scores.max()
    return [int(offset) for offset in np.flatnonzero(is_best & ~np.roll(is_best, 1))[:1] if offset]


def _trials(length: int) -> Iterator[tuple[SearchField, Integers, Integers]]:
    """Yield a field with pairs of exponents: of the element that a byte is a polynomial in, and of a root."""
    field = search_field(256)
    xs, roots = np.meshgrid(field.leaders[field.spans(field.leaders)], np.arange(field.units))
    yield field, xs.ravel(), roots.ravel()
    least = (8 * length - 8).bit_length()
    for degree in range(max(least, 3), min(least + 1, WIDEST_SYMBOL) + 1):  # for binary codes
        field = search_field(1 << degree)
        yield field, field.leaders, 8 * field.leaders


def _shared_roots(field: SearchField, xs: Integers, roots: Integers, pairs: Bytes) -> Integers:
    """Return for each offset at how many of the roots a group of windows agrees. A row has two pieces of the input."""
    length = pairs.shape[1] // 2
    groups = pairs.reshape(-1, _GROUP, 2 * length)
    differences = (groups[:, 1:] ^ groups[:, :1]).transpose(2, 0, 1)
    bits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    # [byte, trial], for bytes that are read from the low bit and from the high one
    values = np.hstack([field.evaluate(order, xs) for order in (bits[:, ::-1], bits)])
    roots = np.tile(roots, 2)
    leaving = field.mul(values, field.primitive_power(roots * length))
    window, factors = field.zeros(*differences.shape[1:], len(roots)), field.primitive_power(roots)
    counts = np.zeros(length, np.int64)
    for end, column in enumerate(differences[:-1], 1):
        window = field.mul(window, factors) ^ values[column]
        if end > length:
            window ^= leaving[differences[end - length - 1]]
        if end >= length:
            shared = (~window.any(axis=1)).sum(axis=1)
            counts[end - length] = shared[shared < length].sum()  # more show only that the windows are alike
    return counts
