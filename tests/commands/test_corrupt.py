"""agc corrupt."""

import json

import numpy as np
import pytest
from commands.samples import DATA, RS, json_lines


@pytest.mark.parametrize(
    ("name", "height"), [("hermitian:q=4,m=37", 1), ("hermitian:q=4,m=27/33/37", 3), ("bch:n=63,k=36", 1)]
)
def test_corrupt_puts_exactly_so_many_faults_in_every_word(cli, name, height):
    n = json.loads(cli("params --json", name).out)["n"]
    damaged = cli("corrupt --raw --dec --errors 5 --erasures 3 --seed 4 -c", name, stdin=("0 " * n + "\n") * 40).text
    columns = np.array([line.split() for line in damaged.splitlines()]).reshape(40, -1, height)
    assert ((columns == "?").all(axis=2).sum(axis=1) == 3).all()
    assert ((columns != "0").any(axis=2).sum(axis=1) == 8).all()


def test_corrupt_counts_errors_in_the_words_of_a_container(cli, photo):
    for errors, status in ((196, 0), (230, 1)):
        damaged = cli("corrupt photo.agc --seed 1 --errors", errors).out
        assert cli("decode -f --report report", stdin=damaged).status == status
        assert status or json_lines("report")[0]["errors"] == 14 * errors
    assert cli("decode", stdin=cli("corrupt photo.agc --erasures 300").out).out == DATA


@pytest.mark.parametrize(("errors", "erasures"), [(1, 300), (20, 200), (100, 100)])
def test_corrupt_mixes_errors_and_erasures_in_a_container(cli, photo, errors, erasures):
    assert (
        cli("decode", stdin=cli(f"corrupt photo.agc --seed 1 --errors {errors} --erasures {erasures}").out).out == DATA
    )


def test_corrupt_ranges_and_seed(cli):
    zeros = bytes(100_000)
    assert cli("corrupt --burst 1K,3", stdin=zeros).out.count(0) == 100_000 - 3072
    assert len(cli("corrupt --drop 1% --truncate 2kB", stdin=zeros).out) == 97_000
    first, again, other = (cli("corrupt --rate 3% --seed", seed, stdin=zeros).out for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("corrupt", "", ["--rate"]),
        ("corrupt --rate 2", "", ["0.03"]),
        ("corrupt --burst 1K", "short", ["5 bytes"]),
        (f"corrupt {RS} --hex --errors 8", "2 7 3 3 6 7 6", ["7 places"]),
        (f"corrupt {RS} --erasures 1", bytes(7), ["--erasure-map"]),
    ],
)
def test_bad_input_gets_one_line(cli, line, stdin, words):
    ran = cli(line, stdin=stdin)
    assert ran.refused(*words), ran
