"""Values of polynomials at many points, and the transposed map, in O(q log q) for a field of q elements.

Both work on the whole field at once, whichever points are asked for. Binary fields use the additive transform. Odd
fields use the discrete Fourier transform of length q - 1, which Bluestein's identity turns into one product of
polynomials.
"""

from __future__ import annotations

import numpy as np

from agc.algebra.convolution import convolve, to_coefficients, to_values
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply
from agc.support.arrays import Symbols


def evaluate(field: Field, polynomials: Symbols, points: Symbols) -> Symbols:
    """Return, at [i, j], polynomials[i] at points[j]. Each row of `polynomials` has its lowest degree first."""
    if polynomials.shape[1] > field.order:
        polynomials = _fold(field, polynomials)
    count, length = polynomials.shape
    values = field.zeros(field.order, count)  # [symbol, polynomial]
    if field.binary:
        values[:length] = polynomials.T
        to_values(field, values)
    else:
        values[0] = polynomials[:, 0]
        for column, polynomial in enumerate(polynomials):
            values[field.exp, column] = _fourier(field, polynomial, field.units)
    return np.ascontiguousarray(values.take(points, axis=0).T)


def power_sums(field: Field, weights: Symbols, points: Symbols, count: int) -> Symbols:
    """Return, at [w, i], sum_j weights[w, j] points[j]^i, for i < count. The points are distinct, and count < q."""
    by_symbol = field.zeros(field.order, len(weights))  # [symbol, w], with weight 0 where there is no point
    by_symbol[points] = weights.T
    if field.binary:
        # The i-th sum is the coefficient of z^(q - 1 - i) in the polynomial that has the weights as its values.
        to_coefficients(field, by_symbol)
        return np.ascontiguousarray(by_symbol[::-1][:count].T)
    sums = np.array([_fourier(field, column[field.exp], count) for column in by_symbol.T])
    # That left out the point 0, which counts only where i = 0. There the sum is that of all the weights.
    ones = np.ones((1, field.order), field.dtype)
    sums[:, 0] = multiply(field, ones, by_symbol)[0]
    return sums


def _fold(field: Field, polynomials: Symbols) -> Symbols:
    """Return polynomials of degree below q with the same values, since z^q = z at every element."""
    folded = polynomials[:, : field.order].copy()
    for degree in range(field.order, polynomials.shape[1]):
        lower_degree = (degree - 1) % field.units + 1
        folded[:, lower_degree] = field.add(folded[:, lower_degree], polynomials[:, degree])
    return folded


def _fourier(field: Field, sequence: Symbols, count: int) -> Symbols:
    """Return, at [i], sum_j sequence[j] a^(i j), for i < count.

    With chirp[k] = a^(k (k - 1) / 2), we have a^(i j) = chirp[i + j] / (chirp[i] chirp[j]). A sum over j of terms at j
    times terms at i + j is a coefficient of a product, once the first factor is reversed.
    """
    length = len(sequence)
    steps = np.arange(length + count - 1)
    chirp = field.primitive_power(steps * (steps - 1) // 2)
    scaled = field.divide(sequence, chirp[:length])
    sums = convolve(field, scaled[::-1], chirp)[length - 1 : length - 1 + count]
    return field.divide(sums, chirp[:count])
