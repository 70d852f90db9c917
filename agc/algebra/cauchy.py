"""The product of a Cauchy matrix and long rows, over GF(2^8) or GF(2^16): y_t = sum_s x_s / (point t + point s).

Point i is the sum of the elements b_j of Cantor's basis for the bits j of i. In that basis b_0 = 1, and b_(j+1) is a
root of z^2 + z = b_j. A small matrix is applied as it is. A large one goes through the additive FFT of Lin, Chung and
Han, "Novel Polynomial Basis and Its Application to Reed-Solomon Erasure Codes".

For that, the points are cut into blocks of 2^b. The polynomial Z that is 0 on block S has the derivative 1, and on
another block T it has the one value point(S xor T). If p takes the values x_s on S, then by partial fractions

    sum over s in S of x_s / (z + point s) = p(z) / Z(z).

On T that is p over a constant. At a point of S that has no x_s, it is the derivative of p. So each block of sources
takes one inverse transform, and each block of targets one transform. In this basis, the factor of the butterflies that
join two halves of size 2^j at the point i is point(i >> j), and a derivative needs only additions.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from agc.algebra.checking import TRIAL_WIDTH, Draw, Run, in_trial_fields, numpy_product
from agc.algebra.field_arithmetic import Field
from agc.kernels.arithmetic import HAS_SHUFFLE, add_multiple, inverse, unsigned
from agc.kernels.buffers import LANES, aligned, padded
from agc.kernels.byte_maps import STRIP, prefetch_strip
from agc.kernels.field_table import BYTE_TABLE
from agc.kernels.jit import checked_kernel, helper, subroutine
from agc.kernels.lanes import (
    HAS_AFFINE,
    WIDE,
    Lanes,
    add_lanes,
    add_product,
    add_wide_product,
    load,
    load_planes,
    load_wide,
    store,
    store_planes,
)
from agc.kernels.memory import clear
from agc.support.arrays import FieldTable, Integers, Symbols
from agc.support.lazy import lazy

NARROWEST = LANES  # symbols of a row; a kernel ends on a whole vector, which may overlap the one before

# The sizes of tiles, in bytes. Long rows are quicker to fetch, but those of a transform must stay in some cache.
_DIRECT_TILE = 1 << 18
_TRANSFORM_TILE = 1 << 22
_LEAST_ROW = 256
_MOST_ROW = 2048
_AHEAD = 512  # symbols; the processor does not fetch so many rows ahead by itself

# In products of a matrix, whose sums stay in registers. These were measured.
_COST_OF_BUTTERFLY = 2.0
_COST_OF_PASS = 3.0  # over one row, to load it, to store it, or to add it to another
_LARGEST_MATRIX = 1 << 22


class ScatteredRows(NamedTuple):
    """These rows may lie anywhere in one stretch of memory."""

    memory: Symbols
    starts: Integers

    def __repr__(self) -> str:
        """Leave out the memory, most of which may not be readable."""
        return f"<{len(self.starts)} scattered rows>"


@cache
def cantor_points(field: Field) -> Symbols:
    """Return all the points, in their order. Of the two roots for each element of the basis, it takes the smaller."""
    elements = np.arange(field.order)
    images = field.mul(elements, elements) ^ elements
    points = field.array([0, 1])
    while len(points) < field.order:
        points = np.concatenate([points, points ^ field.array(np.argmax(images == points[len(points) // 2]))])
    return points


class CauchyProduct:
    """This is the map y_t = u_t sum_s w_s x_s / (point t + point s), for distinct points given by their numbers."""

    def __init__(
        self, field: Field, sources: Integers, weights: Symbols, targets: Integers, factors: Symbols, block: int = 0
    ) -> None:
        """`weights` are the w_s, and `factors` the u_t. A `block` of 1 asks for the matrix, and 0 for the quickest."""
        self._field = field
        self._sources, self._weights, self._targets, self._factors = sources, weights, targets, factors
        costs = {block: 0.0, max(block, 2): 1.0} if block else _costs(sources, targets, field.order)
        self._is_direct = min(costs, key=lambda size: costs[size]) == 1
        self._block = min(costs.keys() - {1}, key=lambda size: costs[size])

    @lazy
    def _matrix(self) -> Symbols:
        sums = cantor_points(self._field)[self._targets[:, None] ^ self._sources]
        return self._field.divide(self._field.mul(self._factors[:, None], self._weights), sums)

    @lazy
    def _plan(self) -> _Transforms:
        sources = _blocks(self._sources, self._weights, self._block)
        targets = _blocks(self._targets, self._factors, self._block)
        return _Transforms(self._block, cantor_points(self._field), sources, targets)

    def apply(self, sources: ScatteredRows, targets: ScatteredRows, start: int, stop: int) -> None:
        """Work out the columns from start to stop, which are at least NARROWEST."""
        field = self._field
        size = field.dtype.itemsize
        if self._is_direct and stop - start >= WIDE:
            tile = max(_DIRECT_TILE // len(sources.starts) // size & -WIDE, WIDE)
            _apply_matrix(field.table, self._matrix, sources, targets, start, stop, tile)
            return
        rows = self._plan.block * (1 + len(self._plan.targets.numbers))
        tile = min(max(_TRANSFORM_TILE // rows, _LEAST_ROW), _MOST_ROW) // size & -LANES
        scratch = aligned((rows, min(tile, (stop - start) & -LANES)), field.dtype, np.empty)
        _apply_transforms(field.table, self._plan, sources, targets, start, stop, scratch)


def _costs(sources: Integers, targets: Integers, field_size: int) -> dict[int, float]:
    """Return that of each size of block, where 1 stands for the matrix."""
    entries = len(sources) * len(targets)
    costs = {1: float(len(sources) * (len(targets) + -len(targets) % 4)) if entries <= _LARGEST_MATRIX else np.inf}
    source_blocks, target_blocks = np.zeros((2, field_size), bool)
    source_blocks[sources] = target_blocks[targets] = True
    for levels in range(1, field_size.bit_length()):
        source_blocks = source_blocks[::2] | source_blocks[1::2]
        target_blocks = target_blocks[::2] | target_blocks[1::2]
        ins, outs = int(source_blocks.sum()), int(target_blocks.sum())
        derivatives = int((source_blocks & target_blocks).sum())
        of_row = (ins + outs + derivatives / 2) * levels / 2 * _COST_OF_BUTTERFLY + (
            ins + outs + ins * outs
        ) * _COST_OF_PASS
        costs[1 << levels] = of_row * 2**levels
    return costs


class _PointBlocks(NamedTuple):
    """These are the blocks that hold some of the sources, or of the targets."""

    numbers: Integers
    rows: Integers  # [block, point of it] = which of the rows it is, or -1
    factors: Symbols  # [row]
    spans: Integers  # [block] = its first point that has a row, and the one after its last


def _blocks(points: Integers, factors: Symbols, size: int) -> _PointBlocks:
    numbers, block_of = np.unique(points // size, return_inverse=True)
    rows = np.full((len(numbers), size), -1)
    rows[block_of, points % size] = np.arange(len(points))
    is_used = rows >= 0
    spans = np.stack([is_used.argmax(axis=1), size - is_used[:, ::-1].argmax(axis=1)], axis=1)
    return _PointBlocks(numbers, rows, factors, spans)


class _Transforms(NamedTuple):
    block: int
    points: Symbols
    sources: _PointBlocks
    targets: _PointBlocks


def _try_product(field: Field, draw: Draw, run: Run, block: int) -> bool:
    """Try sources and targets that share one block, and not others."""
    if not field.binary:
        return True
    sources, targets = np.r_[1:40:2, 64:70], np.r_[2:9:2, 250:253]
    weights, factors, rows = draw(len(sources)), draw(len(targets)), draw(len(sources), TRIAL_WIDTH)
    points = cantor_points(field)
    matrix = field.divide(field.mul(factors[:, None], weights), points[targets[:, None] ^ sources])
    found = draw(len(targets), TRIAL_WIDTH)
    scattered = [ScatteredRows(array.reshape(-1), TRIAL_WIDTH * np.arange(len(array))) for array in (rows, found)]
    if block > 1:
        plan = _Transforms(block, points, _blocks(sources, weights, block), _blocks(targets, factors, block))
        run(field.table, plan, *scattered, 0, TRIAL_WIDTH, field.zeros(3 * block, padded(TRIAL_WIDTH // 2)))
    else:
        run(field.table, matrix, *scattered, 0, TRIAL_WIDTH, WIDE)
    return np.array_equal(found, numpy_product(field, matrix, rows))


@checked_kernel(in_trial_fields(lambda run, field, draw: _try_product(field, draw, run, block=1)))
def _apply_matrix(
    table: FieldTable, matrix: Symbols, sources: ScatteredRows, targets: ScatteredRows, start: int, stop: int, tile: int
) -> None:
    """Work on four targets at a time, as matrices.py does, but on rows where they lie, and only write the targets."""
    last = len(matrix) - 1
    for first in range(start, stop, tile):
        end = min(first + tile, stop)
        for row in range(0, len(matrix), 4):
            rows = (row, min(row + 1, last), min(row + 2, last), min(row + 3, last))
            if HAS_AFFINE and table.ndim == BYTE_TABLE:
                for at in range(first, end, WIDE):
                    _four_wide_sums(table, matrix, sources, targets, rows, min(at, stop - WIDE))
            elif HAS_SHUFFLE:
                for at in range(first, end, 2 * LANES):
                    _four_sums(table, matrix, sources, targets, rows, min(at, stop - 2 * LANES))
            else:
                for target in range(row, rows[3] + 1):
                    at = targets.starts[target] + first
                    clear(targets.memory, at, end - first)
                    for j, source in enumerate(sources.starts):
                        add_multiple(
                            table, targets.memory, at, matrix[target, j], sources.memory, source + first, end - first
                        )


@helper
def _four_wide_sums(
    table: FieldTable,
    matrix: Symbols,
    sources: ScatteredRows,
    targets: ScatteredRows,
    rows: tuple[int, int, int, int],
    at: int,
) -> None:
    row0, row1, row2, row3 = matrix[rows[0]], matrix[rows[1]], matrix[rows[2]], matrix[rows[3]]
    lanes = load_wide(sources.memory, sources.starts[0] + at)
    sum0 = sum1 = sum2 = sum3 = add_lanes(lanes, lanes)
    for j in range(unsigned(len(row0))):
        lanes = load_wide(sources.memory, sources.starts[j] + at)
        prefetch_strip(sources.memory, sources.starts[j] + at + _AHEAD)
        prefetch_strip(sources.memory, sources.starts[j] + at + _AHEAD + STRIP)
        sum0 = add_wide_product(table, sum0, row0[j], lanes)
        sum1 = add_wide_product(table, sum1, row1[j], lanes)
        sum2 = add_wide_product(table, sum2, row2[j], lanes)
        sum3 = add_wide_product(table, sum3, row3[j], lanes)
    for row in rows:
        prefetch_strip(targets.memory, targets.starts[row] + at + _AHEAD)
        prefetch_strip(targets.memory, targets.starts[row] + at + _AHEAD + STRIP)
    store(targets.memory, targets.starts[rows[0]] + at, sum0)
    store(targets.memory, targets.starts[rows[1]] + at, sum1)
    store(targets.memory, targets.starts[rows[2]] + at, sum2)
    store(targets.memory, targets.starts[rows[3]] + at, sum3)


@helper
def _four_sums(
    table: FieldTable,
    matrix: Symbols,
    sources: ScatteredRows,
    targets: ScatteredRows,
    rows: tuple[int, int, int, int],
    at: int,
) -> None:
    """Take two vectors of each row, which share the loading of the products."""
    row0, row1, row2, row3 = matrix[rows[0]], matrix[rows[1]], matrix[rows[2]], matrix[rows[3]]
    left = load(sources.memory, sources.starts[0] + at)
    left0 = left1 = left2 = left3 = right0 = right1 = right2 = right3 = add_lanes(left, left)
    for j in range(unsigned(len(row0))):
        left = load(sources.memory, sources.starts[j] + at)
        right = load(sources.memory, sources.starts[j] + at + LANES)
        prefetch_strip(sources.memory, sources.starts[j] + at + _AHEAD)
        left0, right0 = add_product(table, left0, row0[j], left), add_product(table, right0, row0[j], right)
        left1, right1 = add_product(table, left1, row1[j], left), add_product(table, right1, row1[j], right)
        left2, right2 = add_product(table, left2, row2[j], left), add_product(table, right2, row2[j], right)
        left3, right3 = add_product(table, left3, row3[j], left), add_product(table, right3, row3[j], right)
    _store_two(targets.memory, targets.starts[rows[0]] + at, left0, right0)
    _store_two(targets.memory, targets.starts[rows[1]] + at, left1, right1)
    _store_two(targets.memory, targets.starts[rows[2]] + at, left2, right2)
    _store_two(targets.memory, targets.starts[rows[3]] + at, left3, right3)


@helper
def _store_two(memory: Symbols, at: int, left: Lanes, right: Lanes) -> None:
    store(memory, at, left)
    store(memory, at + LANES, right)


@checked_kernel(in_trial_fields(lambda run, field, draw: _try_product(field, draw, run, block=32)))
def _apply_transforms(
    table: FieldTable,
    plan: _Transforms,
    sources: ScatteredRows,
    targets: ScatteredRows,
    start: int,
    stop: int,
    scratch: Symbols,
) -> None:
    """The scratch space has one block for the sources in turn, and then one for each block of targets."""
    size = plan.block
    width = scratch.shape[1]
    for first in range(start, stop, width):
        at = min(first, stop - width)
        for block, number in enumerate(plan.sources.numbers):
            for point, row in enumerate(plan.sources.rows[block]):
                if row >= 0:
                    here, following = sources.starts[row], sources.starts[min(row + 2, len(sources.starts) - 1)]
                    _load_row(
                        table, scratch[point], plan.sources.factors[row], sources.memory, here + at, following + at
                    )
                else:
                    clear(scratch[point], 0, width)
            _transform(table, plan.points, scratch[:size], number * size, plan.sources.spans[block], True)
            for other, other_number in enumerate(plan.targets.numbers):
                sums = scratch[(other + 1) * size : (other + 2) * size]
                if block == 0:
                    clear(sums, 0, sums.size)
                if other_number == number:
                    _add_derivative(table, sums, scratch[:size])
                else:
                    _add_rows(table, sums, 0, inverse(table, plan.points[number ^ other_number]), scratch, 0, sums.size)
        for block, number in enumerate(plan.targets.numbers):
            sums = scratch[(block + 1) * size : (block + 2) * size]
            _transform(table, plan.points, sums, number * size, plan.targets.spans[block], False)
            for point, row in enumerate(plan.targets.rows[block]):
                if row >= 0:
                    _store_row(table, sums[point], plan.targets.factors[row], targets.memory, targets.starts[row] + at)


@helper
def _load_row(table: FieldTable, row: Symbols, factor: int, memory: Symbols, start: int, following: int) -> None:
    """Meanwhile, fetch the row that starts at `following`."""
    if HAS_SHUFFLE:
        for at in range(0, len(row), LANES):
            lanes = load(memory, start + at)
            prefetch_strip(memory, following + at)
            store_planes(row, at, add_product(table, add_lanes(lanes, lanes), factor, lanes))
    else:
        clear(row, 0, len(row))
        add_multiple(table, row, 0, factor, memory, start, len(row))


@helper
def _store_row(table: FieldTable, row: Symbols, factor: int, memory: Symbols, start: int) -> None:
    if HAS_SHUFFLE:
        for at in range(0, len(row), LANES):
            lanes = load_planes(row, at)
            store(memory, start + at, add_product(table, add_lanes(lanes, lanes), factor, lanes))
    else:
        clear(memory, start, len(row))
        add_multiple(table, memory, start, factor, row, 0, len(row))


@helper
def _add_rows(
    table: FieldTable, target: Symbols, at: int, factor: int, source: Symbols, start: int, count: int
) -> None:
    """Do `add_multiple` on the scratch space, as if that had one axis."""
    if HAS_SHUFFLE:
        for done in range(0, count, LANES):
            total = add_product(table, load_planes(target, at + done), factor, load_planes(source, start + done))
            store_planes(target, at + done, total)
    else:
        width = target.shape[1]
        for done in range(0, count, width):
            add_multiple(table, target[(at + done) // width], 0, factor, source[(start + done) // width], 0, width)


@subroutine
def _add_derivative(table: FieldTable, sums: Symbols, coefficients: Symbols) -> None:
    """Coefficient i of the derivative is the sum of those whose number is i with one more bit."""
    size, width = sums.shape
    for row in range(size):
        bit = 1
        while bit < size:
            if not row & bit:
                for at in range(0, width, LANES):
                    total = add_lanes(
                        load_planes(sums, row * width + at), load_planes(coefficients, (row + bit) * width + at)
                    )
                    store_planes(sums, row * width + at, total)
            bit *= 2


@subroutine
def _transform(
    table: FieldTable, points: Symbols, rows: Symbols, origin: int, span: Integers, is_inverse: bool
) -> None:
    """Go from a polynomial to its values at the points from `origin` on, or back. Only those in the span matter.

    The inverse transform joins four parts at a time into one, and the forward one splits them. Both go depth first, so
    that most of the work is in the nearest cache. An odd level is the outermost.
    """
    size = len(rows)
    whole = 1  # rows of the largest group of four parts
    while 4 * whole <= size:
        whole *= 4
    if whole < size and not is_inverse:
        _two_parts(table, rows, 0, whole * rows.shape[1], points[origin // whole], is_inverse)
    start = span[0] & -4
    for first in range(start, span[1], 4):
        group = 4 if is_inverse else whole
        while 4 <= group <= whole:
            if is_inverse:
                is_due = (first + 4) & (group - 1) == 0 or first + 4 >= span[1]
            else:
                is_due = first & (group - 1) == 0 or first == start
            if is_due:
                _four_parts(table, points, rows, origin, first & -group, group // 4, is_inverse)
            group = group * 4 if is_inverse else group // 4
    if whole < size and is_inverse:
        _two_parts(table, rows, 0, whole * rows.shape[1], points[origin // whole], is_inverse)


@subroutine
def _two_parts(table: FieldTable, rows: Symbols, at: int, count: int, factor: int, is_inverse: bool) -> None:
    """Do one level of butterflies on two parts of `count` symbols. Each takes (a, b) to (a + f b, a + f b + b)."""
    if is_inverse:
        _add_rows(table, rows, at + count, 1, rows, at, count)
    _add_rows(table, rows, at, factor, rows, at + count, count)
    if not is_inverse:
        _add_rows(table, rows, at + count, 1, rows, at, count)


@helper
def _four_parts(
    table: FieldTable, points: Symbols, rows: Symbols, origin: int, first: int, part: int, is_inverse: bool
) -> None:
    """Do two levels at once, on four parts of so many rows."""
    index = (origin + first) // part
    outer, left, right = points[index // 2], points[index], points[index + 2]
    start, count = first * rows.shape[1], part * rows.shape[1]
    if not HAS_SHUFFLE:
        if not is_inverse:
            _two_parts(table, rows, start, 2 * count, outer, is_inverse)
        _two_parts(table, rows, start, count, left, is_inverse)
        _two_parts(table, rows, start + 2 * count, count, right, is_inverse)
        if is_inverse:
            _two_parts(table, rows, start, 2 * count, outer, is_inverse)
        return
    for at in range(start, start + count, LANES):
        a, b = load_planes(rows, at), load_planes(rows, at + count)
        c, d = load_planes(rows, at + 2 * count), load_planes(rows, at + 3 * count)
        if is_inverse:
            b, d = add_lanes(a, b), add_lanes(c, d)
            a, c = add_product(table, a, left, b), add_product(table, c, right, d)
            c, d = add_lanes(a, c), add_lanes(b, d)
            a, b = add_product(table, a, outer, c), add_product(table, b, outer, d)
        else:
            a, b = add_product(table, a, outer, c), add_product(table, b, outer, d)
            c, d = add_lanes(a, c), add_lanes(b, d)
            a, c = add_product(table, a, left, b), add_product(table, c, right, d)
            b, d = add_lanes(a, b), add_lanes(c, d)
        store_planes(rows, at, a)
        store_planes(rows, at + count, b)
        store_planes(rows, at + 2 * count, c)
        store_planes(rows, at + 3 * count, d)
