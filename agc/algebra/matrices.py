"""Matrices over a field: products, row reduction, and transposing.

A matrix is an array [row, column] of the field's dtype. The kernels work along rows, a vector at a time, so they take
rows that are padded to whole vectors. The functions for Python pad what they are given, and may return a view of a
padded array, which is not contiguous.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from agc.algebra.checking import TRIAL_WIDTH, Draw, Run, in_trial_fields, is_numpy_only, numpy_product, random_symbols
from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import HAS_SHUFFLE, add_padded, inverse, is_binary, negate, scale, unsigned, whole_vectors
from agc.kernels.buffers import LANES, Item, aligned, padded, writable
from agc.kernels.byte_maps import STRIP, prefetch_strip
from agc.kernels.field_table import BYTE_TABLE
from agc.kernels.jit import as_kernel, checked_kernel, helper
from agc.kernels.lanes import HAS_AFFINE, WIDE, add_product, add_wide_product, load, load_wide, store
from agc.kernels.memory import BLOCK, transpose_block
from agc.support.arrays import FieldTable, Integers, Symbols

# The rows of the source that are transposed together. As columns of the target, 64 bytes fill a cache line.
_BAND = 4 * BLOCK


def identity(field: Field, size: int) -> Symbols:
    return np.eye(size, dtype=field.dtype)


def pad_columns(matrix: Symbols, copy: bool = False) -> Symbols:
    """Return the matrix with zero columns up to whole vectors. If it needs none, only `copy` ensures a new array."""
    rows, columns = matrix.shape
    if columns % LANES == 0 and not copy:
        return writable(matrix)
    wider = aligned((rows, padded(columns)), matrix.dtype)
    wider[:, :columns] = matrix
    return wider


def multiply(field: Field, left: Symbols, right: Symbols) -> Symbols:
    """Return left @ right[: left.shape[1]]. Raises ValueError if `right` has too few rows.

    A `right` that is used often is best padded beforehand with `pad_columns`, which spares a copy in each call.
    """
    rows, inner = left.shape
    width = right.shape[1]
    if inner > len(right):
        raise ValueError(f"cannot multiply shapes {left.shape} and {right.shape}")
    if is_numpy_only():
        return numpy_product(field, left, right[:inner])
    product = field.zeros(rows, padded(width))
    entries = writable(left).reshape(-1)
    add_rows(field.table, entries, pad_columns(right), np.arange(inner), product, np.arange(rows), width)
    return product[:, :width]


@helper
def add_matrix_product(
    table: FieldTable, left: Symbols, source: Symbols, sources: Integers, target: Symbols, targets: Integers, width: int
) -> None:
    """Add left @ source[sources] to target[targets], on the first `width` columns.

    `left` is flattened by rows. The rows of `source` and `target` are padded to whole vectors. They are picked by
    index, so a stage of a program (see programs.py) gathers and scatters them at no cost.
    """
    add_matrix_product_at(table, left, source, sources, 0, target, targets, 0, width)


@helper
def add_matrix_product_at(
    table: FieldTable,
    left: Symbols,
    source: Symbols,
    sources: Integers,
    start: int,
    target: Symbols,
    targets: Integers,
    offset: int,
    width: int,
) -> None:
    """Do `add_matrix_product`, on the source's columns from `start` on, and the target's from `offset` on."""
    rows = len(targets)
    inner = len(sources)
    done = 0

    # 1. With GFNI, as many of the columns as fill its wide vectors.
    first = 0
    if HAS_AFFINE and table.ndim == BYTE_TABLE:
        first = whole_vectors(width) & -WIDE
        _add_wide_product(table, left, source, sources, start, target, targets, offset, first)
    if first >= width:
        return

    # 2. With shuffles, four rows at a time. A vector of each stays in a register while the source rows stream past,
    # so a source vector is loaded and split into nibbles once for four products.
    if HAS_SHUFFLE and is_binary(table):
        done = rows - rows % 4
        for row in range(0, done, 4):
            out0 = target[targets[row]]
            out1 = target[targets[row + 1]]
            out2 = target[targets[row + 2]]
            out3 = target[targets[row + 3]]
            for at in range(first, width, LANES):
                sum0 = load(out0, offset + at)
                sum1 = load(out1, offset + at)
                sum2 = load(out2, offset + at)
                sum3 = load(out3, offset + at)
                for j in range(inner):
                    lanes = load(source[unsigned(sources[j])], start + at)
                    entry = row * inner + j
                    sum0 = add_product(table, sum0, left[unsigned(entry)], lanes)
                    sum1 = add_product(table, sum1, left[unsigned(entry + inner)], lanes)
                    sum2 = add_product(table, sum2, left[unsigned(entry + 2 * inner)], lanes)
                    sum3 = add_product(table, sum3, left[unsigned(entry + 3 * inner)], lanes)
                store(out0, offset + at, sum0)
                store(out1, offset + at, sum1)
                store(out2, offset + at, sum2)
                store(out3, offset + at, sum3)

    # 3. The rows that are left, one at a time.
    for row in range(done, rows):
        for j in range(inner):
            scalar = left[row * inner + j]
            if scalar:
                out = target[targets[row]]
                add_padded(table, out, offset + first, scalar, source[sources[j]], start + first, width - first)


@helper
def _add_wide_product(
    table: FieldTable,
    left: Symbols,
    source: Symbols,
    sources: Integers,
    start: int,
    target: Symbols,
    targets: Integers,
    offset: int,
    width: int,
) -> None:
    """Work on four rows at a time, like the shuffles. If fewer are left, the last is worked out several times over.

    Where `start` or `offset` is not 0, the caller is going along long rows, so their next columns are fetched ahead.
    """
    inner = len(sources)
    last = len(targets) - 1
    share = (inner + last) // max(len(targets), 1) if start else 0  # of the sources, fetched for each target
    for row0 in range(0, len(targets), 4):
        row1 = min(row0 + 1, last)
        row2 = min(row0 + 2, last)
        row3 = min(row0 + 3, last)
        out0 = target[targets[row0]]
        out1 = target[targets[row1]]
        out2 = target[targets[row2]]
        out3 = target[targets[row3]]
        for at in range(0, width, WIDE):
            sum0 = load_wide(out0, offset + at)
            sum1 = load_wide(out1, offset + at)
            sum2 = load_wide(out2, offset + at)
            sum3 = load_wide(out3, offset + at)
            if offset:
                for out in (out0, out1, out2, out3):
                    prefetch_strip(out, offset + width + at)
                    prefetch_strip(out, offset + width + at + STRIP)
            if start:
                for j in range(min(row0 * share, inner), min((row0 + 4) * share, inner)):
                    prefetch_strip(source[unsigned(sources[j])], start + width + at)
                    prefetch_strip(source[unsigned(sources[j])], start + width + at + STRIP)
            for j in range(inner):
                lanes = load_wide(source[unsigned(sources[j])], start + at)
                sum0 = add_wide_product(table, sum0, left[unsigned(row0 * inner + j)], lanes)
                sum1 = add_wide_product(table, sum1, left[unsigned(row1 * inner + j)], lanes)
                sum2 = add_wide_product(table, sum2, left[unsigned(row2 * inner + j)], lanes)
                sum3 = add_wide_product(table, sum3, left[unsigned(row3 * inner + j)], lanes)
            store(out0, offset + at, sum0)
            store(out1, offset + at, sum1)
            store(out2, offset + at, sum2)
            store(out3, offset + at, sum3)


@in_trial_fields
def _multiplies_rightly(run: Run, field: Field, draw: Draw) -> bool:
    """Try seven rows, which are a group of four and some that are left."""
    left, source, target = draw(7, 37), draw(37, padded(TRIAL_WIDTH)), draw(7, padded(TRIAL_WIDTH))
    sources, targets = np.roll(np.arange(37), 5), np.roll(np.arange(7), 2)
    expected = field.add(target[targets], numpy_product(field, left, source[sources]))
    run(field.table, left.reshape(-1), source, sources, target, targets, TRIAL_WIDTH)
    return np.array_equal(target[targets, :TRIAL_WIDTH], expected[:, :TRIAL_WIDTH])


# `add_matrix_product`, for Python to call.
add_rows = as_kernel(add_matrix_product, _multiplies_rightly)


def row_reduce(field: Field, matrix: Symbols, columns: int | None = None) -> tuple[Symbols, Integers]:
    """Return the reduced row echelon form, as a new matrix of the same shape, and its pivot columns in rising order.

    With `columns`, pivots are sought among that many columns only. The others just undergo the same row operations.
    """
    rows, width = matrix.shape
    reduced = pad_columns(matrix, copy=True)
    pivots = np.zeros(rows, np.int64)
    rank = _eliminate(field.table, reduced, width if columns is None else columns, pivots)
    return reduced[:, :width], pivots[:rank]


@in_trial_fields
def _eliminates_rightly(run: Run, field: Field, draw: Draw) -> bool:
    """Mix the rows of a reduced matrix, whose pivots lie in several vectors, and see whether it comes back."""
    pivots = np.arange(9) * 11
    reduced = draw(9, 4 * LANES) * (np.arange(4 * LANES) > pivots[:, None])
    reduced[:, pivots] = identity(field, 9)
    mixing = np.triu(draw(9, 9), 1) + np.diag(np.maximum(draw(9), 1))
    matrix = numpy_product(field, mixing[::-1], reduced)
    found = np.zeros_like(pivots)
    rank = run(field.table, matrix, 4 * LANES, found)
    return rank == 9 and np.array_equal(found, pivots) and np.array_equal(matrix, reduced)


@checked_kernel(_eliminates_rightly)
def _eliminate(table: FieldTable, matrix: Symbols, columns: int, pivots: Integers) -> int:
    """Do Gauss-Jordan elimination in place, on padded rows. Write the pivot columns, and return their number."""
    rows, width = matrix.shape
    rank = 0
    for column in range(columns):
        # 1. Among the rows that have no pivot yet, find one that is not 0 in this column.
        found = rank
        while found < rows and matrix[found, column] == 0:
            found += 1
        if found == rows:
            continue

        # Those rows are 0 before this column, so the work starts with the vector that holds it.
        start = column & -LANES
        count = width - start

        # 2. Make the pivot 1. If the pivot row has 0 there, adding the row that was found serves as well as a swap.
        pivot_row = matrix[rank]
        if found != rank:
            add_padded(table, pivot_row, start, 1, matrix[found], start, count)
        scale(table, pivot_row, start, inverse(table, pivot_row[column]), count)

        # 3. Clear the column in all other rows.
        for row in range(rows):
            if row != rank and matrix[row, column]:
                add_padded(table, matrix[row], start, negate(table, matrix[row, column]), pivot_row, start, count)

        pivots[rank] = column
        rank += 1
    return rank


def invert(field: Field, matrix: Symbols) -> Symbols:
    """Return the inverse of a square matrix. Raises ValueError if it has none."""
    size = len(matrix)
    reduced, pivots = row_reduce(field, np.hstack([matrix, identity(field, size)]), size)
    if len(pivots) < size:
        raise ValueError("the matrix is singular")
    return reduced[:, size:]


def null_space(field: Field, matrix: Symbols) -> Symbols:
    """Return a basis, as rows, of the vectors v with matrix @ v = 0.

    There is one for each column without a pivot. It is 1 there, and 0 in the other such columns.
    """
    width = matrix.shape[1]
    reduced, pivots = row_reduce(field, matrix)
    free = complement(pivots, width)
    basis = field.zeros(len(free), width)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = field.negate(reduced[: len(pivots), free].T)
    return basis


def complement(positions: Integers, count: int) -> Integers:
    """Return the indices below `count` that are not among `positions`, in rising order."""
    is_absent = np.ones(count, bool)
    is_absent[positions] = False
    return np.flatnonzero(is_absent)


def spread(rows: NDArray[Item], positions: Integers, width: int) -> NDArray[Item]:
    """Return new rows of this width, with the old ones at the rising `positions` and 0 elsewhere."""
    wider = np.zeros((len(rows), width), rows.dtype)
    # Run by run, since copying slices is many times quicker than indexing.
    starts = [0, *(np.flatnonzero(np.diff(positions) != 1) + 1)]
    for start, stop in zip(starts, [*starts[1:], len(positions)]):
        wider[:, positions[start] : positions[start] + stop - start] = rows[:, start:stop]
    return wider


def translate(images: NDArray[Item], symbols: Symbols) -> NDArray[Item]:
    """Return images[symbols], without numpy's widening of every index to 8 bytes. The indices are not checked."""
    result = np.empty(symbols.shape, images.dtype)
    _translate(images, writable(symbols).reshape(-1), result.reshape(-1))
    return result


