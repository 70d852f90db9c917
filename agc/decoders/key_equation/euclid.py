"""Sugiyama's decoder follows Theorem 1 of Sarwate's report.

With N syndromes and S(z) = sum_i S_i z^(N-1-i), run Euclid's algorithm on z^N and S. Each remainder is
r_i = u_i S mod z^N for its cofactor u_i. Stop at the first remainder of degree below N / 2. Its cofactor, made monic,
is the locator of the errors, provided that the remainder has the lower degree of the two.
"""

from __future__ import annotations

import numpy as np

from agc.algebra import formulas
from agc.algebra.convolution import trim
from agc.algebra.field_arithmetic import Field
from agc.algebra.polynomials import divide, euclid, run_euclid
from agc.decoders.batch import Batch, Steps
from agc.decoders.key_equation.core import solve_directly
from agc.decoders.key_equation.solutions import FAILED, ErrorLocators, Sequences, Solutions, sequence_of
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import inverse, leading, mul
from agc.kernels.buffers import LANES
from agc.kernels.jit import kernel
from agc.kernels.memory import clear
from agc.support.arrays import FieldTable, Symbols

# `run_euclid` works on [half, row, degree]. These are its two halves as they start, and the two rows of a half.
_DIVIDEND, _DIVISOR = range(2)
_REMAINDER, _COFACTOR = range(2)


def solve(alternant: Alternant, syndromes: Symbols, batch: Batch) -> Solutions:
    if batch.trace is not None and (sequence := sequence_of(alternant, syndromes, batch)) is not None:
        batch.trace.append(steps(alternant.field, sequence))
    return solve_directly(recurrence, alternant, syndromes, batch)


def starting_pair(field: Field, sequence: Symbols) -> tuple[Symbols, Symbols]:
    """Return z^N and S(z), lowest degree first and trimmed."""
    modulus = field.array([0] * len(sequence) + [1])
    return modulus, trim(sequence[::-1].copy())


def recurrence(field: Field, sequences: Sequences) -> ErrorLocators:
    """Return the least recurrence of each sequence, or FAILED if it is longer than half of the sequence."""
    count, longest = sequences.terms.shape
    locators = ErrorLocators(field.zeros(count, longest // 2 + 1), degrees=np.full(count, FAILED))
    state = field.zeros(2, 2, longest + 1 + LANES)
    _sugiyama(field.table, sequences, state, locators)
    return locators


@kernel
def _sugiyama(table: FieldTable, sequences: Sequences, state: Symbols, locators: ErrorLocators) -> None:
    """Fill in the locators, whose degrees come in as FAILED. `state` is scratch for `run_euclid`."""
    for word in range(len(sequences.terms)):
        length = sequences.lengths[word]  # N
        if length < 0:
            continue

        # Start from z^N with the cofactor 0, and S with the cofactor 1.
        clear(state, 0, state.size)
        state[_DIVIDEND, _REMAINDER, length] = 1
        for i in range(length):
            state[_DIVISOR, _REMAINDER, length - 1 - i] = sequences.terms[word, i]
        state[_DIVISOR, _COFACTOR, 0] = 1

        last = run_euclid(table, state, length, (length + 1) // 2)
        remainder = state[last, _REMAINDER]
        cofactor = state[last, _COFACTOR]

        degree = leading(cofactor, length)
        if leading(remainder, length) < degree:
            locators.degrees[word] = degree
            to_monic = inverse(table, cofactor[degree])
            for i in range(degree + 1):
                locators.coefficients[word, i] = mul(table, cofactor[i], to_monic)


def steps(field: Field, sequence: Symbols) -> Steps:
    """Return the divisions for one sequence, as a table. Each row runs the algorithm anew, one division further."""
    length = len(sequence)
    text = (
        f"The syndromes are the coefficients of r_0, the highest first. Euclid's algorithm divides z^{length} by r_0, "
        f"and then each remainder by the next, so that r_i = u_i r_0 mod z^{length}. It stops at the first remainder "
        f"of degree below {(length + 1) // 2}. If u_i then has a higher degree than r_i, it locates the errors."
    )
    trace = Steps("Euclid's algorithm", ["i", "quotient q_i", "remainder r_i", "locator u_i"], text=text)
    modulus, syndrome = starting_pair(field, sequence)
    quotient_text = ""  # the first remainder is S itself
    previous_degree = len(modulus)
    while True:
        (dividend, _, _), (remainder, _, cofactor) = euclid(field, modulus, syndrome, previous_degree)
        remainder_text = formulas.polynomial(field, remainder)
        trace.rows.append([len(trace.rows), quotient_text, remainder_text, formulas.polynomial(field, cofactor)])
        previous_degree = len(remainder) - 1
        if 2 * previous_degree < len(sequence):
            return trace
        quotient, _ = divide(field, dividend, remainder)
        quotient_text = formulas.polynomial(field, quotient)
