"""A seed is one BCH word of a NAND page, found from four pages that have no error in it.

The differences of those pages from the first have no mask and no constant bytes. For a root a, let P(i) be the sum of
byte_j(a) a^(-8j) over j < i, as a vector with an entry for each difference. A word has the sum 0, so:

    P(e) = 0                              if it is the bytes 0:e
    P(e) = P(h + w) + a^(-8w) P(h)        if it is those without a hole of w bytes at h
    P(e) - P(b) = c (P(s + S) - P(s))     if it is the sector s:s+S and the spare bytes b:e; c gives their distance

A hash table solves each in one pass over the page; the last after the sector's vector is projected away. So every
primitive polynomial can be tried.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agc.identification.roots import LEAST_ROOTS, SearchField
from agc.kernels.jit import helper, kernel
from agc.support.arrays import Bytes, Integers, Symbols

PAGES = 4
SHORTEST_SECTOR = 512
ZERO = -1  # among the columns of a word, a byte of zeros that is not stored
_SHORTEST_START = 448  # bytes of a word that begins the page, in which the four pages must differ
_WIDEST_HOLE = 2  # a bad block marker, on a bus of 16 bits
_LAST_HOLE = 1024
_WIDEST_GAP = 128  # bytes of a word between its sector and the first spare byte that varies
_MOST_HITS = 1024
_LANE = 0xFFFF  # a vector is one integer, with 16 bits for each entry


class Root(NamedTuple):
    """This is the element a, whose powers a, a^3, ... are the roots of a code."""

    field: SearchField
    exponent: int

    def syndromes(self, words: Bytes, power: int = 1) -> Integers:
        """Return the sum of byte_j(x) x^(-8j) for each row, where x is this power of a."""
        field, exponent = self.field, self.exponent * power % self.field.units
        weights = field.primitive_power(-8 * exponent * np.arange(words.shape[1]) % field.units)
        terms = field.mul(field.elements(exponent, 8)[words], weights)
        return np.asarray(np.bitwise_xor.reduce(terms, axis=1), np.int64)


class Seed(NamedTuple):
    root: Root
    t: int
    columns: Integers  # where each byte of the word stands in the page
    sector: int  # its size if the parity is in the spare area, or 0 if the word begins the page and runs on


def gathered(pages: Bytes, columns: Integers) -> Bytes:
    """Return the word with these columns from each page."""
    return np.asarray(pages[:, columns] * (columns != ZERO))


def find_seed(field: SearchField, pages: Bytes, main: int) -> Seed | None:
    """Return a word of four pages whose spare area begins at `main`, if they show one in this field."""
    differences = pages[1:] ^ pages[0]
    seeds = []
    for root, columns, sector in _hits(field, differences, main):
        words = gathered(differences, columns)
        t = next((t for t in range(1, 8 * len(columns) // field.degree) if root.syndromes(words, 2 * t + 1).any()), 0)
        if t > 1:
            seeds.append(Seed(root, t, columns, sector))
    # The code's other roots are hits too, but few of their own powers are roots.
    return max(seeds, key=lambda seed: seed.t, default=None)


def agreeing_pages(field: SearchField, pages: Bytes, length: int, most: int) -> list[int] | None:
    """Return four pages that seem to begin with a clean word, of `length` bytes and up to `most` more.

    So long a word is seldom clean in four pages at once. But among many, the clean ones agree at the right root.
    """
    sums = field.evaluate_at_leaders(np.unpackbits(pages[:, :length], axis=1))
    values = field.evaluate_at_leaders(np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1))
    for column in pages[:, length : length + most].T:
        sums = field.mul(sums, field.primitive_power(8 * field.leaders)) ^ values[column]
        ordered = np.sort(sums.T)
        is_shared = (ordered[:, PAGES - 1 :] == ordered[:, : 1 - PAGES]) & field.spans(field.leaders)[:, None]
        roots, places = np.nonzero(is_shared)
        if LEAST_ROOTS <= len(set(roots)) < len(sums.T) // 2:  # copies of a page agree everywhere
            return np.flatnonzero(sums[:, roots[0]] == ordered[roots[0], places[0]])[:PAGES].tolist()
    return None


def _hits(field: SearchField, differences: Bytes, main: int) -> Iterator[tuple[Root, Integers, int]]:
    units = field.units
    exponents = field.leaders[np.gcd(field.leaders, units) == 1]
    exp = np.zeros(3 * units, np.uint16)  # the logarithm of 0 leads to the last third
    exp[: 2 * units] = np.tile(field.exp[:units], 2)
    log = np.append(2 * units, field.log[1 : units + 1]).astype(np.uint16)
    columns = np.ascontiguousarray(differences.T)
    sums, keys, links = np.zeros((3, len(columns) + 1), np.int64)
    scratch = _SeedScratch(np.zeros(256, np.uint16), sums, keys, np.zeros(field.order, np.uint16), links)
    hits = np.zeros((_MOST_HITS, 5), np.int64)
    count = _search(exp, log, exponents, columns, main, scratch, hits)
    for exponent, start, stop, other_start, other_stop in hits[:count].tolist():
        root = Root(field, exponent)
        first, second = np.arange(start, stop), np.arange(other_start, other_stop)
        if stop < SHORTEST_SECTOR or other_start < main or (other_start == stop == other_stop):
            yield root, np.concatenate([first, second]), 0
            continue
        second = second[differences[:, second].any(axis=0).argmax() :]
        ours, theirs = (int(log[root.syndromes(differences[:1, part])[0]]) for part in (first, second))
        gap = (theirs - ours) * pow(8 * exponent, -1, units) % units - len(first)
        if 0 <= gap <= _WIDEST_GAP:
            yield root, np.concatenate([first, np.full(gap, ZERO), second]), len(first)


class _SeedScratch(NamedTuple):
    byte_logs: Symbols
    sums: Integers  # P
    keys: Integers  # of the places that are in the hash table
    heads: Symbols  # for each first entry of a key, the last such place, or 0
    links: Integers  # for each place, the one before it with that first entry


@kernel
def _search(
    exp: Symbols, log: Symbols, exponents: Integers, columns: Bytes, main: int, scratch: _SeedScratch, hits: Integers
) -> int:
    """Fill rows of `hits` with an exponent and the bounds of two stretches, and return how many."""
    units, size, sums = len(log) - 1, len(columns), scratch.sums
    longest = min(size, units // 8)
    count = 0
    for exponent in exponents:
        if count + size // 128 + _WIDEST_HOLE >= len(hits):
            break
        _add_up(exp, log, exponent, columns, scratch)
        if _all_differ(sums[_SHORTEST_START]):
            count = _first_words(exp, log, exponent, longest, scratch, hits, count)
        sector = SHORTEST_SECTOR
        while sector <= min(main, longest):
            for start in range(0, main, sector):
                count = _sector_word(exp, log, exponent, start, start + sector, main, scratch, hits, count)
            sector *= 2
    return count


@helper
def _add_up(exp: Symbols, log: Symbols, exponent: int, columns: Bytes, scratch: _SeedScratch) -> None:
    units, logs = len(log) - 1, scratch.byte_logs
    logs[0] = 0
    for bit in range(8):
        power = exp[bit * exponent % units]
        for low in range(1 << bit):
            logs[(1 << bit) + low] = logs[low] ^ power
    for byte in range(256):
        logs[byte] = log[logs[byte]]
    total, weight, step = np.int64(0), 0, 8 * exponent % units
    for place in range(len(columns)):
        for lane in range(PAGES - 1):
            total ^= np.int64(exp[np.uint32(logs[columns[place, lane]] + weight)]) << 16 * lane
        scratch.sums[place + 1] = total
        weight += units - step if weight < step else -step


@helper
def _first_words(
    exp: Symbols, log: Symbols, exponent: int, longest: int, scratch: _SeedScratch, hits: Integers, count: int
) -> int:
    units, sums = len(log) - 1, scratch.sums
    for end in range(SHORTEST_SECTOR, longest + 1):
        if sums[end] == 0:
            return _note(hits, count, exponent, 0, end, end, end)
    last = min(longest, _LAST_HOLE + _LAST_HOLE // 4)
    for end in range(SHORTEST_SECTOR, last + 1):
        _insert(scratch, end, sums[end])
    for width in range(1, _WIDEST_HOLE + 1):
        factor = -8 * width * exponent % units
        for hole in range(min(last - width, _LAST_HOLE)):
            key = sums[hole + width]
            for lane in range(PAGES - 1):
                key ^= _times(exp, log, sums[hole] >> 16 * lane, factor) << 16 * lane
            end = _earliest(scratch, key)
            if end > hole + width:
                count = _note(hits, count, exponent, 0, hole, hole + width, end)
                break
    _clear(scratch, SHORTEST_SECTOR, last + 1)
    return count


@helper
def _sector_word(
    exp: Symbols,
    log: Symbols,
    exponent: int,
    start: int,
    stop: int,
    main: int,
    scratch: _SeedScratch,
    hits: Integers,
    count: int,
) -> int:
    units, sums = len(log) - 1, scratch.sums
    sector = sums[start] ^ sums[stop]
    if not _all_differ(sector):
        return count
    inverse = units - np.int64(log[sector & _LANE])
    second, third = (log[sector >> 16 & _LANE] + inverse) % units, (log[sector >> 32] + inverse) % units
    for end in range(main, len(sums)):
        total = sums[end]
        key = total >> 16 ^ _times(exp, log, total, second) ^ _times(exp, log, total, third) << 16
        begin = _earliest(scratch, key)
        _insert(scratch, end, key)
        if begin and sums[begin] != total:
            count = _note(hits, count, exponent, start, stop, begin, end)
            break
    _clear(scratch, main, len(sums))
    return count


@helper
def _times(exp: Symbols, log: Symbols, vector: int, logarithm: int) -> int:
    """Return the first entry of the vector times the element with this logarithm."""
    return np.int64(exp[np.uint32(log[np.uint16(vector)] + logarithm)])  # type: ignore[return-value]


@helper
def _all_differ(vector: int) -> bool:
    """Return whether the four pages have four different sums. If not, chance alone gives many hits."""
    first, second, third = vector & _LANE, vector >> 16 & _LANE, vector >> 32
    return first * second * third != 0 and (first ^ second) * (first ^ third) * (second ^ third) != 0


@helper
def _insert(scratch: _SeedScratch, place: int, key: int) -> None:
    scratch.keys[place] = key
    scratch.links[place] = scratch.heads[key & _LANE]
    scratch.heads[key & _LANE] = place


@helper
def _earliest(scratch: _SeedScratch, key: int) -> int:
    """Return the first place that was inserted with this key, or 0."""
    found, place = 0, np.int64(scratch.heads[key & _LANE])
    while place:
        if scratch.keys[place] == key:
            found = place  # type: ignore[assignment]
        place = scratch.links[place]
    return found


@helper
def _clear(scratch: _SeedScratch, start: int, stop: int) -> None:
    for place in range(start, stop):
        scratch.heads[scratch.keys[place] & _LANE] = 0


@helper
def _note(hits: Integers, count: int, exponent: int, start: int, stop: int, other_start: int, other_stop: int) -> int:
    hit = hits[count]
    hit[0], hit[1], hit[2], hit[3], hit[4] = exponent, start, stop, other_start, other_stop
    return count + 1
