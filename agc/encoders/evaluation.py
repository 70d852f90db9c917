"""These encoders follow the fibres of a curve, which are the sets of points that share a value of x.

A function is sum_l p_l(x) b_l, over the basis b_l of its module. The polynomials p_l are its components. They are
constant on a fibre, so a map between a word and its components is a small matrix for each fibre, and a map along a
component is a small matrix for each l. Together these cost far less than one dense matrix.

`Evaluation` and `Fast` take the message as such a function. Each polynomial is evaluated once a fibre, and then each
point sums the components. The two differ in the first stage only. `systematic_program` and `syndrome_program` use the
fibres in the same way. All of them add stages to a `Builder` (see algebra/programs.py), so `message`, `word` and
`components` hold the numbers of slots, not symbols.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import complement, invert, multiply, row_reduce
from agc.algebra.programs import Builder, Program
from agc.geometry.modules import Module
from agc.support.arrays import Integers, Symbols, Words

# The most multiplications, at the speed of a byte field, spent once on elimination to make every word cheaper.
_ELIMINATION_BUDGET = 3e10
# Information symbols a stage, in forward substitution: few enough that inverting each block costs little.
_BLOCK = 64
_NO_SLOT = -1


class Evaluation:
    """The message holds the coefficients of the monomials of `message_orders`, which rise."""

    def __init__(self, module: Module, message_orders: Integers) -> None:
        self._module = module
        self._message_orders = message_orders
        self._fibres = _fibres_of(module.xs)
        gamma = module.gamma
        fibre_count = len(self._fibres.values)

        # There is a component for each class that the message uses. They are ordered by the class of their true pole
        # orders, not of their indices. The fast encoder's messages follow that order, so stored data depends on it.
        true_classes = np.unique((message_orders + module.floor) % gamma)
        classes = (true_classes - module.floor) % gamma
        # For each component, where its polynomial's coefficients are among the `message_orders`.
        self._terms = [np.flatnonzero(message_orders % gamma == residue) for residue in classes]
        self._powers_of_x = module.field.vandermonde(self._fibres.values, max(map(len, self._terms)))  # [e, fibre]

        builder = Builder(module.field)
        components = builder.slots(len(classes) * fibre_count).reshape(len(classes), fibre_count)
        message = self._add_polynomial_values(builder, components)
        word = builder.slots(len(module.xs))
        _add_values_at_points(builder, module.values[classes], components, self._fibres.positions, word)
        self._program = builder.program(message, word)

    def _add_polynomial_values(self, builder: Builder, components: Integers) -> Integers:
        """Add the stages that fill the slots components[l, fibre], and return the slots of the message."""
        message = builder.slots(len(self._message_orders))
        for component, terms in zip(components, self._terms):
            builder.add(component, self._powers_of_x[: len(terms)].T, message[terms])
        return message

    def encode(self, messages: Words) -> Words:
        return self._program.rows(self._module.field, messages)

    def messages(self, words: Words) -> Words:
        """Return the message of each codeword, by interpolation."""
        newton = self._module.newton
        functions = newton.reduce(newton.interpolate(words))
        return functions.take(self._message_orders, axis=1)


class Fast(Evaluation):
    """It follows Matsumoto, Oishi and Sakaniwa, "Fast Encoding of Algebraic Geometry Codes", equation 2.

    The message holds, component by component, each polynomial's values on the first fibres, as many as it has
    coefficients. Those values then cost nothing.
    """

    def _add_polynomial_values(self, builder: Builder, components: Integers) -> Integers:
        message = []
        for component, terms in zip(components, self._terms):
            count = len(terms)
            given = component[:count]
            builder.add(component[count:], _extrapolation(self._module.field, self._fibres.values, count), given)
            message.append(given)
        return np.concatenate(message)

    def messages(self, words: Words) -> Words:
        field = self._module.field
        coefficients = super().messages(words)
        values = [multiply(field, coefficients[:, terms], self._powers_of_x[:, : len(terms)]) for terms in self._terms]
        return np.concatenate(values, axis=1)


def systematic_program(module: Module, limit: int) -> tuple[Integers, Program]:
    """Return the first information set of the code of orders up to `limit`, and the map from a message to its parity.

    The head is the run of whole fibres at the start of the word that carry only information. The codeword is the sum
    of two: one that is right on the head, and one that is 0 there and makes up the rest of the message.
    """
    n = len(module.xs)
    # A position is free of those before it exactly if the code holds its Newton function.
    information = np.flatnonzero(module.newton.orders <= limit)
    redundancy = complement(information, n)
    fibres = _fibres_of(module.xs)
    head_fibres = _count_head_fibres(fibres, information, module.gamma)
    head_size = head_fibres * module.gamma
    later = information[head_size:]

    builder = Builder(module.field)
    message = builder.slots(len(information))
    word = np.full(n, _NO_SLOT)  # the head is never worked out, since it is the start of the message
    word[head_size:] = builder.slots(n - head_size)
    shortfall = message[head_size:]

    # 1. The first codeword, and what it leaves to be made up at the later information positions.
    if head_fibres:
        _add_extension_of_head(builder, module, fibres, message[:head_size], word)
        _add_subtraction(builder, module.field, shortfall, word[later])

    # 2. The second is a combination of the Newton functions of those positions, which vanish on the head.
    echelon = module.newton.rows[np.ix_(later, np.concatenate([later, redundancy]))]
    parity = word[redundancy]
    elimination_cost = module.field.spec.slowdown * len(later) ** 2 * echelon.shape[1] / 2
    if elimination_cost <= _ELIMINATION_BUDGET:
        _add_parity_by_elimination(builder, module.field, echelon, shortfall, parity)
    else:
        _add_parity_by_substitution(builder, module.field, echelon, shortfall, parity)
    return information, builder.program(message, parity)


def syndrome_program(
    field: Field, functions: Symbols, ys: Symbols | Integers, factors: Integers, degrees: Integers
) -> Program:
    """Return the map from a word to its syndromes S_i = sum_P word[P] functions[factors[i], P] ys[P]^degrees[i].

    The power of y is constant on a fibre of y, so the rest is summed within each such fibre first.
    """
    fibres = _fibres_of(field.array(ys))
    used = np.unique(factors)
    builder = Builder(field)
    word = builder.slots(len(ys))
    syndromes = builder.slots(len(factors))
    sums = builder.slots(len(used) * len(fibres.values)).reshape(len(used), -1)  # [factor, fibre]
    for fibre, positions in enumerate(fibres.positions):
        builder.add(sums[:, fibre], functions[np.ix_(used, positions)], word[positions])
    powers_of_y = field.vandermonde(fibres.values, degrees.max() + 1)
    for factor, sums_of_factor in zip(used, sums):
        has_factor = factors == factor
        builder.add(syndromes[has_factor], powers_of_y[degrees[has_factor]], sums_of_factor)
    return builder.program(word, syndromes)


class _Fibres(NamedTuple):
    """It groups points by the value that a function takes, in order of first appearance."""

    values: Symbols  # [fibre]
    positions: list[Integers]  # [fibre] = its points, rising


def _fibres_of(values: Symbols) -> _Fibres:
    """Return the fibres of the function that has these values at the points."""
    positions: dict[int, list[int]] = {}
    for position, value in enumerate(values.tolist()):
        positions.setdefault(value, []).append(position)
    return _Fibres(np.array(list(positions), values.dtype), [np.array(fibre) for fibre in positions.values()])


def _extrapolation(field: Field, nodes: Symbols, count: int) -> Symbols:
    """Return the matrix from the values of a polynomial of degree below `count` at the first nodes to the others.

    By Lagrange, the entry for a node t and a known node u is w(t) / (w(u) (t - u)). Here w(t) is the product of
    t - v over the known nodes v other than t.
    """
    known = nodes[:count]
    # The logarithm of 0 is stored as 0, so the sum leaves out the factor t - t.
    log_w = np.array([field.log[field.subtract(node, known)].sum() for node in nodes])
    matrix = field.zeros(len(nodes) - count, count)
    for row, node, log_w_of_node in zip(matrix, nodes[count:], log_w[count:]):
        row[:] = field.primitive_power(log_w_of_node - log_w[:count] - field.log[field.subtract(node, known)])
    return matrix


def _add_values_at_points(
    builder: Builder, basis_values: Symbols, components: Integers, fibres: list[Integers], word: Integers
) -> None:
    """Add sum_l basis_values[l, P] components[l, fibre] to word[P], for each point P of each of the fibres."""
    for fibre, positions in enumerate(fibres):
        builder.add(word[positions], basis_values[:, positions].T, components[:, fibre])


def _count_head_fibres(fibres: _Fibres, information: Integers, gamma: int) -> int:
    """Return how many fibres from the start on have gamma points, side by side and all in the information set."""
    if gamma == 1:  # every fibre is a single point, so following them saves nothing
        return 0
    for count, positions in enumerate(fibres.positions):
        last = (count + 1) * gamma - 1
        is_whole = len(positions) == gamma and positions[-1] == last
        is_information = last < len(information) and information[last] == last
        if not (is_whole and is_information):
            return count
    return len(fibres.positions)


def _add_extension_of_head(builder: Builder, module: Module, fibres: _Fibres, head: Integers, word: Integers) -> None:
    """Add to the word, past the head, the function with components of least degree that takes the values `head`."""
    field = module.field
    gamma = module.gamma
    known = len(head) // gamma  # fibres
    components = builder.slots(gamma * len(fibres.values)).reshape(gamma, -1)
    # The gamma values on a whole fibre give the gamma components there.
    for fibre, positions in enumerate(fibres.positions[:known]):
        builder.add(components[:, fibre], invert(field, module.values[:, positions].T), head[positions])
    # Each component extends to the other fibres as a polynomial.
    extension = _extrapolation(field, fibres.values, known)
    for component in components:
        builder.add(component[known:], extension, component[:known])
    _add_values_at_points(builder, module.values, components[:, known:], fibres.positions[known:], word)


def _add_subtraction(builder: Builder, field: Field, targets: Integers, sources: Integers) -> None:
    """Subtract the sources from the targets, as one stage a slot, since a matrix for all would be nearly all zeros."""
    minus_one = field.negate(field.array([[1]]))
    for i in range(len(targets)):
        builder.add(targets[i : i + 1], minus_one, sources[i : i + 1])


def _add_parity_by_elimination(
    builder: Builder, field: Field, echelon: Symbols, message: Integers, parity: Integers
) -> None:
    """Add message U^-1 V to the parity, for echelon = [U | V] with U square and upper triangular."""
    reduced, _ = row_reduce(field, echelon)
    builder.add(parity, reduced[:, len(message) :].T, message)


def _add_parity_by_substitution(
    builder: Builder, field: Field, echelon: Symbols, message: Integers, parity: Integers
) -> None:
    """Add the same parity by forward substitution, which uses up the slots of the message.

    Nothing cubic is needed to build it, but a word takes k n - k^2 / 2 multiplications instead of k (n - k).
    """
    k = len(message)
    for start in range(0, k, _BLOCK):
        stop = min(start + _BLOCK, k)
        rows = echelon[start:stop]
        # The combinations of these rows that are unit vectors on the block, at the columns past it.
        beyond = multiply(field, invert(field, rows[:, start:stop]), rows[:, stop:])
        on_message = beyond[:, : k - stop]
        on_parity = beyond[:, k - stop :]
        builder.add(message[stop:], field.negate(on_message.T), message[start:stop])
        builder.add(parity, on_parity.T, message[start:stop])
