"""Improved codes, and the routes by which voting decodes two-point codes."""

import numpy as np
import pytest
from helpers import damage, pack, random_bytes, random_words, unpack, vectors

import agc
from agc.algebra.matrices import multiply
from agc.api.parameters import CodewordSearch, facts
from agc.codes import registry
from agc.codes.base import ENCODERS
from tests.decoders import conformance


def check_decoders(code, names=("voting", "auto")):
    for name in names:
        assert code.decoder(name).guaranteed == code.radius
        for check in conformance.CHECKS:
            check(code, name, np.random.default_rng(1))


def true_distance(code):
    """The search must not start from the bound under test, so it gets a copy of the code that claims nothing."""
    bare = registry.stored_code.__wrapped__(code.name)
    bare.distance_bound = 1
    search = CodewordSearch(bare, wants_weights=False)
    search.run(force=False, progress=None)
    return search.bounds.lower


@pytest.mark.parametrize(
    ("q", "d", "k"), [(4, 5, 56), (4, 6, 55), (4, 9, 51), (8, 9, 492), (8, 15, 482), (16, 15, 4055), (16, 33, 4008)]
)
def test_dimensions_of_improved_hermitian_codes(q, d, k):
    assert registry.code(f"hermitian:q={q},d={d}").k == k


@pytest.mark.parametrize(
    "name",
    [
        *("hermitian:q=3,d=4", "hermitian:q=2,d=8", "hermitian:q=2,d=1", "suzuki:q=8,d=5", "gs:q=2,d=3"),
        *("hermitian:q=3,G=40Q-O,d=5,points=2..24", "klein:d=4,base=Q2", "curve:field=7,f=x^4+y^4-2,d=2"),
        *("normtrace:q=2,r=3,d=4", "line:field=7,d=3,scale=1+2+3+4+5+6+1"),
    ],
)
def test_improved_code_has_its_distance_encoders_and_decoders(name):
    code = registry.code(name)
    assert code.settings["d"] <= code.distance_bound <= true_distance(code)
    assert registry.code(code.name).matrix("generator").tolist() == code.matrix("generator").tolist()
    for encoder in ENCODERS:
        words = code.matrix("generator", encoder)
        assert code.systematic.are_codewords(words).all()
        assert (code.messages_of(words, encoder) == np.eye(code.k)).all()
    check_decoders(code)


def test_no_decoder_returns_a_word_of_the_larger_code():
    code, larger = registry.code("hermitian:q=4,d=6"), registry.code("hermitian:q=4,m=63")
    received = larger.matrix("generator", "evaluation")
    for name in ("auto", "voting", "erasure"):
        words = received.copy()
        is_decoded = code.correct(words, None, name).ok
        assert code.systematic.are_codewords(words)[is_decoded].all() and not is_decoded.all()


@pytest.mark.parametrize("name", ["hermitian:q=3,d=4", "klein:G=19Q2+O,d=4"])
def test_dual_of_an_improved_code(name):
    code, dual = registry.code(name), registry.code(f"{name},dual=1")
    assert code.k + dual.k == code.n and dual.distance_bound <= true_distance(dual)
    assert not multiply(code.arithmetic, code.matrix("generator"), dual.matrix("generator").T).any()
    check_decoders(dual)


def test_improved_code_in_a_container():
    data = random_bytes(3000)
    assert unpack(b"".join(pack(data, "hermitian:q=4,d=9")))[0] == data


def test_params_names_a_larger_improved_code():
    assert facts(registry.code("hermitian:q=4,k=50"))["improved code"].startswith("hermitian:q=4,d=9 has k = 51")
    assert registry.code("hermitian:q=4,m=37").figures()["improved"] is None


@pytest.mark.parametrize("keys", ["d=0", "d=9", "m=4,d=3", "G=5O,points=all,d=2", "G=-Q,d=2", "d=1,dual=1"])
def test_impossible_improved_codes_are_refused(keys):
    with pytest.raises(agc.AgcError):
        registry.code(f"hermitian:q=2,{keys}")


def test_most_two_point_codes_reach_the_published_radius():
    rows = vectors("two-point.jsonl")
    assert sum(registry.code(row["code"]).radius == (row["duursma_kirov"] - 1) // 2 for row in rows) >= 68


@pytest.mark.parametrize("row", vectors("two-point.jsonl"), ids=lambda row: row["code"])
def test_two_point_code_corrects_all_that_its_bound_allows(row):
    code = registry.code(row["code"])
    assert max(row["today"], row["other_base"]) <= code.distance_bound <= row["duursma_kirov"]
    rng = np.random.default_rng(2)
    erasures = np.arange(24) % 2 * rng.integers(0, code.distance_bound, 24)
    sent = random_words(code, 24, rng)
    words, erased = damage(code, sent, (code.distance_bound - 1 - erasures) // 2, erasures, rng)
    assert code.correct(words, erased).ok.all() and (words == sent).all()


@pytest.mark.parametrize(
    ("curve", "first", "second"),
    [
        ("hermitian:q=3", "Q", "P7"),
        ("hermitian:q=3", "O", "P4"),
        ("klein:field=8", "Q2", "O"),
        ("klein:field=5", "Q1", "O"),
    ],
)
def test_bounds_of_routes_hold(curve, first, second):
    routes = 0
    for a in (2, 3, 4, 5, 22, 23):
        for b in (-1, 1, 2):
            for dual in (0, 1):
                try:
                    code = registry.code(f"{curve},G={a}{first}{b:+}{second},dual={dual}")
                except agc.AgcError:  # it holds only the zero word
                    continue
                if getattr(code, "route", ()):
                    routes += 1
                    assert code.orders.order_bound < code.distance_bound <= true_distance(code)
                    check_decoders(code, ["voting"])
    assert routes


def test_a_route_does_not_take_the_searched_bound_from_a_punctured_code():
    name = "hermitian:q=4,G=10Q+1O,points=1..63,dual=1"  # its bound is 1 at the base point, and 4 by a route
    punctured = agc.code(f"{name},puncture=0..2")
    assert "search" in punctured.decoders
    assert punctured.parameters()["distance_bound"] == punctured.minimum_distance()
