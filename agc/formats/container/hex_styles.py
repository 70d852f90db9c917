"""The styles of hex text, and how to get the digits of each.

    one run    all digits on one line, perhaps in brackets or quotes
    tokens     bytes or groups of bytes between separators, perhaps with 0x, perhaps without leading zeros
    lines      lines of equally many digits, perhaps indented, perhaps with comments or blank lines between them
    a grid     such lines with nothing else, as agc writes them; see hex_grid.py

The style matters because of damage. Between tokens, a space or a comma means nothing. In a run or a line it stands
where a digit was, and dropping it would shift all that follows by half a byte. So the "digits" here keep whatever is
illegible, one byte for each digit.
"""

from __future__ import annotations

import re
from typing import Protocol

import numpy as np

from agc.formats import text

DIGITS = b"0123456789abcdefABCDEF"
IS_DIGIT = np.array([byte in DIGITS for byte in range(256)])
# A line with at most this many characters too many is one line with additions, and not two lines run together.
MOST_EXTRA_CHARACTERS = 3

# A # counts only if it stands apart. Among digits, it is an illegible one.
_COMMENT = re.compile(r"(?:^| )# .*|^#$", re.MULTILINE)

# What may open and close a run. A comment is bounded, since damage can begin one that no line end follows.
_OPENING = re.compile(rb"""(?:\xef\xbb\xbf|\s|#(?: [^\r\n]{0,1000})?[\r\n])*+[\[({"']*(?:0[xX])?""")
_CLOSING = re.compile(rb"""(?:[\])}"';\s]|(?<=\s)#(?: [^\r\n]*)?)++\Z""")
_LONGEST_CLOSING = 2048  # the search for it takes quadratic time
_LETTER_AMONG_DIGITS = re.compile(rb"[\xc2-\xf4][\x80-\xbf]+(?=[0-9a-fA-F]{4})")


class Style(Protocol):
    def take(self, chunk: bytes, is_last: bool) -> tuple[bytes, int]:
        """The digits at the start of the chunk, and how many of its bytes that uses. The next chunk repeats the rest.

        The last chunk is used whole.
        """


class Run:
    def __init__(self) -> None:
        self._has_begun = False

    def take(self, chunk: bytes, is_last: bool) -> tuple[bytes, int]:
        opening = None if self._has_begun else _OPENING.match(chunk)
        closing = _CLOSING.search(chunk, max(len(chunk) - _LONGEST_CLOSING, 0)) if is_last else None
        self._has_begun = True
        digits = chunk[opening.end() if opening else 0 : closing.start() if closing else None]
        # Where an editor put a letter for a digit, its several bytes are one character. Damaged bytes are not UTF-8.
        if not digits.isascii() and _is_utf8(digits):
            digits = _LETTER_AMONG_DIGITS.sub(b"?", digits)
        return digits, len(chunk)


class Tokens:
    def take(self, chunk: bytes, is_last: bool) -> tuple[bytes, int]:
        """Each token is whole bytes, so one of odd length has lost a leading zero."""
        used = len(chunk) if is_last else after_last(b"\r\n", chunk) or after_last(b" \t,;:|", chunk) or len(chunk)
        numbers = (token.removeprefix("0x") for token in text.tokens(without_comments(chunk[:used]).lower()))
        digits = "".join(number if len(number) % 2 == 0 else "0" + number for number in numbers)
        return digits.encode("ascii", "replace"), used


class Lines:
    def __init__(self, width: int) -> None:
        self._width = width

    def take(self, chunk: bytes, is_last: bool) -> tuple[bytes, int]:
        used = len(chunk) if is_last else after_last(b"\r\n", chunk)
        if not used and len(chunk) > 2 * self._width:  # no line is this long, so its end is not worth waiting for
            used = len(chunk)
        return digits_of_lines(without_comments(chunk[:used]), self._width, is_last), used


def after_last(characters: bytes, chunk: bytes) -> int:
    """The index after the last of these characters, or 0 if there is none."""
    return max(map(chunk.rfind, characters)) + 1


def without_comments(chunk: bytes) -> str:
    """The chunk as text, with every kind of line ending as a newline."""
    lines = text.with_newlines(chunk.decode(errors="replace").removeprefix("\ufeff"))
    # Looking for the character is far quicker than running the pattern.
    return _COMMENT.sub("", lines) if "#" in lines else lines


def digit_count(chunk: bytes) -> int:
    return len(chunk) - len(chunk.translate(None, DIGITS))


def digits_of_lines(chunk: str, width: int, is_last: bool) -> bytes:
    """Each line is brought to the usual width, so that a digit too few or too many spoils that line only."""
    lines = _rejoin_split_lines(chunk.removesuffix("\x1a").rstrip().split("\n"), width)
    last_line = _digits_of_line(lines.pop(), width, may_be_short=is_last)
    digits = (line if len(line) == width else _digits_of_line(line, width, may_be_short=False) for line in lines)
    return ("".join(digits) + last_line).encode("ascii", "replace")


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
    """The best guess at a line that may not have the usual width. Only the last of a text may be short by right."""
    line = line.strip().lstrip("\ufeff")
    width_with_end = width + 1
    if (len(line) + 1) % width_with_end == 0:
        # One whole line, or several with an illegible character for each line end between them.
        return "".join(line[start : start + width] for start in range(0, len(line), width_with_end))
    if line and len(line) <= width + MOST_EXTRA_CHARACTERS and not may_be_short:
        # Zeros go in front, which is right if a program took the line for a number.
        return line[:width].zfill(width)
    if len(line) % 2 == 1 and width % 2 == 0:
        # Its true length is unknown, but whole bytes at least keep the following lines legible.
        return "0" + line
    return line


def _is_utf8(chunk: bytes) -> bool:
    try:
        chunk.decode()
    except UnicodeDecodeError:
        return False
    return True
