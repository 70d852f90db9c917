"""Traces: against the papers' examples, against computations in galois, and the frame that they share."""

import re

import galois
import numpy as np
import pytest
from helpers import random_words

import agc
from agc.codes import registry
from agc.codes.traced import correct_traced
from agc.decoders.tracing import text_of
from tests.decoders.conformance import damage_columns


def tables_of(name, word, decoder, erased=()):
    """The rows of each step, as text, by its title."""
    code = registry.code(name)
    trace = []
    code.correct(code.arithmetic.array([word]), np.isin(np.arange(code.n), erased)[None], decoder, trace=trace)
    return {steps.title: [[str(cell) for cell in row] for row in steps.rows] for steps in trace}


def column(rows, index):
    return [row[index] for row in rows]


def in_z(polynomial):
    """A polynomial over a prime field, from galois's way of writing it to ours."""
    return re.sub(r"(\d)x", r"\1 x", str(polynomial)).replace("x", "z")


def test_example_11_of_duursma():
    tables = tables_of("hermitian:q=2,m=4", [2, 0, 3, 2, 2, 3, 1, 2], "erasure", erased=[1, 2, 7])
    assert column(tables["Locator"], 1) == ["1", "0", "0", "1", "a", "a^2", "1", "0"]
    assert [(row[1], row[3], row[4]) for row in tables["Peeling (Theorem 10)"]] == [
        ("x^2", "a^2", "a, 0, 0, 1, 0, 1, 0, a^2"),
        ("y", "1", "a, 1, a, a, a, a, a, 0"),
        ("x", "0", "a, 1, a, a, a, a, a, 0"),
        ("1", "a", "0, a^2, 0, 0, 0, 0, 0, a"),
    ]


