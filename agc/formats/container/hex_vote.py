"""Choosing the encoding and the style of a hex text.

Damage may have put anything at the start, even hex text of another kind. So samples from all over the head of the
text vote, and those that are not hex text abstain.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator
from typing import Literal, NamedTuple

from agc.formats import text
from agc.formats.container.hex_encodings import WIDEST_UNIT, Encoding, encoding_of
from agc.formats.container.hex_grid import Grid
from agc.formats.container.hex_styles import Lines, Run, Style, Tokens, digit_count, without_comments

OWN_WIDTH = 64  # digits in a line that agc writes
LEAST_HEX_SHARE = 0.5  # text is all hex unless it is damaged, and random bytes are about one sixth hex

_LONGEST_HEAD = 48 << 20  # bounds the memory; an overwritten stretch must be half of this to win
_SAMPLE = 4096  # bytes
_SAMPLES_IN_A_BLOCK = 8
_GOLDEN_RATIO = 0.6180339887  # its multiples keep in step with no period, so periodic damage cannot hit every sample
_FEWEST_DIGITS = 16  # a sample of spaces and commas says nothing

_SHORTEST_RUN = 64  # a line is a run, smudged here and there, if its tokens are this long on average
_FEWEST_GROUPS = 4  # so many tokens of one length are not what smudges leave of a run
_NARROWEST_GRID = 16  # in narrower lines, a few lost digits would pass for a lost line
_LEAST_SHARE_IN_STEP = 0.75  # of the lines of a grid; far more than damage within repair leaves
_PLACES_TO_MEASURE = 64  # at which to measure a line that is longer than a sample


class Form(NamedTuple):
    encoding: Encoding
    kind: Literal["run", "tokens", "lines", "grid"]
    width: int = 0  # digits in a line, of lines and of a grid
    ending: bytes = b""  # of each line of a grid

    @property
    def has_whole_bytes(self) -> bool:
        """Whether the text shows which digit of a byte is the first, wherever it begins."""
        return self.kind != "run" and self.width % 2 == 0

    def style(self) -> Style:
        if self.kind == "grid":
            return Grid(self.width, self.ending)
        if self.kind == "lines":
            return Lines(self.width)
        return Run() if self.kind == "run" else Tokens()


_OWN_FORM = Form(Encoding(), "grid", OWN_WIDTH, b"\n")


def choose_form(blocks: Iterator[bytes]) -> tuple[Form, deque[bytes]]:
    """The form, and the blocks that it took to be sure. All blocks but the last are whole units of any encoding."""
    head: deque[bytes] = deque()
    votes: Counter[Form] = Counter()  # in bytes
    unread = _LONGEST_HEAD
    for block in blocks:
        samples = _samples(block, len(head))
        for form in filter(None, map(_form_of, samples)):
            votes[form] += len(block) // len(samples)
        head.append(block)
        unread -= len(block)
        first, second, *_ = *sorted(votes.values(), reverse=True), 0, 0
        if first - second >= unread:
            break
    form = max(votes, key=votes.__getitem__, default=_OWN_FORM)
    if form.kind == "run":
        form = _form_of_long_lines(b"".join(map(form.encoding.narrowed, head)), form.encoding)
    return form, head


def _samples(block: bytes, blocks_before: int) -> list[bytes]:
    """One from each of some equal parts of the block."""
    count = min(len(block) // _SAMPLE, _SAMPLES_IN_A_BLOCK)
    if count < _SAMPLES_IN_A_BLOCK // 2:  # too few for a vote
        return [block]
    part = len(block) // count
    samples = []
    for number in range(count):
        share = (blocks_before * _SAMPLES_IN_A_BLOCK + number) * _GOLDEN_RATIO % 1
        start = number * part + int(share * (part - _SAMPLE))
        start -= start % WIDEST_UNIT
        samples.append(block[start : start + _SAMPLE])
    return samples


def _form_of(sample: bytes) -> Form | None:
    """None if it is not hex text."""
    encoding = encoding_of(sample)
    sample = encoding.narrowed(sample)
    content = without_comments(sample)
    plain = " ".join(content.split()).encode()  # every kind of space is hex text
    if digit_count(plain) < _FEWEST_DIGITS or text.hex_share(plain) < LEAST_HEX_SHARE:
        return None
    # The sample may have cut its first line and its last.
    lines = list(filter(None, map(str.strip, content.split("\n")[1:-1])))
    if len(lines) < 2:
        return Form(encoding, "run" if _is_run(content) else "tokens")
    form = _form_of_lines(lines, encoding)
    if form.width >= _NARROWEST_GRID:
        for ending in (b"\r\n", b"\n", b"\r"):
            if _is_grid(sample, form.width, ending):
                return Form(encoding, "grid", form.width, ending)
    return form


def _is_run(content: str) -> bool:
    lengths = Counter(map(len, text.tokens(content)))
    usual_count = max(lengths.values())
    is_grouped = usual_count >= _FEWEST_GROUPS and 2 * usual_count > lengths.total()
    return lengths.total() <= len(content) // _SHORTEST_RUN and not is_grouped


def _form_of_lines(lines: list[str], encoding: Encoding) -> Form:
    lines_of_tokens = sum(map(_has_separators_or_prefix, lines))
    usual_width = Counter(map(len, lines)).most_common(1)[0][0]
    is_column_of_bytes = usual_width <= 2
    if 2 * lines_of_tokens > len(lines) or is_column_of_bytes:
        return Form(encoding, "tokens")
    return Form(encoding, "lines", usual_width)


def _has_separators_or_prefix(line: str) -> bool:
    return line.startswith(("0x", "0X")) or (not line.isalnum() and text.tokens(line) != [line])


def _is_grid(sample: bytes, width: int, ending: bytes) -> bool:
    """Whether most line ends stand in one column, when the sample is cut into rows of a line's length."""
    pitch = width + len(ending)
    columns: Counter[int] = Counter()
    position = 0
    for line in sample.split(ending)[:-1]:
        position += len(line) + len(ending)
        columns[position % pitch] += 1
    return max(columns.values(), default=0) >= _LEAST_SHARE_IN_STEP * (len(sample) // pitch)


def _form_of_long_lines(head: bytes, encoding: Encoding) -> Form:
    """For a text whose samples show no lines. It is one run, unless its line ends are too regular to be damage."""
    stripped = (without_comments(line).strip() for line in _some_lines(head.replace(b"\r", b"\n")))
    lines = list(filter(None, stripped))
    widths = list(map(len, lines))
    usual_count = max(Counter(widths).values(), default=0)
    is_regular = usual_count >= 2 and 2 * usual_count > len(lines)
    # A line end in place of a digit would leave an odd number of them.
    is_wrapped_once = len(lines) == 2 and widths[0] > widths[1] and sum(widths) % 2 == 0
    return _form_of_lines(lines, encoding) if is_regular or is_wrapped_once else Form(encoding, "run")


def _some_lines(head: bytes) -> Iterator[bytes]:
    """All of them if they are few, or else those at places spread over the head."""
    if head.count(b"\n") <= _PLACES_TO_MEASURE:
        yield from head.split(b"\n")
        return
    end = 0
    for place in range(0, len(head), len(head) // _PLACES_TO_MEASURE):
        if place >= end:
            start = head.rfind(b"\n", 0, place) + 1
            end = head.find(b"\n", place) + 1 or len(head)
            yield head[start:end]
