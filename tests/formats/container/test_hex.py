"""Hex containers as people save and smudge them."""

import io

import numpy as np
import pytest
from helpers import pack, random_bytes, unpack, with_byte_errors

from agc.formats.container import format, hex_styles
from agc.formats.container import hex as hex_form
from agc.io.streams import read
from tests.formats.container.damage import MIB, overwritten

ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"]


def pairs(text, style):
    return "\n".join(style(bytes.fromhex(line)) for line in text.split())


def rewrapped(text, width):
    digits = "".join(text.split())
    return "\n".join(digits[start : start + width] for start in range(0, len(digits), width))


UNTIDY = {
    **{encoding: lambda text, encoding=encoding: text.encode(encoding) for encoding in ENCODINGS},
    "crlf and blank lines": lambda text: text.replace("\n", "\r\n\r\n"),
    "upper case": str.upper,
    "one line": lambda text: text.replace("\n", ""),
    "odd width": lambda text: rewrapped(text, 75),
    "indented": lambda text: "".join(f"  {line} \n" for line in text.split()),
    "comment": lambda text: f"# my backup\n{text}",
    "spaces": lambda text: pairs(text, lambda line: line.hex(" ")),
    "groups": lambda text: pairs(text, lambda line: line.hex("\t", -2)),
    "c array": lambda text: pairs(text, lambda line: "{" + ", ".join(map(hex, line)) + "};"),
    "no leading zeros": lambda text: pairs(text, lambda line: ";".join(f"{byte:x}" for byte in line)),
    "a column": lambda text: "\n".join(f"{byte:x}" for byte in bytes.fromhex(text)),
    "lines as numbers": lambda text: "\n".join(line.lstrip("0") for line in text.split()),
    "prefixed lines": lambda text: pairs(text, lambda line: "0x" + line.hex()),
    "one prefixed line": lambda text: "0x" + text.replace("\n", ""),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "some crlf": lambda text: text.replace("\n", "\r\n", 65),
    "comment as long as a line": lambda text: text[:650] + "# part two".ljust(64, ".") + "\n" + text[650:],
    "blank lines as long as a line": lambda text: text[:650] + 65 * "\n" + text[650:],
    "closing comment": lambda text: f"{text}# the end\n\n",
    "wide lines": lambda text: rewrapped(text, 5000),
    "two lines": lambda text: rewrapped(text, 20_000),
    "lines joined by spaces": lambda text: text.replace("\n", " "),
    "one line between comments": lambda text: "# my backup\n" + text.replace("\n", "") + "\n# the end\n",
    "no-break spaces": lambda text: pairs(text, lambda line: line.hex(" ").replace(" ", "\xa0")),
    "utf-16 indents": lambda text: text.replace("\n", "\n\xa0").encode("utf-16"),
    "one bracketed line": lambda text: "[" + text.replace("\n", "") + "]",
}


@pytest.mark.parametrize("style", UNTIDY)
def test_untidy_hex_container_is_intact(cli, style):
    data = random_bytes(9000)
    text = cli("encode --hex", stdin=data).text
    assert bytes.fromhex(text) == cli("encode", stdin=data).out
    assert cli("decode", stdin=UNTIDY[style](text)).out == data
    assert cli("verify", stdin=UNTIDY[style](text)).status == 0


