"""The order bound: no codeword is lighter, and awkward errors within it are corrected."""

import numpy as np
import pytest
from helpers import all_codewords, random_words

import agc
from agc.algebra.matrices import multiply


@pytest.mark.parametrize(
    "name",
    [
        *(f"hermitian:q=2,m={m}" for m in range(10)),
        "hermitian:q=3,m=7",
        "hermitian:q=3,m=27,dual=1",
        "klein:G=8Q2-Q1",
        "gs:q=2,G=3O+7Q",
    ],
)
def test_distance_bound_against_every_codeword(name):
    code = agc.code(name)
    distance = np.count_nonzero(all_codewords(code)[1:], axis=1).min()
    assert code.distance_bound <= distance
    assert code.exact_distance in (None, distance)


@pytest.mark.parametrize(
    "name",
    [
        "hermitian:q=4,m=37",
        "hermitian:q=4,m=58",
        "hermitian:q=5,m=80",
        "suzuki:q=8,G=15O+24Q",
        "gs:q=4,k=123",
        "hermitian:q=16,k=3584",
    ],
)
def test_patterns_that_defeat_simple_decoders(name):
    """Errors on whole fibres, on lines, and on the zeros of functions of low order."""
    code, rng = agc.code(name), np.random.default_rng(0)
    field, ring = code.arithmetic, code.ring
    orders = np.array([order for order in range(3 * ring.gamma) if order in code.semigroup])
    monomials = ring.monomial_values(orders)
    keys = [monomials[1], monomials[2]]  # sorting by a function's value lines up its level sets
    keys += [
        multiply(field, field.array(rng.integers(0, field.order, (1, size))), monomials)[0]
        for size in (3, 3, 4, len(orders))
    ]
    sent = random_words(code, 2 * len(keys), rng)
    received = sent.copy()
    for index, word in enumerate(received):
        positions = np.argsort(keys[index // 2], kind="stable")[: code.radius]
        word[positions] = field.add(word[positions], rng.integers(1, field.order, code.radius) if index % 2 else 1)
    for decoder in ("auto", "voting"):
        words = received.copy()
        assert code.correct(words, None, decoder).ok.all()
        assert (words == sent).all()
