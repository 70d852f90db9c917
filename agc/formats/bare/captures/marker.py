"""The hex bytes of a layout, and how closely the bits of a capture match them."""

from __future__ import annotations

from itertools import accumulate, islice
from math import comb, log2

import numpy as np

from agc.formats.bare.captures.window import Window
from agc.formats.bare.layout import Layout
from agc.support.arrays import Bytes, Integers, Mask

_MOST_BYTES = 31  # more would add nothing to the certainty, and the wrong bits of these can be counted in a byte
_FILL = ({0x00}, {0xFF})


class Marker:
    def __init__(self, layout: Layout) -> None:
        every_byte = ((start + index, byte) for start, content in layout.markers for index, byte in enumerate(content))
        self._bytes = list(islice(every_byte, _MOST_BYTES))  # each with its place in the frame
        self.lead = self._bytes[0][0]  # bytes of a frame before the first of them
        self.extent = self._bytes[-1][0] + 1  # bytes of a frame, up to the last of them
        self.bits = bits = 8 * len(self._bytes)
        # One wrong bit for each byte. Noise would pass for a single byte far too often.
        self.tolerance = len(self._bytes) if len(self._bytes) > 1 else 0
        # [w] = the evidence, in bits, that a match with w wrong bits is no accident.
        as_near = accumulate(comb(bits, wrong) for wrong in range(bits + 1))
        self.evidence = np.array([bits - log2(count) for count in as_near])
        # Blank stretches of a file match such a marker everywhere.
        self.is_fill = {byte for _, byte in self._bytes} in _FILL

    def is_in_half_of(self, frames: Bytes) -> bool:
        """Whether at least half of these frames have it, or nearly."""
        return 2 * int(np.count_nonzero(self.is_in(frames))) >= len(frames)

    def is_in(self, frames: Bytes, unknown: Bytes | None = None) -> Mask:
        """Return for each of these frames whether it has the marker, or nearly. An unknown bit counts as wrong."""
        places, content = np.array(self._bytes).T
        differences = frames[:, places] ^ content
        if unknown is not None:
            differences |= unknown[:, places]
        return np.asarray(np.bitwise_count(differences).sum(axis=1) <= self.tolerance)

    def begins_at(self, window: Window, start: int) -> bool:
        """Whether its first two bytes are faultless, in a frame that starts at this bit."""
        beginning = self._bytes[:2]
        if self.is_fill or len(beginning) < 2 or start + 8 * self.extent > window.stop:
            return False
        return all(window.bytes_from(start + 8 * place, 1)[0] == byte for place, byte in beginning)

    def is_erased(self, window: Window, start: int) -> bool:
        """Whether some of it is known to be bad, in a frame that starts at this bit."""
        # A byte of the marker may lie across two of the file.
        return any(window.is_bad(start + 8 * place + bit) for place, _ in self._bytes for bit in (0, 7))

    def wrong_bits(self, window: Window, start: int, count: int, step: int) -> Integers:
        """For `count` frames, of which the first starts at the bit `start` and each next one `step` bytes later."""
        wrong = np.zeros(count, np.uint8)
        for place, byte in self._bytes:
            wrong += np.bitwise_count(window.bytes_from(start + 8 * place, count, step) ^ np.uint8(byte))
        return wrong.astype(np.int16)

    def wrong_bits_at_each(self, window: Window, start: int, stop: int) -> Integers:
        """For a frame that starts at each bit from start to stop."""
        wrong = np.empty(stop - start, np.int16)
        for shift in range(min(8, len(wrong))):
            wrong[shift::8] = self.wrong_bits(window, start + shift, len(wrong[shift::8]), 1)
        return wrong
