"""agc.codec: bare words from Python."""

import gzip
import io
import re
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from commands.samples import json_lines
from helpers import random_bytes, run_program, vectors

import agc
from agc.formats.raw.binary import Side

pytestmark = pytest.mark.filterwarnings("error::agc.AgcWarning")

ROWS = vectors("frames.jsonl")
RS = "rs:n=7,k=3"
WORD = bytes([2, 7, 3, 3, 6, 7, 6])  # the codeword of 2 7 3


def keywords_of(flags):
    pairs = re.findall(r"--([\w-]+)(?: ([^-\s]\S*))?", " ".join(flags))
    return {flag.replace("-", "_"): value or True for flag, value in pairs}


@pytest.mark.parametrize("row", ROWS, ids=[row["what"] for row in ROWS])
def test_frames_of_real_devices(row):
    codec = agc.codec(row["code"], **keywords_of(row["flags"]))
    message, word = bytes.fromhex(row["message"]), bytes.fromhex(row["word"])
    assert codec.encode(message) == b"".join(codec.encode_stream(io.BytesIO(message))) == word
    received = bytearray(word)
    received[5 if "0x1acffc1d,word" in row["flags"] else 1] ^= 0x80
    kept = bytes(received)
    result = codec.decode(received)
    assert result.data == message and result.ok.all() and received == kept
    assert result.errors[0] == 1 and not result.errors[1:].any()
    assert agc.codec(row["code"], emit="codeword", **keywords_of(row["flags"])).decode(received).data == word


def test_each_word_has_its_own_result():
    received = WORD + bytes([2, 7, 0, 3, 6, 0, 6]) + bytes([1, 1, 1, 0, 0, 0, 0]) + WORD
    result = agc.codec(RS).decode(received, erasure_map=[(12, 13)])
    assert list(result.data) == [2, 7, 3, 2, 7, 3, 1, 1, 1, 2, 7, 3]
    assert result.ok.tolist() == [True, True, False, True]
    assert (result.errors.tolist(), result.erasures.tolist()) == ([0, 1, -1, 0], [0, 1, 0, 0])
    assert (result.summary.words, result.summary.failed_words, result.report, result.trace) == (4, 1, None, None)
    nothing = agc.codec(RS).decode(b"")
    assert (nothing.data, nothing.ok.tolist(), nothing.errors.tolist()) == (b"", [], [])


def test_a_capture_gives_what_the_command_prints(cli):
    name, layout = "ccsds:n=232,k=200", "0x1acffc1d,word"
    codec = agc.codec(name, layout=layout, mask="ccsds", report=True)
    data = random_bytes(200 * 8)
    frames = np.frombuffer(codec.encode(data), np.uint8).reshape(8, -1).copy()
    frames[1, 50] ^= 1
    frames[3] = 0x55
    frames[6:] ^= 0xFF
    capture = b"noise" + frames.tobytes()[:-100]
    result = codec.decode(capture)
    summary = result.summary
    assert result.ok.tolist() == [True, True, True, False, True, True, True, False]
    assert result.data == data[:600] + bytes(200) + data[800:1400]
    assert (summary.lost_frames, summary.is_cut_off, summary.skipped_bits, summary.inverted_frames) == (2, True, 40, 1)
    ran = cli(f"decode --raw -c {name} --layout {layout} --mask ccsds --report report", stdin=capture)
    assert ran.out == result.data and json_lines("report") == [{"file": "-", **word} for word in result.report]


def test_doubts_are_warnings_in_the_words_of_the_command(cli):
    stored = agc.codec("ccsds:n=250,k=218").encode(random_bytes(654))
    with pytest.warns(agc.AgcWarning, match="conventions may be wrong.*250 bytes") as caught:
        result = agc.codec("ccsds").decode(stored)
    (warning,) = result.summary.warnings
    assert (str(caught[0].message), caught[0].filename) == (warning, __file__)
    assert cli("decode --raw -c ccsds", stdin=stored).err.endswith(f"; {warning}\n")

    stored = agc.codec("ccsds", layout="0x1acffc1d,word", mask="ccsds").encode(random_bytes(446))
    with pytest.warns(agc.AgcWarning, match="cannot tell whether"):
        list(agc.codec("ccsds", layout="0x1acffc1d,word").decode_stream(io.BytesIO(stored)))


