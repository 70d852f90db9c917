"""This module finds the place on a curve that each position of a code stands for."""

from __future__ import annotations

from agc.codes.base import Code
from agc.codes.derived.base import Derived
from agc.codes.derived.extended import Extended
from agc.codes.derived.interleaved import Interleaved
from agc.codes.derived.shortened import Punctured, Shortened
from agc.codes.families.curve_code import CurveCode
from agc.codes.families.curve_with_base import CodeWithBase


def place_indices(code: Code) -> list[int | None]:
    """Return the index of each position's rational place, or of each column's, and None for that of `extend=1`."""
    if isinstance(code, Interleaved):
        return place_indices(code.rows[0])  # all rows have the same points
    if isinstance(code, CurveCode | CodeWithBase):
        return list(code.positions.indices(code.curve, code.divisor))
    assert isinstance(code, Derived)
    indices = place_indices(code.parent)
    if isinstance(code, Shortened | Punctured):
        dropped = set(code.positions)
        return [index for position, index in enumerate(indices) if position not in dropped]
    return [*indices, None] if isinstance(code, Extended) else indices
