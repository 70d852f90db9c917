"""The calls, keywords and attributes that docs/python.md gained in this release."""

import io
import os
from pathlib import Path

import numpy as np

import agc

data = b"0123456789" * 3000
Path("set").mkdir()
Path("set/large").write_bytes(data)
Path("set/small").write_bytes(b"small")
assert agc.protect("set", groups=True, group_size=2**20, no_undo=False).group_count == 1
os.remove("set/small")
report = agc.verify("set", only="small")
assert report.is_partial and report.is_repairable and not report.ok
assert agc.repair("set", only="small").undo_record and Path("set/small").read_bytes() == b"small"
undone = agc.repair("set", undo=True)
assert isinstance(undone, agc.Undone) and undone.ok and not Path("set/small").exists()

paths = agc.split(io.BytesIO(data), data=3, parity=2, output="places", name="note", force=False)
os.remove(paths[1])
found = agc.verify_shards("places")
assert isinstance(found, agc.ShardReport) and found.is_repairable and not found.ok
assert (found.name, found.size, found.data, found.parity, found.missing) == ("note", 30_000, 3, 2, [1])
assert len(agc.repair_shards("places", output=None, force=False).written) == 1
assert agc.join(paths[2:], "joined", force=False).ok and Path("joined").read_bytes() == data
shards = agc.shards(data=3, parity=2)
parity = shards.encode([b"abcd", b"efgh", b"ijkl"], out=np.empty((2, 4), np.uint8))
assert isinstance(shards, agc.Shards)
assert b"".join(shards.recover([None, b"efgh", None, *parity])) == b"abcdefghijkl"

device = agc.codec(device="dvb-ts", bits="bytes", line="nrzi", report=True)
packets = (b"G" + data[:187]) * 4
decoded = device.decode(device.encode(packets))
assert decoded.data == packets and decoded.summary.frames == len(decoded.report) == 4

code = agc.code("bch:n=7,k=4")
llr = np.array([8, 6, 9, -1, 8, -1, 6.0])[:, None]
assert code.decode_soft(llr, decoder="chase", effort=None).codeword.tolist() == [0] * 7
assert agc.simulate(code, ebn0=20, decoder="hard", trials=10)[0].lost == 0

curve = agc.curve("hermitian:q=4")
x = curve.function("x")
assert (x * x).valuation("Q") == -8 and isinstance(x.divisor(max_degree=1), agc.PrincipalDivisor)
assert curve.place("(0, 0)").name == "O" and agc.code("hermitian:q=4,d=9").k == 51
print("all is as released")
