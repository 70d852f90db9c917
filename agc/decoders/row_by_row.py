"""The rows of interleaved words are decoded here, each through its own code's decoder.

Where they can also be decoded together, `auto` uses `Weighing`.

There are two ways to explain a received word. Each row may have a few errors of its own, or a few whole columns may
be bad. Decoding each row alone finds an answer of the first kind, and decoding them together one of the second. A
weak row past its radius often lands near another codeword, so the first answer cannot simply be believed.

1. Decode each row alone. That answer stands if no other can be as near, or if no row could have decoded by chance.
2. Decode the rows together. If only one of the two ways gives an answer, or both give the same, that is the result.
3. If they disagree, weigh them. The weight of an answer is the number of errors of its kind and size, so the lighter
   one is the less likely to fit by chance. The distance of the code counts columns, so the scale is tilted:

       the rows together are no heavier than the rows alone       take the rows together
       the rows alone are a million times lighter, or more        take the rows alone
       in between                                                 fail

4. If neither way gives an answer, put right the rows that decode alone, and decode the others together.
"""

from __future__ import annotations

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from agc.decoders import driver
from agc.decoders.batch import Batch, count_marks
from agc.decoders.catalog.collaborative import Collaborative, joint_reach
from agc.decoders.catalog.rows import LOG10_CHANCE_OF_TRUSTED_ROW, LOG10_ODDS_FOR_ROWS
from agc.decoders.kampf.collaborative import JointResult
from agc.decoders.structures import InterleavedStructure
from agc.support.arrays import Integers, Mask, Words

Entry = TypeVar("Entry", bound=np.generic)
_Logarithms = NDArray[np.float64]  # to base 10


class _DecodedRows(NamedTuple):
    rows: Words  # [word, row, column], as received where not `ok`
    ok: Mask  # [word, row]
    errors: Integers  # [word, row]


def correct_row_by_row(layout: InterleavedStructure, name: str, batch: Batch) -> None:
    decoded = _decode_rows(layout, name, batch, give_up_early=True)
    batch.accept_each(join(decoded.rows), decoded.ok.all(axis=1))


def _decode_rows(layout: InterleavedStructure, name: str, batch: Batch, give_up_early: bool) -> _DecodedRows:
    """Return the rows as the decoder of this name leaves them. The batch stays as it is.

    With `give_up_early`, a word is left as soon as one of its rows fails. So the weakest rows go first.
    """
    height = len(layout.rows)
    rows = batch.deinterleaved(height)
    ok = rows.ok.reshape(-1, height)  # a view, which follows the results
    words = np.arange(len(ok))
    for code, indices in sorted(layout.groups.items(), key=lambda group: group[0].distance_bound):
        chosen = (height * words[:, None] + indices).ravel()
        titles = (f"Row {index} (positions {index}, {index + height}, ...)" for index in indices)
        rows.take_results(chosen, driver.correct(code.decoder(name), rows.subset(chosen), titles))
        if give_up_early:
            words = words[ok[words[:, None], indices].all(axis=1)]
    return _DecodedRows(rows.words.reshape(*ok.shape, -1), ok, rows.errors.reshape(ok.shape))


def split(words: NDArray[Entry], height: int) -> NDArray[Entry]:
    """Return the words as [word, row, column], in a new array."""
    return words.reshape(len(words), -1, height).transpose(0, 2, 1).copy()


def join(rows: NDArray[Entry]) -> NDArray[Entry]:
    """Return the words that `split` makes these rows of."""
    return rows.transpose(0, 2, 1).reshape(len(rows), rows.shape[1] * rows.shape[2])


def erased_columns(batch: Batch, height: int) -> Mask:
    """Return whether each [word, column] has an erased symbol. Like `Batch.mask`, it is empty if none has."""
    if batch.erased is None:
        return batch.mask
    return np.asarray(batch.erased.reshape(len(batch.erased), -1, height).any(axis=2))


