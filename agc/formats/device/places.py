"""The slices of a device file become lists of places, which are checked against each other and against the codes.

A place is a bit of the frame, counted as a data sheet does.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from agc.codes import registry
from agc.codes.base import Code
from agc.formats.device.checks import Crc, LengthField
from agc.formats.device.description import Constant, FrameDescription, Slices, WordsDescription
from agc.formats.raw.layout import NOT_STORED
from agc.formats.raw.packing import symbol_bits
from agc.support.arrays import Integers
from agc.support.errors import AgcError

MOST_PLACES = 1 << 22  # in all the slices of a file, which bounds the memory that its tables take


class SliceCompiler:
    """This lists the places of slices, and counts them."""

    def __init__(self) -> None:
        self.used = 0
        self.code = cache(registry.code)

    def spend(self, count: int, key: str) -> None:
        self.used += count
        if self.used > MOST_PLACES:
            raise AgcError(f"{key}: the frames and slices have over {MOST_PLACES // 8} bytes in all; use fewer")

    def places(self, slices: Slices, size: int, words: int = 1) -> Integers:
        """Return those of these slices, one after the other, with a row for each word."""
        columns = []
        for piece in slices:
            self.spend(words * piece.length, piece.key)
            if piece.start is None:
                columns.append(np.full((words, piece.length), NOT_STORED))
                continue
            runs, bits = np.divmod(np.arange(piece.length), piece.run)
            places = piece.start + piece.step * np.arange(words)[:, None] + piece.stride * runs + bits
            if piece.wrap:
                places = piece.wrap.start + (places - piece.wrap.start) % len(piece.wrap)
            columns.append(_inside(places, size, piece.key))
        return np.concatenate(columns, axis=1)

    def whole_bytes(self, slices: Slices, size: int, key: str) -> Integers:
        places = self.places(slices, size)[0]
        if len(places) % 8:
            raise AgcError(f"{key}: it has {len(places)} bits; make that whole bytes")
        return places


def _inside(places: Integers, size: int, key: str) -> Integers:
    if places.min() < 0 or places.max() >= 8 * size:
        byte = (places.min() if places.min() < 0 else places.max()) // 8
        raise AgcError(f"{key}: it reaches byte {byte}, but the frame has 0 to {size - 1}; correct it or size")
    return places


def places_of(constant: Constant, size: int) -> Integers:
    return _inside(constant.start + np.arange(8 * len(constant.content)), size, constant.key)


class WordPlaces(NamedTuple):
    description: WordsDescription
    code: Code
    data: Integers  # [word, bit], in the order of bits that the code reads
    parity: Integers

    def in_frame(self, places: Integers) -> Integers:
        """Return those that are stored, as places of the frame."""
        return places[places != NOT_STORED] ^ self.description.conventions.bit_order


def _word_places(words: WordsDescription, size: int, compiler: SliceCompiler) -> WordPlaces:
    try:
        code = compiler.code(words.code_name)
    except AgcError as error:
        raise AgcError(f"{words.code_key}: {error}") from None
    bits = symbol_bits(code.field_spec.order, words.conventions.is_packed)
    data = compiler.places(words.data, size, words.number)
    parity = compiler.places(words.parity, size, words.number)
    checks = (code.n - code.k) * bits
    if not checks <= parity.shape[1] <= checks + -code.n * bits % 8:
        raise AgcError(
            f"{words.key}parity: it has {parity.shape[1] / 8:g} bytes, but that of {code.name} has {checks / 8:g}; "
            "correct it or the code"
        )
    missing = code.k * bits - data.shape[1]
    if missing < 0 or missing % bits:
        raise AgcError(
            f"{words.key}data: it has {data.shape[1]} bits, but {code.name} takes up to {code.k} symbols of {bits}; "
            "correct it or the code"
        )
    if isinstance(words.conventions.mask, bytes) and len(words.conventions.mask) > -(-code.n * bits // 8):
        raise AgcError(f"{words.key}mask: it is longer than a word; give fewer bytes, or use a scrambler")
    compiler.spend(words.number * missing, words.code_key)
    # A short word lacks its first symbols, and the last byte of any word is filled.
    data = padded(data, (0, missing) if words.conventions.is_reversed else (missing, 0))
    return WordPlaces(words, code, data, padded(parity, (0, -(data.shape[1] + parity.shape[1]) % 8)))


def padded(places: Integers, widths: tuple[int, int]) -> Integers:
    return np.pad(places, ((0, 0), widths), constant_values=NOT_STORED)


class FrameKind:
    """This has the places of a frame at its full size, checked against each other."""

    def __init__(self, description: FrameDescription, compiler: SliceCompiler) -> None:
        self.description = description
        self.size = size = description.size
        key = description.key
        compiler.spend(8 * size, f"{key}size")
        self.words = [_word_places(words, size, compiler) for words in description.words]
        in_data = np.zeros(8 * size, bool)
        in_parity = np.zeros(8 * size, bool)
        self.overlaps = False
        for words in self.words:
            data, parity = words.in_frame(words.data), words.in_frame(words.parity)
            uses = np.bincount(np.concatenate([data, parity]))
            _refuse(np.flatnonzero(uses > 1), words.description.key[:-1], "is used twice; check step and length")
            is_taken = in_data | in_parity
            cause = "is in an earlier word; list a word before those that cover its parity"
            _refuse(parity[is_taken[parity]], f"{words.description.key}parity", cause)
            self.overlaps |= bool(is_taken[data].any())
            in_data[data] = in_parity[parity] = True
        is_free = in_data & ~in_parity
        self.covered_bytes = int(np.count_nonzero(in_data | in_parity)) // 8

        def unless_in_parity(places: Integers, key: str) -> Integers:
            _refuse(places[in_parity[places]], key, "is parity; correct one of them")
            return places

        nowhere = np.zeros(0, np.int64)
        self.crc = self.crc_covers = self.crc_value = self.length = self.length_field = None
        if crc := description.crc:
            self.crc = Crc(crc)
            self.crc_covers = unless_in_parity(compiler.whole_bytes(crc.covers, size, f"{crc.key}covers"), crc.key[:-1])
            self.crc_value = unless_in_parity(compiler.places(crc.value, size)[0], f"{crc.key}value")
            _refuse(np.intersect1d(self.crc_value, self.crc_covers), f"{crc.key}covers", "is the CRC; leave it out")
            is_free[self.crc_value] = False
        self.header = nowhere  # the marker and the length field
        if marker := description.marker:
            self.header = unless_in_parity(places_of(marker, size), marker.key)
        if length := description.length:
            self.length = LengthField(length)
            self.length_field = unless_in_parity(compiler.places(length.field, size)[0], f"{length.key}field")
            _refuse(np.intersect1d(self.header, self.length_field), f"{length.key}field", "is the marker; move it")
            self.header = np.append(self.header, self.length_field)
            if self.length.field_for(size) is None:
                raise AgcError(f"{length.key}plus: the field cannot say that a frame has {size} bytes; check both")
        for filling in description.fillings:
            places_of(filling, size)

        self.payload = np.flatnonzero(is_free)
        if description.payload:
            self.payload = compiler.whole_bytes(description.payload, size, f"{key}payload")
            cause = "is not among the data of any word; leave it out, or use --emit codeword to get whole frames"
            _refuse(self.payload[~is_free[self.payload]], f"{key}payload", cause)
            _refuse(np.flatnonzero(np.bincount(self.payload) > 1), f"{key}payload", "is used twice; check it")
        elif len(self.payload) % 8 or not len(self.payload):
            raise AgcError(f"{key}payload: it is missing, and the data of the words is not whole bytes; add it")
        # A short frame lacks the end of its payload, but keeps its header and at least one byte.
        kept = 1 + int(np.flatnonzero(self.payload <= self.header.max(initial=0)).max(initial=0)) // 8
        self.least_size = size - len(self.payload) // 8 + kept if length else size


def _refuse(places: Integers, key: str, cause: str) -> None:
    if len(places):
        raise AgcError(f"{key}: byte {places[0] // 8} {cause}")
