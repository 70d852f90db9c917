"""agc decode and agc verify, on containers."""

from pathlib import Path

import numpy as np
import pytest
from commands.samples import DATA, json_lines
from helpers import ROOT, install_plugins, run_program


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


@pytest.mark.parametrize("command", ["decode", "verify"])
@pytest.mark.parametrize("files", ["photo.agc", "photo.agc other.agc", "-"])
def test_misspelt_decoder_gets_one_line_with_the_nearest_name(cli, photo, command, files):
    assert cli(f"{command} {files} --decoder votng").refused("'votng'", "'voting'")


def test_decoder_in_any_letter_case(cli, photo):
    assert cli("verify photo.agc --decoder VOTING").status == 0


def test_decoder_that_only_the_family_of_a_plugin_knows(tmp_path):
    module = ROOT / "tests" / "released" / "programs" / "agc_repeat.py"
    environment = install_plugins(tmp_path, [module], {"agc.codes": {"repeat": "agc_repeat:FAMILY"}})
    script = """
        echo hello | agc encode -c repeat:n=5 | agc corrupt --errors 2 -o hello.agc
        agc decode hello.agc -o - --decoder majority
        agc verify hello.agc --decoder majorty || echo status $?
    """
    printed = run_program(["bash", "-eo", "pipefail", "-c", script], tmp_path, **environment)
    assert printed.startswith("hello\nstatus 2\n") and "did you mean 'majority'" in printed
