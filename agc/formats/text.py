"""Text as people save it: any Unicode encoding, any line ending, any separator."""

import codecs
import io

from agc.formats.streams import Readable, peek

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
SEPARATORS = ",;:|[](){}\"'\ufeff\u200b\x1a"
_TO_SPACES = str.maketrans(SEPARATORS, " " * len(SEPARATORS))
_HEX_TEXT = f"0123456789abcdefABCDEFxX? \t\r\n{SEPARATORS}".encode("ascii", "ignore")


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = (2 * head[start::2].count(0) > len(head) // 2 for start in (0, 1))
    return "utf-8-sig" if even == odd else "utf-16-be" if even else "utf-16-le"


def open_text(stream: Readable, errors: str = "replace") -> io.TextIOWrapper:
    head, whole = peek(stream, 4096)
    return io.TextIOWrapper(io.BufferedReader(whole), _encoding(head), errors)


def tokens(line: str) -> list[str]:
    return line.translate(_TO_SPACES).split()


def hex_share(sample: bytes) -> float:
    """What part of the bytes could be hex text. Zeros count neither way: they may be damage, or UTF-16."""
    present = sample.removeprefix(codecs.BOM_UTF8).lstrip(b"\xff\xfe").replace(b"\0", b"")
    return 1 - len(present.translate(None, _HEX_TEXT)) / len(present) if present else 0.0
