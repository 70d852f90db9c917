"""What solving the key equation gives, and the way from the locator of the errors to the rest of it."""

from __future__ import annotations

from typing import NamedTuple

from agc.algebra.field_arithmetic import Field
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import add_padded, combine, mul, negate
from agc.kernels.buffers import LANES, padded
from agc.kernels.field_table import BYTE_TABLE, CHARACTERISTIC
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Mask, Symbols

FAILED = -1  # in place of the degree, for a word that cannot be decoded


class ErrorLocators(NamedTuple):
    """For each word, the monic polynomial whose roots are the X_j of its errors, erasures aside."""

    coefficients: Symbols  # [word, power of z]
    degrees: Integers  # [word] = the degree, or FAILED


class Solutions(NamedTuple):
    """For each word, the polynomials of the key equation, as [word, power of z] with zeros above their degrees."""

    sigma: Symbols  # the monic locator of the errata: errors and erasures together
    derivative: Symbols  # sigma'
    omega: Symbols  # the evaluator: the polynomial part of sigma(z) sum_i S_i z^(-i-1)
    degrees: Integers  # [word] = deg sigma, or FAILED


def blank_solutions(field: Field, degrees: Integers, width: int) -> Solutions:
    """With these degrees, and room for `width` coefficients in each polynomial."""
    polynomials = field.zeros(3, len(degrees), width)
    return Solutions(sigma=polynomials[0], derivative=polynomials[1], omega=polynomials[2], degrees=degrees)


def complete(
    alternant: Alternant, syndromes: Symbols, erased: Mask, most_erasures: int, locators: ErrorLocators
) -> Solutions:
    """Put the erasures into each locator to get sigma, then derive sigma' and omega, all in quadratic time.

    `erased` is [word, position], or has no columns. No word that has a locator has more than `most_erasures`.
    """
    field = alternant.field
    most_errors = max(int(locators.degrees.max()), 0)
    width = padded(most_errors + most_erasures + 1)
    solutions = blank_solutions(field, locators.degrees.copy(), width)
    # With room to read whole vectors from any coefficient on.
    sigma = field.zeros(2 * width + LANES)
    z_sigma = field.zeros(2 * width + LANES)
    _complete(field.table, alternant.locators, syndromes, erased, locators.coefficients, sigma, z_sigma, solutions)
    return solutions


@kernel
def _complete(
    table: FieldTable,
    xs: Symbols,
    syndromes: Symbols,
    erased: Mask,
    error_locators: Symbols,
    sigma: Symbols,
    z_sigma: Symbols,
    solutions: Solutions,
) -> None:
    """Fill in the blank solutions, whose degrees come in as those of the error locators.

    xs[j] is X_j. `sigma` and `z_sigma` are scratch; the latter holds z times the former, so its first entry stays 0.
    """
    characteristic = _characteristic(table)
    for word in range(len(syndromes)):
        degree = solutions.degrees[word]
        if degree == FAILED:
            continue

        # sigma is the error locator times z - X_j for each erased position j.
        clear(sigma, 0, len(sigma))
        copy(sigma, 0, error_locators[word], 0, degree + 1)
        for position in range(erased.shape[1]):
            if erased[word, position]:
                degree += 1
                copy(z_sigma, 1, sigma, 0, degree)
                combine(table, sigma, 0, z_sigma, 0, negate(table, xs[position]), sigma, 0, degree + 1)
        copy(solutions.sigma[word], 0, sigma, 0, degree + 1)
        solutions.degrees[word] = degree

        for i in range(degree):
            solutions.derivative[word, i] = mul(table, (i + 1) % characteristic, sigma[i + 1])
            # omega gains the polynomial part of S_i z^(-i-1) sigma.
            add_padded(table, solutions.omega[word], 0, syndromes[word, i], sigma, i + 1, degree - i)


@helper
def _characteristic(table: FieldTable) -> int:
    if table.ndim == BYTE_TABLE:
        return 2
    return table[CHARACTERISTIC]
