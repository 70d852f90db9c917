"""Taking the erasures out of the syndromes, so that what is left can be solved as if there were only errors.

Position j adds e_j Y_j X_j^i to S_i. So the sequence S_(i+1) - X_j S_i, which is one shorter, has no share of that
position. Every other position keeps its share, times a constant that is not 0. These are Forney's syndromes.
"""

from __future__ import annotations

from typing import NamedTuple

from agc.decoders.batch import Batch
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import combine, negate
from agc.kernels.jit import kernel
from agc.kernels.memory import copy
from agc.support.arrays import FieldTable, Integers, Mask, Symbols


class Sequences(NamedTuple):
    """For each word, syndromes that see its errors only."""

    terms: Symbols  # [word, i]; the entries from the word's length on mean nothing
    lengths: Integers  # [word] = r less the erasures, which is negative if they are too many


def without_erasures(alternant: Alternant, syndromes: Symbols, batch: Batch) -> Sequences:
    """The sequences of the batch's words. The syndromes, [word, i], are left as they are."""
    lengths = alternant.checks - batch.erasure_counts()
    if batch.erased is None:
        return Sequences(syndromes, lengths)
    field = alternant.field
    terms = syndromes.copy()
    _cancel_erasures(field.table, alternant.locators, batch.erased, field.zeros(alternant.checks), terms)
    return Sequences(terms, lengths)


@kernel
def _cancel_erasures(table: FieldTable, xs: Symbols, erased: Mask, before: Symbols, terms: Symbols) -> None:
    """In place, S_i becomes S_(i+1) - X_j S_i for each erased j. xs[j] is X_j, and `before` is scratch for one row."""
    for word in range(len(terms)):
        length = terms.shape[1]
        for position in range(erased.shape[1]):
            if erased[word, position] and length > 0:
                copy(before, 0, terms[word], 0, length)
                length -= 1
                combine(table, terms[word], 0, before, 1, negate(table, xs[position]), before, 0, length)
