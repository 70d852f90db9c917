"""This module has the exit statuses, and the message for an unexpected exception."""

from __future__ import annotations

from collections.abc import Iterable

from agc.support.switches import DEBUG, is_on

OK = 0  # done, and any damage was repaired
LOST = 1  # some data could not be recovered
BAD_INPUT = 2  # wrong usage, bad input, or a file that could not be read or written
REPAIRABLE = 3  # verify found damage that can be repaired
EDITED = 4  # nothing else is wrong, but edited files were left alone

# A shell reports a death by a signal as 128 plus the signal's number.
INTERRUPTED = 130
PIPE_CLOSED = 141

_BEST_TO_WORST = (OK, EDITED, REPAIRABLE, LOST, BAD_INPUT)


def worst(statuses: Iterable[int]) -> int:
    return max(statuses, key=_BEST_TO_WORST.index)


# Exceptions that nothing expects. They are bugs, in agc or in a plugin.


def wants_traceback() -> bool:
    return is_on(DEBUG)


def describe(error: BaseException) -> str:
    cause = f"{type(error).__name__}: {error}".partition("\n")[0].removesuffix(": ")
    return f"internal error ({cause}); please report it, with the traceback that {DEBUG}=1 shows"
