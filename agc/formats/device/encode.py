"""Encoding payloads into a device's frames, which go out back to back."""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from operator import or_

import numpy as np

from agc.formats.device.decode import frames_in_a_part
from agc.formats.device.format import Device, FrameFormat
from agc.io.pipes import Source
from agc.io.streams import Piece, blocks
from agc.support.arrays import Bytes
from agc.support.errors import AgcError
from agc.support.threads import in_order

_FRAMES_HELD_BACK = 16  # whose payload may be shared out among frames of other sizes, so that the end fits
_MOST_LAST_FRAMES = 64


class DeviceEncoder:
    """The first kind of frame takes the data, at its full size. The end may go into shorter frames."""

    def __init__(self, device: Device) -> None:
        self._device = device

    def prepare(self) -> None:
        """There is nothing to refuse, since a device was checked when it was read."""

    def encode(self, source: Source, is_followed: bool = False) -> Iterator[Piece]:
        return in_order(lambda part: part[0].frames_of(part[1]).reshape(-1), self._payloads(source))

    def _payloads(self, source: Source) -> Iterator[tuple[FrameFormat, Bytes]]:
        first = self._device.first_format
        size = first.payload_size
        held_back = size * _FRAMES_HELD_BACK * (len(self._device.kinds) > 1)
        rest = np.zeros(0, np.uint8)
        for block in blocks(source, frames_in_a_part(self._device) * size):
            rest = np.concatenate([rest, block]) if len(rest) else block
            if cut := max(len(rest) - held_back, 0) // size * size:
                yield first, rest[:cut].reshape(-1, size)
            rest = rest[cut:]
        for format in self._formats_for(len(rest), source.bytes_read):
            yield format, rest[None, : format.payload_size]
            rest = rest[format.payload_size :]

    def _formats_for(self, size: int, total: int) -> list[FrameFormat]:
        """Return formats whose payloads add up to `size`, at the end of an input of `total` bytes."""
        device = self._device
        first = device.first_format
        whole, rest = divmod(size, first.payload_size)
        if not rest:
            return [first] * whole
        longest = [device.format_of(kind, kind.size) for kind in device.kinds]
        for format in longest:
            frame_size = format.size - format.payload_size + rest
            if format.kind.least_size <= frame_size <= format.size:
                return [*[first] * whole, device.format_of(format.kind, frame_size)]
        sums = [1]  # bit s of sums[i] is set if i frames can hold s bytes
        while not sums[-1] >> size & 1:
            if len(sums) > _MOST_LAST_FRAMES or len(longest) == 1:
                sizes = " or ".join(map(str, sorted({format.payload_size for format in longest})))
                raise AgcError(f"a frame takes {sizes} bytes, but the input has {total}; pad it to whole frames")
            sums.append(reduce(or_, (sums[-1] << format.payload_size for format in longest)))
        chosen = []
        for fewer in reversed(sums[:-1]):
            chosen.append(next(f for f in longest if f.payload_size <= size and fewer >> size - f.payload_size & 1))
            size -= chosen[-1].payload_size
        return chosen
