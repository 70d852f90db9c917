"""Berlekamp-Massey follows Massey's "Shift-Register Synthesis and BCH Decoding".

The connection polynomial C, of a register of length L, generates the terms so far. At step n its discrepancy d is
the coefficient of x^n in C(x) S(x), and

    C becomes C - (d / b) x^m B,

where B is what C was before L last grew, m steps ago, and b was its discrepancy.

C is kept as the product C(x) (S(x) + x^K), seen through a window that starts at x^n. The window's first entry is then
the discrepancy, with no dot product. K is so high that C itself stands clear of C S, at the far end. B keeps the
window that it had m steps ago, which is the present window of x^m B. So a step is one vector operation.

Each step needs the result of the one before. Several words take turns, so that the processor need not wait for it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.formulas import element, polynomial
from agc.decoders.batch import Batch, Steps
from agc.decoders.key_equation.core import solve_directly
from agc.decoders.key_equation.solutions import FAILED, ErrorLocators, Sequences, Solutions, sequence_of
from agc.decoders.key_equation.tables import Alternant
from agc.kernels.arithmetic import combine_padded, inverse, mul, negate, unsigned
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import as_kernel, helper, kernel
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Symbols

_WINDOWS_PER_WORD = 3  # those of C and B, and a spare one for the next C
# As many words take turns as have this many symbols in their windows of C. All then fit in the first-level cache.
_SYMBOLS_PER_ROUND = 2048


class _Registers(NamedTuple):
    """It holds the state of the words that take turns, each in a slot. Windows exchange roles, and are never copied."""

    windows: Symbols  # all windows, end to end
    window_length: int
    far: int  # K
    stride: int  # the terms by which a step moves on
    c_starts: Integers  # [slot] = where the window of C starts
    b_starts: Integers  # [slot] = where the window of B starts
    spare_starts: Integers  # [slot] = where the spare window starts
    b_factors: Integers  # [slot] = -1 / b


def solve(alternant: Alternant, syndromes: Symbols, batch: Batch) -> Solutions:
    if batch.trace is not None and (sequence := sequence_of(alternant, syndromes, batch)) is not None:
        batch.trace.append(steps(alternant.field, sequence))
    return solve_directly(recurrence, alternant, syndromes, batch)


def recurrence(field: Field, sequences: Sequences, are_power_sums: bool = False) -> ErrorLocators:
    """Return the least recurrence of each sequence, or FAILED if it is longer than half of the sequence.

    `are_power_sums` says that each sequence is P_1, ..., P_2t in a binary field, with P_2i = P_i^2. Berlekamp showed
    that every second discrepancy is then 0, so those steps are left out.
    """
    count, longest = sequences.terms.shape
    highest_degree = longest // 2
    far = longest + highest_degree  # above every term of C S
    registers = _blank_registers(field, count, far, stride=2 if are_power_sums else 1)
    locators = ErrorLocators(field.zeros(count, highest_degree + 1), degrees=np.zeros(count, np.int64))
    _synthesise(field.table, sequences, registers, locators)
    return locators


def _blank_registers(field: Field, count: int, far: int, stride: int = 1) -> _Registers:
    """Return registers for up to `count` words at a time."""
    # A step reads whole vectors, from entry `stride` of a window on.
    window_length = padded(far + 2) + LANES
    slots = min(count, max(1, _SYMBOLS_PER_ROUND // window_length))
    return _Registers(
        windows=field.zeros(slots * _WINDOWS_PER_WORD * window_length),
        window_length=window_length,
        far=far,
        stride=stride,
        c_starts=np.empty(slots, np.int64),
        b_starts=np.empty(slots, np.int64),
        spare_starts=np.empty(slots, np.int64),
        b_factors=np.empty(slots, np.int64),
    )


@kernel
def _synthesise(table: FieldTable, sequences: Sequences, registers: _Registers, locators: ErrorLocators) -> None:
    """Fill in the locators, a group of words at a time. Their degrees come in as 0, and hold each L on the way."""
    count, longest = sequences.terms.shape
    slots = len(registers.c_starts)
    for first in range(0, count, slots):
        used_slots = min(slots, count - first)
        clear(registers.windows, 0, len(registers.windows))
        for slot in range(used_slots):
            _initialise(table, registers, slot, sequences.terms[first + slot])
        for n in range(0, longest, registers.stride):
            for slot in range(used_slots):
                word = unsigned(first + slot)
                if n < sequences.lengths[word]:
                    _step(table, registers, slot, n, locators.degrees, word)
        for slot in range(used_slots):
            _read_locator(registers, slot, sequences.lengths[first + slot], locators, first + slot)


@helper
def _initialise(table: FieldTable, registers: _Registers, slot: int, terms: Symbols) -> None:
    """Set C = B = 1 and b = m = 1, in windows that are all 0."""
    windows = registers.windows
    c_start = slot * _WINDOWS_PER_WORD * registers.window_length
    b_start = c_start + registers.window_length
    copy(windows, c_start, terms, 0, len(terms))
    windows[c_start + registers.far] = 1
    copy(windows, b_start + 1, windows, c_start, registers.far + 1)  # x^m B = x C
    registers.c_starts[slot] = c_start
    registers.b_starts[slot] = b_start
    registers.spare_starts[slot] = b_start + registers.window_length
    registers.b_factors[slot] = negate(table, 1)


@helper
def _step(table: FieldTable, registers: _Registers, slot: int, n: int, degrees: Integers, word: int) -> None:
    """Make C generate term n too. degrees[word] is L."""
    windows = registers.windows
    at_slot = unsigned(slot)  # this is the innermost loop, so no index is left to be tested for its sign
    c_start = registers.c_starts[at_slot]
    b_start = registers.b_starts[at_slot]
    new_start = registers.spare_starts[at_slot]

    # The new C is C - (d / b) x^m B. Leaving out the first entries moves its window on to x^(n + stride).
    discrepancy = windows[unsigned(c_start)]
    factor = mul(table, registers.b_factors[at_slot], discrepancy)
    c_rest = c_start + registers.stride
    b_rest = b_start + registers.stride
    combine_padded(table, windows, new_start, windows, c_rest, factor, windows, b_rest, registers.far + 2)
    registers.c_starts[at_slot] = new_start
    registers.spare_starts[at_slot] = c_start

    degree = degrees[unsigned(word)]
    if 2 * degree <= n and discrepancy != 0:
        # The register has to grow, and the old C becomes B.
        degrees[unsigned(word)] = n + 1 - degree
        registers.b_starts[at_slot] = c_start
        registers.spare_starts[at_slot] = b_start
        registers.b_factors[at_slot] = negate(table, inverse(table, discrepancy))


@helper
def _read_locator(registers: _Registers, slot: int, steps: int, locators: ErrorLocators, word: int) -> None:
    """Store the locator, which after the last of so many steps is z^L C(1 / z)."""
    degree = locators.degrees[word]
    if 2 * degree > steps:
        locators.degrees[word] = FAILED
        return
    # C stands at x^K, and the window now starts at x^steps.
    constant_term = registers.c_starts[slot] + registers.far - steps
    for i in range(degree + 1):
        locators.coefficients[word, i] = registers.windows[unsigned(constant_term + degree - i)]


_initialise_alone = as_kernel(_initialise)
_step_alone = as_kernel(_step)


def steps(field: Field, sequence: Symbols) -> Steps:
    """Return the kernel's own steps on one sequence, as a table. The register is read after each."""
    text = (
        "C is the shortest recurrence of the syndromes so far: its coefficients, times S_n and the L syndromes before "
        "it, should sum to 0. The discrepancy is what they sum to instead, and a multiple of an earlier C cancels it. "
        "The last C, with its L + 1 coefficients reversed, locates the errors."
    )
    trace = Steps("Berlekamp-Massey", ["n", "S_n", "discrepancy", "length L", "new C"], text=text)
    far = 2 * len(sequence) + 1  # so that C can be read even when it has grown too long
    registers = _blank_registers(field, 1, far)
    degrees = np.zeros(1, np.int64)
    _initialise_alone(field.table, registers, 0, sequence)
    for n, term in enumerate(sequence):
        discrepancy = registers.windows[registers.c_starts[0]]
        _step_alone(field.table, registers, 0, n, degrees, 0)
        constant_term = registers.c_starts[0] + far - (n + 1)
        connection = polynomial(field, registers.windows[constant_term : constant_term + degrees[0] + 1])
        trace.rows.append([n, element(field, term), element(field, discrepancy), degrees[0], connection])
    return trace
