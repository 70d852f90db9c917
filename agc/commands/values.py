"""Option values as people type them. Each parser raises ValueError with the form that it expects."""

import re
from collections.abc import Callable

_NUMBER = r"([0-9]{1,18}(?:\.[0-9]*)?|\.[0-9]+)"
_PREFIXES = "kmg"


def share(text: str) -> float:
    """0.03 or 3%."""
    match = re.fullmatch(_NUMBER + r"(e-?[0-9]{1,2})?(%?)", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a share; write it like 0.03 or 3%")
    return float(f"{float(match[1] + (match[2] or '')) / (100 if match[3] else 1):.15g}")


def rate(text: str) -> float:
    if (value := share(text)) > 1:
        raise ValueError(f"'{text}' is more than 1; write it like 0.03 or 3%")
    return value


def rates(text: str) -> list[float]:
    return [rate(part) for part in text.split(",")]


def overhead(text: str) -> float:
    if share(text) >= 1 and "%" not in text:
        raise ValueError(f"'{text}' could be a factor or per cent; write it like 30% or 0.3")
    return share(text)


def byte_count(text: str) -> int:
    """4096, 64K or 64KiB (powers of 1024), or 64kB (powers of 1000)."""
    match = re.fullmatch(_NUMBER + r" ?(?:([kmg])(i?b?)|b)?", text.strip().lower())
    if not match:
        raise ValueError(f"'{text}' is not a size; write it like 4096, 64K or 1MiB")
    return int(
        float(match[1]) * (1000 if match[3] == "b" else 1024) ** (_PREFIXES.index(match[2]) + 1 if match[2] else 0)
    )


def size(text: str) -> Callable[[int], int]:
    """A number of bytes or a percentage, as a function of the whole."""
    if text.strip().endswith("%"):
        part = rate(text)
        return lambda whole: int(whole * part)
    count = byte_count(text)
    return lambda whole: count


def bursts(text: str) -> tuple[Callable[[int], int], int]:
    length, comma, number = text.partition(",")
    if comma and not re.fullmatch("[0-9]{1,6}", number.strip()):
        raise ValueError(f"'{text}' is not SIZE[,COUNT]; write it like 4K,10")
    return size(length), int(number or 1)


def count(text: str) -> int:
    """1000 or 1e7."""
    value = float(text) if re.fullmatch(_NUMBER + "(e[0-9]{1,2})?", text.strip().lower()) else 0
    if not 1 <= value <= 1e15 or value % 1:
        raise ValueError(f"'{text}' is not a count of 1 or more; write it like 1000 or 1e7")
    return int(value)


def span(text: str) -> range:
    """A[:B[:STEP]], with B included."""
    match = re.fullmatch("([0-9]{1,8})(?::([0-9]{1,8})(?::([1-9][0-9]{0,7}))?)?", text.strip())
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise ValueError(f"'{text}' is not A[:B] with A <= B; write it like 13 or 10:16")
    return range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
