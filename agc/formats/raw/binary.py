"""Bare messages and words in binary, with their frames back to back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isqrt

import numpy as np

from agc.codes.base import Code
from agc.formats.raw.conventions import PLAIN, Conventions, Frames, Rows
from agc.formats.raw.packing import Packing
from agc.formats.raw.storage import Storage
from agc.io.bad_sectors import ErasureMap
from agc.io.streams import Piece, Readable, blocks
from agc.io.text import Pace
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

# What the forms of bare words have in common.


@dataclass
class Side(ABC):
    """One side of a code's encoder, its messages or its words, in one form."""

    code: Code
    is_words: bool
    conventions: Conventions = field(default=PLAIN, kw_only=True)

    def __post_init__(self) -> None:
        self.storage = Storage(self.code, self.is_words, self.conventions)  # refuses conventions that do not fit

    @abstractmethod
    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Iterator[Rows]:
        """The stream's rows, about `batch_size` at a time. Words come in whole frames."""

    @abstractmethod
    def render(self, rows: Rows, is_difference: bool = False) -> Piece:
        """The rows as they are stored. A difference of two words has no mask and no markers, since those cancel."""

    @property
    def length(self) -> int:
        """Symbols in a row."""
        return self.code.n if self.is_words else self.code.k

    @property
    def noun(self) -> str:
        return "word" if self.is_words else "message"

    @property
    def frame_noun(self) -> str:
        return "frame" if self.storage.layout else self.noun

    @property
    def field_size(self) -> int:
        return self.code.field_spec.order

    @property
    def batch_size(self) -> int:
        """How many frames are read at a time, or messages to fill whole frames: one thread's share."""
        words = self.conventions.words_per_frame
        frames = max(1, self.code.symbols_per_part // max(self.code.n * words, self.storage.frame_bytes // 2))
        return frames if self.is_words else frames * words

    def storage_for(self, padding: int) -> Storage:
        """For rows that lack so many symbols at the front."""
        return Storage(self.code, self.is_words, self.conventions, padding) if padding else self.storage

    def rows_of(self, frames: Frames, rows_before: int = 0, padding: int = 0) -> Rows:
        """The rows in these frames, checked. `rows_before` is for numbering them in errors."""
        storage = self.storage_for(padding)
        if not self.is_words:
            self.refuse_spare_bits(storage, frames, rows_before)
        rows = storage.rows_of(frames)
        if not self.code.field_spec.has_byte_symbols:  # a small odd field is stored in bytes, but is held in two
            rows.symbols = rows.symbols.astype(np.uint16, copy=False)
        every_value_is_a_symbol = self.field_size == 1 << storage.packing.bits
        if every_value_is_a_symbol or rows.symbols.max() < self.field_size:
            return rows
        is_too_large = rows.symbols >= self.field_size
        # In a device's own bytes any bit may have flipped, and that must not end the run.
        if self.is_words and (self.conventions.is_packed or self.conventions.layout):
            rows.erased = is_too_large if rows.erased is None else rows.erased | is_too_large
        is_refused = is_too_large if rows.erased is None else is_too_large & ~rows.erased
        if is_refused.any():
            row, position = np.argwhere(storage.in_stored_order(is_refused.view(np.uint8)))[0]
            value = storage.in_stored_order(rows.symbols)[row, position]
            raise self.not_a_symbol(f"{self.noun} {rows_before + row + 1}, position {position}", value)
        # An erased symbol may hold anything, but the decoders take only elements of the field.
        rows.symbols[is_too_large] = 0
        return rows

    def refuse_spare_bits(self, storage: Storage, messages: Frames, rows_before: int) -> None:
        """Raise AgcError if a message has a 1 among the bits that only fill its last byte."""
        packing = storage.packing
        if not packing.spare_bits:
            return
        spare = (1 << packing.spare_bits) - 1
        overflowing = np.flatnonzero(storage.plain_bytes(messages.data[:, -1:].copy()) & spare)
        if len(overflowing):
            raise AgcError(
                f"message {rows_before + overflowing[0] + 1} has bits set after its first "
                f"{packing.length * packing.bits}, which would be lost; "
                "pad each message with zeros to a byte, or leave out --raw"
            )

    def partial_frame(self, total: int) -> AgcError:
        """The error for messages of `total` bytes in all, which do not fill the frames of a layout."""
        words = self.conventions.words_per_frame
        size = words * self.storage.frame_bytes
        fitting = " or ".join(str(frames * size) for frames in (total // size, total // size + 1) if frames)
        content = "1 message" if words == 1 else f"{words} messages"
        return AgcError(f"a frame takes {content}, or {size} bytes, but the input has {total}; make that {fitting}")

    def not_a_symbol(self, place: str, value: object) -> AgcError:
        """The error for a value that is too large for the field."""
        largest = self.field_size - 1
        return AgcError(
            f"{place}: {value} is not a symbol of {self.code.field_spec}; "
            f"use 0 to {largest} ({largest:#x}), or another code"
        )


# Suggesting other sizes, for a file that does not divide into frames.


_MOST_SIZES = 3
_FURTHEST = 2  # a size that is more than this factor from the one in use is no likely slip


def fitting_sizes(total: int, storage: Storage) -> str | None:
    """Such as "232 bytes (n=232,k=200)": the sizes nearest to a frame's into which `total` bytes divide."""
    size = storage.frame_bytes
    least = size // _FURTHEST + 1
    most = size * _FURTHEST - 1
    small = [divisor for divisor in range(1, min(isqrt(total), most) + 1) if total % divisor == 0]
    divisors = {*small, *(total // divisor for divisor in small)}
    sizes = sorted((other for other in divisors if least <= other <= most), key=lambda other: abs(other - size))
    return " or ".join(size_with_code(other, storage) for other in sizes[:_MOST_SIZES]) or None


def size_with_code(frame_bytes: int, storage: Storage) -> str:
    """With the keys of the shortened code whose frames have this size, if there is one."""
    code = storage.code
    bits_per_column = storage.packing.bits * code.height * storage.rows_per_frame
    columns, rest = divmod(8 * (storage.frame_bytes - frame_bytes), bits_per_column)
    n = code.n // code.height - columns
    k = code.k // code.height - columns
    has_such_code = code.shortens and storage.packing.length == code.n and not rest and columns > 0 and k > 0
    return f"{frame_bytes} bytes (n={n},k={k})" if has_such_code else f"{frame_bytes} bytes"


# A thread's share of packed bits. They are so quick to encode and to check that smaller parts would keep it waiting.
_PACKED_BYTES = 1 << 21
_PACKED_ROWS = 1 << 16  # each takes some dozens of bytes on its way, however short it is


def unknown_bits(bad_bytes: ErasureMap | None, start: int, stop: int) -> Bytes | None:
    """For the bytes from start to stop, ff if they are bad and otherwise 0. None if none is."""
    is_bad = None if bad_bytes is None else bad_bytes.mask(start, stop)
    return None if is_bad is None else is_bad * np.uint8(0xFF)


class Binary(Side):
    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Iterator[Rows]:
        """Full parts, whatever the pace. A symbol with a bad byte is erased."""
        size = self.storage.frame_bytes

        def rows_at(offset: int, frames: Bytes, padding: int = 0) -> Rows:
            unknown = unknown_bits(bad_bytes, offset, offset + frames.size)
            stored = Frames(frames, None if unknown is None else unknown.reshape(frames.shape), 8 * offset)
            return self.rows_of(stored, offset // size * self.storage.rows_per_frame, padding)

        offset = 0
        for block in blocks(stream, self.batch_size * size):
            padding = self.padding_of_last_row(offset + len(block))
            cut = len(block) - len(block) % size
            if cut:
                yield rows_at(offset, block[:cut].reshape(-1, size))
            if padding:
                yield rows_at(offset + cut, block[None, cut:], padding)
            offset += len(block)

    def read_packed(self, stream: Readable, bad_bytes: ErasureMap | None = None) -> Iterator[Frames | Rows]:
        """`read`, where the storage has packed bits. Only the parts that have erasures are turned into symbols."""
        storage = self.storage
        size = storage.frame_bytes
        part_size = self.batch_size * size
        for_a_frame = size if self.is_words else size * self.conventions.words_per_frame
        parts_at_a_time = min(_PACKED_BYTES // part_size, _PACKED_ROWS // (self.batch_size * storage.rows_per_frame))
        offset = 0
        for block in blocks(stream, max(parts_at_a_time, 1) * part_size):
            total = offset + len(block)
            # What comes before a fault in the input's size still counts, just as far as with `read`.
            usable = block[: len(block) - len(block) % (part_size if total % size else for_a_frame)]
            if len(usable):
                yield from self._packed_parts(usable.reshape(-1, size), offset, bad_bytes)
            if total % for_a_frame:
                raise self._wrong_size(total)
            offset = total

    def _packed_parts(self, frames: Bytes, offset: int, bad_bytes: ErasureMap | None) -> Iterator[Frames | Rows]:
        """For frames that begin `offset` bytes into the input."""
        size = self.storage.frame_bytes
        unknown = unknown_bits(bad_bytes, offset, offset + frames.size)
        if unknown is None:
            whole = Frames(frames, start=8 * offset)
            if not self.is_words:
                self.refuse_spare_bits(self.storage, whole, offset // size)
            yield whole
            return
        for first in range(0, len(frames), self.batch_size):
            part = slice(first, first + self.batch_size)
            stored = Frames(frames[part], unknown.reshape(frames.shape)[part], 8 * (offset + first * size))
            yield self.rows_of(stored)

    def render(self, rows: Rows, is_difference: bool = False) -> Bytes:
        """Binary has no way to show an erasure."""
        storage = self.storage_for(rows.padding)
        frames = storage.differences_of(rows.symbols) if is_difference else storage.frames_of(rows)
        return np.ascontiguousarray(frames).reshape(-1)

    def padding_of_last_row(self, total: int) -> int:
        """How many symbols the last row lacks in an input of `total` bytes. It is refused if that cannot be."""
        size = total % self.storage.frame_bytes
        if size == 0:
            return 0
        bits = self.storage.packing.bits
        length = 8 * size // bits
        # Symbols of under a byte leave it open how many there are, and a frame has only one size.
        can_shorten = self.code.shortens and bits >= 8 and not self.conventions.layout
        has_message = length > self.length - self.code.k
        if can_shorten and has_message and Packing(length, bits).row_bytes == size:
            return self.length - length
        raise self._wrong_size(total)

    def _wrong_size(self, total: int) -> AgcError:
        if self.conventions.layout and not self.is_words:
            return self.partial_frame(total)
        whole, rest = divmod(total, self.storage.frame_bytes)
        cause = f"{self.frame_noun} {whole + 1} has {rest} of its {self.storage.frame_bytes} bytes"
        if not self.is_words:
            return AgcError(f"{cause}; pad the input, or leave out --raw")
        described = "the code and the layout" if self.conventions.layout else "the code"
        sizes = fitting_sizes(total, self.storage)
        fitting = f" (the {total} bytes divide into {self.frame_noun}s of {sizes})" if sizes else ""
        return AgcError(f"{cause}{fitting}; check {described}, and that nothing was cut off")


# Gathering the messages that fill a frame.


def in_whole_frames(parts: Iterator[Rows], messages: Side) -> Iterator[Rows]:
    """The same messages, in parts that fill whole frames. Only a part that ended early has to be copied."""
    per_frame = messages.conventions.words_per_frame
    if per_frame == 1:
        yield from parts
        return
    count = 0
    waiting = messages.code.arithmetic.zeros(0, messages.length)
    for part in parts:
        count += len(part.symbols)
        symbols = np.concatenate([waiting, part.symbols]) if len(waiting) else part.symbols
        cut = len(symbols) - len(symbols) % per_frame
        waiting = symbols[cut:]
        if cut:
            yield Rows(symbols[:cut])
    if len(waiting):
        raise messages.partial_frame(count * messages.storage.frame_bytes)
