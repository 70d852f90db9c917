"""These are the steps of core.py for many words of a short code over a binary field. The results are the same.

STRIP words lie side by side, so that a strip (see kernels/byte_maps.py) holds the same byte of each, and all take the
same steps. Multiplying by a constant is linear over GF(2), and so is a change to other labels, such as the dual basis.

1. One product of bits gives the syndromes. Codewords end here.
2. A solver finds sigma and omega. Over GF(256), that can be Berlekamp-Massey on strips.
3. A Chien search evaluates the even and the odd terms of sigma at every X_j, and finds a root where the two agree.
4. The odd terms are z sigma'(z), so Forney's formula is e_j = omega(X_j) / (odd(X_j) Y_j / X_j). No X_j may be 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agc.algebra.bit_matrices import BYTE, BitMatrix
from agc.algebra.field_arithmetic import Field
from agc.decoders.batch import Batch, Corrector
from agc.decoders.driver import nonzero_rows
from agc.decoders.key_equation.core import Solver
from agc.decoders.key_equation.solutions import FAILED
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import leading, signed, unsigned
from agc.kernels.buffers import aligned
from agc.kernels.byte_maps import (
    STRIP,
    Strip,
    add_image,
    add_strips,
    aes_powers,
    aes_product,
    choose,
    load_strip,
    maps_of,
    prefetch_strip,
    rows_to_strips,
    store_strip,
    strip_of,
    strips_to_rows,
    zeros_in,
)
from agc.kernels.field_table import BYTE_TABLE, BYTE_VALUES
from agc.kernels.jit import helper, kernel, subroutine
from agc.kernels.lanes import HAS_AFFINE
from agc.kernels.memory import BLOCK, clear, lowest_bit
from agc.support.arrays import Bytes, FieldTable, Integers, Symbols, Words
from agc.support.lazy import lazy

_LEAST_SYMBOLS = 1 << 16  # of a batch. A smaller one does not repay the tables.
_MOST_MAPS = 1 << 16  # of the matrix of syndromes. A longer code is quicker word by word.
_MOST_CHECKS_WITHOUT_GFNI = 48  # with more, so is Berlekamp-Massey
_SYNDROMES_AT_A_TIME = 1 << 17  # damaged words are taken in such parts, so that their polynomials stay in cache
_BYTES_AT_A_TIME = 4  # of the values of a polynomial. AVX2 has registers for so many sums.
_INTO_AES, _OUT_OF_AES = range(2)


def suits(alternant: Alternant) -> bool:
    """Return whether the code's words can go in strips. Those over a subfield cannot."""
    field = alternant.field
    maps = len(alternant.locators) * alternant.checks * field.dtype.itemsize**2
    has_all_elements = alternant.embedding is None or len(alternant.embedding) == field.order
    return field.binary and has_all_elements and 0 < maps <= _MOST_MAPS and bool(alternant.locators.all())


class _Polynomials(NamedTuple):
    """It holds those of `Solutions`, in rows of whole blocks. The two of a word may share any factor c z^i."""

    sigma: Symbols
    omega: Symbols
    degrees: Integers  # [word] = the number of its errata, or FAILED. No polynomial has a degree above the highest.


