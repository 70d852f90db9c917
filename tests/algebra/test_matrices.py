"""Products, row reduction and transposing, against galois and numpy."""

import numpy as np
import pytest
from algebra.oracles import FIELD_SIZES, galois_product

from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.algebra.matrices import multiply, row_reduce, transpose


@pytest.mark.parametrize("field_size", FIELD_SIZES)
def test_product_agrees_with_galois(field_size):
    field = field_of(field_spec(field_size))
    galois_field = field.spec.galois()
    rng = np.random.default_rng(field_size)
    for rows, inner, width in [(1, 1, 1), (3, 5, 31), (4, 16, 32), (9, 40, 97)]:
        left, right = (field.array(rng.integers(0, field_size, shape)) for shape in ((rows, inner), (inner, width)))
        left[0, 0] = right[0, 0] = field_size - 1
        assert (multiply(field, left, right) == galois_product(galois_field(left), galois_field(right))).all()


@pytest.mark.parametrize("field_size", [16, 27, 929])
def test_row_reduction_agrees_with_galois(field_size):
    galois_field = field_spec(field_size).galois()
    matrix = galois_product(galois_field.Random((12, 7), seed=1), galois_field.Random((7, 50), seed=2))
    field = field_of(field_spec(field_size))
    assert (row_reduce(field, field.array(matrix))[0] == matrix.row_reduce()).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 40), (16, 16), (17, 100), (131, 47)])
def test_transpose(shape, dtype):
    matrix = np.random.default_rng(0).integers(0, 256, shape).astype(dtype)
    assert (transpose(matrix) == matrix.T).all()
