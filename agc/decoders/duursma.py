"""These decoders fill in erasures, and correct no errors: Duursma, "On Erasure Decoding of AG-codes".

`by_locator` is Theorem 10, which peels the message off with an error-locating vector u, in 3 k n multiplications.
Where no locator fits, and on codes that have no curve, `by_linear_system` solves the equations of Proposition 3.
Together they recover every pattern that determines the message. `by_recursion` is Proposition 5 with Lemma 8. It finds
the same message as Theorem 10, from the same locator, by way of all n syndromes of the error and matrices of n x n.
All three fail a word that also has an error, if the symbols that are left show it.

In Theorem 10, the received word is y = e + sum_i m_i g_i. With * for the product position by position, the vector u has
u * e = 0, so the check v_i * u does not see the errors. v_i is chosen so that it does not see the g before g_i either.
Once the later g are taken out of y, that check gives m_i (Lemma 9).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.formulas import element, linear_combination
from agc.algebra.matrices import invert, multiply, pad_columns, row_reduce
from agc.decoders.batch import LONGEST_BY_HAND, Batch, Steps
from agc.geometry.modules import Module
from agc.kernels.arithmetic import add, add_multiple, cancelling, mul, negate
from agc.kernels.buffers import writable
from agc.kernels.jit import helper, kernel
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words
from agc.support.layout import counted
from agc.support.lazy import lazy

_NO_FITTING_LOCATOR = "the pole order of u is too high to give a check for every message symbol"
_HAS_AN_ERROR = "no codeword fits the symbols that are not erased, so one of them is wrong"


@dataclass
class LinearTables:
    """It describes a systematic code, whose check matrix is therefore [-P^T | I]."""

    field: Field
    information: Integers  # the positions of the k message symbols
    redundancy: Integers  # the positions of the n - k parity symbols
    parity_matrix: Symbols  # P, as [message symbol, parity symbol]
    parity: Callable[[Words], Words]  # messages times P, perhaps by a quicker way


@dataclass
class DuursmaTables:
    """It describes a code on a curve, and its dual.

    Their pole orders give Definition 4. The word of a dual monomial of order o has a product that is not 0 with the
    g of order -o, and is orthogonal to every g of a lower order.
    """

    ring: Module  # where the locators u come from
    module: Module  # the code's functions g
    dual: Module  # the dual code's functions, among which are the v_i and u v_i
    message_orders: Integers  # of the g_i, as indices into the module's arrays
    name_of: Callable[[int], str]  # for a trace: the g of a true pole order
    name_in_ring: Callable[[int], str]  # the same for the monomials of u

    @lazy
    def generator(self) -> Words:
        """Return the matrix whose row i is the word g_i."""
        return self.module.monomial_values(self.message_orders)


def by_linear_system(tables: LinearTables, batch: Batch) -> None:
    """Solve H e = H y with e = 0 off the erasures (Proposition 3). Words with one pattern share the elimination.

    As the code is systematic, only the lost message symbols are unknowns. Each parity symbol that was kept gives one
    equation: the changes to the lost symbols, times P, must make up what that symbol differs by.
    """
    field = tables.field
    received_parity = batch.words.take(tables.redundancy, axis=1)
    computed_parity = tables.parity(batch.words.take(tables.information, axis=1))
    for erased, which in batch.patterns():
        lost = np.flatnonzero(erased[tables.information])
        kept = np.flatnonzero(~erased[tables.redundancy])
        unknowns = len(lost)
        if unknowns > len(kept):
            batch.explain_failure("it has more erasures than parity symbols")
            continue

        # A row for each equation. A column for each unknown, and then a right-hand side for each word.
        lost_rows = tables.parity_matrix[lost]
        syndromes = field.subtract(received_parity[which], computed_parity[which])[:, kept]
        lost_positions = tables.information[lost]
        if batch.trace is not None:
            checks = tables.redundancy[kept]
            batch.trace.append(_equation_steps(field, lost_positions, checks, lost_rows[:, kept], syndromes[0]))
        reduced, pivots = row_reduce(field, np.vstack([lost_rows[:, kept], syndromes]).T, unknowns)
        if len(pivots) < unknowns:
            batch.explain_failure("the symbols that are left do not determine the unknowns")
            continue
        right_sides = reduced[:, unknowns:]
        # The spare equations now have 0 on the left. A word with anything else on the right has an error.
        is_consistent = ~right_sides[unknowns:].any(axis=0)
        if not is_consistent.any():
            batch.explain_failure(_HAS_AN_ERROR)
            continue

        changes = np.ascontiguousarray(right_sides[:unknowns].T)  # [word, lost symbol]
        if batch.trace is not None:
            batch.trace.append(_solution_steps(field, lost_positions, changes[0]))
        codewords = batch.words[which]
        codewords[:, lost_positions] = field.add(codewords[:, lost_positions], changes)
        codewords[:, tables.redundancy] = field.add(computed_parity[which], multiply(field, changes, lost_rows))
        batch.accept(which, codewords, is_consistent)


def by_locator(tables: DuursmaTables, batch: Batch) -> None:
    """Apply Theorem 10 to the patterns whose least locator u has a v_i for every message symbol."""
    field = tables.module.field
    for erased, which, u, v in _fitting_locators(tables, batch):
        received = batch.words[which]
        messages, errors = peel(field, tables.generator, u, v, received)
        if batch.trace is not None:
            batch.trace.append(_peeling_steps(tables, v, received[0], messages[0]))
        _accept_errors(field, batch, erased, which, errors)


class _Scheme(NamedTuple):
    """It holds the theorem's vectors, each with an entry for every position."""

    g: Words  # [i] = g_i
    u: Symbols
    v: Words  # [i] = v_i
    check: Symbols  # scratch for v_i * u


