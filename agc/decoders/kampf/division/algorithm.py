"""Kampf's division decoder, "Decoding Hermitian Codes - An Engineering Approach", chapter 5.

Algorithm 1 builds pairs with Delta_i S = R_i mod y^(b_m + 1), where Delta_i leads with the monomial
phi_i and R_i is as low as it can be. Delta is indexed by pole order, and R by rho_S minus the pole
order: entry r of R_i is then the syndrome of Delta_i times the monomial of order r, and multiplying by
y shifts both. No two R_j lead at the same place, so dividing by them takes constant quotients only.

Erasures are more entries in front of R: the values of Delta there, which must vanish too.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra import notation
from agc.algebra.notation import power
from agc.decoders.batch import Batch, Steps
from agc.decoders.kampf.locators import GAP, Checks, Monomials, Room, correct_at, find_zeros
from agc.kernels.arithmetic import add, add_padded, inverse, mul, negate, unsigned, whole_vectors
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import as_kernel, helper, kernel
from agc.kernels.memory import clear, copy
from agc.kernels.scans import list_erasures
from agc.support.lazy import Array

_FREE = -1


class _Work(NamedTuple):
    top: int
    reach: int  # R is kept and divided up to this entry; -1: only as far as the result depends on it
    pairs: Array  # rows of [Delta at the erasures | R | Delta]
    delta: int  # where Delta starts
    leads: Array  # for each pair: where it leads, and -1 over its entry there
    owners: Array  # for each entry: the pair that leads there, or _FREE, or GAP


@dataclass
class DivisionTables:
    checks: Checks
    top: int  # m-perp, the highest pole order of a known syndrome
    distance: int

    @property
    def rho_s(self) -> int:
        q = self.checks.monomials.q
        return q * q + self.top // (q + 1) * (q + 1)

    @property
    def ell(self) -> int:
        """The bound of the stopping criterion 5.5."""
        return self.rho_s - self.top - 1

    def work(self, erasures: int, is_exact: bool, more_pairs: int = 0) -> _Work:
        phi, count = self.checks.monomials, (self.distance + 1 + erasures) // 2 + more_pairs
        delta = padded(erasures) + padded(self.rho_s + 1) + padded(phi.q + 1)
        pairs = self.checks.field.zeros(count, delta + padded(phi.orders[count - 1] + 1) + LANES)
        leads, owners = np.zeros((count, 2), np.int64), np.zeros(delta, np.int64)
        return _Work(self.top, self.rho_s if is_exact else -1, pairs, delta, leads, owners)


@dataclass
class Pairs:
    """Algorithm 1 on one word. Row i of `deltas` and `remainders` has a coefficient for each monomial."""

    deltas: Array
    remainders: Array
    remainder_orders: Array  # below 0 for R_i = 0, and past rho_S if Delta_i misses an erasure
    solved: bool  # whether the last pair meets the stopping criterion


def decode(code: DivisionTables, batch: Batch, is_exact: bool = True) -> None:
    """Take the first solution as the locator.

    Unless `is_exact`, a division ends at the first term that stays, as section 5.3 allows, and R is cut short.
    """
    checks, phi = code.checks, code.checks.monomials
    syndromes = checks.syndromes(batch.words)
    if batch.trace is not None:
        batch.trace.extend(steps(code, solve(code, *word)) for word in zip(syndromes, batch.mask))
    work = code.work(min(int(batch.erasure_counts().max()), code.distance - 1), is_exact)
    words, found = batch.words.copy(), np.zeros(len(syndromes), bool)
    room, lengths = checks.room(phi.orders[len(work.pairs) - 1]), np.array([checks.count])
    _decode(checks.field.table, phi, code.distance, syndromes, lengths, batch.mask, work, room, words, found)
    batch.accept_within(np.flatnonzero(found), words[found], code.distance)


def solve(code: DivisionTables, syndromes: Array, erased: Array, least: int = 0) -> Pairs:
    """Algorithm 1, which here does not stop before pair `least`."""
    phi, positions = code.checks.monomials, np.flatnonzero(erased)[: code.distance - 1].copy()
    work = code.work(len(positions), is_exact=True, more_pairs=phi.q if least else 0)
    last = _run_algorithm_1(code.checks.field.table, phi, syndromes, positions, least, work)
    count, r0 = last + 1 if last >= 0 else len(work.pairs), padded(len(positions))
    orders = phi.orders[phi.orders <= code.rho_s]
    remainders = work.pairs[:count, r0 + code.rho_s - orders]
    remainders[:, orders - -orders % (phi.q + 1) * phi.q > code.rho_s - phi.q**2] = 0  # b > b_m
    deltas = work.pairs[:count, work.delta + phi.orders[:count]]
    return Pairs(deltas, remainders, code.rho_s + r0 - work.leads[:count, 0], last >= 0)


def function(code: DivisionTables, coefficients: Array) -> str:
    q, terms = code.checks.monomials.q, []
    for coefficient, order in zip(coefficients, code.checks.monomials.orders):
        a = -order % (q + 1)
        terms.append((coefficient, f"{power('x', a)} {power('y', (order - a * q) // (q + 1))}".strip()))
    return notation.linear_combination(code.checks.field, terms)


def steps(code: DivisionTables, pairs: Pairs) -> Steps:
    """As in Table 5.1."""
    table = Steps(f"division: stop at rho(R) - rho(Delta) <= {code.ell}", ["i", "Delta_i", "rho(Delta_i)", "rho(R_i)"])
    for i, (delta, order) in enumerate(zip(pairs.deltas, pairs.remainder_orders)):
        shown = order if 0 <= order <= code.rho_s else "-"
        table.rows.append([i, function(code, delta), code.checks.monomials.orders[i], shown])
    return table


@helper
def _algorithm_1(field: Array, phi: Monomials, syndromes: Array, erasures: Array, least: int, work: _Work) -> int:
    """Returns the first pair from `least` on that meets the stopping criterion, or -1."""
    q, orders, index_of, values, _ = phi
    top, reach, pairs, delta, leads, owners = work
    r0 = whole_vectors(len(erasures))
    for r in range(delta):
        is_term = r < len(erasures) or (r0 <= r < r0 + len(index_of) and index_of[r - r0] != GAP)
        owners[r] = _FREE if is_term else GAP
    for i in range(len(pairs)):
        row, order = pairs[i], orders[i]
        end = r0 + max(top - order, reach) + 1
        clear(row, 0, len(row))
        r = 0
        if i == 0:  # Delta_0 = 1 and R_0 = S
            for e in range(len(erasures)):
                row[e] = 1
            for j in range(len(syndromes)):
                row[r0 + orders[j]] = syndromes[j]
            row[delta] = 1
        else:  # theta = y R_i1, or x R_i1 if phi_i is a power of x
            shift = q if order <= q * q and order % q == 0 else q + 1
            parent = index_of[order - shift]
            for e in range(len(erasures)):
                row[e] = mul(field, pairs[parent, e], values[index_of[shift], erasures[e]])
            copy(row, r0, pairs[parent], r0 + shift, end - r0)
            copy(row, delta + shift, pairs[parent], delta, order - shift + 1)
            if shift == q:  # x^(q+1) = y^q + y
                for at in range(r0 + q * q, end, q + 1):
                    row[at] = add(field, row[at], pairs[parent, at + q + 1 - q * q])
            elif r0 == 0:
                r = max(leads[parent, 0] - shift, 0)
        # Divide. A term that no earlier remainder cancels stays in R_i, and the first such term leads it.
        lead = end
        while r < end:
            value, other = row[unsigned(r)], owners[unsigned(r)]
            if value and other >= 0:
                j, start = unsigned(other), r & -LANES
                factor = mul(field, leads[j, 1], value)
                add_padded(field, row, start, factor, pairs[j], start, end - start)
                add_padded(field, row, delta, factor, pairs[j], delta, orders[j] + 1)
            elif value and other == _FREE and lead == end:
                lead, owners[r], leads[i, 1] = r, i, negate(field, inverse(field, value))
                if reach < 0:
                    break
            r += 1
        leads[i, 0] = lead
        if lead >= r0 and lead - r0 > top - order and i >= least:
            return i
    return -1


_run_algorithm_1 = as_kernel(_algorithm_1)


@kernel
def _decode(
    field: Array,
    phi: Monomials,
    distance: int,
    syndromes: Array,
    lengths: Array,
    erased: Array,
    work: _Work,
    room: Room,
    words: Array,
    found: Array,
) -> None:
    for word in range(len(words)):
        erasures = room.zeros[: list_erasures(erased[word], room.zeros)]
        last = _algorithm_1(field, phi, syndromes[word], erasures, 0, work) if len(erasures) < distance else -1
        if last >= 0:
            count = find_zeros(field, work.pairs[last][work.delta :], phi.orders, last + 1, phi.values, room)
            if count >= last:  # Definition 23
                rows = slice(word, word + 1)
                found[word] = correct_at(field, phi.columns, count, syndromes[rows], lengths, room, words[rows])
