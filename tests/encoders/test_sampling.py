"""Parity from a kernel that has passed its known answers, and is wrong on real data, is never stored."""

import os
import random
from pathlib import Path

import numpy as np
import pytest

import agc
from agc.algebra import bit_matrices, matrices, programs
from agc.algebra.checking import numpy_only
from agc.codes import registry
from agc.encoders import sampling
from agc.kernels import jit
from agc.support import cache

DATA = random.Random(0).randbytes(223 * 512)
# Each kernel, with the place of its output among its arguments, and where that has a parity symbol of every word.
RUN, ACCUMULATE = (programs, "_run", 5, np.s_[-1]), (programs, "_accumulate", 5, np.s_[-1])
PRODUCT, BITS = (matrices, "add_rows", 4, np.s_[:, 0]), (bit_matrices, "_multiply", 2, np.s_[:, 0])


@pytest.fixture
def plant(monkeypatch, tmp_path, cli):
    """Makes a kernel wrong, with a cache that stands for the one it came from. Run the job before, to load it."""
    Path("data").write_bytes(DATA)
    # Every batch is to be like the first of a run.
    monkeypatch.setattr(sampling.Sampler, "_symbols_to_next", property(lambda _: 0, lambda *_: None), raising=False)
    monkeypatch.setattr(sampling, "_failure", None)
    monkeypatch.setattr(jit, "_uses_twins", jit.uses_twins())
    monkeypatch.setattr(jit, "_kernels", set())  # the real ones stay loaded, for the other tests

    def plant_in(module, name, output, symbols):
        kernel = getattr(module, name)

        def wrong(*arguments):
            kernel(*arguments)
            arguments[output][symbols] ^= 1

        monkeypatch.setattr(module, name, wrong)
        monkeypatch.setenv("AGC_CACHE_DIR", str(tmp_path / "cache"))
        cache.store("the wrong kernel", b"code")

    return plant_in


@pytest.mark.parametrize(
    ("line", "kernel"),
    [
        ("encode data", RUN),
        ("encode data", PRODUCT),  # which makes the parity of the headers
        ("encode data -c hermitian:q=4,m=37 --encoder fast", RUN),
        ("encode data --raw -c rs:n=255,k=223", PRODUCT),
        ("encode data --raw -c bch:n=1023,t=4,shorten=0..470", BITS),
        ("protect data", ACCUMULATE),
        ("protect data", RUN),  # which makes the parity of the index
    ],
)
def test_a_command_stops_and_leaves_nothing(cli, plant, line, kernel):
    assert cli(line, "-o", "right").status == 0
    plant(*kernel)
    assert cli(line, "-o", "wrong").refused("parity failed its check", "; ")
    assert sorted(os.listdir()) == ["cache", "data", "right"]
    assert not cache.has("the wrong kernel") and cache.has(jit._key("rejected"))


def write_stream():
    with agc.open("stream", "wb") as file:
        file.write(DATA)


@pytest.mark.parametrize(
    ("call", "kernel"),
    [
        (lambda: agc.encode(DATA), RUN),
        (write_stream, RUN),
        (lambda: agc.protect("data"), ACCUMULATE),
        (lambda: agc.code("rs:n=7,k=3").encode([2, 7, 3]), PRODUCT),
    ],
)
def test_a_python_call_raises_and_leaves_nothing(plant, call, kernel):
    call()
    for name in set(os.listdir()) - {"data"}:
        os.remove(name)
    plant(*kernel)
    with pytest.raises(agc.KernelError, match="parity failed its check"):
        call()
    assert sorted(os.listdir()) == ["cache", "data"]


def test_after_a_failure_no_batch_passes(plant):
    code = registry.code("rs:n=7,k=3")
    message = np.ones((1, 3), np.uint8)
    code.encode_plain(message)
    plant(*PRODUCT)
    with pytest.raises(agc.KernelError):
        code.encode_plain(message)
    with pytest.raises(agc.KernelError):
        code.sampler("systematic").check(0, pick=None)


def test_samples_come_first_and_then_now_and_again():
    field, sampled = registry.code("rs:n=7,k=3").arithmetic, []
    sampler = sampling.Sampler(field, 1024, lambda messages: messages)
    for batch in range(9):
        sampler.check(1 << 15, lambda _, batch=batch: sampled.append(batch) or (field.zeros(1, 4), field.zeros(1, 4)))
    assert sampled == [0, 4, 8]


def test_an_encoder_that_is_not_linear_is_not_convicted():
    field = registry.code("rs:n=7,k=3").arithmetic
    messages = field.array([[1], [2], [4]])
    sampling.check(field, lambda rows: field.power(rows, 3), messages, field.array([[1], [3], [5]]))
    assert sampling._failure is None


@pytest.mark.parametrize("name", ["hermitian:q=4,m=37", "hermitian:q=3,m=10", "bch:n=1023,t=4", "ccsds:interleave=2"])
def test_numpy_alone_gives_the_same_words(monkeypatch, name):
    code = registry.code(name)
    messages = code.arithmetic.array(np.random.default_rng(0).integers(code.field_spec.order, size=(9, code.k)))
    words = code.encode_plain(messages)
    for module, kernel, *_ in (RUN, PRODUCT, BITS):
        monkeypatch.delattr(module, kernel)
    with numpy_only():
        assert all(np.array_equal(code.systematic.encode(one[None])[0], word) for one, word in zip(messages, words))
