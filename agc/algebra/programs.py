"""Linear maps as a sequence of small matrix products, run across many words at once.

A program works on numbered slots, each of which holds one symbol for every word. It loads its inputs into some slots,
and all others start as 0. Each stage then adds a small matrix times some slots to other slots. At the end, some slots
are its outputs. So a map that follows a curve's fibres costs far less than its dense matrix.

Words are columns here, which is how the container stores them. A slot is then a row, and vectors run along it.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from agc.algebra.checking import TRIAL_WIDTH, Draw, Run, in_trial_fields, is_numpy_only, numpy_product
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import add_matrix_product_at, transpose
from agc.kernels.arithmetic import add_padded, whole_vectors
from agc.kernels.buffers import LANES, aligned, padded, writable
from agc.kernels.jit import checked_kernel
from agc.kernels.lanes import WIDE
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Symbols, Words

# The words that go through a program together: enough of each row for the processor to fetch ahead.
TILE = 256
# `accumulate` is for rows that lie far apart, each of which is slow to reach. Its tiles grow while their slots fit in
# the cache.
_WIDEST_TILE = 1024
_BYTES_OF_SLOTS = 1 << 19

# The columns of Program.stages.
_FIRST_ENTRY = 0  # where the stage's matrix starts in `entries`
_FIRST_SOURCE = 1  # where its source slots start in `indices`
_FIRST_TARGET = 2  # where they end, and its target slots start
_END_OF_TARGETS = 3
_IS_INITIAL = 4  # whether its sources are inputs that no stage changes, so that it may read them where they lie
_IS_FINAL = 5  # whether its targets are outputs that no stage reads, so that it may add to them where they lie
_STAGE_COLUMNS = 6


class Program(NamedTuple):
    """A linear map, as plain arrays that the cache can store and a kernel can take. A `Builder` makes one."""

    stages: Integers  # [stage, column], with the columns named above
    entries: Symbols  # the matrices of all stages, each flattened by rows
    indices: Integers  # for each stage in turn, its source slots and then its target slots
    inputs: Integers  # the slot that each input is loaded into
    outputs: Integers  # the slot that each output is read from
    is_scratch: Integers  # [slot] = 1 if `accumulate` needs it, since initial and final stages do not cover its uses

    def apply(
        self, field: Field, source: Symbols, sources: Integers, target: Symbols, targets: Integers, words: slice
    ) -> None:
        """Set target[targets, words] to the map of source[sources, words].

        Both arrays are contiguous, and may be the same one. A source of -1 stands for a row of zeros. `words` has a
        start and a stop.
        """
        slots = self._scratch(field, words, TILE)
        _run(field.table, self, slots, source, sources, target, targets, words.start, words.stop)

    def accumulate(
        self, field: Field, source: Symbols, sources: Integers, target: Symbols, targets: Integers, words: slice
    ) -> None:
        """Add the map of source[sources, words] to target[targets], which has just those words, in padded rows."""
        fitting = _BYTES_OF_SLOTS // field.dtype.itemsize // max(int(self.is_scratch.sum()), 1)
        slots = self._scratch(field, words, min(max(fitting & -TILE, TILE), _WIDEST_TILE))
        rows = self._rows(sources, targets)
        _accumulate(field.table, self, slots, source, sources, target, targets, words.start, words.stop, rows)

    def _rows(self, sources: Integers, targets: Integers) -> Integers:
        """Return `indices`, with the row of each input and output in place of its slot."""
        row_of_slot = np.zeros(self.slot_count, np.int64)
        row_of_slot[self.inputs] = sources
        row_of_slot[self.outputs] = targets
        return row_of_slot[self.indices]

    @property
    def slot_count(self) -> int:
        return len(self.is_scratch)

    def _scratch(self, field: Field, words: slice, widest: int) -> Symbols:
        tile = min(widest, padded(words.stop - words.start))
        return aligned((self.slot_count, tile), field.dtype, np.empty)

    def each_stage(self) -> Iterator[Stage]:
        for first_entry, first_source, first_target, end_of_targets in self.stages[:, :_IS_INITIAL].tolist():
            sources = self.indices[first_source:first_target]
            targets = self.indices[first_target:end_of_targets]
            entries = self.entries[first_entry : first_entry + len(targets) * len(sources)]
            yield Stage(targets, entries.reshape(len(targets), len(sources)), sources)

    def columns(self, field: Field, source: Symbols) -> Symbols:
        """Return the map of each column: from [input, word] to a new array [output, word]."""
        word_count = source.shape[1]
        target = np.empty((len(self.outputs), word_count), field.dtype)
        if is_numpy_only():
            for word in range(word_count):
                target[:, word] = self._by_numpy(field, source[:, word])
            return target
        sources = np.arange(len(self.inputs))
        targets = np.arange(len(self.outputs))
        self.apply(field, writable(source), sources, target, targets, slice(0, word_count))
        return target

    def rows(self, field: Field, source: Words) -> Words:
        """Return the map of each row: from [word, input] to a new array [word, output]."""
        return transpose(self.columns(field, transpose(source)))

    def _by_numpy(self, field: Field, inputs: Symbols) -> Symbols:
        """Return the map of one word. To spare calls of numpy, like stages run together unless they share slots."""
        slots = field.zeros(self.slot_count)
        slots[self.inputs] = inputs
        shapes = np.diff(self.stages[:, _FIRST_SOURCE:_IS_INITIAL])  # [stage] = how many sources and how many targets
        is_new_shape = np.diff(shapes, axis=0, prepend=-1).any(axis=1)
        runs = list(pairwise([*np.flatnonzero(is_new_shape).tolist(), len(shapes)]))[::-1]
        while runs:
            first, end = runs.pop()
            count = end - first
            width, height = shapes[first].tolist()
            indices = self.indices[self.stages[first, _FIRST_SOURCE] :][: count * (width + height)].reshape(count, -1)
            sources, targets = indices[:, :width], indices[:, width:]
            if count > 1 and np.bincount(indices.reshape(-1))[targets].max() > 1:
                runs += [(first + count // 2, end), (first, first + count // 2)]
                continue
            matrices = self.entries[self.stages[first, _FIRST_ENTRY] :][: count * height * width]
            terms = field.mul(matrices.reshape(count, height, width), slots[sources][:, None])
            slots[targets] = field.add(slots[targets], field.sum(terms))
        return slots[self.outputs]


def _try_program(run: Run, field: Field, draw: Draw, target: Symbols, first_row: int, adds: bool) -> Symbols:
    """Run two random stages on TRIAL_WIDTH words from column 3 on, and return the outputs that they should give.

    The sources are the rows from `first_row` on, which may be -1.
    """
    first, second, source = draw(9, 21), draw(7, 9), draw(21, 3 + TRIAL_WIDTH)
    builder = Builder(field)
    inputs, between, outputs = builder.slots(21), builder.slots(9), builder.slots(7)
    builder.add(between, first, inputs)
    builder.add(outputs, second, between)
    program = builder.program(inputs, outputs)
    slots = program._scratch(field, slice(0, TRIAL_WIDTH), WIDE if adds else TILE)
    sources, targets = np.arange(21) + first_row, np.arange(7)
    rows = [program._rows(sources, targets)] if adds else []
    run(field.table, program, slots, source, sources, target, targets, 3, 3 + TRIAL_WIDTH, *rows)
    return numpy_product(field, second, numpy_product(field, first[:, sources >= 0], source[sources[sources >= 0], 3:]))


@in_trial_fields
def _runs_rightly(run: Run, field: Field, draw: Draw) -> bool:
    target = draw(7, 3 + TRIAL_WIDTH)
    expected = _try_program(run, field, draw, target, first_row=-1, adds=False)
    return np.array_equal(target[:, 3:], expected)


@in_trial_fields
def _accumulates_rightly(run: Run, field: Field, draw: Draw) -> bool:
    target = draw(7, padded(TRIAL_WIDTH))
    expected = target[:, :TRIAL_WIDTH].copy()
    for first_row in (-1, 0):
        expected = field.add(expected, _try_program(run, field, draw, target, first_row, adds=True))
    return np.array_equal(target[:, :TRIAL_WIDTH], expected)


@checked_kernel(_runs_rightly)
def _run(
    table: FieldTable,
    program: Program,
    slots: Symbols,
    source: Symbols,
    sources: Integers,
    target: Symbols,
    targets: Integers,
    start: int,
    stop: int,
) -> None:
    """Do `Program.apply`, a tile of words at a time. `slots` is scratch space, as [slot, word of the tile]."""
    tile = slots.shape[1]
    while start < stop:
        width = min(tile, stop - start)
        clear(slots, 0, slots.size)
        for i in range(len(program.inputs)):
            if sources[i] >= 0:
                copy(slots[program.inputs[i]], 0, source[sources[i]], start, width)
        for number in range(len(program.stages)):
            stage = program.stages[number]
            matrix = program.entries[stage[_FIRST_ENTRY] :]
            source_slots = program.indices[stage[_FIRST_SOURCE] : stage[_FIRST_TARGET]]
            target_slots = program.indices[stage[_FIRST_TARGET] : stage[_END_OF_TARGETS]]
            add_matrix_product_at(table, matrix, slots, source_slots, 0, slots, target_slots, 0, width)
        for i in range(len(program.outputs)):
            copy(target[targets[i]], start, slots[program.outputs[i]], 0, width)
        start += width


@checked_kernel(_accumulates_rightly)
def _accumulate(
    table: FieldTable,
    program: Program,
    slots: Symbols,
    source: Symbols,
    sources: Integers,
    target: Symbols,
    targets: Integers,
    start: int,
    stop: int,
    rows: Integers,
) -> None:
    """Do `Program.accumulate`, in the manner of `_run`, but let initial and final stages pass the slots by.

    Waiting for distant rows then overlaps with the arithmetic. `rows` is from `Program._rows`.
    """
    tile = slots.shape[1]
    has_all_rows = True
    for i in range(len(sources)):
        has_all_rows &= sources[i] >= 0
    done = 0
    while start + done < stop:
        width = min(tile, stop - start - done)
        reads_in_place = has_all_rows and width >= LANES
        if reads_in_place:
            width &= -LANES  # the source is not padded, so what is left goes through the slots
        for slot in range(len(slots)):
            if program.is_scratch[slot] or not reads_in_place:
                clear(slots, slot * tile, whole_vectors(width))
        for i in range(len(program.inputs)):
            if sources[i] >= 0 and (program.is_scratch[program.inputs[i]] or not reads_in_place):
                copy(slots[program.inputs[i]], 0, source[sources[i]], start + done, width)
        for number in range(len(program.stages)):
            stage = program.stages[number]
            read, read_rows, read_at = slots, program.indices, 0
            if stage[_IS_INITIAL] and reads_in_place:
                read, read_rows, read_at = source, rows, start + done
            out, out_rows, out_at = slots, program.indices, 0
            if stage[_IS_FINAL]:
                out, out_rows, out_at = target, rows, done
            matrix = program.entries[stage[_FIRST_ENTRY] :]
            read_rows = read_rows[stage[_FIRST_SOURCE] : stage[_FIRST_TARGET]]
            out_rows = out_rows[stage[_FIRST_TARGET] : stage[_END_OF_TARGETS]]
            add_matrix_product_at(table, matrix, read, read_rows, read_at, out, out_rows, out_at, width)
        for i in range(len(program.outputs)):
            if program.is_scratch[program.outputs[i]]:
                add_padded(table, target[targets[i]], done, 1, slots[program.outputs[i]], 0, width)
        done += width


class Stage(NamedTuple):
    """The step slots[targets] += matrix @ slots[sources]."""

    targets: Integers
    matrix: Symbols
    sources: Integers


class Builder:
    """A writer of programs: ask for slots, add stages in the order that they are to run, and then call `program`."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._slot_count = 0
        self._stages: list[Stage] = []

    def slots(self, count: int) -> Integers:
        """Return the numbers of `count` new slots, each of which starts as 0."""
        first = self._slot_count
        self._slot_count += count
        return np.arange(first, self._slot_count)

    def add(self, targets: Integers, matrix: Symbols, sources: Integers) -> None:
        """Append the stage slots[targets] += matrix @ slots[sources]."""
        if matrix.shape != (len(targets), len(sources)):
            raise ValueError(f"a {matrix.shape} matrix does not map {len(sources)} slots to {len(targets)}")
        if matrix.size:
            self._stages.append(Stage(targets, self._field.array(matrix), sources))

    def program(self, inputs: Integers, outputs: Integers) -> Program:
        """Return the stages so far, as a map from the slots `inputs` to the slots `outputs`."""
        stages = np.zeros((len(self._stages), _STAGE_COLUMNS), np.int64)
        # Each list starts with an empty array, so that a program without stages has the right dtypes too.
        entries = [self._field.zeros(0)]
        indices: list[Integers] = [np.zeros(0, np.int64)]
        entry_count = 0
        index_count = 0
        for row, stage in zip(stages, self._stages):
            row[_FIRST_ENTRY] = entry_count
            entry_count += stage.matrix.size
            row[_FIRST_SOURCE] = index_count
            index_count += len(stage.sources)
            row[_FIRST_TARGET] = index_count
            index_count += len(stage.targets)
            row[_END_OF_TARGETS] = index_count
            entries.append(stage.matrix.ravel())
            indices += [stage.sources, stage.targets]
        is_scratch = self._mark_ends(stages, inputs, outputs)
        return Program(
            stages, np.concatenate(entries), np.concatenate(indices), inputs.copy(), outputs.copy(), is_scratch
        )

    def _mark_ends(self, stages: Integers, inputs: Integers, outputs: Integers) -> Integers:
        """Mark the stages that are initial or final, and return `Program.is_scratch`."""
        as_input, as_output = (np.bincount(slots, minlength=self._slot_count) for slots in (inputs, outputs))
        is_only_read = (as_input == 1) & (as_output == 0)
        is_only_written = (as_output == 1) & (as_input == 0)
        for stage in self._stages:
            is_only_read[stage.targets] = False
            is_only_written[stage.sources] = False
        is_scratch = ~(is_only_read | is_only_written)
        for row, stage in zip(stages, self._stages):
            row[_IS_INITIAL] = is_only_read[stage.sources].all()
            row[_IS_FINAL] = is_only_written[stage.targets].all()
            is_scratch[stage.sources] |= not row[_IS_INITIAL]
            is_scratch[stage.targets] |= not row[_IS_FINAL]
        return is_scratch.astype(np.int64)
