"""Divisors on a curve's rational points, as code names write them: 18Q-O, 15O+24Q, 3P7-2P9+20Q."""

from __future__ import annotations

import re
from dataclasses import dataclass

from agc.geometry.presentation import Presentation
from agc.support.errors import AgcError

_TERM = r"([-+]?)([0-9]{0,9})\*?(Q[0-9]?|O|P[0-9]{1,9})"  # a sign, a coefficient and a place
_SUM = f"{_TERM}((?=[-+]){_TERM})*"  # only the first term may go without its sign


@dataclass(frozen=True)
class Divisor:
    """Coefficients by the name of the place: a name at infinity, O, or P and an index into the curve's points."""

    terms: dict[str, int]

    @classmethod
    def one_point(cls, curve: Presentation, m: int) -> Divisor:
        """m Q."""
        return cls({curve.at_infinity[0]: m})

    @classmethod
    def parse(cls, curve: Presentation, text: str) -> Divisor:
        """Terms on the same place are summed. Raises AgcError for bad syntax, or a place that the curve lacks."""
        text = text.upper()
        if not re.fullmatch(_SUM, text):
            raise AgcError(f"G={text} is not a divisor; write a sum of multiples of Q, O and P<index>, like 18Q-O")
        terms: dict[str, int] = {}
        for sign, digits, place in re.findall(_TERM, text):
            name = _name_at_infinity(curve, place) if place.startswith("Q") else _affine_name(curve, place)
            terms[name] = terms.get(name, 0) + int(sign + (digits or "1"))
        return cls({name: coefficient for name, coefficient in terms.items() if coefficient})

    @property
    def degree(self) -> int:
        return sum(self.terms.values())

    def at_base(self, curve: Presentation) -> int:
        """The coefficient of the base point."""
        return self.terms.get(curve.base, 0)

    def away_from_base(self, curve: Presentation) -> dict[str, int]:
        """All other coefficients that are not 0."""
        return {name: coefficient for name, coefficient in self.terms.items() if coefficient and name != curve.base}

    def setting(self, curve: Presentation, n: int) -> dict[str, int | str]:
        """The key and value that give this divisor in the name of a code of length n: m= if it can, or else G=."""
        is_multiple_of_q = self.terms.keys() <= {curve.at_infinity[0]}
        is_in_range_of_m = 0 <= self.degree < n + 2 * curve.semigroup.genus
        return {"m": self.degree} if is_multiple_of_q and is_in_range_of_m else {"G": str(self)}

    def __str__(self) -> str:
        """The canonical spelling, which containers store: positive terms first, each group by letter and number."""
        names = sorted(self.terms, key=lambda name: (self.terms[name] < 0, name[0], place_number(name)))
        text = "".join(_signed_term(self.terms[name], name) for name in names)
        return text.lstrip("+") or "0"


def place_number(name: str) -> int:
    """The number after the letter, or 0. For an affine place that is its index, since the origin sorts first."""
    return int(name[1:] or 0)


def _signed_term(coefficient: int, name: str) -> str:
    sign = "-" if coefficient < 0 else "+"
    digits = "" if abs(coefficient) == 1 else abs(coefficient)
    return f"{sign}{digits}{name}"


def _name_at_infinity(curve: Presentation, place: str) -> str:
    """The canonical name of Q, Q1, Q2, ..."""
    if place == "Q":
        return curve.at_infinity[0]
    if place not in curve.at_infinity:
        raise AgcError(f"{curve.name} has no point {place}; at infinity it has {' and '.join(curve.at_infinity)}")
    return place


def _affine_name(curve: Presentation, place: str) -> str:
    """The canonical name of O, P0, P1, ...: the origin is always O."""
    from agc.geometry.places import places_of  # here, so that a divisor at infinity loads no numerics

    points = places_of(curve).points
    has_origin = len(points) > 0 and not points[0].any()
    if place == "O" and not has_origin:
        raise AgcError(f"the origin O is not on {curve.name}; use P<index> from agc points")
    index = place_number(place)
    if index >= len(points):
        raise AgcError(f"{curve.name} has no point {place}; its {len(points)} affine points count from P0")
    return "O" if index == 0 and has_origin else f"P{index}"
