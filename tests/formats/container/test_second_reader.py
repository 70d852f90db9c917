"""A reader of undamaged, systematic containers, written from docs/format.md alone to show that the page suffices."""

import struct
from fractions import Fraction
from itertools import count
from operator import mul

import pytest
from blake3 import blake3
from helpers import pack, random_bytes

MARKER = bytes.fromhex("89414743d31a6eb5")


def ceil(a, b):
    return -(-a // b)


def groupings(q):
    """The (b, t) of messages, and of stored symbols."""
    message = [((q**t).bit_length() - 1, t) for t in range(1, 49) if q**t <= 2**48]
    stored = (((q**t - 1).bit_length(), t) for t in count(1))
    return max(message, key=lambda pair: Fraction(*pair)), next(
        (b, t) for b, t in stored if 2 ** (25 * b) <= q ** (26 * t)
    )


def to_symbols(data, size, q, b, t):
    bits = f"{int.from_bytes(data):0{8 * len(data)}b}"
    groups = [int(bits[i * b : (i + 1) * b], 2) for i in range(ceil(size, t))]
    return [group // q**place % q for group in groups for place in reversed(range(t))][:size]


def to_bytes(symbols, size, q, b, t):
    places = [q**place for place in reversed(range(t))]
    bits = "".join(f"{sum(map(mul, symbols[i : i + t], places)):0{b}b}" for i in range(0, len(symbols), t))
    return int(bits[: 8 * size], 2).to_bytes(size)


def read_header(container, at):
    """The fields in the order of the table, the name, and H."""
    assert container[at : at + 8] == MARKER
    fields = struct.unpack_from("<BBHHIQI8s16s16s", container, at + 8)
    blocks = [container[at + 128 * i : at + 128 * (i + 1)] for i in range(ceil(62 + fields[2], 88))]
    tail = b"".join(block[8:96] for block in blocks)[62:]
    assert not any(tail[fields[2] :]) and not any(any(block[:8]) for block in blocks[1:])
    return fields, tail[: fields[2]], 128 * len(blocks)


def read(container: bytes, n, k, q) -> bytes:
    message, (b, t) = groupings(q)
    output, chain, at = b"", b"", 0
    for frame in count():
        (_, flags, _, _, _, _, L, _, digest, _), name, H = read_header(container, at)
        assert flags in (0, 1)
        chain = blake3(chain + digest + bytes([flags])).digest(16)
        if frame == 0:
            identity = blake3(chain + b"systematic " + name).digest(8)
        cells = C = 0
        if L:
            S = ceil(8 * L, message[0]) * message[1]
            strips = ceil(ceil(S, k), 8160 // b * t)
            w = ceil(ceil(S, k), strips)
            rows, row = ceil(S, strips * w) + n - k, w * b // t
            h = 1 if strips > 1 else ceil(min(max(rows * row // 128, 224), 4080), row)
            cells, C = ceil(rows, h) * strips, ceil(ceil(h * w, t) * b, 8)
        copies = 5 + cells * (C + 4) // 262144
        X = blake3(digest + len(output).to_bytes(8, "little") + name).digest(4 + 5 * C)
        K, *keys = (key | 1 for key in struct.unpack_from(f"<{C + 1}I", X))
        symbols, done = [], 0
        for copy in range(copies):
            before = copy * cells // (copies - 1)
            for i in range(done, before):
                p = bytes(x ^ y for x, y in zip(container[at : at + C], X[-C:], strict=True))
                assert container[at + C : at + C + 4] == struct.pack(
                    "<I", ((i + 1) * K + sum(map(mul, p, keys))) % 2**32
                )
                symbols += to_symbols(p, h * w, q, b, t)
                at += C + 4
            fields = (1, flags, len(name), copy, frame, len(output), L, identity, digest, chain)
            assert read_header(container, at) == (fields, name, H)
            at, done = at + H, before
        data = to_bytes(symbols[:S], L, q, *message) if L else b""
        assert blake3(data).digest(16) == digest
        output += data
        if flags:
            assert at == len(container)
            return output


CODES = [
    (None, 4096, 3584, 256),
    ("rs:n=12,k=5,field=13", 12, 5, 13),
    ("bch:n=15,k=7", 15, 7, 2),
    ("rs:n=20,k=14,field=1024", 20, 14, 1024),
    ("curve:field=13,f=y^2-x^3-4,G=9Q+P0+P2-P4-P6", 16, 9, 13),
]


@pytest.mark.parametrize("size", [0, 1, 1000, 30_001])
@pytest.mark.parametrize(("name", "n", "k", "q"), CODES)
def test_one_frame(name, n, k, q, size):
    """The greatest size makes several strips with every code but the default."""
    data = random_bytes(size)
    assert read(b"".join(pack(data, name)), n, k, q) == data


@pytest.mark.parametrize(("name", "n", "k", "q"), CODES)
def test_several_frames(name, n, k, q, monkeypatch):
    monkeypatch.setattr("agc.formats.container.format.USUAL_FRAME", 8192)
    data = random_bytes(30_001)
    frames = pack(data, name)
    assert len(frames) > 2
    assert read(b"".join(frames), n, k, q) == data


def test_more_than_five_copies():
    data = random_bytes(300_000)
    assert read(b"".join(pack(data)), *CODES[0][1:]) == data
