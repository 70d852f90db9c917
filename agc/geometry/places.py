"""A curve's places in their fixed order, with their names, their coordinates and the values of the ring's basis.

The order fixes the positions in a word and the names P0, P1, ... and D2P0, D2P1, ..., so stored data depends on it.
The affine places come first, and then those at infinity.

A place of degree r is r conjugate places that are rational over the extension of degree r. It stands as that one of
its conjugates whose coordinates are least, and the places are sorted by those coordinates, with an infinite one last.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from agc.algebra.extensions import Extension
from agc.algebra.field_arithmetic import field_of
from agc.algebra.fields import LARGEST_FIELD, FieldSpec, field_spec
from agc.algebra.formulas import parse_polynomial
from agc.algebra.polynomials import divide
from agc.geometry.algebras import Algebra, RingPlace
from agc.geometry.based import INFINITE, BasedCurve, known_point_count
from agc.geometry.limits import MOST_POINTS, require_listable, require_small_ring
from agc.support.arrays import Integers, Symbols
from agc.support.cache import tables
from agc.support.errors import AgcError


@dataclass
class Places:
    """The rational places."""

    points: Integers  # [place, coordinate], of the affine ones only
    xs: Symbols  # [place] = x there, except at the base point
    values: Symbols  # [i, place] = y_i there, likewise

    def at(self, index: int) -> RingPlace:
        return RingPlace(int(self.xs[index]), self.values[:, index])


def rational_points(curve: BasedCurve) -> Integers:
    """Return the affine rational points, as [place, coordinate]."""
    # A plugin's curve may have few points in a large field, and its own quick way to find them.
    if (known_point_count(curve) or 0) > MOST_POINTS:
        require_listable(curve)
    return tables(f"points of {curve.cache_key}", lambda: [curve.point_table()])[0]


def places_of(curve: BasedCurve) -> Places:
    """Return the rational places. Raises AgcError for a curve that is too large, if possible before any search."""
    require_small_ring(curve)
    points = rational_points(curve)
    (values,) = tables(f"places of {curve.cache_key}", lambda: [curve.value_table(points)])
    return Places(points, values[0], values[1:])


def place_names(curve: BasedCurve) -> list[str]:
    """Return the names of all rational places in a divisor. The origin sorts first, and is always called O."""
    points = rational_points(curve)
    names = [*(f"P{index}" for index in range(len(points))), *curve.at_infinity]
    if len(points) and not points[0].any():
        names[0] = "O"
    return names


class PlaceTable(NamedTuple):
    """The places of one degree. All entries are symbols of the extension of that degree, or INFINITE."""

    coordinates: Integers  # [place, coordinate]
    xs: Integers  # [place] = x there
    values: Symbols  # [place, i] = basis element i there

    def at(self, index: int) -> RingPlace:
        return RingPlace(int(self.xs[index]), self.values[index])


@cache
def extension_of(spec: FieldSpec, degree: int) -> Extension:
    """Return the field of the coordinates of the places of this degree. Raises AgcError if it is too large."""
    if degree > LARGEST_FIELD.bit_length() or spec.order**degree > LARGEST_FIELD:
        most = max(r for r in range(1, LARGEST_FIELD.bit_length()) if spec.order**r <= LARGEST_FIELD)
        raise AgcError(
            f"places of degree {degree} over {spec} need a field of more than 2^16 elements; use a degree up to {most}"
        )
    large = spec if degree == 1 else field_spec(spec.order**degree)
    return Extension(field_of(spec), field_of(large))


def other_factors(extension: Extension, a: int) -> Symbols:
    """Return the minimal polynomial of a, divided by x - a. Its coefficients lie in the larger field."""
    large = extension.large
    minimal = extension.embed(extension.minimal_polynomial(a))
    return divide(large, minimal, large.array([int(large.negate(a)), 1]))[0]


def finite_places(algebra: Algebra, extension: Extension) -> list[RingPlace]:
    """Return one conjugate of each place of the extension's degree. The algebra is over the larger field."""
    elements = np.arange(extension.large.order)
    least_conjugates = elements[extension.conjugates(elements).min(axis=0) == elements]
    return of_exact_degree((place for a in least_conjugates.tolist() for place in algebra.places_over(a)), extension)


