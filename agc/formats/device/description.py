"""Reading a device file. It is untrusted, so each value is checked and bounded, and each error names its key.

Positions and sizes in the records count bits. Nothing here depends on a code, and importing it loads no numpy.
"""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, TypeVar

from agc.formats.raw.conventions import Conventions, parse_mask
from agc.io.system import open_path
from agc.support.errors import AgcError, unknown

_BUILT_IN = Path(__file__).parent / "built_in"
_LARGEST_FILE = 1 << 16  # bytes
LARGEST_FRAME = 1 << 17  # bytes, which is several times the largest page of flash memory
_MOST_TABLES = 64  # in one list
_LONGEST_MARKER = 31  # bytes
_LONGEST_CHECK = 32  # bits of a CRC, or of the word that protects a length

_WORD_KEYS = ("code", "lsb_first", "swap_nibbles", "reverse", "pack", "mask")
_FRAME_KEYS = ("size", "words", "payload", "marker", "marker_start", "erased", "scrambler", "crc", "length", "fill")
_DEVICE_KEYS = ("summary", "packets", "sent_lsb_first", "frames")

Value = TypeVar("Value")


class DeviceText(NamedTuple):
    """This is the content of a device file, and what errors call it."""

    text: str
    name: str = "the device file"


class Slice(NamedTuple):
    """It takes `run` bits at every `stride`, until it has `length`. For each next word it starts `step` later."""

    key: str
    start: int | None  # None for zeros that are not stored
    length: int
    step: int = 0
    stride: int = 8
    run: int = 8
    wrap: range | None = None  # a place past its end goes on at its start


Slices = tuple[Slice, ...]


class WordsDescription(NamedTuple):
    key: str
    code_key: str
    code_name: str
    number: int
    data: Slices
    parity: Slices
    conventions: Conventions


class Constant(NamedTuple):
    key: str
    start: int
    content: bytes


class Scrambler(NamedTuple):
    sequence: bytes | str  # bytes to repeat, or the name of a shift register
    start: int


class CrcDescription(NamedTuple):
    key: str
    covers: Slices
    value: Slices
    width: int
    polynomial: int
    initial: int
    final: int
    is_reflected: bool
    is_low_byte_first: bool


class LengthDescription(NamedTuple):
    key: str
    field: Slices
    bits: int  # so many of its last bits hold the value
    plus: int  # bytes that the frame has beyond the value
    checks: tuple[int, ...]  # the rows of a parity-check matrix for the field


class FrameDescription(NamedTuple):
    key: str  # with a dot at its end, or empty at the top of the file
    size: int  # in bytes
    words: tuple[WordsDescription, ...]
    payload: Slices
    marker: Constant | None
    fillings: tuple[Constant, ...]
    knows_erased: bool
    scrambler: Scrambler | None
    crc: CrcDescription | None
    length: LengthDescription | None
    is_sent_lsb_first: bool


class DeviceDescription(NamedTuple):
    summary: str
    has_packets: bool
    frames: tuple[FrameDescription, ...]


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def built_in_text(name: str) -> DeviceText:
    if name not in built_in_names():
        raise unknown("device", name, built_in_names())
    return DeviceText((_BUILT_IN / f"{name}.toml").read_text("utf-8"), name)


def device_text(given: str | os.PathLike[str] | os.PathLike[bytes]) -> DeviceText:
    """Return the built-in device of this name, or else the file at this path."""
    path = os.fsdecode(given)
    is_name = path in built_in_names() or (re.fullmatch(r"[\w-]*", path) and not os.path.lexists(path))
    if is_name and isinstance(given, str):
        return built_in_text(path)
    try:
        with open(path, "rb", opener=open_path) as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise AgcError(f"{path}: {error.strerror}; give a device file, or a name that agc devices lists") from None
    if len(content) > _LARGEST_FILE:
        raise AgcError(f"{path} is no device file; give one in TOML, of at most {_LARGEST_FILE} bytes")
    from agc.io.text import encoding_of, with_newlines

    # All that matters is ASCII, so a comment in some other code page does no harm.
    return DeviceText(with_newlines(content.decode(encoding_of(content), "replace")), path)


def parse(text: str) -> DeviceDescription:
    import tomllib

    try:
        top = _Keys(tomllib.loads(text), "", (*_DEVICE_KEYS, *_FRAME_KEYS, *_WORD_KEYS))
    except AgcError:
        raise
    except (ValueError, RecursionError) as error:
        cause = error if isinstance(error, tomllib.TOMLDecodeError) else "it is nested too deeply, or a number too long"
        raise AgcError(f"this is not TOML ({cause}); agc devices rs41 prints a file to start from") from None
    tables = top.tables("frames", (*_FRAME_KEYS, *_WORD_KEYS), inherits=True) or [top]
    frames = tuple(_frame(table, top.flag("sent_lsb_first")) for table in tables)
    has_packets = top.flag("packets")
    if not has_packets and (len(frames) > 1 or frames[0].length):
        raise top.error("packets", "frames of several kinds or lengths are packets; add packets = true")
    markers = [frame.marker and frame.marker.content for frame in frames]
    for table, marker in zip(tables, markers):
        if has_packets and len(set(marker or b"")) < 2:
            raise table.error("marker", "packets are found by their marker; give one of two or more different bytes")
        if markers.count(marker) > 1:
            raise table.error("marker", "another frame has the same; give each its own")
    return DeviceDescription(top.get("summary", str, ""), has_packets, frames)


