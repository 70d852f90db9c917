"""Known answers from standards, other implementations and the papers."""

import numpy as np
import pytest
from helpers import vectors

import agc


def name_of(row):
    return row["code"]


@pytest.mark.parametrize("row", vectors("standards.jsonl") + vectors("curves.jsonl"), ids=name_of)
def test_systematic_codeword(row):
    code = agc.code(row["code"])
    assert code.encode_plain(code.arithmetic.array([row["message"]])).tolist() == [row["codeword"]]
    for key in {"n", "k", "designed_distance"} & row.keys():
        assert getattr(code, key) == row[key]


@pytest.mark.parametrize("decoder", ["auto", "bm", "euclid", "hgcd"])
@pytest.mark.parametrize("row", vectors("hard-words.jsonl"), ids=name_of)
def test_hard_word(row, decoder):
    code = agc.code(row["code"])
    words = code.arithmetic.array([[symbol or 0 for symbol in row["received"]]])
    batch = code.correct(words, np.array([[symbol is None for symbol in row["received"]]]), decoder)
    assert (words[0].tolist() if batch.ok[0] else None) == row["codeword"]


@pytest.mark.parametrize(
    ("name", "n", "k", "bound"),
    [
        ("hermitian:q=3,G=18Q-O", 26, 15, 9),
        ("klein:G=19Q2-Q1,base=Q1", 22, 16, 5),
        ("klein:G=19Q2-Q1,base=Q2", 22, 16, 4),
        ("klein:G=19Q2-Q1", 22, 16, 5),
        ("suzuki:q=8,G=15O+24Q", 63, 26, 25),
        ("line:field=64,G=39Q-O", 63, 39, 25),
        ("hermitian:q=4,m=37", 64, 32, 27),
        ("hermitian:q=4,m=58", 64, 53, 8),
        ("hermitian:q=16,k=3584", 4096, 3584, 393),
        ("goppa:m=3,g=z^2+z+1", 8, 2, 5),
        ("goppa:m=12,n=3488,deg=64", 3488, 2720, 129),
        ("bch:n=31,k=11", 31, 11, 11),
        ("bch:n=63,k=10", 63, 10, 27),
        ("bch:n=31,t=4", 31, 11, 11),
    ],
)
def test_published_parameters(name, n, k, bound):
    code = agc.code(name)
    assert (code.n, code.k, code.distance_bound) == (n, k, bound)


def test_matsumotos_example():
    code = agc.code("gs:q=4,k=123")
    counts = code.figures()["multiplications"]
    assert (code.n, code.genus, counts["fast"], counts["systematic"]) == (247, 57, 4925, 15252)
    assert sorted(code.semigroup.least) == [0, 20, 37, 40, 57, 58, 60, 65, 70, 75, 77, 78, 79, 98, 99, 119]
