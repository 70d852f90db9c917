import numpy as np
import pytest
from helpers import all_codewords

import agc


@pytest.mark.parametrize(
    ("keys", "g", "same_code", "distance"),
    [
        ("m=4", "z^3", "z^4", 5),
        ("m=5", "z^3(z+1)", "z^4(z+1)^2", 7),
        ("m=5", "(z+a)^2(z+1)^3z", "(z+a)^2(z+1)^4z^2", 9),
        ("m=3,field=3", "z^2(z+1)", "z^3(z+1)", 5),
        ("m=3,field=3", "z^5(z+a)^3", "z^6(z+a)^3", 10),
        ("m=2,field=4", "z^3(z+1)", "z^4(z+1)", 6),
    ],
)
def test_polynomials_of_one_code_have_one_distance(keys, g, same_code, distance):
    code, other = (agc.code(f"goppa:{keys},g={polynomial}") for polynomial in (g, same_code))
    assert (code.matrix("generator") == other.matrix("generator")).all()
    assert code.distance_bound == other.distance_bound == distance
    if code.field_spec.order**code.k < 1 << 17:
        assert np.count_nonzero(all_codewords(code)[1:], axis=1).min() >= distance
