"""A seeded sweep: each stated radius, guarantee and prediction beside what happens, on small and extreme codes."""

import numpy as np
import pytest
from helpers import random_words

from agc.codes import registry
from agc.decoders.base import usable_decoders
from agc.simulation import Experiment, run
from agc.simulation.trials import failure_chance
from tests.decoders.conformance import agrees, check_results, damage_columns, erasure_counts

CODES = """
    rs:n=3,k=2  rs:n=7,k=1  rs:n=7,k=2  rs:n=15,k=3  rs:n=10,k=9,field=11  bch:n=7,k=4  bch:n=15,k=1  bch:n=15,k=5
    goppa:m=4,g=z^3  goppa:m=3,field=3,g=(z+1)^2(z+a)  justesen:m=2,k=1  line:field=8,m=1  klein:m=5
    hermitian:q=2,m=0  hermitian:q=2,m=3  hermitian:q=2,m=6  hermitian:q=2,m=8  hermitian:q=2,m=9
    hermitian:q=3,m=3  hermitian:q=3,m=22  hermitian:q=3,m=4,dual=1  hermitian:q=3,m=28,dual=1
    hermitian:q=4,m=7  hermitian:q=4,m=60  hermitian:q=4,m=66
    rs:n=7,k=3,interleave=2  rs:n=7,k=1/5  rs:n=15,k=5/11  rs:n=15,k=9,interleave=3  rs:n=15,k=7,interleave=9
    rs:n=31,k=3/4  bch:n=15,k=5/7  hermitian:q=2,m=2/4  hermitian:q=3,m=9/18  hermitian:q=3,m=12,interleave=3
    hermitian:q=4,m=58,interleave=2  klein:m=7,interleave=2
""".split()  # noqa: SIM905 (a table reads better than a column)


