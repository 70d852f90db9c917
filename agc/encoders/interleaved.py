"""Encoders of interleaved words.

An interleaved word is a matrix with a codeword in each row, stored column by column. Its message follows the order
of the information symbols in that stored word. Rows of the same code form a group, and are encoded together.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from agc.encoders.base import Encoder
from agc.encoders.systematic import Systematic
from agc.support.arrays import Integers, Words


class GroupPositions(NamedTuple):
    """Where the rows of one group lie."""

    in_word: Integers  # [row, symbol of the row's word] = its position in the interleaved word
    in_message: Integers  # [row, symbol of the row's message] = its position in the interleaved message


class Interleaving(Systematic):
    """The systematic encoder, which also fixes the layout for the others."""

    def __init__(self, groups: list[tuple[Systematic, list[int]]]) -> None:
        """Each group is given as its encoder and the numbers of its rows."""
        self._encoders = [encoder for encoder, _ in groups]
        first = self._encoders[0]  # all have the same field and length
        height = sum(len(rows) for _, rows in groups)
        column_starts = np.arange(first.n) * height
        in_words = [column_starts + np.array(rows)[:, None] for _, rows in groups]
        carriers = [in_word[:, encoder.information] for in_word, encoder in zip(in_words, self._encoders)]
        information = np.sort(np.concatenate(carriers, axis=None))
        super().__init__(first.field, first.n * height, information)
        self.group_positions = [
            GroupPositions(in_word, np.searchsorted(information, carrier))
            for in_word, carrier in zip(in_words, carriers)
        ]

    def parity(self, messages: Words) -> Words:
        return ByRows(self, self._encoders).encode(messages).take(self.redundancy, axis=1)


class ByRows:
    """Any encoders of the rows, one for each group, on the layout of an `Interleaving`."""

    def __init__(self, layout: Interleaving, encoders: Sequence[Encoder]) -> None:
        self._layout = layout
        self._groups = list(zip(encoders, layout.group_positions))

    def encode(self, messages: Words) -> Words:
        words = self._layout.field.zeros(len(messages), self._layout.n)
        for encoder, positions in self._groups:
            rows = encoder.encode(_gather_rows(messages, positions.in_message))
            _scatter_rows(words, positions.in_word, rows)
        return words

    def messages(self, words: Words) -> Words:
        messages = self._layout.field.zeros(len(words), self._layout.k)
        for encoder, positions in self._groups:
            rows = encoder.messages(_gather_rows(words, positions.in_word))
            _scatter_rows(messages, positions.in_message, rows)
        return messages


def _gather_rows(interleaved: Words, positions: Integers) -> Words:
    """The rows at positions[row, symbol] of the first interleaved word, then those of the second, and so on."""
    return interleaved.take(positions, axis=1).reshape(-1, positions.shape[1])


def _scatter_rows(interleaved: Words, positions: Integers, rows: Words) -> None:
    """The inverse of `_gather_rows`, in place."""
    interleaved[:, positions] = rows.reshape(-1, *positions.shape)
