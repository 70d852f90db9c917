"""The checks of a frame besides its words: the CRC, and the code that protects the length field."""

from __future__ import annotations

from itertools import accumulate
from math import comb, log2

import numpy as np

from agc.formats.device.description import CrcDescription, LengthDescription
from agc.formats.raw.packing import with_bits_reversed
from agc.kernels.jit import kernel
from agc.support.arrays import Bytes, Integers
from agc.support.errors import AgcError

_BYTES_AT_A_TIME = 8  # each step of a CRC waits for the one before, so it takes several bytes
_MOST_FREE_BITS = 16  # of a length field that has checks, since all its codewords are listed


def _reflected(value: int, width: int) -> int:
    return int(f"{value:0{width}b}"[::-1], 2)


class Crc:
    """This is a CRC with the usual parameters: poly, init, xorout, and whether its input and output are reflected."""

    def __init__(self, description: CrcDescription) -> None:
        self._description = description
        # The register always shifts to the right. A CRC that is not reflected is the mirror image of one that is.
        polynomial = _reflected(description.polynomial, description.width)
        self._tables = np.empty((_BYTES_AT_A_TIME, 256), np.int64)  # [z, byte] = its remainder if z zeros follow it
        remainders = np.arange(256)
        for table in self._tables:
            for _ in range(8):
                remainders = remainders >> 1 ^ polynomial * (remainders & 1)
            table[:] = remainders

    def of(self, rows: Bytes) -> Bytes:
        """Return the bytes of each row's CRC, in the order in which they are stored."""
        crc = self._description
        size = crc.width // 8
        registers = np.full(len(rows), _reflected(crc.initial, crc.width))
        _shift_in(registers, rows if crc.is_reflected else with_bits_reversed(rows), self._tables)
        low_first = registers.astype("<u4")[:, None].view(np.uint8)[:, :size]
        if not crc.is_reflected:
            low_first = with_bits_reversed(low_first[:, ::-1].copy())
        low_first = low_first ^ np.frombuffer(crc.final.to_bytes(size, "little"), np.uint8)
        return low_first if crc.is_low_byte_first else low_first[:, ::-1]


@kernel
def _shift_in(registers: Integers, rows: Bytes, tables: Integers) -> None:
    size = rows.shape[1]
    for number in range(len(rows)):
        row = rows[number]
        register = registers[number]
        for start in range(0, size - size % _BYTES_AT_A_TIME, _BYTES_AT_A_TIME):
            following = 0
            for index in range(_BYTES_AT_A_TIME):
                byte = (register >> 8 * index ^ row[np.uint64(start + index)]) & 0xFF
                following ^= tables[_BYTES_AT_A_TIME - 1 - index, np.uint64(byte)]
            register = following
        for index in range(size - size % _BYTES_AT_A_TIME, size):
            register = tables[0, (register ^ row[index]) & 0xFF] ^ (register >> 8)
        registers[number] = register


class LengthField:
    """This turns the size of a frame into the bits of its length field, as a number, and back."""

    def __init__(self, description: LengthDescription) -> None:
        self.width = sum(piece.length for piece in description.field)
        self._plus = description.plus
        self._value_mask = (1 << description.bits) - 1
        self._codewords = _codewords(description, self.width) if description.checks else None
        if self._codewords is not None:
            radius = (int(np.bitwise_count(self._codewords[1:]).min()) - 1) // 2
            # [e] = the evidence, in bits, that a field with e errors is no accident.
            as_near = accumulate(comb(self.width, errors) for errors in range(radius + 1))
            self._evidence = [self.width - log2(len(self._codewords) * count) for count in as_near]

    def read(self, field: int) -> tuple[int, float]:
        """Return the size, and the evidence of the checks. Where those cannot correct it, it is taken as it is."""
        evidence = 0.0
        if self._codewords is not None:
            distances = np.bitwise_count(self._codewords ^ field)
            nearest = distances.argmin()
            if distances[nearest] < len(self._evidence):
                field, evidence = int(self._codewords[nearest]), self._evidence[distances[nearest]]
        return (field & self._value_mask) + self._plus, evidence

    def field_for(self, size: int) -> int | None:
        """Return the field that says this size, with as many zeros just before the value as can be, if any does."""
        if self._codewords is None:
            return size - self._plus if 0 <= size - self._plus <= self._value_mask else None
        fitting = self._codewords[self._codewords & self._value_mask == size - self._plus].tolist()
        return min(fitting, key=lambda field: _reflected(field, self.width), default=None)


def _codewords(description: LengthDescription, width: int) -> Integers:
    """Return every field that has an even number of ones in common with each check, with 0 first."""
    basis = [1 << bit for bit in range(width)]
    for check in description.checks:
        odd = [vector for vector in basis if (vector & check).bit_count() % 2]
        basis = [vector for vector in basis if vector not in odd] + [vector ^ odd[0] for vector in odd[1:]]
    if len(basis) > _MOST_FREE_BITS:
        raise AgcError(f"{description.key}checks: they leave {len(basis)} bits free; leave at most {_MOST_FREE_BITS}")
    codewords = np.zeros(1, np.int64)
    for vector in basis:
        codewords = np.concatenate([codewords, codewords ^ vector])
    return codewords
