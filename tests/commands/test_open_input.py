"""Lines of bare words are answered while their input is still open."""

import os
import select
import subprocess
import sys

import pytest
from commands.samples import RS

import agc
from agc.formats.raw.text import side_of
from agc.io.text import Pace

MESSAGE = b"2 7 3\n"
WORD = b"2 7 3 3 6 7 6\n"
PATIENCE = 120  # seconds, after which an answer is not coming; a first run compiles


@pytest.mark.parametrize(
    ("command", "line", "answer"),
    [
        ("decode --hex -j 2", b"2 7 0 3 6 ? 6\n", MESSAGE),
        ("encode --dec -j 2", MESSAGE, WORD),
        ("corrupt --hex --erasures 7", WORD, b"? ? ? ? ? ? ?\n"),
    ],
)
def test_each_line_is_answered_at_once(command, line, answer):
    arguments = [sys.executable, "-m", "agc", *f"{command} {RS}".split()]
    environment = os.environ | {"PYTHONUNBUFFERED": ""}
    with subprocess.Popen(arguments, 0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=environment) as process:
        for typed in (line, b"# a comment\n" + line + line[:2], line[2:-1] + b"\r", b"\n" + line):
            process.stdin.write(typed)
            assert select.select([process.stdout], [], [], PATIENCE)[0]
            assert process.stdout.read(100) == answer
    assert process.returncode == 0


def test_parts_are_full_until_the_input_runs_dry(monkeypatch):
    side = side_of(agc.code("rs:n=7,k=3"), True, 16)
    monkeypatch.setattr(type(side), "batch_size", 4)
    read_end, write_end = os.pipe()
    with open(read_end, "rb", 0) as stream, open(write_end, "wb", 0) as pipe:
        pipe.write(WORD * 8 + b"2 7")
        pace = Pace(read_end)
        parts = side.read(stream, pace=pace)
        assert (len(next(parts).symbols), pace.is_ready()) == (4, True)
        assert (len(next(parts).symbols), pace.is_ready()) == (4, False)


def test_a_seed_gives_the_same_damage_however_the_input_arrives(cli, monkeypatch):
    with open("words", "wb") as file:
        file.write(WORD * 100)
    line = f"corrupt {RS} --hex --errors 2 --seed 1 words"
    expected = cli(line)
    monkeypatch.setattr("agc.io.text._READ_SIZE", 100)
    monkeypatch.setattr(select, "select", lambda *arguments: ([], [], []))
    assert cli(line) == expected
