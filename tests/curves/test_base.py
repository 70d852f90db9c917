"""The contract of a curve, as its own documentation gives it."""

from importlib import import_module
from textwrap import dedent

import agc
from agc.codes.families.curve_code import CurveCode
from agc.curves import base
from agc.geometry.divisors import Divisor

IMPORTS = """
from agc.algebra.fields import field_spec
from agc.curves.base import Curve, solutions
"""


def test_example_in_the_note_is_the_smallest_hermitian_curve(tmp_path, monkeypatch):
    example = "\n".join(line for line in base.__doc__.splitlines() if line.startswith("    "))
    (tmp_path / "small_curve.py").write_text(IMPORTS + dedent(example))
    monkeypatch.syspath_prepend(tmp_path)
    curve = import_module("small_curve").Small()
    code = CurveCode(curve, Divisor.parse(curve, "2O+3Q"))
    assert (code.matrix("generator") == agc.code("hermitian:q=2,G=2O+3Q").matrix("generator")).all()
