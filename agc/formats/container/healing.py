"""This module turns a damaged container back into the bytes that were first written.

A frame follows from its header and its data. So each is built again from those, and no option has to be known.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from agc.formats.container.format import Header
from agc.formats.container.hex import to_hex
from agc.formats.container.reader import Account, ContainerPass
from agc.formats.container.writer import frame_of
from agc.io.bad_sectors import ErasureMap
from agc.io.streams import Readable
from agc.support.arrays import Bytes


def heal(stream: Readable, write: Callable[[memoryview | bytes], None], bad_bytes: ErasureMap | None = None) -> Account:
    """Read a container, and hand `write` the pieces of its undamaged self. Hex comes out in agc's own style.

    If the account is not ok, what was written must be thrown away. Raises AgcError if the input is no container.
    """
    reading = ContainerPass(stream, bad_bytes)
    frames = _rebuilt_frames(reading)
    for piece in to_hex(frames) if reading.is_hex else frames:
        write(piece if isinstance(piece, bytes) else piece.data)
        del piece  # or else a whole frame would stay in memory while the next is read
    return reading.account


def _rebuilt_frames(reading: ContainerPass) -> Iterator[Bytes]:
    """Yield the frames up to the first loss. The rest is still read, so that the account is complete."""
    previous: Header | None = None
    for header, result in reading.frames():
        if reading.account.ok:
            assert result.data is not None
            # The right data may stand under the header of an older version, so the chain is worked out again.
            previous = header.after(previous)
            yield frame_of(previous, result.data)
