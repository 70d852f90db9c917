"""The division decoder follows Kampf, "Decoding Hermitian Codes - An Engineering Approach", chapter 5.

S is the syndrome polynomial, whose highest term has the pole order rho_S. Algorithm 1 builds pairs with

    Delta_i S = R_i  mod y^(b_m + 1),

where Delta_i leads with the monomial phi_i, and R_i is as low as it can be. The first pair that meets the stopping
criterion rho(R_i) - rho(Delta_i) <= l (equation 5.5) gives the error locator Delta_i.

A pair is one array: [Delta at the erasures | R | Delta]. Delta has a coefficient for each monomial, and R is indexed
by rho_S less the pole order. Entry r of R_i is then the syndrome of Delta_i times the monomial of order r, and
multiplying by y shifts R. No two R_j lead at the same entry, so dividing by them takes constant quotients only. Each
pair is scaled to lead with -1, so that such a quotient is just the term to be cancelled. The values at the erasures
stand in front of R because they must vanish too, and the same divisions see to that.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.decoders.batch import Batch, Failure, Steps
from agc.decoders.kampf.checks import (
    GAP,
    Checks,
    Monomials,
    exponents,
    function_text,
    syndrome_steps,
    zero_steps,
    zeros_of,
)
from agc.decoders.kampf.error_values import Syndromes, Zeros, correct_at_zeros, find_zeros
from agc.kernels.arithmetic import add, add_padded, inverse, mul, negate, unsigned, whole_vectors
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import as_kernel, helper, kernel
from agc.kernels.memory import clear, copy, list_erasures
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words

_FREE = -1  # as the owner of an entry: no pair leads there yet
NO_SOLUTION = -1


class Work(NamedTuple):
    """It holds the state of Algorithm 1 on one word."""

    max_check_order: int
    # Whether R is kept and divided to its end, as in the thesis's examples. If not, a division ends at the first
    # term that stays, as section 5.3 allows, and R is kept only as far as the stopping criterion looks.
    is_exact: bool
    rho_s: int
    pairs: Symbols  # [i] = the pair of phi_i
    erasure_room: int  # the most entries before R. A word uses only the whole vectors that its erasures need
    delta_start: int  # where Delta begins in a pair
    places: Integers  # [i] = where the coefficient of phi_i is in a pair
    leads: Integers  # [i] = the entry at which pair i leads
    owners: Integers  # [entry] = the pair that leads there, or _FREE, or GAP if the entry stands for no term
    first_owners: Integers  # the same before any pair is made, for a word whose erasures fill their room


class _Job(NamedTuple):
    """It holds the words of a batch, as the kernel takes and returns them."""

    distance: int
    syndromes: Symbols  # [word, i]
    syndrome_count: Integers  # one entry, since a word has one row
    erased: Mask
    words: Words  # corrected in place where `found`, and spoilt elsewhere
    found: Mask


@dataclass
class DivisionTables:
    checks: Checks
    max_check_order: int  # the thesis's m-perp
    distance: int

    @property
    def rho_s(self) -> int:
        """Return the order of x^q y^b_m, where y^b_m is the highest power of y that has a syndrome."""
        q = self.checks.monomials.q
        return q * q + self.max_check_order // (q + 1) * (q + 1)

    @property
    def ell(self) -> int:
        """Return the l of the stopping criterion."""
        return self.rho_s - self.max_check_order - 1


@dataclass
class Pairs:
    """It holds the result of Algorithm 1 on one word. Row i of each array has a coefficient for each monomial."""

    deltas: Symbols
    remainders: Symbols
    remainder_orders: Integers  # below 0 for R_i = 0, and past rho_S if Delta_i misses an erasure
    solved: bool  # whether the last pair meets the stopping criterion


def work_for(tables: DivisionTables, erasures: int, is_exact: bool, more_pairs: int = 0) -> Work:
    phi = tables.checks.monomials
    # t errors and the erasures have a locator among the first t + erasures + 1 monomials, and 2 t + erasures < d.
    pair_count = (tables.distance + 1 + erasures) // 2 + more_pairs
    last_entry = tables.rho_s if is_exact else tables.max_check_order  # of R
    erasure_room = padded(erasures)
    delta_start = erasure_room + padded(last_entry + 1) + padded(phi.q + 1)  # with room for a shift by y
    first_owners = np.full(delta_start, GAP)
    first_owners[:erasure_room] = _FREE  # the padding among these stays 0, so no pair leads there
    first_owners[erasure_room + phi.orders[phi.orders < delta_start - erasure_room]] = _FREE
    return Work(
        max_check_order=tables.max_check_order,
        is_exact=is_exact,
        rho_s=tables.rho_s,
        pairs=tables.checks.field.zeros(pair_count, delta_start + padded(pair_count)),
        erasure_room=erasure_room,
        delta_start=delta_start,
        places=delta_start + np.arange(pair_count),
        leads=np.zeros(pair_count, np.int64),
        owners=np.zeros(delta_start, np.int64),
        first_owners=first_owners,
    )


def decode(tables: DivisionTables, batch: Batch, is_exact: bool = True) -> None:
    """Correct the words whose first solution of the key equation locates their errors."""
    checks = tables.checks
    syndromes = checks.syndromes(batch.words)
    most_erasures = min(int(batch.erasure_counts().max()), tables.distance - 1)
    work = work_for(tables, most_erasures, is_exact)
    zeros = Zeros.with_room_for(checks, checks.monomials.orders[len(work.pairs) - 1])
    found = np.zeros(len(syndromes), bool)
    job = _Job(tables.distance, syndromes, np.array([checks.count]), batch.mask, batch.words.copy(), found)
    _decode(checks.field.table, checks.monomials, work, zeros, job)
    if batch.trace is not None and batch.erasure_counts()[0] < tables.distance:
        batch.trace += _trace(tables, syndromes[0], batch.mask[0], found[0])
    batch.accept_within(np.flatnonzero(found), job.words[found], tables.distance)


def solve(tables: DivisionTables, syndromes: Symbols, erased: Mask, earliest: int = 0) -> Pairs:
    """Run Algorithm 1 on one word. It does not stop before the pair `earliest`."""
    phi = tables.checks.monomials
    erasures = np.flatnonzero(erased)[: tables.distance - 1].copy()
    # Within q more pairs comes x or y times the first solution, which is a solution again.
    work = work_for(tables, len(erasures), is_exact=True, more_pairs=phi.q if earliest else 0)
    solution = _run_algorithm_1(tables.checks.field.table, phi, work, syndromes, erasures, earliest)
    count = len(work.pairs) if solution == NO_SOLUTION else solution + 1

    entry_of_order_0 = padded(len(erasures)) + tables.rho_s
    orders = phi.orders[phi.orders <= tables.rho_s]
    # The thesis has each Delta_i lead with 1.
    leading_coefficients = work.pairs[np.arange(count), work.places[:count]]
    pairs = tables.checks.field.divide(work.pairs[:count], leading_coefficients[:, None])
    remainders = pairs[:, entry_of_order_0 - orders]
    _, y_degrees = exponents(phi.q, orders)
    remainders[:, y_degrees > tables.max_check_order // (phi.q + 1)] = 0  # mod y^(b_m + 1)
    deltas = pairs[:, work.places[:count]]
    return Pairs(deltas, remainders, entry_of_order_0 - work.leads[:count], solution != NO_SOLUTION)


def _trace(tables: DivisionTables, syndromes: Symbols, erased: Mask, is_found: bool) -> list[Steps]:
    pairs = solve(tables, syndromes, erased)
    trace = [syndrome_steps(tables.checks, {"S_i": syndromes}), steps(tables, pairs)]
    if not pairs.solved:
        return [*trace, Failure("no Delta_i of a low enough order meets the stopping criterion")]
    locator = pairs.deltas[-1]
    trace.append(zero_steps(tables.checks, locator))
    if len(zeros_of(tables.checks, locator)) < len(locator) - 1:
        return [*trace, Failure("these zeros are too few")]
    return trace if is_found else [*trace, Failure("the syndromes do not fix one set of error values on these zeros")]


def steps(tables: DivisionTables, pairs: Pairs) -> Steps:
    """Return the pairs as in Table 5.1."""
    text = (
        "The syndromes are the coefficients of a polynomial S, and rho is the pole order. Delta_i leads with phi_i. "
        "Dividing by the earlier remainders makes R_i, the remainder of Delta_i S, as low as it can be. A - stands for "
        "R_i = 0, or for a Delta_i that is not yet 0 at every erasure.\n"
        f"The locator is the first Delta_i with rho(R_i) - rho(Delta_i) <= {tables.ell}."
    )
    trace = Steps("Division (Algorithm 1)", ["i", "Delta_i", "rho(Delta_i)", "rho(R_i)"], text=text)
    for i, (delta, order) in enumerate(zip(pairs.deltas, pairs.remainder_orders)):
        shown_order = order if 0 <= order <= tables.rho_s else "-"
        delta_text = function_text(tables.checks, delta)
        trace.rows.append([i, delta_text, tables.checks.monomials.orders[i], shown_order])
    return trace


@helper
def _initialise(phi: Monomials, work: Work, syndromes: Symbols, erasures: Integers) -> None:
    """Set Delta_0 = 1 and R_0 = S."""
    pair = work.pairs[0]
    remainder_start = whole_vectors(len(erasures))
    for erasure in range(len(erasures)):
        pair[erasure] = 1
    for i in range(len(syndromes)):
        pair[remainder_start + phi.orders[i]] = syndromes[i]
    pair[work.delta_start] = 1


@helper
def _set_dividend(table: FieldTable, phi: Monomials, work: Work, erasures: Integers, i: int, end: int) -> int:
    """Set pair i to y times an earlier pair, or x times one if phi_i is a power of x. Its R is the thesis's theta.

    R is filled up to the entry `end`. Returns an entry before which it is 0.
    """
    q = phi.q
    order = phi.orders[i]
    is_power_of_x = order <= q * q and order % q == 0
    shift = q if is_power_of_x else q + 1  # the pole order of the factor
    earlier_index = phi.index_of[order - shift]
    earlier = work.pairs[earlier_index]
    pair = work.pairs[i]
    remainder_start = whole_vectors(len(erasures))
    earlier_lead = work.leads[earlier_index]

    for erasure in range(earlier_lead, len(erasures)):
        pair[erasure] = mul(table, earlier[erasure], phi.values[phi.index_of[shift], erasures[erasure]])
    copy(pair, remainder_start, earlier, remainder_start + shift, end - remainder_start)
    for term in range(earlier_index + 1):
        raised_term = phi.index_of[unsigned(phi.orders[term] + shift)]
        pair[unsigned(work.delta_start + raised_term)] = earlier[unsigned(work.delta_start + term)]
    if is_power_of_x:
        # x times x^q y^b is y^(b+q) + y^(b+1). The shift gave the first term, and this adds the second.
        for entry in range(remainder_start + q * q, end, q + 1):
            pair[entry] = add(table, pair[entry], earlier[entry + q + 1 - q * q])
        return 0
    return earlier_lead if earlier_lead < remainder_start else max(earlier_lead - shift, remainder_start)


@helper
def _divide(table: FieldTable, work: Work, i: int, start: int, end: int) -> int:
    """Divide pair i by the earlier ones, from the entry `start` on. Returns where R_i leads, or `end` if it is 0.

    A term that no earlier remainder cancels stays in R_i, and the first such term leads it.
    """
    pair = work.pairs[i]
    lead = end
    entry = start
    while entry < end:
        value = pair[unsigned(entry)]
        owner = work.owners[unsigned(entry)]
        at = entry & -LANES  # the whole vector that holds the entry
        if value and owner >= 0:
            divisor = work.pairs[unsigned(owner)]
            add_padded(table, pair, at, value, divisor, at, end - at)
            add_padded(table, pair, work.delta_start, value, divisor, work.delta_start, owner + 1)
        elif value and owner == _FREE and lead == end:
            lead = entry
            work.owners[entry] = i
            factor_less_one = negate(table, add(table, inverse(table, value), 1))  # the factor is -1 / value
            add_padded(table, pair, at, factor_less_one, pair, at, len(pair) - at)
            if not work.is_exact:
                break
        entry += 1
    return lead


@helper
def algorithm_1(
    table: FieldTable, phi: Monomials, work: Work, syndromes: Symbols, erasures: Integers, earliest: int
) -> int:
    """Return the first i from `earliest` on whose pair meets the stopping criterion, or NO_SOLUTION."""
    remainder_start = whole_vectors(len(erasures))
    unused = work.erasure_room - remainder_start
    copy(work.owners, 0, work.first_owners, unused, work.delta_start - unused)
    for i in range(len(work.pairs)):
        # Equation 5.5 says that these entries are 0: those whose syndrome is known, and the erasures before them.
        must_vanish = remainder_start + max(work.max_check_order - phi.orders[i] + 1, 0)
        end = max(must_vanish, remainder_start + work.rho_s + 1) if work.is_exact else must_vanish
        clear(work.pairs[i], 0, work.pairs.shape[1])
        if i == 0:
            _initialise(phi, work, syndromes, erasures)
            start = 0
        else:
            start = _set_dividend(table, phi, work, erasures, i, end)
        work.leads[i] = _divide(table, work, i, start, end)
        if work.leads[i] >= must_vanish and i >= earliest:
            return i
    return NO_SOLUTION


_run_algorithm_1 = as_kernel(algorithm_1)


@kernel
def _decode(table: FieldTable, phi: Monomials, work: Work, zeros: Zeros, job: _Job) -> None:
    """Find for each word the locator, its zeros, and the error values there."""
    for word in range(len(job.words)):
        # The erasures borrow the list of zeros, which is not needed until they are done with.
        erasures = zeros.positions[: list_erasures(job.erased[word], zeros.positions)]
        if len(erasures) >= job.distance:
            continue
        solution = algorithm_1(table, phi, work, job.syndromes[word], erasures, 0)
        if solution == NO_SOLUTION:
            continue
        zero_count = find_zeros(table, phi, work.pairs[solution], work.places, solution + 1, zeros)
        if zero_count >= solution:  # Definition 23: a locator that leads with phi_i has at least i zeros
            syndromes = Syndromes(job.syndromes[word : word + 1], job.syndrome_count)
            job.found[word] = correct_at_zeros(table, phi, zeros, zero_count, syndromes, job.words[word : word + 1])
