"""These are the steps of core.py for packed binary words without erasures. The results are the same.

1. One product of bits gives the remainder of each word (encoders/packed.py). Codewords end here.
2. A word differs from a codeword by its remainder, so a second, small product gives the syndromes from that.
3. bm.py or euclid.py finds the locator.
4. Every error is 1, so no evaluator is needed. A Chien search finds the roots, and flips their bits.

The search takes many positions at once. Squaring is linear over GF(2). So for each odd e, the terms of sigma with the
exponents e, 2e, 4e, ... are together one linear map of x^e:

    sigma(x) = sigma_0 + sum over odd e of L_e(x^e),    L_e(u) = sigma_e u + sigma_2e u^2 + sigma_4e u^4 + ...

That halves the work. An element is taken as two bytes, so L_e is four maps of kernels/byte_maps.py. The low byte of
sigma(X_j) is worked out for every position, and the high byte only near those where the low one is 0.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.bit_matrices import BYTE, BitMatrix, is_small
from agc.algebra.field_arithmetic import Field
from agc.decoders.batch import Batch
from agc.decoders.driver import accept_codewords
from agc.decoders.key_equation.core import Recurrence
from agc.decoders.key_equation.solutions import FAILED, ErrorLocators, Sequences
from agc.decoders.key_equation.tables import Alternant
from agc.encoders.packed import PackedEncoder
from agc.kernels.arithmetic import signed, unsigned
from agc.kernels.buffers import aligned
from agc.kernels.byte_maps import (
    MAP_SIZE,
    STRIP,
    add_image,
    add_strips,
    load_strip,
    maps_of,
    prefetch_strip,
    store_strip,
    strip_of,
    zeros_in,
)
from agc.kernels.field_table import NIBBLE_VALUES
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import lowest_bit
from agc.support.arrays import Bytes, Integers, Symbols
from agc.support.lazy import lazy

_NIBBLES = 4  # of an element
_PAIR = 2 * STRIP  # bytes: a strip of low bytes, and one of the high bytes of the same elements
# The four maps of an L_e, in their order.
_LOW_TO_LOW, _HIGH_TO_LOW, _LOW_TO_HIGH, _HIGH_TO_HIGH = range(4)
_TERM_SIZE = max(4 * MAP_SIZE, STRIP)  # their bytes, in whole strips
_TERM_MAPS = _TERM_SIZE // MAP_SIZE
_STRIPS_AT_A_TIME = 64  # so that one integer has a bit for each

# Damaged words are taken in parts with about this many syndromes, so that those stay in cache.
_SYNDROMES_AT_A_TIME = 1 << 17


def suits(alternant: Alternant, encoder: PackedEncoder) -> bool:
    """Return whether the matrix of step 2 is small enough."""
    return is_small(len(encoder.redundancy), 8 * alternant.field.dtype.itemsize * alternant.checks)


class BinaryCorrector:
    """It corrects packed batches (see decoders/driver.py), and fails a word that has more errors than `radius`."""

    def __init__(self, alternant: Alternant, encoder: PackedEncoder, recurrence: Recurrence, radius: int) -> None:
        self._alternant = alternant
        self._encoder = encoder
        self._recurrence = recurrence
        self._radius = radius

    def __call__(self, batch: Batch) -> None:
        field = self._alternant.field
        checks = self._alternant.checks
        damaged, remainders = accept_codewords(self._encoder, batch)
        if self._radius == 0:
            return
        words_at_a_time = max(_SYNDROMES_AT_A_TIME // checks, 1)
        for start in range(0, len(damaged), words_at_a_time):
            part = slice(start, start + words_at_a_time)
            which = damaged[part]
            syndromes = np.ascontiguousarray(self._to_syndromes.times(remainders[part])).view(field.dtype)
            locators = self._recurrence(field, Sequences(syndromes, np.full(len(which), checks)))
            self._roots.flip(locators, remainders[part], which, batch.words)
            batch.ok[which] = locators.degrees != FAILED
            batch.errors[which] = np.maximum(locators.degrees, 0)

    @lazy
    def _to_syndromes(self) -> BitMatrix:
        """Return the map by which bit b of a remainder adds Y_j X_j^i to S_i, for the position j of parity bit b."""
        alternant = self._alternant
        field = alternant.field
        positions = self._encoder.redundancy
        powers = field.vandermonde(alternant.locators[positions], alternant.checks)
        return BitMatrix(field.array(field.mul(powers, alternant.multipliers[positions]).T).view(np.uint8))

    @lazy
    def _roots(self) -> _ChienSearch:
        return _ChienSearch(self._alternant, self._encoder.unit_remainders, self._radius)


class _Tables(NamedTuple):
    powers: Bytes  # [strip of positions, (e - 1) / 2] = the pair of strips of X_j^e. The strips are even in number.
    terms: Bytes  # [s, place, nibble] = the maps of u -> c u^(2^s), for c = nibble << 4 place
    unit_remainders: Integers  # [j] = the remainder of a word that is 1 at position j alone, eight bytes an entry
    radius: int


class _ChienScratch(NamedTuple):
    maps: Bytes  # [(e - 1) / 2] = those of L_e
    zeros: Integers  # for each strip at hand, a bit for each position where sigma(X_j) may be 0
    roots: Integers  # the positions j with sigma(X_j) = 0


class _ChienSearch:
    """It finds the roots of locators of degrees up to `radius`, which is at least 1."""

    def __init__(self, alternant: Alternant, unit_remainders: Bytes, radius: int) -> None:
        field = alternant.field
        in_eights = np.pad(unit_remainders, ((0, 0), (0, -unit_remainders.shape[1] % 8))).view(np.int64)
        self._tables = _Tables(_odd_powers(field, alternant.locators, radius), _terms(field, radius), in_eights, radius)

    def flip(self, locators: ErrorLocators, remainders: Bytes, which: Integers, words: Bytes) -> None:
        """Correct the packed words with the indices `which`, given the locator and the padded remainder of each.

        If flipping the bits at its roots would not give a codeword, a word is left alone and its degree becomes FAILED.
        """
        odd_exponents = self._tables.powers.shape[1]
        scratch = _ChienScratch(
            maps=aligned((odd_exponents, _TERM_SIZE), BYTE, np.empty),
            zeros=np.empty(_STRIPS_AT_A_TIME, np.int64),
            roots=np.empty(self._tables.radius, np.int64),
        )
        sigmas = locators.coefficients.astype(np.uint16, copy=False)  # so that one kernel serves all fields
        _flip(self._tables, scratch, sigmas, locators.degrees, remainders.view(np.int64), which, words)


def _odd_powers(field: Field, locators: Symbols, radius: int) -> Bytes:
    """Return `_Tables.powers`."""
    xs = np.pad(locators, (0, -len(locators) % (2 * STRIP))).reshape(-1, STRIP)
    squares = field.mul(xs, xs)
    powers = aligned((len(xs), (radius + 1) // 2, _PAIR), BYTE)
    power = xs.astype(np.uint16)
    for pairs in powers.transpose(1, 0, 2):
        pairs[:, :STRIP] = power & 0xFF
        pairs[:, STRIP:] = power >> 8
        power[:] = field.mul(power, squares)
    return powers


def _terms(field: Field, radius: int) -> Bytes:
    """Return `_Tables.terms`. In a small field some of the numbers here are no elements, and any map does for those."""
    squarings = np.arange(radius.bit_length())
    factors = (np.arange(NIBBLE_VALUES) << 4 * np.arange(_NIBBLES)[:, None]) % field.order  # [place, nibble]
    bits = (1 << np.arange(4 * _NIBBLES)) % field.order
    squared_bits = field.power(bits, 1 << squarings[:, None])  # [s, bit]
    images = field.mul(factors[:, :, None], squared_bits[:, None, None]).astype(np.uint16)  # [s, place, nibble, bit]
    low_then_high = np.concatenate([images & 0xFF, images >> 8], axis=-1).astype(np.uint8)
    shape = images.shape[:-1]
    terms = aligned((*shape, _TERM_SIZE), BYTE)
    terms[..., : 4 * MAP_SIZE] = maps_of(low_then_high.reshape(*shape, 4, 8)).reshape(*shape, -1)
    return terms


@kernel
def _flip(
    tables: _Tables,
    scratch: _ChienScratch,
    sigmas: Symbols,
    degrees: Integers,
    remainders: Integers,
    which: Integers,
    words: Bytes,
) -> None:
    for index in range(len(which)):
        degree = degrees[index]
        degrees[index] = FAILED
        if 0 < degree <= tables.radius:
            for offset in range(0, words.shape[1], STRIP):  # the word arrives while its roots are sought
                prefetch_strip(words, which[index] * words.shape[1] + offset)
            _build_maps(tables.terms, sigmas[index], degree, scratch.maps)
            found = _find_roots(tables, signed(sigmas[index, 0]), degree, scratch)
            roots = scratch.roots[:degree]
            if found == degree and _explain(tables.unit_remainders, roots, remainders[index]):
                degrees[index] = degree
                for root in roots:
                    words[unsigned(which[index]), unsigned(root >> 3)] ^= 0x80 >> (root & 7)


@helper
def _build_maps(terms: Bytes, sigma: Symbols, degree: int, maps: Bytes) -> None:
    """Fill in the maps. Each L_e is linear in the coefficients too, so it is a sum over their nibbles."""
    for odd in range((degree + 1) >> 1):
        for offset in range(0, _TERM_SIZE, STRIP):
            total = strip_of(0)
            exponent = 2 * odd + 1
            row = 0  # of [s, place] in the terms
            while exponent <= degree:
                for place in range(_NIBBLES):
                    nibble = signed(sigma[unsigned(exponent)]) >> 4 * place & 0x0F
                    total = add_strips(total, load_strip(terms, (row * NIBBLE_VALUES + nibble) * _TERM_SIZE + offset))
                    row += 1
                exponent *= 2
            store_strip(maps, odd * _TERM_SIZE + offset, total)


@helper
def _find_roots(tables: _Tables, constant: int, degree: int, scratch: _ChienScratch) -> int:
    """Write the positions of the roots to the scratch, and return their number.

    Strips are picked by the bits of an integer. Appending to a list would hold up the loads after each store.
    """
    n = len(tables.unit_remainders)  # the positions from here on are only padding
    count = 0
    for first in range(0, len(tables.powers), _STRIPS_AT_A_TIME):
        candidates = _search_low_bytes(tables.powers, first, constant, degree, scratch)
        strips = _search_high_bytes(tables.powers, first, constant, degree, candidates, scratch)
        while strips:
            start = (first + lowest_bit(strips)) * STRIP
            zeros = scratch.zeros[unsigned(lowest_bit(strips))]
            while zeros and start + lowest_bit(zeros) < n and count < degree:
                scratch.roots[unsigned(count)] = start + lowest_bit(zeros)
                count += 1
                zeros &= zeros - 1  # clears the lowest bit
            strips &= strips - 1
    return count


@helper
def _search_low_bytes(powers: Bytes, first: int, constant: int, degree: int, scratch: _ChienScratch) -> int:
    """Fill in the zeros for the strips from `first` on, and return a bit for each strip that has some."""
    maps = scratch.maps
    stride = powers.shape[1] * _PAIR
    candidates = 0
    for strip in range(0, min(len(powers) - first, _STRIPS_AT_A_TIME), 2):  # two share each fetch of a map
        left = right = strip_of(constant)
        for odd in range((degree + 1) >> 1):
            at = (first + strip) * stride + odd * _PAIR
            term = odd * _TERM_MAPS
            left = add_image(left, maps, term + _LOW_TO_LOW, load_strip(powers, at))
            right = add_image(right, maps, term + _LOW_TO_LOW, load_strip(powers, at + stride))
            left = add_image(left, maps, term + _HIGH_TO_LOW, load_strip(powers, at + STRIP))
            right = add_image(right, maps, term + _HIGH_TO_LOW, load_strip(powers, at + stride + STRIP))
        scratch.zeros[unsigned(strip)] = zeros_in(left)
        scratch.zeros[unsigned(strip + 1)] = zeros_in(right)
        candidates |= ((zeros_in(left) != 0) + 2 * (zeros_in(right) != 0)) << strip
    return candidates


@helper
def _search_high_bytes(
    powers: Bytes, first: int, constant: int, degree: int, candidates: int, scratch: _ChienScratch
) -> int:
    """Leave only the roots among the zeros of the candidates, and return a bit for each strip that has some."""
    strips = 0
    while candidates:
        strip = lowest_bit(candidates)
        total = strip_of(constant >> 8)
        for odd in range((degree + 1) >> 1):
            at = ((first + strip) * powers.shape[1] + odd) * _PAIR
            term = odd * _TERM_MAPS
            total = add_image(total, scratch.maps, term + _LOW_TO_HIGH, load_strip(powers, at))
            total = add_image(total, scratch.maps, term + _HIGH_TO_HIGH, load_strip(powers, at + STRIP))
        zeros = scratch.zeros[unsigned(strip)] & zeros_in(total)
        scratch.zeros[unsigned(strip)] = zeros
        strips |= signed(zeros != 0) << strip
        candidates &= candidates - 1
    return strips


@helper
def _explain(unit_remainders: Integers, roots: Integers, remainder: Integers) -> bool:
    """Return whether errors of 1 at the roots give this remainder.

    Past the radius, the locator may mean other values.
    """
    unexplained = 0
    for part in range(unit_remainders.shape[1]):
        rest = remainder[part]
        for root in roots:
            rest ^= unit_remainders[unsigned(root), part]
        unexplained |= rest
    return unexplained == 0
