"""The kernels against galois, and the vector code against its portable twin."""

import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

from agc.algebra import convolution, transforms
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import CONWAY, field_spec
from agc.algebra.matrices import multiply, row_reduce, transpose
from agc.algebra.polynomials import divide

ORDERS = [2, 16, 256, 512, 65536, 3, 929, 65521, 27, 9, 3721, 32761, 63001]


def galois_product(left, right):
    return np.add.reduce(left[:, :, None] * right, axis=1)


@pytest.mark.parametrize("order", ORDERS)
def test_product_agrees_with_galois(order):
    field, gf, rng = field_of(field_spec(order)), field_spec(order).galois(), np.random.default_rng(order)
    for rows, inner, width in [(1, 1, 1), (3, 5, 31), (4, 16, 32), (9, 40, 97)]:
        left, right = (field.array(rng.integers(0, order, shape)) for shape in ((rows, inner), (inner, width)))
        left[0, 0] = right[0, 0] = order - 1
        assert (multiply(field, left, right) == galois_product(gf(left), gf(right))).all()


@pytest.mark.parametrize("order", [16, 27, 929])
def test_row_reduction_agrees_with_galois(order):
    gf = field_spec(order).galois()
    matrix = galois_product(gf.Random((12, 7), seed=1), gf.Random((7, 50), seed=2))
    field = field_of(field_spec(order))
    assert (row_reduce(field, field.array(matrix))[0] == matrix.row_reduce()).all()


@pytest.mark.parametrize("order", ORDERS)
def test_transforms_agree_with_the_sums_that_define_them(order):
    field, gf, rng = field_of(field_spec(order)), field_spec(order).galois(), np.random.default_rng(order)
    points = field.array(np.append(0, rng.permutation(order - 1)[:40] + 1))
    count = min(order - 1, 25)
    powers = gf(points) ** np.arange(30)[:, None]
    polynomials, weights = (field.array(rng.integers(0, order, (2, size))) for size in (30, len(points)))
    assert (transforms.evaluate(field, polynomials, points) == galois_product(gf(polynomials), powers)).all()
    assert (transforms.power_sums(field, weights, points, count) == galois_product(gf(weights), powers[:count].T)).all()


@pytest.mark.parametrize("order", ORDERS)
def test_fast_multiplication_and_division_agree_with_the_schoolbook(order, monkeypatch):
    field, rng = field_of(field_spec(order)), np.random.default_rng(order)
    pairs = [[field.array(rng.integers(1, order, size)) for size in sizes] for sizes in ((90, 40), (95, 3), (64, 33))]
    expected = [(convolution.convolve(field, *pair), *divide(field, *pair)) for pair in pairs]
    for kind in convolution.TRANSFORM_FROM:
        monkeypatch.setitem(convolution.TRANSFORM_FROM, kind, 2)
    for pair, results in zip(pairs, expected):
        fast = (convolution.convolve(field, *pair), *divide(field, *pair))
        assert [result.tolist() for result in fast] == [result.tolist() for result in results]


def test_long_product_of_the_largest_symbols_is_exact():
    """(p - 1)^2 = 1, so each coefficient counts its terms. This is the worst case for floating point."""
    field = field_of(field_spec(65521))
    ones = field.zeros(65536) + 65520
    counts = np.minimum(np.arange(1, 131072), np.arange(131071, 0, -1))
    assert (convolution.convolve(field, ones, ones) == counts % 65521).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("shape", [(1, 40), (16, 16), (17, 100), (131, 47)])
def test_transpose(shape, dtype):
    matrix = np.random.default_rng(0).integers(0, 256, shape).astype(dtype)
    assert (transpose(matrix) == matrix.T).all()


def test_default_polynomials_are_those_of_galois():
    field_spec(2).galois()
    import galois

    orders = [p**m for p in galois.primes(256) for m in range(2, 17) if p**m <= 65536]
    assert sorted(orders) == sorted(CONWAY)
    for spec in map(field_spec, orders):
        if spec.characteristic < 12:  # galois makes a class for every prime
            assert spec.polynomial == int(galois.conway_poly(spec.characteristic, spec.degree))
        assert field_spec(spec.order, spec.polynomial) == spec  # which checks that it is primitive
    matlab = [0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443, 0x8003, 0x1100B]
    assert [field_spec(1 << m, matlab=True).polynomial for m in range(2, 17)] == matlab
    assert field_spec(64).galois() is galois.GF(64)


@pytest.mark.parametrize(
    ("environment", "instruction"),
    [({"AGC_PORTABLE": "1"}, "None"), ({"NUMBA_ENABLE_AVX": "0"}, "llvm")],
    ids=["portable", "narrow"],
)
def test_other_instruction_sets_give_the_same_words(environment, instruction):
    command = [sys.executable, ROOT / "tests" / "kernels" / "instruction_sets.py"]
    usual, other = (
        subprocess.run(command, env=os.environ | extra, capture_output=True, text=True, check=True).stdout.split()
        for extra in ({}, environment)
    )
    assert other[1:] == usual[1:]
    assert other[0].startswith(instruction) or usual[0] == "None"
    assert "avx2" not in other[0]
