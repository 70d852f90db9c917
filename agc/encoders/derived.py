"""The encoders of derived codes are built on those of the parent, or of the blocks or rows of a word.

Shortening and puncturing both come down to two steps. First a few positions are exchanged between the message and the
parity, so that the positions to be shortened hold message symbols, and those to be punctured hold parity. Then they
are left out. No step needs the whole generator matrix, so long codes work too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from agc.algebra.field_arithmetic import Field
from agc.algebra.matrices import complement, invert, multiply, row_reduce, spread
from agc.encoders.base import Encoder
from agc.encoders.systematic import Systematic
from agc.support.arrays import Integers, Symbols, Words

_ROWS_AT_A_TIME = 256  # of the generator matrix, in the search for positions to exchange


def shortened(parent: Systematic, positions: Integers) -> Systematic | None:
    """Return its encoder, or None if no word but 0 is left.

    The last message symbols that can do so make the parity vanish at `positions`.
    """
    field = parent.field
    in_parity = np.intersect1d(positions, parent.redundancy)
    leaving = np.zeros(0, np.int64)
    rows = field.zeros(0, len(in_parity))  # of the generator matrix: [leaving symbol, position in the parity]
    last_first = np.setdiff1d(parent.information, positions)[::-1]
    for start in range(0, len(last_first), _ROWS_AT_A_TIME):
        if len(leaving) == len(in_parity):
            break
        more = last_first[start : start + _ROWS_AT_A_TIME]
        rows = np.vstack([rows, _generator_rows(parent, more)[:, in_parity]])
        _, independent = row_reduce(field, rows.T)
        leaving = np.concatenate([leaving, more])[independent]
        rows = rows[independent]
    if len(leaving) == len(last_first):
        return None
    # If these are fewer than `in_parity`, the other positions there follow from them, and vanish too.
    entering = in_parity[row_reduce(field, rows)[1]] if len(leaving) else leaving
    return _WithoutPositions(_exchanged(parent, leaving, entering), positions)


def punctured(parent: Systematic, positions: Integers) -> Systematic | None:
    """Return its encoder, or None if no word but 0 is left.

    The first parity symbols that can do so take over the punctured message.
    """
    field = parent.field
    in_message = np.intersect1d(positions, parent.information)
    leaving = entering = in_message[:0]
    kept_parity = np.setdiff1d(parent.redundancy, positions)
    if len(in_message) and len(kept_parity):
        rows = _generator_rows(parent, in_message)[:, kept_parity]
        entering = kept_parity[row_reduce(field, rows)[1]]
        # If these are fewer than `in_message`, the other symbols there add no word, and the dimension falls.
        leaving = in_message[row_reduce(field, rows.T)[1]]
    if len(in_message) - len(leaving) == parent.k:
        return None
    return _WithoutPositions(_exchanged(parent, leaving, entering), positions)


def _generator_rows(encoder: Systematic, positions: Integers) -> Words:
    """Return the codewords that are 1 at one of these message positions, and 0 in the rest of the message."""
    messages = encoder.field.zeros(len(positions), encoder.k)
    messages[np.arange(len(positions)), np.searchsorted(encoder.information, positions)] = 1
    return encoder.encode(messages)


def _exchanged(parent: Systematic, leaving: Integers, entering: Integers) -> Systematic:
    return _Exchanged(parent, leaving, entering) if len(leaving) else parent


class _Exchanged(Systematic):
    """It encodes the same code, with the positions `entering` in its information set instead of those `leaving`."""

    def __init__(self, parent: Systematic, leaving: Integers, entering: Integers) -> None:
        field = parent.field
        super().__init__(field, parent.n, np.union1d(np.setdiff1d(parent.information, leaving), entering))
        self._parent = parent
        self._entering = entering
        rows = _generator_rows(parent, leaving)
        # [i] = the codeword that is 1 at entering[i], and 0 in the rest of the new information set.
        self._units: Symbols = multiply(field, invert(field, rows[:, entering]), rows)

    def parity(self, messages: Words) -> Words:
        """Encode with 0 at the leaving positions, and then make up what the entering ones lack."""
        field = self.field
        wanted = field.zeros(len(messages), self.n)
        wanted[:, self.information] = messages
        words = self._parent.encode(self._parent.messages(wanted))
        lacking = field.subtract(wanted.take(self._entering, axis=1), words.take(self._entering, axis=1))
        return field.add(words, multiply(field, lacking, self._units)).take(self.redundancy, axis=1)

    def _parity_bits(self) -> Symbols | None:
        """Take the steps of `parity` on all unit messages."""
        parent = self._parent.packed
        if parent is None:
            return None
        stays = np.isin(self.information, parent.information)
        of_parent = self.field.zeros(self.k, self.n - self.k)  # at the parent's redundancy
        of_parent[stays] = parent.parity_matrix[np.isin(parent.information, self.information)]
        lacking = of_parent.take(np.searchsorted(parent.redundancy, self._entering), axis=1)
        lacking ^= self.information[:, None] == self._entering
        bits = multiply(self.field, lacking, self._units.take(self.redundancy, axis=1))
        bits[:, np.isin(self.redundancy, parent.redundancy)] ^= of_parent[
            :, np.isin(parent.redundancy, self.redundancy)
        ]
        return bits


class _WithoutPositions(Systematic):
    """It leaves positions out. Those of them that are in the parent's message are 0."""

    def __init__(self, parent: Systematic, dropped: Integers) -> None:
        kept = complement(dropped, parent.n)
        self._parent = parent
        self._kept_message = np.flatnonzero(np.isin(parent.information, kept))
        self._kept_parity = np.flatnonzero(np.isin(parent.redundancy, kept))
        super().__init__(parent.field, len(kept), np.searchsorted(kept, parent.information[self._kept_message]))

    def parity(self, messages: Words) -> Words:
        whole = spread(messages, self._kept_message, self._parent.k)
        return self._parent.parity(whole).take(self._kept_parity, axis=1)

    def _parity_bits(self) -> Symbols | None:
        parent = self._parent.packed
        return parent.parity_matrix[self._kept_message].take(self._kept_parity, axis=1) if parent else None