def test_the_recursion_of_lemma_8_gives_the_syndromes_of_the_error():
    products = np.array([[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])  # in GF(4)
    value = {"0": 0, "1": 1, "a": 2, "a^2": 3}
    tables = tables_of("hermitian:q=2,m=4", [2, 0, 3, 2, 2, 3, 1, 2], "syndromes", erased=[1, 2, 7])
    h_bar = np.array([[value[entry] for entry in h.split(", ")] for h in column(tables["Syndromes"], 2)])
    of_error = np.bitwise_xor.reduce(products[h_bar, [0, 3, 0, 0, 0, 0, 0, 2]], axis=1).tolist()
    assert [value[entry] for entry in column(tables["Syndromes"], 1)[:4]] == of_error[:4]
    assert [value[entry] for entry in column(tables["Recursion (Lemma 8)"], 2)] == of_error[4:]
    assert column(tables["Message (Proposition 5)"], 2) == ["a", "0", "1", "a^2"]


def test_the_linear_system_of_a_hamming_code():
    """The generator x^3 + x + 1 gives the message symbols 0 and 1 the parities 101 and 111."""
    tables = tables_of("bch:n=7,k=4", [0, 0, 0, 0, 0, 1, 0], "erasure", erased=[0, 1])
    assert tables["Linear system (Proposition 3)"] == [
        ["4", "d_0 + d_1", "0"],
        ["5", "d_1", "1"],
        ["6", "d_0 + d_1", "0"],
    ]
    assert tables["Solution"] == [["0", "1"], ["1", "1"]]


@pytest.mark.parametrize("errors", [{2: 5}, {0: 1, 7: 9}, {1: 3, 4: 4, 11: 12}, {0: 1, 3: 2, 5: 3, 6: 4, 9: 5}])
def test_bm_and_hgcd_against_the_textbook(errors):
    """On RS(12, 6) over GF(13), in plain integers. Position j has the locator 2^(11 - j)."""
    name, word = "rs:n=12,k=6,field=13", [errors.get(j, 0) for j in range(12)]
    syndromes = [sum(value * 2 ** ((11 - j) * i) for j, value in errors.items()) % 13 for i in range(1, 7)]
    field = galois.GF(13, compile="python-calculate")
    z = galois.Poly.Identity(field)

    expected = []
    connection, before, length, last_discrepancy = z**0, z, 0, field(1)
    for n in range(6):
        discrepancy = field(sum(int(c) * s for c, s in zip(connection.coeffs[::-1], syndromes[n::-1])) % 13)
        mended = connection - before * galois.Poly([discrepancy / last_discrepancy], field)
        if discrepancy and 2 * length <= n:
            before, length, last_discrepancy = connection, n + 1 - length, discrepancy
        connection, before = mended, before * z
        expected.append([str(n), str(syndromes[n]), str(discrepancy), str(length), in_z(connection)])
    tables = tables_of(name, word, "bm")
    assert tables["Berlekamp-Massey"] == expected
    if len(errors) <= 3:
        assert {int(row[0]): int(row[-1]) for row in tables["Roots and values"]} == errors

    quotients = []
    dividend, divisor = z**6, galois.Poly(syndromes, field)
    while divisor.degree >= 3:
        quotients.append(in_z(dividend // divisor))
        dividend, divisor = divisor, dividend % divisor
    calls = tables_of(name, word, "hgcd")["Half-GCD"]
    assert [row[2].partition("quotient ")[2] for row in calls if "quotient" in row[2]] == quotients
    assert "1.1.1" in column(calls, 0)


def test_voting_finds_the_function_of_example_11():
    tables = tables_of("hermitian:q=2,m=4", [2, 3, 3, 2, 2, 3, 1, 1], "voting")
    winners = {row[1]: row[4] for row in tables["Voting"] if row[4] != "-"}
    assert winners == {"x^2": "a^2", "y": "1", "x": "0", "1": "a"}
    assert column(tables["Evaluation"], 1) == ["a", "a^2", "a^2", "a", "a", "a^2", "1", "0"]


def test_gmd_shows_each_block_and_threshold():
    """Block 0 repeats its three bits, so 100000 is as near to 000000 as to 100100. Block 3 has distance 3."""
    tables = tables_of("justesen:m=3,k=3", np.isin(np.arange(42), [0, 20]), "gmd")
    inner = tables["Inner decoding"]
    assert (inner[0], inner[3]) == (["0", "100000", "000000", "0", "2", "0"], ["3", "001000", "000000", "0", "3", "1"])
    assert column(tables["Threshold 0"], 1) == ["?", "0", "0", "0", "0", "0", "0"]


@pytest.mark.parametrize(
    ("name", "decoder", "errors", "locator"),
    [
        # Columns 0, 2 and 5 have the locators 6, 7 and 5, and (y - 6)(y - 7)(y - 5) = y^3 + 4 y^2 + 8 y + 10 mod 11.
        (
            "rs:n=10,k=6,field=11,interleave=3",
            "collaborative",
            {0: 1, 1: 2, 7: 3, 8: 1, 17: 4},
            "y^3 + 4 y^2 + 8 y + 10",
        ),
        # Positions 0, 1, 2, 6 and 8 have the locators 6, 3, 7, 8 and 2.
        ("rs:n=10,k=2,field=11", "power", {0: 1, 1: 2, 2: 3, 6: 7, 8: 9}, "y^5 + 7 y^4 + 4 y^3 + 7 y^2 + 4 y + 8"),
    ],
)
def test_rows_together_show_their_locator_past_half_the_distance(name, decoder, errors, locator):
    tables = tables_of(name, [errors.get(j, 0) for j in range(registry.code(name).n)], decoder)
    assert [row[1] for row in tables["Joint key equation"] if row[3] == "yes"] == [locator]
    assert "All solutions (Theorem 14)" in tables


@pytest.mark.parametrize(
    ("name", "decoders"),
    [
        ("rs:n=15,k=3", "bm euclid hgcd erasure power"),
        ("bch:n=15,k=7,shorten=1,puncture=0,extend=1", "bm erasure"),
        ("bch:n=31,g=0x19e23", "euclid"),
        ("hermitian:q=4,m=37", "voting division basis erasure syndromes"),
        ("hermitian:q=2,G=5O,points=all", "voting"),
        ("klein:G=3O+4Q1+5Q2,dual=1", "voting syndromes"),
        ("justesen:m=3,k=3,shorten=4..5,extend=1", "gmd"),
        ("qr:version=3,level=H", "bm"),
        ("ccsds:n=40,k=24,interleave=2", "hgcd collaborative"),
    ],
)
def test_a_trace_changes_nothing_fits_80_columns_and_ends_with_the_result(name, decoders):
    code, rng = registry.code(name), np.random.default_rng(0)
    for decoder in decoders.split():
        erasures = np.array([0, 0, 1, code.distance_bound + 1])
        errors = [max(code.decoder(decoder).radius_with(count), 0) for count in erasures.tolist()] + np.array(
            [0, 2, 0, 0]
        )
        received, erased = damage_columns(code, random_words(code, 4, rng), errors, erasures, rng)
        plain = code.correct(received.copy(), erased, decoder)
        traced, frames = correct_traced(code, received.copy(), erased, decoder, None)
        assert (traced.words == plain.words).all() and (traced.ok == plain.ok).all(), decoder
        for word, frame in enumerate(frames):
            text = text_of(frame)
            assert max(map(len, text.splitlines())) <= 80
            assert f"code     {code.name}\ndecoder  {decoder}\nroute    " in text
            ending = text.rpartition("\nResult: ")[2]
            assert ending.startswith("decoded" if plain.ok[word] else "failed, because")
            shown = [int(j) for line in re.findall(r"^position(.*)", ending, re.M) for j in line.split()]
            changed = (plain.words[word] != received[word]) | erased[word]
            assert shown == np.flatnonzero(changed & plain.ok[word]).tolist()


def test_the_key_maps_powers_to_the_dual_basis():
    """In CCSDS, the conventional bits 0, 1 and 2 become 7b, af and 99."""
    trace = agc.code("ccsds:n=20,k=4").decode([0xAF] + [0] * 19, trace=True).trace
    assert re.search(r"^element +0 +1 +a +a\^2 .*\n.*\nsymbol +0 +123 +175 +153 ", trace, re.M)
    assert trace.split()[-4:] == ["as", "an", "element", "a"]


def test_a_trace_says_where_auto_would_do_better():
    """Golay's code corrects three errors, but its checks prove only two."""
    code, word = agc.code("golay"), [1, 1, 0, 1] + [0] * 19
    traced = code.decode(word, trace=True)
    assert code.decode(word).ok and code.decode(word).trace is None
    assert not traced.ok and "Without a trace, auto finds a codeword" in traced.trace


def test_a_smaller_radius_is_given_as_the_reason():
    trace = agc.code("rs:n=7,k=3").decode([1, 1, 0, 0, 0, 0, 0], radius=1, trace=True).trace
    assert "past the radius of 1" in " ".join(trace.rpartition("Result: failed")[2].split())
