"""The soft decoders, against brute force and against each method's condition for success."""

import itertools
import math

import numpy as np
import pytest
from helpers import all_codewords
from soft_channels import bits_of, bpsk, sent_words, tones

import agc
from agc.codes import registry
from agc.decoders.guruswami_sudan import Interpolation
from agc.decoders.soft.contest import Contest
from agc.decoders.soft.costs import batch_of_llr
from agc.decoders.soft.koetter_vardy import assign_multiplicities
from agc.decoders.structures import OnePointStructure

DECODERS = ["auto", "gmd", "chase", "kv"]


def noisy(name, ebn0, count, seed=0):
    code, rng = agc.code(name), np.random.default_rng(seed)
    sent = sent_words(code, count, rng)
    return code, sent, bpsk(code, sent, ebn0, rng)


def restored(result, sent):
    return result.ok & (np.asarray(result.codeword) == sent).all(axis=1)


def hard_decisions(llr):
    return (llr < 0) @ (1 << np.arange(llr.shape[-1])[::-1])


@pytest.mark.parametrize(("name", "ebn0"), [("rs:n=63,k=55", 5), ("hermitian:q=4,k=39", 4.5), ("bch:n=127,k=85", 3.5)])
def test_gmd_and_chase_succeed_just_where_their_conditions_say(name, ebn0):
    code, sent, llr = noisy(name, ebn0, 150)
    hard = hard_decisions(llr)
    order = abs(llr).min(axis=2).argsort(axis=1)
    is_wrong = np.take_along_axis(hard != sent, order, axis=1)
    distance = code.parameters()["distance_bound"]
    by_gmd = np.any([2 * is_wrong[:, erased:].sum(axis=1) + erased < distance for erased in range(distance)], axis=0)
    second = hard ^ 1 << llr.shape[2] - 1 - abs(llr).argmin(axis=2)
    mended = np.take_along_axis(second == sent, order, axis=1)[:, :5].sum(axis=1)
    by_chase = is_wrong.sum(axis=1) - mended <= code.radius
    for decoder, expected in (("gmd", by_gmd), ("chase", by_chase)):
        found = restored(code.decode_soft(llr, decoder=decoder, effort=5), sent)
        assert (is_wrong.sum(axis=1) <= code.radius).sum() < expected.sum() < 150
        assert not (found & ~expected).any()
        assert (expected & ~found).sum() <= 1  # a wrong codeword may be cheaper


