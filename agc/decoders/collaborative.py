"""Collaborative decoding of interleaved rows: sections 6.1 and 6.2 of Kampf's thesis.

The key equations of all rows form one linear system for the locator (equation 5.8). A locator of higher
order has more unknowns and fewer equations, so the equations are sorted by how long they last, and one
run of the fundamental iterative algorithm tries every order. The number of errors need not be known.
"""

from dataclasses import dataclass, field

import numpy as np

from agc.decoders.reach import JointReach
from agc.kernels.arithmetic import add, add_multiple, clear, covering, inverse, mul, negate, whole_vectors
from agc.kernels.jit import helper, kernel
from agc.kernels.layout import LANES, padded
from agc.kernels.locators import Checks, correct_at, find_zeros, list_erasures
from agc.kernels.matrices import row_reduce
from agc.support.lazy import Array


@dataclass
class JointTables:
    checks: Checks  # of the strongest row
    reach: JointReach
    _radii: dict[int, int] = field(default_factory=dict)

    def radius(self, erasures: int) -> int:
        if erasures not in self._radii:
            self._radii[erasures] = self.reach.radius(erasures)
        return self._radii[erasures]


class _System:
    """The equations for rows with syndromes up to the pole orders `tops`, and room to solve them."""

    def __init__(self, checks: Checks, tops: Array, unknowns: int, erasures: int, most_equations: int) -> None:
        orders = checks.orders
        lasting = tops[:, None] - orders[: checks.count]  # up to which locator order an equation holds
        chosen = np.argsort(-lasting, axis=None, kind="stable")[: min(most_equations, (lasting >= 0).sum())]
        rows, monomials = np.divmod(chosen, checks.count)
        self.equations = np.stack([rows, orders[monomials], lasting.ravel()[chosen]])
        index_of = np.zeros(orders[-1] + 1, np.int64)
        index_of[orders] = np.arange(len(orders))
        self.delta = padded(erasures) + padded(len(chosen))
        self.pairs = checks.field.zeros(unknowns, self.delta + padded(unknowns) + LANES)
        self.state = np.zeros((2, max(self.delta, unknowns)), np.int64)
        self.arguments = (checks.field.table, checks.q, orders, index_of, checks.monomials, self.equations)
        self.scratch = (self.pairs, self.state, self.delta)


def solution_basis(checks: Checks, syndromes: Array, tops: Array, errors: int) -> Array:
    """Theorem 14: a basis of all locators up to the order of phi_errors that solve every row's key equation.

    A row of the result has a coefficient for each of phi_0, ..., phi_errors.
    """
    system = _System(checks, tops, errors + 1, 0, syndromes.size)
    _run(*system.arguments, syndromes, np.zeros(0, np.int64), errors + 1, *system.scratch)
    holding = np.count_nonzero(system.equations[2] >= checks.orders[errors])
    return system.pairs[~system.pairs[:, :holding].any(axis=1), system.delta :][:, : errors + 1]


def _independent(checks: Checks, syndromes: Array, tops: Array) -> tuple[Array, Array]:
    """Fewer rows with the same key equations. There are never more of them than bad columns."""
    kept, kept_tops = [], []
    for top in np.unique(tops):
        reduced, pivots = row_reduce(checks.field, syndromes[tops == top], (checks.orders <= top).sum())
        kept.append(reduced[: max(len(pivots), 1)])
        kept_tops += [top] * len(kept[-1])
    return np.concatenate(kept), np.array(kept_tops)


