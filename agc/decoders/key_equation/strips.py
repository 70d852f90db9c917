"""These are the steps of core.py for many words of a short code over a binary field. The results are the same.

STRIP words lie side by side, so that a strip (see kernels/byte_maps.py) holds the same byte of each, and all take the
same steps. Multiplying by a constant is linear over GF(2), and so is a change to other labels, such as the dual basis.

1. One product of bits gives the syndromes. Codewords end here.
2. A solver finds sigma and omega. Over GF(256), that can be Berlekamp-Massey on strips.
3. chien.py finds the roots and the error values.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.bit_matrices import BYTE, BitMatrix
from agc.decoders.batch import Batch, Corrector
from agc.decoders.driver import nonzero_rows
from agc.decoders.key_equation.chien import (
    ErrataSearch,
    KeyPolynomials,
    images_of_bits,
    in_aes_field,
    in_whole_strips,
    load_columns,
)
from agc.decoders.key_equation.core import Solver
from agc.decoders.key_equation.solutions import FAILED
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import leading, unsigned
from agc.kernels.buffers import aligned
from agc.kernels.byte_maps import (
    STRIP,
    Strip,
    add_image,
    add_strips,
    aes_product,
    choose,
    load_strip,
    maps_of,
    store_strip,
    strip_of,
    strips_to_rows,
    zeros_in,
)
from agc.kernels.field_table import BYTE_VALUES
from agc.kernels.jit import helper, kernel, subroutine
from agc.kernels.lanes import HAS_AFFINE
from agc.kernels.memory import BLOCK, clear, lowest_bit
from agc.support.arrays import Bytes, Integers
from agc.support.lazy import lazy

_LEAST_SYMBOLS = 1 << 16  # of a batch. A smaller one does not repay the tables.
_MOST_MAPS = 1 << 16  # of the matrix of syndromes. A longer code is quicker word by word.
_MOST_CHECKS_WITHOUT_GFNI = 48  # with more, so is Berlekamp-Massey
_SYNDROMES_AT_A_TIME = 1 << 19  # in bytes. Damaged words are taken in such parts, which bounds their polynomials.
_INTO_AES, _OUT_OF_AES = range(2)


def suits(alternant: Alternant) -> bool:
    """Return whether the code's words can go in strips. Those over a subfield cannot."""
    field = alternant.field
    maps = len(alternant.locators) * alternant.checks * field.dtype.itemsize**2
    has_all_elements = alternant.embedding is None or len(alternant.embedding) == field.order
    return field.binary and has_all_elements and 0 < maps <= _MOST_MAPS and bool(alternant.locators.all())


class StripCorrector:
    """It corrects large batches, and leaves the others to `general`, which has the same solver."""

    def __init__(self, alternant: Alternant, solve: Solver, general: Corrector, is_berlekamp_massey: bool) -> None:
        self._alternant = alternant
        self._solve = solve
        self._general = general
        is_quicker = HAS_AFFINE or alternant.checks <= _MOST_CHECKS_WITHOUT_GFNI
        self._solves_in_strips = is_berlekamp_massey and alternant.field.order == BYTE_VALUES and is_quicker

    def __call__(self, batch: Batch) -> None:
        words = batch.words
        if len(words) < STRIP or words.size < _LEAST_SYMBOLS or self._alternant.field.array(words) is not words:
            self._general(batch)
            return
        syndromes = self._to_syndromes.padded_times(words.view(BYTE))
        damaged = nonzero_rows(syndromes) if batch.erased is None else np.arange(len(syndromes))
        batch.ok[:] = True
        words_at_a_time = _SYNDROMES_AT_A_TIME // syndromes.shape[1] // STRIP * STRIP
        for start in range(0, len(damaged), words_at_a_time):
            which = damaged[start : start + words_at_a_time]
            polynomials = self._polynomials(syndromes, batch, which)
            self._search.correct(polynomials, which, words)
            batch.ok[which] = polynomials.degrees != FAILED
            batch.errors[which] = polynomials.degrees
        np.maximum(batch.errors - batch.erasure_counts(), 0, out=batch.errors)

    def _polynomials(self, padded_syndromes: Bytes, batch: Batch, which: Integers) -> KeyPolynomials:
        alternant = self._alternant
        if self._solves_in_strips and batch.erased is None:
            return _berlekamp_massey(self._changes_of_basis, padded_syndromes.take(which, axis=0), alternant.checks)
        syndromes = padded_syndromes.take(which, axis=0).view(alternant.field.dtype)[:, : alternant.checks].copy()
        # A solver reads only the erasures, so a view of any words will do where there are none.
        start = 0 if batch.erased is None else which[0]
        solutions = self._solve(alternant, syndromes, batch.subset(slice(start, start + len(which))))
        return KeyPolynomials(solutions.sigma, solutions.omega, solutions.degrees)

    @lazy
    def _to_syndromes(self) -> BitMatrix:
        alternant = self._alternant
        check_columns = alternant.check_columns[:, : alternant.checks]
        return BitMatrix(images_of_bits(alternant.field, check_columns, alternant.elements))

    @lazy
    def _changes_of_basis(self) -> Bytes:
        """Return the maps _INTO_AES and _OUT_OF_AES."""
        into_aes = in_aes_field(self._alternant.field)
        bits = 1 << np.arange(8)
        return maps_of(np.array([into_aes[bits], into_aes.argsort()[bits]], BYTE))

    @lazy
    def _search(self) -> ErrataSearch:
        return ErrataSearch(self._alternant)


