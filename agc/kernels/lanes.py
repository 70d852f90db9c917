"""Vectors of 32 symbols of a binary field, multiplied by SIMD instructions: byte shuffles, or those of GFNI.

The product c s is linear in s, so it is the sum, over the nibbles of s, of c times that nibble alone. Each of those is
a look-up in a table of 16 entries (see field_table.py), and a shuffle instruction does 16 or 32 such look-ups at once.

A shuffle yields bytes. So a vector is held in planes of 32 bytes: one plane for symbols of one byte, and for symbols
of two a plane of low bytes and then a plane of high bytes. `load` and `store` convert from and to arrays.

The product is also a matrix of 8 x 8 bits times the bits of a byte s, whatever the field's polynomial. Where there is
GFNI, its affine instruction applies that matrix, and takes the place of the shuffles. A symbol of two bytes needs four
matrices. It also serves wide vectors of 128 bytes, which only matrix products use, since their rows are long enough.

These are intrinsics (see jit.py). Their portable twin is in arithmetic.py, and AGC_PORTABLE=1 forces it.
"""

from __future__ import annotations

from agc.kernels.jit import intrinsic
from agc.kernels.processor import FEATURES
from agc.support.arrays import FieldTable, Symbols

HAS_AFFINE = {"+gfni", "+avx512f", "+avx512bw"} <= FEATURES

REGISTER = 64  # bytes
WIDE = 2 * REGISTER  # fetching a matrix costs more than applying it, so each serves two registers


class Lanes:
    """The type, for annotations, of LANES symbols in registers. Such a value exists only inside compiled code."""


@intrinsic
def load(array: Symbols, offset: int) -> Lanes:
    """Return array[offset : offset + LANES]."""
    raise NotImplementedError


@intrinsic
def store(array: Symbols, offset: int, lanes: Lanes) -> None:
    """Store the lanes in array[offset : offset + LANES]."""
    raise NotImplementedError


@intrinsic
def load_planes(array: Symbols, offset: int) -> Lanes:
    """Return what `store_planes` has stored there."""
    raise NotImplementedError


@intrinsic
def store_planes(array: Symbols, offset: int, lanes: Lanes) -> None:
    """Do as `store`, but leave the planes apart. That suits scratch space that is read and written many times."""
    raise NotImplementedError


@intrinsic
def add_lanes(left: Lanes, right: Lanes) -> Lanes:
    """Return left + right."""
    raise NotImplementedError


@intrinsic
def add_product(table: FieldTable, total: Lanes, scalar: int, lanes: Lanes) -> Lanes:
    """Return total + scalar * lanes. The field must be binary, and SHUFFLE must not be None."""
    raise NotImplementedError


@intrinsic
def load_wide(array: Symbols, offset: int) -> Lanes:
    """Return array[offset : offset + WIDE]. `lanes.store` writes it back."""
    raise NotImplementedError


@intrinsic
def add_wide_product(table: FieldTable, total: Lanes, scalar: int, lanes: Lanes) -> Lanes:
    """Return total + scalar * lanes. The table must be a byte table, and HAS_AFFINE must hold."""
    raise NotImplementedError
