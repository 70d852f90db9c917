"""The vector routines of odd fields, against arithmetic on polynomials in plain Python."""

import pickle

import numpy as np
import pytest

from agc.algebra.field_arithmetic import Field, field_of
from agc.algebra.fields import field_spec
from agc.kernels import loading, odd_lanes
from agc.kernels.arithmetic import HAS_SHUFFLE, combine
from agc.kernels.jit import as_kernel

_combine = as_kernel(combine)

# Each number of pieces, with one digit and with two, and the fields whose sums and quotients come nearest to a limit.
FIELD_SIZES = [3, 13, 9, 25, 81, 169, 125, 243, 729, 13**4, 7**5, 3**10, 5**6, 37**3, 251**2, 17, 65521]
COUNT = 101  # three vectors and a part of one


def check(field):
    rng = np.random.default_rng(field.order)
    for scalar in (0, 1, field.units, field.units // 2, field.units // 2 + 1, *rng.integers(field.order, size=3)):
        base, source = field.array(rng.integers(field.order, size=(2, COUNT)))
        base[:2] = source[1:3] = field.units
        out = np.full(COUNT + 2, 7, field.dtype)
        _combine(field.table, out, 1, base, 0, int(scalar), source, 0, COUNT)
        products = [field.spec.mul(int(scalar), symbol) for symbol in source.tolist()]
        assert out.tolist() == [7, *map(field.spec.add, base.tolist(), products), 7]


def is_loaded(field):
    return bool(odd_lanes._addresses[odd_lanes.Pieces(field.characteristic, field.spec.degree).routine])


@pytest.mark.parametrize("field_size", FIELD_SIZES)
def test_vectors_agree_with_plain_arithmetic(field_size):
    field = field_of(field_spec(field_size))
    check(field)
    assert is_loaded(field) == HAS_SHUFFLE


def test_x_need_not_be_the_primitive_element():
    check(field_of(field_spec(9, polynomial=10, primitive_element=4)))  # x^2 + 1


def test_a_number_that_is_no_symbol_spoils_no_other_lane():
    field = field_of(field_spec(81))
    source = field.array([65535, 5] * 32)
    out = field.zeros(64)
    _combine(field.table, out, 0, source, 0, 1, source, 0, 64)
    assert (out[1::2] == 7).all()  # (x + 2) + (x + 2) = 2 x + 1


def test_the_portable_twin_serves_if_a_routine_cannot_be_loaded(monkeypatch):
    def broken(*arguments):
        raise AttributeError("renamed in a later version")

    spec = field_spec(81)
    check(field_of(spec))  # so that the kernel itself is loaded
    number = odd_lanes.Pieces(3, 4).routine
    monkeypatch.delenv("AGC_DEBUG")
    monkeypatch.setattr(loading, "address", broken)
    address, odd_lanes._addresses[number] = odd_lanes._addresses[number], None
    try:
        field = Field(spec)
        check(field)
        assert not is_loaded(field)
    finally:
        odd_lanes._addresses[number] = address


def test_a_pickled_field_is_built_anew_where_it_is_read():
    field = field_of(field_spec(81))
    assert pickle.loads(pickle.dumps(field)) is field