def _frame(table: _Keys, is_sent_lsb_first: bool) -> FrameDescription:
    size = table.number("size", 1, LARGEST_FRAME)
    words = table.tables("words", ("count", "data", "parity", *_WORD_KEYS), inherits=True)
    if not words:
        raise table.error("words", "it is missing; add a table [[words]], with data and parity")
    marker = _constant(table, "marker", "marker_start") if "marker" in table else None
    if marker and len(marker.content) > _LONGEST_MARKER:
        raise table.error("marker", f"it is too long; give its first {_LONGEST_MARKER} bytes")
    scrambler = table.table("scrambler", ("sequence", "start"))
    crc = table.table("crc", ("covers", "value", "poly", "init", "xorout", "reflected", "low_byte_first"))
    length = table.table("length", ("field", "bits", "plus", "checks"))
    return FrameDescription(
        table.path,
        size,
        tuple(map(_words, words)),
        _slices(table, "payload") if "payload" in table else (),
        marker,
        tuple(_constant(filling, "hex", "start") for filling in table.tables("fill", ("start", "hex"))),
        table.flag("erased"),
        _scrambler(scrambler, size) if scrambler else None,
        _crc(crc) if crc else None,
        _length(length) if length else None,
        is_sent_lsb_first,
    )


def _words(table: _Keys) -> WordsDescription:
    conventions = Conventions(
        table.flag("pack"),
        table.flag("lsb_first"),
        table.flag("reverse"),
        table.mask("mask") if "mask" in table else None,
        swaps_nibbles=table.flag("swap_nibbles"),
    )
    if isinstance(conventions.mask, str) and conventions.mask != "erased":
        raise table.error("mask", f'it is "erased" or hex; write scrambler = {{ sequence = "{conventions.mask}" }}')
    return WordsDescription(
        table.path,
        table.path_of("code"),
        table.get("code", str),
        table.number("count", 1, LARGEST_FRAME, 1),
        _slices(table, "data", "step", "zeros"),
        _slices(table, "parity", "step"),
        conventions,
    )


def _slices(table: _Keys, key: str, *more_keys: str) -> Slices:
    pieces = table.tables(key, ("start", "length", "stride", "run", "wrap", *more_keys))
    if not pieces:
        raise table.error(key, "it is missing; write it like { start = 0, length = 512 }")
    return tuple(map(_slice, pieces))


def _slice(table: _Keys) -> Slice:
    key = table.path.removesuffix(".")
    if "zeros" in table:
        if len(table.values) > 1:
            raise table.error("zeros", "they are not stored; give them a slice with no other key")
        return Slice(key, None, table.bits("zeros", 1))
    run = table.bits("run", 1, 8)
    wrap = None
    if around := table.table("wrap", ("start", "length")):
        wrap = range(around.bits("start", 0), around.bits("start", 0) + around.bits("length", 1))
    backwards = -8 * LARGEST_FRAME
    step, stride = table.bits("step", backwards, 0), table.bits("stride", backwards, run)
    return Slice(key, table.bits("start", 0), table.bits("length", 1), step, stride, run, wrap)


def _constant(table: _Keys, key: str, start_key: str) -> Constant:
    content = table.mask(key)
    if isinstance(content, str):
        raise table.error(key, 'it must be hex digits; write it like "1acffc1d"')
    return Constant(table.path_of(key), 8 * table.number(start_key, 0, LARGEST_FRAME, 0), content)


def _scrambler(table: _Keys, size: int) -> Scrambler:
    sequence = table.mask("sequence")
    if sequence == "erased":
        raise table.error("sequence", 'that is a mask for words; write mask = "erased"')
    return Scrambler(sequence, 8 * table.number("start", 0, size - 1, 0))


def _crc(table: _Keys) -> CrcDescription:
    value = _slices(table, "value")
    width = sum(piece.length for piece in value)
    if width % 8 or width > _LONGEST_CHECK:
        raise table.error("value", f"it has {width} bits; a CRC has 1 to {_LONGEST_CHECK // 8} whole bytes")
    largest = (1 << width) - 1
    is_reflected = table.flag("reflected")
    return CrcDescription(
        table.path,
        _slices(table, "covers"),
        value,
        width,
        table.number("poly", 1, largest),
        table.number("init", 0, largest, 0),
        table.number("xorout", 0, largest, 0),
        is_reflected,
        table.get("low_byte_first", bool, is_reflected),
    )


