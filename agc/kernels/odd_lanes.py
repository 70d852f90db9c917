"""Vectors of 32 symbols of an odd field: out = base + c * source, without a division.

These fields do not add by xor. So a symbol is split into pieces, which are its digits to some radix R, a power of p.
The product c s is linear in s: it is the sum, over the pieces s_i, of s_i times the element c R^i. Here R^i means the
element with that symbol. The terms are added as integers, piece by piece, and each sum is reduced once at the end.

There are three methods:

    by shuffles      For p up to 13. R is below 16, so a byte shuffle looks up the products of a piece. A piece is one
                     digit, or two if p = 3. Those two are added in a nibble each, so that neither carries.
    by digits        For the other extension fields. A piece is one digit, and is multiplied as a 16-bit integer.
    by Montgomery's  For the other prime fields. A symbol is one piece.

The last is one routine, and the first two have one for each size of field. To have them all in every kernel would
multiply the time to compile it. So a routine is compiled apart when a field first needs it (compiler/odd_lanes.py),
and kernels call it through a list of addresses. The portable twin in arithmetic.py serves wherever none is loaded.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import NamedTuple

from llvmlite import binding

from agc.kernels.field_table import NIBBLE_VALUES
from agc.kernels.jit import intrinsic, routine_address
from agc.support.arrays import FieldTable, Symbols

# The number of a routine is p _DEGREES + m for GF(p^m), so that it is the same in every process.
_DEGREES = 11  # GF(3^10) has the highest
_ROUTINES = 256 * _DEGREES  # p is below 256 in an extension field
LARGE_PRIMES = 0  # the number of the routine that they share

ADDRESSES = "agc_odd_routines"  # what compiled code calls the list
_addresses = (ctypes.c_void_p * _ROUTINES)()
binding.add_symbol(ADDRESSES, ctypes.addressof(_addresses))
# A routine takes the table, out, base, c, source and count.
_PROTOTYPE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 3, ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)


class Pieces(NamedTuple):
    """The way in which the symbols of GF(p^m) are split."""

    prime: int
    degree: int

    @classmethod
    def of_routine(cls, number: int) -> Pieces:
        return cls(*divmod(number, _DEGREES))

    @property
    def routine(self) -> int:
        return self.prime * _DEGREES + self.degree if self.are_shuffled or self.degree > 1 else LARGE_PRIMES

    @property
    def field_size(self) -> int:
        return self.prime**self.degree

    @property
    def are_shuffled(self) -> bool:
        return self.prime < NIBBLE_VALUES

    @property
    def are_pairs(self) -> bool:
        """Return whether a piece is two digits."""
        return self.prime**2 < NIBBLE_VALUES and self.degree > 1

    @property
    def radix(self) -> int:
        return self.prime**2 if self.are_pairs else self.prime

    @property
    def number(self) -> int:
        """Return the number of the pieces of a symbol."""
        return -(-self.degree // 2) if self.are_pairs else self.degree

    def for_adding(self, piece: int) -> int:
        """Return a shuffled piece, with a nibble for each of its digits."""
        high, low = divmod(piece % self.radix, self.prime)
        return high * NIBBLE_VALUES + low


def load_routine(number: int, is_right: Callable[[Callable[..., None]], bool]) -> None:
    """Let kernels use it from now on, if this processor can. A newly compiled one must satisfy `is_right`."""
    if not _addresses[number]:
        _addresses[number] = routine_address(number, __file__, lambda at: is_right(_PROTOTYPE(at)))


@intrinsic
def combine_odd(
    table: FieldTable,
    out: Symbols,
    at: int,
    base: Symbols,
    base_at: int,
    scalar: int,
    source: Symbols,
    start: int,
    count: int,
) -> bool:
    """Set out[at:] to base[base_at:] + scalar * source[start:], on `count` symbols rounded up to whole vectors.

    The field must be odd. If its routine is not loaded, this does nothing and returns False.
    """
    raise NotImplementedError
