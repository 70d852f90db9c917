"""Any linear code is decoded by searching the coset of a word for a light error (see algebra/information_sets.py).

Within half the distance there is at most one such error, so the first that is found is the answer. Once every word
that the search has not seen is heavier than that, there is none.
"""

from __future__ import annotations

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.information_sets import InformationSet, disjoint_sets, stages
from agc.algebra.row_sums import Sums
from agc.decoders.base import NOTHING, half_distance
from agc.decoders.batch import Batch
from agc.support.arrays import Integers, Symbols


class ErrorSearch:
    def __init__(self, field: Field, generator: Symbols, distance: int) -> None:
        self._field = field
        self._generator = generator
        self._distance = distance
        self._sets_without_erasures = disjoint_sets(field, generator, np.arange(generator.shape[1]))

    def correct(self, batch: Batch) -> None:
        """Erased positions are left out of the code, so each pattern of them has information sets of its own."""
        for erased, which in batch.patterns():
            radius = half_distance(self._distance, int(erased.sum()))
            if radius == NOTHING:
                continue
            sets = self._sets_without_erasures
            if erased.any():
                sets = disjoint_sets(self._field, self._generator, np.flatnonzero(~erased))
            self._search(sets, radius, batch, which)

    def _search(self, sets: list[InformationSet], radius: int, batch: Batch, which: Integers) -> None:
        for chosen, weight, bound in stages(sets):
            # The error that is 0 on this set. The others of the coset differ from it by codewords.
            errors = chosen.cleared(batch.words[which])
            for heads in chosen.heads(Sums.beginning(errors), weight):
                weights_off_set, lightest = chosen.lightest(heads, weight)
                is_found = weight + weights_off_set <= radius
                found = which[heads.origins[is_found]]
                batch.accept(found, self._field.subtract(batch.words[found], lightest[is_found]))
            which = which[~batch.ok[which]]
            if bound > radius or len(which) == 0:
                return