def peel(field: Field, generator: Words, u: Symbols, v: Words, received: Words) -> tuple[Words, Words]:
    """Return the message m and the error e of each received word. Row i of `generator` is g_i, and of `v` is v_i."""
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


def _fitting_locators(tables: DuursmaTables, batch: Batch) -> Iterator[tuple[Mask, Integers, Symbols, Words]]:
    """Yield for each pattern whose locator fits its erased positions, the words that have it, u, and the v_i."""
    ring = tables.ring
    dual = tables.dual
    g_orders = tables.message_orders + tables.module.floor
    for erased, which in batch.patterns():
        # Definition 2: u vanishes at the erasures. The least such function leaves the most room for the v_i.
        locators = ring.vanishing(~erased)
        least = locators.eta_orders.argmin()
        function = locators.eta[least]
        if batch.trace is not None:
            batch.trace.append(_locator_steps(tables, function, _values(ring, function)))

        # Definition 7: v_i is the dual monomial for which u v_i has the order opposite to that of g_i.
        v_indices = -g_orders - locators.eta_orders[least] - dual.floor
        least_of_class = dual.orders[v_indices % dual.gamma]
        if (v_indices < least_of_class).any():  # there is no monomial of that order
            batch.explain_failure(_NO_FITTING_LOCATOR)
        else:
            yield erased, which, _values(ring, function), dual.monomial_values(v_indices)


def _accept_errors(field: Field, batch: Batch, erased: Mask, which: Integers, errors: Words) -> None:
    """Subtract them from those words in which they lie on the erasures alone."""
    has_other_errors = errors[:, ~erased].any(axis=1)
    batch.accept(which, field.subtract(batch.words[which], errors), ~has_other_errors)
    batch.explain_failure(_HAS_AN_ERROR)


def _values(ring: Module, function: Symbols) -> Symbols:
    """Return a function's value at each point, from its coefficients."""
    orders = np.flatnonzero(function)
    return multiply(ring.field, function[None, orders], ring.monomial_values(orders))[0]


@dataclass
class SquareMatrices:
    """It holds the matrices of Definition 4, whose first rows are the generator matrix and the check matrix."""

    field: Field
    h_bar: Words
    h_bar_inverse: Words
    pairings_inverse: Words  # of G-bar H-bar^T

    @classmethod
    def of(cls, field: Field, g_bar: Words, h_bar: Words) -> SquareMatrices:
        return cls(field, h_bar, invert(field, h_bar), invert(field, multiply(field, g_bar, h_bar.T)))


