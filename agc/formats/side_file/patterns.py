"""The patterns that leave names out of a set. See "Patterns" in docs/side-file-format.md.

A pattern is matched part by part, so no wildcard reaches across a slash. Otherwise `p*` would leave out all of photos/.
"""

from __future__ import annotations

import fnmatch
import os
import re
from collections.abc import Sequence

from agc.support.errors import AgcError

# Patterns come from a side file too, and each may be tried on every name.
MOST_PATTERNS = 1024
LONGEST_PATTERN = 1024  # bytes
MOST_BYTES = 32768  # of all together


def require_usable(patterns: Sequence[str]) -> None:
    if any("\0" in pattern for pattern in patterns):
        raise AgcError("a pattern to exclude holds a NUL, which no name does; leave it out")
    try:
        is_too_much = not are_within_limits(patterns)
    except UnicodeEncodeError:
        raise AgcError("a pattern to exclude holds a character that no name can; leave it out") from None
    if is_too_much:
        raise AgcError(
            f"a side file holds at most {MOST_PATTERNS} patterns to exclude, of {LONGEST_PATTERN} bytes each and "
            f"{MOST_BYTES} in all; use wildcards, or name what is to be protected"
        )


def are_within_limits(patterns: Sequence[str]) -> bool:
    sizes = [len(os.fsencode(pattern)) for pattern in patterns]
    return len(sizes) <= MOST_PATTERNS and max(sizes, default=0) <= LONGEST_PATTERN and sum(sizes) <= MOST_BYTES


class Pattern:
    def __init__(self, text: str) -> None:
        self._is_anchored = text.startswith("/")
        self._is_for_folders = text.endswith("/")
        self._parts = [re.compile(fnmatch.translate(part)) for part in text.split("/") if part not in ("", os.curdir)]

    def matches(self, parts: list[str], is_folder: bool) -> bool:
        """`parts` are those of a name."""
        count = len(self._parts)
        if not 0 < count <= len(parts) or not self._parts[-1].match(parts[-1]):
            return False
        if (self._is_anchored and count < len(parts)) or (self._is_for_folders and not is_folder):
            return False
        return all(own.match(part) for own, part in zip(self._parts, parts[-count:]))
