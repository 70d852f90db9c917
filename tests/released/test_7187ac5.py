"""What release 7187ac5 added for programs and plugins. Never adapt the ones in programs/7187ac5/."""

import sys
from importlib import import_module

import pytest
from helpers import ROOT, install_plugins, run_program

PROGRAMS = ROOT / "tests" / "released" / "programs" / "7187ac5"
# The names that its manual and its examples import.
RELEASED = {
    "agc.algebra.fields": "field_spec",
    "agc.algebra.formulas": "Monomial Polynomial",
    "agc.decoders.base": "Decoder",
    "agc.decoders.kampf.division.algorithm": "decode",
    "agc.decoders.kampf.division.extension": "extend",
    "agc.decoders.kampf.reach": "JointReach",
    "agc.decoders.structures": "AlternantStructure CurveStructure LinearStructure",
    "agc.simulation.channels": "with_counts with_rate",
    "agc.support.arrays": "GaloisArray GaloisField Integers",
}


@pytest.mark.parametrize("path", RELEASED)
def test_import_path_stays(path):
    module = import_module(path)
    assert [name for name in RELEASED[path].split() if not hasattr(module, name)] == []


@pytest.mark.parametrize(
    ("program", "arguments", "printed"),
    [
        ("front_door.py", [], "all is as released"),
        ("table_5_2.py", ["3000"], "47   8"),
        ("table_6_1.py", ["100"], "22/28/32  23   4.2e-03"),
        ("table_6_2.py", [], " 4    2             21.0             20"),
    ],
)
def test_python_program(program, arguments, printed, tmp_path):
    assert printed in run_program([sys.executable, PROGRAMS / program, *arguments], tmp_path)


def test_plugins_of_a_curve_and_a_decoder(tmp_path):
    curves = {"quotient": "agc_quotient:Quotient"}
    decoders = {"exhaustive": "agc_exhaustive:Exhaustive"}
    plugins = install_plugins(tmp_path, PROGRAMS.glob("agc_*.py"), {"agc.codes": curves, "agc.decoders": decoders})
    script = "echo 2 7 0 3 6 7 6 | agc decode -c rs:n=7,k=3 --raw --hex --decoder exhaustive; "
    script += "agc params quotient:q=5,e=3,m=30"
    printed = run_program(["bash", "-eo", "pipefail", "-c", script], tmp_path, **plugins)
    assert "2 7 3" in printed and "66, of which 1" in printed
