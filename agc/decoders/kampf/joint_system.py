"""The key equations of several rows make one linear system for their common locator (Kampf's equation 5.8).

An equation says that the syndrome of Delta times some monomial is 0 in some row. It binds Delta only while that
syndrome is known, so a Delta of higher order has more unknowns and fewer equations. The equations are therefore
sorted by how long they last, and one run of the fundamental iterative algorithm tries every order in turn: Delta_i
starts as phi_i, and earlier ones cancel as much of it as they can. The number of errors need not be known.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.matrices import row_reduce
from agc.decoders.kampf.checks import Checks, Monomials
from agc.kernels.arithmetic import add, add_padded, inverse, mul, negate, whole_vectors
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear
from agc.support.arrays import FieldTable, Integers, Symbols

_FREE = -1  # as the owner of an entry: no trial leads there yet


class JointSystem(NamedTuple):
    """It holds the equations, and the state of the algorithm on one word."""

    equation_rows: Integers  # [e] = the row whose syndromes equation e uses
    equation_orders: Integers  # [e] = the pole order of its monomial
    binding: Integers  # [i] = how many of the equations bind a Delta that leads with phi_i
    trials: Symbols  # [i] = [Delta_i at the erasures | what it leaves of each equation | its coefficients]
    coefficient_places: Integers  # [i] = where a trial has its coefficient of phi_i
    leads: Integers  # [i] = the first entry of trial i that is not 0
    cancellers: Integers  # [i] = -1 over its value there
    owners: Integers  # [entry] = the trial that leads there, or _FREE


def joint_system(checks: Checks, max_check_orders: Integers, unknowns: int, most_equations: int) -> JointSystem:
    """Return the system for locators of `unknowns` monomials, and rows with syndromes up to these pole orders."""
    orders = checks.monomials.orders
    # [row, j] = the highest order of a locator that the equation of phi_j binds.
    lasting = (max_check_orders[:, None] - orders[: checks.count]).ravel()
    kept = np.argsort(-lasting, kind="stable")[: min(most_equations, np.count_nonzero(lasting >= 0))]
    coefficients_start = padded(unknowns) + padded(len(kept))  # there are fewer erasures than unknowns
    return JointSystem(
        equation_rows=kept // checks.count,
        equation_orders=orders[kept % checks.count],
        binding=np.searchsorted(-lasting[kept], -orders[:unknowns], "right"),
        trials=checks.field.zeros(unknowns, coefficients_start + padded(unknowns) + LANES),
        coefficient_places=coefficients_start + np.arange(unknowns),
        leads=np.zeros(unknowns, np.int64),
        cancellers=np.zeros(unknowns, np.int64),
        owners=np.zeros(coefficients_start, np.int64),
    )


def independent_rows(checks: Checks, syndromes: Symbols, max_check_orders: Integers) -> tuple[Symbols, Integers]:
    """Return the syndromes and orders of fewer rows with the same key equations: at most one for each bad column."""
    kept = []
    kept_orders = []
    for order in np.unique(max_check_orders):
        known = int(np.count_nonzero(checks.monomials.orders <= order))
        reduced, pivots = row_reduce(checks.field, syndromes[max_check_orders == order], known)
        kept.append(reduced[: max(len(pivots), 1)])
        kept_orders += [order] * len(kept[-1])
    return np.concatenate(kept), np.array(kept_orders)


def solution_basis(
    checks: Checks, syndromes: Symbols, max_check_orders: Integers, columns: int, erasures: Integers | None = None
) -> Symbols:
    """Return Theorem 14's basis of all solutions up to the order of phi_columns that vanish at the erasures.

    A row of the result has a coefficient for each of phi_0, ..., phi_columns.
    """
    erasures = np.zeros(0, np.int64) if erasures is None else erasures
    system = joint_system(checks, max_check_orders, columns + 1, syndromes.size)
    _add_all_trials(checks.field.table, checks.monomials, system, syndromes, erasures)
    is_solution = system.leads >= padded(len(erasures)) + system.binding[columns]
    return system.trials[is_solution][:, system.coefficient_places]


def monic_vectors(checks: Checks, length: int) -> Symbols:
    """Return every vector whose last nonzero entry is 1: one for each combination of a basis, up to a factor."""
    field_size = checks.field.order
    # As numbers in base Q, lowest digit first, these are the ones whose leading digit is 1.
    numbers = np.concatenate([np.arange(field_size**lead, 2 * field_size**lead) for lead in range(length)])
    return checks.field.array(numbers[:, None] // field_size ** np.arange(length) % field_size)


@helper
def restart(system: JointSystem) -> None:
    for entry in range(len(system.owners)):
        system.owners[entry] = _FREE


@helper
def _syndrome_of_product(table: FieldTable, phi: Monomials, syndromes: Symbols, left: int, right: int) -> int:
    """Return the syndrome of the product of the monomials with these two pole orders."""
    q = phi.q
    syndrome = syndromes[phi.index_of[left + right]]
    x_degree = -left % (q + 1) + -right % (q + 1)
    if x_degree > q:  # an inferred syndrome: x^(q+1) = y^q + y, and y lies q^2 - 1 orders below y^q
        return add(table, syndrome, syndromes[phi.index_of[left + right + 1 - q * q]])
    return syndrome


@helper
def add_trial(
    table: FieldTable, phi: Monomials, system: JointSystem, syndromes: Symbols, erasures: Integers, i: int
) -> bool:
    """Make Delta_i from the earlier trials, and say whether it solves every equation that binds it."""
    trial = system.trials[i]
    equations_start = whole_vectors(len(erasures))
    end = equations_start + system.binding[i]
    clear(trial, 0, len(trial))
    trial[system.coefficient_places[i]] = 1
    for erasure in range(len(erasures)):
        trial[erasure] = phi.values[i, erasures[erasure]]
    for e in range(system.binding[i]):
        of_row = syndromes[system.equation_rows[e]]
        trial[equations_start + e] = _syndrome_of_product(table, phi, of_row, phi.orders[i], system.equation_orders[e])

    for entry in range(end):
        if trial[entry] == 0:
            continue
        owner = system.owners[entry]
        if owner == _FREE:
            system.owners[entry] = i
            system.leads[i] = entry
            system.cancellers[i] = negate(table, inverse(table, trial[entry]))
            return False
        factor = mul(table, system.cancellers[owner], trial[entry])
        at = entry & -LANES  # the whole vector that holds the entry
        add_padded(table, trial, at, factor, system.trials[owner], at, system.coefficient_places[owner] + 1 - at)
    system.leads[i] = end
    return True


@helper
def count_solutions(system: JointSystem, erasure_count: int, last: int) -> int:
    """Return the size of Theorem 14's basis at the order of phi_last. All trials up to that one have been made."""
    end = whole_vectors(erasure_count) + system.binding[last]
    count = 0
    for i in range(last + 1):
        if system.leads[i] >= end:
            count += 1
    return count


@kernel
def _add_all_trials(
    table: FieldTable, phi: Monomials, system: JointSystem, syndromes: Symbols, erasures: Integers
) -> None:
    restart(system)
    for i in range(len(system.trials)):
        add_trial(table, phi, system, syndromes, erasures, i)
