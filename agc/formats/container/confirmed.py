"""A container's data in order, for a caller who cannot take back what it has been given.

A digest shows that a frame is whole, but it may still be a frame of an older version of the original. That shows in
the chain of the next header, so each frame waits for the next.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Generator

from agc.formats.container.account import Account
from agc.formats.container.header import Header
from agc.formats.container.reader import Reading
from agc.formats.streams import Readable
from agc.support.arrays import Bytes

# Frames that may wait. The right data may stand under an older version's header, until a later one vouches for it.
_MOST_WAITING = 3


def confirmed_data(stream: Readable) -> Generator[Bytes, None, Account]:
    """The original, in pieces, up to its first byte that is in doubt. Returns the account of the whole container.

    That account is ok only if all of the original was yielded. Raises AgcError if the input is no container.
    """
    reading = Reading(stream)
    account = reading.account
    waiting: deque[tuple[int, Bytes]] = deque()  # the offset and the data of each frame
    as_read: Header | None = None  # the latest header, with the chain of the data that was really read
    reached = 0  # where the data that was yielded or is waiting ends
    has_stopped = False
    for header, result in reading.frames():
        if has_stopped or header.offset != reached or result.data is None:
            has_stopped = True
            continue  # so that the account is complete
        as_read = header.after(as_read)
        if as_read == header:
            while waiting:
                yield waiting.popleft()[1]
        good_length = min((start for start, end in result.lost), default=header.length)
        waiting.append((header.offset, result.data[:good_length]))
        reached += good_length
        has_stopped = not account.ok or len(waiting) > _MOST_WAITING

    if account.ok and reached < account.size:
        account.problems.append("the headers of two versions are mixed, which only agc decode can sort out")
        account.lose(reached, account.size)
    first_lost = min((start for start, end in account.lost), default=reached)
    for offset, data in waiting:
        yield data[: max(first_lost - offset, 0)]
    return account
