"""The decoder core of Reed-Solomon, BCH and Goppa codes, after Sarwate's report.

All three are the words c over a subfield with sum_j c_j Y_j X_j^i = 0 for i < r. With errata e_j,

    sum_i S_i z^(-i-1) = sum_j e_j Y_j / (z - X_j) = omega(z) / sigma(z),

so sigma is the least recurrence of the syndromes S_i, its roots are the positions (0 may be one), and
e_j = omega(X_j) / (sigma'(X_j) Y_j). Only the way to sigma differs between bm, euclid and hgcd.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agc.algebra import transforms
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply, pad_columns, translate
from agc.decoders.batch import Batch
from agc.kernels.arithmetic import add, add_padded, cancelling, combine, mul, negate, unsigned
from agc.kernels.buffers import LANES, padded
from agc.kernels.field_table import BYTE_TABLE, CHARACTERISTIC
from agc.kernels.jit import kernel
from agc.kernels.memory import BLOCK, clear, copy, transpose_block
from agc.kernels.scans import list_zeros
from agc.support.lazy import Array, lazy

_LARGEST_MATRIX = 1 << 22  # entries; longer codes use transforms
_SYMBOLS_AT_A_TIME = 1 << 19  # of damaged words, so that their polynomials stay in cache
FAILED = -1


@dataclass
class Alternant:
    field: Field  # holds the locators
    locators: Array  # X_j
    multipliers: Array  # Y_j
    checks: int  # r
    embedding: Array | None = None  # each symbol as an element of `field`, unless it is one already

    @property
    def is_dense(self) -> bool:
        return len(self.locators) * self.checks <= _LARGEST_MATRIX

    @lazy
    def powers(self) -> Array:
        return pad_columns(self.field.vandermonde(self.locators, self.checks + 1))

    @lazy
    def check_columns(self) -> Array:
        """[j, i] = Y_j X_j^i."""
        rows = self.field.mul(self.powers[: self.checks, : len(self.locators)], self.multipliers)
        return pad_columns(rows.T)

    @lazy
    def _symbol_of(self) -> Array:
        assert self.embedding is not None
        symbols = np.zeros(self.field.order, np.uint16)
        symbols[self.embedding] = np.arange(len(self.embedding))
        return symbols

    def elements(self, words: Array) -> Array:
        return words if self.embedding is None else translate(self.embedding, words)

    def symbols(self, elements: Array) -> Array:
        """The inverse of `elements`. What lies outside the subfield becomes 0."""
        return elements if self.embedding is None else translate(self._symbol_of, elements)

    def syndromes(self, elements: Array, by_transform: bool = False) -> Array:
        if by_transform or not self.is_dense:
            weights = self.field.mul(elements, self.multipliers)
            return transforms.power_sums(self.field, weights, self.locators, self.checks)
        return np.ascontiguousarray(multiply(self.field, elements, self.check_columns)[:, : self.checks])


# From syndromes and the batch: (sigma, sigma', omega) of each word, and deg sigma or FAILED.
Solver = Callable[[Alternant, Array, Batch], tuple[Array, Array]]
# From sequences and their lengths: each one's least recurrence, monic, and its degree or FAILED.
Recurrence = Callable[[Field, Array, Array], tuple[Array, Array]]


def decode(code: Alternant, solve: Solver, batch: Batch, by_transform: bool = False) -> None:
    """Correct every word with 2 errors + erasures <= r."""
    elements = code.elements(batch.words)
    syndromes = code.syndromes(elements, by_transform)
    if batch.erased is None and syndromes.max() == 0:
        batch.ok[:] = True
        return
    step = max(_SYMBOLS_AT_A_TIME // len(code.locators), 1)
    for start in range(0, len(syndromes), step):
        part = slice(start, start + step)
        some = Batch(batch.words[part], None if batch.erased is None else batch.erased[part], batch.trace)
        degrees = _correct(code, *solve(code, syndromes[part], some), by_transform, elements[part])
        solved = degrees != FAILED
        if code.embedding is None:
            batch.ok[part], batch.errors[part] = solved, solved * (degrees - some.erasure_counts())
        else:
            symbols = code.symbols(elements[part]).astype(batch.words.dtype)
            in_subfield = (code.elements(symbols) == elements[part]).all(axis=1)
            batch.accept(start + np.arange(len(symbols)), symbols, solved & in_subfield)


def _correct(code: Alternant, polynomials: Array, degrees: Array, by_transform: bool, words: Array) -> Array:
    """Correct the words whose sigma has as many roots among the locators as its degree, and fail the others."""
    field, (count, n), length = code.field, words.shape, max(degrees.max(), 0) + 1
    roots = np.zeros((count, length), np.int64)
    if by_transform or not code.is_dense:
        values = transforms.evaluate(field, polynomials[:, :, :length].reshape(3 * count, length), code.locators)
        _find_roots(pad_columns(values[::3]), n, degrees, roots)
        at_roots = np.take_along_axis(values.reshape(count, 3, n)[:, 1:], roots[:, None], axis=2)
    else:
        _find_roots(multiply(field, polynomials[:, 0, :length], code.powers), n, degrees, roots)
        side = padded(length)
        at_roots, (gathered, powers) = field.zeros(count, 2, side), field.zeros(2, side, side)
        _evaluate_at_roots(field.table, polynomials, degrees, roots, code.check_columns, gathered, powers, at_roots)
    _apply_forney(field.table, np.ascontiguousarray(at_roots), degrees, roots, code.multipliers, words)
    return degrees


def solve_directly(recurrence: Recurrence, code: Alternant, syndromes: Array, batch: Batch) -> tuple[Array, Array]:
    """A solver around a recurrence, with the erasures handled in quadratic time."""
    field = code.field
    sequences, lengths = without_erasures(code, syndromes, batch)
    locators, degrees = recurrence(field, sequences, lengths)
    width = padded(code.checks - max(lengths.min(), 0) + max(degrees.max(), 0) + 1)
    polynomials = field.zeros(len(syndromes), 3, width)
    scratch = field.zeros(2, 2 * width + LANES)
    _complete(field.table, syndromes, batch.mask, code.locators, locators, degrees, scratch, polynomials)
    return polynomials, degrees


def without_erasures(code: Alternant, syndromes: Array, batch: Batch) -> tuple[Array, Array]:
    """Syndromes that see the errors only, and how many of them are left: one fewer for each erasure."""
    lengths = code.checks - batch.erasure_counts()
    if batch.erased is None:
        return syndromes, lengths
    sequences = syndromes.copy()
    _cancel_erasures(code.field.table, sequences, batch.erased, code.locators, code.field.zeros(code.checks))
    return sequences, lengths


@kernel
def _cancel_erasures(field: Array, sequences: Array, erased: Array, locators: Array, before: Array) -> None:
    """S_(i+1) - X S_i has no share of the position X."""
    for word in range(len(sequences)):
        length = sequences.shape[1]
        for position in range(erased.shape[1]):
            if erased[word, position] and length > 0:
                copy(before, 0, sequences[word], 0, length)
                length -= 1
                combine(field, sequences[word], 0, before, 1, negate(field, locators[position]), before, 0, length)


@kernel
def _complete(
    field: Array,
    syndromes: Array,
    erased: Array,
    locators: Array,
    error_locators: Array,
    degrees: Array,
    scratch: Array,
    polynomials: Array,
) -> None:
    """Put the erasures into sigma, then derive sigma' and omega."""
    prime = 2
    if field.ndim != BYTE_TABLE:
        prime = field[CHARACTERISTIC]
    shifted, sigma = scratch[0], scratch[1]  # shifted[0] stays 0
    for word in range(len(syndromes)):
        degree = degrees[word]
        if degree == FAILED:
            continue
        clear(sigma, 0, len(sigma))
        copy(sigma, 0, error_locators[word], 0, degree + 1)
        for position in range(erased.shape[1]):
            if erased[word, position]:
                degree += 1
                copy(shifted, 1, sigma, 0, degree)
                combine(field, sigma, 0, shifted, 0, negate(field, locators[position]), sigma, 0, degree + 1)
        degrees[word] = degree
        copy(polynomials[word, 0], 0, sigma, 0, degree + 1)
        for i in range(degree):
            polynomials[word, 1, i] = mul(field, (i + 1) % prime, sigma[i + 1])
            add_padded(field, polynomials[word, 2], 0, syndromes[word, i], sigma, i + 1, degree - i)