def correct(code: JointTables, rows: Array, erased: Array, wanted: int) -> tuple[Array, Array]:
    """From rows[word, row, column] and erased columns: the first `wanted` rows corrected, and which words."""
    checks, tops = code.checks, np.array(code.reach.tops)
    count, height, n = rows.shape
    syndromes = checks.syndromes(rows.reshape(-1, n)).reshape(count, height, checks.count)
    lengths = np.searchsorted(checks.orders, tops, "right")
    erasures = erased.sum(axis=1)
    radii = np.array([code.radius(e) for e in range(erasures.max() + 1)])
    most = np.where(radii[erasures] >= 0, radii[erasures] + erasures, -1)
    corrected, found = rows[:, :wanted].copy(), np.zeros(count, bool)
    scratch = checks.scratch(min(checks.count, checks.orders[max(most.max(), 0)]))
    most_equations = 4 * checks.count + 64

    def run(words: slice, locating: Array, locating_tops: Array) -> None:
        system = _System(
            checks, locating_tops, max(most.max(), 0) + 1, min(erasures.max(), checks.count), most_equations
        )
        _decode(
            *(*system.arguments, locating, erased[words], most[words], *system.scratch),
            *(checks.columns, syndromes[words], lengths, *scratch, corrected[words], found[words]),
        )

    if lengths.sum() <= most_equations:
        run(slice(None), syndromes, tops)
    else:
        for word in range(count):
            locating, locating_tops = _independent(checks, syndromes[word], tops)
            run(slice(word, word + 1), locating[None], locating_tops)
    changed = (corrected != rows[:, :wanted]).any(axis=1)
    errors = (changed & ~erased if erased.size else changed).sum(axis=1)
    return corrected, found & (errors <= radii[erasures])


@helper
def _least_solution(
    field: Array,
    q: int,
    orders: Array,
    index_of: Array,
    monomials: Array,
    equations: Array,
    syndromes: Array,
    erasures: Array,
    least: int,
    pairs: Array,
    state: Array,
    delta: int,
) -> int:
    """Row i of `pairs` becomes [Delta_i at the erasures | what it leaves of each equation | Delta_i].

    Returns the first i from `least` on that leaves nothing, or -1. state[0] holds the row that leads at
    each entry, and state[1] minus the inverse of each row's leading entry.
    """
    first = whole_vectors(len(erasures))
    holding = equations.shape[1]
    for entry in range(delta):
        state[0, entry] = -1
    for i in range(len(pairs)):
        row, order = pairs[i], orders[i]
        while holding and equations[2, holding - 1] < order:
            holding -= 1
        clear(row, 0, len(row))
        row[delta + i] = 1
        for e in range(len(erasures)):
            row[e] = monomials[i, erasures[e]]
        x_degree = -order % (q + 1)
        for e in range(holding):
            known, total = syndromes[equations[0, e]], order + equations[1, e]
            row[first + e] = known[index_of[total]]
            if x_degree + -equations[1, e] % (q + 1) > q:  # an inferred syndrome: x^(q+1) = y^q + y
                row[first + e] = add(field, row[first + e], known[index_of[total + 1 - q * q]])
        lead = 0
        while lead < first + holding:
            if row[lead]:
                other = state[0, lead]
                if other < 0:
                    state[0, lead], state[1, i] = i, negate(field, inverse(field, row[lead]))
                    break
                factor, start = mul(field, state[1, other], row[lead]), lead & -LANES
                add_multiple(field, row, start, factor, pairs[other], start, covering(field, delta + other + 1 - start))
            lead += 1
        if lead == first + holding and i >= least:
            return i
    return -1


@kernel
def _run(
    field: Array,
    q: int,
    orders: Array,
    index_of: Array,
    monomials: Array,
    equations: Array,
    syndromes: Array,
    erasures: Array,
    least: int,
    pairs: Array,
    state: Array,
    delta: int,
) -> int:
    return _least_solution(
        field, q, orders, index_of, monomials, equations, syndromes, erasures, least, pairs, state, delta
    )


@kernel
def _decode(
    field: Array,
    q: int,
    orders: Array,
    index_of: Array,
    monomials: Array,
    equations: Array,
    locating: Array,
    erased: Array,
    most: Array,
    pairs: Array,
    state: Array,
    delta: int,
    columns: Array,
    syndromes: Array,
    lengths: Array,
    values: Array,
    zeros: Array,
    system: Array,
    rows: Array,
    found: Array,
) -> None:
    for word in range(len(rows)):
        if most[word] < 0:
            continue
        erasures = zeros[0][: list_erasures(erased[word], zeros[0])]
        last = _least_solution(
            field,
            q,
            orders,
            index_of,
            monomials,
            equations,
            locating[word],
            erasures,
            0,
            pairs[: most[word] + 1],
            state,
            delta,
        )
        if last >= 0:
            for i in range(last + 1):
                state[0, i] = delta + i
            count = find_zeros(field, pairs[last], state[0], last + 1, monomials, values, zeros[0])
            found[word] = count >= last and correct_at(
                field, columns, zeros, count, syndromes[word], lengths, system, rows[word]
            )
