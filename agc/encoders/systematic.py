"""A systematic encoder puts the message on the first information set, and parity on the rest."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from agc.algebra.checking import is_numpy_only
from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import complement, multiply, pad_columns, row_reduce, transpose
from agc.algebra.programs import Builder, Program
from agc.encoders.sampling import Sampler
from agc.kernels.buffers import padded
from agc.support.arrays import Integers, Mask, Symbols, Words
from agc.support.lazy import lazy

if TYPE_CHECKING:
    from agc.encoders.packed import PackedEncoder

_UNIT_MESSAGES_AT_A_TIME = 1024  # so that building the parity matrix never holds all k^2 entries of the identity
_ROW_OF_ZEROS = -1  # as a source of `Program.apply`
# Packing bits costs time for each word and for each batch. It is repaid from these sizes on.
_SHORTEST_PACKED = 32  # bits of a word
_LEAST_PACKED_WORK = 1 << 18  # bits of the batch, times the parity bits of a word


def is_worth_packing(count: int, n: int, k: int) -> bool:
    """Return whether packing pays for so many binary words that come as symbols."""
    return n >= _SHORTEST_PACKED and count * n * (n - k) >= _LEAST_PACKED_WORK


class Systematic(ABC):
    """This encoder copies the message into the word. A subclass supplies `parity`.

    Attributes:
        information: the k positions of the message in a word, rising.
        redundancy: the other n - k positions, rising, which hold the parity.
    """

    def __init__(self, field: Field, n: int, information: Integers) -> None:
        self.field = field
        self.n = n
        self.k = len(information)
        self.information = information
        self.redundancy = complement(information, n)
        self._message_is_first = information[-1] == self.k - 1

    @abstractmethod
    def parity(self, messages: Words) -> Words:
        """Return a row of n - k symbols for each row of k."""

    def encode(self, messages: Words) -> Words:
        """Return a codeword of n symbols for each row of k."""
        if packed := self._packed_for(len(messages)):
            return np.unpackbits(packed.encode(np.packbits(messages, axis=1)), axis=1, count=self.n)
        words = np.concatenate([messages, self.parity(messages)], axis=1)
        return words if self._message_is_first else words.take(self._source_of_position, axis=1)

    def messages(self, words: Words) -> Words:
        """Return the information symbols of each word. The result may be a view of `words`."""
        return words[:, : self.k] if self._message_is_first else words.take(self.information, axis=1)

    def are_codewords(self, words: Words) -> Mask:
        """Return for each word whether it is the codeword of its own message."""
        return np.asarray((self.encode(self.messages(words)) == words).all(axis=1))

    def fill_parity(self, columns: Symbols, words: slice) -> None:
        """Encode in place those of the columns that `words` selects, as the container stores them.

        The last n - k rows receive the parity. The rows above them hold the start of the message, whose rest is 0.
        """
        self._fill_parity(columns, words)
        message_rows = len(columns) - len(self.redundancy)

        def pick(sample: slice) -> tuple[Words, Words]:
            stored = columns[:, words][:, sample].T
            messages = self.field.zeros(len(stored), self.k)
            messages[:, :message_rows] = stored[:, :message_rows]
            return messages, stored[:, message_rows:]

        self._sampler.check(words.stop - words.start, pick)

    @lazy
    def _sampler(self) -> Sampler:
        return Sampler(self.field, self.n, self.parity)

    def _fill_parity(self, columns: Symbols, words: slice) -> None:
        message_rows = len(columns) - len(self.redundancy)
        messages = self.field.zeros(words.stop - words.start, self.k)
        messages[:, :message_rows] = transpose(columns[:message_rows, words])
        columns[message_rows:, words] = transpose(self.quickest_parity(messages))

    def parity_of_columns(self, columns: Symbols, rows: Integers, words: slice) -> Symbols:
        """Return the parity of the messages columns[rows, words], as [symbol, word]. A row of -1 stands for zeros."""
        messages = columns[rows, words]
        messages[rows == _ROW_OF_ZEROS] = 0
        return transpose(self.quickest_parity(transpose(messages)))

    def quickest_parity(self, messages: Words) -> Words:
        """Return the same as `parity`, by way of packed bits where that pays."""
        is_packed = self._packed_for(len(messages)) is not None
        return self.encode(messages).take(self.redundancy, axis=1) if is_packed else self.parity(messages)

    @lazy
    def parity_matrix(self) -> Symbols:
        """Return P, for the generator matrix [I | P] with its columns in the order information, redundancy."""
        parts = []
        for first in range(0, self.k, _UNIT_MESSAGES_AT_A_TIME):
            count = min(_UNIT_MESSAGES_AT_A_TIME, self.k - first)
            parts.append(self.parity(np.eye(count, self.k, first, self.field.dtype)))
        return np.concatenate(parts)

    @lazy
    def packed(self) -> PackedEncoder | None:
        """Return it on packed bits, or None unless the code is binary and its matrix is small and easy to get."""
        if self.field.order != 2:
            return None
        from agc.encoders.packed import PackedEncoder, can_pack

        bits = self._parity_bits() if can_pack(self.n, self.information) else None
        return None if bits is None else PackedEncoder(self.information, self.redundancy, bits)

    def _packed_for(self, count: int) -> PackedEncoder | None:
        return self.packed if is_worth_packing(count, self.n, self.k) and not is_numpy_only() else None

    def _parity_bits(self) -> Symbols | None:
        """Return `parity_matrix` over GF(2), from a subclass that has a quicker way to it than encoding k messages."""
        return None

    def as_program(self) -> Program:
        """Return the map from a message to its parity."""
        return _program_of_matrix(self.field, self.parity_matrix)

    @lazy
    def _source_of_position(self) -> Integers:
        """Return for each position of a word where its symbol is in [message | parity]."""
        return np.argsort(np.concatenate([self.information, self.redundancy]))


class ByProgram(Systematic):
    """It runs a program (see algebra/programs.py) whose k inputs are the message and whose outputs are its parity."""

    def __init__(self, field: Field, n: int, information: Integers, program: Program) -> None:
        super().__init__(field, n, information)
        self._program = program

    def parity(self, messages: Words) -> Words:
        return self._program.rows(self.field, messages)

    def as_program(self) -> Program:
        return self._program

    def _fill_parity(self, columns: Symbols, words: slice) -> None:
        # A program works on columns anyway, so nothing needs to be transposed.
        message_rows = len(columns) - len(self.redundancy)
        sources = np.arange(self.k)
        sources[message_rows:] = _ROW_OF_ZEROS
        targets = np.arange(message_rows, len(columns))
        self._program.apply(self.field, columns, sources, columns, targets, words)

    def parity_of_columns(self, columns: Symbols, rows: Integers, words: slice) -> Symbols:
        if self._packed_for(words.stop - words.start):
            return super().parity_of_columns(columns, rows, words)
        count = words.stop - words.start
        parity = self.field.zeros(len(self.redundancy), padded(count))
        self._program.accumulate(self.field, columns, rows, parity, np.arange(len(parity)), words)
        return parity[:, :count]


class ByMatrix(ByProgram):
    """It encodes by the k x (n - k) matrix P itself, in k (n - k) multiplications a word.

    Words in rows are multiplied by P directly. Words in columns go through a program with P as its one stage.
    """

    def __init__(self, field: Field, information: Integers, parity_matrix: Symbols) -> None:
        super().__init__(field, sum(parity_matrix.shape), information, _program_of_matrix(field, parity_matrix))
        self.parity_matrix = parity_matrix
        self._padded_matrix = pad_columns(parity_matrix)

    def parity(self, messages: Words) -> Words:
        return multiply(self.field, messages, self._padded_matrix)[:, : self.n - self.k]

    def _parity_bits(self) -> Symbols:
        return self.parity_matrix


class ByErasures(Systematic):
    """It encodes a code of distance n - k + 1, whose decoder can fill in the last n - k symbols of a word."""

    def __init__(self, field: Field, n: int, k: int, fill_in: Callable[[Words, Mask], object]) -> None:
        super().__init__(field, n, np.arange(k))
        self._fill_in = fill_in

    def parity(self, messages: Words) -> Words:
        words = self.field.zeros(len(messages), self.n)
        words[:, : self.k] = messages
        erased = np.zeros(words.shape, bool)
        erased[:, self.k :] = True
        self._fill_in(words, erased)
        return words[:, self.k :]


def from_generator(field: Field, rows: Symbols) -> ByMatrix:
    """Return the encoder of the code that these rows span, which must hold a word other than 0."""
    reduced, information = row_reduce(field, rows)
    redundancy = complement(information, rows.shape[1])
    return ByMatrix(field, information, reduced[: len(information)].take(redundancy, axis=1))


def solve_checks(field: Field, checks: Symbols) -> tuple[Integers, Symbols]:
    """Return the first information set and the parity matrix of the words that are orthogonal to all these rows."""
    n = checks.shape[1]
    # With the positions reversed, the pivots fall as late in the word as they can, so the message comes first.
    reduced, pivots = row_reduce(field, checks[:, ::-1])
    information = complement(n - 1 - pivots, n)
    in_word_order = reduced[: len(pivots)][::-1, ::-1]
    return information, field.negate(in_word_order.take(information, axis=1).T)


def _program_of_matrix(field: Field, parity_matrix: Symbols) -> Program:
    k, checks = parity_matrix.shape
    builder = Builder(field)
    message = builder.slots(k)
    parity = builder.slots(checks)
    builder.add(parity, parity_matrix.T, message)
    return builder.program(message, parity)
