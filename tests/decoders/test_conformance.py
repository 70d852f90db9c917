"""Every family against every decoder that applies to it, those of installed plugins included."""

import contextlib
import functools

import numpy as np
import pytest
from helpers import damage, is_codeword, random_words

import agc
from agc.codes import registry
from agc.decoders import registry as decoder_registry
from agc.decoders.base import Decoder, usable_decoders
from tests.decoders import conformance

CODES = [
    *("rs:n=7,k=3", "rs:n=255,k=223", "rs:n=40,k=12,field=59", "rs:n=20,k=5,field=27,fcr=0,step=5", "rs:n=3,k=2"),
    *("rs:n=24,k=16,poly=0x11b,a=3", "rs:n=8,k=4,field=9,poly=10,a=4", "rs:n=17,k=9,cyclic=1,fcr=0"),
    *("bch:n=23,k=12,cyclic=1", "bch:n=20,t=2,poly=0x11d,step=5", "bch:n=100,g=0x4377", "bch:n=31,g=0x19e23"),
    *("qr:version=5,level=Q", "qr:version=3,level=H", "pocsag", "golay", "golay:extend=1"),
    *("kp4", "pdf417:n=30,k=13"),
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
    *("curve:field=13,f=y^2-x^6-1,G=5P0,points=all", "curve:field=4,f=(x^2+x)(y^2+y)+1,G=D2P1+Q3,points=all,dual=1"),
    *("hermitian:q=2,G=5O,points=all", "hermitian:q=3,G=4D3P0,points=27+0..20,dual=1", "hermitian:q=2,G=9O,points=all"),
    *("line:field=13,m=2,points=9+0+4..8+12,scale=1+2+5+5+7+3+1+1", "klein:field=13,m=7"),
    *("hermitian:q=4,d=6", "klein:G=19Q2+O,d=4", "suzuki:q=8,G=22Q+6O,dual=1", "hermitian:q=3,G=25Q+2P5"),
]
DERIVED = [
    *("hermitian:q=3,d=4,dual=1", "hermitian:q=4,d=6,shorten=3,puncture=9"),
    *("rs:n=15,k=9,shorten=2+11..12", "rs:n=15,k=7,puncture=0+13..14", "rs:n=15,k=12,extend=1", "rs:n=15,k=5,dual=1"),
    *("rs:n=12,k=3,field=13,fcr=2,shorten=11,puncture=1,extend=1", "rs:n=15,k=11,puncture=3..8"),
    *("bch:n=15,k=7,extend=1", "bch:n=15,k=7,shorten=1+14,puncture=0,extend=1", "bch:n=31,k=21,dual=1"),
    *("bch:n=26,t=2,field=3,dual=1,shorten=3", "goppa:m=4,deg=2,dual=1", "goppa:m=4,deg=2,extend=1"),
    *("justesen:m=3,k=3,shorten=4..5,extend=1", "hermitian:q=3,m=10,shorten=0..2", "klein:m=9,puncture=0+20,extend=1"),
    *("hermitian:q=4,m=15,puncture=5", "hermitian:q=4,m=15,extend=1", "hermitian:q=2,m=4,puncture=0..3"),
    *("rs:n=15,k=9,subfield=4,extend=1", "hermitian:q=4,m=62,subfield=2", "hermitian:q=3,m=5,dual=1,subfield=3"),
    "goppa:m=4,g=z^2+z+a^3,support=15+0..9+12",
]
LABELLED = ["ccsds", "ccsds:shorten=7+250,puncture=9,extend=1", "ccsds:dual=1"]  # not linear over GF(256)
CODES += DERIVED + LABELLED
code_of = functools.cache(registry.code)  # the registry keeps too few for each decoder to find them built
INTERLEAVED = [
    *("rs:n=15,k=9,interleave=3", "rs:n=40,k=10/20/24,field=59", "rs:n=255,k=223/251", "ccsds:interleave=2"),
    *("rs:n=31,k=4,interleave=2", "bch:n=31,t=2/3", "goppa:m=4,deg=2,interleave=2", "justesen:m=3,k=3/4"),
    *("hermitian:q=4,k=22/28/32", "hermitian:q=3,m=10,dual=1,interleave=6", "klein:m=9/12"),
    *("rs:n=15,k=7/9,shorten=1,puncture=14", "hermitian:q=4,d=5/9"),
]


