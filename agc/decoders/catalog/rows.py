"""These classes say what is claimed for the rows of an interleaved word, decoded alone by any decoder or by `auto`.

The chances of failure assume that the error in a bad column is uniform among the nonzero ones.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from agc.decoders.base import Decodable, Decoder, half_distance
from agc.decoders.catalog.collaborative import Collaborative
from agc.decoders.chances import binomial_chances, if_informative, log10_choose, log10_sphere, weighted_chance
from agc.decoders.structures import InterleavedStructure
from agc.support.errors import AgcError

if TYPE_CHECKING:
    from agc.decoders.batch import Corrector
    from agc.support.arrays import Mask


# A row's own result is believed if a random row would come as near to a codeword at most this often. That is far
# below what a simulation can see, and yet lets every row of RS(255, 223) pass without a second decoding.
LOG10_CHANCE_OF_TRUSTED_ROW = -9
# Where the two answers disagree, that of the rows alone must be this much the rarer kind of error to be taken, since
# the distance of an interleaved code counts columns.
LOG10_ODDS_FOR_ROWS = 6

# The terms of an inclusion and exclusion grow like e^x, for x the expected number of columns that are 0 by chance.
# Up to here their sum keeps enough digits.
_MOST_COLUMNS_ZERO_BY_CHANCE = 8
_NEGLIGIBLE = 1e-18
# The table in `_misleading_chance` grows with the rows, and with many rows the rough bound is small anyway.
_MOST_ROWS_TO_TABULATE = 8
_STEPS_PER_DECADE = 20  # to which that table rounds its logarithms
# Past the joint radius, words count as all lost if at most this share can be saved by luck.
_NEGLIGIBLE_LUCK = 0.01


def best_for_rows(code: Decodable) -> Decoder:
    """Return the decoder that `auto` stands for on an interleaved code."""
    return AloneOrTogether(code) if Collaborative.applies_to(code) else RowByRow(code, "auto")


class RowByRow(Decoder):
    """Each row goes through its own code's decoder of one name. The radius holds for each row, not for the columns."""

    note = "each row by itself, to its own radius"

    def __init__(self, code: Decodable, name: str) -> None:
        super().__init__(code)
        self.name = name
        self._layout = code.structure(InterleavedStructure)
        self._rows = {row.decoder(name): len(indices) for row, indices in self._layout.groups.items()}
        if any(decoder.gives_list for decoder in self._rows):
            raise AgcError(f"the rows of {code.name} would each have a list of their own; use auto")
        self.takes_erasures = all(decoder.takes_erasures for decoder in self._rows)
        self.can_trace = all(decoder.can_trace for decoder in self._rows)

    def radius_with(self, erasures: int) -> int:
        return min(decoder.radius_with(erasures) for decoder in self._rows)

    def guarantee_with(self, erasures: int) -> int:
        return min(decoder.guarantee_with(erasures) for decoder in self._rows)

    def failure_chance(self, errors: int, erasures: int) -> float | None:
        if self.accepts(erasures) and errors <= self.guarantee_with(erasures):
            return 0.0
        return _row_by_row_failure(self._rows, errors, erasures)

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        return _some_row_fails(self._rows, {row: row.failure_chance_at_rate(rate, erasures) for row in self._rows})

    def rows_within_radius(self, changed: Mask, erased: Mask) -> list[bool]:
        height = self.code.height
        return [
            row.decoder(self.name).is_within_radius(changed[index::height], erased[index::height])
            for index, row in enumerate(self._layout.rows)
        ]

    def is_within_radius(self, changed: Mask, erased: Mask) -> bool:
        return all(self.rows_within_radius(changed, erased))

    def build(self) -> Corrector:
        from agc.decoders.row_by_row import correct_row_by_row

        return partial(correct_row_by_row, self._layout, self.name)


