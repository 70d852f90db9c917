"""A container as hex text. On reading, what is illegible becomes damaged bytes and never an error.

The head of the text decides its encoding and its style (`hex_vote`). By these each chunk becomes single bytes
(`hex_encodings`), then bare digits (`hex_styles`, `hex_grid`), and then the bytes that it spells.
"""

from __future__ import annotations

import binascii
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np

from agc.formats import text
from agc.formats.container.hex_styles import DIGITS, IS_DIGIT
from agc.formats.container.hex_vote import LEAST_HEX_SHARE, OWN_WIDTH, Form, choose_form
from agc.formats.container.marker import MARKER, SPELT_MARKER
from agc.formats.streams import Joined, Piece, Readable, peek, read
from agc.support.arrays import Bytes

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_BYTES_IN_A_LINE = OWN_WIDTH // 2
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
    """The bytes of all pieces as lines of 64 digits. Only the very last line may be shorter."""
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
    """The bytes that a stream spells if it is hex text, or else the stream as it is; and whether it is hex."""
    head, whole = peek(stream, _HEAD)
    # The stride is odd, so that the sample meets every byte of the characters of UTF-16 and UTF-32.
    stride = 2 * (len(head) // _SAMPLE_SPAN) + 1
    if text.hex_share(head[::stride]) < LEAST_HEX_SHARE:
        return whole, False
    return HexReader(whole), True


def may_be_hex(data: Bytes) -> bool:
    """Whether either end of the data, or a sizeable part of it, looks like hex text in any encoding and style."""
    if len(data) < _PROBE_SIZE:
        data = np.pad(data, (0, _PROBE_SIZE - len(data)))
    count = min(len(data) // _PROBE_SIZE + 1, _PROBES)
    starts = np.linspace(0, len(data) - _PROBE_SIZE, count, dtype=np.int64)
    probes = data[starts[:, None] + np.arange(_PROBE_SIZE)]
    # Zeros count neither way: they may be damage, or UTF-16.
    is_text = _IS_HEX_TEXT[probes].sum(axis=1) >= _LEAST_HEX_SHARE_OF_A_PROBE * np.count_nonzero(probes, axis=1)
    return bool((IS_DIGIT[probes[is_text]].sum(axis=1) >= _FEWEST_DIGITS_IN_A_PROBE).any())


def count_spelt_markers(data: Bytes) -> int:
    """How often the marker of a header is spelt in these bytes, in any encoding and style."""
    count = 0
    digits = b""
    for start in range(0, len(data), _CHUNK):
        chunk = data[start : start + _CHUNK]
        if may_be_hex(chunk):
            unfinished = digits[1 - len(SPELT_MARKER) :]
            digits = (unfinished + chunk.tobytes().translate(_TO_LOWER_CASE, _NO_PART_OF_A_NUMBER)).replace(b"0x", b"")
            count += digits.count(SPELT_MARKER)
    return count


class HexReader:
    """The bytes that a stream spells, on the assumption that it is hex.

    `binary_markers` shows a binary container that is joined to the text. For the first and the latest markers that
    stand in the stream as they are, it has about the position that they would have among the spelt bytes.
    """

    def __init__(self, stream: Readable) -> None:
        self.binary_markers: list[int] = []
        self._spelt = Joined(_spelt_bytes(stream, _MarkerLog(self.binary_markers)))

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        return self._spelt.readinto(buffer)


class _MarkerLog:
    """Finds binary markers in the stream, and enters them in `positions` when their part of it has been converted."""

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
        """The next `size` bytes of the stream have become so many digits."""
        while self._waiting and self._waiting[0] < self._converted + size:
            digits_within = (self._waiting.popleft() - self._converted) * digit_count // size
            self._positions.append((self._digit_count + digits_within) // 2)
        del self._positions[_MARKERS_KEPT:-_MARKERS_KEPT]
        self._converted += size
        self._digit_count += digit_count


def _spelt_bytes(stream: Readable, markers: _MarkerLog) -> Iterator[bytes]:
    blocks = _blocks(stream)
    form, head = choose_form(blocks)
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
    """A stream that has ended is not asked again, since a terminal would wait for more."""
    while True:
        block = read(stream, _CHUNK).tobytes()
        yield block
        if len(block) < _CHUNK:
            return


def _emptying(kept: deque[bytes]) -> Iterator[bytes]:
    """Each is let go as it is given out."""
    while kept:
        yield kept.popleft()


def _digits(blocks: Iterator[bytes], form: Form, markers: _MarkerLog) -> Iterator[bytes]:
    """For each block some digits, in lower case, with a 0 for whatever is illegible."""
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
    """Whether most markers come after an odd number of digits."""
    votes = 0
    digits_before = 0
    for chunk in chunks:
        for found in re.finditer(SPELT_MARKER, chunk):
            votes += 1 if (digits_before + found.start()) % 2 else -1
        digits_before += len(chunk)
    return votes > 0
