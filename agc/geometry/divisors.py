"""Divisors on a curve's rational points, as code names write them: 18Q-O, 15O+24Q, 3P7-2P9+20Q."""

import re
from dataclasses import dataclass

from agc.geometry.presentation import Presentation
from agc.support.errors import AgcError

_TERM = r"([-+]?)([0-9]{0,9})\*?(Q[0-9]?|O|P[0-9]{1,9})"


@dataclass(frozen=True)
class Divisor:
    """Coefficients by place: a name at infinity, O, or P and an index in the curve's points."""

    terms: dict[str, int]

    @classmethod
    def one_point(cls, curve: Presentation, m: int) -> "Divisor":
        return cls({curve.at_infinity[0]: m})

    @classmethod
    def parse(cls, curve: Presentation, text: str) -> "Divisor":
        text = text.upper()
        if not re.fullmatch(f"{_TERM}((?=[-+]){_TERM})*", text):
            raise AgcError(f"G={text} is not a divisor; write a sum of multiples of Q, O and P<index>, like 18Q-O")
        terms: dict[str, int] = {}
        for sign, count, place in re.findall(_TERM, text):
            name = _canonical(curve, place)
            terms[name] = terms.get(name, 0) + int(sign + (count or "1"))
        return cls({name: count for name, count in terms.items() if count})

    @property
    def degree(self) -> int:
        return sum(self.terms.values())

    def at_base(self, curve: Presentation) -> int:
        return self.terms.get(curve.base, 0)

    def away_from_base(self, curve: Presentation) -> dict[str, int]:
        return {name: count for name, count in self.terms.items() if count and name != curve.base}

    def setting(self, curve: Presentation, n: int) -> dict[str, object]:
        """The key of a code name that gives this divisor."""
        is_multiple = self.terms.keys() <= {curve.at_infinity[0]} and 0 <= self.degree < n + 2 * curve.semigroup.genus
        return {"m": self.degree} if is_multiple else {"G": str(self)}

    def __str__(self) -> str:
        ordered = sorted(self.terms.items(), key=lambda term: (term[1] < 0, term[0][0], int(term[0][1:] or 0)))
        return (
            "".join(f"{count:+}"[: 1 if abs(count) == 1 else None] + name for name, count in ordered).lstrip("+") or "0"
        )


def _canonical(curve: Presentation, place: str) -> str:
    if place.startswith("Q"):
        if place != "Q" and place not in curve.at_infinity:
            raise AgcError(f"{curve.name} has no point {place}; at infinity it has {' and '.join(curve.at_infinity)}")
        return curve.at_infinity[0] if place == "Q" else place
    from agc.geometry.ring import places_of

    points = places_of(curve).points
    has_origin = len(points) and not points[0].any()
    if place == "O" and not has_origin:
        raise AgcError(f"the origin O is not on {curve.name}; use P<index> from agc points")
    index = int(place[1:] or 0)
    if index >= len(points):
        raise AgcError(f"{curve.name} has no point {place}; its {len(points)} affine points count from P0")
    return "O" if index == 0 and has_origin else f"P{index}"
