"""Bare messages and words as text, one on each line, in hex or decimal.

A ? is an erased symbol, and a # starts a comment. Symbols need no separators if each has the full number of digits.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from agc.formats.bare.rows import Rows, Side
from agc.formats.erasure_map import ErasureMap
from agc.formats.streams import Readable
from agc.formats.text import open_text, tokens_before_comment
from agc.support.errors import AgcError
from agc.support.lazy import lazy

# A line that starts like this would pass for a comment, and its row would vanish.
_SPREADSHEET_ERROR = re.compile(r'"?(#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!))')

# Generous bounds, so that a file without line ends is refused before it fills the memory.
_MOST_CHARACTERS_A_SYMBOL = 32
_LONGEST_COMMENT = 65536
_MOST_DIGITS = 20  # those of any 64-bit number
_NUMBER_IN_BASE = {16: f"(0x)?[0-9a-f]{{1,{_MOST_DIGITS}}}", 10: f"[0-9]{{1,{_MOST_DIGITS}}}"}


@dataclass
class Text(Side):
    base: int  # 16 or 10

    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None) -> Iterator[Rows]:
        """The stream's rows, `batch_size` at a time. Text marks its own erasures, so `bad_bytes` is not used."""
        parsed = []
        for line_number, line in self._lines(stream):
            tokens = tokens_before_comment(line)
            if tokens:
                parsed.append(self._parse_line(tokens, line_number))
            if len(parsed) == self.batch_size:
                yield self._rows(parsed)
                parsed = []
        if parsed:
            yield self._rows(parsed)

    def render(self, rows: Rows) -> bytes:
        """A line for each row, with spaces between the symbols."""
        values = rows.symbols if rows.erased is None else np.where(rows.erased, np.int32(self._erasure), rows.symbols)
        return "".join(" ".join(line) + "\n" for line in self._spellings[values].tolist()).encode()

    @property
    def _erasure(self) -> int:
        """The value that stands for a ? among symbols: the first that is not one."""
        return self.field_size

    @lazy
    def _width(self) -> int:
        """Digits in the largest symbol."""
        return len(format(self.field_size - 1, "x" if self.base == 16 else "d"))

    @lazy
    def _spellings(self) -> NDArray[np.object_]:
        """How each value is written, the erasure included."""
        style = f"0{self._width}x" if self.base == 16 else "d"
        return np.array([format(symbol, style) for symbol in range(self.field_size)] + ["?"], object)

    @lazy
    def _values(self) -> dict[str, int]:
        """The inverse of `_spellings`. It spares nearly all tokens the work of `_parse_token`."""
        return {spelling: value for value, spelling in enumerate(self._spellings)}

    def _lines(self, stream: Readable) -> Iterator[tuple[int, str]]:
        """Each line, after its number."""
        longest = _MOST_CHARACTERS_A_SYMBOL * self.length + _LONGEST_COMMENT
        read_line = partial(open_text(stream).readline, longest)
        for line_number, line in enumerate(iter(read_line, ""), 1):
            if len(line) == longest:
                raise AgcError(
                    f"line {line_number} is far too long; put one {self.noun} of {self.length} symbols on each line"
                )
            mark = _SPREADSHEET_ERROR.match(line)
            if mark:
                raise AgcError(f"line {line_number} starts with the spreadsheet error {mark[1]}; correct that cell")
            yield line_number, line

    def _rows(self, parsed: list[list[int]]) -> Rows:
        values = np.array(parsed, np.int32)
        erased = values == self._erasure
        symbols = self.code.arithmetic.array(np.where(erased, 0, values))
        return Rows(symbols, erased if erased.any() else None)

    def _parse_line(self, tokens: list[str], line_number: int) -> list[int]:
        """The values of one row."""
        if len(tokens) == 1 and self.length > 1:
            tokens = self._split_run(tokens[0])
        if len(tokens) != self.length:
            raise self._wrong_length(tokens, line_number)
        known = self._values
        values = [known[token] if token in known else self._parse_token(token, line_number) for token in tokens]
        if not self.is_words and self._erasure in values:
            raise AgcError(f"line {line_number} has an erasure, which a message cannot hold; replace the ?")
        return values

    def _split_run(self, run: str) -> list[str]:
        """The tokens of a row that has no separators, or the run alone if no way to split it gives a row.

        Each symbol has the full width, or in hex whole bytes. An erasure is as wide as a symbol, or a single ?.
        """
        widths = [self._width]
        if self.base == 16:
            run = run.removeprefix("0x")
            widths.append(self._width + self._width % 2)
        for width in widths:
            for erasure_width in (width, 1):
                tokens = re.findall(f"[?]{{{erasure_width}}}|[^?]{{{width}}}", run)
                if len(tokens) == self.length and sum(map(len, tokens)) == len(run):
                    return tokens
        return [run]

    def _wrong_length(self, tokens: list[str], line_number: int) -> AgcError:
        # U+FFFD is what bytes become that do not decode.
        if any("\ufffd" in token or not token.isprintable() for token in tokens):
            return AgcError(f"line {line_number} is not text; for binary input leave out --hex and --dec")
        found = f"{len(tokens)} symbols" if len(tokens) > 1 else f"one run of {len(tokens[0])} characters"
        return AgcError(
            f"line {line_number} has {found}, but a {self.noun} of {self.code.name} has {self.length} symbols; "
            f"put one on each line, with separators or with {self._width} digits a symbol"
        )

    def _parse_token(self, token: str, line_number: int) -> int:
        """The value of a token in any spelling. A 0x makes it hex, also among decimals."""
        if not token.strip("?"):
            return self._erasure
        base = 16 if token.startswith("0x") else self.base
        if not re.fullmatch(_NUMBER_IN_BASE[base], token):
            base_name = "hex" if base == 16 else "decimal"
            looks_hex = re.fullmatch("[0-9a-f]+", token)
            cure = "use --hex for hex digits" if looks_hex else "correct it, or write ? for an erasure"
            raise AgcError(f"line {line_number}: '{token[:_MOST_DIGITS]}' is not a {base_name} symbol; {cure}")
        value = int(token, base)
        if value >= self.field_size:
            raise self.not_a_symbol(f"line {line_number}", token)
        return value
