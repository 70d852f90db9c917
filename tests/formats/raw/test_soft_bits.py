"""Soft values find their way to the bits of the words, through every convention."""

import numpy as np
import pytest
from helpers import ROOT, random_bytes

import agc

BROADCOM = ROOT / "examples/devices/broadcom-4.toml"
NUVOTON = ROOT / "examples/devices/nuvoton.toml"
# The codec, the bytes of its data, a stretch of the file's bits in one word, and errors that are too many for it.
CASES = [
    ({"code": "rs:n=255,k=239"}, 300, range(2040, 2600), 9),  # in a short last word
    ({"code": "rs:n=15,k=7"}, 14, range(4, 120, 8), 5),
    ({"code": "rs:n=31,k=15", "pack": True, "reverse": True, "lsb_first": True}, 10, range(152), 9),
    ({"code": "rs:n=30,k=14,field=31"}, 14, range(7, 240, 8), 9),
    ({"code": "bch:n=127,k=64", "mask": "ccsds"}, 16, range(128, 255), 12),
    ({"code": "rs:n=40,k=24,field=256", "layout": "2data,3skip,2parity", "mask": "erased"}, 48, range(192, 384), 9),
    ({"code": "ccsds", "layout": "0x1acffc1d,word", "mask": "ccsds"}, 892, range(2200, 4000), 17),
    ({"code": "dvb", "layout": "0x1acffc1d,word", "lsb_first": True}, 752, range(1800, 3300), 9),
    ({"device": BROADCOM}, 2048, range(4096, 8192), 6),
    ({"device": NUVOTON}, 2048, range(4096, 8192), 6),
    ({"device": "ax100"}, 100, range(56, 1100), 17),
    ({"device": "fx25"}, 32, range(64, 440), 9),
    ({"device": "rs41"}, 264, range(448, 2560, 16), 13),
]


@pytest.mark.filterwarnings("ignore::agc.AgcWarning")
@pytest.mark.parametrize(("bits", "dtype"), [("f32", "<f4"), ("i8", "i1")])
@pytest.mark.parametrize(("keywords", "size", "stretch", "errors"), CASES)
def test_doubtful_errors_past_the_radius(keywords, size, stretch, errors, bits, dtype):
    hard, soft = agc.codec(**keywords), agc.codec(**keywords, bits=bits)
    data = bytes(byte & 0x0F if size == 14 else byte for byte in random_bytes(size))
    data = data[:-1] + b"\0"
    values = 50 - 100 * np.unpackbits(np.frombuffer(hard.encode(data), np.uint8)).astype(int)
    assert soft.encode(data) == (values // 50).astype(dtype).tobytes()
    values[stretch[:: len(stretch) // errors][:errors]] //= -25
    if "0x" in keywords.get("layout", "") or isinstance(keywords.get("device"), str):
        values = -np.r_[np.random.default_rng(0).integers(-60, 60, 13), values]  # inverted, and inside a byte
    assert not hard.decode(np.packbits(values < 0)).ok.all()
    result = soft.decode(values.astype(dtype))
    assert result.ok.all() and result.data == data
    assert result.errors.sum() == errors


def test_a_doubtful_level_spoils_two_differential_bits():
    data = random_bytes(64)
    values = np.frombuffer(agc.codec(device="fx25", line="nrzi", bits="f32").encode(data), "<f4").copy()
    values[71:300:40] *= -0.1
    assert agc.codec(device="fx25", line="nrzi").decode(np.packbits(values < 0)).summary.lost_packets == 1
    assert agc.codec(device="fx25", line="nrzi", bits="f32").decode(values).data == data


def test_silence_is_no_word_of_zeros(cli):
    assert cli("decode --raw -c dvb --bits i8", stdin=bytes(8 * 204)).status == 1


@pytest.mark.parametrize(
    ("flags", "values", "message"),
    [
        ("--bits f32", np.array([1, 2, np.nan], "<f4"), "soft value 2 is nan"),
        ("--bits f32", np.array([-np.inf], "<f4"), "soft value 0 is -inf"),
        ("--bits f32", np.ones(225, "i1"), "ends inside a value of 4 bytes"),
        ("--bits i8", np.ones(55, "i1"), "55 bits, which is not whole bytes"),
        ("--bits i8", np.ones(64, "i1"), "word 2 has 1 of its 7 bytes"),
        ("--bits i8 --emit list", np.ones(56, "i1"), "not a list"),
        ("--effort 3", np.ones(7, "i1"), "add --bits f32"),
        ("--decoder kv", np.ones(7, "i1"), "for soft decisions"),
    ],
)
def test_wrong_input_is_refused(cli, flags, values, message):
    assert cli(f"decode --raw -c rs:n=7,k=3 {flags}", stdin=values.tobytes()).refused(message)
