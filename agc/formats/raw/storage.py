"""The one layer between a device's bytes and a code's symbols. The steps are listed in __init__.py."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.codes.base import Code
from agc.formats.raw.conventions import Conventions, Frames, Rows
from agc.formats.raw.layout import Layout, RowMask, layout_of_pieces, on_last_bytes, randomiser
from agc.formats.raw.packing import Ordering, Packing, symbol_bits, with_bits_reversed, with_nibbles_swapped
from agc.support.arrays import Bytes, Integers, Mask, Reals, Words
from agc.support.errors import AgcError
from agc.support.lazy import lazy


class SymbolOffsets(NamedTuple):
    """This says where some symbols are stored."""

    positions: Integers  # among the symbols of their word, in the order of the file
    bits: Integers  # of the first bit of each, from the start of the first frame


class Storage:
    """A storage converts a code's words, or its messages, which have no mask and no layout.

    With `padding`, it is for a shortened last row, which lacks so many symbols at the front.
    """

    def __init__(self, code: Code, is_words: bool, conventions: Conventions, padding: int = 0) -> None:
        self.code = code
        self.padding = padding
        self._conventions = conventions
        length = (code.n if is_words else code.k) - padding
        self.packing = Packing(length, symbol_bits(code.field_spec.order, conventions.is_packed))
        self._ordering = Ordering(conventions.is_reversed)
        self.mask = self._word_mask() if is_words else None
        self.layout = self._fitted_layout() if is_words and conventions.layout else None
        if is_words and conventions.splits_words:
            self._put_data_first()

    @property
    def frame_bytes(self) -> int:
        return self.layout.frame_bytes if self.layout else self.packing.row_bytes

    @property
    def rows_per_frame(self) -> int:
        return self.layout.words if self.layout else 1

    @property
    def has_packed_bits(self) -> bool:
        """Return whether `plain_bytes` gives the rows of a binary code as encoders/packed.py has them."""
        return self.packing.bits == 1 and self._ordering.is_plain and not self.padding

    # Fitting the conventions to the code.

    def _word_mask(self) -> RowMask | None:
        given = self._conventions.mask
        size = self.packing.row_bytes
        if given is None:
            return None
        if isinstance(given, str):
            return RowMask(~self._word_of_ones() if given == "erased" else randomiser(given, size))
        if len(given) > size and not self.padding:
            raise AgcError(f"the mask has {len(given)} bytes, but a word of {self.code.name} has {size}; give fewer")
        return RowMask(on_last_bytes(given, size))

    def _word_of_ones(self) -> Bytes:
        """Return the stored codeword whose message has the largest symbol throughout."""
        message = self.code.arithmetic.zeros(1, self.code.k)
        message[:, self.padding :] = self.code.field_spec.order - 1
        return self._in_bit_order(self.bytes_of(self.code.encode_plain(message)))[0]

    def _fitted_layout(self) -> Layout:
        k = self.code.k
        bits = self.packing.bits
        if self._conventions.splits_words and k * bits % 8:
            step = 8 // np.gcd(bits, 8)
            fitting = " or ".join(str(other) for other in (k - k % step, k - k % step + step) if other)
            raise AgcError(
                f"the data of {self.code.name} has {k * bits} bits, which is not whole bytes; "
                f"use word in the layout ({self.packing.row_bytes} bytes), or a code with k = {fitting}"
            )
        data_bytes = k * bits // 8
        return layout_of_pieces(self._conventions.layout, data_bytes, self.packing.row_bytes - data_bytes)

    def _put_data_first(self) -> None:
        """Order the symbols so that the bytes of a word are its data and then its parity. The mask goes with them."""
        systematic = self.code.systematic
        is_reversed = self._conventions.is_reversed
        if not is_reversed and systematic.information[-1] == self.code.k - 1:
            return
        if any(piece.kind == "word" for piece in self._conventions.layout):
            raise AgcError("these words do not begin with their data; use word, or data and parity, but not both")
        parts = [systematic.information, systematic.redundancy]
        data_first = Ordering(is_reversed, np.concatenate(parts[::-1] if is_reversed else parts))
        if self.mask is None:
            self._ordering = data_first
            return
        mask = self._in_bit_order(self.mask.content[None])
        mask_symbols = self._symbols_of(mask)
        self._ordering = data_first
        moved = self.bytes_of(mask_symbols).copy()
        moved[:, -1] |= mask[:, -1] & ((1 << self.packing.spare_bits) - 1)
        self.mask = RowMask(self._in_bit_order(moved)[0])

    # From frames to rows.

    def rows_of(self, frames: Frames, plain: Bytes | None = None) -> Rows:
        """Return the rows, whose symbols may be too large for the field. Frames with no layout may be overwritten.

        `plain` is their `plain_bytes`, if the caller has those already.
        """
        symbols = self._symbols_of(self.plain_bytes(frames.data) if plain is None else plain)
        erased = None if frames.unknown is None else self.symbols_with(frames.unknown)
        sureness = None if frames.sureness is None else self._sureness_of(frames.sureness)
        return Rows(symbols, erased, self.padding, frames, sureness)

    def _sureness_of(self, in_frames: Reals) -> Reals:
        """Return that of each bit as [row, position, bit]. A mask changes only signs. What is not stored is certain."""
        places = self._bit_places
        sureness = in_frames.take(places, axis=1)
        if places.min() < 0:
            sureness[:, places < 0] = np.inf
        return sureness.reshape(-1, *places.shape[1:])

    @lazy
    def _bit_places(self) -> Integers:
        """Return the bit of the frame, or -1, that becomes each [row, position, bit of the symbol].

        Each bit of the frame gets a number, and the binary digits of those take the way of a frame one by one.
        """
        numbers = np.arange(1, 8 * self.frame_bytes + 1)
        shifts = np.arange((self.code.field_spec.order - 1).bit_length())[::-1]
        places = np.full((self.rows_per_frame, self.code.n, len(shifts)), -1)
        for digit in range(len(numbers).bit_length()):
            places += (
                self._unmasked_symbols(np.packbits(numbers >> digit & 1)[None])[..., None] >> shifts & 1
            ) << digit
        return places

    def _unmasked_symbols(self, frames: Bytes) -> Words:
        return self._symbols_of(self._in_bit_order(self.layout.words_in(frames) if self.layout else frames))

    def symbols_with(self, marked: Bytes) -> Mask:
        """Return which symbols of each row have a bit that is set in these frames."""
        return self._unmasked_symbols(marked) != 0

    def plain_bytes(self, frames: Bytes) -> Bytes:
        """Undo the steps on bytes, and return a row of bytes for each message or word.

        Without a layout this may overwrite the frames.
        """
        data = self.layout.words_in(frames) if self.layout else frames
        return self._in_bit_order(self.mask.apply(data, in_place=True) if self.mask else data, in_place=True)

    def take_plain_bytes(self, frames: Bytes) -> Bytes:
        """Do as `plain_bytes` does, but perhaps overwrite the words in the frames even with a layout."""
        if self.layout is None or self._frame_mask is None:
            return self.plain_bytes(frames)
        # A frame's mask often begins with a long run of zeros, which costs nothing.
        return self._in_bit_order(self.layout.words_in(self._frame_mask.apply(frames, in_place=True)), in_place=True)

    def _symbols_of(self, data: Bytes) -> Words:
        symbols = self._ordering.restored(self.packing.symbols_of(data))
        return np.pad(symbols, ((0, 0), (self.padding, 0))) if self.padding else symbols

    def _in_bit_order(self, data: Bytes, in_place: bool = False) -> Bytes:
        """Go from either order of the bits in a byte to the other, if the device's is not the usual one."""
        if self._conventions.swaps_nibbles:
            data = with_nibbles_swapped(data, in_place)
        return with_bits_reversed(data, in_place) if self._conventions.is_lsb_first else data

    # From rows to frames.

    def frames_of(self, rows: Rows, is_difference: bool = False) -> Bytes:
        """Return a row for each frame. Rows that were read from frames keep the markers and skipped bytes of those.

        A difference of two words, such as the errors of one, has no mask and zeros around it, since all that cancels.
        """
        if is_difference:
            return self.in_blank_frames(self.bytes_of(rows.symbols))
        if self.layout is None:
            return self.stored_bytes(rows.symbols)
        return self._masked_frames(self._in_bit_order(self.bytes_of(rows.symbols)), rows.frames)

    def frames_of_plain(self, plain: Bytes, read_from: Frames | None = None) -> Bytes:
        """Undo `plain_bytes`. This may overwrite `plain`."""
        return self._masked_frames(self._in_bit_order(plain, in_place=True), read_from)

    def _masked_frames(self, words: Bytes, read_from: Frames | None) -> Bytes:
        """Return the frames of these words, masked. Without a layout this may overwrite the words."""
        if self.layout is None:
            return self.mask.apply(words, in_place=True) if self.mask else words
        frames = self.layout.put(words, read_from.data.copy()) if read_from else self.layout.new_frames(words)
        # The frames are new, so masking them instead of the words spares a copy.
        return self._frame_mask.apply(frames, in_place=True) if self._frame_mask else frames

    @lazy
    def _frame_mask(self) -> RowMask | None:
        if self.mask is None or self.layout is None:
            return None
        blank = np.zeros((1, self.frame_bytes), np.uint8)
        return RowMask(self.layout.put(np.tile(self.mask.content, (self.layout.words, 1)), blank)[0])

    def stored_bytes(self, symbols: Words) -> Bytes:
        """Take every step but the layout, and return a row of bytes for each row of symbols."""
        return self.masked_bytes(self.bytes_of(symbols))

    def masked_bytes(self, plain: Bytes, in_place: bool = False) -> Bytes:
        """Undo `plain_bytes`, all but the layout."""
        data = self._in_bit_order(plain, in_place)
        return self.mask.apply(data, in_place) if self.mask else data

    def bits_of(self, marked: Mask) -> Bytes:
        """Return frames with a 1 in each bit of these symbols, and in the spare bits of a row that is all marked."""
        ones = self.code.arithmetic.dtype.type((1 << self.packing.bits) - 1)
        data = self.bytes_of(marked * ones)
        data[marked.all(axis=1)] = 0xFF
        return self.in_blank_frames(data)

    def in_blank_frames(self, data: Bytes) -> Bytes:
        """Return frames of zeros that hold these plain bytes, with no mask."""
        data = self._in_bit_order(data)
        if self.layout is None:
            return data
        return self.layout.put(data, np.zeros((len(data) // self.layout.words, self.frame_bytes), np.uint8))

    def bytes_of(self, symbols: Words) -> Bytes:
        """Return the `plain_bytes` of these rows."""
        return self.packing.bytes_of(self.in_stored_order(symbols))

    def in_stored_order(self, symbols: Words) -> Words:
        """Return the rows as they are stored, so without their padding."""
        return self._ordering.stored(symbols[:, self.padding :])

    # Counting in the file.

    def starts(self, count: int) -> Integers:
        """Return the first bit of each of the first so many rows, counted from the start of the first frame."""
        frames, words = np.divmod(np.arange(count), self.rows_per_frame)
        in_frame = self.layout.places.min(axis=1)[words] if self.layout else 0
        return 8 * (frames * self.frame_bytes + in_frame)

    def places(self, marked: Mask) -> tuple[Integers, SymbolOffsets]:
        """Return the row and the place of each marked symbol, row by row and in the order of the file."""
        length = self.packing.length
        rows, positions = np.divmod(np.flatnonzero(self.in_stored_order(marked.view(np.uint8)).view(bool)), length)
        frames, words = np.divmod(rows, self.rows_per_frame)
        bits = positions * self.packing.bits
        if self.layout is None:
            return rows, SymbolOffsets(positions, 8 * self.frame_bytes * frames + bits)
        places = self.layout.places
        bits = 8 * (self.frame_bytes * frames + places[words, bits // 8]) + bits % 8
        is_parity_first = places[words, -1] < places[words, 0]
        positions = np.where(is_parity_first, (positions - self.code.k) % length, positions)
        order = np.lexsort((positions, rows))
        return rows, SymbolOffsets(positions[order], bits[order])
