"""Parity is summed here from a group of message symbols at a time, so that messages never have to be held whole.

The encoder's program is cut in two, at the first point where few slots are still needed. Those slots are the running
sums. The front is linear, so each group can go through it alone and be added to the sums. The back then turns the sums
into parity. With the default code there are 736 sums, against 3584 symbols in a message.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.programs import Builder, Program, Stage
from agc.encoders.systematic import Systematic
from agc.kernels.buffers import padded, written_zeros
from agc.support.arrays import Integers, Mask, Symbols

_SPARE_SUMS = 256  # beyond the parity symbols; the fibres of a curve need about twice its genus
_STAGGER = 192  # unused symbols in a row, or rows of 2^i words would compete for the same places in the cache


class _Front(NamedTuple):
    """This is what one group adds."""

    program: Program
    sums: Integers  # which sum each output goes to


class RunningParity:
    """Words are columns here, as in a program. `groups` has the symbols of each group."""

    def __init__(self, encoder: Systematic, groups: list[Integers]) -> None:
        self._field = encoder.field
        program = encoder.as_program()
        stages = list(program.each_stage())
        cut, kept = _first_narrow_point(program, stages)
        self.sum_count = len(kept)
        self.groups = groups
        self._fronts = []
        for group in self.groups:
            front, is_reached = _restricted(self._field, program, stages[:cut], program.inputs[group], kept)
            self._fronts.append(_Front(front, np.flatnonzero(is_reached)))
        self._back, is_reached = _restricted(self._field, program, stages[cut:], kept, program.outputs)
        self._nonzero_checks = np.flatnonzero(is_reached)

    def new_sums(self, words: int) -> Symbols:
        return written_zeros((self.sum_count, padded(words) + _STAGGER), self._field.dtype)

    def add(self, sums: Symbols, group: int, source: Symbols, sources: Integers, words: slice) -> None:
        """Take in source[sources, words], which are the symbols of this group."""
        front = self._fronts[group]
        front.program.accumulate(self._field, source, sources, sums, front.sums, words)

    def add_parity(self, sums: Symbols, words: slice, target: Symbols) -> None:
        """Add the parity of these words to the padded rows of `target`, once every group is in."""
        self._back.accumulate(self._field, sums, np.arange(len(sums)), target, self._nonzero_checks, words)


def _first_narrow_point(program: Program, stages: list[Stage]) -> tuple[int, Integers]:
    """Return how many stages form the front, and the slots that are set within it and needed after it."""
    end = len(stages)
    set_from = np.full(program.slot_count, end + 1)  # the first cut that has a stage before it which writes the slot
    needed_to = np.full(program.slot_count, -1)  # the last cut that has a stage after it which reads the slot
    for number, stage in enumerate(stages):
        set_from[stage.targets] = np.minimum(set_from[stage.targets], number + 1)
        needed_to[stage.sources] = number
    set_from[program.inputs] = 0
    needed_to[program.outputs] = end
    kept_at_each_cut = (np.flatnonzero((set_from <= cut) & (cut <= needed_to)) for cut in range(end + 1))
    most = len(program.outputs) + _SPARE_SUMS  # which the last cut always meets
    return next((cut, kept) for cut, kept in enumerate(kept_at_each_cut) if len(kept) <= most)


def _restricted(
    field: Field, whole: Program, stages: list[Stage], inputs: Integers, outputs: Integers
) -> tuple[Program, Mask]:
    """These stages with all slots 0 but `inputs`. Its outputs are those that they reach, which the mask marks."""
    is_reached = np.zeros(whole.slot_count, bool)
    is_reached[inputs] = True
    active = []
    for stage in stages:
        matters = is_reached[stage.sources]
        if matters.any():
            active.append(Stage(stage.targets, stage.matrix[:, matters], stage.sources[matters]))
            is_reached[stage.targets] = True

    builder = Builder(field)
    renumbered = np.zeros(whole.slot_count, np.int64)
    renumbered[is_reached] = builder.slots(int(is_reached.sum()))
    for stage in active:
        builder.add(renumbered[stage.targets], stage.matrix, renumbered[stage.sources])
    is_output = is_reached[outputs]
    return builder.program(renumbered[inputs], renumbered[outputs[is_output]]), is_output
