"""Scripts and plugins written against a release keep working. Never adapt the ones in programs/."""

import json
import subprocess
import sys

import pytest
from helpers import ROOT, install_plugins, recorded, run_program

PROGRAMS = ROOT / "tests" / "released" / "programs"
# A decoder's claims, and the bounds behind them, may be corrected. Their keys stay.
CORRECTABLE = {"decoders", "guaranteed", "miscorrection", "failure_estimate", "predicted"}
BOUNDS = {"designed_distance", "distance_bound", "radius"}


@pytest.mark.parametrize("entry", recorded("params"), ids=lambda entry: entry["name"])
def test_params_keeps_its_keys_and_values(cli, entry):
    now = json.loads(cli("params --json", entry["name"]).out)
    for key, value in entry["params"].items():
        if key in BOUNDS:
            assert now[key] >= value, key
        elif key in CORRECTABLE:
            assert key in now and (not isinstance(value, dict) or now[key].keys() >= value.keys()), key
        else:
            assert now[key] == value, key


def test_shell_lines_keep_their_statuses_and_reports(tmp_path):
    for entry in recorded("line"):
        ran = subprocess.run(["bash", "-c", entry["line"]], cwd=tmp_path, capture_output=True)
        assert ran.returncode == entry["status"], (entry["line"], ran.stderr)
        for now, then in zip(map(json.loads, ran.stdout.splitlines()), entry["printed"], strict=True):
            for key in then.keys() - CORRECTABLE - {"error"}:
                assert now[key] == (pytest.approx(then[key]) if isinstance(then[key], float) else then[key]), key
            assert now.keys() >= then.keys(), entry["line"]


@pytest.mark.parametrize("entry", recorded("flags"), ids=lambda entry: entry["command"])
def test_command_keeps_its_flags(cli, entry):
    words = cli(entry["command"], "--help").text.replace(",", " ").split()
    assert [flag for flag in entry["flags"] if flag.rstrip(".") not in [word.rstrip(".:;") for word in words]] == []


@pytest.fixture
def plugins(tmp_path):
    families = {"quotient": "agc_quotient:Quotient", "repeat": "agc_repeat:FAMILY"}
    families["concatenated"] = "agc_concatenated:FAMILY"
    return install_plugins(tmp_path, PROGRAMS.glob("agc_*.py"), {"agc.codes": families})


@pytest.mark.parametrize(
    ("program", "arguments", "printed"),
    [
        ("api.py", [], "1000 words decoded, each with 10 errors and 6 erasures"),
        ("table_5_2.py", ["3000"], "47   8"),
        ("table_6_1.py", ["100"], "22/28/32  23   4.2e-03"),
        ("table_6_2.py", [], " 4    2             21.0             20"),
        ("use_plugins.py", [], "all is as released"),
        ("1.2.0/front_door.py", [], "all is as released"),
    ],
)
def test_python_program(program, arguments, printed, plugins, tmp_path):
    assert printed in run_program([sys.executable, PROGRAMS / program, *arguments], tmp_path, **plugins)


@pytest.mark.parametrize(
    ("name", "errors", "fact"),
    [
        ("quotient:q=5,e=3,G=30Q+2O,dual=1", 12, "66, of which 1"),
        ("repeat:n=5", 2, "the commonest symbol"),
        ("repeat:n=5,interleave=2", 2, "GF(2^8)"),
        ("concatenated:m=4,k=5", 10, "RS(15, 5)"),
    ],
)
def test_plugin_from_the_shell(name, errors, fact, plugins, tmp_path):
    script = f"agc params {name}; echo hello | agc encode -c {name} | agc corrupt --errors {errors} | agc decode"
    printed = run_program(["bash", "-eo", "pipefail", "-c", script], tmp_path, **plugins)
    assert "hello" in printed and fact in printed
