"""Kampf's division decoder, "Decoding Hermitian Codes - An Engineering Approach", chapter 5.

Algorithm 1 builds pairs with Delta_i S = R_i mod y^(b_m + 1), where Delta_i leads with the monomial
phi_i and R_i is as low as it can be. Delta is indexed by pole order, and R by rho_S minus the pole
order: entry r of R_i is then the syndrome of Delta_i times the monomial of order r, and multiplying by
y shifts both. No two R_j lead at the same place, so dividing by them takes constant quotients only.

Erasures are more entries in front of R: the values of Delta there, which must vanish too.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from agc.decoders import notation
from agc.decoders.batch import Batch, Steps
from agc.kernels.arithmetic import (
    add,
    add_multiple,
    clear,
    copy,
    covering,
    inverse,
    mul,
    negate,
    unsigned,
    whole_vectors,
)
from agc.kernels.jit import helper, kernel
from agc.kernels.layout import LANES, padded
from agc.kernels.locators import Checks, correct_at, find_zeros, list_erasures
from agc.kernels.matrices import multiply
from agc.support.fields import power
from agc.support.lazy import Array, lazy

# How section 5.5 picks among candidates: by most zeros, by few enough poles of R / Lambda, or by
# working out the error values.
Criterion = Literal["zeros", "poles", "values"]

_FREE, _GAP = -1, -2


@dataclass
class DivisionTables:
    checks: Checks
    top: int  # m-perp, the highest pole order of a known syndrome
    distance: int

    @property
    def rho_s(self) -> int:
        q = self.checks.q
        return q * q + max(self.top, 0) // (q + 1) * (q + 1)

    @lazy
    def index_of(self) -> Array:
        """From a pole order to its monomial, or _GAP."""
        indices = np.full(self.checks.orders[-1] + 1, _GAP)
        indices[self.checks.orders] = np.arange(len(self.checks.orders))
        return indices

    def scratch(self, erasures: int, most_pairs: int) -> tuple[Array, Array, Array, int]:
        """The pairs as rows of [at erasures | R | Delta], their state, each entry's owner, where Delta starts."""
        delta = padded(erasures) + padded(self.rho_s + 1) + padded(self.checks.q + 1)
        pairs = self.checks.field.zeros(most_pairs, delta + padded(self.checks.orders[most_pairs - 1] + 1) + LANES)
        return pairs, np.zeros((2, most_pairs), np.int64), np.zeros(delta, np.int64), delta


@dataclass
class Pairs:
    """Algorithm 1 on one word. Row i of `deltas` and `remainders` has a coefficient for each monomial."""

    deltas: Array
    remainders: Array
    remainder_orders: Array  # below 0 for R_i = 0, and past rho_S if Delta_i misses an erasure
    solved: bool  # whether the last pair meets the stopping criterion 5.5


def decode(code: DivisionTables, batch: Batch, extend: bool = True) -> None:
    """Without the extension, the terms of R that do not bear on the stopping criterion are dropped."""
    checks = code.checks
    syndromes = checks.syndromes(batch.words)
    if batch.trace is not None:
        batch.trace.extend(steps(code, solve(code, *word)) for word in zip(syndromes, batch.mask))
    erasures = min(int(batch.erasure_counts().max()), code.distance - 1)
    most_pairs = (code.distance + 1 + erasures) // 2
    words, found = batch.words.copy(), np.zeros(len(syndromes), bool)
    _decode(
        *(checks.field.table, checks.q, code.top, code.rho_s if extend else -1, code.distance),
        *(checks.orders, code.index_of, checks.monomials, checks.columns, np.array([checks.count])),
        *(syndromes, batch.mask, *code.scratch(erasures, most_pairs)),
        *(*checks.scratch(min(checks.count, checks.orders[most_pairs - 1])), words, found),
    )
    batch.accept_within(np.flatnonzero(found), words[found], code.distance)
    if extend:
        for word in np.flatnonzero(~batch.ok).tolist():
            extend_word(code, batch, word, syndromes[word])


def solve(code: DivisionTables, syndromes: Array, erased: Array, least: int = 0) -> Pairs:
    """Algorithm 1, which here does not stop before pair `least`."""
    checks, positions = code.checks, np.flatnonzero(erased)[: code.distance - 1].copy()
    most_pairs = (code.distance + 1 + len(positions)) // 2 + (checks.q if least else 0)
    pairs, state, owners, delta = code.scratch(len(positions), most_pairs)
    tables = (
        checks.field.table,
        checks.q,
        code.top,
        code.rho_s,
        checks.orders,
        code.index_of,
        checks.monomials,
    )
    last = _solve(*tables, syndromes, positions, least, pairs, state, owners, delta)
    count, r_start = last + 1 if last >= 0 else most_pairs, padded(len(positions))
    in_remainder = checks.orders[checks.orders <= code.rho_s]
    remainders = pairs[:count, r_start + code.rho_s - in_remainder]
    remainders[:, in_remainder - -in_remainder % (checks.q + 1) * checks.q > code.rho_s - checks.q**2] = 0  # b > b_m
    deltas = pairs[:count, delta + checks.orders[:count]]
    return Pairs(deltas, remainders, code.rho_s + r_start - state[0, :count], last >= 0)


