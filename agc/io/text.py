"""This module reads text as people save it, in any Unicode encoding and with any line ending or separator."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator
from itertools import pairwise

from agc.io import system
from agc.io.streams import Joined, Readable, peek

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
_SEPARATORS = ",;:|[](){}\"'\ufeff\u200b\x1a"
_TO_SPACES = str.maketrans(_SEPARATORS, " " * len(_SEPARATORS))
HEX_TEXT = f"0123456789abcdefABCDEFxX? \t\r\n{_SEPARATORS}".encode("ascii", "ignore")

# What spreadsheets put in a cell that has no value: in English, and the usual ones in German, French and Spanish.
_SPREADSHEET_ERROR = re.compile(
    r"#(?:N/A|(?:NV|N/D)\b|GETTING_DATA|[¡¿]?(?:NAME|NOM|NOMBRE)\?|¡?(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC|FIELD"
    r"|BLOCKED|CONNECT|BUSY|UNKNOWN|ERROR|WERT|BEZUG|ZAHL|VALEUR|NOMBRE|NUL|VALOR|NULO)!)"
)


def encoding_of(head: bytes) -> str:
    """Return the encoding of a text that starts with these bytes."""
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
    """Return the stream as text, with every kind of line ending read as a newline. `errors` is as for `open`."""
    head, whole = peek(stream, ENCODING_SAMPLE)
    return io.TextIOWrapper(io.BufferedReader(whole), encoding_of(head), errors)


def with_newlines(text: str) -> str:
    """Return the text with every kind of line ending as a newline."""
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def tokens(line: str) -> list[str]:
    """Return what stands between the separators."""
    return line.translate(_TO_SPACES).split()


def tokens_before_comment(line: str) -> list[str]:
    """Return the tokens up to the first #, in lower case."""
    return tokens(line.partition("#")[0].lower())


def spreadsheet_error(line: str) -> str | None:
    """Return the mark, such as #DIV/0!, that would pass for the start of this line's comment."""
    start = line.find("#")
    found = _SPREADSHEET_ERROR.match(line, start) if start >= 0 else None
    return found[0] if found else None


def hex_share(sample: bytes) -> float:
    """Return what share of the bytes could be hex text. Zeros count neither way: they may be damage, or UTF-16."""
    unmarked = sample.removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe")
    counted = unmarked.replace(b"\0", b"")
    if not counted:
        return 0.0
    not_hex = counted.translate(None, HEX_TEXT)
    return 1 - len(not_hex) / len(counted)


# The lines of a text as they arrive, for inputs that stay open: a terminal, or a pipe from a program that waits.


# More than any buffer between here and the system, so that no bytes wait there, where `Pace` would not see them.
_READ_SIZE = 1 << 18


class Pace:
    """This tells the reader of an input when that has run dry, and its caller when the reader would wait.

    Without a descriptor the input never counts as dry.
    """

    def __init__(self, descriptor: int | None = None) -> None:
        self.has_next = True  # kept by the reader: it can give its next part without waiting for the input
        self._descriptor = descriptor

    def is_ready(self) -> bool:
        return self.has_next or self._descriptor is None

    def is_dry(self) -> bool:
        """Return whether a read would wait."""
        return self._descriptor is not None and system.read_would_wait(self._descriptor)


def peek_lines(stream: Readable, size: int, pace: Pace) -> tuple[bytes, Joined]:
    """Do as `streams.peek`, but stop short of `size` bytes if they hold a line and the input has run dry."""
    head = b""
    buffer = memoryview(bytearray(_READ_SIZE))
    while len(head) < size and not (pace.is_dry() and (b"\n" in head or b"\r" in head)):
        count = stream.readinto(buffer)
        if not count:
            # A stream that has ended is not asked again, since a terminal would wait for more.
            return head, Joined(iter([head]))
        head += buffer[:count]
    return head, Joined(iter([head]), stream)


