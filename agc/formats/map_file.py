"""The file that names bad bytes. A line is one of these:

    OFFSET                  one byte
    OFFSET LENGTH           a stretch
    OFFSET LENGTH STATUS    a block in a map of GNU ddrescue

A number with 0x is hex. A leading zero makes it octal for ddrescue, and in the other lines is only padding.
"""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterator
from itertools import chain

import numpy as np

from agc.formats import text
from agc.formats.erasure_map import ErasureMap
from agc.formats.lines import Pace, line_groups
from agc.formats.streams import Readable
from agc.support.errors import AgcError

_NUMBER = re.compile("0x[0-9a-f]{1,16}|[0-9]{1,22}")  # as many digits as 64 bits take
_CELL_BORDER = re.compile("[,;\t]")  # beside a lone number, which may then be a length as well as an offset
_LARGEST_NUMBER = 1 << 61  # past the end of any file, and the sum of two still fits an int64
_LONGEST_LINE = 1 << 20  # generous for a comment, and a file without line ends is refused before it fills the memory

# ddrescue ends each line with a status. Only one of them means that the bytes were read.
_STATUSES = set("?*/%-+fg")
_RESCUED = "+"

_LONGEST_QUOTE = 20  # characters of a bad line in its error
_CURE = "give an offset and perhaps a length on each line, or a ddrescue map"


def read_map(stream: Readable) -> ErasureMap:
    """The map that a text spells. Raises AgcError at the first line that is not part of one."""
    edges = array("q")  # the start and the end of each range; a list would take seven times the memory
    for start, end in _bad_ranges(stream):
        if edges and edges[-1] == start:
            edges[-1] = end
        else:
            edges.extend((start, end))
    return ErasureMap(np.frombuffer(edges, np.int64).reshape(-1, 2))


def _bad_ranges(stream: Readable) -> Iterator[tuple[int, int]]:
    is_first = True
    is_of_ddrescue = False
    for line_number, line in enumerate(chain.from_iterable(line_groups(stream, _LONGEST_LINE, Pace())), 1):
        tokens = _tokens(line, line_number)
        if not tokens:
            continue
        # ddrescue's first line says where it stopped, and has a status in place of the length.
        if is_first and len(tokens) > 1 and tokens[1] in _STATUSES:
            is_of_ddrescue = True
        elif len(tokens) == 1 and is_of_ddrescue:
            raise AgcError(f"line {line_number} of this ddrescue map has no size and no status; complete it")
        else:
            offset, length = _offset_and_length(tokens, line_number)
            if tokens[-1] != _RESCUED:
                yield offset, offset + length
        is_first = False


def _tokens(line: str, line_number: int) -> list[str]:
    if len(line) >= _LONGEST_LINE:
        raise AgcError(f"line {line_number} is far too long; {_CURE}")
    tokens = text.tokens_before_comment(line)
    mark = text.spreadsheet_error(line) if len(tokens) < 2 else None
    if mark:
        raise AgcError(f"line {line_number} has the spreadsheet error {mark}; correct that cell")
    if len(tokens) == 1 and _CELL_BORDER.search(line.partition("#")[0]):
        raise AgcError(f"line {line_number} has one number and an empty cell; fill that in, or remove the separator")
    return tokens


def _offset_and_length(tokens: list[str], line_number: int) -> tuple[int, int]:
    has_status = len(tokens) == 3 and tokens[2] in _STATUSES
    numbers = tokens[:2] if has_status else tokens
    if len(numbers) > 2 or not all(map(_NUMBER.fullmatch, numbers)):
        shown = " ".join(tokens)[:_LONGEST_QUOTE]
        raise AgcError(f"line {line_number}: {shown!a} is not one or two whole numbers; {_CURE}")
    offset = _value(numbers[0], has_status, line_number)
    return offset, _value(numbers[1], has_status, line_number) if len(numbers) == 2 else 1


def _value(number: str, may_be_octal: bool, line_number: int) -> int:
    base = 10
    if number.startswith("0x"):
        base = 16
    elif may_be_octal and number.startswith("0"):
        base = 8
    try:
        return min(int(number, base), _LARGEST_NUMBER)
    except ValueError:
        raise AgcError(
            f"line {line_number}: {number} is not octal, as a leading zero says in a ddrescue map; drop the zero"
        ) from None
