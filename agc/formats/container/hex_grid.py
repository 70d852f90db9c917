"""Lines of equal length, read by column, so that no changed character shifts the digits after it.

Damage makes and destroys line ends, so a single one means nothing. Several at the usual pitch, with digits between
them, are a *block*. What lies between two blocks is a *gap*, and is one of these:

    untidy but intact       comments, blank lines, indents, other line ends    read line by line
    whole lines long        characters were changed                            read by column
    of another length       characters were lost or added                      line by line, or by column if long

Damage may also hold blocks of its own, whose lines start elsewhere. When the lines are back in step with those of a
recent block, the number of digits since that block is put right.
"""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agc.formats.container.hex_styles import (
    IS_DIGIT,
    MOST_EXTRA_CHARACTERS,
    after_last,
    digit_count,
    digits_of_lines,
    without_comments,
)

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
        """Where each starts and ends. The chunk begins with a line."""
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
        """`end` is its end in the text."""
        text = without_comments(gap)
        whole_lines, other_lines = self._count_lines(text)
        nearest_count = round(len(gap) / self._pitch)
        slip = abs(len(gap) - nearest_count * self._pitch)
        is_at_start = end == len(gap)
        if not other_lines and (slip or is_at_start or not self._may_be_damage(gap, whole_lines)):
            self._add(digits_of_lines(text, self._width, is_last=False))
            return

        is_short = nearest_count <= _MOST_LINES_IN_A_SHORT_GAP
        goes_by_lines = slip > 0 if is_short else self._fill_most_of(gap, whole_lines)
        digits = digits_of_lines(text, self._width, is_last=False) if goes_by_lines else self._by_column(gap)

        earlier = self._in_step_with(end)
        if earlier is not None:
            due = earlier.digits_before + (end - earlier.position) // self._pitch * self._width - self._digit_count
        elif not goes_by_lines or (is_short and slip <= MOST_EXTRA_CHARACTERS):
            due = nearest_count * self._width
        else:
            due = len(digits)
        self._add_exactly(digits, due)

    def _may_be_damage(self, gap: bytes, whole_lines: int) -> bool:
        """For a gap that seems untidy but intact, and yet is as long as some whole lines."""
        if self._false_comment.search(gap):
            return True
        return len(gap) > _LONGEST_REMARK and not self._fill_most_of(gap, whole_lines)

    def _add_start_of_gap(self, part: bytes) -> int:
        """For a gap too long to keep. Returns how much of the part is used."""
        used = after_last(b"\r\n", part)
        text = without_comments(part[:used])
        if self._fill_most_of(part, self._count_lines(text)[0]):
            self._add(digits_of_lines(text, self._width, is_last=False))
            return used
        used = len(part) - len(part) % self._pitch
        self._add(self._by_column(part[:used]))
        return used

    def _add_ending(self, gap: bytes) -> None:
        """No block follows, so its length tells nothing."""
        text = without_comments(gap)
        is_long = len(gap) > _MOST_LINES_IN_A_SHORT_GAP * self._pitch
        if _LEGIBLE.fullmatch(text) or (is_long and self._fill_most_of(gap, self._count_lines(text)[0])):
            self._add(digits_of_lines(text, self._width, is_last=True))
        else:
            self._add(self._by_column(gap.rstrip(b"\r\n")))

    def _count_lines(self, text: str) -> tuple[int, int]:
        """How many are the usual number of digits, and how many are neither that nor blank."""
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
        """The recent line start that lies a whole number of lines before this position."""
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
        """Cut or filled to this count, which is negative if there are too many digits already."""
        if count >= 0:
            self._add(digits[:count].ljust(count, b"0"))
        else:
            self._surplus -= count
            self._digit_count += count