class StripCorrector:
    """It corrects large batches, and leaves the others to `general`, which has the same solver."""

    def __init__(self, alternant: Alternant, solve: Solver, general: Corrector, is_berlekamp_massey: bool) -> None:
        self._alternant = alternant
        self._solve = solve
        self._general = general
        is_quicker = HAS_AFFINE or alternant.checks <= _MOST_CHECKS_WITHOUT_GFNI
        self._solves_in_strips = is_berlekamp_massey and alternant.field.order == BYTE_VALUES and is_quicker

    def __call__(self, batch: Batch) -> None:
        if len(batch.words) < STRIP or batch.words.size < _LEAST_SYMBOLS:
            self._general(batch)
            return
        syndromes = self._to_syndromes.padded_times(self._alternant.field.array(batch.words).view(BYTE))
        damaged = nonzero_rows(syndromes) if batch.erased is None else np.arange(len(syndromes))
        batch.ok[:] = True
        words_at_a_time = _SYNDROMES_AT_A_TIME // syndromes.shape[1] // STRIP * STRIP
        for start in range(0, len(damaged), words_at_a_time):
            which = damaged[start : start + words_at_a_time]
            polynomials = self._polynomials(syndromes, batch, which)
            self._search.correct(polynomials, which, batch.words)
            batch.ok[which] = polynomials.degrees != FAILED
            batch.errors[which] = polynomials.degrees
        np.maximum(batch.errors - batch.erasure_counts(), 0, out=batch.errors)

    def _polynomials(self, padded_syndromes: Bytes, batch: Batch, which: Integers) -> _Polynomials:
        alternant = self._alternant
        if self._solves_in_strips and batch.erased is None:
            return _berlekamp_massey(self._changes_of_basis, padded_syndromes.take(which, axis=0), alternant.checks)
        syndromes = padded_syndromes.take(which, axis=0).view(alternant.field.dtype)[:, : alternant.checks].copy()
        # A solver reads only the erasures, so a view of any words will do where there are none.
        start = 0 if batch.erased is None else which[0]
        solutions = self._solve(alternant, syndromes, batch.subset(slice(start, start + len(which))))
        return _Polynomials(solutions.sigma, solutions.omega, solutions.degrees)

    @lazy
    def _to_syndromes(self) -> BitMatrix:
        alternant = self._alternant
        return _over_bits(alternant.field, alternant.check_columns[:, : alternant.checks], alternant.elements)

    @lazy
    def _changes_of_basis(self) -> Bytes:
        """Return the maps _INTO_AES and _OUT_OF_AES, which keep sums and products."""
        field = self._alternant.field
        into_aes = Field(field.spec, aes_powers()).embedding(field)
        bits = 1 << np.arange(8)
        return maps_of(field.array([into_aes[bits], into_aes.argsort()[bits]]))

    @lazy
    def _search(self) -> _ErrataSearch:
        return _ErrataSearch(self._alternant)


def _over_bits(field: Field, matrix: Symbols, elements: Callable[[Symbols], Symbols] = np.asarray) -> BitMatrix:
    """Return the map from the bytes of a row to those of elements(row) @ matrix."""
    bits = (1 << np.arange(8 * field.dtype.itemsize)).reshape(-1, 8)[:, ::-1].reshape(-1) % field.order
    images = field.mul(elements(field.array(bits))[:, None], matrix[:, None])  # [entry of the row, bit, column]
    return BitMatrix(field.array(images).reshape(-1, matrix.shape[1]).view(BYTE))


def _in_whole_strips(rows: Symbols) -> Bytes:
    """Return the bytes of the rows, and after them as many rows of zeros as fill the last strip."""
    missing = -len(rows) % STRIP
    return (np.concatenate([rows, np.zeros((missing, rows.shape[1]), rows.dtype)]) if missing else rows).view(BYTE)


@subroutine
def _load_columns(columns: Bytes, rows: Bytes, first: int, count: int) -> None:
    """Make a strip of each of the first `count` columns, from the rows from `first` on."""
    for column in range(0, count, BLOCK):
        rows_to_strips(columns, column * STRIP, rows, first * rows.shape[1] + column, rows.shape[1])


# Berlekamp-Massey.


class _StripRegisters(NamedTuple):
    """It holds the state of STRIP words, in the letters of bm.py. Each row of bytes is a strip."""

    terms: Bytes  # [n] = S_n
    connection: Bytes  # [i] = the coefficient of x^i in C
    earlier: Bytes  # the same for x^m B
    lengths: Integers  # [L] = a bit for each word whose register has this length
    reversed: Bytes  # a polynomial on its way to the rows


