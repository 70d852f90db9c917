"""A container may be stored as hex text. On reading, what is illegible becomes damaged bytes and never an error.

A vote over the head of the text decides its encoding and its style. By these, hex_styles.py turns each chunk into bare
digits, which then become the bytes that they spell.
"""

from __future__ import annotations

import binascii
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from agc.formats.container.hex_styles import (
    DIGITS,
    IS_DIGIT,
    WIDEST_UNIT,
    DigitRun,
    Encoding,
    Grid,
    Lines,
    Style,
    Tokens,
    digit_count,
    encoding_of,
    without_comments,
)
from agc.formats.container.marker import MARKER
from agc.io import text
from agc.io.streams import Joined, Piece, Readable, peek, read
from agc.support.arrays import Bytes

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_OWN_WIDTH = 64  # digits in a line that agc writes
_LEAST_HEX_SHARE = 0.5  # text is all hex unless it is damaged, and random bytes are about one sixth hex

_SPELT_MARKER = MARKER.hex().encode()
_BYTES_IN_A_LINE = _OWN_WIDTH // 2
_CHUNK = 1 << 20  # bytes converted at a time, which bounds the memory
_HELD_BACK = 1 << 14  # characters that wait for the next chunk, so that the last chunk has all of the text's ending

# Whether an input is text is judged on a sample spread over its head, so that damage at the start does not decide.
_HEAD = 4 << 20
_SAMPLE_SPAN = 1 << 16  # the sample has about half as many bytes

_PROBES = 512  # short stretches by which a long input is searched for hex text
_PROBE_SIZE = 128  # random bytes never pass for text over this length
_LEAST_HEX_SHARE_OF_A_PROBE = 2 / 3  # prose has about half
_FEWEST_DIGITS_IN_A_PROBE = 8  # UTF-32 with 0x and commas has twice as many

_MARKERS_KEPT = 500  # of the first, and as many of the latest

_NO_BREAK_SPACE = "\xa0".encode()  # what web pages put between numbers
_IS_HEX_TEXT = np.array([byte in text.HEX_TEXT + _NO_BREAK_SPACE for byte in range(256)])
_TO_LEGIBLE_DIGITS = bytes(byte if byte in DIGITS else ord("0") for byte in range(256)).lower()
_TO_LOWER_CASE = bytes(range(256)).lower()
_NO_PART_OF_A_NUMBER = bytes(byte for byte in range(256) if byte not in DIGITS + b"xX")


def to_hex(pieces: Iterable[Piece]) -> Iterator[bytes]:
    """Yield the bytes of all pieces as lines of 64 digits. Only the very last line may be shorter."""
    left_over = b""
    for piece in pieces:
        for start in range(0, len(piece), _CHUNK):
            data = left_over + bytes(piece[start : start + _CHUNK])
            cut = len(data) - len(data) % _BYTES_IN_A_LINE
            if cut:
                # A negative count makes `hex` group the bytes from the left.
                yield data[:cut].hex("\n", -_BYTES_IN_A_LINE).encode() + b"\n"
            left_over = data[cut:]
    if left_over:
        yield left_over.hex().encode() + b"\n"


def unwrapped(stream: Readable) -> tuple[Readable, bool]:
    """Return the bytes that a stream spells if it is hex text, or else the stream as it is; and whether it is hex."""
    head, whole = peek(stream, _HEAD)
    return (whole, False) if text_share(head) < _LEAST_HEX_SHARE else (HexReader(whole), True)


