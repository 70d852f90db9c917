"""Distances and weights of named codes: in Python, and as agc params prints them."""

import json
import math
import signal
import sys

import numpy as np
import pytest
from helpers import all_codewords, vectors

import agc
from agc.algebra.linear_codes import Tails

# The classical enumerators of the Golay codes, and of BCH codes that correct two errors or their duals.
PUBLISHED = {
    "golay": {0: 1, 7: 253, 8: 506, 11: 1288, 12: 1288, 15: 506, 16: 253, 23: 1},
    "golay:extend=1": {0: 1, 8: 759, 12: 2576, 16: 759, 24: 1},
    "bch:n=31,k=21,dual=1": {0: 1, 12: 310, 16: 527, 20: 186},
    "bch:n=15,k=7": {0: 1, 5: 18, 6: 30, 7: 15, 8: 15, 9: 30, 10: 18, 15: 1},
}
HOPELESS = "goppa:m=10,n=1024,deg=50"


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_weights(name):
    code = agc.code(name)
    assert code.weight_distribution() == [PUBLISHED[name].get(weight, 0) for weight in range(code.n + 1)]
    assert code.minimum_distance() == sorted(PUBLISHED[name])[1]


def test_a_hamming_code_is_perfect():
    """Each word of weight w is a codeword, or next to exactly one."""
    n = 255
    counts = [*agc.code(f"bch:n={n},t=1").weight_distribution(), 0]
    for w in range(1, n + 1):
        assert (w + 1) * counts[w + 1] + counts[w] + (n - w + 1) * counts[w - 1] == math.comb(n, w)


@pytest.mark.parametrize(
    "row", [row for row in vectors("plane-curves.jsonl") if "weights" in row], ids=lambda row: row["f"]
)
def test_weights_on_plane_curves(row, cli):
    curve = f"curve:field={row['field']},f={row['f']}"
    index = json.loads(cli("points --json", curve).text)["points"].index(row["point"])
    code = agc.code(f"{curve},G={row['m']}P{index},points=all")
    assert code.weight_distribution() == row["weights"]
    assert code.minimum_distance() == np.flatnonzero(row["weights"])[1]


@pytest.mark.parametrize(
    "name",
    [
        "rs:n=7,k=4",
        "rs:n=4,k=3,field=5,puncture=0",
        "bch:n=15,k=5/7",
        "bch:n=7,k=4,interleave=3",
        "rs:n=3,k=1/2,field=4",
        "hermitian:q=2,m=4",
        "justesen:m=3,k=3",
        "goppa:m=4,n=16,deg=2",
        "ccsds:n=18,k=2,puncture=0..15+17,extend=1",
    ],
)
def test_against_all_words(name):
    code = agc.code(name)
    is_set = all_codewords(code) != 0
    assert code.weight_distribution() == np.bincount(is_set.sum(axis=1), minlength=code.n + 1).tolist()
    columns = is_set.reshape(len(is_set), -1, code.height).any(axis=2).sum(axis=1)
    assert code.minimum_distance() == is_set.sum(axis=1)[1:].min() == columns[1:].min()


def test_a_qr_symbol_has_the_lightest_words_of_all_its_blocks():
    counts = agc.code("qr:version=5,level=Q").weight_distribution()  # two blocks of [33, 15] and two of [34, 16]
    assert counts[:20] == [1, *[0] * 18, 2 * 255 * (math.comb(33, 19) + math.comb(34, 19))] and sum(counts) == 256**62


@pytest.mark.parametrize(
    ("name", "distance"),
    [
        ("bch:n=1023,t=4", 9),  # a guess meets the bound, where the stages would take years
        ("bch:n=33,k=13,cyclic=1", 10),  # its designed distance is 5
        ("bch:n=127,k=64,extend=1", 22),
    ],
)
def test_published_distances(name, distance):
    assert agc.code(name).minimum_distance() == distance


def test_what_params_prints(cli):
    name = "bch:n=17,k=9,cyclic=1"
    plain, found, counted = (
        json.loads(cli("params --json", name, *more).text) for more in ([], ["--distance"], ["--weights"])
    )
    assert plain["exact_distance"] is None and "weights" not in found
    assert found == plain | {"exact_distance": 5, "distance_range": [5, 5], "interrupted": False}
    assert counted == found | {"weights": [1, 0, 0, 0, 0, 34, 68, 68, 85, 85, 68, 68, 34, 0, 0, 0, 0, 1]}
    lines = [line.split() for line in cli("params --weights", name).text.splitlines()]
    assert ["exact", "distance", "5"] in lines and lines[-2:] == [["12", "34"], ["17", "1"]]
    assert [line.split()[-1] for line in cli("params bch:n=15 --distance").text.splitlines()[2:]] == [
        "3",
        "5",
        "7",
        "15",
    ]


def test_counts_of_more_digits_than_python_prints(cli):
    limit = sys.get_int_max_str_digits()
    last_count = cli("params rs:n=902,k=900,field=65536 --weights").text.split()[-1]
    assert len(last_count) > limit == sys.get_int_max_str_digits()


def test_refusals(cli, monkeypatch):
    monkeypatch.setattr("agc.codes.weights._TIME_FOR_LUCK", 0.01)
    for option in ("--distance", "--weights"):
        ran = cli("params --json", option, HOPELESS, "golay")
        assert ran.refused("years", "from 101 to", "--force") and json.loads(ran.text)["code"] == "golay"
    assert cli("params rs:n=65535,k=49151 --weights --force").refused("digits", "distance is 16385")
    assert cli("params bch:n=65535,t=1000 --distance --force").refused("years", "from 2001 to")
    assert cli("params --distance").refused("need a code")
    assert cli("params golay --weights --matrix check").refused("--matrix")
    assert cli("params golay --force").refused("--distance")


def test_an_interrupt_gives_the_bounds_so_far(cli, monkeypatch):
    least_distance = Tails.least_distance
    calls = []

    def interrupt_the_third(*arguments):
        calls.append(None)
        if len(calls) % 3 == 0:
            signal.raise_signal(signal.SIGINT)
        return least_distance(*arguments)

    monkeypatch.setattr(Tails, "least_distance", interrupt_the_third)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it in background jobs
    try:
        ran = cli("params --distance --force -j 1 --json", HOPELESS)
        assert "interrupted; its distance is from 101 to" in " ".join(
            cli("params --distance -j 1", HOPELESS).text.split()
        )
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        monkeypatch.setattr("agc.support.threads._chosen_jobs", 1)
        with pytest.raises(KeyboardInterrupt, match="from 101 to"):
            agc.code(HOPELESS).minimum_distance()
    finally:
        signal.signal(signal.SIGINT, handler)
    record = json.loads(ran.text)
    lower, upper = record["distance_range"]
    assert (ran.status, record["interrupted"], record["exact_distance"]) == (130, True, None)
    assert lower == 101 < upper < record["n"] - record["k"]
