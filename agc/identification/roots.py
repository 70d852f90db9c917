"""The roots of a code are elements at which many of its words have the same value.

Clean words are 0 at each root. Under a constant mask they are not, but they still agree with each other there.

All fields of one size are the same but for their labels, so the search works in one field of each size. To try a field
polynomial, the bit i of a symbol stands for x^i, and x becomes one of that polynomial's roots in the field here.
Elements other than 0 are mostly given by their logarithms, which are called exponents.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from math import gcd
from typing import NamedTuple

import numpy as np

from agc.algebra import binary_polynomials
from agc.algebra.binary_polynomials import from_coefficients
from agc.algebra.field_arithmetic import Field
from agc.algebra.fields import field_spec
from agc.identification import presets
from agc.identification.readings import WIDEST_SYMBOL
from agc.support.arrays import Bytes, Integers, IntegersLike, Mask, Symbols, Words
from agc.support.lazy import lazy

LEAST_ROOTS = 2  # with one, a code corrects nothing
_WIDEST_TRIED_IN_FULL = 8  # bits; GF(256) has 30 polynomials, and the number doubles with each bit
_MOST_GCDS_SOLVED = 8  # noise gives one or two, and nearly any of the true ones shows the field
_MOST_POLYNOMIALS = 3  # the true one stands out, and regular data that is no code has roots under every one
_MOST_ROOTS_BY_CHANCE = 32
_TERMS_AT_A_TIME = 1 << 20  # bounds the scratch space of `evaluate`
_BLOCK = 256  # bits of a binary polynomial between two multiplications; the table for them takes 8 MB in GF(2^16)


class SharedRoots(NamedTuple):
    field: SearchField
    x: int  # the exponent of the element that the bit 1 of a symbol stands for
    exponents: Integers


def least_clean(words: int) -> int:
    """Return how many of so many words must fit."""
    return (words + 1) // 2


def of_symbols(field: SearchField, words: Words) -> Iterator[SharedRoots]:
    """Yield, for the likeliest field polynomials, the roots of a Reed-Solomon code that these words may be in."""
    if not field.binary:
        exponents = np.flatnonzero(_support(field.evaluate(words, np.arange(field.units))))
        if len(exponents) >= LEAST_ROOTS:
            yield SharedRoots(field, 0, exponents)
        return
    # A word is the sum of x^i times its plane i, which is the binary polynomial of the bit i of its symbols.
    bits = (words[None] >> np.arange(field.degree, dtype=np.uint16)[:, None, None] & 1).astype(np.uint8)
    planes = field.evaluate_at_leaders(bits.reshape(-1, words.shape[1])).reshape(field.degree, len(words), -1)
    xs = _possible_xs(field, planes)
    if not len(xs):
        return
    # Taking conjugates of x reaches the roots that are no leaders: squaring both x and a root only squares the value.
    values = _sums(field, planes[..., None, None], field.exp[field.conjugates(xs)])
    support = _support(values)  # [leader, x, how often x was squared]
    counts = np.count_nonzero(support, axis=(0, 2))
    # A word has fewer roots than symbols, so far more show only that many words are the same here.
    is_possible = (counts >= LEAST_ROOTS) & (counts < words.shape[1] + _MOST_ROOTS_BY_CHANCE)
    rarity = np.where(support, float(field.order) ** support, 0).sum(axis=(0, 2)) * is_possible
    for index in np.argsort(-rarity, kind="stable")[: min(_MOST_POLYNOMIALS, is_possible.sum())]:
        leaders, squarings = np.nonzero(support[:, index])
        exponents = (field.leaders[leaders] << (field.degree - squarings)) % field.units
        yield SharedRoots(field, int(xs[index]), np.unique(exponents))


def of_bits(words: Words, least_n: int) -> Iterator[SharedRoots]:
    """Yield, for each field that has some, the roots of a BCH code of `least_n` bits or more that may fit."""
    factors = [
        np.array(binary_polynomials.coefficients(factor), np.uint8) for factor in _common_factors(words) if factor > 1
    ]
    for degree in range(least_n.bit_length(), WIDEST_SYMBOL + 1):
        long_enough = [factor for factor in factors if len(factor) > degree]
        if not long_enough:
            return
        field = search_field(1 << degree)
        is_root = np.any([field.evaluate_at_leaders(factor[None])[0] == 0 for factor in long_enough], axis=0)
        if field.spans(field.leaders[is_root]).any():
            yield SharedRoots(field, 0, np.unique(field.conjugates(field.leaders[is_root])))


def _common_factors(words: Words) -> set[int]:
    """Return the gcds of small groups of binary words, or of their differences, with coefficients as bits."""
    numbers = [int.from_bytes(np.packbits(word).tobytes()) >> (-len(word) % 8) for word in words]
    if len(numbers) < 3:
        pairs = [(numbers[0], numbers[-1]), (numbers[0] ^ numbers[-1], 0)]
    else:
        pairs = [(numbers[i] ^ numbers[j], numbers[i] ^ numbers[k]) for i, j, k in _triples(len(numbers))]
    if len(numbers) == 3:  # one of them may be damaged
        pairs += combinations(numbers, 2)
    return {binary_polynomials.gcd(*pair) for pair in pairs}


def _triples(words: int) -> set[tuple[int, ...]]:
    """Return groups of three words. Among four words or more, each word is missing from one of the groups."""
    starts = range(0, words, 3) if words >= 6 else range(words)
    return {tuple(sorted((start + i) % words for i in range(3))) for start in starts}


def _support(values: Symbols) -> Bytes:
    """Return how many words, along the first axis, are 0 or agree with each other; or 0 if they are too few."""
    enough = least_clean(len(values))
    support = (values == 0).sum(axis=0, dtype=np.uint8)
    for word in range(len(values) - max(enough - 1, 1)):
        others = (values[word + 1 :] == values[word]).sum(axis=0, dtype=np.uint8)
        support = np.maximum(support, others + (others > 0))
    return np.asarray(support * (support >= enough))


def _sums(field: SearchField, coefficients: Symbols, xs: Symbols) -> Symbols:
    """Return the sum of coefficients[i] x^i for each x, by Horner's rule."""
    sums = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        sums = field.mul(sums, xs) ^ coefficient
    return sums


