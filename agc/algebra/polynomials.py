"""Division, Euclid's algorithm, and what these tell about the factors of a polynomial in z.

A polynomial is an array of coefficients, lowest degree first. It is trimmed if its last coefficient is not 0, and the
zero polynomial is then empty. Products are in convolution.py, and values at many points in transforms.py.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from agc.algebra.checking import TRIAL_WIDTH, Draw, Run, in_trial_fields, numpy_convolution
from agc.algebra.convolution import convolve, transform_threshold, trim
from agc.algebra.field_arithmetic import Field
from agc.algebra.integers import square_and_multiply
from agc.kernels.arithmetic import add_multiple, add_padded, cancelling, leading, negate
from agc.kernels.buffers import LANES
from agc.kernels.jit import as_kernel, checked_kernel, helper
from agc.kernels.memory import copy
from agc.support.arrays import FieldTable, Symbols

# Dividing by Newton's iteration takes several products, so it pays only at this many times the length where one does.
_NEWTON_THRESHOLD_FACTOR = 8

# Up to this many roots are multiplied in one at a time. A tree of products gains only once those are long.
_ROOTS_IN_A_LEAF = 256

# The rows of each half of the state of Euclid's algorithm, where remainder = u first + v second.
_REMAINDER = 0
_U = 1
_V = 2


def derivative(field: Field, polynomial: Symbols) -> Symbols:
    """Return the formal derivative, with one coefficient fewer. It is not trimmed."""
    degrees = np.arange(1, len(polynomial))
    return field.mul(polynomial[1:], degrees % field.characteristic)


def series_inverse(field: Field, series: Symbols, count: int) -> Symbols:
    """Return 1 / series mod z^count, by Newton's iteration. The constant term of the series must not be 0."""
    result = field.inverse(series[:1])
    while len(result) < count:
        # series * result = 1 + z^known excess, so result (1 - z^known excess) is right to twice as many terms.
        known = len(result)
        product = convolve(field, series[: 2 * known], result)
        excess = np.pad(product, (0, known))[known : 2 * known]
        next_terms = field.negate(convolve(field, excess, result)[:known])
        result = np.concatenate([result, next_terms])
    return result[:count]


def divide(
    field: Field, dividend: Symbols, divisor: Symbols, reciprocal: Symbols | None = None
) -> tuple[Symbols, Symbols]:
    """Return the quotient, and the trimmed remainder. The divisor must be trimmed, and not 0.

    A caller that divides often by one long divisor can pass `reciprocal`, the `series_inverse` of the reversed divisor
    to at least as many terms as the quotient has.
    """
    degree = len(divisor) - 1
    quotient_length = len(dividend) - degree
    if min(quotient_length, degree) < _NEWTON_THRESHOLD_FACTOR * transform_threshold(field):
        work = dividend.copy()
        _long_division(field.table, work, divisor.copy())
        return work[degree:], trim(work[:degree])

    # With the coefficients reversed, the quotient is the start of the power series dividend / divisor.
    if reciprocal is None:
        reciprocal = series_inverse(field, divisor[::-1], quotient_length)
    series = convolve(field, dividend[degree:][::-1], reciprocal[:quotient_length])
    quotient = series[:quotient_length][::-1].copy()
    # The remainder is dividend - quotient * divisor, in which all terms from z^degree on cancel.
    low_terms = convolve(field, quotient[:degree], divisor[:degree])[:degree]
    return quotient, trim(field.subtract(dividend[:degree], low_terms))


@in_trial_fields
def _divides_rightly(run: Run, field: Field, draw: Draw) -> bool:
    quotient, divisor, remainder = draw(20), np.maximum(draw(TRIAL_WIDTH), 1), draw(TRIAL_WIDTH - 1)
    dividend = field.add(numpy_convolution(field, quotient, divisor), np.pad(remainder, (0, len(quotient))))
    run(field.table, dividend, divisor)
    return np.array_equal(dividend, np.concatenate([remainder, quotient]))


@checked_kernel(_divides_rightly)
def _long_division(table: FieldTable, dividend: Symbols, divisor: Symbols) -> None:
    """Divide in place. Afterwards `dividend` holds the remainder, and from the divisor's degree on the quotient."""
    degree = len(divisor) - 1
    for top in range(len(dividend) - 1, degree - 1, -1):
        factor = cancelling(table, dividend[top], divisor[degree])
        add_multiple(table, dividend, top - degree, factor, divisor, 0, degree)
        # The cancelled term's place is free for this term of the quotient.
        dividend[top] = negate(table, factor)


def from_roots(field: Field, roots: Symbols) -> Symbols:
    """Return the product of z - root over all the roots, by a tree of products."""
    if len(roots) > _ROOTS_IN_A_LEAF:
        half = len(roots) // 2
        return convolve(field, from_roots(field, roots[:half]), from_roots(field, roots[half:]))
    product, scratch = field.zeros(2, len(roots) + 1)
    _multiply_in_roots(field.table, roots.copy(), product, scratch)
    return product[::-1].copy()


@in_trial_fields
def _multiplies_rightly(run: Run, field: Field, draw: Draw) -> bool:
    roots = draw(2 * LANES + 5)
    product, scratch = field.zeros(2, len(roots) + 1)
    run(field.table, roots, product, scratch)
    expected = field.array([1])
    for constant in field.negate(roots):
        expected = numpy_convolution(field, field.array([1, constant]), expected)
    return np.array_equal(product, expected)


@checked_kernel(_multiplies_rightly)
def _multiply_in_roots(table: FieldTable, roots: Symbols, product: Symbols, scratch: Symbols) -> None:
    """Fill `product`, which starts as zeros. Its highest degree comes first, so multiplying by z moves nothing."""
    product[0] = 1
    for degree in range(len(roots)):
        copy(scratch, 0, product, 0, degree + 1)
        add_multiple(table, product, 1, negate(table, roots[degree]), scratch, 0, degree + 1)


