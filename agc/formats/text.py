"""Text as people save it: any Unicode encoding, any line ending, any separator."""

from __future__ import annotations

import codecs
import io
import re

from agc.formats import dumps
from agc.formats.streams import Readable, peek

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
ENCODING_SAMPLE = 4096  # bytes from which the encoding is guessed

# What may stand between two numbers, besides white space. The last three are invisible: a byte order mark, a space
# of no width, and the end-of-file mark of DOS.
SEPARATORS = ",;:|[](){}\"'\ufeff\u200b\x1a"
_TO_SPACES = str.maketrans(SEPARATORS, " " * len(SEPARATORS))
HEX_TEXT = f"0123456789abcdefABCDEFxX? \t\r\n{SEPARATORS}".encode("ascii", "ignore")

# What spreadsheets put in a cell that has no value: in English, and the usual ones in German, French and Spanish.
_SPREADSHEET_ERROR = re.compile(
    r"#(?:N/A|(?:NV|N/D)\b|GETTING_DATA|[¡¿]?(?:NAME|NOM|NOMBRE)\?|¡?(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC|FIELD"
    r"|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|WERT|BEZUG|ZAHL|VALEUR|NOMBRE|NUL|VALOR|NULO)!)"
)


def encoding_of(head: bytes) -> str:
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
    head, whole = peek(stream, ENCODING_SAMPLE)
    return io.TextIOWrapper(io.BufferedReader(whole), encoding_of(head), errors)


def with_newlines(text: str) -> str:
    """With every kind of line ending as a newline."""
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def tokens(line: str) -> list[str]:
    """What stands between the separators."""
    return line.translate(_TO_SPACES).split()


def tokens_before_comment(line: str) -> list[str]:
    """The tokens up to the first #, in lower case."""
    return tokens(line.partition("#")[0].lower())


def spreadsheet_error(line: str) -> str | None:
    """The mark, such as #DIV/0!, that would pass for the start of this line's comment."""
    start = line.find("#")
    found = _SPREADSHEET_ERROR.match(line, start) if start >= 0 else None
    return found[0] if found else None


def cure_for_dump(head: bytes, first_step: str = "") -> str | None:
    """If the input that starts like this is the output of xxd, hexdump or od, a line that says so and what to do.

    `first_step` is what else the user must do. The line ends with a command, so nothing can be added to it.
    """
    head = head[:ENCODING_SAMPLE]
    lines = with_newlines(head.decode(encoding_of(head), "replace")).split("\n")
    lines = [line.lstrip() for line in lines if line.strip() and not line.startswith("#")]
    return dumps.cure(lines, is_ascii=head.isascii() and b"\0" not in head, first_step=first_step)


def hex_share(sample: bytes) -> float:
    """What part of the bytes could be hex text. Zeros count neither way: they may be damage, or UTF-16."""
    unmarked = sample.removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe")
    counted = unmarked.replace(b"\0", b"")
    if not counted:
        return 0.0
    not_hex = counted.translate(None, HEX_TEXT)
    return 1 - len(not_hex) / len(counted)
