"""Text as people save it: any Unicode encoding, any line ending, any separator."""

from __future__ import annotations

import codecs
import io

from agc.formats.streams import Readable, peek

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ENCODING_SAMPLE = 4096  # bytes from which the encoding is guessed

# What may stand between two numbers, besides white space. The last three are invisible: a byte order mark, a space
# of no width, and the end-of-file mark of DOS.
SEPARATORS = ",;:|[](){}\"'\ufeff\u200b\x1a"
_TO_SPACES = str.maketrans(SEPARATORS, " " * len(SEPARATORS))
_HEX_TEXT = f"0123456789abcdefABCDEFxX? \t\r\n{SEPARATORS}".encode("ascii", "ignore")


def _encoding(head: bytes) -> str:
    """The encoding of a text that starts with these bytes."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero that is the high byte of each ASCII character.
    pairs = len(head) // 2
    first_is_mostly_zero = 2 * head[0::2].count(0) > pairs
    second_is_mostly_zero = 2 * head[1::2].count(0) > pairs
    if first_is_mostly_zero == second_is_mostly_zero:
        return "utf-8-sig"
    return "utf-16-be" if first_is_mostly_zero else "utf-16-le"


def open_text(stream: Readable, errors: str = "replace") -> io.TextIOWrapper:
    """The stream as text, with every kind of line ending read as a newline. `errors` is as for `open`."""
    head, whole = peek(stream, _ENCODING_SAMPLE)
    return io.TextIOWrapper(io.BufferedReader(whole), _encoding(head), errors)


def tokens(line: str) -> list[str]:
    """What stands between the separators."""
    return line.translate(_TO_SPACES).split()


def tokens_before_comment(line: str) -> list[str]:
    """The tokens up to the first #, in lower case."""
    return tokens(line.partition("#")[0].lower())


def hex_share(sample: bytes) -> float:
    """What part of the bytes could be hex text. Zeros count neither way: they may be damage, or UTF-16."""
    unmarked = sample.removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe")
    counted = unmarked.replace(b"\0", b"")
    if not counted:
        return 0.0
    not_hex = counted.translate(None, _HEX_TEXT)
    return 1 - len(not_hex) / len(counted)
