"""agc points."""

from __future__ import annotations

import json
import shutil
import sys
from collections.abc import Iterable, Sequence

import numpy as np

from agc.codes import names, registry
from agc.codes.base import Code
from agc.codes.families.curve_code import POSITION_KEYS
from agc.codes.families.curve_names import SIZE_KEYS
from agc.codes.positions_on_curve import place_indices
from agc.commands import console, points_plot, status
from agc.commands.options.points import PointsOptions
from agc.geometry.based import BasedCurve
from agc.geometry.limits import require_listable
from agc.geometry.places import Listed, extension_of, listed_places
from agc.support.layout import counted, wrap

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
    print("\n".join(points_plot.draw(points, coordinates, curve.field.order**degree, width)))
