"""Erasures only: Duursma, "On Erasure Decoding of AG-codes".

Theorem 10 peels the message off with an error-locating vector u, in 3 k n multiplications. Where no
locator fits, and on codes that have no curve, Proposition 3 solves a linear system. Together they
recover every pattern that determines the message.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import invert, multiply, row_reduce
from agc.decoders.batch import Batch
from agc.geometry.modules import Module
from agc.kernels.arithmetic import add, add_multiple, cancelling, mul, negate
from agc.kernels.buffers import writable
from agc.kernels.jit import kernel
from agc.support.lazy import Array, lazy


@dataclass
class LinearTables:
    """A systematic code, whose check matrix is therefore [-P^T | I]."""

    field: Field
    information: Array
    redundancy: Array
    parity_matrix: Array  # P
    parity: Callable[[Array], Array]  # times P, perhaps by a quicker way


@dataclass
class DuursmaTables:
    ring: Module  # where locators come from
    module: Module  # the code's functions g
    dual: Module  # the dual code's; order o pairs with the g of order -o, and with none below it
    message_orders: Array  # as indices into the module's arrays

    @lazy
    def generator(self) -> Array:
        return self.module.monomial_values(self.message_orders)


def patterns(batch: Batch) -> Iterator[tuple[Array, Array]]:
    """Each pattern of erasures, with the words that have it."""
    if batch.erased is None:
        yield np.zeros(batch.words.shape[1], bool), np.arange(len(batch.words))
        return
    groups: dict[bytes, list[int]] = {}
    for word, packed in enumerate(np.packbits(batch.erased, axis=1)):
        groups.setdefault(packed.tobytes(), []).append(word)
    for words in groups.values():
        yield batch.erased[words[0]], np.array(words)


def by_linear_system(code: LinearTables, batch: Batch) -> None:
    """Proposition 3: H e = H y with e = 0 off the erasures. Words with one pattern share the elimination."""
    field = code.field
    messages, received = batch.words.take(code.information, axis=1), batch.words.take(code.redundancy, axis=1)
    parity = code.parity(messages)
    for erased, words in patterns(batch):
        lost, kept = np.flatnonzero(erased[code.information]), np.flatnonzero(~erased[code.redundancy])
        if len(lost) > len(kept):
            continue
        syndromes = field.subtract(received[words], parity[words])[:, kept]
        responses = code.parity_matrix[lost]
        reduced, pivots = row_reduce(field, np.vstack([responses[:, kept], syndromes]).T, len(lost))
        consistent = ~reduced[len(lost) :, len(lost) :].any(axis=0)
        if len(pivots) == len(lost) and consistent.any():
            changes = np.ascontiguousarray(reduced[: len(lost), len(lost) :].T)
            codewords = batch.words[words]
            codewords[:, code.information[lost]] = field.add(codewords[:, code.information[lost]], changes)
            codewords[:, code.redundancy] = field.add(parity[words], multiply(field, changes, responses))
            batch.accept(words, codewords, consistent)


def by_locator(code: DuursmaTables, batch: Batch) -> None:
    """Theorem 10, on the patterns whose least locator u has a v_i for every message symbol."""
    field, ring, dual = code.module.field, code.ring, code.dual
    for erased, words in patterns(batch):
        ideal, ideal_orders, _ = ring.vanishing(~erased)
        locator = ideal[ideal_orders.argmin()]
        wanted = -(code.message_orders + code.module.floor) - ideal_orders.min() - dual.floor
        if (wanted < dual.orders[wanted % dual.gamma]).any():
            continue
        terms = np.flatnonzero(locator)
        u = multiply(field, locator[None, terms], ring.monomial_values(terms))[0]
        _, errors = peel(field, code.generator, u, dual.monomial_values(wanted), batch.words[words])
        batch.accept(words, field.subtract(batch.words[words], errors), ~errors[:, ~erased].any(axis=1))


def peel(field: Field, generator: Array, u: Array, v: Array, received: Array) -> tuple[Array, Array]:
    """Theorem 10: the messages and the errors. Row i of `generator` is g_i, and of `v` is v_i."""
    messages, rest = field.zeros(len(received), len(generator)), received.copy()
    _peel(field.table, writable(generator), writable(u), writable(v), field.zeros(len(u)), rest, messages)
    return messages, rest


@kernel
def _peel(field: Array, generator: Array, u: Array, v: Array, check: Array, words: Array, messages: Array) -> None:
    n = len(u)
    for i in range(len(generator) - 1, -1, -1):
        pairing = 0  # (v_i * u) . g_i, which Definition 4 scales to 1
        for j in range(n):
            check[j] = mul(field, v[i, j], u[j])
            pairing = add(field, pairing, mul(field, check[j], generator[i, j]))
        for word in range(len(words)):
            total = 0
            for j in range(n):
                total = add(field, total, mul(field, check[j], words[word, j]))
            minus_m = cancelling(field, total, pairing)
            messages[word, i] = negate(field, minus_m)
            add_multiple(field, words[word], 0, minus_m, generator[i], 0, n)


def by_syndromes(field: Field, g_bar: Array, h_bar: Array, u: Array, v: Array, received: Array) -> tuple[Array, Array]:
    """The syndrome form, on the square matrices of Definition 4: a word's message and all n syndromes."""
    n, k = len(h_bar), len(v)
    of_word = multiply(field, received[None], h_bar.T)[0]
    syndromes = of_word.copy()
    expansions = multiply(field, field.mul(v, u), invert(field, h_bar))  # Definition 7
    for i in reversed(range(k)):  # Lemma 8
        last = n - 1 - i
        known = multiply(field, expansions[i : i + 1, :last], syndromes[:last, None])[0, 0]
        syndromes[last] = field.negate(field.divide(known, expansions[i, last]))
    pairing = invert(field, multiply(field, g_bar, h_bar.T))
    return multiply(field, field.subtract(of_word, syndromes)[None], pairing)[0, :k], syndromes  # Proposition 5