@pytest.mark.parametrize("size", [10, 9000])
@pytest.mark.parametrize("smudge", ["?", "g", " ", "\n", "#", ",", "", "00", "é"])
def test_illegible_digits_and_lost_lines_are_just_damage(cli, smudge, size):
    data, rng = random_bytes(size), np.random.default_rng(0)
    lines = cli("encode --hex", stdin=data).text.splitlines(keepends=True)
    del lines[len(lines) // 3], lines[len(lines) // 3 + 5]
    characters = list("".join(lines))
    for position in [0, 64, *rng.choice(len(characters), 3 + size // 1000)]:
        characters[position] = smudge
    assert cli("decode", stdin="".join(characters)).out == data
    assert cli("verify", stdin="".join(characters)).status == 3


def test_corrupt_keeps_a_hex_container_hex(cli):
    data = random_bytes(9000)
    damaged = cli("corrupt --rate 0.03 --seed 1", stdin=cli("encode --hex", stdin=data).out)
    assert cli("decode", stdin=bytes.fromhex(damaged.text)).out == data


def as_hex(data, ending=b"\n"):
    return b"".join(hex_form.to_hex([data])).replace(b"\n", ending)


def as_bytes(text):
    return text.encode() if isinstance(text, str) else text


def as_array(text):
    return np.frombuffer(as_bytes(text), np.uint8)


def spelt(text):
    return read(hex_form.HexReader(io.BytesIO(text)), len(text)).tobytes()


@pytest.fixture
def small_chunks(monkeypatch):
    """So that a short text has many chunks, and goes on past its head."""
    monkeypatch.setattr(hex_form, "_CHUNK", 1 << 15)
    monkeypatch.setattr(hex_styles, "_LONGEST_WAIT", 1 << 14)
    monkeypatch.setattr(hex_form, "_LONGEST_HEAD", 1 << 19)


@pytest.mark.parametrize("style", UNTIDY)
def test_untidy_text_is_intact_across_chunks(small_chunks, style):
    data = random_bytes(200_001)
    assert spelt(as_bytes(UNTIDY[style](as_hex(data).decode()))) == data


FILLERS = {
    "zeros": bytes,
    "random": lambda size: random_bytes(size, 1),
    "byte order marks": lambda size: b"\xff\xfe" * size,
    "line ends": lambda size: b"\n" * size,
    "spaces": lambda size: b" " * size,
    "one comment": lambda size: b"x # " + b"x" * size,
    "a script": lambda size: "# café\nprint(1)\n\n".encode() * size,
    "digits": lambda size: b"7" * size,
    "numbers": lambda size: b"1234\n" * size,
    "lines out of step": lambda size: as_hex(random_bytes(size, 1))[17:],
    "crlf lines": lambda size: as_hex(random_bytes(size, 1), b"\r\n")[40:],
    "narrower lines": lambda size: random_bytes(size, 1).hex("\n", 30).encode(),
    "tokens": lambda size: random_bytes(size, 1).hex(" ").encode(),
    "utf-16": lambda size: as_hex(random_bytes(size, 1)).decode().encode("utf-16"),
}


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
@pytest.mark.parametrize("filler", FILLERS)
def test_an_overwritten_stretch_shifts_nothing(small_chunks, filler, ending):
    data, rng = random_bytes(200_000), np.random.default_rng(0)
    text = as_hex(data, ending)
    for size in (2, 100, 4096, 70_000):
        for start in (0, len(text) - size, *rng.integers(1, len(text) - 2 * size, 4)):
            result = spelt(overwritten(text, start, FILLERS[filler](size)[:size]))
            # At either end of the text, a change of length shifts nothing that is left.
            result = result.rjust(len(data))[-len(data) :] if start == 0 else result.ljust(len(data))[: len(data)]
            assert np.count_nonzero(as_array(result) != as_array(data)) <= 0.51 * size + 100, (size, start)


@pytest.mark.parametrize("style", ["upper case", "crlf", "odd width", "one line", "utf-16", "utf-32-be"])
def test_changed_characters_shift_nothing(small_chunks, style):
    data = random_bytes(200_000)
    text = as_bytes(UNTIDY[style](as_hex(data).decode()))
    rate = 0.015 * 2 * len(data) / len(text)
    result = spelt(with_byte_errors(text, rate, np.random.default_rng(0)))
    assert np.mean(as_array(result[: len(data)].ljust(len(data))) != as_array(data)) < 0.031


def test_a_comment_made_by_damage_is_still_a_line():
    data = random_bytes(3200)
    assert spelt(overwritten(as_hex(data), 650, b"# ")) == overwritten(data, 320, b"\0")


@pytest.mark.parametrize("style", ["one line", "odd width"])
def test_markers_show_where_a_byte_begins(style):
    data = random_bytes(20_000)
    text = UNTIDY[style](as_hex(pack(data)[0]).decode()).encode()
    for cut in (1, 2, 76, 152):
        assert unpack(text[cut:])[0] == data


def promised_damage(text, rng):
    """The table for the hex form in docs/format.md."""
    size = len(text)
    stretch, cut, slip = min(2 * MIB, size * 6 // 100), min(2 * MIB, size * 4 // 100), min(128 << 10, size // 100)

    def places(length):
        return [0, size - length, rng.integers(0, size - length)]

    yield "random", with_byte_errors(text, 0.015, rng)
    yield "byte order mark", overwritten(text, 0, b"\xff\xfe")
    for start in places(stretch):
        yield f"zeroed at {start}", overwritten(text, start, bytes(stretch))
        yield f"overwritten at {start}", overwritten(text, start, rng.bytes(stretch))
        yield f"mixed at {start}", with_byte_errors(overwritten(text, start, rng.bytes(stretch // 2)), 0.005, rng)
    yield "start cut", text[cut:]
    yield "end cut", text[:-cut]
    for length in (1, slip):
        for start in places(length):
            yield f"{length} deleted at {start}", text[:start] + text[start + length :]
            yield f"{length} inserted at {start}", text[:start] + rng.bytes(length) + text[start:]
    if size > 8 * MIB:
        damaged = bytearray(text)
        for number, start in enumerate(4096 * rng.choice(size // 4096, size // 4096 // 25, replace=False)):
            elsewhere = 4096 * rng.integers(size // 4096)
            damaged[start : start + 4096] = text[elsewhere : elsewhere + 4096] if number % 2 else bytes(4096)
        yield "sectors", bytes(damaged)


@pytest.mark.parametrize(
    ("size", "ending"), [(0, b"\n"), (100, b"\r\n"), (9000, b"\n"), (60_000, b"\r\n"), (3_700_000, b"\n")]
)
def test_promised_damage_is_repaired(size, ending):
    data = random_bytes(size)
    for description, damaged in promised_damage(as_hex(pack(data)[0], ending), np.random.default_rng(size)):
        output, account = unpack(damaged)
        assert account.ok and output == data, description


@pytest.mark.parametrize("style", UNTIDY)
def test_text_is_recognised_and_its_markers_are_counted(style):
    (container,) = pack(random_bytes(9000))
    text = as_bytes(UNTIDY[style](as_hex(container).decode()))
    assert hex_form.may_be_hex(as_array(random_bytes(MIB) + text + bytes(MIB)))
    assert hex_form.count_spelt_markers(as_array(text)) == container.count(format.MARKER) == 5


@pytest.mark.parametrize("data", [b"", b"1", bytes(MIB), b" " * MIB, random_bytes(MIB)], ids=len)
def test_other_data_is_not_hex(data):
    assert not hex_form.may_be_hex(as_array(data))


def test_binary_markers_are_placed_among_the_spelt_bytes(small_chunks):
    text = as_hex(random_bytes(64_000))
    reader = hex_form.HexReader(io.BytesIO(format.MARKER * 6500 + text + format.MARKER * 650))
    read(reader, MIB)
    start = 6500 * 8 // 65 * 32
    assert len(reader.binary_markers) == 1000
    assert max(reader.binary_markers[:500]) < start and min(reader.binary_markers[500:]) > start + 64_000