def _possible_xs(field: SearchField, planes: Symbols) -> Integers:
    """Return a root of each field polynomial worth trying. planes[i, word, j] is the plane i at leaders[j]."""
    if field.degree <= _WIDEST_TRIED_IN_FULL:
        return field.leaders[field.spans(field.leaders)]
    words = planes.shape[1]
    pairs = [(planes[:, i] ^ planes[:, j], planes[:, i] ^ planes[:, k]) for i, j, k in _triples(words) if words >= 3]
    xs = set()
    if words <= 3:
        pairs += [(planes[:, i], planes[:, j]) for i, j in combinations(range(words), 2)]
        xs = _usual_xs(field)
    for first, second in pairs:
        xs |= _common_xs(field, first, second)
    return np.array(sorted(xs), np.int64)


def _usual_xs(field: SearchField) -> set[int]:
    """Return roots of MATLAB's polynomial, of Conway's, and of those of the presets."""
    polynomials = {field.spec.polynomial, field_spec(field.order).polynomial, *presets.polynomials(field.order)}
    bits = np.array(list(map(binary_polynomials.coefficients, polynomials)), np.uint8)
    return set(field.leaders[(field.evaluate_at_leaders(bits) == 0).any(axis=0)].tolist())


def _common_xs(field: SearchField, first: Symbols, second: Symbols) -> set[int]:
    """Return the leaders of those x for which two words, given by their planes, have enough common roots.

    At a fixed leader the value of a word is a polynomial in x of a degree below m. If the leader is a root, the
    polynomials of the two words vanish at the same x, which their gcd shows without a trial of every x.
    """
    gcds = _gcds(field, first, second)
    terms = np.count_nonzero(gcds, axis=0)
    roots_for_every_x = np.count_nonzero(terms == 0)
    solvable = np.flatnonzero(terms > 1)
    simplest = solvable[np.argsort(terms[solvable], kind="stable")[:_MOST_GCDS_SOLVED]]
    roots: Counter[int] = Counter()
    for divisor in gcds.T[simplest]:
        xs = np.flatnonzero(_sums(field, np.trim_zeros(divisor)[:, None], field.exp) == 0)
        roots.update(field.conjugates(xs[field.spans(xs)]).min(axis=1).tolist())
    return {x for x, count in roots.most_common(LEAST_ROOTS) if count + roots_for_every_x >= LEAST_ROOTS}


def _gcds(field: SearchField, first: Symbols, second: Symbols) -> Symbols:
    """Return the gcd of each pair of columns, but for a power of x. The polynomials run from the lowest degree up.

    Euclid's algorithm runs from the low end, so that all pairs take the same steps: cancel the constant term of the
    one that may be longer, and divide it by x.
    """
    lead = np.zeros(first.shape[1], np.int8)  # by how many terms `first` may be the longer
    for _ in range(2 * len(first)):
        swaps = (second[0] != 0) & ((lead > 0) | (first[0] == 0))
        exchange = (first ^ second) * swaps
        first = first ^ exchange
        second = second ^ exchange
        lead = np.where(swaps, -lead, lead) + 1
        second = np.roll(field.without_multiple(second, first, second[0], first[0]), -1, axis=0)
    return first


