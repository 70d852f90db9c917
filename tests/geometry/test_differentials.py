"""The differential code is the dual of the evaluation code."""

import pytest

import agc
from agc.algebra.matrices import multiply

DIVISORS = [
    *("hermitian:q=3,G=4P5-2P6+9Q", "hermitian:q=4,m=70", "suzuki:q=8,G=15O+24Q", "klein:G=19Q2-Q1", "gs:q=4,k=123"),
    *("gs:q=2,G=3P2+5O+3Q", "gs:q=3,G=50Q-4P3+2P4", "normtrace:q=2,r=3,G=25Q-3P9", "line:field=16,G=3O+2P4-Q"),
    *("curve:field=13,f=y^2-x^3+x,G=3O+Q", "curve:field=16,f=y^2+xy+x^3+1,G=5P0", "curve:field=7,f=y^3-x^2-1,m=2"),
]


@pytest.mark.parametrize("name", DIVISORS)
def test_differential_code_is_the_dual(name):
    code, dual = agc.code(name), agc.code(f"{name},dual=1")
    assert code.k + dual.k == code.n
    for encoder in dual.encoder_names:
        assert not multiply(code.arithmetic, code.matrix("generator"), dual.matrix("generator", encoder).T).any()
    if 2 * code.genus - 2 < code.divisor.degree < code.n:
        assert code.k == code.divisor.degree + 1 - code.genus  # Riemann-Roch
