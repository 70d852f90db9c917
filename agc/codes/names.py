"""A code's name is FAMILY[:key=value,...], whatever the letter case and spaces."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby

from agc.algebra.formulas import integer_terms
from agc.codes.base import Code, written
from agc.codes.base import Settings as Settings
from agc.support.errors import AgcError, unknown

DEFAULT_CODE = "hermitian:q=16,k=3584"
LONGEST_NAME = 1000  # characters; every header of a container repeats the name
DERIVING_KEYS = ("dual", "subfield", "shorten", "puncture", "extend")  # every code takes them; see derived/keys.py

_INTEGER = r"[-+]?(0x[0-9a-f]+|[0-9]+)"
_STRETCH = r"([0-9]+)(?:\.\.([0-9]+))?"  # a position, or the first and last of several
_BETWEEN_KEYS = r",(?![^()=]*\))"  # a comma, unless it parts the coordinates of a place, as in G=3(1,2)
_LARGEST_POLYNOMIAL = 1 << 24  # far above that of any field, so that the field's own check names what is wrong
_LARGEST_DEGREE = 99  # of poly= as a sum, for the same reason
_SHORTEST_RUN = 3
_LONGEST_LIST = 1 << 17  # so that a short name cannot ask for much memory
_LONGEST_TABLE_IN_FULL = 3  # times the length to which a longer table is thinned out


class NoSize(AgcError):
    """This is a name that stops short of one code. `params` shows a table of `codes` instead."""

    def __init__(self, missing: str, codes: Sequence[str] = ()) -> None:
        super().__init__(f"{missing}; for example {codes[len(codes) // 2]}" if codes else missing)
        self.codes = codes


class Options:
    """It holds the keys of a name as typed, in lower case. Each method raises AgcError for what is wrong with them."""

    def __init__(self, family: str, values: dict[str, str]) -> None:
        self.family = family
        self.values = values
        self.family_keys: list[str] = []  # those that the family has allowed as its own

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def allow(self, keys: Iterable[str]) -> None:
        """Refuse any key but these, and those that every code takes."""
        self.family_keys = [key.lower() for key in keys]
        allowed = list(dict.fromkeys([*self.family_keys, *DERIVING_KEYS, "interleave"]))
        for key in self.values:
            if key not in allowed:
                raise unknown(f"{self.family} option", key, allowed)

    def require(self, keys: Iterable[str], examples: Sequence[str]) -> None:
        """Raise NoSize, with these complete names, unless all the keys are there."""
        missing = [f"{key}=" for key in keys if key not in self]
        if missing:
            raise NoSize(f"{self.family} needs {' and '.join(missing)}", examples)

    def one_of(self, *keys: str) -> str | None:
        """Return the one of these keys that is given, if any."""
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise AgcError(f"{self.family} takes either {given[0]}= or {given[1]}=; leave one out")
        return given[0] if given else None

    def integer(self, key: str, least: int, most: int, default: int | None = None) -> int:
        """Return the value, which is in decimal, or in hex after 0x. Both bounds are allowed."""
        text = self.values.get(key, str(default))
        if not re.fullmatch(_INTEGER, text):
            raise AgcError(f"{key}={text} is not a whole number; use one from {least} to {most}")
        value = int(text, 16 if "x" in text else 10)
        if not least <= value <= most:
            raise AgcError(f"{key}={text} is out of range for {self.family}; use {least} to {most}")
        return value

    def numbers(self, key: str, count: int) -> list[int]:
        """Return a list like 0+5+9..12, of numbers below `count`, in its order. It is empty without the key."""
        numbers: list[int] = []
        for stretch in self.values[key].split("+") if key in self else ():
            if not (ends := re.fullmatch(_STRETCH, stretch)):
                raise AgcError(f"{key}={self.values[key]} is not a list of numbers; write it like 0+5+9..12")
            first, last = int(ends[1]), int(ends[2] or ends[1])
            if first > last:
                raise AgcError(f"{stretch} in {key}= runs backwards; write {last}..{first}")
            if last >= count:
                raise AgcError(f"{last} in {key}= is out of range; use 0 to {count - 1}")
            numbers += range(first, last + 1)
            if len(numbers) > max(count, _LONGEST_LIST):
                raise AgcError(f"{key}= is longer than any code; give one number for each position")
        return numbers

    def positions(self, key: str, count: int) -> list[int]:
        """Return the `numbers`, which must all be different."""
        positions = self.numbers(key, count)
        for position, times in Counter(positions).items():
            if times > 1:
                raise AgcError(f"{position} stands twice in {key}=; give it once")
        return positions

    def polynomial(self, prime: int) -> int | None:
        """Return `poly=` if given, as the integer whose digits to the base `prime` are its coefficients."""
        if "poly" not in self:
            return None
        text = self.values["poly"]
        if re.fullmatch(_INTEGER, text):
            return self.integer("poly", 3, _LARGEST_POLYNOMIAL)
        terms = integer_terms(text)
        if terms is None or len(terms) < 2 or any(degree > _LARGEST_DEGREE for _, degree in terms):
            raise AgcError(f"poly={text} is not the polynomial of a field; write it like 0x13, 19 or x^4+x+1")
        # A repeated term can carry into the next degree. Names rely on that, so misreadings.py warns of it.
        return sum(coefficient % prime * prime**degree for coefficient, degree in terms)

    def name_with(self, **more: object) -> str:
        """Return the name as typed, with further keys."""
        return written(self.family, {**self.values, **more})


@dataclass(frozen=True)
class Family:
    """This is what a plugin registers, unless it registers a curve's class."""

    summary: str
    example: str  # a complete name
    build: Callable[[Options], Code]


def written_positions(positions: Sequence[int]) -> str:
    """Return them as a canonical name has them: in order, with each run of three or more as first..last."""
    stretches: list[str] = []
    for _, numbered in groupby(enumerate(positions), key=lambda pair: pair[1] - pair[0]):
        run = [position for _, position in numbered]
        stretches += [f"{run[0]}..{run[-1]}"] if len(run) >= _SHORTEST_RUN else map(str, run)
    return "+".join(stretches)


def parse(name: str) -> Options:
    text = "".join(name.split()).lower()
    if len(text) > LONGEST_NAME:
        raise AgcError(f"the code name has {len(text)} characters; keep it to {LONGEST_NAME}")
    family, _, keys = text.partition(":")
    values: dict[str, str] = {}
    for item in filter(None, re.split(_BETWEEN_KEYS, keys)):
        key, _, value = item.partition("=")
        if not key or not value:
            may_be_list = bool(values) and re.fullmatch(_STRETCH, item)
            cure = "write names like rs:n=255,k=223" + (", and lists like 0+5+9..12" if may_be_list else "")
            raise AgcError(f"'{item}' in the code name is not key=value; {cure}")
        if key in values:
            raise AgcError(f"{key}= stands twice in the code name; give it once")
        values[key] = value
    return Options(family, values)


def spread(values: Sequence[int], most: int = 24) -> list[int]:
    """Return the values for a family's table: all, or if they are many, `most` evenly spaced ones, a screenful."""
    if len(values) <= _LONGEST_TABLE_IN_FULL * most:
        return list(values)
    return [values[(len(values) - 1) * i // (most - 1)] for i in range(most)]
