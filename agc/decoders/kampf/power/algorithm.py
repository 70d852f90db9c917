"""Virtual extension: section 6.3 of Kampf's thesis.

The j-th power of a codeword of pole order m, symbol by symbol, is a codeword of pole order j m, and the
j-th power of the received word is wrong in the same places or fewer. So the powers are decoded together.
"""

import numpy as np

from agc.decoders.batch import Batch
from agc.decoders.kampf.collaborative import algorithm as collaborative
from agc.support.lazy import Array


def decode(code: collaborative.JointTables, constant: Array, batch: Batch) -> None:
    """`constant` is the codeword of the function 1."""
    field = code.checks.field
    exponents = np.arange(1, len(code.reach.tops) + 1)[:, None]
    rows = field.mul(field.power(field.divide(batch.words, constant)[:, None], exponents), constant)
    corrected, found = collaborative.correct(code, rows, batch.mask, wanted=1)
    batch.accept(np.arange(len(found)), corrected[:, 0], found)
