"""A sample holds the first useful words of an input and some from all over it, before their symbols are known."""

from __future__ import annotations

import io
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from agc.formats.container.marker import MARKER
from agc.formats.raw.diagnose import cure_for_text
from agc.io import text
from agc.io.streams import Joined, Readable, blocks, peek, read
from agc.io.text import Pace, line_groups
from agc.support.arrays import Bytes
from agc.support.errors import AgcError

_LONGEST_WORD = 1 << 14  # bytes; the search takes time in proportion
_MOST_WORDS = 32
_SPREAD = 256  # places all over the input, whose words rank the answers
# Bytes to go through for the first words. The second is for a dump that begins with many erased pages.
_BINARY_READS = (1 << 23, 1 << 26)
_MOST_LOOKED_AT = 1 << 20  # binary words that have more than one value, and so are taken one by one
_WORDS_AT_A_TIME = 16
_MOST_TEXT_READ = 1 << 22  # characters, which take longer
_LONGEST_LINE = 1 << 20
_LARGEST_SYMBOL = 0xFFFF
_BITS_IN_THREE_DIGITS = 11  # at most; symbols of 12 bits that run on are simply packed
_CONVINCING_TRIPLES = 8  # so many groups of three digits seldom all have their top bit clear by chance
_DIGITS = {16: re.compile("[0-9a-f]+"), 10: re.compile("[0-9]+")}


@dataclass
class LeftOut:
    """These count the words that were passed over, for each reason."""

    blank: int = 0  # one value or pattern throughout, as in an erased page; that would fit many codes
    repeated: int = 0
    erased: int = 0  # lines with a ?
    other_length: int = 0
    tail: int = 0  # bytes after the last whole word


@dataclass
class Sample:
    words: Bytes  # [word, byte]; all differ. A symbol of text takes one byte, or two with the high one first
    stored: list[bytes]  # each word as it stands in the input
    base: int | None  # of the digits, or None for binary
    symbol_bytes: int | None = None  # if the text shows where symbols end, and they cannot be the bytes of a file
    left_out: LeftOut = field(default_factory=LeftOut)
    shorter: list[bytes] = field(default_factory=list)  # the words that are shorter than those
    spread: list[bytes] = field(default_factory=list)  # like `stored`, but from all over the input
    dump: Dump | None = None  # the input, if it is binary
    offset: int = 0  # bytes of that before the first word


