"""Division, Euclid's algorithm and other work on polynomials (lowest degree first)."""

from __future__ import annotations

import numpy as np

from agc.algebra.convolution import TRANSFORM_FROM, convolve, trim
from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add_multiple, add_padded, cancelling, leading, negate
from agc.kernels.buffers import LANES
from agc.kernels.jit import as_kernel, helper, kernel
from agc.support.arrays import FieldTable, Symbols


@kernel
def _long_division(field: FieldTable, dividend: Symbols, divisor: Symbols) -> None:
    """In place: the remainder, then the quotient."""
    degree = len(divisor) - 1
    for top in range(len(dividend) - 1, degree - 1, -1):
        factor = cancelling(field, dividend[top], divisor[degree])
        add_multiple(field, dividend, top - degree, factor, divisor, 0, degree)
        dividend[top] = negate(field, factor)


def series_inverse(field: Field, series: Symbols, count: int) -> Symbols:
    """1 / series mod z^count, by Newton's iteration."""
    result = field.inverse(series[:1])
    while (known := len(result)) < count:
        excess = np.pad(convolve(field, series[: 2 * known], result), (0, known))[known : 2 * known]
        result = np.concatenate([result, field.negate(convolve(field, excess, result)[:known])])
    return result[:count]


def divide(
    field: Field, dividend: Symbols, divisor: Symbols, reciprocal: Symbols | None = None
) -> tuple[Symbols, Symbols]:
    """Quotient and remainder. `reciprocal` is the series inverse of the reversed divisor, if at hand."""
    degree = len(divisor) - 1
    count = len(dividend) - degree
    if min(count, degree) < 8 * TRANSFORM_FROM["binary" if field.binary else "odd"]:
        work = dividend.copy()
        _long_division(field.table, work, divisor.copy())
        return work[degree:], trim(work[:degree])
    if reciprocal is None:
        reciprocal = series_inverse(field, divisor[::-1], count)
    quotient = convolve(field, dividend[degree:][::-1], reciprocal[:count])[:count][::-1].copy()
    low_part = convolve(field, quotient[:degree], divisor[:degree])[:degree]
    return quotient, trim(field.subtract(dividend[:degree], low_part))


@kernel
def _from_roots(field: FieldTable, roots: Symbols, before: Symbols, after: Symbols) -> None:
    """Highest degree first, so that multiplying by z moves nothing."""
    after[0] = 1
    for count in range(len(roots)):
        for i in range(count + 1):
            before[i] = after[i]
        add_multiple(field, after, 1, negate(field, roots[count]), before, 0, count + 1)


def from_roots(field: Field, roots: Symbols) -> Symbols:
    """The product of z - root, by a product tree."""
    if len(roots) > 256:
        half = len(roots) // 2
        return convolve(field, from_roots(field, roots[:half]), from_roots(field, roots[half:]))
    before, after = field.zeros(2, len(roots) + 1)
    _from_roots(field.table, roots.copy(), before, after)
    return after[::-1].copy()


def derivative(field: Field, polynomial: Symbols) -> Symbols:
    return field.mul(polynomial[1:], np.arange(1, len(polynomial)) % field.characteristic)


@helper
def run_euclid(field: FieldTable, state: Symbols, top: int, stop: int) -> int:
    """Divide until a remainder has degree below `stop`, and say which half of `state` holds that one.

    state[0] and state[1] each hold a remainder of degree at most `top`, and under it cofactors that
    undergo the same steps. A row has room for `top` + 1 coefficients and a vector more.
    """
    old, new = 0, 1
    old_degree, new_degree = leading(state[0, 0], top), leading(state[1, 0], top)
    while new_degree >= stop:
        cofactor_length = top - old_degree + 1
        while old_degree >= new_degree:
            shift = old_degree - new_degree
            factor = cancelling(field, state[old, 0, old_degree], state[new, 0, new_degree])
            for part in range(state.shape[1]):
                length = cofactor_length if part else new_degree + 1
                add_padded(field, state[old, part], shift, factor, state[new, part], 0, length)
            old_degree = leading(state[old, 0], old_degree)
        old, new, old_degree, new_degree = new, old, new_degree, old_degree
    return new


_euclid = as_kernel(run_euclid)


def euclid(field: Field, first: Symbols, second: Symbols, stop: int) -> list[list[Symbols]]:
    """The two remainders whose degrees straddle `stop`, each as [r, u, v] with r = u first + v second.

    `first` is trimmed and no shorter than `second`.
    """
    state = field.zeros(2, 3, len(first) + LANES)
    state[0, 0, : len(first)], state[1, 0, : len(second)] = first, second
    state[0, 1, 0] = state[1, 2, 0] = 1
    last = _euclid(field.table, state, len(first) - 1, stop)
    return [[trim(part) for part in state[half]] for half in (1 - last, last)]


def are_coprime(field: Field, first: Symbols, second: Symbols) -> bool:
    return len(euclid(field, first, second, 0)[0][0]) == 1
