"""Packets in noise, and the forms in which a receiver stores its bits."""

import json
import select
import subprocess
import tracemalloc
from itertools import product

import numpy as np
import pytest
from helpers import random_bytes

import agc
from agc.formats.device.description import DeviceText, built_in_text


def bits_of(data):
    return np.unpackbits(np.frombuffer(data, np.uint8))


def in_noise(packets, seed=0):
    rng = np.random.default_rng(seed)
    pieces = [rng.integers(0, 2, rng.integers(0, 3000), np.uint8) for _ in range(2 * len(packets) + 1)]
    pieces[1::2] = map(bits_of, packets)
    return np.packbits(np.concatenate(pieces)).tobytes()


class Trickle:
    """A file that gives a few bytes at a time."""

    def __init__(self, data):
        self.data = data

    def read(self, size):
        piece, self.data = self.data[: min(size, 37)], self.data[min(size, 37) :]
        return piece


@pytest.mark.parametrize("seed", range(3))
def test_packets_of_any_length_and_polarity_at_any_bit(seed):
    rng = np.random.default_rng(seed)
    codec = agc.codec(device="ax100", report=True)
    payloads = [rng.bytes(size) for size in [1, 223, *rng.integers(1, 224, 20)]]
    packets = []
    for payload in payloads:
        bits = bits_of(codec.encode(payload))
        bits[rng.choice(32, 4, replace=False)] ^= 1
        bits[32 + rng.choice(24, 3, replace=False)] ^= 1
        bits[56 + 8 * rng.choice(len(payload) + 31, 16, replace=False)] ^= 1
        packets.append(np.packbits(bits ^ rng.integers(2)).tobytes())
    stream = in_noise(packets, seed)
    result = codec.decode(stream)
    assert result.ok.all() and result.data == b"".join(payloads)
    assert [record["size"] for record in result.report] == list(map(len, payloads))
    assert result.summary.skipped_bits == 8 * (len(stream) - sum(map(len, packets)))
    assert b"".join(part.data for part in codec.decode_stream(Trickle(stream))) == result.data


@pytest.mark.parametrize("name", ["ax100", "fx25", "rs41"])
def test_silence_is_no_loss(cli, name):
    ran = cli(f"decode --device {name}", stdin=random_bytes(500_000) + bytes(5000) + b"\xff" * 5000 + b"\x55" * 5000)
    assert (ran.status, ran.out) == (0, b"")
    assert "no packet was found" in ran.err


@pytest.mark.parametrize(("name", "size"), [("ax100", 100), ("fx25", 64), ("rs41", 264)])
def test_a_packet_that_does_not_decode_is_a_loss(cli, name, size):
    first, second = random_bytes(size, 1), random_bytes(size, 2)
    good, other = (agc.codec(device=name).encode(payload) for payload in (first, second))
    ruined = good[:10] + random_bytes(len(good) - 10)
    # The second is cut short by the third, and the last by the end.
    stream = in_noise([ruined, good[:30] + other]) + good[:-20]
    ran = cli(f"decode --device {name} --report report", stdin=stream)
    assert (ran.status, ran.out) == (1, second)
    assert "lost 3 of 4 packets; the last frame is cut off" in ran.err
    with open("report") as report:
        assert [(record["ok"], record["size"]) for record in map(json.loads, report)] == [
            (False, 0), (False, 0), (True, size), (False, 0)
        ]  # fmt: skip


@pytest.mark.parametrize("missing", [1, 8, 60])
@pytest.mark.parametrize("name", ["ax100", "fx25"])
def test_a_packet_may_begin_in_the_missing_end_of_the_last(name, missing):
    codec = agc.codec(device=name)
    first, second = random_bytes(64, 1), random_bytes(128, 2)
    stream = np.packbits(np.r_[bits_of(codec.encode(first))[:-missing], bits_of(codec.encode(second))]).tobytes()
    assert codec.decode(stream).data == first + second
    assert b"".join(part.data for part in codec.decode_stream(Trickle(stream))) == first + second


