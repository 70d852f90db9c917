"""The short way for one word gives what the general way does."""

import sys
import warnings

import numpy as np
import pytest
from helpers import run_program

import agc

CODECS = [
    {"code": "rs:n=255,k=223"},
    {"code": "ccsds", "mask": "ccsds"},
    {"code": "dvb", "lsb_first": True, "radius": 5},
    {"code": "rs:n=12,k=9,field=256", "mask": "969696"},
    {"code": "rs:n=255,k=249,extend=1"},
    {"code": "bch:n=4200,t=8", "mask": "erased"},
    {"code": "bch:n=4148,t=4", "lsb_first": True},
    {"code": "bch:n=31,k=16"},
    {"code": "bch:n=63,k=56,fcr=0"},
    {"code": "goppa:m=6,deg=4"},
]


def outcome(decode):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = decode()
        except agc.AgcError as error:
            return str(error)
    arrays = [(array.dtype, array.tolist()) for array in (result.ok, result.errors, result.erasures)]
    return result.data, arrays, repr(result.summary), result.report, result.trace, len(caught)


@pytest.mark.parametrize("keywords", CODECS, ids=lambda keywords: keywords["code"])
def test_up_to_the_radius_and_past_it(keywords):
    codec, code, rng = agc.codec(**keywords), agc.code(keywords["code"]), np.random.default_rng(0)
    bits = 1 if code.field.order == 2 else 8
    for trial in range(150):
        message = rng.bytes(code.k * bits // 8)
        word = np.frombuffer(codec.encode(message), np.uint8).copy()
        errors = trial % (code.radius + 4)
        for position in rng.choice(code.n, errors, replace=False) if trial % 7 else range(errors):
            flip = rng.integers(1, 256) if bits == 8 else 1 << (position % 8 ^ (0 if "lsb_first" in keywords else 7))
            word[position * bits // 8] ^= flip
        found = outcome(lambda word=word: codec.decode(word.tobytes()))
        assert found == outcome(lambda word=word: codec.decode(word))  # an array takes the general way
        assert found[0] == message or errors > keywords.get("radius", code.radius)
    assert codec._single or keywords["code"].startswith("goppa")


def test_a_warm_run_does_not_import_galois(tmp_path):
    script = """
import agc, sys
for name, size in ("rs:n=255,k=223", 223), ("bch:n=4200,t=8", 512):
    codec = agc.codec(name)
    for count in 1, 3:
        codec.decode(bytes(9) + b"x" + codec.encode(bytes(size * count))[10:])
print("galois" in sys.modules)"""
    run_program([sys.executable, "-c", script], tmp_path)
    assert run_program([sys.executable, "-c", script], tmp_path) == "False\n"


def test_arrays_of_a_single_word_are_its_own():
    codec = agc.codec("ccsds")
    word = codec.encode(bytes(223))
    first, second = codec.decode(word), codec.decode(word)
    first.ok[0], first.erasures[0] = False, 1
    assert [(each.ok.tolist(), each.erasures.tolist()) for each in (first, second)] == [([False], [1]), ([True], [0])]
