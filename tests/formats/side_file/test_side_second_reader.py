"""A checker of undamaged side files, written from docs/side-file-format.md alone to show that the page suffices."""

import os
import struct
import zlib
from operator import mul

import numpy as np
import pytest
from blake3 import blake3
from helpers import ROOT
from side_sets import random_files, write_tree

import agc
from agc.codes import registry
from agc.formats.side_file.protect import protect

MARKER = bytes.fromhex("89414750c71a5de2")


def ceil(a, b):
    return -(-a // b)


def powers_in_the_field():
    """Of a, under x^8 + x^4 + x^3 + x^2 + 1, which is both Conway's polynomial and MATLAB's."""
    powers = [1]
    while len(powers) < 255:
        powers.append(powers[-1] << 1 ^ (0x11D if powers[-1] & 0x80 else 0))
    return np.array(powers, np.uint8)


EXP = powers_in_the_field()
TIMES = np.zeros((256, 256), np.uint8)
TIMES[np.ix_(EXP, EXP)] = EXP[np.add.outer(range(255), range(255)) % 255]


def power(elements, exponent):
    result = np.ones_like(elements)
    for _ in range(exponent):
        result = TIMES[result, elements]
    return result


def reed_solomon(n, k):
    """A parity-check matrix, and the positions of the message."""
    return EXP[np.outer(range(1, n - k + 1), range(n - 1, -1, -1)) % 255], np.arange(k)


def hermitian(M):
    """Its dual is the code of the same curve with m = n + 2 g - 2 - M."""
    x, y = np.array(np.divmod(np.arange(65536), 256), np.uint8)
    is_point = power(y, 16) ^ y == power(x, 17)
    x, y = x[is_point], y[is_point]
    of_x, of_y = [power(x, i) for i in range(40)], [power(y, j) for j in range(16)]
    checks = [TIMES[of_x[i], of_y[j]] for i in range(40) for j in range(16) if 16 * i + 17 * j <= 4334 - M]
    return np.array(checks), np.array([16 * a + b for a in range(256) for b in range(16) if 16 * a + 17 * b <= M])


def are_codewords(checks, columns):
    return not any(np.bitwise_xor.reduce(TIMES[check[:, None], columns]).any() for check in checks)


def as_rows(data, count):
    return np.frombuffer(data, np.uint8).reshape(count, -1)


def read_layout(side, version=1):
    """The index and the parity."""
    size_of_index, P, D = struct.unpack_from("<QQ16s", side, 10)
    w = ceil(size_of_index, 153 * 508)
    C = ceil(size_of_index, 153 * w)
    X = blake3(D).digest(4 + 5 * C)
    K, *keys = (key | 1 for key in struct.unpack_from(f"<{C + 1}I", X))
    coded, parity, at = b"", b"", 0
    for b in range(256):
        if b % 15 == 0:
            assert side[at : at + 96] == MARKER + struct.pack("<BBQQ16s54x", version, b // 15, size_of_index, P, D)
            assert are_codewords(reed_solomon(120, 88)[0], as_rows(side[at + 8 : at + 128], 120))
            at += 128
        if b < 255:
            for i in range(b * w, (b + 1) * w):
                p = bytes(x ^ y for x, y in zip(side[at : at + C], X[-C:], strict=True))
                assert side[at + C : at + C + 4] == struct.pack("<I", ((i + 1) * K + sum(map(mul, p, keys))) % 2**32)
                coded, at = coded + p, at + C + 4
            length = (b + 1) * P // 255 - b * P // 255
            parity, at = parity + side[at : at + length], at + length
    assert at == len(side) == 18 * 128 + 255 * w * (C + 4) + P
    assert are_codewords(reed_solomon(255, 153)[0], as_rows(coded, 255))
    assert blake3(coded[:size_of_index]).digest(16) == D and not any(coded[size_of_index : 153 * w * C])
    return coded[:size_of_index], parity


def sums_of(members):
    weights = np.array([pow(0x9E3779B5, 4096 - i, 2**32) for i in range(4096)], np.uint64)
    sectors = [member[at : at + 4096] for member in members for at in range(0, len(member), 4096)]
    tags = [struct.pack("<I", int(as_rows(p, 1)[0] @ weights[: len(p)]) % 2**32) for p in sectors]
    blocks = [member[at : at + 65536] for member in members for at in range(0, len(member), 65536)]
    return b"".join(tags + [blake3(block).digest(16) for block in blocks])


def check_matrix(data, parity, L, checks, information, is_group=False):
    n, k = checks.shape[1], len(information)
    assert len(checks) == n - k and len(parity) == (n - k) * L
    assert ceil(len(data), k) <= L <= max(ceil(len(data), k), 8192)
    keys = struct.unpack(f"<{2 * k}Q", blake3(b"agc side file rows").digest(16 * k))
    A, B = keys[:k], keys[k:]
    listed = sorted(range(k), key=lambda row: A[row // (4 if is_group else 16)])
    rows = [listed[i] for i in sorted(range(k), key=lambda i: (i // 256, B[i]))]
    rows = [rows.index(symbol) for symbol in range(k)] if is_group else rows
    words = np.zeros((n, L), np.uint8)
    words[information] = as_rows(data.ljust(k * L, b"\0"), k)[rows]
    words[np.setdiff1d(range(n), information)] = as_rows(parity, n - k)
    assert are_codewords(checks, words)


def check(side, content_of, code, is_group=False):
    """Returns the code's name, the roots, the patterns, and for each name its mode and its time."""
    index, parity = read_layout(side, 2 if is_group else 1)
    start = whole_size = 0
    if is_group:
        _, _, _, number, start, whole_size, count = struct.unpack_from("<8sIQIQQI", index)
        assert number in dict(struct.iter_unpack("<II", index[44 : 44 + 8 * count]))
        index = index[44 + 8 * count :]
    L, Z, U, roots, patterns, E = struct.unpack_from("<QQQIII", index)
    catalogue = zlib.decompressobj().decompress(index[36 : 36 + Z])
    name, *texts, nothing = catalogue[22 * E :].split(b"\0")
    assert (len(catalogue), len(texts), nothing) == (U, roots + patterns + E, b"")
    weight = U + 256 * (1 + len(texts)) + sum(len(root) * root.count(b"/") for root in texts[:roots])
    assert weight <= 4 * 2**20 + 64 * Z
    entries, members = {}, []
    for number, entry in enumerate(texts[roots + patterns :]):
        size, seconds, nanoseconds, mode = struct.unpack("<QqIH", catalogue[number : 22 * E : E])
        entries[entry] = mode, seconds * 10**9 + nanoseconds
        members.append(b"" if mode & 0o40000 else content_of(entry))
        assert len(members[-1]) == (whole_size or size)
        members[-1] = members[-1][start : start + size]
    assert index[36 + Z :] == sums_of([*members, parity])
    check_matrix(b"".join(members), parity, L, *code, is_group)
    return name.decode(), texts[:roots], texts[roots : roots + patterns], entries


CODES = {"hermitian:q=16,m=3703": hermitian(3703), "rs:n=40,k=33,field=256": reed_solomon(40, 33)}


def protect_and_check(base, name, exclude=()):
    protect([str(base / "set")], code=registry.code(name), exclude=exclude)
    return check((base / "set.agp").read_bytes(), lambda name: (base / os.fsdecode(name)).read_bytes(), CODES[name])


@pytest.mark.parametrize("sizes", [[], [1], [70_000, 0, 4096, 5]], ids=str)
@pytest.mark.parametrize("name", CODES)
def test_all_that_the_page_describes(tmp_path, name, sizes):
    write_tree(tmp_path / "set", random_files(sizes) | {"empty": None})
    os.utime(tmp_path / "set" / "empty", ns=(0, -1_500_000_000))
    found = {os.fsencode(path.relative_to(tmp_path)): path.stat() for path in tmp_path.rglob("*")}
    entries = {name: (status.st_mode & 0o47777, status.st_mtime_ns) for name, status in found.items()}
    assert protect_and_check(tmp_path, name, ["*.tmp"]) == (name, [b"set"], [b"*.tmp"], entries)


@pytest.mark.parametrize("name", CODES)
def test_groups(tmp_path, name):
    write_tree(tmp_path / "set", random_files([150_001, 0, 4096, 60_000, 30_000]))
    agc.protect(tmp_path / "set", code=name, group_size=1 << 16)
    names = set()
    for group in (tmp_path / "set.agp").glob("*.agp"):
        *_, entries = check(group.read_bytes(), lambda name: (tmp_path / name.decode()).read_bytes(), CODES[name], True)
        names |= entries.keys()
    assert names == {b"set"} | {os.fsencode(path.relative_to(tmp_path)) for path in (tmp_path / "set").rglob("*")}


def test_several_cells_in_a_row(tmp_path):
    rng = np.random.default_rng(0)
    write_tree(tmp_path / "set", {rng.bytes(120).hex(): b"x" for _ in range(600)})
    protect_and_check(tmp_path, "rs:n=40,k=33,field=256")
    assert struct.unpack_from("<Q", (tmp_path / "set.agp").read_bytes(), 10)[0] > 153 * 508


def test_a_frozen_sample():
    samples = ROOT / "tests" / "released" / "side_files" / "v1"
    files = {b"set/numbers.txt": "".join(f"{number}\n" for number in range(1, 14001)).encode(), b"set/empty": b""}
    files |= {b"set/inner/caf\xe9": b"not UTF-8\n"}
    check((samples / "default.agp").read_bytes(), files.__getitem__, CODES["hermitian:q=16,m=3703"])
