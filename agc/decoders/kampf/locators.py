"""From an error locator on a curve to the errors: its zeros, then the values at them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add, add_padded, inverse, mul, negate, unsigned, whole_vectors
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import as_kernel, helper
from agc.kernels.memory import clear, copy
from agc.kernels.scans import list_zeros
from agc.support.lazy import Array

GAP = -2
_SPARE_CHECKS = 4  # beyond the number of unknowns; nearly always enough for full rank


class Monomials(NamedTuple):
    """phi_0, phi_1, ... on a Hermitian curve or on the line, at least as far as any locator goes."""

    q: int  # phi = x^a y^b with a <= q; on the line q = 0 and phi = x^b
    orders: Array  # their pole orders
    index_of: Array  # from a pole order to its monomial, or GAP
    values: Array  # [i, P] = phi_i(P), padded
    columns: Array  # [P, i] = what a unit error at P adds to syndrome i, padded


class Room(NamedTuple):
    """Scratch space for `find_zeros` and `correct_at`."""

    values: Array  # of the locator
    zeros: Array  # their positions
    pivots: Array  # for each zero: its pivot, -1 over the entry there, and whether it was an error
    system: Array


@dataclass
class Checks:
    """A code's parity checks by monomials."""

    field: Field
    monomials: Monomials
    count: int  # of syndromes
    syndromes: Callable[[Array], Array]

    @classmethod
    def of(
        cls,
        field: Field,
        q: int,
        orders: Array,
        values: Array,
        columns: Array,
        count: int,
        syndromes: Callable[[Array], Array],
    ) -> "Checks":
        index_of = np.full(orders[-1] + 1, GAP)
        index_of[orders] = np.arange(len(orders))
        return cls(field, Monomials(q, orders, index_of, values, columns), count, syndromes)

    def corrected_at(self, zeros: Array, syndromes: Array, lengths: Array, words: Array) -> Array | None:
        """`correct_at` on a copy of the rows, or None if it fails."""
        room, result = self.room(len(zeros)), words.copy()
        room.zeros[: len(zeros)] = zeros
        is_done = _correct_at(self.field.table, self.monomials.columns, len(zeros), syndromes, lengths, room, result)
        return result if is_done else None

    def room(self, most_zeros: int) -> Room:
        field, most_zeros = self.field, min(most_zeros, self.count)
        system = field.zeros(most_zeros + 2, padded(self.count) + padded(most_zeros) + LANES)
        zeros, pivots = np.zeros(len(self.monomials.columns), np.int64), np.zeros((most_zeros, 3), np.int64)
        return Room(field.zeros(self.monomials.values.shape[1]), zeros, pivots, system)


@helper
def find_zeros(field: Array, locator: Array, places: Array, terms: int, monomials: Array, room: Room) -> int:
    """List and count the zeros of sum_i locator[places[i]] phi_i."""
    values = room.values
    clear(values, 0, len(values))
    for i in range(terms):
        add_padded(field, values, 0, locator[places[i]], monomials[i], 0, len(values))
    return list_zeros(values, len(room.zeros), room.zeros)


@helper
def _eliminate(field: Array, columns: Array, count: int, checks: int, room: Room) -> bool:
    """Bring the columns at the zeros to echelon form on the first `checks` syndromes, if independent.

    Row p of the system is [a combination of the columns up to p | its coefficients].
    """
    system, tags = room.system, whole_vectors(checks)
    for p in range(count):
        clear(system[p], checks, tags - checks + whole_vectors(count))
        copy(system[p], 0, columns[room.zeros[p]], 0, checks)
        system[p, tags + p] = 1
    for p in range(count):
        row, pivot = system[p], 0
        while pivot < checks and row[pivot] == 0:
            pivot += 1
        if pivot == checks:
            return False
        unit = negate(field, inverse(field, row[pivot]))
        room.pivots[p, 0], room.pivots[p, 1], room.pivots[p, 2] = pivot, unit, 0
        start = pivot & -LANES
        for later in range(p + 1, count):
            target = system[unsigned(later)]
            add_padded(
                field, target, start, mul(field, unit, target[unsigned(pivot)]), row, start, tags + p + 1 - start
            )
    return True


@helper
def correct_at(
    field: Array, columns: Array, count: int, syndromes: Array, lengths: Array, room: Room, words: Array
) -> bool:
    """Subtract from each row of `words` the one error on the first `count` zeros that has its syndromes.

    Row r has lengths[r] syndromes; a row with none is passed over. If any row has no such error, the words
    are left half corrected. Otherwise the zeros that were errors are marked in the room.
    """
    checks = columns.shape[1]
    for row in range(len(words)):
        checks = min(checks, lengths[row]) if lengths[row] else checks
    if count > checks or count > len(room.pivots):
        return False
    used = min(checks, whole_vectors(count + _SPARE_CHECKS))
    while not _eliminate(field, columns, count, used, room):
        if used == checks:
            return False
        used = checks
    tags = whole_vectors(used)
    solution, rest = room.system[count], room.system[count + 1]
    for row in range(len(words)):
        if lengths[row] == 0:
            continue
        clear(solution, 0, tags + whole_vectors(count))
        copy(solution, 0, syndromes[row], 0, used)
        for p in range(count):
            factor = mul(field, room.pivots[p, 1], solution[room.pivots[p, 0]])
            add_padded(field, solution, 0, factor, room.system[p], 0, tags + p + 1)
        copy(rest, 0, syndromes[row], 0, lengths[row])
        for p in range(count):
            minus_error, position = solution[tags + p], room.zeros[p]
            add_padded(field, rest, 0, minus_error, columns[position], 0, lengths[row])
            room.pivots[p, 2] |= minus_error
            words[row, position] = add(field, words[row, position], minus_error)
        for i in range(lengths[row]):
            if rest[i]:
                return False
    return True


@helper
def keep_errors(room: Room, count: int) -> int:
    """After `correct_at`, drop the zeros that were no errors, and count the rest."""
    kept = 0
    for p in range(count):
        if room.pivots[p, 2]:
            room.zeros[kept] = room.zeros[p]
            kept += 1
    return kept


_correct_at = as_kernel(correct_at)
