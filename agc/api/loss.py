"""The error for a container that is past repair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.formats.container.account import Account

_MOST_RANGES = 4  # so that the message stays short


class DataLost(AgcError):
    """A container is past repair. It is an `agc.AgcError`, and can be pickled.

    partial  From `agc.decode`, all that could be saved, each byte at its own offset. From a file
             of `agc.open` it is empty, since the file hands out what it can as it goes.
    lost     The ranges (start, end) of the original that are wrong or missing, without `end`
             itself. An end of None means that the rest is missing, and its length unknown.
             The list is empty if the doubt has another cause, such as a second container.

    >>> blob = agc.encode(b"0123456789" * 10_000)
    >>> try:
    ...     agc.decode(blob[:50_000])
    ... except agc.DataLost as error:
    ...     print(error.lost, error.partial[:4])
    [(48944, 100000)] b'0123'
    """

    def __init__(self, message: str, partial: bytes = b"", lost: Sequence[tuple[int, int | None]] = ()) -> None:
        # Only the message goes into `args`, so that a log of the error does not hold the data.
        super().__init__(message)
        self.partial = partial
        self.lost = list(lost)


def data_lost(account: Account, partial: bytes, cure: str) -> DataLost:
    """The error for an account that is not ok."""
    causes = account.problems[:1]
    if account.lost:
        ranges = [f"{start}-{'end' if end is None else end - 1}" for start, end in account.lost[:_MOST_RANGES]]
        if len(account.lost) > _MOST_RANGES:
            ranges.append(f"and {len(account.lost) - _MOST_RANGES} more ranges")
        causes.append(f"past repair: lost bytes {', '.join(ranges)}")
    return DataLost("; ".join([*causes, cure]), partial, account.lost)