@kernel
def _find_roots(values: Array, n: int, degrees: Array, roots: Array) -> None:
    for word in range(len(values)):
        if degrees[word] > 0 and list_zeros(values[word], n, roots[word]) != degrees[word]:
            degrees[word] = FAILED


@kernel
def _evaluate_at_roots(
    field: Array,
    polynomials: Array,
    degrees: Array,
    roots: Array,
    columns: Array,
    gathered: Array,
    powers: Array,
    values: Array,
) -> None:
    """sigma' and omega, each times Y, with the roots side by side in a vector."""
    for word in range(len(degrees)):
        degree = degrees[word]
        for root in range(degree):
            copy(gathered[root], 0, columns[unsigned(roots[word, root])], 0, degree)
        for row in range(0, degree, BLOCK):
            for column in range(0, degree, BLOCK):
                transpose_block(gathered, powers, row, column)
        for i in range(degree):
            add_padded(field, values[word, 0], 0, polynomials[word, 1, i], powers[i], 0, degree)
            add_padded(field, values[word, 1], 0, polynomials[word, 2, i], powers[i], 0, degree)


@kernel
def _apply_forney(field: Array, values: Array, degrees: Array, roots: Array, multipliers: Array, words: Array) -> None:
    for word in range(len(words)):
        for root in range(degrees[word]):
            at = unsigned(roots[word, root])
            slope = mul(field, values[word, 0, root], multipliers[at])
            words[word, at] = add(field, words[word, at], cancelling(field, values[word, 1, root], slope))
