"""Divisors as code names write them, such as 18Q-O or 3P7+4D2P0, and the places at which a code takes its values."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from agc.geometry.based import BasedCurve
from agc.support.errors import AgcError

_POINT = r"P?\([^()]*\)"  # the coordinates of a place
_PLACE = f"Q[0-9]{{0,3}}|O|(?:D[0-9]{{1,3}})?(?:P[0-9]{{1,9}}|{_POINT})"
_TERM = rf"([-+]?)([0-9]{{0,9}})\*?({_PLACE})"  # a sign, a coefficient and a place
_SUM = f"0|{_TERM}((?=[-+]){_TERM})*"  # only the first term may go without its sign


class Numbered(NamedTuple):
    """The numbers in the name of a place."""

    degree: int
    number: int  # after the P or Q, or 0. But for a Q, that is its index among the places of its degree.

    @classmethod
    def of(cls, name: str) -> Numbered:
        if not name.startswith("D"):
            return cls(1, int(name[1:] or 0))
        degree, _, number = name[1:].partition("P")
        return cls(int(degree), int(number))


@dataclass(frozen=True)
class Divisor:
    """A coefficient for each place by its name: one at infinity, O, P and an index, or D, a degree, P and an index."""

    terms: dict[str, int]

    @classmethod
    def one_point(cls, curve: BasedCurve, m: int) -> Divisor:
        """Return m Q."""
        return cls({_name_at_infinity(curve, "Q"): m})

    @classmethod
    def parse(cls, curve: BasedCurve, text: str) -> Divisor:
        """Read a divisor, summing terms on one place. Raises AgcError for bad syntax or an unknown place."""
        text = text.upper()
        if not re.fullmatch(_SUM, text):
            raise AgcError(
                f"G={text} is not a divisor; write a sum of multiples of Q, O, P<index>, D<degree>P<index> and "
                "points (x,y), like 18Q-O"
            )
        terms: dict[str, int] = {}
        for sign, digits, place in re.findall(_TERM, text):
            name = canonical_place(curve, place)
            terms[name] = terms.get(name, 0) + int(sign + (digits or "1"))
        return cls({name: coefficient for name, coefficient in terms.items() if coefficient})

    @property
    def degree(self) -> int:
        return sum(coefficient * Numbered.of(name).degree for name, coefficient in self.terms.items())

    def __contains__(self, place: str) -> bool:
        return bool(self.terms.get(place))

    def plus(self, coefficient: int, place: str) -> Divisor:
        return Divisor(self.terms | {place: self.terms.get(place, 0) + coefficient})

    def at_base(self, curve: BasedCurve) -> int:
        """Return the coefficient of the base point."""
        return self.terms.get(curve.base, 0)

    def away_from_base(self, curve: BasedCurve) -> dict[str, int]:
        """Return all other coefficients that are not 0."""
        return {name: coefficient for name, coefficient in self.terms.items() if coefficient and name != curve.base}

    def setting(self, curve: BasedCurve, n: int) -> dict[str, int | str]:
        """Return the key and value of this divisor in the name of a code of length n: m= if it can, or else G=."""
        is_multiple_of_q = bool(curve.at_infinity) and self.terms.keys() <= {curve.at_infinity[0]}
        is_in_range_of_m = 0 <= self.degree < n + 2 * curve.genus
        return {"m": self.degree} if is_multiple_of_q and is_in_range_of_m else {"G": str(self)}

    def __str__(self) -> str:
        """Return the canonical spelling, which containers store: positive terms first, each by letter and number."""
        names = sorted(self.terms, key=lambda name: (self.terms[name] < 0, name[0], Numbered.of(name)))
        text = "".join(_signed_term(self.terms[name], name) for name in names)
        return text.lstrip("+") or "0"


def _signed_term(coefficient: int, name: str) -> str:
    sign = "-" if coefficient < 0 else "+"
    digits = "" if abs(coefficient) == 1 else abs(coefficient)
    return f"{sign}{digits}{name}"


def canonical_place(curve: BasedCurve, place: str) -> str:
    """Return the one name of a place that has several, such as P0 and O. Raises AgcError if the curve lacks it."""
    if place.startswith("Q"):
        return _name_at_infinity(curve, place)
    if place.endswith(")"):
        from agc.geometry.places import name_of_point

        prefix, _, coordinates = place[:-1].partition("(")
        return name_of_point(curve, int(prefix.strip("DP") or 1), coordinates.lower().split(","))
    degree, index = Numbered.of(place)
    if degree > 1:
        count = len(curve.higher_places(degree).xs)
        if index >= count:
            raise AgcError(
                f"{curve.name} has no place {place}, but {count} of degree {degree}; "
                f"agc points --degree {degree} lists them"
            )
        return f"D{degree}P{index}"
    from agc.geometry.places import place_names  # here, so that a divisor at infinity loads no numerics

    names = place_names(curve)
    if place == "O" and "O" not in names:
        raise AgcError(f"the origin O is not on {curve.name}; use P<index> from agc points")
    affine_count = len(names) - len(curve.at_infinity)
    if degree == 0 or index >= affine_count:
        raise AgcError(f"{curve.name} has no point {place}; its {affine_count} affine points count from P0")
    return names[index]


def with_indices(curve: BasedCurve, text: str) -> str:
    """Return a list like 0+(1,2)+5..7 with the index of each rational place in place of its coordinates."""
    from agc.geometry.places import place_names

    def index(point: re.Match[str]) -> str:
        return str(place_names(curve).index(canonical_place(curve, point[0].upper())))

    return re.sub(f"(?<![^+]){_POINT}(?![^+])", index, text, flags=re.IGNORECASE)


def _name_at_infinity(curve: BasedCurve, place: str) -> str:
    """Return the canonical name of Q, Q1, Q2, ..."""
    if not curve.at_infinity:
        raise AgcError(f"{curve.name} has no rational point Q at infinity; give G= on the places of agc points")
    if place in curve.at_infinity:
        return place
    if place in ("Q", "Q1"):
        return curve.at_infinity[0]
    raise AgcError(f"{curve.name} has no point {place}; at infinity it has {' and '.join(curve.at_infinity)}")


@dataclass(frozen=True)
class Positions:
    """The places of a code's positions, and their factors. The defaults are the usual code, which needs no list."""

    places: tuple[int, ...] | None = None  # indices into the rational places; None: the affine ones outside G
    scale: tuple[int, ...] | None = None  # a factor for each position; None: all 1

    def indices(self, curve: BasedCurve, divisor: Divisor) -> list[int]:
        """Return the index of the place at each position."""
        return places_outside(curve, divisor, with_infinity=False) if self.places is None else list(self.places)

    def without(self, position: int, indices: list[int]) -> Positions:
        """Return the positions with one left out. The indices are those of all its places."""
        scale = self.scale and self.scale[:position] + self.scale[position + 1 :]
        return Positions((*indices[:position], *indices[position + 1 :]), scale)


USUAL = Positions()


def places_outside(curve: BasedCurve, divisor: Divisor, with_infinity: bool) -> list[int]:
    """Return the indices of the rational places that are not in the divisor."""
    from agc.geometry.places import place_names

    names = place_names(curve)
    count = len(names) if with_infinity else len(names) - len(curve.at_infinity)
    return [index for index, name in enumerate(names[:count]) if name not in divisor]
