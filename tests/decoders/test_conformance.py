"""Every family against every decoder that claims it, at 2 errors + erasures = d - 1 and past it."""

import numpy as np
import pytest
from helpers import damage, is_codeword, random_words

import agc

CODES = [
    *("rs:n=7,k=3", "rs:n=255,k=223", "rs:n=40,k=12,field=59", "rs:n=20,k=5,field=27,fcr=0,step=5", "rs:n=3,k=2"),
    *("ccsds", "kp4", "pdf417:n=30,k=13"),
    *("bch:n=63,k=36", "bch:n=50,t=3,fcr=0", "bch:n=26,t=3,field=3", "bch:n=60,t=4,field=4,fcr=5", "bch:n=1023,k=923"),
    *(
        "goppa:m=3,g=z^2+z+1",
        "goppa:m=6,deg=5",
        "goppa:m=6,g=z^4+z^2",
        "goppa:m=3,field=3,deg=4",
        "goppa:m=2,field=16,n=99,deg=7",
    ),
    *("justesen:m=3,k=3", "justesen:m=6,k=31"),
    *("hermitian:q=2,m=4", "hermitian:q=3,m=0", "hermitian:q=3,m=17", "hermitian:q=4,m=37", "hermitian:q=4,m=58"),
    *(
        "hermitian:q=4,m=66",
        "hermitian:q=4,m=7",
        "hermitian:q=5,k=70",
        "hermitian:q=8,k=400",
        "hermitian:q=4,m=30,dual=1",
    ),
    *(
        "hermitian:q=2,m=9",
        "klein:m=0,dual=1",
        "klein:m=26",
        "hermitian:q=3,G=28Q+2P1-P5-P7",
        "hermitian:q=2,G=-2Q,dual=1",
        "hermitian:q=2,G=10Q",
        "hermitian:q=4,G=302P9-271Q",
        "suzuki:q=8,G=340Q-301P7,dual=1",
        "hermitian:q=3,G=18Q-O",
        "hermitian:q=3,G=18Q-O,dual=1",
        "hermitian:q=4,G=30O+5P7-3P9-2Q",
    ),
    *("suzuki:q=8,m=40", "suzuki:q=8,G=15O+24Q", "suzuki:q=8,G=15O+24Q,dual=1"),
    *("klein:m=12", "klein:G=19Q2-Q1,base=Q1", "klein:G=19Q2-Q1,base=Q2", "klein:G=3O+4Q1+5Q2,dual=1"),
    *(
        "gs:q=2,m=9",
        "gs:q=3,k=25",
        "gs:q=4,k=123",
        "gs:q=4,k=123,dual=1",
        "gs:q=2,G=4O+3P2+2Q",
        "gs:q=3,G=40Q+7P3-2P1,dual=1",
    ),
    *("normtrace:q=2,r=3,m=20", "normtrace:q=3,r=3,G=150Q-5O", "line:field=64,G=39Q-O", "line:field=13,m=4,dual=1"),
    *("curve:field=13,f=y^2-x^3-4,m=10", "curve:field=13,f=y^2-x^3+x,G=3O+Q", "curve:field=16,f=y^2+y+x^5,m=20,dual=1"),
    *("curve:field=13,f=2y^3-x^2-xy-1,m=5", "curve:field=27,f=y^2-x^5-x-a,G=9Q-P0+2P3", "curve:field=13,f=y-x^2,m=4"),
]
BOUNDED = ("auto", "bm", "euclid", "hgcd", "gmd", "voting")
CASES = [pytest.param(name, id=name) for name in CODES]


def offered(code):
    for name in code.offers():
        try:
            yield name, code.decoder(name)
        except agc.AgcError:
            assert name in ("power", "list")


@pytest.mark.parametrize("name", CASES)
def test_whole_boundary_is_corrected(name):
    code, rng = agc.code(name), np.random.default_rng(1)
    budget = code.distance_bound - 1
    erasures = np.resize(np.arange(budget + 1), max(40, budget + 1))
    sent = random_words(code, len(erasures), rng)
    for decoder in set(BOUNDED) & code.offers().keys():
        for erased_counts in (erasures, 0 * erasures):
            words, erased = damage(code, sent, (budget - erased_counts) // 2, erased_counts, rng)
            batch = code.correct(words, erased, decoder)
            assert batch.ok.all() and (batch.errors == (budget - erased_counts) // 2).all(), decoder
            assert (words == sent).all(), decoder


@pytest.mark.parametrize("name", CASES)
def test_each_decoder_keeps_its_word(name):
    """It corrects what it guarantees. Further out it fails, or returns a codeword within its radius."""
    code, rng = agc.code(name), np.random.default_rng(2)
    for decoder, stated in offered(code):
        count = 3 if decoder == "list" else 30
        sent = random_words(code, count, rng)
        if stated.guaranteed is not None:
            words, _ = damage(code, sent, stated.guaranteed, 0, rng)
            assert code.correct(words, None, decoder).ok.all(), decoder
            assert (words == sent).all(), decoder
        erasures = rng.integers(0, code.distance_bound, count) * (np.arange(count) % 2)
        errors = np.minimum(stated.radius + 1 + np.arange(count) % 3, code.n - erasures)
        received, erased = damage(code, sent, errors, erasures, rng)
        words = received.copy()
        batch = code.correct(words, erased, decoder)
        ok, changed = batch.ok, ((words != received) & ~erased).sum(axis=1)
        assert (batch.errors == changed).all(), decoder
        assert is_codeword(code, words)[ok].all(), decoder
        assert (changed <= stated.radius).all(), decoder
        assert (words[~ok] == received[~ok]).all(), decoder
        if decoder in (*BOUNDED, "division"):
            assert (2 * changed + erasures < code.distance_bound)[ok].all(), decoder


@pytest.mark.parametrize("name", [case for case in CASES if case.id != "ccsds"])
def test_erasure_decoder_recovers_exactly_the_patterns_that_determine_the_message(name):
    from agc.algebra.matrices import row_reduce

    code, rng = agc.code(name), np.random.default_rng(3)
    counts = np.linspace(0, min(code.n - code.k + 1, code.n), 12).round().astype(int)
    sent = random_words(code, len(counts), rng)
    words, erased = damage(code, sent, 0, counts, rng)
    ok = code.correct(words, erased, "erasure").ok
    generator = code.matrix("generator")
    assert ok.tolist() == [len(row_reduce(code.arithmetic, generator[:, ~mask])[1]) == code.k for mask in erased]
    assert (words[ok] == sent[ok]).all()


@pytest.mark.parametrize("name", CASES)
def test_encoders_reach_the_same_code_and_invert(name):
    code, rng = agc.code(name), np.random.default_rng(4)
    messages = code.arithmetic.array(rng.integers(0, code.field_spec.order, (35, code.k)))
    for encoder in code.encoder_names:
        words = code.encode_plain(messages, encoder)
        assert is_codeword(code, words).all(), encoder
        assert (code.messages_of(words, encoder) == messages).all(), encoder
    assert agc.code(code.name).name == code.name
    assert (agc.code(code.name).encode_plain(messages) == code.encode_plain(messages)).all()
