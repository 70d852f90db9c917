"""A systematic binary code is encoded here on packed bits: eight to a byte, with the first in the highest place.

The spare bits of a row's last byte may hold anything on the way in, and are 0 on the way out.
"""

from __future__ import annotations

import numpy as np

from agc.algebra.bit_matrices import BitMatrix, bytes_for, is_small
from agc.support.arrays import Bytes, Integers, Symbols
from agc.support.lazy import lazy


def _head_bytes(information: Integers) -> int:
    """Return how many bytes at the start of a word are just those of its message. The rest of the word is its tail."""
    return int(np.count_nonzero(information == np.arange(len(information)))) // 8


def can_pack(n: int, information: Integers) -> bool:
    """Return whether the code has parity, and its matrices are small enough."""
    return len(information) < n and is_small(n, n - 8 * _head_bytes(information))


class PackedEncoder:
    def __init__(self, information: Integers, redundancy: Integers, parity_matrix: Symbols) -> None:
        """The arguments are those attributes of a `Systematic`, with a byte for each bit of the matrix."""
        self.k = len(information)
        self.n = self.k + len(redundancy)
        self.information = information
        self.redundancy = redundancy
        self.parity_matrix = parity_matrix
        self._message_is_first = information[-1] == self.k - 1
        self._head = _head_bytes(information)

    def encode(self, messages: Bytes) -> Bytes:
        return np.concatenate([messages[:, : self._head], self._tail_of_word.times(messages)], axis=1)

    def messages(self, words: Bytes) -> Bytes:
        """Return the information bits of each word. The result may be a view of `words`."""
        if self.k == 8 * self._head:
            return words[:, : self._head]
        rest = self._rest_of_message.times(words[:, self._head :])
        return np.concatenate([words[:, : self._head], rest], axis=1)

    def remainders(self, words: Bytes) -> Bytes:
        """Return each word's parity less that of its message, padded as by `BitMatrix.padded_times`.

        It is 0 just for codewords. For a cyclic code it is the remainder of the word by the generator.
        """
        return self._checks.padded_times(words)

    @lazy
    def unit_remainders(self) -> Bytes:
        """Return in row j the remainder of the word that is 1 at position j alone, without padding."""
        checks = len(self.redundancy)
        remainders = np.empty((self.n, bytes_for(checks)), np.uint8)
        remainders[self.information] = np.packbits(self.parity_matrix, axis=1)
        remainders[self.redundancy] = np.packbits(np.eye(checks, dtype=np.uint8), axis=1)
        return remainders

    @lazy
    def _checks(self) -> BitMatrix:
        return BitMatrix(self.unit_remainders)

    @lazy
    def _tail_of_word(self) -> BitMatrix:
        """Return the map from a message to the tail of its word."""
        head_bits = 8 * self._head
        copied = np.eye(self.k, self.k - head_bits, -head_bits, np.uint8)
        tail = np.concatenate([copied, self.parity_matrix], axis=1)
        if not self._message_is_first:
            tail = tail.take(np.argsort(np.concatenate([self.information[head_bits:], self.redundancy])), axis=1)
        return BitMatrix(np.packbits(tail, axis=1))

    @lazy
    def _rest_of_message(self) -> BitMatrix:
        """Return the map from the tail of a word to the rest of its message."""
        head_bits = 8 * self._head
        is_source = np.arange(head_bits, self.n)[:, None] == self.information[head_bits:]
        return BitMatrix(np.packbits(is_source, axis=1))
