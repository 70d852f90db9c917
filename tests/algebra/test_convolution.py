"""The methods for long polynomials, against those for short ones."""

import numpy as np
import pytest
from algebra.oracles import FIELD_SIZES

from agc.algebra import convolution
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.algebra.polynomials import divide


@pytest.mark.parametrize("field_size", FIELD_SIZES)
def test_fast_multiplication_and_division_agree_with_the_schoolbook(field_size, monkeypatch):
    field = field_of(field_spec(field_size))
    rng = np.random.default_rng(field_size)
    pairs = [
        [field.array(rng.integers(1, field_size, size)) for size in sizes] for sizes in ((90, 40), (95, 3), (64, 33))
    ]
    expected = [(convolution.convolve(field, *pair), *divide(field, *pair)) for pair in pairs]
    for characteristic in convolution.TRANSFORM_FROM:
        monkeypatch.setitem(convolution.TRANSFORM_FROM, characteristic, 2)
    for pair, results in zip(pairs, expected):
        fast = (convolution.convolve(field, *pair), *divide(field, *pair))
        assert [result.tolist() for result in fast] == [result.tolist() for result in results]


def test_long_product_of_the_largest_symbols_is_exact():
    """(p - 1)^2 = 1, so each coefficient counts its terms. This is the worst case for floating point."""
    field = field_of(field_spec(65521))
    ones = field.zeros(65536) + 65520
    counts = np.minimum(np.arange(1, 131072), np.arange(131071, 0, -1))
    assert (convolution.convolve(field, ones, ones) == counts % 65521).all()
