"""The one error that users see, and help in wording it."""

from collections.abc import Iterable


class AgcError(ValueError):
    """Input that is not what it should be. The message is one line: the cause, then the cure."""


def unknown(kind: str, given: str, choices: Iterable[str]) -> AgcError:
    """The error for a misspelt name, with the nearest valid one."""
    from difflib import get_close_matches

    names = list(choices)
    nearest = get_close_matches(given, names, n=1, cutoff=0.5)
    cure = f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(names)}"
    return AgcError(f"unknown {kind} '{given}'; {cure}")
