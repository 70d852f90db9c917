"""Collaborative decoding of interleaved rows: sections 6.1 and 6.2 of Kampf's thesis.

The key equations of all rows form one linear system for the locator (equation 5.8). A locator of higher
order has more unknowns and fewer equations, so the equations are sorted by how long they last, and one
run of the fundamental iterative algorithm tries every order. The number of errors need not be known.
"""

import math
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import row_reduce
from agc.decoders.kampf.locators import Checks, Monomials, Room, correct_at, find_zeros, keep_errors
from agc.decoders.reach import JointReach
from agc.kernels.arithmetic import add, add_padded, inverse, mul, negate, whole_vectors
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import as_kernel, helper, kernel
from agc.kernels.memory import clear
from agc.kernels.scans import list_erasures
from agc.support.lazy import Array

_MOST_SUBSETS = 2000  # of a locator's zeros, to try on one word


@dataclass
class JointTables:
    checks: Checks  # of the strongest row
    reach: JointReach
    _radii: dict[int, int] = field(default_factory=dict)

    def radius(self, erasures: int) -> int:
        if erasures not in self._radii:
            self._radii[erasures] = self.reach.radius(erasures)
        return self._radii[erasures]


class _System(NamedTuple):
    equations: Array  # for each: its row, its monomial's order, and the highest locator order that it binds
    pairs: Array  # rows of [Delta at the erasures | what Delta leaves of each equation | Delta]
    delta: int  # where Delta starts
    owners: Array  # for each entry: the row of `pairs` that leads there, or -1
    units: Array  # for each row of `pairs`: -1 over its leading entry
    places: Array  # of Delta's coefficients


