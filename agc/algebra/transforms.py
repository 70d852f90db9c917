"""Values of polynomials at many points, and the transposed map, in O(q log q) for a field of q.

Binary fields use the additive transform. Odd fields use the discrete Fourier transform of length
q - 1, which Bluestein's identity turns into one product of polynomials.
"""

from __future__ import annotations

import numpy as np

from agc.algebra.additive_fft import to_coefficients, to_values
from agc.algebra.convolution import convolve
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import multiply
from agc.support.arrays import Symbols


def _fourier(field: Field, sequence: Symbols, count: int) -> Symbols:
    """sum_j sequence[j] a^(i j) for i < count, using i j = C(i + j, 2) - C(i, 2) - C(j, 2)."""
    length = len(sequence)
    steps = np.arange(length + count - 1)
    chirp = field.primitive_power(steps * (steps - 1) // 2)
    sums = convolve(field, field.divide(sequence, chirp[:length])[::-1], chirp)
    return field.divide(sums[length - 1 : length - 1 + count], chirp[:count])


def evaluate(field: Field, polynomials: Symbols, points: Symbols) -> Symbols:
    """[i, j] = polynomial i at point j."""
    count, length = polynomials.shape
    if length > field.order:  # z^q = z on the field
        folded = polynomials[:, : field.order].copy()
        for degree in range(field.order, length):
            low = (degree - 1) % field.units + 1
            folded[:, low] = field.add(folded[:, low], polynomials[:, degree])
        return evaluate(field, folded, points)
    values = field.zeros(field.order, count)
    if field.binary:
        values[:length] = polynomials.T
        to_values(field, values)
    else:
        values[0] = polynomials[:, 0]
        for column, polynomial in enumerate(polynomials):
            values[field.exp, column] = _fourier(field, polynomial, field.units)
    return np.ascontiguousarray(values.take(points, axis=0).T)


def power_sums(field: Field, weights: Symbols, points: Symbols, count: int) -> Symbols:
    """[w, i] = sum_j weights[w, j] points[j]^i, for distinct points and i < count < q."""
    spread = field.zeros(field.order, len(weights))
    spread[points] = weights.T
    if field.binary:
        # The i-th sum is the coefficient of z^(q - 1 - i) in the polynomial with these values.
        to_coefficients(field, spread)
        return np.ascontiguousarray(spread[::-1][:count].T)
    sums = np.array([_fourier(field, column[field.exp], count) for column in spread.T])
    sums[:, 0] = multiply(field, field.zeros(1, field.order) + 1, spread)[0]
    return sums
