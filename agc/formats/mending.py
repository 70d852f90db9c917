"""This module sets the order of erasing and correcting, for words that share their cells.

A bad tag casts doubt on the same positions of all these words, though most of the symbols there may be right. So:

1. Erase. If the bad positions are few enough, erase them in every word. That is quick, and costs half as much of the
   code's power as errors do.
2. Correct. Otherwise decode each word for errors, and erase only the symbols that are known to be bad.
3. If that fails, erase the longest run of bad positions as well, since it is likely to be a burst.

Words are rows, except in `erase_in_columns`. See "Reading" in docs/format.md.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.codes.base import Code
from agc.decoders.batch import count_marks
from agc.decoders.shared_erasures import is_repaid, system_for
from agc.kernels.buffers import writable
from agc.support.arrays import Integers, Mask, Symbols, Words

# Decoding starts with a few words, to learn cheaply whether the rest are worth trying.
_FIRST_TRIAL_SYMBOLS = 16384
_FEWEST_TRIAL_WORDS = 4
_TRIAL_GROWTH = 4

# The share of words that may fail before the rest are given up. A long word's failure costs far more than its
# repair, so long codes give up sooner.
_LONG_WORD = 1024
_FAILURES_OF_LONG_WORDS = 0.25
_FAILURES_OF_SHORT_WORDS = 0.9

# Erasing a run of at most this fraction of the budget frees too little to be worth decoding everything again.
_SHORTEST_BURST_DIVISOR = 8


class DecoderChoice(NamedTuple):
    name: str = "auto"
    radius: int | None = None


class Damaged(NamedTuple):
    """This holds words as they were received, and what is known of their damage. Mending changes none of it."""

    words: Words
    is_bad: Mask  # by position: its cell's tag does not fit
    erased: Mask  # by word and position: the symbol is known to be bad. It may be a broadcast view
    places: Integers  # the positions in the order in which they are stored


class MendingCounts(NamedTuple):
    """This says what mending took, as in `Mended`."""

    errors: int
    erasures: int
    budget_used: int


class Mended(NamedTuple):
    words: Words  # any that could not be decoded are as they were received
    is_solved: bool  # every word is a codeword
    is_by_erasure: bool  # step 1 was enough
    errors: int  # symbols changed that were not known to be bad, in all words
    erasures: int  # symbols known to be bad or taken for a burst, in all words
    budget_used: int  # how much of the erasure budget the worst word needed


def erasure_budget(code: Code) -> int:
    """Return how many erasures the code can fill in a word. An error counts as two."""
    return (code.distance_bound - 1) * code.height


def runs(marks: Mask) -> Integers:
    """Return a row [start, end) for each run of True."""
    edges = np.flatnonzero(np.diff(marks, prepend=False, append=False))
    return edges.reshape(-1, 2)


def erase_or_correct(code: Code, damaged: Damaged, decoder: DecoderChoice) -> Mended:
    """Take the three steps until one succeeds. If none does, the result has whatever step 2 could correct."""
    by_erasure = erase(code, damaged)
    if by_erasure is not None:
        return by_erasure
    corrected = _correct(code, damaged.words, damaged.erased, decoder)
    if corrected.is_solved:
        return corrected
    burst = _likely_burst(code, damaged)
    if burst is None:
        return corrected
    without_burst = _correct(code, damaged.words, damaged.erased | burst, decoder)
    return without_burst if without_burst.is_solved else corrected


def erase(code: Code, damaged: Damaged) -> Mended | None:
    """Take step 1 alone. Return None unless it restores every word."""
    bad_count = int(damaged.is_bad.sum())
    if bad_count > code.n - code.k:
        return None
    words = damaged.words.copy()
    erased = np.broadcast_to(damaged.is_bad, words.shape)
    if not _decode_in_place(code, words, erased, DecoderChoice(code.bulk_erasure_decoder)):
        return None
    errors, erasures, budget_used = _count_changes(damaged.words, words, damaged.erased)
    # The words needed no more than was erased, and less if correcting their errors would have done as well.
    budget_used = min(budget_used, bad_count)
    return Mended(words, is_solved=True, is_by_erasure=True, errors=errors, erasures=erasures, budget_used=budget_used)


def erase_in_columns(
    code: Code, columns: Symbols, words: slice, places: Integers, is_bad: Mask, erased: Mask
) -> MendingCounts | None:
    """Take step 1 in place on columns[:, words], by one matrix. Return None and change nothing unless all words fit it.

    Row i holds the position places[i], and the other positions are 0. `is_bad` is by position. `erased` is by row and
    word, or has one column for all words.
    """
    bad_count = int(is_bad.sum())
    if (
        not is_repaid(code, words.stop - words.start)
        or code.decoder(code.bulk_erasure_decoder).radius_with(bad_count) < 0
    ):
        return None
    system = system_for(code.systematic, is_bad)
    if system is None:
        return None
    row_of_position = np.full(code.n, -1)
    row_of_position[places] = np.arange(len(places))
    changes, fits = system.solve(code.systematic, columns, row_of_position, words)
    if not fits.all():
        return None
    rows = row_of_position[system.positions]
    columns[rows, words] = code.arithmetic.add(columns[rows, words], changes)
    errors = np.greater(changes != 0, erased[rows]).sum(axis=0, dtype=np.int32)
    erasures = np.broadcast_to(erased.sum(axis=0, dtype=np.int32), errors.shape)
    return MendingCounts(int(errors.sum()), int(erasures.sum()), min(int((2 * errors + erasures).max()), bad_count))


def _correct(code: Code, received: Words, erased: Mask, decoder: DecoderChoice) -> Mended:
    words = received.copy()
    is_solved = _decode_in_place(code, words, erased, decoder)
    errors, erasures, budget_used = _count_changes(received, words, erased)
    return Mended(words, is_solved, is_by_erasure=False, errors=errors, erasures=erasures, budget_used=budget_used)


def _likely_burst(code: Code, damaged: Damaged) -> Mask | None:
    """Return the longest stored run of bad positions as a mask, or None if it is too short or too long to erase."""
    bad_runs = runs(damaged.is_bad[damaged.places])
    if not len(bad_runs):
        return None
    lengths = bad_runs[:, 1] - bad_runs[:, 0]
    start, end = bad_runs[lengths.argmax()]
    budget = erasure_budget(code)
    if not budget // _SHORTEST_BURST_DIVISOR < end - start < budget:
        return None
    burst = np.zeros(code.n, bool)
    burst[damaged.places[start:end]] = True
    return burst


def _decode_in_place(code: Code, words: Words, erased: Mask, decoder: DecoderChoice) -> bool:
    """Return whether every word was decoded. It works in growing parts, and gives up once too many have failed."""
    tolerated = _FAILURES_OF_LONG_WORDS if code.n > _LONG_WORD else _FAILURES_OF_SHORT_WORDS
    size = max(_FEWEST_TRIAL_WORDS, _FIRST_TRIAL_SYMBOLS // code.n)
    done = 0
    failed = 0
    while done < len(words) and failed <= tolerated * done:
        part = slice(done, done + size)
        marks = writable(erased[part]) if erased[part].any() else None
        batch = code.correct(words[part], marks, decoder.name, decoder.radius)
        failed += int(np.count_nonzero(~batch.ok))
        done += size
        size = _TRIAL_GROWTH * size if failed else len(words)
    return failed == 0


def _count_changes(received: Words, words: Words, erased: Mask) -> tuple[int, int, int]:
    """Return the errors in all words, their erasures, and the greatest 2 errors + erasures of any one."""
    is_error = words != received
    erasures = np.zeros(len(words), np.int64)
    if erased.any():
        np.greater(is_error, erased, out=is_error)  # changed and not erased, without another array of this size
        erasures = count_marks(erased)
    errors = count_marks(is_error)
    return int(errors.sum()), int(erasures.sum()), int((2 * errors + erasures).max())
