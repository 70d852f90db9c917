"""Systematic encoders: the message stands on the first information set, and parity on the rest."""

from abc import ABC, abstractmethod

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import complement, multiply, pad_columns, transpose
from agc.algebra.programs import Builder, Program
from agc.support.lazy import Array, lazy


class Systematic(ABC):
    def __init__(self, field: Field, n: int, information: Array) -> None:
        self.field = field
        self.n, self.k = n, len(information)
        self.information = information
        self.redundancy = complement(information, n)
        self._message_is_first = information[-1] == self.k - 1

    @abstractmethod
    def parity(self, messages: Array) -> Array:
        """A row of n - k symbols for each row of k."""

    def fill_parity(self, columns: Array, words: slice) -> None:
        """For words stored as columns: the start of the message (the rest is 0), then room for the parity."""
        used = len(columns) - len(self.redundancy)
        messages = self.field.zeros(words.stop - words.start, self.k)
        messages[:, :used] = transpose(columns[:used, words])
        columns[used:, words] = transpose(self.parity(messages))

    def encode(self, messages: Array) -> Array:
        words = np.concatenate([messages, self.parity(messages)], axis=1)
        return words if self._message_is_first else words.take(self._places, axis=1)

    def messages(self, words: Array) -> Array:
        return words[:, : self.k] if self._message_is_first else words.take(self.information, axis=1)

    @lazy
    def _places(self) -> Array:
        return np.argsort(np.concatenate([self.information, self.redundancy]))

    @lazy
    def parity_matrix(self) -> Array:
        """P, for the generator matrix [I | P] with its columns in the order information, redundancy."""
        units = (np.eye(min(1024, self.k - top), self.k, top, self.field.dtype) for top in range(0, self.k, 1024))
        return np.concatenate([self.parity(rows) for rows in units])


class ByProgram(Systematic):
    """The program maps a message to its parity."""

    def __init__(self, field: Field, n: int, information: Array, program: Program) -> None:
        super().__init__(field, n, information)
        self._program = program

    def parity(self, messages: Array) -> Array:
        return self._program.rows(self.field, messages)

    def fill_parity(self, columns: Array, words: slice) -> None:
        used = len(columns) - len(self.redundancy)
        sources = np.arange(self.k)
        sources[used:] = -1
        self._program.apply(self.field, columns, sources, columns, np.arange(used, len(columns)), words)


class ByMatrix(ByProgram):
    """k (n - k) multiplications a word."""

    def __init__(self, field: Field, information: Array, parity_matrix: Array) -> None:
        k, redundancy = parity_matrix.shape
        builder = Builder(field)
        message, parity = builder.slots(k), builder.slots(redundancy)
        builder.add(parity, parity_matrix.T, message)
        super().__init__(field, k + redundancy, information, builder.program(message, parity))
        self.parity_matrix = parity_matrix
        self._padded = pad_columns(parity_matrix)

    def parity(self, messages: Array) -> Array:
        return multiply(self.field, messages, self._padded)[:, : self.n - self.k]
