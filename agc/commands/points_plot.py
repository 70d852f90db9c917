"""agc points --plot: the first coordinate across and the second up, drawn with characters."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from agc.support.arrays import Integers

# A Braille character is a grid of dots. Its code is that of the empty one, plus a bit for each dot.
_EMPTY_BRAILLE = 0x2800
_DOT_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])  # by row from the top, and by column
_DOTS_HIGH, _DOTS_WIDE = _DOT_BITS.shape
_FEWEST_CHARACTERS = 8  # across, however narrow the terminal claims to be
_AXIS = " │"


class _Points(NamedTuple):
    """Points (xs[i], ys[i]), with 0 <= x < width and 0 <= y < height."""

    xs: Integers
    ys: Integers
    width: int
    height: int


class _Line(NamedTuple):
    lowest_y: int
    text: str


def draw(points: Integers, coordinates: Sequence[str], field_size: int, columns: int) -> list[str]:
    """The lines of the plot, for a terminal with so many columns. `points` has a row for each point."""
    xs = points[:, 0]
    if points.shape[1] > 1:
        plane = _Points(xs, points[:, 1], field_size, height=field_size)
    else:
        plane = _Points(xs, np.zeros_like(xs), field_size, height=1)
    label_width = len(str(field_size))
    room = columns - label_width - len(_AXIS)
    # Characters are about twice as high as wide, so each point takes two columns.
    lines = _as_characters(plane) if 2 * field_size <= room else _as_dots(plane, room)
    return _with_axes(lines, plane, coordinates, label_width)


def _as_characters(points: _Points) -> list[_Line]:
    """From the top down, with a character for each place in the plane."""
    grid = np.full((points.height, points.width), "·")
    grid[points.ys, points.xs] = "●"
    return [_Line(y, " ".join(grid[y])) for y in reversed(range(points.height))]


def _as_dots(points: _Points, room: int) -> list[_Line]:
    """From the top down, in at most `room` characters across. A dot stands for a square of `scale` by `scale`."""
    scale = ceil(points.width / (_DOTS_WIDE * max(room, _FEWEST_CHARACTERS)))
    line_height = _DOTS_HIGH * scale
    character_width = _DOTS_WIDE * scale
    grid = np.full((ceil(points.height / line_height), ceil(points.width / character_width)), _EMPTY_BRAILLE)
    line, dot_from_bottom = np.divmod(points.ys // scale, _DOTS_HIGH)
    character, dot_from_left = np.divmod(points.xs // scale, _DOTS_WIDE)
    np.bitwise_or.at(grid, (line, character), _DOT_BITS[::-1][dot_from_bottom, dot_from_left])
    return [_Line(row * line_height, "".join(map(chr, grid[row]))) for row in reversed(range(len(grid)))]


def _with_axes(lines: list[_Line], points: _Points, coordinates: Sequence[str], label_width: int) -> list[str]:
    drawn = []
    if points.height > 1:
        drawn.append(coordinates[1].rjust(label_width))
    drawn += [f"{line.lowest_y:>{label_width}}{_AXIS}{line.text}" for line in lines]
    length = len(lines[0].text)
    drawn.append(" " * label_width + " └" + "─" * length)
    between_labels = max(length - len("0") - label_width, 1)
    drawn.append(" " * (label_width + len(_AXIS)) + f"0{coordinates[0]:^{between_labels}}{points.width - 1}")
    return drawn
