"""This is the Chien search, with Forney's formula, on STRIP words side by side (see strips.py).

It evaluates omega, and the even and the odd terms of sigma, at every X_j. A root is where the last two agree. The odd
terms are z sigma'(z), so the error there is

    e_j = (X_j / Y_j) omega(X_j) / odd(X_j).

No X_j may be 0. GFNI can divide whole strips in the field of AES, so with it any GF(256) is mapped onto that one.
Otherwise the roots are listed, and each takes its quotient from logarithms.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agc.algebra.bit_matrices import BYTE, BitMatrix
from agc.algebra.field_arithmetic import Field
from agc.decoders.key_equation.solutions import FAILED
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import add_multiple, signed, unsigned
from agc.kernels.buffers import aligned, padded
from agc.kernels.byte_maps import (
    STRIP,
    add_image,
    add_strips,
    aes_inverse,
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

_BYTES_AT_A_TIME = 4  # of the values of a polynomial. AVX2 has registers for so many sums.


class KeyPolynomials(NamedTuple):
    """It holds those of `Solutions`, in rows of whole blocks. The two of a word may share any factor c z^i."""

    sigma: Symbols
    omega: Symbols
    degrees: Integers  # [word] = the number of its errata, or FAILED. No polynomial has a degree above the highest.


class _Logarithms(NamedTuple):
    """With u the number of units, an error is symbols[logs[omega] - logs[odd] + factor_logs[j]]."""

    logs: NDArray[np.int32]  # [element] = its logarithm, or 3 u for 0
    factor_logs: Integers  # [j] = u + log(X_j / Y_j)
    symbols: Symbols  # [i] = the symbol of a^i for i < 3 u, and then 0


class _ChienValues(NamedTuple):
    powers: Bytes  # the maps of the `BitMatrix` that evaluates a polynomial at each X_j, and perhaps at some zeros
    highest_degree: int
    coefficients: Bytes  # a strip for each byte of a polynomial
    even: Bytes  # a strip for each byte of the values of sigma's even terms
    odd: Bytes
    omega: Bytes


class _RootList(NamedTuple):
    roots: Integers  # j STRIP + word, for each root X_j of each word of the strip
    errors: Symbols  # for each of those
    counts: Integers  # [word of the strip]


class _Quotients(NamedTuple):
    to_errors: Bytes  # [j] = the map from omega / odd, in the field of AES, to the symbol of e_j
    counters: Bytes  # [i] = (x + 1)^i, which stands for i roots
    rows: Bytes  # scratch: [word of the strip, j] = e_j


class ErrataSearch:
    """It corrects words, given their polynomials."""

    def __init__(self, alternant: Alternant) -> None:
        field = alternant.field
        n = len(alternant.locators)
        factors = field.divide(alternant.locators, alternant.multipliers)
        images = images_of_bits(field, alternant.powers[:, : n + -n % _BYTES_AT_A_TIME])
        self._field = field
        self._divides_strips = HAS_AFFINE and field.order == BYTE_VALUES
        if self._divides_strips:
            into_aes = in_aes_field(field)
            images = into_aes[images]
            errors = field.mul(factors[:, None], into_aes.argsort()[1 << np.arange(8)])
            self._to_errors = maps_of(field.array(alternant.symbols(errors)))
            self._counters = aes_powers()
        else:
            self._logarithms = _Logarithms(
                logs=np.append(3 * field.units, field.log[1:]).astype(np.int32),
                factor_logs=field.units + field.log[factors],
                symbols=np.append(np.tile(field.array(alternant.symbols(field.exp)), 3), field.zeros(2 * field.units)),
            )
        self._powers = BitMatrix(images).maps

    def correct(self, polynomials: KeyPolynomials, which: Integers, words: Words) -> None:
        """Correct the words with the indices `which`. One with too few roots is left alone, and becomes FAILED."""
        field = self._field
        sigma, omega, degrees = polynomials
        in_bytes = KeyPolynomials(in_whole_strips(sigma), in_whole_strips(omega), degrees)
        highest_degree = max(int(degrees.max()), 0)
        value_bytes, coefficient_bytes, _ = self._powers.shape
        coefficients = aligned((padded(coefficient_bytes), STRIP), BYTE, np.empty)
        values = aligned((3, padded(value_bytes) * STRIP), BYTE, np.empty)
        evaluation = _ChienValues(self._powers, highest_degree, coefficients, *values)
        if self._divides_strips:
            quotients = _Quotients(self._to_errors, self._counters, np.empty((STRIP, padded(value_bytes)), BYTE))
            _correct_by_strips(field.table, in_bytes, evaluation, quotients, which, words)
        else:
            most = highest_degree * STRIP
            listed = _RootList(np.empty(most, np.int64), np.empty(most, field.dtype), np.empty(STRIP, np.int64))
            _correct_by_roots(field.table, in_bytes, evaluation, self._logarithms, listed, which, words)


def in_aes_field(field: Field) -> Bytes:
    """Return [element] = its image in the field of AES, for a GF(256). The map keeps sums and products."""
    return Field(field.spec, aes_powers()).embedding(field).astype(BYTE)


def images_of_bits(field: Field, matrix: Symbols, elements: Callable[[Symbols], Symbols] = np.asarray) -> Bytes:
    """Return what a `BitMatrix` takes for the map from the bytes of a row to those of elements(row) @ matrix."""
    bits = (1 << np.arange(8 * field.dtype.itemsize)).reshape(-1, 8)[:, ::-1].reshape(-1) % field.order
    images = field.mul(elements(field.array(bits))[:, None], matrix[:, None])  # [entry of the row, bit, column]
    return field.array(images).reshape(-1, matrix.shape[1]).view(BYTE)


def in_whole_strips(rows: Symbols) -> Bytes:
    """Return the bytes of the rows, and after them as many rows of zeros as fill the last strip."""
    missing = -len(rows) % STRIP
    return (np.concatenate([rows, np.zeros((missing, rows.shape[1]), rows.dtype)]) if missing else rows).view(BYTE)


@subroutine
def load_columns(columns: Bytes, rows: Bytes, first: int, count: int) -> None:
    """Make a strip of each of the first `count` columns, from the rows from `first` on."""
    for column in range(0, count, BLOCK):
        rows_to_strips(columns, column * STRIP, rows, first * rows.shape[1] + column, rows.shape[1])


@helper
def _evaluate_all(polynomials: KeyPolynomials, first: int, size: int, evaluation: _ChienValues) -> None:
    """Fill in the values for the words from `first` on, whose symbols have so many bytes."""
    powers, degree, coefficients, even, odd, omega = evaluation
    load_columns(coefficients, polynomials.sigma, first, (degree + 1) * size)
    _evaluate(powers, coefficients, 0, (degree // 2 + 1) * size, -size, even)
    _evaluate(powers, coefficients, size, (degree + 1) // 2 * size, -size, odd)
    load_columns(coefficients, polynomials.omega, first, degree * size)
    _evaluate(powers, coefficients, 0, degree * size, 0, omega)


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


@kernel
def _correct_by_strips(
    table: FieldTable,
    polynomials: KeyPolynomials,
    evaluation: _ChienValues,
    quotients: _Quotients,
    which: Integers,
    words: Words,
) -> None:
    n = words.shape[1]
    to_errors, counters, rows = quotients
    errors = evaluation.omega  # each takes the place of that value
    for first in range(0, len(which), STRIP):
        _evaluate_all(polynomials, first, 1, evaluation)
        counter = strip_of(1)
        for position in range(n):
            at = position * STRIP
            prefetch_strip(words, which[first] * n + at)  # the strip's words, if they lie together
            odd = load_strip(evaluation.odd, at)
            roots = zeros_in(add_strips(load_strip(evaluation.even, at), odd))
            counter = choose(roots, aes_product(counter, strip_of(counters[1])), counter)
            quotient = choose(roots, aes_product(load_strip(evaluation.omega, at), aes_inverse(odd)), strip_of(0))
            store_strip(errors, at, add_image(strip_of(0), to_errors, position, quotient))
        for column in range(0, n, BLOCK):
            strips_to_rows(errors, column * STRIP, rows, column, rows.shape[1])

        store_strip(errors, 0, counter)
        for word in range(min(len(which) - first, STRIP)):
            degree = polynomials.degrees[first + word]
            if degree != FAILED and errors[word] == counters[degree]:
                add_multiple(table, words[which[first + word]], 0, 1, rows[word], 0, n)
            else:
                polynomials.degrees[first + word] = FAILED


@kernel
def _correct_by_roots(
    table: FieldTable,
    polynomials: KeyPolynomials,
    evaluation: _ChienValues,
    logarithms: _Logarithms,
    listed: _RootList,
    which: Integers,
    words: Words,
) -> None:
    size = 1 if table.ndim == BYTE_TABLE else 2  # of a symbol
    for first in range(0, len(which), STRIP):
        degrees = polynomials.degrees[first : first + STRIP]
        _evaluate_all(polynomials, first, size, evaluation)
        count = _find_roots(evaluation, words.shape[1], size, degrees, listed)
        _apply_forney(logarithms, evaluation, listed, count, size, degrees, which[first:], words)


@helper
def _find_roots(evaluation: _ChienValues, n: int, size: int, degrees: Integers, listed: _RootList) -> int:
    """List the roots, and return their number. Fail the words that have too few."""
    damaged = 0
    for word in range(len(degrees)):
        damaged |= signed(degrees[word] > 0) << word
    clear(listed.counts, 0, STRIP)
    count = 0
    for position in range(n):
        words = damaged
        for byte in range(size):
            at = (position * size + byte) * STRIP
            words &= zeros_in(add_strips(load_strip(evaluation.even, at), load_strip(evaluation.odd, at)))
        while words:
            listed.roots[unsigned(count)] = position * STRIP + lowest_bit(words)
            listed.counts[unsigned(lowest_bit(words))] += 1
            count += 1
            words &= words - 1  # clears the lowest bit
    for word in range(len(degrees)):
        if listed.counts[word] != degrees[word]:
            degrees[word] = FAILED
    return count


@helper
def _apply_forney(
    logarithms: _Logarithms,
    evaluation: _ChienValues,
    listed: _RootList,
    count: int,
    size: int,
    degrees: Integers,
    which: Integers,
    words: Words,
) -> None:
    """Correct the strip's words that have not failed. The symbols are fetched while the errors are worked out."""
    logs, factor_logs, symbols = logarithms
    for index in range(count):
        position, word = _position_and_word(listed.roots[index])
        prefetch_strip(words, which[word] * words.shape[1] + signed(position))
        at = signed(position) * size * STRIP + signed(word)
        listed.errors[index] = 0
        if degrees[word] != FAILED:
            log_omega = logs[unsigned(_value(evaluation.omega, at, size))]
            log_odd = logs[unsigned(_value(evaluation.odd, at, size))]
            listed.errors[index] = symbols[unsigned(log_omega - log_odd + factor_logs[position])]
    for index in range(count):
        position, word = _position_and_word(listed.roots[index])
        words[unsigned(which[word]), position] ^= listed.errors[index]


@helper
def _position_and_word(root: int) -> tuple[int, int]:
    return unsigned(root) // unsigned(STRIP), unsigned(root) % unsigned(STRIP)


@helper
def _value(values: Bytes, at: int, size: int) -> int:
    """Return the element whose low byte is values[at]."""
    low = signed(values[unsigned(at)])
    return low if size == 1 else low | signed(values[unsigned(at + STRIP)]) << 8