@pytest.mark.parametrize("name", ["rs:n=7,k=2", "rs:n=6,k=2,field=7", "hermitian:q=2,m=3", "hermitian:q=3,m=4"])
def test_the_list_of_kv_has_every_codeword_whose_score_is_high_enough(name):
    code, rng = registry.code(name), np.random.default_rng(0)
    functions = code.structure(OnePointStructure)
    interpolation = Interpolation(functions, 5)
    size, weight = code.field_spec.order, functions.max_message_order
    codewords = all_codewords(code)
    symbols = code.arithmetic.array(np.arange(size)[:, None].repeat(code.n, axis=1))
    demanded = 0
    for _ in range(10):
        probabilities = rng.random((size, code.n)) ** 4
        for word in codewords[rng.choice(len(codewords), 2)]:
            probabilities[word, np.arange(code.n)] += 3 * rng.random(code.n)
        multiplicities = assign_multiplicities(probabilities / probabilities.sum(axis=0), interpolation)
        conditions = (multiplicities * (multiplicities + 1) // 2).sum()
        degree = next(
            degree
            for degree in itertools.count()
            if sum(functions.semigroup.count(degree - j * weight) for j in range(6)) > conditions
        )
        expected = codewords[multiplicities[codewords, np.arange(code.n)].sum(axis=1) > degree]
        listed = interpolation.codewords_through(symbols, multiplicities)
        assert set(map(bytes, expected)) <= set(map(bytes, listed)) <= set(map(bytes, codewords))
        demanded += len(expected)
    assert demanded >= 5


def test_multiplicities_are_those_of_the_greedy_algorithm():
    interpolation = Interpolation(registry.code("rs:n=15,k=7").structure(OnePointStructure), 4)
    probabilities = np.random.default_rng(0).dirichlet([0.1] * 16, 15).T
    greedy = np.zeros(probabilities.shape, int)
    while True:
        entry = np.unravel_index((probabilities / (greedy + 1)).argmax(), greedy.shape)
        if (greedy * (greedy + 1) // 2).sum() + greedy[entry] + 1 >= 6 * (1 + 2 + 3 + 4 + 5):
            break
        greedy[entry] += 1
    assert np.array_equal(assign_multiplicities(probabilities, interpolation), greedy)


@pytest.mark.parametrize("name", ["bch:n=7,k=4", "golay"])
def test_auto_is_nearly_maximum_likelihood_on_perfect_codes(name):
    code, _, llr = noisy(name, 2, 300)
    codewords = all_codewords(registry.code(name))
    likeliest = codewords[(llr[..., 0] @ (1 - 2.0 * codewords.T)).argmax(axis=1)]
    assert restored(code.decode_soft(llr), likeliest).sum() >= 297


def test_the_chance_bounds_the_count_of_cheaper_words():
    code, rng = registry.code("bch:n=15,k=5"), np.random.default_rng(0)
    llr = rng.normal(2, 1.5, (30, 15, 1))
    contest = Contest(code, batch_of_llr(code.field_spec, llr))
    contest.offer(np.arange(30), np.zeros((30, 15), np.uint8))
    flips = np.arange(1 << 15)[:, None] >> np.arange(15) & 1
    cheaper = (flips @ abs(llr[..., 0]).T <= -np.minimum(llr[..., 0], 0).sum(axis=1) + 1e-9).sum(axis=0)
    assert (contest.log_chance >= np.minimum(np.log(cheaper / 2**10), 0) - 1e-4).all()
    assert (contest.log_chance <= np.log(cheaper / 2**10) + math.log(100)).all()


@pytest.mark.parametrize("decoder", ["auto", "gmd", "chase"])
@pytest.mark.parametrize(("name", "ebn0"), [("hermitian:q=4,k=39", 5), ("rs:n=255,k=239", 6), ("rs:n=63,k=12", 8)])
def test_words_that_hold_no_codeword_are_refused(name, ebn0, decoder):
    code, rng = agc.code(name), np.random.default_rng(0)
    strangers = bpsk(code, rng.integers(0, code.field.order, (40, code.n)), ebn0, rng)
    llr = np.concatenate([strangers, rng.standard_normal(strangers.shape), np.zeros_like(strangers[:1])])
    result = code.decode_soft(llr, decoder=decoder, effort=3)
    assert not result.ok.any()
    assert np.array_equal(result.codeword, hard_decisions(llr))


@pytest.mark.parametrize(("name", "ebn0", "most"), [("hermitian:q=4,k=39", 5, 3), ("rs:n=255,k=239", 6, 10)])
def test_auto_loses_few_words(name, ebn0, most):
    code, sent, llr = noisy(name, ebn0, 400)
    result = code.decode_soft(llr)
    assert (~restored(result, sent)).sum() <= most < (~code.decode_soft(llr, decoder="hard").ok).sum() / 3
    assert np.array_equal(result.errors[result.ok], (hard_decisions(llr) != sent).sum(axis=1)[result.ok])


@pytest.mark.parametrize("decoder", ["auto", "gmd", "chase"])
def test_loud_interference_does_not_undo_a_hard_decoding(decoder):
    code, sent, llr = noisy("rs:n=255,k=239", 12, 20)
    llr[:, 100:108] = np.random.default_rng(0).normal(0, 3 * abs(llr).mean(), (20, 8, 8))
    assert restored(code.decode_soft(llr, decoder=decoder, effort=5), sent).all()


def test_bits_that_spell_no_symbol_do_not_use_up_the_checks():
    code = agc.code("rs:n=16,k=8,field=17")
    noise = np.random.default_rng(0).standard_normal((300, 16, 5))
    assert code.decode_soft(noise, effort=2).ok.mean() < 3 * code.parameters()["miscorrection"]


@pytest.mark.parametrize("decoder", ["auto", "kv"])
def test_tones_of_jt65(decoder):
    code, rng = agc.code("rs:n=63,k=12,fcr=3"), np.random.default_rng(0)
    sent = sent_words(code, 20, rng)
    assert restored(code.decode_soft(probabilities=tones(code, sent, 5.7, rng), decoder=decoder), sent).sum() >= 16


@pytest.mark.parametrize("decoder", DECODERS)
def test_neither_the_scale_nor_the_batch_changes_a_result(decoder):
    code, _, llr = noisy("rs:n=31,k=21", 3.5, 16)
    expected = code.decode_soft(llr, decoder=decoder, effort=4)
    assert 0 < expected.ok.sum() < 16
    for scale in (2.0**-200, 2.0**300):
        assert np.array_equal(code.decode_soft(scale * llr, decoder=decoder, effort=4).codeword, expected.codeword)
    alone = [code.decode_soft(word, decoder=decoder, effort=4).errors for word in llr]
    assert alone == expected.errors.tolist()


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize(
    "name",
    [
        "rs:n=15,k=7,interleave=3",
        "hermitian:q=4,k=32,shorten=0..9",
        "hermitian:q=4,k=32,puncture=1..4",
        "rs:n=15,k=7,extend=1",
        "hermitian:q=3,k=10",
        "rs:n=30,k=12,field=512",
        "rs:n=20,k=12,field=8191",
        "qr:version=3,level=Q",
        "ccsds:n=50,k=18",
        "goppa:m=6,deg=5",
        "justesen:m=4,k=7",
    ],
)
def test_doubtful_errors_past_the_radius_are_corrected_in_any_code(name, decoder):
    code, rng = agc.code(name), np.random.default_rng(0)
    if decoder == "kv" and name.startswith(("ccsds", "goppa", "justesen")):
        with pytest.raises(agc.AgcError, match="kv is for Reed-Solomon"):
            code.decode_soft(np.ones((code.n, (code.field.order - 1).bit_length())), decoder="kv")
        return
    sent = sent_words(code, 3, rng)
    llr = (1 - 2 * bits_of(sent, code.field.order)) * rng.uniform(4, 6, (3, code.n, 1))
    height = code.parameters().get("rows", 1)
    wrong = np.arange(height * (code.radius + 1)) * (2 if name.startswith("qr") else 1)
    llr[:, wrong, -1] *= -0.05
    result = code.decode_soft(llr, decoder=decoder, effort=4)
    assert restored(result, sent).all()
    assert np.array_equal(code.encode(result.message), sent)


@pytest.mark.parametrize("decoder", DECODERS)
def test_symbols_without_information_are_erasures(decoder):
    code, sent, llr = noisy("rs:n=15,k=7", 20, 2)
    llr[:, :8] = 0
    assert restored(code.decode_soft(llr, decoder=decoder), sent).all()
    llr[:, :9] = 0
    assert not code.decode_soft(llr, decoder=decoder).ok.any()


@pytest.mark.parametrize(("decoder", "title"), list(zip(DECODERS, ["Trials", "Trials", "Trials", "Multiplicities"])))
def test_a_trace_shows_the_real_decoding(decoder, title):
    code, _, llr = noisy("rs:n=7,k=3", 1, 12)
    traced = code.decode_soft(llr, decoder=decoder, effort=3, trace=True)
    assert np.array_equal(traced.codeword, code.decode_soft(llr, decoder=decoder, effort=3).codeword)
    assert traced.trace.count(f"\n2. {title}\n") == 12
    assert traced.trace.count("Result: decoded") == traced.ok.sum() > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either llr"),
        ({"llr": np.ones((7, 3)), "probabilities": np.ones((7, 8))}, "either llr"),
        ({"llr": np.ones(21)}, r"give \(..., 7, 3\)"),
        ({"llr": np.full((7, 3), np.nan)}, "finite"),
        ({"llr": np.full((7, 3), 1j)}, "no real numbers"),
        ({"probabilities": np.full((7, 8), np.inf)}, "finite"),
        ({"probabilities": -np.ones((7, 8))}, "below 0"),
        ({"probabilities": np.zeros((7, 8))}, "are 0"),
        ({"llr": np.ones((7, 3)), "effort": 99}, "use 0 to 32"),
        ({"llr": np.ones((7, 3)), "effort": 1.5}, "whole number"),
        ({"llr": np.ones((7, 3)), "decoder": "chaze"}, "did you mean 'chase'"),
    ],
)
def test_wrong_arguments_are_refused(arguments, message):
    with pytest.raises(agc.AgcError, match=message):
        agc.code("rs:n=7,k=3").decode_soft(**arguments)


def test_shapes_and_the_radius():
    code, sent, llr = noisy("rs:n=15,k=7", 4, 60)
    result = code.decode_soft(llr.reshape(6, 10, 15, 4), radius=2)
    assert np.array_equal(result.ok.reshape(-1), (hard_decisions(llr) != sent).sum(axis=1) <= 2)
    assert code.decode_soft(llr[:0]).ok.shape == (0,)
    with pytest.raises(agc.AgcError, match="for soft decisions"):
        code.decode(sent, decoder="chase")