def error_counts(decoder, erasures, places):
    """Around the guarantee and the radius, and a few between them."""
    guarantee, radius = decoder.guarantee_with(erasures), decoder.radius_with(erasures)
    counts = {0, guarantee, guarantee + 1, (guarantee + radius) // 2, radius - 1, radius, radius + 1}
    return sorted(count for count in counts if 0 <= count <= places - erasures)


def sweep(code, name, trials, rng, most_erasure_counts=5):
    """Each point with its prediction, and the words that were not restored there."""
    decoder = code.decoder(name)
    for erasures in erasure_counts(code, most_erasure_counts).tolist():
        for errors in error_counts(decoder, erasures, code.n // code.height):
            sent = random_words(code, trials, rng)
            received, erased = damage_columns(code, sent, errors, erasures, rng)
            words = received.copy()
            batch = code.correct(words, erased, name)
            check_results(code, name, received, erased, words, batch)
            lost = np.count_nonzero(~batch.ok | (words != sent).any(axis=1))
            yield errors, erasures, decoder.failure_chance(errors, erasures), lost


@pytest.mark.parametrize("name", CODES)
def test_claims_agree_with_what_happens(name):
    code, rng = registry.code(name), np.random.default_rng(0)
    for decoder in usable_decoders(code):
        trials = 2 if code.decoder(decoder).gives_list else 40
        for errors, erasures, predicted, lost in sweep(code, decoder, trials, rng):
            assert predicted is None or agrees(predicted, lost, trials), (decoder, errors, erasures, predicted, lost)


@pytest.mark.parametrize(
    "experiment",
    [
        *(Experiment("rs:n=255,k=223/247", errors=errors) for errors in (5, 6, 7, 8)),
        Experiment("rs:n=255,k=223/251", "collaborative", errors=4),
        Experiment("rs:n=15,k=9,interleave=2", "collaborative", errors=4),
        Experiment("rs:n=15,k=7,interleave=2", "collaborative", errors=4, erasures=2),
        Experiment("rs:n=63,k=43/55", errors=7),
        Experiment("bch:n=15,k=7,interleave=2", errors=3),
        Experiment("hermitian:q=4,k=22/28/32", "collaborative", errors=23),
        Experiment("rs:n=15,k=9", rate=0.15, erasures=2),
        Experiment("bch:n=15,k=5/7", rate=0.1),
        Experiment("rs:n=15,k=9,interleave=2", "bm", rate=0.1, erasures=1),
    ],
    ids=str,
)
def test_prediction_holds_over_many_trials(experiment):
    assert agrees(failure_chance(experiment), run(experiment, 10_000).lost, 10_000)


@pytest.mark.parametrize(
    ("name", "counts"),
    [("rs:n=255,k=223/247", (5, 6, 7, 8)), ("rs:n=255,k=223/251", (3, 4)), ("rs:n=63,k=43/57/57", (4, 5))],
)
def test_a_weak_row_makes_auto_no_more_often_wrong_than_collaborative(name, counts):
    for errors in counts:
        auto, together = (run(Experiment(name, decoder, errors), 5000) for decoder in ("auto", "collaborative"))
        assert auto.miscorrections <= together.miscorrections < 10, errors


def test_word_with_two_equally_good_answers_fails():
    """The strong row shows three bad columns. Any fourth explains the four syndromes of the weak row."""
    code = registry.code("rs:n=255,k=223/251")
    rows = code.arithmetic.zeros(255, 2)
    rows[[10, 20, 30], 0] = 1
    rows[[10, 20, 30, 40], 1] = [5, 6, 7, 8]
    for decoder in ("collaborative", "auto"):
        assert not code.correct(rows.reshape(1, -1).copy(), None, decoder).ok[0]


@pytest.mark.parametrize("name", ["rs:n=6,k=1/3,field=7", "hermitian:q=2,m=2/3", "hermitian:q=2,m=0/3/3"])
def test_collaborative_returns_only_the_one_nearest_codeword(name):
    from helpers import all_codewords

    code, rng = registry.code(name), np.random.default_rng(0)
    codewords = all_codewords(code)
    radius = code.decoder("collaborative").radius
    received, _ = damage_columns(code, random_words(code, 400, rng), radius - np.arange(400) % 2, 0, rng)
    words = received.copy()
    ok = code.correct(words, None, "collaborative").ok
    assert 0 < ok.sum() < 400
    for word, result in zip(received[ok], words[ok]):
        distances = (codewords != word).reshape(len(codewords), -1, code.height).any(axis=2).sum(axis=1)
        assert codewords[distances == distances.min()].tolist() == [result.tolist()]


@pytest.mark.parametrize(("strong", "weak"), [(8, 1), (7, 2), (6, 2), (3, 4), (16, 4)])
def test_auto_keeps_rows_that_have_errors_of_their_own(strong, weak):
    """Here the rows together have a wrong answer, or many, but the rows alone have a far lighter one."""
    code, rng = registry.code("rs:n=255,k=223/247"), np.random.default_rng(0)
    rows = code.arithmetic.zeros(50, 255, 2)
    rows[:, :strong, 0] = rng.integers(1, 256, (50, strong))
    rows[:, 100 : 100 + weak, 1] = rng.integers(1, 256, (50, weak))
    assert code.correct(rows.reshape(50, -1)).ok.all()
    assert not rows.any()


def test_division_says_what_it_does():
    assert run(Experiment("hermitian:q=4,m=60", "division", errors=1), 200).lost == 0
    low_rate = Experiment("hermitian:q=4,m=7", "division", errors=29)
    assert (run(low_rate, 200).lost, failure_chance(low_rate)) == (200, 1)
    assert registry.code(low_rate.code).decoder("division").radius == 28  # half the designed distance of 57


def test_division_fills_an_erasure_whose_locator_has_a_codeword_in_its_zeros(cli):
    ran = cli("decode -c hermitian:q=2,m=6 --raw --hex --decoder division", stdin="0 0 0 0 0 0 ? 0")
    assert (ran.status, ran.text) == (0, "0 0 0 0 0 0\n")


@pytest.mark.parametrize(
    ("experiment", "share"),
    [
        (Experiment("rs:n=15,k=11", "erasure", errors=0, erasures=4), 0),
        (Experiment("rs:n=31,k=4", "list", errors=16, erasures=5, radius=19), 1),
    ],
)
def test_prediction_counts_erasures(experiment, share):
    assert failure_chance(experiment) == share == run(experiment, 8).lost / 8


def test_what_is_not_known_is_marked_so(cli):
    line = "simulate -c hermitian:q=4,m=15 --decoder power --errors 26 --trials 20"
    assert "not known" in cli(line).text and '"predicted": null' in cli(line, "--json").text
