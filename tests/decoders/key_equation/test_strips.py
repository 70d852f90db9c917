"""Words side by side must fare just as they do one by one."""

import numpy as np
import pytest
from helpers import random_words

import agc
from agc.decoders.key_equation import chien, strips

WORDS = 150  # two strips and part of a third


@pytest.fixture(autouse=True)
def in_small_parts(monkeypatch):
    monkeypatch.setattr(strips, "_LEAST_SYMBOLS", 0)
    monkeypatch.setattr(strips, "_SYNDROMES_AT_A_TIME", 1 << 12)


@pytest.mark.parametrize("has_erasures", [False, True])
@pytest.mark.parametrize(
    ("name", "decoder"),
    [
        ("ccsds", "bm"),
        ("dvb", "euclid"),
        ("rs:n=255,k=252", "bm"),  # past the radius, most words land on another codeword
        ("rs:n=255,k=254", "bm"),
        ("rs:n=70,k=9,field=256,poly=0x11b,a=3", "bm"),
        ("rs:n=13,k=7", "bm"),
        ("kp4", "bm"),
        ("rs:n=41,k=30,field=65536", "bm"),
    ],
)
def test_strips_agree_with_single_words_at_any_damage(name, decoder, has_erasures):
    code, rng = agc.code(name), np.random.default_rng(0)
    assert strips.suits(code.alternant)
    checks = code.n - code.k
    errors = rng.integers(checks // 2 + 3, size=(WORDS, 1))
    erasures = rng.integers(np.maximum(checks - 2 * errors, 0) + 2) * has_erasures
    ranks = rng.random((WORDS, code.n)).argsort()
    erased = (errors <= ranks) & (ranks < errors + erasures)
    sent = random_words(code, WORDS, rng)
    noise = rng.integers(1, code.field_spec.order, sent.shape, sent.dtype)
    received = sent ^ noise * ((ranks < errors) | (erased & (ranks % 2 == 0)))

    batch = code.correct(received.copy(), erased, decoder)

    is_within = (2 * errors + erasures <= checks)[:, 0]
    assert batch.ok[is_within].all()
    assert (batch.words[is_within] == sent[is_within]).all()
    assert (batch.errors[is_within] == errors[is_within, 0]).all()
    for part in np.array_split(np.arange(WORDS), 3):
        alone = code.correct(received[part], erased[part], decoder)
        assert (batch.words[part] == alone.words).all()
        assert (batch.ok[part] == alone.ok).all()
        assert (batch.errors[part] == alone.errors).all()


def test_both_ways_to_the_error_values_work_on_any_processor(monkeypatch):
    monkeypatch.setattr(chien, "HAS_AFFINE", not chien.HAS_AFFINE)
    test_strips_agree_with_single_words_at_any_damage("rs:n=99,k=90,field=256,fcr=77", "bm", has_erasures=True)


def test_a_strip_in_which_every_register_grows_too_long_is_left_alone():
    code = agc.code("rs:n=255,k=251")
    # Only the last syndrome of a codeword of the larger code is not 0.
    received = random_words(agc.code("rs:n=255,k=252"), 1, np.random.default_rng(0)).repeat(WORDS, axis=0)
    batch = code.correct(received.copy(), None, "bm")
    assert not batch.ok.any()
    assert (batch.words == received).all()


def test_a_code_with_the_locator_0_stays_out_of_strips():
    code, rng = agc.code("goppa:m=1,field=256,deg=4,n=200"), np.random.default_rng(0)
    sent = random_words(code, WORDS, rng)
    received = sent.copy()
    received[:, code.alternant.locators == 0] ^= 1
    assert (received != sent).any()
    assert (code.correct(received, None, "bm").words == sent).all()
