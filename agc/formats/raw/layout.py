"""Where the bytes of words lie in a frame, and the masks that a device xors onto them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from agc.formats.raw.conventions import LayoutPiece
from agc.support.arrays import Bytes, Integers
from agc.support.errors import AgcError
from agc.support.lazy import lazy

LARGEST_FRAME = 1 << 26  # bytes; several frames must fit the memory at once
_SKIPPED = b"\xff"  # as in erased flash

Item = TypeVar("Item", bound=np.generic)


class _WordParts(NamedTuple):
    """The same part of consecutive words lies back to back in the frame."""

    in_frame: slice
    words: slice
    in_word: slice


class Layout:
    """A layout moves words into frames and out of them. A word is `data_bytes` of data and then its parity."""

    def __init__(self, pieces: Sequence[LayoutPiece], data_bytes: int, parity_bytes: int) -> None:
        self.word_bytes = data_bytes + parity_bytes
        self._parts = {
            "data": slice(0, data_bytes),
            "parity": slice(data_bytes, self.word_bytes),
            "word": slice(0, self.word_bytes),
        }
        self.frame_bytes = sum(map(self._size, pieces))
        if self.frame_bytes > LARGEST_FRAME:
            raise AgcError(f"the layout makes a frame of {self.frame_bytes} bytes; keep it to {LARGEST_FRAME}")
        self._spans: list[_WordParts] = []
        self._fillings: list[tuple[slice, Bytes]] = []  # what `encode` writes between the spans
        self.markers: list[tuple[int, bytes]] = []  # each with its place in the frame
        self.words = self._place(pieces)

    def _size(self, piece: LayoutPiece) -> int:
        part = self._parts.get(piece.kind)
        return piece.repeats * (part.stop - part.start if part else len(piece.content or _SKIPPED))

    def _place(self, pieces: Sequence[LayoutPiece]) -> int:
        """Note where each piece lies, and return the number of words."""
        placed = {"data": 0, "parity": 0}  # of how many words
        start = 0
        for piece in pieces:
            in_frame = slice(start, start + self._size(piece))
            if piece.kind in self._parts:
                kinds = list(placed) if piece.kind == "word" else [piece.kind]
                first = placed[kinds[0]]
                if first != placed[kinds[-1]]:
                    raise AgcError("the layout has a word between the data and the parity of another; move it")
                self._spans.append(_WordParts(in_frame, slice(first, first + piece.repeats), self._parts[piece.kind]))
                placed |= dict.fromkeys(kinds, first + piece.repeats)
            else:
                content = (piece.content or _SKIPPED) * piece.repeats
                self._fillings.append((in_frame, np.frombuffer(content, np.uint8)))
                if piece.kind == "marker":
                    self.markers.append((start, content))
            start = in_frame.stop
        if placed["data"] != placed["parity"] or not placed["data"]:
            raise self._unbalanced(placed["data"], placed["parity"])
        return placed["data"]

    def _unbalanced(self, data: int, parity: int) -> AgcError:
        words = max(data, parity, 1)
        data_bytes = self._parts["data"].stop
        frame_bytes = words * self.word_bytes + sum(len(content) for _, content in self._fillings)
        return AgcError(
            f"the layout has {data} data and {parity} parity, but each word has one of each, of {data_bytes} and "
            f"{self.word_bytes - data_bytes} bytes; {words}data and {words}parity would fit, "
            f"in a frame of {frame_bytes} bytes"
        )

    def _pairs(self, frames: NDArray[Item], words: NDArray[Item]) -> Iterator[tuple[NDArray[Item], NDArray[Item]]]:
        """Yield for each span its view in the frames and its view in the words, both as [frame, word, byte]."""
        words = words.reshape(len(frames), self.words, self.word_bytes)
        for span in self._spans:
            in_words = words[:, span.words, span.in_word]
            yield frames[:, span.in_frame].reshape(in_words.shape), in_words

    def words_in(self, frames: NDArray[Item]) -> NDArray[Item]:
        """Return a new array with a row for each word of these frames."""
        words = np.empty((len(frames) * self.words, self.word_bytes), frames.dtype)
        for in_frames, in_words in self._pairs(frames, words):
            in_words[:] = in_frames
        return words

    def new_frames(self, words: Bytes) -> Bytes:
        """Return the frames of these words, with their markers, and ff for each byte that is skipped."""
        frames = np.empty((len(words) // self.words, self.frame_bytes), np.uint8)
        for in_frame, content in self._fillings:
            frames[:, in_frame] = content
        return self.put(words, frames)

    def put(self, words: Bytes, frames: Bytes) -> Bytes:
        """Write the words into these contiguous frames, and return those."""
        for in_frames, in_words in self._pairs(frames, words):
            in_frames[:] = in_words
        return frames

    @lazy
    def places(self) -> Integers:
        """Return where in the frame each byte lies, as [word of the frame, byte of the word]."""
        return self.words_in(np.arange(self.frame_bytes, dtype=np.int32)[None])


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
    """Return the mask of a word of `size` bytes that ends with these, or with as many of them as it can hold."""
    return np.frombuffer(mask.rjust(size, b"\0")[-size:], np.uint8).copy()


class RowMask:
    """This mask is as long as a stored word, or as a frame."""

    def __init__(self, content: Bytes) -> None:
        self.content = content
        self._repeated = np.tile(content, -(-_LONG_ROW // len(content)))
        self._leading_zeros = int(np.argmax(content != 0))

    def apply(self, rows: Bytes, in_place: bool = False) -> Bytes:
        """Return each row xor the mask. `in_place` allows the result to take the place of the rows."""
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
