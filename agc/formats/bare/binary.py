"""Bare messages and words in binary, back to back.

A symbol is one byte, or two with the high byte first if the field has more than 256 elements. Over GF(2) it is one
bit, high bit first, and zeros fill each row to a whole byte.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from agc.formats.bare.rows import Rows, Side
from agc.formats.erasure_map import ErasureMap
from agc.formats.lines import Pace
from agc.formats.streams import Readable, blocks
from agc.support.arrays import Bytes, Mask
from agc.support.errors import AgcError


class Binary(Side):
    @property
    def symbol_bytes(self) -> int:
        return 1 if self.field_size <= 256 else 2

    @property
    def row_bytes(self) -> int:
        if self.field_size == 2:
            return -(-self.length // 8)
        return self.length * self.symbol_bytes

    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Iterator[Rows]:
        """The stream's rows, `batch_size` at a time whatever the pace. A symbol with a bad byte is erased."""
        row_bytes = self.row_bytes
        offset = 0
        for block in blocks(stream, self.batch_size * row_bytes):
            is_bad = None if bad_bytes is None else bad_bytes.mask(offset, offset + len(block))
            rows_before = offset // row_bytes
            whole_rows, left_over = divmod(len(block), row_bytes)
            cut = whole_rows * row_bytes
            if left_over:
                self._require_shortened_row(left_over, rows_before + whole_rows)
            if whole_rows:
                yield self._rows(block[:cut], None if is_bad is None else is_bad[:cut], rows_before)
            if left_over:
                yield self._padded_row(block[cut:], None if is_bad is None else is_bad[cut:], rows_before + whole_rows)
            offset += len(block)

    def render(self, rows: Rows) -> Bytes:
        """The rows without their padding. Binary has no way to show an erasure."""
        symbols = rows.symbols[:, rows.padding :]
        if self.field_size == 2:
            symbols = np.packbits(symbols, axis=1)
        return np.ascontiguousarray(symbols, f">u{self.symbol_bytes}").reshape(-1).view(np.uint8)

    def _require_shortened_row(self, size: int, rows_before: int) -> None:
        """A last row of only `size` bytes must be whole symbols: at least one of the message, and any parity."""
        parity_symbols = self.length - self.code.k
        least = (1 + parity_symbols) * self.symbol_bytes
        if self.code.shortens and size % self.symbol_bytes == 0 and size >= least:
            return
        cure = "check the code, and that nothing was cut off" if self.is_words else "pad the input, or leave out --raw"
        raise AgcError(f"{self.noun} {rows_before + 1} has {size} of its {self.row_bytes} bytes; {cure}")

    def _padded_row(self, data: Bytes, is_bad: Mask | None, rows_before: int) -> Rows:
        """A shortened row, with the zeros in front that were never sent."""
        absent = self.row_bytes - len(data)
        if is_bad is not None:
            is_bad = np.pad(is_bad, (absent, 0))
        rows = self._rows(np.pad(data, (absent, 0)), is_bad, rows_before)
        rows.padding = absent // self.symbol_bytes
        return rows

    def _rows(self, data: Bytes, is_bad: Mask | None, rows_before: int) -> Rows:
        """From the bytes of whole rows, and a mark for each byte. `rows_before` is for numbering them in errors."""
        data = data.reshape(-1, self.row_bytes)
        if is_bad is not None:
            is_bad = is_bad.reshape(data.shape)
        if self.field_size == 2:
            return self._rows_of_bits(data, is_bad, rows_before)
        return self._rows_of_bytes(data, is_bad, rows_before)

    def _rows_of_bits(self, data: Bytes, is_bad: Mask | None, rows_before: int) -> Rows:
        bits = np.unpackbits(data, axis=1)
        if not self.is_words:
            overflowing = np.flatnonzero(bits[:, self.length :].any(axis=1))
            if len(overflowing):
                raise AgcError(
                    f"message {rows_before + overflowing[0] + 1} has bits set after its first {self.length}, "
                    "which would be lost; pad each message with zeros to a byte, or leave out --raw"
                )
        erased = None if is_bad is None else is_bad.repeat(8, axis=1)[:, : self.length].copy()
        return Rows(bits[:, : self.length].copy(), erased)

    def _rows_of_bytes(self, data: Bytes, is_bad: Mask | None, rows_before: int) -> Rows:
        symbols = data.view(f">u{self.symbol_bytes}").astype(self.code.arithmetic.dtype, copy=False)
        erased = None
        if is_bad is not None:
            erased = np.asarray(is_bad.reshape(len(data), self.length, self.symbol_bytes).any(axis=2))
        every_value_is_a_symbol = self.field_size == 256**self.symbol_bytes
        if every_value_is_a_symbol or symbols.max() < self.field_size:
            return Rows(symbols, erased)
        if erased is not None:
            # An erased symbol may hold anything, but the decoders take only elements of the field.
            symbols[erased & (symbols >= self.field_size)] = 0
        too_large = np.argwhere(symbols >= self.field_size)
        if len(too_large):
            row, position = too_large[0]
            raise self.not_a_symbol(f"{self.noun} {rows_before + row + 1}, position {position}", symbols[row, position])
        return Rows(symbols, erased)