class AloneOrTogether(Decoder):
    """It decodes the rows both ways, as row_by_row.py describes."""

    name = "auto"
    note = "each row by itself, and all together"

    def __init__(self, code: Decodable) -> None:
        super().__init__(code)
        self._layout = code.structure(InterleavedStructure)
        self._alone = RowByRow(code, self.name)
        self._together = Collaborative(code)

    def radius_with(self, erasures: int) -> int:
        return max(self._alone.radius_with(erasures), self._together.radius_with(erasures))

    def guarantee_with(self, erasures: int) -> int:
        return self._alone.guarantee_with(erasures)

    def failure_chance(self, errors: int, erasures: int) -> float | None:
        if errors <= self.guarantee_with(erasures):
            return 0.0
        if erasures >= self.code.distance_bound:
            return self._alone.failure_chance(errors, erasures)
        if errors > self._together.radius_with(erasures):
            return 1.0 if self._luck(errors, erasures) <= _NEGLIGIBLE_LUCK else None
        together = self._together.failure_chance(errors, erasures)
        misled = None if together is None else _misleading_chance(self._layout.groups, errors, erasures)
        return None if together is None or misled is None else if_informative(together + misled)

    def _luck(self, errors: int, erasures: int) -> float:
        """Return a bound on the words that are saved past the joint radius, because bad columns spare some rows.

        Either every row decodes alone, or one does and some bad column spares two rows of the others.
        """
        groups = self._layout.groups
        alone = {row: _within_radius_chance(row, errors, erasures) for row in groups}
        every_row = math.prod(alone[row] ** len(indices) for row, indices in groups.items())
        some_row = min(sum(alone[row] * len(indices) for row, indices in groups.items()), 1.0)
        return every_row + some_row * errors / self.code.field_spec.order**2

    def failure_chance_at_rate(self, rate: float, erasures: int) -> float | None:
        """The chance is not known: the rows have errors in different columns, and may or may not help each other."""
        return self.failure_chance(0, erasures) if rate == 0 else None

    def is_within_radius(self, changed: Mask, erased: Mask) -> bool:
        """Changes lie within the joint radius, or the rows past their own share fewer columns than their distance."""
        if self._together.is_within_radius(changed, erased):
            return True
        others = [
            index for index, is_within in enumerate(self._alone.rows_within_radius(changed, erased)) if not is_within
        ]
        if not others:
            return True
        # Their joint radius would be too tight a bound, since more rows may have been decoded together with them.
        is_erased = erased.reshape(-1, self.code.height)[:, others].any(axis=1)
        is_bad = changed.reshape(-1, self.code.height)[:, others].any(axis=1) & ~is_erased
        weakest = min(self._layout.rows[index].distance_bound for index in others)
        return int(is_bad.sum() + is_erased.sum()) < weakest

    def build(self) -> Corrector:
        from agc.decoders.row_by_row import Weighing

        return Weighing(self._together).correct


def _row_by_row_failure(rows: Mapping[Decoder, int], columns: int, erasures: int) -> float | None:
    """Return the chance that some row is not restored. `rows` says how many rows each decoder has.

    If every symbol of a bad column were uniform, the rows would be independent. Inclusion and exclusion takes out the
    columns that would then be 0 in all rows.
    """
    field_size = next(iter(rows)).code.field_spec.order
    zero_column = float(field_size) ** -sum(rows.values())
    if columns * zero_column > _MOST_COLUMNS_ZERO_BY_CHANCE:
        return None
    total = 0.0
    for zeros in range(columns + 1):
        weight = 10 ** log10_choose(columns, zeros) * zero_column**zeros
        if weight < _NEGLIGIBLE:
            break
        by_row = {}
        for decoder in rows:
            chances = binomial_chances(columns - zeros, 1 - 1 / field_size)
            by_row[decoder] = weighted_chance(
                (chance, decoder.failure_chance(errors, erasures)) for errors, chance in chances
            )
        failure = _some_row_fails(rows, by_row)
        if failure is None:
            return None
        total += (-1) ** zeros * weight * failure
    return min(max(total / (1 - zero_column) ** columns, 0.0), 1.0)


