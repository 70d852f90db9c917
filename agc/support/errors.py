"""This module has the errors and the warning that users see, and helps to raise them."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable

# How alike, from 0 to 1, a name must be to pass for a misspelling. Short names differ by a large share of letters.
_LEAST_LIKENESS = 0.5


class AgcError(ValueError):
    """The input is not what it should be. The message is one line: the cause, then the cure.

    >>> import agc
    >>> try:
    ...     agc.code("rs:n=7,k=9")
    ... except agc.AgcError as error:
    ...     print(error)
    k=9 is out of range for rs; use 1 to 6
    """


class AgcWarning(UserWarning):
    """The input is valid, but probably not what was meant. The message is one line.

    >>> import warnings
    >>> import agc
    >>> with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
    ...     code = agc.Code("goppa:m=4,g=z3+z+1")
    >>> print(caught[0].message)
    in g=, z3 is read as z*3, and not as a power; you probably mean goppa:m=4,g=z^3+z+1
    """


def warn(message: str) -> None:
    """Issue an AgcWarning, on behalf of the line outside agc that made the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "agc":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AgcWarning, stacklevel=level)


class KernelError(RuntimeError):
    """Compiled code cannot run on this machine, or computes wrongly. The message is one line: the cause, then the cure.

    It is no `AgcError`, since no other input would fare better.

    >>> issubclass(agc.KernelError, agc.AgcError)
    False
    """


def unknown(kind: str, given: str, choices: Iterable[str]) -> AgcError:
    """Return the error for a misspelt name, with the nearest valid one. `kind` says what was being named."""
    from difflib import get_close_matches

    names = list(choices)
    nearest = get_close_matches(given, names, n=1, cutoff=_LEAST_LIKENESS)
    cure = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}"
    return AgcError(f"unknown {kind} '{given}'; {cure}")
