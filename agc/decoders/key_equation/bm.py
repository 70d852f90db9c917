"""Berlekamp-Massey, from Massey's "Shift-Register Synthesis and BCH Decoding".

The connection polynomial C is kept as the product C(x) (S(x) + x^K), seen through a window that starts
at the current step. Its first entry is then the discrepancy, with no dot product, and C stands in its
far end. A step is one vector operation. Several words take turns, so none waits for its own result.
"""

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.decoders.key_equation.core import FAILED
from agc.kernels.arithmetic import combine_padded, inverse, mul, negate, unsigned
from agc.kernels.buffers import LANES, padded
from agc.kernels.jit import kernel
from agc.kernels.memory import clear, copy
from agc.support.lazy import Array


def recurrence(field: Field, sequences: Array, lengths: Array) -> tuple[Array, Array]:
    count, longest = sequences.shape
    window = padded(longest + longest // 2 + 2) + LANES
    group = min(count, max(1, 2048 // window))
    locators, degrees = field.zeros(count, longest // 2 + 1), np.zeros(count, np.int64)
    state = np.empty((group, 4), np.int64)
    _synthesise(field.table, sequences, lengths, field.zeros(3 * group * window), state, locators, degrees)
    return locators, degrees


@kernel
def _synthesise(
    field: Array, sequences: Array, lengths: Array, windows: Array, state: Array, locators: Array, degrees: Array
) -> None:
    """A row of `state`: the windows of C, of the earlier B and a spare one, then -1 / (B's discrepancy)."""
    group, longest = len(state), sequences.shape[1]
    size = len(windows) // (3 * group)
    far = longest + longest // 2  # K
    for first in range(0, len(sequences), group):
        members = min(group, len(sequences) - first)
        clear(windows, 0, len(windows))
        for member in range(members):
            current = 3 * member * size
            copy(windows, current, sequences[first + member], 0, longest)
            windows[current + far] = 1
            copy(windows, current + size + 1, windows, current, far + 1)
            state[member, 0], state[member, 1], state[member, 2] = current, current + size, current + 2 * size
            state[member, 3] = negate(field, 1)
        for step in range(longest):
            for member in range(members):
                word = unsigned(first + member)
                if step >= lengths[word]:
                    continue
                current, earlier, spare = state[member, 0], state[member, 1], state[member, 2]
                discrepancy = windows[unsigned(current)]
                factor = mul(field, state[member, 3], discrepancy)
                combine_padded(field, windows, spare, windows, current + 1, factor, windows, earlier + 1, far + 2)
                state[member, 0], state[member, 2] = spare, current
                if 2 * degrees[word] <= step and discrepancy:
                    degrees[word] = step + 1 - degrees[word]
                    state[member, 1], state[member, 2] = current, earlier
                    state[member, 3] = negate(field, inverse(field, discrepancy))
        for member in range(members):
            degree, length = degrees[first + member], lengths[first + member]
            if 2 * degree > length:
                degrees[first + member] = FAILED
                continue
            top = state[member, 0] + far - length + degree
            for i in range(degree + 1):  # sigma(z) = z^L C(1 / z)
                locators[first + member, i] = windows[unsigned(top - i)]
