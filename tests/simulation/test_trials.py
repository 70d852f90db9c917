import json
from pathlib import Path

import numpy as np
import pytest

import agc
from agc.simulation import Experiment, interval, predicted

LINE = "simulate --json -c rs:n=15,k=11 -c hermitian:q=3,m=17 --errors 2:5 --trials 3000 --seed 9"


def records(ran):
    assert ran.status == 0, ran.err
    return [json.loads(line) for line in ran.text.splitlines()]


def test_counts_depend_on_the_seed_alone(cli):
    one = records(cli(LINE, "-j", 1))
    assert [(record["code"], record["errors"]) for record in one[3:5]] == [
        ("rs:n=15,k=11", 5),
        ("hermitian:q=3,m=17", 2),
    ]
    assert one == records(cli(LINE, "-j", 3)) != records(cli(LINE, "--seed", 10))


def test_cluster_gives_the_same_counts(cli):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert records(cli(LINE, "--cluster", cluster.scheduler_address)) == records(cli(LINE))


def test_hamming_code_behaves_as_theory_says(cli):
    one, two = records(cli("simulate --json -c bch:n=7,k=4 --errors 1:2 --trials 500"))
    assert (one["failures"], one["miscorrections"], two["failures"], two["miscorrections"]) == (0, 0, 0, 500)
    (noisy,) = records(cli("simulate --json -c bch:n=7,k=4 --rate 0.1 --trials 20000"))
    assert noisy["predicted"] == pytest.approx(1 - 0.9**7 - 0.7 * 0.9**6)
    assert noisy["miscorrection_interval"][0] < noisy["predicted"] < noisy["miscorrection_interval"][1]


def test_stop_after_failures(cli):
    line = "simulate --json -c rs:n=15,k=11 --rate 0.1 --trials 1e7 --max-failures 50"
    (record,) = records(cli(line, "-j", 1))
    assert 50 <= record["failures"] + record["miscorrections"] < 150 and record["trials"] < 1000
    assert [record] == records(cli(line, "-j", 4))


def test_prediction_counts_erasures():
    assert [predicted(Experiment("rs:n=15,k=10", errors=2, erasures=count)) for count in (1, 2)] == [0, 1]
    assert [predicted(Experiment("rs:n=15,k=11", errors=2, erasures=count)) for count in (0, 1)] == [0, 1]


def test_wilson_interval():
    """The example of Newcombe, "Two-sided confidence intervals for the single proportion"."""
    assert interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert interval(0, 20) == pytest.approx((0, 0.1611), abs=1e-4)


def test_table_and_plot(cli):
    ran = cli("simulate -c rs:n=15,k=11 --rate 0.01,0.2 --plot out.png")
    assert ran.status == 0 and "95% interval" in ran.text
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_python_gives_the_rows_of_the_command(cli):
    calls = []
    codes = ["rs:n=15,k=11", agc.code("bch:n=7,k=4")]
    options = {"erasures": 1, "trials": 3e2, "max_failures": 20, "seed": 4, "decoder": "bm", "radius": 1}
    rows = agc.simulate(codes, rate=np.array([0.05, 0.1]), progress=lambda *call: calls.append(call), **options)
    flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in options.items())
    printed = records(cli("simulate --json -c rs:n=15,k=11 -c bch:n=7,k=4 --rate 0.05,0.1 " + flags))
    assert len(rows) == 4 and rows[0].errors is None and "errors" not in printed[0]
    for row, record in zip(rows, printed, strict=True):
        assert json.loads(json.dumps({key: getattr(row, key) for key in record})) == record
    assert (calls[0], calls[-1]) == (("simulating", 0, 1200), ("simulating", 1200, 1200))


def test_plot_from_python_replaces_nothing_unasked(tmp_path):
    path = tmp_path / "chart.svg"
    path.write_text("mine")
    with pytest.raises(agc.AgcError, match="exists"):
        agc.simulate("rs:n=15,k=11", errors=2, plot=path)
    assert path.read_text() == "mine"
    agc.simulate("rs:n=15,k=11", errors=range(2, 4), trials=16, plot=path, force=True)
    assert "<svg" in path.read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({}, "either errors or rate"),
        ({"errors": 1, "rate": 0.1}, "either errors or rate"),
        ({"errors": []}, "nothing to simulate"),
        ({"errors": "2:4"}, "whole number"),
        ({"errors": [1, -1]}, "whole number"),
        ({"errors": range(10**12)}, "only 15 places"),
        ({"rate": 0.1, "erasures": 16}, "only 15 places"),
        ({"rate": 5}, "from 0 to 1"),
        ({"rate": float("nan")}, "from 0 to 1"),
        ({"errors": 1, "trials": 0}, "from 1"),
        ({"errors": 1, "trials": float("inf")}, "from 1"),
        ({"errors": 1, "seed": 0.5}, "whole number"),
        ({"errors": 1, "decoder": None}, "strings"),
        ({"errors": 1, "plot": "chart.txt"}, "no picture format"),
        ({"errors": 1, "code": 5}, "not int"),
    ],
)
def test_bad_arguments_are_refused(options, cause):
    with pytest.raises(agc.AgcError, match=cause):
        agc.simulate(**{"code": "rs:n=15,k=11"} | options)
