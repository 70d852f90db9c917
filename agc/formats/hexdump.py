"""Bytes as hex text. On reading, what is illegible becomes damaged bytes and never an error."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, TextIO

from agc.formats import text
from agc.formats.streams import Joined, Readable, peek

_LINE = 32  # bytes
_CHUNK = 1 << 20
_ILLEGIBLE = re.compile("[^0-9a-fA-F]")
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


def _from_line(line: str, usual: int) -> str:
    """One line's digits, so that a digit too few or too many does not shift all the rest by half a byte."""
    if len(line) != usual:
        line = line.strip().lstrip("\ufeff")
    if usual and (len(line) + 1) % (usual + 1) == 0:  # whole lines, even if their line ends are illegible
        return "".join(line[start : start + usual] for start in range(0, len(line), usual + 1))
    return line + "0" if len(line) % 2 and usual % 2 == 0 else line


def _from_hex(reader: TextIO) -> Iterator[bytes]:
    usual, is_separated, half = -1, False, ""
    for chunk in _chunks(reader):
        if usual < 0:
            lines = [line for line in map(str.strip, chunk.split("\n")) if line] or [""]
            usual = Counter(map(len, lines)).most_common(1)[0][0]
            is_separated = 2 * sum(text.tokens(line) != [line] or line[:2] in ("0x", "0X") for line in lines) > len(
                lines
            )
            if len(lines) == 1 and usual > 256:  # one long run may hold a stray separator
                is_separated = len(text.tokens(lines[0])) > usual // 64
        if is_separated:
            digits = half + _from_tokens(chunk)
        else:
            digits = half + "".join(
                line if len(line) == usual else _from_line(line, usual) for line in chunk.split("\n")
            )
        digits, half = digits[: len(digits) & -2], digits[len(digits) & -2 :]
        yield bytes.fromhex(_ILLEGIBLE.sub("0", digits))
