"""agc points."""

import json
import shutil

import numpy as np

from agc.codes import names, registry
from agc.codes.families.curve_code import CurveCode
from agc.codes.families.curve_names import SIZE_KEYS, CurveFamily, curve_of
from agc.commands import console
from agc.curves.base import INFINITE, Curve
from agc.geometry.limits import require_listable
from agc.geometry.ring import rational_points
from agc.support.errors import AgcError
from agc.support.lazy import Array

_BRAILLE = 0x2800
_DOTS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])  # the bit of each dot, by row and column


def _points(name: str) -> tuple[Curve, Array, list[str]]:
    options = names.parse(name)
    family = registry.family(options.family)
    if not isinstance(family, CurveFamily):
        raise AgcError(f"{options.family} codes lie on no curve; name one such as hermitian:q=4")
    curve = curve_of(family.curve_class, options)
    require_listable(curve)
    points = rational_points(curve)
    if not any(key in options for key in SIZE_KEYS):
        return curve, points, list(curve.at_infinity)
    code = registry.code(name)
    code = getattr(code, "rows", [code])[0]
    assert isinstance(code, CurveCode)
    in_divisor = [int(place[1:] or 0) for place in code.divisor.terms if place not in curve.at_infinity]
    return curve, np.delete(points, in_divisor, axis=0), list(curve.at_infinity)


def _plot(curve: Curve, points: Array, width: int) -> list[str]:
    """The first coordinate across and the second up: a character a point if that fits, or else a Braille dot."""
    order, margin = curve.field.order, len(str(curve.field.order)) + 2
    xs, ys = points[:, 0], points[:, 1] if points.shape[1] > 1 else 0 * points[:, 0]
    height = order if points.shape[1] > 1 else 1
    if 2 * order + margin <= width:
        grid = np.full((height, order), "·")
        grid[ys, xs] = "●"
        rows = [(y, " ".join(grid[y])) for y in reversed(range(height))]
    else:
        step = -(-order // (2 * max(width - margin, 8)))
        cells = np.full((-(-height // (4 * step)), -(-order // (2 * step))), _BRAILLE)
        np.bitwise_or.at(cells, (ys // step // 4, xs // step // 2), _DOTS[3 - ys // step % 4, xs // step % 2])
        rows = [(4 * step * y, "".join(map(chr, cells[y]))) for y in reversed(range(len(cells)))]
    length = len(rows[0][1])
    lines = [curve.coordinates[1].rjust(margin - 2)] if height > 1 else []
    lines += [f"{y:>{margin - 2}} │{row}" for y, row in rows]
    axis = f"0{curve.coordinates[0]:^{max(length - margin + 1, 1)}}{order - 1}"
    return [*lines, " " * (margin - 1) + "└" + "─" * length, " " * margin + axis]


def run(name: str, plot: bool, as_json: bool) -> int:
    curve, points, at_infinity = _points(name)
    listed = [[None if value == INFINITE else value for value in point] for point in points.tolist()]
    if as_json:
        print(json.dumps({"points": listed, "at_infinity": at_infinity}))
        return console.OK
    print(f"{curve.equation} over {curve.field}: {len(points)} points, and {' and '.join(at_infinity)} at infinity")
    if plot:
        print("\n".join(_plot(curve, points, shutil.get_terminal_size().columns)))
        return console.OK
    width = max(len(str(len(points))), len(str(curve.field.order)), 5)
    for row in [("index", *curve.coordinates), *((i, *point) for i, point in enumerate(listed))]:
        print(" ".join(f"{'inf' if value is None else value:>{width}}" for value in row))
    return console.OK
