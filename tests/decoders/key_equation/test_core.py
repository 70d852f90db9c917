"""bm, euclid and hgcd as whole decoders of Reed-Solomon, BCH and Goppa codes."""

import numpy as np
import pytest
from helpers import all_codewords, damage, random_words

import agc
from agc.decoders.key_equation import hgcd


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
