"""Where things are in a field's table, the one array through which a kernel knows the field.

Binary fields up to 256 elements have symbols of one byte and a 2-D table. Row c holds c times each
low nibble, then c times each high nibble. The inverses follow.

All other fields have symbols of two bytes and a 1-D table: logarithms, powers, Zech logarithms (odd
extension fields), and the nibble products (binary fields) of each low and each high byte of c.

A branch on `table.ndim` is settled when a kernel is compiled, so one source serves both.
"""

BYTE_TABLE = 2  # its ndim
INVERSE_ROW = 256

LOG = 0
EXP = 1 << 16
ZECH = 3 << 16
SPLIT = 4 << 16
SPLIT_ROW = 64  # 4 nibbles of a symbol x 2 bytes of the product x 16 values, in table entries
UNITS = SPLIT + 512 * SPLIT_ROW  # holds the order of the multiplicative group
CHARACTERISTIC = UNITS + 1
ODD_VECTORS = UNITS + 2  # holds the degree of an odd field that has vector arithmetic, or else 0
WIDE_TABLE_SIZE = UNITS + 3