def _translates_rightly(run: Run, images: NDArray[Item], *_: object) -> bool:
    source = random_symbols(len(images), np.dtype(np.int64))(TRIAL_WIDTH) % 128  # which any type of index holds
    target = np.zeros(TRIAL_WIDTH, images.dtype)
    run(images, source, target)
    return np.array_equal(target, images[source])


@checked_kernel(_translates_rightly)
def _translate(images: NDArray[Item], source: Symbols, target: NDArray[Item]) -> None:
    for i in range(len(source)):
        target[i] = images[source[i]]


def transpose(matrix: NDArray[Item]) -> NDArray[Item]:
    """Return matrix.T, as a new and contiguous array."""
    if min(matrix.shape) < BLOCK:
        return matrix.T.copy()
    result = np.empty(matrix.shape[::-1], matrix.dtype)
    _transpose(writable(matrix), result)
    return result


def _transposes_rightly(run: Run, source: NDArray[Item], *_: object) -> bool:
    matrix = random_symbols(1 << 63, source.dtype)(_BAND + BLOCK + 3, 2 * BLOCK + 5)
    target = np.zeros(matrix.shape[::-1], matrix.dtype)
    run(matrix, target)
    return np.array_equal(target, matrix.T)


@checked_kernel(_transposes_rightly)
def _transpose(source: NDArray[Item], target: NDArray[Item]) -> None:
    """Go square by square. One that would stick out is moved back inside, where it overlaps the one before."""
    rows, columns = source.shape
    for band in range(0, rows, _BAND):
        for column in range(0, columns, BLOCK):
            for row in range(band, min(band + _BAND, rows), BLOCK):
                transpose_block(source, target, min(row, rows - BLOCK), min(column, columns - BLOCK))
