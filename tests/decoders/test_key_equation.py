"""Reed-Solomon, BCH, Goppa and Justesen codes."""

import numpy as np
import pytest
from helpers import all_codewords, damage, random_words

import agc
from agc.algebra.convolution import convolve, trim
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import field_spec
from agc.algebra.polynomials import euclid
from agc.decoders.key_equation import hgcd


@pytest.mark.parametrize("order", [2, 3, 16, 929])
def test_half_gcd_agrees_with_euclid_on_quotients_of_any_degree(order, monkeypatch):
    monkeypatch.setattr(hgcd, "RECURSE_FROM", 1)
    field, rng = field_of(field_spec(order)), np.random.default_rng(order)
    for _ in range(40):
        first, second = field.array([1]), field.zeros(0)
        for degree in rng.choice([1, 1, 2, 3, 9], rng.integers(1, 14)):
            product = convolve(field, field.array([*rng.integers(0, order, degree), 1]), first)
            product[: len(second)] = field.add(product[: len(second)], second)
            first, second = trim(product), first
        expected = [[entry.tolist() for entry in row[1:]] for row in euclid(field, first, second, len(first) // 2)]
        assert [[entry.tolist() for entry in row] for row in hgcd.half_gcd(field, first, second)] == expected


@pytest.mark.parametrize(
    "name",
    [
        "rs:n=7,k=3",
        "rs:n=5,k=2,field=8",
        "rs:n=6,k=2,field=7",
        "bch:n=15,k=7",
        "bch:n=12,k=4",
        "bch:n=8,t=1,field=3",
        "goppa:m=4,deg=2",
        "goppa:m=2,field=3,deg=3",
    ],
)
def test_decoders_do_what_brute_force_does_on_arbitrary_words(name, monkeypatch):
    monkeypatch.setattr(hgcd, "RECURSE_FROM", 1)
    code, rng = agc.code(name), np.random.default_rng(0)
    received = code.arithmetic.array(rng.integers(0, code.field_spec.order, (300, code.n)))
    erased = rng.random(received.shape) < rng.random((300, 1)) * 0.4
    codewords = all_codewords(code)
    costs = 2 * ((codewords != received[:, None]) & ~erased[:, None]).sum(axis=2) + erased.sum(axis=1)[:, None]
    decodable = costs.min(axis=1) < code.distance_bound
    assert 0 < decodable.sum() < 300
    for decoder in ("bm", "euclid", "hgcd"):
        words = received.copy()
        assert (code.correct(words, erased, decoder).ok == decodable).all(), decoder
        assert (words == np.where(decodable[:, None], codewords[costs.argmin(axis=1)], received)).all(), decoder


@pytest.mark.parametrize(
    ("name", "erasures"),
    [
        ("rs:n=65535,k=49151", 1001),
        ("rs:n=9000,k=3000,field=65521", 3),
        ("rs:n=6000,k=4500,field=6561", 0),
        ("bch:n=16383,t=300", 11),
        ("goppa:m=13,n=8192,deg=128", 0),
    ],
)
def test_long_codes(name, erasures):
    code, rng = agc.code(name), np.random.default_rng(0)
    sent = random_words(code, 1, rng)
    received, erased = damage(code, sent, (code.distance_bound - 1 - erasures) // 2, erasures, rng)
    for decoder in ("hgcd", "bm", "euclid"):
        words = received.copy()
        assert code.correct(words, erased, decoder).ok[0], decoder
        assert (words == sent).all(), decoder


@pytest.mark.parametrize("name", ["goppa:m=3,g=z^2+z+1", "goppa:m=5,n=29,deg=3,seed=7", "goppa:m=3,field=3,g=z^2+az"])
def test_goppa_words_satisfy_the_definition(name):
    """sum_i c_i (g(z) - g(x_i)) / ((z - x_i) g(x_i)) = 0, coefficient by coefficient, in galois arithmetic."""
    code = agc.code(name)
    gf = code.extension.galois()
    g = gf(code.g)
    values = np.add.reduce(g[:, None] * gf.elements ** np.arange(len(g))[:, None])
    support = gf.elements[values != 0][: code.n]
    words = gf(code.matrix("generator")) / values[support]
    for degree in range(len(g) - 1):
        quotient = np.add.reduce(g[degree + 1 :, None] * support ** np.arange(len(g) - 1 - degree)[:, None])
        assert not np.add.reduce(words * quotient, axis=1).any()
    assert code.k >= code.n - gf.degree * (len(g) - 1)


def test_seeded_goppa_polynomial_is_irreducible_and_never_changes():
    code = agc.code("goppa:m=5,deg=4,seed=7")
    gf = code.extension.galois()
    import galois

    assert galois.Poly(gf(code.g[::-1])).is_irreducible()
    assert code.g.tolist() == [10, 0, 25, 8, 1]
    assert agc.code("goppa:m=12,n=3488,deg=64").g[:6].tolist() == [2712, 397, 2023, 3907, 2113, 1112]


@pytest.mark.parametrize(
    ("name", "exponents"),
    [("bch:n=26,t=2,field=3,fcr=0", range(4)), ("rs:n=20,k=14,field=49,fcr=3,step=5", range(15, 45, 5))],
)
def test_cyclic_words_have_their_roots(name, exponents):
    code = agc.code(name)
    gf = code.extension.galois()
    for exponent in exponents:
        powers = gf.primitive_element ** (exponent * np.arange(code.n)[::-1])
        assert not np.add.reduce(gf(code.matrix("generator")) * powers, axis=1).any()


def test_justesen_words_and_distance():
    code = agc.code("justesen:m=3,k=3")
    words = all_codewords(code)
    halves = words.reshape(len(words), 7, 2, 3) @ [4, 2, 1]
    gf = field_spec(8).galois()
    assert (gf(halves[:, :, 1]) == gf(halves[:, :, 0]) * gf.primitive_element ** np.arange(7)).all()
    assert not agc.code("rs:n=7,k=3").decode(halves[:, :, 0]).errors.any()
    weights = words.reshape(len(words), 7, 6).sum(axis=2)
    inner = sorted(min(weight for weight in block if weight) for block in weights.T)
    assert code.distance_bound == sum(inner[:5]) <= weights.sum(axis=1)[1:].min()


def test_gmd_when_errors_turn_blocks_into_other_inner_words():
    code, rng = agc.code("justesen:m=6,k=31"), np.random.default_rng(0)
    lightest = code.inner_words[np.arange(63), 1 + np.bitwise_count(code.inner_words[:, 1:]).argmin(axis=1)]
    bits = lightest[:, None] >> np.arange(12)[::-1] & 1
    sent = random_words(code, 60, rng)
    words = sent.copy()
    for trial, word in enumerate(words):
        blocks = np.argsort(code.inner_distances + rng.random(63) * (trial % 3))
        flips = [
            12 * block + np.flatnonzero(bits[block])[: code.inner_distances[block] // 2 + trial % 4] for block in blocks
        ]
        word[np.concatenate(flips)[: code.radius]] ^= 1
    assert code.correct(words).ok.all()
    assert (words == sent).all()


def test_miscorrection_chance():
    """A Hamming code is perfect. For RS(255, 223) the figure is McEliece and Swanson's 2.6e-14."""
    assert agc.code("bch:n=15,k=11").log10_miscorrection == pytest.approx(0, abs=1e-9)
    assert 10 ** agc.code("rs:n=255,k=223").log10_miscorrection == pytest.approx(2.6e-14, rel=0.02)
