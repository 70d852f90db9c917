"""A curve's rational places in their fixed order, and the values there of the ring's basis.

The order fixes the positions in a word and the names P0, P1, ..., so stored data depends on it.
"""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import field_of
from agc.geometry.limits import require_few_points, require_small_ring
from agc.geometry.presentation import INFINITE, Presentation, known_point_count
from agc.support import fingerprints
from agc.support.arrays import Integers, Symbols
from agc.support.cache import tables


class Place(NamedTuple):
    """A rational place other than the base, known by the values of the ring there."""

    x: int
    values: Symbols  # [i] = y_i there


@dataclass
class Places:
    """The affine points in their order, then the points at infinity other than the base."""

    points: Integers  # [point, coordinate], of the affine ones only
    xs: Symbols  # [place] = x there
    values: Symbols  # [i, place] = y_i there

    def at(self, index: int) -> Place:
        return Place(int(self.xs[index]), self.values[:, index])


def cache_key(curve: Presentation) -> str:
    """Names the curve's tables in the cache. It covers the curve's source, which may lie in another package."""
    source = Path(inspect.getfile(type(curve)))
    return f"{curve.name} at {curve.base} {fingerprints.of_file(source)}"


def rational_points(curve: Presentation) -> Integers:
    """[point, coordinate] of the affine points, sorted by their coordinates, with an infinite one last."""

    def build() -> list[Integers]:
        points = np.asarray(curve.points(curve.field.galois())).astype(np.int64).reshape(-1, len(curve.coordinates))
        keys = np.where(points == INFINITE, curve.field.order, points)
        return [points[np.lexsort(keys.T[::-1])]]  # lexsort takes its last key as the most significant

    return tables(f"points of {cache_key(curve)}", build)[0]


def places_of(curve: Presentation) -> Places:
    """Raises AgcError if the curve is too large to build, where possible before searching for any point."""
    require_small_ring(curve)
    require_few_points(curve, known_point_count(curve) or 0)
    points = rational_points(curve)
    require_few_points(curve, len(points))

    def build() -> list[Symbols]:
        x = (1,) + (0,) * (len(curve.variables) - 1)
        rows = curve.function_values(curve.field.galois(), points, [x, *curve.basis_by_class])
        values = field_of(curve.field).array([np.asarray(row) for row in rows])
        return [values[0], values[1:]]

    xs, basis_values = tables(f"places of {cache_key(curve)}", build)
    return Places(points, xs, basis_values)
