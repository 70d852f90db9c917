"""Code names: FAMILY[:key=value,...], whatever the letter case and spaces."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from agc.support.errors import AgcError, unknown

if TYPE_CHECKING:
    from agc.codes.base import Code

DEFAULT_CODE = "hermitian:q=16,k=3584"
LONGEST_NAME = 1000


class NoSize(AgcError):
    """A name that stops short of one code. `params` shows `codes` instead."""

    def __init__(self, missing: str, codes: Sequence[str]) -> None:
        super().__init__(f"{missing}; for example {codes[len(codes) // 2]}" if codes else missing)
        self.codes = codes


class Options:
    """The keys of a name, in lower case."""

    def __init__(self, family: str, values: dict[str, str]) -> None:
        self.family, self.values = family, values

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def allow(self, keys: Iterable[str]) -> None:
        allowed = [key.lower() for key in (*keys, "interleave")]
        for key in self.values:
            if key not in allowed:
                raise unknown(f"{self.family} option", key, allowed)

    def require(self, keys: Iterable[str], examples: Sequence[str]) -> None:
        if missing := [f"{key}=" for key in keys if key not in self]:
            raise NoSize(f"{self.family} needs {' and '.join(missing)}", examples)

    def one_of(self, *keys: str) -> str | None:
        given = [key for key in keys if key in self]
        if len(given) > 1:
            raise AgcError(f"{self.family} takes either {given[0]}= or {given[1]}=; leave one out")
        return given[0] if given else None

    def integer(self, key: str, least: int, most: int, default: int | None = None) -> int:
        text = self.values.get(key, str(default))
        if not re.fullmatch(r"[-+]?(0x[0-9a-f]{1,16}|[0-9]{1,18})", text):
            raise AgcError(f"{key}={text} is not a whole number; use one from {least} to {most}")
        value = int(text, 16 if "x" in text else 10)
        if not least <= value <= most:
            raise AgcError(f"{key}={text} is out of range for {self.family}; use {least} to {most}")
        return value

    def polynomial(self, prime: int) -> int | None:
        """`poly=`, as an integer or as a sum of powers of x."""
        text = self.values.get("poly")
        if text is None or not re.fullmatch(
            r"((\d{0,3}x(\^\d\d?)?|\d{1,3})\+)+(\d{0,3}x(\^\d\d?)?|\d{1,3})", text, re.ASCII
        ):
            return None if text is None else self.integer("poly", 3, 1 << 24)
        terms = [term.partition("x") for term in text.split("+")]
        return sum(int(c or 1) % prime * prime ** (int(e[1:] or 1) if x else 0) for c, x, e in terms)


@dataclass(frozen=True)
class Family:
    """What a plugin registers, unless it registers a curve's class."""

    summary: str
    example: str
    build: Callable[[Options], "Code"]


def parse(name: str) -> Options:
    text = "".join(name.split()).lower()
    if len(text) > LONGEST_NAME:
        raise AgcError(f"the code name has {len(text)} characters; keep it to {LONGEST_NAME}")
    family, _, rest = text.partition(":")
    values: dict[str, str] = {}
    for item in filter(None, rest.split(",")):
        key, _, value = item.partition("=")
        if not key or not value:
            raise AgcError(f"'{item}' in the code name is not key=value; write names like rs:n=255,k=223")
        if key in values:
            raise AgcError(f"{key}= stands twice in the code name; give it once")
        values[key] = value
    return Options(family, values)


def spread(values: Sequence[int], most: int = 24) -> list[int]:
    """For a family's table: all the values, or evenly spaced ones if they are many."""
    if len(values) <= 3 * most:
        return list(values)
    return [values[(len(values) - 1) * i // (most - 1)] for i in range(most)]