class Weighing:
    def __init__(self, together: Collaborative) -> None:
        code = together.code
        self._together = together
        self._layout = code.structure(InterleavedStructure)
        self._height = code.height
        self._columns = code.n // code.height
        self._distance = code.distance_bound
        self._log10_field_size = np.log10(code.field_spec.order)
        self._log10_factorials = np.append(0, np.log10(np.arange(1, self._columns + 1)).cumsum())
        self._checks = np.array([row.n - row.k for row in self._layout.rows])
        self._radii = np.array([row.radius for row in self._layout.rows])

    def correct(self, batch: Batch) -> None:
        alone = _decode_rows(self._layout, "auto", batch, give_up_early=True)
        is_settled = np.asarray((alone.ok & self._is_trusted(batch, alone)).all(axis=1))
        doubtful = np.flatnonzero(alone.ok.all(axis=1) & ~is_settled)
        if len(doubtful):
            errors, erasures = self._count_columns(batch.subset(doubtful), alone.rows[doubtful])
            is_settled[doubtful] = 2 * errors + erasures < self._distance
        batch.accept_each(join(alone.rows), is_settled)

        which = np.flatnonzero(~is_settled)
        if len(which):
            rest = batch.subset(which)
            self._weigh(rest, _DecodedRows._make(array[which] for array in alone))
            batch.take_results(which, rest)

    def _weigh(self, batch: Batch, alone: _DecodedRows) -> None:
        """Take steps 2 to 4."""
        joint = self._together.attempt(batch)
        has_alone = alone.ok.all(axis=1)
        batch.accept_each(join(joint.rows), joint.found & ~has_alone)

        if has_alone.any():
            # A word that is open together may have no joint answer at all. That casts doubt on the rows alone only
            # with a sign of a burst: one row has more errors than another could have corrected.
            has_sign_of_burst = alone.errors.max(axis=1) > self._radii.min()
            agree = joint.found & (joint.rows == alone.rows).all(axis=(1, 2))
            is_disputed = has_alone & ~agree & (joint.found | (joint.is_open & has_sign_of_burst))
            lighter_by = self._how_much_lighter_alone(batch, alone, joint)
            batch.accept_each(join(joint.rows), is_disputed & joint.found & (lighter_by <= 0))
            batch.accept_each(join(alone.rows), has_alone & (~is_disputed | (lighter_by >= LOG10_ODDS_FOR_ROWS)))

        which = np.flatnonzero(~has_alone & ~joint.found)
        if len(which):
            rest = batch.subset(which)
            self._together_after_rows(rest, joint.is_open[which])
            batch.take_results(which, rest)

    def _how_much_lighter_alone(self, batch: Batch, alone: _DecodedRows, joint: JointResult) -> _Logarithms:
        """Return the logarithm of the ratio. If a word is open together, its rival is the lightest that could be."""
        found_errors, erasures = self._count_columns(batch, joint.rows)
        rival_errors = np.where(joint.found, found_errors, np.maximum(joint.least_errors, 0))
        together = self._log10_weight(rival_errors, erasures, self._height)
        return together - self._log10_weight(alone.errors, self._row_erasures(batch), 1).sum(axis=1)

    def _together_after_rows(self, batch: Batch, is_open: Mask) -> None:
        """Take step 4, which helps where the errors of some rows lie in other columns than those of the rest."""
        alone = _decode_rows(self._layout, "auto", batch, give_up_early=False)
        is_worth_trying = alone.ok.any(axis=1)
        if self._radii.min() < self._radii.max():  # as in `_weigh`, a weak row may have gone wrong in a burst
            is_worth_trying &= ~(is_open & (alone.ok & ~self._is_trusted(batch, alone)).any(axis=1))
        still_erased = None if batch.erased is None else batch.erased & ~np.tile(alone.ok, self._columns)
        which = np.flatnonzero(is_worth_trying)
        if len(which) == 0:
            return
        rest = batch.replaced(words=join(alone.rows), erased=still_erased).subset(which)
        joint = self._together.attempt(rest)
        errors, erasures = self._count_columns(rest, joint.rows)
        is_within = joint.found.copy()
        for word in np.flatnonzero(joint.found):  # the rows that were right already vouch for nothing
            others = (row for row, is_right in zip(self._layout.rows, alone.ok[which[word]]) if not is_right)
            is_within[word] = errors[word] <= joint_reach(others).radius(int(erasures[word]))
        batch.accept(which, join(joint.rows), is_within)

    def _row_erasures(self, batch: Batch) -> Integers:
        """Return their numbers, as [word, row]."""
        if batch.erased is None:
            return np.zeros((len(batch.words), self._height), np.int64)
        return np.asarray(split(batch.erased, self._height).sum(axis=2))

    def _count_columns(self, batch: Batch, rows: Words) -> tuple[Integers, Integers]:
        """Count for each word the columns where these rows differ from it, erased ones aside, and the erased ones."""
        is_bad = (rows != split(batch.words, self._height)).any(axis=1)
        if batch.erased is None:
            return count_marks(is_bad), np.zeros(len(rows), np.int64)
        is_erased = erased_columns(batch, self._height)
        return count_marks(is_bad & ~is_erased), count_marks(is_erased)

    def _log10_weight(self, errors: Integers, erasures: Integers, height: int) -> _Logarithms:
        """Return the logarithm of about how many ways there are to damage and erase so many columns of this height."""
        factorials = self._log10_factorials
        places = self._columns - erasures
        choices = factorials[places] - factorials[errors] - factorials[places - errors]
        return choices + (errors + erasures) * height * self._log10_field_size

    def _is_trusted(self, batch: Batch, alone: _DecodedRows) -> Mask:
        """Return for each [word, row] whether a random row would hardly ever lie as near to a codeword."""
        as_near = self._log10_weight(alone.errors, self._row_erasures(batch), 1)
        return as_near - self._checks * self._log10_field_size <= LOG10_CHANCE_OF_TRUSTED_ROW