class Recursion(NamedTuple):
    """It holds what the syndrome form finds. All but `lambdas` have a row for each word."""

    word_syndromes: Symbols
    lambdas: Symbols  # [i, j]
    error_syndromes: Symbols
    messages: Words


def square_matrices(tables: DuursmaTables) -> SquareMatrices:
    return SquareMatrices.of(tables.module.field, _basis_of_all_words(tables.module), _basis_of_all_words(tables.dual))


def _basis_of_all_words(module: Module) -> Words:
    """Return the words of the n monomials that lead no function whose word is 0, in rising pole order."""
    ends = module.vanishing(np.zeros(len(module.xs), bool)).eta_orders
    by_class = [np.arange(least, end, module.gamma) for least, end in zip(module.orders, ends)]
    return module.monomial_values(np.sort(np.concatenate(by_class)))


def by_recursion(tables: DuursmaTables, matrices: SquareMatrices, batch: Batch) -> None:
    """Correct the words whose erasures have a locator that fits."""
    field = matrices.field
    for erased, which, u, v in _fitting_locators(tables, batch):
        received = batch.words[which]
        found = by_syndromes(matrices, u, v, received)
        if batch.trace is not None:
            of_word, lambdas, of_error, messages = found
            batch.trace += _syndrome_steps(tables, matrices.h_bar, of_word[0], lambdas, of_error[0], messages[0])
        errors = field.subtract(received, multiply(field, found.messages, tables.generator))
        _accept_errors(field, batch, erased, which, errors)


def by_syndromes(matrices: SquareMatrices, u: Symbols, v: Words, received: Words) -> Recursion:
    """Return what Lemma 8 finds, for words that share the error-locating vector u. The rows of `v` are the v_i."""
    field = matrices.field
    k, n = v.shape
    word_syndromes = multiply(field, received, matrices.h_bar.T)

    # Definition 7: row i holds the lambda_(i,j), which write v_i * u in terms of the rows of H-bar.
    lambdas = multiply(field, field.mul(v, u), matrices.h_bar_inverse)

    # The error shares its first n - k syndromes with the word. Lemma 8 gives each of the others from those before
    # it, since sum_j lambda_(i,j) s_j = (v_i * u) . e = 0.
    unknowns = n - 1 - np.arange(k)
    factors = field.negate(field.divide(lambdas, lambdas[np.arange(k), unknowns, None]))
    by_check = pad_columns(word_syndromes.T, copy=True)  # [j, word]
    for i in reversed(range(k)):
        by_check[unknowns[i]] = multiply(field, factors[i : i + 1, : unknowns[i]], by_check)[0]
    error_syndromes = by_check.T[: len(received)]

    # Proposition 5: m = (y H-bar^T - s) (G-bar H-bar^T)^-1, of which all but the first k symbols are 0.
    codeword_syndromes = field.subtract(word_syndromes, error_syndromes)
    messages = multiply(field, codeword_syndromes, matrices.pairings_inverse)[:, :k]
    return Recursion(word_syndromes, lambdas, error_syndromes, messages)


def _vector(field: Field, symbols: Iterable[int]) -> str:
    return ", ".join(element(field, symbol) for symbol in symbols)


def _locator_steps(tables: DuursmaTables, function: Symbols, u: Symbols) -> Steps:
    field = tables.ring.field
    orders = np.flatnonzero(function).tolist()
    formula = linear_combination(field, [(function[order], tables.name_in_ring(order)) for order in orders])
    text = f"u is the function of least pole order that is 0 at every erasure.\nu = {formula}"
    rows = [(position, element(field, value)) for position, value in enumerate(u)]
    return Steps("Locator", ["position", "u"], list(rows), text, is_across=True)


