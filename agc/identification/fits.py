"""A fit is a run of consecutive roots b^f, b^(f+1), ..., with the words that have them, and the mask of those."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from math import log2
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from agc.formats.raw.layout import randomiser
from agc.identification.readings import PRIME, Reading
from agc.identification.roots import LEAST_ROOTS, SearchField, SharedRoots, least_clean, search_field
from agc.support.arrays import Bytes, Integers, Mask, Symbols
from agc.support.lazy import lazy

MaskKind: TypeAlias = Literal["none", "ccsds", "ccsds17", "erased", "other"]
_NAMED_MASKS: tuple[MaskKind, ...] = ("none", "ccsds", "ccsds17", "erased")
_MOST_ROWS_COUNTED = 64  # as evidence, which by then is beyond any doubt

_randomiser = cache(randomiser)  # each of hundreds of readings asks for it

_ANCHORS = 8  # roots from which runs are followed; only those that are there by chance lead nowhere
_MOST_TIED = 4  # runs of the greatest length; more than a few are conjugates, or come from regular data


def fits(words: ReadWords, roots: SharedRoots) -> Iterator[Fit]:
    """Yield the codes, with some of these roots, that enough of the words are in."""
    is_same = words.agreement(roots)
    runs: set[RootRun] = set()
    for is_root in _root_sets(is_same, words.count):
        runs |= _longest_runs(roots.field, roots.exponents[is_root], words.reading.n)
    for run in sorted(runs):
        in_run = np.searchsorted(roots.exponents, run.exponents(roots.field))
        agrees = np.asarray(is_same[:, :, in_run].all(axis=2))
        for mask, reference in _masks(agrees, words):
            clean = np.flatnonzero(agrees[reference, : words.count]).tolist()
            fit = Fit(words, roots.field, roots.x, run, mask, clean, reference)
            if len(clean) >= least_clean(words.count) and fit.checks < words.reading.n:
                yield fit


class RootRun(NamedTuple):
    """A run holds the roots with the exponents first, first + step, and so on."""

    first: int
    step: int
    length: int

    def exponents(self, field: SearchField) -> Integers:
        return (self.first + self.step * np.arange(self.length)) % field.units

    def backwards(self, field: SearchField) -> RootRun:
        """Return the same roots from the other end."""
        return RootRun(
            (self.first + self.step * (self.length - 1)) % field.units, -self.step % field.units, self.length
        )

    def starts_plainly(self, field: SearchField) -> bool:
        """Return whether the root at one end is b^0 or b^1."""
        return any(run.first in (0, run.step) for run in (self, self.backwards(field)))

    def inverted(self, field: SearchField) -> RootRun:
        """Return the roots of the same words when they are read from the other end."""
        return RootRun(-self.first % field.units, -self.step % field.units, self.length)


class ReadWords:
    """These are the words under one reading, and after them one word that is valid under each named mask."""

    def __init__(self, stored: Bytes, reading: Reading) -> None:
        self.reading = reading
        self.count = len(stored)
        valid = np.zeros((len(_NAMED_MASKS), stored.shape[1]), np.uint8)
        if reading.fills_its_bits:
            valid[_NAMED_MASKS.index("erased")] = 0xFF
            body = reading.body(valid)
            for name in ("ccsds", "ccsds17"):
                body[_NAMED_MASKS.index(name)] = _randomiser(name, body.shape[1])
        self._stored = np.concatenate([stored, valid])
        self.rows = reading.rows(self._stored)
        self._is_readable = reading.has_only_symbols(self._stored)

    def agreement(self, roots: SharedRoots) -> Mask:
        """Return, as [word, other, root], whether two words have the same values at a root in all their rows."""
        field = roots.field
        if self.reading.field_size == 2:  # binary words agree at all conjugates, or at none
            leaders, index = np.unique(field.conjugates(roots.exponents).min(axis=1), return_inverse=True)
            values = field.evaluate(self.rows, leaders)[..., index]
        else:
            values = field.evaluate(field.elements(roots.x)[self.rows], roots.exponents)
        is_same = (values[:, None] == values).all(axis=2) & self._is_readable[:, None]
        if self.reading.parity_bit:
            parities = self.reading.symbols(self._stored).sum(axis=1) % 2
            is_same &= (parities[:, None] == parities)[..., None]
        return np.asarray(is_same)


@dataclass
class Fit:
    """A fit is a code that some of the words are in."""

    words: ReadWords
    field: SearchField  # that of the roots
    x: int  # as in `SharedRoots`
    run: RootRun
    mask: MaskKind
    clean: list[int]
    reference: int  # the word that has to be taken from a clean one to leave a codeword

    @property
    def reading(self) -> Reading:
        return self.words.reading

    @lazy
    def checks(self) -> int:
        """Return the degree of the generator polynomial."""
        if self.reading.field_size > 2:
            return self.run.length
        return len(np.unique(self.field.conjugates(self.run.exponents(self.field))))

    @property
    def check_bits(self) -> float:
        """Return the bits of parity in one row."""
        return self.checks * log2(self.reading.field_size) + bool(self.reading.parity_bit)

    @lazy
    def independent_rows(self) -> int:
        """Return how many of the codewords in all the clean words are linearly independent."""
        return self._rank(self._differences(self.reference).reshape(-1, self.reading.n), self.reading.n - self.checks)

    @lazy
    def independent_differences(self) -> int:
        """Return the rank of the differences of clean words. No mask changes it, so it compares fits fairly."""
        differences = self._differences(self.clean[0]).reshape(len(self.clean), -1)
        reading = self.reading
        dimension = (reading.n - self.checks) * reading.depth
        if self.mask == "other" and reading.fills_its_bits:
            # Under such a mask constant bytes fit as data too, and a fit must not gain from leaving them out.
            dimension += 8 * (reading.marker + reading.spare) // reading.stride
        return self._rank(differences, dimension)

    def _differences(self, reference: int) -> Symbols:
        rows = self.words.rows
        return self.field.elements(self.x)[self.field.subtract(rows[self.clean], rows[reference])]

    def _rank(self, vectors: Symbols, dimension: int) -> int:
        """Return the rank over the field, or over GF(2) if they span the whole code, which no word could add to."""
        rank = search_field(self.reading.field_size).rank(vectors, _MOST_ROWS_COUNTED)
        if rank < dimension or not self.field.binary:
            return rank
        bits = np.unpackbits(np.ascontiguousarray(vectors).view(np.uint8), axis=1)
        return search_field(2).rank(bits, _MOST_ROWS_COUNTED)


def _root_sets(is_same: Mask, count: int) -> list[Mask]:
    """Return the roots of all the words, of all but one, and so on, both with any mask and with none."""
    agreeing = is_same[:, :count].sum(axis=1)  # [word, root]
    with_any_mask = agreeing[:count].max(axis=0)
    with_no_mask = agreeing[count + _NAMED_MASKS.index("none")]
    sets = {}
    for enough in range(least_clean(count), count + 1):
        for is_root in (with_no_mask >= enough, with_any_mask >= max(enough, 2)):
            sets[is_root.tobytes()] = is_root
    return [is_root for is_root in sets.values() if is_root.sum() >= LEAST_ROOTS]


def _longest_runs(field: SearchField, exponents: Integers, n: int) -> set[RootRun]:
    """Return the longest runs among these roots that suit words of n symbols, each in one direction.

    Few words may have a further root by chance, so each run also comes without its first root and without its last.
    """
    units = field.units
    is_root = np.zeros(units, bool)
    is_root[exponents] = True
    runs = set()
    for anchor in exponents[np.linspace(0, len(exponents) - 1, min(len(exponents), _ANCHORS), dtype=int)].tolist():
        steps = (exponents - anchor) % units
        steps = np.unique(np.minimum(steps, units - steps))
        steps = steps[units // np.gcd(steps, units) >= n]  # or else two positions would have the same locator
        before = _reach(is_root, anchor, -steps, n)
        lengths = before + 1 + _reach(is_root, anchor, steps, n)
        for index in np.flatnonzero(lengths == lengths.max(initial=0)):
            step = int(steps[index])
            runs.add(RootRun((anchor - step * int(before[index])) % units, step, int(lengths[index])))
    longest = max((run.length for run in runs), default=0)
    tied = [run for run in runs if run.length == longest < n]
    runs = set(sorted(tied, key=lambda run: (not run.starts_plainly(field), run.step, run.first))[:_MOST_TIED])
    for first, step, length in list(runs):
        runs |= {RootRun(first, step, length - 1), RootRun((first + step) % units, step, length - 1)}
    return {run for run in runs if run.length >= LEAST_ROOTS}


def _reach(is_root: Mask, anchor: int, steps: Integers, most: int) -> Integers:
    """Return for each step how often it can be taken from the anchor without leaving the roots."""
    reach = np.zeros(len(steps), np.int64)
    going = np.arange(len(steps))
    for taken in range(1, most + 1):
        going = going[is_root[(anchor + taken * steps[going]) % len(is_root)]]
        if not len(going):
            break
        reach[going] = taken
    return reach


def _masks(agrees: Mask, words: ReadWords) -> list[tuple[MaskKind, int]]:
    """Return the masks under which most words are clean, each with its `Fit.reference`."""
    clean = agrees[:, : words.count].sum(axis=1)
    named = [(mask, row) for row, mask in enumerate(_NAMED_MASKS, words.count) if clean[row] == clean.max()]
    if not named:
        return [("other", int(clean.argmax()))] if words.reading.field_size != PRIME and clean.max() > 1 else []
    if not words.reading.fills_its_bits:
        return named[:1]
    # If all-ff is a codeword, its mask changes nothing. The randomiser may be one too, but it does change the data.
    return [(mask, row) for mask, row in named if mask != "erased" or named[0][0] != "none"]
