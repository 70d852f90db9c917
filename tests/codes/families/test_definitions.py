"""Reed-Solomon, BCH, Goppa and Justesen codes are what their definitions say."""

import numpy as np
import pytest
from helpers import all_codewords

import agc
from agc.algebra.fields import field_spec


@pytest.mark.parametrize("name", ["goppa:m=3,g=z^2+z+1", "goppa:m=5,n=29,deg=3,seed=7", "goppa:m=3,field=3,g=z^2+az"])
def test_goppa_words_satisfy_the_definition(name):
    """sum_i c_i (g(z) - g(x_i)) / ((z - x_i) g(x_i)) = 0, coefficient by coefficient, in galois arithmetic."""
    code = agc.code(name)
    galois_field = code.extension.galois()
    g = galois_field(code.g)
    values = np.add.reduce(g[:, None] * galois_field.elements ** np.arange(len(g))[:, None])
    support = galois_field.elements[values != 0][: code.n]
    words = galois_field(code.matrix("generator")) / values[support]
    for degree in range(len(g) - 1):
        quotient = np.add.reduce(g[degree + 1 :, None] * support ** np.arange(len(g) - 1 - degree)[:, None])
        assert not np.add.reduce(words * quotient, axis=1).any()
    assert code.k >= code.n - galois_field.degree * (len(g) - 1)


def test_seeded_goppa_polynomial_is_irreducible_and_never_changes():
    code = agc.code("goppa:m=5,deg=4,seed=7")
    galois_field = code.extension.galois()
    import galois

    assert galois.Poly(galois_field(code.g[::-1])).is_irreducible()
    assert code.g.tolist() == [10, 0, 25, 8, 1]
    assert agc.code("goppa:m=12,n=3488,deg=64").g[:6].tolist() == [2712, 397, 2023, 3907, 2113, 1112]


@pytest.mark.parametrize(
    ("name", "exponents"),
    [("bch:n=26,t=2,field=3,fcr=0", range(4)), ("rs:n=20,k=14,field=49,fcr=3,step=5", range(15, 45, 5))],
)
def test_cyclic_words_have_their_roots(name, exponents):
    code = agc.code(name)
    galois_field = code.extension.galois()
    for exponent in exponents:
        powers = galois_field.primitive_element ** (exponent * np.arange(code.n)[::-1])
        assert not np.add.reduce(galois_field(code.matrix("generator")) * powers, axis=1).any()


def test_justesen_words_and_distance():
    code = agc.code("justesen:m=3,k=3")
    words = all_codewords(code)
    halves = words.reshape(len(words), 7, 2, 3) @ [4, 2, 1]
    galois_field = field_spec(8).galois()
    assert (
        galois_field(halves[:, :, 1]) == galois_field(halves[:, :, 0]) * galois_field.primitive_element ** np.arange(7)
    ).all()
    assert not agc.code("rs:n=7,k=3").decode(halves[:, :, 0]).errors.any()
    weights = words.reshape(len(words), 7, 6).sum(axis=2)
    inner = sorted(min(weight for weight in block if weight) for block in weights.T)
    assert code.distance_bound == sum(inner[:5]) <= weights.sum(axis=1)[1:].min()


def test_miscorrection_chance():
    """A Hamming code is perfect. For RS(255, 223) the figure is McEliece and Swanson's 2.6e-14."""
    assert agc.code("bch:n=15,k=11").log10_miscorrection == pytest.approx(0, abs=1e-9)
    assert 10 ** agc.code("rs:n=255,k=223").log10_miscorrection == pytest.approx(2.6e-14, rel=0.02)
