"""Duursma's erasure decoder. In GF(4), omega is 2 and its conjugate is 3."""

import numpy as np
import pytest
from helpers import damage, random_words

import agc
from agc.decoders import duursma as erasure
from agc.decoders.batch import Batch
from agc.decoders.duursma import SquareMatrices, by_syndromes, peel

# The functions 1, x, y, x^2, xy, x^3, x^2 y and x^3 y of Example 11.
BASIS = np.array(
    [
        [1, 1, 1, 1, 1, 1, 1, 1],
        [0, 0, 1, 1, 2, 2, 3, 3],
        [0, 1, 2, 3, 2, 3, 2, 3],
        [0, 0, 1, 1, 3, 3, 2, 2],
        [0, 0, 2, 3, 3, 1, 1, 2],
        [0, 0, 1, 1, 1, 1, 1, 1],
        [0, 0, 2, 3, 1, 2, 3, 1],
        [0, 0, 2, 3, 2, 3, 2, 3],
    ],
    np.uint8,
)
RECEIVED = np.array([2, 0, 3, 2, 2, 3, 1, 2], np.uint8)
U = np.array([1, 0, 0, 1, 2, 3, 1, 0], np.uint8)
V = BASIS[[5, 3, 2, 1]]
MESSAGE, ERROR = [2, 0, 1, 3], [0, 3, 0, 0, 0, 0, 0, 2]
CODE = "hermitian:q=2,m=4"


def test_example_11_by_theorem_10():
    messages, errors = peel(agc.code(CODE).arithmetic, BASIS[:4], U, V, RECEIVED[None])
    assert (messages.tolist(), errors.tolist()) == ([MESSAGE], [ERROR])


def test_example_11_by_syndromes():
    found = by_syndromes(SquareMatrices.of(agc.code(CODE).arithmetic, BASIS, BASIS), U, V, RECEIVED[None])
    assert found.messages.tolist() == [MESSAGE]
    assert found.error_syndromes.tolist() == [[1, 1, 2, 3, 3, 2, 2, 1]]


@pytest.mark.parametrize("decoder", ["erasure", "syndromes"])
def test_example_11_through_the_code(decoder):
    code = agc.code(CODE)
    assert (code.matrix("generator", "evaluation") == BASIS[:4]).all()
    result = code.decode(RECEIVED, erasures=U == 0, decoder=decoder, encoder="evaluation")
    assert result.message.tolist() == MESSAGE
    assert (code.field(RECEIVED) - result.codeword).tolist() == ERROR


@pytest.mark.parametrize("name", ["hermitian:q=4,m=30", "suzuki:q=8,G=9O+12Q", "klein:G=12Q2-Q1,dual=1", "gs:q=3,k=5"])
def test_a_locator_alone_recovers_few_erasures(name):
    code, rng = agc.code(name), np.random.default_rng(0)
    sent = random_words(code, 20, rng)
    batch = Batch(*damage(code, sent, 0, max(code.designed_distance - 2 * code.genus, 1), rng))
    erasure.by_locator(code.decoder("erasure").tables, batch)
    assert batch.ok.all()
    assert (batch.words == sent).all()


def test_an_error_outside_the_erasures_is_a_failure():
    code, rng = agc.code("hermitian:q=4,m=37"), np.random.default_rng(0)
    words, erased = damage(code, random_words(code, 20, rng), 1, np.arange(20), rng)
    assert not code.correct(words, erased, "erasure").ok.any()


def test_the_syndrome_form_has_no_linear_system_behind_it():
    """Three points that lie on no line need a locator of order 4, which is too high on this code."""
    code, erased = agc.code(CODE), np.isin(np.arange(8), [0, 1, 2])
    assert [code.decode([0] * 8, erased, decoder).ok for decoder in ("erasure", "syndromes")] == [True, False]
    assert [code.decoder("syndromes").guarantee_with(erasures) for erasures in (2, 3)] == [0, -1]