@helper
def run_euclid(table: FieldTable, state: Symbols, top: int, stop: int) -> int:
    """Divide in place until a remainder has degree below `stop`, and return the half of `state` that holds it.

    `state` is [half, row, degree]. Row 0 of half 0 is the first dividend, and row 0 of half 1 the first divisor. Both
    have degree at most `top`. Any further rows are cofactors, which undergo the same steps. A row has room for
    `top` + 1 coefficients and a vector more, and is 0 past its degree.
    """
    dividend = 0
    divisor = 1
    dividend_degree = leading(state[dividend, _REMAINDER], top)
    divisor_degree = leading(state[divisor, _REMAINDER], top)
    while divisor_degree >= stop:
        # The divisor's cofactors have grown by no more than the remainders have shrunk.
        cofactor_length = top - dividend_degree + 1
        while dividend_degree >= divisor_degree:
            # Cancel the dividend's leading term with a multiple of z^shift times the divisor.
            shift = dividend_degree - divisor_degree
            leading_term = state[dividend, _REMAINDER, dividend_degree]
            factor = cancelling(table, leading_term, state[divisor, _REMAINDER, divisor_degree])
            for row in range(state.shape[1]):
                length = divisor_degree + 1 if row == _REMAINDER else cofactor_length
                add_padded(table, state[dividend, row], shift, factor, state[divisor, row], 0, length)
            dividend_degree = leading(state[dividend, _REMAINDER], dividend_degree)
        # What is left of the dividend is the next divisor.
        dividend, divisor = divisor, dividend
        dividend_degree, divisor_degree = divisor_degree, dividend_degree
    return divisor


_run_euclid = as_kernel(run_euclid)


def euclid(field: Field, first: Symbols, second: Symbols, stop: int) -> list[list[Symbols]]:
    """Return the last remainder of degree at least `stop`, and the one after it.

    Each comes as three trimmed polynomials [r, u, v], with r = u first + v second. `first` must be trimmed, and no
    shorter than `second`.
    """
    state = field.zeros(2, 3, len(first) + LANES)
    state[0, _REMAINDER, : len(first)] = first
    state[0, _U, 0] = 1
    state[1, _REMAINDER, : len(second)] = second
    state[1, _V, 0] = 1
    last = _run_euclid(field.table, state, len(first) - 1, stop)
    return [[trim(row) for row in state[half]] for half in (1 - last, last)]


def are_coprime(field: Field, first: Symbols, second: Symbols) -> bool:
    """Say whether the greatest common divisor of two trimmed polynomials is a constant."""
    return len(gcd(field, first, second)) == 1


def is_irreducible(field: Field, polynomial: Symbols) -> bool:
    """Apply Ben-Or's test: the polynomial shares no factor with z^(q^i) - z for any i up to half its degree."""
    z = field.array([0, 1])
    frobenius = z
    for _ in range((len(polynomial) - 1) // 2):
        frobenius = power_modulo(field, frobenius, field.order, polynomial)
        difference = np.pad(frobenius, (0, len(polynomial) - len(frobenius)))
        difference[:2] = field.subtract(difference[:2], z)
        if not are_coprime(field, polynomial, trim(difference)):
            return False
    return True


def power_modulo(field: Field, base: Symbols, exponent: int, modulus: Symbols) -> Symbols:
    return square_and_multiply(
        base, exponent, lambda one, other: divide(field, convolve(field, one, other), modulus)[1]
    )


def gcd(field: Field, first: Symbols, second: Symbols) -> Symbols:
    """Return the greatest common divisor, up to a constant factor."""
    longer, shorter = sorted((first, second), key=len, reverse=True)
    return euclid(field, longer, shorter, 0)[0][0]


def lowest_terms(field: Field, numerator: Symbols, denominator: Symbols) -> tuple[list[Symbols], Symbols]:
    """Cancel numerator[degree, l] over a monic polynomial, into a polynomial for each l and a monic denominator."""
    entries = [trim(field.array(entry)) for entry in numerator.T]
    common = denominator
    for entry in entries:
        common = gcd(field, common, entry)
    common = field.divide(common, common[-1])
    quotients = [divide(field, entry, common)[0] if len(entry) else entry for entry in entries]
    return quotients, divide(field, denominator, common)[0]


def terms_of(polynomial: Symbols) -> Iterator[tuple[int, int]]:
    """Yield the degree and the coefficient of each term that is not 0."""
    return ((int(degree), int(polynomial[degree])) for degree in np.flatnonzero(polynomial))


def square_free_parts(field: Field, polynomial: Symbols) -> Iterator[tuple[Symbols, int]]:
    """Yield for each multiplicity that occurs the product of the irreducible factors that have it, up to a constant."""
    # The derivative keeps a factor one time less, or in full if the characteristic divides its multiplicity.
    repeated = gcd(field, polynomial, trim(derivative(field, polynomial)))
    remaining = divide(field, polynomial, repeated)[0]
    multiplicity = 1
    while len(remaining) > 1:
        more_often = gcd(field, remaining, repeated)
        if len(more_often) < len(remaining):
            yield divide(field, remaining, more_often)[0], multiplicity
        remaining = more_often
        repeated = divide(field, repeated, more_often)[0]
        multiplicity += 1
    if len(repeated) > 1:  # what is left is a p-th power
        prime = field.characteristic
        root = field.power(repeated[::prime], field.order // prime)
        yield from ((part, prime * count) for part, count in square_free_parts(field, root))
