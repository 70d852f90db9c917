"""Names, errors, counts and sizes as they are written in messages."""

from __future__ import annotations

import errno
import os
from collections.abc import Sequence

from agc.support.layout import counted as counted
from agc.support.shell import for_shell as for_shell

_NO_SPACE = (errno.EFBIG, errno.ENOSPC, errno.EDQUOT)
_CURES = {
    FileNotFoundError: "check the name",
    PermissionError: "check its permissions",
    IsADirectoryError: "name a file, or add -r",
}
_ROUNDS_TO_A_THOUSAND = 999.5  # when shown with three digits
_MOST_RANGES = 8  # so that a message stays short; the report has them all


def plain(text: str) -> str:
    """On one line, with invalid bytes and control characters written out. A file's name may hold either."""
    readable = text.encode("utf-8", "surrogateescape").decode("utf-8", "backslashreplace")
    return "".join(map(_printable, readable))


def _printable(character: str) -> str:
    return character if character.isprintable() else character.encode("unicode_escape").decode()


def cause_and_cure(error: Exception) -> str:
    """An AgcError's message, or a line of the same form for an error of the operating system."""
    if not isinstance(error, OSError):
        return str(error)
    cause = error.strerror or str(error)
    cause = cause[:1].lower() + cause[1:]
    if isinstance(error.filename, str | bytes):
        cause = f"{os.fsdecode(error.filename)}: {cause}"
    return f"{cause}; {getattr(error, 'cure', None) or _cure(error)}"


def _cure(error: OSError) -> str:
    if error.errno in _NO_SPACE:
        return "free some space"
    if error.errno == errno.EEXIST:
        return "move it away"
    if error.errno == errno.ENAMETOOLONG:
        return "choose a shorter name"
    return _CURES.get(type(error), "check the path and the device")


def size_text(size: float) -> str:
    """A number of bytes to three digits, such as "1.25 MB"."""
    for unit in ("B", "kB", "MB", "GB"):
        if size < _ROUNDS_TO_A_THOUSAND:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:.3g} TB"


def margin_text(margin: float) -> str:
    return f"{int(100 * margin)}% of the margin is left"


def ranges_text(ranges: Sequence[tuple[int, int | None]], most: int = _MOST_RANGES) -> str:
    """The first of these ranges [start, end), each with its last byte in place of its end."""
    parts = [f"{start}-end" if end is None else f"{start}-{end - 1}" for start, end in ranges[:most]]
    if len(ranges) > most:
        parts.append(f"and {counted(len(ranges) - most, 'more range')} (--report lists all)")
    return ", ".join(parts)


def unreadable_text(size: int) -> str:
    return f"{size_text(size)} of the input was unreadable"
