"""Bytes as hex text. On reading, what is illegible becomes damaged bytes and never an error."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TextIO

from agc.formats import text
from agc.formats.streams import Joined, Readable, peek

_LINE = 32  # bytes
_CHUNK = 1 << 20
_ILLEGIBLE = re.compile("[^0-9a-fA-F]")
_WRAPPING = re.compile(r"""\A\s*[\[({"']*(0[xX])?|[\])}"';\s]{1,8}\Z""")
_COMMENT = re.compile(r"(?:^| )# .*|^#$", re.MULTILINE)


def to_hex(pieces: Iterable[Any]) -> Iterator[bytes]:
    rest = b""
    for piece in pieces:
        for start in range(0, len(piece), _CHUNK):
            data = rest + bytes(piece[start : start + _CHUNK])
            whole = len(data) - len(data) % _LINE
            if whole:
                yield data[:whole].hex("\n", -_LINE).encode() + b"\n"
            rest = data[whole:]
    if rest:
        yield rest.hex().encode() + b"\n"


def unwrapped(stream: Readable) -> tuple[Readable, bool]:
    """The bytes of a stream that may be hex text, and whether it is. Random bytes are one eighth hex."""
    head, whole = peek(stream, 4 << 20)
    if text.hex_share(head[:: 1 + len(head) // 65536 * 2]) < 0.5:
        return whole, False
    return Joined(_from_hex(text.open_text(whole))), True


def _chunks(reader: TextIO) -> Iterator[str]:
    """Cut after a line, or else after a separator, or else between two bytes."""
    rest = ""
    while chunk := reader.read(_CHUNK):
        chunk = rest + chunk
        cut = chunk.rfind("\n") + 1 or max(map(chunk.rfind, " \t,;")) + 1 or len(chunk) & -2
        yield _COMMENT.sub("", chunk[:cut]) if "#" in chunk else chunk[:cut]
        rest = chunk[cut:]
    yield _COMMENT.sub("", rest)


def _from_tokens(chunk: str) -> str:
    parts = (token.lower().removeprefix("0x") for token in text.tokens(chunk))
    return "".join(part if len(part) % 2 == 0 else "0" + part for part in parts)


def _from_line(line: str, usual: int, is_last: bool) -> str:
    """One line's digits, so that a digit too few or too many does not shift all the rest by half a byte."""
    line = line.strip().lstrip("\ufeff")
    if (len(line) + 1) % (usual + 1) == 0:  # whole lines, even if their line ends are illegible
        return "".join(line[start : start + usual] for start in range(0, len(line), usual + 1))
    if line and len(line) <= usual + 3 and not is_last:
        return line[:usual].zfill(usual)
    return "0" + line if len(line) % 2 and usual % 2 == 0 else line


def _from_lines(usual: int, chunk: str) -> str:
    lines: list[str] = []
    for line in chunk.rstrip().split("\n"):
        if lines and line and lines[-1] and len(lines[-1]) + 1 + len(line) == usual:  # a digit became a line end
            line = f"{lines.pop()}0{line}"
        lines.append(line)
    digits = (line if len(line) == usual else _from_line(line, usual, False) for line in lines[:-1])
    return "".join(digits) + _from_line(lines[-1], usual, True)


def _from_run(chunk: str) -> str:
    return _WRAPPING.sub("", chunk)


def _style(sample: str) -> Callable[[str], str]:
    """How to get the digits of this text. In unbroken digits, a separator can only be an illegible one."""
    lines = [line for line in map(str.strip, sample.split("\n")) if line] or [""]
    if len(lines) == 1 and len(text.tokens(lines[0])) <= len(lines[0]) // 64:
        return _from_run
    if 2 * sum(text.tokens(line) != [line] or line[:2] in ("0x", "0X") for line in lines) > len(lines):
        return _from_tokens
    usual = Counter(map(len, lines)).most_common(1)[0][0]
    return _from_tokens if usual <= 2 else partial(_from_lines, usual)


def _from_hex(reader: TextIO) -> Iterator[bytes]:
    digits_of, half = None, ""
    for chunk in filter(str.strip, _chunks(reader)):
        digits_of = digits_of or _style(chunk)
        digits = half + digits_of(chunk)
        digits, half = digits[: len(digits) & -2], digits[len(digits) & -2 :]
        yield bytes.fromhex(_ILLEGIBLE.sub("0", digits))
