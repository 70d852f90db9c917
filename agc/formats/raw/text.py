"""Bare messages and words as text: a frame on each line, in hex or decimal. A # starts a comment."""

from __future__ import annotations

import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agc.codes.base import Code
from agc.formats.raw.binary import Binary, Side
from agc.formats.raw.conventions import PLAIN, Conventions, Frames, Rows
from agc.formats.raw.packing import Packing, symbol_bits
from agc.io.bad_sectors import ErasureMap
from agc.io.streams import Readable
from agc.io.text import (
    ENCODING_SAMPLE,
    Pace,
    cure_for_dump,
    line_groups,
    peek_lines,
    spreadsheet_error,
    tokens_before_comment,
)
from agc.support.arrays import Symbols
from agc.support.errors import AgcError
from agc.support.lazy import lazy

# Generous bounds, so that a file without line ends is refused before it fills the memory.
_MOST_CHARACTERS_A_NUMBER = 32
_LONGEST_COMMENT = 65536
_MOST_DIGITS = 20  # those of any 64-bit number
_NUMBER_IN_BASE = {16: f"(0x)?[0-9a-f]{{1,{_MOST_DIGITS}}}", 10: f"[0-9]{{1,{_MOST_DIGITS}}}"}


def side_of(code: Code, is_words: bool, base: int | None, conventions: Conventions = PLAIN) -> Side:
    """Return the side of the code's words or messages: as text in base 16 or 10, or in binary if there is no base."""
    if base is None:
        return Binary(code, is_words, conventions=conventions)
    form = ByteLines if conventions.spells_bytes else Text
    return form(code, is_words, base, conventions=conventions)


@dataclass
class LineSide(Side):
    """This splits a text into lines of tokens, whose meaning a subclass gives."""

    base: int  # 16 or 10

    unit = "symbol"  # what a number on a line stands for

    @property
    @abstractmethod
    def numbers_per_line(self) -> int: ...

    @abstractmethod
    def _parse_line(self, tokens: list[str], line_number: int) -> list[int]:
        """Return a value for each number of the line."""

    @abstractmethod
    def _rows(self, parsed: list[list[int]], lines_before: int) -> Rows:
        """Return the rows for the values of some lines. `lines_before` counts only those that had any."""

    def read(self, stream: Readable, bad_bytes: ErasureMap | None = None, pace: Pace | None = None) -> Iterator[Rows]:
        """Yield parts that end early if the input runs dry. Text marks its own erasures, and needs no `bad_bytes`."""
        lines_before = 0
        for parsed in self._parts(stream, pace or Pace()):
            yield self._rows(parsed, lines_before)
            lines_before += len(parsed)

    def _parts(self, stream: Readable, pace: Pace) -> Iterator[list[list[int]]]:
        batch_size = self.batch_size
        head, stream = peek_lines(stream, ENCODING_SAMPLE, pace)
        cure = cure_for_dump(head, "leave out --hex and --dec")
        if cure and not self._only_resembles_a_dump(head):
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
                if len(parsed) == batch_size:
                    pace.has_next = True
                    yield parsed
                    parsed = []
                parsed.append(self._parse_line(tokens, line_number))
            if parsed and pace.is_dry():
                pace.has_next = False
                yield parsed
                parsed = []
        if parsed:
            yield parsed

    def _only_resembles_a_dump(self, head: bytes) -> bool:
        """Return whether an input that starts like this is in this form. No symbol is as long as an offset."""
        return False

    @lazy
    def _longest_line(self) -> int:
        return _MOST_CHARACTERS_A_NUMBER * self.numbers_per_line + _LONGEST_COMMENT

    def _tokens(self, line: str, line_number: int) -> list[str]:
        if len(line) >= self._longest_line:
            content = f"one {self.frame_noun} of {self.numbers_per_line} {self.unit}s"
            raise AgcError(f"line {line_number} is far too long; put {content} on each line")
        tokens = tokens_before_comment(line)
        # Such a line would pass for a comment, and its row would vanish.
        mark = None if tokens else spreadsheet_error(line)
        if mark:
            raise AgcError(f"line {line_number} starts with the spreadsheet error {mark}; correct that cell")
        return tokens

    def _number(self, token: str, line_number: int) -> int:
        """Return the value of a token in any spelling. A 0x makes it hex, also among decimals."""
        base = 16 if token.startswith("0x") else self.base
        if not re.fullmatch(_NUMBER_IN_BASE[base], token):
            base_name = "hex" if base == 16 else "decimal"
            looks_hex = base == 10 and re.fullmatch("[0-9a-f]+", token)
            cure = "use --hex for hex digits" if looks_hex else "correct it, or write ? for an erasure"
            raise AgcError(f"line {line_number}: '{token[:_MOST_DIGITS]}' is not a {base_name} {self.unit}; {cure}")
        return int(token, base)

    def _refuse_binary(self, tokens: list[str], line_number: int) -> None:
        # U+FFFD is what bytes become that do not decode.
        if any("\ufffd" in token or not token.isprintable() for token in tokens):
            raise AgcError(f"line {line_number} is not text; for binary input leave out --hex and --dec")

    def _erasure_in_message(self, line_number: int) -> AgcError:
        return AgcError(f"line {line_number} has an erasure, which a message cannot hold; replace the ?")


