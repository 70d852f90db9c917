"""Maps from a byte to a byte that are linear over GF(2), applied to a strip of 64 bytes at once.

A map is MAP_SIZE bytes, in the form that suits the processor. In each form, the xor of two maps is their sum.

    with GFNI       the matrix of 8 x 8 bits that the affine instruction takes (see lanes.py)
    with shuffles   the images of the 16 low nibbles, then those of the 16 high ones (see lanes.py)
    portable        the images of the 8 bits, from the lowest up

Strips can also be multiplied and divided byte by byte, in one field of 256 elements.

The offsets of the intrinsics (see jit.py) count as if an array had one axis.
"""

from __future__ import annotations

import numpy as np

from agc.kernels.field_table import BYTE_ROW, NIBBLE_VALUES
from agc.kernels.jit import intrinsic
from agc.kernels.lanes import HAS_AFFINE
from agc.kernels.processor import SHUFFLE
from agc.support.arrays import Bytes, Symbols

STRIP = 64  # bytes, so that one integer has a bit for each
MAP_SIZE = BYTE_ROW if SHUFFLE and not HAS_AFFINE else 8

# Transposing 8 x 8 bits in an integer takes three exchanges: of the bits in each mask with those so far above them.
EXCHANGES = ((0x00AA00AA00AA00AA, 7), (0x0000CCCC0000CCCC, 14), (0x00000000F0F0F0F0, 28))

AES_MODULUS = 0x11B


class Strip:
    """The type, for annotations, of STRIP bytes in registers. Such a value exists only inside compiled code."""


def maps_of(images: Bytes) -> Bytes:
    """Return the maps, as [..., byte of the map], that take the byte 2^b to images[..., b]."""
    if HAS_AFFINE:
        return bit_matrices_of(images)
    return nibble_tables_of(images) if SHUFFLE else np.ascontiguousarray(images)


def bit_matrices_of(images: Bytes) -> Bytes:
    """Return the maps in the form for GFNI."""
    matrices = np.array(images, order="C").view(np.uint64)
    for mask, distance in EXCHANGES:
        differences = (matrices ^ matrices >> distance) & mask
        matrices ^= differences | differences << distance
    return matrices.byteswap().view(np.uint8)  # the row of the highest bit comes first


def wide_matrices_of(images: Symbols) -> Symbols:
    """Return the rows of MATRICES in field_table.py, for the maps of two bytes that take 2^b to images[..., b]."""
    of_low, of_high = images[..., :8], images[..., 8:]
    parts = np.stack([of_low, of_high >> 8, of_high, of_low >> 8], axis=-2).astype(np.uint8)
    return bit_matrices_of(parts).reshape(*images.shape[:-1], -1).view(np.uint16)


def nibble_tables_of(images: Bytes) -> Bytes:
    """Return the maps in the form for shuffles."""
    by_bit = images.reshape(-1, 4).T
    by_nibble = np.zeros((NIBBLE_VALUES, by_bit.shape[1]), np.uint8)
    for bit, image in enumerate(by_bit):
        by_nibble[1 << bit : 2 << bit] = by_nibble[: 1 << bit] ^ image
    return np.ascontiguousarray(by_nibble.T).reshape(*images.shape[:-1], BYTE_ROW)


def aes_powers() -> Bytes:
    """Return the 255 powers of x + 1, which is primitive in the field of AES."""
    powers = [1]
    for _ in range(254):
        product = powers[-1] ^ powers[-1] << 1
        powers.append(min(product, product ^ AES_MODULUS))
    return np.array(powers, np.uint8)


@intrinsic
def load_strip(array: Bytes, offset: int) -> Strip:
    """Return array[offset : offset + STRIP]."""
    raise NotImplementedError


@intrinsic
def store_strip(array: Bytes, offset: int, strip: Strip) -> None:
    """Store the strip in array[offset : offset + STRIP]."""
    raise NotImplementedError


@intrinsic
def prefetch_strip(array: Bytes, offset: int) -> None:
    """Start to bring array[offset] and its cache line near. It is only a hint, so any offset is allowed."""
    raise NotImplementedError


@intrinsic
def add_strips(left: Strip, right: Strip) -> Strip:
    """Return the xor of the two strips."""
    raise NotImplementedError


@intrinsic
def strip_of(byte: int) -> Strip:
    """Return the low byte of this number, STRIP times."""
    raise NotImplementedError


@intrinsic
def add_image(total: Strip, maps: Bytes, number: int, strip: Strip) -> Strip:
    """Return total + the image of each byte of the strip, under the map that starts at maps[number * MAP_SIZE]."""
    raise NotImplementedError


@intrinsic
def aes_product(left: Strip, right: Strip) -> Strip:
    """Return the products of the bytes in the field of AES, the only one in which GFNI multiplies two variables.

    Without GFNI, a `left` that stays the same throughout a loop saves work.
    """
    raise NotImplementedError


@intrinsic
def aes_inverse(strip: Strip) -> Strip:
    """Return the inverse of each byte in the field of AES, or 0 for 0. It is quick only with GFNI."""
    raise NotImplementedError


@intrinsic
def choose(bits: int, if_set: Strip, if_clear: Strip) -> Strip:
    """Return the strip whose byte i comes from the one or the other, as bit i says."""
    raise NotImplementedError


@intrinsic
def zeros_in(strip: Strip) -> int:
    """Return an integer whose bit i is set if byte i is 0."""
    raise NotImplementedError


@intrinsic
def rows_to_strips(strips: Bytes, at: int, rows: Bytes, start: int, stride: int) -> None:
    """Copy rows[start + row * stride + column] to strips[at + column * STRIP + row], for STRIP rows of BLOCK bytes."""
    raise NotImplementedError


@intrinsic
def strips_to_rows(strips: Bytes, at: int, rows: Bytes, start: int, stride: int) -> None:
    """Copy as `rows_to_strips` does, but in the other direction."""
    raise NotImplementedError
