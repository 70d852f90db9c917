"""Reading and writing bare messages and words: what all forms share, and the binary form."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import isqrt

import numpy as np

from agc.codes.base import Code
from agc.formats.raw.conventions import PLAIN, Conventions, Frames, Rows
from agc.formats.raw.packing import Packing
from agc.formats.raw.receiver import Sureness, frames_at, unknown_bits
from agc.formats.raw.storage import Storage
from agc.io.bad_sectors import ErasureMap
from agc.io.streams import Piece, Readable, blocks
from agc.io.text import Pace
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

# A thread's share of packed bits. They are so quick to encode and to check that smaller parts would keep it waiting.
_PACKED_BYTES = 1 << 21
_PACKED_ROWS = 1 << 16  # each takes some dozens of bytes on its way, however short it is
_MOST_SIZES = 3  # that are suggested for a file which does not divide into frames
_FURTHEST = 2  # a size that is more than this factor from the one in use is no likely slip


@dataclass
class Side(ABC):
    """A side reads and writes one side of a code's encoder, its messages or its words, in one form."""

    code: Code
    is_words: bool
    conventions: Conventions = field(default=PLAIN, kw_only=True)

    def __post_init__(self) -> None:
        self.storage = Storage(self.code, self.is_words, self.conventions)  # refuses conventions that do not fit

    @abstractmethod
    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Iterator[Rows]:
        """Yield the stream's rows, about `batch_size` at a time. Words come in whole frames."""

    @abstractmethod
    def render(self, rows: Rows, is_difference: bool = False) -> Piece:
        """Return the rows as they are stored. A difference of two words has no mask and no markers."""

    @property
    def length(self) -> int:
        """Return how many symbols a row has."""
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
        """Return one thread's share: a number of frames, or of messages that fill whole frames."""
        words = self.conventions.words_per_frame
        frames = max(1, self.code.symbols_per_part // max(self.code.n * words, self.storage.frame_bytes // 2))
        return frames if self.is_words else frames * words

    def storage_for(self, padding: int) -> Storage:
        """Return the storage of rows that lack so many symbols at the front."""
        return Storage(self.code, self.is_words, self.conventions, padding) if padding else self.storage

    def rows_of(self, frames: Frames, rows_before: int = 0, padding: int = 0, plain: Bytes | None = None) -> Rows:
        """Return the rows in these frames, checked. `rows_before` is for numbering them in errors."""
        storage = self.storage_for(padding)
        if not self.is_words:
            self._refuse_spare_bits(storage, frames, rows_before)
        rows = storage.rows_of(frames, plain)
        if not self.code.field_spec.has_byte_symbols:  # a small odd field is stored in bytes, but is held in two
            rows.symbols = rows.symbols.astype(np.uint16, copy=False)
        if rows.sureness is not None:
            from agc.decoders.soft.costs import move_into_field

            rows.symbols &= (1 << rows.sureness.shape[2]) - 1  # the bits that only fill a symbol's bytes are known
            if self.code.field_spec.characteristic != 2:
                move_into_field(rows.symbols, rows.sureness, self.field_size)
        every_value_is_a_symbol = self.field_size == 1 << storage.packing.bits
        if every_value_is_a_symbol or rows.symbols.max() < self.field_size:
            return rows
        is_too_large = rows.symbols >= self.field_size
        # In a device's own bytes any bit may have flipped, and that must not end the run.
        if self.is_words and (self.conventions.is_packed or storage.layout):
            rows.erased = is_too_large if rows.erased is None else rows.erased | is_too_large
        is_refused = is_too_large if rows.erased is None else is_too_large & ~rows.erased
        if is_refused.any():
            row, position = np.argwhere(storage.in_stored_order(is_refused.view(np.uint8)))[0]
            value = storage.in_stored_order(rows.symbols)[row, position]
            raise self.not_a_symbol(f"{self.noun} {rows_before + row + 1}, position {position}", value)
        # An erased symbol may hold anything, but the decoders take only elements of the field.
        rows.symbols[is_too_large] = 0
        return rows

    def _refuse_spare_bits(self, storage: Storage, messages: Frames, rows_before: int) -> None:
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
        """Return the error for messages of `total` bytes in all, which do not fill the frames of a layout."""
        words = self.conventions.words_per_frame
        size = words * self.storage.frame_bytes
        fitting = " or ".join(str(frames * size) for frames in (total // size, total // size + 1) if frames)
        content = "1 message" if words == 1 else f"{words} messages"
        return AgcError(f"a frame takes {content}, or {size} bytes, but the input has {total}; make that {fitting}")

    def not_a_symbol(self, place: str, value: object) -> AgcError:
        """Return the error for a value that is too large for the field."""
        largest = self.field_size - 1
        return AgcError(
            f"{place}: {value} is not a symbol of {self.code.field_spec}; "
            f"use 0 to {largest} ({largest:#x}), or another code"
        )


class Binary(Side):
    """The frames lie back to back."""

    described_by = "the layout's hex bytes, the code, --mask and --lsb-first"  # what to check if no frame is found

    def read(
        self,
        stream: Readable,
        bad_bytes: ErasureMap | None = None,
        pace: Pace | None = None,
        sureness: Sureness | None = None,
    ) -> Iterator[Rows]:
        """Yield full parts, whatever the pace. A symbol with a bad byte is erased."""
        size = self.storage.frame_bytes

        def rows_at(offset: int, frames: Bytes, padding: int = 0) -> Rows:
            stored = frames_at(offset, frames, bad_bytes, sureness)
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
        """Do as `read` does, where the storage has packed bits. Only parts with erasures are turned into symbols."""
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
        """Yield the parts of frames that begin `offset` bytes into the input."""
        size = self.storage.frame_bytes
        unknown = unknown_bits(bad_bytes, offset, offset + frames.size)
        if unknown is None:
            whole = Frames(frames, start=8 * offset)
            if not self.is_words:
                self._refuse_spare_bits(self.storage, whole, offset // size)
            yield whole
            return
        for first in range(0, len(frames), self.batch_size):
            part = slice(first, first + self.batch_size)
            stored = Frames(frames[part], unknown.reshape(frames.shape)[part], 8 * (offset + first * size))
            yield self.rows_of(stored)

    def render(self, rows: Rows, is_difference: bool = False) -> Bytes:
        """Return the stored bytes, which have no way to show an erasure."""
        return np.ascontiguousarray(self.storage_for(rows.padding).frames_of(rows, is_difference)).reshape(-1)

    def padding_of_last_row(self, total: int) -> int:
        """Return how many symbols the last row lacks in an input of `total` bytes. It is refused if that cannot be."""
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


def fitting_sizes(total: int, storage: Storage) -> str | None:
    """Return the sizes nearest to a frame's into which `total` bytes divide, such as "232 bytes (n=232,k=200)"."""
    size = storage.frame_bytes
    least = size // _FURTHEST + 1
    most = size * _FURTHEST - 1
    small = [divisor for divisor in range(1, min(isqrt(total), most) + 1) if total % divisor == 0]
    divisors = {*small, *(total // divisor for divisor in small)}
    sizes = sorted((other for other in divisors if least <= other <= most), key=lambda other: abs(other - size))
    return " or ".join(size_with_code(other, storage) for other in sizes[:_MOST_SIZES]) or None


def size_with_code(frame_bytes: int, storage: Storage) -> str:
    """Return the size as text, with the keys of the shortened code whose frames have it, if there is one."""
    code = storage.code
    bits_per_column = storage.packing.bits * code.height * storage.rows_per_frame
    columns, rest = divmod(8 * (storage.frame_bytes - frame_bytes), bits_per_column)
    n = code.n // code.height - columns
    k = code.k // code.height - columns
    has_such_code = code.shortens and storage.packing.length == code.n and not rest and columns > 0 and k > 0
    return f"{frame_bytes} bytes (n={n},k={k})" if has_such_code else f"{frame_bytes} bytes"
