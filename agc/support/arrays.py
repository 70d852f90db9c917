"""These types name arrays by what they hold.

They are written as strings, so that naming one imports neither numpy nor galois. A function's docstring says what
each axis of its arrays means.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from galois import FieldArray
    from numpy.typing import NDArray

# Elements of a finite field as plain integers of the field's dtype: a polynomial, a matrix, a function's values.
Symbols: TypeAlias = "NDArray[np.unsignedinteger]"
# Symbols in two dimensions, with one word or message in each row.
Words: TypeAlias = "NDArray[np.unsignedinteger]"
# The one array through which a kernel knows its field; see kernels/field_table.py.
FieldTable: TypeAlias = "NDArray[np.unsignedinteger]"
# Positions, counts, degrees or pole orders.
Integers: TypeAlias = "NDArray[np.signedinteger]"
# Soft values, costs or probabilities.
Reals: TypeAlias = "NDArray[np.floating]"
# True or False for each position or word.
Mask: TypeAlias = "NDArray[np.bool_]"
# The bytes of a file.
Bytes: TypeAlias = "NDArray[np.uint8]"
# One integer or an array of them, for arithmetic that broadcasts.
IntegersLike: TypeAlias = "int | np.integer | NDArray[np.integer] | Sequence[int]"

GaloisArray: TypeAlias = "FieldArray"
GaloisField: TypeAlias = "type[FieldArray]"
