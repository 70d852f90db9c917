"""Matrix products and row reduction.

The product keeps four vectors of the result in registers and streams the right-hand rows past them.
Rows are picked by index, so a stage of a program (programs.py) gathers and scatters for nothing.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import HAS_SHUFFLE, add_padded, inverse, is_binary, negate, scale, unsigned
from agc.kernels.buffers import LANES, Item, aligned, padded, writable
from agc.kernels.jit import as_kernel, helper, kernel
from agc.kernels.lanes import add_product, load, store
from agc.kernels.memory import BLOCK, transpose_block
from agc.support.arrays import FieldTable, Integers, Symbols


@helper
def add_matrix_product(
    field: FieldTable, left: Symbols, source: Symbols, sources: Integers, target: Symbols, targets: Integers, width: int
) -> None:
    """target[targets] += left @ source[sources] on `width` columns, with `left` flattened by rows.

    The rows of `source` and `target` are padded to whole vectors.
    """
    rows, inner = len(targets), len(sources)
    done = 0
    if HAS_SHUFFLE and is_binary(field):
        done = rows & -4
        for row in range(0, done, 4):
            out0, out1 = target[targets[row]], target[targets[row + 1]]
            out2, out3 = target[targets[row + 2]], target[targets[row + 3]]
            for at in range(0, width, LANES):
                sum0, sum1, sum2, sum3 = load(out0, at), load(out1, at), load(out2, at), load(out3, at)
                for j in range(inner):
                    lanes = load(source[unsigned(sources[j])], at)
                    entry = row * inner + j
                    sum0 = add_product(field, sum0, left[unsigned(entry)], lanes)
                    sum1 = add_product(field, sum1, left[unsigned(entry + inner)], lanes)
                    sum2 = add_product(field, sum2, left[unsigned(entry + 2 * inner)], lanes)
                    sum3 = add_product(field, sum3, left[unsigned(entry + 3 * inner)], lanes)
                store(out0, at, sum0)
                store(out1, at, sum1)
                store(out2, at, sum2)
                store(out3, at, sum3)
    for row in range(done, rows):
        for j in range(inner):
            if left[row * inner + j]:
                add_padded(field, target[targets[row]], 0, left[row * inner + j], source[sources[j]], 0, width)


add_rows = as_kernel(add_matrix_product)


def pad_columns(matrix: Symbols, copy: bool = False) -> Symbols:
    """With zeros up to whole vectors."""
    if matrix.shape[1] % LANES == 0 and not copy:
        return writable(matrix)
    wider = aligned((len(matrix), padded(matrix.shape[1])), matrix.dtype)
    wider[:, : matrix.shape[1]] = matrix
    return wider


def multiply(field: Field, left: Symbols, right: Symbols) -> Symbols:
    """left @ right[:left.shape[1]]. Pad a `right` that is used often with `pad_columns` beforehand."""
    rows, inner = left.shape
    width = right.shape[1]
    if inner > len(right):
        raise ValueError(f"cannot multiply shapes {left.shape} and {right.shape}")
    product = field.zeros(rows, padded(width))
    flat = writable(left).reshape(-1)
    add_rows(field.table, flat, pad_columns(right), np.arange(inner), product, np.arange(rows), width)
    return product[:, :width]


@kernel
def _row_reduce(field: FieldTable, matrix: Symbols, columns: int, pivots: Integers) -> int:
    rows, width = matrix.shape
    rank = 0
    for column in range(columns):
        found = rank
        while found < rows and matrix[found, column] == 0:
            found += 1
        if found == rows:
            continue
        start = column & -LANES
        pivot = matrix[rank]
        if found != rank:
            add_padded(field, pivot, start, 1, matrix[found], start, width - start)
        scale(field, pivot, start, inverse(field, pivot[column]), width - start)
        for row in range(rows):
            if row != rank and matrix[row, column]:
                add_padded(field, matrix[row], start, negate(field, matrix[row, column]), pivot, start, width - start)
        pivots[rank] = column
        rank += 1
    return rank


def row_reduce(field: Field, matrix: Symbols, columns: int | None = None) -> tuple[Symbols, Integers]:
    """The reduced row echelon form and its pivot columns, which lie among the first `columns`."""
    reduced = pad_columns(matrix, copy=True)
    pivots = np.zeros(len(matrix), np.int64)
    rank = _row_reduce(field.table, reduced, matrix.shape[1] if columns is None else columns, pivots)
    return reduced[:, : matrix.shape[1]], pivots[:rank]


def identity(field: Field, size: int) -> Symbols:
    return np.eye(size, dtype=field.dtype)


def invert(field: Field, matrix: Symbols) -> Symbols:
    size = len(matrix)
    reduced, pivots = row_reduce(field, np.hstack([matrix, identity(field, size)]), size)
    if len(pivots) < size:
        raise ValueError("the matrix is singular")
    return reduced[:, size:]


def complement(positions: Integers, count: int) -> Integers:
    """The indices below `count` that are not among `positions`."""
    absent = np.ones(count, bool)
    absent[positions] = False
    return np.flatnonzero(absent)


def null_space(field: Field, matrix: Symbols) -> Symbols:
    """Rows that span the vectors v with matrix @ v = 0."""
    reduced, pivots = row_reduce(field, matrix)
    free = complement(pivots, matrix.shape[1])
    basis = field.zeros(len(free), matrix.shape[1])
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = field.negate(reduced[: len(pivots), free].T)
    return basis


@kernel
def _translate(table: Symbols, source: Symbols, target: Symbols) -> None:
    for i in range(len(source)):
        target[i] = table[source[i]]


def translate(table: Symbols, symbols: Symbols) -> Symbols:
    """table[symbols], without numpy's widening of every index."""
    result = np.empty(symbols.shape, table.dtype)
    _translate(table, writable(symbols).reshape(-1), result.reshape(-1))
    return result


@kernel
def _transpose(source: NDArray[Item], target: NDArray[Item]) -> None:
    """The last squares overlap the ones before them. Those of one band fill whole cache lines of the target."""
    rows, columns = source.shape
    for band in range(0, rows, 4 * BLOCK):
        for column in range(0, columns, BLOCK):
            for row in range(band, min(band + 4 * BLOCK, rows), BLOCK):
                transpose_block(source, target, min(row, rows - BLOCK), min(column, columns - BLOCK))


def transpose(matrix: NDArray[Item]) -> NDArray[Item]:
    """A new, contiguous array."""
    if min(matrix.shape) < BLOCK:
        return matrix.T.copy()
    result = np.empty(matrix.shape[::-1], matrix.dtype)
    _transpose(writable(matrix), result)
    return result