def _system(checks: Checks, tops: Array, unknowns: int, erasures: int, most_equations: int) -> _System:
    """For rows with syndromes up to the pole orders `tops`."""
    orders = checks.monomials.orders[: checks.count]
    lasting = tops[:, None] - orders
    chosen = np.argsort(-lasting, axis=None, kind="stable")[: min(most_equations, (lasting >= 0).sum())]
    equations = np.stack([chosen // checks.count, orders[chosen % checks.count], lasting.ravel()[chosen]], axis=1)
    delta = int(padded(erasures) + padded(len(chosen)))
    pairs = checks.field.zeros(unknowns, delta + padded(unknowns) + LANES)
    return _System(
        equations, pairs, delta, np.zeros(delta, np.int64), np.zeros(unknowns, np.int64), delta + np.arange(unknowns)
    )


def solution_basis(checks: Checks, syndromes: Array, tops: Array, errors: int) -> Array:
    """Theorem 14: a basis of all locators up to the order of phi_errors that solve every row's key equation.

    A row of the result has a coefficient for each of phi_0, ..., phi_errors.
    """
    system = _system(checks, tops, errors + 1, 0, syndromes.size)
    _run(checks.field.table, checks.monomials, syndromes, np.zeros(0, np.int64), errors + 1, errors, system)
    binding = np.count_nonzero(system.equations[:, 2] >= checks.monomials.orders[errors])
    return system.pairs[~system.pairs[:, :binding].any(axis=1)][:, system.places]


def _independent(checks: Checks, syndromes: Array, tops: Array) -> tuple[Array, Array]:
    """Fewer rows with the same key equations. There are never more of them than bad columns."""
    kept, kept_tops = [], []
    for top in np.unique(tops):
        reduced, pivots = row_reduce(checks.field, syndromes[tops == top], int((checks.monomials.orders <= top).sum()))
        kept.append(reduced[: max(len(pivots), 1)])
        kept_tops += [top] * len(kept[-1])
    return np.concatenate(kept), np.array(kept_tops)


def _without_stray_zeros(
    checks: Checks, is_zero: Array, erased: Array, syndromes: Array, lengths: Array, rows: Array
) -> Array | None:
    """The rows corrected in the fewest columns, when the zeros are too many to fix the values of some row.

    A locator has up to g zeros besides the errors. Rows that do have a solution confirm most of the true ones.
    """
    zeros, confirmed = np.flatnonzero(is_zero), np.zeros_like(is_zero)
    for length in np.unique(lengths)[1:]:
        strong = lengths >= length
        if (result := checks.corrected_at(zeros, syndromes[strong], lengths[strong], rows[strong])) is not None:
            confirmed = (result != rows[strong]).any(axis=0)
            break
    confirmed[np.flatnonzero(erased)] = True
    sure, doubtful = np.flatnonzero(confirmed).tolist(), np.flatnonzero(is_zero & ~confirmed).tolist()
    budget = _MOST_SUBSETS
    for size in range(len(doubtful)) if sure else reversed(range(len(doubtful))):
        if (budget := budget - math.comb(len(doubtful), size)) < 0:
            break
        trials = (
            checks.corrected_at([*sure, *more], syndromes, lengths, rows) for more in combinations(doubtful, size)
        )
        results = list({result.tobytes(): result for result in trials if result is not None}.values())
        if results:
            counts = [(result != rows).any(axis=0).sum() for result in results]
            return results[np.argmin(counts)] if counts.count(min(counts)) == 1 else None
    return None


def correct(code: JointTables, rows: Array, erased: Array, wanted: int) -> tuple[Array, Array]:
    """From rows[word, row, column] and erased columns: the first `wanted` rows corrected, and which words."""
    checks, phi, tops = code.checks, code.checks.monomials, np.array(code.reach.tops)
    count, height, n = rows.shape
    syndromes = checks.syndromes(rows.reshape(-1, n)).reshape(count, height, checks.count)
    lengths = np.searchsorted(phi.orders, tops, "right")
    erasures = erased.sum(axis=1)
    radii = np.array([code.radius(e) for e in range(erasures.max() + 1)])[erasures]
    most = np.where(radii >= 0, radii + erasures, -1)  # the highest monomial that a locator may need
    highest, most_equations = max(most.max(), 0), 4 * checks.count + 64
    corrected, found, room = rows[:, :wanted].copy(), np.zeros(count, bool), checks.room(phi.orders[highest])

    located = np.zeros((count, n), bool)

    own = lengths[:wanted]
    stages = np.array([own, own * (own > own.min()), own * (own == own.min())][: 3 if own.max() > own.min() else 1])

    def run(words: slice, locating: Array, locating_tops: Array) -> None:
        system = _system(checks, locating_tops, highest + 1, highest, most_equations)
        locate = (locating, erased[words], most[words], system)
        _decode(
            checks.field.table,
            phi,
            *locate,
            syndromes[words],
            stages,
            room,
            corrected[words],
            found[words],
            located[words],
        )

    if lengths.sum() <= most_equations:
        run(slice(None), syndromes, tops)
    else:
        for word in range(count):
            locating, locating_tops = _independent(checks, syndromes[word], tops)
            run(slice(word, word + 1), locating[None], locating_tops)
    for word in np.flatnonzero(~found & (located.sum(axis=1) >= code.reach.distance)).tolist():
        result = _without_stray_zeros(
            checks, located[word], erased[word], syndromes[word, :wanted], own, rows[word, :wanted]
        )
        if result is not None:
            corrected[word], found[word] = result, True
    changed = (corrected != rows[:, :wanted]).any(axis=1)
    errors = (changed & ~erased if erased.size else changed).sum(axis=1)
    return corrected, found & (errors <= radii)


@helper
def _least_solution(
    field: Array, phi: Monomials, syndromes: Array, erasures: Array, least: int, most: int, system: _System
) -> int:
    """The first i from `least` to `most` for which some Delta_i leaves nothing of any equation, or -1."""
    q, orders, index_of, values, _ = phi
    equations, pairs, delta, owners, units, _ = system
    first, binding = whole_vectors(len(erasures)), len(equations)
    for entry in range(delta):
        owners[entry] = -1
    for i in range(most + 1):
        row, order = pairs[i], orders[i]
        while binding and equations[binding - 1, 2] < order:
            binding -= 1
        clear(row, 0, len(row))
        row[delta + i] = 1
        for e in range(len(erasures)):
            row[e] = values[i, erasures[e]]
        x_degree = -order % (q + 1)
        for e in range(binding):
            known, total = syndromes[equations[e, 0]], order + equations[e, 1]
            row[first + e] = known[index_of[total]]
            if x_degree + -equations[e, 1] % (q + 1) > q:  # an inferred syndrome: x^(q+1) = y^q + y
                row[first + e] = add(field, row[first + e], known[index_of[total + 1 - q * q]])
        lead = 0
        while lead < first + binding:
            if row[lead]:
                other = owners[lead]
                if other < 0:
                    owners[lead], units[i] = i, negate(field, inverse(field, row[lead]))
                    break
                start = lead & -LANES
                add_padded(
                    field,
                    row,
                    start,
                    mul(field, units[other], row[lead]),
                    pairs[other],
                    start,
                    delta + other + 1 - start,
                )
            lead += 1
        if lead == first + binding and i >= least:
            return i
    return -1


_run = as_kernel(_least_solution)


@kernel
def _decode(
    field: Array,
    phi: Monomials,
    locating: Array,
    erased: Array,
    most: Array,
    system: _System,
    syndromes: Array,
    stages: Array,
    room: Room,
    rows: Array,
    found: Array,
    located: Array,
) -> None:
    for word in range(len(rows)):
        erasures = room.zeros[: list_erasures(erased[word], room.zeros)]
        last = _least_solution(field, phi, locating[word], erasures, 0, most[word], system)
        if last >= 0:
            count = find_zeros(field, system.pairs[last], system.places, last + 1, phi.values, room)
            if count < last:  # Definition 23
                continue
            for zero in range(count):
                located[word, room.zeros[zero]] = True
            # All rows at once. Failing that, the stronger rows, and then the weakest where those had errors.
            for stage in range(len(stages)):
                is_solved = correct_at(field, phi.columns, count, syndromes[word], stages[stage], room, rows[word])
                found[word] = is_solved and stage != 1
                if found[word] or (stage == 1 and not is_solved):
                    break
                if stage == 1:
                    count = keep_errors(room, count)
