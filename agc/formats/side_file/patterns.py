"""The patterns that leave names out of a set. See "Patterns" in docs/side-file-format.md.

A pattern is matched part by part, so no wildcard reaches across a slash. Otherwise `p*` would leave out all of photos/.
"""

from __future__ import annotations

import fnmatch
import glob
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


class Matches:
    """The names in a set that any of these patterns match, and all that lies in the folders that they match."""

    def __init__(self, texts: Sequence[str], roots: Sequence[str]) -> None:
        self._patterns = [Pattern(text) for text in texts]
        # As with --exclude, wildcards pass over the folder that is the whole set. Only its very name matches it.
        top = roots[0] if len(roots) == 1 else ""
        is_top_named = any(os.path.normpath(text).strip("/") == top for text in texts)
        self._least_depth = top.count("/") + 2 if top and not is_top_named else 1

    def has(self, name: str, is_folder: bool = False) -> bool:
        parts = name.split("/")
        least_depth = self._least_depth if is_folder else min(self._least_depth, len(parts))
        return any(
            pattern.matches(parts[:depth], is_folder or depth < len(parts))
            for depth in range(least_depth, len(parts) + 1)
            for pattern in self._patterns
        )


def pattern_for(name: str) -> str:
    """Return the pattern that matches just this name."""
    return "/" + glob.escape(name)
