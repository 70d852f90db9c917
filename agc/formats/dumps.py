"""Recognising what xxd, hexdump and od write by default: lines of an offset, some numbers and perhaps their text.

An offset would pass for data, so such a dump is refused, with a command that turns it back into bytes.
"""

from __future__ import annotations

import re
from itertools import pairwise

# An offset has more digits than any symbol, which tells these lines from bare words.
_XXD = re.compile(r"[0-9a-f]{7,16}:(?: (?:[0-9a-f]{2})+)+  .+", re.IGNORECASE)
_OTHER = re.compile(r"(?P<offset>[0-9a-f]{6,16})(?P<numbers>(?: +[0-9a-f]{2,6})+)(?: +[|>].*)? *", re.IGNORECASE)
_OFFSET = re.compile(r"[0-9a-f]{6,16}\b", re.IGNORECASE)

_OCTAL_OFFSET_WIDTH = 7  # od's; the hex offsets of plain hexdump have as many digits
# By the digits in a number: how many bytes it holds, and the function that reads it in Perl.
_NUMBERS = {2: (1, "hex"), 3: (1, "oct"), 4: (2, "hex"), 6: (2, "oct")}

# hexdump and od have no way back of their own. A * stands for repeats of the line before it, the last offset is the
# length, and a number of two bytes has its low byte first.
_PERL = (
    "perl -ne 's/[#|>].*//; ($o,@n)=/\\w+/g or next; $s//={offset} $o; $e={offset}($o)-$s; "
    "$d.=substr $d,-{step} while length $d<$e; $d.=pack q({unit}*),map {number},@n; END{{print substr $d,0,$e}}'"
)
_ONLY_ASCII = r"tr -cd '\n -~'"


def cure(lines: list[str], is_ascii: bool, first_step: str) -> str | None:
    """The error for a text with these first lines, or None if it is no dump."""
    if not lines:
        return None
    command = "xxd -r" if _XXD.fullmatch(lines[0]) else _perl_command(lines)
    if command is None:
        return None
    if not is_ascii:
        command = f"{_ONLY_ASCII} | {command}"
    steps = f"{first_step}, and get" if first_step else "get"
    return f"this is a dump with offsets, from xxd, hexdump or od; {steps} its bytes by piping it through: {command}"


def _perl_command(lines: list[str]) -> str | None:
    first = _OTHER.fullmatch(lines[0])
    if first is None:
        return None
    numbers = first["numbers"].split()
    width = len(numbers[0])
    if width not in _NUMBERS or width >= len(first["offset"]) or any(len(number) != width for number in numbers):
        return None
    size, number = _NUMBERS[width]
    step = size * len(numbers)
    is_plain_hexdump = width == 4
    seems_octal = len(first["offset"]) == _OCTAL_OFFSET_WIDTH and not is_plain_hexdump
    offset = _offset_function(lines, step) or ("oct" if seems_octal else "hex")
    return _PERL.format(offset=offset, step=step, unit="C" if size == 1 else "v", number=number)


def _offset_function(lines: list[str], step: int) -> str | None:
    """The base in which two neighbouring offsets are a line apart, as Perl names it."""
    for before, after in pairwise(map(_OFFSET.match, lines)):
        if before and after:
            if int(after[0], 16) - int(before[0], 16) == step:
                return "hex"
            if set(before[0] + after[0]) <= set("01234567") and int(after[0], 8) - int(before[0], 8) == step:
                return "oct"
    return None
