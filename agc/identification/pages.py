"""The search that leads from a NAND dump to the code and the words of its pages.

seeds.py finds one word. The others have its shape at regular steps, and the right step is the one at which most pages
have the same syndromes. Some pages are kept out of all that, and confirm the result.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from math import comb, log2
from random import Random
from typing import NamedTuple

import numpy as np

from agc.algebra import binary_polynomials
from agc.identification import evidence
from agc.identification.roots import search_field
from agc.identification.samples import Dump
from agc.identification.seeds import PAGES, SHORTEST_SECTOR, ZERO, Root, Seed, agreeing_pages, find_seed, gathered
from agc.support.arrays import Bytes, Integers, Mask
from agc.support.progress import Progress, begin

LEAST_PAGES = PAGES + 1
_MOST_PAGES = 128
_MOST_COMPARED = 1 << 13  # pages; this ends the reading of a dump that repeats a few
_LEAST_DIFFERENCE = 24  # bytes; two pages that differ in fewer are copies with errors
_TRIALS = 40  # groups of pages; if half of all words have errors, each word is clean in one group of 16
_DEGREES = (13, 14, 15)
_LONGEST_SECTOR = 2048


class Order(NamedTuple):
    """This is the order in which a code reads the bits of each byte."""

    lsb_first: bool
    swap_nibbles: bool

    def applied(self, stored: Bytes) -> Bytes:
        """Return the bytes with their bits in this order. Doing so twice restores them."""
        table = np.arange(256, dtype=np.uint8)
        if self.lsb_first:
            table = np.packbits(np.unpackbits(table), bitorder="little")
        return np.asarray(table << 4 | table >> 4 if self.swap_nibbles else table, np.uint8)[stored]


_ORDERS = [Order(*choice) for choice in product((False, True), repeat=2)]


class PageWord(NamedTuple):
    columns: Integers  # as in a seed
    mask: bytes  # on its last bytes, as it is stored
    is_erased_mask: bool  # whether that is the mask under which all ones are a word


@dataclass
class PageLayout:
    """This is how the pages of a dump are laid out."""

    size: int
    order: Order
    polynomial: int
    t: int
    parity_bits: int
    padding: int  # bits after the parity, in its last byte
    words: list[PageWord]
    varies: Mask  # for each byte of the page, whether it changes in more pages than errors would explain
    unused: Bytes  # the pages that the search did not see
    log10_chance: float


def main_area(size: int) -> int:
    """Return the bytes of a page before its spare area."""
    return 1 << size.bit_length() - 1


def may_be_page(size: int) -> bool:
    main = main_area(size)
    return main >= SHORTEST_SECTOR and main // 32 <= size - main <= main // 4


def written_pages(dump: Dump, progress: Progress | None) -> Bytes:
    """Return different pages from all over the dump, without those that are erased or nearly all one value."""
    advance = begin(progress, "reading", None)
    pages, count, compared = np.empty((_MOST_PAGES, dump.length), np.uint8), 0, 0
    for rows in dump.everywhere():
        advance(rows.size)
        for row in rows:
            if np.count_nonzero(row[1:] != row[:-1]) < dump.length // 16:
                continue
            compared += 1
            if ((pages[:count] != row).sum(axis=1) >= _LEAST_DIFFERENCE).all():
                pages[count] = row
                count += 1
            if count == _MOST_PAGES or compared == _MOST_COMPARED:
                return pages[:count]
    return pages[:count]


def find_page(pages: Bytes, progress: Progress | None) -> PageLayout | None:
    """Return the layout of these pages, or None if none is confirmed."""
    if len(pages) < LEAST_PAGES:
        return None
    main = main_area(pages.shape[1])
    is_unused = np.arange(len(pages)) % 3 == 2
    used, unused = pages[~is_unused], pages[is_unused]
    tries = (min(comb(len(used), PAGES), _TRIALS) + 1) * len(_DEGREES) * len(_ORDERS)
    advance = begin(progress, "searching pages", tries)
    for group, degree, order in _tries(used, main):
        seed = find_seed(search_field(1 << degree), order.applied(used[group]), main)
        advance(1)
        if seed is None:
            continue
        search = _WordSearch(seed, order.applied(used), main)
        words = search.words()
        chance = search.log10_chance(words, order.applied(unused), tries)
        if chance <= evidence.LOG10_WORTH_PRINTING:
            return search.page(words, order, unused, chance)
    return None


def _tries(pages: Bytes, main: int) -> Iterator[tuple[list[int], int, Order]]:
    """Yield groups of pages in which to look for a seed, each with the degree of a field and an order."""
    yield from product(_groups(len(pages)), _DEGREES, _ORDERS)
    if main < _LONGEST_SECTOR or comb(len(pages), PAGES) <= _TRIALS:
        return
    field = search_field(1 << _DEGREES[-1])
    for order in _ORDERS:
        if group := agreeing_pages(field, order.applied(pages), _LONGEST_SECTOR, pages.shape[1] - main):
            yield group, field.degree, order


def _groups(pages: int) -> list[list[int]]:
    if comb(pages, PAGES) <= _TRIALS:
        return list(map(list, combinations(range(pages), PAGES)))
    random = Random(0)
    return [random.sample(range(pages), PAGES) for _ in range(_TRIALS)]


class _Agreement(NamedTuple):
    clean: int  # the pages that have the commonest syndromes
    is_plain: bool  # whether those are the syndromes of no mask, or of the mask `erased`


class _WordSearch:
    """This finds the other words of the page from a seed. A word is given by its columns."""

    def __init__(self, seed: Seed, pages: Bytes, main: int) -> None:
        self.seed, self.pages, self.main, self.size = seed, pages, main, pages.shape[1]
        field, exponent = seed.root
        self.generator = field.binary_polynomial(exponent * np.arange(1, 2 * seed.t, 2) % field.units)
        self.parity_bits = binary_polynomials.degree(self.generator)

    def words(self) -> list[Integers]:
        """Return the likeliest words, or none if they cannot fill the page."""
        columns = self.seed.columns
        if columns[-1] + 1 < self.size:  # the four pages may share the few bits of parity in a last byte
            columns = max([columns, np.append(columns, columns[-1] + 1)], key=self._clean)
        layouts = self._beside_sectors(columns) if self.seed.sector else self._in_a_row(columns)
        words = max(layouts, key=lambda words: sum(map(self._clean, words)), default=[])
        return [self._with_gap_filled(word, index) for index, word in enumerate(words)]

    def _beside_sectors(self, columns: Integers) -> Iterator[list[Integers]]:
        """Yield the layouts in which the spare bytes of each sector are a step after those of the last."""
        sector, is_spare = self.seed.sector, columns >= self.main
        moves = np.arange(self.main // sector) - columns[0] // sector
        for step in range(is_spare.sum(), self.size - self.main + 1):
            steps = np.where(is_spare, step, sector) * (columns != ZERO)
            words = [columns + move * steps for move in moves]
            if words[0][is_spare][0] >= self.main and words[-1][-1] < self.size:
                yield words

    def _in_a_row(self, columns: Integers) -> Iterator[list[Integers]]:
        """Yield the layouts in which the words follow each other. The first may be longer than the rest."""
        span = np.arange(columns[-1] + 1)
        if width := len(span) - len(columns):  # where the four pages are alike, the hole may be further on
            holes = (np.delete(span, slice(hole, hole + width)) for hole in range(len(columns)))
            columns = max(holes, key=self._agreement)
        sector = 1 << (len(columns) - self.parity_bits // 8).bit_length() - 1
        count = self.main // sector
        if count == 1:
            yield [columns]
            return
        for step in range(sector + self.parity_bits // 8, (self.size - len(span)) // (count - 1) + 1):
            later = columns[columns + step > columns[-1]]
            yield [columns, *(later + index * step for index in range(1, count))]

    def _with_gap_filled(self, columns: Integers, index: int) -> Integers:
        """Return the word with spare bytes in place of those of its zeros that seem to be stored."""
        gap = np.flatnonzero(columns == ZERO)
        if not len(gap):
            return columns

        def filled(start: int, length: int) -> Integers:
            word = columns.copy()
            word[gap[:length]] = np.arange(start, start + length)
            return word

        # They stand just before the parity, or nowhere, or each sector has a few at the start of the spare area.
        after = columns[gap[-1] + 1]
        stretches = [(after - len(gap), len(gap)), (self.main, 0)]
        stretches += [(self.main + index * length, length) for length in range(1, len(gap) + 1)]
        options = [filled(start, length) for start, length in stretches if self.main <= start <= after - length]
        agreements = list(map(self._agreement, options))
        enough = max(agreements).clean * 7 // 8  # errors in the added bytes cost a few pages
        ranks = [(agreement.clean >= enough, agreement.is_plain) for agreement in agreements]
        return options[ranks.index(max(ranks))]

    def _clean(self, columns: Integers) -> int:
        return self._agreement(columns).clean

    def _agreement(self, columns: Integers) -> _Agreement:
        words = gathered(self.pages, columns)
        syndromes = _two_syndromes(self.seed.root, words)
        is_clean = _is_commonest(syndromes)
        word = words[is_clean.argmax()]
        forms = np.array([word, word, ~word, ~word])
        forms[::2, -1] &= 0xFF << -self.parity_bits % 8 & 0xFF  # the last bits may be padding
        return _Agreement(int(is_clean.sum()), not _two_syndromes(self.seed.root, forms).all())

    def _clean_words(self, columns: Integers) -> Bytes:
        words = gathered(self.pages, columns)
        return words[_is_commonest(_two_syndromes(self.seed.root, words))]

    def log10_chance(self, words: list[Integers], unused: Bytes, tries: int) -> float:
        """Return the bound on the chance that noise has as many clean words, or 0 if a word is clean in no page."""
        clean = 0
        for columns in words:
            known = self._clean_words(columns)
            differences = gathered(unused, columns) ^ known[0]
            checks = [self.seed.root.syndromes(differences, power) for power in range(1, 2 * self.seed.t, 2)]
            fitting = differences[~np.any(checks, axis=0)]
            if not len(fitting):
                return 0
            clean += len(set(map(bytes, fitting)) - set(map(bytes, known ^ known[0])))
        cost = log2(tries * comb(len(words) * len(unused), clean))
        return evidence.log10_chance(clean * self.parity_bits, cost)

    def page(self, words: list[Integers], order: Order, unused: Bytes, log10_chance: float) -> PageLayout:
        clean = list(map(self._clean_words, words))
        # The parity begins with a byte and is padded, unless the last bits vary. Then it ends with a byte.
        padding = -self.parity_bits % 8
        if any(((rows[:, -1] ^ rows[0, -1]) % (1 << padding)).any() for rows in clean):
            padding = 0
        described = []
        for columns, rows in zip(words, clean):
            mask, erased = self._mask(rows[0], padding), self._mask(np.full_like(rows[0], 0xFF), padding)
            described.append(PageWord(columns, order.applied(mask).tobytes(), np.array_equal(mask, erased)))
        usual = np.sort(self.pages, axis=0)[len(self.pages) // 2]
        varies = (self.pages != usual).sum(axis=0) > len(self.pages) // 8
        field, exponent = self.seed.root
        polynomial = field.binary_polynomial(exponent)
        t = self.seed.t
        return PageLayout(
            self.size, order, polynomial, t, self.parity_bits, padding, described, varies, unused, log10_chance
        )

    def _mask(self, word: Bytes, padding: int) -> Bytes:
        """Return what the last bytes of a word differ by from those of the codeword with the same data."""
        number, pad = divmod(int.from_bytes(word.tobytes()), 1 << padding)
        mask = binary_polynomials.remainder(number, self.generator) << padding | pad
        return np.frombuffer(mask.to_bytes((self.parity_bits + 7) // 8), np.uint8)


def _two_syndromes(root: Root, words: Bytes) -> Integers:
    return root.syndromes(words) << 16 | root.syndromes(words, 3)


def _is_commonest(values: Integers) -> Mask:
    different, counts = np.unique(values, return_counts=True)
    return np.asarray(values == different[counts.argmax()])
