"""A module's basis, written out as fractions."""

import agc
from agc.geometry.reduction import Reduction


def test_basis_of_a_two_point_code_is_written_out():
    assert agc.code("hermitian:q=3,G=18Q-O").facts()["where"] == "f0 = x\nf1 = y\nf2 = y^2"
    assert agc.code("line:field=16,G=2O+3Q").facts()["where"] == "f0 = (1) / (x^2)"
    code = agc.code("curve:field=13,f=y^2-x^3-4,G=P0+Q")
    assert [len(fraction[1]) for fraction in Reduction(code.curve, code.divisor).fractions()] == [0, 1]
