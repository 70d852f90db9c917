"""The list of --files-from: text with a path on each line, or paths with NULs between them."""

from __future__ import annotations

import codecs
import os

from agc.io.pipes import open_source
from agc.io.streams import Joined, blocks
from agc.io.text import open_text
from agc.support.errors import AgcError

_LONGEST_LIST = 1 << 30  # bytes; this holds millions of names
_BLOCK_SIZE = 1 << 20
_WIDE_TEXT_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)  # the first starts UTF-32's too
# Split at its NULs, UTF-16 falls into single characters. These are common in a list, and nobody means them as paths.
_SIGNS_OF_WIDE_TEXT = {"\n", "/"}


def paths_listed_in(list_path: str) -> list[str]:
    content = _content_of(list_path)
    lines = _as_lines(content)
    if b"\0" not in content or content.startswith(_WIDE_TEXT_MARKS):
        if lines is None:
            raise AgcError(f"{list_path} is damaged text; save it again, with one path on each line")
        return lines
    names = [os.fsdecode(name) for name in content.split(b"\0") if name]
    return lines if lines and _is_meant_as_text(lines, names) else names


def _content_of(list_path: str) -> bytes:
    content = bytearray()
    with open_source(list_path) as source:
        for block in blocks(source, _BLOCK_SIZE):
            content += block.data
            if len(content) > _LONGEST_LIST:
                raise AgcError(f"{list_path} is too long for a list of files; check the name, or split the list")
    return bytes(content)


def _as_lines(content: bytes) -> list[str] | None:
    """The path on each line, or None if this is no text. A line of nothing but NULs is padding."""
    try:
        text = open_text(Joined(iter([content])), "surrogateescape").read()
    except UnicodeError:
        return None
    lines = [line for line in text.split("\n") if line.replace("\0", "").strip()]
    if any("\0" in line for line in lines):
        return None
    return [_path_on(line) for line in lines]


def _path_on(line: str) -> str:
    """The line as it stands if there is such a file, or else without the spaces and quotes around it."""
    return line if os.path.lexists(line) else line.strip().strip('"')


def _is_meant_as_text(lines: list[str], names: list[str]) -> bool:
    """Some lists can be read both ways: a, NUL, b, NUL is also "ab" in UTF-16. Then the files that exist decide."""
    if _SIGNS_OF_WIDE_TEXT.intersection(names):
        return True
    if all(map(os.path.lexists, names)) or any(map(os.path.isfile, names)):
        return False
    return any(map(os.path.lexists, lines))
