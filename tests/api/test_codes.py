import json

import numpy as np
import pytest

import agc


def test_batch_and_single_word():
    code = agc.code("hermitian:q=4,m=37")
    messages = code.field.Random((50, code.k), seed=0)
    words = code.encode(messages)
    assert type(words) is code.field and (words == messages @ code.generator_matrix).all()
    assert not (words @ code.parity_check_matrix.T).any() and code.parity_check_matrix.shape == (32, 64)
    received, mask = words.copy(), np.arange(64) >= 58
    received[:, :10] += code.field(1)
    received[:, 58:] = 0
    received[0, 10:30] += code.field.Random(20, low=1, seed=1)
    kept = received.copy()
    result = code.decode(received, erasures=mask)
    assert result.ok.tolist() == [False] + [True] * 49 and result.errors.tolist() == [-1] + [10] * 49
    assert (result.message[1:] == messages[1:]).all() and (result.codeword[0] == received[0]).all()
    assert (received == kept).all()
    single = code.decode(received[1], erasures=mask, decoder="voting")
    assert (single.ok, single.errors, type(single.message)) == (True, 10, code.field)
    assert (single.codeword == words[1]).all()


@pytest.mark.parametrize("name", ["rs:n=7,k=3", "hermitian:q=2,m=3", "hermitian:q=2,m=3/4", "justesen:m=3,k=3"])
def test_empty_batch(name):
    code = agc.code(name)
    assert code.decode(code.encode(code.field.Zeros((0, code.k)))).message.shape == (0, code.k)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda code: code.encode([1, 2]), "3 symbols"),
        (lambda code: code.encode([1, 2, 64]), "outside GF"),
        (lambda code: code.encode([1, 2, -1]), "outside GF"),
        (lambda code: code.encode([1.5, 2, 3]), "outside GF"),
        (lambda code: code.encode(agc.code("line:field=64,m=2").field([1, 2, 3])), "another field"),
        (lambda code: code.decode([0] * 7, erasures=[1, 2]), "mask"),
        (lambda code: code.decode([0] * 7, decoder="berlekamp"), "unknown decoder"),
        (lambda code: code.matrix("generater"), "did you mean 'generator'"),
        (lambda code: agc.code(5), "string, not int"),
        (lambda code: agc.code(["rs"]), "string, not list"),
        (lambda code: code.encode([[1, 2, 3], [1, 2]]), "differ in length"),
        (lambda code: code.encode("123"), "3 symbols"),
        (lambda code: code.encode(["1", "2", "3"]), "outside GF"),
        (lambda code: code.encode([1, 2, 2**70]), "outside GF"),
        (lambda code: code.encode(None), "3 symbols"),
        (lambda code: code.encode([1, 2, 3], encoder=None), "encoder is None"),
        (lambda code: code.encode([agc.code("rs:n=7,k=3").field([1, 2, 3])] * 2), "another field"),
        (lambda code: code.encode([list(agc.code("rs:n=7,k=3").field([1, 2, 3]))]), "another field"),
        (lambda code: code.decode([0] * 7, erasures=[[0] * 7, [1]]), "differ in length"),
        (lambda code: code.decode([0] * 7, erasures="0000000"), "mask"),
        (lambda code: code.decode(np.ma.masked_equal([1, 0, 0, 0, 0, 0, 0], 1)), "mask as erasures"),
        (lambda code: code.decode([0] * 7, decoder=None), "decoder is None"),
        (lambda code: code.decode([0] * 7, decoder=["bm"]), "as a string"),
        (lambda code: code.decode([0] * 7, decoder="list", radius="2"), "whole number"),
        (lambda code: code.decode([0] * 7, decoder="list", radius=1.5), "whole number"),
        (lambda code: code.decode([0] * 7, decoder="list", radius=-1), "out of reach"),
    ],
)
def test_bad_input_raises(call, cause):
    with pytest.raises(agc.AgcError, match=cause):
        call(agc.code("rs:n=7,k=3,field=64"))


@pytest.mark.parametrize(
    ("name", "flags", "keywords"),
    [
        ("ccsds:interleave=2", "", {}),
        ("klein:m=9", "", {}),
        ("bch:n=15,k=7", "--distance", {"distance": True}),
        ("rs:n=7,k=3", "--weights", {"weights": True}),
        ("hermitian:q=2,m=3", "--basis", {"basis": True}),
        (
            "hermitian:q=2,m=3",
            "--matrix generator --encoder evaluation",
            {"matrix": "generator", "encoder": "evaluation"},
        ),
    ],
)
def test_parameters_are_those_of_the_command(cli, name, flags, keywords):
    assert agc.code(name).parameters(**keywords) == json.loads(cli(f"params --json {name} {flags}").out)


@pytest.mark.parametrize("search", [agc.Code.minimum_distance, agc.Code.weight_distribution])
def test_each_phase_of_a_search_begins_at_0_and_the_last_is_finished(search):
    calls = []
    search(agc.code("bch:n=23,k=12,cyclic=1"), progress=lambda *call: calls.append(call))
    first_of_phase = {phase: done for phase, done, _ in reversed(calls)}
    assert set(first_of_phase.values()) == {0} and all(0 <= done <= total for _, done, total in calls)
    phase, done, total = calls[-1]
    assert "d = 7" in phase and done == total
