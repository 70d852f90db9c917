"""agc decode and agc verify, on containers."""

from pathlib import Path

import numpy as np
import pytest
from commands.samples import DATA, json_lines


def test_main_job(cli, photo):
    assert cli("corrupt photo.agc --rate 0.03 --seed 1 -o rotten.agc").status == 0
    assert cli("decode rotten.agc -o restored --report report").status == 0
    assert Path("restored").read_bytes() == DATA
    (record,) = json_lines("report")
    changed = np.fromfile(photo, np.uint8) != np.fromfile("rotten.agc", np.uint8)
    assert (record["ok"], record["lost"], record["erasures"]) == (True, [], 0)
    assert 0.028 < changed.mean() < 0.032 and 0.97 * changed.sum() < record["errors"] <= changed.sum()
    assert [cli("verify", name).status for name in ("photo.agc", "rotten.agc")] == [0, 3]


def test_past_repair_gives_a_partial_file(cli, photo):
    photo.write_bytes(photo.read_bytes()[:30_000])
    Path("photo").unlink()
    Path("photo.partial").write_text("from before")
    ran = cli("decode photo.agc --report report")
    ((start, end),) = json_lines("report")[0]["lost"]
    assert ran.status == 1 and f"{start}-{end - 1}" in ran.err and not Path("photo").exists()
    assert Path("photo.partial.1").read_bytes() == DATA[:start] + bytes(len(DATA) - start) and start > 28_000
    assert Path("photo.partial").read_text() == "from before"
    assert cli("verify photo.agc").status == cli("decode", stdin=photo.read_bytes()).status == 1


@pytest.mark.parametrize(
    ("line", "stdin", "words"),
    [
        ("decode", "just some text\n", ["not an agc container"]),
        ("decode", "", ["not an agc container"]),
        ("decode", "2 7 3 3 6 7 6\n", ["--raw"]),
    ],
)
def test_bad_input_gets_one_line(cli, line, stdin, words):
    ran = cli(line, stdin=stdin)
    assert ran.refused(*words), ran
