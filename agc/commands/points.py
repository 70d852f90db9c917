"""agc points."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Iterable, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from agc.codes import names, registry
from agc.codes.base import Code
from agc.codes.families.curve_code import POSITION_KEYS
from agc.codes.families.curve_names import SIZE_KEYS
from agc.codes.positions_on_curve import place_indices
from agc.commands import console, options, status
from agc.commands.declaring import Argument, CommandOptions, count, flag
from agc.geometry.based import BasedCurve
from agc.geometry.limits import require_listable
from agc.geometry.places import Listed, extension_of, listed_places
from agc.support.arrays import Integers
from agc.support.layout import counted, wrap

# agc points --plot: the first coordinate across and the second up, drawn with characters.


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


class _PlaceRow(NamedTuple):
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


def _as_characters(points: _Points) -> list[_PlaceRow]:
    """From the top down, with a character for each place in the plane."""
    grid = np.full((points.height, points.width), "·")
    grid[points.ys, points.xs] = "●"
    return [_PlaceRow(y, " ".join(grid[y])) for y in reversed(range(points.height))]


def _as_dots(points: _Points, room: int) -> list[_PlaceRow]:
    """From the top down, in at most `room` characters across. A dot stands for a square of `scale` by `scale`."""
    scale = ceil(points.width / (_DOTS_WIDE * max(room, _FEWEST_CHARACTERS)))
    line_height = _DOTS_HIGH * scale
    character_width = _DOTS_WIDE * scale
    grid = np.full((ceil(points.height / line_height), ceil(points.width / character_width)), _EMPTY_BRAILLE)
    line, dot_from_bottom = np.divmod(points.ys // scale, _DOTS_HIGH)
    character, dot_from_left = np.divmod(points.xs // scale, _DOTS_WIDE)
    np.bitwise_or.at(grid, (line, character), _DOT_BITS[::-1][dot_from_bottom, dot_from_left])
    return [_PlaceRow(row * line_height, "".join(map(chr, grid[row]))) for row in reversed(range(len(grid)))]


def _with_axes(lines: list[_PlaceRow], points: _Points, coordinates: Sequence[str], label_width: int) -> list[str]:
    drawn = []
    if points.height > 1:
        drawn.append(coordinates[1].rjust(label_width))
    drawn += [f"{line.lowest_y:>{label_width}}{_AXIS}{line.text}" for line in lines]
    length = len(lines[0].text)
    drawn.append(" " * label_width + " └" + "─" * length)
    between_labels = max(length - len("0") - label_width, 1)
    drawn.append(" " * (label_width + len(_AXIS)) + f"0{coordinates[0]:^{between_labels}}{points.width - 1}")
    return drawn


# The options of agc points.


class PointsOptions(CommandOptions):
    name: Argument[str] = Argument(metavar="CURVE", shell_complete=options.complete_code)
    degree = count(
        "--degree",
        least=1,
        metavar="R",
        help="List the places of degree R. Each is a set of R points whose coordinates lie in the extension field "
        "of degree R. Default: 1, the points over the curve's own field.",
    ).with_default(1)
    plot = flag("--plot", help="Draw the points in the terminal, as a grid of x and y.")
    as_json = options.JSON


_KEYS_OF_A_CODE = (*SIZE_KEYS, *POSITION_KEYS, "shorten", "puncture", "extend")
_LEAST_COLUMN_WIDTH = len("index")
_NO_PLACE = "-"  # in the row of the symbol that `extend=1` adds


def run(options: PointsOptions) -> int:
    console.explain_first_run()
    curve = registry.curve(options.name)
    require_listable(curve)
    keys = names.parse(options.name)
    if options.degree == 1 and any(key in keys for key in _KEYS_OF_A_CODE):
        _show_positions(curve, registry.code(options.name), options)
    else:
        _show_places(curve, options)
    return status.OK


def _show_places(curve: BasedCurve, options: PointsOptions) -> None:
    degree = options.degree
    places = listed_places(curve, degree)
    affine = [place for place in places if not place.is_at_infinity]
    at_infinity = [place.name for place in places if place.is_at_infinity]
    if options.as_json:
        record = {"points": [place.coordinates for place in affine], "at_infinity": at_infinity}
        print(json.dumps(record if degree == 1 else record | _names_and_field(curve, degree, affine)))
        return

    found = counted(len(affine), "point" if degree == 1 else "place") + ("" if degree == 1 else f" of degree {degree}")
    if places:
        _say(f"{curve.equation} over {curve.field}: {found}, and {_in_words(at_infinity)} at infinity")
    else:
        nothing = "rational points" if degree == 1 else f"places of degree {degree}"
        _say(f"{curve.equation} over {curve.field}: no {nothing}; --degree {degree + 1} lists the next places")
        return
    if degree > 1:
        _say(_field_of_coordinates(curve, degree))
    if options.plot:
        _plot(curve, degree, affine)
        return
    rows = ([index, *_cells(place), place.name] for index, place in enumerate(places))
    _print_table(["index", *curve.coordinate_names(degree), "name"], rows, places[-1].name)
    if len({place.coordinates for place in affine}) < len(affine):
        _say("A singular point stands once for each branch of the curve through it.")


def _names_and_field(curve: BasedCurve, degree: int, affine: list[Listed]) -> dict[str, object]:
    extension = extension_of(curve.field, degree)
    return {
        "names": [place.name for place in affine],
        "field": extension.large.order,
        "polynomial": extension.large.spec.polynomial,
        "embedding": extension.embed(np.arange(curve.field.order)).tolist(),
    }


def _field_of_coordinates(curve: BasedCurve, degree: int) -> str:
    extension = extension_of(curve.field, degree)
    text = f"Each is {degree} conjugate points, of which one is shown, over {extension.large.spec.describe()}."
    if curve.field.degree == 1:
        return text
    a = curve.field.primitive_element
    return f"{text} There the symbol {a} of {curve.field} is the symbol {extension.embed(a)}."


def _show_positions(curve: BasedCurve, code: Code, options: PointsOptions) -> None:
    listed = listed_places(curve, 1)
    indices = place_indices(code)
    places = [None if index is None else listed[index] for index in indices]
    if options.as_json:
        record = {
            "points": [place and place.coordinates for place in places],
            "at_infinity": list(curve.at_infinity),
            "names": [place and place.name for place in places],
            "indices": indices,
        }
        print(json.dumps(record))
        return

    height = code.height
    unit = "position" if height == 1 else "column"
    _say(f"{curve.equation} over {curve.field}: the {counted(len(places), unit)} of {code.name}")
    if options.plot:
        _plot(curve, 1, [place for place in places if place and not place.is_at_infinity])
        return
    blank = [_NO_PLACE] * len(curve.coordinates)
    rows = (
        [position, *_cells(place), index, place.name] if place else [position, *blank, _NO_PLACE, _NO_PLACE]
        for position, (index, place) in enumerate(zip(indices, places))
    )
    _print_table([unit, *curve.coordinates, "index", "name"], rows, f"P{len(listed)}")
    _say("The index is the one that points= takes, and the name is the one that G= takes.")
    if height > 1:
        _say(f"Column j holds the positions {height} j to {height} j + {height - 1}, one from each row.")
    if None in indices:
        _say(f"The last {unit} lies on no point: it makes the sum of a word 0.")


def _say(text: str) -> None:
    print(*wrap(text, console.width_of(sys.stdout)), sep="\n")


def _in_words(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items) or "none"


def _cells(place: Listed) -> list[int | str]:
    return ["inf" if value is None else value for value in place.coordinates]


def _print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], longest_name: str) -> None:
    """Line by line, since there may be far too many points to lay out as a whole. No number is longer than a name."""
    widths = [max(len(heading), len(longest_name), _LEAST_COLUMN_WIDTH) for heading in headings]
    template = " ".join(f"{{:>{width}}}" for width in widths)
    print(template.format(*headings))
    for row in rows:
        print(template.format(*row))


def _plot(curve: BasedCurve, degree: int, places: list[Listed]) -> None:
    coordinates = curve.coordinate_names(degree)
    drawn = [place.coordinates[:2] for place in places if None not in place.coordinates[:2]]
    points = np.array(drawn, np.int64).reshape(-1, len(coordinates[:2]))
    width = shutil.get_terminal_size().columns
    print("\n".join(draw(points, coordinates, curve.field.order**degree, width)))
