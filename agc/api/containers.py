"""Bytes to a container and back: `agc.encode` and `agc.decode`, and the work of the commands of those names."""

from __future__ import annotations

import io
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from agc.api.arguments import ErasureMapLike, as_count, as_erasure_map, as_name, container_code, joined, source_of_bytes
from agc.api.codes import Code
from agc.formats.container import writer
from agc.formats.container.hex import to_hex
from agc.formats.container.opening import NotAContainer
from agc.io.bad_sectors import ErasureMap, as_disk
from agc.io.pipes import Source
from agc.io.streams import Piece
from agc.support.arrays import Bytes
from agc.support.errors import AgcError, warn
from agc.support.progress import Progress

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

    from agc.codes import base
    from agc.formats.container.reader import Account, WriteAt

_MOST_RANGES = 4  # so that a message stays short


def encode(
    data: ReadableBuffer,
    code: str | Code | None = None,
    overhead: float | None = None,
    *,
    encoder: str = "systematic",
    burst: int | None = None,
    hex: bool = False,
    progress: Progress | None = None,
) -> bytes:
    """Return a container that holds the data and survives damage. It is the one that `agc encode` writes.

    data      Bytes, or anything like them: a bytearray, a memoryview or an array.
    code      A name or an `agc.Code`. The default adds about 15%, and repairs 3% of bytes
              changed at random.
    overhead  In place of a code, the share that the container may add, from 0.02 to 3.
    encoder   As in `agc.Code.encode`.
    burst     How many bytes in a row the container is to survive the loss of. If it is too
              small for that, an AgcWarning says so.
    hex       Whether to spell the container as lines of hex digits, which are still bytes.
    progress  A function that is called with a phase, the bytes read, and their total.

    Raises AgcError if the data is not bytes, if no code has the name, if the overhead or the
    burst is out of range, or if both a code and an overhead are given.

    >>> len(agc.encode(bytes(1_000_000), overhead=0.3)) <= 1_300_000
    True
    """
    source = source_of_bytes(data, "use text.encode() for a string, and agc.open for a file", progress, "encoding")
    engine = container_code(code, overhead)
    container = joined(encode_source(source, engine, as_name("encoder", encoder), as_count("burst", burst), hex))
    if burst and burst > (outlasted := longest_burst(engine, len(container), hex)):
        warn(f"the container is too small for that burst, and outlasts only about {outlasted} bytes")
    return container


def decode(
    blob: ReadableBuffer,
    *,
    decoder: str = "auto",
    radius: int | None = None,
    erasure_map: ErasureMapLike | None = None,
    progress: Progress | None = None,
) -> bytes:
    """Return the data in a container, repaired if need be and confirmed by a digest.

    blob             The container's bytes, in its binary or its hex form. It names its own code.
    decoder, radius  As in `agc.Code.decode`.
    erasure_map      The bytes that are known to be bad, as ranges (start, end) or the path of a map.
    progress         As in `agc.encode`.

    Raises `agc.DataLost`, with what could be saved, if the container is past repair. Raises
    AgcError if the blob is no container.

    >>> damaged = bytearray(agc.encode(b"some data"))
    >>> damaged[100:130] = bytes(30)
    >>> agc.decode(damaged)
    b'some data'
    """
    source = source_of_bytes(blob, "use text.encode() for hex text, and agc.open for a file", progress, "decoding")
    original = io.BytesIO()

    def write(offset: int, data: Bytes) -> None:
        original.seek(offset)
        original.write(data.data)

    bad_bytes = as_erasure_map(erasure_map)
    try:
        account = decode_source(source, write, bad_bytes, as_name("decoder", decoder), as_count("radius", radius))
    except NotAContainer:
        raise not_a_container() from None
    if not account.ok:
        raise data_lost(account, original.getvalue().ljust(account.size, b"\0"), "what was saved is in .partial")
    return original.getvalue()


def encode_source(source: Source, code: base.Code, encoder: str, burst: int | None, is_hex: bool) -> Iterator[Piece]:
    """Return the container of an open input, in pieces."""
    frames = writer.encode(source, code, encoder, burst)
    return to_hex(frames) if is_hex else frames


def longest_burst(code: base.Code, size: int, is_hex: bool) -> int:
    """Return about how many bytes in a row a container of this size can lose: the same share as each word can."""
    return (size // 2 if is_hex else size) * (code.distance_bound - 1) * code.height // code.n


def decode_source(
    source: Source, write: WriteAt, bad_bytes: ErasureMap | None, decoder: str, radius: int | None
) -> Account:
    """Hand `write` each offset and piece of the original in an open container, and return how that went."""
    from agc.formats.container import reader  # encoding starts sooner without it

    return reader.decode(as_disk(source, bad_bytes) or source, write, bad_bytes, decoder, radius)


class DataLost(AgcError):
    """A container or a set of shards is past repair. It is an `agc.AgcError`, and can be pickled.

    partial  From `agc.decode`, all that could be saved, each byte at its own offset. From a file
             of `agc.open` or from `agc.join` it is empty, since those hand out what they can as they go.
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
    """Return the error for an account that is not ok."""
    causes = account.problems[:1]
    if account.lost:
        ranges = [f"{start}-{'end' if end is None else end - 1}" for start, end in account.lost[:_MOST_RANGES]]
        if len(account.lost) > _MOST_RANGES:
            ranges.append(f"and {len(account.lost) - _MOST_RANGES} more ranges")
        causes.append(f"past repair: lost bytes {', '.join(ranges)}")
    return DataLost("; ".join([*causes, cure]), partial, account.lost)


def not_a_container() -> NotAContainer:
    """Return the reader's error with a cure for Python, since its own is a flag of the command line."""
    return NotAContainer("not an agc container, or too damaged to show a header; for bare words use agc.codec")
