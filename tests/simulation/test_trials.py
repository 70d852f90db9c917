import json
from pathlib import Path

import pytest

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
