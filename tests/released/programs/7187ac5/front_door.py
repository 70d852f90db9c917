"""Every call, keyword and attribute that docs/python.md had in this release."""

import os
import pickle
from pathlib import Path

import agc

data = b"0123456789" * 3000
blob = agc.encode(data, code="rs:n=255,k=223")
assert agc.decode(blob) == agc.decode(agc.encode(data, overhead=0.3)) == data
try:
    agc.decode(blob[:15_000])
    raise SystemExit("half a container was decoded")
except agc.DataLost as error:
    assert error.lost and error.partial[: error.lost[0][0]] == data[: error.lost[0][0]]
with agc.open("log.agc", "wt", code=agc.Code("rs:n=255,k=223"), encoding="utf-8", errors="strict", newline="") as file:
    file.write("line\n")
with agc.open("log.agc") as file:
    assert file.read() == b"line\n"

Path("set").mkdir()
Path("set/large").write_bytes(data)
Path("set/small").write_bytes(b"small")
os.utime("set/small", (10**9, 10**9))
made = agc.protect(["set"], "side.agp", base=".", code="rs:n=255,k=223", exclude="*.tmp", memory=2**26, force=True)
assert isinstance(made, agc.Protected) and made.side_size == os.path.getsize(made.side_file)
assert (made.files, made.size, made.skipped, made.code) == (2, 30_005, [], "rs:n=255,k=223")
Path("set/small").rename("set/other")
report = agc.verify("side.agp", base=".", deep=True, memory=2**26)
assert isinstance(report, agc.Report) and (report.ok, report.is_repairable, report.margin) == (False, True, 1)
assert (report.code, report.skipped, report.output) == (made.code, [], None)
assert report.all == [*report.files, report.side_file] and report.edited == report.lost == report.errors == []
(moved,) = report.damaged
assert isinstance(moved, agc.FileReport) and (moved.file, moved.state, moved.found_at) == (
    "set/small",
    "moved",
    "set/other",
)
assert (moved.size, moved.is_folder, moved.bad_bytes, moved.unreadable, moved.lost) == (5, False, 0, 0, [])
assert (moved.is_repaired, moved.output, moved.error) == (False, None, None)
assert agc.repair("side.agp", output="copy").ok and Path("copy/set/small").read_bytes() == b"small"
assert agc.repair("side.agp", base=".", force=True, memory=2**26).ok
Path("set/small").write_bytes(b"edited")
updated = agc.protect("side.agp", update=True)
assert (updated.added, updated.edited, updated.deleted) == (0, 1, 0)

code = pickle.loads(pickle.dumps(agc.code("rs:n=7,k=3")))
assert (code.name, code.n, code.k, code.radius, code.field.order) == ("rs:n=7,k=3", 7, 3, 2, 8)
word = code.encode([2, 7, 3], encoder="systematic")
assert (word == code.field([2, 7, 3]) @ code.generator_matrix).all() and not (code.parity_check_matrix @ word).any()
erasures = [position == 5 for position in range(7)]
result = code.decode([2, 7, 0, 3, 6, 0, 6], erasures=erasures, decoder="bm", encoder="systematic", radius=1, trace=True)
assert isinstance(result, agc.Result) and (result.ok, result.errors, result.candidates) == (True, 1, None)
assert result.message.tolist() == [2, 7, 3] and (result.codeword == word).all() and result.trace
assert "list" in code.decoders and len(code.decode(word, decoder="list").candidates) == 1
assert code.minimum_distance(force=False) == 5 and code.weight_distribution(force=False)[5] == 147

curve = agc.curve("hermitian:q=2")
assert isinstance(curve, agc.Curve) and (curve.name, curve.equation) == ("hermitian:q=2", "y^2 + y = x^3")
assert (curve.genus, curve.field.order) == (1, 4)
place = curve.places(degree=1)[2]
assert isinstance(place, agc.Place) and (place.name, place.degree, place.index) == ("P2", 1, 2)
assert (place.coordinates, place.field.order, place.is_at_infinity) == ((1, 2), 4, False)
f = curve.riemann_roch("2O")[0]
assert isinstance(f, agc.Function) and (str(f), tuple(f.variables)) == ("(y + 1) / x^2", ("x", "y"))
assert (f.numerator, f.denominator) == ({(0, 0): 1, (0, 1): 1}, {(2, 0): 1})
assert (f(place), f(1, 2), f("Q")) == (3, 3, 0)
print("all is as released")
