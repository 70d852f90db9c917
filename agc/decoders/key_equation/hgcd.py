"""Sarwate's decoder, "On the Complexity of Decoders for Goppa Codes", in O(n log^2 n).

The key equation is solved by the half-GCD (section II). Syndromes, roots and values come from
transforms (section III). Erasures (section IV) are multiplied in by a product tree; stopping at half
of the syndromes that remain covers an odd count of them, which the report repairs by adding one.
"""

import numpy as np

from agc.algebra.convolution import Matrix, convolve, matrix_product
from agc.algebra.field_arithmetic import Field
from agc.algebra.polynomials import derivative, divide, euclid, from_roots
from agc.decoders.batch import Batch
from agc.decoders.key_equation.core import FAILED, Alternant
from agc.decoders.key_equation.euclid import starting_pair
from agc.support.lazy import Array

RECURSE_FROM = 1024  # the degree below which plain divisions are quicker


def half_gcd(field: Field, first: Array, second: Array) -> Matrix:
    """The matrix that takes the pair to the remainders whose degrees straddle half that of `first`.

    This is Algorithm 1 with two corrections, which matter when a quotient has degree above 1: it may
    be done after the first call, and the second call's cut follows the degree actually reached.
    """
    half = len(first) // 2
    if len(first) <= RECURSE_FROM or len(second) <= half:
        return [row[1:] for row in euclid(field, first, second, half)]
    head = half_gcd(field, first[half:], second[half:])
    (first,), (second,) = matrix_product(field, head, [[first], [second]])
    if len(second) <= half:
        return head
    quotient, remainder = divide(field, first, second)
    one = field.array([1])
    head = matrix_product(field, [[one[:0], one], [one, field.negate(quotient)]], head)
    cut = 2 * half - (len(second) - 1)
    return matrix_product(field, half_gcd(field, second[cut:], remainder[cut:]), head)


def _errata_locator(field: Field, syndromes: Array, erased_locators: Array) -> Array | None:
    erasure_locator = from_roots(field, erased_locators)
    sequence = convolve(field, erasure_locator[::-1], syndromes)[len(erased_locators) : len(syndromes)]
    modulus, syndrome = starting_pair(field, sequence)
    locator = half_gcd(field, modulus, syndrome)[1][1]
    if convolve(field, locator, syndrome)[len(locator) - 1 : len(sequence)].any():
        return None  # the remainder's degree is not below the locator's
    return convolve(field, field.divide(locator, locator[-1]), erasure_locator)


def solve(code: Alternant, syndromes: Array, batch: Batch) -> tuple[Array, Array]:
    field = code.field
    polynomials, degrees = field.zeros(len(syndromes), 3, code.checks + 1), np.full(len(syndromes), FAILED)
    for word, (sequence, erased) in enumerate(zip(syndromes, batch.mask)):
        known = code.locators[np.flatnonzero(erased)]
        sigma = _errata_locator(field, sequence, known) if len(known) <= code.checks else None
        if sigma is not None:
            degrees[word] = degree = len(sigma) - 1
            polynomials[word, 0, : degree + 1] = sigma
            polynomials[word, 1, :degree] = derivative(field, sigma)
            polynomials[word, 2, :degree] = convolve(field, sigma, sequence[:degree][::-1])[degree:][:degree]
    return polynomials, degrees
