"""Sarwate's decoder, from "On the Complexity of Decoders for Goppa Codes", takes O(n log^2 n) operations.

The key equation is solved as in euclid.py, but by the half-GCD (section II). Syndromes, roots and values come from
transforms (section III). Erasures (section IV) are multiplied in by a product tree. The report adds one more erasure
to an odd count of them; stopping at half of the syndromes that remain makes that needless.

Polynomials have their lowest degree first and are trimmed, so a length is a degree plus 1, and p[m:] is the quotient
of p by z^m.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.convolution import Matrix, convolve, matrix_product
from agc.algebra.field_arithmetic import Field
from agc.algebra.formulas import polynomial
from agc.algebra.polynomials import derivative, divide, euclid, from_roots
from agc.decoders.batch import Batch, Steps
from agc.decoders.key_equation.euclid import starting_pair
from agc.decoders.key_equation.solutions import FAILED, Solutions, blank_solutions
from agc.decoders.key_equation.tables import Alternant
from agc.support.arrays import Symbols

RECURSE_FROM = 1024  # the degree below which plain divisions are quicker


class _Call(NamedTuple):
    """In a trace, it stands for one call of the half-GCD."""

    steps: Steps
    name: str = "1"  # call 1 makes the calls 1.1 and 1.2

    def child(self, number: int) -> _Call:
        return _Call(self.steps, f"{self.name}.{number}")

    def add(self, first: Symbols, second: Symbols, action: str) -> None:
        degrees = ", ".join(str(len(part) - 1) if len(part) else "none" for part in (first, second))
        self.steps.rows.append([self.name, degrees, action])


def solve(alternant: Alternant, syndromes: Symbols, batch: Batch) -> Solutions:
    """Solve the key equation, one word at a time."""
    field = alternant.field
    solutions = blank_solutions(field, np.full(len(syndromes), FAILED), width=alternant.checks + 1)
    for word, erased in enumerate(batch.mask):
        erased_xs = alternant.locators[np.flatnonzero(erased)]
        if len(erased_xs) > alternant.checks:
            continue
        sigma = _errata_locator(field, syndromes[word], erased_xs, batch.trace)
        if sigma is None:
            continue
        degree = len(sigma) - 1
        solutions.degrees[word] = degree
        solutions.sigma[word, : degree + 1] = sigma
        solutions.derivative[word, :degree] = derivative(field, sigma)
        solutions.omega[word, :degree] = _evaluator(field, syndromes[word], sigma)
    return solutions


def _errata_locator(field: Field, syndromes: Symbols, erased_xs: Symbols, trace: list[Steps] | None) -> Symbols | None:
    """Return sigma, from one word's syndromes and the X_j of its erasures, or None if the errors are too many."""
    # The sequence of solutions.py, by one product: the report's modified syndrome, equation 22.
    erasure_locator = from_roots(field, erased_xs)
    sequence = convolve(field, erasure_locator[::-1], syndromes)[len(erased_xs) : len(syndromes)]

    modulus, syndrome = starting_pair(field, sequence)
    if trace is None:
        _, (_, cofactor) = half_gcd(field, modulus, syndrome)
    else:
        cofactor = _traced_cofactor(field, modulus, syndrome, trace)

    # Theorem 1 holds only if the remainder, cofactor times S mod z^N, has a lower degree than the cofactor.
    remainder = convolve(field, cofactor, syndrome)[: len(sequence)]
    if remainder[len(cofactor) - 1 :].any():
        return None
    error_locator = field.divide(cofactor, cofactor[-1])
    return convolve(field, error_locator, erasure_locator)


def _traced_cofactor(field: Field, modulus: Symbols, syndrome: Symbols, trace: list[Steps]) -> Symbols:
    steps = Steps("Half-GCD", ["call", "degrees", "what it does"])
    _, (_, cofactor) = half_gcd(field, modulus, syndrome, _Call(steps))
    steps.text = (
        f"Euclid's algorithm runs on z^{len(modulus) - 1} and S, whose coefficients are the syndromes, the highest "
        "first. A call divides its pair until the second has less than half the degree that the first began with. The "
        "early quotients depend only on the high terms, so it leaves them to two smaller calls and divides once "
        "between. Together the quotients give the locator u.\n"
        f"S = {polynomial(field, syndrome)}\n"
        f"u = {polynomial(field, cofactor)}"
    )
    trace.append(steps)
    return cofactor


def _evaluator(field: Field, syndromes: Symbols, sigma: Symbols) -> Symbols:
    """Return omega, the polynomial part of sigma(z) sum_i S_i z^(-i-1). Only the S_i with i < deg sigma reach it."""
    degree = len(sigma) - 1
    raised_series = syndromes[:degree][::-1]  # those terms of the sum, times z^degree
    return convolve(field, sigma, raised_series)[degree : 2 * degree]


def half_gcd(field: Field, first: Symbols, second: Symbols, call: _Call | None = None) -> Matrix:
    """Return the 2 x 2 matrix that takes the pair to the remainders whose degrees straddle half that of `first`.

    The early quotients of Euclid's algorithm depend on the high coefficients alone. So two calls on polynomials of
    half the degree find them all, with one division between.

    This is Algorithm 1 with two corrections, which matter when a quotient has degree above 1: it may be done after
    the first call, and the second call's cut follows the degree actually reached.

    A traced call recurses all the way down, until nothing is left to divide.
    """
    half = len(first) // 2  # the later of the two remainders is the first of a degree below this
    if len(second) <= half or (call is None and len(first) <= RECURSE_FROM):
        if call:
            call.add(first, second, "returns at once, with nothing to divide")
        return [cofactors for _, *cofactors in euclid(field, first, second, half)]

    # The upper halves take the pair down to about three quarters of the degree.
    if call:
        call.add(first, second, f"aims below degree {half}, and passes on the terms from z^{half} up")
    first_steps = half_gcd(field, first[half:], second[half:], call.child(1) if call else None)
    (dividend,), (divisor,) = matrix_product(field, first_steps, [[first], [second]])
    if len(divisor) <= half:
        if call:
            call.add(dividend, divisor, f"returns: the second is below degree {half}")
        return first_steps

    # One division takes (dividend, divisor) to (divisor, remainder).
    quotient, remainder = divide(field, dividend, divisor)
    zero = field.array([])
    one = field.array([1])
    steps_so_far = matrix_product(field, [[zero, one], [one, field.negate(quotient)]], first_steps)

    # Cut where halving the degree of what is left brings the whole down to `half`.
    cut = 2 * half - (len(divisor) - 1)
    if call:
        call.add(dividend, divisor, f"divides, with the quotient {polynomial(field, quotient)}")
        call.add(divisor, remainder, f"passes on the terms from z^{cut} up, and then returns")
    last_steps = half_gcd(field, divisor[cut:], remainder[cut:], call.child(2) if call else None)
    return matrix_product(field, last_steps, steps_so_far)
