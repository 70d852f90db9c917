"""The half-GCD, against plain Euclid."""

import numpy as np
import pytest

from agc.algebra.convolution import convolve, trim
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.algebra.polynomials import euclid
from agc.decoders.key_equation import hgcd


@pytest.mark.parametrize("field_size", [2, 3, 16, 929])
def test_half_gcd_agrees_with_euclid_on_quotients_of_any_degree(field_size, monkeypatch):
    monkeypatch.setattr(hgcd, "RECURSE_FROM", 1)
    field, rng = field_of(field_spec(field_size)), np.random.default_rng(field_size)
    for _ in range(40):
        first, second = field.array([1]), field.zeros(0)
        for degree in rng.choice([1, 1, 2, 3, 9], rng.integers(1, 14)):
            product = convolve(field, field.array([*rng.integers(0, field_size, degree), 1]), first)
            product[: len(second)] = field.add(product[: len(second)], second)
            first, second = trim(product), first
        expected = [[entry.tolist() for entry in row[1:]] for row in euclid(field, first, second, len(first) // 2)]
        assert [[entry.tolist() for entry in row] for row in hgcd.half_gcd(field, first, second)] == expected
