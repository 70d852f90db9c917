"""These are the facts behind `agc points`: the places of a curve, or those at the positions of a code."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from agc.algebra.extensions import Extension
from agc.codes import names, registry
from agc.codes.base import Code
from agc.codes.families.curve_code import POSITION_KEYS
from agc.codes.families.curve_names import SIZE_KEYS
from agc.codes.positions_on_curve import place_indices
from agc.geometry.based import BasedCurve
from agc.geometry.limits import require_listable
from agc.geometry.places import Listed as Listed
from agc.geometry.places import extension_of, listed_places

_KEYS_OF_A_CODE = (*SIZE_KEYS, "d", *POSITION_KEYS, "shorten", "puncture", "extend")


@dataclass
class PlaceList:
    curve: BasedCurve
    degree: int
    places: list[Listed]  # all of that degree, by their index
    code: Code | None = None  # if a whole code was named

    @property
    def affine(self) -> list[Listed]:
        return [place for place in self.places if not place.is_at_infinity]

    @property
    def at_infinity(self) -> list[str]:
        return [place.name for place in self.places if place.is_at_infinity]

    @property
    def extension(self) -> Extension:
        """Return the field of the coordinates, as an extension of the curve's own."""
        return extension_of(self.curve.field, self.degree)

    def positions(self) -> list[tuple[int, Listed] | tuple[None, None]]:
        """Return the index and the place at each position of the code. The symbol of `extend=1` has neither."""
        assert self.code
        return [(None, None) if index is None else (index, self.places[index]) for index in place_indices(self.code)]

    def record(self) -> dict[str, object]:
        """Return what `points --json` prints."""
        indices, places = zip(*self.positions()) if self.code else ((), self.affine)
        record: dict[str, object] = {
            "points": [place and place.coordinates for place in places],
            "at_infinity": self.at_infinity,
        }
        if self.code or self.degree > 1:
            record["names"] = [place and place.name for place in places]
        if self.code:
            record["indices"] = indices
        if self.degree > 1:
            large = self.extension.large.spec
            embedding = self.extension.embed(np.arange(self.curve.field.order)).tolist()
            record |= {"field": large.order, "polynomial": large.polynomial, "embedding": embedding}
        return record


def points(name: str, degree: int = 1) -> PlaceList:
    """Return the places of the curve of this name, with the code if the name is that of one."""
    curve = registry.curve(name)
    require_listable(curve)
    keys = names.parse(name)
    code = registry.code(name) if degree == 1 and any(key in keys for key in _KEYS_OF_A_CODE) else None
    return PlaceList(curve, degree, listed_places(curve, degree), code)