def _some_row_fails(rows: Mapping[Decoder, int], chances: Mapping[Decoder, float | None]) -> float | None:
    """Return the chance that one of several independent rows fails, from the chance for one row of each decoder."""
    if 1.0 in chances.values():
        return 1.0
    log_success = 0.0
    for decoder, chance in chances.items():
        if chance is None:
            return None
        log_success += rows[decoder] * math.log1p(-chance)
    return abs(math.expm1(log_success))


def _within_radius_chance(row: Decodable, columns: int, erasures: int) -> float:
    """Return the chance that a row has no more errors in the bad columns than it corrects alone."""
    radius = half_distance(row.distance_bound, erasures)
    chances = binomial_chances(columns, 1 - 1 / row.field_spec.order)
    return sum(chance for errors, chance in chances if errors <= radius)


class _RowResult(NamedTuple):
    """This is one way in which a row can come out of its own decoder."""

    chance: float
    is_wrong: bool
    log10_weight: float  # of the correction, as row_by_row.py reckons it


def _row_results(row: Decodable, columns: int, erasures: int) -> list[_RowResult]:
    field_size = row.field_spec.order
    places = row.n - erasures
    radius = half_distance(row.distance_bound, erasures)
    own_errors = dict(binomial_chances(columns, 1 - 1 / field_size))
    results = []
    for changes in range(radius + 1):
        log10_weight = log10_choose(places, changes) + (changes + erasures) * math.log10(field_size)
        results.append(_RowResult(own_errors.get(changes, 0.0), False, log10_weight))
        # Another codeword lies at least d away. Past that, the share of errors that land so near to one is bounded
        # as for the list decoder.
        is_far = sum(
            chance for errors, chance in own_errors.items() if errors + changes + erasures >= row.distance_bound
        )
        log10_share = log10_sphere(field_size, places, changes) - (places - row.k) * math.log10(field_size - 1)
        results.append(_RowResult(is_far * 10 ** min(log10_share, 0.0), True, log10_weight))
    return results


def _misleading_chance(groups: Mapping[Decodable, list[int]], columns: int, erasures: int) -> float | None:
    """Return a bound on the chance that the rows alone give a wrong answer which `auto` does not overrule."""
    results = {row: _row_results(row, columns, erasures) for row in groups}
    rows = [row for row, indices in groups.items() for _ in indices]
    field_size = rows[0].field_spec.order
    log10_size = math.log10(field_size)
    # The rows count as independent, which overlooks that no bad column is 0 in all of them.
    independence = (1 - float(field_size) ** -len(rows)) ** -columns

    # A rough bound: every row gives a result, and at least one of them is wrong.
    decodes = {row: min(sum(result.chance for result in results[row]), 1.0) for row in groups}
    misleads = {row: sum(result.chance for result in results[row] if result.is_wrong) for row in groups}
    all_decode = math.prod(decodes[row] ** len(indices) for row, indices in groups.items())
    if all_decode == 0:
        return 0.0
    rough = all_decode * sum(len(indices) * misleads[row] / decodes[row] for row, indices in groups.items())
    if rough <= 10**LOG10_CHANCE_OF_TRUSTED_ROW:
        return rough * independence
    if len(rows) > _MOST_ROWS_TO_TABULATE:
        return None

    # Row by row: the chance of each total weight so far, and of whether a row is wrong, and one is not trusted.
    states = {(0, False, False): 1.0}
    for row in rows:
        following: dict[tuple[int, bool, bool], float] = defaultdict(float)
        for result in filter(lambda result: result.chance, results[row]):
            steps = math.floor(result.log10_weight * _STEPS_PER_DECADE)
            is_doubted = result.log10_weight - (row.n - row.k) * log10_size > LOG10_CHANCE_OF_TRUSTED_ROW
            for (weight, has_wrong, has_doubted), chance in states.items():
                state = (weight + steps, has_wrong or result.is_wrong, has_doubted or is_doubted)
                following[state] += chance * result.chance
        states = following
    by_columns = log10_choose(rows[0].n - erasures, columns) + (columns + erasures) * len(rows) * log10_size
    return independence * sum(
        chance
        for (weight, has_wrong, has_doubted), chance in states.items()
        if has_wrong and (not has_doubted or weight < by_columns * _STEPS_PER_DECADE)
    )
