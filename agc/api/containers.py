"""Bytes to a container and back, in memory."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from agc.api.arguments import as_bytes, container_code
from agc.api.codes import Code
from agc.formats.container import reader, writer
from agc.formats.container.opening import NotAContainer
from agc.io.streams import Joined
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from agc.formats.container.reader import Account

# The error for a container that is past repair.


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


def encode(data: ReadableBuffer, code: str | Code | None = None, overhead: float | None = None) -> bytes:
    """A container that holds the data and survives damage. It is the one that `agc encode` writes.

    data      Bytes, or anything like them: a bytearray, a memoryview or an array.
    code      A name or an `agc.Code`. The default adds about 15%, and repairs 3% of bytes
              changed at random.
    overhead  In place of a code, the share that the container may add, from 0.02 to 3.

    Returns the container. Raises AgcError if the data is not bytes, if no code has the name,
    if the overhead is out of range, or if both a code and an overhead are given.

    >>> len(agc.encode(bytes(1_000_000), overhead=0.3)) <= 1_300_000
    True
    """
    stream = _stream_of(data, cure="use text.encode() for a string, and agc.open for a file")
    container = io.BytesIO()
    for frame in writer.encode(stream, container_code(code, overhead)):
        container.write(frame.data)
    return container.getvalue()


def decode(blob: ReadableBuffer) -> bytes:
    """The data in a container, repaired if need be.

    blob  The container's bytes, in its binary or its hex form. It names its own code.

    Returns the data, which a digest has confirmed. Raises `agc.DataLost`, with what could be
    saved, if the container is past repair. Raises AgcError if the blob is no container.

    >>> damaged = bytearray(agc.encode(b"some data"))
    >>> damaged[100:130] = bytes(30)
    >>> agc.decode(damaged)
    b'some data'
    """
    stream = _stream_of(blob, cure="use text.encode() for hex text, and agc.open for a file")
    original = io.BytesIO()

    def write(offset: int, data: Bytes) -> None:
        original.seek(offset)
        original.write(data.data)

    try:
        account = reader.decode(stream, write)
    except NotAContainer:
        raise not_a_container() from None
    if not account.ok:
        raise data_lost(account, original.getvalue().ljust(account.size, b"\0"), "what was saved is in .partial")
    return original.getvalue()


def not_a_container() -> NotAContainer:
    """The reader's own cure is a flag of the command line."""
    return NotAContainer("not an agc container, or too damaged to show a header; for bare words use agc.code")


def _stream_of(data: ReadableBuffer, cure: str) -> Joined:
    return Joined(iter([np.frombuffer(as_bytes(data, cure), np.uint8)]))
