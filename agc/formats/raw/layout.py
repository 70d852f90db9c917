"""Where the bytes of words lie in a frame, and the masks that a device xors onto them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from agc.formats.raw.conventions import LayoutPiece
from agc.kernels.buffers import writable
from agc.kernels.jit import kernel
from agc.kernels.memory import copy
from agc.support.arrays import Bytes, Integers
from agc.support.errors import AgcError
from agc.support.lazy import lazy

LARGEST_FRAME = 1 << 26  # bytes; several frames must fit the memory at once
NOT_STORED = -1  # the place of a bit that is always 0, and that no frame holds
_SKIPPED = b"\xff"  # as in erased flash

Item = TypeVar("Item", bound=np.generic)


class _TableRow(NamedTuple):
    """This is one row of a gather table: bytes that are neighbours in a word, and `stride` apart in the frame."""

    in_frame: int
    in_words: int  # counted through all the words of a frame
    length: int
    stride: int = 1
    repeats: int = 1  # each time it moves on by its length in the frame, and by a whole word in the words


class Layout:
    """A layout is a gather table, which moves words out of frames and into them.

    `layout_of_places` makes one from any list of bits, and `layout_of_pieces` from the short spelling of --layout.
    """

    def __init__(
        self, frame_bytes: int, words: int, word_bytes: int, table: Integers, is_in_bits: bool = False
    ) -> None:
        """The table has the columns of `_TableRow`. It counts bytes, or bits if some word splits a byte."""
        self.frame_bytes = frame_bytes
        self.words = words
        self.word_bytes = word_bytes
        self.markers: list[tuple[int, bytes]] = []  # each with its place in the frame
        self.fillings: list[tuple[int, bytes]] = []  # what a new frame has between its words
        self._table = table
        self._unit = 8 if is_in_bits else 1  # items of the table in a byte
        self._is_all_stored = table[:, 2] @ table[:, 4] == self._unit * words * word_bytes

    def words_in(self, frames: Bytes) -> Bytes:
        """Return a new array with a row for each word of these frames."""
        if self._unit == 1:
            return self._gathered(frames)
        return np.packbits(self._gathered(np.unpackbits(frames, axis=1)), axis=1)

    def _gathered(self, frames: NDArray[Item]) -> NDArray[Item]:
        allocate = np.empty if self._is_all_stored else np.zeros
        words = allocate((len(frames) * self.words, self._unit * self.word_bytes), frames.dtype)
        _move(writable(frames), words, self.words, self._table, True)
        return words

    def new_frames(self, words: Bytes) -> Bytes:
        """Return the frames of these words, with their markers, and ff for each byte that is skipped."""
        frames = np.empty((len(words) // self.words, self.frame_bytes), np.uint8)
        for start, content in self.fillings:
            frames[:, start : start + len(content)] = np.frombuffer(content, np.uint8)
        return self.put(words, frames)

    def put(self, words: Bytes, frames: Bytes) -> Bytes:
        """Write the words into these contiguous frames, and return those."""
        if self._unit == 1:
            _move(frames, writable(words), self.words, self._table, False)
        else:
            bits = np.unpackbits(frames, axis=1)
            _move(bits, np.unpackbits(writable(words), axis=1), self.words, self._table, False)
            frames[:] = np.packbits(bits, axis=1)
        return frames

    @lazy
    def places(self) -> Integers:
        """Return where in the frame each byte lies, as [word of the frame, byte of the word], for whole bytes."""
        return self._gathered(np.arange(self.frame_bytes, dtype=np.int32)[None])


@kernel
def _move(frames: NDArray[Item], words: NDArray[Item], count: int, table: Integers, is_gathering: bool) -> None:
    """Copy what the table names from the frames to the words, or back. A frame has `count` words."""
    word_size = words.shape[1]
    for number in range(len(frames)):
        frame = frames[number]
        for row in range(len(table)):
            first_word = number * count + table[row, 1] // word_size
            at = table[row, 1] % word_size
            length = table[row, 2]
            stride = table[row, 3]
            for repeat in range(table[row, 4]):
                word = words[first_word + repeat]
                start = table[row, 0] + repeat * length
                if stride == 1 and is_gathering:
                    copy(word, at, frame, start, length)
                elif stride == 1:
                    copy(frame, start, word, at, length)
                elif is_gathering:
                    for index in range(length):
                        word[np.uint64(at + index)] = frame[np.uint64(start + index * stride)]
                else:
                    for index in range(length):
                        frame[np.uint64(start + index * stride)] = word[np.uint64(at + index)]


def layout_of_places(places: Integers, frame_bytes: int) -> Layout:
    """Return the layout in which places[word, bit] is a bit of the frame, or NOT_STORED. A word fills its bytes."""
    by_byte = places.reshape(len(places), -1, 8)
    first = by_byte[..., :1]
    is_whole = np.where(first == NOT_STORED, by_byte == NOT_STORED, by_byte == (first & ~7) + np.arange(8)).all()
    table = _stretches(first[..., 0] >> 3 if is_whole else places)
    return Layout(frame_bytes, len(places), by_byte.shape[1], table, is_in_bits=not is_whole)


def _stretches(places: Integers) -> Integers:
    """Return the gather table for these places, with a row wherever the distance between neighbours changes."""
    in_words = np.flatnonzero(places != NOT_STORED)
    in_frame = places.reshape(-1)[in_words]
    strides = np.diff(in_frame, append=0)
    turns = np.zeros(len(in_words), bool)
    turns[2:] = strides[1:-1] != strides[:-2]
    turns[2:] &= ~turns[1:-1] | turns[:-2]  # a jump makes two turns, of which the first is enough
    starts = np.flatnonzero(turns | (np.diff(in_words, prepend=-2) != 1) | (in_words % places.shape[1] == 0))
    lengths = np.diff(starts, append=len(in_words))
    return np.stack([in_frame[starts], in_words[starts], lengths, strides[starts], np.ones_like(starts)], axis=1)


def layout_of_pieces(pieces: Sequence[LayoutPiece], data_bytes: int, parity_bytes: int) -> Layout:
    """Return the layout that --layout spells. A word is `data_bytes` of data and then its parity."""
    word_bytes = data_bytes + parity_bytes
    parts = {"data": range(data_bytes), "parity": range(data_bytes, word_bytes), "word": range(word_bytes)}
    sizes = [piece.repeats * len(parts.get(piece.kind, piece.content or _SKIPPED)) for piece in pieces]
    if sum(sizes) > LARGEST_FRAME:
        raise AgcError(f"the layout makes a frame of {sum(sizes)} bytes; keep it to {LARGEST_FRAME}")
    table = []
    others: list[tuple[int, LayoutPiece]] = []
    placed = {"data": 0, "parity": 0}  # of how many words
    start = 0
    for piece, size in zip(pieces, sizes):
        if piece.kind in parts:
            kinds = list(placed) if piece.kind == "word" else [piece.kind]
            first = placed[kinds[0]]
            if first != placed[kinds[-1]]:
                raise AgcError("the layout has a word between the data and the parity of another; move it")
            part = parts[piece.kind]
            table.append(_TableRow(start, first * word_bytes + part.start, len(part), repeats=piece.repeats))
            placed |= dict.fromkeys(kinds, first + piece.repeats)
        else:
            others.append((start, piece))
        start += size
    fillings = [(start, (piece.content or _SKIPPED) * piece.repeats) for start, piece in others]
    if placed["data"] != placed["parity"] or not placed["data"]:
        words = max(*placed.values(), 1)
        raise AgcError(
            f"the layout has {placed['data']} data and {placed['parity']} parity, but each word has one of each, of "
            f"{data_bytes} and {parity_bytes} bytes; {words}data and {words}parity would fit, "
            f"in a frame of {words * word_bytes + sum(len(content) for _, content in fillings)} bytes"
        )
    layout = Layout(start, placed["data"], word_bytes, np.array(table, np.int64))
    layout.fillings = fillings
    layout.markers = [filling for filling, (_, piece) in zip(fillings, others) if piece.kind == "marker"]
    return layout


class _ShiftRegister(NamedTuple):
    taps: tuple[int, ...]  # the lower terms of its polynomial
    seed: str  # the first bits of its sequence
    is_lsb_first: bool = False  # whether those fill a byte from its lowest bit


_RANDOMISERS = {
    # Those of CCSDS 131.0-B.
    "ccsds": _ShiftRegister((7, 5, 3, 0), "11111111"),  # x^8 + x^7 + x^5 + x^3 + 1
    "ccsds17": _ShiftRegister((14, 0), "00011100011100011"),  # x^17 + x^14 + 1; its seed is printed from the other end
    "pn9": _ShiftRegister((5, 0), "111111111", is_lsb_first=True),  # x^9 + x^5 + 1, the whitening of many radio chips
}
# numpy spends as long on starting a row as on hundreds of its bytes, so short words are joined into rows this long.
_LONG_ROW = 1 << 14
# For the same reason, the zeros at the start of a mask are passed over only if they are at least this many.
_ZEROS_WORTH_SKIPPING = 1 << 10


def randomiser(name: str, size: int) -> Bytes:
    """Return the first `size` bytes of the sequence with this name."""
    register = _RANDOMISERS[name]
    period = (1 << len(register.seed)) - 1
    bits = np.resize(_first_bits(register, min(period, 8 * size)), 8 * size)
    return np.packbits(bits, bitorder="little" if register.is_lsb_first else "big")


@lru_cache(maxsize=1)  # packets ask for the same sequence at each of their lengths
def _first_bits(register: _ShiftRegister, count: int) -> Bytes:
    bits = list(map(int, register.seed))
    for oldest in range(count - len(bits)):
        bits.append(sum(bits[oldest + tap] for tap in register.taps) % 2)
    return np.array(bits, np.uint8)


def on_last_bytes(mask: bytes, size: int) -> Bytes:
    """Return the mask of a word of `size` bytes that ends with these, or with as many of them as it can hold."""
    return np.frombuffer(mask.rjust(size, b"\0")[-size:], np.uint8).copy()


class RowMask:
    """This mask is as long as a stored word, or as the words of a frame, or as a frame."""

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