_WHOLE_BYTES = re.compile("(?:[0-9a-f]{2})+")
_BYTES_IN_A_LINE_OF_OD = 16


class Text(LineSide):
    """A line has a number for each symbol, or a ? for an erased one.

    Symbols need no separators if each has the full number of digits. A line has no bytes, so its symbols are reversed
    and masked here, and not by the storage.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        self._mask = self._mask_as_symbols()

    def _mask_as_symbols(self) -> Symbols | None:
        """Return the mask in the order of a line."""
        if self.storage.mask is None:
            return None
        mask = self.storage.packing.symbols_of(self.storage.mask.content[None])[0]
        if self.field_size.bit_count() > 1 or mask.max() >= self.field_size:
            raise AgcError(
                f"the mask takes symbols out of {self.code.field_spec}, so a line cannot hold them; "
                "add --pack, or leave out --hex and --dec"
            )
        return mask

    @property
    def numbers_per_line(self) -> int:
        return self.length

    def render(self, rows: Rows, is_difference: bool = False) -> bytes:
        """Return a line for each row, with spaces between the symbols."""
        symbols = rows.symbols[:, self._order]
        if self._mask is not None and not is_difference:
            symbols = symbols ^ self._mask
        erased = None if rows.erased is None else rows.erased[:, self._order]
        values = symbols if erased is None else np.where(erased, np.int32(self._erasure), symbols)
        return "".join(" ".join(line) + "\n" for line in self._spellings[values].tolist()).encode()

    @property
    def _order(self) -> slice:
        """Return the slice that leads from the order of a row to that of a line, and back."""
        return slice(None, None, -1 if self.conventions.is_reversed else 1)

    @property
    def _erasure(self) -> int:
        """Return the value that stands for a ? among symbols: the first that is not one."""
        return self.field_size

    @lazy
    def _width(self) -> int:
        """Return how many digits the largest symbol has."""
        return len(format(self.field_size - 1, "x" if self.base == 16 else "d"))

    @lazy
    def _spellings(self) -> NDArray[np.object_]:
        """Return how each value is written, the erasure included."""
        style = f"0{self._width}x" if self.base == 16 else "d"
        return np.array([format(symbol, style) for symbol in range(self.field_size)] + ["?"], object)

    @lazy
    def _values(self) -> dict[str, int]:
        """Return the inverse of `_spellings`, which spares nearly all tokens the work of `_parse_token`."""
        return {spelling: value for value, spelling in enumerate(self._spellings)}

    def _rows(self, parsed: list[list[int]], lines_before: int) -> Rows:
        values = np.array(parsed, np.int32)
        erased = (values == self._erasure)[:, self._order].copy()
        if self._mask is not None:
            values ^= self._mask
        symbols = self.code.arithmetic.array(np.where(erased, 0, values[:, self._order]))
        return Rows(symbols, erased if erased.any() else None)

    def _parse_line(self, tokens: list[str], line_number: int) -> list[int]:
        if len(tokens) == 1 and self.length > 1:
            tokens = self._split_run(tokens[0])
        if len(tokens) != self.length:
            self._refuse_binary(tokens, line_number)
            raise self._wrong_length(tokens, line_number)
        known = self._values
        values = [known[token] if token in known else self._parse_token(token, line_number) for token in tokens]
        if not self.is_words and self._erasure in values:
            raise self._erasure_in_message(line_number)
        return values

    def _split_run(self, run: str) -> list[str]:
        """Return the tokens of a row that has no separators, or the run alone if no way to split it gives a row.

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
        found = f"{len(tokens)} symbols" if len(tokens) > 1 else f"one run of {len(tokens[0])} characters"
        digits = "1 digit" if self._width == 1 else f"{self._width} digits"
        cure = f"put one on each line, with separators or with {digits} a symbol"
        looks_wrapped = len(tokens) in (1, _BYTES_IN_A_LINE_OF_OD) and all(map(_WHOLE_BYTES.fullmatch, tokens))
        if self.base == 16 and self._looks_packed(tokens):
            cure = "if its symbols run on as bytes, add --pack"
        elif self.base == 16 and looks_wrapped:
            cure += ", or pipe wrapped bytes through `xxd -r -p` and leave out --hex"
        return AgcError(
            f"line {line_number} has {found}, but a {self.noun} of {self.code.name} has {self.length} symbols; {cure}"
        )

    def _looks_packed(self, tokens: list[str]) -> bool:
        packed = Packing(self.length, symbol_bits(self.field_size, is_packed=True))
        return sum(len(token.removeprefix("0x")) for token in tokens) == 2 * packed.row_bytes and packed.bits % 4 != 0

    def _parse_token(self, token: str, line_number: int) -> int:
        if not token.strip("?"):
            return self._erasure
        value = self._number(token, line_number)
        if value >= self.field_size:
            raise self.not_a_symbol(f"line {line_number}", token)
        return value


