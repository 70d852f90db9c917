"""Sugiyama's decoder: Theorem 1 of Sarwate's report.

With N syndromes and S(z) = sum_i S_i z^(N-1-i), run Euclid's algorithm on z^N and S until a remainder
has degree below N / 2. Its cofactor is sigma, provided that the remainder's degree is the lower one.
"""

import numpy as np

from agc.algebra import notation
from agc.algebra.convolution import trim
from agc.algebra.field_arithmetic import Field
from agc.algebra.polynomials import divide, euclid, run_euclid
from agc.decoders.batch import Batch, Steps
from agc.decoders.key_equation.core import FAILED, Alternant, solve_directly, without_erasures
from agc.kernels.arithmetic import inverse, leading, mul
from agc.kernels.buffers import LANES
from agc.kernels.jit import kernel
from agc.kernels.memory import clear
from agc.support.lazy import Array


def solve(code: Alternant, syndromes: Array, batch: Batch) -> tuple[Array, Array]:
    if batch.trace is not None:
        for sequence, length in zip(*without_erasures(code, syndromes, batch)):
            batch.trace.append(steps(code.field, sequence[: max(length, 0)]))
    return solve_directly(_recurrence, code, syndromes, batch)


def starting_pair(field: Field, sequence: Array) -> tuple[Array, Array]:
    """z^N and S(z)."""
    return field.array([0] * len(sequence) + [1]), trim(sequence[::-1].copy())


def steps(field: Field, sequence: Array) -> Steps:
    table = Steps("euclid: r_i = u_i S mod z^N", ["i", "quotient q_i", "remainder r_i", "locator u_i"])
    modulus, syndrome = starting_pair(field, sequence)
    quotient, stop = "", len(modulus)
    while True:
        (before, _, _), (remainder, _, locator) = euclid(field, modulus, syndrome, stop)
        table.rows.append([len(table.rows), quotient, *(notation.polynomial(field, p) for p in (remainder, locator))])
        stop = len(remainder) - 1
        if 2 * stop < len(sequence):
            return table
        quotient = notation.polynomial(field, divide(field, before, remainder)[0])


def _recurrence(field: Field, sequences: Array, lengths: Array) -> tuple[Array, Array]:
    count, longest = sequences.shape
    locators, degrees = field.zeros(count, longest // 2 + 1), np.full(count, FAILED)
    _sugiyama(field.table, sequences, lengths, field.zeros(2, 2, longest + 1 + LANES), locators, degrees)
    return locators, degrees


@kernel
def _sugiyama(field: Array, sequences: Array, lengths: Array, state: Array, locators: Array, degrees: Array) -> None:
    for word in range(len(sequences)):
        length = lengths[word]
        if length < 0:
            continue
        for row in range(4):
            clear(state[row >> 1, row & 1], 0, state.shape[2])
        state[0, 0, length] = state[1, 1, 0] = 1
        for i in range(length):
            state[1, 0, length - 1 - i] = sequences[word, i]
        last = state[run_euclid(field, state, length, (length + 1) // 2)]
        degree = leading(last[1], length)
        if leading(last[0], length) < degree:
            degrees[word] = degree
            for i in range(degree + 1):
                locators[word, i] = mul(field, last[1, i], inverse(field, last[1, degree]))