def test_text_traces_and_lists(cli):
    assert agc.codec(RS, dec=True).encode(b"2 7 3") == b"2 7 3 3 6 7 6\n"
    lines = b"2 7 3 3 6 7 6\n2 7 0 3 6 ? 6\n"
    result = agc.codec(RS, hex=True, trace=True).decode(lines)
    assert result.data == b"2 7 3\n" * 2 and "Word 1" in result.trace
    assert result.trace + "\n\n" == cli(f"decode --raw --hex --trace -q -c {RS}", stdin=lines).err
    tie = agc.codec("rs:n=6,k=1,field=7", dec=True, emit="list", radius=3).decode(b"1 1 1 0 0 0")
    assert sorted(tie.data.splitlines()) == [b"0 0 0 0 0 0", b"1 1 1 1 1 1"] and not tie.ok.any()


@pytest.mark.parametrize(
    "opener", [Path, str, lambda path: gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(path.read_bytes())))]
)
def test_a_stream_comes_in_parts_and_has_the_summary(opener, tmp_path, monkeypatch):
    monkeypatch.setattr(Side, "batch_size", 10)
    stored = WORD * 34 + bytes([2, 7, 0, 3, 6, 0, 6])
    (tmp_path / "words").write_bytes(stored)
    (tmp_path / "map").write_text("243 1")
    calls = []
    stream = agc.codec(RS, report=True).decode_stream(
        opener(tmp_path / "words"), erasure_map=tmp_path / "map", progress=lambda *call: calls.append(call)
    )
    parts = list(stream)
    assert len(parts) == 4 and b"".join(part.data for part in parts) == WORD[:3] * 35
    assert [word["word"] for part in parts for word in part.report] == list(range(35))
    assert (stream.summary.words, stream.summary.errors, stream.summary.erasures) == (35, 1, 1)
    assert (calls[0][:2], calls[-1][:2]) == (("decoding", 0), ("decoding", 245))


def test_a_stream_is_read_only_a_little_ahead(monkeypatch):
    class Endless:
        given = 0

        def read(self, size):
            self.given += size
            return bytes(size)

    monkeypatch.setattr(Side, "batch_size", 128)
    file = Endless()
    stream = agc.codec("ccsds").decode_stream(file)
    next(stream)
    tracemalloc.start()
    while file.given < 16 << 20:
        next(stream)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    stream.close()
    assert peak < 8 << 20 and stream.summary.words * 255 > 12 << 20


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: agc.codec(7), "name or an agc.Code"),
        (lambda: agc.codec(RS, mask=0x96), "string or bytes"),
        (lambda: agc.codec(RS, mask="9"), "not a mask"),
        (lambda: agc.codec(RS, mask=bytes(8)), "give fewer"),
        (lambda: agc.codec(RS, layout=["word"]), "is a string"),
        (lambda: agc.codec(RS, layout="data"), "1 data and 0 parity"),
        (lambda: agc.codec(RS, hex=True, dec=True), "leave out"),
        (lambda: agc.codec(RS, emit="mesage"), "did you mean 'message'"),
        (lambda: agc.codec(RS, emit="list", decoder="bm"), "one word at most"),
        (lambda: agc.codec(RS, decoder="bn"), "unknown decoder"),
        (lambda: agc.codec(RS, decoder=None), "as a string"),
        (lambda: agc.codec(RS, encoder="fast"), "use systematic"),
        (lambda: agc.codec(RS, radius=-1), "whole number"),
        (lambda: agc.codec(RS).encode("2 7 3"), "not str"),
        (lambda: agc.codec(RS).decode(b"2 7 3 3 6 7 6\n"), "looks like hex"),
        (lambda: agc.codec(RS).decode(WORD + b"\0"), "1 of its 7 bytes"),
        (lambda: agc.codec(RS).decode(WORD, erasure_map=[3]), "pairs"),
        (lambda: agc.codec(RS).decode(WORD, erasure_map=[(3, 1)]), "no range"),
        (lambda: agc.codec(RS, hex=True).decode(b"", erasure_map=[]), r"write \?"),
        (lambda: next(agc.codec(RS).decode_stream(WORD)), "call encode or decode"),
        (lambda: next(agc.codec(RS).decode_stream(io.StringIO())), "for text"),
    ],
)
def test_wrong_arguments(call, words):
    with pytest.raises(agc.AgcError, match=words):
        call()


WARM_RUN = """
import sys, agc
codec = agc.codec("ccsds", layout="0x1acffc1d,word", mask="ccsds")
stored = bytearray(codec.encode(bytes(446)))
stored[9] ^= 1
print(codec.decode(stored).errors.tolist(), "galois:", "galois" in sys.modules)
"""


def test_a_warm_run_needs_no_galois(tmp_path):
    printed = run_program([sys.executable, "-c", WARM_RUN], tmp_path)
    if "galois: True" in printed:  # the cache was cold
        printed = run_program([sys.executable, "-c", WARM_RUN], tmp_path)
    assert "[1, 0] galois: False" in printed