@dataclass
class Dump:
    """A dump is a binary input, which can be cut into words from any offset."""

    head: Bytes  # as much as was read
    is_whole: bool  # whether that is all of it
    file: io.BufferedIOBase | io.RawIOBase | None  # the input, if the rest can be looked up in it
    start: int  # of the head, in that file
    length: int  # of a word
    rest: Readable  # what follows the head

    def sample(self, offset: int = 0) -> Sample:
        """Return the words that begin so many bytes into the input."""
        count, tail = divmod(len(self.head) - offset, self.length)
        rows = self.head[offset : offset + count * self.length].reshape(count, self.length)
        left_out = LeftOut(tail=tail if self.is_whole else 0)
        words = _first_useful(rows, left_out)
        spread = [word for word in dict.fromkeys(self._spread(rows, offset)) if not _is_pattern(word)]
        return Sample(_as_rows(words, self.length), words, None, None, left_out, [], spread, self, offset)

    def everywhere(self) -> Iterator[Bytes]:
        """Yield all the words once, a few rows at a time. Those of a file jump about, so the first stand for all."""
        size = _WORDS_AT_A_TIME * self.length
        pieces: Iterator[Bytes]
        if self.is_whole:
            pieces = (self.head[start : start + size] for start in _scattered(len(self.head), size))
        elif self.file:
            pieces = self._pieces_of(self.file, size)
        else:
            pieces = blocks(Joined(iter([self.head]), self.rest), size)
        for piece in pieces:
            yield piece[: len(piece) - len(piece) % self.length].reshape(-1, self.length)

    def _pieces_of(self, file: io.BufferedIOBase | io.RawIOBase, size: int) -> Iterator[Bytes]:
        for start in _scattered(file.seek(0, os.SEEK_END) - self.start, size):
            file.seek(self.start + start)
            yield np.frombuffer(file.read(size) or b"", np.uint8)

    def _spread(self, rows: Bytes, offset: int) -> Iterator[bytes]:
        if self.is_whole or self.file is None:
            yield from (rows[row].tobytes() for row in _evenly_spaced(len(rows)))
            return
        position, first = self.file.tell(), self.start + offset
        for row in _evenly_spaced((self.file.seek(0, os.SEEK_END) - first) // self.length):
            self.file.seek(first + row * self.length)
            yield self.file.read(self.length) or b""
        self.file.seek(position)  # since the head may yet grow


def of_binary(stream: Readable, length: int) -> Sample:
    """Return the sample of a binary input, whose words have `length` bytes."""
    if length > _LONGEST_WORD:
        raise AgcError(f"words of {length} bytes are too long to search; cut out words of at most {_LONGEST_WORD}")
    file = stream if isinstance(stream, io.BufferedIOBase | io.RawIOBase) and stream.seekable() else None
    position = file.tell() if file else 0
    start, stream = peek(stream, text.ENCODING_SAMPLE)
    if b"\n" in start and len(start) > length and cure_for_text(start):
        raise AgcError(text.cure_for_dump(start) or "the input is text, whose lines are the words; leave out --length")
    head = np.zeros(0, np.uint8)
    for size in _BINARY_READS:
        head = np.concatenate([head, read(stream, size - len(head))])
        if len(head) < length:
            raise AgcError(f"the input has {len(head)} bytes, and a word has {length}; check the file and --length")
        sample = Dump(head, len(head) < size, file, position, length, stream).sample()
        if len(sample.words) == _MOST_WORDS or len(head) < size:
            break
    return sample


def of_text(stream: Readable, base: int) -> Sample:
    """Return the sample of those lines that have the commonest length."""
    left_out = LeftOut()
    unread = _lines(stream)
    lines = _useful_lines(unread, base, left_out)
    if not lines:
        return Sample(np.zeros((0, 0), np.uint8), [], base, left_out=left_out)
    words, symbol_bytes = _spelt_words(lines, base)
    lengths = Counter(map(len, words))
    length = max(lengths, key=lambda length: (lengths[length], length))
    most = _LARGEST_SYMBOL if max(map(max, words)) == 1 else _LONGEST_WORD  # bits take a byte each here
    if length > most:
        raise AgcError(f"the lines are too long to search; put one word of at most {_LONGEST_WORD} bytes on each")
    left_out.other_length = len(words) - lengths[length]
    stored = [_stored(line) for line, word in zip(lines, words) if len(word) == length]
    rows = _as_rows([word for word in words if len(word) == length], length)
    shorter = [word for word in words if len(word) < length]
    return Sample(rows, stored, base, symbol_bytes, left_out, shorter, _spread_lines(stored, unread))


def _first_useful(rows: Bytes, left_out: LeftOut) -> list[bytes]:
    words: dict[bytes, None] = {}  # a set that keeps its order
    is_blank = (rows == rows[:, :1]).all(axis=1)
    for looked_at, row in enumerate(np.flatnonzero(~is_blank), 1):
        word = rows[row].tobytes()
        if _is_pattern(word):
            left_out.blank += 1
        elif word in words:
            left_out.repeated += 1
        else:
            words[word] = None
        if len(words) == _MOST_WORDS or looked_at == _MOST_LOOKED_AT:
            is_blank = is_blank[:row]
            break
    left_out.blank += int(is_blank.sum())
    return list(words)


def _evenly_spaced(count: int) -> list[int]:
    """Return the indices, among so many words, of those that stand for them all."""
    return sorted({count * step // _SPREAD for step in range(_SPREAD if count else 0)})


def _scattered(total: int, size: int) -> Iterator[int]:
    """Yield each multiple of `size` below `total`, in the order of the reversed bits, which halves the gaps."""
    bits = (total // size).bit_length()
    starts = (size * int(f"{index:0{bits}b}"[::-1], 2) for index in range(1 << bits))
    return (start for start in starts if start < total)


class _TextLine(NamedTuple):
    number: int
    tokens: list[str]


def _stored(line: _TextLine) -> bytes:
    return " ".join(line.tokens).encode() + b"\n"


def _spread_lines(first: list[bytes], others: Iterator[_TextLine]) -> list[bytes]:
    lines = dict.fromkeys(first)
    with suppress(AgcError):  # the first words are all that has to be readable
        for line in others:
            if _is_known(line) and not _is_blank(line):
                lines[_stored(line)] = None
    different = list(lines)
    return [different[index] for index in _evenly_spaced(len(different))]


def _is_known(line: _TextLine) -> bool:
    spelt = "".join(line.tokens)
    return "?" not in spelt or not spelt.isascii()


def _is_blank(line: _TextLine) -> bool:
    spelt = " ".join(line.tokens) + " " if len(line.tokens) > 1 else line.tokens[0].removeprefix("0x")
    return _is_pattern(spelt.encode())


def _is_pattern(word: bytes) -> bool:
    """Return whether the word is something shorter several times over."""
    return word in (word + word)[1:-1]


def _as_rows(words: list[bytes], length: int) -> Bytes:
    return np.frombuffer(b"".join(words), np.uint8).reshape(len(words), length)


def _useful_lines(unread: Iterator[_TextLine], base: int, left_out: LeftOut) -> list[_TextLine]:
    lines: dict[tuple[str, ...], _TextLine] = {}
    for line in unread:
        if not _is_known(line):
            left_out.erased += 1
            continue
        _require_digits(line, base)
        if _is_blank(line):
            left_out.blank += 1
        elif lines.setdefault(tuple(line.tokens), line) is not line:
            left_out.repeated += 1
        if len(lines) == _MOST_WORDS:
            break
    if not (lines or left_out.blank or left_out.erased):
        raise AgcError("the input has no words; give some as lines of hex, or as binary with --length")
    return list(lines.values())


def _lines(stream: Readable) -> Iterator[_TextLine]:
    """Yield the lines that have tokens."""
    head, stream = peek(stream, text.ENCODING_SAMPLE)
    if head.startswith(MARKER):
        raise AgcError("this is an agc container, which names its own code; use agc decode")
    if cure := text.cure_for_dump(head, "give the bytes of a word with --length"):
        raise AgcError(cure)
    lines = (line for group in line_groups(stream, _LONGEST_LINE, Pace()) for line in group)
    characters = 0
    for number, line in enumerate(lines, 1):
        tokens = text.tokens_before_comment(line)
        if mark := text.spreadsheet_error(line):
            raise AgcError(f"line {number} has the spreadsheet error {mark}; correct that cell")
        if tokens:
            yield _TextLine(number, tokens)
        characters += len(line) + 1
        if characters > _MOST_TEXT_READ:
            return


def _require_digits(line: _TextLine, base: int) -> None:
    for token in line.tokens:
        if _DIGITS[base].fullmatch(token.removeprefix("0x") if base == 16 else token):
            continue
        if not all(token.isprintable() and "\ufffd" not in token for token in line.tokens):
            raise AgcError(f"line {line.number} is not text; for binary input give the bytes of a word with --length")
        cure = "leave out --dec" if _DIGITS[16].fullmatch(token.removeprefix("0x")) else "give only words, one a line"
        raise AgcError(f"line {line.number}: '{token[:20]}' is not {'hex' if base == 16 else 'decimal'}; {cure}")


def _spelt_words(lines: list[_TextLine], base: int) -> tuple[list[bytes], int | None]:
    """Return the words that the lines spell, and their `Sample.symbol_bytes`."""
    rows = [[token.removeprefix("0x") for token in line.tokens] for line in lines]
    if all(len(row) == 1 for row in rows):
        width = _digits_in_a_symbol([row[0] for row in rows], base)
        rows = [re.findall(f".{{1,{width}}}", row[0]) for row in rows]
    if base == 16 and all(len(token) % 2 == 0 for row in rows for token in row):
        return [bytes.fromhex("".join(row)) for row in rows], None
    for line, row in zip(lines, rows):
        for token in row:
            if len(token.lstrip("0")) > len(str(_LARGEST_SYMBOL)) or int(token, base) > _LARGEST_SYMBOL:
                raise AgcError(
                    f"line {line.number}: '{token[:20]}' is neither a symbol of up to 16 bits nor whole bytes; "
                    "write all lines alike"
                )
    values = [[int(token, base) for token in row] for row in rows]
    symbol_bytes = 1 if max(map(max, values)) <= 0xFF else 2
    return [np.array(row, f">u{symbol_bytes}").tobytes() for row in values], symbol_bytes


def _digits_in_a_symbol(runs: list[str], base: int) -> int:
    """Return the width of a symbol in lines without separators. Two digits stand for any whole bytes."""
    if base == 10 or set("".join(runs)) <= set("01"):
        return 1
    if set("".join(runs)) <= set("01234567") and len(runs[0]) < 8:  # symbols of GF(8)
        return 1
    is_odd = 2 * sum(len(run) % 2 for run in runs) > len(runs)
    if all(len(run) % 3 == 0 for run in runs):
        triples = [int(triple, 16) for triple in re.findall("...", "".join(runs))]
        if len(triples) >= _CONVINCING_TRIPLES and 0xFF < max(triples) < 1 << _BITS_IN_THREE_DIGITS:
            return 3
        if is_odd and len(runs[0]) > 0xF:  # too many symbols for a field whose symbols have one digit
            return 3
    return 1 if is_odd else 2
