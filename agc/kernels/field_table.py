"""Where things are in a field's table, the one array through which a kernel knows the field.

There are two layouts, and they differ in their number of axes. numba knows that number when it compiles, so it keeps
only one side of a branch on `table.ndim`, and one source serves both. algebra/field_arithmetic.py fills the tables.

The byte table is for binary fields of up to 256 elements, whose symbols are one byte. It has rows of 32 bytes:

    row c, for c < 256     c times each low nibble 0, 1, ..., 15, then c times each high nibble 0, 16, ..., 240
    from INVERSE_ROW on    the inverses of 0, 1, ..., 255, in 8 rows
    from AFFINE_ROW on     for each c, the 8 bytes of the bit matrix that multiplies by it (see lanes.py)

The wide table is for all other fields, whose symbols are two bytes. It has one axis. With a the primitive element:

    LOG + s                the logarithm of the symbol s
    EXP + i                a^i, for i up to twice the number of units, so that a sum of logarithms needs no reducing
    ZECH + i               odd fields: log(1 + a^i), or the number of units where 1 + a^i = 0
    SPLIT + SPLIT_ROW r    binary fields: the nibble products of r, or for r >= 256 of (r - 256) << 8
    MATRICES + MATRIX_ROW r   binary fields: for the same products, four bit matrices from a byte to a byte
    UNITS, CHARACTERISTIC  one number each

In an odd field it goes on with what its vectors need. odd_lanes.py explains the methods, the pieces and their radix R:

    ROUTINE_NUMBER         which routine serves the field
    INVERSE_OF_PRIME       1 / p mod 2^16
    TIMES_RADIX + s        s R
    FACTORS                a row for each symbol s, with a part for each piece of a product. For shuffles, a part has
                           16 bytes: that piece of s times 0, 1, ..., R - 1, in the form for adding. For digits, it has
                           that digit of s as the residue nearest to 0, and a multiple of p that keeps its products >= 0
"""

from __future__ import annotations

BYTE_VALUES = 256
NIBBLE_VALUES = 16

BYTE_TABLE = 2  # its ndim
BYTE_ROW = 2 * NIBBLE_VALUES
INVERSE_ROW = BYTE_VALUES
AFFINE_ROW = INVERSE_ROW + BYTE_VALUES // BYTE_ROW
AFFINE_SIZE = 8

# Every part of the wide table has room for the largest field, so that its start is a constant in compiled code.
_MOST_SYMBOLS = 1 << 16
LOG = 0
EXP = LOG + _MOST_SYMBOLS
ZECH = EXP + 2 * _MOST_SYMBOLS
SPLIT = ZECH + _MOST_SYMBOLS
# A row's bytes are [4 nibbles of a symbol, 2 bytes of the product, 16 values of the nibble], two to a table entry.
SPLIT_ROW = 64
MATRICES = SPLIT + 2 * BYTE_VALUES * SPLIT_ROW
# A row's matrices take the low byte to the low, the high to the high, the high to the low, and the low to the high.
MATRIX_ROW = 2 * AFFINE_SIZE
UNITS = MATRICES + 2 * BYTE_VALUES * MATRIX_ROW  # holds the number of elements other than 0
CHARACTERISTIC = UNITS + 1
BINARY_WIDE_TABLE_SIZE = UNITS + 2

ROUTINE_NUMBER = UNITS + 2
INVERSE_OF_PRIME = UNITS + 3
SHUFFLE_PART = NIBBLE_VALUES // 2  # in entries of the table
DIGIT_PART = 2
TIMES_RADIX = UNITS + SHUFFLE_PART  # so that the parts are aligned
FACTORS = TIMES_RADIX + _MOST_SYMBOLS  # comes last, since its length depends on the field
