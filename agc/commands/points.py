"""`agc points` lists or draws the places of a curve, or those that a code uses."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from typing import TYPE_CHECKING

from agc.commands import console, options, status
from agc.commands.declaring import Argument, CommandOptions, count, flag
from agc.support.layout import counted, wrap

if TYPE_CHECKING:
    from agc.api.points import Listed, PlaceList

_LEAST_COLUMN_WIDTH = len("index")
_NO_PLACE = "-"  # in the row of the symbol that `extend=1` adds

# A Braille character is a grid of dots. Its code is that of the empty one, plus a bit for each dot.
_EMPTY_BRAILLE = 0x2800
_DOT_BITS = ((64, 128), (4, 32), (2, 16), (1, 8))  # by row from the bottom, and by column
_DOTS_HIGH, _DOTS_WIDE = 4, 2
_FEWEST_CHARACTERS = 8  # across, however narrow the terminal claims to be
_AXIS = " │"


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


def run(options: PointsOptions) -> int:
    from agc.api.points import points

    console.explain_first_run()
    listed = points(options.name, options.degree)
    if options.as_json:
        print(json.dumps(listed.record()))
    elif listed.code:
        _show_positions(listed, options.plot)
    else:
        _show_places(listed, options.plot)
    return status.OK


def _show_places(listed: PlaceList, is_plot: bool) -> None:
    curve, degree, places, affine = listed.curve, listed.degree, listed.places, listed.affine
    found = counted(len(affine), "point" if degree == 1 else "place") + ("" if degree == 1 else f" of degree {degree}")
    if places:
        _say(f"{curve.equation} over {curve.field}: {found}, and {_in_words(listed.at_infinity)} at infinity")
    else:
        nothing = "rational points" if degree == 1 else f"places of degree {degree}"
        _say(f"{curve.equation} over {curve.field}: no {nothing}; --degree {degree + 1} lists the next places")
        return
    if degree > 1:
        _say(_field_of_coordinates(listed))
    if is_plot:
        _plot(listed, affine)
        return
    rows = ([index, *_cells(place), place.name] for index, place in enumerate(places))
    _print_table(["index", *curve.coordinate_names(degree), "name"], rows, places[-1].name)
    if len({place.coordinates for place in affine}) < len(affine):
        _say("A singular point stands once for each branch of the curve through it.")


def _field_of_coordinates(listed: PlaceList) -> str:
    curve, degree, extension = listed.curve, listed.degree, listed.extension
    text = f"Each is {degree} conjugate points, of which one is shown, over {extension.large.spec.describe()}."
    if curve.field.degree == 1:
        return text
    a = curve.field.primitive_element
    return f"{text} There the symbol {a} of {curve.field} is the symbol {extension.embed(a)}."


def _show_positions(listed: PlaceList, is_plot: bool) -> None:
    curve, code, positions = listed.curve, listed.code, listed.positions()
    assert code
    height = code.height
    unit = "position" if height == 1 else "column"
    _say(f"{curve.equation} over {curve.field}: the {counted(len(positions), unit)} of {code.name}")
    if is_plot:
        _plot(listed, [place for _, place in positions if place and not place.is_at_infinity])
        return
    blank = [_NO_PLACE] * len(curve.coordinates)
    rows = (
        [position, *_cells(place), index, place.name] if place else [position, *blank, _NO_PLACE, _NO_PLACE]
        for position, (index, place) in enumerate(positions)
    )
    _print_table([unit, *curve.coordinates, "index", "name"], rows, f"P{len(listed.places)}")
    _say("The index is the one that points= takes, and the name is the one that G= takes.")
    if height > 1:
        _say(f"Column j holds the positions {height} j to {height} j + {height - 1}, one from each row.")
    if (None, None) in positions:
        _say(f"The last {unit} lies on no point: it makes the sum of a word 0.")


def _say(text: str) -> None:
    print(*wrap(text, console.width_of(sys.stdout)), sep="\n")


def _in_words(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items) or "none"


def _cells(place: Listed) -> list[int | str]:
    return ["inf" if value is None else value for value in place.coordinates]


def _print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], longest_name: str) -> None:
    """Print line by line, since there may be too many points to lay out at once. No number is longer than a name."""
    widths = [max(len(heading), len(longest_name), _LEAST_COLUMN_WIDTH) for heading in headings]
    template = " ".join(f"{{:>{width}}}" for width in widths)
    print(template.format(*headings))
    for row in rows:
        print(template.format(*row))


def _plot(listed: PlaceList, places: list[Listed]) -> None:
    """Draw the first coordinate across and the second, if there is one, up."""
    names = listed.curve.coordinate_names(listed.degree)
    pairs = ((*place.coordinates, 0)[:2] for place in places)
    points = {(x, y) for x, y in pairs if x is not None and y is not None}
    width = listed.curve.field.order**listed.degree
    height = width if len(names) > 1 else 1
    label_width = len(str(width))
    room = shutil.get_terminal_size().columns - label_width - len(_AXIS)

    if height > 1:
        print(names[1].rjust(label_width))
    # Characters are about twice as high as wide, so each point takes two columns.
    lines = _as_characters(points, width, height) if 2 * width <= room else _as_dots(points, width, height, room)
    for lowest_y, text in lines:
        print(f"{lowest_y:>{label_width}}{_AXIS}{text}")
    print(" " * label_width + " └" + "─" * len(text))
    between_labels = max(len(text) - len("0") - label_width, 1)
    print(" " * (label_width + len(_AXIS)) + f"0{names[0]:^{between_labels}}{width - 1}")


def _as_characters(points: set[tuple[int, int]], width: int, height: int) -> Iterator[tuple[int, str]]:
    """Yield each y from the top down, with a line that has a character for each x."""
    for y in reversed(range(height)):
        yield y, " ".join("●" if (x, y) in points else "·" for x in range(width))


def _as_dots(points: set[tuple[int, int]], width: int, height: int, room: int) -> Iterator[tuple[int, str]]:
    """Yield each line from the top down, after its lowest y. A dot is a square so large that a line fits `room`."""
    scale = ceil(width / (_DOTS_WIDE * max(room, _FEWEST_CHARACTERS)))
    line_height = _DOTS_HIGH * scale
    grid = [[_EMPTY_BRAILLE] * ceil(width / (_DOTS_WIDE * scale)) for _ in range(ceil(height / line_height))]
    for x, y in points:
        line, row = divmod(y // scale, _DOTS_HIGH)
        character, column = divmod(x // scale, _DOTS_WIDE)
        grid[line][character] |= _DOT_BITS[row][column]
    for line in reversed(range(len(grid))):
        yield line * line_height, "".join(map(chr, grid[line]))
