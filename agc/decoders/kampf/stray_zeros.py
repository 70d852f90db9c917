"""Finding the errors among too many zeros.

On a curve of genus g, a locator has up to g zeros besides the errors. If a codeword fits within the zeros, then the
syndromes do not fix the error values on all of them. The errors are then sought on subsets of the zeros.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from agc.decoders.kampf.checks import Checks
from agc.decoders.kampf.error_values import Syndromes, corrected_at
from agc.support.arrays import Integers, Mask, Words

# Each subset costs an elimination, so this keeps a hopeless word to a fraction of a second.
_MOST_SUBSETS = 2000


class Received(NamedTuple):
    """One word."""

    rows: Words  # a single row unless it is interleaved
    erased: Integers  # the erased columns
    syndromes: Syndromes

    def bad_columns(self, answer: Words) -> Mask:
        """Where the answer differs from the word, erasures aside."""
        is_bad = (answer != self.rows).any(axis=0)
        is_bad[self.erased] = False
        return is_bad

    def nearest(self, answers: Iterable[Words]) -> list[Words]:
        """Those of the answers that have the fewest bad columns, each once."""
        distinct = list({answer.tobytes(): answer for answer in answers}.values())
        counts = [self.bad_columns(answer).sum() for answer in distinct]
        return [answer for answer, count in zip(distinct, counts) if count == min(counts)]


def nearest_on_zeros(checks: Checks, word: Received, zeros: Integers, distance: int, most_errors: int) -> list[Words]:
    """The nearest codewords among those that differ from the word only at the zeros.

    `distance` is that of the weakest row. The list is empty if there is none within `most_errors`, or if the
    subsets are too many to try.
    """
    answer = corrected_at(checks, zeros, word.syndromes, word.rows)
    if answer is not None:
        answers = [answer]
    elif len(zeros) >= distance:
        answers = _search_subsets(checks, word, zeros, most_errors)
    else:  # no codeword fits within so few zeros, so the system failed by having no solution at all
        answers = []
    return [answer for answer in answers if word.bad_columns(answer).sum() <= most_errors]


def _errors_of_stronger_rows(checks: Checks, word: Received, zeros: Integers) -> Integers:
    """The columns in which the rows with enough syndromes to fix their values are wrong. Every answer has these."""
    values, counts = word.syndromes
    for least_count in np.unique(counts)[1:]:
        is_strong = counts >= least_count
        strong = Received(word.rows[is_strong], word.erased, Syndromes(values[is_strong], counts[is_strong]))
        answer = corrected_at(checks, zeros, strong.syndromes, strong.rows)
        if answer is not None:
            return np.flatnonzero(strong.bad_columns(answer))
    return zeros[:0]


def _search_subsets(checks: Checks, word: Received, zeros: Integers, most_errors: int) -> list[Words]:
    confirmed = _errors_of_stronger_rows(checks, word, zeros)
    sure = np.union1d(confirmed, word.erased).tolist()
    doubtful = np.setdiff1d(zeros, sure).tolist()
    # Either order meets all the nearest answers at the first size that has any. From below, that is their own
    # size. From above, it is that of the largest independent subsets, to one of which each of them extends.
    # Few errors are missing once a stronger row has shown some, so then the search goes from below. Otherwise it does
    # so only if it can afford every size.
    sizes = range(most_errors - len(confirmed) + 1)
    if not len(confirmed) and sum(math.comb(len(doubtful), size) for size in sizes) > _MOST_SUBSETS:
        sizes = range(len(doubtful) - 1, -1, -1)
    tried = 0
    for size in sizes:
        tried += math.comb(len(doubtful), size)
        if tried > _MOST_SUBSETS:
            break
        subsets = (np.array([*sure, *chosen], np.int64) for chosen in combinations(doubtful, size))
        trials = (corrected_at(checks, subset, word.syndromes, word.rows) for subset in subsets)
        answers = word.nearest(answer for answer in trials if answer is not None)
        if answers:
            return answers
    return []
