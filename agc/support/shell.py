"""This module spells the commands that messages suggest, ready to be pasted, and reads those typed on Windows."""

from __future__ import annotations

import glob
import os
import re
import shlex
from collections.abc import Sequence

from agc.io.system import IS_WINDOWS

_PATTERN_OPTIONS = ("--exclude", "--only", "--accept")
_SAFE_IN_QUOTES = set(range(ord(" "), ord("~") + 1)) - set(b"'\\")  # of a shell's $'...'


def for_shell(path: str) -> str:
    """Return the path as it must be typed in a command."""
    if path.startswith("-"):
        path = os.path.join(os.curdir, path)
    if IS_WINDOWS:  # both of its shells take double quotes, before which a backslash must be doubled
        return path if re.fullmatch(r"[\w./\\:-]+", path) else '"' + re.sub(r"(\\+)\Z", r"\1\1", path) + '"'
    if path.isprintable():
        return shlex.quote(path)
    spelt = (chr(byte) if byte in _SAFE_IN_QUOTES else f"\\x{byte:02x}" for byte in os.fsencode(path))
    return f"$'{''.join(spelt)}'"


def as_from_a_shell(words: Sequence[str]) -> list[str]:
    """Return the arguments with their wildcards filled in, which the shells of Windows leave to each program.

    The patterns of agc's own options stay patterns, and get slashes in place of backslashes.
    """
    result = []
    for before, word in zip(["", *words], words):
        if before in _PATTERN_OPTIONS or word.partition("=")[0] in _PATTERN_OPTIONS:
            result.append(word.replace("\\", "/"))
        elif word.startswith("-") or not {"*", "?"} & set(word):
            result.append(word)
        else:
            result += sorted(glob.glob(word.replace("[", "[[]"))) or [word]
    return result


def suggested(command: str, side_file: str, base: str | None, **patterns: Sequence[str]) -> str:
    """Return a command on a set. Each keyword is an option that is given once for each of its patterns."""
    words = ["agc", command, for_shell(side_file)]
    if base is not None:
        words += ["--base", for_shell(base)]
    words += [f"--{option} {for_shell(pattern)}" for option, each in patterns.items() for pattern in each]
    return " ".join(words)