def _length(table: _Keys) -> LengthDescription:
    field = _slices(table, "field")
    width = sum(piece.length for piece in field)
    if width > _LONGEST_CHECK:
        raise table.error("field", f"it has {width} bits; give at most {_LONGEST_CHECK}")
    checks = table.get("checks", list, [])
    if len(checks) >= width or not all(type(row) is int and 0 < row < 1 << width for row in checks):
        raise table.error("checks", f"give fewer than {width} numbers, each from 1 to {(1 << width) - 1:#x}")
    bits = table.number("bits", 1, width, width)
    return LengthDescription(
        table.path, field, bits, table.number("plus", -LARGEST_FRAME, LARGEST_FRAME), tuple(checks)
    )


class _Keys:
    """This is one table of the file. With a parent, it has the keys of that too, unless it gives them itself."""

    _KINDS: Mapping[type, str] = {str: "text in quotes", int: "a whole number", bool: "true or false", list: "a list"}

    def __init__(
        self, values: dict[str, object], path: str, keys: tuple[str, ...], parent: _Keys | None = None
    ) -> None:
        self.values = values
        self.path = path
        self._parent = parent
        for key in values:
            if key in keys:
                continue
            if path and key in (*_DEVICE_KEYS, *_FRAME_KEYS, *_WORD_KEYS):
                raise self.error(key, "it does not belong in this table; move it above the first line in brackets")
            raise unknown("key", path + repr(key[:40])[1:-1], [path + other for other in keys])

    def _holder(self, key: str) -> _Keys | None:
        return self if key in self.values else self._parent and self._parent._holder(key)

    def __contains__(self, key: str) -> bool:
        return self._holder(key) is not None

    def path_of(self, key: str) -> str:
        return (self._holder(key) or self).path + key

    def error(self, key: str, text: str) -> AgcError:
        return AgcError(f"{self.path_of(key)}: {text}")

    def _value(self, key: str, default: object) -> object:
        if holder := self._holder(key):
            return holder.values[key]
        if default is None:
            raise self.error(key, "it is missing; add it")
        return default

    def get(self, key: str, kind: type[Value], default: Value | None = None) -> Value:
        value = self._value(key, default)
        if type(value) is not kind:
            raise self.error(key, f"it must be {self._KINDS[kind]}")
        return value

    def flag(self, key: str) -> bool:
        return self.get(key, bool, False)

    def number(self, key: str, least: int, most: int, default: int | None = None) -> int:
        value = self.get(key, int, default)
        if not least <= value <= most:
            raise self.error(key, f"it is out of range; use {least} to {most}")
        return value

    def bits(self, key: str, least: int, default: int | None = None) -> int:
        """Return a quantity that is written in bytes, such as 512 or 9.5, or like "76 bits"."""
        value = self._value(key, None if default is None else default / 8)
        if isinstance(value, str) and (match := re.fullmatch(" *(-?[0-9]{1,9}) *bits? *", value)):
            value = int(match[1]) / 8
        if isinstance(value, bool) or not isinstance(value, int | float) or 8 * value % 1:
            raise self.error(key, 'it must count bytes or bits; write it like 512, 9.5 or "76 bits"')
        if not least <= 8 * value <= 8 * LARGEST_FRAME:
            raise self.error(key, f"it is out of range; use {least / 8:g} to {LARGEST_FRAME} bytes")
        return int(8 * value)

    def mask(self, key: str) -> bytes | str:
        text = self.get(key, str)
        try:
            return parse_mask(" ".join(text.split()))
        except AgcError as error:
            raise self.error(
                key, str(error).rpartition("; ")[2] if key in ("mask", "sequence") else "give two hex digits a byte"
            ) from None

    def table(self, key: str, keys: tuple[str, ...]) -> _Keys | None:
        tables = self.tables(key, keys)
        if len(tables) > 1:
            raise self.error(key, "there are several; give one")
        return tables[0] if tables else None

    def tables(self, key: str, keys: tuple[str, ...], inherits: bool = False) -> list[_Keys]:
        """Return the table of this key, or each in its list. Errors number those from 1."""
        value = self._value(key, [])
        listed: list[dict[str, object]] = value if isinstance(value, list) else [value]  # type: ignore[list-item]
        if len(listed) > _MOST_TABLES or not all(isinstance(entry, dict) for entry in listed):
            raise self.error(key, f"it must be a table like {{ {keys[0]} = ... }}, or a list of up to {_MOST_TABLES}")
        paths = (self.path_of(key) + f"[{number + 1}]" * (len(listed) > 1) for number in range(len(listed)))
        return [_Keys(entry, path + ".", keys, self if inherits else None) for entry, path in zip(listed, paths)]
