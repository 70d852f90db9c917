"""Forged headers, and seeded fuzzing of containers."""

import contextlib
import io
import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from helpers import is_honest, pack, random_bytes, unpack

import agc
from agc.formats.container import format, hex, reader
from agc.formats.container.anchors import scan


def forged(**fields):
    """Five copies of a header with valid parity, and nothing else."""
    honest = format.Header("rs:n=255,k=223", "systematic", 0, 0, 100, True, bytes(16)).after(None)
    return replace(honest, **fields).copies(5).tobytes()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"length": 2**32 - 1}, "past the limit"),
        ({"code_name": "rs:n=65535,k=1,interleave=256", "length": 10**6}, "past the limit"),
        ({"code_name": "hermitian:q=256,k=1000"}, "too large"),
        ({"code_name": "curve:field=13,f=y^2-x^3-4,G=999999999P5"}, "at most"),
        ({"code_name": "goppa:m=16,deg=4000"}, "out of range"),
        ({"code_name": "curve:field=13,f=y^999-x^1000-1,m=3"}, "too large"),
        ({"code_name": "curve:field=13,f=(x+y+1)^4000,m=3"}, "too many terms"),
        ({"code_name": "nonsense"}, "unknown code family"),
        ({"encoder": "fast"}, "for codes on curves"),
    ],
)
def test_header_past_a_limit_is_refused(fields, cause):
    with pytest.raises(agc.AgcError, match=cause):
        unpack(forged(**fields))


@pytest.mark.parametrize(
    "fields",
    [{"length": 400 << 20}, {"offset": 2**63, "index": 7}, {"offset": 2**64 - 1}, {"index": 2**32 - 1}, {"length": 0}],
)
def test_header_that_claims_absent_data_yields_little_and_is_not_ok(fields):
    written = []
    account = reader.decode(io.BytesIO(forged(**fields)), lambda offset, data: written.append(offset + len(data)))
    assert not account.ok
    assert sum(written) <= 100 and account.size <= reader.LONGEST_HOLE


def test_flood_of_markers_takes_little_memory():
    tracemalloc.start()
    with pytest.raises(agc.AgcError, match="not an agc container"):
        unpack(format.MARKER * (1 << 19))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 150 << 20


def test_newer_version_is_refused_by_name(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(format, "VERSION", 2)
        container = pack(b"from the future")[0]
    with pytest.raises(agc.AgcError, match=r"format version 2.*upgrade"):
        unpack(container)


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5])):
        start, length = rng.randrange(len(data) + 1), rng.choice([1, 2, 7, 60, 128, 500, len(data) // 3])
        other = rng.randrange(len(data) + 1)
        filler = rng.choice([b"", bytes(length), rng.randbytes(length), bytes(data[other : other + length])])
        data[start : start + rng.choice([0, length])] = filler
    return bytes(data)


@pytest.mark.parametrize(
    "name", ["rs:n=15,k=11", "hermitian:q=3,m=15", "bch:n=31,k=21", "hermitian:q=4,m=40,interleave=2"]
)
def test_fuzzed_container_is_right_or_says_what_is_lost(name):
    rng, data = random.Random(name), random_bytes(3000)
    container = pack(data, name)[0]
    outcomes = set()
    for trial in range(150):
        damaged = mutate(container if trial % 3 else b"".join(hex.to_hex([container])), rng)
        with contextlib.suppress(agc.AgcError):
            output, account = unpack(damaged)
            assert output == data if account.ok else is_honest(data, output, account), trial
            outcomes.add(account.ok)
    assert outcomes == {True, False}


def test_fuzzed_header_fields_never_pass_for_other_data():
    rng, data = random.Random(0), random_bytes(2000)
    container = pack(data, "rs:n=15,k=11")[0]
    anchors = scan(np.frombuffer(container, np.uint8), 0)
    choices = {
        "length": [0, 1, 1999, 2001, 70_000],
        "offset": [1, 2000],
        "index": [1, 2],
        "is_last": [False],
        "code_name": ["rs:n=15,k=10", "hermitian:q=2,m=4", "bch:n=15,k=5", "rs:n=12,k=7,field=13"],
    }
    for _ in range(120):
        key, damaged = rng.choice(list(choices)), bytearray(container)
        copies = replace(anchors[0].header, **{key: rng.choice(choices[key])}).copies(9)
        for anchor in rng.sample(anchors, rng.randint(1, 5)):
            damaged[anchor.position : anchor.position + 128] = copies[
                rng.choice([anchor.copy, rng.randrange(9)])
            ].tobytes()
        output, account = unpack(bytes(damaged))
        assert output == data or not account.ok
