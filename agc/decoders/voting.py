"""Voting follows Lee, Bras-Amoros and O'Sullivan, "Unique Decoding of General AG Codes", section III-B.

The word sent is the list of values of a function sum_s m_s phi_s, whose coefficients m_s are the message. The
decoder keeps a Groebner basis of the polynomials A z + B that pass through the received symbols. From the highest
order s down, half of that basis votes on m_s, and the winner is taken out of the word. Every vote comes out right
if 2 errors + erasures < d_LO. `_decode` is the whole algorithm, and its steps are the functions that follow it.

Notation
--------
    R, rho     The ring of functions with poles only at the base point Q, and the order of that pole.
    x, gamma   The function in R of least positive order, and that order. A "class" is an order mod gamma.
    y_i        The function of least order in class i. These are a basis of R over F[x].
    M, delta   The module of the code's functions, with any pole at Q allowed (the paper's R-bar). delta(f) is the
               least s with f in L(G + s Q), so the message has the orders s <= 0.
    e_l        The function of least order in class l of M (the paper's y-bar). These are a basis of M over F[x].
    phi_s      The monomial x^k e_l of order s.
    eta_j      The function of least order in class j of M that vanishes at all the points.
    h          The least function in M whose values are the received word.
    d_LO       The order bound on the distance (the paper's Proposition 12), which geometry/orders.py works out.
    (A, B)     A "pair": the polynomial A z + B, with A in R and B in M. At step s, z counts as having order s.
    f_i, g_j   The 2 gamma pairs of the basis. In f_i, A z leads (it wins a tie) and rho(A) is in class i.
               In g_j, B leads and delta(B) is in class j.

A function is an array of its coefficients, indexed by order, so multiplying by x is a shift by gamma. In the code
an order in M is such an index, which is delta plus a constant. So s ends at 0, and `is_message` marks the message.
A trace prints the pole order at Q instead: the index plus `module.floor`, or delta plus G's coefficient of Q.

How a pair is stored
--------------------
A pair is one row of symbols. It holds A times each basis element of M, in blocks of equal length, and then B:

    | A e_0 | A e_1 | ... | A e_(gamma - 1) | B          |

A is needed only in the product A phi_s = x^k A e_l, which is block l shifted. So substituting z + w phi_s for z is
one vector operation. Each block ends in enough zeros that shifting the whole row multiplies the pair by a power
of x. So adding a multiple of one pair to another is one vector operation too.

Where the code departs from the paper
-------------------------------------
1. Pairs are kept up to a constant factor. Equation 15 makes the new f_i as x^c f_i - a g_j, for a constant a. We make
   g_j - x^c f_i / a in the row of g_j, and the two rows exchange roles, so nothing is copied. A vote is a ratio of
   two coefficients of one pair, and a weight depends on orders alone, so the factor changes neither. Where s is no
   message order the factor does show in w_i, but there it only matters whether w_i is 0. The paper's nu_j, the
   leading coefficient of g_j, is read from the row.

2. A hopeless word is given up early. The "footprint" is the number of monomials of R that are no leading monomial
   of an A in the x^k f_i. While the votes are right, it is at most the number of errors (Lemma 5 and Proposition
   3). So once it passes the radius, the word has no codeword within the radius. A word that has one never stops
   early, and gets all its votes. The same lemma bounds rho(A), and with it the length of a block.

3. Erasures, which the paper does not have, are points left out: eta is taken from the other points alone. The pairs
   then need not pass through the erased symbols, whose values are of no account. This is the paper's algorithm on
   the punctured code, whose d_LO is lower by at most the number of erasures.

4. If delta(h) lies below the highest message order, we start from that order. Until delta(h) every vote is then 0.

5. An improved code lacks some of the phi_s. Their coefficients are known to be 0, like those of the orders s > 0.

6. A two-point code may change its base point on the way down. Each leg of such a route runs the algorithm afresh, on
   the word less what the legs before it have found, and stops at its lowest order.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from agc.algebra.formulas import element, linear_combination
from agc.decoders.batch import LONGEST_BY_HAND, Batch, Failure, Steps
from agc.geometry.modules import Module, add_times
from agc.kernels.arithmetic import add_padded, cancelling, leading
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words
from agc.support.layout import counted

if TYPE_CHECKING:
    from numpy.typing import NDArray


_Indices: TypeAlias = "NDArray[np.uint32]"  # unsigned, which spares a kernel the test for a negative index

_ORDER_OF_ZERO = -1  # the function 0 has no order, and this is below all that there are
_HOPELESS = 1 << 30  # a footprint beyond every radius
_NOT_REACHED = -1  # in the log, at an order s that the decoder never came to


@dataclass
class VotingTables:
    """It holds what the decoder needs to know of a code."""

    module: Module  # M
    message_orders: Integers  # as indices into the module's arrays
    distance: int  # d_LO
    encode: Callable[[Words], Words]  # the evaluation encoder: from the m_s to the codeword
    name_of: Callable[[int], str]  # for a trace: the monomial of a true pole order
    lowest_order: int = 0  # the index at which a leg of a route stops
    place: str = ""  # for a trace: the base point of such a leg


class _CodeTables(NamedTuple):
    """It holds what the steps at each order s read of the code."""

    table: FieldTable
    gamma: int
    e_orders: Integers  # [l] = delta(e_l)
    is_message: Mask  # [s] = whether phi_s carries a message symbol
    highest_message_order: int
    lowest_order: int


class _Start(NamedTuple):
    """It holds what the first basis is made from, for one pattern of erasures."""

    y_orders: Integers  # [i] = rho(y_i)
    products: Symbols  # [i, l] = the function y_i e_l
    eta: Symbols  # [j] = the function eta_j
    eta_orders: Integers  # [j] = delta(eta_j)


class _GroebnerBasis(NamedTuple):
    """It holds the Groebner basis of the word in hand. A pair stays in its row when its role changes."""

    pairs: Symbols  # [row] = a pair, stored as the note above shows
    block_length: int  # A e_l starts at l times this
    b_start: int  # where B starts
    highest_a_order: int  # the blocks have room for this rho(A), and no word within the radius needs more
    a_orders: Integers  # [row] = rho(A)
    f_rows: _Indices  # [i] = the row that holds f_i
    g_rows: _Indices  # [j] = the row that holds g_j
    g_orders: Integers  # [j] = delta(B) of g_j


class _Ballot(NamedTuple):
    """It holds what pairing and voting find at one order s."""

    partners: _Indices  # [i] = the j whose g_j is paired with f_i, the paper's i'
    weights: Integers  # [i] = c_i
    votes: Integers  # [i] = w_i
    tally: Integers  # [symbol] = the weight cast for it; all 0 between elections


class _Findings(NamedTuple):
    """It holds what the kernel finds for each word."""

    winners: Words  # [word, s] = m_s, or 0 if s is no message order
    finished: Mask  # [word] = whether it was not given up


class _Log(NamedTuple):
    """It holds the ballots of one word, for a trace. Without a trace it has no rows."""

    weights: Integers  # [s, i] = c_i
    votes: Integers  # [s, i] = w_i, or _NOT_REACHED


def decode_by_route(route: list[VotingTables], batch: Batch) -> None:
    """Correct every word with 2 errors + erasures < d_LO. Most routes have one leg."""
    field = route[0].module.field
    which, codewords = _vote(route[0], batch)
    for tables in route[1:]:
        if len(which) > 0:
            rest = batch.subset(which)
            finished, found = _vote(tables, rest.replaced(words=field.subtract(rest.words, codewords)))
            which, codewords = which[finished], field.add(codewords[finished], found)
    # Past the radius the votes may run to the end and be wrong, so each result is measured against its word.
    if len(which) > 0:
        batch.accept_within(which, codewords, route[0].distance)


def _vote(tables: VotingTables, batch: Batch) -> tuple[Integers, Words]:
    """Return the numbers of the words that were not given up, and for each the codeword of its winners."""
    module = tables.module
    minus_h = module.newton.interpolate(module.field.negate(batch.words))  # [word, order]
    count, order_count = minus_h.shape
    code = _code(tables, order_count)
    ballot = _blank_ballot(module)
    winners = module.field.zeros(count, order_count)
    finished = np.zeros(count, bool)
    log_shape = (0 if batch.trace is None else order_count, module.gamma)
    log = _Log(weights=np.zeros(log_shape, np.int64), votes=np.full(log_shape, _NOT_REACHED))

    # A word with erasures has its own eta, and a traced word its own log. Other words share one run of the kernel.
    if batch.erased is None and batch.trace is None:
        groups = [slice(0, count)]
    else:
        groups = [slice(word, word + 1) for word in range(count)]
    for group in groups:
        erased = batch.mask[group.start]  # empty if the batch has no erasure
        radius = (tables.distance - 1 - int(np.count_nonzero(erased))) // 2
        if radius < 0:
            continue
        basis = _blank_basis(module, radius, order_count)
        output = _Findings(winners[group], finished[group])
        _decode(code, _start(module, erased), basis, ballot, radius, minus_h[group], output, log)
        if batch.trace is not None:
            word = group.start
            reached = np.flatnonzero(log.votes[:, 0] != _NOT_REACHED)
            batch.trace.append(_interpolation_steps(tables, minus_h[word]))
            batch.trace.append(_ballot_steps(tables, reached, log.weights, log.votes, winners[word]))
            batch.trace.append(_outcome_steps(tables, winners[word], finished[word], radius))
            log.votes[:] = _NOT_REACHED

    which = np.flatnonzero(finished)
    if len(which) == 0:
        return which, batch.words[:0]
    return which, tables.encode(winners.take(tables.message_orders, axis=1)[which])


@kernel
def _decode(
    code: _CodeTables,
    start: _Start,
    basis: _GroebnerBasis,
    ballot: _Ballot,
    radius: int,
    minus_h: Symbols,
    output: _Findings,
    log: _Log,
) -> None:
    """Run section III-B on each word: from the top order down, vote for one message symbol at a time.

    A word comes as its row of `minus_h`. `radius` is the most errors that are corrected beside the erasures.
    """
    for word in range(len(minus_h)):
        h_order = leading(minus_h[word], minus_h.shape[1] - 1)  # the index of its leading term
        _initialise(code, start, basis, minus_h[word], h_order)
        s = max(h_order, code.highest_message_order)
        footprint = 0
        while s >= code.lowest_order and footprint <= radius:
            _pair_and_vote(code, basis, ballot, s)
            if len(log.votes) > 0:
                copy(log.weights[s], 0, ballot.weights, 0, code.gamma)
                copy(log.votes[s], 0, ballot.votes, 0, code.gamma)
            winner = _elect(ballot) if code.is_message[s] else 0
            _substitute(code, basis, s, winner)
            footprint += _rebase(code.table, basis, ballot, s, winner)
            output.winners[word, s] = winner
            s -= 1
        output.finished[word] = footprint <= radius


@helper
def _initialise(code: _CodeTables, start: _Start, basis: _GroebnerBasis, minus_h: Symbols, h_order: int) -> None:
    """Set f_i = y_i (z - h) and g_i = eta_i (Initialization, equation 1)."""
    clear(basis.pairs, 0, basis.pairs.size)
    for i in range(code.gamma):
        f_row = i
        for block in range(code.gamma):
            copy(basis.pairs[f_row], block * basis.block_length, start.products[i, block], 0, start.products.shape[2])
        add_times(code.table, basis.pairs[f_row], basis.b_start, minus_h, h_order, start.products[i], code.e_orders)
        basis.f_rows[i] = f_row
        basis.a_orders[f_row] = start.y_orders[i]

        g_row = code.gamma + i
        copy(basis.pairs[g_row], basis.b_start, start.eta[i], 0, start.eta_orders[i] + 1)
        basis.g_rows[i] = g_row
        basis.a_orders[g_row] = _ORDER_OF_ZERO
        basis.g_orders[i] = start.eta_orders[i]


@helper
def _pair_and_vote(code: _CodeTables, basis: _GroebnerBasis, ballot: _Ballot, s: int) -> None:
    """Fill in each f_i's partner, weight and vote (Pairing and Voting, equations 2 to 4).

    With z = w phi_s, the term A z of f_i has the order u = rho(A) + s. f_i votes for the w with which that term
    cancels B's term of order u. Its partner is the g_j whose order is in the class of u. Its weight c_i is the number
    of factors x by which g_j lies above u, which is what a lost vote will add to the footprint.
    """
    s_class = s % code.gamma
    for i in range(code.gamma):
        f_row = basis.f_rows[i]
        u = basis.a_orders[f_row] + s

        j = i + s_class
        if j >= code.gamma:
            j -= code.gamma
        ballot.partners[i] = j
        # The division is exact. It is made in 32 bits, which many processors do faster.
        ballot.weights[i] = np.int32(basis.g_orders[j] - u) // np.int32(code.gamma)

        mu_i = 1  # the paper's first phase: no symbol is voted on, and only whether the vote is 0 matters
        if code.is_message[s]:
            # The leading coefficient of A phi_s, which is that of A e_l for the class l of s.
            product_order = basis.a_orders[f_row] + code.e_orders[s_class]
            mu_i = basis.pairs[f_row, s_class * basis.block_length + product_order]
        b_term = basis.pairs[f_row, basis.b_start + u]
        ballot.votes[i] = cancelling(code.table, b_term, mu_i)  # w_i = -b_term / mu_i


@helper
def _elect(ballot: _Ballot) -> int:
    """Return the symbol with the most weight, which ends Voting. A negative c_i counts as 0."""
    winner = 0
    for i in range(len(ballot.votes)):
        vote = ballot.votes[i]
        ballot.tally[vote] += max(ballot.weights[i], 0)
        if ballot.tally[vote] > ballot.tally[winner]:
            winner = vote
    for i in range(len(ballot.votes)):
        ballot.tally[ballot.votes[i]] = 0
    return winner


@helper
def _substitute(code: _CodeTables, basis: _GroebnerBasis, s: int, winner: int) -> None:
    """Substitute z + w phi_s for z, as equations 14 to 16 all do: B += w A phi_s in every pair.

    The basis is then that of the word less the values of w phi_s.
    """
    if winner == 0:
        return
    s_class = s % code.gamma
    e_order = code.e_orders[s_class]
    block_start = s_class * basis.block_length
    shift = s - e_order  # phi_s is e_l times the power of x that has this order
    for row in range(len(basis.pairs)):
        if basis.a_orders[row] != _ORDER_OF_ZERO:
            pair = basis.pairs[row]
            length = basis.a_orders[row] + e_order + 1
            add_padded(code.table, pair, basis.b_start + shift, winner, pair, block_start, length)


@helper
def _rebase(table: FieldTable, basis: _GroebnerBasis, ballot: _Ballot, s: int, winner: int) -> int:
    """Finish Rebasing: make the pairs a Groebner basis for s - 1, and return what the footprint grows by.

    An f_i that lost the vote still has a term of order u in B, which would lead once z has the order s - 1. It is
    cancelled against the leading term of g_j, by shifting the lower of the two pairs up to the higher.
    """
    growth = 0
    for i in range(len(ballot.votes)):
        if ballot.votes[i] == winner:
            continue  # Equation 14: the substitution has cancelled that term.
        j = ballot.partners[i]
        f_row = basis.f_rows[i]
        g_row = basis.g_rows[j]
        u = basis.a_orders[f_row] + s
        g_order = basis.g_orders[j]
        if ballot.weights[i] > 0:
            # Equation 15: g_j lies higher. Its sum with x^c_i f_i is the new f_i, and the old f_i is the new g_j.
            new_a_order = g_order - s
            if new_a_order > basis.highest_a_order:
                return _HOPELESS  # too many errors, and the new A would not fit into its blocks
            _cancel_leading_term(
                table, basis.pairs[g_row], basis.b_start + g_order, basis.pairs[f_row], basis.b_start + u
            )
            basis.f_rows[i] = g_row
            basis.a_orders[g_row] = new_a_order
            basis.g_rows[j] = f_row
            basis.g_orders[j] = u
            growth += ballot.weights[i]
        else:
            # Equation 16: f_i takes a multiple of x^(-c_i) g_j, and both keep their roles and orders.
            _cancel_leading_term(
                table, basis.pairs[f_row], basis.b_start + u, basis.pairs[g_row], basis.b_start + g_order
            )
    return growth


@helper
def _cancel_leading_term(table: FieldTable, target: Symbols, target_top: int, source: Symbols, source_top: int) -> None:
    """Add to the pair `target` the multiple of x^k times the pair `source` that cancels the leading term of its B.

    Each top is the index in the row of B's leading term. The two are in one class, and the source's is no higher.
    """
    factor = cancelling(table, target[target_top], source[source_top])
    add_padded(table, target, target_top - source_top, factor, source, 0, source_top + 1)


def _code(tables: VotingTables, order_count: int) -> _CodeTables:
    """Return the tables for the orders s below `order_count`."""
    module = tables.module
    is_message = np.zeros(order_count, bool)
    is_message[tables.message_orders] = True
    highest_message_order = int(tables.message_orders.max(initial=_ORDER_OF_ZERO))
    return _CodeTables(
        module.field.table, module.gamma, module.orders, is_message, highest_message_order, tables.lowest_order
    )


def _start(module: Module, erased: Mask) -> _Start:
    """Return the start with an eta that vanishes at the points that are not erased."""
    if not erased.any():
        return _Start(module.ring_orders, module.products, module.newton.eta, module.newton.eta_orders)
    vanishing = module.vanishing(erased)
    return _Start(module.ring_orders, module.products, vanishing.eta, vanishing.eta_orders)


def _blank_basis(module: Module, radius: int, order_count: int) -> _GroebnerBasis:
    """Return a basis with room for the pairs of any word within the radius, at the orders s below `order_count`."""
    gamma = module.gamma
    # By Riemann-Roch, R has functions that vanish at t given points in every order from t + 2 g on.
    # So it has one of each class within the next gamma orders, and by Lemma 5 no A is higher.
    highest_a_order = radius + 2 * module.genus + gamma
    longest_product = highest_a_order + int(module.orders.max()) + 1
    block_length = max(padded(longest_product), module.products.shape[2])
    b_start = gamma * block_length
    # B reaches the order rho(A) + s, and an operation on it may run on to a whole vector.
    b_length = block_length + order_count + LANES
    return _GroebnerBasis(
        pairs=module.field.zeros(2 * gamma, b_start + b_length),
        block_length=block_length,
        b_start=b_start,
        highest_a_order=highest_a_order,
        a_orders=np.zeros(2 * gamma, np.int64),
        f_rows=np.zeros(gamma, np.uint32),
        g_rows=np.zeros(gamma, np.uint32),
        g_orders=np.zeros(gamma, np.int64),
    )


def _blank_ballot(module: Module) -> _Ballot:
    return _Ballot(
        partners=np.zeros(module.gamma, np.uint32),
        weights=np.zeros(module.gamma, np.int64),
        votes=np.zeros(module.gamma, np.int64),
        tally=np.zeros(module.field.order, np.int64),
    )


_HOW_VOTING_WORKS = (
    "The coefficients of f are found one at a time, from the highest pole order s down. {voters} casts a "
    "vote w_i with a weight c_i, which counts only if it is above 0. The vote with the most weight wins, and that term "
    "is taken out of the word. The winner is - where the basis has no monomial of order s, so that the right vote is "
    "known to be 0. A voter that was wrong is mended, and so learns where the errors are."
)


def _interpolation_steps(tables: VotingTables, minus_h: Symbols) -> Steps:
    h = _function_text(tables, tables.module.field.negate(minus_h))
    text = (
        "A codeword lists the values of a function f at the points, and f has only the monomials of the basis that "
        "agc params shows. The received word lists the values of h, to which errors add other monomials.\n"
        f"h = {h}"
    )
    if tables.place:
        text = (
            f"These votes go by the pole orders at {tables.place}, with a basis of their own. The received word "
            f"lists the values of h, once any f that was found before is taken out.\nh = {h}"
        )
    return Steps("Interpolation", text=text)


def _ballot_steps(
    tables: VotingTables, reached: Integers, weights: Integers, votes: Integers, winners: Symbols
) -> Steps:
    """Return the paper's table (50), but with the pole order at Q as s. The arrays are indexed by the order."""
    module = tables.module
    field = module.field
    voters = "The one voter" if module.gamma == 1 else f"Each of {module.gamma} voters"
    steps = Steps("Voting", ["s", "monomial", "votes w_i", "weights c_i", "winner w"])
    steps.text = _HOW_VOTING_WORKS.format(voters=voters)
    for s in reached[::-1].tolist():
        has_monomial = s >= module.orders[s % module.gamma]
        monomial = tables.name_of(s + module.floor) if has_monomial else "none"
        votes_text = ", ".join(element(field, vote) for vote in votes[s])
        winner = element(field, winners[s]) if s in tables.message_orders else "-"
        steps.rows.append([s + module.floor, monomial, votes_text, ", ".join(map(str, weights[s])), winner])
    return steps


def _outcome_steps(tables: VotingTables, winners: Symbols, is_finished: bool, radius: int) -> Steps:
    if not is_finished:
        return Failure(f"the lost votes prove that no codeword lies within {counted(radius, 'error')}")
    text = "The winners are the coefficients of f, and its values at the points are the codeword."
    if tables.place:
        text = "The winners are the coefficients of f. The values of all such f at the points add up to the codeword."
    steps = Steps(
        "Evaluation", ["position", "f"], text=f"{text}\nf = {_function_text(tables, winners)}", is_across=True
    )
    codeword = tables.encode(winners[None, tables.message_orders])[0]
    if len(codeword) <= LONGEST_BY_HAND:
        steps.rows = [(position, element(tables.module.field, value)) for position, value in enumerate(codeword)]
    return steps


def _function_text(tables: VotingTables, coefficients: Symbols) -> str:
    module = tables.module
    terms = [(coefficients[s], tables.name_of(s + module.floor)) for s in np.flatnonzero(coefficients).tolist()]
    return linear_combination(module.field, terms)
