"""This module gets the digits out of hex text, in any encoding and in each of these styles:

    one run    all digits on one line, perhaps in brackets or quotes
    tokens     bytes or groups of bytes between separators, perhaps with 0x, perhaps without leading zeros
    lines      lines of equally many digits, perhaps indented, perhaps with comments or blank lines between them
    a grid     such lines with nothing else, as agc writes them

The style matters because of damage. Between tokens, a space or a comma means nothing. In a run or a line it stands
where a digit was, and dropping it would shift all that follows by half a byte. So the "digits" here keep whatever is
illegible, one byte for each digit.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from agc.io import text

DIGITS = b"0123456789abcdefABCDEF"
IS_DIGIT = np.array([byte in DIGITS for byte in range(256)])
# A line with at most this many characters too many is one line with additions, and not two lines run together.
_MOST_EXTRA_CHARACTERS = 3

# A # counts only if it stands apart. Among digits, it is an illegible one.
_COMMENT = re.compile(r"(?:^| )# .*|^#$", re.MULTILINE)

# What may open and close a run. A comment is bounded, since damage can begin one that no line end follows.
_OPENING = re.compile(rb"""(?:\xef\xbb\xbf|\s|#(?: [^\r\n]{0,1000})?[\r\n])*+[\[({"']*(?:0[xX])?""")
_CLOSING = re.compile(rb"""(?:[\])}"';\s]|(?<=\s)#(?: [^\r\n]*)?)++\Z""")
_LONGEST_CLOSING = 2048  # the search for it takes quadratic time
_LETTER_AMONG_DIGITS = re.compile(rb"[\xc2-\xf4][\x80-\xbf]+(?=[0-9a-fA-F]{4})")


class Style(Protocol):
    def take(self, chunk: bytes, is_last: bool) -> tuple[bytes, int]:
        """Return the digits at the start of the chunk, and how many of its bytes that uses.

        The next chunk repeats the rest.

        The last chunk is used whole.
        """


class DigitRun:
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
        """Take the tokens. Each is whole bytes, so one of odd length has lost a leading zero."""
        used = len(chunk) if is_last else _after_last(b"\r\n", chunk) or _after_last(b" \t,;:|", chunk) or len(chunk)
        numbers = (token.removeprefix("0x") for token in text.tokens(without_comments(chunk[:used]).lower()))
        digits = "".join(number if len(number) % 2 == 0 else "0" + number for number in numbers)
        return digits.encode("ascii", "replace"), used


class Lines:
    def __init__(self, width: int) -> None:
        self._width = width

    def take(self, chunk: bytes, is_last: bool) -> tuple[bytes, int]:
        used = len(chunk) if is_last else _after_last(b"\r\n", chunk)
        if not used and len(chunk) > 2 * self._width:  # no line is this long, so its end is not worth waiting for
            used = len(chunk)
        return _digits_of_lines(without_comments(chunk[:used]), self._width, is_last), used


def _after_last(characters: bytes, chunk: bytes) -> int:
    """Return the index after the last of these characters, or 0 if there is none."""
    return max(map(chunk.rfind, characters)) + 1


def without_comments(chunk: bytes) -> str:
    """Return the chunk as text, with every kind of line ending as a newline."""
    lines = text.with_newlines(chunk.decode(errors="replace").removeprefix("\ufeff"))
    # Looking for the character is far quicker than running the pattern.
    return _COMMENT.sub("", lines) if "#" in lines else lines


def digit_count(chunk: bytes) -> int:
    return len(chunk) - len(chunk.translate(None, DIGITS))


def _digits_of_lines(chunk: str, width: int, is_last: bool) -> bytes:
    """Bring each line to the usual width, so that a digit too few or too many spoils that line only."""
    lines = _rejoin_split_lines(chunk.removesuffix("\x1a").rstrip().split("\n"), width)
    last_line = _digits_of_line(lines.pop(), width, may_be_short=is_last)
    digits = (line if len(line) == width else _digits_of_line(line, width, may_be_short=False) for line in lines)
    return ("".join(digits) + last_line).encode("ascii", "replace")


def _rejoin_split_lines(lines: list[str], width: int) -> list[str]:
    """Join two neighbours that together lack one digit of the width, since that digit became a line end."""
    joined = lines[:1]
    for line in lines[1:]:
        before = joined[-1]
        if before and line and len(before) + 1 + len(line) == width:
            joined[-1] = f"{before}0{line}"
        else:
            joined.append(line)
    return joined


def _digits_of_line(line: str, width: int, may_be_short: bool) -> str:
    """Return the best guess at a line of the wrong width. Only the last of a text may be short by right."""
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


def _is_utf8(chunk: bytes) -> bool:
    try:
        chunk.decode()
    except UnicodeDecodeError:
        return False
    return True


# Lines of equal length, read by column, so that no changed character shifts the digits after it.
#
# Damage makes and destroys line ends, so a single one means nothing. Several at the usual pitch, with digits between
# them, are a *block*. What lies between two blocks is a *gap*, and is one of these:
#
#     untidy but intact       comments, blank lines, indents, other line ends    read line by line
#     whole lines long        characters were changed                            read by column
#     of another length       characters were lost or added                      line by line, or by column if long
#
# Damage may also hold blocks of its own, whose lines start elsewhere. When the lines are back in step with those of a
# recent block, the number of digits since that block is put right.


_FEWEST_LINES_IN_A_BLOCK = 3  # random bytes hold so many about once in 10 GB
_MOST_LINES_IN_A_SHORT_GAP = 16  # a few slips close together
_LONGEST_REMARK = 4000  # comments and blank lines that could as well be damage; less than a sector
_LONGEST_WAIT = 1 << 19  # bytes of a gap that are kept until its end is known, which bounds the memory
# Enough for some foreign sectors in a row. With more, lost characters would often add up to a whole line by chance.
_STEPS_REMEMBERED = 4

_LEGIBLE = re.compile(r"[0-9a-fA-F\s]*\x1a?")


class _LineStart(NamedTuple):
    position: int  # in the text
    digits_before: int


class Grid:
    def __init__(self, width: int, ending: bytes) -> None:
        self._width = width
        self._pitch = width + len(ending)
        self._line_end = ending[-1]
        self._whole_line = re.compile(f"[0-9a-fA-F]{{{width}}}")
        self._false_comment = re.compile(rb"(?<![^\r\n])# [0-9a-fA-F]{%d}[\r\n]" % (width - len("# ")))
        self._position = 0  # of the next chunk in the text
        self._digit_count = 0  # so far, without the surplus
        self._surplus = 0  # digits too many were given out, so as many of the next ones are dropped
        self._pieces: list[bytes] = []  # the digits of the current chunk
        self._steps = deque([_LineStart(0, 0)], _STEPS_REMEMBERED)  # of the latest blocks, no two of them in step

    def take(self, chunk: bytes, is_last: bool) -> tuple[bytes, int]:
        used = 0
        for start, end in self._blocks(chunk):
            if start > used:
                self._add_gap(chunk[used:start], self._position + start)
            self._remember(self._position + start)
            self._add(self._by_column(chunk[start:end]))
            used = end
        if is_last:
            self._add_ending(chunk[used:])
            used = len(chunk)
        elif len(chunk) - used > 2 * _LONGEST_WAIT:
            used += self._add_start_of_gap(chunk[used:-_LONGEST_WAIT])
        self._position += used
        digits = b"".join(self._pieces)
        self._pieces.clear()
        return digits, used

    def _blocks(self, chunk: bytes) -> Iterator[tuple[int, int]]:
        """Yield where each block starts and ends. The chunk begins with a line."""
        characters = np.frombuffer(chunk, np.uint8)
        starts = np.append(0, np.flatnonzero(characters == self._line_end) + 1)
        is_regular = (np.diff(starts) == self._pitch) & IS_DIGIT[characters[starts[:-1]]]
        # A row for each series of regular lines: its first line, and the one after its last.
        series = np.flatnonzero(np.diff(is_regular, prepend=False, append=False)).reshape(-1, 2)
        is_long = series[:, 1] - series[:, 0] >= _FEWEST_LINES_IN_A_BLOCK
        for start, end in starts[series[is_long]].tolist():
            # Other text can have lines of this length too, but less than half of it is digits.
            if 4 * digit_count(chunk[start : start + self._width]) >= 3 * self._width:
                yield start, end

    def _add_gap(self, gap: bytes, end: int) -> None:
        """Add the digits of a gap, which ends at position `end` of the text."""
        text = without_comments(gap)
        whole_lines, other_lines = self._count_lines(text)
        nearest_count = round(len(gap) / self._pitch)
        slip = abs(len(gap) - nearest_count * self._pitch)
        is_at_start = end == len(gap)
        if not other_lines and (slip or is_at_start or not self._may_be_damage(gap, whole_lines)):
            self._add(_digits_of_lines(text, self._width, is_last=False))
            return

        is_short = nearest_count <= _MOST_LINES_IN_A_SHORT_GAP
        goes_by_lines = slip > 0 if is_short else self._fill_most_of(gap, whole_lines)
        digits = _digits_of_lines(text, self._width, is_last=False) if goes_by_lines else self._by_column(gap)

        earlier = self._in_step_with(end)
        if earlier is not None:
            due = earlier.digits_before + (end - earlier.position) // self._pitch * self._width - self._digit_count
        elif not goes_by_lines or (is_short and slip <= _MOST_EXTRA_CHARACTERS):
            due = nearest_count * self._width
        else:
            due = len(digits)
        self._add_exactly(digits, due)

    def _may_be_damage(self, gap: bytes, whole_lines: int) -> bool:
        """Judge a gap that seems untidy but intact, and yet is as long as some whole lines."""
        if self._false_comment.search(gap):
            return True
        return len(gap) > _LONGEST_REMARK and not self._fill_most_of(gap, whole_lines)

    def _add_start_of_gap(self, part: bytes) -> int:
        """Add the first part of a gap that is too long to keep, and return how much of the part is used."""
        used = _after_last(b"\r\n", part)
        text = without_comments(part[:used])
        if self._fill_most_of(part, self._count_lines(text)[0]):
            self._add(_digits_of_lines(text, self._width, is_last=False))
            return used
        used = len(part) - len(part) % self._pitch
        self._add(self._by_column(part[:used]))
        return used

    def _add_ending(self, gap: bytes) -> None:
        """Add the last gap. No block follows, so its length tells nothing."""
        text = without_comments(gap)
        is_long = len(gap) > _MOST_LINES_IN_A_SHORT_GAP * self._pitch
        if _LEGIBLE.fullmatch(text) or (is_long and self._fill_most_of(gap, self._count_lines(text)[0])):
            self._add(_digits_of_lines(text, self._width, is_last=True))
        else:
            self._add(self._by_column(gap.rstrip(b"\r\n")))

    def _count_lines(self, text: str) -> tuple[int, int]:
        """Return how many lines are the usual number of digits, and how many are neither that nor blank."""
        lines = list(filter(None, map(str.strip, text.split("\n"))))
        whole_lines = sum(1 for _ in filter(self._whole_line.fullmatch, lines))
        return whole_lines, len(lines) - whole_lines

    def _fill_most_of(self, gap: bytes, whole_lines: int) -> bool:
        return 2 * whole_lines * self._pitch > len(gap)

    def _by_column(self, part: bytes) -> bytes:
        count = len(part) // self._pitch
        rows = np.frombuffer(part, np.uint8, count * self._pitch).reshape(count, self._pitch)
        return rows[:, : self._width].tobytes() + part[rows.size :][: self._width]

    def _in_step_with(self, position: int) -> _LineStart | None:
        """Return the recent line start that lies a whole number of lines before this position."""
        return next((step for step in self._steps if (position - step.position) % self._pitch == 0), None)

    def _remember(self, position: int) -> None:
        earlier = self._in_step_with(position)
        if earlier is not None:
            self._steps.remove(earlier)
        self._steps.append(_LineStart(position, self._digit_count))

    def _add(self, digits: bytes) -> None:
        dropped = min(self._surplus, len(digits))
        self._surplus -= dropped
        self._pieces.append(digits[dropped:])
        self._digit_count += len(digits)

    def _add_exactly(self, digits: bytes, count: int) -> None:
        """Add the digits, cut or filled to this count, which is negative if there are too many already."""
        if count >= 0:
            self._add(digits[:count].ljust(count, b"0"))
        else:
            self._surplus -= count
            self._digit_count += count


# Hex text in any Unicode encoding, as bytes in which each ASCII character is one byte.
#
# A codec would not do. It trusts the first bytes, and it joins or splits characters where there is damage.


WIDEST_UNIT = 4  # bytes, in UTF-32

_LAST_ASCII = 0x7F
# Spaces outside ASCII, with the byte order mark and the space of no width.
_OTHER_SPACES = [0x85, 0xA0, 0x1680, *range(0x2000, 0x200C), 0x2028, 0x2029, 0x202F, 0x205F, 0x3000, 0xFEFF]


class Encoding(NamedTuple):
    unit: int = 1  # bytes in an ASCII character
    is_big_endian: bool = False

    def narrowed(self, data: bytes) -> bytes:
        """Return a byte for each unit. UTF-8 stays as it is, and elsewhere what is not ASCII becomes a space or ?."""
        if self.unit == 1:
            return data
        byte_order = ">" if self.is_big_endian else "<"
        units = np.frombuffer(data, f"{byte_order}u{self.unit}", len(data) // self.unit)
        narrow = units.astype(np.uint8)
        others = np.flatnonzero(units > _LAST_ASCII)
        narrow[others] = np.where(np.isin(units[others], _OTHER_SPACES), ord(" "), ord("?"))
        return narrow.tobytes()


# By which bytes of every four are mostly zero.
_WIDE_ENCODINGS: dict[tuple[bool, ...], Encoding] = {
    (False, True, False, True): Encoding(2),
    (True, False, True, False): Encoding(2, is_big_endian=True),
    (False, True, True, True): Encoding(4),
    (True, True, True, False): Encoding(4, is_big_endian=True),
}


def encoding_of(sample: bytes) -> Encoding:
    """Return the encoding of a sample that begins at a multiple of WIDEST_UNIT in its text."""
    lanes = (sample[first::WIDEST_UNIT] for first in range(WIDEST_UNIT))
    is_mostly_zero = tuple(2 * lane.count(0) > len(lane) for lane in lanes)
    return _WIDE_ENCODINGS.get(is_mostly_zero, Encoding())