class _StripRegisters(NamedTuple):
    """It holds the state of STRIP words, in the letters of bm.py. Each row of bytes is a strip."""

    terms: Bytes  # [n] = S_n
    connection: Bytes  # [i] = the coefficient of x^i in C
    earlier: Bytes  # the same for x^m B
    lengths: Integers  # [L] = a bit for each word whose register has this length
    reversed: Bytes  # a polynomial on its way to the rows


def _berlekamp_massey(changes_of_basis: Bytes, padded_syndromes: Bytes, checks: int) -> KeyPolynomials:
    syndromes = in_whole_strips(padded_syndromes)
    width = (checks // 2 + BLOCK) // BLOCK * BLOCK
    sigma, omega = np.empty((2, len(syndromes), width), BYTE)
    degrees = np.empty(len(syndromes), np.int64)
    terms, connection, earlier, reversed_ = aligned((4, max(width, syndromes.shape[1]), STRIP), BYTE)
    registers = _StripRegisters(terms, connection, earlier, np.empty(checks + 1, np.int64), reversed_)
    _synthesise(changes_of_basis, syndromes, checks, registers, KeyPolynomials(sigma, omega, degrees))
    return KeyPolynomials(sigma, omega, degrees[: len(padded_syndromes)])


@kernel
def _synthesise(
    changes_of_basis: Bytes, syndromes: Bytes, checks: int, registers: _StripRegisters, polynomials: KeyPolynomials
) -> None:
    """Run Berlekamp-Massey without inversions, in the field of AES.

    C becomes b C - d x^m B, which has the same roots as Massey's C. Its terms above x^(r / 2) are dropped, since a word
    that needs one fails.
    """
    terms, connection, earlier, lengths, _ = registers
    most = checks >> 1
    for first in range(0, len(syndromes), STRIP):
        load_columns(terms, syndromes, first, checks)
        for at in range(0, checks * STRIP, STRIP):
            store_strip(terms, at, add_image(strip_of(0), changes_of_basis, _INTO_AES, load_strip(terms, at)))

        # C = B = 1, b = m = 1 and L = 0.
        clear(connection, 0, connection.size)
        clear(earlier, 0, earlier.size)
        clear(lengths, 0, len(lengths))
        store_strip(connection, 0, strip_of(1))
        store_strip(earlier, STRIP, strip_of(1))
        earlier_discrepancy = strip_of(1)
        lengths[0] = -1
        longest = 0  # of the registers of the words that have not failed

        for n in range(checks):
            discrepancy = _term_of_product(registers, n, longest)
            growing = _grow(lengths, n, ~zeros_in(discrepancy))
            longest = leading(lengths, min(n + 1, most))
            for i in range(min(n + 1, most), -1, -1):
                of_c, of_b = load_strip(connection, i * STRIP), load_strip(earlier, i * STRIP)
                store_strip(earlier, (i + 1) * STRIP, choose(growing, of_c, of_b))
                if i <= longest:
                    new = add_strips(aes_product(earlier_discrepancy, of_c), aes_product(discrepancy, of_b))
                    store_strip(connection, i * STRIP, new)
            earlier_discrepancy = choose(growing, discrepancy, earlier_discrepancy)
        _list_lengths(lengths, most, polynomials.degrees[first:])

        # sigma is C reversed, and omega is C S mod x^L reversed. Taking the longest L for all adds a power of z.
        for i in range(longest):
            store_strip(earlier, i * STRIP, _term_of_product(registers, i, i))
        _store_reversed(changes_of_basis, connection, longest + 1, registers.reversed, polynomials.sigma, first)
        _store_reversed(changes_of_basis, earlier, longest, registers.reversed, polynomials.omega, first)


@subroutine
def _store_reversed(
    changes_of_basis: Bytes, strips: Bytes, count: int, scratch: Bytes, rows: Bytes, first: int
) -> None:
    """Write `count` coefficients to the rows from `first` on, in the opposite order and in the code's own field."""
    clear(scratch, 0, scratch.size)
    for i in range(count):
        coefficient = load_strip(strips, (count - 1 - i) * STRIP)
        store_strip(scratch, i * STRIP, add_image(strip_of(0), changes_of_basis, _OUT_OF_AES, coefficient))
    for column in range(0, rows.shape[1], BLOCK):
        strips_to_rows(scratch, column * STRIP, rows, first * rows.shape[1] + column, rows.shape[1])


@helper
def _term_of_product(registers: _StripRegisters, n: int, degree: int) -> Strip:
    """Return the coefficient of x^n in C S, for a C of at most this degree."""
    total = strip_of(0)
    for i in range(degree + 1):
        term = load_strip(registers.terms, (n - i) * STRIP)
        total = add_strips(total, aes_product(load_strip(registers.connection, i * STRIP), term))
    return total


@helper
def _grow(lengths: Integers, n: int, discrepant: int) -> int:
    """Let L become n + 1 - L for those of the discrepant words that have 2 L <= n. Returns their bits."""
    growing = 0
    for length in range((n >> 1) + 1):
        words = lengths[length] & discrepant
        lengths[length] ^= words
        lengths[unsigned(n + 1 - length)] |= words
        growing |= words
    return growing


@helper
def _list_lengths(lengths: Integers, most: int, degrees: Integers) -> None:
    """Write the L of each word of the strip, or FAILED if it is above `most`."""
    for length in range(len(lengths)):
        words = lengths[length]
        while words:
            degrees[unsigned(lowest_bit(words))] = length if length <= most else FAILED
            words &= words - 1  # clears the lowest bit
