"""Shards in memory on one thread, beside ISA-L and reed-solomon-leopard, and as files, beside zfec."""

import ctypes
import shutil
from importlib.util import find_spec

import numpy as np
from measure import MB, best, library, random_file, shell, table, with_peak_memory

import agc
from agc.support import threads

CASES = [(10, 4, 1 << 20), (10, 4, 1 << 16), (200, 50, 1 << 16), (1000, 200, 1 << 14), (30000, 30000, 1 << 10)]
ROUNDS = 3


def _isa_l(isal, pieces, parity, lost):
    """Its calls to encode and to recover, into arrays that are ready. Inverting the matrix is left out of its time."""
    data, size = len(pieces), len(pieces[0])
    matrix = np.zeros((data + parity, data), np.uint8)
    isal.gf_gen_cauchy1_matrix(matrix.ctypes, data + parity, data)

    def product(rows, sources):
        tables, out = np.zeros(32 * rows.size, np.uint8), np.zeros((len(rows), size), np.uint8)
        isal.ec_init_tables(data, len(rows), rows.ctypes, tables.ctypes)
        arrays = [np.frombuffer(source, np.uint8) for source in sources], out
        pointers = [(ctypes.c_void_p * len(a))(*(row.ctypes.data for row in a)) for a in arrays]
        return lambda: (isal.ec_encode_data(size, data, len(rows), tables.ctypes, *pointers), arrays, out)[-1]

    encode = product(matrix[data:].copy(), pieces)
    known = [number for number in range(data + parity) if number not in lost][:data]
    inverse = np.zeros((data, data), np.uint8)
    isal.gf_invert_matrix(matrix[known].ctypes, inverse.ctypes, data)
    every = [*pieces, *encode().copy()]
    recover = product(inverse[sorted(lost)], [every[number] for number in known])
    assert list(map(bytes, recover())) == [pieces[number] for number in sorted(lost)]
    return encode, recover


def _leopard(pieces, parity, lost):
    import reed_solomon_leopard as leopard

    left = {number: piece for number, piece in enumerate(pieces) if number not in lost}
    recovery = dict(enumerate(leopard.encode(pieces, parity)[: len(lost)]))
    assert leopard.decode(len(pieces), parity, left, recovery) == {number: pieces[number] for number in lost}
    return lambda: leopard.encode(pieces, parity), lambda: leopard.decode(len(pieces), parity, left, recovery)


def _ours(pieces, parity, lost):
    shards = agc.shards(len(pieces), parity)
    out = np.zeros((parity, len(pieces[0])), np.uint8)
    left = [None if number in lost else piece for number, piece in enumerate(pieces)]
    left += map(bytes, shards.encode(pieces))
    assert list(map(bytes, shards.recover(left))) == pieces
    return lambda: shards.encode(pieces, out=out), lambda: shards.recover(left, out=out[: len(lost)])


def in_memory():
    threads.set_jobs(1)
    rng, isal = np.random.default_rng(0), library("isal")
    row = table("Shards", "KiB each", "Job", "agc MB/s", "ISA-L MB/s", "leopard MB/s", "Of the faster")
    for data, parity, size in CASES:
        pieces = [rng.bytes(size) for _ in range(data)]
        lost = set(rng.choice(data, parity if parity < data else data // 2, replace=False).tolist())
        rivals = [
            _ours(pieces, parity, lost),
            isal and data + parity <= 256 and _isa_l(isal, pieces, parity, lost),
            find_spec("reed_solomon_leopard") and _leopard(pieces, parity, lost),
        ]
        for job, name in enumerate(("encode", f"recover {len(lost)}")):
            times = [[best(calls[job], 3) if calls else np.inf for calls in rivals] for _ in range(ROUNDS)]
            ours, *peers = data * size / MB / np.min(times, axis=0)
            ratio = f"{ours / max(peers):.1f}x" if max(peers) else ""
            row(f"{data}+{parity}", size >> 10, name, ours, *(speed or "" for speed in peers), ratio)
    threads.set_jobs(None)


def files(size=1000 * MB):
    """Split 10+4, lose four data shards, and join. Only agc waits until the disk has its output."""
    random_file("film", size)
    shell("head -c 1000000 film | agc split -q --name warm && rm warm.00.ags && agc join -q warm.*.ags")
    tools = {"agc": ("agc split -q film -o shards", "agc join -q shards -o joined")}
    if shutil.which("zfec"):
        tools["zfec"] = "zfec -q -k 10 -m 14 -d shards film >/dev/null", "zunfec -o joined shards/* >/dev/null"
    costs = {(tool, job): [] for tool in tools for job in ("split", "join")}
    for _ in range(ROUNDS):
        for tool, (split, join) in tools.items():
            shell("rm -rf shards joined; mkdir shards; sync; cat film >/dev/null")
            costs[tool, "split"].append(with_peak_memory(split))
            shell("rm shards/film.0[0369][._]*; sync; cat shards/* >/dev/null")
            assert len(shell("ls shards").split()) == 10
            costs[tool, "join"].append(with_peak_memory(join))
            shell("cmp film joined")
    row = table("Job", "agc s", "agc peak MB", "zfec s", "zfec peak MB", "Times as fast")
    for job, name in ("split", "`split`, 10+4"), ("join", "`join`, with 4 lost"):
        ours, theirs = (min(costs.get((tool, job), [("", "")])) for tool in ("agc", "zfec"))
        row(name, *ours, *theirs, theirs[0] and f"{theirs[0] / ours[0]:.1f}x")
