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
from agc.support.arrays import Bytes, Integers, Mask
from agc.support.errors import AgcError
from agc.support.lazy import lazy

LARGEST_FRAME = 1 << 26  # bytes; several frames must fit the memory at once
NOT_STORED = -1  # the place of a bit that is always 0, and that no frame holds
_SKIPPED = b"\xff"  # as in erased flash
_WORTH_A_COPY = 8  # items of a run, on average; shorter ones are picked one by one
_EVERY_WORD = np.zeros(0, bool)

Item = TypeVar("Item", bound=np.generic)


class _Run(NamedTuple):
    """These bytes are neighbours both in a word and in the frame."""

    in_frame: int
    word: int
    in_word: int
    length: int
    repeats: int = 1  # each time it moves on by its length in the frame, and to the next word


class Layout:
    """A layout is a gather table, which moves words out of frames and into them.

    `layout_of_places` makes one from any list of bits, and `layout_of_pieces` from the short spelling of --layout.
    """

    def __init__(self, frame_bytes: int, words: int, word_bytes: int, runs: Integers, is_in_bits: bool = False) -> None:
        """The runs are rows with the columns of `_Run`. They count bytes, or bits if some word splits a byte."""
        self.frame_bytes = frame_bytes
        self.words = words
        self.word_bytes = word_bytes
        self.markers: list[tuple[int, bytes]] = []  # each with its place in the frame
        self.fillings: list[tuple[int, bytes]] = []  # what a new frame has between its words
        self._runs = runs
        self._unit = 8 if is_in_bits else 1  # items of the table in a byte
        stored = runs[:, 3] @ runs[:, 4]
        self._is_all_stored = stored == self._unit * words * word_bytes
        self._is_scattered = stored < _WORTH_A_COPY * len(runs)

    def words_in(self, frames: Bytes) -> Bytes:
        """Return a new array with a row for each word of these frames."""
        if self._unit == 1:
            return self._gathered(frames)
        return np.packbits(self._gathered(np.unpackbits(frames, axis=1)), axis=1)

    def _gathered(self, frames: NDArray[Item]) -> NDArray[Item]:
        allocate = np.empty if self._is_all_stored else np.zeros
        words = allocate((len(frames) * self.words, self._unit * self.word_bytes), frames.dtype)
        self._move(writable(frames), words, _EVERY_WORD, is_gathering=True)
        return words

    def _move(self, frames: NDArray[Item], words: NDArray[Item], chosen: Mask, is_gathering: bool) -> None:
        if self._is_scattered:
            _move_items(frames, words, self.places, chosen, is_gathering)
        else:
            _move_runs(frames, words, self.words, self._runs, chosen, is_gathering)

    def new_frames(self, words: Bytes) -> Bytes:
        """Return the frames of these words, with their markers, and ff for each byte that is skipped."""
        frames = np.empty((len(words) // self.words, self.frame_bytes), np.uint8)
        for start, content in self.fillings:
            frames[:, start : start + len(content)] = np.frombuffer(content, np.uint8)
        return self.put(words, frames)

    def put(self, words: Bytes, frames: Bytes, chosen: Mask = _EVERY_WORD) -> Bytes:
        """Write the words, or the chosen ones, into these contiguous frames, and return those."""
        if self._unit == 1:
            self._move(frames, writable(words), chosen, is_gathering=False)
        else:
            bits = np.unpackbits(frames, axis=1)
            self._move(bits, np.unpackbits(writable(words), axis=1), chosen, is_gathering=False)
            frames[:] = np.packbits(bits, axis=1)
        return frames

    @lazy
    def places(self) -> NDArray[np.int32]:
        """Return where in the frame each item of the table lies, as [word of the frame, item of the word]."""
        places = np.full((self.words, self._unit * self.word_bytes), NOT_STORED, np.int32)
        numbers = np.arange(self._unit * self.frame_bytes, dtype=np.int32)[None]
        _move_runs(numbers, places, self.words, self._runs, _EVERY_WORD, True)
        return places


@kernel
def _move_runs(
    frames: NDArray[Item], words: NDArray[Item], count: int, runs: Integers, chosen: Mask, is_gathering: bool
) -> None:
    """Copy the runs from the frames to the words, or back. A frame has `count` words."""
    for frame in range(len(frames)):
        for row in range(len(runs)):
            length = runs[row, 3]
            for repeat in range(runs[row, 4]):
                word = frame * count + runs[row, 1] + repeat
                in_frames = frame * frames.shape[1] + runs[row, 0] + repeat * length
                in_words = word * words.shape[1] + runs[row, 2]
                if is_gathering:
                    copy(words, in_words, frames, in_frames, length)
                elif not len(chosen) or chosen[word]:
                    copy(frames, in_frames, words, in_words, length)


@kernel
def _move_items(
    frames: NDArray[Item], words: NDArray[Item], places: NDArray[np.int32], chosen: Mask, is_gathering: bool
) -> None:
    for number in range(len(words)):
        frame = frames[number // len(places)]
        word = words[number]
        of_word = places[number % len(places)]
        if is_gathering:
            for index in range(np.uint64(len(word))):
                word[index] = frame[np.uint32(of_word[index])] if of_word[index] >= 0 else 0
        elif not len(chosen) or chosen[number]:
            for index in range(np.uint64(len(word))):
                if of_word[index] >= 0:
                    frame[np.uint32(of_word[index])] = word[index]


def layout_of_places(places: Integers, frame_bytes: int) -> Layout:
    """Return the layout in which places[word, bit] is a bit of the frame, or NOT_STORED. A word fills its bytes."""
    by_byte = places.reshape(len(places), -1, 8)
    first = by_byte[..., :1]
    is_whole = np.where(first == NOT_STORED, by_byte == NOT_STORED, by_byte == (first & ~7) + np.arange(8)).all()
    items = first[..., 0] >> 3 if is_whole else places
    is_stored = items != NOT_STORED
    goes_on = np.zeros(items.shape, bool)
    goes_on[:, 1:] = is_stored[:, :-1] & (np.diff(items) == 1)
    word, in_word = np.nonzero(is_stored & ~goes_on)
    lengths = np.diff(np.flatnonzero(~goes_on[is_stored]), append=np.count_nonzero(is_stored))
    runs = np.stack([items[word, in_word], word, in_word, lengths, np.ones_like(word)], axis=1)
    return Layout(frame_bytes, len(places), by_byte.shape[1], runs, is_in_bits=not is_whole)


def layout_of_pieces(pieces: Sequence[LayoutPiece], data_bytes: int, parity_bytes: int) -> Layout:
    """Return the layout that --layout spells. A word is `data_bytes` of data and then its parity."""
    word_bytes = data_bytes + parity_bytes
    parts = {"data": range(data_bytes), "parity": range(data_bytes, word_bytes), "word": range(word_bytes)}
    sizes = [piece.repeats * len(parts.get(piece.kind, piece.content or _SKIPPED)) for piece in pieces]
    if sum(sizes) > LARGEST_FRAME:
        raise AgcError(f"the layout makes a frame of {sum(sizes)} bytes; keep it to {LARGEST_FRAME}")
    runs = []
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
            runs.append(_Run(start, first, part.start, len(part), repeats=piece.repeats))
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
    layout = Layout(start, placed["data"], word_bytes, np.array(runs, np.int64))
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
