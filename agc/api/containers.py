"""Bytes to a container and back, in memory."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

import numpy as np

from agc.api.arguments import as_bytes, container_code
from agc.api.codes import Code
from agc.api.loss import data_lost
from agc.formats.container import reader, writer
from agc.formats.container.opening import NotAContainer
from agc.formats.streams import Joined
from agc.support.arrays import Bytes

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer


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
