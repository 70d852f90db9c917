"""This module lays out paragraphs, labelled facts and tables for a given width. No line breaks inside a monomial."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

USUAL_WIDTH = 80
GUTTER = 2  # spaces between columns
_LEAST_WIDTH = 12  # of a column that is wrapped; a narrower one cannot be read

# A coefficient or a factor, such as 12, a^7, x, 3y^2, Delta_4 or (x - a)^2, is followed by a factor. The letter a is
# the primitive element, which only ever starts a term. These patterns stay strings, so that start-up compiles none.
_VARIABLE = r"(?:[A-Za-z]\d*|[A-Za-z]+_\w+)"
_EXPONENT = r"(?:\^-?\d+)?"
_ENDS_IN_FACTOR = rf"(?:(?:^|[-+(=,/])(?:\d+|\d*{_VARIABLE})|\)){_EXPONENT}$|\^-?\d+$"
_STARTS_WITH_FACTOR = rf"(?!a\b)\(?{_VARIABLE}(?![\w'])"
_SIGNS = ("+", "-", "/")  # these end a line, and so show that the formula goes on
_RELATIONS = ("=", "<", "<=", ">", ">=")  # these keep both their neighbours

# Where a piece that is too long for a line is cut, from the best place to the worst.
_CUTS = (
    r"(?<=[=<>] )",
    r"(?<=[:,])",  # between the keys of a code's name
    r"(?<=[^^(][-+/])|(?<=\))(?= ?\()",  # between terms or brackets, but not in x^-1
    r"(?<= )",
    r"(?<=.)",
)


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as "1 word" or "2 directories"."""
    return f"1 {noun}" if count == 1 else f"{count} {re.sub('(?<=r)y$', 'ie', noun)}s"


def wrap(text: str, width: int) -> list[str]:
    """Return the lines of any text, be it prose, a formula or a code's name. Its own line breaks stay."""
    width = max(width, _LEAST_WIDTH)
    lines = []
    for paragraph in text.split("\n"):
        if len(paragraph) <= width:
            lines.append(paragraph)
            continue
        line = ""
        for piece in _pieces(paragraph):
            for part in _cut(piece, width):
                if len(line) + len(part.rstrip()) > width:
                    lines.append(line.rstrip())
                    line = ""
                line += part if line else part.lstrip()
        lines.append(line.rstrip())
    return lines


def _pieces(paragraph: str) -> list[str]:
    """Return the runs of words that belong on one line, each with the space that follows it."""
    pieces: list[str] = []
    previous = ""
    for word in filter(None, paragraph.split(" ")):  # a no-break space is part of a word
        if previous and _belong_together(previous, word):
            pieces[-1] += f"{word} "
        else:
            pieces.append(f"{word} ")
        previous = word
    return pieces


def _belong_together(left: str, right: str) -> bool:
    if right in _SIGNS or right in _RELATIONS or left in _RELATIONS:
        return True
    return bool(re.search(_ENDS_IN_FACTOR, left) and re.match(_STARTS_WITH_FACTOR, right))


def _cut(piece: str, width: int, cuts: Sequence[str] = _CUTS) -> Iterator[str]:
    if len(piece.rstrip()) <= width:
        yield piece
    else:
        for part in re.split(cuts[0], piece):
            yield from _cut(part, width, cuts[1:])


def labelled(facts: Mapping[str, object], width: int) -> list[tuple[str, str]]:
    """Return the padded label and the text of each line. A fact's further lines have a blank label."""
    label_width = max(map(len, facts)) + GUTTER
    return [
        (("" if number else label).ljust(label_width), line)
        for label, fact in facts.items()
        for number, line in enumerate(_wrap_list(str(fact), width - label_width))
    ]


def _wrap_list(text: str, width: int) -> list[str]:
    """Wrap the text. If it has several lines, what runs over is indented, so that each shows where it starts."""
    if "\n" not in text:
        return wrap(text, width)
    lines = []
    for item in text.split("\n"):
        first, *rest = wrap(item, width if len(item) <= width else width - GUTTER)
        lines += [first, *(" " * GUTTER + line for line in rest)]
    return lines


def table(columns: Sequence[str], rows: Iterable[Sequence[object]], width: int) -> list[str]:
    """Return the headings, a rule and the rows. The widest columns are wrapped until it fits."""
    cells = [list(columns), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(line) for cell in column for line in cell.split("\n")) for column in zip(*cells)]
    gutters = GUTTER * (len(widths) - 1)
    widest = min(max(widths), width)
    while widest > _LEAST_WIDTH and sum(min(own, widest) for own in widths) + gutters > width:
        widest -= 1
    widths = [min(own, widest) for own in widths]

    def lines_of(row: list[str]) -> list[str]:
        wrapped = [wrap(cell, own) for cell, own in zip(row, widths)]
        height = max(map(len, wrapped))
        padded = [lines + [""] * (height - len(lines)) for lines in wrapped]
        return [(" " * GUTTER).join(map(str.ljust, parts, widths)).rstrip() for parts in zip(*padded)]

    rule = "─" * (sum(widths) + gutters)
    return [*lines_of(cells[0]), rule, *(line for row in cells[1:] for line in lines_of(row))]


def across(labels: Sequence[str], entries: Iterable[Sequence[object]], width: int) -> list[str]:
    """Return a table on its side, with a line for each label and a column for each entry. It may go on below."""
    start = [label.ljust(max(map(len, labels))) for label in labels]
    finished: list[str] = []
    lines = start
    for entry in entries:
        cells = [str(cell) for cell in entry]
        column_width = GUTTER + max(map(len, cells))
        if lines is not start and len(lines[0]) + column_width > width:
            finished += [*lines, ""]
            lines = start
        lines = [line + cell.rjust(column_width) for line, cell in zip(lines, cells)]
    return [line.rstrip() for line in finished + lines]
