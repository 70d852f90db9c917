"""Hex containers as people save and smudge them."""

import numpy as np
import pytest
from helpers import random_bytes

ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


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
