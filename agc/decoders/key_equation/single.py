"""One stored word goes through all the steps of core.py in a single call, with the same result.

On a batch, each step is a kernel of its own that works on many words at once. For one word the calls would cost ten
times as much as the work. This takes words of bytes, or of packed bits, over binary fields and without erasures.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.decoders.key_equation.solutions import FAILED
from agc.decoders.key_equation.tables import Alternant
from agc.encoders.packed import PackedEncoder
from agc.kernels.arithmetic import add_padded, inverse, mul, signed, unsigned
from agc.kernels.buffers import LANES, aligned, padded
from agc.kernels.field_table import BYTE_VALUES, NIBBLE_VALUES
from agc.kernels.jit import helper, kernel
from agc.kernels.lanes import add_lanes, load_planes, store_planes
from agc.kernels.memory import clear, copy, list_zeros, lowest_bit
from agc.support.arrays import Bytes, FieldTable, Integers, Symbols

_LARGEST_TABLE = 1 << 21  # bytes; one that leaves the processor's cache would be no quicker than a batch

# The rows of the scratch space.
_SYNDROMES, _CONNECTION, _EARLIER, _SPARE, _SIGMA_VALUES = range(5)


class _WordTables(NamedTuple):
    table: FieldTable
    check_columns: Symbols  # as in Alternant
    powers: Symbols
    checks: int
    radius: int
    mask: Bytes
    # For symbols, [0] takes a stored byte to its element, and [1] back. For bits, to and from the usual order.
    byte_maps: Bytes
    # For bits, [part, byte of the word, high nibble or 16 + low nibble] = 128 bits of its remainder, as two integers.
    # See encoders/packed.py. For symbols it is empty.
    remainders: Integers
    redundancy: Integers  # the position that each bit of a remainder stands for


class SingleCorrector:
    """This corrects a word that is stored as bytes_of[plain byte] xor the mask. Threads can share it."""

    def __init__(
        self, alternant: Alternant, radius: int, bytes_of: Bytes, mask: Bytes, packed: PackedEncoder | None
    ) -> None:
        """`packed` is the encoder of a binary code."""
        self._n = len(alternant.locators)
        self._dtype = alternant.field.dtype
        self._shape = (_SIGMA_VALUES + 1, padded(max(self._n, alternant.checks + 2)))
        if packed is None:
            bytes_of = bytes_of[alternant.symbols(np.arange(BYTE_VALUES, dtype=np.uint8))]
        byte_maps = np.stack([bytes_of.argsort(), bytes_of]).astype(np.uint8)
        remainders = (
            np.zeros((0, 0, 0, 0), np.int64) if packed is None else _of_nibbles(packed.unit_remainders, byte_maps[0])
        )
        redundancy = np.zeros(0, np.int64) if packed is None else packed.redundancy.astype(np.int64)
        matrices = alternant.check_columns, alternant.powers
        self._tables = _WordTables(
            alternant.field.table, *matrices, alternant.checks, radius, mask, byte_maps, remainders, redundancy
        )
        self._spare: list[tuple[bytearray, Bytes, Symbols, Integers]] = []  # since even making arrays would count

    def correct(self, stored: bytes | bytearray) -> tuple[bytes, list[int]] | None:
        """Return the codeword as it is stored but without the mask, and the positions of the errors, or None."""
        try:
            space = self._spare.pop()
        except IndexError:
            buffer = bytearray(len(stored))
            scratch = aligned(self._shape, self._dtype)
            space = buffer, np.frombuffer(buffer, np.uint8), scratch, np.empty(self._tables.radius, np.int64)
        buffer, word, scratch, positions = space
        buffer[:] = stored
        count = _correct(self._tables, word, self._n, scratch, positions)
        found = None if count == FAILED else (bytes(buffer), positions.tolist()[:count])
        self._spare.append(space)
        return found


def suits(alternant: Alternant, is_binary: bool) -> bool:
    """Return whether it takes this code, whose symbols are bits or else bytes."""
    if is_binary:
        return 8 * len(alternant.locators) * padded(alternant.checks) <= _LARGEST_TABLE
    return alternant.field.order == BYTE_VALUES


def _of_nibbles(unit_remainders: Bytes, plain_bytes: Bytes) -> Integers:
    """Return `_WordTables.remainders`. A stored byte is plain_bytes[it], which has the same bits in some order."""
    n, size = unit_remainders.shape
    by_bit = np.pad(unit_remainders, ((0, -n % 8), (0, -size % 16))).view(">i8").astype(np.int64)
    by_bit = by_bit.reshape(-(-n // 8), 8, -1)
    values = np.arange(NIBBLE_VALUES)
    bits = np.unpackbits(plain_bytes[np.r_[values << 4, values], None], axis=1).astype(bool)
    table = np.stack([np.bitwise_xor.reduce(by_bit[:, is_set], axis=1) for is_set in bits], axis=1)
    return np.ascontiguousarray(table.reshape(len(table), len(bits), -1, 2).transpose(2, 0, 1, 3))


@kernel
def _correct(tables: _WordTables, word: Bytes, n: int, scratch: Symbols, positions: Integers) -> int:
    """Return the number of errors, or FAILED."""
    table = tables.table
    syndromes = scratch[_SYNDROMES]
    is_binary = len(tables.remainders) > 0
    for index in range(unsigned(len(word))):
        word[index] ^= tables.mask[index]
    clear(syndromes, 0, tables.check_columns.shape[1])
    if is_binary:
        _add_syndromes_of_bits(tables, word, syndromes)
    else:
        for j in range(unsigned(n)):
            add_padded(table, syndromes, 0, tables.byte_maps[0, word[j]], tables.check_columns[j], 0, tables.checks)

    degree = _least_recurrence(table, scratch, tables.checks)
    if degree == 0:
        return 0
    if degree > tables.radius:
        return FAILED

    # The locator sigma is the connection polynomial reversed. Its roots are found at all positions at once.
    connection, values = scratch[_CONNECTION], scratch[_SIGMA_VALUES]
    copy(values, 0, tables.powers[degree], 0, n)  # C begins with 1
    for i in range(degree):
        add_padded(table, values, 0, connection[degree - i], tables.powers[i], 0, n)
    if list_zeros(values, n, positions) != degree:
        return FAILED

    omega = scratch[_SPARE]  # from its highest degree down
    for i in range(degree):
        omega[i] = _discrepancy(table, connection, i, syndromes, i)
    for j in positions[:degree]:
        x = signed(tables.powers[1, j])
        omega_value = derivative_value = 0
        for i in range(degree):
            omega_value = mul(table, omega_value, x) ^ signed(omega[unsigned(i)])
            derivative_value = mul(table, derivative_value, x) ^ signed(connection[unsigned(i)]) * ((degree - i) & 1)
        error = mul(
            table, omega_value, inverse(table, mul(table, derivative_value, signed(tables.check_columns[j, 0])))
        )
        if not is_binary:
            word[j] ^= tables.byte_maps[1, error]
        elif error == 1:
            word[j >> 3] ^= tables.byte_maps[1, 0x80 >> (j & 7)]
        else:
            return FAILED
    return degree


@helper
def _add_syndromes_of_bits(tables: _WordTables, word: Bytes, syndromes: Symbols) -> None:
    """A word has the syndromes of its remainder, which has far fewer bits."""
    remainders = tables.remainders
    for part in range(unsigned(len(remainders))):
        of_part = remainders[part]
        first = second = 0
        for index in range(unsigned(len(word))):
            high, low = unsigned(word[index] >> 4), unsigned(NIBBLE_VALUES + (word[index] & 15))
            first ^= of_part[index, high, 0] ^ of_part[index, low, 0]
            second ^= of_part[index, high, 1] ^ of_part[index, low, 1]
        _add_columns(tables, first, 128 * signed(part), syndromes)
        _add_columns(tables, second, 128 * signed(part) + 64, syndromes)


@helper
def _add_columns(tables: _WordTables, bits: int, start: int, syndromes: Symbols) -> None:
    """Add the checks of the positions for which 64 bits of a remainder stand, from the bit `start` on."""
    for at in range(0, tables.checks, LANES):
        total = load_planes(syndromes, at)
        rest = bits
        while rest:
            j = tables.redundancy[unsigned(start + 63 - lowest_bit(rest))]
            total = add_lanes(total, load_planes(tables.check_columns[unsigned(j)], at))
            rest &= rest - 1
        store_planes(syndromes, at, total)


@helper
def _least_recurrence(table: FieldTable, scratch: Symbols, checks: int) -> int:
    """Run Berlekamp-Massey, in the letters of bm.py, and return L. It stops once L is past checks / 2."""
    syndromes, connection, earlier, spare = (
        scratch[_SYNDROMES],
        scratch[_CONNECTION],
        scratch[_EARLIER],
        scratch[_SPARE],
    )
    clear(connection, 0, checks + 1)
    connection[0] = earlier[0] = 1
    length = earlier_length = 0
    b_inverse = m = 1
    for n in range(checks):
        discrepancy = _discrepancy(table, connection, length, syndromes, n)
        if discrepancy:
            grows = 2 * length <= n
            if grows:
                copy(spare, 0, connection, 0, length + 1)
            factor = mul(table, discrepancy, b_inverse)
            for i in range(earlier_length + 1):
                connection[unsigned(i + m)] ^= mul(table, factor, signed(earlier[unsigned(i)]))
            if grows:
                copy(earlier, 0, spare, 0, length + 1)
                length, earlier_length = n + 1 - length, length
                b_inverse, m = inverse(table, discrepancy), 0
                if 2 * length > checks:
                    break
        m += 1
    return length


@helper
def _discrepancy(table: FieldTable, connection: Symbols, length: int, syndromes: Symbols, n: int) -> int:
    """Return the coefficient of x^n in C(x) S(x)."""
    total = 0
    for i in range(length + 1):
        total ^= mul(table, signed(connection[unsigned(i)]), signed(syndromes[unsigned(n - i)]))
    return total