def _berlekamp_massey(changes_of_basis: Bytes, padded_syndromes: Bytes, checks: int) -> _Polynomials:
    syndromes = _in_whole_strips(padded_syndromes)
    width = (checks // 2 + BLOCK) // BLOCK * BLOCK
    sigma, omega = np.empty((2, len(syndromes), width), BYTE)
    degrees = np.empty(len(syndromes), np.int64)
    terms, connection, earlier, reversed_ = aligned((4, max(width, syndromes.shape[1]), STRIP), BYTE)
    registers = _StripRegisters(terms, connection, earlier, np.empty(checks + 1, np.int64), reversed_)
    _synthesise(changes_of_basis, syndromes, checks, registers, _Polynomials(sigma, omega, degrees))
    return _Polynomials(sigma, omega, degrees[: len(padded_syndromes)])


@kernel
def _synthesise(
    changes_of_basis: Bytes, syndromes: Bytes, checks: int, registers: _StripRegisters, polynomials: _Polynomials
) -> None:
    """Run Berlekamp-Massey without inversions, in the field of AES.

    C becomes b C - d x^m B, which has the same roots as Massey's C. Its terms above x^(r / 2) are dropped, since a word
    that needs one fails.
    """
    terms, connection, earlier, lengths, _ = registers
    most = checks >> 1
    for first in range(0, len(syndromes), STRIP):
        _load_columns(terms, syndromes, first, checks)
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


# Roots and values.


class _ErrataTables(NamedTuple):
    """With u the number of units, an error is symbols[logs[omega] - logs[odd] + factor_logs[j]]."""

    powers: Bytes  # the maps of the `BitMatrix` that evaluates a polynomial at each X_j, and perhaps at some zeros
    logs: NDArray[np.int32]  # [element] = its logarithm, or 3 u for 0
    factor_logs: Integers  # [j] = u + log(X_j / Y_j)
    symbols: Symbols  # [i] = the symbol of a^i for i < 3 u, and then 0


class _ErrataScratch(NamedTuple):
    coefficients: Bytes  # a strip for each byte of a polynomial
    even: Bytes  # a strip for each byte of the values of sigma's even terms
    odd: Bytes
    omega: Bytes
    roots: Integers  # j STRIP + word, for each root X_j of each word of the strip
    errors: Symbols  # for each of those
    root_counts: Integers  # [word of the strip]


class _ErrataSearch:
    """It finds the errata of STRIP words at a time."""

    def __init__(self, alternant: Alternant) -> None:
        field = alternant.field
        n = len(alternant.locators)
        symbols = field.array(alternant.symbols(field.exp))
        self._field = field
        self._tables = _ErrataTables(
            powers=_over_bits(field, alternant.powers[:, : n + -n % _BYTES_AT_A_TIME]).maps,
            logs=np.append(3 * field.units, field.log[1:]).astype(np.int32),
            factor_logs=field.units + field.log[field.divide(alternant.locators, alternant.multipliers)],
            symbols=np.append(np.tile(symbols, 3), field.zeros(2 * field.units)),
        )

    def correct(self, polynomials: _Polynomials, which: Integers, words: Words) -> None:
        """Correct the words with the indices `which`. One with too few roots is left alone, and becomes FAILED."""
        sigma, omega, degrees = polynomials
        highest_degree = max(int(degrees.max()), 0)
        value_bytes, coefficient_bytes, _ = self._tables.powers.shape
        even, odd, omega_values = aligned((3, value_bytes * STRIP), BYTE, np.empty)
        scratch = _ErrataScratch(
            coefficients=aligned((coefficient_bytes + BLOCK, STRIP), BYTE, np.empty),
            even=even,
            odd=odd,
            omega=omega_values,
            roots=np.empty(highest_degree * STRIP, np.int64),
            errors=np.empty(highest_degree * STRIP, self._field.dtype),
            root_counts=np.empty(STRIP, np.int64),
        )
        in_bytes = _Polynomials(_in_whole_strips(sigma), _in_whole_strips(omega), degrees)
        _correct(self._field.table, self._tables, scratch, in_bytes, highest_degree, which, words)


@kernel
def _correct(
    table: FieldTable,
    tables: _ErrataTables,
    scratch: _ErrataScratch,
    polynomials: _Polynomials,
    highest_degree: int,
    which: Integers,
    words: Words,
) -> None:
    size = 1 if table.ndim == BYTE_TABLE else 2  # of a symbol
    for first in range(0, len(which), STRIP):
        degrees = polynomials.degrees[first : first + STRIP]
        _load_columns(scratch.coefficients, polynomials.sigma, first, (highest_degree + 1) * size)
        _evaluate(tables.powers, scratch.coefficients, 0, (highest_degree + 2 >> 1) * size, -size, scratch.even)
        _evaluate(tables.powers, scratch.coefficients, size, (highest_degree + 1 >> 1) * size, -size, scratch.odd)
        _load_columns(scratch.coefficients, polynomials.omega, first, highest_degree * size)
        _evaluate(tables.powers, scratch.coefficients, 0, highest_degree * size, 0, scratch.omega)
        count = _find_roots(scratch, len(tables.factor_logs), size, degrees)
        _apply_forney(tables, scratch, count, size, degrees, which[first:], words)


@subroutine
def _evaluate(powers: Bytes, coefficients: Bytes, start: int, count: int, skipping: int, values: Bytes) -> None:
    """Sum at every X_j the terms for `count` bytes of coefficients, from byte `start` on.

    `skipping` is 0 to take every coefficient, or minus the size of one to take every second.
    """
    row = powers.shape[1]
    for top in range(0, len(powers), _BYTES_AT_A_TIME):
        first = second = third = fourth = strip_of(0)
        for taken in range(count):
            column = start + taken + (taken & skipping)
            strip = load_strip(coefficients, column * STRIP)
            first = add_image(first, powers, top * row + column, strip)
            second = add_image(second, powers, (top + 1) * row + column, strip)
            third = add_image(third, powers, (top + 2) * row + column, strip)
            fourth = add_image(fourth, powers, (top + 3) * row + column, strip)
        store_strip(values, top * STRIP, first)
        store_strip(values, (top + 1) * STRIP, second)
        store_strip(values, (top + 2) * STRIP, third)
        store_strip(values, (top + 3) * STRIP, fourth)


@helper
def _find_roots(scratch: _ErrataScratch, n: int, size: int, degrees: Integers) -> int:
    """List the roots in the scratch, and return their number. Fail the words that have too few."""
    damaged = 0
    for word in range(len(degrees)):
        damaged |= signed(degrees[word] > 0) << word
    clear(scratch.root_counts, 0, STRIP)
    count = 0
    for position in range(n):
        words = damaged
        for byte in range(size):
            at = (position * size + byte) * STRIP
            words &= zeros_in(add_strips(load_strip(scratch.even, at), load_strip(scratch.odd, at)))
        while words:
            scratch.roots[unsigned(count)] = position * STRIP + lowest_bit(words)
            scratch.root_counts[unsigned(lowest_bit(words))] += 1
            count += 1
            words &= words - 1  # clears the lowest bit
    for word in range(len(degrees)):
        if scratch.root_counts[word] != degrees[word]:
            degrees[word] = FAILED
    return count


@helper
def _apply_forney(
    tables: _ErrataTables,
    scratch: _ErrataScratch,
    count: int,
    size: int,
    degrees: Integers,
    which: Integers,
    words: Words,
) -> None:
    """Correct the strip's words that have not failed. The symbols are fetched while the errors are worked out."""
    for index in range(count):
        position, word = _position_and_word(scratch.roots[index])
        prefetch_strip(words, which[word] * words.shape[1] + signed(position))
        at = signed(position) * size * STRIP + signed(word)
        scratch.errors[index] = 0
        if degrees[word] != FAILED:
            log_omega = tables.logs[unsigned(_value(scratch.omega, at, size))]
            log_odd = tables.logs[unsigned(_value(scratch.odd, at, size))]
            scratch.errors[index] = tables.symbols[unsigned(log_omega - log_odd + tables.factor_logs[position])]
    for index in range(count):
        position, word = _position_and_word(scratch.roots[index])
        words[unsigned(which[word]), position] ^= scratch.errors[index]


@helper
def _position_and_word(root: int) -> tuple[int, int]:
    return unsigned(root) // unsigned(STRIP), unsigned(root) % unsigned(STRIP)


@helper
def _value(values: Bytes, at: int, size: int) -> int:
    """Return the element whose low byte is values[at]."""
    low = signed(values[unsigned(at)])
    return low if size == 1 else low | signed(values[unsigned(at + STRIP)]) << 8
