"""Products of polynomials, and of matrices of them: term by term when short, by fast Fourier transforms when long.

A polynomial is an array of coefficients, lowest degree first. The zero polynomial may be empty. Every method here
multiplies two matrices, since a transform then serves all the products that an entry takes part in. Each returns an
array [row, column, degree] with `length` coefficients for every entry.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from agc.algebra.checking import TRIAL_WIDTH, Draw, Run, in_trial_fields, numpy_convolution, numpy_product
from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add, add_multiple, inverse, mul, scale, unsigned
from agc.kernels.buffers import writable
from agc.kernels.jit import checked_kernel, helper
from agc.support.arrays import FieldTable, Symbols

# [row][column] is a polynomial.
Matrix: TypeAlias = Sequence[Sequence[Symbols]]

# The length of the shorter factor from which a transform is quicker, by the field's characteristic.
TRANSFORM_FROM = {"binary": 384, "odd": 96}

# With digits below this, the sums in a complex transform are small enough to round to the exact integers.
_DIGIT_LIMIT = 256


def trim(polynomial: Symbols) -> Symbols:
    """Return a view without the leading zeros, so that its length less 1 is the degree."""
    if len(polynomial) and polynomial[-1]:
        return polynomial
    degree = np.flatnonzero(polynomial).max(initial=-1)
    return polynomial[: degree + 1]


def convolve(field: Field, left: Symbols, right: Symbols) -> Symbols:
    """Return the product, with len(left) + len(right) - 1 coefficients. An empty factor counts as [0]."""
    return _multiply(field, [[left]], [[right]])[0, 0]


def matrix_product(field: Field, left: Matrix, right: Matrix) -> list[list[Symbols]]:
    """Return left @ right, with every entry trimmed."""
    return [[trim(entry) for entry in row] for row in _multiply(field, left, right)]


def transform_threshold(field: Field) -> int:
    """Return the length of the shorter factor from which products in this field use a transform."""
    return TRANSFORM_FROM["binary" if field.binary else "odd"]


def _multiply(field: Field, left: Matrix, right: Matrix) -> Symbols:
    """Return left @ right, by the quickest method."""
    left_length = _longest_entry(left)
    right_length = _longest_entry(right)
    length = left_length + right_length - 1
    if min(left_length, right_length) < transform_threshold(field):
        return _term_by_term(field, left, right, length)
    if not field.binary:
        return _by_complex_fft(field, left, right, length)
    if length <= field.order:
        return _by_additive_fft(field, left, right, length)
    return _by_halves(field, left, right, length)


def _longest_entry(matrix: Matrix) -> int:
    """Return the number of coefficients of the longest entry, but at least 1."""
    return max(1, *(len(entry) for row in matrix for entry in row))


def _term_by_term(field: Field, left: Matrix, right: Matrix, length: int) -> Symbols:
    result = field.zeros(len(left), len(right[0]), length)
    for i, j, k in itertools.product(range(len(left)), range(len(right[0])), range(len(right))):
        # The vectors run along the longer factor.
        short, long = sorted((left[i][k], right[k][j]), key=len)
        _add_product(field.table, result[i, j], writable(short), writable(long))
    return result


@in_trial_fields
def _convolves_rightly(run: Run, field: Field, draw: Draw) -> bool:
    short, long, total = draw(20), draw(TRIAL_WIDTH), draw(TRIAL_WIDTH + 19)
    expected = field.add(total, numpy_convolution(field, short, long))
    run(field.table, total, short, long)
    return np.array_equal(total, expected)


@checked_kernel(_convolves_rightly)
def _add_product(table: FieldTable, total: Symbols, short: Symbols, long: Symbols) -> None:
    """Add the product of the polynomials `short` and `long` to `total`."""
    for degree in range(len(short)):
        if short[degree]:
            add_multiple(table, total, degree, short[degree], long, 0, len(long))


def _power_of_two_from(length: int) -> int:
    return 1 << (length - 1).bit_length()


def _by_additive_fft(field: Field, left: Matrix, right: Matrix, length: int) -> Symbols:
    """Multiply by evaluating and interpolating, in a binary field with at least `length` elements."""
    point_count = _power_of_two_from(length)
    entries = [entry for matrix in (left, right) for row in matrix for entry in row]
    factors = field.zeros(point_count, len(entries))
    for column, entry in enumerate(entries):
        factors[: len(entry), column] = entry
    to_values(field, factors)

    products = field.zeros(point_count, len(left) * len(right[0]))
    _multiply_pointwise(field.table, factors, len(left), len(right), products)

    to_coefficients(field, products)
    return np.ascontiguousarray(products[:length].T).reshape(len(left), -1, length)


@in_trial_fields
def _multiplies_rightly(run: Run, field: Field, draw: Draw) -> bool:
    factors, products = draw(20, 8), draw(20, 4)
    run(field.table, factors, 2, 2, products)
    expected = [numpy_product(field, left, right).reshape(-1) for left, right in factors.reshape(-1, 2, 2, 2)]
    return np.array_equal(products, expected)


@checked_kernel(_multiplies_rightly)
def _multiply_pointwise(table: FieldTable, factors: Symbols, rows: int, inner: int, products: Symbols) -> None:
    """Compute one product of small matrices at each point.

    factors[point] holds a `rows` x `inner` matrix and then the right-hand one, and products[point] receives their
    product. All three are flattened by rows.
    """
    columns = products.shape[1] // rows
    right_at = rows * inner
    for point in range(len(factors)):
        for i in range(rows):
            for j in range(columns):
                total = 0
                for k in range(inner):
                    left = factors[point, i * inner + k]
                    right = factors[point, right_at + k * columns + j]
                    total = add(table, total, mul(table, left, right))
                products[point, i * columns + j] = total


def _by_halves(field: Field, left: Matrix, right: Matrix, length: int) -> Symbols:
    """Multiply by splitting the longer factor into low + z^half high, in a binary field with too few points."""
    left_length = _longest_entry(left)
    right_length = _longest_entry(right)
    half = max(left_length, right_length) // 2
    result = field.zeros(len(left), len(right[0]), length)
    for degrees in (slice(0, half), slice(half, None)):
        if right_length > left_length:
            part = _multiply(field, left, _coefficients_in(degrees, right))
        else:
            part = _multiply(field, _coefficients_in(degrees, left), right)
        result[..., degrees.start : degrees.start + part.shape[2]] ^= part
    return result


def _coefficients_in(degrees: slice, matrix: Matrix) -> Matrix:
    return [[entry[degrees] for entry in row] for row in matrix]


def _by_complex_fft(field: Field, left: Matrix, right: Matrix, length: int) -> Symbols:
    """Multiply over the integers, in floating point, and reduce afterwards. The field is odd.

    Each symbol is split into small digits, which makes a polynomial an array [place, degree]. A product is then a
    convolution along both axes.
    """
    prime = field.characteristic
    if prime < _DIGIT_LIMIT:
        base = prime
        digit_count = field.spec.degree
    else:  # a prime field, since p^2 is too large
        base = _DIGIT_LIMIT
        digit_count = 2
    product_places = np.arange(2 * digit_count - 1)
    shape = (len(product_places), _power_of_two_from(length))

    def spectrum(polynomial: Symbols) -> NDArray[np.complex128]:
        digits = polynomial.astype(np.int64) // base ** np.arange(digit_count)[:, None] % base
        return np.fft.rfft2(digits, shape)

    # A 1 in place i of a product stands for a^i, or in a prime field for base^i. Column i has its base-p digits.
    place_symbols = field.primitive_power(product_places) if field.spec.degree > 1 else base**product_places % prime
    prime_powers = prime ** np.arange(field.spec.degree)
    place_digits = place_symbols.astype(np.int64) // prime_powers[:, None] % prime

    left_spectra = [[spectrum(entry) for entry in row] for row in left]
    right_spectra = [[spectrum(entry) for entry in row] for row in right]
    result = field.zeros(len(left), len(right[0]), length)
    for i, j in np.ndindex(result.shape[:2]):
        total = np.sum([left_spectra[i][k] * right_spectra[k][j] for k in range(len(right))], axis=0)
        sums_by_place = np.rint(np.fft.irfft2(total, shape)[:, :length]).astype(np.int64) % prime
        symbol_digits = place_digits @ sums_by_place % prime
        result[i, j] = prime_powers @ symbol_digits
    return result


# The additive transform of Gao and Mateer, "Additive Fast Fourier Transforms over Finite Fields".
#
# It takes the coefficients of a polynomial f over GF(2^m) to its values at the symbols 0, 1, ..., 2^l - 1. Those are
# the span of a basis, whose first element we call b. One level of the transform halves the problem:
#
# 1. Twist: g(x) = f(b x). Now g is wanted on a span that holds 1, so its points come in pairs x and x + 1.
# 2. Expand: g(x) = g0(x^2 + x) + x g1(x^2 + x). Both points of a pair have the same x^2 + x.
# 3. Evaluate g0 and g1 at those 2^(l - 1) values of x^2 + x, which are a span again.
# 4. Butterfly: g(x) = g0 + x g1, and g(x + 1) = g(x) + g1.
#
# There is no recursion. Expanding leaves the coefficients of g0 and g1 interleaved, just like two columns of a matrix,
# and all subproblems of a level share their constants. So `data` is a matrix flattened by rows, with a column for each
# polynomial, and each level reads it as having half the rows and twice the columns. Every step then acts on whole rows,
# which are contiguous.


class _Levels(NamedTuple):
    """The constants of a transform of one size."""

    twists: Symbols  # [level] = its b
    pair_points: Symbols  # [pairs + i] = the x of the i-th pair, in the level that has that many pairs


def to_values(field: Field, columns: Symbols) -> None:
    """Replace each column of coefficients, lowest degree first, by the values at the symbols 0, 1, ...

    The field is binary, `columns` is contiguous, and its number of rows is a power of 2 up to the size of the field.
    """
    _forward(field.table, columns.reshape(-1), _levels(field, len(columns)))


def to_coefficients(field: Field, columns: Symbols) -> None:
    """Undo `to_values`, in place too."""
    _backward(field.table, columns.reshape(-1), _levels(field, len(columns)))


@cache
def _levels(field: Field, size: int) -> _Levels:
    level_count = size.bit_length() - 1
    twists = field.zeros(level_count)
    pair_points = field.zeros(size)
    basis = field.array(1 << np.arange(level_count))
    for level in range(level_count):
        twists[level] = basis[0]
        # Twisted, the basis is 1 and these. Their span holds one point of each pair.
        others = field.divide(basis[1:], basis[0])
        span = field.zeros(1)
        for element in others:
            span = np.concatenate([span, span ^ element])
        pair_points[len(span) : 2 * len(span)] = span
        # x^2 + x is linear and takes 1 to 0, so it takes the others to the basis of the next level.
        basis = field.mul(others, others) ^ others
    return _Levels(twists, pair_points)


def _transforms_rightly(run: Run, field: Field, draw: Draw, is_forward: bool) -> bool:
    """Try 64 rows of 3 columns, so that some levels have runs shorter than a vector, and others longer ones."""
    if not field.binary:
        return True
    coefficients = draw(64, 3)
    values = numpy_product(field, field.vandermonde(np.arange(64), 64).T, coefficients)
    data, expected = (coefficients, values) if is_forward else (values, coefficients)
    run(field.table, data.reshape(-1), _levels(field, 64))
    return np.array_equal(data, expected)


@checked_kernel(in_trial_fields(partial(_transforms_rightly, is_forward=True)))
def _forward(table: FieldTable, data: Symbols, levels: _Levels) -> None:
    level_count = len(levels.twists)

    # Steps 1 and 2, from the whole problem down to constants, each of which is its own value.
    for level in range(level_count):
        width = len(data) >> (level_count - level)
        _twist(table, data, width, levels.twists[level])
        quarter = len(data) >> 2
        while quarter >= width:
            # Divide each run of 4 q coefficients by (x^2 + x)^q, which is x^2q + x^q since q is a power of 2. The
            # remainder takes the run's lower half, and the quotient its upper half.
            for at in range(0, len(data), 4 * quarter):
                _add_run(data, at + 2 * quarter, at + 3 * quarter, quarter)
                _add_run(data, at + quarter, at + 2 * quarter, quarter)
            quarter >>= 1

    # Step 4, from the constants back up.
    for height in range(level_count):
        pairs = 1 << height
        width = len(data) >> (height + 1)
        for pair in range(pairs):
            g0_at = 2 * pair * width
            g1_at = g0_at + width
            add_multiple(table, data, g0_at, levels.pair_points[pairs + pair], data, g1_at, width)
            _add_run(data, g1_at, g0_at, width)


@checked_kernel(in_trial_fields(partial(_transforms_rightly, is_forward=False)))
def _backward(table: FieldTable, data: Symbols, levels: _Levels) -> None:
    """Take the steps of `_forward` in reverse. In characteristic 2, adding undoes itself."""
    level_count = len(levels.twists)

    # Undo step 4.
    for height in range(level_count - 1, -1, -1):
        pairs = 1 << height
        width = len(data) >> (height + 1)
        for pair in range(pairs):
            g0_at = 2 * pair * width
            g1_at = g0_at + width
            _add_run(data, g1_at, g0_at, width)
            add_multiple(table, data, g0_at, levels.pair_points[pairs + pair], data, g1_at, width)

    # Undo steps 2 and 1.
    for level in range(level_count - 1, -1, -1):
        width = len(data) >> (level_count - level)
        quarter = width
        while 4 * quarter <= len(data):
            for at in range(0, len(data), 4 * quarter):
                _add_run(data, at + quarter, at + 2 * quarter, quarter)
                _add_run(data, at + 2 * quarter, at + 3 * quarter, quarter)
            quarter <<= 1
        _twist(table, data, width, inverse(table, levels.twists[level]))


@helper
def _add_run(data: Symbols, at: int, start: int, count: int) -> None:
    """Add `count` symbols of data[start:] to data[at:]."""
    for i in range(count):
        data[unsigned(at + i)] ^= data[unsigned(start + i)]


@helper
def _twist(table: FieldTable, data: Symbols, width: int, factor: int) -> None:
    """Turn f(x) into f(factor x), by multiplying row i, of `width` symbols, by factor^i."""
    power = factor
    if factor != 1:
        for at in range(width, len(data), width):
            scale(table, data, at, power, width)
            power = mul(table, power, factor)
