"""Duursma's Theorem 10: the message, a symbol at a time, from an error-locating vector.

The received word is y = e + sum_i m_i g_i. With * for the product position by position, the vector u has u * e = 0,
so the check v_i * u does not see the errors. v_i is chosen so that it does not see the g before g_i either. Once the
later g are taken out of y, that check gives m_i (Lemma 9).
"""

from __future__ import annotations

from typing import NamedTuple

from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import add, add_multiple, cancelling, mul, negate
from agc.kernels.buffers import writable
from agc.kernels.jit import helper, kernel
from agc.support.arrays import FieldTable, Symbols, Words


class _Scheme(NamedTuple):
    """The theorem's vectors, each with an entry for every position."""

    g: Words  # [i] = g_i
    u: Symbols
    v: Words  # [i] = v_i
    check: Symbols  # scratch for v_i * u


def peel(field: Field, generator: Words, u: Symbols, v: Words, received: Words) -> tuple[Words, Words]:
    """The message m and the error e of each received word. Row i of `generator` is g_i, and of `v` is v_i."""
    scheme = _Scheme(g=writable(generator), u=writable(u), v=writable(v), check=field.zeros(len(u)))
    messages = field.zeros(len(received), len(generator))
    errors = received.copy()
    _peel(field.table, scheme, errors, messages)
    return messages, errors


@kernel
def _peel(table: FieldTable, scheme: _Scheme, words: Words, messages: Words) -> None:
    """Fill in the messages, and take them out of the words in place, which leaves the errors."""
    n = len(scheme.u)
    for i in range(len(scheme.g) - 1, -1, -1):
        for position in range(n):
            scheme.check[position] = mul(table, scheme.v[i, position], scheme.u[position])
        # Definition 4 scales the vectors so that this is 1. Ours are not scaled, so we divide by it.
        pairing = _dot(table, scheme.check, scheme.g[i])
        for word in range(len(words)):
            # Step 1: m_i = (v_i * u) . y_i
            minus_m = cancelling(table, _dot(table, scheme.check, words[word]), pairing)
            messages[word, i] = negate(table, minus_m)
            # Step 2: y_(i-1) = y_i - m_i g_i
            add_multiple(table, words[word], 0, minus_m, scheme.g[i], 0, n)


@helper
def _dot(table: FieldTable, left: Symbols, right: Symbols) -> int:
    total = 0
    for position in range(len(left)):
        total = add(table, total, mul(table, left[position], right[position]))
    return total