class Mapped(Systematic):
    """It encodes by a function from messages to whole codewords."""

    def __init__(self, like: Systematic, n: int, encode: Callable[[Words], Words]) -> None:
        """It has the field and the information set of `like`."""
        super().__init__(like.field, n, like.information)
        self._encode = encode

    def encode(self, messages: Words) -> Words:
        return self._encode(messages)

    def parity(self, messages: Words) -> Words:
        return self._encode(messages).take(self.redundancy, axis=1)


class WithParityBit(Systematic):
    """It encodes a binary code with one more bit, which makes the weight of every word even."""

    def __init__(self, parent: Systematic) -> None:
        super().__init__(parent.field, parent.n + 1, parent.information)
        self._parent = parent

    def parity(self, messages: Words) -> Words:
        parity = self._parent.parity(messages)
        return np.column_stack([parity, self.field.sum(messages) ^ self.field.sum(parity)])

    def _parity_bits(self) -> Symbols | None:
        parent = self._parent.packed
        return np.column_stack([parent.parity_matrix, 1 ^ self.field.sum(parent.parity_matrix)]) if parent else None


class Carried(NamedTuple):
    """It applies any encoder of the parent to a derived code that has one word for each of the parent's."""

    encoder: Encoder
    down: Callable[[Words], Words]  # from the parent's codewords to those of the derived code
    up: Callable[[Words], Words]

    def encode(self, messages: Words) -> Words:
        return self.down(self.encoder.encode(messages))

    def messages(self, words: Words) -> Words:
        return self.encoder.messages(self.up(words))


class WithSymbol(NamedTuple):
    """It applies any encoder of the parent to a code that has one more symbol at some position."""

    field: Field
    encoder: Encoder
    k: int  # of the parent
    position: int
    symbols: Callable[[Words, Words], Symbols]  # the new ones, from the messages and the parent's codewords
    free_factor: int | None  # if the message has one more symbol, what that is multiplied by to give the new one

    def encode(self, messages: Words) -> Words:
        codewords = self.encoder.encode(self.field.array(messages[:, : self.k]))
        return self.field.array(np.insert(codewords, self.position, self.symbols(messages, codewords), axis=1))

    def messages(self, words: Words) -> Words:
        messages = self.encoder.messages(self.field.array(np.delete(words, self.position, axis=1)))
        if self.free_factor is None:
            return messages
        return np.column_stack([messages, self.field.divide(words[:, self.position], self.free_factor)])


class _BlockGroup(NamedTuple):
    """The blocks of one code are encoded together. Each array is [block, symbol of the block]."""

    encoder: Systematic
    in_word: Integers  # the position of each symbol in the whole word
    in_message: Integers  # that of each message symbol in the whole message
    in_parity: Integers  # the same for the parity


class ByBlocks(Systematic):
    """It encodes a word that is made of blocks, such as the rows of an interleaved word.

    The message follows the order of the information symbols in the whole word.
    """

    def __init__(self, n: int, blocks: list[tuple[Systematic, Integers]]) -> None:
        """Each code is given as its encoder, and the positions in the word of each block that has it."""
        carriers = [positions[:, encoder.information] for encoder, positions in blocks]
        super().__init__(blocks[0][0].field, n, np.sort(np.concatenate(carriers, axis=None)))
        self.groups = [
            _BlockGroup(
                encoder,
                in_word=positions,
                in_message=np.searchsorted(self.information, carrier),
                in_parity=np.searchsorted(self.redundancy, positions[:, encoder.redundancy]),
            )
            for (encoder, positions), carrier in zip(blocks, carriers)
        ]

    def parity(self, messages: Words) -> Words:
        parity = self.field.zeros(len(messages), self.n - self.k)
        for group in self.groups:
            _map_blocks(group.encoder.quickest_parity, messages, group.in_message, parity, group.in_parity)
        return parity


class OnBlocks(NamedTuple):
    """It applies any encoders, one for each group of blocks, in the layout of the systematic one."""

    layout: ByBlocks
    encoders: Sequence[Encoder]

    def encode(self, messages: Words) -> Words:
        words = self.layout.field.zeros(len(messages), self.layout.n)
        for encoder, group in zip(self.encoders, self.layout.groups):
            _map_blocks(encoder.encode, messages, group.in_message, words, group.in_word)
        return words

    def messages(self, words: Words) -> Words:
        messages = self.layout.field.zeros(len(words), self.layout.k)
        for encoder, group in zip(self.encoders, self.layout.groups):
            _map_blocks(encoder.messages, words, group.in_word, messages, group.in_message)
        return messages


def _map_blocks(
    function: Callable[[Words], Words], source: Words, sources: Integers, target: Words, targets: Integers
) -> None:
    """In each word, set the block at targets[block] to the function of that at sources[block]."""
    blocks = source.take(sources, axis=1).reshape(-1, sources.shape[1])
    target[:, targets] = function(blocks).reshape(len(target), *targets.shape)