def _basis_pairs(code: DivisionTables, syndromes: Array, erased: Array) -> tuple[Pairs, int, int] | None:
    """Section 5.5: the first solution, and an earlier pair that may be added to it or else the next solution."""
    pairs = solve(code, syndromes, erased)
    if not pairs.solved:
        return None
    last = len(pairs.deltas) - 1
    ell = code.rho_s - code.top - 1
    earlier = np.flatnonzero(pairs.remainder_orders[:last] - code.checks.orders[last] <= ell)
    if len(earlier):
        return pairs, last, int(earlier[-1])
    pairs = solve(code, syndromes, erased, last + 1)
    return (pairs, len(pairs.deltas) - 1, last) if pairs.solved else None


def extend_word(
    code: DivisionTables, batch: Batch, word: int, syndromes: Array, criterion: Criterion = "values"
) -> bool:
    """Try the candidates Delta_i + c Delta_j on a word whose first solution did not locate the errors.

    Returns False if the criterion is fooled into keeping that first solution.
    """
    field, n, radius = code.checks.field, batch.words.shape[1], (code.distance - 1) // 2

    def values(coefficients: Array) -> Array:
        return multiply(field, coefficients, code.checks.monomials)[:, :n]

    def passing(pairs: Pairs, high: int, low: int, factors: Array) -> tuple[Array, Array]:
        """The zeros of each candidate that the criterion lets through, most zeros first, and its factor."""
        first, second = values(pairs.deltas[[high, low]])
        # Each point is a zero of one candidate, or of all or none: count before listing any.
        zeroing = field.negate(field.divide(first, second))[second != 0]
        counts = np.bincount(zeroing, minlength=field.order) + np.count_nonzero((first | second) == 0)
        factors = factors[counts[factors] >= high]  # Definition 23
        factors = factors[np.argsort(-counts[factors], kind="stable")]
        zeros = field.add(first, field.mul(factors[:, None], second)) == 0
        if criterion != "poles":
            return zeros, factors
        first, second = values(pairs.remainders[[high, low]])
        few = (zeros & (field.add(first, field.mul(factors[:, None], second)) != 0)).sum(axis=1) <= radius
        return zeros[few], factors[few]

    if criterion != "values":
        basic = solve(code, syndromes, batch.mask[word])
        if basic.solved and len(passing(basic, len(basic.deltas) - 1, 0, np.arange(1))[0]):
            return False
    basis = _basis_pairs(code, syndromes, batch.mask[word])
    if basis is None:
        return True
    candidates, factors = passing(*basis, np.arange(field.order))
    for zeros, factor in zip(candidates if criterion == "values" else candidates[:1], factors):
        positions, trial = np.flatnonzero(zeros), batch.words[word : word + 1].copy()
        _, listed, system = code.checks.scratch(len(positions))
        listed[0, : len(positions)] = positions
        lengths = np.array([code.checks.count])
        if _correct(field.table, code.checks.columns, listed, len(positions), syndromes[None], lengths, system, trial):
            batch.accept_within(np.array([word]), trial, code.distance)
        if batch.ok[word]:
            if batch.trace is not None:
                locator = f"Delta_{basis[1]} + {notation.element(field, factor)} Delta_{basis[2]}"
                batch.trace.append(
                    Steps(
                        "division: extension",
                        ["locator", "zeros"],
                        [[locator, " ".join(map(str, positions))]],
                    )
                )
            break
    return True


def function(code: DivisionTables, coefficients: Array) -> str:
    q, terms = code.checks.q, []
    for coefficient, order in zip(coefficients, code.checks.orders):
        a = -order % (q + 1)
        terms.append((coefficient, f"{power('x', a)} {power('y', (order - a * q) // (q + 1))}".strip()))
    return notation.linear_combination(code.checks.field, terms)


def steps(code: DivisionTables, pairs: Pairs) -> Steps:
    """As in Table 5.1."""
    title = f"division: stop at rho(R) - rho(Delta) <= {code.rho_s - code.top - 1}"
    table = Steps(title, ["i", "Delta_i", "rho(Delta_i)", "rho(R_i)"])
    for i, (delta, order) in enumerate(zip(pairs.deltas, pairs.remainder_orders)):
        table.rows.append([i, function(code, delta), code.checks.orders[i], order if 0 <= order <= code.rho_s else "-"])
    return table


