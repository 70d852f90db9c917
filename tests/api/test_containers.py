"""Bytes to a container and back."""

import pickle

import numpy as np
import pytest
from helpers import ROOT, pack, random_bytes, with_byte_errors

import agc

DATA = random_bytes(100_000)


def test_it_is_the_container_of_the_command(cli):
    assert agc.encode(DATA) == cli("encode", stdin=DATA).out
    assert agc.encode(DATA, overhead=0.3) == cli("encode --overhead 30%", stdin=DATA).out
    assert agc.encode(DATA, "ccsds") == agc.encode(DATA, agc.code("ccsds")) == cli("encode -c ccsds", stdin=DATA).out


def test_keywords_do_what_the_flags_do(cli):
    made = agc.encode(DATA[:500], "hermitian:q=4,m=37", encoder="evaluation", burst=100, hex=True)
    assert made == cli("encode -c hermitian:q=4,m=37 --encoder evaluation --burst 100 --hex", stdin=DATA[:500]).out
    with pytest.warns(agc.AgcWarning, match="too small for that burst"):
        agc.encode(DATA, burst=50_000)


def test_erasure_map_and_decoder_are_used():
    damaged = np.frombuffer(agc.encode(DATA, "ccsds"), np.uint8).copy()
    places = np.random.default_rng(0).choice(len(damaged), len(damaged) // 16, replace=False)
    damaged[places] ^= 0xFF  # 16 bytes of a word on average, which is all that it can take as errors
    with pytest.raises(agc.DataLost):
        agc.decode(damaged)
    assert agc.decode(damaged, erasure_map=[(place, place + 1) for place in places]) == DATA
    damaged[places[100:]] ^= 0xFF
    assert agc.decode(damaged, decoder="bm") == DATA
    with pytest.raises(agc.AgcError, match="unknown decoder"):
        agc.decode(damaged, decoder="bn")


def test_progress_counts_the_input(tmp_path):
    last = {}

    def progress(phase, done, total):
        last[phase] = done, total

    blob = agc.encode(DATA, progress=progress)
    agc.decode(blob, progress=progress)
    assert last == {"encoding": (len(DATA), len(DATA)), "decoding": (len(blob), len(blob))}
    last.clear()
    with agc.open(tmp_path / "a.agc", "wb", progress=progress) as file:
        file.write(DATA)
    with agc.open(tmp_path / "a.agc", progress=progress) as file:
        file.read()
    assert last == {"encoding": (len(DATA), None), "decoding": (len(blob), len(blob))}


def test_damage_is_repaired():
    assert agc.decode(with_byte_errors(agc.encode(DATA), 0.03, np.random.default_rng(0))) == DATA
    assert agc.decode((ROOT / "tests/released/containers/v1/hex-damaged.agc").read_bytes()).endswith(b"\n1000\n")


MATRIX = np.arange(12, dtype=">u2").reshape(3, 4)


@pytest.mark.parametrize("data", [b"", bytearray(b"abc"), memoryview(b"abcd")[::2], MATRIX, MATRIX.T, MATRIX[:0]])
def test_anything_like_bytes(data):
    assert agc.decode(agc.encode(data)) == memoryview(data).tobytes()


def test_loss_says_what_is_left_also_after_pickling():
    (container,) = pack(DATA)
    with pytest.raises(agc.DataLost, match="lost bytes") as caught:
        agc.decode(container[:30_000] + bytes(40_000) + container[70_000:])
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        ((start, end),) = error.lost
        assert 28_000 < start < end < 72_000 and len(error.partial) == len(DATA)
        assert error.partial[:start] == DATA[:start] and error.partial[end:] == DATA[end:]
        assert type(error) is agc.DataLost and str(error) == str(caught.value) and len(repr(error)) < 200


def test_second_container_is_not_passed_over():
    with pytest.raises(agc.DataLost, match="another container") as caught:
        agc.decode(agc.encode(DATA) + agc.encode(b"more"))
    assert (caught.value.partial, caught.value.lost) == (DATA, [])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: agc.encode("text"), "not str"),
        (lambda: agc.encode(5), "not int"),
        (lambda: agc.encode(b"", code=7), "name or an agc.Code"),
        (lambda: agc.encode(b"", code="ccsds", overhead=0.1), "leave out"),
        (lambda: agc.encode(b"", overhead="10%"), "write 0.1"),
        (lambda: agc.encode(b"", overhead=10), "out of range"),
        (lambda: agc.encode(b"", overhead=float("nan")), "out of range"),
        (lambda: agc.encode(b"", burst="8M"), "whole number"),
        (lambda: agc.decode(b"", radius=1.5), "whole number"),
        (lambda: agc.decode("file.agc"), "agc.open"),
        (lambda: agc.decode(b""), "not an agc container"),
    ],
)
def test_wrong_arguments(call, words):
    with pytest.raises(agc.AgcError, match=words):
        call()


def test_an_array_of_objects_is_not_taken_for_its_addresses():
    import numpy as np

    with pytest.raises(agc.AgcError, match="array of objects"):
        agc.encode(np.array([b"a", b"b"], dtype=object))
