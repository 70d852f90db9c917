"""The files that name bad bytes."""

import io
import tracemalloc

import numpy as np
import pytest

from agc import AgcError
from agc.io.bad_sectors import read_map


def bad_bytes(text):
    return np.flatnonzero(read_map(io.BytesIO(text.encode())).mask(0, 1000)).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 +\n0 0100 +\n0100 016 -\n", range(64, 78)),
        ("0x40 % 1\n0x40 14 *\n", range(64, 78)),
        ("0100 016 -\n", range(64, 78)),
        ("0100 018\n", range(100, 118)),
        ("7\n8\r\n0x10\r3 # three\n", [3, 7, 8, 16]),
        ("5\n1 2\n3 2 #N/A\n", range(1, 6)),
    ],
)
def test_numbers(text, expected):
    assert bad_bytes(text) == list(expected)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("#DIV/0!", "#DIV/0!"),
        ('  "#N/A",512', "#N/A"),
        ("4096,#REF!", "#REF!"),
        ("#WERT!;#WERT!", "#WERT!"),
        ("0100 018 -", "octal"),
        ("0x100", "no size"),
        ("1 2 3", "'1 2 3' is not"),
        (",512", "empty cell"),
        ("4096;", "empty cell"),
    ],
)
def test_bad_lines_are_refused(line, cause):
    with pytest.raises(AgcError, match=f"line 2.*{cause}"):
        bad_bytes(f"0 +\n{line}\n")


def test_an_endless_line_is_refused_early():
    stream = io.BytesIO(b"1 " * 5_000_000)
    with pytest.raises(AgcError, match="line 1 is far too long"):
        read_map(stream)
    assert stream.tell() < 2_000_000


def test_many_lines_take_little_memory(monkeypatch):
    monkeypatch.setattr("agc.io.text._READ_SIZE", 4096)
    count = 20_000
    stream = io.BytesIO("".join(f"{2 * number}\n" for number in range(count)).encode())
    tracemalloc.start()
    try:
        bad = read_map(stream)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 80 * count
    assert bad.mask(0, 2 * count).tolist() == [True, False] * count
