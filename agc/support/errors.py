"""The one error that users see, and help in wording it."""

from __future__ import annotations

from collections.abc import Iterable

# How alike, from 0 to 1, a name must be to pass for a misspelling. Short names differ by a large share of letters.
_LEAST_LIKENESS = 0.5


class AgcError(ValueError):
    """Input that is not what it should be. The message is one line: the cause, then the cure.

    >>> import agc
    >>> try:
    ...     agc.code("rs:n=7,k=9")
    ... except agc.AgcError as error:
    ...     print(error)
    k=9 is out of range for rs; use 1 to 6
    """


def unknown(kind: str, given: str, choices: Iterable[str]) -> AgcError:
    """The error for a misspelt name, with the nearest valid one. `kind` says what was being named."""
    from difflib import get_close_matches

    names = list(choices)
    nearest = get_close_matches(given, names, n=1, cutoff=_LEAST_LIKENESS)
    cure = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}"
    return AgcError(f"unknown {kind} '{given}'; {cure}")
