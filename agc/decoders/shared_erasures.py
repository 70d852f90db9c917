"""Words that share their erasures are filled in by one matrix, which takes one elimination.

A word's residue is the parity of its message symbols, minus its parity symbols. It is 0 for a codeword. Adding d to the
erased message symbols adds d P to it, so each parity symbol that was kept gives one equation for d. Some equations
determine d, and the spare ones hold only if a codeword fits all that is not erased. Words are columns here, as in a
program, which is how containers and side files store them.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from agc.algebra.matrices import identity, row_reduce, translate, transpose
from agc.algebra.programs import Builder, Program
from agc.decoders.structures import CurveStructure, LinearStructure
from agc.support.arrays import Integers, Mask, Symbols

if TYPE_CHECKING:
    from agc.decoders.base import Decodable
    from agc.decoders.batch import Batch
    from agc.encoders.systematic import Systematic

_SYSTEMS_KEPT = 8  # the same few patterns come in part after part of a batch, or of a file
_FEWEST_SYMBOLS = 1 << 15  # in the words of a pattern; fewer are decoded sooner than their matrix is made
_LARGEST_MATRIX = 1 << 22  # entries of P. Larger ones are not stored, and transforms beat them
_SYMBOLS_AT_A_TIME = 1 << 19  # which stay in the cache
_TRIAL_WORDS = 128  # of a large group go first, to learn cheaply whether it has errors too
# A sample of a large batch shows whether any pattern is common. The step is prime, since patterns may be periodic.
_SAMPLED_FROM = 1024  # words
_SAMPLE_STEP = 17


class ErasureSystem(NamedTuple):
    """This is the solution for one pattern of erasures."""

    positions: Integers  # the erased ones, with those of the message first
    program: Program  # from a residue to what must be added at those positions, and then to the spare equations

    def solve(self, encoder: Systematic, columns: Symbols, rows: Integers, words: slice) -> tuple[Symbols, Mask]:
        """Return what must be added at `positions`, as [i, word], and for each word whether that gives a codeword.

        The words are columns[:, words], and rows[position] is the row of each symbol, or -1 if it is always 0.
        """
        field = encoder.field
        parity = encoder.parity_of_columns(columns, rows[encoder.information], words)
        solved = self.program.columns(field, field.subtract(parity, columns[rows[encoder.redundancy], words]))
        return solved[: len(self.positions)], solved[len(self.positions) :].max(axis=0, initial=0) == 0


def system_for(encoder: Systematic, erased: Mask) -> ErasureSystem | None:
    """Return the solution for the marked positions, or None if the other symbols do not determine them."""
    return _eliminate(encoder, erased.tobytes()) if np.count_nonzero(erased) <= encoder.n - encoder.k else None


@lru_cache(_SYSTEMS_KEPT)
def _eliminate(encoder: Systematic, pattern: bytes) -> ErasureSystem | None:
    field = encoder.field
    erased = np.frombuffer(pattern, bool)
    lost = np.flatnonzero(erased[encoder.information])
    lost_parity = np.flatnonzero(erased[encoder.redundancy])
    kept = np.flatnonzero(~erased[encoder.redundancy])
    effects = encoder.parity_matrix[lost]  # [unknown, equation]
    # Reducing [A | I] gives [M A | M], where M inverts the pivot columns of A.
    reduced, pivots = row_reduce(field, np.hstack([effects.take(kept, axis=1), identity(field, len(lost))]), len(kept))
    if len(pivots) < len(lost):
        return None
    others = np.concatenate([lost_parity, np.delete(kept, pivots)])

    builder = Builder(field)
    residue = builder.slots(len(encoder.redundancy))
    changes = builder.slots(len(lost))
    builder.add(changes, field.negate(reduced[:, len(kept) :].T), residue[kept[pivots]])
    builder.add(residue[others], effects.T[others], changes)
    positions = np.concatenate([encoder.information[lost], encoder.redundancy[lost_parity]])
    return ErasureSystem(positions, builder.program(residue, np.concatenate([changes, residue[others]])))


def is_repaid(code: Decodable, words: int) -> bool:
    """Return whether the code has a matrix, and so many words with one pattern of erasures repay making it."""
    if words < _fewest_words(code):
        return False
    is_small = code.height == 1 and code.k * (code.n - code.k) <= _LARGEST_MATRIX
    return code.has(CurveStructure) or (code.has(LinearStructure) and is_small)


def _fewest_words(code: Decodable) -> int:
    """Return how many words must share a pattern. Elimination is cubic, where a key equation is quadratic."""
    by_cost_of_calls = max(_FEWEST_SYMBOLS // code.n, 2)
    return by_cost_of_calls if code.has(CurveStructure) else max(by_cost_of_calls, (code.n - code.k) // 4)


def fill_in(code: Decodable, batch: Batch, most_erasures: int, elements: Symbols | None = None) -> None:
    """Decode the words that share up to so many erasures with enough others, and have no errors.

    If the batch's symbols are only labels, elements[label] is the symbol of `code` that each stands for.
    """
    if batch.erased is None or batch.trace is not None or not is_repaid(code, len(batch.words)):
        return
    if len(batch.words) > _SAMPLED_FROM:
        sample = batch.subset(slice(None, None, _SAMPLE_STEP))
        if not any(erased.any() for erased, _ in sample.patterns(max(_fewest_words(code) // _SAMPLE_STEP, 1))):
            return
    encoder = code.systematic
    every_row = np.arange(code.n)
    words_at_a_time = max(_SYMBOLS_AT_A_TIME // code.n, _TRIAL_WORDS)
    labels = None if elements is None else np.argsort(elements).astype(batch.words.dtype)
    for erased, group in batch.patterns(_fewest_words(code)):
        system = system_for(encoder, erased) if 0 < np.count_nonzero(erased) <= most_erasures else None
        if system is None:
            continue
        first = _TRIAL_WORDS if len(group) > words_at_a_time else words_at_a_time
        for which in np.split(group, range(first, len(group), words_at_a_time)):
            received = batch.words.take(which, axis=0)
            columns = transpose(received if elements is None else translate(elements, received))
            changes, fits = system.solve(encoder, columns, every_row, slice(0, len(which)))
            if not fits.any():  # then the others are likely to have errors too
                break
            columns[system.positions] = encoder.field.add(columns[system.positions], changes)
            codewords = transpose(columns if labels is None else translate(labels, columns))
            batch.words[which[fits]] = codewords if fits.all() else codewords[fits]
            batch.ok[which[fits]] = True
