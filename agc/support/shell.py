"""This module spells the commands that messages suggest, ready to be pasted."""

from __future__ import annotations

import os
import shlex
from collections.abc import Sequence

_SAFE_IN_QUOTES = set(range(ord(" "), ord("~") + 1)) - set(b"'\\")  # of a shell's $'...'


def for_shell(path: str) -> str:
    """Return the path as it must be typed in a command."""
    if path.startswith("-"):
        path = os.path.join(os.curdir, path)
    if path.isprintable():
        return shlex.quote(path)
    spelt = (chr(byte) if byte in _SAFE_IN_QUOTES else f"\\x{byte:02x}" for byte in os.fsencode(path))
    return f"$'{''.join(spelt)}'"


def suggested(command: str, side_file: str, base: str | None, **patterns: Sequence[str]) -> str:
    """Return a command on a set. Each keyword is an option that is given once for each of its patterns."""
    words = ["agc", command, for_shell(side_file)]
    if base is not None:
        words += ["--base", for_shell(base)]
    words += [f"--{option} {for_shell(pattern)}" for option, each in patterns.items() for pattern in each]
    return " ".join(words)
