"""The three styles of hex text, and how to get the digits of each.

    one run    all digits on one line, perhaps in brackets or quotes
    tokens     bytes or groups of bytes between separators, perhaps with 0x, perhaps without leading zeros
    lines      lines of equally many digits, as agc writes them

The style matters because of damage. Between tokens, a space or a comma means nothing. In a run or a line it stands
where a digit was, and dropping it would shift all that follows by half a byte. So the "digits" here keep whatever is
illegible, one character for each digit.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

from agc.formats import text

# A single line is a run, smudged here and there, if its tokens are this long on average.
_SHORTEST_RUN = 64
# A line with at most this many characters too many is one line with additions, and not two lines run together.
_MOST_EXTRA_CHARACTERS = 3

# What may open and close a run. The closing part is bounded, so that searching for it takes linear time.
_AROUND_A_RUN = re.compile(r"""\A\s*[\[({"']*(0[xX])?|[\])}"';\s]{1,8}\Z""")


def style_of(sample: str) -> Callable[[str], str]:
    """The function that gives the digits of any chunk of the text that starts with this sample. It is not blank."""
    lines = [line for line in map(str.strip, sample.split("\n")) if line]
    if len(lines) == 1 and len(text.tokens(lines[0])) <= len(lines[0]) // _SHORTEST_RUN:
        return _digits_of_run
    lines_of_tokens = sum(map(_has_separators_or_prefix, lines))
    if 2 * lines_of_tokens > len(lines):
        return _digits_of_tokens
    usual_width = Counter(map(len, lines)).most_common(1)[0][0]
    if usual_width <= 2:  # a column of single bytes
        return _digits_of_tokens
    return partial(_digits_of_lines, usual_width)


def _has_separators_or_prefix(line: str) -> bool:
    return text.tokens(line) != [line] or line.startswith(("0x", "0X"))


def _digits_of_run(chunk: str) -> str:
    return _AROUND_A_RUN.sub("", chunk)


def _digits_of_tokens(chunk: str) -> str:
    """Each token is whole bytes, so one of odd length has lost a leading zero."""
    numbers = (token.lower().removeprefix("0x") for token in text.tokens(chunk))
    return "".join(number if len(number) % 2 == 0 else "0" + number for number in numbers)


def _digits_of_lines(width: int, chunk: str) -> str:
    """Each line is brought to the usual width, so that a digit too few or too many spoils that line only."""
    lines = _rejoin_split_lines(chunk.rstrip().split("\n"), width)
    last_line = lines.pop()
    digits = (line if len(line) == width else _digits_of_line(line, width, may_be_short=False) for line in lines)
    return "".join(digits) + _digits_of_line(last_line, width, may_be_short=True)


def _rejoin_split_lines(lines: list[str], width: int) -> list[str]:
    """Two neighbours that together lack one digit of the width are one line, in which a digit became a line end."""
    joined = lines[:1]
    for line in lines[1:]:
        before = joined[-1]
        if before and line and len(before) + 1 + len(line) == width:
            joined[-1] = f"{before}0{line}"
        else:
            joined.append(line)
    return joined


def _digits_of_line(line: str, width: int, may_be_short: bool) -> str:
    """The best guess at a line that may not have the usual width. Only the last of a chunk may be short by right."""
    line = line.strip().lstrip("\ufeff")
    width_with_end = width + 1
    if (len(line) + 1) % width_with_end == 0:
        # One whole line, or several with an illegible character for each line end between them.
        return "".join(line[start : start + width] for start in range(0, len(line), width_with_end))
    if line and len(line) <= width + _MOST_EXTRA_CHARACTERS and not may_be_short:
        # Zeros go in front, which is right if a program took the line for a number.
        return line[:width].zfill(width)
    if len(line) % 2 == 1 and width % 2 == 0:
        # Its true length is unknown, but whole bytes at least keep the following lines legible.
        return "0" + line
    return line