def _peeling_steps(tables: DuursmaTables, v: Words, received: Symbols, message: Symbols) -> Steps:
    field = tables.ring.field
    k = len(message)
    text = (
        "A codeword is the sum of m_i g_i, where g_i lists the values of a monomial. For each i there is a word v_i "
        "such that v_i times u, position by position, is a check that sees neither the erasures nor any earlier g. "
        f"So it reads m_i off y_i, and y_(i-1) = y_i - m_i g_i. The received word is y_{k}, and y_0 is its error."
    )
    steps = Steps("Peeling (Theorem 10)", ["i", "g_i", "v_i", "m_i", "y_(i-1)"], text=text)
    rest = received
    for i in reversed(range(k)):
        rest = field.subtract(rest, field.mul(message[i], tables.generator[i]))
        vectors = [_vector(field, vector) if len(rest) <= LONGEST_BY_HAND else "..." for vector in (v[i], rest)]
        steps.rows.append([i + 1, _monomial(tables, i), vectors[0], element(field, message[i]), vectors[1]])
    return steps


def _monomial(tables: DuursmaTables, i: int) -> str:
    return tables.name_of(int(tables.message_orders[i]) + tables.module.floor)


def _syndrome_steps(
    tables: DuursmaTables, h_bar: Words, of_word: Symbols, lambdas: Symbols, of_error: Symbols, message: Symbols
) -> list[Steps]:
    """Return the tables of the syndrome form. Row i of `lambdas` writes v_(i+1) * u in terms of the h_j."""
    field = tables.ring.field
    n = len(of_word)
    k = len(message)
    text = (
        f"The words h_1 to h_{n} are a basis of all words, and the first {n - k} are the parity checks. "
        "Syndrome j of a word y is its dot product with h_j."
    )
    syndromes = Steps("Syndromes", ["j", "y . h_j"], text=text, is_across=True)
    syndromes.rows = [(j, element(field, value)) for j, value in enumerate(of_word, start=1)]
    if n <= LONGEST_BY_HAND:
        rows: list[Sequence[object]] = [(*row, _vector(field, h)) for row, h in zip(syndromes.rows, h_bar)]
        syndromes = Steps("Syndromes", ["j", "y . h_j", "h_j"], rows, text)

    text = (
        f"The error has the same first {n - k} syndromes s_j as the word. Any multiple of u is 0 wherever the error "
        "is not, and such multiples give each further s_j from those before it."
    )
    recursion = Steps("Recursion (Lemma 8)", ["j", "s_j", "value"], text=text)
    for j, row in enumerate(lambdas[::-1], start=n - k):
        factors = field.negate(field.divide(row[:j], row[j]))
        formula = linear_combination(field, ((factor, f"s_{i}") for i, factor in enumerate(factors, start=1)))
        recursion.rows.append([j + 1, formula, element(field, of_error[j])])

    text = (
        "The syndromes of the word less those of the error are the codeword's. A fixed matrix turns them into the "
        "message: the codeword is the sum of m_i g_i, where g_i lists the values of a monomial."
    )
    result = Steps("Message (Proposition 5)", ["i", "g_i", "m_i"], text=text, is_across=True)
    result.rows = [(i + 1, _monomial(tables, i), element(field, symbol)) for i, symbol in enumerate(message)]
    return [syndromes, recursion, result]


def _equation_steps(
    field: Field, unknowns: Integers, checks: Integers, coefficients: Symbols, syndromes: Symbols
) -> Steps:
    """Return the system as a table. `unknowns` and `checks` are positions, and `coefficients` is [unknown, check]."""
    text = (
        "The erased message symbol at position j must change by an unknown d_j. Each parity symbol that is not erased "
        "gives one equation. Its syndrome is that symbol less the one that the received message symbols encode to. "
        f"That makes {counted(len(checks), 'equation')} in {counted(len(unknowns), 'unknown')}."
    )
    steps = Steps("Linear system (Proposition 3)", ["parity position", "this sum", "equals the syndrome"], text=text)
    for position, column, syndrome in zip(checks, coefficients.T, syndromes):
        terms = [(factor, f"d_{unknown}") for factor, unknown in zip(column, unknowns)]
        steps.rows.append([position, linear_combination(field, reversed(terms)), element(field, syndrome)])
    return steps


def _solution_steps(field: Field, unknowns: Integers, changes: Symbols) -> Steps:
    text = "The message symbols are now all known, and encoding them fills in any erased parity symbols."
    rows = [(position, element(field, change)) for position, change in zip(unknowns, changes)]
    return Steps("Solution", ["position j", "d_j"], list(rows), text, is_across=True)
