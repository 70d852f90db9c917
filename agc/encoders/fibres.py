"""Programs that follow a curve's fibres: the points that share a value of x."""

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import complement, invert, multiply, row_reduce
from agc.algebra.programs import Builder, Program
from agc.geometry.modules import Module
from agc.support.lazy import Array

_BLOCK = 64  # information symbols a stage, in forward substitution
_ELIMINATION_BUDGET = 3e10  # multiplications at the speed of a byte field


def fibres(values: Array) -> tuple[Array, list[Array]]:
    """The distinct values in order of appearance, and the positions of each."""
    positions: dict[int, list[int]] = {}
    for position, value in enumerate(values.tolist()):
        positions.setdefault(value, []).append(position)
    return np.array(list(positions), values.dtype), [np.array(fibre) for fibre in positions.values()]


def extrapolation(field: Field, nodes: Array, count: int) -> Array:
    """Lagrange: the matrix from a polynomial's values at the first `count` nodes to those at the rest."""
    known = nodes[:count]
    # The logarithm of prod_j (node - known_j), without the factor 0, whose logarithm is stored as 0.
    products = np.array([field.log[field.subtract(node, known)].sum() for node in nodes])
    matrix = field.zeros(len(nodes) - count, count)
    for row, node, product in zip(matrix, nodes[count:], products[count:]):
        row[:] = field.primitive_power(product - products[:count] - field.log[field.subtract(node, known)])
    return matrix


def add_points(
    builder: Builder, module: Module, components: Array, kinds: Array, points: list[Array], slots: Array
) -> None:
    """word[P] += sum_l value_l(P) component_l(x(P)), from the slots components[l, fibre]."""
    for fibre, positions in enumerate(points):
        builder.add(slots[positions], module.values[np.ix_(kinds, positions)].T, components[:, fibre])


def systematic_program(module: Module, limit: int) -> tuple[Array, Program]:
    """The first information set of the code of orders up to `limit`, and the map from it to the parity.

    Whole fibres at the start of the word fix each component, a polynomial in x, at those x. Extending
    the components gives a codeword that is right so far. The rest of the message is met by adding the
    Newton functions of the later points, which vanish on those fibres.
    """
    field, gamma, newton = module.field, module.gamma, module.newton
    n = len(module.xs)
    information = np.flatnonzero(newton.orders <= limit)
    xs, points = fibres(module.xs)
    head = 0
    while gamma > 1 and (head + 1) * gamma <= len(information) and points[head][-1] == (head + 1) * gamma - 1:
        if len(points[head]) != gamma or information[(head + 1) * gamma - 1] != points[head][-1]:
            break
        head += 1
    builder = Builder(field)
    message, word = builder.slots(len(information)), np.full(n, -1)
    word[head * gamma :] = builder.slots(n - head * gamma)
    if head:
        components = builder.slots(gamma * len(xs)).reshape(gamma, -1)
        for fibre, positions in enumerate(points[:head]):
            builder.add(components[:, fibre], invert(field, module.values[:, positions].T), message[positions])
        extension = extrapolation(field, xs, head)
        for component in components:
            builder.add(component[head:], extension, component[:head])
        add_points(builder, module, components[:, head:], np.arange(gamma), points[head:], word)

    later, redundancy = information[head * gamma :], complement(information, n)
    echelon = newton.rows[np.ix_(later, np.concatenate([later, redundancy]))]
    shortfall = message[head * gamma :]
    minus_one = field.negate(field.array([[1]]))
    for slot, position in zip(shortfall if head else (), later):
        builder.add(slot[None], minus_one, word[position, None])
    if field.spec.slowdown * len(later) ** 2 * echelon.shape[1] / 2 <= _ELIMINATION_BUDGET:
        builder.add(word[redundancy], row_reduce(field, echelon)[0][:, len(later) :].T, shortfall)
    else:  # k n - k^2 / 2 multiplications a word instead of k (n - k), and nothing cubic to build
        for start in range(0, len(later), _BLOCK):
            stop = min(start + _BLOCK, len(later))
            step = multiply(field, invert(field, echelon[start:stop, start:stop]), echelon[start:stop, stop:])
            builder.add(shortfall[stop:], field.negate(step[:, : len(later) - stop].T), shortfall[start:stop])
            builder.add(word[redundancy], step[:, len(later) - stop :].T, shortfall[start:stop])
    return information, builder.program(message, word[redundancy])


def syndrome_program(field: Field, functions: Array, ys: Array, kinds: Array, degrees: Array) -> Program:
    """Syndrome i = sum_P word[P] functions[kinds[i], P] ys[P]^degrees[i], summed within each fibre of y first."""
    distinct, points = fibres(ys)
    builder = Builder(field)
    word, syndromes = builder.slots(len(ys)), builder.slots(len(kinds))
    used = np.unique(kinds)
    sums = builder.slots(len(used) * len(distinct)).reshape(len(used), -1)
    for fibre, positions in enumerate(points):
        builder.add(sums[:, fibre], functions[np.ix_(used, positions)], word[positions])
    powers = field.vandermonde(distinct, degrees.max() + 1)
    for kind, by_fibre in zip(used, sums):
        builder.add(syndromes[kinds == kind], powers[degrees[kinds == kind]], by_fibre)
    return builder.program(word, syndromes)
