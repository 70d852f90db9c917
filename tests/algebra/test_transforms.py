"""Evaluation and power sums, against galois."""

import numpy as np
import pytest
from algebra.oracles import FIELD_SIZES, galois_product

from agc.algebra import transforms
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec


@pytest.mark.parametrize("field_size", FIELD_SIZES)
def test_transforms_agree_with_the_sums_that_define_them(field_size):
    field = field_of(field_spec(field_size))
    galois_field = field.spec.galois()
    rng = np.random.default_rng(field_size)
    points = field.array(np.append(0, rng.permutation(field_size - 1)[:40] + 1))
    count = min(field_size - 1, 25)
    powers = galois_field(points) ** np.arange(30)[:, None]
    polynomials, weights = (field.array(rng.integers(0, field_size, (2, size))) for size in (30, len(points)))
    assert (transforms.evaluate(field, polynomials, points) == galois_product(galois_field(polynomials), powers)).all()
    assert (
        transforms.power_sums(field, weights, points, count) == galois_product(galois_field(weights), powers[:count].T)
    ).all()
