"""The Klein quartic and its two base points."""

import pytest

import agc


@pytest.mark.parametrize("divisor", ["19Q2-Q1", "4O+3Q1+2Q2", "9Q1", "-3Q2+2P5+11Q1"])
def test_klein_code_does_not_depend_on_the_base_point(divisor):
    first, second = (agc.code(f"klein:G={divisor},base={base}") for base in ("Q1", "Q2"))
    assert (first.matrix("generator") == second.matrix("generator")).all()
    assert agc.code(f"klein:G={divisor}").distance_bound == max(first.distance_bound, second.distance_bound)