def text_share(data: bytes | Bytes) -> float:
    """Return about what share of the bytes could be hex text, by a sample from all over them."""
    # The stride is odd, so that the sample meets every byte of the characters of UTF-16 and UTF-32.
    stride = 2 * (len(data) // _SAMPLE_SPAN) + 1
    return text.hex_share(bytes(data[::stride]))


def may_be_hex(data: Bytes) -> bool:
    """Return whether either end of the data, or a sizeable part of it, looks like hex text of any kind."""
    if len(data) < _PROBE_SIZE:
        data = np.pad(data, (0, _PROBE_SIZE - len(data)))
    count = min(len(data) // _PROBE_SIZE + 1, _PROBES)
    starts = np.linspace(0, len(data) - _PROBE_SIZE, count, dtype=np.int64)
    probes = data[starts[:, None] + np.arange(_PROBE_SIZE)]
    # Zeros count neither way: they may be damage, or UTF-16.
    is_text = _IS_HEX_TEXT[probes].sum(axis=1) >= _LEAST_HEX_SHARE_OF_A_PROBE * np.count_nonzero(probes, axis=1)
    return bool((IS_DIGIT[probes[is_text]].sum(axis=1) >= _FEWEST_DIGITS_IN_A_PROBE).any())


def count_spelt_markers(data: Bytes) -> int:
    """Return how often the marker of a header is spelt in these bytes, in any encoding and style."""
    count = 0
    digits = b""
    for start in range(0, len(data), _CHUNK):
        chunk = data[start : start + _CHUNK]
        if may_be_hex(chunk):
            unfinished = digits[1 - len(_SPELT_MARKER) :]
            digits = (unfinished + chunk.tobytes().translate(_TO_LOWER_CASE, _NO_PART_OF_A_NUMBER)).replace(b"0x", b"")
            count += digits.count(_SPELT_MARKER)
    return count


class HexReader:
    """This reads the bytes that a stream spells, on the assumption that it is hex.

    `binary_markers` shows a binary container that is joined to the text. For the first and the latest markers that
    stand in the stream as they are, it has about the position that they would have among the spelt bytes.
    """

    def __init__(self, stream: Readable) -> None:
        self.binary_markers: list[int] = []
        self._spelt = Joined(_spelt_bytes(stream, _MarkerLog(self.binary_markers)))

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        return self._spelt.readinto(buffer)


class _MarkerLog:
    """This finds binary markers in the stream, and enters them in `positions` once their part is converted."""

    def __init__(self, positions: list[int]) -> None:
        self._positions = positions
        self._waiting: deque[int] = deque()  # positions in the stream
        self._tail = b""  # of the latest block, where a marker may have begun
        self._searched = 0
        self._converted = 0
        self._digit_count = 0

    def search(self, block: bytes) -> None:
        if not (block.isascii() and self._tail.isascii()):
            start = self._searched - len(self._tail)
            self._waiting.extend(start + found.start() for found in re.finditer(re.escape(MARKER), self._tail + block))
        self._tail = block[1 - len(MARKER) :]
        self._searched += len(block)

    def advance(self, size: int, digit_count: int) -> None:
        """Note that the next `size` bytes of the stream have become so many digits."""
        while self._waiting and self._waiting[0] < self._converted + size:
            digits_within = (self._waiting.popleft() - self._converted) * digit_count // size
            self._positions.append((self._digit_count + digits_within) // 2)
        del self._positions[_MARKERS_KEPT:-_MARKERS_KEPT]
        self._converted += size
        self._digit_count += digit_count


def _spelt_bytes(stream: Readable, markers: _MarkerLog) -> Iterator[bytes]:
    blocks = _blocks(stream)
    form, head = _choose_form(blocks)
    head_size = len(head)
    chunks = _digits(chain(_emptying(head), blocks), form, markers)
    odd_digit = b""  # half a byte, whose other half is in the next chunk
    if not form.has_whole_bytes:
        first_chunks = deque(islice(chunks, head_size))
        if _begins_within_a_byte(first_chunks):
            odd_digit = b"0"
        chunks = chain(_emptying(first_chunks), chunks)
    for chunk in chunks:
        digits = odd_digit + chunk
        cut = len(digits) - len(digits) % 2
        odd_digit = digits[cut:]
        yield binascii.unhexlify(digits[:cut])


def _blocks(stream: Readable) -> Iterator[bytes]:
    """Yield the stream in chunks. Once it has ended it is not asked again, since a terminal would wait for more."""
    while True:
        block = read(stream, _CHUNK).tobytes()
        yield block
        if len(block) < _CHUNK:
            return


def _emptying(kept: deque[bytes]) -> Iterator[bytes]:
    """Yield the chunks, and let go of each as it is given out."""
    while kept:
        yield kept.popleft()


def _digits(blocks: Iterator[bytes], form: _HexForm, markers: _MarkerLog) -> Iterator[bytes]:
    """Yield some digits for each block, in lower case, with a 0 for whatever is illegible."""
    style = form.style()
    unused = b""
    for block in blocks:
        markers.search(block)
        is_last = len(block) < _CHUNK
        chunk = unused + form.encoding.narrowed(block)
        digits, used = style.take(chunk if is_last else chunk[:-_HELD_BACK], is_last)
        unused = chunk[used:]
        markers.advance(used * form.encoding.unit, len(digits))
        yield digits.translate(_TO_LEGIBLE_DIGITS)


def _begins_within_a_byte(chunks: Iterable[bytes]) -> bool:
    """Return whether most markers come after an odd number of digits."""
    votes = 0
    digits_before = 0
    for chunk in chunks:
        for found in re.finditer(_SPELT_MARKER, chunk):
            votes += 1 if (digits_before + found.start()) % 2 else -1
        digits_before += len(chunk)
    return votes > 0


# Choosing the encoding and the style of a hex text.
#
# Damage may have put anything at the start, even hex text of another kind. So samples from all over the head of the
# text vote, and those that are not hex text abstain.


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


class _HexForm(NamedTuple):
    encoding: Encoding
    kind: Literal["run", "tokens", "lines", "grid"]
    width: int = 0  # digits in a line, of lines and of a grid
    ending: bytes = b""  # of each line of a grid

    @property
    def has_whole_bytes(self) -> bool:
        """Return whether the text shows which digit of a byte is the first, wherever it begins."""
        return self.kind != "run" and self.width % 2 == 0

    def style(self) -> Style:
        if self.kind == "grid":
            return Grid(self.width, self.ending)
        if self.kind == "lines":
            return Lines(self.width)
        return DigitRun() if self.kind == "run" else Tokens()


_OWN_FORM = _HexForm(Encoding(), "grid", _OWN_WIDTH, b"\n")


def _choose_form(blocks: Iterator[bytes]) -> tuple[_HexForm, deque[bytes]]:
    """Return the form, and the blocks that it took to be sure. All but the last are whole units of any encoding."""
    head: deque[bytes] = deque()
    votes: Counter[_HexForm] = Counter()  # in bytes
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
    """Return one sample from each of some equal parts of the block."""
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


def _form_of(sample: bytes) -> _HexForm | None:
    """Return the form of a sample, or None if it is not hex text."""
    encoding = encoding_of(sample)
    sample = encoding.narrowed(sample)
    content = without_comments(sample)
    plain = " ".join(content.split()).encode()  # every kind of space is hex text
    if digit_count(plain) < _FEWEST_DIGITS or text.hex_share(plain) < _LEAST_HEX_SHARE:
        return None
    # The sample may have cut its first line and its last.
    lines = list(filter(None, map(str.strip, content.split("\n")[1:-1])))
    if len(lines) < 2:
        return _HexForm(encoding, "run" if _is_run(content) else "tokens")
    form = _form_of_lines(lines, encoding)
    if form.width >= _NARROWEST_GRID:
        for ending in (b"\r\n", b"\n", b"\r"):
            if _is_grid(sample, form.width, ending):
                return _HexForm(encoding, "grid", form.width, ending)
    return form


def _is_run(content: str) -> bool:
    lengths = Counter(map(len, text.tokens(content)))
    usual_count = max(lengths.values())
    is_grouped = usual_count >= _FEWEST_GROUPS and 2 * usual_count > lengths.total()
    return lengths.total() <= len(content) // _SHORTEST_RUN and not is_grouped


def _form_of_lines(lines: list[str], encoding: Encoding) -> _HexForm:
    lines_of_tokens = sum(map(_has_separators_or_prefix, lines))
    usual_width = Counter(map(len, lines)).most_common(1)[0][0]
    is_column_of_bytes = usual_width <= 2
    if 2 * lines_of_tokens > len(lines) or is_column_of_bytes:
        return _HexForm(encoding, "tokens")
    return _HexForm(encoding, "lines", usual_width)


def _has_separators_or_prefix(line: str) -> bool:
    return line.startswith(("0x", "0X")) or (not line.isalnum() and text.tokens(line) != [line])


def _is_grid(sample: bytes, width: int, ending: bytes) -> bool:
    """Return whether most line ends stand in one column, when the sample is cut into rows of a line's length."""
    pitch = width + len(ending)
    columns: Counter[int] = Counter()
    position = 0
    for line in sample.split(ending)[:-1]:
        position += len(line) + len(ending)
        columns[position % pitch] += 1
    return max(columns.values(), default=0) >= _LEAST_SHARE_IN_STEP * (len(sample) // pitch)


def _form_of_long_lines(head: bytes, encoding: Encoding) -> _HexForm:
    """Judge a text whose samples show no lines. It is one run, unless its line ends are too regular to be damage."""
    stripped = (without_comments(line).strip() for line in _some_lines(head.replace(b"\r", b"\n")))
    lines = list(filter(None, stripped))
    widths = list(map(len, lines))
    usual_count = max(Counter(widths).values(), default=0)
    is_regular = usual_count >= 2 and 2 * usual_count > len(lines)
    # A line end in place of a digit would leave an odd number of them.
    is_wrapped_once = len(lines) == 2 and widths[0] > widths[1] and sum(widths) % 2 == 0
    return _form_of_lines(lines, encoding) if is_regular or is_wrapped_once else _HexForm(encoding, "run")


def _some_lines(head: bytes) -> Iterator[bytes]:
    """Yield all lines if they are few, or else those at places spread over the head."""
    if head.count(b"\n") <= _PLACES_TO_MEASURE:
        yield from head.split(b"\n")
        return
    end = 0
    for place in range(0, len(head), len(head) // _PLACES_TO_MEASURE):
        if place >= end:
            start = head.rfind(b"\n", 0, place) + 1
            end = head.find(b"\n", place) + 1 or len(head)
            yield head[start:end]
