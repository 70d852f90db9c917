"""Lee, Bras-Amoros and O'Sullivan, "Unique Decoding of General AG Codes", section III-B.

The state is 2 gamma pairs A z + B. A pair is stored as one array: A times each basis element of the
module, then B. So substituting z + w phi_s for z, and each rebasing, is a single vector operation.
Pairs are kept up to a constant factor, which changes no vote.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from agc.algebra import notation
from agc.decoders.batch import Batch, Steps
from agc.geometry.modules import Module, add_times
from agc.kernels.arithmetic import add_padded, cancelling, leading
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.lazy import Array

# Rows of the state. F and G say which stored pair is f_i and g_j.
_F, _G, _G_TOP, _WEIGHT, _VOTE, _A_ORDER = range(6)


@dataclass
class VotingTables:
    module: Module
    message_orders: Array  # as indices into the module's arrays
    distance: int  # d_LO
    encode: Callable[[Array], Array]  # the evaluation encoder


def decode(code: VotingTables, batch: Batch) -> None:
    """Correct every word with 2 errors + erasures < d_LO."""
    module, newton = code.module, code.module.newton
    minus_h = newton.interpolate(module.field.negate(batch.words))
    if batch.erased is None and batch.trace is None:
        groups = [np.arange(len(minus_h))]
    else:
        groups = list(np.arange(len(minus_h))[:, None])
    messages = module.field.zeros(len(minus_h), len(code.message_orders))
    found = np.zeros(len(minus_h), bool)
    for words in groups:
        erased = batch.mask[words[0]]
        most_errors = (code.distance - 1 - int(erased.sum())) // 2
        if most_errors >= 0:
            eta = module.vanishing(erased)[:2] if erased.any() else (newton.eta, newton.eta_orders)
            messages[words], found[words] = _vote_on(code, minus_h[words], *eta, most_errors, batch.trace)
    if found.any():
        batch.accept_within(np.flatnonzero(found), code.encode(messages[found]), code.distance)


def _vote_on(
    code: VotingTables, minus_h: Array, eta: Array, eta_orders: Array, most_errors: int, trace: list[Steps] | None
) -> tuple[Array, Array]:
    module, field, gamma = code.module, code.module.field, code.module.gamma
    # The ideal of t points holds functions of every order from t + 2 g, which bounds the A of f_i.
    highest_a = most_errors + 2 * module.genus + gamma
    stride = max(padded(highest_a + module.orders.max() + 1), module.products.shape[2])
    pairs = field.zeros(2 * gamma, gamma * stride + minus_h.shape[1] + stride + LANES)
    messages = field.zeros(len(minus_h), minus_h.shape[1])
    is_message = np.zeros(minus_h.shape[1], bool)
    is_message[code.message_orders] = True
    found = np.zeros(len(minus_h), bool)
    log = np.full((0 if trace is None else len(is_message), 2, gamma), -1)
    state, tally = np.zeros((6, 2 * gamma), np.int64), np.zeros(field.order, np.int64)
    tables = (field.table, module.ring_orders, module.orders, module.products, eta, eta_orders, is_message)
    _decode(*tables, most_errors, highest_a, stride, minus_h, pairs, state, tally, log, messages, found)
    if trace is not None:
        trace.append(_steps(module, log, is_message, messages[0]))
    return messages[:, code.message_orders], found


def _steps(module: Module, log: Array, is_message: Array, message: Array) -> Steps:
    table = Steps("voting: pairing and voting at each pole order s", ["s", "weights c_i", "votes w_i", "winner w"])
    for s in np.flatnonzero(log[:, 1, 0] >= 0)[::-1]:
        weights, votes = (" ".join(map(str, log[s, 0])), " ".join(notation.element(module.field, w) for w in log[s, 1]))
        winner = notation.element(module.field, message[s]) if is_message[s] else "-"
        table.rows.append([s + module.floor, weights, votes, winner])
    return table


@helper
def _elect(state: Array, gamma: int, tally: Array) -> int:
    winner = 0
    for i in range(gamma):
        vote = state[_VOTE, i]
        tally[vote] += max(state[_WEIGHT, i], 0)
        if tally[vote] > tally[winner]:
            winner = vote
    for i in range(gamma):
        tally[state[_VOTE, i]] = 0
    return winner


@kernel
def _decode(
    field: Array,
    ring_orders: Array,
    orders: Array,
    products: Array,
    eta: Array,
    eta_orders: Array,
    is_message: Array,
    most_errors: int,
    highest_a: int,
    stride: int,
    minus_h: Array,
    pairs: Array,
    state: Array,
    tally: Array,
    log: Array,
    messages: Array,
    found: Array,
) -> None:
    gamma = len(orders)
    b = gamma * stride  # where B starts
    highest_message = leading(is_message, len(is_message) - 1)
    for word in range(len(minus_h)):
        # f_i = y_i (z - h) and g_i = eta_i.
        s = max(leading(minus_h[word], minus_h.shape[1] - 1), highest_message)
        for i in range(gamma):
            clear(pairs[i], 0, pairs.shape[1])
            clear(pairs[gamma + i], 0, pairs.shape[1])
            for kind in range(gamma):
                copy(pairs[i], kind * stride, products[i, kind], 0, products.shape[2])
            add_times(field, pairs[i], b, minus_h[word], s, products[i], orders)
            copy(pairs[gamma + i], b, eta[i], 0, eta_orders[i] + 1)
            state[_F, i], state[_G, i], state[_G_TOP, i] = i, gamma + i, eta_orders[i]
            state[_A_ORDER, i], state[_A_ORDER, gamma + i] = ring_orders[i], -1

        footprint = 0  # never exceeds the number of errors while the votes are right
        while s >= 0 and footprint <= most_errors:
            kind = s % gamma
            # Pairing and voting.
            for i in range(gamma):
                f = state[_F, i]
                order = state[_A_ORDER, f]
                j = i + kind - (gamma if i + kind >= gamma else 0)
                state[_WEIGHT, i] = np.int32(state[_G_TOP, j] - order - s) // np.int32(gamma)
                mu = pairs[f, kind * stride + order + orders[kind]] if is_message[s] else 1
                state[_VOTE, i] = cancelling(field, pairs[f, b + order + s], mu)
                if len(log):
                    log[s, 0, i], log[s, 1, i] = state[_WEIGHT, i], state[_VOTE, i]
            winner = _elect(state, gamma, tally) if is_message[s] else 0
            messages[word, s] = winner
            if winner:
                for pair in range(2 * gamma):
                    if state[_A_ORDER, pair] >= 0:
                        length = state[_A_ORDER, pair] + orders[kind] + 1
                        add_padded(field, pairs[pair], b + s - orders[kind], winner, pairs[pair], kind * stride, length)
            # Rebasing: cancel B's term of order u in f_i against the leading term of g_j.
            for i in range(gamma):
                if state[_VOTE, i] == winner:
                    continue
                j = i + kind - (gamma if i + kind >= gamma else 0)
                f, g, top = state[_F, i], state[_G, j], state[_G_TOP, j]
                u = state[_A_ORDER, f] + s
                target, source, high, low = f, g, u, top
                if top > u:
                    target, source, high, low = g, f, top, u
                    state[_F, i], state[_G, j], state[_G_TOP, j] = g, f, u
                    state[_A_ORDER, g] = top - s
                    footprint += state[_WEIGHT, i]
                    if top - s > highest_a:
                        footprint = most_errors + 1
                        break
                factor = cancelling(field, pairs[target, b + high], pairs[source, b + low])
                add_padded(field, pairs[target], high - low, factor, pairs[source], 0, b + low + 1)
            s -= 1
        found[word] = footprint <= most_errors