def line_groups(stream: Readable, longest: int, pace: Pace) -> Iterator[list[str]]:
    """Yield after each read the lines that it completes, without their ends.

    A line of `longest` characters or more is for the caller to refuse. It may be cut short, and then nothing follows.
    """
    head, stream = peek_lines(stream, ENCODING_SAMPLE, pace)
    decoder = codecs.getincrementaldecoder(encoding_of(head[:ENCODING_SAMPLE]))("replace")
    buffer = memoryview(bytearray(_READ_SIZE))
    unfinished = ""
    is_after_return = False  # a CR ends its line at once, and the LF that may follow belongs to it
    while count := stream.readinto(buffer):
        decoded = decoder.decode(bytes(buffer[:count]))
        fresh = decoded.removeprefix("\n") if is_after_return else decoded
        if decoded:
            is_after_return = decoded.endswith("\r")
        *lines, unfinished = (unfinished + with_newlines(fresh)).split("\n")
        if len(unfinished) >= longest:
            yield [*lines, unfinished]
            return
        yield lines
    yield [unfinished + decoder.decode(b"", final=True)]


# Recognising what xxd, hexdump and od write by default: lines of an offset, some numbers and perhaps their text.
#
# An offset would pass for data, so such a dump is refused, with a command that turns it back into bytes.


# An offset has more digits than any symbol, which tells these lines from bare words.
_XXD = re.compile(r"[0-9a-f]{7,16}:(?: (?:[0-9a-f]{2})+)+  .+", re.IGNORECASE)
_OTHER = re.compile(r"(?P<offset>[0-9a-f]{6,16})(?P<numbers>(?: +[0-9a-f]{2,6})+)(?: +[|>].*)? *", re.IGNORECASE)
_OFFSET = re.compile(r"[0-9a-f]{6,16}\b", re.IGNORECASE)

_OCTAL_OFFSET_WIDTH = 7  # od's; the hex offsets of plain hexdump have as many digits
# By the digits in a number: how many bytes it holds, and the function that reads it in Perl.
_NUMBERS = {2: (1, "hex"), 3: (1, "oct"), 4: (2, "hex"), 6: (2, "oct")}

# hexdump and od have no way back of their own. A * stands for repeats of the line before it, the last offset is the
# length, and a number of two bytes has its low byte first.
_PERL = (
    "perl -ne 's/[#|>].*//; ($o,@n)=/\\w+/g or next; $s//={offset} $o; $e={offset}($o)-$s; "
    "$d.=substr $d,-{step} while length $d<$e; $d.=pack q({unit}*),map {number},@n; END{{print substr $d,0,$e}}'"
)
_ONLY_ASCII = r"tr -cd '\n -~'"


def cure_for_dump(head: bytes, first_step: str = "") -> str | None:
    """Return the error message for an input that starts like the output of xxd, hexdump or od, or else None.

    `first_step` is what else the user must do. The message ends with a command, so nothing can be added to it.
    """
    head = head[:ENCODING_SAMPLE]
    lines = with_newlines(head.decode(encoding_of(head), "replace")).split("\n")
    lines = [line.lstrip() for line in lines if line.strip() and not line.startswith("#")]
    if not lines:
        return None
    command = "xxd -r" if _XXD.fullmatch(lines[0]) else _perl_command(lines)
    if command is None:
        return None
    if not head.isascii() or b"\0" in head:
        command = f"{_ONLY_ASCII} | {command}"
    steps = f"{first_step}, and get" if first_step else "get"
    return f"this is a dump with offsets, from xxd, hexdump or od; {steps} its bytes by piping it through: {command}"


def _perl_command(lines: list[str]) -> str | None:
    first = _OTHER.fullmatch(lines[0])
    if first is None:
        return None
    numbers = first["numbers"].split()
    width = len(numbers[0])
    if width not in _NUMBERS or width >= len(first["offset"]) or any(len(number) != width for number in numbers):
        return None
    size, number = _NUMBERS[width]
    step = size * len(numbers)
    is_plain_hexdump = width == 4
    seems_octal = len(first["offset"]) == _OCTAL_OFFSET_WIDTH and not is_plain_hexdump
    offset = _offset_function(lines, step) or ("oct" if seems_octal else "hex")
    return _PERL.format(offset=offset, step=step, unit="C" if size == 1 else "v", number=number)


def _offset_function(lines: list[str], step: int) -> str | None:
    """Return the base in which two neighbouring offsets are a line apart, as Perl names it."""
    for before, after in pairwise(map(_OFFSET.match, lines)):
        if before and after:
            if int(after[0], 16) - int(before[0], 16) == step:
                return "hex"
            if set(before[0] + after[0]) <= set("01234567") and int(after[0], 8) - int(before[0], 8) == step:
                return "oct"
    return None
