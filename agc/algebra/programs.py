"""Linear maps as a sequence of small matrix products, run across many words at once.

A program works on numbered slots. Each stage adds a matrix times some slots to other slots, so a
map that follows a curve's fibres costs far less than its dense matrix. A slot is one row of a tile
of words, which is how the container stores them.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import add_matrix_product, transpose
from agc.kernels.buffers import aligned, padded, writable
from agc.kernels.jit import kernel
from agc.kernels.memory import clear, copy
from agc.support.arrays import FieldTable, Integers, Symbols

TILE = 256  # words; enough of each row for the processor to fetch ahead


class Program(NamedTuple):
    stages: Integers  # a row a stage: its first entry, its first index, its sources, its targets
    entries: Symbols
    indices: Integers
    inputs: Integers  # the slot that each input row is loaded into
    outputs: Integers

    def apply(
        self, field: Field, source: Symbols, sources: Integers, target: Symbols, targets: Integers, words: slice
    ) -> None:
        """target[targets, words] = the map of source[sources, words]. A source of -1 is a row of zeros."""
        slots = 1 + max(int(part.max(initial=0)) for part in (self.indices, self.inputs, self.outputs))
        work = aligned((slots, min(TILE, padded(words.stop - words.start))), field.dtype, np.empty)
        _run(field.table, *self, work, source, sources, target, targets, words.start, words.stop)

    def columns(self, field: Field, source: Symbols) -> Symbols:
        """The map of each column."""
        target = np.empty((len(self.outputs), source.shape[1]), field.dtype)
        rows = np.arange(len(self.inputs))
        self.apply(field, writable(source), rows, target, np.arange(len(target)), slice(0, source.shape[1]))
        return target

    def rows(self, field: Field, source: Symbols) -> Symbols:
        """The map of each row."""
        return transpose(self.columns(field, transpose(source)))


class Builder:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._slots = 0
        self._stages: list[tuple[Symbols, Integers, Integers]] = []

    def slots(self, count: int) -> Integers:
        """New slots, which start at 0."""
        self._slots += count
        return np.arange(self._slots - count, self._slots)

    def add(self, targets: Integers, matrix: Symbols, sources: Integers) -> None:
        """targets += matrix @ sources."""
        if matrix.shape != (len(targets), len(sources)):
            raise ValueError(f"a {matrix.shape} matrix does not map {len(sources)} slots to {len(targets)}")
        if matrix.size:
            self._stages.append((self._field.array(matrix).ravel(), sources, targets))

    def program(self, inputs: Integers, outputs: Integers) -> Program:
        stages = np.zeros((len(self._stages), 4), np.int64)
        entry = index = 0
        for stage, (matrix, sources, targets) in zip(stages, self._stages):
            stage[:] = entry, index, len(sources), len(targets)
            entry, index = entry + len(matrix), index + len(sources) + len(targets)
        entries = np.concatenate([self._field.zeros(0), *(stage[0] for stage in self._stages)])
        slots: list[Any] = [np.zeros(0, np.int64), *(part for stage in self._stages for part in stage[1:])]
        return Program(stages, entries, np.concatenate(slots), inputs.copy(), outputs.copy())


@kernel
def _run(
    field: FieldTable,
    stages: Integers,
    entries: Symbols,
    indices: Integers,
    inputs: Integers,
    outputs: Integers,
    work: Symbols,
    source: Symbols,
    sources: Integers,
    target: Symbols,
    targets: Integers,
    start: int,
    stop: int,
) -> None:
    tile = work.shape[1]
    while start < stop:
        width = min(tile, stop - start)
        clear(work, 0, work.size)
        for i in range(len(inputs)):
            if sources[i] >= 0:
                copy(work[inputs[i]], 0, source[sources[i]], start, width)
        for s in range(len(stages)):
            first = stages[s, 1]
            middle = first + stages[s, 2]
            last = middle + stages[s, 3]
            add_matrix_product(
                field, entries[stages[s, 0] :], work, indices[first:middle], work, indices[middle:last], width
            )
        for i in range(len(outputs)):
            copy(target[targets[i]], start, work[outputs[i]], 0, width)
        start += width
