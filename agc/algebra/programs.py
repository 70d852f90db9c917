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
from agc.kernels.arithmetic import add_padded
from agc.kernels.buffers import aligned, padded, writable
from agc.kernels.byte_maps import STRIP, prefetch_strip
from agc.kernels.jit import checked_kernel, helper
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Mask, Symbols, Words

# The words that go through a program together: enough of each row for the processor to fetch ahead.
TILE = 256
_TILE_OF_LONG_ROWS = 512  # `accumulate` is for rows that lie far apart, each of which is slow to reach

# The columns of Program.stages.
_FIRST_ENTRY = 0  # where the stage's matrix starts in `entries`
_FIRST_SOURCE = 1  # where its source slots start in `indices`
_FIRST_TARGET = 2  # where they end, and its target slots start
_END_OF_TARGETS = 3
_IS_FINAL = 4  # whether its targets are outputs that no stage reads, so that it may add to where they go
_STAGE_COLUMNS = 5


class Program(NamedTuple):
    """A linear map, as plain arrays that the cache can store and a kernel can take. A `Builder` makes one."""

    stages: Integers  # [stage, column], with the columns named above
    entries: Symbols  # the matrices of all stages, each flattened by rows
    indices: Integers  # for each stage in turn, its source slots and then its target slots
    inputs: Integers  # the slot that each input is loaded into
    outputs: Integers  # the slot that each output is read from
    output_of: Integers  # [slot] = which output it is, or -1
    is_scratch: Mask  # [slot] = whether it is an input, or anything but a final stage touches it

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
        slots = self._scratch(field, words, _TILE_OF_LONG_ROWS)
        rows = self._rows_in(targets)
        _accumulate(field.table, self, slots, source, sources, target, targets, words.start, words.stop, rows)

    def _rows_in(self, targets: Integers) -> Integers:
        """Return `indices`, with each output's row of the target in place of its slot."""
        return np.append(targets, -1)[self.output_of[self.indices]]

    @property
    def slot_count(self) -> int:
        return len(self.output_of)

    def _scratch(self, field: Field, words: slice, widest: int) -> Symbols:
        tile = min(widest, padded(words.stop - words.start))
        return aligned((self.slot_count, tile), field.dtype, np.empty)

    def each_stage(self) -> Iterator[Stage]:
        for first_entry, first_source, first_target, end_of_targets, _ in self.stages.tolist():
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
        shapes = np.diff(self.stages[:, _FIRST_SOURCE:_IS_FINAL])  # [stage] = how many sources and how many targets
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


def _try_program(run: Run, field: Field, draw: Draw, target: Symbols, start: int, adds: bool = False) -> Symbols:
    """Run two random stages on TRIAL_WIDTH words from `start` on, and return the outputs that they should give."""
    first, second, source = draw(9, 21), draw(7, 9), draw(21, start + TRIAL_WIDTH)
    builder = Builder(field)
    inputs, between, outputs = builder.slots(21), builder.slots(9), builder.slots(7)
    builder.add(between, first, inputs)
    builder.add(outputs, second, between)
    program = builder.program(inputs, outputs)
    slots = program._scratch(field, slice(0, TRIAL_WIDTH), TILE)
    sources = np.arange(21) - 1  # the first is a row of zeros
    targets = np.arange(7)
    rows = [program._rows_in(targets)] if adds else []
    run(field.table, program, slots, source, sources, target, targets, start, start + TRIAL_WIDTH, *rows)
    return numpy_product(field, second, numpy_product(field, first[:, 1:], source[:-1, start:]))


@in_trial_fields
def _runs_rightly(run: Run, field: Field, draw: Draw) -> bool:
    target = draw(7, 3 + TRIAL_WIDTH)
    expected = _try_program(run, field, draw, target, start=3)
    return np.array_equal(target[:, 3:], expected)


@in_trial_fields
def _accumulates_rightly(run: Run, field: Field, draw: Draw) -> bool:
    target = draw(7, padded(TRIAL_WIDTH))
    before = target[:, :TRIAL_WIDTH].copy()
    expected = field.add(before, _try_program(run, field, draw, target, start=3, adds=True))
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
        _load_inputs(program, slots, source, sources, start, width)
        for stage in program.stages:
            _run_stage(table, program, stage, slots, slots, program.indices, 0, width)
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
    """Do `Program.accumulate`, in the manner of `_run`. Final stages skip the slots, and add straight to the target."""
    tile = slots.shape[1]
    for done in range(0, stop - start, tile):
        width = min(tile, stop - start - done)
        for slot in range(len(slots)):
            if program.is_scratch[slot]:
                clear(slots, slot * tile, tile)
        _load_inputs(program, slots, source, sources, start + done, width)
        ahead = 0
        for number in range(len(program.stages)):
            while ahead * len(program.stages) < (number + 1) * len(sources):
                for at in range(start + done + tile, start + done + 2 * tile, STRIP):
                    prefetch_strip(source[sources[ahead]], at)
                ahead += 1
            stage = program.stages[number]
            is_final = stage[_IS_FINAL]
            out = target if is_final else slots
            indices = rows if is_final else program.indices
            _run_stage(table, program, stage, slots, out, indices, done if is_final else 0, width)
        for i in range(len(program.outputs)):
            if program.is_scratch[program.outputs[i]]:
                add_padded(table, target[targets[i]], done, 1, slots[program.outputs[i]], 0, width)


@helper
def _load_inputs(program: Program, slots: Symbols, source: Symbols, sources: Integers, start: int, width: int) -> None:
    for i in range(len(program.inputs)):
        if sources[i] >= 0:
            copy(slots[program.inputs[i]], 0, source[sources[i]], start, width)


@helper
def _run_stage(
    table: FieldTable,
    program: Program,
    stage: Integers,
    slots: Symbols,
    out: Symbols,
    rows: Integers,
    at: int,
    width: int,
) -> None:
    """Add the stage's product to `out`, from the column `at` on. `rows` stands for `program.indices` there."""
    matrix = program.entries[stage[_FIRST_ENTRY] :]
    source_slots = program.indices[stage[_FIRST_SOURCE] : stage[_FIRST_TARGET]]
    targets = rows[stage[_FIRST_TARGET] : stage[_END_OF_TARGETS]]
    add_matrix_product_at(table, matrix, slots, source_slots, out, targets, at, width)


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
        all_indices = np.concatenate(indices)
        output_of = np.full(self._slot_count, -1)
        output_of[outputs] = np.arange(len(outputs))
        is_scratch = np.bincount(outputs, minlength=self._slot_count) != 1
        is_scratch[inputs] = True
        for stage in self._stages:
            is_scratch[stage.sources] = True
        stages[:, _IS_FINAL] = [not is_scratch[stage.targets].any() for stage in self._stages]
        for stage, is_final in zip(self._stages, stages[:, _IS_FINAL]):
            if not is_final:
                is_scratch[stage.targets] = True
        return Program(
            stages, np.concatenate(entries), all_indices, inputs.copy(), outputs.copy(), output_of, is_scratch
        )
