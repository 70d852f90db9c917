"""Bare messages and words: binary, back to back, or text with one on each line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agc.codes.base import Code
from agc.formats import text
from agc.formats.erasure_map import ErasureMap
from agc.formats.streams import Readable, blocks
from agc.support.errors import AgcError
from agc.support.lazy import Array

_SPREADSHEET_ERROR = re.compile(r'"?(#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!))')


@dataclass
class Rows:
    symbols: Array
    erased: Array | None = None
    padding: int = 0  # zeros put in front of a shortened last row, which is alone in its batch


@dataclass
class Side:
    """The messages of a code, or its words."""

    code: Code
    is_words: bool

    @property
    def length(self) -> int:
        return self.code.n if self.is_words else self.code.k

    @property
    def noun(self) -> str:
        return "word" if self.is_words else "message"

    @property
    def batch_size(self) -> int:
        return max(1, self.code.part // self.code.n)

    def outside(self, place: str, symbol: object) -> AgcError:
        field = self.code.field_spec
        return AgcError(
            f"{place}: {symbol} is not a symbol of {field}; "
            f"use 0 to {field.order - 1} ({field.order - 1:#x}), or another code"
        )


class Binary(Side):
    @property
    def symbol_bytes(self) -> int:
        return 1 if self.code.field_spec.order <= 256 else 2

    @property
    def row_bytes(self) -> int:
        return -(-self.length // 8) if self.code.field_spec.order == 2 else self.length * self.symbol_bytes

    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None) -> Iterator[Rows]:
        size, offset = self.row_bytes, 0
        for block in blocks(stream, self.batch_size * size):
            mask = None if bad_bytes is None else bad_bytes.mask(offset, offset + len(block))
            whole = len(block) - len(block) % size
            short = len(block) - whole
            least = (self.length - self.code.k + 1) * self.symbol_bytes
            if short and (not self.code.shortens or short % self.symbol_bytes or short < least):
                cure = (
                    "check the code, and that nothing was cut off"
                    if self.is_words
                    else "pad the input, or leave out --raw"
                )
                raise AgcError(f"{self.noun} {(offset + whole) // size + 1} has {short} of its {size} bytes; {cure}")
            if whole:
                yield self._rows(block[:whole], None if mask is None else mask[:whole], offset // size)
            if short:
                front = (size - short, 0)
                rows = self._rows(
                    np.pad(block[whole:], front),
                    None if mask is None else np.pad(mask[whole:], front),
                    (offset + whole) // size,
                )
                rows.padding = front[0] // self.symbol_bytes
                yield rows
            offset += len(block)

    def _rows(self, data: Array, bad: Array | None, first: int) -> Rows:
        order, count = self.code.field_spec.order, len(data) // self.row_bytes
        if order == 2:
            symbols = np.unpackbits(data.reshape(count, -1), axis=1)
            if not self.is_words and (spare := symbols[:, self.length :].any(axis=1)).any():
                raise AgcError(
                    f"message {first + spare.argmax() + 1} has bits set after its first {self.length}, which would be "
                    "lost; pad each message with zeros to a byte, or leave out --raw"
                )
            erased = None if bad is None else bad.reshape(count, -1).repeat(8, axis=1)[:, : self.length].copy()
            return Rows(symbols[:, : self.length].copy(), erased)
        symbols = data.view(f">u{self.symbol_bytes}").astype(self.code.arithmetic.dtype, copy=False).reshape(count, -1)
        erased = None if bad is None else bad.reshape(count, self.length, -1).any(axis=2)
        if order < 256**self.symbol_bytes and symbols.max() >= order:
            if erased is not None:
                symbols[erased & (symbols >= order)] = 0
            for row, position in np.argwhere(symbols >= order)[:1]:
                raise self.outside(f"{self.noun} {first + row + 1}, position {position}", symbols[row, position])
        return Rows(symbols, erased)

    def render(self, rows: Rows) -> Any:
        symbols = rows.symbols[:, rows.padding :]
        if self.code.field_spec.order == 2:
            symbols = np.packbits(symbols, axis=1)
        return np.ascontiguousarray(symbols, f">u{self.symbol_bytes}").reshape(-1).view(np.uint8)


@dataclass
class Text(Side):
    base: int  # 16 or 10

    @cached_property
    def _spellings(self) -> Array:
        """Of each symbol, and last of an erasure."""
        order = self.code.field_spec.order
        style = f"0{len(f'{order - 1:x}')}x" if self.base == 16 else "d"
        return np.array([format(symbol, style) for symbol in range(order)] + ["?"], object)

    @cached_property
    def _values(self) -> dict[str, int]:
        return {spelling: value for value, spelling in enumerate(self._spellings)}

    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None) -> Iterator[Rows]:
        reader, longest = text.open_text(stream), 32 * self.length + 65536
        lines = []
        for number, line in enumerate(iter(lambda: reader.readline(longest), ""), 1):
            if len(line) == longest:
                raise AgcError(
                    f"line {number} is far too long; put one {self.noun} of {self.length} symbols on each line"
                )
            if mark := _SPREADSHEET_ERROR.match(line):  # it would pass for a comment, and the row would vanish
                raise AgcError(f"line {number} starts with the spreadsheet error {mark[1]}; correct that cell")
            if tokens := text.tokens(line.partition("#")[0].lower()):
                lines.append(self._parse(tokens, number))
            if len(lines) == self.batch_size:
                yield self._rows(lines)
                lines = []
        if lines:
            yield self._rows(lines)

    def _rows(self, lines: list[list[int]]) -> Rows:
        values = np.array(lines, np.int32)
        erased = values == self.code.field_spec.order
        return Rows(self.code.arithmetic.array(np.where(erased, 0, values)), erased if erased.any() else None)

    def _split_run(self, run: str) -> list[str]:
        """Symbols without separators: each has the full width, or in hex whole bytes."""
        width = len(self._spellings[-2])
        for size in (width, width + width % 2) if self.base == 16 else (width,):
            for erasure in ("\\?" * size, "\\?"):
                parts = re.findall(f"{erasure}|[^?]{{{size}}}", run)
                if len(parts) == self.length and sum(map(len, parts)) == len(run):
                    return parts
        return [run]

    def _parse(self, tokens: list[str], number: int) -> list[int]:
        if len(tokens) == 1 < self.length:
            tokens = self._split_run(tokens[0].removeprefix("0x") if self.base == 16 else tokens[0])
        if len(tokens) != self.length:
            if any("\ufffd" in token or not token.isprintable() for token in tokens):
                raise AgcError(f"line {number} is not text; for binary input leave out --hex and --dec")
            found = f"{len(tokens)} symbols" if len(tokens) > 1 else f"one run of {len(tokens[0])} characters"
            raise AgcError(
                f"line {number} has {found}, but a {self.noun} of {self.code.name} has {self.length} symbols; "
                f"put one on each line, with separators or with {len(self._spellings[-2])} digits a symbol"
            )
        known = self._values
        values = [known[token] if token in known else self._symbol(token, number) for token in tokens]
        if not self.is_words and self.code.field_spec.order in values:
            raise AgcError(f"line {number} has an erasure, which a message cannot hold; replace the ?")
        return values

    def _symbol(self, token: str, number: int) -> int:
        if not token.strip("?"):
            return self.code.field_spec.order
        base = 16 if token.startswith("0x") else self.base
        if not re.fullmatch("(0x)?[0-9a-f]{1,20}" if base == 16 else "[0-9]{1,20}", token):
            cure = (
                "use --hex for hex digits"
                if re.fullmatch("[0-9a-f]+", token)
                else "correct it, or write ? for an erasure"
            )
            raise AgcError(
                f"line {number}: '{token[:20]}' is not a {'hex' if base == 16 else 'decimal'} symbol; {cure}"
            )
        if int(token, base) >= self.code.field_spec.order:
            raise self.outside(f"line {number}", token)
        return int(token, base)

    def render(self, rows: Rows) -> Any:
        indices = rows.symbols if rows.erased is None else np.where(rows.erased, np.int32(-1), rows.symbols)
        return "".join(" ".join(line) + "\n" for line in self._spellings[indices].tolist()).encode()


def side(code: Code, is_words: bool, base: int | None) -> Binary | Text:
    return Text(code, is_words, base) if base else Binary(code, is_words)