_LARGEST_BYTE = 0xFF
_DIGITS = [*"0123456789abcdef", "?"]
_NOT_A_DIGIT = re.compile("[^0-9a-f?]")


def _value(byte: int, unknown: int) -> int:
    """Return a byte and its unknown bits as one number."""
    return (byte & ~unknown) | (unknown << 8)


def _value_of_digits(digits: str) -> int:
    unknown = 0xF0 * (digits[0] == "?") + 0x0F * (digits[1] == "?")
    return _value(int(digits.replace("?", "0"), 16), unknown)


_HEX_VALUES = {high + low: _value_of_digits(high + low) for high in _DIGITS for low in _DIGITS}
_ERASED = _HEX_VALUES["??"]


class ByteLines(LineSide):
    """A line spells the bytes of the binary form.

    In hex, a ? is four unknown bits, and the digits may be grouped in any way that keeps bytes whole. If a line has a
    number for each byte, leading zeros may be missing, and a ? by itself is a whole byte.
    """

    unit = "byte"

    @property
    def numbers_per_line(self) -> int:
        return self.storage.frame_bytes

    def render(self, rows: Rows, is_difference: bool = False) -> bytes:
        """Return a line for each frame. Packed symbols run on, and so do their hex digits."""
        values = self.storage.frames_of(rows, is_difference).astype(np.uint16)
        if rows.erased is not None:
            unknown = self._in_whole_digits(self.storage.bits_of(rows.erased))
            values &= ~unknown
            values |= unknown << 8
        separator = "" if self._runs_on else " "
        return "".join(separator.join(line) + "\n" for line in self._spellings[values].tolist()).encode()

    @property
    def digit_bits(self) -> int:
        """Return the fewest bits that a line can show as unknown."""
        return 4 if self.base == 16 else 8

    @property
    def _runs_on(self) -> bool:
        return self.base == 16 and self.conventions.is_packed

    def _in_whole_digits(self, unknown: NDArray[np.uint8]) -> NDArray[np.uint16]:
        digits = (0xF0, 0x0F) if self.base == 16 else (0xFF,)
        return np.bitwise_or.reduce([(unknown & digit != 0) * np.uint16(digit) for digit in digits])

    @lazy
    def _values(self) -> dict[str, int]:
        """Return the value of each usual spelling, which spares nearly all tokens the work of `_parse_token`."""
        usual = _HEX_VALUES if self.base == 16 else {str(byte): byte for byte in range(_LARGEST_BYTE + 1)}
        return usual if self._runs_on else usual | {"?": _ERASED}

    @lazy
    def _spellings(self) -> NDArray[np.object_]:
        spellings = np.empty(_ERASED + 1, object)
        for spelling, value in self._values.items():
            spellings[value] = spelling
        return spellings

    def _only_resembles_a_dump(self, head: bytes) -> bool:
        # A marker before spaced bytes looks like an offset. But it is a part of the frame, and a dump starts at 0.
        lines = map(tokens_before_comment, head.decode("ascii", "replace").splitlines())
        groups = next(filter(None, lines), [""])
        return self.base == 16 and len("".join(groups)) == 2 * self.numbers_per_line and bool(groups[0].strip("0"))

    def _rows(self, parsed: list[list[int]], lines_before: int) -> Rows:
        values = np.array(parsed, np.uint16)
        unknown = (values >> 8).astype(np.uint8)
        frames = Frames(values.astype(np.uint8), unknown if unknown.any() else None)
        return self.rows_of(frames, lines_before * self.storage.rows_per_frame)

    def _parse_line(self, tokens: list[str], line_number: int) -> list[int]:
        if len(tokens) != self.numbers_per_line:
            tokens = self._split_groups(tokens, line_number)
        known = self._values
        values = [known[token] if token in known else self._parse_token(token, line_number) for token in tokens]
        if not self.is_words and max(values) > _LARGEST_BYTE:
            raise self._erasure_in_message(line_number)
        return values

    def _split_groups(self, tokens: list[str], line_number: int) -> list[str]:
        """Return a token for each byte, from groups of hex digits."""
        self._refuse_binary(tokens, line_number)
        if self.base != 16:
            raise self._wrong_length(f"{len(tokens)} numbers", line_number)
        groups = [token.removeprefix("0x") for token in tokens]
        digits = "".join(groups)
        if stray := _NOT_A_DIGIT.search(digits):
            raise AgcError(
                f"line {line_number}: '{stray[0]}' is not a hex digit; correct it, or write ? for an erasure"
            )
        if len(digits) != 2 * self.numbers_per_line:
            raise self._wrong_length(f"{len(digits)} hex digits", line_number)
        if any(len(group) % 2 for group in groups):
            raise self._wrong_length("a separator inside a byte", line_number)
        return [digits[start : start + 2] for start in range(0, len(digits), 2)]

    def _wrong_length(self, found: str, line_number: int) -> AgcError:
        spelling = "two hex digits" if self.base == 16 else "a number"
        return AgcError(
            f"line {line_number} has {found}, but a {self.frame_noun} of {self.code.name} has "
            f"{self.numbers_per_line} bytes; put one on each line, with {spelling} for each byte"
        )

    def _parse_token(self, token: str, line_number: int) -> int:
        if not token.strip("?"):
            return _ERASED
        value = self._number(token, line_number)
        if value > _LARGEST_BYTE:
            raise AgcError(f"line {line_number}: {token} is not a byte; use 0 to 255 (0xff)")
        return value
