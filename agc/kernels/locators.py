"""From an error locator on a curve to the errors: its zeros, then the values at them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agc.kernels.arithmetic import (
    add,
    add_multiple,
    clear,
    copy,
    covering,
    inverse,
    mul,
    negate,
    whole_vectors,
)
from agc.kernels.field import Field
from agc.kernels.jit import helper
from agc.kernels.lanes import lowest_bit, zero_bits
from agc.kernels.layout import LANES, padded
from agc.support.lazy import Array

_SPARE_CHECKS = 16  # beyond the number of unknowns; nearly always enough for full rank


@dataclass
class Checks:
    """Parity checks by the monomials phi_0, phi_1, ... of a Hermitian curve or of the line."""

    field: Field
    q: int  # phi = x^a y^b with a <= q; on the line q = 0 and phi = x^b
    orders: Array  # the pole order of each monomial, at least as far as any locator goes
    monomials: Array  # [i, P] = phi_i(P), padded
    columns: Array  # [P, i] = what a unit error at P adds to syndrome i, padded
    count: int  # of syndromes
    syndromes: Callable[[Array], Array]

    def scratch(self, most_zeros: int) -> tuple[Array, Array, Array]:
        """For `find_zeros` and `correct_at`: a locator's values, then positions and pivots, then a matrix."""
        width = padded(self.count) + padded(most_zeros) + LANES
        values, system = self.field.zeros(self.monomials.shape[1]), self.field.zeros(most_zeros + 2, width)
        return values, np.zeros((3, len(self.columns)), np.int64), system


@helper
def list_erasures(erased: Array, positions: Array) -> int:
    count = 0
    for position in range(len(erased)):
        if erased[position]:
            positions[count] = position
            count += 1
    return count


@helper
def list_zeros(values: Array, length: int, positions: Array) -> int:
    """List and count the zeros among the first `length` of the padded values."""
    count = 0
    for at in range(0, length, LANES):
        bits = zero_bits(values, at) & ((1 << min(length - at, LANES)) - 1)
        while bits:
            positions[count] = at + lowest_bit(bits)
            count += 1
            bits &= bits - 1
    return count


@helper
def find_zeros(
    field: Array, locator: Array, places: Array, terms: int, monomials: Array, values: Array, positions: Array
) -> int:
    """List and count the zeros of sum_i locator[places[i]] phi_i."""
    clear(values, 0, len(values))
    for i in range(terms):
        add_multiple(field, values, 0, locator[places[i]], monomials[i], 0, len(values))
    return list_zeros(values, len(positions), positions)


@helper
def _eliminate(field: Array, columns: Array, zeros: Array, count: int, checks: int, system: Array) -> bool:
    """Bring the columns at the zeros to echelon form on the first `checks` syndromes, if independent.

    Row p of `system` is [a combination of the columns up to p | its coefficients]. zeros[1, p] is its
    pivot, and zeros[2, p] is -1 over the entry there.
    """
    tags = whole_vectors(checks)
    for p in range(count):
        clear(system[p], checks, tags - checks + whole_vectors(count))
        copy(system[p], 0, columns[zeros[0, p]], 0, checks)
        system[p, tags + p] = 1
    for p in range(count):
        row, pivot = system[p], 0
        while pivot < checks and row[pivot] == 0:
            pivot += 1
        if pivot == checks:
            return False
        unit = negate(field, inverse(field, row[pivot]))
        zeros[1, p], zeros[2, p] = pivot, unit
        start = pivot & -LANES
        length = covering(field, tags + p + 1 - start)
        for later in range(p + 1, count):
            add_multiple(field, system[later], start, mul(field, unit, system[later, pivot]), row, start, length)
    return True


@helper
def correct_at(
    field: Array,
    columns: Array,
    zeros: Array,
    count: int,
    syndromes: Array,
    lengths: Array,
    system: Array,
    words: Array,
) -> bool:
    """Subtract from each row of `words` the one error on the first `count` zeros that has its syndromes.

    Row r has lengths[r] syndromes. If any row has no such error, the words are left half corrected.
    """
    checks = lengths[0]
    for row in range(len(words)):
        checks = min(checks, lengths[row])
    if count > min(checks, len(system) - 2):
        return False
    used = min(checks, whole_vectors(count + _SPARE_CHECKS))
    while not _eliminate(field, columns, zeros, count, used, system):
        if used == checks:
            return False
        used = checks
    tags = whole_vectors(used)
    solution, rest = system[count], system[count + 1]
    for row in range(len(words)):
        clear(solution, 0, tags + whole_vectors(count))
        copy(solution, 0, syndromes[row], 0, used)
        for p in range(count):
            factor = mul(field, zeros[2, p], solution[zeros[1, p]])
            add_multiple(field, solution, 0, factor, system[p], 0, covering(field, tags + p + 1))
        copy(rest, 0, syndromes[row], 0, lengths[row])
        for p in range(count):
            minus_error, position = solution[tags + p], zeros[0, p]
            add_multiple(field, rest, 0, minus_error, columns[position], 0, covering(field, lengths[row]))
            words[row, position] = add(field, words[row, position], minus_error)
        for i in range(lengths[row]):
            if rest[i]:
                return False
    return True