@pytest.mark.parametrize("decoder", list(decoder_registry.names()))
def test_decoder_keeps_its_word(decoder):
    codes = [code for code in map(code_of, CODES + INTERLEAVED) if decoder in usable_decoders(code)]
    assert codes, f"{decoder} applies to none of these codes; add one that it does"
    for code in codes:
        print(code.name)  # the last one shown with a failure is the culprit
        assert decoder != "auto" or code.decoder(decoder).guaranteed == code.radius
        for check in conformance.CHECKS:
            check(code, decoder, np.random.default_rng(1))


class Honest(Decoder):
    """The code's own bm, under another name."""

    name = "toy"

    def build(self):
        return self.code.decoder("bm").corrector


class FailsOnErasures(Honest):
    def build(self):
        return lambda batch: batch.hand_over(Honest.build(self), batch.erasure_counts() == 0)


class AdmitsToIt(FailsOnErasures):
    takes_erasures = False


class Boasts(Honest):
    def radius_with(self, erasures):
        return super().radius_with(erasures) + 1


class Understates(Honest):
    def radius_with(self, erasures):
        return max(super().radius_with(erasures) - 1, -1)


class PassesAnything(Honest):
    def build(self):
        return lambda batch: (Honest.build(self)(batch), batch.ok.fill(True))


class ClaimsAList(Honest):
    gives_list = True


class ListsWithoutErasures(ClaimsAList):
    takes_erasures = False

    def build(self):
        def correct(batch):
            Honest.build(self)(batch)
            batch.candidates = list(batch.words[:, None])

        return correct


class ClaimsToTrace(Honest):
    can_trace = True

    def build(self):
        def correct(batch):
            batch.trace = None
            Honest.build(self)(batch)

        return correct


@pytest.mark.parametrize(
    ("decoder", "complaint"),
    [
        (Honest, None),
        (AdmitsToIt, None),
        (FailsOnErasures, "fails within its guarantee"),
        (Boasts, "within its guarantee"),
        (Understates, "past its radius"),
        (PassesAnything, "no codeword"),
        (ClaimsAList, "no list"),
        (ListsWithoutErasures, None),
        (ClaimsToTrace, "no steps"),
    ],
)
def test_the_checks_catch_a_decoder_that_breaks_its_word(decoder, complaint, monkeypatch):
    find = decoder_registry.find
    monkeypatch.setattr(decoder_registry, "find", lambda name: decoder if name == "toy" else find(name))
    code = registry.stored_code.__wrapped__("rs:n=15,k=9")
    with (
        pytest.raises((AssertionError, pytest.fail.Exception), match=complaint)
        if complaint
        else contextlib.nullcontext()
    ):
        for check in conformance.CHECKS:
            check(code, "toy", np.random.default_rng(0))


@pytest.mark.parametrize("name", [name for name in CODES if name not in LABELLED])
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


@pytest.mark.parametrize("name", CODES + INTERLEAVED)
def test_encoders_reach_the_same_code_and_invert(name):
    code, rng = agc.code(name), np.random.default_rng(4)
    messages = code.arithmetic.array(rng.integers(0, code.field_spec.order, (35, code.k)))
    for encoder in code.encoder_names:
        words = code.encode_plain(messages, encoder)
        assert is_codeword(code, words).all(), encoder
        assert (code.messages_of(words, encoder) == messages).all(), encoder
    rebuilt = registry.stored_code.__wrapped__(code.name)  # past the cache, which would hand back the same object
    assert rebuilt is not registry.code(name) and rebuilt.name == code.name
    assert (rebuilt.encode_plain(messages) == code.encode_plain(messages)).all()
