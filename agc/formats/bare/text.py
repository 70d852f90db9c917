"""Bare messages and words as text, one on each line, in hex or decimal.

A ? is an erased symbol, and a # starts a comment. Symbols need no separators if each has the full number of digits.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agc.formats.bare.rows import Rows, Side
from agc.formats.erasure_map import ErasureMap
from agc.formats.lines import Pace, line_groups, peek_lines
from agc.formats.streams import Readable
from agc.formats.text import ENCODING_SAMPLE, cure_for_dump, spreadsheet_error, tokens_before_comment
from agc.support.errors import AgcError
from agc.support.lazy import lazy

# Generous bounds, so that a file without line ends is refused before it fills the memory.
_MOST_CHARACTERS_A_SYMBOL = 32
_LONGEST_COMMENT = 65536
_MOST_DIGITS = 20  # those of any 64-bit number
_NUMBER_IN_BASE = {16: f"(0x)?[0-9a-f]{{1,{_MOST_DIGITS}}}", 10: f"[0-9]{{1,{_MOST_DIGITS}}}"}

_WHOLE_BYTES = re.compile("(?:[0-9a-f]{2})+")
_BYTES_IN_A_LINE_OF_OD = 16


@dataclass
class Text(Side):
    base: int  # 16 or 10

    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Iterator[Rows]:
        """The stream's rows, `batch_size` at a time, or fewer when the input runs dry.

        Text marks its own erasures, so `bad_bytes` is not used.
        """
        pace = pace or Pace()
        head, stream = peek_lines(stream, ENCODING_SAMPLE, pace)
        cure = cure_for_dump(head, "leave out --hex and --dec")
        if cure:
            raise AgcError(cure)
        parsed: list[list[int]] = []
        line_number = 0
        for lines in line_groups(stream, self._longest_line, pace):
            for line in lines:
                line_number += 1
                tokens = self._tokens(line, line_number)
                if not tokens:
                    continue
                # A full part waits for the row after it. With that in hand, the next part is sure to come at once.
                if len(parsed) == self.batch_size:
                    pace.has_next = True
                    yield self._rows(parsed)
                    parsed = []
                parsed.append(self._parse_line(tokens, line_number))
            if parsed and pace.is_dry():
                pace.has_next = False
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

    @lazy
    def _longest_line(self) -> int:
        return _MOST_CHARACTERS_A_SYMBOL * self.length + _LONGEST_COMMENT

    def _tokens(self, line: str, line_number: int) -> list[str]:
        if len(line) >= self._longest_line:
            raise AgcError(
                f"line {line_number} is far too long; put one {self.noun} of {self.length} symbols on each line"
            )
        tokens = tokens_before_comment(line)
        # Such a line would pass for a comment, and its row would vanish.
        mark = None if tokens else spreadsheet_error(line)
        if mark:
            raise AgcError(f"line {line_number} starts with the spreadsheet error {mark}; correct that cell")
        return tokens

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
        cure = f"put one on each line, with separators or with {self._width} digits a symbol"
        if len(tokens) in (1, _BYTES_IN_A_LINE_OF_OD) and all(map(_WHOLE_BYTES.fullmatch, tokens)) and self.base == 16:
            cure += ", or pipe wrapped bytes through `xxd -r -p` and leave out --hex"
        return AgcError(
            f"line {line_number} has {found}, but a {self.noun} of {self.code.name} has {self.length} symbols; {cure}"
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