@helper
def _algorithm_1(
    field: Array,
    q: int,
    top: int,
    reach: int,
    orders: Array,
    index_of: Array,
    monomials: Array,
    syndromes: Array,
    erasures: Array,
    least: int,
    pairs: Array,
    state: Array,
    owners: Array,
    delta: int,
) -> int:
    """Returns the first pair from `least` on that meets the stopping criterion, or -1.

    R is kept up to entry `reach`, and at least as far as the criterion looks. state[0, i] is where pair
    i leads, state[1, i] is -1 over its entry there, and owners[r] is the pair that leads at r.
    """
    r0 = whole_vectors(len(erasures))
    for r in range(delta):
        is_term = r < len(erasures) or (r0 <= r < r0 + len(index_of) and index_of[r - r0] != _GAP)
        owners[r] = _FREE if is_term else _GAP
    for i in range(len(pairs)):
        row, order = pairs[i], orders[i]
        end = r0 + max(top - order, reach) + 1
        clear(row, 0, len(row))
        lead = 0
        if i == 0:
            for e in range(len(erasures)):
                row[e] = 1
            for j in range(len(syndromes)):
                row[r0 + orders[j]] = syndromes[j]
            row[delta] = 1
        else:
            # theta = y R_i1, or x R_i1 if phi_i is a power of x.
            shift = q if order <= q * q and order % q == 0 else q + 1
            parent = index_of[order - shift]
            for e in range(len(erasures)):
                row[e] = mul(field, pairs[parent, e], monomials[index_of[shift], erasures[e]])
            copy(row, r0, pairs[parent], r0 + shift, end - r0)
            copy(row, delta + shift, pairs[parent], delta, order - shift + 1)
            if shift == q:  # x^(q+1) = y^q + y
                for r in range(r0 + q * q, end, q + 1):
                    row[r] = add(field, row[r], pairs[parent, r + q + 1 - q * q])
            elif r0 == 0:
                lead = max(state[0, parent] - shift, 0)
        # Divide, up to the first term that no earlier remainder cancels.
        while lead < end:
            value, other = row[unsigned(lead)], owners[unsigned(lead)]
            if value and other != _GAP:
                if other == _FREE:
                    owners[lead], state[1, i] = i, negate(field, inverse(field, value))
                    break
                factor, start = mul(field, state[1, unsigned(other)], value), lead & -LANES
                divisor = pairs[unsigned(other)]
                add_multiple(field, row, start, factor, divisor, start, covering(field, end - start))
                add_multiple(field, row, delta, factor, divisor, delta, covering(field, orders[unsigned(other)] + 1))
            lead += 1
        state[0, i] = lead
        if lead >= r0 and lead - r0 > top - order and i >= least:
            return i
    return -1


@kernel
def _solve(
    field: Array,
    q: int,
    top: int,
    reach: int,
    orders: Array,
    index_of: Array,
    monomials: Array,
    syndromes: Array,
    erasures: Array,
    least: int,
    pairs: Array,
    state: Array,
    owners: Array,
    delta: int,
) -> int:
    return _algorithm_1(
        field,
        q,
        top,
        reach,
        orders,
        index_of,
        monomials,
        syndromes,
        erasures,
        least,
        pairs,
        state,
        owners,
        delta,
    )


@kernel
def _correct(
    field: Array,
    columns: Array,
    zeros: Array,
    count: int,
    syndromes: Array,
    lengths: Array,
    system: Array,
    words: Array,
) -> bool:
    return correct_at(field, columns, zeros, count, syndromes, lengths, system, words)


@kernel
def _decode(
    field: Array,
    q: int,
    top: int,
    reach: int,
    distance: int,
    orders: Array,
    index_of: Array,
    monomials: Array,
    columns: Array,
    lengths: Array,
    syndromes: Array,
    erased: Array,
    pairs: Array,
    state: Array,
    owners: Array,
    delta: int,
    values: Array,
    zeros: Array,
    system: Array,
    words: Array,
    found: Array,
) -> None:
    for word in range(len(words)):
        erasures = zeros[0][: list_erasures(erased[word], zeros[0])]
        if len(erasures) >= distance:
            continue
        last = _algorithm_1(
            field,
            q,
            top,
            reach,
            orders,
            index_of,
            monomials,
            syndromes[word],
            erasures,
            0,
            pairs,
            state,
            owners,
            delta,
        )
        if last >= 0:
            count = find_zeros(field, pairs[last][delta:], orders, last + 1, monomials, values, zeros[0])
            rows = slice(word, word + 1)
            found[word] = count >= last and correct_at(
                field, columns, zeros, count, syndromes[rows], lengths, system, words[rows]
            )
