"""simulate --ebn0."""

import json
import math
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest

import agc
from agc.simulation.trials import BitErrors

LINE = "simulate --json -c rs:n=15,k=11 -c rs:n=15,k=9 --decoder hard --decoder AUTO --ebn0 -0.1:0.3:0.2 --trials 12"


def records(ran):
    assert ran.status == 0, ran.err
    return [json.loads(line) for line in ran.text.splitlines()]


def wrong_sign(rate, ebn0):
    return NormalDist().cdf(-math.sqrt(2 * rate * 10 ** (ebn0 / 10)))


def holds(interval, value):
    return interval[0] < value < interval[1]


def test_hard_decisions_lose_what_theory_says():
    (row,) = agc.simulate("rs:n=15,k=11", ebn0=4, decoder="hard", trials=3000)
    p = 1 - (1 - wrong_sign(11 / 15, 4)) ** 4
    assert holds(row.word_error_interval, sum(math.comb(15, e) * p**e * (1 - p) ** (15 - e) for e in range(3, 16)))
    assert row.bits == 3000 * 44 and row.uncoded_bit_error_rate == pytest.approx(0.0125, abs=1e-5)


def test_a_failed_word_counts_with_its_hard_decisions():
    (row,) = agc.simulate("rs:n=15,k=5", ebn0=0, decoder="hard", radius=0, trials=1000)
    assert row.failures > 990 and holds(row.bit_error_interval, wrong_sign(1 / 3, 0))


def test_the_rate_of_an_odd_field():
    """0, 1 and 2 are sent as 00, 01 and 10. A word that may hold no error is right only if every symbol is."""
    (row,) = agc.simulate("line:field=3,m=1", ebn0=2, decoder="hard", radius=0, trials=3000)
    p = wrong_sign(2 * math.log2(3) / 6, 2)
    # With one bit set, the nearest symbol is right if that bit's value is negative, and below that of the other.
    rng = np.random.default_rng(1)
    sigma = -1 / NormalDist().inv_cdf(p)
    one, other = rng.normal([[-1], [1]], sigma, (2, 100_000))
    right = [(1 - p) ** 2, *[np.mean((one < 0) & (one < other))] * 2]
    words = [[(a + b * x) % 3 for x in range(3)] for a in range(3) for b in range(3)]
    assert holds(row.word_error_interval, 1 - np.mean([math.prod(right[s] for s in word) for word in words]))


def test_decoders_share_the_noise():
    hard, named, soft = agc.simulate("rs:n=15,k=11", ebn0=4, decoder=["hard", "euclid", "auto"], trials=300)
    assert (hard.lost, hard.bit_errors) == (named.lost, named.bit_errors) and soft.lost < hard.lost


def test_counts_depend_on_the_seed_alone(cli):
    from distributed import LocalCluster

    one = records(cli(LINE, "-j", 1))
    assert [(row["decoder"], row["ebn0"]) for row in one[1:4]] == [("hard", 0.1), ("hard", 0.3), ("auto", -0.1)]
    assert one == records(cli(LINE, "-j", 3)) != records(cli(LINE, "--seed", 1))
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert records(cli(LINE, "--cluster", cluster.scheduler_address)) == one


@pytest.mark.parametrize("lost", [2, 10, 100])
def test_the_interval_allows_for_clumps(lost):
    """Most clumps have 5 bits, and one in five has 15."""
    rng = np.random.default_rng(lost)
    covered = 0
    for count in rng.binomial(1000, lost / 1000, 1000):
        clumps = rng.choice([5, 15], count, p=[0.8, 0.2]).tolist()
        errors = BitErrors(sum(clumps), sum(size**2 for size in clumps), max(clumps, default=0))
        covered += holds(errors.interval(1000, 100_000), lost * 7 / 100_000)
    assert covered >= 950


def test_clumps_of_one_give_the_limits_of_a_poisson_count():
    """The tables have 4.795 to 18.39 for 10 events. The allowance for a larger clump only raises the upper end."""
    low, high = BitErrors(10, 10, 1).interval(1000, 1000)
    assert low == pytest.approx(0.004795, rel=0.005) and 0.01839 < high < 0.021


def test_an_early_stop_is_early():
    (row,) = agc.simulate("rs:n=15,k=11", ebn0=-5, decoder="hard", trials=1e7, max_failures=50)
    assert 50 <= row.lost <= row.trials < 60


def test_table_and_plot(cli):
    ran = cli("simulate -c rs:n=15,k=11 --ebn0 3:12:9 --decoder hard --decoder chase --trials 20 --plot out.svg")
    assert ran.status == 0 and "decoder chase" in ran.text and ran.text.count("BER") == 2
    assert "uncoded BPSK" in Path("out.svg").read_text()


def test_several_decoders_on_counted_errors(cli):
    line = "simulate --json -c rs:n=15,k=11 --errors 2:3 --trials 50"
    both = records(cli(line, "--decoder=bm", "--decoder=euclid"))
    assert both == records(cli(line, "--decoder=bm")) + records(cli(line, "--decoder=euclid"))
    assert not {"ebn0", "bits", "bit_errors"} & both[0].keys()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--ebn0 3:2", "A <= B"),
        ("--ebn0 2:3:0", "STEP > 0"),
        ("--ebn0 nan", "in dB"),
        ("--ebn0 500", "from -100 to 100"),
        ("--ebn0 3 --rate 0.1", "either"),
        ("--ebn0 3 --erasures 1", "erases nothing"),
        ("--errors 3 --effort 2", "only soft decoders"),
        ("--ebn0 3 --decoder chace", "chace"),
    ],
)
def test_refusals(cli, flags, cause):
    assert cli(f"simulate -c rs:n=15,k=11 {flags}").refused(cause)
