"""The list decoder, against a search through all codewords."""

import numpy as np
import pytest
from helpers import all_codewords, damage, random_words

import agc


@pytest.mark.parametrize(
    ("name", "radius"),
    [
        ("rs:n=15,k=3", 9),
        ("rs:n=7,k=2", 4),
        ("rs:n=8,k=4,field=9", 3),  # s n / m must not be rounded down to s floor(n / m)
        ("rs:n=12,k=3,field=13,fcr=0", 6),
        ("rs:n=8,k=1,field=9", 6),
        ("rs:n=8,k=2,field=9", 5),
        ("hermitian:q=2,m=2", 3),
        ("hermitian:q=3,m=6", 13),
        ("suzuki:q=8,m=12", 33),
        ("klein:m=5", 10),
        ("gs:q=2,m=4", 6),
        ("curve:field=13,f=2y^2-x^3-8,m=3", 5),
    ],
)
def test_list_is_what_brute_force_finds(name, radius):
    code, rng = agc.code(name), np.random.default_rng(0)
    codewords = all_codewords(code)
    # Splices of two codewords lie near both.
    first, second = codewords[rng.integers(0, len(codewords), (2, 12))]
    received = np.where(rng.random(first.shape).argsort(axis=1) < code.n // 2, first, second)
    received[8:] = damage(code, first[8:], radius + np.arange(4) % 2, 0, rng)[0]
    words = received.copy()
    batch = code.correct(words, None, "list", radius)
    for word, result, ok, found in zip(received, words, batch.ok, batch.candidates):
        distances = (codewords != word).sum(axis=1)
        assert sorted(found.tolist()) == sorted(codewords[distances <= radius].tolist())
        assert ok == (distances.min() <= radius and (distances == distances.min()).sum() == 1)
        assert (result == (codewords[distances.argmin()] if ok else word)).all()


def test_27_errors_on_a_code_of_radius_24():
    code, rng = agc.code("hermitian:q=4,m=15"), np.random.default_rng(0)
    sent = random_words(code, 5, rng)
    result = code.decode(damage(code, sent, 27, 0, rng)[0], decoder="list", radius=27)
    assert code.radius == 24
    assert (result.codeword == sent).all()
    assert result.errors.tolist() == [27] * 5


@pytest.mark.parametrize(
    ("name", "half_distance", "radius"),
    [("rs:n=31,k=17", 7, 8), ("rs:n=255,k=144", 55, 61), ("hermitian:q=4,m=37", 13, 14)],
)
def test_above_rate_one_half_a_radius_passes_half_the_distance(name, half_distance, radius):
    code, rng = agc.code(name), np.random.default_rng(0)
    sent = random_words(code, 1, rng)
    batch = code.correct(damage(code, sent, radius, 0, rng)[0], None, "list", radius)
    assert sent[0].tolist() in batch.candidates[0].tolist()
    assert code.decoder("list").radius == half_distance  # the default is as released


def test_with_erasures():
    code, rng = agc.code("rs:n=31,k=4"), np.random.default_rng(0)
    sent = random_words(code, 5, rng)
    words, erased = damage(code, sent, 14, 5, rng)  # 2 * 14 + 5 is past d = 28
    assert code.correct(words, erased, "list", 19).ok.all()
    assert (words == sent).all()


@pytest.mark.parametrize(
    ("radius", "cause"), [(17, "would take too long"), (18, "is out of reach"), (999, "is out of reach")]
)
def test_radius_is_refused_with_the_largest_practical_one(radius, cause):
    with pytest.raises(agc.AgcError, match=f"{cause}.*largest practical one is 16"):
        agc.code("rs:n=255,k=223").decoder("list", radius)


@pytest.mark.parametrize(
    ("name", "default", "further"),
    [("hermitian:q=9,k=100", 260, 340), ("hermitian:q=5,k=20", 56, 59), ("rs:n=728,k=100,field=729", 397, 440)],
)
def test_default_radius_in_an_odd_field_is_that_of_release_1_0(name, default, further):
    code = agc.code(name)
    assert code.decoder("list").radius_with(0) == default
    assert code.decoder("list", further).radius_with(0) == further
