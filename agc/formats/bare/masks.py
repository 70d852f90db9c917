"""The bytes that a device xors onto each stored word."""

from __future__ import annotations

import numpy as np

from agc.support.arrays import Bytes

# The randomisers of CCSDS 131.0-B: the lower terms of each polynomial, and the first bits of its sequence.
_RANDOMISERS = {
    "ccsds": ((7, 5, 3, 0), "11111111"),  # x^8 + x^7 + x^5 + x^3 + 1
    "ccsds17": ((14, 0), "00011100011100011"),  # x^17 + x^14 + 1; the standard writes this seed from the other end
}
# numpy spends as long on starting a row as on hundreds of its bytes, so short words are joined into rows this long.
_LONG_ROW = 1 << 14
# For the same reason, the zeros at the start of a mask are passed over only if they are at least this many.
_ZEROS_WORTH_SKIPPING = 1 << 10


def randomiser(name: str, size: int) -> Bytes:
    """Return the first `size` bytes of the sequence with this name."""
    taps, seed = _RANDOMISERS[name]
    bits = list(map(int, seed))
    period = (1 << len(seed)) - 1
    for oldest in range(min(period, 8 * size) - len(seed)):
        bits.append(sum(bits[oldest + tap] for tap in taps) % 2)
    return np.packbits(np.resize(np.array(bits, np.uint8), 8 * size))


def on_last_bytes(mask: bytes, size: int) -> Bytes:
    """The mask of a word of `size` bytes that ends with these, or with as many of them as it can hold."""
    return np.frombuffer(mask.rjust(size, b"\0")[-size:], np.uint8).copy()


class RowMask:
    """A mask as long as a stored word, or as a frame."""

    def __init__(self, content: Bytes) -> None:
        self.content = content
        self._repeated = np.tile(content, -(-_LONG_ROW // len(content)))
        self._leading_zeros = int(np.argmax(content != 0))

    def apply(self, rows: Bytes, in_place: bool = False) -> Bytes:
        """Each row xor the mask. `in_place` allows the result to take the place of the rows."""
        rows = np.ascontiguousarray(rows)
        if in_place and self._leading_zeros >= _ZEROS_WORTH_SKIPPING:
            rows.reshape(-1, len(self.content))[:, self._leading_zeros :] ^= self.content[self._leading_zeros :]
            return rows
        result = rows if in_place else np.empty_like(rows)
        source, target = rows.reshape(-1), result.reshape(-1)
        size = len(self._repeated)
        cut = len(source) - len(source) % size
        np.bitwise_xor(source[:cut].reshape(-1, size), self._repeated, out=target[:cut].reshape(-1, size))
        np.bitwise_xor(source[cut:], self._repeated[: len(source) - cut], out=target[cut:])
        return result
