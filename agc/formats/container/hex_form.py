"""A container as hex text. On reading, what is illegible becomes damaged bytes and never an error.

The text is read in chunks. Its first chunk decides the style (see hex_styles.py), by which each chunk becomes bare
digits, and those become bytes.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from agc.formats import text
from agc.formats.container.hex_styles import style_of
from agc.formats.streams import Joined, Piece, Readable, peek

_BYTES_IN_A_LINE = 32
_CHUNK = 1 << 20  # bytes or characters converted at a time, which bounds the memory

# Whether an input is text is judged on a sample spread over its head, so that damage at the start does not decide.
_HEAD = 4 << 20
_SAMPLE_SPAN = 1 << 16  # the sample has about half as many bytes
_LEAST_HEX_SHARE = 0.5  # text is all hex unless it is damaged, and random bytes are about one sixth hex

_NOT_A_DIGIT = re.compile("[^0-9a-fA-F]")
# A # counts only if it stands apart. Among digits, it is an illegible one.
_COMMENT = re.compile(r"(?:^| )# .*|^#$", re.MULTILINE)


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
    if text.hex_share(head[::stride]) < _LEAST_HEX_SHARE:
        return whole, False
    return Joined(_from_hex(text.open_text(whole))), True


def _from_hex(reader: TextIO) -> Iterator[bytes]:
    digits_of = None
    odd_digit = ""  # half a byte, whose other half is in the next chunk
    for chunk in _chunks(reader):
        if not chunk.strip():
            continue
        if digits_of is None:
            digits_of = style_of(chunk)
        digits = odd_digit + digits_of(chunk)
        cut = _even_length(digits)
        odd_digit = digits[cut:]
        yield bytes.fromhex(_NOT_A_DIGIT.sub("0", digits[:cut]))


def _chunks(reader: TextIO) -> Iterator[str]:
    """The text without its comments, in chunks that split no line and no number if that can be helped."""
    left_over = ""
    while True:
        fresh = reader.read(_CHUNK)
        if not fresh:
            break
        chunk = left_over + fresh
        cut = _last_break(chunk)
        yield _without_comments(chunk[:cut])
        left_over = chunk[cut:]
    yield _without_comments(left_over)


def _last_break(chunk: str) -> int:
    """Where to cut: after the last line, or else after the last separator, or else between two bytes."""
    line_end = chunk.rfind("\n")
    if line_end >= 0:
        return line_end + 1
    separator = max(chunk.rfind(character) for character in " \t,;")
    if separator >= 0:
        return separator + 1
    return _even_length(chunk)


def _without_comments(chunk: str) -> str:
    # Looking for the character is far quicker than running the pattern.
    return _COMMENT.sub("", chunk) if "#" in chunk else chunk


def _even_length(digits: str) -> int:
    return len(digits) - len(digits) % 2
