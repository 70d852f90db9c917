"""A reader that follows docs/shard-format.md alone, in plain Python."""

import io
from functools import cache, reduce
from operator import xor
from pathlib import Path

import pytest
from blake3 import blake3
from helpers import random_bytes

import agc


def ceil(a, b):
    return -(-a // b)


def times(a, b, q):
    product = 0
    while b:
        product ^= a * (b & 1)
        a, b = a << 1 ^ (0x11D if q == 256 else 0x1002D) * (a >= q // 2), b >> 1
    return product


@cache
def inverse(a, q):
    result = 1
    for _ in range(q.bit_length() - 2):  # a^(q-2) is a^2 a^4 ... a^(q/2)
        a = times(a, a, q)
        result = times(result, a, q)
    return result


@cache
def basis(q):
    images = [0]  # of z^2 + z, which is linear
    for bit in range(q.bit_length() - 1):
        image = times(1 << bit, 1 << bit, q) ^ 1 << bit
        images += [image ^ other for other in images]
    b = [1]
    while 1 << len(b) < q:
        b.append(images.index(b[-1]))
    return b


def point(i, q):
    return reduce(xor, (element for j, element in enumerate(basis(q)) if i >> j & 1), 0)


def integer(data):
    return int.from_bytes(data, "little")


def read_header(stream):
    offset, first = stream.tell(), stream.read(128)
    assert first[:9] == bytes.fromhex("89414753b91a4cf1 01")
    blocks = [first, *(stream.read(128) for _ in range(ceil(56 + first[9], 88) - 1))]
    record = b"".join(block[8:96] for block in blocks)[: 56 + first[9]]
    assert integer(record[48:56]) == offset
    return record


def read_shard(path):
    """The record, and the shard's piece of each stripe."""
    stream = io.BytesIO(Path(path).read_bytes())
    record = read_header(stream)
    k, m, size, number = (integer(record[a:b]) for a, b in [(2, 4), (4, 6), (6, 14), (46, 48)])
    n, share = k + m, max(ceil(size, k), 1)
    wanted = min(max(share // 256, n // 32, 4), 4096 if n <= 4096 else 1024)
    c = min(max(2**e for e in range(13) if 2**e <= wanted), 2 * ceil(share, 2))
    rows, h = ceil(share, c), max(min(2**18, 2**24 // n) // max(c, 64), 1)
    pieces = []
    for stripe, first in enumerate(range(0, rows, h)):
        x = blake3(record[:46] + bytes(2) + stripe.to_bytes(8, "little") + record[56:]).digest(4 + 5 * c)
        key, *keys = (integer(x[4 * i : 4 * i + 4]) | 1 for i in range(c + 1))
        height, piece = min(h, rows - first), bytearray()
        for r in range(height):
            if first + r and (first + r) % min(ceil(rows, 4), 2**20 // c) == 0:
                assert read_header(stream)[:48] == record[:48]
            cell = bytes(map(xor, stream.read(c), x[-c:]))
            tag = (number * height + r + 1) * key + sum(map(int.__mul__, cell, keys))
            assert integer(stream.read(4)) == tag % 2**32
            piece += cell
        pieces.append(piece)
    assert read_header(stream)[:48] == record[:48] and not stream.read()
    return record, pieces


@pytest.mark.parametrize(
    ("size", "k", "m", "name"),
    [(0, 1, 1, "a"), (5, 3, 2, "a"), (9001, 10, 4, "n" * 200), (600_001, 2, 1, "a"), (9000, 254, 3, "wide")],
    ids=lambda value: str(value)[:8],
)
def test_page_is_enough_to_read_shards(tmp_path, size, k, m, name):
    data = random_bytes(size)
    shards = [read_shard(path) for path in agc.split(io.BytesIO(data), k, m, name=name, output=tmp_path)]
    assert [(integer(record[46:48]), record[14:46], record[56:]) for record, _ in shards] == [
        (number, blake3(data).digest(), name.encode()) for number in range(k + m)
    ]
    stripes = list(zip(*(pieces for _, pieces in shards)))
    joined = b"".join(piece for stripe in stripes for piece in stripe[:k])
    assert joined == data.ljust(len(joined), b"\0")
    q, width = (256, 1) if k + m <= 256 else (65536, 2)
    for stripe in stripes:
        for place in (0, len(stripe[0]) - width):
            symbols = [integer(piece[place : place + width]) for piece in stripe]
            for j in range(m):
                terms = (times(symbols[i], inverse(point(i, q) ^ point(q - 1 - j, q), q), q) for i in range(k))
                assert symbols[k + j] == reduce(xor, terms)
