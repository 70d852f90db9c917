"""Seeded fuzzing of the parsers of bare words and of erasure maps."""

import io
import random

import agc
from agc.formats.raw.text import side_of
from agc.io.bad_sectors import read_map


def test_fuzzed_text_is_symbols_or_one_line():
    rng, code, parsed = random.Random(0), agc.code("rs:n=7,k=3"), 0
    pieces = [
        b"",
        b"?",
        b"0x",
        b"-",
        b"\xff\xfe",
        b"\0",
        b"9" * 5000,
        b"#",
        b"\r",
        b",",
        "\u0663".encode(),
        b"_",
        b"1",
        b" ",
    ]
    for trial in range(3000):
        text = bytearray(b"2 7 3 3 6 7 6\n2733676\n" if trial % 2 else b"0x10 20 -\n4096 512\n")
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text[at : at + rng.randint(0, 2)] = rng.choice(pieces)
        try:
            if trial % 2:
                for rows in side_of(code, True, rng.choice([10, 16])).read(io.BytesIO(text)):
                    assert rows.symbols.shape[1] == 7 and rows.symbols.max() < 8
            else:
                read_map(io.BytesIO(text)).mask(0, 5000)
            parsed += 1
        except agc.AgcError as error:
            assert str(error).startswith("line ") and len(str(error)) < 250
    assert parsed > 100
