"""Option values as people type them. Each parser raises ValueError with the form that it expects.

The patterns bound the number of digits, so that no value is too large to compute with.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

_NUMBER = r"(?P<number>[0-9]{1,18}(?:\.[0-9]*)?|\.[0-9]+)"
_POWER_OF_PREFIX = {None: 0, "k": 1, "m": 2, "g": 3}
_EXACT_DIGITS = 15  # a float holds any decimal of this many digits
_LARGEST_COUNT = 10**_EXACT_DIGITS

# A number of bytes, given the size of the whole input. It may be a percentage of that.
Size = Callable[[int], int]


class Bursts(NamedTuple):
    size: Size
    number: int


def share(text: str) -> float:
    """0.03 or 3%."""
    match = re.fullmatch(_NUMBER + r"(?P<exponent>e-?[0-9]{1,2}|)(?P<percent>%?)", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a share; write it like 0.03 or 3%")
    value = float(match["number"] + match["exponent"])
    if match["percent"]:
        value /= 100
    # Rounding undoes the error of the division, so that 0.7% is the same float as 0.007.
    return float(f"{value:.{_EXACT_DIGITS}g}")


def rate(text: str) -> float:
    """A share of at most 1."""
    value = share(text)
    if value > 1:
        raise ValueError(f"'{text}' is more than 1; write it like 0.03 or 3%")
    return value


def rates(text: str) -> list[float]:
    return [rate(part) for part in text.split(",")]


def overhead(text: str) -> float:
    """A share, which from 1 up must be written in per cent."""
    value = share(text)
    if value >= 1 and "%" not in text:
        raise ValueError(f"'{text}' could be a factor or per cent; write it like 30% or 0.3")
    return value


def byte_count(text: str) -> int:
    """4096, 64K or 64KiB (powers of 1024), or 64kB (powers of 1000)."""
    match = re.fullmatch(_NUMBER + r" ?(?:(?P<prefix>[kmg])(?P<ending>i?b?)|b)?", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a size; write it like 4096, 64K or 1MiB")
    kilo = 1000 if match["ending"] == "b" else 1024
    return int(float(match["number"]) * kilo ** _POWER_OF_PREFIX[match["prefix"]])


def size(text: str) -> Size:
    """A number of bytes, or a percentage."""
    if text.strip().endswith("%"):
        part = rate(text)
        return lambda whole: int(whole * part)
    fixed = byte_count(text)
    return lambda whole: fixed


def bursts(text: str) -> Bursts:
    """SIZE[,COUNT]."""
    size_text, comma, number_text = text.partition(",")
    if comma and not re.fullmatch("[0-9]{1,6}", number_text.strip()):
        raise ValueError(f"'{text}' is not SIZE[,COUNT]; write it like 4K,10")
    return Bursts(size(size_text), int(number_text or 1))


def count(text: str) -> int:
    """1000 or 1e7."""
    if re.fullmatch(_NUMBER + "(e[0-9]{1,2})?", text.strip().lower()):
        value = float(text)
        if value.is_integer() and 1 <= value <= _LARGEST_COUNT:
            return int(value)
    raise ValueError(f"'{text}' is not a count of 1 or more; write it like 1000 or 1e7")


def span(text: str) -> range:
    """A[:B[:STEP]], with B included."""
    match = re.fullmatch("(?P<first>[0-9]{1,8})(?::(?P<last>[0-9]{1,8})(?::(?P<step>[1-9][0-9]{0,7}))?)?", text.strip())
    if match:
        first = int(match["first"])
        last = int(match["last"] or first)
        if first <= last:
            return range(first, last + 1, int(match["step"] or 1))
    raise ValueError(f"'{text}' is not A[:B] with A <= B; write it like 13 or 10:16")