class SearchField(Field):
    """This is GF(2^m) with the default polynomial of `rs`, or a prime field. Get one from `search_field`."""

    def __init__(self, order: int) -> None:
        spec = field_spec(order, matlab=True)
        # With an empty cache galois would take a good part of a second for the powers, in each of fifteen fields.
        if spec.degree == 1:
            powers = [pow(spec.primitive_element, exponent, order) for exponent in range(order - 1)]
        else:
            powers = list(binary_polynomials.powers_of_x(spec.polynomial, order - 1))
        super().__init__(spec, powers)
        self.degree = spec.degree
        self._inverses = self.inverse(np.arange(order))  # a look-up is several times quicker than `divide`

    def without_multiple(self, values: Symbols, other: Symbols, above: Symbols, below: Symbols) -> Symbols:
        """Return values - other * above / below, where a `below` of 0 counts as 1."""
        return self.subtract(values, self.mul(other, self.mul(above, self._inverses.take(below))))

    def order_of(self, exponent: int) -> int:
        return self.units // gcd(exponent, self.units)

    def logarithm(self, exponent: int, base: int) -> int | None:
        """Return which power of one element another is, or None if it is none."""
        shared = gcd(base, self.units)
        order = self.units // shared
        return None if exponent % shared else exponent // shared * pow(base // shared, -1, order) % order

    def evaluate(self, polynomials: Symbols, exponents: Integers) -> Symbols:
        """Return, as [..., j], each polynomial at the element exponents[j]. Its highest degree comes first."""
        degrees = np.arange(polynomials.shape[-1])[::-1]
        at_a_time = max(1, _TERMS_AT_A_TIME // polynomials.size)
        parts = []
        for start in range(0, len(exponents), at_a_time):
            powers = self.primitive_power(exponents[start : start + at_a_time, None] * degrees)
            parts.append(self.sum(self.mul(polynomials[..., None, :], powers)))
        return np.concatenate(parts, axis=-1)

    def rank(self, vectors: Symbols, most: int) -> int:
        """Return the rank of the rows, but no more than `most`."""
        for found in range(most):
            if not vectors.any():
                return found
            row, column = np.unravel_index(vectors.argmax(), vectors.shape)
            vectors = self.without_multiple(vectors, vectors[row], vectors[:, column, None], vectors[row, column, None])
        return most

    # The rest is for binary fields.

    def conjugates(self, exponents: IntegersLike) -> Integers:
        """Return, as [..., j], the exponent of each element after it is squared j times."""
        return (np.asarray(exponents, np.int64)[..., None] << np.arange(self.degree)) % self.units

    @lazy
    def leaders(self) -> Integers:
        """Return the least exponent in each cyclotomic coset, which is a class of conjugates."""
        exponents = np.arange(self.units)
        return exponents[self.conjugates(exponents).min(axis=1) == exponents]

    def spans(self, exponents: IntegersLike) -> Mask:
        """Return whether each element lies in no smaller field, so that it can be x."""
        conjugates = self.conjugates(exponents)
        return np.asarray((conjugates[..., 1:] != conjugates[..., :1]).all(axis=-1))

    def elements(self, x: int, bits: int | None = None) -> Symbols:
        """Return the element that each symbol is, if x has this exponent. In a prime field that is the symbol.

        With `bits`, the symbols have only so many.
        """
        elements = np.arange(1 << bits if bits else self.order, dtype=np.uint16)
        for bit in range((bits or self.degree) if self.binary else 0):
            elements[1 << bit : 2 << bit] = elements[: 1 << bit] ^ self.exp[bit * x % self.units]
        return elements

    def binary_polynomial(self, roots: IntegersLike) -> int:
        """Return the least polynomial over GF(2) with these roots, with its coefficients as bits."""
        coefficients = np.ones(1, np.uint16)  # from the highest degree down
        for root in np.unique(self.conjugates(roots)):
            product = np.append(coefficients, np.uint16(0))
            product[1:] ^= self.mul(coefficients, self.exp[root])
            coefficients = product
        return from_coefficients(coefficients.tolist())

    def evaluate_at_leaders(self, bits: Bytes) -> Symbols:
        """Return, as [i, j], the binary polynomial bits[i] at leaders[j]. Its highest degree comes first.

        It looks up four bits at a time, and joins the blocks by Horner's rule.
        """
        padded = np.pad(bits, ((0, 0), (-bits.shape[1] % 4, 0)))
        nibbles = np.packbits(padded.reshape(len(bits), -1, 4), axis=2)[:, :, 0] >> 4
        table = self._values_of_nibbles
        block_shift = self.primitive_power(self.leaders * _BLOCK)
        values = self.zeros(len(bits), len(self.leaders))
        for place, column in zip(reversed(range(nibbles.shape[1])), nibbles.T):
            values ^= table[place % len(table)].take(column, axis=0)
            if place and place % len(table) == 0:
                values = self.mul(values, block_shift)
        return values

    @lazy
    def _values_of_nibbles(self) -> Symbols:
        """Return, as [p, v, j], z^(4p) times the polynomial with the bits of v, at leaders[j]."""
        powers = self.exp[np.arange(_BLOCK).reshape(-1, 4, 1) * self.leaders % self.units]
        table = self.zeros(len(powers), 16, len(self.leaders))
        for bit in range(4):
            table[:, 1 << bit : 2 << bit] = table[:, : 1 << bit] ^ powers[:, bit, None]
        return table


@cache
def search_field(order: int) -> SearchField:
    return SearchField(order)