def of_exact_degree(places: Iterable[RingPlace], extension: Extension) -> list[RingPlace]:
    """Return the places that come before all their other conjugates, and so equal none of them."""
    kept = []
    for place in places:
        own, *others = _conjugates(extension, np.append(place.x, place.values)).tolist()
        if all(own < other for other in others):
            kept.append(place)
    return kept


def sorted_table(extension: Extension, places: list[RingPlace], coordinates: Integers, rank: int) -> PlaceTable:
    """Make the table from any one conjugate of each place, with its coordinates. Affine places come first."""
    width = coordinates.shape[1]
    rows = np.zeros((len(places), width + 1 + rank), np.int64)
    for row, place, point in zip(rows, places, coordinates):
        row[:] = min(_conjugates(extension, np.concatenate([point, [place.x], place.values])).tolist())
    keys = np.where(rows == INFINITE, extension.large.order, rows)
    is_at_infinity = (rows[:, :width] == INFINITE).any(axis=1)
    rows = rows[np.lexsort([*keys.T[::-1], is_at_infinity])]  # lexsort takes its last key as the most significant
    return PlaceTable(rows[:, :width], rows[:, width], extension.large.array(rows[:, width + 1 :]))


def _conjugates(extension: Extension, values: Integers) -> Integers:
    """Return, at [i, entry], its conjugate number i, from itself on. An INFINITE entry stays so."""
    conjugates = extension.conjugates(np.maximum(values, 0)).astype(np.int64)
    return np.where(values == INFINITE, INFINITE, conjugates)


class Listed(NamedTuple):
    """A place as users meet it."""

    name: str  # in a divisor
    coordinates: tuple[int | None, ...]  # None for one that has a pole at the place
    is_at_infinity: bool


def listed_places(curve: BasedCurve, degree: int) -> list[Listed]:
    """Return all places of this degree, by their index. Those at infinity come last."""
    if degree == 1:
        affine = rational_points(curve).tolist()
        names = place_names(curve)
        points = [*affine, *curve.points_at_infinity()]
        affine_count = len(affine)
    else:
        points = curve.higher_places(degree).coordinates.tolist()
        names = [f"D{degree}P{index}" for index in range(len(points))]
        affine_count = sum(INFINITE not in point for point in points)
    return [
        Listed(name, tuple(None if value == INFINITE else value for value in point), index >= affine_count)
        for index, (name, point) in enumerate(zip(names, points))
    ]


def name_of_point(curve: BasedCurve, degree: int, coordinates: Sequence[str]) -> str:
    """Return the name of the one place of this degree that has the point, whose coordinates are formulas or inf."""
    typed = f"({','.join(coordinates)})"
    if degree == 0:
        raise AgcError(f"no place has the degree 0; write a rational one as {typed}")
    extension = extension_of(curve.field, degree)
    names = curve.coordinate_names(degree)
    if len(coordinates) != len(names):
        raise AgcError(f"{typed} is not a point of {curve.name}; give its coordinates as ({','.join(names)})")
    point = np.array([_coordinate(extension, text, typed) for text in coordinates])
    if degree == 1:
        table = np.array([*rational_points(curve), *curve.points_at_infinity()]).reshape(-1, len(names))
    else:
        table = curve.higher_places(degree).coordinates
    indices = np.flatnonzero((table[:, None] == _conjugates(extension, point)).all(axis=2).any(axis=1))
    found = [place_names(curve)[index] if degree == 1 else f"D{degree}P{index}" for index in indices]
    if not found:
        kind, flag = ("rational place", "") if degree == 1 else (f"place of degree {degree}", f" --degree {degree}")
        raise AgcError(f"{curve.name} has no {kind} at {typed}; agc points{flag} lists them")
    if len(found) > 1:
        raise AgcError(f"{curve.name} has the places {' and '.join(found)} at {typed}; name one of them")
    return found[0]


def _coordinate(extension: Extension, text: str, point: str) -> int:
    if text == "inf":
        return INFINITE
    try:
        return parse_polynomial("coordinate", text, (), extension.large).get((), 0)
    except AgcError:
        raise AgcError(
            f"'{text}' in {point} is not an element of {extension.large.spec}; "
            f"write a number below {extension.large.order}, a power like a^3, or inf"
        ) from None