@pytest.mark.parametrize("level", [b"\0", b"\xff"])
def test_a_closing_squelch_gives_no_blank_packet(level):
    codec = agc.codec(device="fx25")
    result = codec.decode(codec.encode(random_bytes(239))[:12] + level * 400)
    assert (result.data, result.summary.lost_packets) == (b"", 1)
    blank = bytearray(codec.encode(level * 239))
    blank[40:200:20] = b"mistakes"
    assert codec.decode(blank).data == level * 239


def test_a_packet_inside_a_payload_is_payload():
    codec = agc.codec(device="fx25")
    inner = codec.encode(random_bytes(32))
    payload = np.packbits(bits_of(inner), bitorder="little").tobytes().ljust(128)
    assert inner in codec.encode(payload)
    assert codec.decode(in_noise([codec.encode(payload)])).data == payload


def test_a_wrong_length_without_checks_gives_no_wrong_payload():
    text = built_in_text("ax100").text
    text = text[: text.index("checks")] + text[text.index("[[words]]") :]
    codec = agc.codec(device=DeviceText(text))
    packet = bytearray(codec.encode(random_bytes(64)))
    for flip in (1, 2, 4, 8, 32):
        received = packet[:6] + bytes([packet[6] ^ flip]) + packet[7:] + random_bytes(50)
        result = codec.decode(received)
        assert (result.data, result.summary.lost_packets) == (b"", 1)


@pytest.mark.parametrize(("bits", "line"), list(product(["msb", "lsb", "bytes"], [None, "nrzm", "nrzi"])))
def test_each_form_of_bits(bits, line):
    data = random_bytes(2 * 264)
    sent = bits_of(agc.codec(device="rs41").encode(data))
    levels = sent if line is None else np.cumsum(sent if line == "nrzm" else 1 - sent).astype(np.uint8) & 1
    stored = (
        levels if bits == "bytes" else np.packbits(levels, bitorder="big" if bits == "msb" else "little")
    ).tobytes()
    codec = agc.codec(device="rs41", bits=bits, line=line, report=True)
    assert codec.encode(data) == stored
    assert b"".join(part.data for part in codec.decode_stream(Trickle(stored))) == data
    assert [record["offset"] for record in codec.decode(stored).report] == [0, len(stored) // 2]


def test_an_erasure_map_counts_the_bytes_of_the_file():
    codec = agc.codec(device="rs41", bits="bytes")
    data = random_bytes(264)
    stored = codec.encode(data)
    result = codec.decode(stored[:800] + bytes(8 * 48) + stored[1184:], erasure_map=[(800, 1184)])
    assert (result.data, result.summary.erasures) == (data, 48)


@pytest.mark.parametrize(("name", "count", "behind"), [("rs41", 1, 0), ("dvb-ts", 100, 2)])
def test_frames_come_out_as_they_arrive(name, count, behind):
    payload = b"\x47" + random_bytes(263 if name == "rs41" else 187)
    sent = agc.codec(device=name).encode(payload * count)
    with subprocess.Popen(["agc", "decode", "--device", name], stdin=-1, stdout=-1, bufsize=0) as process:
        output = b""
        for burst in (1, 2):
            process.stdin.write(sent)
            while len(output) < (burst * count - behind) * len(payload):
                assert select.select([process.stdout], [], [], 120)[0], "it waits for more input"
                output += process.stdout.read(1 << 16)
        assert output + process.communicate()[0] == payload * 2 * count


def test_memory_does_not_grow_with_the_noise(tmp_path):
    (tmp_path / "noise").write_bytes(random_bytes(40_000_000))
    codec = agc.codec(device="rs41")
    codec.decode(codec.encode(bytes(264)))
    tracemalloc.start()
    try:
        with pytest.warns(agc.AgcWarning, match="no packet"):
            assert not list(codec.decode_stream(tmp_path / "noise"))
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()
